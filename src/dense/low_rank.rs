//! Truncation of a dense block to low rank, by QR with column pivoting.

use super::{MatRef, Scalar, copy, matrix_mut, vector};
use crate::Result;
use crate::arena::{Arena, Buffer};

/// Finds `A ≈ U·Vᵀ`, and keeps its scratch between blocks.
///
/// The remainder `A − U·Vᵀ` is updated explicitly, so the error is known and not estimated.
pub(crate) struct Compressor<T> {
    remainder: Buffer<T>,
    squared_norms: Buffer<f64>,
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

impl<T: Scalar> Compressor<T> {
    pub(crate) fn new(arena: &Arena) -> Self {
        Self {
            remainder: Buffer::new(arena),
            squared_norms: Buffer::new(arena),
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
    pub(super) fn load(&mut self, a: MatRef<T>) -> Result<f64> {
        let (m, n) = a.shape();
        let (remainder, norms) = (self.remainder.scratch(m * n)?, self.squared_norms.scratch(n)?);
        copy(matrix_mut(remainder, m, n), a);
        self.unit = vector::normaliser(T::max_abs(remainder));
        T::scale(remainder, self.unit.into());
        norms
            .iter_mut()
            .zip(remainder.chunks_exact(m))
            .for_each(|(norm, column)| *norm = T::squared_norm(column));
        self.left.clear();
        self.right.clear();
        (self.shape, self.rank, self.error) =
            ((m, n), 0, libm::sqrt(norms.iter().sum()) / self.unit);
        Ok(self.error)
    }

    /// Adds terms until the error is at most `goal`, or there are `max_rank`. Returns the error.
    pub(super) fn extend(&mut self, goal: f64, max_rank: usize) -> Result<f64> {
        while self.error > goal && self.rank < max_rank.min(self.shape.0).min(self.shape.1) {
            self.step()?;
        }
        Ok(self.error)
    }

    fn step(&mut self) -> Result<()> {
        let ((m, n), rank) = (self.shape, self.rank);
        let (remainder, norms) = (&mut self.remainder[..m * n], &mut self.squared_norms[..n]);
        let pivot = (1..n).fold(0, |best, j| if norms[j] > norms[best] { j } else { best });
        self.left.extend_from_slice(&remainder[pivot * m..][..m])?;
        self.right.resize((rank + 1) * n, T::default())?;
        let (q, row) = (&mut self.left[rank * m..], &mut self.right[rank * n..]);
        T::scale(q, (1.0 / libm::sqrt(norms[pivot])).into());
        T::deflate(remainder, q, row, norms);
        T::scale(row, (1.0 / self.unit).into());
        // What is left of the pivot is rounding, and later steps need not visit it.
        norms[pivot] = 0.0;
        (self.rank, self.error) = (rank + 1, libm::sqrt(norms.iter().sum()) / self.unit);
        Ok(())
    }

    pub(super) fn factors(&self) -> Factors<'_, T> {
        Factors { rank: self.rank, left: &self.left, right: &self.right }
    }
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
