//! Matrices in single precision, sixteen rows to a cache line, and their products.

use super::convert::{narrow_all, widen_all};
use super::lanes::{Lanes, Square, WIDTH, load, parts, store};
use super::simd::prefetch;
use super::strips::StripsMut;
use bytemuck::{cast_slice, cast_slice_mut};
use core::ops::Range;
use pulp::Simd;

/// One column of two strips.
pub(super) type Pair = [f32; 2 * WIDTH];
/// One column of a strip.
pub(super) type Half = [f32; WIDTH];

/// The pairs of strips lie one after the other, each with all its columns.
#[derive(Clone, Copy)]
pub(super) struct Narrow<'a> {
    pub(super) values: &'a [Pair],
    pub(super) stride: usize,
    pub(super) strips: usize,
    pub(super) columns: usize,
}

impl<'a> Narrow<'a> {
    #[inline(always)]
    pub(super) fn pairs(self) -> usize {
        self.strips.div_ceil(2)
    }

    #[inline(always)]
    pub(super) fn pair(self, index: usize) -> &'a [Pair] {
        &self.values[index * self.stride..][..self.columns]
    }

    /// The columns of a strip are every second entry.
    #[inline(always)]
    fn strip(self, index: usize) -> &'a [Half] {
        &cast_slice(self.pair(index / 2))[index % 2..]
    }

    /// `C = A·Bᵀ`, where the pairs of C lie `stride` apart.
    pub(super) fn times_transposed(self, b: Self, c: &mut [Pair], stride: usize) {
        dispatch!(multiply_kernel(self, b, c, stride));
    }

    /// Subtracts `A·Bᵀ` from the lower triangle of a front. Their first strips are these of its rows
    /// and of its columns.
    pub(super) fn subtract_from(self, b: Self, target: &mut StripsMut, first: [usize; 2]) {
        dispatch!(subtract_kernel(self, b, target, first));
    }
}

/// Rounds a column of two strips, times `factor`.
#[inline(always)]
pub(super) fn pair_of<S: Simd>([upper, lower]: [&Lanes; 2], factor: f64) -> Pair {
    bytemuck::cast([narrow_all::<S>(&upper.scaled(factor)), narrow_all::<S>(&lower.scaled(factor))])
}

#[inline(always)]
pub(super) fn load_part<S: Simd>(pair: &Pair, part: usize) -> S::f32s {
    bytemuck::pod_read_unaligned(cast_slice(&pair[part * S::F32_LANES..][..S::F32_LANES]))
}

#[inline(always)]
pub(super) fn store_part<S: Simd>(pair: &mut Pair, part: usize, value: S::f32s) {
    pair[part * S::F32_LANES..][..S::F32_LANES].copy_from_slice(cast_slice(&[value]));
}

/// How many of the remaining pairs to take at once. Three fill the registers.
#[inline(always)]
pub(super) fn at_once(remaining: usize) -> usize {
    match remaining {
        1 => 1,
        2 | 4 => 2,
        _ => 3,
    }
}

/// Eight columns of `A·Bᵀ`, for the [`at_once`] pairs of A from `first` on. Every `STEP`th entry of `b`
/// is a column of one strip of B. The lines from `next` on are fetched meanwhile.
#[inline(always)]
pub(super) fn tile_sums<S: Simd, const STEP: usize>(
    simd: S,
    (a, first): (Narrow, usize),
    b: &[Half],
    next: *const Lanes,
    sums: &mut [Square; 3],
) {
    match at_once(a.pairs() - first) {
        1 => sums_of::<S, 1, STEP>(simd, (a, first), b, next, sums),
        2 => sums_of::<S, 2, STEP>(simd, (a, first), b, next, sums),
        _ => sums_of::<S, 3, STEP>(simd, (a, first), b, next, sums),
    }
}

#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "constant indices keep the sums in registers")]
fn sums_of<S: Simd, const V: usize, const STEP: usize>(
    simd: S,
    (left, first): (Narrow, usize),
    b: &[Half],
    next: *const Lanes,
    results: &mut [Square; 3],
) {
    let width = if S::REGISTER_COUNT >= 32 { WIDTH } else { WIDTH / 2 };
    let mut a = [&[][..]; V];
    for i in 0..V {
        a[i] = left.pair(first + i);
    }
    for part in 0..2 * WIDTH / S::F32_LANES {
        for half in 0..WIDTH / width {
            let mut sums = [[simd.splat_f32s(0.0); V]; WIDTH];
            for k in 0..left.columns {
                if STEP == 1 {
                    prefetch(next.wrapping_add(k));
                }
                let b = &b[STEP * k];
                for j in 0..width {
                    let factor = simd.splat_f32s(b[half * width + j]);
                    for i in 0..V {
                        let own = load_part::<S>(&a[i][k], part);
                        sums[j][i] = simd.mul_add_e_f32s(own, factor, sums[j][i]);
                    }
                }
            }
            for i in 0..V {
                for j in 0..width {
                    let result = core::slice::from_mut(&mut results[i][half * width + j]);
                    cast_slice_mut(result)[part] = sums[j][i];
                }
            }
        }
    }
}

#[inline(always)]
fn multiply_kernel<S: Simd>(simd: S, a: Narrow, b: Narrow, c: &mut [Pair], stride: usize) {
    let mut sums = [Square::default(); 3];
    let mut pair = 0;
    while pair < a.pairs() {
        let count = at_once(a.pairs() - pair);
        for tile in 0..b.strips {
            tile_sums::<S, 2>(simd, (a, pair), b.strip(tile), core::ptr::null(), &mut sums);
            for (pair, sums) in (pair..).zip(&sums[..count]) {
                c[pair * stride + WIDTH * tile..][..WIDTH].copy_from_slice(cast_slice(sums));
            }
        }
        pair += count;
    }
}

#[inline(always)]
fn subtract_kernel<S: Simd>(
    simd: S,
    a: Narrow,
    b: Narrow,
    target: &mut StripsMut,
    [first_strip, first_tile]: [usize; 2],
) {
    let columns = 0..target.columns();
    let mut sums = [Square::default(); 3];
    let mut pair = 0;
    while pair < a.pairs() {
        let count = at_once(a.pairs() - pair);
        let top = first_strip + 2 * pair;
        let end = (top + 2 * count).min(first_strip + a.strips);
        for tile in first_tile..end.min(first_tile + b.strips) {
            let strips = top.max(tile)..end;
            fetch_tiles(target, strips.clone(), tile + 1);
            let right = b.strip(tile - first_tile);
            tile_sums::<S, 2>(simd, (a, pair), right, core::ptr::null(), &mut sums);
            for strip in strips {
                let own = strip_of::<S>(&sums, strip - top);
                subtract_tile(simd, target, [strip, tile], (&columns, false), &own);
            }
        }
        pair += count;
    }
}

#[inline(always)]
pub(super) fn fetch_tiles(target: &StripsMut, strips: Range<usize>, tile: usize) {
    for strip in strips {
        let values = target.strip(strip).as_ptr().wrapping_add(WIDTH * tile);
        (0..WIDTH).for_each(|j| prefetch(values.wrapping_add(j)));
    }
}

/// One strip of [`tile_sums`], widened.
#[inline(always)]
pub(super) fn strip_of<S: Simd>(sums: &[Square; 3], strip: usize) -> Square {
    let both: &[[Half; 2]] = cast_slice(&sums[strip / 2]);
    let mut tile = Square::default();
    for j in 0..WIDTH {
        tile[j] = widen_all::<S>(&both[j][strip % 2]);
    }
    tile
}

/// Subtracts from those columns of a tile that lie in a range. With `replace` they count as zero.
#[inline(always)]
pub(super) fn subtract_tile<S: Simd>(
    simd: S,
    target: &mut StripsMut,
    [strip, tile]: [usize; 2],
    (columns, replace): (&Range<usize>, bool),
    sums: &Square,
) {
    let to = target.strip_mut(strip);
    for (column, sum) in (WIDTH * tile..).zip(sums) {
        if columns.contains(&column) {
            let to = &mut to[column];
            for part in 0..parts::<S>() {
                let old = if replace { simd.splat_f64s(0.0) } else { load::<S>(to, part) };
                store::<S>(to, part, simd.sub_f64s(old, load::<S>(sum, part)));
            }
        }
    }
}
