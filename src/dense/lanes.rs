//! Eight vectors stored row by row, so that one row is one cache line.
//!
//! Solves, sparse products and orthogonalisation all work on such blocks: every matrix entry that
//! is loaded serves eight vectors, and a row can be gathered without touching its neighbours.

use super::simd::prefetch;
use super::{MatMut, matrix_mut};
use bytemuck::{Pod, Zeroable, cast_slice, cast_slice_mut};
use core::ops::{Deref, DerefMut};
use pulp::Simd;

/// The number of vectors in a block.
pub(crate) const WIDTH: usize = 8;

/// One row of a block.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C, align(64))]
pub(crate) struct Lanes(pub(crate) [f64; WIDTH]);

// SAFETY: eight floats fill the 64 bytes without padding, and any bits are a float.
unsafe impl Zeroable for Lanes {}
// SAFETY: as for `Zeroable`.
unsafe impl Pod for Lanes {}

/// An 8×8 matrix, row by row.
pub(crate) type Square = [Lanes; WIDTH];

/// How many rows ahead a streaming kernel asks for memory.
const AHEAD: usize = 48;

impl Lanes {
    #[inline(always)]
    pub(crate) fn from_fn(value: impl FnMut(usize) -> f64) -> Self {
        Self(core::array::from_fn(value))
    }

    #[inline(always)]
    pub(crate) fn scaled(self, factor: f64) -> Self {
        Self::from_fn(|lane| self[lane] * factor)
    }

    #[inline(always)]
    pub(crate) fn squared(self) -> Self {
        Self::from_fn(|lane| self[lane] * self[lane])
    }
}

impl Deref for Lanes {
    type Target = [f64; WIDTH];

    #[inline(always)]
    fn deref(&self) -> &[f64; WIDTH] {
        &self.0
    }
}

impl DerefMut for Lanes {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64; WIDTH] {
        &mut self.0
    }
}

/// The block as a matrix with eight columns.
#[cfg(test)]
pub(crate) fn as_matrix(block: &[Lanes]) -> super::MatRef<'_, f64> {
    super::matrix(cast_slice(block), WIDTH, block.len()).transpose()
}

/// The block as a matrix with eight columns.
pub(crate) fn as_matrix_mut(block: &mut [Lanes]) -> MatMut<'_, f64> {
    let rows = block.len();
    matrix_mut(cast_slice_mut(block), WIDTH, rows).transpose_mut()
}

/// The SIMD vectors that make up one row.
#[inline(always)]
pub(super) const fn parts<S: Simd>() -> usize {
    WIDTH / S::F64_LANES
}

#[inline(always)]
pub(super) fn load<S: Simd>(row: &Lanes, part: usize) -> S::f64s {
    cast_slice(core::slice::from_ref(row))[part]
}

#[inline(always)]
pub(super) fn store<S: Simd>(row: &mut Lanes, part: usize, value: S::f64s) {
    cast_slice_mut(core::slice::from_mut(row))[part] = value;
}

/// `sum += XᵀY`.
pub(crate) fn add_gram(sum: &mut Square, x: &[Lanes], y: &[Lanes]) {
    add_grams([sum], [x], y);
}

/// `sumᵢ += XᵢᵀY`. Two at a time are faster than one after the other.
pub(crate) fn add_grams<const N: usize>(sums: [&mut Square; N], x: [&[Lanes]; N], y: &[Lanes]) {
    assert!(x.iter().all(|x| x.len() == y.len()));
    dispatch!(gram_kernel(sums, x, y));
}

#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "constant indices keep the sums in registers")]
fn gram_kernel<S: Simd, const N: usize>(
    simd: S,
    totals: [&mut Square; N],
    mut x: [&[Lanes]; N],
    y: &[Lanes],
) {
    let width = if N * WIDTH < S::REGISTER_COUNT { WIDTH } else { WIDTH / 2 };
    (0..N).for_each(|i| x[i] = &x[i][..y.len()]);
    for part in 0..parts::<S>() {
        for half in 0..WIDTH / width {
            let mut sums = [[simd.splat_f64s(0.0); N]; WIDTH];
            for row in 0..y.len() {
                (0..N).for_each(|i| prefetch(x[i].as_ptr().wrapping_add(row + AHEAD)));
                for k in 0..width {
                    let factor = simd.splat_f64s(y[row][half * width + k]);
                    for i in 0..N {
                        sums[k][i] =
                            simd.mul_add_e_f64s(load::<S>(&x[i][row], part), factor, sums[k][i]);
                    }
                }
            }
            for i in 0..N {
                for k in 0..width {
                    let mut column = Lanes::default();
                    store::<S>(&mut column, part, sums[k][i]);
                    for lane in part * S::F64_LANES..(part + 1) * S::F64_LANES {
                        totals[i][lane][half * width + k] += column[lane];
                    }
                }
            }
        }
    }
}

/// `Y −= X·H`.
pub(crate) fn subtract_product(y: &mut [Lanes], x: &[Lanes], h: &Square) {
    subtract_products(y, [x], [h]);
}

/// `Y −= Σ Xᵢ·Hᵢ`. Two at a time are faster than one after the other.
pub(crate) fn subtract_products<const N: usize>(
    y: &mut [Lanes],
    x: [&[Lanes]; N],
    h: [&Square; N],
) {
    assert!(x.iter().all(|x| x.len() == y.len()));
    dispatch!(subtract_kernel(y, x, h));
}

#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "constant indices keep the factors in registers")]
fn subtract_kernel<S: Simd, const N: usize>(
    simd: S,
    y: &mut [Lanes],
    mut x: [&[Lanes]; N],
    h: [&Square; N],
) {
    (0..N).for_each(|i| x[i] = &x[i][..y.len()]);
    for part in 0..parts::<S>() {
        let mut factors = [[simd.splat_f64s(0.0); WIDTH]; N];
        for i in 0..N {
            (0..WIDTH).for_each(|k| factors[i][k] = load::<S>(&h[i][k], part));
        }
        for row in 0..y.len() {
            let mut rest = load::<S>(&y[row], part);
            for i in 0..N {
                prefetch(x[i].as_ptr().wrapping_add(row + AHEAD));
                let mut sum = simd.mul_f64s(simd.splat_f64s(x[i][row][0]), factors[i][0]);
                for k in 1..WIDTH {
                    sum = simd.mul_add_e_f64s(simd.splat_f64s(x[i][row][k]), factors[i][k], sum);
                }
                rest = simd.sub_f64s(rest, sum);
            }
            store::<S>(&mut y[row], part, rest);
        }
    }
}

/// `X = X·H`.
pub(crate) fn transform(x: &mut [Lanes], h: &Square) {
    dispatch!(transform_kernel(x, h));
}

#[inline(always)]
fn transform_kernel<S: Simd>(simd: S, x: &mut [Lanes], h: &Square) {
    for row in x {
        let mut new = Lanes::default();
        for part in 0..parts::<S>() {
            let mut sum = simd.splat_f64s(0.0);
            for k in 0..WIDTH {
                sum = simd.mul_add_e_f64s(simd.splat_f64s(row[k]), load::<S>(&h[k], part), sum);
            }
            store::<S>(&mut new, part, sum);
        }
        *row = new;
    }
}

/// `to[i] = scale[place[i]]·from[place[i]]`.
pub(crate) fn gather_scaled_by_source(
    to: &mut [Lanes],
    from: &[Lanes],
    place: &[u32],
    scale: &[f64],
) {
    dispatch!(gather_kernel(to, from, place, |_, source| scale[source]));
}

/// `to[i] = scale[i]·from[place[i]]`.
pub(crate) fn gather_scaled(to: &mut [Lanes], from: &[Lanes], place: &[u32], scale: &[f64]) {
    dispatch!(gather_kernel(to, from, place, |row, _| scale[row]));
}

#[inline(always)]
fn gather_kernel<S: Simd>(
    _: S,
    to: &mut [Lanes],
    from: &[Lanes],
    place: &[u32],
    scale: impl Fn(usize, usize) -> f64,
) {
    for (row, (to, &source)) in to.iter_mut().zip(place).enumerate() {
        prefetch(from.as_ptr().wrapping_add(place.get(row + 32).map_or(0, |&soon| soon as usize)));
        *to = from[source as usize].scaled(scale(row, source as usize));
    }
}

/// The sum over all rows of `term(row)`, added in groups to keep rounding errors small.
#[inline]
pub(crate) fn sum_rows(rows: usize, term: impl FnMut(usize) -> Lanes) -> Lanes {
    dispatch!(sum_kernel(rows, term))
}

#[inline(always)]
fn sum_kernel<S: Simd>(_: S, rows: usize, mut term: impl FnMut(usize) -> Lanes) -> Lanes {
    let mut total = Lanes::default();
    for start in (0..rows).step_by(512) {
        let mut group = Lanes::default();
        for row in start..rows.min(start + 512) {
            let term = term(row);
            group = Lanes::from_fn(|lane| group[lane] + term[lane]);
        }
        total = Lanes::from_fn(|lane| total[lane] + group[lane]);
    }
    total
}

/// The inner product of each vector of `x` with its counterpart in `y`.
pub(crate) fn dots(x: &[Lanes], y: &[Lanes]) -> Lanes {
    sum_rows(x.len(), |row| Lanes::from_fn(|lane| x[row][lane] * y[row][lane]))
}

/// `Σ weight[i]·x[i]²` for each vector.
pub(crate) fn weighted_squares(x: &[Lanes], weight: &[f64]) -> Lanes {
    sum_rows(x.len(), |row| Lanes::from_fn(|lane| weight[row] * x[row][lane] * x[row][lane]))
}

/// The diagonal matrix of `entries`.
pub(crate) fn diagonal(entries: Lanes) -> Square {
    core::array::from_fn(|i| Lanes::from_fn(|j| if i == j { entries[i] } else { 0.0 }))
}

/// Copies `count` rows that lie `from_step` apart to places that lie `to_step` apart.
pub(crate) fn copy_strided(
    to: &mut [Lanes],
    to_step: usize,
    from: &[Lanes],
    from_step: usize,
    count: usize,
) {
    dispatch!(copy_kernel(to, to_step, from, from_step, count));
}

#[inline(always)]
fn copy_kernel<S: Simd>(
    _: S,
    to: &mut [Lanes],
    to_step: usize,
    from: &[Lanes],
    from_step: usize,
    count: usize,
) {
    (0..count).for_each(|row| to[row * to_step] = from[row * from_step]);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dense::Noise;
    use crate::dense::simd::testing::on_every_arch;
    use std::vec::Vec;

    #[test]
    fn kernels_agree_with_dense_algebra() {
        let mut noise = Noise::new(2);
        let mut block = |n| (0..n).map(|_| Lanes::from_fn(|_| noise.sample())).collect::<Vec<_>>();
        let (x, y, h) = (block(37), block(37), Square::try_from(block(8)).unwrap());
        let close = |a: &[Lanes], b: faer::Mat<f64>| assert!((as_matrix(a) - b).norm_max() < 1e-13);
        on_every_arch(|| {
            let mut sum = h;
            add_gram(&mut sum, &x, &y);
            close(&sum, as_matrix(&h) + as_matrix(&x).transpose() * as_matrix(&y));
            let mut rest = y.clone();
            subtract_product(&mut rest, &x, &h);
            close(&rest, as_matrix(&y) - as_matrix(&x) * as_matrix(&h));
            let (mut sums, mut rest) = ([h; 2], y.clone());
            add_grams(sums.each_mut(), [&x, &y], &y);
            close(&sums[1], as_matrix(&h) + as_matrix(&y).transpose() * as_matrix(&y));
            assert_eq!(sums[0], sum);
            subtract_products(&mut rest, [&x, &y], [&h, &h]);
            close(&rest, as_matrix(&y) - (as_matrix(&x) + as_matrix(&y)) * as_matrix(&h));
            let mut turned = x.clone();
            transform(&mut turned, &h);
            close(&turned, as_matrix(&x) * as_matrix(&h));
        });
    }
}
