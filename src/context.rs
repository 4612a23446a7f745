//! The surroundings of a computation: its memory and who watches it.

use crate::Result;
use crate::arena::{Arena, Callback, Shared, Slot};
use core::ops::ControlFlow;

/// The part of a job that is running.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Stage {
    /// Parsing a file.
    Reading,
    /// Integrating over a mesh, or filling a matrix.
    Assembly,
    /// Clustering and ordering unknowns.
    Ordering,
    /// Factoring a matrix.
    Factorisation,
    /// Solving with a factor.
    Solving,
    /// Iterating towards eigenpairs.
    Modes,
    /// Stepping in time.
    Stepping,
    /// Adding, multiplying or factoring hierarchical matrices.
    Arithmetic,
}

/// One report from a long call.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// What is running. A call may pass through a stage more than once.
    pub stage: Stage,
    /// The share of the stage that is done, from 0 to 1.
    pub fraction: f64,
}

type Watcher = Callback<Progress, ControlFlow<()>>;

/// An [`Arena`] and a progress callback. Every object keeps the context that it was made in alive,
/// and takes its results and scratch from there. Clones refer to the same context.
#[derive(Clone)]
pub struct Context {
    watcher: Shared<Slot<Watcher>>,
}

impl Context {
    /// A context whose memory grows without limit.
    pub fn new() -> Result<Self> {
        Self::with_arena(Arena::new()?)
    }

    /// A context that takes all its memory from `arena`.
    pub fn with_arena(arena: Arena) -> Result<Self> {
        Ok(Self { watcher: Shared::bookkeeping(&arena, Slot::new())? })
    }

    /// The source of this context's memory.
    pub fn arena(&self) -> &Arena {
        self.watcher.arena()
    }

    /// Has every long call report to `callback`. If that breaks, the call ends with
    /// [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled) and releases what it had built.
    pub fn set_progress(
        &self,
        callback: impl FnMut(Progress) -> ControlFlow<()> + Send + 'static,
    ) -> Result<()> {
        self.watcher.set(Some(Callback::new(self.arena(), callback)?));
        Ok(())
    }

    /// Removes the progress callback.
    pub fn clear_progress(&self) {
        self.watcher.set(None);
    }

    pub(crate) fn report(&self, stage: Stage, fraction: f64) -> Result<()> {
        let progress = Progress { stage, fraction: fraction.clamp(0.0, 1.0) };
        let answer = self.watcher.borrow(|watcher| watcher.call(progress));
        ensure!(
            answer != Some(ControlFlow::Break(())),
            Cancelled,
            "the progress callback cancelled the call in stage {stage:?}"
        );
        Ok(())
    }

    pub(crate) fn meter(&self, stage: Stage, total: f64) -> Meter<'_> {
        Meter { context: self, stage, total: total.max(1.0), done: 0.0, next_report: 0.0 }
    }
}

/// Turns many small steps into about a hundred reports.
pub(crate) struct Meter<'a> {
    context: &'a Context,
    stage: Stage,
    total: f64,
    done: f64,
    next_report: f64,
}

impl Meter<'_> {
    #[inline]
    pub(crate) fn advance(&mut self, work: f64) -> Result<()> {
        self.done += work;
        if self.done >= self.next_report {
            self.next_report = (self.done + self.total / 100.0).min(self.total);
            if self.done >= self.total {
                self.next_report = self.done + self.total / 100.0;
            }
            self.context.report(self.stage, self.done / self.total)?;
        }
        Ok(())
    }
}
