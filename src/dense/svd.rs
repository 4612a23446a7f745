//! The singular value decomposition of a small matrix, by faer.

use super::faer_call::with_scratch;
use super::{MatRef, matrix, matrix_mut, vector};
use crate::Result;
use crate::arena::{Arena, Buffer};
use faer::Par;
use faer::diag::DiagMut;
use faer::linalg::svd::{self, ComputeSvdVectors::Thin};

/// `A = U·diag(values)·Vᵀ` with `min(m, n)` terms, largest first. Both factors are column-major.
pub struct Svd<T> {
    pub(crate) u: Buffer<T>,
    pub(crate) values: Buffer<f64>,
    pub(crate) v: Buffer<T>,
}

pub(crate) fn thin_svd(arena: &Arena, a: MatRef<f64>) -> Result<Svd<f64>> {
    let (m, n, k) = (a.nrows(), a.ncols(), a.nrows().min(a.ncols()));
    let mut scaled = Buffer::zeros(arena, m * n)?;
    matrix_mut(&mut scaled, m, n).copy_from(a);
    ensure!(scaled.iter().all(|entry| entry.is_finite()), InvalidInput, "the result overflows");
    let scale = vector::normaliser(vector::max_abs(&scaled));
    vector::scale(&mut scaled, scale);

    let (mut u, mut v) = (Buffer::zeros(arena, m * k)?, Buffer::zeros(arena, n * k)?);
    let mut values = Buffer::zeros(arena, k)?;
    let need = svd::svd_scratch::<f64>(m, n, Thin, Thin, Par::Seq, <_>::default());
    with_scratch(arena, (m, n), need, |scratch| {
        let (u, v) = (Some(matrix_mut(&mut u, m, k)), Some(matrix_mut(&mut v, n, k)));
        let values = DiagMut::from_slice_mut(&mut values);
        svd::svd(matrix(&scaled, m, n), values, u, v, Par::Seq, scratch, <_>::default())
    })?
    .map_err(|_| error!(NoConvergence, "the SVD of a {m}×{n} matrix did not converge"))?;
    vector::scale(&mut values, 1.0 / scale);
    Ok(Svd { u, values, v })
}
