//! The inverse of a positive definite matrix on one axis.

use super::{hats, rows};
use crate::Result;
use crate::arena::Buffer;
use crate::factor::{Factor, SolveOptions};
use crate::sparse::Sparse;

pub(super) enum Inverse {
    /// Each row's multiplier and inverse pivot in LDLᵀ.
    Tridiagonal(Buffer<(f64, f64)>),
    Factored(Buffer<Factor>),
}

/// The largest distance of an entry from the diagonal.
pub(super) fn bandwidth(matrix: &Sparse) -> usize {
    matrix.entries().map(|(i, j, _)| i.abs_diff(j)).max().unwrap_or(0)
}

/// The entry left of the diagonal.
pub(super) fn subdiagonal(matrix: &Sparse, row: usize) -> f64 {
    matrix.row(row).find(|&(column, _)| column + 1 == row).map_or(0.0, |(_, entry)| entry)
}

/// A row of a symmetric tridiagonal matrix, on the nodes that are not fixed.
///
/// In M + t·K the diagonal loses M once t·K is large, and with it the lowest eigenvalue of an axis
/// without fixed nodes. The sums of the rows keep it, so LDLᵀ works on those: with e the sum of what
/// elimination has left of a row, the pivot is e − after, and the next row loses after/pivot·e.
#[derive(Clone, Copy, Default)]
pub(super) struct TridiagonalRow {
    pub(super) sum: f64,
    /// The entry right of the diagonal.
    pub(super) after: f64,
}

impl TridiagonalRow {
    pub(super) fn of(matrix: &Sparse, row: usize, is_fixed: impl Fn(usize) -> bool) -> Self {
        let mut entries = [0.0; 3];
        for (column, entry) in matrix.row(row).filter(|&(own, _)| !is_fixed(own) && !is_fixed(row))
        {
            entries[column + 1 - row] = entry;
        }
        let [before, diagonal, after] = entries;
        Self { sum: (before + after) + diagonal, after }
    }
}

/// Replaces each vector by its solution.
pub(super) fn solve_factored(factor: &Factor, x: &mut Buffer<f64>) -> Result<()> {
    let (arena, n, width) = (x.arena(), factor.size(), x.len() / factor.size());
    let given = Buffer::collect(arena, (0..width).flat_map(|j| rows::vector(x, width, j)))?;
    let mut found = Buffer::zeros(arena, x.len())?;
    let b = crate::Columns::new(&given, n, width, n)?;
    // Nothing is truncated, and the outer iteration corrects what rounding leaves.
    let options = SolveOptions { max_refinements: 0, ..SolveOptions::default() };
    factor.solve_with(b, crate::ColumnsMut::new(&mut found, n, width, n)?, &options)?;
    (0..width).for_each(|j| rows::set_vector(x, width, j, &found[j * n..][..n]));
    Ok(())
}

impl Inverse {
    pub(super) fn new(matrix: &Sparse) -> Result<Self> {
        if bandwidth(matrix) > 1 {
            let factor = Factor::new(matrix, &Default::default())?;
            return Ok(Self::Factored(Buffer::collect(matrix.arena(), [factor])?));
        }
        Self::tridiagonal(matrix, |row| TridiagonalRow::of(matrix, row, |_| false))
    }

    /// That of [`hats::combination`].
    pub(super) fn of_sum(matrices: &[Sparse], weights: &[f64], fixed: &[bool]) -> Result<Self> {
        if matrices.iter().any(|matrix| bandwidth(matrix) > 1) {
            return Self::new(&hats::combination(matrices, weights, fixed)?);
        }
        Self::tridiagonal(&matrices[0], |row| {
            let mut all = TridiagonalRow { sum: f64::from(fixed[row]), after: 0.0 };
            for (matrix, weight) in matrices.iter().zip(weights) {
                let own = TridiagonalRow::of(matrix, row, |node| fixed[node]);
                all.sum += weight * own.sum;
                all.after += weight * own.after;
            }
            all
        })
    }

    fn tridiagonal(like: &Sparse, row: impl Fn(usize) -> TridiagonalRow) -> Result<Self> {
        let mut multiplier = 0.0;
        let mut excess = 0.0;
        let steps = (0..like.size()).map(row).map(|TridiagonalRow { sum, after }| {
            excess = sum - multiplier * excess;
            let inverse_pivot = 1.0 / (excess - after);
            (core::mem::replace(&mut multiplier, after * inverse_pivot), inverse_pivot)
        });
        Ok(Self::Tridiagonal(Buffer::collect(like.arena(), steps)?))
    }

    /// Works on vectors that are stored node by node.
    pub(super) fn apply(&self, x: &mut Buffer<f64>) -> Result<()> {
        let steps = match self {
            _ if x.is_empty() => return Ok(()),
            Self::Factored(factor) => return solve_factored(&factor[0], x),
            Self::Tridiagonal(steps) => steps,
        };
        let (n, width) = (steps.len(), x.len() / steps.len());
        for row in 1..n {
            let (above, here) = x[(row - 1) * width..].split_at_mut(width);
            rows::add_scaled(here, -steps[row].0, above);
        }
        x[(n - 1) * width..].iter_mut().for_each(|x| *x *= steps[n - 1].1);
        for row in (0..n - 1).rev() {
            let (here, below) = x[row * width..].split_at_mut(width);
            let (inverse_pivot, multiplier) = (steps[row].1, steps[row + 1].0);
            here.iter_mut().zip(below).for_each(|(x, y)| *x = *x * inverse_pivot - multiplier * *y);
        }
        Ok(())
    }
}
