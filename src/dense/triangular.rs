//! Small triangular matrices: LU, and substitution.

use super::{MatMut, MatRef, Reborrow, ReborrowMut, Scalar, matrix, subtract_product};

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
        let row_of =
            |permuted: bool, i: usize| if permuted && self.pivoted { order[i] as usize } else { i };
        for (i, row) in scratch[..n * width].chunks_exact_mut(width).enumerate() {
            row.iter_mut()
                .zip(x.rb().row(row_of(self.lower, i)).iter())
                .for_each(|(to, from)| *to = *from);
        }
        for step in 0..n {
            let (i, first_known) = if self.lower { (step, 0) } else { (n - 1 - step, n - step) };
            let (before, rest) = scratch.split_at_mut(i * width);
            let (row, after) = rest.split_at_mut(width);
            let known = matrix(if self.lower { before } else { after }, width, step);
            let weights = packed.submatrix(i, first_known, 1, step).transpose();
            subtract_product(row, known, weights);
            let inverse = if self.pivoted { T::from(1.0) } else { packed[(i, i)].reciprocal() };
            for (to, solved) in x.rb_mut().row_mut(row_of(!self.lower, i)).iter_mut().zip(row) {
                *solved = *solved * inverse;
                *to = *solved;
            }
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
