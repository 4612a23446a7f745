//! The inverse of a small Cholesky factor.

use super::matrix_mut;
use pulp::Simd;

/// Finds the upper triangular `z` with `zᵀ·b·z = I`, from the lower triangle of `b`, which it
/// destroys. Returns false unless `b` is positive definite.
pub(crate) fn whiten(b: &mut [f64], z: &mut [f64], size: usize) -> bool {
    matrix_mut(z, size, size).fill(0.0);
    dispatch!(whiten_kernel(b, z, size))
}

#[inline(always)]
fn whiten_kernel<S: Simd>(_: S, b: &mut [f64], z: &mut [f64], n: usize) -> bool {
    for j in 0..n {
        let (b_j, b_later) = b[j * n..].split_at_mut(n);
        let (z_j, z_later) = z[j * n..].split_at_mut(n);
        let pivot = b_j[j];
        if !(pivot > 0.0 && pivot.is_finite()) {
            return false;
        }
        z_j[j] = 1.0;
        for k in j + 1..n {
            let (multiple, at) = (b_j[k] / pivot, (k - j - 1) * n);
            for (to, from) in b_later[at + k..at + n].iter_mut().zip(&b_j[k..]) {
                *to -= multiple * from;
            }
            for (to, from) in z_later[at..].iter_mut().zip(&z_j[..=j]) {
                *to -= multiple * from;
            }
        }
        let scale = 1.0 / libm::sqrt(pivot);
        z_j.iter_mut().for_each(|entry| *entry *= scale);
    }
    true
}
