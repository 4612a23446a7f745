//! Giving the matrices and vectors of several files the same rows.

use super::stored::Stored;
use crate::arena::Buffer;
use crate::sparse::{Label, Sparse};
use crate::{Context, Error, Result};

pub(super) fn matrices(context: &Context, stiffness: &mut Stored, mass: &mut Stored) -> Result<()> {
    share_rows(context, stiffness, mass)?;
    // Constraints have no mass, and a mass has no constraints.
    if mass.has_short_diagonal {
        return Err(short_diagonal(mass));
    }
    if stiffness.has_short_diagonal {
        let end = stiffness.diagonal_end();
        if mass.entries.iter().any(|&(i, _, value)| i as usize >= end && value != 0.0) {
            return Err(short_diagonal(stiffness));
        }
    }
    Ok(())
}

fn short_diagonal(stored: &Stored) -> Error {
    stored.error(format_args!(
        "the file seems cut off: its diagonal ends at row {} of {}; if it is whole, add a zero for \
         the last diagonal entry",
        stored.diagonal_end(),
        stored.rows
    ))
}

/// For a matrix that has no other to be compared with.
pub(super) fn note_doubts(context: &Context, stored: &Stored) {
    note_empty_end(context, stored);
    if stored.has_short_diagonal {
        context.notify(short_diagonal(stored));
    }
}

fn share_rows(context: &Context, stiffness: &mut Stored, mass: &mut Stored) -> Result<()> {
    match (stiffness.labels.as_deref(), mass.labels.as_deref()) {
        (Some(own), Some(other)) if own != other => {
            let all = united(context, [(stiffness, own), (mass, other)])?;
            check_complete(stiffness, stiffness.rows, "its list of labels")?;
            note_empty_end(context, mass);
            note_massless_end(context, own, mass);
            for stored in [stiffness, mass] {
                let position = positions(stored, &all)?;
                let moved = |index: u32| position[index as usize];
                stored.entries.iter_mut().for_each(|(i, j, _)| (*i, *j) = (moved(*i), moved(*j)));
                (stored.rows, stored.columns) = (all.len(), all.len());
                stored.labels = Some(Buffer::from_slice(context.arena(), &all)?);
            }
            Ok(())
        }
        _ => by_position(context, stiffness, mass),
    }
}

/// The labels of both, in ascending order.
fn united(context: &Context, files: [(&Stored, &[Label]); 2]) -> Result<Buffer<Label>> {
    let [(stiffness, own), (mass, other)] = files;
    let sorted = Buffer::from_slice(context.arena(), own)?.into_distinct();
    let mut extra = other.iter().filter(|label| sorted.binary_search(label).is_err());
    let count = extra.clone().count();
    ensure!(
        count < other.len(),
        InvalidInput,
        "{} and {} have no node and component in common",
        stiffness.name,
        mass.name
    );
    if let Some(first) = extra.next() {
        context.notify(format_args!(
            "{} lacks {count} of the unknowns of {}, such as {first}; they have no stiffness",
            stiffness.name, mass.name
        ));
    }
    Ok(Buffer::collect(context.arena(), own.iter().chain(other).copied())?.into_distinct())
}

fn by_position(context: &Context, stiffness: &mut Stored, mass: &mut Stored) -> Result<()> {
    check_complete(stiffness, stiffness.rows, "its list of labels")?;
    check_complete(stiffness, mass.rows, &mass.name)?;
    if mass.last_row.is_some() && mass.labels.is_none() && mass.rows < stiffness.rows {
        (mass.rows, mass.columns) = (stiffness.rows, stiffness.rows);
    }
    note_empty_end(context, mass);
    let (labelled, plain) = match (&stiffness.labels, &mass.labels) {
        (Some(_), None) => (stiffness, mass),
        (None, Some(_)) => (mass, stiffness),
        _ => return Ok(()),
    };
    ensure!(
        labelled.rows == plain.rows,
        InvalidInput,
        "{} has {} rows, and {} has {} without the labels that could align them",
        labelled.name,
        labelled.rows,
        plain.name,
        plain.rows
    );
    context.notify(format_args!(
        "{} has no labels; its rows are taken to be those of {}",
        plain.name, labelled.name
    ));
    let labels = labelled.labels.as_deref().unwrap_or_default();
    plain.labels = Some(Buffer::from_slice(context.arena(), labels)?);
    Ok(())
}

/// A mass may be missing from the last rows, but no stiffness.
fn check_complete(stiffness: &Stored, rows: usize, witness: &str) -> Result<()> {
    match stiffness.last_row.filter(|&last| last < rows) {
        None => Ok(()),
        Some(last) => Err(stiffness.error(format_args!(
            "the file ends at row {last}, but {witness} has {rows} rows; is it cut off?"
        ))),
    }
}

fn note_empty_end(context: &Context, stored: &Stored) {
    if let Some(last) = stored.last_row.filter(|&last| last < stored.rows) {
        context.notify(format_args!(
            "{} ends at row {last} of {}; the other rows are taken as zero, which is wrong if the \
             file is cut off",
            stored.name, stored.rows
        ));
    }
}

/// Components that have no mass anywhere, such as rotations, are no sign of a cut.
fn note_massless_end(context: &Context, labels: &[Label], mass: &Stored) {
    let massive = mass.labels.as_deref().unwrap_or_default();
    let Some(last) = massive.iter().max() else { return };
    let mut has_mass = [false; 256];
    massive.iter().for_each(|label| has_mass[usize::from(label.component)] = true);
    let later =
        labels.iter().filter(|&label| label > last && has_mass[usize::from(label.component)]);
    if let Some(first) = later.min() {
        context.notify(format_args!(
            "{} ends at {last}; {first} and all after it are taken as massless, which is wrong if \
             the file is cut off",
            mass.name
        ));
    }
}

/// For each row of `stored`, the place of its label among `labels`.
fn positions(stored: &Stored, labels: &[Label]) -> Result<Buffer<u32>> {
    let arena = stored.entries.arena();
    let mut sorted = Buffer::collect(arena, labels.iter().copied().zip(0u32..))?;
    sorted.sort_unstable();
    let place = |label: &Label| {
        sorted.binary_search_by_key(label, |pair| pair.0).map_or(ABSENT, |at| sorted[at].1)
    };
    Buffer::collect(arena, stored.labels.as_deref().unwrap_or_default().iter().map(place))
}

const ABSENT: u32 = u32::MAX;

pub(super) fn vectors(matrix: &Sparse, stored: &mut Stored) -> Result<()> {
    let size = matrix.size();
    let name = stored.name;
    match (matrix.labels(), stored.labels.is_some()) {
        (Some(labels), true) => {
            let position = positions(stored, labels)?;
            let is_known = |row: u32| position[row as usize] != ABSENT;
            let lost = stored.entries.iter().find(|entry| entry.2 != 0.0 && !is_known(entry.0));
            if let Some(&(row, ..)) = lost {
                let label = stored.row_name(row);
                return Err(error!(
                    InvalidInput,
                    "{name} has a value at {label}, which is no unknown of the matrix"
                ));
            }
            stored.entries.retain(|entry| is_known(entry.0));
            stored.entries.iter_mut().for_each(|entry| entry.0 = position[entry.0 as usize]);
        }
        (None, true) if stored.holds_vectors => {
            return Err(error!(
                InvalidInput,
                "{name} gives its values by node and component, but the matrix has no such labels"
            ));
        }
        _ => {
            ensure!(
                stored.rows == size || (stored.rows < size && stored.last_row.is_some()),
                InvalidInput,
                "{name} has {} rows, but the matrix has {size}",
                stored.rows
            );
        }
    }
    stored.rows = size;
    Ok(())
}
