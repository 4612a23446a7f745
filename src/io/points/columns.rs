//! Which columns of a table hold the coordinates.

use super::doubts::{self, SHORTEST_INDEX};
use super::names::{Role, is_made_up_by_r};
use super::table::Table;
use crate::arena::Buffer;
use crate::error::{Message, message};
use crate::io::text::Quoted;
use crate::{Error, Result};
use arrayvec::ArrayVec;
use core::fmt::{self, Display};

const MOST_COORDINATES: usize = 3;
const REMEDY: &str = "choose the columns of the coordinates (--columns)";

type ColumnList = ArrayVec<usize, MOST_COORDINATES>;

pub(super) struct Choice {
    pub(super) columns: ColumnList,
    /// For a notice.
    pub(super) assumption: Option<Message>,
}

/// The columns that the caller has named or numbered.
pub(super) fn find(table: &Table, file: &str, wanted: &[&str]) -> Result<Choice> {
    let count = wanted.len();
    ensure!(
        count <= MOST_COORDINATES,
        InvalidInput,
        "{count} columns are chosen, but a point has three coordinates at most"
    );
    let mut columns = ArrayVec::new();
    for name in wanted.iter().map(|name| name.trim()) {
        let column = find_one(table, file, name)?;
        ensure!(
            !columns.contains(&column),
            InvalidInput,
            "the column {} is chosen twice",
            Quoted(name)
        );
        columns.push(column);
    }
    let mut names = columns.iter().filter_map(|&at| table.names.get(at));
    let numeric = names.find(|name| name.parse::<f64>().is_ok() && !wanted.contains(name));
    let assumption = numeric.map(|name| {
        message(format_args!(
            "the line with {} is taken as the header, not as a point",
            Quoted(name)
        ))
    });
    Ok(Choice { columns, assumption })
}

/// A name counts before a number, and its exact spelling before another case.
pub(super) fn find_one(table: &Table, file: &str, name: &str) -> Result<usize> {
    for is_same in [<str as PartialEq>::eq, str::eq_ignore_ascii_case] {
        let mut named = (0..table.names.len()).filter(|&at| is_same(table.names[at], name));
        if let Some(column) = named.next().filter(|_| !name.is_empty()) {
            ensure!(
                named.next().is_none(),
                Format,
                "{file}: several columns have the name {}; choose by number",
                Quoted(name)
            );
            return Ok(column);
        }
    }
    let number = name.parse().ok().filter(|number| (1..=table.width).contains(number));
    number.map(|number: usize| number - 1).ok_or_else(|| {
        let all = Listed(table, 0..table.width);
        error!(InvalidInput, "{file}: there is no column {}; the columns are {all}", Quoted(name))
    })
}

/// The columns that the header and the content leave no doubt about, beside those `taken` as data.
pub(super) fn infer(table: &Table, taken: &[usize]) -> Result<Choice> {
    check_header_fits(table)?;
    let role = |at| if taken.contains(&at) { Role::Data } else { role(table, at) };
    let roles = Buffer::collect(table.rows.arena(), (0..table.width).map(role))?;
    check_distinct(table, &roles)?;
    let named = roles.iter().filter(|role| role.is_coordinate()).count();
    let is_candidate = |&at: &usize| match roles[at] {
        Role::Axis(_) | Role::Numbered => true,
        Role::Vertical | Role::Unknown => named < MOST_COORDINATES,
        Role::Index | Role::Value | Role::Data => false,
    };
    let candidates = (0..table.width).filter(is_candidate);
    let columns: ColumnList = match candidates.clone().count() {
        0 => return Err(refusal(table, "no column is named like a coordinate")),
        1..=MOST_COORDINATES => candidates.collect(),
        count => {
            let cause = format_args!(
                "there are {count} columns, but a point has three coordinates at most"
            );
            return Err(refusal(table, cause));
        }
    };
    if let Some(&at) = columns.iter().find(|&&at| roles[at] == Role::Unknown) {
        let column = Listed(table, at..at + 1);
        if named > 0 {
            return Err(refusal(
                table,
                format_args!("column {column} may be a coordinate or a value"),
            ));
        }
        if counts_rows(table, &columns) && table.integers(0).all(|number| number.is_some()) {
            return Err(refusal(
                table,
                format_args!("column {column} counts the rows, so it may be an index"),
            ));
        }
    }
    let assumption = match assumption(table, &roles, &columns) {
        None if table.names.is_empty() => doubts::labels(table, &columns)?,
        other => other,
    };
    Ok(Choice { columns, assumption })
}

fn assumption(table: &Table, roles: &[Role], columns: &[usize]) -> Option<Message> {
    let is_guess = |at: usize| {
        if columns.contains(&at) {
            !roles[at].is_coordinate() && table.width > 1
        } else {
            !matches!(roles[at], Role::Index | Role::Data)
        }
    };
    if !table.names.is_empty() {
        let all = Listed(table, 0..table.width);
        let chosen = Listed(table, columns.iter().copied());
        let text = format_args!("{chosen} are taken as the coordinates, out of {all}");
        (0..table.width).any(is_guess).then(|| message(text))
    } else if roles[0] == Role::Index {
        Some(message("column 1 is left out, since it is quoted like the row names of R"))
    } else if counts_rows(table, columns) {
        Some(message("column 1 is taken as a coordinate, but counts the rows like an index"))
    } else {
        let line = table.rows[0].number;
        let text = format_args!("line {line} is taken as a point, but may be a header of numbers");
        may_begin_with_numbering(table).then(|| message(text))
    }
}

fn refusal(table: &Table, cause: impl Display) -> Error {
    table.rows[0].error(format_args!("{cause}; {REMEDY}"))
}

fn role(table: &Table, column: usize) -> Role {
    let Some(name) = table.names.get(column) else {
        return if column == 0 && has_quoted_labels(table) { Role::Index } else { Role::Unknown };
    };
    let is_text = || !table.has_numbers(column);
    let is_whole =
        || table.integers(column).all(|number| number.is_some()) || table.counts_up(column);
    let is_first_axis = |name: &&str| Role::of(name) == Role::Axis(0) && !is_made_up_by_r(name);
    if is_made_up_by_r(name) && table.names.iter().any(is_first_axis) && is_whole() {
        return Role::Index;
    }
    let is_unnamed = name.is_empty() || *name == "...1";
    match Role::of(name) {
        Role::Unknown if column == 0 && is_unnamed && (is_whole() || is_text()) => Role::Index,
        Role::Unknown | Role::Vertical if is_text() => Role::Value,
        role => role,
    }
}

/// Whether each row begins with a whole number in quotes, and has no other quotes.
fn has_quoted_labels(table: &Table) -> bool {
    let is_labelled = |row: &str| row.starts_with('"') && row.matches('"').count() == 2;
    table.width > 1
        && table.rows.iter().all(|row| is_labelled(row.rest))
        && table.integers(0).all(|number| number.is_some())
}

/// Names of several words may fail to fit, but then there is a coordinate's name for each column.
fn check_header_fits(table: &Table) -> Result<()> {
    let Some(header) = table.unfit_header else { return Ok(()) };
    let words = header.rest.split(|letter: char| letter.is_whitespace() || ",;|".contains(letter));
    let coordinates = words.filter(|word| Role::of(word).is_coordinate()).count();
    if coordinates == table.width {
        return Ok(());
    }
    Err(header.error(format_args!(
        "this header does not fit the {} columns of line {}; {REMEDY}",
        table.width, table.rows[0].number
    )))
}

/// `x,y,lon,lat` names two sets of coordinates, and the y of `x1,x2,y` is likely a value.
fn check_distinct(table: &Table, roles: &[Role]) -> Result<()> {
    let count = |wanted: Role| roles.iter().filter(|&&role| role == wanted).count();
    let axes = [0, 1, 2].map(|axis| count(Role::Axis(axis)));
    let most = if count(Role::Numbered) > 0 { 0 } else { 1 };
    if axes.iter().all(|&columns| columns <= most) {
        return Ok(());
    }
    let named = Listed(table, (0..roles.len()).filter(|&at| roles[at].is_coordinate()));
    Err(refusal(table, format_args!("{named} are not one set of coordinates")))
}

/// Whether the table's first column is among these and counts up, while another has fractions.
fn counts_rows(table: &Table, columns: &[usize]) -> bool {
    let [0, others @ ..] = columns else { return false };
    let has_fractions = |&at: &usize| table.has_fractions(at);
    table.rows.len() >= SHORTEST_INDEX && table.counts_up(0) && others.iter().any(has_fractions)
}

/// Whether the first row is `0,1` or `0,1,2`, as pandas heads columns without names, and unlike the rest.
fn may_begin_with_numbering(table: &Table) -> bool {
    let is_numbered = |at: usize| {
        let mut column = table.integers(at);
        column.next() == Some(Some(at as u64)) && column.all(|number| number.is_none())
    };
    table.rows.len() > 1 && (0..table.width).all(is_numbered)
}

/// Columns by their names, or else by their numbers.
struct Listed<'a, I>(&'a Table<'a>, I);

impl<I: Iterator<Item = usize> + Clone> Display for Listed<'_, I> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        for (place, column) in self.1.clone().enumerate() {
            out.write_str(if place == 0 { "" } else { ", " })?;
            match self.0.names.get(column).filter(|name| !name.is_empty()) {
                Some(name) => Quoted(name).fmt(out)?,
                None => write!(out, "{}", column + 1)?,
            }
        }
        Ok(())
    }
}
