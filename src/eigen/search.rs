//! The search for the lowest pairs, in rounds.
//!
//! A round is a restarted block Lanczos iteration from a random block, orthogonal to the pairs
//! found so far. One round is the rule. More follow for an eigenvalue of multiplicity above eight,
//! for a spectrum too wide for one round's rounding errors, and after the shift has moved.

use super::ModesOptions;
use super::accuracy::Accuracy;
use super::basis::Block;
use super::count::{Count, confirm};
use super::found::{Found, Pair};
use super::krylov::{Krylov, Ritz};
use super::operator::Operator;
use super::orthonormal::Orthonormaliser;
use crate::arena::Buffer;
use crate::dense::Noise;
use crate::dense::lanes::{Lanes, WIDTH};
use crate::factor::Analysis;
use crate::{Result, Stage};

/// Steps past the usual depth that a nearly finished round may take to spare a restart.
const GRACE_STEPS: usize = 2;
const MAX_POLISHES: usize = 3;
/// Rounds in a row that may bring nothing before the search ends.
const MAX_IDLE_ROUNDS: usize = 8;

/// The pairs found, and whether the inertia confirms them as the lowest `count`.
pub(super) fn lowest(
    analysis: &Analysis,
    count: usize,
    options: &ModesOptions,
) -> Result<(Found, bool)> {
    let arena = analysis.arena();
    let mut search = Search {
        analysis,
        count,
        accuracy: Accuracy::new(&analysis.pencil, options.tolerance)?,
        tools: Orthonormaliser::new(&analysis.pencil.mass, arena)?,
        operator: Operator::new(analysis)?,
        found: Found::new(arena),
        noise: Noise::new(analysis.size() as u64),
        restarts_left: options.max_restarts,
        may_move: true,
        next: f64::INFINITY,
    };
    let confirmed = search.run()?;
    Ok((search.found, confirmed))
}

struct Search<'a> {
    analysis: &'a Analysis,
    count: usize,
    accuracy: Accuracy<'a>,
    tools: Orthonormaliser<'a>,
    operator: Operator<'a>,
    found: Found,
    noise: Noise,
    restarts_left: usize,
    /// False after a move of the shift has failed, so that the next round is seen through.
    may_move: bool,
    /// An estimate of the first eigenvalue that is not wanted.
    next: f64,
}

/// Why a round ended.
enum Ending {
    Converged,
    /// The rest converges slowly, and would do better from this shift.
    Stalled(f64),
    OutOfRestarts,
}

impl Search<'_> {
    fn run(&mut self) -> Result<bool> {
        let mut idle_rounds = 0;
        while idle_rounds < MAX_IDLE_ROUNDS {
            let wanted = match self.count - self.found.pairs.len() {
                0 => match confirm(self.analysis, &self.found.pairs, self.next)? {
                    Count::Missing(missing) => missing.min(self.count),
                    outcome => return Ok(outcome == Count::Confirmed),
                },
                open => open,
            };
            let last = self.found.pairs.get(self.count - 1).map(|pair| pair.quality);
            let bar = last.map_or(f64::INFINITY, |last| last.value - last.margin);
            let before = self.found.count_below(bar);
            let ending = self.round(wanted)?;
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

    fn round(&mut self, wanted: usize) -> Result<Ending> {
        let max_depth = (2 * wanted).div_ceil(WIDTH).max(6) + 6;
        let mut krylov = self.start(max_depth + GRACE_STEPS)?;
        // An early look finds out cheaply whether a few pairs dwarf the others.
        let (mut steps_to_look, mut restarts, mut converged_at_restart) = (3, 0, 0);
        loop {
            krylov.step(&mut self.operator, &mut self.tools, &self.found.blocks)?;
            let known = self.found.pairs.len().min(self.count - wanted);
            steps_to_look -= 1;
            if steps_to_look > 0 && krylov.depth < max_depth && !krylov.is_exhausted() {
                self.report(known + converged_at_restart, krylov.depth, restarts)?;
                continue;
            }
            let ritz = krylov.ritz()?;
            let (converged, reachable) = self.judge(&ritz, &krylov, wanted);
            let open = reachable - converged;
            let full = krylov.depth >= max_depth + if open <= WIDTH { GRACE_STEPS } else { 0 };
            let ending = if open == 0 || krylov.is_exhausted() {
                Some(Ending::Converged)
            } else if !full {
                None
            } else if self.restarts_left == 0 {
                Some(Ending::OutOfRestarts)
            } else {
                let slow =
                    restarts >= 2 && 2 * converged.saturating_sub(converged_at_restart) < open;
                self.better_shift(&ritz, converged, reachable).filter(|_| slow).map(Ending::Stalled)
            };
            if let Some(ending) = ending {
                self.next = ritz
                    .values
                    .get(converged)
                    .map_or(f64::INFINITY, |&theta| self.eigenvalue(theta));
                let vectors = krylov.into_vectors(ritz, converged)?;
                self.accept(vectors, converged)?;
                return Ok(ending);
            }
            if full {
                let keep = (wanted + (max_depth * WIDTH - wanted) / 6).next_multiple_of(WIDTH);
                krylov.restart(&ritz, keep.min(ritz.values.len()).min((max_depth - 1) * WIDTH))?;
                (restarts, converged_at_restart) = (restarts + 1, converged);
                self.restarts_left -= 1;
            }
            // No step settles more pairs than it adds vectors, and with short vectors a look costs
            // as much as several steps.
            let steps_per_look = ritz.values.len().pow(2) / (3 * self.analysis.size());
            steps_to_look = open.div_ceil(WIDTH).max(steps_per_look);
        }
    }

    /// A random block in the range of the operator.
    fn start(&mut self, max_depth: usize) -> Result<Krylov> {
        let random = self.tools.mass_diagonal.iter().map(|&mass| {
            let unit = if mass > 0.0 { 1.0 / libm::sqrt(mass) } else { 0.0 };
            Lanes::from_fn(|_| unit * self.noise.sample())
        });
        let mut block = Buffer::collect(self.analysis.arena(), random)?;
        let (locked, found) = ([&self.found.blocks[..], &[]], self.found.pairs.len());
        ensure!(
            self.tools.run(&mut block, locked, 0.0)?.alive.contains(&true),
            InvalidInput,
            "{} modes were asked for, but the mass matrix is singular and only {found} \
             eigenvalues are finite",
            self.count
        );
        self.operator.apply_in_place(&mut block);
        let alive = self.tools.run(&mut block, locked, 0.0)?.alive;
        ensure!(
            alive.contains(&true),
            NoConvergence,
            "the eigenvalues after the first {found} are out of the range of double precision"
        );
        Krylov::new(block, alive, max_depth)
    }

    fn eigenvalue(&self, theta: f64) -> f64 {
        if theta > 0.0 { self.operator.shift + 1.0 / theta } else { f64::INFINITY }
    }

    /// How many leading pairs have converged, and how many this round can deliver.
    fn judge(&self, ritz: &Ritz, krylov: &Krylov, wanted: usize) -> (usize, usize) {
        let floor = ritz.values[0].max(0.0) * self.accuracy.window();
        let reachable =
            ritz.values.iter().position(|&theta| theta <= floor).unwrap_or(wanted).min(wanted);
        let rounding = 8.0 * f64::EPSILON * krylov.coupling_size();
        let settled = |&(&theta, &residual): &(&f64, &f64)| {
            residual <= (theta * self.accuracy.goal(theta, self.operator.shift)).max(rounding)
        };
        let pairs = ritz.values.iter().zip(ritz.residuals.iter());
        (pairs.take(reachable).take_while(settled).count(), reachable)
    }

    /// A shift just below the open pairs, if they are crowded as seen from the present one.
    fn better_shift(&self, ritz: &Ritz, converged: usize, reachable: usize) -> Option<f64> {
        let (first, beyond) = (*ritz.values.get(converged)?, *ritz.values.get(reachable + WIDTH)?);
        let lowest = self.eigenvalue(first + ritz.residuals[converged]);
        let goal = lowest - 0.1 * (self.eigenvalue(beyond) - self.eigenvalue(first));
        (self.may_move && first < 1.3 * beyond && goal > self.operator.shift).then_some(goal)
    }

    /// Adds those of the first `count` vectors that the sparse matrices confirm.
    fn accept(&mut self, mut blocks: Buffer<Block>, count: usize) -> Result<()> {
        let (first_block, tolerance) = (self.found.blocks.len(), self.accuracy.tolerance);
        blocks.reverse();
        // Polishing changes a block, so all later ones must be made orthogonal to it again.
        let mut polishes_due = 0;
        while let Some(mut block) = blocks.pop() {
            let slot = self.found.blocks.len() * WIDTH;
            let used = WIDTH.min(count - (slot - first_block * WIDTH));
            for polishes in 0..=MAX_POLISHES {
                let qualities =
                    self.accuracy.measure(&mut block, self.operator.shift, self.operator.scratch());
                let good =
                    (slot..).zip(&qualities[..used]).filter(|(_, q)| q.residual <= tolerance);
                if polishes == MAX_POLISHES
                    || (polishes >= polishes_due && good.clone().count() == used)
                {
                    self.found.pairs.extend(good.map(|(slot, &quality)| Pair { quality, slot }))?;
                    break;
                }
                self.operator.apply_in_place(&mut block);
                self.tools.run(&mut block, [&self.found.blocks, &[]], 0.0)?;
                polishes_due = 1;
            }
            self.found.blocks.push(block)?;
        }
        self.found.keep_lowest(self.count)?;
        self.report(self.found.pairs.len(), 0, 0)
    }

    /// Pairs converge late, so until the first restart the size of the basis stands in for them.
    fn report(&self, converged: usize, depth: usize, restarts: usize) -> Result<()> {
        let guess = if restarts == 0 { depth * WIDTH / 5 } else { 0 };
        self.analysis.context().report(Stage::Modes, (converged + guess) as f64 / self.count as f64)
    }
}
