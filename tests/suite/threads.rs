//! Jobs that are large enough to be shared. Their results must not depend on the number of threads.

use crate::factor::options;
use crate::saved::bytes_of;
use crate::support::*;
use hierax::ErrorKind::{Cancelled, InvalidInput, NotDefinite, OutOfMemory};
use hierax::cluster::Partition;
use hierax::eigen::Modes;
use hierax::factor::{Analysis, Factor, HFactor, Method};
use hierax::fem::{Boundary, Mesh, Space};
use hierax::hmatrix::{HMatrix, Side, Truncation};
use hierax::io::from_bytes;
use hierax::kernel::{self, Family, Kernel, Sites};
use hierax::sparse::Sparse;
use hierax::{Columns, ColumnsMut, Complex, Context, Result};
use std::ops::ControlFlow;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::thread;

/// Something that depends on every bit of a job's results.
type Job = fn(&Context) -> Result<Vec<u8>>;

fn with_threads(threads: usize) -> Context {
    let context = context();
    context.set_threads(threads).unwrap();
    assert_eq!(context.threads(), threads);
    context
}

fn bits_of(values: &[f64]) -> Vec<u8> {
    bytemuck::cast_slice(values).to_vec()
}

/// The grid's Laplacian, with its unknowns shuffled as a mesh generator might.
fn shuffled(context: &Context, sides: &[usize]) -> Result<Sparse> {
    let n: usize = sides.iter().product();
    let entries =
        stencil(sides).into_iter().map(|(i, j, value)| (i * 7919 % n, j * 7919 % n, value));
    Sparse::from_triplets(context, n, &entries.collect::<Entries>())
}

/// Solves with the factor and with its saved copy, and checks the answer.
fn solved(context: &Context, a: &Sparse, shift: f64, factor: &Factor) -> Result<Vec<u8>> {
    let (n, saved) = (a.size(), bytes_of(factor)?);
    let b = random_vector(&mut Rand64::new(1), 9 * n);
    let [x, again] = [factor, &from_bytes(context, "factor", &saved)?].map(|factor| {
        let mut x = vec![0.0; 9 * n];
        factor.solve(Columns::new(&b, n, 9, n)?, ColumnsMut::new(&mut x, n, 9, n)?).map(|_| x)
    });
    let x = x?;
    assert!(x == again?);
    let image: Vec<f64> =
        times(a, &x[8 * n..]).iter().zip(&x[8 * n..]).map(|(ax, x)| ax - shift * x).collect();
    assert!(distance(&image, &b[8 * n..]) < 1e-9);
    Ok([saved, bits_of(&x), bits_of(&[factor.bytes() as f64])].concat())
}

fn modes_of_the_square(context: &Context) -> Result<Vec<u8>> {
    bytes_of(&modes_of(&square(context, 140)?, 12)?)
}

/// The mass matrix `9 − K` has the eigenvectors of the stiffness matrix K.
fn modes_of_a_shuffled_pencil(context: &Context) -> Result<Vec<u8>> {
    let (sides, identity) = ([190, 110], (0..190 * 110).map(|i| (i, i, 1.0)).collect::<Entries>());
    let stiffness = shuffled(context, &sides)?;
    let mass = Sparse::sum(
        9.0,
        &Sparse::from_triplets(context, identity.len(), &identity)?,
        -1.0,
        &stiffness,
    )?;
    let modes = Modes::lowest(&stiffness, Some(&mass), 3, &Default::default())?
        .extended(6, &Default::default())?;
    let mut x = vec![0.0; stiffness.size()];
    for (index, exact) in laplacian_eigenvalues(&sides)[..6].iter().enumerate() {
        assert_close(modes.values()[index], exact / (9.0 - exact), 1e-10);
        modes.copy_vector(index, &mut x)?;
        assert!(
            distance(&times(&stiffness, &x), &x.iter().map(|x| exact * x).collect::<Vec<_>>())
                < 1e-12
        );
    }
    bytes_of(&modes)
}

/// Many pivots fail their test, and some are delayed from one thread's fronts to the shared ones.
fn indefinite_factor(context: &Context) -> Result<Vec<u8>> {
    let (sides, shift) = ([27, 26, 25], 2.9);
    let a = shuffled(context, &sides)?;
    let factor = Analysis::new(&a, None)?.factor(shift, &Default::default())?;
    assert_eq!(
        factor.inertia().negative,
        laplacian_eigenvalues(&sides).partition_point(|&value| value < shift)
    );
    solved(context, &a, shift, &factor)
}

fn compressed_factor(context: &Context) -> Result<Vec<u8>> {
    let a = Space::new(&Mesh::cube(context, 26)?, Boundary::Dirichlet)?.stiffness()?;
    let factor = Factor::new(&a, &options(Method::Cholesky, 1e-3))?;
    assert!(factor.low_rank_blocks() > 0);
    solved(context, &a, 0.0, &factor)
}

fn forest(context: &Context) -> Result<Vec<u8>> {
    let (mut entries, mut size) = (Entries::new(), 0);
    for side in [1, 90, 3, 40, 1, 1, 70, 60].repeat(2) {
        entries.extend(
            stencil(&[side, side]).into_iter().map(|(i, j, value)| (size + i, size + j, value)),
        );
        size += side * side;
    }
    let a = Sparse::from_triplets(context, size, &entries)?;
    solved(context, &a, 0.0, &Factor::new(&a, &Default::default())?)
}

fn arithmetic(context: &Context) -> Result<Vec<u8>> {
    let (a, truncation) = (square(context, 32)?.stiffness()?, Truncation::Tolerance(1e-4));
    let a = HMatrix::from_sparse(&Partition::from_sparse(&a, &Default::default())?, &a)?;
    let (inverse, lu) = (a.invert(truncation)?, HFactor::lu(&a, truncation)?);
    let product = HMatrix::product(&inverse.matrix, inverse.matrix.transpose(), truncation)?;
    let sum = HMatrix::sum(1.0, &product.matrix, 2.0, &a, truncation)?;
    let errors = bits_of(&[inverse.error, product.error, sum.error]);
    Ok([bytes_of(&sum.matrix)?, bytes_of(&lu)?, bytes_of(&HFactor::ldlt(&a, truncation)?)?, errors]
        .concat())
}

fn kernel_matrices(context: &Context) -> Result<Vec<u8>> {
    let sites = Sites::points(context, 2, &random_vector(&mut Rand64::new(3), 3000), None)?;
    let entries = Kernel::new(Family::Exponential { length: 0.3 }).with_nugget(0.1).into();
    let assembled = kernel::assemble::<f64>(&sites, entries, Truncation::Tolerance(1e-5))?;
    let factor = kernel::cholesky(&sites, entries, Truncation::Tolerance(1e-5))?.factor;
    Ok([bytes_of(&assembled.matrix)?, bytes_of(&factor)?, bits_of(&[assembled.error])].concat())
}

fn unsymmetric_complex_matrices(context: &Context) -> Result<Vec<u8>> {
    let places = random_vector(&mut Rand64::new(5), 600);
    let sites = Sites::points(context, 1, &places, None)?;
    let fill = |rows: &[usize], columns: &[usize], block: &mut [Complex]| {
        let pairs = columns.iter().flat_map(|&j| rows.iter().map(move |&i| (i, j)));
        for (entry, (i, j)) in block.iter_mut().zip(pairs) {
            *entry = Complex::new(places[i] - places[j], 0.05).inv() + 99.0 * f64::from(i == j);
        }
        Ok(())
    };
    let truncation = Truncation::Tolerance(1e-6);
    let a = kernel::assemble(&sites, kernel::Entries::general(&fill), truncation)?.matrix;
    let inverse = a.invert(truncation)?;
    let solved = HFactor::lu(&a, truncation)?.whole().solve_hmatrix(Side::Right, &a, truncation)?;
    let errors = bits_of(&[inverse.running_estimate, solved.error]);
    Ok([bytes_of(&inverse.matrix)?, bytes_of(&solved.matrix)?, errors].concat())
}

const JOBS: [Job; 9] = [
    modes_of_the_square,
    modes_of_a_shuffled_pencil,
    indefinite_factor,
    compressed_factor,
    forest,
    arithmetic,
    kernel_matrices,
    unsymmetric_complex_matrices,
    crate::kernel::process::large_job,
];

#[test]
fn results_are_the_same_bit_for_bit() {
    for (number, job) in JOBS.into_iter().enumerate() {
        let alone = job(&context()).unwrap();
        for threads in [2, 3, 8] {
            assert!(
                job(&with_threads(threads)).unwrap() == alone,
                "job {number} on {threads} threads"
            );
        }
    }
}

#[test]
fn the_memory_limit_holds() {
    for job in JOBS {
        let context = with_threads(3);
        job(&context).unwrap();
        let peak = context.arena().peak_bytes();
        for limit in [peak / 16, peak / 6, peak / 3, peak / 2] {
            context.arena().reset_peak();
            context.arena().set_limit(Some(limit));
            assert_refused(job(&context), OutOfMemory, "the limit is");
            assert!(context.arena().peak_bytes() <= limit && context.arena().bytes_in_use() == 0);
        }
    }
}

#[test]
fn only_the_calling_thread_reports_and_it_cancels_the_others() {
    for job in JOBS {
        let (context, caller) = (with_threads(3), thread::current().id());
        for cancelling in [1, 2, 8, 20] {
            let mut reports = 0;
            let watch = move |_| {
                assert_eq!(thread::current().id(), caller);
                reports += 1;
                if reports == cancelling {
                    ControlFlow::Break(())
                } else {
                    ControlFlow::Continue(())
                }
            };
            context.set_progress(watch).unwrap();
            match job(&context) {
                // The helpers may do so much of the work that the last report never comes.
                Ok(_) => assert!(cancelling > 2),
                cancelled => assert_refused(cancelled, Cancelled, "cancelled"),
            }
            assert_eq!(context.arena().bytes_in_use(), 0);
        }
    }
}

#[test]
fn the_same_fault_is_named() {
    let message = |threads| {
        let analysis = Analysis::new(&shuffled(&with_threads(threads), &[150, 150]).unwrap(), None);
        let error = analysis.unwrap().factor(0.02, &options(Method::Cholesky, 0.0)).err().unwrap();
        assert_eq!(error.kind(), NotDefinite);
        error
    };
    assert!([2, 5].into_iter().all(|threads| message(threads) == message(1)));
}

#[test]
fn helpers_do_work_and_cannot_be_dismissed_meanwhile() {
    let (context, seen) = (with_threads(2), Mutex::new(std::collections::HashSet::new()));
    let sites =
        Sites::points(&context, 1, &(0..500).map(f64::from).collect::<Vec<_>>(), None).unwrap();
    let fill = |rows: &[usize], _: &[usize], block: &mut [f64]| {
        block.fill(1.0);
        if rows.len() > 1 {
            assert_refused(context.set_threads(1), InvalidInput, "while they work");
            seen.lock().unwrap().insert(thread::current().id());
            // Neither thread gets past its first block alone.
            while seen.lock().unwrap().len() < 2 {
                thread::yield_now();
            }
        }
        Ok(())
    };
    kernel::assemble(&sites, kernel::Entries::general(&fill), Truncation::default()).unwrap();
    context.set_threads(0).unwrap();
    assert_eq!(context.threads(), thread::available_parallelism().unwrap().get());
}

fn wait_until(condition: fn() -> bool) {
    let start = std::time::Instant::now();
    while !condition() {
        assert!(start.elapsed().as_secs() < 60, "the threads wait for each other");
        thread::yield_now();
    }
}

#[test]
fn helpers_go_on_while_the_progress_callback_runs() {
    static BLOCKS: AtomicUsize = AtomicUsize::new(0);
    static IS_REPORTING: AtomicBool = AtomicBool::new(false);
    let context = with_threads(2);
    let caller = thread::current().id();
    let places: Vec<_> = (0..4000).map(f64::from).collect();
    let sites = Sites::points(&context, 1, &places, None).unwrap();
    // The helper starts once the callback has, which in turn waits for several of its blocks.
    let fill = |rows: &[usize], columns: &[usize], block: &mut [f64]| {
        block.fill(1.0);
        if thread::current().id() != caller {
            wait_until(|| IS_REPORTING.load(SeqCst));
            BLOCKS.fetch_add(usize::from(rows == columns), SeqCst);
        }
        Ok(())
    };
    let watch = |progress: hierax::Progress| {
        if progress.stage != hierax::Stage::Assembly {
            return ControlFlow::Continue(());
        }
        IS_REPORTING.store(true, SeqCst);
        wait_until(|| BLOCKS.load(SeqCst) >= 5);
        ControlFlow::Break(())
    };
    context.set_progress(watch).unwrap();
    let result = kernel::assemble(&sites, kernel::Entries::general(&fill), Truncation::default());
    assert_refused(result, Cancelled, "Assembly");
}
