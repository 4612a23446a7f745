//! An owned column-major matrix, and its pseudoinverse.

use super::{Pace, check_result};
use crate::arena::{Arena, Buffer};
use crate::dense::{self, MatRef, Svd, Target, thin_svd, vector};
use crate::hmatrix::check_tolerance;
use crate::{Context, Result, Stage};

pub(crate) struct Matrix {
    pub(crate) rows: usize,
    pub(crate) columns: usize,
    pub(crate) values: Buffer<f64>,
}

impl Matrix {
    pub(crate) fn zeros(arena: &Arena, rows: usize, columns: usize) -> Result<Self> {
        Ok(Self { rows, columns, values: Buffer::zeros(arena, rows.saturating_mul(columns))? })
    }

    pub(crate) fn from_fn(
        arena: &Arena,
        rows: usize,
        columns: usize,
        entry: impl Fn(usize, usize) -> f64,
    ) -> Result<Self> {
        let mut matrix = Self::zeros(arena, rows, columns)?;
        for (j, column) in matrix.values.chunks_exact_mut(rows).enumerate() {
            column.iter_mut().enumerate().for_each(|(i, place)| *place = entry(i, j));
        }
        Ok(matrix)
    }

    pub(crate) fn copy_of(arena: &Arena, a: MatRef<f64>) -> Result<Self> {
        Self::from_fn(arena, a.nrows(), a.ncols(), |i, j| a[(i, j)])
    }

    pub(crate) fn product(context: &Context, a: MatRef<f64>, b: MatRef<f64>) -> Result<Self> {
        let mut c = Self::zeros(context.arena(), a.nrows(), b.ncols())?;
        let mut pace = Pace::new(context, c.values.len() as f64 * a.ncols() as f64);
        pace.product(dense::matrix_mut(&mut c.values, c.rows, c.columns), Target::Replace, a, b)?;
        Ok(c)
    }

    /// `leftᵀ·self·right`.
    pub(crate) fn between(&self, context: &Context, left: &Self, right: &Self) -> Result<Self> {
        let image = Self::product(context, self.view(), right.view())?;
        Self::product(context, left.view().transpose(), image.view())
    }

    /// The Moore-Penrose inverse. Singular values up to `tolerance` times the largest count as
    /// zero, and so do those at the level of rounding.
    pub(crate) fn pinv(context: &Context, a: MatRef<f64>, tolerance: f64) -> Result<Self> {
        Ok(Self::pinv_and_condition(context, a, tolerance)?.0)
    }

    /// Also the ratio of the largest singular value to the smallest that counts.
    pub(crate) fn pinv_and_condition(
        context: &Context,
        a: MatRef<f64>,
        tolerance: f64,
    ) -> Result<(Self, f64)> {
        check_tolerance(tolerance)?;
        context.report(Stage::Factorisation, 0.0)?;
        let (m, n) = (a.nrows(), a.ncols());
        let Svd { u, values, mut v } = thin_svd(context.arena(), a)?;
        context.report(Stage::Factorisation, 1.0)?;
        let cut = values[0] * tolerance.max(m.max(n).max(8) as f64 * f64::EPSILON);
        let rank = values.iter().take_while(|&&value| value > cut).count();
        for (column, value) in v.chunks_exact_mut(n).zip(&values[..rank]) {
            vector::scale(column, 1.0 / value);
        }
        let (v, u) = (dense::matrix(&v, n, rank), dense::matrix(&u, m, rank));
        let inverse = Self::product(context, v, u.transpose())?;
        check_result(&inverse.values)?;
        Ok((inverse, values[..rank].last().map_or(1.0, |least| values[0] / least)))
    }

    pub(crate) fn transposed(&self) -> Result<Self> {
        Self::copy_of(self.values.arena(), self.view().transpose())
    }

    #[inline]
    pub(crate) fn view(&self) -> MatRef<'_, f64> {
        dense::matrix(&self.values, self.rows, self.columns)
    }

    #[inline]
    pub(crate) fn at(&self, row: usize, column: usize) -> f64 {
        self.values[row + self.rows * column]
    }

    pub(crate) fn column(&self, index: usize) -> &[f64] {
        &self.values[index * self.rows..][..self.rows]
    }
}
