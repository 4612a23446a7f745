//! Nastran's direct matrix input at grid points, as in a punch file.
//!
//! A header card has the name, a zero, the form and the type. Each column is a card of its own:
//! the name, the column's point and component, and four fields for each entry.

use super::choice::{Choice, Name};
use super::labels::{self, Key, LabelledEntry};
use super::stored::Stored;
use crate::Result;
use crate::arena::Buffer;
use crate::error::{Message, message};
use crate::io::bulk::{Card, name_of, read_cards};
use crate::io::source::Source;
use crate::io::text::{CutWatch, FilePosition, Lines};

const SQUARE: u8 = 1;
const SYMMETRIC: u8 = 6;
const RECTANGULAR: [u8; 2] = [2, 9];

pub(super) fn occurs<'a>(mut lines: impl Iterator<Item = &'a str>) -> bool {
    lines.any(|text| {
        ["DMIG", "INCLUDE", "GRID"].iter().any(|name| name_of(text).eq_ignore_ascii_case(name))
    })
}

struct Header {
    file: Message,
    line: usize,
    form: u8,
    is_complex: bool,
    /// Zero if the field is blank.
    columns: usize,
}

struct Reader<'a> {
    choice: Choice<'a>,
    /// Without a name from the caller, the first in the file.
    name: Option<Name>,
    header: Option<Header>,
    entries: Buffer<LabelledEntry>,
    watch: CutWatch,
    has_cards: bool,
    /// Whether the latest card belongs to the matrix.
    is_last: bool,
}

pub(super) fn read(source: &Source, lines: &mut Lines, choice: Choice) -> Result<Stored> {
    let mut reader = Reader {
        name: choice.wanted().map(|name| Name::from(name).unwrap_or_default()),
        choice,
        header: None,
        entries: Buffer::new(source.context.arena()),
        watch: CutWatch::default(),
        has_cards: false,
        is_last: false,
    };
    let has_ended = read_cards(source, lines, &mut |card| reader.add(card))?;
    let Reader { choice, name, header, entries, has_cards, is_last, .. } = reader;
    let name = name.unwrap_or_default();
    if !has_cards {
        return Err(lines.error("the file has no DMIG cards"));
    }
    if header.is_none() && !entries.is_empty() {
        return Err(lines.error(format_args!("the file has no header card for {name}")));
    }
    let header = choice.finish(header)?;
    let place = FilePosition { name: &header.file, unit: "line", number: header.line };
    if header.is_complex {
        return Err(place.error(format_args!("{name} is complex, which is not supported")));
    }
    if entries.is_empty() {
        return Err(place.error(format_args!("{name} has no entries")));
    }
    let mut stored = header.assemble(place, &entries)?;
    drop(entries);
    stored.name = message(format_args!("{}:{name}", header.file));
    stored.note_repeats(source.context);
    if is_last && !has_ended && stored.columns < header.columns {
        source.context.notify(format_args!(
            "{} has {} of the {} columns that it declares; the others are taken as zero, which is \
             wrong if the file is cut off",
            stored.name, stored.columns, header.columns
        ));
    }
    if header.form == SYMMETRIC {
        stored.complete_triangle(source.context, 1.0)?;
    }
    Ok(stored)
}

impl Reader<'_> {
    fn add(&mut self, card: &Card) -> Result<()> {
        self.is_last = false;
        if &card.name != "DMIG" {
            return Ok(());
        }
        self.has_cards = true;
        let name = Name::from(card.text(0)).ok().filter(|name| !name.is_empty());
        let name = name.ok_or_else(|| card.first.unexpected("a name", card.text(0)))?;
        let is_wanted = self.name.get_or_insert(name).eq_ignore_ascii_case(&name);
        self.is_last = is_wanted;
        if card.integer::<i32>(1, "a point, or the 0 of a header")? != 0 {
            return if is_wanted { self.add_column(card) } else { Ok(()) };
        }
        let form = card.integer(2, "the form of the matrix")?;
        let is_square = form == SQUARE || form == SYMMETRIC;
        if is_wanted && self.header.is_some() {
            return Err(card.error(format_args!("{name} has a second header")));
        }
        if self.choice.offer(name, is_square)? {
            if !is_square && !RECTANGULAR.contains(&form) {
                return Err(card.line(2).unexpected("the form 1, 2, 6 or 9", card.text(2)));
            }
            self.header = Some(Header {
                file: message(card.first.place().name),
                line: card.first.number,
                form,
                is_complex: card.integer_or_zero::<u8>(3, "the type of the values")? > 2,
                columns: card.integer_or_zero(7, "the number of columns")?,
            });
        }
        Ok(())
    }

    fn add_column(&mut self, card: &Card) -> Result<()> {
        let key = |at: usize| -> Result<Key> {
            let node = card.integer(at, "a point")?;
            Ok(Key { node, component: card.integer_or_zero(at + 1, "a component")? })
        };
        let column = key(1)?;
        for at in (4..card.len()).step_by(4) {
            if (at..at + 4).all(|at| card.text(at).is_empty()) {
                continue;
            }
            self.entries.push((key(at)?, column, card.real(at + 2, "a value")?))?;
            if at + 4 >= card.len() {
                self.watch.check(&card.last, card.text(at + 2))?;
            }
            let is_complex = self.header.as_ref().is_some_and(|header| header.is_complex);
            if !is_complex && !card.text(at + 3).is_empty() && card.real(at + 3, "a blank")? != 0.0
            {
                return Err(card.line(at + 3).error("a real matrix has no imaginary parts"));
            }
        }
        Ok(())
    }
}

impl Header {
    fn assemble(&self, place: FilePosition, entries: &Buffer<LabelledEntry>) -> Result<Stored> {
        if !RECTANGULAR.contains(&self.form) {
            return labels::square(place, entries);
        }
        let columns = labels::distinct_keys(entries.arena(), entries.iter().map(|entry| entry.1))?;
        let rows = labels::distinct_keys(entries.arena(), entries.iter().map(|entry| entry.0))?;
        let is_number = |key: &Key| key.node > 0 && key.node as usize <= self.columns;
        let are_numbers = columns.iter().all(is_number)
            && columns.windows(2).all(|two| two[0].node != two[1].node);
        if columns[..] == rows[..] && columns.len() >= self.columns {
            labels::square(place, entries)
        } else if are_numbers {
            labels::vectors(place, entries, self.columns, |key| key.node as u32 - 1)
        } else {
            let count = columns.len().max(self.columns);
            labels::vectors(place, entries, count, |key| labels::index(&columns, key))
        }
    }
}
