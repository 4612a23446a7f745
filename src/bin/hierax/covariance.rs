//! Solves with a covariance matrix, and the choice of their tolerance.

use crate::report::notify;
use hierax::factor::Inertia;
use hierax::hmatrix::Truncation;
use hierax::kernel::{self, Entries, Sites};
use hierax::{Columns, ColumnsMut, Context, Error, ErrorKind, Notice, Result};

/// Without `--tol`, these are tried until the goals are met.
const TOLERANCES: [f64; 3] = [1e-8, 1e-11, 1e-14];
/// A residual of this many times the tolerance is usual for a covariance with a nugget.
const RESIDUAL_PER_TOLERANCE: f64 = 1e3;
/// The goal for the log-determinant, for each unknown and in units of the tolerance.
const LOG_DET_PER_TOLERANCE: f64 = 10.0;
/// With a larger residual the system is not solved, unless `--tol` asked for little more.
const USELESS: f64 = 1e-2;

pub struct Solution {
    pub x: Vec<f64>,
    pub residual: f64,
    pub tolerance: f64,
    pub shift: f64,
    pub factor_bytes: usize,
    pub log_det: f64,
    /// Absent if there was no memory to find it.
    pub log_det_error: Option<f64>,
    pub inertia: Option<Inertia>,
    unknowns: usize,
    /// They are given only if this attempt is kept.
    notices: Vec<Notice>,
}

pub fn solve(
    context: &Context,
    sites: &Sites,
    entries: Entries,
    b: &[f64],
    asked: Option<f64>,
) -> Result<Solution> {
    std::iter::from_fn(|| context.take_notice()).for_each(notify);
    let attempt = |tolerance| Solution::new(context, sites, entries, b, tolerance);
    let mut solution = attempt(asked.unwrap_or(TOLERANCES[0]))?;
    for tolerance in TOLERANCES.into_iter().filter(|_| asked.is_none()) {
        let is_good = solution.has_good_residual(asked)
            && solution.has_good_log_det(asked)
            && solution.notices.is_empty();
        // The factorisation tightens by itself where a pivot fails.
        if is_good || solution.tolerance < 2.0 * tolerance {
            continue;
        }
        match attempt(tolerance) {
            Err(error) if error.kind() == ErrorKind::OutOfMemory => break,
            result => solution = result?,
        }
    }
    solution.notices.iter().for_each(notify);
    Ok(solution)
}

/// A tolerance below the default does not raise the goals.
fn reference(asked: Option<f64>) -> f64 {
    asked.unwrap_or(0.0).max(TOLERANCES[0])
}

impl Solution {
    fn new(
        context: &Context,
        sites: &Sites,
        entries: Entries,
        b: &[f64],
        tolerance: f64,
    ) -> Result<Self> {
        let n = sites.size();
        let count = b.len() / n;
        let b = Columns::new(b, n, count, n)?;
        let kernel::Cholesky { factor, tolerance, shift, .. } =
            kernel::cholesky(sites, entries, Truncation::Tolerance(tolerance))?;
        let mut x = vec![0.0; n * count];
        factor.whole().solve(b, ColumnsMut::new(&mut x, n, count, n)?)?;
        let log_det_error = match kernel::log_det_error(sites, entries, &factor) {
            Err(error) if error.kind() == ErrorKind::OutOfMemory => None,
            found => Some(found?),
        };
        Ok(Self {
            residual: kernel::residual(sites, entries, b, Columns::new(&x, n, count, n)?)?,
            x,
            tolerance,
            shift,
            factor_bytes: factor.bytes(),
            log_det: factor.log_abs_determinant(),
            log_det_error,
            inertia: factor.inertia(),
            unknowns: n,
            notices: std::iter::from_fn(|| context.take_notice()).collect(),
        })
    }

    fn has_good_residual(&self, asked: Option<f64>) -> bool {
        self.residual <= (RESIDUAL_PER_TOLERANCE * reference(asked)).min(USELESS)
    }

    fn has_good_log_det(&self, asked: Option<f64>) -> bool {
        let goal = LOG_DET_PER_TOLERANCE * reference(asked) * self.unknowns as f64;
        self.log_det_error.is_none_or(|error| error <= goal)
    }

    /// Gives a notice for each goal that is missed. It fails if the system is not solved.
    pub fn judge(&self, asked: Option<f64>) -> Result<()> {
        let Self { residual, tolerance, log_det_error, .. } = *self;
        let advice = if tolerance > 2.0 * TOLERANCES[2] {
            "lower --tol or raise --nugget"
        } else {
            "raise --nugget"
        };
        match log_det_error {
            None => notify("there is no memory to estimate the error of the log-determinant"),
            Some(error) if !self.has_good_log_det(asked) => {
                notify(format_args!("the log-determinant may be off by {error:.1e}; {advice}"));
            }
            Some(_) => {}
        }
        let message = format!(
            "the residual is {residual:.1e} at a tolerance of {tolerance:.1e}: the matrix is ill-conditioned; {advice}"
        );
        if residual > USELESS.max(10.0 * reference(asked)) {
            return Err(Error::new(ErrorKind::NoConvergence, message));
        }
        if !self.has_good_residual(asked) {
            notify(message);
        }
        Ok(())
    }
}
