//! Numbers that are read as coordinates, but may mean something else.

use super::table::Table;
use crate::Result;
use crate::arena::Buffer;
use crate::error::{Message, message};
use crate::io::text::Quoted;

/// Fewer rows than this may count up by chance.
pub(super) const SHORTEST_INDEX: usize = 3;

/// A column of distinct whole numbers beside fractions, as the index of a filtered or sorted table is.
pub(super) fn labels(table: &Table, columns: &[usize]) -> Result<Option<Message>> {
    if table.rows.len() < SHORTEST_INDEX || !columns.iter().any(|&at| table.has_fractions(at)) {
        return Ok(None);
    }
    for &at in columns.iter().filter(|&&at| table.integers(at).all(|number| number.is_some())) {
        let mut numbers = Buffer::collect(table.rows.arena(), table.integers(at))?;
        numbers.sort_unstable();
        if numbers.is_sorted_by(|a, b| a < b) {
            return Ok(Some(message(format_args!(
                "column {} is taken as a coordinate, but has distinct whole numbers like an index; \
                 if it is one, choose the other columns (--columns)",
                at + 1
            ))));
        }
    }
    Ok(None)
}

/// A mark that is read as the decimal one, but could group thousands wherever it stands.
pub(super) fn thousands(table: &Table, columns: &[usize]) -> Option<Message> {
    let mut fields = columns.iter().flat_map(|&at| table.column(at));
    let example = fields.find(|field| field.contains([',', '.']))?;
    let mark = if example.contains(',') { ',' } else { '.' };
    let shows_decimals = |field: &str| {
        field.contains(mark) && !could_be_grouped(field, mark) && table.is_number(field)
    };
    if (0..table.width).any(|at| table.column(at).any(shows_decimals)) {
        return None;
    }
    // Three decimals after a point are ordinary, but 624 below 1.897 is not.
    let is_mixed = |&at: &usize| {
        let is_hundreds = |field: &str| is_group(unsigned(field));
        table.column(at).any(is_hundreds) && table.column(at).any(|field| field.contains(mark))
    };
    (mark == ',' || table.layout.suits_any_locale() || columns.iter().any(is_mixed)).then(|| {
        message(format_args!(
            "the mark in {} is taken as a decimal one, but three digits follow it everywhere, so it \
             may separate thousands; if it does, save the numbers without it",
            Quoted(example)
        ))
    })
}

fn could_be_grouped(field: &str, mark: char) -> bool {
    unsigned(field).split_once(mark).is_some_and(|(head, tail)| {
        matches!(head.parse(), Ok(1..=999_u32)) && !head.starts_with('0') && is_group(tail)
    })
}

fn is_group(digits: &str) -> bool {
    digits.len() == 3 && digits.bytes().all(|byte| byte.is_ascii_digit())
}

fn unsigned(field: &str) -> &str {
    field.trim_start_matches(['+', '-', '−'])
}
