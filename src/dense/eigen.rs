//! Eigenpairs of a small symmetric matrix, by faer.

use super::{MatRef, matrix_mut, vector};
use crate::Result;
use crate::arena::{Arena, Buffer, lend_to_global_allocator};
use core::mem::MaybeUninit;
use faer::Par;
use faer::diag::DiagMut;
use faer::dyn_stack::MemStack;
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};

/// The eigenvalues of `a`, ascending, and its eigenvectors as columns. Reads the lower triangle.
pub(crate) fn symmetric_eigen(arena: &Arena, a: MatRef<f64>) -> Result<(Buffer<f64>, Buffer<f64>)> {
    let n = a.nrows();
    let lower = |at: usize| if at % n >= at / n { a[(at % n, at / n)] } else { 0.0 };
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
    let mut scratch =
        Buffer::filled(arena, need.unaligned_bytes_required(), MaybeUninit::uninit())?;
    lend_to_global_allocator(arena, packing_bytes(n), || {
        self_adjoint_evd(
            super::matrix(&scaled, n, n),
            DiagMut::from_slice_mut(&mut values),
            Some(matrix_mut(&mut vectors, n, n)),
            Par::Seq,
            MemStack::new(&mut scratch),
            <_>::default(),
        )
    })?
    .map_err(|_| error!(NoConvergence, "a dense eigenproblem of size {n} did not converge"))?;
    values.iter_mut().for_each(|value| *value /= scale);
    Ok((values, vectors))
}

/// A bound on what faer's product takes from the global allocator without `std`, for operands of
/// at most `n` rows and columns: a cache-sized slab, and a packed copy of each operand.
fn packing_bytes(n: usize) -> usize {
    (2 << 20) + 3 * (n + 64) * (n + 64) * size_of::<f64>()
}
