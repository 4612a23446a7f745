//! When a round looks at its Ritz pairs, when it restarts, and what it keeps.

use crate::dense::lanes::{Lanes, WIDTH};

/// Even a few pairs need a polynomial of this degree, and as much again beyond their own blocks.
const BASE_DEPTH: usize = 6;
/// Beside a large factor, more blocks cost little and spare a restart: one for each so many that
/// the factor would hold.
const FACTOR_BLOCKS_PER_SPARE: usize = 8;
/// Steps past the usual depth that a nearly finished round may take to spare a restart.
const GRACE_STEPS: usize = 4;
/// An early look finds out cheaply whether a few pairs dwarf the others.
const FIRST_LOOK: usize = 3;
/// A restart keeps one in so many of the unwanted Ritz vectors, to widen the gap to the rest.
const EXTRA_SHARE: usize = 6;
/// Pairs converge late, so at first one in so many basis vectors stands in for them.
const VECTORS_PER_PAIR: usize = 5;

/// Slow restarts that are borne before the converged pairs are locked. Their rounding errors may be
/// what holds the others back.
const PATIENCE: usize = 6;
/// A purge undoes a step, so at least this many lie between two.
const STEPS_BETWEEN_PURGES: usize = 3;

/// How many leading Ritz pairs have converged, and how many a round can deliver.
#[derive(Clone, Copy)]
pub(super) struct Convergence {
    pub(super) converged: usize,
    pub(super) reachable: usize,
}

impl Convergence {
    pub(super) fn open(self) -> usize {
        self.reachable - self.converged
    }
}

pub(super) struct Schedule {
    wanted: usize,
    unknowns: usize,
    max_depth: usize,
    steps_to_look: usize,
    steps_since_purge: usize,
    restarts: usize,
    converged_at_restart: usize,
}

impl Schedule {
    pub(super) fn new(wanted: usize, unknowns: usize, factor_bytes: usize) -> Self {
        let spare = factor_bytes / (FACTOR_BLOCKS_PER_SPARE * size_of::<Lanes>() * unknowns);
        let own = (2 * wanted).div_ceil(WIDTH).max(BASE_DEPTH);
        Self {
            wanted,
            unknowns,
            max_depth: own + BASE_DEPTH + spare.min(BASE_DEPTH),
            steps_to_look: FIRST_LOOK,
            steps_since_purge: 0,
            restarts: 0,
            converged_at_restart: 0,
        }
    }

    pub(super) fn deepest(&self) -> usize {
        self.max_depth + GRACE_STEPS
    }

    /// Counts a step, and tells whether to look at the Ritz pairs after it.
    pub(super) fn step(&mut self, depth: usize) -> bool {
        self.steps_to_look -= 1;
        self.steps_since_purge += 1;
        self.steps_to_look == 0 || depth >= self.max_depth
    }

    /// Tells whether to purge the basis in place of counting a step.
    pub(super) fn purges(&mut self, is_needed: impl FnOnce() -> bool) -> bool {
        let purges = self.steps_since_purge + 1 >= STEPS_BETWEEN_PURGES && is_needed();
        if purges {
            self.steps_since_purge = 0;
        }
        purges
    }

    /// No step settles more pairs than it adds vectors, and with short vectors a look costs as much
    /// as several steps.
    pub(super) fn plan_look(&mut self, status: Convergence, vectors: usize) {
        let steps_per_look = vectors.pow(2) / (3 * self.unknowns);
        self.steps_to_look = status.open().div_ceil(WIDTH).max(steps_per_look);
    }

    pub(super) fn is_full(&self, depth: usize, status: Convergence) -> bool {
        let is_nearly_done = status.open().div_ceil(WIDTH) < GRACE_STEPS;
        depth >= self.max_depth + if is_nearly_done { GRACE_STEPS } else { 0 }
    }

    /// Whether two more restarts like the last would not finish the round.
    pub(super) fn is_slow(&self, status: Convergence) -> bool {
        let gained = status.converged.saturating_sub(self.converged_at_restart);
        self.restarts >= 2 && 2 * gained < status.open()
    }

    /// Whether a slow round should hand over to a new one, which starts afresh beside what it has.
    pub(super) fn is_stuck(&self, status: Convergence) -> bool {
        self.restarts >= PATIENCE && status.converged > 0 && self.is_slow(status)
    }

    /// Counts a restart, and returns the most Ritz vectors to keep.
    pub(super) fn restart(&mut self, status: Convergence) -> usize {
        self.restarts += 1;
        self.converged_at_restart = status.converged;
        let extra = (self.max_depth * WIDTH - self.wanted) / EXTRA_SHARE;
        (self.wanted + extra)
            .max(status.reachable)
            .next_multiple_of(WIDTH)
            .min((self.max_depth - 1) * WIDTH)
    }

    /// The pairs to report as done.
    pub(super) fn progress(&self, depth: usize) -> usize {
        if self.restarts == 0 {
            depth * WIDTH / VECTORS_PER_PAIR
        } else {
            self.converged_at_restart
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_restart_keeps_what_is_wanted_and_leaves_room_for_a_step() {
        for wanted in 1..200 {
            let mut schedule = Schedule::new(wanted, 10_000, 0);
            let kept = schedule.restart(Convergence { converged: 0, reachable: wanted });
            assert!(kept >= wanted && kept / WIDTH < schedule.max_depth);
        }
    }
}
