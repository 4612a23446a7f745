//! Columns of narrow numbers or doubles, against one vector, and widened for other work.

use super::registers::{DOUBLE, REACH, Registers, WIDEST};
use super::simd::prefetch;
use super::{MatRef, Scalar, matrix};
use bytemuck::{cast_slice, cast_slice_mut};
use core::mem::MaybeUninit;
use core::ops::Range;

/// Columns that share a width, and that a kernel reads side by side.
pub(crate) const GROUP: usize = 4;
/// The most columns of a [`Panel::chunks`].
pub(crate) const CHUNK: usize = 64;
/// The doubles of a widened tile, which stays in the first-level cache.
const TILE: usize = 4096;
/// How far past the present group a kernel asks for memory: about the bytes that arrive during one miss.
const AHEAD: usize = 2048;

/// A column-major matrix.
#[derive(Clone, Copy)]
pub(crate) struct Panel<'a> {
    /// The numbers, and at least `REACH` more bytes.
    bytes: &'a [u8],
    /// The bytes of a number, for each group of columns. Without them the numbers are doubles.
    widths: Option<&'a [u8]>,
    /// Real numbers in a column, …
    height: usize,
    /// … and from one column to the next.
    stride: usize,
    pub(crate) columns: usize,
}

/// The real numbers in an entry.
const fn parts<T>() -> usize {
    size_of::<T>() / size_of::<f64>()
}

impl<'a> Panel<'a> {
    pub(crate) fn narrow<T>(bytes: &'a [u8], widths: &'a [u8], (m, n): (usize, usize)) -> Self {
        let height = m * parts::<T>();
        Self { bytes, widths: Some(widths), height, stride: height, columns: n }
    }

    pub(crate) fn plain<T: Scalar>(values: &'a [T], (m, n): (usize, usize), stride: usize) -> Self {
        Self {
            bytes: cast_slice(values),
            widths: None,
            height: m * parts::<T>(),
            stride: stride * parts::<T>(),
            columns: n,
        }
    }

    #[inline(always)]
    fn width(&self, group: usize) -> usize {
        self.widths.map_or(DOUBLE, |widths| widths[group].into())
    }

    /// The bytes that the first `columns` take.
    #[inline]
    pub(crate) fn bytes_before(&self, columns: usize) -> usize {
        let Some(widths) = self.widths else { return columns * self.stride * DOUBLE };
        let whole: usize = widths[..columns / GROUP].iter().map(|&width| usize::from(width)).sum();
        let rest = widths.get(columns / GROUP).map_or(0, |&width| usize::from(width));
        self.stride.saturating_mul(GROUP * whole + columns % GROUP * rest)
    }

    /// A few columns at a time, with their numbers.
    #[inline]
    pub(crate) fn chunks(mut self) -> impl Iterator<Item = (Range<usize>, Self)> {
        let all = self.columns;
        (0..all).step_by(CHUNK).map(move |first| {
            if first > 0 {
                self.bytes = &self.bytes[self.bytes_before(CHUNK)..];
                self.widths = self.widths.map(|widths| &widths[CHUNK / GROUP..]);
            }
            self.columns = CHUNK.min(all - first);
            (first..first + self.columns, self)
        })
    }

    /// `dots = Pᵀx`.
    #[inline]
    pub(crate) fn dots<T: Scalar>(&self, x: &[T], dots: &mut [T]) {
        self.sweep::<T, true, false>(x, dots, &[], &mut []);
    }

    /// `y += P·weights`.
    #[inline]
    pub(crate) fn add<T: Scalar>(&self, weights: &[T], y: &mut [T]) {
        self.sweep::<T, false, true>(&[], &mut [], weights, y);
    }

    /// [`dots`](Self::dots) and [`add`](Self::add) in one pass.
    #[inline]
    pub(crate) fn dots_and_add<T: Scalar>(
        &self,
        (x, dots): (&[T], &mut [T]),
        (weights, y): (&[T], &mut [T]),
    ) {
        self.sweep::<T, true, true>(x, dots, weights, y);
    }

    #[inline(never)]
    fn sweep<T: Scalar, const DOTS: bool, const ADD: bool>(
        &self,
        x: &[T],
        dots: &mut [T],
        weights: &[T],
        y: &mut [T],
    ) {
        // Whole groups are read and written.
        let room = self.columns.next_multiple_of(GROUP);
        assert!(!DOTS || (x.len() * parts::<T>() == self.height && dots.len() >= room));
        assert!(!ADD || (y.len() * parts::<T>() == self.height && weights.len() >= self.columns));
        let vectors = Sweep::<T, DOTS, ADD> { x, dots, weights, y };
        dispatch!(sweep_kernel(self, vectors));
    }

    /// Writes the entries, each times the scale of its column if there are scales.
    pub(crate) fn widen<T: Scalar>(&self, scales: Option<&[T]>, to: &mut [T]) {
        assert!(to.len() * parts::<T>() == self.height * self.columns);
        // SAFETY: `to` has room for all rows.
        unsafe { self.widen_rows(0..self.height, scales, to.as_mut_ptr()) };
    }

    /// As [`widen`](Self::widen) for a chunk, but hands over a few rows at a time.
    #[inline(never)]
    pub(crate) fn for_tiles<T: Scalar>(
        &self,
        scales: Option<&[T]>,
        visit: &mut dyn FnMut(Range<usize>, MatRef<T>),
    ) {
        assert!((1..=CHUNK).contains(&self.columns));
        let mut tile = MaybeUninit::<[super::lanes::Lanes; TILE / 8]>::uninit();
        let tile = tile.as_mut_ptr().cast::<T>();
        let step = TILE / self.columns / 8 * 8;
        for first in (0..self.height).step_by(step) {
            let end = self.height.min(first + step);
            let rows = first / parts::<T>()..end / parts::<T>();
            // SAFETY: the tile has room for these rows, and they are written before they are read.
            let values = unsafe {
                self.widen_rows(first..end, scales, tile);
                core::slice::from_raw_parts(tile, rows.len() * self.columns)
            };
            visit(rows.clone(), matrix(values, rows.len(), self.columns));
        }
    }

    /// # Safety
    /// `to` must have room for these real numbers of each column.
    #[inline(never)]
    unsafe fn widen_rows<T: Scalar>(&self, rows: Range<usize>, scales: Option<&[T]>, to: *mut T) {
        dispatch!(widen_kernel(self, rows, scales, to.cast()));
    }
}

/// Only for `widen_rows`, whose promise it relies on.
#[inline(always)]
fn widen_kernel<S: Registers, T: Scalar>(
    simd: S,
    panel: &Panel,
    rows: Range<usize>,
    scales: Option<&[T]>,
    mut to: *mut f64,
) {
    let zero = simd.alternate(0.0, 0.0);
    let mut bytes = panel.bytes;
    for column in 0..panel.columns {
        let width = panel.width(column / GROUP);
        let decoder = simd.decoder(width);
        let from = bytes[rows.start * width..rows.end * width + REACH].as_ptr();
        let [re, im] = split(scales.map_or(1.0.into(), |scales| scales[column]));
        let (re, im) = (simd.alternate(re, re), simd.alternate(-im, im));
        // The next tile of a tall panel is below this one, and otherwise the next panel follows.
        let next = if rows.end < panel.height { rows.len() * width } else { AHEAD };
        let mut row = 0;
        macro_rules! step {
            ($count:expr) => {
                prefetch(from.wrapping_add(row * width + next));
                // SAFETY: the slice above covers what is read, and the caller what is written.
                unsafe {
                    let value = simd.widen(decoder, from.add(row * width));
                    let turned =
                        if T::IS_COMPLEX { simd.fused(simd.swap(value), im, zero) } else { zero };
                    simd.store(to.add(row), $count, simd.fused(value, re, turned));
                }
            };
        }
        while row + S::LANES <= rows.len() {
            step!(S::LANES);
            row += S::LANES;
        }
        if row < rows.len() {
            step!(rows.len() - row);
        }
        to = to.wrapping_add(rows.len());
        bytes = &bytes[panel.stride * width..];
    }
}

/// The real and the imaginary part.
#[inline(always)]
fn split<T: Scalar>(value: T) -> [f64; 2] {
    let parts: &[f64] = cast_slice(core::slice::from_ref(&value));
    [parts[0], if T::IS_COMPLEX { parts[1] } else { 0.0 }]
}

/// The vectors of a pass, with the lengths that `Panel::sweep` checks.
struct Sweep<'a, T, const DOTS: bool, const ADD: bool> {
    x: &'a [T],
    dots: &'a mut [T],
    weights: &'a [T],
    y: &'a mut [T],
}

#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "constant indices keep the sums in registers")]
fn sweep_kernel<S: Registers, T: Scalar, const DOTS: bool, const ADD: bool>(
    simd: S,
    panel: &Panel,
    vectors: Sweep<T, DOTS, ADD>,
) {
    let x = vectors.x.as_ptr().cast::<f64>();
    let y = vectors.y.as_mut_ptr().cast::<f64>();
    let zero = simd.alternate(0.0, 0.0);
    let mut start = 0;
    for first in (0..panel.columns).step_by(GROUP) {
        let count = GROUP.min(panel.columns - first);
        let width = panel.width(first / GROUP);
        let decoder = simd.decoder(width);
        let step = panel.stride * width;
        let group = &panel.bytes[start..][..(count - 1) * step + panel.height * width + REACH];
        start += count * step;

        // A short group repeats its last column, with a weight of zero.
        let mut columns = [group.as_ptr(); GROUP];
        let mut weights = [[zero; 2]; GROUP];
        for k in 0..GROUP {
            columns[k] = group.as_ptr().wrapping_add(k.min(count - 1) * step);
            if ADD && k < count {
                let [re, im] = split(vectors.weights[first + k]);
                weights[k] = [simd.alternate(re, re), simd.alternate(im, -im)];
            }
        }
        let ahead = panel.bytes.as_ptr().wrapping_add(start + AHEAD);
        let mut sums = [[zero; GROUP]; 2];
        let mut row = 0;
        macro_rules! step {
            ($count:expr) => {
                prefetch(ahead.wrapping_add(GROUP * row * width));
                if S::LANES > 4 {
                    prefetch(ahead.wrapping_add(GROUP * row * width + 64));
                }
                // SAFETY: `group` covers the numbers, and `x` and `y` are as long as a column.
                unsafe {
                    let x = if DOTS { simd.load(x.add(row), $count) } else { zero };
                    let mut sum = if ADD { simd.load(y.add(row), $count) } else { zero };
                    let mut turned = zero;
                    for k in 0..GROUP {
                        let value = simd.widen(decoder, columns[k].add(row * width));
                        if DOTS {
                            let value = simd.keep($count, value);
                            sums[0][k] = simd.fused(value, x, sums[0][k]);
                            if T::IS_COMPLEX {
                                sums[1][k] = simd.fused(value, simd.swap(x), sums[1][k]);
                            }
                        }
                        if ADD {
                            sum = simd.fused(value, weights[k][0], sum);
                            if T::IS_COMPLEX {
                                turned = simd.fused(value, weights[k][1], turned);
                            }
                        }
                    }
                    if ADD {
                        if T::IS_COMPLEX {
                            sum = simd.fused(simd.swap(turned), simd.alternate(1.0, 1.0), sum);
                        }
                        simd.store(y.add(row), $count, sum);
                    }
                }
            };
        }
        while row + S::LANES <= panel.height {
            step!(S::LANES);
            row += S::LANES;
        }
        if row < panel.height {
            step!(panel.height - row);
        }
        if DOTS {
            let dots: &mut [f64] = cast_slice_mut(&mut vectors.dots[first..first + GROUP]);
            if T::IS_COMPLEX {
                for k in 0..GROUP {
                    sums[0][k] = simd.fused(sums[0][k], simd.alternate(1.0, -1.0), zero);
                }
                let (re, im) = (simd.sums(sums[0]), simd.sums(sums[1]));
                for k in 0..GROUP {
                    (dots[2 * k], dots[2 * k + 1]) = (re[k], im[k]);
                }
            } else {
                dots.copy_from_slice(&simd.sums(sums[0]));
            }
        }
    }
}

/// The integers of `width` bytes.
fn levels(width: usize) -> f64 {
    (1u64 << (8 * width)) as f64
}

/// The scale at which numbers of `width` bytes just reach ±`largest`.
pub(crate) fn scale_for(largest: f64, width: usize) -> f64 {
    largest * (2.0 * levels(width) / (levels(width) - 2.0))
}

/// The root mean square of the rounding errors at a scale.
pub(crate) fn typical_error(scale: f64, width: usize) -> f64 {
    scale / (levels(width) * libm::sqrt(12.0))
}

/// The fewest bytes with which numbers up to `largest` have no more than a typical `error`.
pub(crate) fn width_for(largest: f64, error: f64) -> Option<usize> {
    (1..=WIDEST).find(|&width| typical_error(scale_for(largest, width), width) <= error)
}

/// Rounds `values / scale` to numbers of `width` bytes. The eight bytes after them are overwritten.
pub(crate) fn round(values: &[f64], scale: f64, width: usize, to: &mut [u8]) {
    /// Adding this leaves an integer in the low bits of a double.
    const INTEGER: f64 = (1u64 << 52) as f64;
    let inverse = if scale > 0.0 { 1.0 / scale } else { 0.0 };
    let levels = levels(width);
    let zero_point = INTEGER + 0.5 * levels;
    let mut to = to[..values.len() * width + 8].as_mut_ptr();
    for value in values {
        let integer = (value * inverse * levels + zero_point).to_bits();
        // SAFETY: the slice above has eight bytes from each number on.
        unsafe {
            to.cast::<[u8; 8]>().write(integer.to_le_bytes());
            to = to.add(width);
        }
    }
}

/// `sums += weight·|values|`.
pub(crate) fn add_magnitudes(sums: &mut [f64], weight: f64, values: &[f64]) {
    dispatch!(magnitudes_kernel(sums, weight, values));
}

#[inline(always)]
fn magnitudes_kernel<S>(_: S, sums: &mut [f64], weight: f64, values: &[f64]) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value.abs());
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Complex;
    use crate::dense::{Noise, norm, on_every_arch};
    use std::{vec, vec::Vec};

    fn random<T: Scalar>(noise: &mut Noise, len: usize) -> Vec<T> {
        let mut values = vec![T::default(); len];
        T::parts_mut(&mut values).fill_with(|| noise.sample());
        values
    }

    fn distance<T: Scalar>(a: &[T], b: &[T]) -> f64 {
        let mut difference = a.to_vec();
        T::add_scaled(&mut difference, (-1.0).into(), b);
        norm(&difference)
    }

    fn check_products<T: Scalar>(panel: Panel, entries: &[T], noise: &mut Noise) {
        let (m, n) = (entries.len() / panel.columns, panel.columns);
        let (x, weights, old) = (random::<T>(noise, m), random::<T>(noise, n), random(noise, m));
        let (mut dots, mut sum) = (vec![T::default(); n], old.clone());
        for (j, column) in entries.chunks(m).enumerate() {
            column.iter().zip(&x).for_each(|(&entry, &x)| dots[j] += entry * x);
            T::add_scaled(&mut sum, weights[j], column);
        }
        for together in [false, true] {
            let (mut own_dots, mut y) = (vec![T::default(); n + GROUP], old.clone());
            for (columns, chunk) in panel.chunks() {
                let (dots, weights) = (&mut own_dots[columns.start..], &weights[columns]);
                if together {
                    chunk.dots_and_add((&x, dots), (weights, &mut y));
                } else {
                    chunk.dots(&x, dots);
                    chunk.add(weights, &mut y);
                }
            }
            assert!(distance(&own_dots[..n], &dots) < 1e-13 && distance(&y, &sum) < 1e-13);
        }
    }

    fn check<T: Scalar>(m: usize, n: usize) {
        let noise = &mut Noise::new(1);
        let mut exact = random::<T>(noise, m * n);
        let widths: Vec<u8> =
            (0..n.div_ceil(GROUP)).map(|k| 1 + ((k + m) % WIDEST) as u8).collect();
        // What follows a panel may be anything, such as NaN.
        let mut bytes = vec![255; 16 * m * n + REACH];
        let (mut at, mut scales) = (0, Vec::new());
        for (j, column) in exact.chunks(m).enumerate() {
            let width = widths[j / GROUP].into();
            scales.push(scale_for(T::max_abs(column), width));
            round(cast_slice(column), scales[j], width, &mut bytes[at..]);
            at += m * parts::<T>() * width;
        }
        let panel = Panel::narrow::<T>(&bytes, &widths, (m, n));
        assert_eq!(panel.bytes_before(n), at);
        let mut widened = vec![T::default(); m * n];
        let typed: Vec<T> = scales.iter().map(|&scale| scale.into()).collect();
        panel.widen(Some(&typed), &mut widened);
        for (at, (&new, &old)) in widened.iter().zip(&exact).enumerate() {
            let typical = typical_error(scales[at / m], widths[at / m / GROUP].into());
            assert!(distance(&[new], &[old]) <= 2.6 * typical);
        }
        panel.widen(None, &mut widened);
        for (columns, chunk) in panel.chunks() {
            chunk.for_tiles::<T>(None, &mut |rows, tile| {
                assert!(tile == matrix(&widened, m, n).get(rows, columns.clone()));
            });
        }
        check_products(panel, &widened, noise);
        exact.extend([T::from(f64::NAN); 8]);
        check_products(Panel::plain(&exact, (m, n), m), &exact[..m * n], noise);
    }

    #[test]
    fn every_width_and_shape_agrees_with_plain_loops() {
        on_every_arch(|| {
            for (m, n) in (1..20).map(|m| (m, 1 + 5 * m % 27)).chain([(131, 70)]) {
                check::<f64>(m, n);
                check::<Complex>(m, n);
            }
        });
    }
}
