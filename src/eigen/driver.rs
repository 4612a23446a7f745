//! Joins a problem, the direct solver and an iteration.

use super::ModesOptions;
use super::deflated::Deflated;
use super::locked::LockedPairs;
use super::problem::{Eigenproblem, Spectrum};
use super::scales::Scales;
use super::search::{self, Wanted};
use super::shift_invert::ShiftInvert;
use crate::Result;
use crate::factor::Analysis;
use crate::sparse::Sparse;

/// Checks what all solvers share, before any work is done.
pub(super) fn check_arguments(
    stiffness: &Sparse,
    count: usize,
    options: &ModesOptions,
) -> Result<()> {
    let (n, tolerance) = (stiffness.size(), options.tolerance);
    ensure!(count > 0, InvalidInput, "the count of modes must be positive, but is 0");
    ensure!(
        count <= n,
        InvalidInput,
        "a count of {count} modes was asked for, but there are only {n} unknowns"
    );
    ensure!(
        tolerance > 0.0 && tolerance < 1.0,
        InvalidInput,
        "the tolerance must lie between 0 and 1, but is {tolerance}"
    );
    let accuracy = options.accuracy;
    ensure!(
        (0.0..1.0).contains(&accuracy),
        InvalidInput,
        "the accuracy must lie between 0 and 1, but is {accuracy}"
    );
    Ok(())
}

pub(super) fn check_room(stiffness: &Sparse, count: usize) -> Result<()> {
    let bytes = count.saturating_mul(stiffness.size()).saturating_mul(size_of::<f64>());
    stiffness.arena().check_room(bytes, format_args!("a set of {count} modes"))
}

/// Runs an iteration that adds to `locked`, and tells whether it has confirmed their count.
pub(super) fn iterate(
    (analysis, scales, spectrum): (&Analysis, &Scales, Spectrum),
    locked: LockedPairs,
    tolerance: f64,
    iteration: impl FnOnce(&mut Deflated) -> Result<bool>,
) -> Result<(LockedPairs, bool)> {
    let solver = &mut analysis.solver();
    let operator = ShiftInvert::new(&analysis.pencil, spectrum, solver);
    let mut space = Deflated::new(operator, scales, locked, tolerance)?;
    let confirmed = iteration(&mut space)?;
    Ok((space.locked, confirmed))
}

/// Adds to `locked` until it holds the wanted pairs.
pub(super) fn extend(
    problem: &Eigenproblem,
    mut locked: LockedPairs,
    wanted: Wanted,
    options: &ModesOptions,
) -> Result<(LockedPairs, bool)> {
    let Eigenproblem { analysis, scales, spectrum, .. } = problem;
    let search = |space: &mut Deflated| search::extend(space, wanted, options.max_restarts);
    let tolerance = options.iteration_tolerance();
    if !analysis.gains_by_renumbering() {
        return iterate((analysis, scales, *spectrum), locked, tolerance, search);
    }
    let [index, position] = analysis.numbering();
    let pool = analysis.context().pool();
    locked.renumber(pool, index)?;
    let in_order = (&analysis.in_order()?, &scales.renumbered(index)?, *spectrum);
    let (mut locked, confirmed) = iterate(in_order, locked, tolerance, search)?;
    locked.renumber(pool, position)?;
    Ok((locked, confirmed))
}
