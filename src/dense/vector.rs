//! Kernels on single vectors.

use pulp::Simd;

/// `xᵀy`.
pub(crate) fn dot(x: &[f64], y: &[f64]) -> f64 {
    assert_eq!(x.len(), y.len());
    dispatch!(dot_kernel(x, y))
}

/// `y += alpha·x`.
pub(crate) fn add_scaled(y: &mut [f64], alpha: f64, x: &[f64]) {
    assert_eq!(x.len(), y.len());
    dispatch!(add_scaled_kernel(y, alpha, x));
}

/// `y = alpha·x`.
pub(crate) fn set_scaled(y: &mut [f64], alpha: f64, x: &[f64]) {
    assert_eq!(x.len(), y.len());
    dispatch!(set_scaled_kernel(y, alpha, x));
}

/// `x = alpha·x`.
pub(crate) fn scale(x: &mut [f64], alpha: f64) {
    dispatch!(scale_kernel(x, alpha));
}

#[inline(always)]
fn scale_kernel<S: Simd>(_: S, x: &mut [f64], alpha: f64) {
    x.iter_mut().for_each(|x| *x *= alpha);
}

/// The largest magnitude, or zero. It may overlook NaN.
pub(crate) fn max_abs(x: &[f64]) -> f64 {
    dispatch!(max_abs_kernel(x))
}

/// A power of two that brings `magnitude` near one, or one for zero. Scaling by it is exact, and
/// keeps squares from overflowing.
pub(crate) fn normaliser(magnitude: f64) -> f64 {
    libm::scalbn(1.0, (-libm::frexp(magnitude).1).clamp(-1000, 1000))
}

/// Removes from each column its part along the unit vector `q`. See `Kernels::deflate`.
pub(super) fn deflate(columns: &mut [f64], q: &[f64], parts: &mut [f64], squares: &mut [f64]) {
    dispatch!(deflate_kernel(columns, q, parts, squares));
}

#[inline(always)]
fn deflate_kernel<S: Simd>(
    simd: S,
    columns: &mut [f64],
    q: &[f64],
    parts: &mut [f64],
    squares: &mut [f64],
) {
    // Within a group of columns the sums do not wait for each other, and the group stays in cache.
    let group = (2048 / q.len()).clamp(1, 16);
    let groups = columns
        .chunks_mut(group * q.len())
        .zip(parts.chunks_mut(group).zip(squares.chunks_mut(group)));
    let (q_vectors, q_tail) = S::as_simd_f64s(q);
    for (columns, (parts, squares)) in groups {
        for ((x, part), &square) in
            columns.chunks_exact(q.len()).zip(parts.iter_mut()).zip(&*squares)
        {
            *part = if square == 0.0 { 0.0 } else { dot_kernel(simd, q, x) };
        }
        for ((x, &part), square) in columns.chunks_exact_mut(q.len()).zip(&*parts).zip(squares) {
            if part == 0.0 {
                continue;
            }
            let ((x, tail), factor) = (S::as_mut_simd_f64s(x), simd.splat_f64s(-part));
            let [mut sum, mut other] = [simd.splat_f64s(0.0); 2];
            for (x, &q) in x.iter_mut().zip(q_vectors) {
                *x = simd.mul_add_e_f64s(factor, q, *x);
                (sum, other) = (other, simd.mul_add_e_f64s(*x, *x, sum));
            }
            *square = simd.reduce_sum_f64s(simd.add_f64s(sum, other));
            for (x, q) in tail.iter_mut().zip(q_tail) {
                *x -= part * q;
                *square += *x * *x;
            }
        }
    }
}

#[inline(always)]
fn dot_kernel<S: Simd>(simd: S, x: &[f64], y: &[f64]) -> f64 {
    let ((x, x_tail), (y, y_tail)) = (S::as_simd_f64s(x), S::as_simd_f64s(y));
    let ((x_fours, x), (y_fours, y)) = (x.as_chunks::<4>(), y.as_chunks::<4>());
    let mut sums = [simd.splat_f64s(0.0); 4];
    for (x, y) in x_fours.iter().zip(y_fours) {
        for k in 0..4 {
            sums[k] = simd.mul_add_e_f64s(x[k], y[k], sums[k]);
        }
    }
    let mut sum = simd.add_f64s(simd.add_f64s(sums[0], sums[1]), simd.add_f64s(sums[2], sums[3]));
    for (&x, &y) in x.iter().zip(y) {
        sum = simd.mul_add_e_f64s(x, y, sum);
    }
    let mut total = simd.reduce_sum_f64s(sum);
    for (x, y) in x_tail.iter().zip(y_tail) {
        total += x * y;
    }
    total
}

#[inline(always)]
fn add_scaled_kernel<S: Simd>(simd: S, y: &mut [f64], alpha: f64, x: &[f64]) {
    let ((y, y_tail), (x, x_tail)) = (S::as_mut_simd_f64s(y), S::as_simd_f64s(x));
    let factor = simd.splat_f64s(alpha);
    for (y, &x) in y.iter_mut().zip(x) {
        *y = simd.mul_add_e_f64s(factor, x, *y);
    }
    for (y, x) in y_tail.iter_mut().zip(x_tail) {
        *y += alpha * x;
    }
}

#[inline(always)]
fn set_scaled_kernel<S: Simd>(simd: S, y: &mut [f64], alpha: f64, x: &[f64]) {
    let ((y, y_tail), (x, x_tail)) = (S::as_mut_simd_f64s(y), S::as_simd_f64s(x));
    let factor = simd.splat_f64s(alpha);
    for (y, &x) in y.iter_mut().zip(x) {
        *y = simd.mul_f64s(factor, x);
    }
    for (y, x) in y_tail.iter_mut().zip(x_tail) {
        *y = alpha * x;
    }
}

#[inline(always)]
fn max_abs_kernel<S: Simd>(simd: S, x: &[f64]) -> f64 {
    let (x, tail) = S::as_simd_f64s(x);
    let mut largest = simd.splat_f64s(0.0);
    for &x in x {
        largest = simd.max_f64s(largest, simd.abs_f64s(x));
    }
    let mut largest = simd.reduce_max_f64s(largest);
    for x in tail {
        largest = largest.max(x.abs());
    }
    largest
}
