//! The products of a [panel](super::panel) in single precision.
//!
//! Fronts stay in double precision. Only the operands of a product are rounded, and its sums over
//! at most [`DEPTH`] terms. The error of an entry is thus proportional to the lengths of its two rows
//! of `L·√|D|`. Most of these are short, since couplings decay with distance, and the few products of
//! long ones can be left in double precision.

use super::convert::narrow_all;
use super::lanes::{Lanes, Square, WIDTH, load, parts, store};
use super::ldlt::InversePivot;
use super::simd::prefetch;
use super::single_matrix::{self, Half, Narrow, Pair};
use super::strips::{GROUP, StripsMut, StripsRef};
use super::tiles::{DEPTH, Product, Weighted};
use crate::Result;
use crate::arena::Buffer;
use bytemuck::cast_slice_mut;
use core::ops::Range;
use pulp::Simd;

/// Some strips and columns of `L·D`, two strips to a cache line.
pub(super) struct NarrowWeighted<'a> {
    pairs: &'a mut [Pair],
    /// The rows of L that belong to one tile of the target.
    right: &'a mut [Half],
    /// D.
    diagonal: &'a mut [f64],
    /// For each tile of the target, a bit for each strip that is left to double precision.
    skipped: &'a mut [u32],
    /// Room for the same strips and columns in double precision.
    wide: &'a mut [Lanes],
    /// Of the longest row of each pair in `L·√|D|`.
    squared_lengths: [f64; GROUP],
    strips: Range<usize>,
    columns: Range<usize>,
}

impl<'a> NarrowWeighted<'a> {
    pub(super) fn new(
        scratch: &'a mut Buffer<Lanes>,
        strips: Range<usize>,
        columns: Range<usize>,
    ) -> Result<Self> {
        let stride = columns.len() | 1;
        let lens = [
            strips.len().div_ceil(2) * stride,
            DEPTH / 2,
            DEPTH / WIDTH,
            strips.end.div_ceil(2 * WIDTH),
            strips.len() * stride,
        ];
        let mut rest = scratch.scratch(lens.iter().sum())?;
        let [pairs, right, diagonal, skipped, wide] =
            lens.map(|len| rest.split_off_mut(..len).unwrap_or_default());
        Ok(Self {
            pairs: cast_slice_mut(pairs),
            right: cast_slice_mut(right),
            diagonal: &mut cast_slice_mut(diagonal)[..columns.len()],
            skipped: cast_slice_mut(skipped),
            wide,
            squared_lengths: [0.0; GROUP],
            strips,
            columns,
        })
    }

    /// Subtracts a product. `left` holds the rows of L that match the target's, if that does not.
    /// Only rows whose lengths multiply to at most `largest` are rounded.
    pub(super) fn subtract(
        mut self,
        target: &mut StripsMut,
        (left, product): (Option<StripsRef>, &Product),
        pivots: &[InversePivot],
        largest: f64,
    ) {
        let own = &mut self;
        dispatch!(fill_kernel(own, left.unwrap_or(target.as_ref()), product.shift, pivots));
        dispatch!(subtract_kernel(own, target, product, largest * largest));
        let skipped = &self.skipped[product.tiles(&self.strips)];
        if skipped.iter().any(|&strips| strips != 0) {
            let mut wide = Weighted::within(self.wide, self.strips, self.columns);
            wide.fill(left.unwrap_or(target.as_ref()), product.shift, pivots);
            wide.subtract_some(target, product, Some(skipped));
        }
    }
}

#[inline(always)]
fn fill_kernel<S: Simd>(
    simd: S,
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
        // An odd stride keeps the pairs in different cache sets.
        let start = pair * (to.columns.len() | 1);
        for ((to, (upper, below)), &d) in to.pairs[start..].iter_mut().zip(from).zip(&*to.diagonal)
        {
            prefetch(upper.as_ptr().wrapping_add(WIDTH * ahead));
            prefetch(below.as_ptr().wrapping_add(WIDTH * ahead));
            *to = single_matrix::pair_of::<S>([upper, below], d);
        }
        let upper = squared_length(simd, &upper[to.columns.start..], to.diagonal);
        let below = squared_length(simd, &below[to.columns.start..], to.diagonal);
        to.squared_lengths[pair] = upper.max(below);
    }
}

/// The largest squared length of the rows of a strip of `L·√|D|`.
#[inline(always)]
fn squared_length<S: Simd>(simd: S, columns: &[Lanes], diagonal: &[f64]) -> f64 {
    let mut largest = simd.splat_f64s(0.0);
    for part in 0..parts::<S>() {
        let mut sums = [simd.splat_f64s(0.0); 4];
        for (column, d) in columns.iter().zip(diagonal) {
            let entry = load::<S>(column, part);
            let weighted = simd.mul_f64s(entry, simd.splat_f64s(d.abs()));
            sums = [sums[1], sums[2], sums[3], simd.mul_add_e_f64s(weighted, entry, sums[0])];
        }
        let sum = simd.add_f64s(simd.add_f64s(sums[0], sums[1]), simd.add_f64s(sums[2], sums[3]));
        largest = simd.max_f64s(largest, sum);
    }
    simd.reduce_max_f64s(largest)
}

#[inline(always)]
fn subtract_kernel<S: Simd>(
    simd: S,
    own: &mut NarrowWeighted,
    target: &mut StripsMut,
    product: &Product,
    largest_square: f64,
) {
    let Range { start, end } = own.strips;
    let depth = own.columns.len();
    let left = Narrow { values: own.pairs, stride: depth | 1, strips: end - start, columns: depth };
    let written = (&product.columns, product.replace);
    let mut sums = [Square::default(); 3];
    for tile in product.tiles(&own.strips) {
        let right = product.right.unwrap_or(target.as_ref());
        let strip = right.strip(tile + product.shift);
        let columns = &strip[product.inner.clone()];
        for (to, from) in own.right.iter_mut().zip(columns) {
            *to = narrow_all::<S>(from);
        }
        let is_tested = largest_square.is_finite();
        let square = if is_tested { squared_length(simd, columns, own.diagonal) } else { 0.0 };
        let next = columns.as_ptr().wrapping_add(strip.len());
        if tile >= start {
            let sums = diagonal_tile(simd, columns, own.diagonal);
            single_matrix::subtract_tile(simd, target, [tile, tile], written, &sums);
        }
        own.skipped[tile] = 0;
        let mut pair = (tile + 1).saturating_sub(start) / 2;
        while pair < left.pairs() {
            let count = single_matrix::at_once(left.pairs() - pair);
            let top = start + 2 * pair;
            let strips = top.max(tile + 1)..end.min(top + 2 * count);
            let theirs = &own.squared_lengths[pair..pair + count];
            if theirs.iter().any(|theirs| theirs * square > largest_square) {
                strips.for_each(|strip| own.skipped[tile] |= 1 << (strip - start));
            } else {
                single_matrix::fetch_tiles(target, strips.clone(), tile);
                single_matrix::tile_sums::<S, 1>(
                    simd,
                    (left, pair),
                    &own.right[..depth],
                    next,
                    &mut sums,
                );
                for strip in strips {
                    let sums = single_matrix::strip_of::<S>(&sums, strip - top);
                    single_matrix::subtract_tile(simd, target, [strip, tile], written, &sums);
                }
            }
            pair += count;
        }
    }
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
