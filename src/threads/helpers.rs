//! The threads that help the calling one, in a pool of rayon's.

use super::{MOST_THREADS, Ordering, Result, ThreadPool};
use crate::float_mode::FloatMode;
use rayon_core::ThreadPoolBuilder;
use std::cell::Cell;
use std::thread::{self, JoinHandle};
use std::vec::Vec;

/// A caller's callback may run on a helper, and expects the stack of a main thread.
const STACK_BYTES: usize = 8 << 20;
/// A thread that gets its stack, but not its first small blocks, aborts the process.
const STARTING_BYTES: usize = 1 << 20;

std::thread_local! {
    static IS_HELPER: Cell<bool> = const { Cell::new(false) };
}

/// The helpers of a pool, if it has any. A forked child inherits this record, but not the threads.
pub(super) struct Helpers {
    running: Option<Running>,
    /// The process that started them.
    process: u32,
}

/// The pool is dropped first, which tells its threads to end.
struct Running {
    pool: rayon_core::ThreadPool,
    _threads: Threads,
}

/// Waits for the threads, so that the library can be unloaded after its last context.
struct Threads(Vec<JoinHandle<()>>);

impl Drop for Threads {
    fn drop(&mut self) {
        self.0.drain(..).for_each(|thread| drop(thread.join()));
    }
}

impl Helpers {
    pub(super) const NONE: Self = Self { running: None, process: 0 };

    /// Leaves the old ones if the new ones cannot start.
    fn replace(&mut self, count: usize) -> Result<()> {
        let running = (count > 0).then(|| Running::start(count)).transpose()?;
        *self = Self { running, process: std::process::id() };
        Ok(())
    }

    fn are_inherited(&self) -> bool {
        self.running.is_some() && self.process != std::process::id()
    }
}

impl Drop for Helpers {
    fn drop(&mut self) {
        if self.are_inherited() {
            // Their locks may be held for ever, and nobody is there to be waited for.
            core::mem::forget(self.running.take());
        }
    }
}

impl Running {
    fn start(count: usize) -> Result<Self> {
        ensure!(
            crate::arena::has_address_space(count * (STACK_BYTES + STARTING_BYTES)),
            OutOfMemory,
            "the system has no room for the stacks of {count} more threads"
        );
        let mut threads = Threads(Vec::new());
        let builder = ThreadPoolBuilder::new().num_threads(count).spawn_handler(|helper| {
            let builder = thread::Builder::new().name("hierax".into()).stack_size(STACK_BYTES);
            threads.0.push(builder.spawn(|| {
                IS_HELPER.set(true);
                helper.run();
            })?);
            Ok(())
        });
        let pool = builder.build().map_err(|cause| {
            error!(OutOfMemory, "the system refused to start {count} more threads: {cause}")
        })?;
        // A thread that is still starting holds locks, which a fork would leave locked.
        pool.broadcast(|_| ());
        Ok(Self { pool, _threads: threads })
    }
}

impl ThreadPool {
    /// Zero stands for the number of processors.
    pub(crate) fn resize(&self, size: usize) -> Result<()> {
        let processors = || thread::available_parallelism().map_or(1, usize::from);
        let size = if size == 0 { processors() } else { size }.min(MOST_THREADS);
        let mut helpers = self.helpers.try_lock().ok_or_else(|| {
            error!(InvalidInput, "the number of threads cannot change while they work")
        })?;
        if size != self.size() || helpers.are_inherited() {
            helpers.replace(size - 1)?;
            self.size.store(size, Ordering::Relaxed);
        }
        Ok(())
    }

    pub(crate) fn on_helper() -> bool {
        IS_HELPER.get()
    }

    /// Calls `worker` on this thread, and on helpers up to `workers` times in all.
    pub(super) fn run(&self, workers: usize, worker: &(dyn Fn() + Sync)) {
        let workers = workers.min(self.size());
        let Some(mut helpers) = (workers > 1).then(|| self.helpers.try_lock()).flatten() else {
            return worker();
        };
        // A forked child that may not start threads gets the same results alone.
        if helpers.are_inherited() && helpers.replace(self.size() - 1).is_err() {
            *helpers = Helpers::NONE;
        }
        let Some(running) = &helpers.running else { return worker() };
        let host = FloatMode::of_host();
        let help = || {
            host.serve();
            worker();
        };
        running.pool.in_place_scope(|scope| {
            (1..workers).for_each(|_| scope.spawn(|_| help()));
            worker();
        });
    }
}
