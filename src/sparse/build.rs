//! Checked construction of compressed rows.

use super::MAX_SIZE;
use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::error::check_length;
use core::fmt::Display;

/// An integer in which a caller gives indices.
pub(crate) trait Index: Copy + Display + TryInto<usize> {
    /// The index counted from zero, if it is one of `count` that start at `first`.
    fn within(self, first: usize, count: usize) -> Option<usize> {
        self.try_into().ok()?.checked_sub(first).filter(|&index| index < count)
    }
}

impl Index for usize {}
impl Index for i64 {}
impl Index for i32 {}

pub(crate) fn check_size(name: impl Display, size: usize) -> Result<()> {
    ensure!(
        (1..=MAX_SIZE).contains(&size),
        InvalidInput,
        "{name} must be from 1 to {MAX_SIZE}, but is {size}"
    );
    Ok(())
}

/// Compressed rows, each with ascending and distinct columns.
pub(crate) struct Csr {
    pub(crate) row_start: Buffer<usize>,
    pub(crate) column: Buffer<u32>,
    pub(crate) value: Buffer<f64>,
}

impl Csr {
    /// Offsets and columns both count from `first`.
    pub(crate) fn from_rows<I: Index>(
        arena: &Arena,
        row_start: &[I],
        column: &[I],
        value: &[f64],
        first: usize,
    ) -> Result<Self> {
        let size = row_start.len().saturating_sub(1);
        let count = Self::entry_count(row_start, first)?;
        check_length("column", column.len(), count)?;
        check_length("value", value.len(), count)?;
        let offset = move |row: usize| row_start[row].within(first, count + 1).unwrap_or(count);
        let mut csr = Self {
            row_start: Buffer::collect(arena, (0..=size).map(offset))?,
            column: Buffer::with_capacity(arena, count)?,
            value: Buffer::from_slice(arena, value)?,
        };
        for row in 0..size {
            for &given in &column[offset(row)..offset(row + 1)] {
                csr.column.push(checked_index(
                    given,
                    "column",
                    size,
                    first,
                    (row + first, given),
                )?)?;
            }
        }
        csr.normalise(first)
    }

    /// Checks the offsets of compressed rows, and returns the number of entries that they span.
    pub(crate) fn entry_count<I: Index>(row_start: &[I], first: usize) -> Result<usize> {
        check_size("the number of rows", row_start.len().saturating_sub(1))?;
        ensure!(
            row_start[0].within(first, 1).is_some(),
            InvalidInput,
            "row_start begins with {}, but must begin with the index base {first}",
            row_start[0]
        );
        let mut count = 0;
        for (row, ends) in row_start.windows(2).enumerate() {
            let end = ends[1].within(first, usize::MAX).filter(|&end| end >= count);
            count = end.ok_or_else(|| {
                let row = row + first;
                error!(InvalidInput, "row_start falls from {} to {} in row {row}", ends[0], ends[1])
            })?;
        }
        Ok(count)
    }

    /// Rows and columns count from `first`.
    pub(crate) fn from_triplets<I: Index>(
        arena: &Arena,
        size: usize,
        entries: impl Iterator<Item = (I, I, f64)> + Clone,
        first: usize,
    ) -> Result<Self> {
        check_size("the number of rows", size)?;
        // Two places ahead, so that filling moves each row's start to where it belongs.
        let mut row_start = Buffer::<usize>::zeros(arena, size + 2)?;
        for (i, j, _) in entries.clone() {
            row_start[checked_index(i, "row", size, first, (i, j))? as usize + 2] += 1;
        }
        (2..size + 2).for_each(|row| row_start[row] += row_start[row - 1]);
        let mut column = Buffer::zeros(arena, row_start[size + 1])?;
        let mut value = Buffer::zeros(arena, row_start[size + 1])?;
        for (i, j, entry) in entries {
            let at = &mut row_start[checked_index(i, "row", size, first, (i, j))? as usize + 1];
            (column[*at], value[*at]) = (checked_index(j, "column", size, first, (i, j))?, entry);
            *at += 1;
        }
        row_start.pop();
        Self { row_start, column, value }.normalise(first)
    }

    pub(crate) fn size(&self) -> usize {
        self.row_start.len() - 1
    }

    #[inline]
    pub(crate) fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let range = self.row_start[row]..self.row_start[row + 1];
        self.column[range.clone()].iter().zip(&self.value[range]).map(|(&j, &a)| (j as usize, a))
    }

    /// Where an entry is stored, if it is.
    #[inline]
    pub(crate) fn find(&self, row: usize, column: usize) -> Option<usize> {
        let start = self.row_start[row];
        let columns = &self.column[start..self.row_start[row + 1]];
        columns.binary_search(&(column as u32)).ok().map(|at| start + at)
    }

    pub(crate) fn entry(&self, row: usize, column: usize) -> f64 {
        self.find(row, column).map_or(0.0, |at| self.value[at])
    }

    /// Keeps the entries whose value `keep` accepts, and sums neighbours in the same column.
    pub(crate) fn compact(&mut self, keep: impl Fn(f64) -> bool) -> Result<()> {
        let (mut from, mut to) = (0, 0);
        for row in 0..self.size() {
            let start = to;
            for at in from..self.row_start[row + 1] {
                let (column, value) = (self.column[at], self.value[at]);
                if to > start && self.column[to - 1] == column {
                    self.value[to - 1] += value;
                } else if keep(value) {
                    (self.column[to], self.value[to]) = (column, value);
                    to += 1;
                }
            }
            from = core::mem::replace(&mut self.row_start[row + 1], to);
        }
        self.column.truncate(to);
        self.value.truncate(to);
        self.column.shrink_to_fit()?;
        self.value.shrink_to_fit()
    }

    /// Sorts each row, sums repeated entries, and checks that all are finite.
    fn normalise(mut self, first: usize) -> Result<Self> {
        let mut entries = Buffer::new(self.value.arena());
        for ends in self.row_start.windows(2) {
            let (columns, values) =
                (&mut self.column[ends[0]..ends[1]], &mut self.value[ends[0]..]);
            if !columns.is_sorted() {
                entries.clear();
                entries.extend(columns.iter().zip(&*values).map(|(&j, &a)| (j, a)))?;
                // Sorting by value too makes a sum independent of the order of its terms.
                entries.sort_unstable_by(|x, y| x.0.cmp(&y.0).then(x.1.total_cmp(&y.1)));
                for (at, &entry) in entries.iter().enumerate() {
                    (columns[at], values[at]) = entry;
                }
            }
        }
        self.compact(|_| true)?;
        for row in 0..self.size() {
            if let Some((column, value)) = self.row(row).find(|(_, value)| !value.is_finite()) {
                let (i, j) = (row + first, column + first);
                return Err(error!(
                    InvalidInput,
                    "the value of entry ({i}, {j}) is {value}, not finite"
                ));
            }
        }
        Ok(self)
    }
}

#[inline]
fn checked_index(
    index: impl Index,
    name: &str,
    size: usize,
    first: usize,
    entry: (impl Display, impl Display),
) -> Result<u32> {
    index.within(first, size).map(|index| index as u32).ok_or_else(|| {
        let ((i, j), last) = (entry, first + size - 1);
        error!(
            InvalidInput,
            "the {name} index of entry ({i}, {j}) is out of range {first} to {last}"
        )
    })
}
