//! The rows of a table, and the names of its columns.

use super::layout::Layout;
use super::names::{Role, is_gap, is_summary};
use crate::arena::Buffer;
use crate::io::text::{Line, Lines};
use crate::{Context, Result};
use arrayvec::ArrayVec;

/// A smaller number in the first row may equal the number of rows by chance.
const SMALLEST_COUNT: usize = 4;

/// A line, and what a notice says about it.
type Remark<'a> = (Line<'a>, &'static str);

pub(super) struct Table<'a> {
    /// At least one.
    pub(super) rows: Buffer<Line<'a>>,
    /// One for each column, or none at all.
    pub(super) names: Buffer<&'a str>,
    /// A header whose names cannot be matched with the columns.
    pub(super) unfit_header: Option<Line<'a>>,
    /// On the lines that may or may not be points.
    pub(super) remarks: ArrayVec<Remark<'a>, 3>,
    pub(super) width: usize,
    pub(super) layout: Layout,
}

impl<'a> Table<'a> {
    /// The names that are `wanted` help to find the header.
    pub(super) fn read(context: &Context, lines: &mut Lines<'a>, wanted: &[&str]) -> Result<Self> {
        let mut rows = Buffer::new(context.arena());
        let mut preamble = Preamble::default();
        while let Some(line) = lines.next()? {
            if preamble.could_be_labelled(line, wanted) {
                rows.push(line)?;
                continue;
            }
            let is_comment = line.rest.starts_with(['#', '%']) && !begins_with_a_gap(line);
            if words(line).next().is_none() || (is_comment && !rows.is_empty()) {
                continue;
            }
            if is_comment {
                preamble.comment = Some(line);
            } else if !rows.is_empty() || !preamble.takes(line, wanted) {
                rows.push(line)?;
            }
        }
        let units = preamble.header.and(preamble.heading);
        let remarks = [
            units.map(|line| (line, "this line below the header holds no point, and is skipped")),
            settle_hash_labels(&mut rows)?,
            settle_count(&mut rows),
        ];
        let Some(&first) = rows.first() else {
            return Err(lines.error("the file holds no points"));
        };
        let last = rows[rows.len() - 1];
        let mut label = words(last).take_while(|word| !begins_like_a_number(word));
        // A word that the first row has too is a value of its column.
        if label.any(|word| is_summary(word) && words(first).all(|other| other != word)) {
            return Err(last.error("this row sums up the others, and is no point; remove it"));
        }
        let layout = Layout::of_rows(&rows, preamble.header.or(preamble.heading))?;
        let mut table = Self {
            rows,
            names: Buffer::new(context.arena()),
            unfit_header: None,
            remarks: remarks.into_iter().flatten().collect(),
            width: layout.filled_width(first),
            layout,
        };
        let comment = preamble.comment.map(without_comment_mark);
        let comment = comment.filter(|&line| has_known_name(line, wanted));
        // NumPy writes its header as a comment.
        for line in [preamble.header, comment, preamble.heading].into_iter().flatten() {
            if table.take_names(line)? || preamble.header.is_some() {
                break;
            }
        }
        table.unfit_header = preamble.header.filter(|_| table.names.is_empty());
        Ok(table)
    }

    /// Names the columns after a line, if it fits them.
    fn take_names(&mut self, line: Line<'a>) -> Result<bool> {
        let layout = Layout::of_line(line);
        // A unit belongs to the name before it.
        let is_name = |name: &&str| !(layout.is_by_spaces() && name.starts_with(['(', '[']));
        self.names.extend(layout.all_fields(line).filter(is_name))?;
        let filled = self.names.iter().rposition(|name| !name.is_empty()).map_or(0, |at| at + 1);
        let room = self.layout.all_fields(self.rows[0]).count();
        if self.names.len() >= self.width && filled <= room {
            self.width = self.width.max(filled);
            self.names.truncate(self.width);
            return Ok(true);
        }
        // R's `write.table` has no name for the row names, and a leading tab has been trimmed.
        let is_plain_title =
            layout.is_by_spaces() && !line.rest.starts_with('"') && !has_known_name(line, &[]);
        if filled + 1 == self.width && !is_plain_title && self.begins_with_row_names() {
            self.names.push("")?;
            self.names.rotate_right(1);
            return Ok(true);
        }
        self.names.clear();
        Ok(false)
    }

    fn begins_with_row_names(&self) -> bool {
        let rises = self.integers(0).is_sorted_by(|a, b| a.is_some() && a < b);
        self.rows[0].rest.starts_with('"') || rises || !self.has_numbers(0)
    }

    pub(super) fn column(&self, column: usize) -> impl Iterator<Item = &'a str> {
        self.rows.iter().map(move |&row| self.layout.all_fields(row).nth(column).unwrap_or(""))
    }

    /// The fields of a column that are written as whole numbers.
    pub(super) fn integers(&self, column: usize) -> impl Iterator<Item = Option<u64>> {
        self.column(column).map(|field| field.parse().ok())
    }

    /// Whether a column runs 0, 1, 2, … or 1, 2, 3, …, in whatever notation.
    pub(super) fn counts_up(&self, column: usize) -> bool {
        let values =
            || self.column(column).map(|field| self.layout.number(self.rows[0], field).ok());
        let runs_from = |first: u32| values().zip(first..).all(|(own, at)| own == Some(at.into()));
        runs_from(0) || runs_from(1)
    }

    pub(super) fn has_numbers(&self, column: usize) -> bool {
        self.column(column).any(|field| self.is_number(field))
    }

    pub(super) fn has_fractions(&self, column: usize) -> bool {
        self.column(column).any(|field| field.parse::<i64>().is_err())
    }

    pub(super) fn is_number(&self, field: &str) -> bool {
        self.layout.number(self.rows[0], field).is_ok()
    }

    /// The values in these columns, row by row.
    pub(super) fn numbers(&self, columns: &[usize], dim: usize) -> Result<Buffer<f64>> {
        let mut values = Buffer::with_capacity(self.rows.arena(), columns.len() * self.rows.len())?;
        let mut with_comma = None;
        let mut with_point = None;
        for &row in self.rows.iter() {
            self.check_width(row, dim)?;
            for (k, &column) in columns.iter().enumerate() {
                let field = self.layout.all_fields(row).nth(column).unwrap_or("");
                with_comma = with_comma.or(field.contains(',').then_some(row));
                with_point = with_point.or(field.contains('.').then_some(row.number));
                if let (Some(comma), Some(point)) = (with_comma, with_point) {
                    return Err(comma.error(format_args!(
                        "a number has a comma, but line {point} has a decimal point; use one decimal mark, and no thousands separators"
                    )));
                }
                let what = if k < dim { "a coordinate" } else { "a value" };
                values.push(self.layout.number_as(row, field, what)?)?;
            }
        }
        Ok(values)
    }

    /// In a row with a field more or less, nobody knows which columns have moved.
    fn check_width(&self, row: Line, dim: usize) -> Result<()> {
        let filled = self.layout.filled_width(row);
        if filled == self.width
            || (filled..=self.layout.all_fields(row).count()).contains(&self.width)
        {
            return Ok(());
        }
        Err(row.error(format_args!(
            "expected {} {} as in line {}, but found {filled}",
            self.width,
            if dim == self.width { "coordinates" } else { "columns" },
            self.rows[0].number,
        )))
    }
}

/// `#7` is a label among labels of text. Among numbers, its row has likely been commented out.
fn settle_hash_labels<'a>(rows: &mut Buffer<Line<'a>>) -> Result<Option<Remark<'a>>> {
    let has_hash = |row: &Line| row.rest.starts_with('#') && !begins_with_a_gap(*row);
    let Some(first) = rows.iter().copied().find(has_hash) else { return Ok(None) };
    let is_numbered = rows.iter().any(|&row| words(row).next().is_some_and(begins_like_a_number));
    let are_labels =
        rows.iter().copied().filter(has_hash).all(|row| begins_like_a_number(&row.rest[1..]));
    if are_labels && !is_numbered {
        return Ok(Some((
            first,
            "rows like this are taken as points whose label begins with #, not as comments",
        )));
    }
    let mut others = Buffer::new(rows.arena());
    others.extend(rows.iter().copied().filter(|row| !has_hash(row)))?;
    *rows = others;
    Ok(Some((first, "rows like this are skipped as comments; if they are points, remove the #")))
}

/// Some programs begin with the numbers of rows and columns.
fn settle_count<'a>(rows: &mut Buffer<Line<'a>>) -> Option<Remark<'a>> {
    let (&first, others) = rows.split_first()?;
    let numbers = || words(first).map(|word| word.parse::<usize>().ok());
    let has = |number| numbers().any(|own| own == Some(number));
    if others.len() < SMALLEST_COUNT || numbers().any(|own| own.is_none()) || !has(others.len()) {
        return None;
    }
    let width = Layout::of_line(others[0]).filled_width(others[0]);
    let is_shape = numbers().count() == 2 && has(width);
    let is_unlike = others.iter().any(|&row| has_fraction(row));
    if is_shape && is_unlike {
        rows.rotate_left(1);
        rows.pop();
        return Some((
            first,
            "this line is taken as the numbers of rows and columns, not as a point",
        ));
    }
    (is_shape || is_unlike)
        .then_some((first, "this line is taken as a point, but may count the rows below it"))
}

/// The lines before the first row.
#[derive(Default)]
struct Preamble<'a> {
    /// The last line with a name that is known or wanted.
    header: Option<Line<'a>>,
    /// The last other line of words after that: a title, units, or a header with other names.
    heading: Option<Line<'a>>,
    comment: Option<Line<'a>>,
}

impl<'a> Preamble<'a> {
    /// Takes a line, unless it is the first row. A row with broken coordinates or with labels must
    /// not pass for a heading, or its point would be lost.
    fn takes(&mut self, line: Line<'a>, wanted: &[&str]) -> bool {
        let numbers = words(line).filter(|word| word.parse::<f64>().is_ok()).count();
        let names = words(line).filter(|word| !begins_like_a_number(word)).count();
        let is_wordy = names > numbers && (names > 1 || words(line).count() == 1);
        let is_heading = is_wordy && !(numbers > 0 && self.expects_row(line));
        let is_header = is_heading && has_known_name(line, wanted) && !has_fraction(line);
        if is_header || is_numbering_header(line) {
            self.header = Some(line);
            self.heading = None;
        } else if is_heading && !has_value(line) {
            self.heading = Some(line);
        } else {
            return false;
        }
        true
    }

    /// Whether a line that begins with `#` would be a row, if that were part of a label.
    fn could_be_labelled(&self, line: Line, wanted: &[&str]) -> bool {
        if !line.rest.strip_prefix('#').is_some_and(|rest| rest.starts_with(char::is_alphanumeric))
        {
            return false;
        }
        let layout = Layout::of_line(line);
        let has_labels = match self.header {
            Some(header) => {
                let first = layout.all_fields(header).next().unwrap_or("");
                layout.all_fields(header).count() == layout.all_fields(line).count()
                    && !Role::of(first).is_coordinate()
            }
            None => !wanted.is_empty() && !wanted.contains(&"1") && has_fraction(line),
        };
        has_labels
            && layout.all_fields(line).skip(1).any(|field| layout.number(line, field).is_ok())
    }

    /// Whether a header has come, or a heading with as many separated fields as this line.
    fn expects_row(&self, line: Line) -> bool {
        let layout = Layout::of_line(line);
        let is_alike = |above| layout.all_fields(above).count() == layout.all_fields(line).count();
        self.header.is_some() || (!layout.is_by_spaces() && self.heading.is_some_and(is_alike))
    }
}

fn words<'a>(line: Line<'a>) -> impl Iterator<Item = &'a str> {
    line.rest
        .split(|letter: char| letter.is_whitespace() || ",;|\"'".contains(letter))
        .filter(|word| !word.is_empty())
}

fn without_comment_mark(mut line: Line) -> Line {
    line.rest = line.rest.trim_start_matches(['#', '%']).trim_start();
    line
}

fn begins_with_a_gap(line: Line) -> bool {
    words(line).next().is_some_and(is_gap)
}

fn begins_like_a_number(word: &str) -> bool {
    let digits = word.trim_start_matches(['+', '-', '−', '.']);
    word.parse::<f64>().is_ok() || digits.starts_with(|letter: char| letter.is_ascii_digit())
}

fn has_fraction(line: Line) -> bool {
    let layout = Layout::of_line(line);
    let mut fields = layout.all_fields(line);
    fields.any(|field| field.contains(['.', ',']) && layout.number(line, field).is_ok())
}

/// Whether a line has a gap or a number where a title would not: a title may well end in a year.
fn has_value(line: Line) -> bool {
    let layout = Layout::of_line(line);
    let first = layout.all_fields(line).next().unwrap_or("");
    let begins_with_number = layout.number(line, first).is_ok();
    if layout.is_by_spaces() {
        (begins_with_number && first.contains('.')) || layout.all_fields(line).take(2).any(is_gap)
    } else {
        begins_with_number || has_fraction(line) || layout.all_fields(line).any(is_gap)
    }
}

fn has_known_name(line: Line, wanted: &[&str]) -> bool {
    Layout::of_line(line).all_fields(line).any(|name| {
        let is_wanted = wanted.iter().any(|own| own.trim().eq_ignore_ascii_case(name));
        Role::of(name).is_coordinate() || (is_wanted && !begins_like_a_number(name))
    })
}

/// `,0,1`: pandas's header for an index and columns without names.
fn is_numbering_header(line: Line) -> bool {
    let mut fields = Layout::of_line(line).all_fields(line);
    fields.next() == Some("") && fields.zip(0_usize..).all(|(field, at)| field.parse() == Ok(at))
}
