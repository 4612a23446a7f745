//! The one way into faer's factorisations, which sees to their memory.

use crate::Result;
use crate::arena::{Arena, Buffer};
use core::mem::MaybeUninit;
use faer::dyn_stack::{MemStack, StackReq};

/// Runs `work` with the scratch that it needs. `shape` is that of the matrix to factor.
pub(super) fn with_scratch<R>(
    arena: &Arena,
    shape: (usize, usize),
    need: StackReq,
    work: impl FnOnce(&mut MemStack) -> R,
) -> Result<R> {
    let mut scratch =
        Buffer::filled(arena, need.unaligned_bytes_required(), MaybeUninit::uninit())?;
    with_heap(arena, shape, || work(MemStack::new(&mut scratch)))
}

/// faer's product packs its operands in memory from the global allocator.
#[cfg(not(all(feature = "freestanding", not(feature = "std"))))]
fn with_heap<R>(_: &Arena, _: (usize, usize), work: impl FnOnce() -> R) -> Result<R> {
    Ok(work())
}

/// Here the arena stands in for the global allocator. A product takes a slab of the size of the
/// second-level cache with a flag for each of its strips, and a padded copy of both operands.
/// Up to size 16 it takes nothing.
#[cfg(all(feature = "freestanding", not(feature = "std")))]
fn with_heap<R>(arena: &Arena, (m, n): (usize, usize), work: impl FnOnce() -> R) -> Result<R> {
    let slab = gemm_common::cache::CACHE_INFO[1].cache_bytes.max(256 << 10);
    let copies = 2 * (m + 32) * (n + 32) * size_of::<f64>();
    let bytes = if m.max(n) <= 16 { 0 } else { (slab + copies) / 4 * 5 };
    crate::arena::lend_to_global_allocator(arena, bytes, work)
}
