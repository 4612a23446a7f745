//! Truncation of a dense block to low rank, by QR with column pivoting.

use super::{MatRef, Scalar, Target, copy, matrix, matrix_mut, vector};
use crate::Result;
use crate::arena::{Arena, Buffer};

/// Finds `A ≈ U·Vᵀ`, and keeps its scratch between blocks.
///
/// A step only reads the remainder `A − U·Vᵀ`, and subtracts the new term from the squares of its
/// columns. The terms themselves are subtracted in one product, before those squares have lost too many
/// digits. So the error is known and not estimated.
pub(crate) struct Compressor<T> {
    /// Without the terms from `subtracted` on.
    remainder: Buffer<T>,
    subtracted: usize,
    /// The error after the last subtraction.
    exact_error: f64,
    /// Of the true remainder. Zero for a column that has been a pivot.
    squared_norms: Buffer<f64>,
    scratch: Buffer<T>,
    left: Buffer<T>,
    right: Buffer<T>,
    shape: (usize, usize),
    rank: usize,
    /// The power of two by which the remainder is scaled, to keep its squares in range.
    unit: f64,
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
/// Between these sums of squares, a block needs no scaling.
const SAFE_SQUARES: core::ops::Range<f64> = 1e-100..1e100;

impl<T: Scalar> Compressor<T> {
    pub(crate) fn new(arena: &Arena) -> Self {
        Self {
            remainder: Buffer::new(arena),
            subtracted: 0,
            exact_error: 0.0,
            squared_norms: Buffer::new(arena),
            scratch: Buffer::new(arena),
            left: Buffer::new(arena),
            right: Buffer::new(arena),
            shape: (0, 0),
            rank: 0,
            unit: 1.0,
            error: 0.0,
        }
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
        self.error = libm::sqrt(sum) / self.unit;
        self.exact_error = self.error;
        sum
    }

    /// Adds terms until the error is at most `goal`, or there are `max_rank`. Returns the error.
    pub(crate) fn extend(&mut self, goal: f64, max_rank: usize) -> Result<f64> {
        while self.error > goal && self.rank < max_rank.min(self.shape.0).min(self.shape.1) {
            self.step()?;
        }
        Ok(self.error)
    }

    fn step(&mut self) -> Result<()> {
        let ((m, n), rank) = (self.shape, self.rank);
        let (remainder, norms) = (&mut self.remainder[..m * n], &mut self.squared_norms[..n]);
        let larger = |best: (usize, f64), (j, &norm): (usize, &f64)| {
            if norm > best.1 { (j, norm) } else { best }
        };
        let pivot = norms.iter().enumerate().fold((0, 0.0), larger).0;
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
            let less = *square - parts.iter().map(|part| part * part).sum::<f64>();
            let is_open = *square != 0.0;
            *square = if is_open { less.max(f64::MIN_POSITIVE) } else { 0.0 };
            *entry = if is_open { *entry * back } else { T::default() };
        }
        // What is left of the pivot is rounding.
        norms[pivot] = 0.0;
        self.rank += 1;
        self.error = libm::sqrt(sum(norms)) / self.unit;
        if self.error < STALE * self.exact_error && self.error > 0.0 {
            let u = matrix(&self.left[self.subtracted * m..], m, waiting + 1);
            let v = matrix(&self.right[self.subtracted * n..], n, waiting + 1);
            T::product(matrix_mut(remainder, m, n), Target::Add, minus, u, v.transpose());
            self.measure();
        }
        Ok(())
    }

    pub(crate) fn factors(&self) -> Factors<'_, T> {
        Factors { rank: self.rank, left: &self.left, right: &self.right }
    }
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
    fn zero_has_no_terms_and_noise_is_refused() {
        let mut compressor = Compressor::new(&Arena::new().unwrap());
        let zero = Mat::<f64>::zeros(5, 4);
        assert_eq!(compressor.compress(zero.as_ref(), 1e-3, 2).unwrap().unwrap().rank, 0);
        let mut noise = Noise::new(4);
        let full = Mat::from_fn(60, 60, |_, _| noise.sample());
        assert!(compressor.compress(full.as_ref(), 1e-3, 29).unwrap().is_none());
    }
}
