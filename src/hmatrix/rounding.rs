//! Adaptive precision: how few bytes the numbers of a leaf may have.
//!
//! The terms of a low-rank leaf fall in size, and each gets the same part of the allowed error. So the
//! later columns need the fewest bytes.

use super::stored::narrow_len;
use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::dense::narrow::{GROUP, add_magnitudes, round, scale_for, typical_error, width_for};
use crate::dense::registers::REACH;
use crate::dense::{Scalar, norm};
use bytemuck::{cast_slice, cast_slice_mut};

/// Rounding may cost this share of what truncation has cost. The two add in squares, so the error grows
/// by 3 % at most, and a result that is exact stays so.
pub(super) const SHARE: f64 = 0.25;
/// A row or column of a leaf may lose this many times the share of its own norm that the leaf may lose.
const ROW_SLACK: f64 = 1.0 / SHARE;
/// A column outside this range keeps its leaf in doubles, so that no scale overflows or underflows.
const RANGE: core::ops::Range<f64> = 1e-290..1e290;

/// What rounding may cost a leaf.
#[derive(Clone, Copy, Default)]
pub(crate) struct Rounding {
    /// This share of its Frobenius norm, …
    pub(crate) relative: f64,
    /// … or this much in each entry, in the mean.
    pub(crate) floor: f64,
}

impl Rounding {
    /// Whether a narrow number could be precise enough. The widest have 48 bits.
    pub(super) fn is_useful(self) -> bool {
        self.relative > 4.0 * f64::EPSILON
    }
}

/// A narrow leaf, with room to be read past its end.
pub(super) struct Narrowed<T> {
    pub(super) data: Buffer<T>,
    /// The error that is to be expected, in the Frobenius norm.
    pub(super) error: f64,
}

/// One column of a dense leaf or of a factor.
#[derive(Clone, Copy)]
struct Column {
    largest: f64,
    norm: f64,
    /// What its error is multiplied by in the leaf.
    weight: f64,
    /// The error that one of its real numbers may have, in the mean.
    allowed: f64,
}

/// Rounds leaves, and keeps its scratch between them.
pub(super) struct Rounder {
    columns: Buffer<Column>,
    widths: Buffer<u8>,
    row_sums: Buffer<f64>,
}

impl Rounder {
    pub(super) fn new(arena: &Arena) -> Self {
        Self {
            columns: Buffer::new(arena),
            widths: Buffer::new(arena),
            row_sums: Buffer::new(arena),
        }
    }

    /// The narrow form of a leaf, if there is one that is precise enough and smaller.
    pub(super) fn narrow<T: Scalar>(
        &mut self,
        (m, n): (usize, usize),
        rank: Option<usize>,
        data: &[T],
        rounding: Rounding,
    ) -> Result<Option<Narrowed<T>>> {
        let count = rank.unwrap_or(n);
        let (left, right) = data.split_at(m * count);
        let all_columns = || left.chunks_exact(m).chain(right.chunks_exact(n));
        self.columns.clear();
        self.columns.extend(all_columns().map(|values| Column {
            largest: T::max_abs(values),
            norm: norm(values),
            weight: 1.0,
            allowed: 0.0,
        }))?;
        let in_range = |size: f64| size == 0.0 || RANGE.contains(&size);
        if !self.columns.iter().all(|column| in_range(column.largest)) {
            return Ok(None);
        }
        if rank.is_some() {
            let (us, vs) = self.columns.split_at_mut(count);
            for (u, v) in us.iter_mut().zip(vs) {
                if u.largest.min(v.largest) > 0.0 && !RANGE.contains(&(u.largest * v.largest)) {
                    return Ok(None);
                }
                (u.weight, v.weight) = (v.norm, u.norm);
            }
            self.allow_factor(0, left, n, rounding)?;
            self.allow_factor(count, right, m, rounding)?;
        } else {
            self.allow_dense(left, rounding)?;
        }
        if !self.choose_widths(count)? {
            return Ok(None);
        }
        let len = narrow_len::<T>((m, n), rank, &self.widths);
        if len >= data.len() {
            return Ok(None);
        }

        let mut narrow = Buffer::<T>::zeros(self.widths.arena(), len + REACH / size_of::<T>())?;
        let (scales, rest) = narrow.split_at_mut(count);
        let (widths, mut numbers) = cast_slice_mut::<T, u8>(rest).split_at_mut(self.widths.len());
        widths.copy_from_slice(&self.widths);
        scales.fill(1.0.into());
        let mut error = 0.0;
        for (at, (values, column)) in all_columns().zip(self.columns.iter()).enumerate() {
            let k = at % count;
            let width = usize::from(widths[at / count * count.div_ceil(GROUP) + k / GROUP]);
            let values: &[f64] = cast_slice(values);
            let scale = scale_for(column.largest, width);
            round(values, scale, width, numbers);
            numbers = &mut numbers[values.len() * width..];
            scales[k] = scales[k] * scale.into();
            let own = column.weight * typical_error(scale, width) * libm::sqrt(values.len() as f64);
            error = hypot(error, own);
        }
        numbers.fill(0);
        Ok(Some(Narrowed { data: narrow, error }))
    }

    /// Each column may lose a share of its own norm. The share is lowered for small rows, whether they
    /// are small as the columns stand or with all columns at one size.
    fn allow_dense<T: Scalar>(&mut self, entries: &[T], rounding: Rounding) -> Result<()> {
        let n = self.columns.len();
        let size = self.columns.iter().map(|column| column.norm).fold(0.0, hypot);
        let as_given = self.smallest_row(0..n, entries, |_| 1.0)? / size;
        let inverse = |column: &Column| if column.norm > 0.0 { 1.0 / column.norm } else { 0.0 };
        let balanced = self.smallest_row(0..n, entries, inverse)? / libm::sqrt(n as f64);
        // The sum of n magnitudes is at most √n times their norm.
        let smallest = as_given.min(balanced) / libm::sqrt(n as f64);
        let relative = rounding.relative * (ROW_SLACK * smallest).min(1.0);
        let reals = libm::sqrt((size_of_val(entries) / size_of::<f64>() / n) as f64);
        let floor = rounding.floor * libm::sqrt((entries.len() / n) as f64);
        for column in self.columns.iter_mut() {
            column.allowed = (relative * column.norm).max(floor) / reals;
        }
        Ok(())
    }

    /// For the factor whose columns begin at `first`. The other factor has `other_rows`.
    fn allow_factor<T: Scalar>(
        &mut self,
        first: usize,
        factor: &[T],
        other_rows: usize,
        rounding: Rounding,
    ) -> Result<()> {
        let rank = self.columns.len() / 2;
        let own = first..first + rank;
        let terms = self.columns[own.clone()].iter().map(|column| column.norm * column.weight);
        let size = terms.fold(0.0, hypot);
        // The terms fall in size, so the sum of their magnitudes is close to their norm.
        let smallest = self.smallest_row(own.clone(), factor, |column| column.weight)?;
        let floor = rounding.floor * libm::sqrt((factor.len() / rank) as f64 * other_rows as f64);
        let allowed = (rounding.relative * size.min(ROW_SLACK * smallest)).max(floor);
        let reals = size_of_val(factor) / size_of::<f64>();
        let each = allowed / libm::sqrt(2.0 * reals as f64);
        for column in &mut self.columns[own] {
            column.allowed = if column.weight > 0.0 { each / column.weight } else { f64::INFINITY };
        }
        Ok(())
    }

    /// The least sum of weighted magnitudes in a row, times the root of the number of rows. Rows of
    /// zeros do not count, since they stay exact.
    fn smallest_row<T: Scalar>(
        &mut self,
        columns: core::ops::Range<usize>,
        entries: &[T],
        weight: impl Fn(&Column) -> f64,
    ) -> Result<f64> {
        let m = entries.len() / columns.len();
        let parts = size_of::<T>() / size_of::<f64>();
        let sums = self.row_sums.scratch(m * parts)?;
        sums.fill(0.0);
        for (values, column) in entries.chunks_exact(m).zip(&self.columns[columns]) {
            add_magnitudes(sums, weight(column), cast_slice(values));
        }
        let mut smallest = f64::INFINITY;
        for (i, sums) in sums.chunks_exact(parts).enumerate() {
            let sum = sums.iter().copied().fold(0.0, f64::max);
            // A sum may also be zero because its terms underflow.
            if sum < smallest && entries[i..].iter().step_by(m).any(|&entry| entry != T::default())
            {
                smallest = sum;
            }
        }
        Ok(smallest * libm::sqrt(m as f64))
    }

    /// Tells whether narrow numbers will do for all columns, of which a factor has `count`.
    fn choose_widths(&mut self, count: usize) -> Result<bool> {
        self.widths.clear();
        for group in self.columns.chunks(count).flat_map(|factor| factor.chunks(GROUP)) {
            let widest = group.iter().try_fold(1, |widest, column| {
                width_for(column.largest, column.allowed).map(|width| width.max(widest))
            });
            let Some(width) = widest else { return Ok(false) };
            self.widths.push(width as u8)?;
        }
        Ok(true)
    }
}

/// As libm's, but quick where the squares are in range.
fn hypot(a: f64, b: f64) -> f64 {
    let square = a * a + b * b;
    if square.is_normal() { libm::sqrt(square) } else { libm::hypot(a, b) }
}
