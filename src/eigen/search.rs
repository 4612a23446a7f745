//! The search for consecutive pairs, slice by slice.
//!
//! Each slice has its own shift, and its inertia is confirmed before the next begins. Only the last
//! pairs of earlier slices take part in the orthogonalisation, so the cost is linear in the count.
//!
//! One round for a slice is the rule. More follow for an eigenvalue of multiplicity above eight,
//! for a spectrum too wide for one round's rounding errors, and after the shift has moved.

use super::ModesOptions;
use super::accuracy::Accuracy;
use super::count::{Count, confirm};
use super::found::Found;
use super::operator::Operator;
use super::orthonormal::Orthonormaliser;
use super::round::Ending;
use super::shift::Slice;
use crate::Result;
use crate::dense::Noise;
use crate::factor::Analysis;

/// Larger slices pay more for orthogonalisation, and smaller ones for factorisations.
const SLICE: usize = 104;
/// Rounds in a row that may bring nothing before the search ends.
const MAX_IDLE_ROUNDS: usize = 8;

/// Adds to `found` until it holds `count` pairs, none of which lies above `ceiling`. Tells whether
/// the inertia confirms that none is missing.
pub(super) fn extend(
    analysis: &Analysis,
    mut found: Found,
    wanted: (usize, f64),
    options: &ModesOptions,
) -> Result<(Found, bool)> {
    if !analysis.pencil.mass.is_scattered() {
        return run(analysis, found, wanted, options);
    }
    let ([index, position], pool) = (analysis.numbering(), analysis.context().pool());
    found.renumber(pool, index)?;
    let (mut found, confirmed) = run(&analysis.in_order()?, found, wanted, options)?;
    found.renumber(pool, position)?;
    Ok((found, confirmed))
}

fn run(
    analysis: &Analysis,
    found: Found,
    (count, ceiling): (usize, f64),
    options: &ModesOptions,
) -> Result<(Found, bool)> {
    let mut search = Search {
        analysis,
        count,
        accuracy: Accuracy::new(&analysis.pencil, options.tolerance)?,
        tools: Orthonormaliser::new(&analysis.pencil.mass, analysis.arena())?,
        operator: Operator::new(analysis),
        noise: Noise::new((analysis.size() + found.pairs.len()) as u64),
        found,
        restarts_left: options.max_restarts,
        may_move: true,
        is_counted: false,
        next: f64::INFINITY,
    };
    let mut confirmed = true;
    while confirmed && search.found.pairs.len() < count {
        let known = search.found.pairs.len();
        let end = if count - known < 3 * SLICE / 2 { count } else { known + SLICE };
        search.choose_shift(end - known, ceiling)?;
        confirmed = search.complete(end)?;
    }
    Ok((search.found, confirmed))
}

pub(super) struct Search<'a> {
    pub(super) analysis: &'a Analysis,
    pub(super) count: usize,
    pub(super) accuracy: Accuracy<'a>,
    pub(super) tools: Orthonormaliser<'a>,
    pub(super) operator: Operator<'a>,
    pub(super) found: Found,
    pub(super) noise: Noise,
    pub(super) restarts_left: usize,
    /// False after a move of the shift has failed, so that the next round is seen through.
    pub(super) may_move: bool,
    /// Whether the last round ended with all pairs below the shift, and the wanted ones among them.
    pub(super) is_counted: bool,
    /// An estimate of the first eigenvalue that is not wanted.
    pub(super) next: f64,
}

impl Search<'_> {
    /// Places the shift for the next `count` pairs.
    fn choose_shift(&mut self, count: usize, ceiling: f64) -> Result<()> {
        let (pairs, below, old) =
            (&self.found.pairs, self.found.below + self.found.pairs.len(), self.operator.shift);
        if below == 0 {
            return self.operator.shift_among_lowest(count);
        }
        let recent = &pairs[pairs.len().saturating_sub(SLICE)..];
        let (low, width) = match recent {
            [] => {
                (self.found.floor, (ceiling - self.found.floor) * count as f64 / self.count as f64)
            }
            [.., last] => {
                let (last, span) = (last.quality, last.quality.value - recent[0].quality.value);
                let span = if span > 2.0 * last.margin {
                    span
                } else {
                    last.value.abs().max(1e3 * last.margin)
                };
                (last.value, span * count as f64 / recent.len() as f64)
            }
        };
        // Known pairs below are out of the way, so the upper end is the slower one.
        let share = if recent.is_empty() { 0.5 } else { 0.6 };
        let slice = Slice {
            bracket: [low, ceiling],
            middle: low + share * width.min(ceiling - low),
            below,
            count,
        };
        if !self.operator.shift_into(&slice)? {
            match self.found.floor {
                _ if old.is_finite() => self.operator.shift_near(old)?,
                floor if floor.is_finite() => self.operator.shift_near(floor)?,
                _ => self.operator.shift_below_all()?,
            }
        }
        self.found.retire(self.operator.shift);
        Ok(())
    }

    /// Finds the pairs up to number `end`, and tells whether the inertia confirms them.
    fn complete(&mut self, end: usize) -> Result<bool> {
        let mut idle_rounds = 0;
        while idle_rounds < MAX_IDLE_ROUNDS {
            let wanted = match end - self.found.pairs.len() {
                0 if self.is_counted => return Ok(true),
                0 => {
                    self.operator.release();
                    let missing = match confirm(self.analysis, &self.found, self.next)? {
                        Count::Missing(missing) => missing,
                        outcome => return Ok(outcome == Count::Confirmed),
                    };
                    self.operator.shift_near(self.operator.shift)?;
                    missing.min(end).min(2 * SLICE)
                }
                open => open,
            };
            let last = self.found.pairs.get(end - 1).map(|pair| pair.quality);
            let bar = last.map_or(f64::INFINITY, |last| last.value - last.margin);
            let before = self.found.count_below(bar);
            let lower = self
                .operator
                .count_below()
                .saturating_sub(self.found.count_below(self.operator.shift));
            let ending = self.round([lower, wanted.saturating_sub(lower)], end)?;
            idle_rounds = if self.found.count_below(bar) > before { 0 } else { idle_rounds + 1 };
            self.may_move = match ending {
                Ending::Converged => true,
                Ending::Stalled(goal) => {
                    self.operator.move_towards(goal, |shift| self.found.count_below(shift))?
                }
                Ending::OutOfRestarts => break,
            };
        }
        Ok(false)
    }
}
