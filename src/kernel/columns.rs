//! What exact columns of A tell about a factorisation `F ≈ A`.

use super::entries::Evaluator;
use crate::Result;
use crate::arena::Buffer;
use crate::dense::{Noise, norm, vector};
use crate::hmatrix::{HFactor, Vectors, relative};
use crate::threads::ThreadPool;
use arrayvec::ArrayVec;
use core::ops::Range;

/// The columns that are handled at once.
pub(super) const WIDTH: usize = 16;

/// `count` consecutive ranges of about one length that cover `0..n`.
pub(super) fn strata(n: usize, count: usize) -> impl Iterator<Item = Range<usize>> {
    let start = move |k: usize| (k as u64 * n as u64 / count as u64) as usize;
    (0..count).map(move |k| start(k)..start(k + 1))
}

/// Multiples of some columns, each given by its position and its weight.
pub(super) fn read(
    entries: &Evaluator<f64>,
    n: usize,
    picks: &[(usize, f64)],
) -> Result<Vectors<f64>> {
    let mut columns = Vectors::zeros(entries.arena(), n, picks.len())?;
    let mut column = Buffer::zeros(entries.arena(), n)?;
    for (lane, &(j, weight)) in picks.iter().enumerate() {
        entries.fill(0..n, j..j + 1, &mut column)?;
        let places = columns.view_mut().col_mut(lane).iter_mut();
        places.zip(column.iter()).for_each(|(to, from)| *to = weight * from);
    }
    Ok(columns)
}

/// `A·Ω` for multiples Ω of unit vectors, with which `‖B·Ω‖` estimates the Frobenius norm of any B.
pub(super) struct Sample {
    picks: ArrayVec<(usize, f64), WIDTH>,
    /// Relative to its largest entry.
    diagonal: Buffer<f64>,
    image: Vectors<f64>,
}

impl Sample {
    /// Half of the columns are spread evenly, and half in proportion to the diagonal, so that a few
    /// unknowns in large units are not missed.
    pub(super) fn new(entries: &Evaluator<f64>, n: usize) -> Result<Self> {
        let mut diagonal = entries.diagonal()?;
        let unit = vector::normaliser(vector::max_abs(&diagonal));
        diagonal.iter_mut().for_each(|entry| *entry = (unit * entry.abs()).max(f64::MIN_POSITIVE));
        let trace: f64 = diagonal.iter().sum();

        let mut picks = ArrayVec::new();
        let mut noise = Noise::new(3);
        let mut next = 0.5 + 0.5 * noise.sample();
        let mut reached = 0.0;
        for (j, entry) in diagonal.iter().enumerate() {
            let expected = 0.5 * WIDTH as f64 * (1.0 / n as f64 + entry / trace);
            reached += expected;
            while next < reached && !picks.is_full() {
                picks.push((j, 1.0 / libm::sqrt(expected)));
                next = picks.len() as f64 + 0.5 + 0.5 * noise.sample();
            }
        }
        Ok(Self { image: read(entries, n, &picks)?, picks, diagonal })
    }

    /// An estimate of `‖A‖`.
    pub(super) fn norm(&self) -> f64 {
        self.image.norm()
    }

    fn probes(&self) -> Result<Vectors<f64>> {
        let mut probes =
            Vectors::zeros(self.diagonal.arena(), self.diagonal.len(), self.picks.len())?;
        for (lane, &(j, weight)) in self.picks.iter().enumerate() {
            probes.view_mut()[(j, lane)] = weight;
        }
        Ok(probes)
    }

    /// What the backward error would be if all columns were like the median one.
    pub(super) fn median_error(&self, factor: &HFactor) -> Result<f64> {
        let errors = factor.whole().times(self.probes()?)?.minus(&self.image);
        let length = |lane| errors.view().col(lane).iter().copied().fold(0.0, libm::hypot);
        let mut lengths: ArrayVec<f64, WIDTH> = (0..errors.width()).map(length).collect();
        lengths.sort_unstable_by(f64::total_cmp);
        let median = lengths.get(lengths.len() / 2).copied().unwrap_or(0.0);
        Ok(relative(median * libm::sqrt(lengths.len() as f64), self.norm()))
    }

    /// Sets the factor's backward error, and returns the typical relative error of a solve:
    /// `‖F⁻¹A − I‖/√n`, for A scaled to a unit diagonal.
    pub(super) fn measure(self, factor: &mut HFactor, pool: &ThreadPool) -> Result<f64> {
        let [mut backward, mut forward] = [0.0; 2];
        let of_product = || factor.error_on(self.probes()?, &self.image);
        let of_solve = || self.solve_error(factor);
        let checks: [(&(dyn Fn() -> Result<f64> + Sync), _); 2] =
            [(&of_product, &mut backward), (&of_solve, &mut forward)];
        pool.for_rows(factor.size())
            .try_each(checks.into_iter(), |(check, error)| check().map(|found| *error = found))?;
        factor.set_error_of_columns(backward, self.norm());
        Ok(forward)
    }

    fn solve_error(&self, factor: &HFactor) -> Result<f64> {
        let Self { picks, diagonal, .. } = self;
        let n = diagonal.len();
        let mut image = Vectors::zeros(diagonal.arena(), n, picks.len())?;
        image.values.copy_from_slice(&self.image.values);
        factor.whole().solve_vectors(&mut image, &mut Buffer::new(diagonal.arena()))?;
        for (lane, &(j, weight)) in picks.iter().enumerate() {
            image.view_mut()[(j, lane)] -= weight;
            let errors = image.view_mut().col_mut(lane).iter_mut();
            errors
                .zip(diagonal.iter())
                .for_each(|(error, own)| *error *= libm::sqrt(own / diagonal[j]));
        }
        Ok(norm(&image.values) / libm::sqrt(n as f64))
    }
}

/// The least norm among a few columns that are spread over the sites.
pub(super) fn shortest(entries: &Evaluator<f64>, n: usize) -> Result<f64> {
    let mut column = Buffer::zeros(entries.arena(), n)?;
    let mut starts = strata(n, WIDTH.min(n)).map(|stratum| stratum.start);
    starts.try_fold(f64::MAX, |shortest, j| {
        entries.fill(0..n, j..j + 1, &mut column).map(|()| shortest.min(norm(&column)))
    })
}
