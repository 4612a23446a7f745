//! The Harwell-Boeing format, its successor Rutherford-Boeing, and the text of ANSYS's HBMAT.
//!
//! A title, the counts of lines, the type with the sizes, and the Fortran formats are followed by
//! compressed columns: offsets, rows and values. Right-hand sides may come last.

use super::fortran::Format;
use super::labels;
use super::stored::{Entry, Purpose, Stored, check_shape};
use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::io::source::Source;
use crate::io::text::{FilePosition, Line, Lines};

/// The three letters for values, symmetry and assembly, if the line begins with them.
fn type_of(text: &str) -> Option<[u8; 3]> {
    let word: [u8; 3] = text.split_whitespace().next()?.as_bytes().try_into().ok()?;
    let word = word.map(|letter| letter.to_ascii_uppercase());
    let choices: [&[u8]; 3] = [b"RCPIQ", b"SUHZR", b"AE"];
    word.iter().zip(choices).all(|(letter, choices)| choices.contains(letter)).then_some(word)
}

/// The title may be blank.
pub(super) fn has_header<'a>(lines: impl Iterator<Item = &'a str> + Clone) -> bool {
    let is_counts = |text: &str| text.split_whitespace().all(|word| word.parse::<u64>().is_ok());
    let mut pairs = lines.clone().zip(lines.skip(1)).take(2);
    pairs.any(|(counts, sizes)| is_counts(counts) && type_of(sizes).is_some())
}

struct Header<'a> {
    place: FilePosition<'a>,
    rows: usize,
    columns: usize,
    count: usize,
    mirror: Option<f64>,
    offsets: Format,
    indices: Format,
    /// A pattern has none.
    values: Option<Format>,
    /// The format of the right-hand sides, and the line that describes them.
    sides: Option<(Format, Line<'a>)>,
}

pub(super) fn read(source: &Source, lines: &mut Lines, purpose: Purpose) -> Result<Stored> {
    let arena = source.context.arena();
    let header = Header::read(lines)?;
    let entries = header.entries(arena, lines)?;
    let mut stored = match header.sides {
        Some((format, line)) if matches!(purpose, Purpose::Vectors { .. }) => {
            drop(entries);
            right_hand_sides(arena, lines, header.rows, format, line)?
        }
        _ => {
            if let Some(line) = lines.next()?.filter(|_| header.sides.is_none()) {
                return Err(line.unexpected("the end of the file", line.rest));
            }
            let mut stored = Stored::new(header.place, (header.rows, header.columns), entries)?;
            header.mirror.map_or(Ok(()), |sign| stored.complete_triangle(source.context, sign))?;
            stored
        }
    };
    labels::add_ansys(source, &mut stored)?;
    Ok(stored)
}

impl<'a> Header<'a> {
    fn read(lines: &mut Lines<'a>) -> Result<Self> {
        let has_title = lines.preview().nth(2).and_then(type_of).is_some();
        if has_title {
            lines.next()?;
        }
        let counts = lines.expect("the counts of lines")?;
        let has_sides =
            counts.rest.split_whitespace().nth(4).is_some_and(|word| word.parse() != Ok(0));

        let mut line = lines.expect("the sizes")?;
        let place = lines.place();
        let [values, symmetry, assembly] = type_of(line.word("the type")?).unwrap_or_default();
        match (values, assembly) {
            (b'C', _) => return Err(line.error("complex matrices are not supported")),
            (b'Q', _) => return Err(line.error("the values of this matrix are in another file")),
            (_, b'E') => {
                return Err(line.error("elemental matrices are not supported; assemble them"));
            }
            _ => {}
        }
        let rows = line.integer("the number of rows")?;
        let columns = line.integer("the number of columns")?;
        let count = line.integer("the number of entries")?;
        check_shape(place, rows, columns)?;
        let mirror = match symmetry {
            b'S' | b'H' => Some(1.0),
            b'Z' => Some(-1.0),
            _ => None,
        };
        if mirror.is_some() && rows != columns {
            return Err(line.error(format_args!("a {rows}×{columns} matrix cannot be symmetric")));
        }
        lines.check_room(columns, 1, "columns")?;
        lines.check_room(count, 1, "entries")?;

        let line = lines.expect("the formats")?;
        let mut texts = line.rest.split(')').filter(|text| !text.trim().is_empty());
        let mut format = || {
            let text = texts.next().unwrap_or_default();
            Format::parse(text).ok_or_else(|| line.unexpected("a format like (16I5)", text.trim()))
        };
        let offsets = format()?;
        let indices = format()?;
        let values = (values != b'P').then(&mut format).transpose()?;
        let sides = match has_sides {
            true => Some((format()?, lines.expect("the kind of right-hand sides")?)),
            false => None,
        };
        Ok(Self { place, rows, columns, count, mirror, offsets, indices, values, sides })
    }

    fn entries(&self, arena: &Arena, lines: &mut Lines) -> Result<Buffer<Entry>> {
        let Self { rows, columns, count, .. } = *self;
        let mut starts = Buffer::<usize>::with_capacity(arena, columns + 1)?;
        self.offsets.read(lines, columns + 1, "column offsets", |line, field| {
            let start = line.integer_in(field, "a column offset")?;
            let allowed = match starts.last() {
                None => 1..=1,
                Some(_) if starts.len() == columns => count + 1..=count + 1,
                Some(&previous) => previous..=count + 1,
            };
            if !allowed.contains(&start) {
                return Err(line.error(format_args!(
                    "the column offset {start} is out of order; they rise from 1 to {}",
                    count + 1
                )));
            }
            starts.push(start)
        })?;

        let mut entries = Buffer::with_capacity(arena, count)?;
        let mut column = 0;
        self.indices.read(lines, count, "row indices", |line, field| {
            let row: usize = line.integer_in(field, "a row index")?;
            if !(1..=rows).contains(&row) {
                return Err(line.error(format_args!("the row {row} is out of range 1 to {rows}")));
            }
            while starts[column + 1] <= entries.len() + 1 {
                column += 1;
            }
            entries.push((row as u32 - 1, column as u32, 1.0))
        })?;

        if let Some(format) = self.values {
            let mut places = entries.iter_mut();
            format.read_values(lines, count, |value| {
                places.next().into_iter().for_each(|entry| entry.2 = value);
                Ok(())
            })?;
        }
        Ok(entries)
    }
}

fn right_hand_sides(
    arena: &Arena,
    lines: &mut Lines,
    rows: usize,
    format: Format,
    mut line: Line,
) -> Result<Stored> {
    if !line.rest.starts_with(['F', 'f']) {
        return Err(line.error("only full right-hand sides, of the kind F, are supported"));
    }
    line.rest = line.rest.trim_start_matches(|letter: char| !letter.is_ascii_digit());
    let count: usize = line.integer("the number of right-hand sides")?;
    let mut entries = Buffer::new(arena);
    format.read_values(lines, rows.saturating_mul(count), |value| {
        entries.push(((entries.len() % rows) as u32, (entries.len() / rows) as u32, value))
    })?;
    Stored::new(line.place(), (rows, count), entries)
}
