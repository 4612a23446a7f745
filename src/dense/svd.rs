//! The singular value decomposition of a small matrix, by faer.

use super::faer_call::with_scratch;
use super::verify::{has_orthonormal_columns, maps_columns};
use super::{MatRef, matrix, matrix_mut, vector};
use crate::Result;
use crate::arena::{Arena, Buffer};
use faer::diag::DiagMut;
use faer::linalg::svd::{self, ComputeSvdVectors::Thin, SvdParams};
use faer::{Auto, Par};

/// From this size on, divide and conquer is faster than the QR iteration.
const DIVIDE_FROM: usize = 128;

/// `A = U·diag(values)·Vᵀ` with `min(m, n)` terms, largest first. Both factors are column-major.
#[allow(missing_debug_implementations, reason = "no caller can name it")]
pub struct Svd<T> {
    pub(crate) u: Buffer<T>,
    pub(crate) values: Buffer<f64>,
    pub(crate) v: Buffer<T>,
}

pub(crate) fn thin_svd(arena: &Arena, a: MatRef<f64>) -> Result<Svd<f64>> {
    let (m, n) = a.shape();
    let mut scaled = Buffer::zeros(arena, m * n)?;
    matrix_mut(&mut scaled, m, n).copy_from(a);
    ensure!(scaled.iter().all(|entry| entry.is_finite()), InvalidInput, "the result overflows");
    let scale = vector::normaliser(vector::max_abs(&scaled));
    vector::scale(&mut scaled, scale);
    let a = matrix(&scaled, m, n);

    // faer's divide and conquer can be wrong in the fourth digit where singular values repeat. Its
    // result counts only once it is verified; the QR iteration is the fallback.
    let mut found = decompose(arena, a, DIVIDE_FROM)?;
    if m.min(n) >= DIVIDE_FROM && !found.as_ref().map_or(Ok(false), |svd| svd.is_of(arena, a))? {
        drop(found);
        found = decompose(arena, a, usize::MAX)?;
    }
    let mut svd = found
        .ok_or_else(|| error!(NoConvergence, "the SVD of a {m}×{n} matrix did not converge"))?;
    vector::scale(&mut svd.values, 1.0 / scale);
    Ok(svd)
}

/// There is none if the iteration does not converge.
fn decompose(arena: &Arena, a: MatRef<f64>, divide_from: usize) -> Result<Option<Svd<f64>>> {
    let (m, n) = a.shape();
    let k = m.min(n);
    let mut params: SvdParams = Auto::<f64>::auto();
    params.recursion_threshold = divide_from;
    // faer would first reduce a tall matrix by a QR that drops what is below 16·m·ε of a column.
    params.qr_ratio_threshold = f64::INFINITY;

    let mut u = Buffer::zeros(arena, m * k)?;
    let mut v = Buffer::zeros(arena, n * k)?;
    let mut values = Buffer::zeros(arena, k)?;
    let need = svd::svd_scratch::<f64>(m, n, Thin, Thin, Par::Seq, params.into());
    let outcome = with_scratch(arena, (m, n), need, |scratch| {
        let (u, v) = (Some(matrix_mut(&mut u, m, k)), Some(matrix_mut(&mut v, n, k)));
        svd::svd(a, DiagMut::from_slice_mut(&mut values), u, v, Par::Seq, scratch, params.into())
    })?;
    Ok(outcome.is_ok().then_some(Svd { u, values, v }))
}

impl Svd<f64> {
    fn is_of(&self, arena: &Arena, a: MatRef<f64>) -> Result<bool> {
        let u = matrix(&self.u, a.nrows(), self.values.len());
        let v = matrix(&self.v, a.ncols(), self.values.len());
        // Only a square factor accounts for all of A.
        let (a, from, to) = if a.nrows() >= a.ncols() { (a, v, u) } else { (a.transpose(), u, v) };
        Ok(self.values.is_sorted_by(|first, second| first >= second)
            && maps_columns(arena, a, from, to, &self.values)?
            && has_orthonormal_columns(arena, u)?
            && has_orthonormal_columns(arena, v)?)
    }
}
