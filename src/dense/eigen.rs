//! Eigenpairs of a small symmetric matrix, by faer.

use super::faer_call::with_scratch;
use super::{MatRef, matrix_mut, vector};
use crate::Result;
use crate::arena::{Arena, Buffer};
use faer::Par;
use faer::diag::DiagMut;
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};

/// The eigenvalues of `a`, ascending, and its eigenvectors as columns. Reads the lower triangle.
pub(crate) fn symmetric_eigen(arena: &Arena, a: MatRef<f64>) -> Result<(Buffer<f64>, Buffer<f64>)> {
    symmetric_eigen_of(arena, a.nrows(), |i, j| a[(i, j)])
}

/// The same for a matrix that is not stored as such.
pub(crate) fn symmetric_eigen_of(
    arena: &Arena,
    n: usize,
    entry: impl Fn(usize, usize) -> f64,
) -> Result<(Buffer<f64>, Buffer<f64>)> {
    let lower = |at: usize| if at % n >= at / n { entry(at % n, at / n) } else { 0.0 };
    let mut scaled = Buffer::collect(arena, (0..n * n).map(lower))?;
    ensure!(
        scaled.iter().all(|entry| entry.is_finite()),
        NoConvergence,
        "the eigenvalue iteration overflowed; rescale the matrices"
    );
    let scale = vector::normaliser(vector::max_abs(&scaled));
    scaled.iter_mut().for_each(|entry| *entry *= scale);

    let (mut values, mut vectors) = (Buffer::zeros(arena, n)?, Buffer::zeros(arena, n * n)?);
    let need =
        self_adjoint_evd_scratch::<f64>(n, ComputeEigenvectors::Yes, Par::Seq, <_>::default());
    with_scratch(arena, (n, n), need, |scratch| {
        self_adjoint_evd(
            super::matrix(&scaled, n, n),
            DiagMut::from_slice_mut(&mut values),
            Some(matrix_mut(&mut vectors, n, n)),
            Par::Seq,
            scratch,
            <_>::default(),
        )
    })?
    .map_err(|_| error!(NoConvergence, "a dense eigenproblem of size {n} did not converge"))?;
    values.iter_mut().for_each(|value| *value /= scale);
    Ok((values, vectors))
}
