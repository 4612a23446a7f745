//! From entries straight to a Cholesky factor.

use super::assembly::{sample, square_rule};
use super::columns::{Sample, shortest};
use super::entries::Evaluator;
use super::{Entries, Sites};
use crate::cluster::Partition;
use crate::dense::vector;
use crate::hmatrix::{Finish, HFactor, Rule, Supply, Truncation, Units, check_tolerance, relative};
use crate::{ErrorKind, Result};

/// A factor whose solves have a larger relative error gets a notice, unless the tolerance is as coarse.
const DOUBTFUL: f64 = 1e-4;
/// A failed attempt is repeated with this share of the tolerance, …
const TIGHTENING: f64 = 1e-3;
/// … but with no less than this, where rounding takes over.
pub(super) const TIGHTEST: f64 = 1e-14;
/// A block may lose this share of the tolerance, relative to its own norm, …
const BLOCK_SHARE: f64 = 0.6;
/// … or its part of this share, relative to the norm of a short column.
const COLUMN_SHARE: f64 = 0.25;

/// `L·Lᵀ ≈ A + shift·I`, and what it took to keep that definite.
#[derive(Debug)]
#[non_exhaustive]
pub struct Cholesky {
    /// The factor. Its backward error comes from the truncations, and from exact columns.
    pub factor: HFactor,
    /// The tolerance that was used: the one asked for, or a tighter one.
    pub tolerance: f64,
    /// What was added to the diagonal, if tightening was not enough.
    pub shift: f64,
}

/// Factors a symmetric positive definite matrix without storing it: each block is computed when the
/// factorisation reaches it. `truncation` must be a tolerance.
///
/// If a pivot is not positive, the tolerance is divided by 1000, twice at most. If that does not
/// help, the diagonal is raised by what truncation may take from an eigenvalue. A matrix that fails
/// even then is indefinite, which is an error. A shift gets a notice, and so does a factor whose solves
/// are off by more than 1e-4 and ten times the tolerance.
pub fn cholesky(sites: &Sites, entries: Entries, truncation: Truncation) -> Result<Cholesky> {
    ensure!(entries.symmetric, NotSymmetric, "Cholesky needs entries that are declared symmetric");
    let asked = truncation.tolerance().ok_or_else(|| {
        error!(InvalidInput, "Cholesky from entries needs a tolerance, not a rank")
    })?;
    let mut evaluator = Evaluator::new(&[sites], entries)?;
    let Cholesky { mut factor, tolerance, shift } =
        definite_factor(sites, &mut evaluator, asked, Finish::Packed)?;
    let context = sites.partition().context();
    let solve_error =
        Sample::new(&evaluator, sites.size())?.measure(&mut factor, context.pool())?;
    if shift > 0.0 {
        context.notify(format_args!(
            "the kernel matrix is singular to working precision, so {shift:.1e} was added to its diagonal; \
             solves and the log-determinant are those of the shifted matrix"
        ));
    } else if solve_error > DOUBTFUL.max(10.0 * tolerance) {
        context.notify(format_args!(
            "the kernel matrix is ill-conditioned for a tolerance of {tolerance:.1e}: solves with its factor \
             are typically off by {solve_error:.0e}; lower the tolerance, raise the nugget, or iterate"
        ));
    }
    Ok(Cholesky { factor, tolerance, shift })
}

/// Tightens and shifts until the factorisation succeeds. Its backward error is not yet measured.
pub(super) fn definite_factor(
    sites: &Sites,
    evaluator: &mut Evaluator<f64>,
    asked: f64,
    finish: Finish,
) -> Result<Cholesky> {
    let (mut tolerance, mut shift, mut tightenings) = (asked, 0.0, 0);
    loop {
        match attempt(sites, evaluator, Truncation::Tolerance(tolerance), finish) {
            Err(error) if error.kind() == ErrorKind::NotDefinite => {}
            result => return Ok(Cholesky { factor: result?, tolerance, shift }),
        }
        if tightenings < 2 && tolerance > TIGHTEST {
            (tolerance, tightenings) = ((tolerance * TIGHTENING).max(TIGHTEST), tightenings + 1);
            continue;
        }
        let size = Sample::new(evaluator, sites.size())?.norm();
        let margin = tolerance.max(TIGHTEST) * size;
        ensure!(
            shift == 0.0 && margin > 0.0,
            NotDefinite,
            "the matrix is not positive definite, and truncation is not the cause: Cholesky fails even \
             with a tolerance of {tolerance:.1e} and {shift:.1e} added to the diagonal"
        );
        shift = margin;
        evaluator.shift += shift;
    }
}

/// One factorisation, whose backward error is not yet measured.
pub(super) fn attempt(
    sites: &Sites,
    evaluator: &mut Evaluator<f64>,
    truncation: Truncation,
    finish: Finish,
) -> Result<HFactor> {
    let partition = sites.partition();
    let diagonal = evaluator.diagonal()?;
    evaluator.in_units(Units::of(&diagonal)?, |evaluator| {
        let rule = match (finish, truncation) {
            (Finish::Packed, Truncation::Tolerance(tolerance)) => {
                even_rule(partition, evaluator, tolerance)?
            }
            _ => square_rule(partition, evaluator, truncation)?,
        };
        evaluator.audited([sites; 2], |entries| {
            let make = &|place| sample(entries, &place, rule);
            let supply = Supply { make, pool: entries.pool(partition.context()) };
            HFactor::cholesky_of_supply(partition, supply, entries.units.as_ref(), rule, finish)
        })
    })
}

/// The blocks that elimination reaches first have far larger norms than the later ones, and would have
/// nearly all of the error. This rule spreads it more evenly, which takes fewer terms for the same total.
fn even_rule(partition: &Partition, entries: &Evaluator<f64>, tolerance: f64) -> Result<Rule> {
    check_tolerance(tolerance)?;
    let diagonal = entries.diagonal()?;
    let smallest = diagonal.iter().copied().fold(f64::MAX, f64::min);
    // The columns that are read may all have large diagonal entries.
    let evenness = relative(smallest, vector::max_abs(&diagonal));
    let column = evenness * shortest(entries, partition.size())?;
    let floor = COLUMN_SHARE * tolerance.max(f64::EPSILON) * column.max(smallest);
    let rule = Rule::new(partition, Truncation::Tolerance(BLOCK_SHARE * tolerance))?;
    Ok(rule.with_floor(floor / libm::sqrt(partition.size() as f64)))
}
