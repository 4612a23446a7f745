//! The threads of a context.
//!
//! Work is cut into items in a way that does not depend on their number, or else in a way that
//! leaves every sum in its order. So results are the same bit for bit.

mod agenda;
#[cfg(feature = "parallel")]
mod helpers;
mod signal;

pub(crate) use agenda::Agenda;

use crate::arena::{Arena, Buffer, Mutex};
use crate::{Error, Result};
use bytemuck::Zeroable;
use core::ops::Range;
use core::sync::atomic::{AtomicUsize, Ordering};

/// The calling thread, and helpers that sleep between calls.
pub(crate) struct ThreadPool {
    size: AtomicUsize,
    /// Locked while they work, so that work within an item stays on its thread.
    #[cfg(feature = "parallel")]
    helpers: Mutex<helpers::Helpers>,
}

/// What the workers of a pool draw from.
struct WorkQueue<I> {
    items: core::iter::Enumerate<I>,
    /// The first item that failed.
    failure: Option<(usize, Error)>,
}

impl ThreadPool {
    pub(crate) const fn serial() -> Self {
        Self {
            size: AtomicUsize::new(1),
            #[cfg(feature = "parallel")]
            helpers: Mutex::new(helpers::Helpers::NONE),
        }
    }

    pub(crate) fn size(&self) -> usize {
        self.size.load(Ordering::Relaxed)
    }

    /// One value for each worker.
    pub(crate) fn per_thread<S>(&self, arena: &Arena, make: impl Fn() -> S) -> Result<Buffer<S>> {
        Buffer::collect(arena, (0..self.size()).map(|_| make()))
    }

    /// Runs `work` on all items, in any order.
    pub(crate) fn each<I: Iterator + Send>(&self, items: I, work: impl Fn(I::Item) + Sync) {
        // Nothing in this can fail.
        let _ = self.try_each(items, |item| {
            work(item);
            Ok(())
        });
    }

    /// Runs `work` on the items until it fails, and returns the error of the first that did.
    pub(crate) fn try_each<I: Iterator + Send>(
        &self,
        items: I,
        work: impl Fn(I::Item) -> Result<()> + Sync,
    ) -> Result<()> {
        self.try_each_with(&mut [(); MOST_THREADS], items, |(), item| work(item))
    }

    /// As `try_each`, with one of `tools` for each worker. No more workers work than there are tools.
    pub(crate) fn try_each_with<S: Send, I: Iterator + Send>(
        &self,
        tools: &mut [S],
        items: I,
        work: impl Fn(&mut S, I::Item) -> Result<()> + Sync,
    ) -> Result<()> {
        let workers = tools.len().min(items.size_hint().1.unwrap_or(usize::MAX));
        let tools = Mutex::new(tools.iter_mut());
        let queue = Mutex::new(WorkQueue { items: items.enumerate(), failure: None });
        let next = || {
            let mut queue = queue.lock();
            if queue.failure.is_none() { queue.items.next() } else { None }
        };
        self.run(workers, &|| {
            let Some(own) = tools.lock().next() else { return };
            while let Some((index, item)) = next() {
                if let Err(error) = work(own, item) {
                    let failure = &mut queue.lock().failure;
                    if failure.as_ref().is_none_or(|(first, _)| index < *first) {
                        *failure = Some((index, error));
                    }
                }
            }
        });
        queue.into_inner().failure.map_or(Ok(()), |(_, error)| Err(error))
    }

    /// Itself, unless a pass over this many rows is not worth waking a thread for.
    pub(crate) fn for_rows(&self, rows: usize) -> &Self {
        if rows < 4 * SHORTEST_STRIPE { SERIAL } else { self }
    }

    /// One part of `0..len` for each worker, for work whose result does not depend on the cut.
    pub(crate) fn shares(&self, len: usize) -> impl Iterator<Item = Range<usize>> + Clone + use<> {
        chunks(0..len, len.div_ceil(self.size()).max(1))
    }

    /// Calls `work` with the first index and the values of each of the [`stripes`].
    pub(crate) fn each_stripe<T: Send>(
        &self,
        all: &mut [T],
        work: impl Fn(usize, &mut [T]) + Sync,
    ) {
        let (pool, len) = (self.for_rows(all.len()), stripe_len(all.len()));
        pool.each(all.chunks_mut(len).enumerate(), |(at, stripe)| work(at * len, stripe));
    }

    /// The values of a function at `0..len`.
    pub(crate) fn tabulate<T: Copy + Send + Zeroable>(
        &self,
        arena: &Arena,
        len: usize,
        value: impl Fn(usize) -> T + Sync,
    ) -> Result<Buffer<T>> {
        let mut values = Buffer::zeros(arena, len)?;
        self.each_stripe(&mut values, |first, stripe| {
            stripe.iter_mut().zip(first..).for_each(|(to, at)| *to = value(at))
        });
        Ok(values)
    }
}

/// A pool without helpers.
pub(crate) const SERIAL: &ThreadPool = {
    static POOL: ThreadPool = ThreadPool::serial();
    &POOL
};

pub(crate) const MOST_STRIPES: usize = 64;
const SHORTEST_STRIPE: usize = 4096;

pub(crate) fn stripe_len(rows: usize) -> usize {
    rows.div_ceil(MOST_STRIPES).next_multiple_of(64).max(SHORTEST_STRIPE)
}

/// The parts into which long vectors are cut.
pub(crate) fn stripes(rows: usize) -> impl ExactSizeIterator<Item = Range<usize>> {
    chunks(0..rows, stripe_len(rows))
}

/// Cuts a range into parts of `len`, and a rest.
pub(crate) fn chunks(
    all: Range<usize>,
    len: usize,
) -> impl ExactSizeIterator<Item = Range<usize>> + Clone {
    all.clone().step_by(len).map(move |start| start..all.end.min(start + len))
}

const MOST_THREADS: usize = 256;

#[cfg(not(feature = "parallel"))]
impl ThreadPool {
    pub(crate) fn resize(&self, _: usize) -> Result<()> {
        Ok(())
    }

    pub(crate) fn on_helper() -> bool {
        false
    }

    fn run(&self, _: usize, worker: &(dyn Fn() + Sync)) {
        worker();
    }
}
