//! Means `k·α` and variances `1 − ‖L⁻¹k‖²` at targets whose correlations with the data are k.
//!
//! Every error reaches a target through its kriging weights `w = K⁻¹k`: one of the residual as `w·r`,
//! one of the factor as `w·(K − F)·w`. Random right-hand sides, predicted along with α, give each ‖w‖.

use super::data::Data;
use super::product::Part;
use super::solution::{LANES, SHARE, Solution, leverage, signs};
use crate::Result;
use crate::arena::Buffer;
use crate::cluster::Partition;
use crate::dense::{Compressor, Reborrow, matrix, norm, set_product, vector};
use crate::hmatrix::{BlockValues, Rule, Supply, Truncation, Vectors};
use crate::kernel::Sites;
use crate::kernel::assembly::sample;
use crate::kernel::entries::Evaluator;
use core::ops::Range;

const WEIGHTS: usize = 0;
const CORRECTION: usize = 1;
const SHIFT: usize = 2;
const ONES: usize = 3;
const PROBES: Range<usize> = 4..LANES;
/// A random error is counted with so many standard deviations.
const DEVIATIONS: f64 = 3.0;
/// The share of the goal for variances that goes to the truncation of `L⁻¹k`.
const TRUNCATION_SHARE: f64 = 0.2;

/// By the positions of the targets, and in the units of [`Data`].
pub(super) struct Prediction {
    pub(super) means: Buffer<f64>,
    pub(super) variances: Buffer<f64>,
    pub(super) mean_error: f64,
    pub(super) variance_error: f64,
    /// How far a variance is below zero, beyond what the errors explain.
    pub(super) deficit: f64,
}

pub(super) fn predict(
    data: &Data,
    solution: &Solution,
    targets: &Sites,
    with_variances: bool,
) -> Result<Prediction> {
    let (arena, n) = (data.context().arena(), data.sites.size());
    let partition = data.sites.partition_with(targets)?;
    let entries = data.correlations(Some(targets))?;
    let (vectors, constants) = vectors(data, solution)?;

    let leverage_of_weights = leverage(&solution.weights.values);
    let leverage_of_probes =
        vectors.view().col(PROBES.start).iter().copied().fold(0.0, libm::hypot);
    let leverage_of_ones =
        solution.of_ones.as_ref().map_or(0.0, |(ones, sum)| leverage(ones) / sum);
    let allowed = (data.spread / leverage_of_weights).min(1.0 / leverage_of_ones) * solution.goal;
    let allowed = SHARE * allowed.min(1.0 / leverage_of_probes).min(1.0);
    let between =
        Part { partition: &partition, entries: &entries, rows: n..partition.size(), columns: n };
    let (mut image, entry_error) = between.times(&vectors, allowed)?;
    let entry_error = entry_error + f64::EPSILON;
    drop(vectors);

    let (mut mean_error, mut longest) = (0.0, 0.0_f64);
    for row in image.values.chunks_mut(LANES) {
        vector::add_scaled(row, 1.0, &constants);
        let length = norm(&row[PROBES]) / libm::sqrt(PROBES.len() as f64);
        let random =
            libm::hypot(solution.residual_noise * length, entry_error * leverage_of_weights);
        let left = row[CORRECTION].abs().min(solution.mean_limit);
        let rounding = 4.0 * f64::EPSILON * (row[WEIGHTS].abs() + (data.offset / data.unit).abs());
        mean_error = f64::max(mean_error, left + row[SHIFT].abs() + DEVIATIONS * random + rounding);
        longest = longest.max(length);
    }
    ensure!(image.norm().is_finite(), InvalidInput, "the result overflows");
    let means = Buffer::collect(arena, image.view().col(WEIGHTS).iter().copied())?;
    if !with_variances {
        return Ok(Prediction {
            means,
            variances: Buffer::new(arena),
            mean_error,
            variance_error: 0.0,
            deficit: 0.0,
        });
    }

    let allowed = TRUNCATION_SHARE * solution.goal / (2.0 * longest.max(1.0));
    let (mut variances, column_error) = unexplained(solution, &partition, &entries, allowed)?;
    let mut of_mean = 0.0_f64;
    if let Some((_, sum)) = solution.of_ones {
        for (variance, explained) in variances.iter_mut().zip(image.view().col(ONES).iter()) {
            *variance += (1.0 - explained) * (1.0 - explained) / sum;
            let error = 2.0 * (1.0 - explained).abs() * entry_error * leverage_of_ones;
            of_mean = of_mean.max(DEVIATIONS * error + 4.0 * f64::EPSILON * *variance);
        }
    }
    let of_factor = (solution.defect.row + solution.shift) * longest * longest;
    let rounding = 16.0 * f64::EPSILON;
    let estimate = of_factor + 2.0 * longest * column_error + of_mean + rounding;
    // A variance below zero is an error that shows.
    let lowest = variances.iter().copied().fold(0.0, f64::min);
    variances.iter_mut().for_each(|variance| *variance = variance.max(0.0));
    let variance_error = estimate.max(-lowest);
    let deficit = variance_error - estimate;
    Ok(Prediction { means, variances, mean_error, variance_error, deficit })
}

/// The vectors that the correlations of the targets are applied to, and the constants that go with them.
fn vectors(data: &Data, solution: &Solution) -> Result<(Vectors<f64>, [f64; LANES])> {
    let mut vectors = signs(data)?;
    for (row, own) in vectors.values.chunks_mut(LANES).zip(data.observations.iter()) {
        row[..PROBES.start].fill(0.0);
        vector::scale(row, libm::sqrt(1.0 + own.noise));
    }
    let mut constants = solution.solve_all(&mut vectors)?;
    let of_shift = solution.of_shift.iter().map(|weights| (SHIFT, weights));
    for (lane, weights) in
        of_shift.chain([(WEIGHTS, &solution.weights), (CORRECTION, &solution.correction)])
    {
        vectors.set_lane(lane, &weights.values);
        constants[lane] = weights.constant;
    }
    if let Some((ones, _)) = &solution.of_ones {
        vectors.set_lane(ONES, ones);
    }
    Ok((vectors, constants))
}

/// `1 − ‖L⁻¹k‖²` for all targets, by one hierarchical substitution that may change a column k by
/// `allowed`. Returns also what it did change them by, in the root mean square.
fn unexplained(
    solution: &Solution,
    partition: &Partition,
    entries: &Evaluator<f64>,
    allowed: f64,
) -> Result<(Buffer<f64>, f64)> {
    let (arena, n) = (entries.arena(), solution.factor.size());
    let count = partition.size() - n;
    let floor = allowed / libm::sqrt(n as f64);
    let rule = Rule::new(partition, Truncation::Tolerance(0.0))?.with_floor(floor);
    let make = &|place| sample(entries, &place, rule);
    let supply = Supply { make, pool: partition.context().pool() };
    let (solved, error) = solution.factor.solve_lower_beside(partition, supply, rule)?;

    let mut rest = Buffer::filled(arena, count, 1.0)?;
    let mut compressor = Compressor::new(arena);
    let mut turned = Buffer::new(arena);
    solved.view(partition.tree(), 0).child(0, 1).for_leaves(&mut |leaf| {
        let columns = match leaf.content() {
            BlockValues::Dense(a) => a,
            BlockValues::LowRank { u, v } => {
                // With U = Q·R, the columns of R·Vᵀ are as long as those of the block.
                compressor.load(u)?;
                compressor.extend(0.0, usize::MAX)?;
                let found = compressor.factors();
                let r = matrix(found.right, u.ncols(), found.rank).transpose();
                set_product(turned.scratch(found.rank * v.nrows())?, r, v.transpose());
                matrix(&turned, found.rank, v.nrows())
            }
            BlockValues::Zero | BlockValues::Split => return Ok(()),
        };
        for (rest, column) in
            rest[leaf.columns().start - n..].iter_mut().zip(columns.rb().col_iter())
        {
            *rest -= column.iter().map(|entry| entry * entry).sum::<f64>();
        }
        Ok::<_, crate::Error>(())
    })?;
    Ok((rest, error / libm::sqrt(count as f64)))
}
