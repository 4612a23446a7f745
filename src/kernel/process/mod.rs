//! Gaussian-process regression, or kriging: the likelihood of data, and predictions from them.

mod data;
mod missing;
mod model;
mod predict;
mod product;
mod repeats;
mod solution;

pub use model::Model;

use crate::arena::Buffer;
use crate::error::check_length;
use crate::sparse::Points;
use crate::{Context, Error, ErrorKind, Result};
use core::f64::consts::TAU;
use data::Data;
use solution::Solution;

/// The goal without a tolerance, …
const DEFAULT_GOAL: f64 = 1e-6;
/// … and the error at which a result then stops counting as accurate.
const USELESS: f64 = 1e-2;
/// How often a prediction that misses its goal may factor the matrix again.
const MOST_REFITS: usize = 2;

/// A Gaussian process, conditioned on values at points. It chooses its own tolerances.
///
/// ```
/// use hierax::kernel::{Family, Kernel, Model, Process};
///
/// let context = hierax::Context::new()?;
/// let x: Vec<f64> = (0..1000).map(|i| f64::from(i) / 1000.0).collect();
/// let y: Vec<f64> = x.iter().map(|x| (6.0 * x).sin()).collect();
/// let model = Model::new(Kernel::new(Family::Gaussian { length: 0.2 }).with_nugget(1e-8));
/// let mut process = Process::new(&context, 1, &x, &y, None, &model)?;
/// let (mut mean, mut variance) = ([0.0], [0.0]);
/// let accuracy = process.predict(&[0.4321], &mut mean, Some(&mut variance))?;
/// assert!(accuracy.is_accurate && (mean[0] - 2.5926_f64.sin()).abs() < 1e-5);
/// # Ok::<(), hierax::Error>(())
/// ```
pub struct Process {
    data: Data,
    solution: Solution,
}

/// How a [`Process`] fits its data. K is their covariance matrix, with the noise.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fit {
    /// `−½((y − μ)ᵀK⁻¹(y − μ) + ln det K + n·ln 2π)`.
    pub log_likelihood: f64,
    /// An estimate of its absolute error.
    pub log_likelihood_error: f64,
    /// `ln det K`.
    pub log_det: f64,
    /// An estimate of its absolute error.
    pub log_det_error: f64,
    /// μ, as given or estimated.
    pub mean: f64,
    /// `‖y − μ − K·α‖/‖y − μ‖` for the weights α before their last refinement.
    pub residual: f64,
    /// The tolerance that was chosen for the factor.
    pub tolerance: f64,
    /// What was added to the nugget, if K is singular to working precision. The figures above are
    /// then those of the shifted matrix.
    pub shift: f64,
    /// The bytes of the factor.
    pub factor_bytes: usize,
    /// Whether the log-likelihood is within the [tolerance](Model::tolerance).
    pub is_accurate: bool,
}

/// Estimates of the largest errors of some predictions, against exact arithmetic with the same model.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Accuracy {
    /// Of a mean, in the units of the values.
    pub mean_error: f64,
    /// Of a variance, in the units of the sill.
    pub variance_error: f64,
    /// Whether both are within the [tolerance](Model::tolerance).
    pub is_accurate: bool,
}

impl Process {
    /// Factors the covariance matrix of the points. Point `i` is `coordinates[i·dim..][..dim]`, and
    /// has `values[i]`. The variance of its noise is the kernel's nugget, plus `noise[i]`.
    pub fn new(
        context: &Context,
        dim: usize,
        coordinates: &[f64],
        values: &[f64],
        noise: Option<&[f64]>,
        model: &Model,
    ) -> Result<Self> {
        let data = Data::new(context, (dim, coordinates), values, noise, model)?;
        let solution =
            Solution::new(&data, goal_of(model), 1.0).map_err(|error| match error.kind() {
                ErrorKind::NotDefinite if model.may_be_indefinite() => indefinite_on_sphere(),
                _ => error,
            })?;
        let process = Self { data, solution };
        let Fit { log_likelihood, log_likelihood_error, shift, .. } = process.fit();
        ensure!(log_likelihood.is_finite(), InvalidInput, "the log-likelihood overflows");
        if shift > 0.0 {
            context.notify(format_args!(
                "the covariance matrix is singular to working precision, so {shift:.1e} was added to \
                 the nugget; the likelihood depends on that, so give a larger nugget"
            ));
        } else if process.likelihood_error() > goal_of(model) {
            context.notify(format_args!(
                "the log-likelihood may be off by {log_likelihood_error:.1e}: the covariance matrix is \
                 too ill-conditioned for double precision; raise the nugget"
            ));
        }
        Ok(process)
    }

    /// The number of coordinates of a point.
    pub fn dim(&self) -> usize {
        self.data.embedding.dim
    }

    /// The number of values.
    pub fn size(&self) -> usize {
        self.data.count
    }

    /// The log-likelihood of the data, and what it took to find it.
    pub fn fit(&self) -> Fit {
        let Self { data, solution } = self;
        let sill = data.model.kernel.weight;
        let count = (data.count - data.repeats.ignored) as f64;
        let log_det =
            solution.factor.log_abs_determinant() + data.repeats.log_det + count * libm::log(sill);
        let rounding = 4.0 * f64::EPSILON * (log_det.abs() + count * libm::log(sill).abs());
        let is_as_asked = solution.shift == 0.0 || data.model.tolerance.is_none();
        Fit {
            log_likelihood: -0.5 * (solution.quadratic(data) + log_det + count * libm::log(TAU)),
            log_likelihood_error: solution.likelihood_error(data) + rounding,
            log_det,
            log_det_error: solution.defect.log_det + rounding,
            mean: data.offset + data.unit * solution.weights.constant,
            residual: solution.residual,
            tolerance: solution.tolerance,
            shift: sill * solution.shift,
            factor_bytes: solution.factor.bytes(),
            is_accurate: is_as_asked && self.is_accurate(self.likelihood_error()),
        }
    }

    /// Writes the weights `K⁻¹(y − μ)`, one for each value.
    pub fn weights(&self, weights: &mut [f64]) -> Result<()> {
        let Self { data, solution } = self;
        check_length("weights", weights.len(), data.count)?;
        for (own, &weight) in data.observations.iter().zip(solution.weights.values.iter()) {
            weights[own.index] = weight;
        }
        data.repeats.divide(weights);
        crate::dense::vector::scale(weights, data.unit / data.model.kernel.weight);
        Ok(())
    }

    /// Writes the mean and the variance of the process at each target. Targets are laid out as the
    /// points were. The variance is without noise; add that for the variance of a new measurement.
    ///
    /// If the targets need a finer factor than the likelihood did, it is made, and kept.
    pub fn predict(
        &mut self,
        targets: &[f64],
        means: &mut [f64],
        variances: Option<&mut [f64]>,
    ) -> Result<Accuracy> {
        let context = self.data.context().clone();
        check_length("targets", targets.len(), means.len() * self.dim())?;
        check_length(
            "variances",
            variances.as_ref().map_or(means.len(), |all| all.len()),
            means.len(),
        )?;
        if means.is_empty() {
            return Ok(Accuracy { mean_error: 0.0, variance_error: 0.0, is_accurate: true });
        }
        let mut embedded = Buffer::with_capacity(context.arena(), means.len())?;
        let points = Points::new(context.arena(), self.dim(), targets)?;
        self.data.embedding.apply(&points, "target", &mut embedded)?;
        let sites = self.data.embedding.sites(&context, &embedded)?;
        let (found, error) = self.predict_to_goal(&sites, variances.is_some())?;

        let Data { offset, unit, model, .. } = self.data;
        let order = || sites.partition().order();
        order().zip(found.means.iter()).for_each(|(i, mean)| means[i] = offset + unit * mean);
        if let Some(variances) = variances {
            let found = order().zip(found.variances.iter());
            found.for_each(|(i, variance)| variances[i] = model.kernel.weight * variance);
        }
        let mean_error = unit * found.mean_error;
        let variance_error = model.kernel.weight * found.variance_error;
        if error > goal_of(&model) {
            context.notify(format_args!(
                "the predicted means may be off by {mean_error:.1e}, and the variances by \
                 {variance_error:.1e}: the covariance matrix is too ill-conditioned for more; raise the nugget"
            ));
        }
        Ok(Accuracy { mean_error, variance_error, is_accurate: self.is_accurate(error) })
    }

    /// Returns also the larger of the relative errors.
    fn predict_to_goal(
        &mut self,
        targets: &super::Sites,
        with_variances: bool,
    ) -> Result<(predict::Prediction, f64)> {
        let goal = goal_of(&self.data.model);
        let mut refits = 0;
        loop {
            let found = predict::predict(&self.data, &self.solution, targets, with_variances)?;
            // The noise can keep the data's matrix definite, where the kernel is not.
            if found.deficit > goal && self.data.model.may_be_indefinite() {
                return Err(indefinite_on_sphere());
            }
            let error = found.variance_error.max(found.mean_error / self.data.spread);
            if error <= goal || self.solution.shift > 0.0 || refits == MOST_REFITS {
                return Ok((found, error));
            }
            let share = 0.1 * goal / error;
            let finer = (share * self.solution.goal).max(f64::EPSILON);
            refits += 1;
            if self.solution.is_tightest() {
                // Only the products and the substitution with the targets can still be finer.
                self.solution.goal = finer;
                refits = MOST_REFITS;
            } else {
                self.solution = Solution::new(&self.data, finer, share * self.solution.tolerance)?;
            }
        }
    }

    /// Relative.
    fn likelihood_error(&self) -> f64 {
        self.solution.likelihood_error(&self.data) / self.solution.likelihood_scale(&self.data)
    }

    fn is_accurate(&self, relative_error: f64) -> bool {
        relative_error <= self.data.model.tolerance.unwrap_or(USELESS)
    }
}

fn indefinite_on_sphere() -> Error {
    error!(
        NotDefinite,
        "with distances along great circles and this length, the kernel is not positive definite; \
         take a shorter length, or the exponential kernel, which always is"
    )
}

fn goal_of(model: &Model) -> f64 {
    model.tolerance.unwrap_or(DEFAULT_GOAL).max(f64::EPSILON)
}
