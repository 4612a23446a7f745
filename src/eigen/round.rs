//! One round: a restarted block Lanczos iteration from a random block, orthogonal to the locked pairs.

use super::deflated::Deflated;
use super::locking::Verdict;
use super::restart::{Convergence, Schedule};
use crate::Result;
use crate::counters::Work;
use crate::dense::lanes::{Lanes, WIDTH};
use crate::krylov::{Lanczos, Ritz};

/// A Ritz residual below this share of the last coupling is rounding error.
const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// Pairs of an inexact factor are corrected anyway, which gains more than this.
const CORRECTED_SLACK: f64 = 10.0;
/// A looser tolerance than this lies above that factor's own error, and gets no slack.
const TOLERANCE_WITH_SLACK: f64 = 1e-9;

/// Why a round ended.
pub(super) enum Ending {
    Converged,
    /// The rest converges slowly, and would do better from this shift.
    Stalled(f64),
    /// The shift lies on an eigenvalue with this rounding error.
    Blurred(f64),
    /// What is left is too far from the shift to be seen.
    OutOfSight,
    /// The factor is not exact enough.
    Inexact,
    OutOfRestarts,
}

pub(super) struct Round<'a> {
    /// How many of the nearest pairs below the shift are wanted, and how many above it.
    pub(super) sides: [usize; 2],
    pub(super) restarts_left: &'a mut usize,
    /// Whether it may end early, to ask for another shift.
    pub(super) may_move: bool,
    /// Learns how many pairs are done.
    pub(super) report: &'a dyn Fn(usize) -> Result<()>,
}

impl Round<'_> {
    /// Locks the pairs that converge. Returns also an estimate of the eigenvalue after them.
    pub(super) fn run(
        self,
        space: &mut Deflated,
        mut lanczos: Lanczos<Lanes>,
    ) -> Result<(Ending, f64)> {
        let wanted = self.sides[0] + self.sides[1];
        let unknowns = space.operator.pencil.size();
        let mut schedule = Schedule::new(wanted, unknowns, space.operator.solver.bytes());
        lanczos.reserve(schedule.deepest())?;
        let (ending, ritz, status) = loop {
            lanczos.step(space)?;
            if schedule.purges(|| space.is_contaminated(lanczos.newest())) {
                lanczos.purge(space.pool())?;
                continue;
            }
            if !schedule.step(lanczos.depth) && !lanczos.is_exhausted() {
                (self.report)(schedule.progress(lanczos.depth))?;
                continue;
            }
            let ritz = lanczos.ritz(self.sides)?;
            let beyond = ritz.values.get(wanted + WIDTH);
            if beyond.is_some_and(|&theta| space.operator.is_too_coarse_for(theta)) {
                return Ok((Ending::Inexact, f64::INFINITY));
            }
            let status = judge(space, &lanczos, &ritz, wanted);
            if status.open() == 0 || lanczos.is_exhausted() {
                break (Ending::Converged, ritz, status);
            }
            if schedule.is_full(lanczos.depth, status) {
                if let Some(ending) = self.gives_up(space, &schedule, &ritz, status) {
                    break (ending, ritz, status);
                }
                let keep = schedule.restart(status).min(ritz.values.len());
                lanczos.restart(space.pool(), &ritz, keep)?;
                *self.restarts_left -= 1;
                space.operator.pencil.mass.context().count(Work::Restart);
            }
            schedule.plan_look(status, ritz.values.len());
        };
        let next = ritz.values[status.converged..].iter().copied().fold(0.0, f64::max);
        let vectors = lanczos.into_vectors(space.pool(), ritz, status.converged)?;
        let verdict = space.lock(vectors, status.converged, space.massless.is_empty())?;
        let ending = match verdict {
            Verdict { needs_exact: true, .. } => Ending::Inexact,
            Verdict { blur, .. } if blur > 0.0 => Ending::Blurred(blur),
            _ => ending,
        };
        Ok((ending, space.operator.eigenvalue(next)))
    }

    fn gives_up(
        &self,
        space: &Deflated,
        schedule: &Schedule,
        ritz: &Ritz,
        status: Convergence,
    ) -> Option<Ending> {
        if *self.restarts_left == 0 {
            return Some(Ending::OutOfRestarts);
        }
        let may_move = self.may_move && self.sides[0] == 0 && schedule.is_slow(status);
        let stalled = space.operator.nearer_shift(ritz, status).filter(|_| may_move);
        stalled.map(Ending::Stalled).or(schedule.is_stuck(status).then_some(Ending::Converged))
    }
}

fn judge(space: &Deflated, lanczos: &Lanczos<Lanes>, ritz: &Ritz, wanted: usize) -> Convergence {
    let candidates = &ritz.values[..ritz.candidates];
    let floor = ritz.values[0].abs() * space.accuracy.window();
    let reachable = candidates
        .iter()
        .position(|theta| theta.abs() <= floor)
        .unwrap_or(wanted + ritz.neighbours);
    let rounding = ROUNDING * lanczos.coupling_size();
    let most = (TOLERANCE_WITH_SLACK / space.accuracy.tolerance).clamp(1.0, CORRECTED_SLACK);
    let slack = if space.operator.solver.is_exact() { 1.0 } else { most };
    let is_settled = |&(&theta, &residual): &(&f64, &f64)| {
        let goal = slack * space.accuracy.goal(theta, space.operator.shift);
        residual <= (theta.abs() * goal).max(rounding)
    };
    let pairs = candidates.iter().zip(ritz.residuals.iter()).take(reachable);
    Convergence { converged: pairs.take_while(is_settled).count(), reachable }
}
