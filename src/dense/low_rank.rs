//! Truncation of a dense block to low rank, by QR with column pivoting.

use super::{MatRef, Scalar};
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
        let (m, n) = (a.nrows(), a.ncols());
        let (remainder, norms) = (self.remainder.scratch(m * n)?, self.squared_norms.scratch(n)?);
        for (j, column) in remainder.chunks_exact_mut(m).enumerate() {
            column.iter_mut().zip(a.col(j).iter()).for_each(|(to, from)| *to = *from);
            norms[j] = T::squared_norm(column);
        }
        self.left.clear();
        self.right.clear();
        let mut error: f64 = norms.iter().sum();
        let (goal, mut error_at_last_look) = (tolerance * tolerance * error, error);
        let mut rank = 0;
        while error > goal {
            if rank == max_rank {
                return Ok(None);
            }
            if rank > 0 && rank % LOOK_EVERY == 0 {
                let looks_left = libm::log(goal / error) / libm::log(error / error_at_last_look);
                // Decay often speeds up, so only a clear miss ends the attempt.
                if looks_left * LOOK_EVERY as f64 > 1.5 * (max_rank - rank) as f64 {
                    return Ok(None);
                }
                error_at_last_look = error;
            }
            let pivot = (0..n).max_by(|&i, &j| norms[i].total_cmp(&norms[j])).unwrap_or(0);
            let scale = T::from(1.0 / libm::sqrt(norms[pivot]));
            self.left.extend(remainder[pivot * m..][..m].iter().map(|&entry| entry * scale))?;
            self.right.resize((rank + 1) * n, T::default())?;
            let (q, row) = (&self.left[rank * m..], &mut self.right[rank * n..]);
            for (j, column) in remainder.chunks_exact_mut(m).enumerate() {
                (row[j], norms[j]) = T::deflate(column, q);
            }
            error = norms.iter().sum();
            rank += 1;
        }
        Ok(error.is_finite().then_some(Factors { rank, left: &self.left, right: &self.right }))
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
