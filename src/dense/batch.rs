//! Moves vectors that lie one after another into the lanes of a block and back, and weighs rows.

use super::lanes::{Lanes, WIDTH, load, parts, store};
use pulp::Simd;

type Tile = [[f64; WIDTH]; WIDTH];

/// The compiler does not find the shuffles of a transposition by itself.
trait Transpose: Simd {
    #[inline(always)]
    fn transpose(self, tile: Tile) -> Tile {
        core::array::from_fn(|i| core::array::from_fn(|j| tile[j][i]))
    }
}

impl Transpose for pulp::Scalar {}

#[cfg(target_arch = "aarch64")]
impl Transpose for pulp::aarch64::Neon {}

#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
impl Transpose for pulp::x86::V3 {
    #[inline(always)]
    fn transpose(self, tile: Tile) -> Tile {
        let (avx, mut turned) = (self.avx, [[self.avx._mm256_setzero_pd(); 2]; WIDTH]);
        let rows: [[_; 2]; WIDTH] = bytemuck::cast(tile);
        for (down, right) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            let [a, b, c, d] = [0, 1, 2, 3].map(|row| rows[4 * down + row][right]);
            let even = (avx._mm256_unpacklo_pd(a, b), avx._mm256_unpacklo_pd(c, d));
            let odd = (avx._mm256_unpackhi_pd(a, b), avx._mm256_unpackhi_pd(c, d));
            for (row, (upper, lower)) in [(4 * right, even), (4 * right + 1, odd)] {
                turned[row][down] = avx._mm256_permute2f128_pd::<0x20>(upper, lower);
                turned[row + 2][down] = avx._mm256_permute2f128_pd::<0x31>(upper, lower);
            }
        }
        bytemuck::cast(turned)
    }
}

#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
impl Transpose for pulp::x86::V4 {
    #[inline(always)]
    fn transpose(self, tile: Tile) -> Tile {
        let (avx, mut rows): (_, [_; WIDTH]) = (self.avx512f, bytemuck::cast(tile));
        for i in [0, 2, 4, 6] {
            let (a, b) = (rows[i], rows[i + 1]);
            (rows[i], rows[i + 1]) = (avx._mm512_unpacklo_pd(a, b), avx._mm512_unpackhi_pd(a, b));
        }
        for (gap, firsts) in [(2, [0, 1, 4, 5]), (4, [0, 1, 2, 3])] {
            for i in firsts {
                let (a, b) = (rows[i], rows[i + gap]);
                rows[i] = avx._mm512_shuffle_f64x2::<0x88>(a, b);
                rows[i + gap] = avx._mm512_shuffle_f64x2::<0xdd>(a, b);
            }
        }
        bytemuck::cast(rows)
    }
}

/// Where the vector of each lane starts. Spare lanes repeat the last vector.
#[inline(always)]
fn starts(len: usize, total: usize) -> [usize; WIDTH] {
    assert!((len..=WIDTH * len).contains(&total));
    core::array::from_fn(|lane| (lane * len).min(total - len))
}

/// Adds the entries of a tile to `sum`, which is then finite only if they all are.
#[inline(always)]
fn add_entries<S: Simd>(simd: S, sum: &mut S::f64s, tile: &Tile) {
    let rows: [Lanes; WIDTH] = bytemuck::cast(*tile);
    for part in 0..parts::<S>() {
        let mut total = load::<S>(&rows[0], part);
        for row in &rows[1..] {
            total = simd.add_f64s(total, load::<S>(row, part));
        }
        *sum = simd.add_f64s(*sum, total);
    }
}

/// Fills `block` from one to eight vectors of its length. True means that all values are finite;
/// false is also possible for huge ones.
pub(crate) fn interleave(block: &mut [Lanes], vectors: &[f64]) -> bool {
    dispatch!(interleave_kernel(block, vectors))
}

#[inline(always)]
fn interleave_kernel<S: Transpose>(simd: S, block: &mut [Lanes], vectors: &[f64]) -> bool {
    let (len, starts) = (block.len(), starts(block.len(), vectors.len()));
    if len < WIDTH {
        for (at, row) in block.iter_mut().enumerate() {
            *row = Lanes::from_fn(|lane| vectors[starts[lane] + at]);
        }
        return vectors.iter().all(|value| value.is_finite());
    }
    let mut sum = simd.splat_f64s(0.0);
    for tile in 0..len.div_ceil(WIDTH) {
        // The last tile overlaps its neighbour.
        let (at, mut tile) = ((tile * WIDTH).min(len - WIDTH), Tile::default());
        for lane in 0..WIDTH {
            // SAFETY: a whole vector lies behind each start, and the tile ends within it.
            tile[lane] = unsafe { vectors.as_ptr().add(starts[lane] + at).cast::<[_; 8]>().read() };
        }
        add_entries(simd, &mut sum, &tile);
        for (row, values) in block[at..at + WIDTH].iter_mut().zip(simd.transpose(tile)) {
            *row = Lanes(values);
        }
    }
    simd.reduce_sum_f64s(sum).is_finite()
}

/// The reverse of [`interleave`], with the same answer. Spare lanes must repeat the last vector.
pub(crate) fn separate(vectors: &mut [f64], block: &[Lanes]) -> bool {
    dispatch!(separate_kernel(vectors, block))
}

#[inline(always)]
fn separate_kernel<S: Transpose>(simd: S, vectors: &mut [f64], block: &[Lanes]) -> bool {
    let (len, starts) = (block.len(), starts(block.len(), vectors.len()));
    if len < WIDTH {
        for (at, row) in block.iter().enumerate() {
            (0..WIDTH).for_each(|lane| vectors[starts[lane] + at] = row[lane]);
        }
        return vectors.iter().all(|value| value.is_finite());
    }
    let mut sum = simd.splat_f64s(0.0);
    for tile in 0..len.div_ceil(WIDTH) {
        let at = (tile * WIDTH).min(len - WIDTH);
        let tile = simd.transpose(*bytemuck::from_bytes(bytemuck::cast_slice(&block[at..][..8])));
        add_entries(simd, &mut sum, &tile);
        for lane in 0..WIDTH {
            // SAFETY: a whole vector lies behind each start, and the tile ends within it.
            unsafe {
                vectors.as_mut_ptr().add(starts[lane] + at).cast::<[_; 8]>().write(tile[lane])
            };
        }
    }
    simd.reduce_sum_f64s(sum).is_finite()
}

/// `block[i] = factor[i]·block[i]`.
pub(crate) fn scale_rows(block: &mut [Lanes], factor: &[f64]) {
    dispatch!(scale_rows_kernel(block, factor));
}

#[inline(always)]
fn scale_rows_kernel<S: Simd>(simd: S, block: &mut [Lanes], factor: &[f64]) {
    for (row, &factor) in block.iter_mut().zip(factor) {
        for part in 0..parts::<S>() {
            store::<S>(row, part, simd.mul_f64s(simd.splat_f64s(factor), load::<S>(row, part)));
        }
    }
}

/// Multiplies each vector by its own factor.
pub(crate) fn scale_lanes(block: &mut [Lanes], factor: &Lanes) {
    dispatch!(scale_lanes_kernel(block, factor));
}

#[inline(always)]
fn scale_lanes_kernel<S: Simd>(simd: S, block: &mut [Lanes], factor: &Lanes) {
    for row in block {
        for part in 0..parts::<S>() {
            store::<S>(row, part, simd.mul_f64s(load::<S>(factor, part), load::<S>(row, part)));
        }
    }
}

/// `block[i] = factor[i]·(block[i] − weight[i]·amount)`, and then `Σ weight[i]·block[i]`, in one
/// pass.
pub(crate) fn deflate_rows(
    block: &mut [Lanes],
    factor: &[f64],
    weight: &[f64],
    amount: &Lanes,
) -> Lanes {
    assert!(block.len() == factor.len() && block.len() == weight.len());
    dispatch!(deflate_kernel(block, factor, weight, amount))
}

#[inline(always)]
fn deflate_kernel<S: Simd>(
    simd: S,
    block: &mut [Lanes],
    factor: &[f64],
    weight: &[f64],
    amount: &Lanes,
) -> Lanes {
    let mut total = Lanes::default();
    for part in 0..parts::<S>() {
        // Two sums take turns, so that no row waits for the one before it.
        let (amount, mut sums) = (load::<S>(amount, part), [simd.splat_f64s(0.0); 2]);
        for ((row, &factor), &weight) in block.iter_mut().zip(factor).zip(weight) {
            let weight = simd.splat_f64s(weight);
            let rest = simd.negate_mul_add_e_f64s(weight, amount, load::<S>(row, part));
            let new = simd.mul_f64s(simd.splat_f64s(factor), rest);
            store::<S>(row, part, new);
            sums = [sums[1], simd.mul_add_e_f64s(weight, new, sums[0])];
        }
        store::<S>(&mut total, part, simd.add_f64s(sums[0], sums[1]));
    }
    total
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dense::simd::testing::on_every_arch;
    use std::vec::Vec;

    #[test]
    fn vectors_go_into_lanes_are_weighed_and_come_back() {
        on_every_arch(|| {
            for (len, count) in (1..27).flat_map(|len| (1..=WIDTH).map(move |count| (len, count))) {
                let vectors: Vec<f64> = (0..len * count).map(|at| at as f64).collect();
                let mut block = std::vec![Lanes::default(); len];
                assert!(interleave(&mut block, &vectors));
                let (own, weight) =
                    (Lanes::from_fn(|lane| lane.min(count - 1) as f64), &vectors[..len]);
                scale_rows(&mut block, weight);
                scale_lanes(&mut block, &own);
                let sums = deflate_rows(&mut block, &[-2.0; 27][..len], weight, &own);
                let mut back = std::vec![0.0; len * count];
                assert!(separate(&mut back, &block));
                let exact = |at: usize| (2.0 - 2.0 * at as f64) * ((at % len) * (at / len)) as f64;
                assert_eq!(back, (0..len * count).map(exact).collect::<Vec<_>>());
                let dot = |vector: &[f64]| vector.iter().zip(weight).map(|(x, w)| x * w).sum();
                assert_eq!(sums[..count], back.chunks(len).map(dot).collect::<Vec<f64>>());

                back[len * count * 2 / 3] = f64::NAN;
                assert!(!interleave(&mut block, &back) && !separate(&mut back, &block));
            }
        });
    }
}
