//! The factor `F = L·Lᵀ` of the covariance matrix K, the weights `α = K⁻¹(y − μ)`, and their errors.
//!
//! One product with K, to a much finer tolerance than F has, serves three ends. It gives the residual
//! that refines α. Whitened probes give `M = L⁻¹K·L⁻ᵀ − I`, whose trace is the error of the
//! log-determinant, and whose norm limits what a refinement leaves. Plain probes give the rows of `K − F`.

use super::data::Data;
use super::product::Part;
use crate::Result;
use crate::arena::Buffer;
use crate::dense::{Noise, norm, vector};
use crate::hmatrix::{Finish, HFactor, Vectors};
use crate::kernel::cholesky::{Cholesky, TIGHTEST, definite_factor};
use crate::kernel::entries::Evaluator;
use core::ops::Range;

/// A product costs no more for this many vectors than for one. The first is α.
pub(super) const LANES: usize = 16;
const WHITENED: Range<usize> = 1..8;
const PLAIN: Range<usize> = 8..LANES;
/// Each of the sources of error is held to this share of the goal.
pub(super) const SHARE: f64 = 0.01;
/// A factor of a smooth kernel starts with this share of the least noise as its tolerance.
const PER_NOISE: f64 = 1e-4;
/// With a larger norm of M, refinement is slow and estimates of first order do not hold.
const MOST_DEFECT: f64 = 0.1;
const MOST_REFINEMENTS: usize = 8;

pub(super) struct Solution {
    pub(super) factor: HFactor,
    pub(super) tolerance: f64,
    pub(super) shift: f64,
    /// The goal that the tolerances were chosen for.
    pub(super) goal: f64,
    /// `F⁻¹·1`, and its sum, if the mean is estimated.
    pub(super) of_ones: Option<(Buffer<f64>, f64)>,
    pub(super) weights: Weights,
    /// The last refinement. The next would be smaller.
    pub(super) correction: Weights,
    /// What refinement has left in any predicted mean, at most.
    pub(super) mean_limit: f64,
    /// The first-order effect of the shift on the weights, if there is one.
    pub(super) of_shift: Option<Weights>,
    /// The typical error of an entry of the residual.
    pub(super) residual_noise: f64,
    /// `‖y − μ − K·α‖/‖y − μ‖`, before the last refinement.
    pub(super) residual: f64,
    pub(super) quadratic_error: f64,
    pub(super) defect: Defect,
}

/// They predict `k·values + constant` for a target whose correlations are k.
pub(super) struct Weights {
    pub(super) values: Buffer<f64>,
    pub(super) constant: f64,
}

/// How far F is from K.
#[derive(Clone, Copy, Default)]
pub(super) struct Defect {
    /// Of M, in the Frobenius norm.
    norm: f64,
    pub(super) log_det: f64,
    /// The longest row of `K − F`, for a unit diagonal.
    pub(super) row: f64,
}

/// What errors of size one in the entries of a row do to its product with `x`. Most cancel, but
/// entries that are dropped have one sign.
pub(super) fn leverage(x: &[f64]) -> f64 {
    norm(x) + x.iter().sum::<f64>().abs()
}

impl Solution {
    /// Tightens the factor until the log-likelihood meets the goal, or rounding prevents that.
    pub(super) fn new(data: &Data, goal: f64, coarsest: f64) -> Result<Self> {
        let mut tolerance = coarsest.min(SHARE * goal);
        let least_noise = data.observations.iter().map(|own| own.noise).fold(f64::MAX, f64::min);
        if data.model.is_smooth() && least_noise > 0.0 {
            tolerance = tolerance.min(PER_NOISE * least_noise);
        }
        loop {
            let solution = Self::attempt(data, goal, tolerance.max(TIGHTEST))?;
            let excess = solution.likelihood_error(data) / (goal * solution.likelihood_scale(data));
            let excess = excess.max(solution.defect.norm / MOST_DEFECT);
            if excess <= 1.0 || solution.is_tightest() {
                return Ok(solution);
            }
            tolerance = solution.tolerance * (0.1 / excess).max(TIGHTEST);
        }
    }

    pub(super) fn is_tightest(&self) -> bool {
        self.tolerance < 2.0 * TIGHTEST || self.shift > 0.0
    }

    /// `(y − μ)ᵀK⁻¹(y − μ)`.
    pub(super) fn quadratic(&self, data: &Data) -> f64 {
        let terms = data.observations.iter().zip(self.weights.values.iter());
        let sum: f64 =
            terms.map(|(own, weight)| (own.value - self.weights.constant) * weight).sum();
        data.quadratic_unit() * (sum + data.repeats.quadratic)
    }

    /// The size of the terms of the log-likelihood, in no units.
    pub(super) fn likelihood_scale(&self, data: &Data) -> f64 {
        0.5 * (data.count as f64
            + self.quadratic(data).abs()
            + self.factor.log_abs_determinant().abs())
    }

    pub(super) fn likelihood_error(&self, data: &Data) -> f64 {
        let rounding = 4.0 * f64::EPSILON * self.likelihood_scale(data);
        0.5 * (self.defect.log_det + data.quadratic_unit() * self.quadratic_error) + rounding
    }

    fn attempt(data: &Data, goal: f64, tolerance: f64) -> Result<Self> {
        let mut entries = data.correlations(None)?;
        let Cholesky { factor, tolerance, shift } =
            definite_factor(&data.sites, &mut entries, tolerance, Finish::Loose)?;
        let arena = data.context().arena();
        let nothing = || Weights { values: Buffer::new(arena), constant: 0.0 };
        let mut solution = Self {
            factor,
            tolerance,
            shift,
            goal,
            of_ones: None,
            weights: nothing(),
            correction: nothing(),
            mean_limit: f64::INFINITY,
            of_shift: None,
            residual_noise: 0.0,
            residual: 0.0,
            quadratic_error: 0.0,
            defect: Defect::default(),
        };
        if data.model.mean.is_none() {
            let solved = solution.solve(data.observations.iter().map(|_| 1.0))?.values;
            let sum = solved.iter().sum();
            solution.of_ones = Some((solved, sum));
        }
        solution.weights = solution.solve(data.observations.iter().map(|own| own.value))?;
        solution.refine(data, &entries)?;
        if shift > 0.0 {
            let effect = solution.weights.values.iter().map(|weight| shift * weight);
            solution.of_shift = Some(solution.solve(effect)?);
        }
        Ok(solution)
    }

    fn solve(&self, right: impl Iterator<Item = f64>) -> Result<Weights> {
        let arena = self.weights.values.arena();
        let mut x = Vectors::zeros(arena, self.factor.size(), 1)?;
        x.values.iter_mut().zip(right).for_each(|(to, from)| *to = from);
        let constant = self.solve_all(&mut x)?[0];
        Ok(Weights { values: x.values, constant })
    }

    /// `F·x + c = b` for each vector. If the mean is estimated x sums to zero, and else c is zero.
    pub(super) fn solve_all(&self, x: &mut Vectors<f64>) -> Result<[f64; LANES]> {
        self.factor.whole().solve_vectors(x, &mut Buffer::new(self.weights.values.arena()))?;
        let mut constants = [0.0; LANES];
        let Some((of_ones, sum)) = &self.of_ones else { return Ok(constants) };
        for (lane, constant) in constants.iter_mut().enumerate().take(x.width()) {
            *constant = x.view().col(lane).iter().sum::<f64>() / sum;
            let entries = x.view_mut().col_mut(lane).iter_mut();
            entries.zip(of_ones.iter()).for_each(|(x, one)| *x -= *constant * one);
        }
        Ok(constants)
    }

    fn refine(&mut self, data: &Data, entries: &Evaluator<f64>) -> Result<()> {
        let n = self.factor.size();
        let matrix = Part { partition: data.sites.partition(), entries, rows: 0..n, columns: n };
        let values = data.observations.iter().map(|own| own.value);
        // The largest standard deviation of a predictor, which turns energy into the error of a mean.
        let reach = self.of_ones.as_ref().map_or(1.0, |(_, sum)| 2.0 + libm::sqrt(1.0 / sum));
        let mut last_energy = f64::INFINITY;
        for step in 0..MOST_REFINEMENTS {
            let leverage = leverage(&self.weights.values);
            let allowed = SHARE * self.goal * data.spread / leverage;
            // A tenth of what the factor may drop from any entry.
            let allowed = allowed.min(0.03 * self.tolerance / libm::sqrt(n as f64));
            let mut x =
                if step == 0 { self.probes(data)? } else { Vectors::zeros(entries.arena(), n, 1)? };
            x.set_lane(0, &self.weights.values);
            let (image, entry_error) = matrix.times(&x, allowed)?;
            if step == 0 {
                self.defect = self.measure(data, x, &image)?;
            }
            let centred = values.clone().map(|value| value - self.weights.constant);
            let size = centred.clone().fold(0.0, libm::hypot);
            let residual =
                centred.clone().zip(image.view().col(0).iter()).map(|(y, fitted)| y - fitted);
            let residual = Buffer::collect(entries.arena(), residual)?;
            self.correction = self.solve(residual.iter().copied())?;
            let change: f64 = centred.zip(self.correction.values.iter()).map(|(y, x)| y * x).sum();
            vector::add_scaled(&mut self.weights.values, 1.0, &self.correction.values);
            self.weights.constant += self.correction.constant;

            let energy = vector::dot(&residual, &self.correction.values).abs();
            let of_constant = self
                .of_ones
                .as_ref()
                .map_or(0.0, |(_, sum)| sum * self.correction.constant * self.correction.constant);
            let energy = libm::sqrt(energy + of_constant);
            let rate = 2.0 * self.defect.norm;
            let left = if rate < 0.5 { rate / (1.0 - rate) } else { f64::INFINITY };
            self.mean_limit = if energy > 0.0 { left * energy * reach } else { 0.0 };
            self.residual = crate::hmatrix::relative(norm(&residual), size);
            self.residual_noise = (entry_error + f64::EPSILON) * leverage;
            self.quadratic_error = left.min(2.0) * change.abs().max(energy * energy)
                + 3.0 * self.residual_noise * norm(&self.weights.values);
            if self.mean_limit <= SHARE * self.goal * data.spread || energy > 0.25 * last_energy {
                break;
            }
            last_energy = energy;
        }
        Ok(())
    }

    /// `L⁻ᵀz` and `z/√diagonal` for random signs z.
    fn probes(&self, data: &Data) -> Result<Vectors<f64>> {
        let mut probes = signs(data)?;
        self.factor.upper().solve_vectors(&mut probes, &mut Buffer::new(data.context().arena()))?;
        let signs = signs(data)?;
        let rows = probes.values.chunks_mut(LANES).zip(signs.values.chunks(LANES));
        for ((row, signs), own) in rows.zip(data.observations.iter()) {
            vector::set_scaled(&mut row[PLAIN], 1.0 / libm::sqrt(1.0 + own.noise), &signs[PLAIN]);
        }
        Ok(probes)
    }

    /// `image` is K times the probes.
    fn measure(&self, data: &Data, probes: Vectors<f64>, image: &Vectors<f64>) -> Result<Defect> {
        let mut errors = self.factor.whole().times(probes)?.minus(image);
        let rows = errors.values.chunks(LANES).zip(data.observations.iter());
        let rows = rows.map(|(row, own)| norm(&row[PLAIN]) / libm::sqrt(1.0 + own.noise));
        let row = rows.fold(0.0, f64::max) / libm::sqrt(PLAIN.len() as f64);

        errors.values.copy_from_slice(&image.values);
        self.factor.lower().solve_vectors(&mut errors, &mut Buffer::new(data.context().arena()))?;
        let signs = signs(data)?;
        let errors = errors.minus(&signs);
        let (mut trace, mut square) = (0.0, 0.0);
        for (errors, signs) in errors.values.chunks(LANES).zip(signs.values.chunks(LANES)) {
            trace += vector::dot(&errors[WHITENED], &signs[WHITENED]);
            square += vector::dot(&errors[WHITENED], &errors[WHITENED]);
        }
        let count = WHITENED.len() as f64;
        let square = square / count;
        let deviation = libm::sqrt(2.0 * square / count);
        let rounding =
            f64::EPSILON * (self.factor.size() as f64 + self.factor.log_abs_determinant().abs());
        let log_det = (trace / count).abs() + 3.0 * deviation + square + rounding;
        Ok(Defect { norm: libm::sqrt(square), log_det, row })
    }
}

/// The same random signs each time.
pub(super) fn signs(data: &Data) -> Result<Vectors<f64>> {
    let mut signs = Vectors::zeros(data.context().arena(), data.observations.len(), LANES)?;
    let mut noise = Noise::new(7);
    signs.values.iter_mut().for_each(|sign| *sign = 1f64.copysign(noise.sample()));
    Ok(signs)
}
