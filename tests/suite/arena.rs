use crate::jobs::main_job;
use crate::support::*;
use hierax::ErrorKind::{Cancelled, OutOfMemory};
use hierax::cluster::Partition;
use hierax::evolve::{Source, Wave};
use hierax::factor::{Factor, Method};
use hierax::fem::{Boundary, Mesh, Space};
use hierax::hmatrix::HMatrix;
use hierax::{Arena, Context, Result};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ops::ControlFlow;
use std::ptr::NonNull;

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
    static FAILING: Cell<usize> = const { Cell::new(0) };
}

/// Counts this thread's allocations, and refuses the one with the number `FAILING`.
struct Flaky;

// SAFETY: it hands everything on to the system's allocator, or refuses.
unsafe impl GlobalAlloc for Flaky {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        if ALLOCATIONS.get() == FAILING.get() {
            return std::ptr::null_mut();
        }
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(block, layout) }
    }
}

fn flaky_context() -> Context {
    Context::with_arena(Arena::with_allocator(&Flaky).unwrap()).unwrap()
}

fn allocations_of(work: impl FnOnce()) -> usize {
    ALLOCATIONS.set(0);
    work();
    ALLOCATIONS.get()
}

/// Fails each allocation of a job in turn, and then cancels it at each report. Every time, the job
/// must say so, hold nothing, and give the same bits when it is run again.
pub fn survives_every_failure(job: fn(&Context) -> Result<f64>) {
    let (context, mut expected) = (flaky_context(), 0.0);
    let allocations = allocations_of(|| expected = job(&context).unwrap());
    let recovers = || {
        assert_eq!(context.arena().bytes_in_use(), 0);
        assert_eq!(job(&context).unwrap().to_bits(), expected.to_bits());
    };
    for failing in 1..=allocations {
        FAILING.set(failing);
        allocations_of(|| assert_refused(job(&context), OutOfMemory, "out of memory"));
        recovers();
    }
    FAILING.set(0);
    for cancelling in 1.. {
        let mut reports = 0;
        let watch = move |_| {
            reports += 1;
            if reports == cancelling { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        context.set_progress(watch).unwrap();
        let outcome = job(&context);
        if outcome.is_ok() {
            assert!(cancelling > 1, "the job never reports progress");
            break;
        }
        assert_refused(outcome, Cancelled, "cancelled");
        recovers();
    }
    fits_a_buffer_sized_by_its_peak(job);
}

fn fits_a_buffer_sized_by_its_peak(job: impl Fn(&Context) -> Result<f64>) {
    let growing = context();
    let (expected, peak) = (job(&growing).unwrap(), growing.arena().peak_bytes());
    let mut memory = Vec::<u8>::with_capacity(peak + peak / 4);
    // SAFETY: the vector outlives the context, and is not used otherwise.
    let arena = unsafe {
        Arena::in_raw_buffer(NonNull::new(memory.as_mut_ptr()).unwrap(), peak + peak / 4)
    };
    let fixed = Context::with_arena(arena.unwrap()).unwrap();
    assert_eq!((job(&fixed).unwrap(), fixed.arena().peak_bytes()), (expected, peak));
}

#[test]
fn a_quarter_above_the_peak_is_enough_at_every_size() {
    for (n, count) in [(1, 1), (3, 9), (20, 1), (20, 150), (45, 98), (130, 20), (200, 1)] {
        fits_a_buffer_sized_by_its_peak(|context| main_job(context, n, count));
    }
    for (n, tolerance) in [(8, 0.0), (24, 0.0), (24, 1e-3)] {
        fits_a_buffer_sized_by_its_peak(|context| {
            let a = Space::new(&Mesh::cube(context, n)?, Boundary::Dirichlet)?.stiffness()?;
            let factor = Factor::new(&a, &crate::factor::options(Method::Ldlt, tolerance))?;
            Ok(factor.solve(&vec![1.0; a.size()], &mut vec![0.0; a.size()])?.residual)
        });
    }
}

#[test]
fn running_out_keeps_earlier_results() {
    let context = Context::with_arena(Arena::with_limit(1 << 22).unwrap()).unwrap();
    let space = square(&context, 30).unwrap();
    let few = modes_of(&space, 1).unwrap();
    assert_refused(modes_of(&space, 200), OutOfMemory, "limit is 4194304");
    assert!(context.arena().peak_bytes() <= 1 << 22);
    context.arena().set_limit(None);
    assert_close(modes_of(&space, 200).unwrap().values()[0], few.values()[0], 1e-12);
    assert_refused(Arena::in_buffer(Box::leak(Box::new_uninit_slice(64))), OutOfMemory, "to start");
}

#[test]
fn applying_solving_and_stepping_allocate_only_once() {
    let space =
        Space::new(&Mesh::cube(&flaky_context(), 12).unwrap(), Boundary::Dirichlet).unwrap();
    let a = space.stiffness().unwrap();
    let factor = Factor::new(&a, &crate::factor::options(Method::Cholesky, 1e-3)).unwrap();
    let h = HMatrix::from_sparse(&Partition::from_sparse(&a, &Default::default()).unwrap(), &a)
        .unwrap();
    let mut wave = Wave::new(&modes_of(&space, 4).unwrap(), 1.0).unwrap();
    let (x, mut y) = (vec![1.0; a.size()], vec![0.0; a.size()]);
    let mut work = || {
        factor.solve(&x, &mut y).unwrap();
        h.apply(&x, &mut y).unwrap();
        wave.advance_with(0.1, 2, Source::Field, |t, to| space.project(|_| Ok(t), to)).unwrap();
        wave.displacement(&mut y).unwrap();
        space.evaluate(&y, &[0.5; 3]).unwrap();
    };
    assert!(allocations_of(&mut work) > 0);
    assert_eq!(allocations_of(&mut work), 0);
}
