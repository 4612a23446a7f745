//! Poisson's equation with a probe. The energy norm does not bound the value at one point, least of
//! all in many dimensions, so that value is watched as terms are added.

use crate::report::notify;
use hierax::Result;
use hierax::pgd::{Options, Scaled, Solution};

/// The value has settled if more terms change it by at most so many times the tolerance.
pub(super) const SLACK: f64 = 5.0;
/// A value below this share of the solution's root mean square is not worth further solves.
const NEGLIGIBLE: f64 = 1e-3;
/// Each further solve asks for this share of the last estimate,
const TIGHTER: f64 = 0.2;
/// and there are at most so many.
const MAX_SOLVES: usize = 3;

pub(super) struct Probe<'a> {
    pub point: &'a [f64],
    /// The L² norm of the constant one.
    pub unit_norm: Scaled,
}

impl Probe<'_> {
    fn change(&self, from: &Solution, to: &Solution) -> Result<f64> {
        let value = to.field().evaluate(self.point)?;
        let change = ((value - from.field().evaluate(self.point)?) / value).to_f64().abs();
        // Both may be zero.
        Ok(if change.is_nan() { 0.0 } else { change })
    }

    fn is_negligible(&self, solution: &Solution) -> Result<bool> {
        let share =
            solution.field().evaluate(self.point)? * self.unit_norm / solution.field().norm()?;
        Ok(share.to_f64().abs() < NEGLIGIBLE)
    }

    /// Solves to the tolerance, and more tightly while the value at the point still moves. Also
    /// returns the last change, if that is too large.
    pub fn solve(
        &self,
        solve: impl Fn(&Options) -> Result<Solution>,
        given: &Options,
    ) -> Result<(Solution, Option<f64>)> {
        let mut best = solve(given)?;
        let allowed = SLACK * given.tolerance;
        let terms = best.history().last().map_or(0, |round| round.terms);
        let is_far_better =
            best.error_estimate() < TIGHTER.powi(MAX_SOLVES as i32) * given.tolerance;
        if !best.converged() || is_far_better {
            return Ok((best, None));
        }
        let mut options = *given;
        let mut change = 1.0;
        if terms > 1 && best.history().len() == 2 {
            // All terms came at once, from a sum of exponentials, and a longer one is as cheap.
            options.tolerance = TIGHTER * best.error_estimate();
            change = self.change(&best, &solve(&options)?)?;
        } else if terms > 1 {
            // A solve with fewer terms is cheap, and often shows that the value has settled.
            options.max_terms = 3 * terms / 4;
            change = self.change(&solve(&options)?, &best)?;
            options.max_terms = given.max_terms;
        }
        for _ in 0..MAX_SOLVES {
            if change <= allowed || self.is_negligible(&best)? {
                break;
            }
            options.tolerance = TIGHTER * best.error_estimate();
            let tighter = solve(&options)?;
            change = self.change(&best, &tighter)?;
            if !tighter.converged() {
                break;
            }
            if change > allowed {
                best = tighter;
            }
        }
        Ok((best, (change > allowed).then_some(change)))
    }
}

pub(super) fn notify_of_change(change: f64) {
    notify(format_args!(
        "the value at --probe still changes by {change:.1e} of itself as terms are added; the error \
         estimate is for the whole solution"
    ));
}
