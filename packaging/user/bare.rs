//! A user's `no_std` crate.
#![cfg(not(feature = "std"))]
#![no_std]

use core::alloc::{GlobalAlloc, Layout};
use core::mem::MaybeUninit;
use hierax::fem::{Boundary, Mesh, Space};
use hierax::{Arena, Context, Result, eigen::Modes};

pub fn lowest_eigenvalue(memory: &'static mut [MaybeUninit<u8>]) -> Result<f64> {
    let context = Context::with_arena(Arena::in_buffer(memory)?)?;
    let space = Space::new(&Mesh::square(&context, 8)?, Boundary::Dirichlet)?;
    let (stiffness, mass) = (space.stiffness()?, space.mass()?);
    Ok(Modes::lowest(&stiffness, Some(&mass), 1, &Default::default())?.values()[0])
}

unsafe extern "C" {
    fn aligned_alloc(alignment: usize, size: usize) -> *mut u8;
    fn free(block: *mut u8);
    safe fn abort() -> !;
}

#[global_allocator]
static HEAP: Heap = Heap;

struct Heap;

// SAFETY: the C library's allocator keeps the contract.
unsafe impl GlobalAlloc for Heap {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the size is a multiple of the alignment.
        unsafe { aligned_alloc(layout.align(), layout.pad_to_align().size()) }
    }

    unsafe fn dealloc(&self, block: *mut u8, _: Layout) {
        // SAFETY: the block came from `alloc`.
        unsafe { free(block) }
    }
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    abort()
}
