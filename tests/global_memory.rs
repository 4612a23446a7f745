//! What the main job takes from the global allocator, beside its arena.

use hierax::eigen::Modes;
use hierax::evolve::Wave;
use hierax::fem::{Boundary, Mesh, Space};
use hierax::{Arena, Context, Result};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

static LIVE: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

/// The counters are for one test at a time.
static TURN: Mutex<()> = Mutex::new(());

thread_local! {
    static LARGEST_BLOCK: Cell<usize> = const { Cell::new(usize::MAX) };
}

#[global_allocator]
static COUNTING: Counting = Counting;

struct Counting;

// SAFETY: it hands everything on to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if layout.size() > LARGEST_BLOCK.get() {
            return std::ptr::null_mut();
        }
        PEAK.fetch_max(LIVE.fetch_add(layout.size(), Relaxed) + layout.size(), Relaxed);
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        LIVE.fetch_sub(layout.size(), Relaxed);
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(block, layout) }
    }
}

/// Returns the peak of the arena, which bypasses the counting allocator.
fn main_job(n: usize, field: &mut [f64]) -> Result<usize> {
    let context = Context::with_arena(Arena::with_allocator(&System)?)?;
    let space = Space::new(&Mesh::square(&context, n)?, Boundary::Dirichlet)?;
    let modes = Modes::lowest(&space.stiffness()?, Some(&space.mass()?), 98, &Default::default())?;
    let mut wave = Wave::new(&modes, 1.0)?;
    space.project(|[x, y, _]| Ok(x * y), field)?;
    wave.set_displacement(field)?;
    wave.advance(0.01, 100)?;
    wave.displacement(field)?;
    Ok(context.arena().peak_bytes())
}

#[test]
fn stays_below_eight_mebibytes_at_sizes_ten_times_apart() {
    let _turn = TURN.lock();
    for n in [50, 160] {
        let mut field = vec![0.0; n * n];
        let before = LIVE.load(Relaxed);
        PEAK.store(before, Relaxed);
        // A new thread has none of faer's buffers yet.
        let inside =
            std::thread::scope(|scope| scope.spawn(|| main_job(n, &mut field)).join().unwrap())
                .unwrap();
        let outside = PEAK.load(Relaxed) - before;
        println!("{} unknowns: {inside} bytes in the arena, {outside} outside", n * n);
        assert!(inside > 8 << 20 && outside < 8 << 20);
    }
}

#[test]
fn a_refusal_is_an_error_after_which_the_job_succeeds() {
    let _turn = TURN.lock();
    let on_a_new_thread = || {
        let mut field = [0.0; 400];
        LARGEST_BLOCK.set(100 << 10);
        assert_eq!(main_job(20, &mut field).unwrap_err().kind(), hierax::ErrorKind::OutOfMemory);
        LARGEST_BLOCK.set(usize::MAX);
        main_job(20, &mut field).unwrap();
    };
    std::thread::spawn(on_a_new_thread).join().unwrap();
}
