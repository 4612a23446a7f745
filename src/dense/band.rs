//! Gaussian elimination with row exchanges on a band matrix.

use crate::Result;
use crate::arena::{Arena, Buffer};
use pulp::Simd;

/// A square matrix with `reach` diagonals on either side, and room for the fill of pivoting.
pub(crate) struct Band {
    reach: usize,
    rows: Buffer<f64>,
    /// One past the last column that each row uses.
    ends: Buffer<usize>,
}

impl Band {
    pub(crate) fn zeros(arena: &Arena, size: usize, reach: usize) -> Result<Self> {
        let rows = Buffer::zeros(arena, size.saturating_mul(3 * reach + 1))?;
        Ok(Self { reach, rows, ends: Buffer::collect(arena, 1..=size)? })
    }

    /// `len` entries of a row, from `column` on. They must lie in the band.
    #[inline]
    pub(crate) fn entries(&mut self, row: usize, column: usize, len: usize) -> &mut [f64] {
        self.ends[row] = self.ends[row].max(column + len);
        &mut self.rows[3 * self.reach * row + self.reach + column..][..len]
    }

    /// Replaces `x` by `A⁻¹x`. Returns false if a pivot is zero.
    pub(crate) fn solve(mut self, x: &mut [f64]) -> bool {
        assert_eq!(x.len(), self.ends.len());
        dispatch!(eliminate(&mut self.rows, &mut self.ends, self.reach, x))
    }
}

#[inline(always)]
fn eliminate<S: Simd>(
    _: S,
    a: &mut [f64],
    ends: &mut [usize],
    reach: usize,
    x: &mut [f64],
) -> bool {
    let at = |row: usize, column: usize| 3 * reach * row + reach + column;
    for k in 0..x.len() {
        let below = k + 1..x.len().min(k + reach + 1);
        let mut best = k;
        for row in below.clone() {
            // Exchanges widen the band, so they must gain something.
            if a[at(row, k)].abs() > 4.0 * a[at(best, k)].abs() {
                best = row;
            }
        }
        if best != k {
            (k..ends[k].max(ends[best])).for_each(|column| a.swap(at(k, column), at(best, column)));
            ends.swap(k, best);
            x.swap(k, best);
        }
        let (pivot, end) = (a[at(k, k)], ends[k]);
        if pivot == 0.0 {
            return false;
        }
        for row in below {
            let multiple = a[at(row, k)] / pivot;
            if multiple != 0.0 {
                let (upper, lower) = a.split_at_mut(at(row, k + 1));
                for (to, from) in lower.iter_mut().zip(&upper[at(k, k + 1)..at(k, end)]) {
                    *to -= multiple * from;
                }
                ends[row] = ends[row].max(end);
                x[row] -= multiple * x[k];
            }
        }
    }
    for k in (0..x.len()).rev() {
        let known = super::vector::dot(&a[at(k, k + 1)..at(k, ends[k])], &x[k + 1..ends[k]]);
        x[k] = (x[k] - known) / a[at(k, k)];
    }
    true
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dense::Noise;
    use crate::dense::simd::testing::on_every_arch;

    #[test]
    fn solves_with_a_zero_diagonal_and_sees_a_singular_matrix() {
        let (arena, mut noise, n) = (Arena::new().unwrap(), Noise::new(1), 40);
        on_every_arch(|| {
            for reach in [1, 3, 17] {
                let (mut band, mut x) = (Band::zeros(&arena, n, reach).unwrap(), [0.0; 40]);
                for (i, j) in (0..n * n).map(|at| (at / n, at % n)) {
                    if (1..=reach).contains(&i.abs_diff(j)) {
                        let entry = 2.0 + noise.sample();
                        band.entries(i, j, 1)[0] = entry;
                        x[i] += entry * j as f64;
                    }
                }
                assert!(band.solve(&mut x));
                assert!((0..n).all(|i| (x[i] - i as f64).abs() < 1e-8));
            }
        });
        assert!(!Band::zeros(&arena, 2, 1).unwrap().solve(&mut [1.0; 2]));
    }
}
