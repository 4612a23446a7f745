//! The global allocator of the freestanding library.
//!
//! Only faer allocates globally, and it cannot survive a refusal. So the caller of faer first
//! takes a large enough block from its arena, which may fail in the ordinary way, and lends that
//! block to the global allocator for the length of the call. Loans take turns.

use super::source::FreeList;
use super::{Arena, Buffer};
use crate::Result;
use core::alloc::{GlobalAlloc, Layout};
use core::ptr::NonNull;
use core::sync::atomic::{AtomicBool, Ordering};
use spin::{Mutex, MutexGuard};

static TURN: Mutex<()> = Mutex::new(());

/// faer keeps the processor's cache sizes in a box that outlives every loan. So blocks up to this
/// size come from a small static pool.
const LASTING: usize = 128;

#[global_allocator]
static HEAP: Heap = Heap {
    loan: Mutex::new(FreeList::new()),
    lasting: Mutex::new(FreeList::new()),
    has_pool: AtomicBool::new(false),
};

static mut POOL: [u8; 32 * LASTING] = [0; 32 * LASTING];

struct Heap {
    loan: Mutex<FreeList>,
    lasting: Mutex<FreeList>,
    has_pool: AtomicBool,
}

impl Heap {
    fn list(&self, layout: Layout) -> MutexGuard<'_, FreeList> {
        if layout.size() > LASTING {
            return self.loan.lock();
        }
        let mut list = self.lasting.lock();
        if !self.has_pool.swap(true, Ordering::Relaxed) {
            // SAFETY: this happens once, and nothing else touches the pool.
            unsafe { list.insert_free_block_ptr(NonNull::new_unchecked(&raw mut POOL)) };
        }
        list
    }
}

// SAFETY: the free lists hand out disjoint blocks of their memory, or nothing.
unsafe impl GlobalAlloc for Heap {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        self.list(layout).allocate(layout).map_or(core::ptr::null_mut(), NonNull::as_ptr)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the layout selects the list that the block came from.
        unsafe { self.list(layout).deallocate(NonNull::new_unchecked(block), layout.align()) }
    }
}

/// Runs `work` with `bytes` of `arena` as the global heap. It must free its large blocks.
pub(crate) fn lend_to_global_allocator<R>(
    arena: &Arena,
    bytes: usize,
    work: impl FnOnce() -> R,
) -> Result<R> {
    let block = Buffer::<u8>::with_capacity(arena, bytes)?;
    let _turn = TURN.lock();
    // SAFETY: the list forgets the block again before the block is dropped.
    unsafe { HEAP.loan.lock().insert_free_block_ptr(block.allocation()) };
    let result = work();
    *HEAP.loan.lock() = FreeList::new();
    Ok(result)
}
