//! Blocks against dense matrices.

use super::{Block, BlockValues};
use crate::Result;
use crate::arena::Buffer;
use crate::dense::{MatMut, MatRef, Reborrow, ReborrowMut, Scalar, Target, matrix_mut};

/// With rows of this many bytes, packing a leaf costs less than turning the vectors.
const LONG_ROW: usize = 384;

impl<T: Scalar> Block<'_, T> {
    /// `Y += α·B·X`. `scratch` holds the largest rank times the columns of `X`.
    pub(crate) fn apply(self, alpha: T, x: MatRef<T>, mut y: MatMut<T>, scratch: &mut [T]) {
        if self.is_narrow() {
            return self.stored().apply(self.transposed, alpha, x, y, scratch);
        }
        match self.content() {
            BlockValues::Zero => {}
            BlockValues::Dense(a) => T::product(y, Target::Add, alpha, a, x),
            BlockValues::LowRank { u, v } => {
                // The kernel wants vectors along the contiguous direction of both `X` and `VᵀX`.
                let mut inner = if x.row_stride() == 1 {
                    matrix_mut(scratch, v.ncols(), x.ncols())
                } else {
                    matrix_mut(scratch, x.ncols(), v.ncols()).transpose_mut()
                };
                T::product(inner.rb_mut(), Target::Replace, T::from(1.0), v.transpose(), x);
                T::product(y, Target::Add, alpha, u, inner.rb());
            }
            BlockValues::Split => {
                for child in self.children() {
                    let y = y.rb_mut().get_mut(child.rows_in(self), ..);
                    child.apply(alpha, x.get(child.columns_in(self), ..), y, scratch);
                }
            }
        }
    }

    /// As `apply`, with scratch that grows as needed.
    pub(crate) fn apply_growing(
        self,
        alpha: T,
        x: MatRef<T>,
        y: MatMut<T>,
        scratch: &mut Buffer<T>,
    ) -> Result<()> {
        self.add_product(alpha, x, (y, false), scratch)
    }

    /// Appends the columns of `α·B·X`.
    pub(super) fn append_product(
        self,
        alpha: T,
        x: MatRef<T>,
        to: &mut Buffer<T>,
        scratch: &mut Buffer<T>,
    ) -> Result<()> {
        let (start, m) = (to.len(), self.rows().len());
        to.resize(start + m * x.ncols(), T::default())?;
        self.add_product(alpha, x, (matrix_mut(&mut to[start..], m, x.ncols()), true), scratch)
    }

    fn add_product(
        self,
        alpha: T,
        x: MatRef<T>,
        (mut y, is_zero): (MatMut<T>, bool),
        scratch: &mut Buffer<T>,
    ) -> Result<()> {
        let ((n, width), m) = (x.shape(), y.nrows());
        let inner = width * self.rank().unwrap_or(self.blocks.max_rank());
        if self.is_leaf() || x.row_stride() != 1 || width * size_of::<T>() >= LONG_ROW {
            self.apply(alpha, x, y, scratch.scratch(inner)?);
            return Ok(());
        }
        // With contiguous rows, no leaf has to be packed, whichever way it is turned.
        let (rows, rest) = scratch.scratch((m + n) * width + inner)?.split_at_mut((m + n) * width);
        if is_zero {
            rows[n * width..].fill(T::default());
        }
        let (mut from, mut to) = matrix_mut(rows, width, n + m).transpose_mut().split_at_row_mut(n);
        crate::dense::copy(from.rb_mut(), x);
        if !is_zero {
            crate::dense::copy(to.rb_mut(), y.rb());
        }
        self.apply(alpha, from.rb(), to.rb_mut(), rest);
        crate::dense::copy(y.rb_mut(), to.rb());
        Ok(())
    }

    /// `Y += α·B`.
    pub(crate) fn add_to(self, alpha: T, mut y: MatMut<T>) {
        if self.is_narrow() {
            return self
                .stored()
                .add_to(alpha, if self.transposed { y.transpose_mut() } else { y });
        }
        let BlockValues::Split = self.content() else { return self.content().add_to(alpha, y) };
        for child in self.children() {
            child.add_to(alpha, y.rb_mut().get_mut(child.rows_in(self), child.columns_in(self)));
        }
    }
}
