//! One round: a restarted block Lanczos iteration from a random block, orthogonal to the pairs
//! found so far.

use super::basis::Block;
use super::found::Pair;
use super::krylov::{Krylov, Ritz};
use super::search::Search;
use crate::arena::Buffer;
use crate::dense::lanes::{Lanes, WIDTH};
use crate::{Result, Stage};

/// Steps past the usual depth that a nearly finished round may take to spare a restart.
const GRACE_STEPS: usize = 4;
const MAX_POLISHES: usize = 3;

/// Why a round ended.
pub(super) enum Ending {
    Converged,
    /// The rest converges slowly, and would do better from this shift.
    Stalled(f64),
    OutOfRestarts,
}

impl<'a> Search<'a> {
    /// Looks for the nearest `sides[0]` pairs below the shift and `sides[1]` above it, and keeps
    /// the lowest `keep` of all pairs.
    pub(super) fn round(&mut self, sides: [usize; 2], keep: usize) -> Result<Ending> {
        let wanted = sides[0] + sides[1];
        // Beside a large factor, more blocks cost little and spare a restart.
        let spare =
            (self.operator.bytes() / (8 * size_of::<Lanes>() * self.analysis.size())).min(6);
        let max_depth = (2 * wanted).div_ceil(WIDTH).max(6) + 6 + spare;
        let mut krylov = self.start(max_depth + GRACE_STEPS)?;
        let known = self.found.pairs.len().min(keep.saturating_sub(wanted));
        // An early look finds out cheaply whether a few pairs dwarf the others.
        let (mut steps_to_look, mut restarts, mut converged_at_restart) = (3, 0, 0);
        loop {
            krylov.step(&mut self.operator, &mut self.tools, self.found.locked())?;
            steps_to_look -= 1;
            if steps_to_look > 0 && krylov.depth < max_depth && !krylov.is_exhausted() {
                // Pairs converge late, so at first the size of the basis stands in for them.
                self.report(
                    known
                        + if restarts == 0 {
                            krylov.depth * WIDTH / 5
                        } else {
                            converged_at_restart
                        },
                )?;
                continue;
            }
            let ritz = krylov.ritz(sides)?;
            let (converged, reachable) = self.judge(&ritz, &krylov, wanted);
            let open = reachable - converged;
            let full = krylov.depth >= max_depth + if open <= 3 * WIDTH { GRACE_STEPS } else { 0 };
            let ending = if open == 0 || krylov.is_exhausted() {
                Some(Ending::Converged)
            } else if !full {
                None
            } else if self.restarts_left == 0 {
                Some(Ending::OutOfRestarts)
            } else {
                let slow =
                    restarts >= 2 && 2 * converged.saturating_sub(converged_at_restart) < open;
                self.better_shift(&ritz, converged, reachable)
                    .filter(|_| slow && sides[0] == 0)
                    .map(Ending::Stalled)
            };
            if let Some(ending) = ending {
                self.next =
                    self.eigenvalue(ritz.values[converged..].iter().copied().fold(0.0, f64::max));
                let vectors = krylov.into_vectors(ritz, converged)?;
                self.accept(vectors, converged, keep)?;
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
    fn start(&mut self, max_depth: usize) -> Result<Krylov<'a>> {
        let mut block = self.tools.random_block(&mut self.noise)?;
        let (locked, found) =
            ([self.found.locked(), &[]], self.found.below + self.found.pairs.len());
        ensure!(
            self.tools.run(&mut block, locked, 0.0)?.alive.contains(&true),
            InvalidInput,
            "{} modes were asked for, but the mass matrix is singular and only {found} eigenvalues \
             are finite",
            self.found.below + self.count
        );
        self.operator.apply_in_place(&mut block);
        let alive = self.tools.run(&mut block, locked, 0.0)?.alive;
        ensure!(
            alive.contains(&true),
            NoConvergence,
            "the eigenvalues after the first {found} are out of the range of double precision"
        );
        Krylov::new(self.analysis.context().pool(), block, alive, max_depth)
    }

    fn eigenvalue(&self, theta: f64) -> f64 {
        if theta > 0.0 { self.operator.shift + 1.0 / theta } else { f64::INFINITY }
    }

    /// How many leading pairs have converged, and how many this round can deliver.
    fn judge(&self, ritz: &Ritz, krylov: &Krylov, wanted: usize) -> (usize, usize) {
        let (candidates, floor) =
            (&ritz.values[..ritz.candidates], ritz.values[0].abs() * self.accuracy.window());
        let reachable = candidates.iter().position(|theta| theta.abs() <= floor).unwrap_or(wanted);
        let rounding = 8.0 * f64::EPSILON * krylov.coupling_size();
        let settled = |&(&theta, &residual): &(&f64, &f64)| {
            residual <= (theta.abs() * self.accuracy.goal(theta, self.operator.shift)).max(rounding)
        };
        let pairs = candidates.iter().zip(ritz.residuals.iter());
        (pairs.take(reachable).take_while(settled).count(), reachable)
    }

    /// A shift just below the open pairs, if they are crowded as seen from the present one.
    fn better_shift(&self, ritz: &Ritz, converged: usize, reachable: usize) -> Option<f64> {
        let first = *ritz.values.get(converged)?;
        let beyond =
            *ritz.values.get(reachable..)?.iter().filter(|&&theta| theta > 0.0).nth(WIDTH)?;
        let lowest = self.eigenvalue(first + ritz.residuals[converged]);
        let goal = lowest - 0.1 * (self.eigenvalue(beyond) - self.eigenvalue(first));
        (self.may_move && first < 1.3 * beyond && goal > self.operator.shift).then_some(goal)
    }

    /// Adds those of the first `count` vectors that the sparse matrices confirm.
    fn accept(&mut self, mut blocks: Buffer<Block>, count: usize, keep: usize) -> Result<()> {
        let (first_block, tolerance, floor) =
            (self.found.blocks.len(), self.accuracy.tolerance, self.found.floor);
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
                    let new = good.filter(|(_, quality)| quality.value + quality.margin >= floor);
                    self.found.pairs.extend(new.map(|(slot, &quality)| Pair { quality, slot }))?;
                    break;
                }
                self.operator.apply_in_place(&mut block);
                self.tools.run(&mut block, [self.found.locked(), &[]], 0.0)?;
                polishes_due = 1;
            }
            self.found.blocks.push(block)?;
        }
        let is_below =
            |pair: &&Pair| pair.quality.value + pair.quality.margin < self.operator.shift;
        let below = self.found.pairs.iter().filter(is_below).count();
        self.is_counted = below >= keep && self.found.below + below == self.operator.count_below();
        self.found.keep_lowest(keep)?;
        self.report(self.found.pairs.len())
    }

    fn report(&self, converged: usize) -> Result<()> {
        self.analysis.context().report(Stage::Modes, converged as f64 / self.count as f64)
    }
}
