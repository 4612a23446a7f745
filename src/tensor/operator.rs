//! Tensors of even order as linear maps, from the second half of their indices to the first.

use super::{Matrix, Tensor, check_result};
use crate::dense::{self, MatRef, norm, vector};
use crate::hmatrix::relative;
use crate::{Context, Result};

impl Tensor {
    /// The product of two operator tensors: the second half of this one's indices is summed against
    /// the first half of `other`'s.
    pub fn compose(&self, other: &Self) -> Result<Self> {
        let ([output, input], [other_output, other_input]) = (self.halves()?, other.halves()?);
        ensure!(
            input == other_output,
            InvalidInput,
            "the first operator takes the shape {input:?}, but the second gives {other_output:?}"
        );
        let product = Matrix::product(self.context(), self.as_map(), other.as_map())?;
        Self::adopt(self.context(), output.iter().chain(other_input).copied(), product.values)
    }

    /// The Moore-Penrose inverse of an operator tensor, by a dense SVD. Singular values up to
    /// `tolerance` times the largest count as zero; 0 drops only those at the level of rounding.
    pub fn pinv(&self, tolerance: f64) -> Result<Self> {
        let [output, input] = self.halves()?;
        let inverse = Matrix::pinv(self.context(), self.as_map(), tolerance)?;
        Self::adopt(self.context(), input.iter().chain(output).copied(), inverse.values)
    }

    /// How far `inverse`, X, is from the Moore-Penrose inverse of this operator tensor A:
    /// `‖AXA − A‖/‖A‖`, `‖XAX − X‖/‖X‖`, `‖(AX)ᵀ − AX‖/‖AX‖` and `‖(XA)ᵀ − XA‖/‖XA‖` in the
    /// Frobenius norm, with 0/0 as 0.
    pub fn penrose_residuals(&self, inverse: &Self) -> Result<[f64; 4]> {
        let ([output, input], found) = (self.halves()?, inverse.halves()?);
        ensure!(
            found == [input, output],
            InvalidInput,
            "an inverse must map the shape {output:?} to {input:?}, but has the shape {:?}",
            inverse.shape()
        );
        penrose_residuals(self.context(), self.values(), inverse.values(), self.as_map().nrows())
    }

    fn halves(&self) -> Result<[&[usize]; 2]> {
        let order = self.shape().len();
        ensure!(
            order.is_multiple_of(2),
            InvalidInput,
            "an operator tensor has an even order, not {order}"
        );
        Ok(self.shape().split_at(order / 2).into())
    }

    fn as_map(&self) -> MatRef<'_, f64> {
        let rows = self.shape()[..self.shape().len() / 2].iter().product();
        dense::matrix(self.values(), rows, self.values().len() / rows)
    }
}

/// As [`Tensor::penrose_residuals`], for a matrix `a` of `rows` rows.
pub(crate) fn penrose_residuals(
    context: &Context,
    a: &[f64],
    x: &[f64],
    rows: usize,
) -> Result<[f64; 4]> {
    let [first, third] = projector_residuals(context, a, x, rows)?;
    let [second, fourth] = projector_residuals(context, x, a, a.len() / rows)?;
    Ok([first, second, third, fourth])
}

/// How far `AX` is from keeping `A`, and from being symmetric.
fn projector_residuals(context: &Context, a: &[f64], x: &[f64], rows: usize) -> Result<[f64; 2]> {
    let columns = a.len() / rows;
    let (left, right) = (dense::matrix(a, rows, columns), dense::matrix(x, columns, rows));
    let projector = Matrix::product(context, left, right)?;
    let relative_gap = |mut found: Matrix, exact: &[f64]| {
        vector::add_scaled(&mut found.values, -1.0, exact);
        check_result(&found.values)?;
        Ok(relative(norm(&found.values), norm(exact)))
    };
    let kept = relative_gap(Matrix::product(context, projector.view(), left)?, a)?;
    Ok([kept, relative_gap(projector.transposed()?, &projector.values)?])
}
