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

/// What the portable product takes from the global allocator while it runs: a slab of the size of the
/// second-level cache with a flag for each of its strips, and a padded copy of both operands.
/// Up to size 16 it takes nothing.
fn packing_bytes((m, n): (usize, usize)) -> usize {
    if m.max(n) <= 16 {
        return 0;
    }
    let slab = gemm_common::cache::CACHE_INFO[1].cache_bytes.max(256 << 10);
    let copies = 2 * (m + 32) * (n + 32) * size_of::<f64>();
    (slab + copies) / 4 * 5
}

/// Here the arena stands in for the global allocator.
#[cfg(all(feature = "freestanding", not(feature = "std")))]
fn with_heap<R>(arena: &Arena, shape: (usize, usize), work: impl FnOnce() -> R) -> Result<R> {
    crate::arena::lend_to_global_allocator(arena, packing_bytes(shape), work)
}

/// faer's products abort if the global allocator refuses them, so it is asked first.
#[cfg(not(all(feature = "freestanding", not(feature = "std"))))]
fn with_heap<R>(arena: &Arena, shape: (usize, usize), work: impl FnOnce() -> R) -> Result<R> {
    #[cfg(all(feature = "std", target_arch = "x86_64"))]
    if std::is_x86_feature_detected!("avx2") && std::is_x86_feature_detected!("fma") {
        return reserve_thread_buffer(arena).map(|()| work());
    }
    arena.with_global_room("dense factorisations", packing_bytes(shape), || ()).map(|()| work())
}

/// The product for AVX2 and AVX-512 keeps one buffer for each thread, from its first use on.
#[cfg(all(feature = "std", target_arch = "x86_64"))]
fn reserve_thread_buffer(arena: &Arena) -> Result<()> {
    use super::{matrix, matrix_mut};
    const BUFFER_BYTES: usize = 4 << 20;
    /// For the buffer's alignment, and for the steps in which a heap grows.
    const MARGIN: usize = 1 << 20;
    /// Smaller products do without the buffer.
    const SIZE: usize = 17;
    std::thread_local! {
        static IS_RESERVED: core::cell::Cell<bool> = const { core::cell::Cell::new(false) };
    }

    if !IS_RESERVED.get() {
        arena.with_global_room("dense factorisations", BUFFER_BYTES + MARGIN, || {
            let zeros = matrix(&[0.0; SIZE * SIZE], SIZE, SIZE);
            let mut product = [0.0; SIZE * SIZE];
            let product = matrix_mut(&mut product, SIZE, SIZE);
            let replace = faer::Accum::Replace;
            faer::linalg::matmul::matmul(product, replace, zeros, zeros, 1.0, faer::Par::Seq);
        })?;
        IS_RESERVED.set(true);
    }
    Ok(())
}
