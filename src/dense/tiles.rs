//! The kernels of a [panel](super::panel), on tiles of eight rows and columns.

use super::lanes::{Lanes, Square, WIDTH, load, parts, store};
use super::ldlt::{InversePivot, NEGLIGIBLE, Pivoting};
use super::simd::prefetch;
use super::strips::{StripsMut, StripsRef};
use crate::Result;
use crate::arena::Buffer;
use core::mem::MaybeUninit;
use core::ops::Range;
use pulp::Simd;

/// The most columns of a product. A group of strips this deep stays in the second-level cache.
pub(super) const DEPTH: usize = 256;

/// Some strips and columns of `L·D`.
pub(super) struct Weighted<'a> {
    values: &'a mut [Lanes],
    strips: Range<usize>,
    columns: Range<usize>,
}

/// What to subtract from which columns.
#[derive(Clone)]
pub(super) struct Product<'a> {
    pub(super) columns: Range<usize>,
    /// The columns of L.
    pub(super) inner: Range<usize>,
    /// L, if that is not the target.
    pub(super) right: Option<StripsRef<'a>>,
    /// The strip of L that belongs to the target's first column.
    pub(super) shift: usize,
    /// Whether the target counts as zero.
    pub(super) replace: bool,
}

impl<'a> Product<'a> {
    /// An update of some columns of a panel by its `inner` ones. `right` holds the rows of L that match
    /// those columns, if the target does not.
    pub(super) fn in_panel(
        columns: Range<usize>,
        inner: Range<usize>,
        right: Option<StripsRef<'a>>,
    ) -> Self {
        Self { columns, inner, right, shift: 0, replace: false }
    }

    /// The tiles of its columns that these strips have.
    #[inline(always)]
    pub(super) fn tiles(&self, strips: &Range<usize>) -> Range<usize> {
        let end = strips.end.min(self.columns.end.div_ceil(WIDTH));
        end.min(self.columns.start / WIDTH)..end
    }
}

impl<'a> Weighted<'a> {
    pub(super) fn new(
        scratch: &'a mut Buffer<Lanes>,
        strips: Range<usize>,
        columns: Range<usize>,
    ) -> Result<Self> {
        Ok(Self::within(scratch.scratch(strips.len() * (columns.len() | 1))?, strips, columns))
    }

    pub(super) fn within(
        values: &'a mut [Lanes],
        strips: Range<usize>,
        columns: Range<usize>,
    ) -> Self {
        Self { values, strips, columns }
    }

    /// An odd stride keeps the strips in different cache sets.
    #[inline(always)]
    fn start(&self, strip: usize) -> usize {
        (strip - self.strips.start) * (self.columns.len() | 1)
    }

    pub(super) fn fill(&mut self, lower: StripsRef, shift: usize, pivots: &[InversePivot]) {
        dispatch!(fill_kernel(self, lower, shift, pivots));
    }

    pub(super) fn subtract(&self, target: &mut StripsMut, product: &Product) {
        self.subtract_some(target, product, None);
    }

    /// `chosen` has a bit for each strip that takes part, for each tile of the product.
    pub(super) fn subtract_some(
        &self,
        target: &mut StripsMut,
        product: &Product,
        chosen: Option<&[u32]>,
    ) {
        dispatch!(subtract_kernel(self, target, product, chosen));
    }

    /// Updates one tile's columns by those of its block before it.
    pub(super) fn subtract_earlier(
        &self,
        target: &mut StripsMut,
        columns: Range<usize>,
        right: Option<StripsRef>,
    ) {
        let inner = self.columns.start..columns.start;
        if !inner.is_empty() {
            self.subtract(target, &Product::in_panel(columns, inner, right));
        }
    }

    /// Turns one tile's columns into those of L, and keeps them times D. Returns the first that has
    /// too large an entry.
    pub(super) fn solve(
        &mut self,
        target: &mut StripsMut,
        diagonal: &[Lanes],
        columns: Range<usize>,
        pivots: &[InversePivot],
        pivoting: Pivoting,
    ) -> Option<usize> {
        let largest = dispatch!(solve_kernel(
            self,
            target,
            diagonal,
            columns.start,
            &pivots[columns.clone()]
        ));
        if largest <= pivoting.max_growth() {
            return None;
        }
        columns.into_iter().find(|&column| {
            target
                .range()
                .any(|strip| is_too_large(&target.strip(strip)[column], pivoting.max_growth()))
        })
    }
}

#[inline(always)]
fn is_too_large(entries: &Lanes, most: f64) -> bool {
    entries.iter().fold(false, |found, entry| found | (entry.abs() > most))
}

#[inline(always)]
fn fill_kernel<S: Simd>(
    _: S,
    to: &mut Weighted,
    lower: StripsRef,
    shift: usize,
    pivots: &[InversePivot],
) {
    let mut diagonal = [MaybeUninit::uninit(); DEPTH];
    let diagonal = &mut diagonal[..to.columns.len()];
    diagonal
        .iter_mut()
        .zip(&pivots[to.columns.clone()])
        .for_each(|(to, pivot)| _ = to.write(1.0 / pivot.diagonal));
    for strip in to.strips.clone() {
        let (start, from) = (to.start(strip), &lower.strip(strip + shift)[to.columns.start..]);
        let next = from.as_ptr().wrapping_add(lower.strip(strip + shift).len());
        for (k, ((to, from), d)) in
            to.values[start..].iter_mut().zip(from).zip(&*diagonal).enumerate()
        {
            prefetch(next.wrapping_add(k));
            // SAFETY: there was a pivot for each column.
            *to = from.scaled(unsafe { d.assume_init() });
        }
    }
}

#[inline(always)]
fn subtract_kernel<S: Simd>(
    simd: S,
    left: &Weighted,
    target: &mut StripsMut,
    product: &Product,
    chosen: Option<&[u32]>,
) {
    let Range { start, end } = left.strips;
    for (at, tile) in product.tiles(&left.strips).enumerate() {
        let below = (1 << (end - start)) - (1 << tile.saturating_sub(start));
        let mut open = chosen.map_or(below, |chosen| chosen[at]);
        while open != 0 {
            let first = open.trailing_zeros() as usize;
            let strip = start + first;
            let done = match (open >> first).trailing_ones() {
                1 => subtract_tiles::<S, 1>(simd, left, target, product, strip, tile),
                2 | 4 => subtract_tiles::<S, 2>(simd, left, target, product, strip, tile),
                _ => subtract_tiles::<S, 3>(simd, left, target, product, strip, tile),
            };
            open &= u32::MAX << (first + done);
        }
    }
}

/// Updates one tile in each of `V` strips, and returns `V`.
#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "constant indices keep the sums in registers")]
fn subtract_tiles<S: Simd, const V: usize>(
    simd: S,
    left: &Weighted,
    target: &mut StripsMut,
    product: &Product,
    strip: usize,
    tile: usize,
) -> usize {
    let (depth, width) =
        (product.inner.len(), if S::REGISTER_COUNT >= 32 { WIDTH } else { WIDTH / 2 });
    let mut a = [&[][..]; V];
    for i in 0..V {
        a[i] = &left.values[left.start(strip + i)..][..depth];
        if depth >= 32 {
            let first = target.strip(strip + i).as_ptr().wrapping_add(WIDTH * tile);
            (0..WIDTH).for_each(|j| prefetch(first.wrapping_add(j)));
        }
    }
    for part in 0..parts::<S>() {
        for half in 0..WIDTH / width {
            let right = product.right.unwrap_or(target.as_ref());
            let b = &right.strip(tile + product.shift)[product.inner.start..][..depth];
            let mut sums = [[simd.splat_f64s(0.0); V]; WIDTH];
            for k in 0..depth {
                prefetch(b.as_ptr().wrapping_add(k + 24));
                for j in 0..width {
                    let factor = simd.splat_f64s(b[k][half * width + j]);
                    for i in 0..V {
                        sums[j][i] =
                            simd.mul_add_e_f64s(load::<S>(&a[i][k], part), factor, sums[j][i]);
                    }
                }
            }
            for i in 0..V {
                let to = target.strip_mut(strip + i);
                for j in 0..width {
                    let column = WIDTH * tile + half * width + j;
                    if product.columns.contains(&column) {
                        let to = &mut to[column];
                        let old = if product.replace {
                            simd.splat_f64s(0.0)
                        } else {
                            load::<S>(to, part)
                        };
                        store::<S>(to, part, simd.sub_f64s(old, sums[j][i]));
                    }
                }
            }
        }
    }
    V
}

/// Factors a diagonal tile, and zeros all but its part of L. Returns the first column that fails.
pub(super) fn factor_tile(
    tile: &mut [Lanes],
    pivots: &mut [InversePivot],
    pivoting: Pivoting,
) -> Option<usize> {
    dispatch!(factor_kernel(tile, pivots, pivoting))
}

#[inline(always)]
fn factor_kernel<S: Simd>(
    _: S,
    tile: &mut [Lanes],
    pivots: &mut [InversePivot],
    pivoting: Pivoting,
) -> Option<usize> {
    const MASKS: [u64; 2 * WIDTH] = [0, 0, 0, 0, 0, 0, 0, 0, !0, !0, !0, !0, !0, !0, !0, !0];
    for (j, pivot) in pivots.iter_mut().enumerate() {
        let (column, later) = tile[j..].split_first_mut()?;
        let (weighted, inverse) = (*column, 1.0 / column[j]);
        let below = &MASKS[WIDTH - 1 - j..][..WIDTH];
        let lower =
            Lanes::from_fn(|row| f64::from_bits((weighted[row] * inverse).to_bits() & below[row]));
        let stable = match pivoting {
            Pivoting::Definite => weighted[j] > NEGLIGIBLE,
            Pivoting::Threshold(_) => {
                weighted[j].abs() > NEGLIGIBLE && !is_too_large(&lower, pivoting.max_growth())
            }
        };
        if !stable {
            return Some(j);
        }
        for (other, weight) in later.iter_mut().zip(&weighted[j + 1..]) {
            *other = Lanes::from_fn(|row| other[row] - lower[row] * weight);
        }
        (*column, *pivot) = (lower, InversePivot { diagonal: inverse, coupling: 0.0 });
    }
    None
}

/// Returns the largest magnitude in the new columns of L.
#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "constant indices keep the columns in registers")]
fn solve_kernel<S: Simd>(
    simd: S,
    weighted: &mut Weighted,
    target: &mut StripsMut,
    diagonal: &[Lanes],
    first: usize,
    pivots: &[InversePivot],
) -> f64 {
    let (width, mut largest, mut triangle) =
        (pivots.len(), simd.splat_f64s(0.0), Square::default());
    triangle.iter_mut().zip(diagonal).for_each(|(to, from)| *to = *from);
    for strip in target.range() {
        let start = weighted.start(strip) + first - weighted.columns.start;
        let (tile, kept) = (
            &mut target.strip_mut(strip)[first..][..width],
            &mut weighted.values[start..][..width],
        );
        for part in 0..parts::<S>() {
            let mut solved = [simd.splat_f64s(0.0); WIDTH];
            for j in 0..WIDTH {
                if j < width {
                    solved[j] = load::<S>(&tile[j], part);
                    for k in 0..j {
                        solved[j] = simd.negate_mul_add_e_f64s(
                            solved[k],
                            simd.splat_f64s(triangle[k][j]),
                            solved[j],
                        );
                    }
                    let lower = simd.mul_f64s(solved[j], simd.splat_f64s(pivots[j].diagonal));
                    largest = simd.max_f64s(largest, simd.abs_f64s(lower));
                    store::<S>(&mut kept[j], part, solved[j]);
                    store::<S>(&mut tile[j], part, lower);
                }
            }
        }
    }
    simd.reduce_max_f64s(largest)
}
