//! The left singular vectors of an unfolding.
//!
//! Householder reflections reduce the unfolding to a square triangle, whose SVD is then small.
//! Unlike a Gram matrix this keeps the small singular values, and unlike the reduction inside
//! faer's SVD it can be cancelled.

use super::{Fibres, Matrix};
use crate::arena::Buffer;
use crate::context::Meter;
use crate::dense::{Svd, thin_svd, vector};
use crate::{Context, Result, Stage};

/// How many fibres join the triangle at once.
const BLOCK: usize = 128;

/// At least `least` orthonormal vectors, and the singular values of `unit` times the unfolding.
pub(super) fn singular_vectors(
    context: &Context,
    (values, unit): (&[f64], f64),
    fibres: Fibres,
    least: usize,
) -> Result<(Matrix, Buffer<f64>)> {
    let (arena, size, count) = (context.arena(), fibres.size, fibres.count());
    let entry = |row, column| unit * values[fibres.offset(row, column)];
    if size <= count {
        // The transposed unfolding passes by in blocks, each stacked below the triangle so far.
        let mut stack = Matrix::zeros(arena, size + BLOCK, size)?;
        let mut heads = Buffer::zeros(arena, size)?;
        let mut meter = context.meter(Stage::Factorisation, (size * count.div_ceil(BLOCK)) as f64);
        for first in (0..count).step_by(BLOCK) {
            for (row, column) in stack.values.chunks_exact_mut(size + BLOCK).enumerate() {
                for (at, place) in (first..).zip(&mut column[size..]) {
                    *place = if at < count { entry(row, at) } else { 0.0 };
                }
            }
            triangularise(&mut stack, &mut heads, |_| size, &mut meter)?;
        }
        let Svd { values, v, .. } = thin_svd(arena, stack.view().subrows(0, size))?;
        return Ok((Matrix { rows: size, columns: size, values: v }, values));
    }

    let mut tall = Matrix::from_fn(arena, size, count, entry)?;
    let (mut heads, columns) = (Buffer::zeros(arena, count)?, count.max(least));
    let mut meter = context.meter(Stage::Factorisation, (count + columns) as f64);
    triangularise(&mut tall, &mut heads, |j| j + 1, &mut meter)?;
    let upper = |i, j| if i <= j { tall.at(i, j) } else { 0.0 };
    let svd = thin_svd(arena, Matrix::from_fn(arena, count, count, upper)?.view())?;
    let start = |i: usize, j: usize| match i.max(j) < count {
        true => svd.u[i + count * j],
        false => f64::from(u8::from(i == j)),
    };
    let mut vectors = Matrix::from_fn(arena, size, columns, start)?;
    for column in vectors.values.chunks_exact_mut(size) {
        (0..count).rev().for_each(|j| reflect(column, (j, heads[j]), &tall.column(j)[j + 1..]));
        meter.advance(1.0)?;
    }
    Ok((vectors, svd.values))
}

/// Clears each column `j` from row `tail(j)` on against its diagonal entry. The reflection's vector
/// takes the place of the cleared entries, apart from its entry in row `j`, which goes to `heads`.
fn triangularise(
    a: &mut Matrix,
    heads: &mut [f64],
    tail: impl Fn(usize) -> usize,
    meter: &mut Meter,
) -> Result<()> {
    for (j, head) in heads.iter_mut().enumerate() {
        let (column, later) = a.values[j * a.rows..].split_at_mut(a.rows);
        let (upper, tail) = column.split_at_mut(tail(j));
        let (diagonal, squares) = (upper[j], vector::dot(tail, tail));
        // The largest entry of the tensor is near one, so this is far below rounding.
        if squares < 1e-200 {
            *head = 0.0;
            tail.fill(0.0);
        } else {
            let norm = libm::sqrt(diagonal * diagonal + squares).copysign(diagonal);
            let scale = 1.0 / libm::sqrt(norm * (norm + diagonal));
            (*head, upper[j]) = ((norm + diagonal) * scale, -norm);
            vector::scale(tail, scale);
            later.chunks_exact_mut(a.rows).for_each(|column| reflect(column, (j, *head), tail));
        }
        meter.advance(1.0)?;
    }
    Ok(())
}

/// `x −= v·vᵀx`, for the vector `v` that has `head` in `row` and ends in `tail`.
fn reflect(x: &mut [f64], (row, head): (usize, f64), tail: &[f64]) {
    let (upper, lower) = x.split_at_mut(x.len() - tail.len());
    let part = head * upper[row] + vector::dot(tail, lower);
    upper[row] -= part * head;
    vector::add_scaled(lower, -part, tail);
}
