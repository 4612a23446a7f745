//! Truncation of a dense block to low rank, by QR with column pivoting.

use super::gram::gram;
use super::substitution::solve_columns;
use super::{MatRef, Scalar, Target, copy, matrix, matrix_mut, subtract_product, vector};
use crate::Result;
use crate::arena::{Arena, Buffer};

/// Finds `A ≈ U·Vᵀ`, and keeps its scratch between blocks.
///
/// A step only reads the remainder `A − U·Vᵀ`, and subtracts the new term from the squares of its
/// columns. The terms themselves are subtracted in one product, before those squares have lost too many
/// digits. So the error is known and not estimated.
///
/// A tall real block would be read once for each term. So it [may](Self::allow_gram) take many steps at once, as a pivoted
/// Cholesky factorisation of the remainder's Gram matrix, for as long as that has enough digits.
pub(crate) struct Compressor<T> {
    /// Without the terms from `subtracted` on.
    remainder: Buffer<T>,
    subtracted: usize,
    /// Whether those come from a Gram matrix.
    has_rough_terms: bool,
    is_gram_allowed: bool,
    /// The error after the last subtraction.
    exact_error: f64,
    /// Of the true remainder. Zero for a column that has been a pivot.
    squared_norms: Buffer<f64>,
    scratch: Buffer<T>,
    /// The columns of the Gram matrix.
    open: Buffer<u32>,
    /// The pivots among these.
    pivots: Buffer<usize>,
    left: Buffer<T>,
    right: Buffer<T>,
    shape: (usize, usize),
    rank: usize,
    /// The power of two by which the remainder is scaled, to keep its squares in range.
    unit: f64,
    norm: f64,
    error: f64,
}

/// The factors of a block, column-major. The columns of `left` have unit length.
pub(crate) struct Factors<'a, T> {
    pub(crate) rank: usize,
    pub(crate) left: &'a [T],
    pub(crate) right: &'a [T],
}

/// Steps between two looks at whether the error falls fast enough.
const LOOK_EVERY: usize = 8;
/// Once the error has fallen to this share, half of the digits of its square are left.
const STALE: f64 = 1e-4;
/// The pivots of one Gram matrix may fall to this share, at which their columns are orthogonal to 1e-4.
const GRAM_REACH: f64 = 1e-6;
/// A Gram matrix that must end above this share is not worth forming.
const SHORTEST_REACH: f64 = 1e-3;
/// What a Gram matrix leaves along its own terms stays below this share of the goal.
const GRAM_NOISE: f64 = 0.03;
/// A Gram matrix costs as much as one step for so many of its columns.
const COLUMNS_PER_STEP: f64 = 10.0;
/// A block is tall with this many rows for each column.
const TALL: usize = 2;
/// Steps are as fast for a block with fewer entries, which stays in the cache, …
const FEWEST_ENTRIES: usize = 1 << 15;
/// … or with fewer columns.
const FEWEST_COLUMNS: usize = 32;
/// Between these sums of squares, a block needs no scaling.
const SAFE_SQUARES: core::ops::Range<f64> = 1e-100..1e100;

impl<T: Scalar> Compressor<T> {
    pub(crate) fn new(arena: &Arena) -> Self {
        Self {
            remainder: Buffer::new(arena),
            subtracted: 0,
            has_rough_terms: false,
            is_gram_allowed: false,
            exact_error: 0.0,
            squared_norms: Buffer::new(arena),
            scratch: Buffer::new(arena),
            open: Buffer::new(arena),
            pivots: Buffer::new(arena),
            left: Buffer::new(arena),
            right: Buffer::new(arena),
            shape: (0, 0),
            rank: 0,
            unit: 1.0,
            norm: 0.0,
            error: 0.0,
        }
    }

    /// Whether it will do that the terms are orthogonal only to 1e-4, and the error right to 1 %.
    pub(super) fn allow_gram(&mut self, is_allowed: bool) {
        self.is_gram_allowed = is_allowed && !T::IS_COMPLEX;
    }

    /// Approximates `a` to a relative `tolerance` in the Frobenius norm. Gives up as soon as the
    /// decay of the error shows that `max_rank` terms will not do.
    pub(crate) fn compress(
        &mut self,
        a: MatRef<T>,
        tolerance: f64,
        max_rank: usize,
    ) -> Result<Option<Factors<'_, T>>> {
        let goal = tolerance * self.load(a)?;
        let mut error_at_last_look = self.error;
        while self.error > goal {
            if self.rank == max_rank {
                return Ok(None);
            }
            if self.rank > 0 && self.rank.is_multiple_of(LOOK_EVERY) {
                let looks_left =
                    libm::log(goal / self.error) / libm::log(self.error / error_at_last_look);
                // Decay often speeds up, so only a clear miss ends the attempt.
                if looks_left * LOOK_EVERY as f64 > 1.5 * (max_rank - self.rank) as f64 {
                    return Ok(None);
                }
                error_at_last_look = self.error;
            }
            self.step()?;
        }
        Ok(self.error.is_finite().then(|| self.factors()))
    }

    /// Starts on a block, with no terms yet, and returns its Frobenius norm.
    pub(crate) fn load(&mut self, a: MatRef<T>) -> Result<f64> {
        copy(matrix_mut(self.room_for(a.shape())?, a.nrows(), a.ncols()), a);
        self.begin()
    }

    /// Where to write a column-major block, before [`begin`](Self::begin).
    pub(super) fn room_for(&mut self, (m, n): (usize, usize)) -> Result<&mut [T]> {
        self.shape = (m, n);
        self.remainder.scratch(m * n)
    }

    /// As [`load`](Self::load), for a block that is in place.
    pub(super) fn begin(&mut self) -> Result<f64> {
        let (m, n) = self.shape;
        self.left.clear();
        self.right.clear();
        self.rank = 0;
        self.unit = 1.0;
        self.squared_norms.scratch(n)?.fill(1.0);
        if !SAFE_SQUARES.contains(&self.measure()) {
            let remainder = &mut self.remainder[..m * n];
            self.unit = vector::normaliser(T::max_abs(remainder));
            T::scale(remainder, self.unit.into());
            self.squared_norms[..n].fill(1.0);
            self.measure();
        }
        self.norm = self.error;
        Ok(self.error)
    }

    /// Finds the squares from a remainder that is up to date, and returns their sum.
    fn measure(&mut self) -> f64 {
        let (m, n) = self.shape;
        let mut sum = 0.0;
        for (j, square) in self.squared_norms[..n].iter_mut().enumerate() {
            if *square != 0.0 {
                *square = T::squared_norm(&self.remainder[j * m..][..m]);
                sum += *square;
            }
        }
        self.subtracted = self.rank;
        self.has_rough_terms = false;
        self.error = libm::sqrt(sum) / self.unit;
        self.exact_error = self.error;
        sum
    }

    /// Adds terms until the error is at most `goal`, or there are `max_rank`. Returns the error.
    pub(crate) fn extend(&mut self, goal: f64, max_rank: usize) -> Result<f64> {
        let max_rank = max_rank.min(self.shape.0).min(self.shape.1);
        while self.error > goal && self.rank < max_rank {
            match self.reach_of_gram(goal, max_rank) {
                Some(reach) => self.steps_by_gram(goal, max_rank, reach)?,
                None => self.step()?,
            }
        }
        Ok(self.error)
    }

    /// How far the pivots of a Gram matrix may fall, if one pays now.
    fn reach_of_gram(&self, goal: f64, max_rank: usize) -> Option<f64> {
        let (m, n) = self.shape;
        let is_large = m >= TALL * n && m * n >= FEWEST_ENTRIES && n >= FEWEST_COLUMNS;
        if !self.is_gram_allowed
            || !is_large
            || self.subtracted < self.rank
            || !self.error.is_finite()
        {
            return None;
        }
        let mut steps = (max_rank - self.rank) as f64;
        if self.rank > 0 {
            let decay = libm::log(self.norm / self.error) / self.rank as f64;
            steps = steps.min(libm::log(self.error / goal) / decay);
        }
        let reach = GRAM_REACH.max(f64::EPSILON * self.error / (GRAM_NOISE * goal));
        (reach <= SHORTEST_REACH && COLUMNS_PER_STEP * steps >= (n - self.rank) as f64)
            .then_some(reach)
    }

    /// With `AᵀA ≈ R·Rᵀ` for the remainder A, the new terms are `A₁·R₁⁻ᵀ` and R, where A₁ has the pivots'
    /// columns and R₁ their rows.
    fn steps_by_gram(&mut self, goal: f64, max_rank: usize, reach: f64) -> Result<()> {
        let ((m, n), first) = (self.shape, self.rank);
        self.open.clear();
        self.open.extend((0..n as u32).filter(|&j| self.squared_norms[j as usize] != 0.0))?;
        let count = self.open.len();
        let remainder: &[f64] = bytemuck::cast_slice(&self.remainder[..m * n]);
        let scratch = T::parts_mut(self.scratch.scratch((2 * count + 1) * count)?);
        let (products, rest) = scratch.split_at_mut(count * count);
        let (squares, rows) = rest.split_at_mut(count);
        gram(matrix(remainder, m, n), &self.open, products);
        squares
            .iter_mut()
            .zip(&*self.open)
            .for_each(|(to, &j)| *to = self.squared_norms[j as usize]);

        let least = reach * reach * largest(squares).1;
        self.pivots.clear();
        while self.error > goal && self.rank < max_rank {
            let (pivot, square) = largest(squares);
            if square <= least {
                break;
            }
            let (known, rest) = rows.split_at_mut(self.pivots.len() * count);
            let (known, row) = (matrix(known, count, self.pivots.len()), &mut rest[..count]);
            row.copy_from_slice(&products[pivot * count..][..count]);
            subtract_product(row, known, known.subrows(pivot, 1).transpose());
            let inverse_length = 1.0 / libm::sqrt(square);
            for (entry, square) in row.iter_mut().zip(squares.iter_mut()) {
                *entry *= if *square != 0.0 { inverse_length } else { 0.0 };
                *square = downdated(*square, *entry * *entry);
            }
            squares[pivot] = 0.0;
            self.pivots.push(pivot)?;
            self.rank += 1;
            // Below `least`, the squares are rounding.
            self.error = libm::sqrt(sum(squares).max(0.1 * least)) / self.unit;
        }

        let added = self.pivots.len();
        let rows = matrix(rows, count, added);
        self.right.resize(self.rank * n, T::default())?;
        for (k, (to, &pivot)) in
            self.right[first * n..].chunks_mut(n).zip(&*self.pivots).enumerate()
        {
            let column = self.open[pivot] as usize;
            self.left.extend_from_slice(&self.remainder[column * m..][..m])?;
            for (&j, entry) in self.open.iter().zip(rows.col(k).iter()) {
                to[j as usize] = (entry / self.unit).into();
            }
            (0..=k).for_each(|i| products[i * added + k] = rows[(pivot, i)]);
        }
        let new_terms = matrix_mut(T::parts_mut(&mut self.left[first * m..]), m, added);
        solve_columns(new_terms, matrix(products, added, added), false);
        self.open.iter().zip(&*squares).for_each(|(&j, &own)| self.squared_norms[j as usize] = own);
        self.has_rough_terms = true;
        if self.rank == n {
            self.error = 0.0;
        } else if self.error > goal || sum(&self.squared_norms[..n]) < least {
            // An error that the Gram matrix cannot tell is measured, so that an exact result says so.
            self.subtract();
        }
        Ok(())
    }

    /// Brings the remainder up to date.
    fn subtract(&mut self) {
        let ((m, n), waiting) = (self.shape, self.rank - self.subtracted);
        let u = matrix(&self.left[self.subtracted * m..], m, waiting);
        let v = matrix(&self.right[self.subtracted * n..], n, waiting);
        let remainder = matrix_mut(&mut self.remainder, m, n);
        T::product(remainder, Target::Add, T::from(-self.unit), u, v.transpose());
        self.measure();
    }

    fn step(&mut self) -> Result<()> {
        // A Gram matrix may have ended at its goal, with terms that are not quite orthogonal.
        if self.has_rough_terms {
            self.subtract();
            return Ok(());
        }
        let ((m, n), rank) = (self.shape, self.rank);
        let (remainder, norms) = (&mut self.remainder[..m * n], &mut self.squared_norms[..n]);
        let pivot = largest(norms).0;
        self.left.extend_from_slice(&remainder[pivot * m..][..m])?;
        self.right.resize((rank + 1) * n, T::default())?;
        let waiting = rank - self.subtracted;
        let left = &mut self.left[self.subtracted * m..];
        let right = &mut self.right[self.subtracted * n..];
        let (u, q) = left.split_at_mut(waiting * m);
        let (v, row) = right.split_at_mut(waiting * n);
        let v = matrix(v, n, waiting);
        let minus = T::from(-self.unit);
        let (overlaps, scratch) =
            self.scratch.scratch(m + m.min(n) + 1)?.split_at_mut(m.min(n) + 1);
        let scratch = &mut scratch[..m];

        T::product(
            matrix_mut(q, m, 1),
            Target::Add,
            minus,
            matrix(u, m, waiting),
            v.subrows(pivot, 1).transpose(),
        );
        T::scale(q, (1.0 / libm::sqrt(T::squared_norm(q).max(f64::MIN_POSITIVE))).into());
        // Rounding leaves q a part along the waiting terms, which must not enter its row.
        T::inner_with_columns(q, remainder, row, scratch);
        T::inner_with_columns(q, u, &mut overlaps[..waiting], scratch);
        T::product(matrix_mut(row, n, 1), Target::Add, minus, v, matrix(overlaps, waiting, 1));

        let back = T::from(1.0 / self.unit);
        for (entry, square) in row.iter_mut().zip(norms.iter_mut()) {
            let parts: &[f64] = bytemuck::cast_slice(core::slice::from_ref(entry));
            let lost = parts.iter().map(|part| part * part).sum();
            *entry = if *square != 0.0 { *entry * back } else { T::default() };
            *square = downdated(*square, lost);
        }
        // What is left of the pivot is rounding.
        norms[pivot] = 0.0;
        self.rank += 1;
        self.error = libm::sqrt(sum(norms)) / self.unit;
        if self.error < STALE * self.exact_error && self.error > 0.0 {
            self.subtract();
        }
        Ok(())
    }

    pub(crate) fn factors(&self) -> Factors<'_, T> {
        Factors { rank: self.rank, left: &self.left, right: &self.right }
    }
}

/// The place and the value of the largest.
fn largest(squares: &[f64]) -> (usize, f64) {
    let larger =
        |best: (usize, f64), (j, &own): (usize, &f64)| if own > best.1 { (j, own) } else { best };
    squares.iter().enumerate().fold((0, 0.0), larger)
}

/// Only a pivot's square is zero.
#[inline]
fn downdated(square: f64, lost: f64) -> f64 {
    if square != 0.0 { (square - lost).max(f64::MIN_POSITIVE) } else { 0.0 }
}

/// In four chains, which need not wait for each other.
fn sum(x: &[f64]) -> f64 {
    let (fours, rest) = x.as_chunks::<4>();
    let sums = fours.iter().fold([0.0; 4], |sums, x| core::array::from_fn(|k| sums[k] + x[k]));
    sums.iter().chain(rest).sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dense::simd::testing::on_every_arch;
    use crate::dense::{Noise, matrix};
    use faer::Mat;

    #[test]
    fn meets_the_tolerance_with_nearly_the_best_rank() {
        let a = Mat::from_fn(70, 45, |i, j| 1.0 / (3.0 + i as f64 + j as f64));
        let singular = a.singular_values().unwrap();
        let tail = |k: usize| singular[k..].iter().map(|s| s * s).sum::<f64>().sqrt();
        let mut compressor = Compressor::new(&Arena::new().unwrap());
        on_every_arch(|| {
            for tolerance in [1e-2, 1e-6, 1e-13] {
                let found = compressor.compress(a.as_ref(), tolerance, 30).unwrap().unwrap();
                let (u, v) =
                    (matrix(found.left, 70, found.rank), matrix(found.right, 45, found.rank));
                assert!((&a - u * v.transpose()).norm_l2() <= tolerance * tail(0));
                let best = (0..45).find(|&k| tail(k) <= tolerance * tail(0)).unwrap();
                assert!(found.rank <= best + 2);
            }
        });
    }

    #[test]
    fn a_tall_block_has_the_error_that_is_reported() {
        let mut compressor = Compressor::new(&Arena::new().unwrap());
        compressor.allow_gram(true);
        let mut noise = Noise::new(2);
        for (decay, inner, unit) in
            [(0.3_f64, 40, 1.0), (0.7, 40, 1e-200), (1.0, 40, 1e90), (1.0, 7, 1.0)]
        {
            let u = Mat::from_fn(901, inner, |_, k| decay.powi(k as i32) * noise.sample());
            let v = Mat::from_fn(40, inner, |_, _| unit * noise.sample());
            let entry = |i, j| (0..inner).map(|k| u[(i, k)] * v[(j, k)]).sum::<f64>();
            let a = Mat::from_fn(901, 40, entry);
            for tolerances in [[1e-2, 1e-5], [1e-6, 1e-7], [1e-9, 1e-12], [1e-4, 1e-14]] {
                let norm = compressor.load(a.as_ref()).unwrap();
                for goal in tolerances.map(|tolerance| tolerance * norm) {
                    let error = compressor.extend(goal, usize::MAX).unwrap();
                    let Factors { rank, left, right } = compressor.factors();
                    let product = matrix(left, 901, rank) * matrix(right, 40, rank).transpose();
                    let exact = (&a - product).norm_l2();
                    assert!(
                        error <= goal && exact <= 1.01 * error + 1e-15 * norm,
                        "{exact} {error}"
                    );
                }
            }
        }
    }

    #[test]
    fn zero_has_no_terms_and_noise_is_refused() {
        let mut compressor = Compressor::new(&Arena::new().unwrap());
        let zero = Mat::<f64>::zeros(5, 4);
        assert_eq!(compressor.compress(zero.as_ref(), 1e-3, 2).unwrap().unwrap().rank, 0);
        let mut noise = Noise::new(4);
        let full = Mat::from_fn(60, 60, |_, _| noise.sample());
        assert!(compressor.compress(full.as_ref(), 1e-3, 29).unwrap().is_none());
    }
}
