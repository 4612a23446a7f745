//! The product of a block with dense vectors.

use super::{Block, Content};
use crate::dense::{MatMut, MatRef, Reborrow, ReborrowMut, Scalar, Target, matrix_mut};

impl<T: Scalar> Block<'_, T> {
    /// `Y += α·B·X`. `scratch` holds the largest rank times the columns of `X`.
    pub(crate) fn apply(self, alpha: T, x: MatRef<T>, mut y: MatMut<T>, scratch: &mut [T]) {
        match self.content() {
            Content::Zero => {}
            Content::Dense(a) => T::product(y, Target::Add, alpha, a, x),
            Content::LowRank { u, v } => {
                // The kernel wants vectors along the contiguous direction of both `X` and `VᵀX`.
                let mut inner = if x.row_stride() == 1 {
                    matrix_mut(scratch, v.ncols(), x.ncols())
                } else {
                    matrix_mut(scratch, x.ncols(), v.ncols()).transpose_mut()
                };
                T::product(inner.rb_mut(), Target::Replace, T::from(1.0), v.transpose(), x);
                T::product(y, Target::Add, alpha, u, inner.rb());
            }
            Content::Split => {
                for child in self.children() {
                    let (rows, columns) = (child.rows(), child.columns());
                    let x = x.subrows(columns.start - self.columns().start, columns.len());
                    let y = y.rb_mut().subrows_mut(rows.start - self.rows().start, rows.len());
                    child.apply(alpha, x, y, scratch);
                }
            }
        }
    }
}
