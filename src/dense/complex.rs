//! Complex numbers as matrix entries, on the real kernels where that pays.

use super::scalar::sealed::Kernels;
use super::{
    MatMut, MatRef, Scalar, Svd, Target, complex_product, copy, inner, matrix, matrix_mut, norm,
    vector,
};
use crate::Result;
use crate::arena::{Arena, Buffer};
use bytemuck::{cast_slice, cast_slice_mut};

/// A complex number of two `f64`.
pub use num_complex::Complex64 as Complex;

impl Scalar for Complex {}

impl Kernels for Complex {
    const IS_COMPLEX: bool = true;

    fn modulus(self) -> f64 {
        let square = self.norm_sqr();
        if square.is_normal() { libm::sqrt(square) } else { libm::hypot(self.re, self.im) }
    }

    #[inline]
    fn conjugate(self) -> Self {
        self.conj()
    }

    fn reciprocal(self) -> Self {
        let modulus = self.modulus();
        self.conj() / modulus / modulus
    }

    fn inner(x: &[Self], y: &[Self]) -> Self {
        x.iter().zip(y).map(|(x, y)| x.conj() * y).sum()
    }

    fn add_scaled(y: &mut [Self], alpha: Self, x: &[Self]) {
        let (y, x) = (matrix_mut(y, x.len(), 1), matrix(x, x.len(), 1));
        Self::product(y, Target::Add, Self::ONE, x, matrix(&[alpha], 1, 1));
    }

    #[inline]
    fn is_finite_number(self) -> bool {
        self.is_finite()
    }

    fn scale(x: &mut [Self], alpha: Self) {
        if alpha.im == 0.0 {
            return vector::scale(cast_slice_mut(x), alpha.re);
        }
        x.iter_mut().for_each(|x| *x *= alpha);
    }

    fn svd(arena: &Arena, a: MatRef<Self>) -> Result<Svd<Self>> {
        if a.nrows() >= a.ncols() {
            return jacobi_svd(arena, a);
        }
        jacobi_svd(arena, a.transpose()).map(|Svd { u, values, v }| Svd { u: v, values, v: u })
    }

    fn deflate(columns: &mut [Self], q: &[Self], parts: &mut [Self], squares: &mut [f64]) {
        for ((x, part), square) in columns.chunks_exact_mut(q.len()).zip(parts).zip(squares) {
            *part = Self::ZERO;
            if *square != 0.0 {
                *part = Self::inner(q, x);
                Self::add_scaled(x, -*part, q);
                *square = Self::squared_norm(x);
            }
        }
    }

    fn inner_with_columns(q: &[Self], columns: &[Self], parts: &mut [Self], turned: &mut [Self]) {
        turned.iter_mut().zip(q).for_each(|(to, q)| *to = Self::new(-q.im, q.re));
        let vectors = [cast_slice(q), cast_slice(turned)];
        inner::with_columns(vectors, cast_slice(columns), cast_slice_mut(parts));
    }

    fn solve_panel(x: MatMut<Self>, t: MatRef<Self>, is_unit: bool) {
        super::substitution::solve_by_steps(x, t, is_unit);
    }

    fn product(c: MatMut<Self>, target: Target, alpha: Self, a: MatRef<Self>, b: MatRef<Self>) {
        complex_product::product(c, target, alpha, a, b);
    }
}

/// The SVD of a tall matrix, by rotating its columns until they are orthogonal. It only sees the
/// cores of truncations, which are small and graded, and spares every build faer's complex code.
fn jacobi_svd(arena: &Arena, a: MatRef<Complex>) -> Result<Svd<Complex>> {
    const MAX_SWEEPS: usize = 60;
    let (m, n) = a.shape();
    let (mut w, mut turns) = (Buffer::zeros(arena, m * n)?, Buffer::zeros(arena, n * n)?);
    copy(matrix_mut(&mut w, m, n), a);
    let unit = vector::normaliser(Complex::max_abs(&w));
    Kernels::scale(&mut w, unit.into());
    turns.iter_mut().step_by(n + 1).for_each(|entry| *entry = Complex::ONE);
    let converged = (0..MAX_SWEEPS).any(|_| !sweep(&mut w, &mut turns, (m, n)));
    ensure!(converged, NoConvergence, "the SVD of a {m}×{n} matrix did not converge");

    let mut order = Buffer::collect(arena, w.chunks_exact(m).map(norm).zip(0..n))?;
    order.sort_unstable_by(|first, second| second.0.total_cmp(&first.0));
    let (mut u, mut v) =
        (Buffer::with_capacity(arena, m * n)?, Buffer::with_capacity(arena, n * n)?);
    for &(length, j) in order.iter() {
        u.extend(w[j * m..][..m].iter().map(|w| w / length.max(f64::MIN_POSITIVE)))?;
        v.extend(turns[j * n..][..n].iter().map(Complex::conj))?;
    }
    Ok(Svd {
        u,
        values: Buffer::collect(arena, order.iter().map(|&(length, _)| length / unit))?,
        v,
    })
}

/// Makes each pair of columns orthogonal in turn, and tells whether any had to be rotated.
fn sweep(w: &mut [Complex], turns: &mut [Complex], (m, n): (usize, usize)) -> bool {
    let mut rotated = false;
    for (p, q) in (0..n).flat_map(|p| (p + 1..n).map(move |q| (p, q))) {
        let (x, y) = (&w[p * m..][..m], &w[q * m..][..m]);
        let (first, second, mixed) =
            (Complex::squared_norm(x), Complex::squared_norm(y), Complex::inner(x, y));
        let size = mixed.modulus();
        if size <= (f64::EPSILON * libm::sqrt(m as f64 * first * second)).max(1e-100) {
            continue;
        }
        let zeta = (second - first) / (2.0 * size);
        let tangent = 1f64.copysign(zeta) / (zeta.abs() + libm::hypot(1.0, zeta));
        let cosine = 1.0 / libm::hypot(1.0, tangent);
        let sine = mixed / size * (cosine * tangent);
        for (values, len) in [(&mut *w, m), (&mut *turns, n)] {
            let (before, after) = values.split_at_mut(q * len);
            for (x, y) in before[p * len..][..len].iter_mut().zip(after) {
                (*x, *y) = (*x * cosine - sine.conj() * *y, sine * *x + *y * cosine);
            }
        }
        rotated = true;
    }
    rotated
}
