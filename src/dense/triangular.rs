//! Small triangular matrices: LU, and substitution.

use super::{
    MatMut, MatRef, Reborrow, ReborrowMut, Scalar, copy, matrix, matrix_mut, subtract_product,
};
use core::ops::Range;

/// Substitution takes so many rows at once, to get all that the earlier rows give them from one product.
const PANEL: usize = 8;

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
        // Subtracts from some rows what the solved rows `known` give them.
        let eliminate = |rows: &mut [T], own: Range<usize>, known: Range<usize>| {
            let (before, rest) = rows.split_at_mut(own.start * width);
            let (target, after) = rest.split_at_mut(own.len() * width);
            let solved = if self.lower { &before[known.start * width..] } else { &*after };
            if !known.is_empty() {
                let solved = matrix(solved, width, known.len());
                subtract_product(target, solved, packed.get(own, known).transpose());
            }
        };
        for done in (0..n).step_by(PANEL) {
            let count = PANEL.min(n - done);
            let panel = if self.lower { done..done + count } else { n - done - count..n - done };
            eliminate(rows, panel.clone(), if self.lower { 0..done } else { panel.end..n });
            for step in 0..count {
                let i = if self.lower { panel.start + step } else { panel.end - 1 - step };
                eliminate(
                    rows,
                    i..i + 1,
                    if self.lower { panel.start..i } else { i + 1..panel.end },
                );
                if !self.pivoted {
                    let inverse = packed[(i, i)].reciprocal();
                    rows[i * width..][..width]
                        .iter_mut()
                        .for_each(|entry| *entry = *entry * inverse);
                }
            }
        }
        if !self.lower && self.pivoted {
            for (row, &to) in rows.chunks_exact(width).zip(order) {
                copy(x.rb_mut().subrows_mut(to as usize, 1).transpose_mut(), matrix(row, width, 1));
            }
        } else {
            copy(x.transpose_mut(), matrix(rows, width, n));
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
