//! The threads that help the calling one, in a pool of rayon's.

use super::{MOST_THREADS, Ordering, Result, ThreadPool};
use rayon_core::ThreadPoolBuilder;
use std::cell::Cell;
use std::thread::{self, JoinHandle};
use std::vec::Vec;

/// A caller's callback may run on a helper, and expects the stack of a main thread.
const STACK_BYTES: usize = 8 << 20;

std::thread_local! {
    static IS_HELPER: Cell<bool> = const { Cell::new(false) };
}

/// The pool is dropped first, which tells its threads to end.
pub(super) struct Helpers {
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
    fn start(count: usize) -> Result<Self> {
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
        if size != self.size() {
            *helpers = (size > 1).then(|| Helpers::start(size - 1)).transpose()?;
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
        let guard = (workers > 1).then(|| self.helpers.try_lock()).flatten();
        let Some(Some(helpers)) = guard.as_deref() else { return worker() };
        helpers.pool.in_place_scope(|scope| {
            (1..workers).for_each(|_| scope.spawn(|_| worker()));
            worker();
        });
    }
}
