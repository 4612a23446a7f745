//! What exact columns of A tell about a factorisation `F ≈ A`.

use super::entries::Evaluator;
use super::{Entries, Sites};
use crate::arena::Buffer;
use crate::dense::{Noise, norm, vector};
use crate::hmatrix::{HFactor, Vectors};
use crate::{Result, Stage};
use arrayvec::ArrayVec;
use core::ops::Range;

/// The columns that are handled at once.
const WIDTH: usize = 16;
/// The columns for the log-determinant, to which few contribute most of the error.
const TRACE_COLUMNS: usize = 128;

/// `count` consecutive ranges of about one length that cover `0..n`.
pub(super) fn strata(n: usize, count: usize) -> impl Iterator<Item = Range<usize>> {
    let start = move |k: usize| (k as u64 * n as u64 / count as u64) as usize;
    (0..count).map(move |k| start(k)..start(k + 1))
}

/// Multiples of some columns, each given by its position and its weight.
fn read(entries: &Evaluator<f64>, n: usize, picks: &[(usize, f64)]) -> Result<Vectors<f64>> {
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
        let mut diagonal = Buffer::zeros(entries.arena(), n)?;
        for (at, entry) in diagonal.chunks_mut(1).enumerate() {
            entries.fill(at..at + 1, at..at + 1, entry)?;
        }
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

    /// Sets the factor's backward error, and returns the typical relative error of a solve:
    /// `‖F⁻¹A − I‖/√n`, for A scaled to a unit diagonal.
    pub(super) fn measure(self, factor: &mut HFactor) -> Result<f64> {
        let Self { picks, diagonal, mut image } = self;
        let n = diagonal.len();
        let mut probes = Vectors::zeros(diagonal.arena(), n, picks.len())?;
        for (lane, &(j, weight)) in picks.iter().enumerate() {
            probes.view_mut()[(j, lane)] = weight;
        }
        factor.measure(probes, &image)?;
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

/// An estimate of how far the factor's [`log_abs_determinant`](HFactor::log_abs_determinant) is from
/// that of the exact `entries`. It costs a solve with 128 right-hand sides.
///
/// To first order that error is the trace of `F⁻¹A − I`. This is the trace from 128 exact columns,
/// plus the standard deviation of that sampling, so it errs on the high side. The factor must be
/// on the partition of `sites`.
pub fn log_det_error(sites: &Sites, entries: Entries, factor: &HFactor) -> Result<f64> {
    let (partition, n) = (sites.partition(), sites.size());
    ensure!(
        factor.whole().partition().matches(partition),
        InvalidInput,
        "the factor is not on the partition of these sites"
    );
    let entries = Evaluator::new(&[sites], entries)?;
    let mut noise = Noise::new(6);
    let pick =
        |stratum: Range<usize>| (stratum.start + noise.below(stratum.len()), stratum.len() as f64);
    let picks: ArrayVec<_, TRACE_COLUMNS> = strata(n, n.min(TRACE_COLUMNS)).map(pick).collect();

    let mut meter = partition.context().meter(Stage::Solving, picks.len() as f64);
    let mut scratch = Buffer::new(entries.arena());
    let (mut trace, mut deviation) = (0.0, 0.0);
    for picks in picks.chunks(WIDTH) {
        meter.advance(picks.len() as f64)?;
        let mut solved = read(&entries, n, picks)?;
        factor.whole().solve_vectors(&mut solved, &mut scratch)?;
        for (lane, &(j, weight)) in picks.iter().enumerate() {
            let term = solved.view()[(j, lane)] - weight;
            trace += term;
            deviation = libm::hypot(deviation, term * libm::sqrt(1.0 - 1.0 / weight));
        }
    }
    let rounding = f64::EPSILON * (n as f64 + factor.log_abs_determinant().abs());
    let error = f64::abs(trace) + deviation + rounding;
    Ok(if error.is_nan() { f64::INFINITY } else { error })
}
