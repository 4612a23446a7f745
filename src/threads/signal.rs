//! Lets idle threads sleep until there is news.

use core::sync::atomic::{AtomicUsize, Ordering::SeqCst};
#[cfg(feature = "parallel")]
use std::sync::{Condvar, Mutex};

/// A thread looks so often before it sleeps. Most waits are shorter than waking up would take.
const LOOKS: usize = 2000;

pub(super) struct Signal {
    count: AtomicUsize,
    /// The number of threads that sleep.
    #[cfg(feature = "parallel")]
    sleepers: (Mutex<usize>, Condvar),
}

impl Signal {
    pub(super) fn new() -> Self {
        Self {
            count: AtomicUsize::new(0),
            #[cfg(feature = "parallel")]
            sleepers: Default::default(),
        }
    }

    /// How often there has been news.
    pub(super) fn count(&self) -> usize {
        self.count.load(SeqCst)
    }

    pub(super) fn wake_one(&self) {
        self.count.fetch_add(1, SeqCst);
        #[cfg(feature = "parallel")]
        if self.has_sleepers() {
            self.sleepers.1.notify_one();
        }
    }

    pub(super) fn wake_all(&self) {
        self.count.fetch_add(1, SeqCst);
        #[cfg(feature = "parallel")]
        if self.has_sleepers() {
            self.sleepers.1.notify_all();
        }
    }

    #[cfg(feature = "parallel")]
    fn has_sleepers(&self) -> bool {
        self.sleepers.0.lock().map_or(true, |sleepers| *sleepers > 0)
    }

    /// Returns once the count has passed `seen`, or earlier.
    pub(super) fn wait(&self, seen: usize) {
        for _ in (0..LOOKS).take_while(|_| self.count() == seen) {
            core::hint::spin_loop();
        }
        #[cfg(feature = "parallel")]
        if let Ok(mut sleepers) = self.sleepers.0.lock()
            && self.count() == seen
        {
            *sleepers += 1;
            if let Ok(mut sleepers) = self.sleepers.1.wait(sleepers) {
                *sleepers -= 1;
            }
        }
    }
}
