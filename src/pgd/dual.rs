//! The error of a linear output, from the dual problem.
//!
//! If Aᵀφ = o, the output misses `φᵀr`, where r is the residual. With an approximate φ, that value
//! is off by at most the solution's error times the dual residual.

use super::contraction::inner;
use super::iteration::{Iteration, LinearSystem};
use super::tt_operator::TtOperator;
use super::tt_sum::TtSum;
use super::{Options, Scaled};
use crate::Result;

/// The dual solution is improved until the doubt in the estimate is at most this share of it,
const DOUBT: f64 = 0.4;
/// or this share of the tolerance.
const IRRELEVANT: f64 = 1e-3;

pub(super) struct Dual<'a> {
    iteration: Iteration<'a>,
    output: &'a TtSum,
}

impl<'a> Dual<'a> {
    pub(super) fn new(
        primal: LinearSystem<'a>,
        adjoint: &'a TtOperator,
        output: &'a TtSum,
        options: &Options,
    ) -> Result<Self> {
        let loads = core::slice::from_ref(output);
        let problem = LinearSystem {
            operator: adjoint,
            loads,
            coercive: false,
            data_error: Scaled::ZERO,
            ..primal
        };
        // It must be richer than the solution, to whose terms the residual is orthogonal.
        let options =
            Options { max_terms: options.max_terms.saturating_mul(2).max(40), ..*options };
        Ok(Self { iteration: Iteration::new(problem, &options)?, output })
    }

    /// The relative error of the output with its sign, and a bound on its magnitude.
    pub(super) fn estimate(&mut self, primal: &Iteration) -> Result<(f64, f64)> {
        if primal.estimate.relative == 0.0 || self.iteration.estimate.relative == 0.0 {
            return Ok((0.0, 0.0));
        }
        let LinearSystem { operator, loads, lifting, .. } = primal.problem;
        let value =
            inner(&TtSum::of(&lifting.plus(Scaled::ONE, &primal.terms)?)?, self.output)?.abs();
        if value.is_zero() {
            return Ok((1.0, 1.0));
        }
        let image = TtSum::image(-1.0, operator, &primal.terms)?;
        let error = primal.size()? * primal.estimate.relative;
        let data_error = primal.problem.data_error;
        self.iteration.progress = primal.progress;
        loop {
            let (dual, mut missed) = (TtSum::of(&self.iteration.terms)?, Scaled::ZERO);
            for part in loads.iter().chain([&image]) {
                missed = missed + inner(&dual, part)?;
            }
            let residual = self.iteration.estimate.residual;
            let doubt = (error * (residual.value + residual.rounding) / value).to_f64();
            let missed = (missed / value).to_f64();
            let enough = f64::max(DOUBT * missed.abs(), IRRELEVANT * primal.options.tolerance);
            if doubt <= enough || !self.iteration.advance()? {
                let weighted = TtSum::image(1.0, primal.problem.energy, &self.iteration.terms)?;
                let size = inner(&dual, &weighted)?.sqrt();
                return Ok((missed, missed.abs() + doubt + (data_error * size / value).to_f64()));
            }
        }
    }
}
