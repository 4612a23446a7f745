//! The tables of docs/cells.md and docs/tensors.md: `cargo bench --bench cell [-- PART]`, where
//! PART is `speed`, `routes`, `poisson` or `hosvd`.
//!
//! The figures are ratios within one run, so this prints its own tables instead of using criterion.

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use hierax::cell::{Cell, CellOptions, Form, Poisson, Route};
use hierax::tensor::{Hosvd, HosvdOptions, Tensor};
use hierax::{Context, Result};
use pulp::{Simd, WithSimd};
use std::hint::black_box;

#[cfg(target_os = "linux")]
fn now() -> f64 {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the call only fills the struct.
    unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &raw mut time) };
    time.tv_sec as f64 + 1e-9 * time.tv_nsec as f64
}

#[cfg(not(target_os = "linux"))]
fn now() -> f64 {
    static START: std::sync::OnceLock<std::time::Instant> = std::sync::OnceLock::new();
    START.get_or_init(std::time::Instant::now).elapsed().as_secs_f64()
}

fn timed<R>(work: impl FnOnce() -> R) -> (R, f64) {
    let start = now();
    (work(), now() - start)
}

/// The CPU seconds of one call of each job, from the best of its bursts. The jobs take turns for
/// about `seconds`, so that a busy neighbour slows them alike.
fn best<const N: usize>(seconds: f64, mut jobs: [&mut dyn FnMut(); N]) -> [f64; N] {
    let (mut best, end) = (jobs.each_mut().map(|job| timed(job).1), now() + seconds);
    while now() < end {
        for (job, best) in jobs.iter_mut().zip(&mut best) {
            let calls = (1e-3 / *best) as usize + 1;
            *best = best.min(timed(|| (0..calls).for_each(|_| job())).1 / calls as f64);
        }
    }
    best
}

fn noise(len: usize) -> Vec<f64> {
    let mut random = oorandom::Rand64::new(1);
    (0..len).map(|_| random.rand_float() - 0.5).collect()
}

/// Independent multiply-adds in registers. It returns their flops.
struct Burn;

impl WithSimd for Burn {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        const STEPS: usize = 100_000;
        let (half, mut sums) = black_box((simd.splat_f64s(0.5), [simd.splat_f64s(1.0); 12]));
        for _ in 0..STEPS {
            for sum in &mut sums {
                *sum = simd.mul_add_e_f64s(*sum, half, half);
            }
        }
        black_box(sums);
        (2 * STEPS * sums.len() * S::F64_LANES) as f64
    }
}

fn speed(context: &Context) -> Result<()> {
    let burn = || pulp::Arch::new().dispatch(Burn);
    println!("The singular 3D Laplacian, in 10⁶ unknowns a second, and the peak in GFlop/s.");
    println!("degree   cells  apply   pinv  of peak  dense  of peak  pinv/dense  peak");
    for degree in [2, 3, 4, 5, 6, 7, 8, 11, 15] {
        let cell = Cell::new(context, degree, &[1.0, 2.0, 3.0], 0.0, 1.0, &CellOptions::default())?;
        let n = cell.size();
        let identity: Vec<f64> = (0..n * n).map(|at| f64::from(at % (n + 1) == 0)).collect();
        let mut dense = vec![0.0; n * n];
        cell.apply_pinv(&identity, &mut dense)?;
        let dense = MatRef::from_column_major_slice(&dense, n, n);
        for unknowns in [1 << 15, 1 << 22].into_iter().take(if degree <= 8 { 2 } else { 1 }) {
            let cells = (unknowns / n).next_multiple_of(8);
            let x = noise(n * cells);
            let [mut y, mut z, mut w] = [(); 3].map(|()| x.clone());
            let jobs: [&mut dyn FnMut(); 4] = [
                &mut || cell.apply(&x, &mut y).unwrap(),
                &mut || cell.apply_pinv(&x, &mut z).unwrap(),
                &mut || {
                    let x = MatRef::from_column_major_slice(&x, n, cells);
                    let w = MatMut::from_column_major_slice_mut(&mut w, n, cells);
                    matmul(w, Accum::Replace, dense, x, 1.0, Par::Seq);
                },
                &mut || _ = black_box(burn()),
            ];
            let [apply, pinv, product, peak] = best(2.0, jobs);
            let ([apply, pinv, product], peak) = (
                [apply, pinv, product].map(|seconds| 1e-6 * x.len() as f64 / seconds),
                1e-9 * burn() / peak,
            );
            // Only the six sweeps count as flops, not the projections, checks and transpositions.
            let share = |rate: f64, flops: usize| 0.1 * rate * flops as f64 / peak;
            let (ours, theirs) = (share(pinv, 12 * (degree + 1)), share(product, 2 * n));
            print!("{degree:6} {cells:7} {apply:6.0} {pinv:6.0} {ours:6.0} % ");
            println!("{product:6.0} {theirs:6.0} % {:11.1} {peak:5.1}", pinv / product);
        }
    }
    Ok(())
}

fn routes(context: &Context) -> Result<()> {
    println!("operator degree route           rank  setup ms  10⁶/s  Penrose residuals");
    for (name, degree) in
        [("Laplace", 4), ("Laplace", 8), ("mass", 4), ("strong", 4), ("strong", 8)]
    {
        let all = [
            (if name == "strong" { Route::Automatic } else { Route::Diagonalisation }, 0),
            (Route::Hosvd, 0),
            (Route::HosvdDiagonal, 0),
            (Route::Hosvd, degree),
        ];
        for (route, rank) in all {
            let mut options = CellOptions::default();
            (options.route, options.rank) = (route, rank);
            options.form = if name == "strong" { Form::Strong } else { Form::Weak };
            let mass = f64::from(name == "mass");
            let make = || Cell::new(context, degree, &[1.0, 2.0, 3.0], mass, 1.0 - mass, &options);
            let cell = make()?;
            let (x, mut y) = (noise(64 * cell.size()), noise(64 * cell.size()));
            let apply = &mut || cell.apply_pinv(&x, &mut y).unwrap();
            let [setup, apply] = best(
                1.0,
                [&mut || drop(make().and_then(|cell| cell.apply_pinv(&[], &mut []))), apply],
            );
            let residuals = cell.penrose_residuals()?.map(|residual| format!("{residual:.0e}"));
            let (route, residuals) = (format!("{route:?}"), residuals.join(" "));
            let (setup, rate) = (1e3 * setup, 1e-6 * x.len() as f64 / apply);
            println!("{name:8} {degree:6} {route:15} {rank:4} {setup:9.3} {rate:6.0}  {residuals}");
        }
    }
    Ok(())
}

fn poisson(_: &Context) -> Result<()> {
    println!(
        "A random load, to 1e-10.\ndegree cells            unknowns  iterations  setup s  solve s  peak MiB"
    );
    let squares =
        [2, 4, 8, 15].into_iter().flat_map(|degree| [16, 128].map(|n| (degree, vec![n; 2])));
    let cubes = [(4, 8), (4, 32), (8, 16)].map(|(degree, n)| (degree, vec![n; 3]));
    for (degree, cells) in squares.chain(cubes).chain([(4, vec![16, 160])]) {
        let context = Context::new()?;
        let (poisson, setup) =
            timed(|| Poisson::new(&context, degree, &cells, &[1.0; 3][..cells.len()]));
        let (poisson, cells) = (poisson?, format!("{cells:?}"));
        let (size, load) = (poisson.size(), noise(poisson.size()));
        let (report, solve) = timed(|| poisson.solve(&load, &mut vec![0.0; size]));
        let (steps, peak) = (report?.iterations, context.arena().peak_bytes() as f64 / 1048576.0);
        println!("{degree:6} {cells:15} {size:9} {steps:11} {setup:8.3} {solve:8.3} {peak:9.1}");
    }
    Ok(())
}

fn hosvd(_: &Context) -> Result<()> {
    println!("shape            tolerance  core             error  seconds  peak/tensor");
    for shape in [[5, 1000, 1000], [170, 170, 170], [1_000_000, 2, 3]] {
        let count = shape.iter().product();
        let sum = |at: usize| at % shape[0] + at / shape[0] % shape[1] + at / shape[0] / shape[1];
        let smooth = (0..count).map(|at| 1.0 / (1 + sum(at)) as f64).collect();
        for (values, tolerance) in [(noise(count), 0.0), (smooth, 1e-8)] {
            let (context, mut options) = (Context::new()?, HosvdOptions::default());
            options.tolerance = tolerance;
            let tensor = Tensor::new(&context, &shape, &values)?;
            let (hosvd, seconds) = timed(|| Hosvd::new(&tensor, &options));
            let (hosvd, peak) = (hosvd?, context.arena().peak_bytes() as f64 / (8 * count) as f64);
            let [shape, core] = [&shape, hosvd.core().shape()].map(|sizes| format!("{sizes:?}"));
            let error = hosvd.error();
            println!(
                "{shape:16} {tolerance:9.0e}  {core:15} {error:6.0e} {seconds:8.2} {peak:12.2}"
            );
        }
    }
    Ok(())
}

fn main() -> Result<()> {
    let wanted = std::env::args().skip(1).find(|argument| !argument.starts_with('-'));
    let parts = [speed, routes, poisson, hosvd];
    for (name, part) in ["speed", "routes", "poisson", "hosvd"].into_iter().zip(parts) {
        if wanted.as_ref().is_none_or(|wanted| wanted == name) {
            part(&Context::new()?)?;
            println!();
        }
    }
    Ok(())
}
