//! The first columns of a unit lower triangular matrix, packed for substitution.
//!
//! The columns are cut into strips of eight. A strip stores its rows one after the other, the short
//! ones of its triangle first. A forward sweep thus reads memory in one ascending stream, and a
//! backward sweep in one descending stream, with the strip's unknowns in registers.

use super::convert::{narrow, narrow_all, widen_all};
use super::lanes::{Lanes, load, parts, store};
use super::simd::prefetch;
use bytemuck::{Pod, cast_slice, cast_slice_mut};
use core::hint::black_box;
use pulp::Simd;

const STRIP: usize = 8;
/// How many bytes ahead a sweep asks for memory.
const AHEAD: isize = 3072;
const PAIRED_FROM: usize = 256;
/// The rows of a strip that are widened at a time.
const WIDENED: usize = 16;

type Widened = [Lanes; WIDENED];

/// How an entry is stored. The arithmetic is in double precision either way.
pub(crate) trait Entry: Pod + Send + Sync + Into<f64> {
    /// The rows of a strip that are swept at a time.
    const ROWS: usize;

    fn round(value: f64) -> Self;

    fn round_all<S: Simd>(values: &Lanes) -> [Self; STRIP];

    /// Some rows as doubles, in `buffer` if need be.
    fn widen<'a, S: Simd>(values: &'a [Self], buffer: &'a mut Widened) -> &'a [f64];
}

impl Entry for f64 {
    const ROWS: usize = usize::MAX / STRIP;

    #[inline(always)]
    fn round(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn round_all<S: Simd>(values: &Lanes) -> [Self; STRIP] {
        values.0
    }

    #[inline(always)]
    fn widen<'a, S: Simd>(values: &'a [Self], _: &'a mut Widened) -> &'a [f64] {
        values
    }
}

impl Entry for f32 {
    const ROWS: usize = WIDENED;

    #[inline(always)]
    fn round(value: f64) -> Self {
        narrow(value)
    }

    #[inline(always)]
    fn round_all<S: Simd>(values: &Lanes) -> [Self; STRIP] {
        narrow_all::<S>(values)
    }

    #[inline(always)]
    fn widen<'a, S: Simd>(values: &'a [Self], buffer: &'a mut Widened) -> &'a [f64] {
        let (whole, rest) = values.as_chunks::<STRIP>();
        for (to, from) in buffer.iter_mut().zip(whole) {
            *to = widen_all::<S>(from);
        }
        let last = &mut cast_slice_mut::<_, f64>(buffer)[values.len() - rest.len()..];
        last.iter_mut().zip(rest).for_each(|(to, &from)| *to = from.into());
        // A broadcast from memory is free, and one from a register is not.
        &cast_slice(black_box(&*buffer))[..values.len()]
    }
}

/// Asks for the memory so many bytes from an entry.
#[inline(always)]
fn fetch<T>(values: &[T], at: usize, ahead: isize) {
    prefetch(values.as_ptr().wrapping_add(at).wrapping_byte_offset(ahead));
}

/// The number of entries below the diagonal in the first `columns` of `rows` columns.
pub(crate) fn packed_len(rows: usize, columns: usize) -> usize {
    columns * rows - columns * (columns + 1) / 2
}

/// Packs those entries from a column-major matrix with leading dimension `stride`.
pub(crate) fn pack<T: Entry>(
    packed: &mut [T],
    matrix: &[f64],
    stride: usize,
    rows: usize,
    columns: usize,
) {
    let mut at = 0;
    for first in (0..columns).step_by(STRIP) {
        let width = STRIP.min(columns - first);
        let strip = &matrix[first * stride..];
        for row in first + 1..rows {
            let len = width.min(row - first);
            for (column, entry) in packed[at..at + len].iter_mut().enumerate() {
                *entry = T::round(strip[column * stride + row]);
            }
            at += len;
        }
    }
}

/// Packed columns, and for each of their rows the row of the right-hand side that it acts on.
#[derive(Clone, Copy)]
pub(crate) struct Trapezoid<'a, T> {
    pub(crate) packed: &'a [T],
    pub(crate) rows: &'a [u32],
    pub(crate) columns: usize,
}

/// Calls `$kernel::<S, T, WIDTH>` with the width of a strip as a constant.
macro_rules! with_width {
    ($width:expr, $kernel:ident $arguments:tt) => {
        match $width {
            1 => $kernel::<S, T, 1> $arguments,
            2 => $kernel::<S, T, 2> $arguments,
            3 => $kernel::<S, T, 3> $arguments,
            4 => $kernel::<S, T, 4> $arguments,
            5 => $kernel::<S, T, 5> $arguments,
            6 => $kernel::<S, T, 6> $arguments,
            7 => $kernel::<S, T, 7> $arguments,
            _ => $kernel::<S, T, 8> $arguments,
        }
    };
}

impl<'a, T: Entry> Trapezoid<'a, T> {
    /// `X = L⁻¹X` for each block. A strip serves them all while it is in cache.
    pub(crate) fn forward(self, x: &mut [&mut [Lanes]]) {
        dispatch!(forward_kernel(self, x));
    }

    /// `X = L⁻ᵀX`.
    pub(crate) fn backward(self, x: &mut [&mut [Lanes]]) {
        dispatch!(backward_kernel(self, x));
    }

    /// The width, the values and the rows of a strip.
    #[inline(always)]
    fn strip(self, index: usize) -> (usize, &'a [T], &'a [u32]) {
        let (first, rows) = (index * STRIP, self.rows.len());
        let end = self.columns.min(first + STRIP);
        let values = &self.packed[packed_len(rows, first)..packed_len(rows, end)];
        (end - first, values, &self.rows[first..])
    }

    /// How many of the first strips are swept in pairs. Short ones stay in cache anyway.
    #[inline(always)]
    fn paired<S: Simd>(self) -> usize {
        if S::REGISTER_COUNT >= 32 && self.rows.len() >= PAIRED_FROM {
            self.columns / (2 * STRIP) * 2
        } else {
            0
        }
    }

    /// A strip without the rows that it shares with its partner.
    #[inline(always)]
    fn strip_alone(self, index: usize, paired: usize) -> (usize, &'a [T], &'a [u32]) {
        let (width, values, rows) = self.strip(index);
        (width, values, if index < paired { &rows[..STRIP * (2 - index % 2)] } else { rows })
    }

    #[inline(always)]
    fn pair(self, index: usize) -> Pair<'a, T> {
        let ((_, first, rows), (_, second, _)) = (self.strip(index), self.strip(index + 1));
        let ((own, others), triangle) = (rows.split_at(2 * STRIP), STRIP * (STRIP - 1) / 2);
        Pair { own, others, entries: [&first[triangle + STRIP * STRIP..], &second[triangle..]] }
    }
}

#[inline(always)]
fn forward_kernel<S: Simd, T: Entry>(simd: S, matrix: Trapezoid<T>, blocks: &mut [&mut [Lanes]]) {
    let paired = matrix.paired::<S>();
    let mut buffers = [[Lanes::default(); WIDENED]; 2];
    for index in 0..matrix.columns.div_ceil(STRIP) {
        let (width, values, rows) = matrix.strip_alone(index, paired);
        for turn in 0..blocks.len() * parts::<S>() {
            let (x, part) = (&mut *blocks[turn / parts::<S>()], turn % parts::<S>());
            with_width!(width, forward_strip(simd, part, values, rows, x, &mut buffers[0]));
            if index < paired && index % 2 == 1 {
                forward_pair(simd, part, matrix.pair(index - 1), x, &mut buffers);
            }
        }
    }
}

#[inline(always)]
fn backward_kernel<S: Simd, T: Entry>(simd: S, matrix: Trapezoid<T>, blocks: &mut [&mut [Lanes]]) {
    let paired = matrix.paired::<S>();
    let mut buffers = [[Lanes::default(); WIDENED]; 2];
    for index in (0..matrix.columns.div_ceil(STRIP)).rev() {
        let (width, values, rows) = matrix.strip_alone(index, paired);
        for turn in 0..blocks.len() * parts::<S>() {
            let (x, part) = (&mut *blocks[turn / parts::<S>()], turn % parts::<S>());
            if index < paired && index % 2 == 1 {
                backward_pair(simd, part, matrix.pair(index - 1), x, &mut buffers);
            }
            with_width!(width, backward_strip(simd, part, values, rows, x, &mut buffers[0]));
        }
    }
}

/// The rows below two full strips, which are swept together so that each is loaded once.
struct Pair<'a, T> {
    own: &'a [u32],
    others: &'a [u32],
    entries: [&'a [T]; 2],
}

#[inline(always)]
fn forward_pair<S: Simd, T: Entry>(
    simd: S,
    part: usize,
    Pair { own, others, entries }: Pair<T>,
    x: &mut [Lanes],
    [one, other]: &mut [Widened; 2],
) {
    let mut solved = [simd.splat_f64s(0.0); 2 * STRIP];
    for j in 0..2 * STRIP {
        solved[j] = load::<S>(&x[own[j] as usize], part);
    }
    let [first, second] = [entries[0].chunks(STRIP * T::ROWS), entries[1].chunks(STRIP * T::ROWS)];
    for ((first, second), others) in first.zip(second).zip(others.chunks(T::ROWS)) {
        let wide_first = T::widen::<S>(first, one).as_chunks::<STRIP>().0;
        let wide_second = T::widen::<S>(second, other).as_chunks::<STRIP>().0;
        for (at, (entries, &row)) in wide_first.iter().zip(wide_second).zip(others).enumerate() {
            fetch(first, STRIP * at, AHEAD);
            fetch(second, STRIP * at, AHEAD);
            let row = &mut x[row as usize];
            let mut sums = [simd.splat_f64s(0.0); 2];
            for j in 0..STRIP {
                sums[0] = simd.mul_add_e_f64s(simd.splat_f64s(entries.0[j]), solved[j], sums[0]);
                sums[1] =
                    simd.mul_add_e_f64s(simd.splat_f64s(entries.1[j]), solved[STRIP + j], sums[1]);
            }
            store::<S>(
                row,
                part,
                simd.sub_f64s(load::<S>(row, part), simd.add_f64s(sums[0], sums[1])),
            );
        }
    }
}

#[inline(always)]
fn backward_pair<S: Simd, T: Entry>(
    simd: S,
    part: usize,
    Pair { own, others, entries }: Pair<T>,
    x: &mut [Lanes],
    [one, other]: &mut [Widened; 2],
) {
    let mut sums = [simd.splat_f64s(0.0); 2 * STRIP];
    let [first, second] = [entries[0].chunks(STRIP * T::ROWS), entries[1].chunks(STRIP * T::ROWS)];
    for ((first, second), others) in first.zip(second).zip(others.chunks(T::ROWS)).rev() {
        let wide_first = T::widen::<S>(first, one).as_chunks::<STRIP>().0;
        let wide_second = T::widen::<S>(second, other).as_chunks::<STRIP>().0;
        for (at, (entries, &row)) in
            wide_first.iter().zip(wide_second).zip(others).enumerate().rev()
        {
            fetch(first, STRIP * at, -AHEAD);
            fetch(second, STRIP * at, -AHEAD);
            let solved = load::<S>(&x[row as usize], part);
            for j in 0..STRIP {
                sums[j] = simd.mul_add_e_f64s(simd.splat_f64s(entries.0[j]), solved, sums[j]);
                sums[STRIP + j] =
                    simd.mul_add_e_f64s(simd.splat_f64s(entries.1[j]), solved, sums[STRIP + j]);
            }
        }
    }
    for j in 0..2 * STRIP {
        let row = &mut x[own[j] as usize];
        store::<S>(row, part, simd.sub_f64s(load::<S>(row, part), sums[j]));
    }
}

#[inline(always)]
fn forward_strip<S: Simd, T: Entry, const W: usize>(
    simd: S,
    part: usize,
    values: &[T],
    rows: &[u32],
    x: &mut [Lanes],
    buffer: &mut Widened,
) {
    let (triangle, below) = values.split_at(W * (W - 1) / 2);
    let (own, others) = rows.split_at(W);
    let mut solved = [simd.splat_f64s(0.0); W];
    for i in 0..W {
        let row = &mut x[own[i] as usize];
        solved[i] = load::<S>(row, part);
        for j in 0..i {
            let entry = simd.splat_f64s(triangle[i * (i - 1) / 2 + j].into());
            solved[i] = simd.negate_mul_add_e_f64s(entry, solved[j], solved[i]);
        }
        store::<S>(row, part, solved[i]);
    }
    for (below, others) in below[..W * others.len()].chunks(W * T::ROWS).zip(others.chunks(T::ROWS))
    {
        let wide_below = T::widen::<S>(below, buffer).as_chunks::<W>().0;
        for (at, (entries, &row)) in wide_below.iter().zip(others).enumerate() {
            fetch(below, W * at, AHEAD);
            let row = &mut x[row as usize];
            let mut rest = load::<S>(row, part);
            for j in 0..W {
                rest = simd.negate_mul_add_e_f64s(simd.splat_f64s(entries[j]), solved[j], rest);
            }
            store::<S>(row, part, rest);
        }
    }
}

#[inline(always)]
fn backward_strip<S: Simd, T: Entry, const W: usize>(
    simd: S,
    part: usize,
    values: &[T],
    rows: &[u32],
    x: &mut [Lanes],
    buffer: &mut Widened,
) {
    let (triangle, below) = values.split_at(W * (W - 1) / 2);
    let (own, others) = rows.split_at(W);
    let mut rests = [simd.splat_f64s(0.0); W];
    for j in 0..W {
        rests[j] = load::<S>(&x[own[j] as usize], part);
    }
    for (below, others) in
        below[..W * others.len()].chunks(W * T::ROWS).zip(others.chunks(T::ROWS)).rev()
    {
        let wide_below = T::widen::<S>(below, buffer).as_chunks::<W>().0;
        for (at, (entries, &row)) in wide_below.iter().zip(others).enumerate().rev() {
            fetch(below, W * at, -AHEAD);
            let solved = load::<S>(&x[row as usize], part);
            for j in 0..W {
                rests[j] =
                    simd.negate_mul_add_e_f64s(simd.splat_f64s(entries[j]), solved, rests[j]);
            }
        }
    }
    for i in (0..W).rev() {
        store::<S>(&mut x[own[i] as usize], part, rests[i]);
        for j in 0..i {
            let entry = simd.splat_f64s(triangle[i * (i - 1) / 2 + j].into());
            rests[j] = simd.negate_mul_add_e_f64s(entry, rests[i], rests[j]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dense::Noise;
    use crate::dense::lanes::as_matrix;
    use crate::dense::simd::testing::on_every_arch;
    use std::{vec, vec::Vec};

    #[test]
    fn sweeps_invert_the_dense_triangle() {
        check_sweeps::<f64>();
        check_sweeps::<f32>();
    }

    fn check_sweeps<T: Entry>() {
        let (n, mut noise) = (PAIRED_FROM + 5, Noise::new(3));
        let entries: Vec<f64> =
            (0..n * n).map(|_| T::round(0.05 * noise.sample()).into()).collect();
        let b: Vec<Lanes> = (0..n).map(|_| Lanes::from_fn(|_| noise.sample())).collect();
        let rows: Vec<u32> = (0..n as u32).collect();
        on_every_arch(|| {
            for columns in (0..=21).chain([40, n - 5, n]) {
                let below = |i, j| if j < columns && i > j { entries[j * n + i] } else { 0.0 };
                let l = faer::Mat::from_fn(n, n, |i, j| if i == j { 1.0 } else { below(i, j) });
                let mut packed = vec![T::round(0.0); packed_len(n, columns)];
                pack(&mut packed, &entries, n, n, columns);
                let trapezoid = Trapezoid { packed: &packed, rows: &rows, columns };
                let (mut x, mut y) = (b.clone(), b.clone());
                trapezoid.forward(&mut [&mut x]);
                trapezoid.backward(&mut [&mut y]);
                assert!((&l * as_matrix(&x) - as_matrix(&b)).norm_max() < 1e-13);
                assert!((l.transpose() * as_matrix(&y) - as_matrix(&b)).norm_max() < 1e-13);
            }
        });
    }
}
