//! The search for consecutive pairs, slice by slice.
//!
//! Each slice has its own shift, and its inertia is confirmed before the next begins. Only the last
//! pairs of earlier slices take part in the orthogonalisation, so the cost is linear in the count.
//!
//! One round for a slice is the rule. More follow for an eigenvalue of multiplicity above eight,
//! for a spectrum too wide for one round's rounding errors, and after the shift has moved.

use super::count::{Count, confirm};
use super::deflated::Deflated;
use super::round::{Ending, Round};
use super::shift::Slice;
use crate::dense::Noise;
use crate::dense::lanes::{Lanes, WIDTH};
use crate::krylov::Lanczos;
use crate::{Result, Stage};

/// Larger slices pay more for orthogonalisation, and smaller ones for factorisations.
const SLICE: usize = 104;
/// Rounds in a row that may bring nothing before the search ends.
const MAX_IDLE_ROUNDS: usize = 8;
/// Where in a slice its shift goes. Locked pairs are out of the way, so the upper end is slower.
const SHARE_AFTER_LOCKED: f64 = 0.6;

/// A shift leaves an eigenvalue by so many of its rounding errors.
pub(super) const CLEAR_OF_BLUR: f64 = 1e3;

/// The pairs to end with, the locked ones included.
#[derive(Clone, Copy)]
pub(super) struct Wanted {
    pub(super) count: usize,
    /// None lies above this.
    pub(super) ceiling: f64,
    /// Whether an inertia has shown that no others lie below the ceiling.
    pub(super) are_all: bool,
}

impl Wanted {
    pub(super) fn lowest(count: usize) -> Self {
        Self { count, ceiling: f64::INFINITY, are_all: false }
    }

    /// For a count that the inertia at `ceiling` has given, which spares a factorisation.
    pub(super) fn all_below(ceiling: f64, count: usize) -> Self {
        Self { count, ceiling, are_all: true }
    }
}

/// Locks the wanted pairs. Tells whether the inertia confirms that none is missing.
pub(super) fn extend(space: &mut Deflated, wanted: Wanted, max_restarts: usize) -> Result<bool> {
    let mut search = Search {
        noise: Noise::new((space.operator.pencil.size() + space.locked.pairs.len()) as u64),
        space,
        wanted,
        restarts_left: max_restarts,
        may_move: true,
        is_counted: false,
        next: f64::INFINITY,
    };
    while search.space.locked.pairs.len() < wanted.count {
        let known = search.space.locked.pairs.len();
        let end = if wanted.count - known < 3 * SLICE / 2 { wanted.count } else { known + SLICE };
        search.choose_shift(end - known)?;
        if !search.complete(end)? {
            return Ok(false);
        }
    }
    Ok(true)
}

struct Search<'s, 'a> {
    space: &'s mut Deflated<'a>,
    wanted: Wanted,
    noise: Noise,
    restarts_left: usize,
    /// False after a move of the shift has failed, so that the next round is seen through.
    may_move: bool,
    /// Whether the last round ended with all pairs below the shift, and the wanted ones among them.
    is_counted: bool,
    /// An estimate of the first eigenvalue that is not wanted.
    next: f64,
}

impl Search<'_, '_> {
    /// Places the shift for the next `count` pairs.
    fn choose_shift(&mut self, count: usize) -> Result<()> {
        let slice = self.next_slice(count);
        let Deflated { operator, locked, .. } = &mut self.space;
        if slice.below == 0 {
            return operator.shift_among_lowest(count);
        }
        let old = operator.shift;
        if !operator.shift_into(&slice)? {
            match [old, locked.floor].into_iter().find(|shift| shift.is_finite()) {
                Some(shift) => operator.shift_near(shift)?,
                None => operator.shift_below_all()?,
            }
        }
        locked.retire(operator.shift);
        Ok(())
    }

    /// Expects the next pairs to lie as densely as the last ones, or else evenly up to the ceiling.
    fn next_slice(&self, count: usize) -> Slice {
        let locked = &self.space.locked;
        let ceiling = self.wanted.ceiling;
        let recent = &locked.pairs[locked.pairs.len().saturating_sub(SLICE)..];
        let low = recent.last().map_or(locked.floor, |last| last.quality.value);
        let offset = match recent.last() {
            None if ceiling.is_infinite() => 0.0,
            None => 0.5 * (ceiling - low) * count as f64 / self.wanted.count as f64,
            Some(last) => {
                let margin = last.quality.margin();
                let span = low - recent[0].quality.value;
                // One multiple eigenvalue tells nothing of the density.
                let span = if span > 2.0 * margin { span } else { low.abs().max(1e3 * margin) };
                SHARE_AFTER_LOCKED * (span * count as f64 / recent.len() as f64).min(ceiling - low)
            }
        };
        let below = locked.below + locked.pairs.len();
        Slice { bracket: [low, ceiling], middle: low + offset, below, count }
    }

    /// Finds the pairs up to number `end`, and tells whether the inertia confirms them.
    fn complete(&mut self, end: usize) -> Result<bool> {
        let mut idle_rounds = 0;
        while idle_rounds < MAX_IDLE_ROUNDS {
            let missing = match self.count(end)? {
                Count::Missing(missing) => missing,
                outcome => return Ok(outcome == Count::Confirmed),
            };
            let last = self.space.locked.pairs.get(end - 1);
            let bar = last.map_or(f64::INFINITY, |last| last.quality.low());
            let before = self.space.locked.count_below(bar);
            let ending = self.round(missing, end)?;
            let Deflated { operator, locked, .. } = &mut self.space;
            idle_rounds = if locked.count_below(bar) > before { 0 } else { idle_rounds + 1 };
            self.may_move = true;
            let is_stuck = idle_rounds > 0 && !operator.solver.is_exact();
            match if is_stuck && self.restarts_left > 0 { Ending::Inexact } else { ending } {
                Ending::Converged if idle_rounds < 2 => {}
                Ending::Stalled(goal) => {
                    self.may_move = operator.move_towards(goal, |at| locked.count_below(at))?;
                }
                Ending::Blurred(blur) => {
                    let clear = operator.shift - CLEAR_OF_BLUR * blur;
                    if !operator.try_shift_near(clear)? {
                        break;
                    }
                }
                Ending::Converged | Ending::OutOfSight => {
                    if !operator.shift_to_unknown(locked.floor, |at| locked.count_below(at))? {
                        break;
                    }
                }
                Ending::Inexact => operator.sharpen()?,
                Ending::OutOfRestarts => break,
            }
        }
        Ok(false)
    }

    /// Holds the locked pairs against the first `end`. If any are missing, there is a factor after it.
    fn count(&mut self, end: usize) -> Result<Count> {
        let Deflated { operator, locked, .. } = &mut self.space;
        if locked.pairs.len() < end {
            return Ok(Count::Missing(end - locked.pairs.len()));
        }
        let Wanted { count, ceiling, are_all } = self.wanted;
        if self.is_counted {
            return Ok(Count::Confirmed);
        }
        if are_all && end == count && locked.highest() < ceiling {
            locked.sharpen_bounds(ceiling);
            return Ok(Count::Confirmed);
        }
        operator.solver.release();
        let outcome = confirm(operator, locked, self.next)?;
        let Count::Missing(missing) = outcome else { return Ok(outcome) };
        operator.shift_near(operator.shift)?;
        Ok(Count::Missing(missing.min(end).min(2 * SLICE)))
    }

    /// Looks for `missing` pairs and all below the shift, and keeps the lowest `end` of all.
    fn round(&mut self, missing: usize, end: usize) -> Result<Ending> {
        let Some(lanczos) = self.start()? else { return Ok(Ending::OutOfSight) };
        let Deflated { operator, locked, .. } = &self.space;
        let lower = operator.below.saturating_sub(locked.count_below(operator.shift));
        let known = locked.pairs.len().min(end.saturating_sub(missing.max(lower)));
        let (context, total) = (operator.pencil.mass.context(), self.wanted.count as f64);
        let report = |pairs: usize| context.report(Stage::Modes, pairs as f64 / total);
        let round = Round {
            sides: [lower, missing.saturating_sub(lower)],
            restarts_left: &mut self.restarts_left,
            may_move: self.may_move,
            report: &|pairs| report(known + pairs),
        };
        let (ending, next) = round.run(self.space, lanczos)?;
        self.next = next;

        let Deflated { operator, locked, .. } = &mut self.space;
        let below = locked.pairs.iter().filter(|pair| pair.quality.high() < operator.shift).count();
        self.is_counted = below >= end && locked.below + below == operator.below;
        locked.keep_lowest(end)?;
        report(locked.pairs.len()).map(|()| ending)
    }

    /// A random block in the range of the operator.
    fn start(&mut self) -> Result<Option<Lanczos<Lanes>>> {
        let mut block = self.space.orthonormaliser.random_block(&mut self.noise)?;
        if let Some(given) = self.space.locked.start.take() {
            for lane in (0..WIDTH).filter(|&lane| given.iter().any(|row| row[lane] != 0.0)) {
                block.iter_mut().zip(given.iter()).for_each(|(to, row)| to[lane] = row[lane]);
            }
        }
        self.space.deflate(&mut block)?;
        self.space.operator.apply(None, &mut block);
        let alive = self.space.deflate(&mut block)?;
        alive.contains(&true).then(|| Lanczos::new(block, &alive)).transpose()
    }
}
