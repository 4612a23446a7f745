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
use spin::Mutex;

static TURN: Mutex<()> = Mutex::new(());

#[global_allocator]
static LOAN: Loan = Loan(Mutex::new(FreeList::new()));

struct Loan(Mutex<FreeList>);

// SAFETY: the free list hands out disjoint blocks of the lent memory, or nothing.
unsafe impl GlobalAlloc for Loan {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        self.0.lock().allocate(layout).map_or(core::ptr::null_mut(), NonNull::as_ptr)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the block came from `alloc` during the present loan.
        unsafe { self.0.lock().deallocate(NonNull::new_unchecked(block), layout.align()) }
    }
}

/// Runs `work` with `bytes` of `arena` as the global heap. It must free all that it allocates.
pub(crate) fn lend_to_global_allocator<R>(
    arena: &Arena,
    bytes: usize,
    work: impl FnOnce() -> R,
) -> Result<R> {
    let block = Buffer::<u8>::with_capacity(arena, bytes)?;
    let _turn = TURN.lock();
    // SAFETY: the list forgets the block again before the block is dropped.
    unsafe { LOAN.0.lock().insert_free_block_ptr(block.allocation()) };
    let result = work();
    *LOAN.0.lock() = FreeList::new();
    Ok(result)
}
