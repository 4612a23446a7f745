//! Checks of a spectral decomposition, to working precision.

use super::{MatRef, Target, matrix_mut, product, vector};
use crate::Result;
use crate::arena::{Arena, Buffer};

/// The columns that are checked at once.
const STRIP: usize = 64;

/// Whether `A·from = to·diag(values)`. What passes is below what a pseudoinverse takes for zero.
pub(super) fn maps_columns(
    arena: &Arena,
    a: MatRef<f64>,
    from: MatRef<f64>,
    to: MatRef<f64>,
    values: &[f64],
) -> Result<bool> {
    let allowed = 0.5 * a.nrows() as f64 * f64::EPSILON * vector::max_abs(values);
    all_columns(arena, a, from, |j, image| {
        image.iter_mut().zip(to.col(j).iter()).for_each(|(image, to)| *image -= values[j] * to);
        libm::sqrt(vector::dot(image, image)) <= allowed
    })
}

pub(super) fn has_orthonormal_columns(arena: &Arena, q: MatRef<f64>) -> Result<bool> {
    all_columns(arena, q.transpose(), q, |j, products| {
        products[j] -= 1.0;
        libm::sqrt(vector::dot(products, products)) <= q.nrows() as f64 * f64::EPSILON
    })
}

/// Whether each column of `A·B` passes a test.
fn all_columns(
    arena: &Arena,
    a: MatRef<f64>,
    b: MatRef<f64>,
    passes: impl Fn(usize, &mut [f64]) -> bool,
) -> Result<bool> {
    let rows = a.nrows();
    let mut strip = Buffer::zeros(arena, rows * STRIP)?;
    Ok((0..b.ncols()).step_by(STRIP).all(|first| {
        let width = STRIP.min(b.ncols() - first);
        let image = matrix_mut(&mut strip, rows, width);
        product(image, Target::Replace, 1.0, a, b.subcols(first, width));
        (first..first + width)
            .zip(strip.chunks_exact_mut(rows))
            .all(|(j, column)| passes(j, column))
    }))
}
