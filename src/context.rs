//! The surroundings of a computation: its memory, its threads and who watches it.

use crate::Result;
use crate::arena::{Arena, Callback, Mutex, Shared, Slot};
use crate::counters::{Counters, Work, WorkDone};
use crate::notice::{Notice, Notices};
use crate::threads::ThreadPool;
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

/// The precision of sparse factors. Results are corrected in double precision either way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precision {
    /// Single where it pays: on a large, bulky body, for its lowest modes or a truncated factor.
    #[default]
    Auto,
    /// Single, unless such a factor is not good enough.
    Single,
    /// Always double.
    Double,
}

type Watcher = Callback<Progress, ControlFlow<()>>;

/// An [`Arena`], threads and a progress callback. Every object keeps the context that it was made in alive,
/// and takes its results and scratch from there. Clones refer to the same context.
///
/// ```
/// use hierax::fem::{Boundary, Mesh, Space};
/// use hierax::{Context, ErrorKind};
/// use std::ops::ControlFlow;
///
/// let context = Context::new()?;
/// let space = Space::new(&Mesh::square(&context, 20)?, Boundary::Dirichlet)?;
/// context.set_progress(|_| ControlFlow::Break(()))?;
/// assert_eq!(space.stiffness().unwrap_err().kind(), ErrorKind::Cancelled);
/// context.clear_progress();
/// assert_eq!(space.stiffness()?.size(), 400);
/// # Ok::<(), hierax::Error>(())
/// ```
#[derive(Clone)]
pub struct Context {
    content: Shared<Surroundings>,
}

struct Surroundings {
    watcher: Slot<Watcher>,
    notices: Mutex<Notices>,
    work: WorkDone,
    precision: Mutex<Precision>,
    pool: ThreadPool,
}

impl Context {
    /// A context whose memory grows without limit.
    pub fn new() -> Result<Self> {
        Self::with_arena(Arena::new()?)
    }

    /// A context that takes all its memory from `arena`.
    pub fn with_arena(arena: Arena) -> Result<Self> {
        let content = Surroundings {
            watcher: Slot::new(),
            notices: Mutex::default(),
            work: WorkDone::default(),
            precision: Mutex::default(),
            pool: ThreadPool::serial(),
        };
        Ok(Self { content: Shared::bookkeeping(&arena, content)? })
    }

    /// The source of this context's memory.
    pub fn arena(&self) -> &Arena {
        self.content.arena()
    }

    /// Lets calls use this many threads, the caller's included, and at most 256. Zero stands for all
    /// processors. A new context has one thread, and so has every context without the feature
    /// `parallel`. Results do not depend on the number.
    pub fn set_threads(&self, threads: usize) -> Result<()> {
        self.pool().resize(threads)
    }

    /// The number of threads that calls use.
    pub fn threads(&self) -> usize {
        self.pool().size()
    }

    /// Chooses the precision of the sparse factors that later calls make.
    pub fn set_precision(&self, precision: Precision) {
        *self.content.precision.lock() = precision;
    }

    pub(crate) fn precision(&self) -> Precision {
        *self.content.precision.lock()
    }

    pub(crate) fn pool(&self) -> &ThreadPool {
        &self.content.pool
    }

    /// Has every long call report to `callback`, on the thread that made the call. If that breaks, the call ends with
    /// [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled) and releases what it had built.
    pub fn set_progress(
        &self,
        callback: impl FnMut(Progress) -> ControlFlow<()> + Send + 'static,
    ) -> Result<()> {
        self.content.watcher.set(Some(Callback::new(self.arena(), callback)?));
        Ok(())
    }

    /// Removes the progress callback.
    pub fn clear_progress(&self) {
        self.content.watcher.set(None);
    }

    /// Removes and returns the oldest unread notice. A call leaves one for each thing that it has
    /// assumed, dropped or could not check. The latest twelve different ones wait.
    pub fn take_notice(&self) -> Option<Notice> {
        self.content.notices.lock().pop()
    }

    #[cold]
    pub(crate) fn notify(&self, text: impl core::fmt::Display) {
        self.content.notices.lock().push(text);
    }

    /// The work that the calls in this context have done so far.
    pub fn counters(&self) -> Counters {
        self.content.work.read()
    }

    pub(crate) fn count(&self, work: Work) {
        self.content.work.add(work);
    }

    /// Only for the thread that made the call. Others use a [`SharedMeter`].
    pub(crate) fn report(&self, stage: Stage, fraction: f64) -> Result<()> {
        let progress = Progress { stage, fraction: fraction.clamp(0.0, 1.0) };
        let answer = self.content.watcher.borrow(|watcher| watcher.call(progress));
        ensure!(
            answer != Some(ControlFlow::Break(())),
            Cancelled,
            "the progress callback cancelled the call in stage {stage:?}"
        );
        Ok(())
    }

    pub(crate) fn meter(&self, stage: Stage, total: f64) -> Meter<'_> {
        Meter {
            context: self,
            tally: Tally { stage, total: total.max(1.0), done: 0.0, next_report: 0.0 },
        }
    }
}

/// Turns many small steps into about a hundred reports.
pub(crate) struct Meter<'a> {
    context: &'a Context,
    tally: Tally,
}

/// A meter for all threads of a pool. The calling thread reports, and a cancellation stops them all.
pub(crate) struct SharedMeter<'a> {
    context: &'a Context,
    /// Once the call is cancelled, the error for every thread.
    tally: Mutex<Result<Tally>>,
}

struct Tally {
    stage: Stage,
    total: f64,
    done: f64,
    next_report: f64,
}

impl Tally {
    /// Counts work, and returns a report if one is due from this thread.
    #[inline]
    fn advance(&mut self, work: f64) -> Option<Progress> {
        self.done += work;
        let is_due = self.done >= self.next_report && !ThreadPool::on_helper();
        is_due.then(|| {
            self.next_report = self.done + self.total / 100.0;
            if self.done < self.total {
                self.next_report = self.next_report.min(self.total);
            }
            Progress { stage: self.stage, fraction: self.done / self.total }
        })
    }
}

impl<'a> Meter<'a> {
    #[inline]
    pub(crate) fn advance(&mut self, work: f64) -> Result<()> {
        self.tally.advance(work).map_or(Ok(()), |due| self.context.report(due.stage, due.fraction))
    }

    pub(crate) fn shared(self) -> SharedMeter<'a> {
        SharedMeter { context: self.context, tally: Mutex::new(Ok(self.tally)) }
    }
}

impl SharedMeter<'_> {
    pub(crate) fn advance(&self, work: f64) -> Result<()> {
        let due = self.tally.lock().as_mut().map_err(|cancelled| cancelled.clone())?.advance(work);
        // The callback may be slow, so it runs without the lock, and the helpers go on meanwhile.
        let Some(due) = due else { return Ok(()) };
        let answer = self.context.report(due.stage, due.fraction);
        answer.inspect_err(|cancelled| *self.tally.lock() = Err(cancelled.clone()))
    }
}
