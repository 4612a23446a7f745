//! Counts of the work that a context has done.

use core::sync::atomic::{AtomicUsize, Ordering};

/// The work of all calls in a context so far. It does not depend on the number of threads.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counters {
    /// Sparse factorisations, those for an inertia alone included.
    pub factorisations: usize,
    /// Those of them in [single precision](crate::Precision).
    pub single_factorisations: usize,
    /// Solves with a sparse factor, each for up to eight right-hand sides.
    pub block_solves: usize,
    /// Restarts of the Lanczos iteration for modes.
    pub restarts: usize,
}

#[derive(Clone, Copy)]
pub(crate) enum Work {
    Factorisation,
    SingleFactorisation,
    BlockSolve,
    Restart,
}

#[derive(Default)]
pub(crate) struct WorkDone([AtomicUsize; 4]);

impl WorkDone {
    pub(crate) fn add(&self, work: Work) {
        self.0[work as usize].fetch_add(1, Ordering::Relaxed);
    }

    pub(crate) fn read(&self) -> Counters {
        let count = |work: Work| self.0[work as usize].load(Ordering::Relaxed);
        Counters {
            factorisations: count(Work::Factorisation),
            single_factorisations: count(Work::SingleFactorisation),
            block_solves: count(Work::BlockSolve),
            restarts: count(Work::Restart),
        }
    }
}
