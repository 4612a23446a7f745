//! Pseudoinverses through the HOSVD of the operator tensor, which is never formed.
//!
//! With the factors U of the output modes and V of the input modes, `A = (U⊗U)·G·(V⊗V)ᵀ` and
//! `A⁺ = (V⊗V)·G⁺·(U⊗U)ᵀ`. The core G is separable like A, with `UᵀMV` and `UᵀTV` on each axis.

use super::blocks::indices;
use super::inverse::{Core, Pseudoinverse};
use super::separable::{Axes, Axis, Separable, is_symmetric};
use crate::arena::Buffer;
use crate::dense::{matrix, norm, thin_svd, vector};
use crate::tensor::{Matrix, check_result};
use crate::{Context, Result};

/// A `rank` of 0 keeps the whole core.
pub(super) fn invert(
    context: &Context,
    operator: &Separable,
    rank: usize,
    only_diagonal: bool,
) -> Result<Pseudoinverse> {
    let (mut analysis, mut synthesis, mut pairs) = (Axes::new(), Axes::new(), Axes::new());
    for (index, Axis { mass, term, .. }) in operator.axes.iter().enumerate() {
        let rank = if rank == 0 { mass.rows } else { rank };
        let left = factor(context, operator, index, false, rank)?;
        // Among equal singular values the vectors are arbitrary, and the diagonal needs them
        // paired.
        let transposed = !(is_symmetric(mass) && is_symmetric(term));
        let right = factor(context, operator, index, transposed, rank)?;
        pairs.push([mass.between(context, &left, &right)?, term.between(context, &left, &right)?]);
        analysis.push(left.transposed()?);
        synthesis.push(right);
    }
    let sizes = pairs.iter().map(|[mass, _]| mass.rows);
    let entry = |row, column| {
        let (i, j) = (indices(row, sizes.clone()), indices(column, sizes.clone()));
        let (mut masses, mut sum) = (1.0, 0.0);
        for (axis, [mass, term]) in pairs.iter().enumerate() {
            let (mass, term) = (mass.at(i[axis], j[axis]), term.at(i[axis], j[axis]));
            (masses, sum) = (masses * mass, sum * mass + masses * term);
        }
        sum
    };
    let (arena, size) = (context.arena(), sizes.clone().product());
    let (core, condition) = if only_diagonal {
        let mut diagonal = Buffer::collect(arena, (0..size).map(|at| entry(at, at)))?;
        check_result(&diagonal)?;
        let largest = vector::max_abs(&diagonal);
        let cut = size.max(8) as f64 * f64::EPSILON * largest;
        diagonal.iter_mut().for_each(|d| *d = if d.abs() > cut { 1.0 / *d } else { 0.0 });
        check_result(&diagonal)?;
        let condition = largest * vector::max_abs(&diagonal);
        (Core::Diagonal(diagonal, None), condition)
    } else {
        let core = Matrix::from_fn(arena, size, size, entry)?;
        let (inverse, condition) = Matrix::pinv_and_condition(context, core.view(), 0.0)?;
        (Core::Dense(inverse), condition)
    };
    Ok(Pseudoinverse { analysis, core, synthesis, error: f64::EPSILON * condition })
}

/// The leading left singular vectors of the unfolding along an axis's output or input mode.
///
/// Seen from that axis, `A = T⊗P + M⊗R`, where P is the product of the other masses. Splitting R
/// into `shift·P` and a rest of norm `spread·‖P‖` that is orthogonal to P leaves the unfolding with
/// the left singular vectors of the small matrix `[T + shift·M, spread·M]`.
fn factor(
    context: &Context,
    operator: &Separable,
    axis: usize,
    transposed: bool,
    rank: usize,
) -> Result<Matrix> {
    let (arena, mut shift, mut spread) = (context.arena(), 0.0, 0.0);
    for (_, Axis { mass, term, .. }) in operator.axes.iter().enumerate().filter(|a| a.0 != axis) {
        let length = norm(&mass.values);
        let unit = Buffer::collect(arena, mass.values.iter().map(|entry| entry / length))?;
        let mut rest = Buffer::from_slice(arena, &term.values)?;
        let along = vector::dot(&unit, &rest);
        vector::add_scaled(&mut rest, -along, &unit);
        shift += along / length;
        spread = libm::hypot(spread, norm(&rest) / length);
    }
    let Axis { mass, term, .. } = &operator.axes[axis];
    let n = mass.rows;
    let small = Matrix::from_fn(arena, n, 2 * n, |row, column| {
        let (i, j) = if transposed { (column % n, row) } else { (row, column % n) };
        if column < n { term.at(i, j) + shift * mass.at(i, j) } else { spread * mass.at(i, j) }
    })?;
    Matrix::copy_of(arena, matrix(&thin_svd(arena, small.view())?.u, n, rank))
}
