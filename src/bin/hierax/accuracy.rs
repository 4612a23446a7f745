//! `--tol` of the solutions in time: how much is spent on it, and what is said if it is missed.

use crate::invalid;
use crate::report::{Report, notify};
use hierax::eigen::{Modes, count_below};
use hierax::evolve::{CompletionOptions, ErrorEstimate};
use hierax::sparse::Sparse;
use hierax::{Context, Error, ErrorKind, Result};

/// The modes that a solution starts with.
pub const USUAL_MODES: usize = 98;
/// A solution in modes of the user's choice gets a notice above this error.
const NOTICEABLE: f64 = 1e-2;
/// The solves that its error estimate may take. A motion that needs more has lost its phase.
const ESTIMATE_SOLVES: usize = 128;
/// The solves of a complete solution times its unknowns: some twenty seconds on a plane mesh.
const WORK: usize = 400_000_000;
/// The solves are never fewer than a wave takes to cross a large mesh, nor more than the series
/// can hold at ease.
const SOLVES: [usize; 2] = [5000, 200_000];
/// Where the solves do not reach, up to this many unknowns get all modes.
const FEW_UNKNOWNS: usize = 2000;
/// Others get more modes while the error is above this,
const POOR: f64 = 0.1;
/// by this factor at a time,
const MODE_GROWTH: usize = 4;
/// up to this many numbers in their vectors,
const MAX_MODE_ENTRIES: usize = 30_000_000;
/// and this many modes.
const MAX_MODES: usize = 1600;
/// What is aimed at for a solution that shrinks, as a share of the tolerance.
const SHRINKING_MARGIN: f64 = 0.1;
/// No finite eigenvalue is as large.
const BEYOND_ALL: f64 = 1e300;

/// What `find` gives for `count` modes, or for all that a singular M leaves if those are fewer.
pub fn at_most(
    count: usize,
    stiffness: &Sparse,
    mass: &Sparse,
    find: impl Fn(usize) -> Result<Modes>,
) -> Result<Modes> {
    find(count).or_else(|cause| {
        if cause.kind() != ErrorKind::InvalidInput {
            return Err(cause);
        }
        match count_below(stiffness, Some(mass), BEYOND_ALL) {
            Ok(finite) if (1..count).contains(&finite) => find(finite),
            _ => Err(cause),
        }
    })
}

/// What the flags ask for.
pub struct Goal {
    pub tolerance: Option<f64>,
    /// False if the user has chosen the modes.
    pub is_complete: bool,
}

/// What one attempt may use.
pub struct Effort {
    pub modes: Modes,
    /// Each time step is cut into this many.
    pub refinement: usize,
    /// The share of the tolerance that the library gets.
    margin: f64,
    /// False once there has been no memory for it.
    may_estimate: bool,
}

/// A run to the end time, with its error estimate if it has one.
pub struct Attempt<Solution> {
    pub solution: Solution,
    pub estimate: Option<ErrorEstimate>,
}

impl Goal {
    pub fn check(&self) -> Result<()> {
        match self.tolerance() {
            1e-12..1.0 => Ok(()),
            other => {
                Err(invalid(format_args!("--tol must be from 1e-12 to below 1, but is {other}")))
            }
        }
    }

    fn tolerance(&self) -> f64 {
        let default = CompletionOptions::default().tolerance;
        self.tolerance.unwrap_or(if self.is_complete { default } else { NOTICEABLE })
    }

    /// Passes the options for a run of so many `calls` to `enable`, and tells whether they were
    /// accepted. An error in the norm of M may be `1/norm_ratio` times as large in L².
    pub fn enable(
        &self,
        effort: &Effort,
        calls: usize,
        norm_ratio: f64,
        enable: impl FnOnce(&CompletionOptions) -> Result<()>,
    ) -> Result<bool> {
        if !effort.may_estimate {
            return Ok(false);
        }
        let mut options = CompletionOptions::default();
        let mut solves = ESTIMATE_SOLVES;
        if self.is_complete {
            options.tolerance = (effort.margin * norm_ratio * self.tolerance()).max(1e-12);
            solves = (WORK / effort.modes.size()).clamp(SOLVES[0], SOLVES[1]);
        }
        options.max_solves = solves.div_ceil(calls.max(1));
        options.estimate_only = !self.is_complete;
        match enable(&options) {
            Err(cause) if cause.kind() == ErrorKind::InvalidInput => {
                notify(format_args!(
                    "the solution lies within the modes, and its error is unknown: {cause}"
                ));
                Ok(false)
            }
            outcome => outcome.map(|()| true),
        }
    }

    /// Repeats `attempt` with shorter steps, longer series or more modes, while that is needed and affordable.
    pub fn pursue<Solution>(
        &self,
        modes: Modes,
        max_refinement: usize,
        mut attempt: impl FnMut(&Effort) -> Result<Attempt<Solution>>,
    ) -> Result<(Effort, Attempt<Solution>)> {
        let context: Context = modes.matrices().0.context().clone();
        let mut effort = Effort { modes, refinement: 1, margin: 1.0, may_estimate: true };
        std::iter::from_fn(|| context.take_notice()).for_each(notify);
        loop {
            let outcome = match attempt(&effort) {
                // Modes of the user's choice need no factor, and their solution is not lost for one.
                Err(cause)
                    if cause.kind() == ErrorKind::OutOfMemory
                        && !self.is_complete
                        && effort.may_estimate =>
                {
                    effort.may_estimate = false;
                    let outcome = attempt(&effort)?;
                    notify("there is no memory to estimate the error of the solution");
                    outcome
                }
                outcome => outcome?,
            };
            let missed =
                outcome.estimate.filter(|own| self.is_complete && own.total > self.tolerance());
            // The library tells of what it has dropped for lack of solves.
            let notices: Vec<_> = std::iter::from_fn(|| context.take_notice()).collect();
            let raised =
                missed.map(|own| self.raised(&effort, own, max_refinement, notices.is_empty()));
            match raised.transpose()?.flatten() {
                Some(raised) => effort = raised,
                None => {
                    notices.iter().for_each(notify);
                    return Ok((effort, outcome));
                }
            }
        }
    }

    fn raised(
        &self,
        effort: &Effort,
        estimate: ErrorEstimate,
        max_refinement: usize,
        had_enough_solves: bool,
    ) -> Result<Option<Effort>> {
        let Effort { modes, refinement, .. } = effort;
        if estimate.time_steps > 0.5 * estimate.total {
            // The error is of second order, and is to fall to a quarter of the tolerance.
            let factor = (4.0 * estimate.time_steps / self.tolerance()).sqrt().ceil() as usize;
            let finer = refinement.saturating_mul(factor).min(max_refinement);
            return Ok((finer > *refinement).then(|| Effort {
                modes: modes.clone(),
                refinement: finer,
                ..*effort
            }));
        }
        if estimate.outside_modes <= 0.5 * self.tolerance() {
            return Ok(None);
        }
        if had_enough_solves && effort.margin == 1.0 {
            // Each frame kept the tolerance, but of a solution that was larger than at the end.
            let margin = SHRINKING_MARGIN * self.tolerance() / estimate.outside_modes;
            return Ok(Some(Effort { modes: modes.clone(), margin, ..*effort }));
        }
        let count = match modes.size() {
            size @ ..=FEW_UNKNOWNS => size,
            size if estimate.total > POOR || modes.count() < USUAL_MODES => (MODE_GROWTH
                * modes.count())
            .clamp(USUAL_MODES, MAX_MODES)
            .min(MAX_MODE_ENTRIES / size)
            .min(size),
            _ => 0,
        };
        if count <= modes.count() {
            return Ok(None);
        }
        // The solution at hand stands, with its notice, if more modes cannot be had.
        let (stiffness, mass) = modes.matrices();
        match at_most(count, stiffness, mass, |count| modes.extended(count, &Default::default())) {
            Ok(more) => {
                let is_gain = more.count_confirmed() && more.count() > modes.count();
                Ok(is_gain.then_some(Effort { modes: more, ..*effort }))
            }
            Err(cause) if cause.kind() == ErrorKind::Cancelled => Err(cause),
            Err(_) => Ok(None),
        }
    }

    /// A solution that lacks a pulse of its source may be wholly wrong.
    pub fn judge_missed_pulse(&self, report: &mut Report) {
        report.add("error_estimate", 1.0);
        if let Some(tolerance) = self.tolerance {
            let message =
                format_args!("--tol {tolerance:e} is not kept, as the steps miss a pulse");
            report.failure = Some(Error::new(ErrorKind::NoConvergence, message));
        }
    }

    /// Reports the estimate, and says if it is too large.
    pub fn judge(&self, estimate: Option<ErrorEstimate>, report: &mut Report) {
        report.add("error_estimate", estimate.map(|estimate| estimate.total));
        let tolerance = self.tolerance();
        let Some(estimate) = estimate.filter(|estimate| estimate.total > tolerance) else { return };
        let remedy = if estimate.time_steps > 0.5 * estimate.total {
            "the steps do not follow the source, so lower --dt or --step-tol"
        } else if estimate.outside_modes < 0.25 * estimate.total {
            "that is the share of rounding errors in it, and of any --accuracy of the modes"
        } else if self.is_complete {
            "--data-tol or --modes may hold more of the data"
        } else {
            "the modes miss a part of it, which is added without --modes, --data-tol and --saved-modes"
        };
        let error = estimate.total;
        notify(format_args!(
            "the solution has an estimated relative error of {error:.1e}: {remedy}"
        ));
        if self.tolerance.is_some() {
            let message =
                format_args!("the error estimate {error:.1e} is above --tol {tolerance:e}");
            report.failure = Some(Error::new(ErrorKind::NoConvergence, message));
        }
    }
}
