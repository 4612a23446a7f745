//! Nastran's OUTPUT4, as text or binary.
//!
//! Each matrix is a header and a record for each column that is not empty. A record begins with
//! its column, its first row and its number of words. The row 0 means that strings of adjacent
//! entries follow, each with its own row and length. A column beyond the last ends the matrix.

use super::choice::{Choice, Name};
use super::fortran::Format;
use super::stored::{Entry, Stored, check_shape};
use crate::Result;
use crate::Stage;
use crate::arena::Buffer;
use crate::context::Meter;
use crate::io::source::Source;
use crate::io::text::{FilePosition, Line, Lines};

/// A string's length and row share one word, the length times this plus the row, unless the matrix
/// has this many rows or says so by a negative number of them (BIGMAT).
const PACKING: i64 = 1 << 16;

struct Header {
    columns: i64,
    rows: i64,
    /// 1 to 4 for real single, real double, complex single and complex double.
    kind: i64,
    name: Name,
}

impl Header {
    fn new([columns, rows, form, kind]: [i64; 4], name: &[u8]) -> Option<Self> {
        let letters = name.iter().filter(|letter| letter.is_ascii_graphic());
        let mut name = Name::new();
        letters.take(name.capacity()).for_each(|&letter| name.push(letter.into()));
        let is_valid = columns >= 0 && form >= 0 && (1..=4).contains(&kind);
        is_valid.then_some(Self { columns, rows, kind, name })
    }

    fn is_double(&self) -> bool {
        self.kind % 2 == 0
    }
}

/// The text and the binary form.
trait Records<'a> {
    fn place(&self) -> FilePosition<'a>;
    fn header(&mut self) -> Result<Option<Header>>;
    /// Begins a record, and returns its column, row and words.
    fn column(&mut self) -> Result<[i64; 3]>;
    fn integers<const N: usize>(&mut self) -> Result<[i64; N]>;
    fn words_per_value(&self, header: &Header) -> usize;
    /// The values in a record without strings.
    fn dense_count(&self, header: &Header, words: usize) -> usize;
    fn values(
        &mut self,
        header: &Header,
        count: usize,
        take: impl FnMut(f64) -> Result<()>,
    ) -> Result<()>;
    /// Passes over the value in the record that ends a matrix.
    fn skip_filler(&mut self) -> Result<()>;
}

fn read<'a>(source: &Source, file: &mut impl Records<'a>, mut choice: Choice) -> Result<Stored> {
    let mut found = None;
    while let Some(header) = file.header()? {
        let place = file.place();
        let is_square =
            header.columns > 1 && header.columns.unsigned_abs() == header.rows.unsigned_abs();
        if !choice.offer(header.name, is_square)? {
            read_columns(file, &header, None)?;
            continue;
        }
        let size = |count: i64| count.unsigned_abs().try_into().unwrap_or(usize::MAX);
        let shape = (size(header.rows), size(header.columns));
        let is_usable = header.kind <= 2 && check_shape(place, shape.0, shape.1).is_ok();
        let mut entries = Buffer::new(source.context.arena());
        read_columns(file, &header, Some(&mut entries).filter(|_| is_usable))?;
        found = Some((header, place, shape, entries));
    }
    let (header, place, shape, entries) = choice.finish(found)?;
    if header.kind > 2 {
        return Err(place.error(format_args!("{} is complex, which is not supported", header.name)));
    }
    Stored::new(place, shape, entries)
}

fn read_columns<'a>(
    file: &mut impl Records<'a>,
    header: &Header,
    mut entries: Option<&mut Buffer<Entry>>,
) -> Result<()> {
    let is_big = header.rows < 0 || header.rows >= PACKING;
    loop {
        let [column, row, words] = file.column()?;
        if column > header.columns && column - 1 == header.columns {
            return file.skip_filler();
        }
        if !(1..=header.columns).contains(&column) || row < 0 || words < 0 {
            return Err(file.place().error(format_args!(
                "column {column}, row {row} with {words} words does not fit the {} columns of {}",
                header.columns, header.name
            )));
        }
        if row > 0 {
            let count = file.dense_count(header, words as usize);
            read_string(file, header, [row, column], count, entries.as_deref_mut())?;
            continue;
        }
        let mut left = words;
        while left > 0 {
            // The length counts one word more than the values take.
            let [length, row] = match is_big {
                true => file.integers()?,
                false => file.integers().map(|[both]| [both / PACKING, both % PACKING])?,
            };
            if length < 1 || length > left - i64::from(is_big) {
                return Err(file.place().error(format_args!(
                    "a string of {length} words does not fit the {left} that are left of its column"
                )));
            }
            left -= length + i64::from(is_big);
            let count = (length - 1) as usize / file.words_per_value(header);
            read_string(file, header, [row, column], count, entries.as_deref_mut())?;
        }
    }
}

/// Reads `count` numbers that begin at this row and column.
fn read_string<'a>(
    file: &mut impl Records<'a>,
    header: &Header,
    [row, column]: [i64; 2],
    count: usize,
    entries: Option<&mut Buffer<Entry>>,
) -> Result<()> {
    let Some(entries) = entries else { return file.values(header, count, |_| Ok(())) };
    let rows = header.rows.unsigned_abs();
    if row < 1 || (row as u64 - 1).saturating_add(count as u64) > rows {
        return Err(file.place().error(format_args!(
            "{count} values from row {row} do not fit the {rows} rows of {}",
            header.name
        )));
    }
    let mut row = row as u32;
    file.values(header, count, |value| {
        let entry = (row - 1, column as u32 - 1, value);
        row += 1;
        if value == 0.0 { Ok(()) } else { entries.push(entry) }
    })
}

struct Text<'a, 'b> {
    lines: &'b mut Lines<'a>,
    format: Format,
}

/// Four integers, a name, and the format of the values.
fn text_header(text: &str) -> Option<(Header, Format)> {
    /// For sizes of more than eight digits.
    const WIDE: &str = "|I16";
    const USUAL_FORMAT: &str = "1P,5E16.9";
    let (text, width) = text.strip_suffix(WIDE).map_or((text, 8), |text| (text, 16));
    let mut rest = text;
    let mut numbers = [0; 4];
    for (number, width) in numbers.iter_mut().zip([width, width, 8, 8]) {
        let (field, others) = rest.split_at_checked(width)?;
        *number = field.trim_start().parse().ok()?;
        rest = others;
    }
    let (name, format) = rest.split_at_checked(rest.len().min(8))?;
    let format = Format::parse(if format.is_empty() { USUAL_FORMAT } else { format })?;
    Some((Header::new(numbers, name.as_bytes())?, format)).filter(|_| !name.contains('.'))
}

pub(super) fn has_header<'a>(mut lines: impl Iterator<Item = &'a str>) -> bool {
    lines.next().and_then(text_header).is_some()
}

pub(super) fn read_text(source: &Source, lines: &mut Lines, choice: Choice) -> Result<Stored> {
    read(source, &mut Text { lines, format: Format::integers(1) }, choice)
}

impl<'a> Records<'a> for Text<'a, '_> {
    fn place(&self) -> FilePosition<'a> {
        self.lines.place()
    }

    fn header(&mut self) -> Result<Option<Header>> {
        let Some(line) = self.lines.next()? else { return Ok(None) };
        let (header, format) = text_header(line.whole)
            .ok_or_else(|| line.unexpected("the header of a matrix", line.rest))?;
        self.format = format;
        Ok(Some(header))
    }

    fn column(&mut self) -> Result<[i64; 3]> {
        self.integers()
    }

    fn integers<const N: usize>(&mut self) -> Result<[i64; N]> {
        fn parse<'a, const N: usize>(
            mut fields: impl Iterator<Item = &'a str>,
        ) -> Option<[i64; N]> {
            let mut numbers = [0; N];
            for number in &mut numbers {
                *number = fields.next()?.parse().ok()?;
            }
            fields.next().is_none().then_some(numbers)
        }
        let line: Line = self.lines.expect("the end of the matrix")?;
        let what = if N == 3 { "a column, a row and a count" } else { "the start of a string" };
        parse(line.rest.split_whitespace())
            .or_else(|| parse(Format::integers(8).fields(&line)))
            .ok_or_else(|| line.unexpected(what, line.rest))
    }

    fn words_per_value(&self, header: &Header) -> usize {
        if header.is_double() { 2 } else { 1 }
    }

    fn dense_count(&self, _: &Header, words: usize) -> usize {
        words
    }

    fn values(
        &mut self,
        _: &Header,
        count: usize,
        take: impl FnMut(f64) -> Result<()>,
    ) -> Result<()> {
        self.format.read_values(self.lines, count, take)
    }

    fn skip_filler(&mut self) -> Result<()> {
        self.lines.expect("the value that ends the matrix").map(drop)
    }
}

/// How the program that wrote a binary file stores numbers.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    is_big_endian: bool,
    /// The bytes of an integer.
    word: usize,
    /// The bytes of the length that Fortran puts before and after a record.
    marker: usize,
}

impl Layout {
    /// The header is a record of six words.
    const HEADER_WORDS: usize = 6;

    pub(super) fn of(bytes: &[u8]) -> Option<Self> {
        let sizes = [(4, 4), (8, 4), (4, 8), (8, 8)];
        let mut all = sizes.into_iter().flat_map(|(word, marker)| {
            [false, true].map(|is_big_endian| Self { is_big_endian, word, marker })
        });
        all.find(|layout| {
            let len = Self::HEADER_WORDS * layout.word;
            let marker = |at: usize| Some(layout.integer(bytes.get(at..at + layout.marker)?));
            let after = marker(layout.marker + len);
            marker(0) == Some(len as i64) && after.is_none_or(|after| after == len as i64)
        })
    }

    fn bits(self, bytes: &[u8]) -> u64 {
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        if self.is_big_endian {
            bytes.iter().fold(0, append)
        } else {
            bytes.iter().rfold(0, append)
        }
    }

    fn integer(self, bytes: &[u8]) -> i64 {
        let bits = self.bits(bytes);
        if bytes.len() == 4 { (bits as i32).into() } else { bits as i64 }
    }
}

struct Binary<'a> {
    source: &'a Source<'a>,
    layout: Layout,
    /// What is left of the current record, where that began, and where the next does.
    record: &'a [u8],
    start: usize,
    next: usize,
    meter: Meter<'a>,
}

pub(super) fn read_binary(source: &Source, layout: Layout, choice: Choice) -> Result<Stored> {
    let meter = source.context.meter(Stage::Reading, source.bytes.len() as f64);
    read(source, &mut Binary { source, layout, record: &[], start: 0, next: 0, meter }, choice)
}

impl<'a> Binary<'a> {
    fn open_record(&mut self) -> Result<()> {
        if !self.record.is_empty() {
            return Err(self.place().error("this record is longer than its count of words"));
        }
        self.start = self.next;
        let marker = self.layout.marker;
        let split = self.source.bytes[self.start..].split_at_checked(marker);
        let parts = split.and_then(|(before, rest)| {
            let (record, rest) =
                rest.split_at_checked(self.layout.integer(before).try_into().ok()?)?;
            Some((before, record, rest.get(..marker)?))
        });
        let (before, record, after) =
            parts.ok_or_else(|| self.place().error("the file ends before this record does"))?;
        if before != after {
            return Err(self.place().error("the lengths before and after this record differ"));
        }
        self.record = record;
        self.next += record.len() + 2 * marker;
        self.meter.advance((self.next - self.start) as f64)
    }

    fn take(&mut self, count: usize, bytes_each: usize) -> Result<&'a [u8]> {
        let taken = self.record.split_off(..count.saturating_mul(bytes_each));
        taken.ok_or_else(|| self.place().error("this record is shorter than its count of words"))
    }

    fn value_bytes(&self, header: &Header) -> usize {
        if header.is_double() { 8 } else { self.layout.word }
    }
}

impl<'a> Records<'a> for Binary<'a> {
    fn place(&self) -> FilePosition<'a> {
        FilePosition { name: self.source.name, unit: "byte", number: self.start }
    }

    fn header(&mut self) -> Result<Option<Header>> {
        if self.next == self.source.bytes.len() && self.record.is_empty() {
            return Ok(None);
        }
        self.open_record()?;
        let numbers = self.integers()?;
        let header = Header::new(numbers, self.take(2, self.layout.word)?);
        header.map(Some).ok_or_else(|| self.place().error("expected the header of a matrix"))
    }

    fn column(&mut self) -> Result<[i64; 3]> {
        self.open_record()?;
        self.integers()
    }

    fn integers<const N: usize>(&mut self) -> Result<[i64; N]> {
        let word = self.layout.word;
        let bytes = self.take(N, word)?;
        Ok(core::array::from_fn(|at| self.layout.integer(&bytes[at * word..][..word])))
    }

    fn words_per_value(&self, header: &Header) -> usize {
        self.value_bytes(header) / self.layout.word
    }

    /// Programs disagree on whether they count words or values here.
    fn dense_count(&self, header: &Header, _: usize) -> usize {
        self.record.len() / self.value_bytes(header)
    }

    fn values(
        &mut self,
        header: &Header,
        count: usize,
        mut take: impl FnMut(f64) -> Result<()>,
    ) -> Result<()> {
        let size = self.value_bytes(header);
        for bytes in self.take(count, size)?.chunks(size) {
            let bits = self.layout.bits(bytes);
            let value =
                if size == 4 { f32::from_bits(bits as u32).into() } else { f64::from_bits(bits) };
            if !value.is_finite() {
                return Err(self.place().error(format_args!("a value in this record is {value}")));
            }
            take(value)?;
        }
        Ok(())
    }

    fn skip_filler(&mut self) -> Result<()> {
        self.record = &[];
        Ok(())
    }
}
