//! The first columns of a unit lower triangular matrix, packed for substitution.
//!
//! The columns are cut into strips of eight. A strip stores its rows one after the other, the short
//! ones of its triangle first. A forward sweep thus reads memory in one ascending stream, and a
//! backward sweep in one descending stream, with the strip's unknowns in registers.

use super::lanes::{Lanes, load, parts, store};
use super::simd::prefetch;
use pulp::Simd;

const STRIP: usize = 8;
/// How many values ahead a sweep asks for memory.
const AHEAD: usize = 384;
const PAIRED_FROM: usize = 256;

/// The number of entries below the diagonal in the first `columns` of `rows` columns.
pub(crate) fn packed_len(rows: usize, columns: usize) -> usize {
    columns * rows - columns * (columns + 1) / 2
}

/// Packs those entries from a column-major matrix with leading dimension `stride`.
pub(crate) fn pack(packed: &mut [f64], matrix: &[f64], stride: usize, rows: usize, columns: usize) {
    let mut at = 0;
    for first in (0..columns).step_by(STRIP) {
        let width = STRIP.min(columns - first);
        let strip = &matrix[first * stride..];
        for row in first + 1..rows {
            let len = width.min(row - first);
            for (column, entry) in packed[at..at + len].iter_mut().enumerate() {
                *entry = strip[column * stride + row];
            }
            at += len;
        }
    }
}

/// Packed columns, and for each of their rows the row of the right-hand side that it acts on.
#[derive(Clone, Copy)]
pub(crate) struct Trapezoid<'a> {
    pub(crate) packed: &'a [f64],
    pub(crate) rows: &'a [u32],
    pub(crate) columns: usize,
}

/// Calls `$kernel::<S, WIDTH>` with the width of a strip as a constant.
macro_rules! with_width {
    ($width:expr, $kernel:ident $arguments:tt) => {
        match $width {
            1 => $kernel::<S, 1> $arguments,
            2 => $kernel::<S, 2> $arguments,
            3 => $kernel::<S, 3> $arguments,
            4 => $kernel::<S, 4> $arguments,
            5 => $kernel::<S, 5> $arguments,
            6 => $kernel::<S, 6> $arguments,
            7 => $kernel::<S, 7> $arguments,
            _ => $kernel::<S, 8> $arguments,
        }
    };
}

impl<'a> Trapezoid<'a> {
    /// `X = L⁻¹X`.
    pub(crate) fn forward(self, x: &mut [Lanes]) {
        dispatch!(forward_kernel(self, x));
    }

    /// `X = L⁻ᵀX`.
    pub(crate) fn backward(self, x: &mut [Lanes]) {
        dispatch!(backward_kernel(self, x));
    }

    /// The width, the values and the rows of a strip.
    #[inline(always)]
    fn strip(self, index: usize) -> (usize, &'a [f64], &'a [u32]) {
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
    fn strip_alone(self, index: usize, paired: usize) -> (usize, &'a [f64], &'a [u32]) {
        let (width, values, rows) = self.strip(index);
        (width, values, if index < paired { &rows[..STRIP * (2 - index % 2)] } else { rows })
    }

    #[inline(always)]
    fn pair(self, index: usize) -> Pair<'a> {
        let ((_, first, rows), (_, second, _)) = (self.strip(index), self.strip(index + 1));
        let ((own, others), triangle) = (rows.split_at(2 * STRIP), STRIP * (STRIP - 1) / 2);
        Pair {
            own,
            others,
            entries: [
                first[triangle + STRIP * STRIP..].as_chunks().0,
                second[triangle..].as_chunks().0,
            ],
        }
    }
}

#[inline(always)]
fn forward_kernel<S: Simd>(simd: S, matrix: Trapezoid, x: &mut [Lanes]) {
    let paired = matrix.paired::<S>();
    for index in 0..matrix.columns.div_ceil(STRIP) {
        let (width, values, rows) = matrix.strip_alone(index, paired);
        for part in 0..parts::<S>() {
            with_width!(width, forward_strip(simd, part, values, rows, x));
            if index < paired && index % 2 == 1 {
                forward_pair(simd, part, matrix.pair(index - 1), x);
            }
        }
    }
}

#[inline(always)]
fn backward_kernel<S: Simd>(simd: S, matrix: Trapezoid, x: &mut [Lanes]) {
    let paired = matrix.paired::<S>();
    for index in (0..matrix.columns.div_ceil(STRIP)).rev() {
        let (width, values, rows) = matrix.strip_alone(index, paired);
        for part in 0..parts::<S>() {
            if index < paired && index % 2 == 1 {
                backward_pair(simd, part, matrix.pair(index - 1), x);
            }
            with_width!(width, backward_strip(simd, part, values, rows, x));
        }
    }
}

/// The rows below two full strips, which are swept together so that each is loaded once.
struct Pair<'a> {
    own: &'a [u32],
    others: &'a [u32],
    entries: [&'a [[f64; STRIP]]; 2],
}

#[inline(always)]
fn forward_pair<S: Simd>(
    simd: S,
    part: usize,
    Pair { own, others, entries }: Pair,
    x: &mut [Lanes],
) {
    let mut solved = [simd.splat_f64s(0.0); 2 * STRIP];
    for j in 0..2 * STRIP {
        solved[j] = load::<S>(&x[own[j] as usize], part);
    }
    for ((first, second), &row) in entries[0].iter().zip(entries[1]).zip(others) {
        prefetch(first.as_ptr().wrapping_add(AHEAD));
        prefetch(second.as_ptr().wrapping_add(AHEAD));
        let row = &mut x[row as usize];
        let mut sums = [simd.splat_f64s(0.0); 2];
        for j in 0..STRIP {
            sums[0] = simd.mul_add_e_f64s(simd.splat_f64s(first[j]), solved[j], sums[0]);
            sums[1] = simd.mul_add_e_f64s(simd.splat_f64s(second[j]), solved[STRIP + j], sums[1]);
        }
        store::<S>(row, part, simd.sub_f64s(load::<S>(row, part), simd.add_f64s(sums[0], sums[1])));
    }
}

#[inline(always)]
fn backward_pair<S: Simd>(
    simd: S,
    part: usize,
    Pair { own, others, entries }: Pair,
    x: &mut [Lanes],
) {
    let mut sums = [simd.splat_f64s(0.0); 2 * STRIP];
    for ((first, second), &row) in entries[0].iter().zip(entries[1]).zip(others).rev() {
        prefetch(first.as_ptr().wrapping_sub(AHEAD));
        prefetch(second.as_ptr().wrapping_sub(AHEAD));
        let solved = load::<S>(&x[row as usize], part);
        for j in 0..STRIP {
            sums[j] = simd.mul_add_e_f64s(simd.splat_f64s(first[j]), solved, sums[j]);
            sums[STRIP + j] =
                simd.mul_add_e_f64s(simd.splat_f64s(second[j]), solved, sums[STRIP + j]);
        }
    }
    for j in 0..2 * STRIP {
        let row = &mut x[own[j] as usize];
        store::<S>(row, part, simd.sub_f64s(load::<S>(row, part), sums[j]));
    }
}

#[inline(always)]
fn forward_strip<S: Simd, const W: usize>(
    simd: S,
    part: usize,
    values: &[f64],
    rows: &[u32],
    x: &mut [Lanes],
) {
    let (triangle, below) = values.split_at(W * (W - 1) / 2);
    let (own, others) = rows.split_at(W);
    let mut solved = [simd.splat_f64s(0.0); W];
    for i in 0..W {
        let row = &mut x[own[i] as usize];
        solved[i] = load::<S>(row, part);
        for j in 0..i {
            let entry = simd.splat_f64s(triangle[i * (i - 1) / 2 + j]);
            solved[i] = simd.negate_mul_add_e_f64s(entry, solved[j], solved[i]);
        }
        store::<S>(row, part, solved[i]);
    }
    for (entries, &row) in below.as_chunks::<W>().0.iter().zip(others) {
        prefetch(entries.as_ptr().wrapping_add(AHEAD));
        let row = &mut x[row as usize];
        let mut rest = load::<S>(row, part);
        for j in 0..W {
            rest = simd.negate_mul_add_e_f64s(simd.splat_f64s(entries[j]), solved[j], rest);
        }
        store::<S>(row, part, rest);
    }
}

#[inline(always)]
fn backward_strip<S: Simd, const W: usize>(
    simd: S,
    part: usize,
    values: &[f64],
    rows: &[u32],
    x: &mut [Lanes],
) {
    let (triangle, below) = values.split_at(W * (W - 1) / 2);
    let (own, others) = rows.split_at(W);
    let mut rests = [simd.splat_f64s(0.0); W];
    for j in 0..W {
        rests[j] = load::<S>(&x[own[j] as usize], part);
    }
    for (entries, &row) in below.as_chunks::<W>().0[..others.len()].iter().zip(others).rev() {
        prefetch(entries.as_ptr().wrapping_sub(AHEAD));
        let solved = load::<S>(&x[row as usize], part);
        for j in 0..W {
            rests[j] = simd.negate_mul_add_e_f64s(simd.splat_f64s(entries[j]), solved, rests[j]);
        }
    }
    for i in (0..W).rev() {
        store::<S>(&mut x[own[i] as usize], part, rests[i]);
        for j in 0..i {
            let entry = simd.splat_f64s(triangle[i * (i - 1) / 2 + j]);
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
        let (n, mut noise) = (PAIRED_FROM + 5, Noise::new(3));
        let entries: Vec<f64> = (0..n * n).map(|_| 0.05 * noise.sample()).collect();
        let b: Vec<Lanes> = (0..n).map(|_| Lanes::from_fn(|_| noise.sample())).collect();
        let rows: Vec<u32> = (0..n as u32).collect();
        on_every_arch(|| {
            for columns in (0..=21).chain([40, n - 5, n]) {
                let below = |i, j| if j < columns && i > j { entries[j * n + i] } else { 0.0 };
                let l = faer::Mat::from_fn(n, n, |i, j| if i == j { 1.0 } else { below(i, j) });
                let mut packed = vec![0.0; packed_len(n, columns)];
                pack(&mut packed, &entries, n, n, columns);
                let trapezoid = Trapezoid { packed: &packed, rows: &rows, columns };
                let (mut x, mut y) = (b.clone(), b.clone());
                trapezoid.forward(&mut x);
                trapezoid.backward(&mut y);
                assert!((&l * as_matrix(&x) - as_matrix(&b)).norm_max() < 1e-13);
                assert!((l.transpose() * as_matrix(&y) - as_matrix(&b)).norm_max() < 1e-13);
            }
        });
    }
}
