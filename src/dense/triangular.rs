//! Small triangular matrices: LU, and substitution.

use super::substitution::solve_columns;
use super::{MatMut, MatRef, Reborrow, ReborrowMut, Scalar, copy, matrix, matrix_mut};

/// Which triangle of a square matrix is meant.
#[derive(Clone, Copy)]
pub(crate) struct TriangleKind {
    pub(crate) lower: bool,
    /// The diagonal is one, and the rows of the lower triangle are permuted: it stands for `P·L`,
    /// and its transpose for `Lᵀ·Pᵀ`.
    pub(crate) pivoted: bool,
}

impl TriangleKind {
    pub(crate) fn transpose(self) -> Self {
        Self { lower: !self.lower, ..self }
    }

    /// Writes the matrix that a triangle stands for. Row `i` of L is row `order[i]` of `P·L`.
    pub(crate) fn expand<T: Scalar>(self, packed: MatRef<T>, order: &[u32], mut full: MatMut<T>) {
        if !self.lower {
            return self.transpose().expand(packed.transpose(), order, full.transpose_mut());
        }
        for j in 0..packed.ncols() {
            for i in 0..packed.nrows() {
                let entry = if i == j && self.pivoted {
                    T::from(1.0)
                } else if i >= j {
                    packed[(i, j)]
                } else {
                    T::default()
                };
                full[(if self.pivoted { order[i] as usize } else { i }, j)] = entry;
            }
        }
    }

    /// `X = T⁻¹X`. `scratch` has the size of `X`.
    pub(crate) fn solve<T: Scalar>(
        self,
        packed: MatRef<T>,
        order: &[u32],
        mut x: MatMut<T>,
        scratch: &mut [T],
    ) {
        if x.col_stride() == 1 && !self.pivoted {
            return self.solve_transposed(packed, x.transpose_mut());
        }
        // A copy with contiguous rows lets each step work on all right-hand sides at once.
        let (n, width) = x.shape();
        let rows = &mut scratch[..n * width];
        if self.lower && self.pivoted {
            for (row, &from) in rows.chunks_exact_mut(width).zip(order) {
                copy(matrix_mut(row, width, 1), x.rb().subrows(from as usize, 1).transpose());
            }
        } else {
            copy(matrix_mut(rows, width, n), x.rb().transpose());
        }
        self.solve_transposed(packed, matrix_mut(rows, width, n));
        if !self.lower && self.pivoted {
            for (row, &to) in rows.chunks_exact(width).zip(order) {
                copy(x.rb_mut().subrows_mut(to as usize, 1).transpose_mut(), matrix(row, width, 1));
            }
        } else {
            copy(x.transpose_mut(), matrix(rows, width, n));
        }
    }

    /// `X = X·T⁻ᵀ`, without the permutation. An upper triangle is a lower one read backwards.
    fn solve_transposed<T: Scalar>(self, packed: MatRef<T>, x: MatMut<T>) {
        if self.lower {
            solve_columns(x, packed, self.pivoted);
        } else {
            solve_columns(x.reverse_cols_mut(), packed.reverse_rows_and_cols(), self.pivoted);
        }
    }
}

/// `A = P·L·U` in place, with row pivoting. Returns the column of the first pivot that is no larger
/// than `negligible`, if there is one.
pub(crate) fn factor_lu<T: Scalar>(
    a: &mut [T],
    order: &mut [u32],
    negligible: f64,
) -> Option<usize> {
    let n = order.len();
    for k in 0..n {
        let pivot =
            (k..n).max_by(|&i, &j| a[k * n + i].modulus().total_cmp(&a[k * n + j].modulus()))?;
        if a[k * n + pivot].modulus() <= negligible {
            return Some(k);
        }
        order.swap(k, pivot);
        a.chunks_exact_mut(n).for_each(|column| column.swap(k, pivot));
        let (column, later) = a[k * n..].split_at_mut(n);
        let inverse = column[k].reciprocal();
        T::scale(&mut column[k + 1..], inverse);
        for other in later.chunks_exact_mut(n) {
            let factor = -other[k];
            T::add_scaled(&mut other[k + 1..], factor, &column[k + 1..]);
        }
    }
    None
}
