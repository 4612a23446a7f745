//! Room on the global heap, for code that aborts the process if it finds none.

use super::Arena;
use crate::Result;
use alloc::vec::Vec;

impl Arena {
    /// Makes sure that the global allocator has `bytes` to give, and lets `take` have them. No other
    /// thread of this arena allocates in between, and `take` must not use the arena.
    pub(crate) fn with_global_room<R>(
        &self,
        users: &str,
        bytes: usize,
        take: impl FnOnce() -> R,
    ) -> Result<R> {
        let _others_wait = self.outermost().state().ledger.lock();
        let mut trial = Vec::<u8>::new();
        ensure!(
            trial.try_reserve_exact(bytes).is_ok(),
            OutOfMemory,
            "out of memory: {users} need {bytes} bytes of the heap beside the \
             context's memory, and the allocator refused them"
        );
        // The compiler would leave out an allocation that nothing uses.
        drop(core::hint::black_box(trial));
        Ok(take())
    }
}

/// Whether the limit on the process's address space has room for `bytes` more.
#[cfg(feature = "parallel")]
pub(crate) fn has_address_space(bytes: usize) -> bool {
    #[cfg(unix)]
    {
        let flags = libc::MAP_PRIVATE | libc::MAP_ANON;
        // SAFETY: the mapping is new, and is removed before anything uses it.
        unsafe {
            let start = libc::mmap(core::ptr::null_mut(), bytes, libc::PROT_NONE, flags, -1, 0);
            start != libc::MAP_FAILED && libc::munmap(start, bytes) == 0
        }
    }
    #[cfg(not(unix))]
    {
        let _ = bytes;
        true
    }
}
