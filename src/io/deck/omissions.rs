//! What a deck holds beside its mesh. None of it is dropped without a notice.

use crate::arena::{Arena, Buffer};
use crate::{Context, Result};
use arrayvec::ArrayString;
use core::fmt::{self, Display, Write};

/// A keyword, or the name of a card or of an element type.
pub(super) type Word = ArrayString<40>;

/// In capitals, and cut to fit.
pub(super) fn word(text: impl Display) -> Word {
    let mut word = Word::new();
    for letter in crate::error::message(text).chars().filter(|letter| !letter.is_control()) {
        if word.write_char(letter.to_ascii_uppercase()).is_err() {
            break;
        }
    }
    word
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Omitted {
    /// Materials, supports and loads, which the caller gives anew.
    Condition,
    /// Constraints, masses, and whatever is not known to be harmless.
    Structure,
}

pub(super) struct Omissions(Buffer<(Omitted, Word)>);

impl Omissions {
    /// No notice has room for more.
    const MOST: usize = 100;

    pub(super) fn new(arena: &Arena) -> Self {
        Self(Buffer::new(arena))
    }

    pub(super) fn add(&mut self, kind: Omitted, name: impl Display) -> Result<()> {
        let entry = (kind, word(name));
        if self.0.len() >= Self::MOST || self.0.contains(&entry) {
            Ok(())
        } else {
            self.0.push(entry)
        }
    }

    pub(super) fn notify(&self, context: &Context, file: &str) {
        let texts = [
            (Omitted::Structure, "these are not read, and may change the answer"),
            (Omitted::Condition, "its materials, supports and loads are not applied"),
        ];
        for (kind, text) in texts {
            let names = self.0.iter().filter(|entry| entry.0 == kind).map(|entry| entry.1);
            if names.clone().next().is_some() {
                context.notify(format_args!("{file}: {text}: {}", List(names)));
            }
        }
    }
}

/// Items with commas between them.
pub(super) struct List<I>(pub(super) I);

impl<I: Iterator<Item: Display> + Clone> Display for List<I> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let mut items = self.0.clone().enumerate();
        items.try_for_each(|(at, item)| write!(out, "{}{item}", if at == 0 { "" } else { ", " }))
    }
}
