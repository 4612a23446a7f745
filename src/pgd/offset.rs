//! Solutions that are nearly constant, such as temperatures in kelvin.
//!
//! With boundary data, the norm of a solution includes its mean, so that a constant has a size. A
//! large mean then hides all the rest from the tolerance, which is tightened to make up for that.
//! In the heat equation the mean would also cost digits, so a constant term is taken out first.

use super::axis::volume;
use super::terms::Terms;
use super::{Data, Grid, Options, Scaled, Separated, Solution, Source, gather, rows};
use crate::Result;
use crate::arena::Buffer;

/// An error may be so many times the tolerance, against the variation about the mean. A linear
/// function from 1 to 2 is five times its variation.
const SLACK: f64 = 10.0;
/// A tighter solve aims at this multiple,
const AIM: f64 = 2.0;
/// and there are at most so many, since the first solve may misjudge the variation.
const MAX_SOLVES: usize = 2;
/// A variation below this share of the solution is rounding.
const FLAT: f64 = 1e-13;
/// An error estimate below this is rounding too.
const EXACT: f64 = 1e-11;
/// Checks get no tighter than this, which rounding still lets them meet.
const TIGHTEST_CHECK: f64 = 1e-6;

fn constant(grid: &Grid, value: Scaled) -> Result<Separated> {
    let arena = grid.arena();
    let ones = grid.axes().iter().map(|axis| Buffer::filled(arena, axis.size(), 1.0));
    let weights = Buffer::filled(arena, 1, value)?;
    Separated::new(grid, Terms { weights, factors: gather(arena, ones)? })
}

/// The distance in L² from the `mean` to the initial state, which is zero if there is none.
fn initial_variation(grid: &Grid, data: &Data, mean: Scaled) -> Result<Scaled> {
    let mut rest = constant(grid, -mean)?;
    if let Some(initial) = data.initial {
        rest = rest.add(1.0, initial)?;
    }
    match data.sampled_initial {
        Some(sampled) => Source::new(&rest)?.add(sampled)?.norm(),
        None => rest.norm(),
    }
}

/// The norm of a field over that of its variation. A last state may have levelled out, so the
/// variation of the state that it `evolved_from` counts too.
fn dominance(solution: &Solution, evolved_from: Option<&Data>) -> Result<f64> {
    let field = &solution.field;
    let grid = field.grid();
    let mean = field.integral()? / volume(grid.axes());
    let mut variation = field.add(1.0, &constant(grid, -mean)?)?.norm()?;
    if let Some(data) = evolved_from {
        let at_first = initial_variation(grid, data, mean)?;
        if at_first > variation {
            variation = at_first;
        }
    }
    let norm = field.norm()?;
    if variation > norm * FLAT {
        return Ok((norm / variation).to_f64());
    }
    // The constant alone has met the tolerance, so the variation is all in its error.
    Ok(if solution.error_estimate > EXACT { 1.0 / solution.error_estimate } else { 1.0 })
}

fn notify_of_error(solution: &Solution, error: f64) {
    solution.field.grid().context().notify(format_args!(
        "the solution is nearly constant, and against its variation the error may be {error:.1e}"
    ));
}

/// The value of the terms that are constant, and the other terms.
fn split_level(function: &Separated) -> Result<(Scaled, Separated)> {
    let terms = function.terms();
    let value = |term: usize| {
        terms.factors.iter().try_fold(terms.weights[term], |product, all| {
            let first = all[term];
            let is_level = |own: f64| (own - first).abs() <= FLAT * first.abs();
            rows::vector(all, terms.len(), term).all(is_level).then(|| product * first)
        })
    };
    let level = (0..terms.len()).filter_map(value).fold(Scaled::ZERO, |sum, own| sum + own);
    let rest =
        Separated::of_normalised(function.grid(), terms.select(|term| value(term).is_none())?)?;
    Ok((level, rest.with_defect(function.defect())))
}

/// Solves the heat equation without a constant that its boundary data and its initial state share.
/// The estimates are then relative to the rest.
pub(super) fn solve_above_level(
    data: &Data,
    solve: &dyn Fn(&Data) -> Result<Solution>,
) -> Result<Solution> {
    let (Some(boundary), Some(initial), None) = (data.boundary, data.initial, data.output) else {
        return solve(data);
    };
    let (level, boundary) = split_level(boundary)?;
    let (at_first, mut initial) = split_level(initial)?;
    let excess = at_first - level;
    if excess.abs() * SLACK >= level.abs() {
        return solve(data);
    }
    if excess.abs() > level.abs() * FLAT {
        initial = initial.add(1.0, &constant(initial.grid(), excess)?)?;
    }
    let mut found = solve(&Data { boundary: Some(&boundary), initial: Some(&initial), ..*data })?;
    let whole = found.field.add(1.0, &constant(found.field.grid(), level)?)?;
    let share = (found.field.norm()? / whole.norm()?).to_f64();
    // The tolerance was asked of the whole solution.
    let error = found.error_estimate;
    if share > 1.0 || !found.converged() {
        found.error_estimate *= share;
        if error > found.tolerance && found.converged() {
            notify_of_error(&found, error);
        }
    }
    Ok(Solution { field: whole, ..found })
}

/// Solves, and again more tightly if the mean hides the variation. `solution` finds the solution in
/// what `solve` returns, and `is_last_state` says whether that is one of the heat equation.
///
/// Also returns the options for further checks of the result, with a tolerance that makes up for the mean.
pub(super) fn solve_for_variation<T>(
    data: &Data,
    given: &Options,
    is_last_state: bool,
    solve: &dyn Fn(&Options) -> Result<T>,
    solution: fn(&mut T) -> &mut Solution,
) -> Result<(T, Options)> {
    let mut best = solve(given)?;
    if data.boundary.is_none() || data.output.is_some() {
        return Ok((best, *given));
    }
    let mut solves_left = if solution(&mut best).converged() { MAX_SOLVES } else { 0 };
    loop {
        let found = solution(&mut best);
        found.tolerance = given.tolerance;
        let dominance = dominance(found, is_last_state.then_some(data))?;
        let error = found.error_estimate * dominance;
        if dominance <= SLACK {
            return Ok((best, *given));
        }
        let options = Options { tolerance: AIM * given.tolerance / dominance, ..*given };
        let for_checks = Options {
            tolerance: options.tolerance.max(TIGHTEST_CHECK.min(given.tolerance)),
            ..*given
        };
        if error <= SLACK * given.tolerance {
            return Ok((best, for_checks));
        }
        if solves_left == 0 {
            notify_of_error(found, error);
            return Ok((best, for_checks));
        }
        let mut tighter = solve(&options)?;
        solves_left = if solution(&mut tighter).converged() { solves_left - 1 } else { 0 };
        if solution(&mut tighter).error_estimate < found.error_estimate {
            best = tighter;
        }
    }
}
