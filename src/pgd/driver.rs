//! The outer loop: rounds of the primal problem, each judged by its residual or by the dual one.

use super::dual::Dual;
use super::iteration::{Iteration, LinearSystem};
use super::terms::Terms;
use super::tt_sum::TtSum;
use super::{Grid, Options, Round, Scaled, Separated, Solution};
use crate::arena::Buffer;
use crate::{Result, Stage};

impl LinearSystem<'_> {
    /// Iterates until the field, or else the functional `output`, is accurate enough.
    pub(super) fn solve(
        self,
        grid: &Grid,
        output: Option<TtSum>,
        start: Option<Terms>,
        options: &Options,
    ) -> Result<Solution> {
        let (mut primal, mut history) = (Iteration::new(self, options)?, Buffer::new(grid.arena()));
        let adjoint = output.as_ref().map(|_| self.operator.transposed(|_, _| 1.0)).transpose()?;
        let dual = output.as_ref().zip(adjoint.as_ref());
        let mut dual =
            dual.map(|(output, adjoint)| Dual::new(self, adjoint, output, options)).transpose()?;
        if self.lifting.len() > 0 && primal.estimate.relative > 0.0 {
            primal.assess()?;
        }
        let mut record = |primal: &Iteration| -> Result<f64> {
            let found = dual.as_mut().map(|dual| dual.estimate(primal)).transpose()?;
            let (terms, residual) = (primal.terms.len(), primal.estimate.relative);
            history.push(Round { terms, residual, output_error: found.map(|(error, _)| error) })?;
            Ok(found.map_or(residual, |(_, bound)| bound))
        };
        let mut error_estimate = record(&primal)?;
        if let Some(start) = start.filter(|_| error_estimate > options.tolerance)
            && primal.start_from(start)?
        {
            error_estimate = record(&primal)?;
        }
        while error_estimate > options.tolerance {
            let done = libm::log(error_estimate) / libm::log(options.tolerance);
            primal.progress.1 = primal.progress.1.max(done);
            if !primal.advance()? {
                if primal.take_best()? {
                    error_estimate = record(&primal)?;
                }
                break;
            }
            error_estimate = record(&primal)?;
        }
        grid.context().report(Stage::Solving, 1.0)?;
        let field = Separated::new(grid, self.lifting.plus(Scaled::ONE, &primal.terms)?)?;
        Ok(Solution::new(field, error_estimate, options.tolerance, history))
    }
}
