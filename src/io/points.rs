//! Tables of points: CSV, or columns of text.

use super::text::{Line, Quoted, with_lines};
use crate::arena::Buffer;
use crate::{Context, Result};
use arrayvec::{ArrayString, ArrayVec};

/// The points of a file.
pub struct PointList {
    dim: usize,
    coordinates: Buffer<f64>,
}

impl PointList {
    /// The number of coordinates of each point: 1, 2 or 3.
    pub fn dim(&self) -> usize {
        self.dim
    }

    /// The number of points.
    pub fn size(&self) -> usize {
        self.coordinates.len() / self.dim
    }

    /// All coordinates, point by point.
    pub fn coordinates(&self) -> &[f64] {
        &self.coordinates
    }
}

/// Reads a table of points. See [`parse_points`].
#[cfg(feature = "std")]
pub fn read_points(context: &Context, path: impl AsRef<std::path::Path>) -> Result<PointList> {
    super::file::read_with(context, path.as_ref(), parse_points)
}

/// Parses one point a line, with one to three coordinates.
///
/// Semicolons, tabs, bars, commas or spaces separate them, in this order of precedence; where commas do
/// not, they may be decimal commas. A title, a header and lines that begin with `#` or `%` are skipped.
pub fn parse_points(context: &Context, name: &str, bytes: &[u8]) -> Result<PointList> {
    with_lines(context, name, bytes, |lines| {
        let (mut rows, mut header) = (Buffer::new(context.arena()), None);
        while let Some(line) = lines.next()? {
            let is_comment = line.rest.starts_with(['#', '%']) && !begins_with_a_gap(line);
            if is_comment || words(line).next().is_none() {
                continue;
            }
            if rows.is_empty() && is_heading(line) && !begins_with_a_gap(line) {
                header = Some(line);
            } else {
                rows.push(line)?;
            }
        }
        let Some(&first) = rows.first() else {
            return Err(lines.error("the file holds no points"));
        };
        let layout = Layout::of(&rows, header)?;
        let dim = layout.point(first)?.len();
        let mut coordinates = Buffer::with_capacity(context.arena(), dim * rows.len())?;
        for &row in rows.iter() {
            let point = layout.point(row)?;
            if point.len() != dim {
                return Err(row.error(format_args!(
                    "expected {dim} coordinates as in line {}, but found {}",
                    first.number,
                    point.len()
                )));
            }
            coordinates.extend_from_slice(&point)?;
        }
        Ok(PointList { dim, coordinates })
    })
}

fn words<'a>(line: Line<'a>) -> impl Iterator<Item = &'a str> {
    line.rest
        .split(|letter: char| letter.is_whitespace() || ",;|\"'".contains(letter))
        .filter(|word| !word.is_empty())
}

/// What spreadsheets and statistics programs write for a missing value is neither a comment nor a
/// header: skipping it would lose a point.
fn begins_with_a_gap(line: Line) -> bool {
    words(line).next().is_some_and(|word| {
        ["NA", "N/A", "null", "None", "#N/A", "#NV"]
            .iter()
            .any(|gap| word.eq_ignore_ascii_case(gap))
            || (word.starts_with('#') && word.ends_with(['!', '?']))
    })
}

/// A first point with one broken coordinate must not pass for a header, so a heading has more
/// words than numbers.
fn is_heading(line: Line) -> bool {
    let is_number = |word: &str| {
        word.parse::<f64>().is_ok()
            || word
                .trim_start_matches(['+', '-', '−', '.'])
                .starts_with(|letter: char| letter.is_ascii_digit())
    };
    let count = |chosen: &dyn Fn(&str) -> bool| words(line).filter(|word| chosen(word)).count();
    let (names, numbers) =
        (count(&|word| !is_number(word)), count(&|word| word.parse::<f64>().is_ok()));
    names > numbers && (names > 1 || count(&is_number) == 0)
}

#[derive(Clone, Copy)]
struct Layout {
    /// None for runs of white space.
    separator: Option<char>,
    decimal_comma: bool,
}

impl Layout {
    fn of(rows: &[Line], header: Option<Line>) -> Result<Self> {
        let any = |holds: &dyn Fn(&str) -> bool| rows.iter().copied().find(|row| holds(row.rest));
        let (has_comma, has_point) = (any(&|row| row.contains(',')), any(&|row| row.contains('.')));
        let first = rows[0].rest;
        let spaced =
            any(&|row| row.split(',').any(|field| field.trim().contains(char::is_whitespace)));
        let separator = match [';', '\t', '|'].into_iter().find(|&mark| first.contains(mark)) {
            Some('\t') if spaced.is_none() => Some(','),
            Some(mark) => Some(mark),
            None if has_comma.is_none() || (spaced.is_some() && has_point.is_none()) => None,
            None => Some(','),
        };
        let quoted = first.starts_with('"');
        let decimal_comma =
            has_comma.is_some() && (separator != Some(',') || (quoted && has_point.is_none()));
        if let (true, Some(comma), Some(point)) = (decimal_comma, has_comma, has_point) {
            return Err(comma.error(format_args!(
                "a number has a comma, but line {} has a decimal point; use one decimal mark, and no thousands separators",
                point.number
            )));
        }
        let layout = Self { separator, decimal_comma };
        // "1,5" is a point of the plane, or one of the line.
        let could_be_one = |row: &Line| {
            row.rest.split_once(',').is_none_or(|(_, rest)| {
                !rest.is_empty() && rest.bytes().all(|byte| byte.is_ascii_digit())
            })
        };
        if separator == Some(',')
            && has_point.is_none()
            && rows.iter().all(could_be_one)
            && header.is_none_or(|header| layout.fields(header).count() != 2)
        {
            return Err(rows[0].error(format_args!(
                "{} may be two coordinates, or one with a decimal comma; add the header x,y or use decimal points",
                Quoted(first)
            )));
        }
        Ok(layout)
    }

    /// Without the empty ones that spreadsheets leave at the end.
    fn fields<'a>(self, line: Line<'a>) -> impl Iterator<Item = &'a str> {
        let mut quoted = false;
        let ends = move |letter: char| {
            quoted ^= letter == '"';
            !quoted && self.separator.map_or(letter.is_whitespace(), |mark| letter == mark)
        };
        let text = line.rest.trim_end_matches(|letter: char| {
            Some(letter) == self.separator || letter.is_whitespace()
        });
        text.split(ends)
            .filter(move |field| self.separator.is_some() || !field.is_empty())
            .map(|field| field.trim().trim_matches('"').trim())
    }

    fn point(self, line: Line) -> Result<ArrayVec<f64, 3>> {
        let mut point = ArrayVec::new();
        for field in self.fields(line) {
            let mut text = ArrayString::<80>::new();
            let mut plain = field.chars().map(|letter| match letter {
                ',' if self.decimal_comma => '.',
                '−' => '-',
                other => other,
            });
            if field.is_empty()
                || plain.any(|letter| text.try_push(letter).is_err())
                || field.contains(char::is_whitespace)
            {
                return Err(line.unexpected("a coordinate", field));
            }
            let mut number = line;
            number.rest = &text;
            point.try_push(number.real("a coordinate")?).map_err(|_| {
                line.error(format_args!(
                    "there are {} columns, but a point has three coordinates at most",
                    self.fields(line).count()
                ))
            })?;
        }
        Ok(point)
    }
}
