//! What separates the fields of a table, and how it writes numbers.

use crate::Result;
use crate::io::text::{Line, Quoted};
use arrayvec::ArrayString;

#[derive(Clone, Copy)]
pub(super) struct Layout {
    /// None for runs of white space.
    separator: Option<char>,
    decimal_comma: bool,
}

/// The separators that are no part of any number, by precedence.
const MARKS: [char; 3] = [';', '\t', '|'];

fn outside_quotes(text: &str) -> impl Iterator<Item = &str> {
    text.split('"').step_by(2)
}

/// Whether white space, and no comma, stands between two numbers.
fn is_spaced(row: &str) -> bool {
    let mut fields = outside_quotes(row).flat_map(|part| part.split(',')).map(str::trim);
    fields.any(|field| {
        let numbers = field.split_whitespace().filter(|word| is_plain_number(word));
        field.contains('\t') || numbers.count() > 1
    })
}

fn is_plain_number(word: &str) -> bool {
    word.trim_start_matches('−').parse::<f64>().is_ok()
}

impl Layout {
    /// The layout that one line suggests, before the rows are known.
    pub(super) fn of_line(line: Line) -> Self {
        let has = |&mark: &char| outside_quotes(line.rest).any(|part| part.contains(mark));
        Self { separator: MARKS.into_iter().chain([',']).find(has), decimal_comma: true }
    }

    pub(super) fn of_rows(rows: &[Line], header: Option<Line>) -> Result<Self> {
        let any = |holds: fn(&str) -> bool| rows.iter().any(|row| holds(row.rest));
        let has_comma = any(|row| row.contains(','));
        let has_point = any(|row| row.contains('.'));
        let spaced = any(is_spaced);
        let first = rows[0];
        let separator = match Self::of_line(first).separator {
            Some('\t') if !spaced => Some(','),
            Some(mark) if MARKS.contains(&mark) => Some(mark),
            _ if !any(|row| outside_quotes(row).any(|part| part.contains(','))) => None,
            _ if spaced && !has_point => None,
            _ => Some(','),
        };
        let decimal_comma = has_comma && (separator != Some(',') || !has_point);
        let layout = Self { separator, decimal_comma };
        // "1,5" is a point of the plane, or one of the line.
        let could_be_one = |row: &Line| {
            row.rest.split_once(',').is_none_or(|(_, rest)| {
                !rest.is_empty() && rest.bytes().all(|byte| byte.is_ascii_digit())
            })
        };
        if separator == Some(',')
            && !has_point
            && rows.iter().all(could_be_one)
            && header.is_none_or(|header| layout.all_fields(header).count() != 2)
        {
            return Err(first.error(format_args!(
                "{} may be two coordinates, or one with a decimal comma; add the header x,y or use decimal points",
                Quoted(first.rest)
            )));
        }
        Ok(layout)
    }

    pub(super) fn is_by_spaces(self) -> bool {
        self.separator.is_none()
    }

    /// Whether the separator is one that is also used where a point groups thousands.
    pub(super) fn suits_any_locale(self) -> bool {
        self.separator.is_some_and(|mark| MARKS.contains(&mark))
    }

    pub(super) fn all_fields<'a>(self, line: Line<'a>) -> impl Iterator<Item = &'a str> {
        let mut quoted = false;
        let ends = move |letter: char| {
            quoted ^= letter == '"';
            !quoted && self.separator.map_or(letter.is_whitespace(), |mark| letter == mark)
        };
        line.rest
            .split(ends)
            .filter(move |field| self.separator.is_some() || !field.is_empty())
            .map(|field| field.trim().trim_matches('"').trim())
    }

    /// The number of fields, without the empty ones that spreadsheets leave at the end.
    pub(super) fn filled_width(self, line: Line) -> usize {
        let filled = self.all_fields(line).enumerate().filter(|(_, field)| !field.is_empty());
        filled.last().map_or(0, |(at, _)| at + 1)
    }

    /// The value of a field of `line`.
    pub(super) fn number(self, line: Line, field: &str) -> Result<f64> {
        self.number_as(line, field, "a coordinate")
    }

    /// An error calls the field `what`.
    pub(super) fn number_as(self, line: Line, field: &str, what: &str) -> Result<f64> {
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
            return Err(line.unexpected(what, field));
        }
        let mut number = line;
        number.rest = &text;
        number.real(what)
    }
}
