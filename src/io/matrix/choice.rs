//! Choosing one of the matrices of a file by its name.

use crate::Result;
use crate::arena::Buffer;
use crate::io::source::Source;
use crate::io::text::Quoted;
use arrayvec::ArrayString;
use core::fmt;

/// Nastran's names have eight letters, or sixteen in large fields.
pub(super) type Name = ArrayString<16>;

pub(super) struct Choice<'a> {
    source: &'a Source<'a>,
    wanted: Option<&'a str>,
    /// Which of the matrices of that name, from 1, as in `KAA#2`.
    repeat: Option<usize>,
    /// The matrices so far, and whether each could be a stiffness or a mass.
    seen: Buffer<(Name, bool)>,
    matches: usize,
}

impl<'a> Choice<'a> {
    pub(super) fn new(source: &'a Source<'a>, wanted: Option<&'a str>) -> Self {
        let numbered = wanted.and_then(|text| {
            let (name, repeat) = text.split_once('#')?;
            Some((name, repeat.parse().ok().filter(|&repeat| repeat > 0)?))
        });
        Self {
            source,
            wanted: numbered.map(|(name, _)| name).or(wanted),
            repeat: numbered.map(|(_, repeat)| repeat),
            seen: Buffer::new(source.context.arena()),
            matches: 0,
        }
    }

    pub(super) fn wanted(&self) -> Option<&'a str> {
        self.wanted
    }

    /// For the formats without names. A text that is no file may be called anything.
    pub(super) fn refuse_name(&self) -> Result<()> {
        match self.wanted.filter(|_| self.source.is_file()) {
            None => Ok(()),
            Some(wanted) => Err(error!(
                InvalidInput,
                "{} has no named matrices, so leave out :{wanted}", self.source.name
            )),
        }
    }

    /// Notes the next matrix of the file, and tells whether it is the one.
    pub(super) fn offer(&mut self, name: Name, is_square: bool) -> Result<bool> {
        self.seen.push((name, is_square))?;
        let fits = self.wanted.is_none_or(|wanted| wanted.eq_ignore_ascii_case(&name));
        self.matches += usize::from(fits);
        Ok(fits && self.matches == self.repeat.unwrap_or(1))
    }

    /// `found` is what was read of the matrix that [`offer`](Self::offer) accepted.
    pub(super) fn finish<T>(self, found: Option<T>) -> Result<T> {
        let file = self.source.name;
        let count = self.matches;
        let names = Names(&self.seen);
        match (self.wanted, found) {
            (None, Some(found)) if count == 1 => Ok(found),
            (None, _) => Err(error!(
                InvalidInput,
                "{file} holds {count} matrices; name one as FILE:NAME, from {names}"
            )),
            (Some(wanted), Some(found)) => {
                if count > 1 && self.repeat.is_none() {
                    self.source.context.notify(format_args!(
                        "{file} holds {count} matrices called {wanted}; the first is used, and \
                         {wanted}#2 names the second"
                    ));
                }
                Ok(found)
            }
            (Some(wanted), None) if count > 0 => {
                Err(error!(InvalidInput, "{file} holds only {count} called {wanted}"))
            }
            (Some(wanted), None) => {
                Err(error!(InvalidInput, "{file} has no matrix {}; it has {names}", Quoted(wanted)))
            }
        }
    }
}

/// Each name once. A message may be cut, so the square matrices come first.
struct Names<'a>(&'a [(Name, bool)]);

impl fmt::Display for Names<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let of_kind = |is_square| self.0.iter().filter(move |seen| seen.1 == is_square);
        let ordered = of_kind(true).chain(of_kind(false)).map(|seen| seen.0);
        for (at, name) in ordered.clone().enumerate() {
            if !ordered.clone().take(at).any(|earlier| earlier == name) {
                write!(out, "{}{}", if at == 0 { "" } else { ", " }, name.escape_debug())?;
            }
        }
        Ok(())
    }
}
