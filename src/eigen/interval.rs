//! All pairs of an interval, whose lower end may lie within the rounding error of an eigenvalue.

use super::locked::{LockedPairs, Pair};
use super::problem::Eigenproblem;
use super::search::Wanted;
use super::{Modes, ModesOptions, driver, route};
use crate::Result;

/// So many eigenvalues just below zero may all be rigid modes.
const MOST_RIGID: usize = 96;
/// The lower end is moved at most so often.
const MAX_MOVES: usize = 8;

pub(super) fn all_between(
    problem: &Eigenproblem,
    [low, high]: [f64; 2],
    options: &ModesOptions,
) -> Result<Modes> {
    let ceiling = problem.just_above(high);
    let up_to = problem.count_below(ceiling)?;
    let search = |floor: f64, below: usize| {
        let mut locked = LockedPairs::new(problem.analysis.arena());
        if below > 0 {
            locked.below = below;
            locked.floor = floor;
        }
        let count = up_to.saturating_sub(below);
        driver::check_room(&problem.given.stiffness, count)?;
        driver::extend(problem, locked, Wanted::all_below(ceiling, count), options)
    };
    let mut floor = problem.just_below(low);
    let mut below = problem.count_below(floor)?;
    // Rigid modes may be counted below zero, and still belong to an interval from there.
    let unwanted = if low == 0.0 { 0 } else { below };
    let counts = [up_to, up_to.saturating_sub(unwanted)];
    if let Some(modes) = route::try_substructuring(problem, counts, options)?
        && (low != 0.0 || modes.values()[0] + modes.error_bounds()[0] >= 0.0)
    {
        return Ok(modes);
    }
    if low == 0.0 && (1..=MOST_RIGID).contains(&below) {
        let lowest = search(floor, 0)?;
        let may_be_zero = |pair: &Pair| pair.quality.high() >= 0.0;
        if lowest.1 && lowest.0.pairs.iter().all(may_be_zero) {
            return Modes::new(problem, lowest);
        }
    }
    // A pair on both sides of the floor may have been counted below it, and would then stand in for
    // one that is missing.
    let mut moves = 0;
    loop {
        let (mut locked, confirmed) = search(floor, below)?;
        let mut reach = locked.pairs.iter().map(|pair| pair.quality.low()).fold(floor, f64::min);
        if !confirmed {
            // Or one was counted above the floor and lies below. Its neighbour shows the rounding.
            let least =
                locked.pairs.iter().min_by(|a, b| a.quality.value.total_cmp(&b.quality.value));
            reach = least.map_or(reach, |pair| reach.min(floor - pair.quality.margin()));
        }
        if below == 0 || reach == floor {
            return Modes::new(problem, (locked, confirmed));
        }
        floor = reach - (floor - reach);
        let is_clear = core::mem::replace(&mut below, problem.count_below(floor)?) == below;
        if is_clear || moves == MAX_MOVES {
            locked.floor = floor;
            return Modes::new(problem, (locked, confirmed && is_clear));
        }
        moves += 1;
    }
}
