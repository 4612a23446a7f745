//! The choice between substructuring and Lanczos, for a caller who names an accuracy.

use super::locked::LockedPairs;
use super::problem::Eigenproblem;
use super::search::Wanted;
use super::{Modes, ModesOptions, driver, substructuring};
use crate::{ErrorKind, Result};

/// The lowest pairs by the cheaper method.
pub(super) fn lowest(
    problem: &Eigenproblem,
    wanted: Wanted,
    options: &ModesOptions,
) -> Result<Modes> {
    if let Some(modes) = try_substructuring(problem, [wanted.count; 2], options)? {
        return Ok(modes);
    }
    driver::check_room(&problem.given.stiffness, wanted.count)?;
    let none = LockedPairs::new(problem.analysis.arena());
    Modes::new(problem, driver::extend(problem, none, wanted, options)?)
}

/// The last `wanted` of the lowest `count` pairs, if substructuring pays and can find them.
pub(super) fn try_substructuring(
    problem: &Eigenproblem,
    [count, wanted]: [usize; 2],
    options: &ModesOptions,
) -> Result<Option<Modes>> {
    match substructuring::lowest(problem, [count, wanted], options) {
        Ok(Some(modes)) if wanted < count => modes.part(count - wanted..count).map(Some),
        Err(error) if error.kind() == ErrorKind::NoConvergence => Ok(None),
        outcome => outcome,
    }
}
