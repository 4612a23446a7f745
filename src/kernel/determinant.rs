//! The error in the log-determinant of a factorisation `F ≈ A`.

use super::assembly::approximate;
use super::cholesky::attempt;
use super::columns::{Sample, WIDTH, read};
use super::entries::Evaluator;
use super::{Entries, Sites};
use crate::ErrorKind::{NotDefinite, Singular};
use crate::arena::Buffer;
use crate::dense::{Noise, norm};
use crate::hmatrix::{Finish, HFactor, HMatrix, Truncation, Vectors};
use crate::{Result, Stage};
use arrayvec::ArrayVec;

/// The exact columns from which the trace is estimated.
const TRACE_COLUMNS: usize = 128;
/// This share of them is spread evenly, in case their importance was misjudged.
const EVEN_SHARE: f64 = 0.25;
/// The error sits in few columns if the median one has less than this share of the mean.
const CONCENTRATED: f64 = 0.2;
/// A matrix or factor to compare with has this share of the backward error as its tolerance, …
const FINER: f64 = 0.01;
/// … unless rounding would hide it.
const FINEST: f64 = 1e-15;
/// A sampled trace stands out from chance if it is this many times what is uncertain about it.
const SIGNIFICANT: f64 = 3.0;
/// An error below this share of `n + |log det|` is not worth a second factorisation.
const NEGLIGIBLE: f64 = 1e-11;

/// The trace of `F⁻¹A − I`, which is the error to first order.
struct Trace {
    magnitude: f64,
    /// The standard deviation of its sampling, and the term of second order if that is known.
    uncertainty: f64,
}

/// An estimate of how far the factor's [`log_abs_determinant`](HFactor::log_abs_determinant) is from
/// that of the exact `entries`. The factor must be on the partition of `sites`.
///
/// It samples the trace of `F⁻¹A − I` in 128 exact columns, for about 160 solves. Where errors of
/// either sign cancel, so that the sample only limits the error, it factors the matrix again, a hundred
/// times as finely, and compares. It returns the limit if that is below `1e-11·(n + |log det|)`, or if
/// the factor is exact but for rounding; and with a notice if the second factorisation breaks down.
pub fn log_det_error(sites: &Sites, entries: Entries, factor: &HFactor) -> Result<f64> {
    let (partition, n) = (sites.partition(), sites.size());
    ensure!(
        factor.whole().partition().matches(partition),
        InvalidInput,
        "the factor is not on the partition of these sites"
    );
    let trace = sample_trace(sites, entries, factor)?;
    let log_det = factor.log_abs_determinant();
    let scale = n as f64 + log_det.abs();
    let rounding = f64::EPSILON * scale;
    let limit = trace.magnitude + trace.uncertainty + rounding;
    let limit = if limit.is_nan() { f64::INFINITY } else { limit };
    if limit <= NEGLIGIBLE * scale || trace.magnitude >= SIGNIFICANT * trace.uncertainty {
        return Ok(limit);
    }
    let Some(truncation) = finer_tolerance(factor) else { return Ok(limit) };
    let Some(finer) = finer_log_det(sites, entries, factor, truncation)? else {
        partition.context().notify(format_args!(
            "the log-determinant could not be compared with that of a finer factor, so its error \
             may be far below the estimate of {limit:.1e}"
        ));
        return Ok(limit);
    };
    let difference = (finer - log_det).abs();
    // The finer factor has its share of the error too.
    let mut share = FINER * trace.uncertainty;
    if factor.is_narrow() {
        // Narrow numbers add noise to the sample, but nothing to the determinant. The noise also hides the
        // rounding of doubles, so no error far below the negligible one is claimed.
        share = share.min(SIGNIFICANT * difference).max(0.5 * NEGLIGIBLE * scale);
    }
    Ok(difference + share + rounding)
}

fn finer_tolerance(factor: &HFactor) -> Option<Truncation> {
    let tolerance = FINER * factor.backward_error().min(1.0);
    (tolerance > FINEST).then_some(Truncation::Tolerance(tolerance))
}

/// Nothing if the finer factorisation breaks down.
fn finer_log_det(
    sites: &Sites,
    entries: Entries,
    factor: &HFactor,
    truncation: Truncation,
) -> Result<Option<f64>> {
    let is_definite = factor.inertia().is_some_and(|inertia| inertia.negative == 0);
    let finer = if entries.symmetric && is_definite {
        Evaluator::new(&[sites], entries)
            .and_then(|mut evaluator| attempt(sites, &mut evaluator, truncation, Finish::Packed))
    } else {
        approximate(sites, entries, truncation).and_then(|a| HFactor::lu(&a.matrix, truncation))
    };
    match finer {
        Err(error) if matches!(error.kind(), NotDefinite | Singular) => Ok(None),
        finer => Ok(Some(finer?.log_abs_determinant())),
    }
}

fn sample_trace(sites: &Sites, entries: Entries, factor: &HFactor) -> Result<Trace> {
    let partition = sites.partition();
    let n = sites.size();
    let evaluator = Evaluator::new(&[sites], entries)?;
    let mut scratch = Buffer::new(evaluator.arena());

    // The j-th term of the trace is at most the product of the j-th rows of F⁻¹ and A − F.
    let mut importance = Buffer::filled(evaluator.arena(), n, 1.0)?;
    let mut inverse = Vectors::probes(partition)?;
    factor.whole().solve_vectors(&mut inverse, &mut scratch)?;
    weigh_by_rows(&mut importance, &inverse);
    drop(inverse);
    let mut second_order = 0.0;
    if let Some(truncation) = finer_tolerance(factor)
        && Sample::new(&evaluator, n)?.median_error(factor)?
            < CONCENTRATED * factor.backward_error()
    {
        let a = approximate(sites, entries, truncation)?.matrix;
        let probes = Vectors::probes(partition)?;
        let image = probes.times(a.root())?;
        weigh_by_rows(&mut importance, &factor.whole().times(probes)?.minus(&image));
        second_order = second_order_term(&a, factor)?;
    }

    let picks = pick(&importance);
    let mut meter = partition.context().meter(Stage::Solving, picks.len() as f64);
    let (mut trace, mut deviation) = (0.0, 0.0);
    for picks in picks.chunks(WIDTH) {
        meter.advance(picks.len() as f64)?;
        let mut solved = read(&evaluator, n, picks)?;
        factor.whole().solve_vectors(&mut solved, &mut scratch)?;
        for (lane, &(j, weight)) in picks.iter().enumerate() {
            let term = solved.view()[(j, lane)] - weight;
            trace += term;
            deviation = libm::hypot(deviation, term * libm::sqrt(1.0 - 1.0 / weight));
        }
    }
    Ok(Trace { magnitude: f64::abs(trace), uncertainty: deviation + second_order })
}

/// Multiplies each weight by its row's share of the norm, if the vectors have one.
fn weigh_by_rows(weights: &mut [f64], vectors: &Vectors<f64>) {
    let whole = vectors.norm();
    if whole.is_normal() {
        let rows = vectors.values.chunks(vectors.width());
        weights.iter_mut().zip(rows).for_each(|(weight, row)| *weight *= norm(row) / whole);
    }
}

/// `½‖L⁻¹A·U⁻¹ − I‖²`. An entry that was dropped where F⁻¹ has none changes the determinant by only this.
fn second_order_term(a: &HMatrix, factor: &HFactor) -> Result<f64> {
    let probes = Vectors::probes(a.partition())?;
    let mut scratch = Buffer::new(probes.values.arena());
    let mut solved = Vectors::probes(a.partition())?;
    factor.upper().solve_vectors(&mut solved, &mut scratch)?;
    let mut image = solved.times(a.root())?;
    factor.lower().solve_vectors(&mut image, &mut scratch)?;
    let gap = image.minus(&probes).norm();
    Ok(0.5 * gap * gap)
}

/// Columns by systematic sampling, each with the inverse of its chance.
fn pick(importance: &[f64]) -> ArrayVec<(usize, f64), TRACE_COLUMNS> {
    let n = importance.len();
    if n <= TRACE_COLUMNS {
        return (0..n).map(|j| (j, 1.0)).collect();
    }
    let total = importance.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    let chances = |scale: f64| {
        let share = move |own: &f64| EVEN_SHARE / n as f64 + (1.0 - EVEN_SHARE) * own / total;
        importance.iter().map(move |own| (scale * share(own)).min(1.0))
    };
    // What a certain column cannot use goes to the others.
    let mut scale = TRACE_COLUMNS as f64;
    for _ in 0..8 {
        scale *= TRACE_COLUMNS as f64 / chances(scale).sum::<f64>();
    }
    let mut picks = ArrayVec::new();
    let mut reached = 0.5 + 0.5 * Noise::new(6).sample();
    for (j, chance) in chances(scale).enumerate() {
        reached += chance;
        if reached >= 1.0 && !picks.is_full() {
            picks.push((j, 1.0 / chance));
            reached -= 1.0;
        }
    }
    picks
}
