//! The products of a [panel](super::panel) in single precision.
//!
//! Fronts stay in double precision. Only the operands of a product are rounded, and its sums over
//! at most [`DEPTH`] terms.

use super::convert::{narrow_all, widen_all};
use super::lanes::{Lanes, Square, WIDTH, load, parts, store};
use super::ldlt::InversePivot;
use super::simd::prefetch;
use super::strips::{StripsMut, StripsRef};
use super::tiles::{DEPTH, Product};
use crate::Result;
use crate::arena::Buffer;
use bytemuck::{cast_slice, cast_slice_mut};
use core::ops::Range;
use pulp::Simd;

/// One column of two strips.
type Pair = [f32; 2 * WIDTH];

/// Some strips and columns of `L·D`, two strips to a cache line.
pub(super) struct NarrowWeighted<'a> {
    pairs: &'a mut [Pair],
    /// The rows of L that belong to one tile of the target.
    right: &'a mut [[f32; WIDTH]],
    /// D.
    diagonal: &'a mut [f64],
    strips: Range<usize>,
    columns: Range<usize>,
}

impl<'a> NarrowWeighted<'a> {
    pub(super) fn new(
        scratch: &'a mut Buffer<Lanes>,
        strips: Range<usize>,
        columns: Range<usize>,
    ) -> Result<Self> {
        let len = strips.len().div_ceil(2) * (columns.len() | 1);
        let (pairs, rest) = scratch.scratch(len + DEPTH / 2 + DEPTH / WIDTH)?.split_at_mut(len);
        let (right, diagonal) = rest.split_at_mut(DEPTH / 2);
        Ok(Self {
            pairs: cast_slice_mut(pairs),
            right: cast_slice_mut(right),
            diagonal: &mut cast_slice_mut(diagonal)[..columns.len()],
            strips,
            columns,
        })
    }

    /// An odd stride keeps the pairs in different cache sets.
    #[inline(always)]
    fn start(&self, pair: usize) -> usize {
        pair * (self.columns.len() | 1)
    }

    pub(super) fn fill(&mut self, lower: StripsRef, shift: usize, pivots: &[InversePivot]) {
        dispatch!(fill_kernel(self, lower, shift, pivots));
    }

    pub(super) fn subtract(&mut self, target: &mut StripsMut, product: &Product) {
        dispatch!(subtract_kernel(self, target, product));
    }
}

#[inline(always)]
fn fill_kernel<S: Simd>(
    _: S,
    to: &mut NarrowWeighted,
    lower: StripsRef,
    shift: usize,
    pivots: &[InversePivot],
) {
    for (d, pivot) in to.diagonal.iter_mut().zip(&pivots[to.columns.clone()]) {
        *d = 1.0 / pivot.diagonal;
    }
    for (pair, first) in to.strips.clone().step_by(2).enumerate() {
        // An odd strip is its own partner, whose sums are not used.
        let upper = lower.strip(first + shift);
        let below = lower.strip((first + 1).min(to.strips.end - 1) + shift);
        let ahead = 2 * below.len();
        let from = upper[to.columns.start..].iter().zip(&below[to.columns.start..]);
        let start = to.start(pair);
        for ((to, (upper, below)), &d) in to.pairs[start..].iter_mut().zip(from).zip(&*to.diagonal)
        {
            prefetch(upper.as_ptr().wrapping_add(WIDTH * ahead));
            prefetch(below.as_ptr().wrapping_add(WIDTH * ahead));
            to[..WIDTH].copy_from_slice(&narrow_all::<S>(&upper.scaled(d)));
            to[WIDTH..].copy_from_slice(&narrow_all::<S>(&below.scaled(d)));
        }
    }
}

#[inline(always)]
fn subtract_kernel<S: Simd>(
    simd: S,
    left: &mut NarrowWeighted,
    target: &mut StripsMut,
    product: &Product,
) {
    let Range { start, end } = left.strips;
    let pairs = left.strips.len().div_ceil(2);
    for tile in product.columns.start / WIDTH..end.min(product.columns.end.div_ceil(WIDTH)) {
        let right = product.right.unwrap_or(target.as_ref());
        let strip = right.strip(tile + product.shift);
        let columns = &strip[product.inner.clone()];
        for (to, from) in left.right.iter_mut().zip(columns) {
            *to = narrow_all::<S>(from);
        }
        let next = columns.as_ptr().wrapping_add(strip.len());
        if tile >= start {
            let sums = diagonal_tile(simd, columns, left.diagonal);
            subtract_tile(simd, target, [tile, tile], product, &sums);
        }
        let mut pair = (tile + 1).saturating_sub(start) / 2;
        while pair < pairs {
            let place = Place { pair, tile, next };
            pair += match pairs - pair {
                1 => subtract_tiles::<S, 1>(simd, left, target, product, place),
                2 | 4 => subtract_tiles::<S, 2>(simd, left, target, product, place),
                _ => subtract_tiles::<S, 3>(simd, left, target, product, place),
            };
        }
    }
}

struct Place {
    pair: usize,
    tile: usize,
    /// The rows of L for the next tile, to be fetched meanwhile.
    next: *const Lanes,
}

/// Updates one tile in each of `V` pairs of strips, and returns `V`.
#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "constant indices keep the sums in registers")]
fn subtract_tiles<S: Simd, const V: usize>(
    simd: S,
    left: &NarrowWeighted,
    target: &mut StripsMut,
    product: &Product,
    Place { pair, tile, next }: Place,
) -> usize {
    let depth = product.inner.len();
    let width = if S::REGISTER_COUNT >= 32 { WIDTH } else { WIDTH / 2 };
    let first = left.strips.start + 2 * pair;
    let strips = first.max(tile + 1)..left.strips.end.min(first + 2 * V);
    for strip in strips.clone() {
        let values = target.strip(strip).as_ptr().wrapping_add(WIDTH * tile);
        (0..WIDTH).for_each(|j| prefetch(values.wrapping_add(j)));
    }
    let mut a = [&[][..]; V];
    for i in 0..V {
        a[i] = &left.pairs[left.start(pair + i)..][..depth];
    }
    let b = &left.right[..depth];
    let mut results = [[Lanes::default(); WIDTH]; V];
    for part in 0..2 * WIDTH / S::F32_LANES {
        for half in 0..WIDTH / width {
            let mut sums = [[simd.splat_f32s(0.0); V]; WIDTH];
            for k in 0..depth {
                prefetch(next.wrapping_add(k));
                for j in 0..width {
                    let factor = simd.splat_f32s(b[k][half * width + j]);
                    for i in 0..V {
                        let own: S::f32s = bytemuck::pod_read_unaligned(cast_slice(
                            &a[i][k][part * S::F32_LANES..][..S::F32_LANES],
                        ));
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
    for strip in strips {
        let both: &[[[f32; WIDTH]; 2]] = cast_slice(&results[(strip - first) / 2]);
        let mut sums = Square::default();
        for j in 0..WIDTH {
            sums[j] = widen_all::<S>(&both[j][(strip - first) % 2]);
        }
        subtract_tile(simd, target, [strip, tile], product, &sums);
    }
    V
}

/// A tile on the diagonal, in double precision. Its sums are the largest, and their terms have one
/// sign, so that the small ones would all be lost alike.
#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "constant indices keep the sums in registers")]
fn diagonal_tile<S: Simd>(simd: S, columns: &[Lanes], diagonal: &[f64]) -> Square {
    let mut tile = Square::default();
    for part in 0..parts::<S>() {
        let mut sums = [simd.splat_f64s(0.0); WIDTH];
        for (column, &d) in columns.iter().zip(diagonal) {
            let weighted = simd.mul_f64s(load::<S>(column, part), simd.splat_f64s(d));
            for j in 0..WIDTH {
                sums[j] = simd.mul_add_e_f64s(weighted, simd.splat_f64s(column[j]), sums[j]);
            }
        }
        for j in 0..WIDTH {
            store::<S>(&mut tile[j], part, sums[j]);
        }
    }
    tile
}

#[inline(always)]
fn subtract_tile<S: Simd>(
    simd: S,
    target: &mut StripsMut,
    [strip, tile]: [usize; 2],
    product: &Product,
    sums: &Square,
) {
    let to = target.strip_mut(strip);
    for (column, sum) in (WIDTH * tile..).zip(sums) {
        if product.columns.contains(&column) {
            let to = &mut to[column];
            for part in 0..parts::<S>() {
                let old = if product.replace { simd.splat_f64s(0.0) } else { load::<S>(to, part) };
                store::<S>(to, part, simd.sub_f64s(old, load::<S>(sum, part)));
            }
        }
    }
}
