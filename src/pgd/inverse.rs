//! The inverse of a positive definite matrix on one axis.

use super::rows;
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
        let mut inverse_pivot = 0.0;
        let steps = (0..matrix.size()).map(|row| {
            let beside = subdiagonal(matrix, row);
            let multiplier = beside * inverse_pivot;
            inverse_pivot = 1.0 / (matrix.diagonal(row) - multiplier * beside);
            (multiplier, inverse_pivot)
        });
        Ok(Self::Tridiagonal(Buffer::collect(matrix.arena(), steps)?))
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
