//! Vectors on one axis, stored node by node: `width` values for the first node, and so on. Banded
//! work then runs along all the vectors at once.

use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::dense::vector::{max_abs, normaliser};
use crate::dense::{MatRef, Target, matrix_mut, product};
use crate::sparse::Sparse;

#[inline]
pub(super) fn add_scaled(y: &mut [f64], alpha: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += alpha * x);
}

/// `y += scale·a∘b`.
#[inline]
pub(super) fn add_entrywise(y: &mut [f64], scale: f64, a: &[f64], b: &[f64]) {
    y.iter_mut().zip(a).zip(b).for_each(|((y, a), b)| *y += scale * a * b);
}

/// Applies each matrix to all vectors. A node of `y` holds the results one matrix after the other.
pub(super) fn multiply_into(matrices: &[Sparse], x: &[f64], width: usize, y: &mut [f64]) {
    match width {
        0 => {}
        // A new term is a single vector, for which loops over the width are all overhead.
        1 => multiply_wide(matrices, x, 1, y),
        2 => multiply_wide(matrices, x, 2, y),
        _ => multiply_wide(matrices, x, width, y),
    }
}

#[inline(always)]
fn multiply_wide(matrices: &[Sparse], x: &[f64], width: usize, y: &mut [f64]) {
    let node = |index: usize| &x[index * width..][..width];
    for (row, results) in y.chunks_exact_mut(matrices.len() * width).enumerate() {
        for (matrix, y) in matrices.iter().zip(results.chunks_exact_mut(width)) {
            let mut entries = matrix.row(row);
            // One pass serves a row of a tridiagonal matrix.
            let [(i, a), (j, b), (k, c)] = [(); 3].map(|()| entries.next().unwrap_or((row, 0.0)));
            let values = y.iter_mut().zip(node(i)).zip(node(j)).zip(node(k));
            if (a + c) + b == 0.0 {
                // Differences keep a constant in the null space of a stiffness matrix. On a thin
                // axis, rounding would give it more energy than the other axes do.
                values.for_each(|(((y, p), q), r)| *y = a * (p - q) + c * (r - q));
            } else {
                values.for_each(|(((y, p), q), r)| *y = a * p + b * q + c * r);
            }
            entries.for_each(|(column, entry)| add_scaled(y, entry, node(column)));
        }
    }
}

pub(super) fn multiply(matrix: &Sparse, x: &[f64]) -> Result<Buffer<f64>> {
    let mut y = Buffer::zeros(matrix.arena(), x.len())?;
    multiply_into(core::slice::from_ref(matrix), x, x.len() / matrix.size(), &mut y);
    Ok(y)
}

/// Scales each vector to norm one in `mass`, and writes the old norms. Zero stays zero.
pub(super) fn normalise(mass: &Sparse, x: &mut [f64], norms: &mut [f64], work: &mut [f64]) {
    let (width, unit) = (norms.len(), normaliser(max_abs(x)));
    x.iter_mut().for_each(|x| *x *= unit);
    multiply_into(core::slice::from_ref(mass), x, width, work);
    norms.fill(0.0);
    for (x, weighted) in x.chunks_exact(width).zip(work.chunks_exact(width)) {
        norms.iter_mut().zip(x).zip(weighted).for_each(|((sum, x), y)| *sum += x * y);
    }
    for (norm, inverse) in norms.iter_mut().zip(work.iter_mut()) {
        let root = libm::sqrt(*norm);
        (*norm, *inverse) = (root / unit, if root > 0.0 { 1.0 / root } else { 0.0 });
    }
    for x in x.chunks_exact_mut(width) {
        x.iter_mut().zip(&*work).for_each(|(x, inverse)| *x *= inverse);
    }
}

pub(super) fn clear_fixed(x: &mut [f64], fixed: &[bool]) {
    let width = x.len() / fixed.len();
    for node in (0..fixed.len()).filter(|&node| fixed[node]) {
        x[node * width..][..width].fill(0.0);
    }
}

/// One of the vectors.
pub(super) fn vector(x: &[f64], width: usize, index: usize) -> impl Iterator<Item = f64> + Clone {
    x.iter().skip(index).step_by(width).copied()
}

pub(super) fn set_vector(x: &mut [f64], width: usize, index: usize, values: &[f64]) {
    x.iter_mut().skip(index).step_by(width).zip(values).for_each(|(to, from)| *to = *from);
}

/// A product of dense matrices, by columns.
pub(super) fn times(arena: &Arena, a: MatRef<f64>, b: MatRef<f64>) -> Result<Buffer<f64>> {
    let mut c = Buffer::zeros(arena, a.nrows() * b.ncols())?;
    product(matrix_mut(&mut c, a.nrows(), b.ncols()), Target::Replace, 1.0, a, b);
    Ok(c)
}
