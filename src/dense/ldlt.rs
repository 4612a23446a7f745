//! Partial LDLᵀ of a dense symmetric matrix whose entries are of order one.
//!
//! ```text
//! ┌ A₁₁     ┐   ┌ L₁₁   ┐ ┌ D   ┐ ┌ L₁₁ᵀ L₂₁ᵀ ┐
//! └ A₂₁ A₂₂ ┘ = └ L₂₁ I ┘ └   S ┘ └       I   ┘
//! ```
//! The candidates for pivots are the fully summed rows `A₁₁`, each tested against its whole column.
//! One that fails is a delayed pivot: it stays in `S`, for a later front to eliminate.

use super::{MatMut, MatRef, Target, padded, product, subtract_product, vector};
use crate::threads::{SERIAL, ThreadPool, chunks};
use core::ops::ControlFlow;

/// A column with no entry above this is zero to working precision.
pub(super) const NEGLIGIBLE: f64 = 8.0 * f64::EPSILON;

/// The columns of an update that one thread takes at a time.
const SHARED_COLUMNS: usize = 192;

/// How pivots are chosen.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Pivoting {
    /// In the given order, and all must be positive.
    Definite,
    /// As 1×1 or 2×2 blocks, such that no entry of `L` exceeds the inverse of this threshold.
    Threshold(f64),
}

impl Pivoting {
    /// Stable enough for solves and the inertia, and few pivots wait.
    pub(crate) const STABLE: Self = Self::Threshold(0.01);
    /// Leaves the small pivots to the rows in which a null vector is large.
    pub(crate) const RANK_REVEALING: Self = Self::Threshold(0.25);

    /// The largest entry that `L` may have.
    pub(super) fn max_growth(self) -> f64 {
        match self {
            Self::Definite => f64::INFINITY,
            Self::Threshold(threshold) => 1.0 / threshold,
        }
    }
}

/// One row of `D⁻¹`, which is block diagonal. All zero for a zero pivot.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct InversePivot {
    pub(crate) diagonal: f64,
    /// The entry right of the diagonal. Not zero exactly in the first row of a 2×2 block.
    pub(crate) coupling: f64,
}

// SAFETY: it consists of two numbers.
unsafe impl bytemuck::Zeroable for InversePivot {}

impl InversePivot {
    /// For the first row of a block: whether the pivot is zero.
    pub(crate) fn is_zero(self) -> bool {
        self.diagonal == 0.0 && self.coupling == 0.0
    }
}

/// A diagonal block of `D` or `D⁻¹`.
#[derive(Clone, Copy)]
pub(crate) enum PivotBlock {
    Single(f64),
    /// The entries (0,0), (1,0) and (1,1).
    Pair([f64; 3]),
}

impl PivotBlock {
    /// The inverse, or zero for zero.
    pub(crate) fn inverse(self) -> Self {
        match self {
            Self::Single(0.0) => self,
            Self::Single(d) => Self::Single(1.0 / d),
            Self::Pair(entries) => Self::Pair(invert_pair(entries)),
        }
    }
}

fn invert_pair([a, b, c]: [f64; 3]) -> [f64; 3] {
    // Dividing by the coupling first keeps the determinant in range.
    let (a, c) = (a / b, c / b);
    let scale = 1.0 / ((a * c - 1.0) * b);
    [c * scale, -scale, a * scale]
}

/// The blocks of `D⁻¹`, each with its first row.
#[inline]
pub(crate) fn blocks(pivots: &[InversePivot]) -> impl Iterator<Item = (usize, PivotBlock)> {
    let mut next = 0;
    core::iter::from_fn(move || {
        let (at, pivot) = (next, pivots.get(next)?);
        if pivot.coupling == 0.0 {
            next += 1;
            return Some((at, PivotBlock::Single(pivot.diagonal)));
        }
        next += 2;
        Some((at, PivotBlock::Pair([pivot.diagonal, pivot.coupling, pivots[at + 1].diagonal])))
    })
}

/// Why a factorisation stopped.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Breakdown {
    /// The pivot in this column is not positive.
    NotPositive(usize),
    Interrupted,
}

/// A symmetric matrix, of which the lower triangle is stored, on its way to being factored.
pub(crate) struct Elimination<'a> {
    a: &'a mut [f64],
    stride: usize,
    /// One label a row, permuted along with the rows.
    labels: &'a mut [u32],
    /// One for each candidate.
    pivots: &'a mut [InversePivot],
    /// The columns of `L·D` since `panel_start`, then the one or two columns on trial.
    work: &'a mut [f64],
    work_stride: usize,
    panel_start: usize,
    done: usize,
    pool: &'a ThreadPool,
}

fn panel_width(size: usize) -> usize {
    match size {
        0..160 => 16,
        160..900 => 32,
        _ => 64,
    }
}

/// The scratch that a matrix with `size` rows needs.
pub(crate) fn work_len(size: usize) -> usize {
    padded(size) * (panel_width(size) + 1)
}

impl<'a> Elimination<'a> {
    pub(crate) fn new(
        a: &'a mut [f64],
        stride: usize,
        labels: &'a mut [u32],
        pivots: &'a mut [InversePivot],
        work: &'a mut [f64],
    ) -> Self {
        let work_stride = padded(labels.len());
        Self { a, stride, labels, pivots, work, work_stride, panel_start: 0, done: 0, pool: SERIAL }
    }

    /// Shares the updates among the threads of a pool.
    pub(crate) fn on(self, pool: &'a ThreadPool) -> Self {
        Self { pool, ..self }
    }

    /// Eliminates as many candidates as is stable, and returns their number. `after_panel` learns
    /// the multiplications done, and can interrupt.
    pub(crate) fn run(
        mut self,
        pivoting: Pivoting,
        mut after_panel: impl FnMut(f64) -> ControlFlow<()>,
    ) -> Result<usize, Breakdown> {
        let (size, fully_summed) = (self.labels.len(), self.pivots.len());
        // Candidates from `untried_end` on have failed since `done` was `last_retry`.
        let (mut untried_end, mut last_retry) = (fully_summed, 0);
        loop {
            if self.done >= untried_end && self.done > last_retry {
                (untried_end, last_retry) = (fully_summed, self.done);
            }
            let finished = self.done >= untried_end;
            let width = self.done - self.panel_start;
            if finished || width >= panel_width(size) {
                self.finish_panel();
                let height = (size - self.done + width / 2) as f64;
                if after_panel(0.5 * width as f64 * height * height).is_break() {
                    return Err(Breakdown::Interrupted);
                }
            }
            if finished {
                return Ok(self.done);
            }
            self.fetch(self.done, 0);
            if pivoting == Pivoting::Definite {
                if self.trial(0)[self.done] > NEGLIGIBLE {
                    self.accept_single();
                } else {
                    return Err(Breakdown::NotPositive(self.done));
                }
            } else if !self.try_pivot(1.0 / pivoting.max_growth()) {
                untried_end -= 1;
                self.swap(self.done, untried_end);
            }
        }
    }

    fn trial_start(&self, slot: usize) -> usize {
        (self.done - self.panel_start + slot) * self.work_stride
    }

    /// A column on trial, indexed by row. It is valid from row `done` on.
    fn trial(&self, slot: usize) -> &[f64] {
        &self.work[self.trial_start(slot)..][..self.labels.len()]
    }

    /// Puts `column` of the present Schur complement on trial.
    fn fetch(&mut self, column: usize, slot: usize) {
        let (size, k, stride) = (self.labels.len(), self.done, self.stride);
        let start = self.trial_start(slot);
        let (panel, trial) = self.work.split_at_mut(start);
        for (row, entry) in (k..column).zip(&mut trial[k..]) {
            *entry = self.a[row * stride + column];
        }
        trial[column..size].copy_from_slice(&self.a[column * stride..][column..size]);
        let width = k - self.panel_start;
        if width > 0 {
            let l = view(&self.a[self.panel_start * stride + k..], size - k, width, stride);
            let weights = view(&panel[column..], 1, width, self.work_stride).transpose();
            subtract_product(&mut trial[k..], l, weights);
        }
    }

    /// Eliminates the column on trial, alone or with its strongest partner, if that is stable.
    fn try_pivot(&mut self, threshold: f64) -> bool {
        let (k, fully_summed) = (self.done, self.pivots.len());
        let column = self.trial(0);
        let (a, largest) = (column[k], vector::max_abs(&column[k + 1..]));
        if a.abs().max(largest) <= NEGLIGIBLE {
            let start = self.trial_start(0);
            self.work[start..][k..self.labels.len()].fill(0.0);
        } else if a.abs() < threshold * largest {
            let by_size = |&i: &usize, &j: &usize| column[i].abs().total_cmp(&column[j].abs());
            let Some(partner) = (k + 1..fully_summed).max_by(by_size) else { return false };
            self.fetch(partner, 1);
            let (b, c) = (self.trial(0)[partner], self.trial(1)[partner]);
            let [first, second] = [self.trial(0), self.trial(1)].map(|column| {
                vector::max_abs(&column[k + 1..partner])
                    .max(vector::max_abs(&column[partner + 1..]))
            });
            if c.abs() > NEGLIGIBLE && c.abs() >= threshold * second.max(b.abs()) {
                self.swap(k, partner);
                let (to, from) = (self.trial_start(0), self.trial_start(1));
                self.work.copy_within(from + k..from + self.labels.len(), to + k);
            } else {
                let determinant = (a * c - b * b).abs();
                let growth =
                    (c.abs() * first + b.abs() * second).max(b.abs() * first + a.abs() * second);
                let stable = b.abs() > NEGLIGIBLE
                    && determinant >= 0.5 * b * b
                    && threshold * growth <= determinant;
                if stable {
                    self.swap(k + 1, partner);
                    self.accept_pair([a, b, c]);
                }
                return stable;
            }
        }
        self.accept_single();
        true
    }

    fn accept_single(&mut self) {
        let (size, k) = (self.labels.len(), self.done);
        let column = &self.work[self.trial_start(0)..][..size];
        let diagonal = if column[k] == 0.0 { 0.0 } else { 1.0 / column[k] };
        vector::set_scaled(&mut self.a[k * self.stride..][k + 1..size], diagonal, &column[k + 1..]);
        self.pivots[k] = InversePivot { diagonal, coupling: 0.0 };
        self.done += 1;
    }

    fn accept_pair(&mut self, block: [f64; 3]) {
        let (size, k) = (self.labels.len(), self.done);
        let [a, b, c] = invert_pair(block);
        let [first, second] =
            [0, 1].map(|slot| self.trial_start(slot)).map(|start| &self.work[start..][k + 2..size]);
        for (column, x, y) in [(k, a, b), (k + 1, b, c)] {
            let l = &mut self.a[column * self.stride..][k + 2..size];
            vector::set_scaled(l, x, first);
            vector::add_scaled(l, y, second);
        }
        self.a[k * self.stride + k + 1] = 0.0;
        self.pivots[k] = InversePivot { diagonal: a, coupling: b };
        self.pivots[k + 1] = InversePivot { diagonal: c, coupling: 0.0 };
        self.done += 2;
    }

    /// Exchanges the unknowns `i ≤ j`, neither of which is eliminated.
    fn swap(&mut self, i: usize, j: usize) {
        if i == j {
            return;
        }
        let stride = self.stride;
        self.labels.swap(i, j);
        (0..i).for_each(|column| self.a.swap(column * stride + i, column * stride + j));
        self.a.swap(i * stride + i, j * stride + j);
        (i + 1..j).for_each(|between| self.a.swap(i * stride + between, between * stride + j));
        (j + 1..self.labels.len()).for_each(|row| self.a.swap(i * stride + row, j * stride + row));
        let in_use = self.trial_start(2);
        self.work[..in_use].chunks_exact_mut(self.work_stride).for_each(|column| column.swap(i, j));
    }

    /// `S −= L·D·Lᵀ` for the columns eliminated since the last call.
    fn finish_panel(&mut self) {
        let (k, stride) = (self.done, self.stride);
        let (rest, width) = (self.labels.len() - k, k - self.panel_start);
        if rest > 0 && width > 0 {
            let (left, right) = self.a.split_at_mut(k * stride);
            let l = view(&left[self.panel_start * stride + k..], rest, width, stride);
            let ld = view(&self.work[k..], rest, width, self.work_stride);
            let parts =
                chunks(0..rest, SHARED_COLUMNS).zip(right.chunks_mut(SHARED_COLUMNS * stride));
            let pool = if rest > 2 * SHARED_COLUMNS { self.pool } else { SERIAL };
            pool.each(parts, |(columns, values)| {
                let rows = rest - columns.start;
                let values = &mut values[k + columns.start..];
                let s = MatMut::from_column_major_slice_with_stride_mut(
                    values,
                    rows,
                    columns.len(),
                    stride,
                );
                let weighted = ld.subrows(columns.start, columns.len()).transpose();
                product(s, Target::AddLower, -1.0, l.subrows(columns.start, rows), weighted);
            });
        }
        self.panel_start = k;
    }
}

fn view(values: &[f64], rows: usize, columns: usize, stride: usize) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice_with_stride(values, rows, columns, stride)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dense::Noise;
    use crate::dense::simd::testing::on_every_arch;
    use faer::Mat;
    use std::{vec, vec::Vec};

    /// Factors `a`, checks the product of the factors, and returns the number of pivots.
    fn check(a: &Mat<f64>, fully_summed: usize) -> usize {
        let n = a.nrows();
        let mut values: Vec<f64> = (0..n * n).map(|at| a[(at % n, at / n)]).collect();
        let mut labels: Vec<u32> = (0..n as u32).collect();
        let (mut pivots, mut work) = (vec![<_>::default(); fully_summed], vec![0.0; work_len(n)]);
        let elimination = Elimination::new(&mut values, n, &mut labels, &mut pivots, &mut work);
        let done = elimination.run(Pivoting::STABLE, |_| ControlFlow::Continue(())).unwrap();
        let stored = |i: usize, j: usize| values[i.min(j) * n + i.max(j)];
        let below = |i, j| if j < done && i > j { stored(i, j) } else { 0.0 };
        let l = Mat::from_fn(n, n, |i, j| if i == j { 1.0 } else { below(i, j) });
        let mut d = Mat::from_fn(n, n, |i, j| if i.min(j) >= done { stored(i, j) } else { 0.0 });
        for (k, block) in blocks(&pivots[..done]) {
            match block.inverse() {
                PivotBlock::Single(x) => d[(k, k)] = x,
                PivotBlock::Pair([x, y, z]) => {
                    (d[(k, k)], d[(k + 1, k)], d[(k, k + 1)], d[(k + 1, k + 1)]) = (x, y, y, z);
                }
            }
        }
        let permuted = Mat::from_fn(n, n, |i, j| a[(labels[i] as usize, labels[j] as usize)]);
        assert!((&l * d * l.transpose() - permuted).norm_max() < 1e-9);
        assert!(l.norm_max() <= Pivoting::STABLE.max_growth());
        done
    }

    #[test]
    fn factors_matrices_with_a_zero_diagonal() {
        on_every_arch(|| {
            for n in [2, 3, 17, 40, 170, 230] {
                let mut noise = Noise::new(n as u64);
                let half = Mat::from_fn(n, n, |i, j| if i > j { noise.sample() } else { 0.0 });
                let a = &half + half.transpose();
                assert_eq!(check(&a, n), n);
                assert!(check(&a, n / 2) <= n / 2);
            }
        });
    }

    #[test]
    fn leaves_candidates_that_only_the_border_can_pair() {
        let a = Mat::from_fn(
            6,
            6,
            |i, j| if i.abs_diff(j) == 3 || (i, j) == (1, 1) { 1.0 } else { 0.0 },
        );
        assert_eq!(check(&a, 3), 1);
    }
}
