//! The bytes of packed matrices and factors, and their products and solves with one vector and with many:
//! `cargo bench --features parallel --bench packed`. It takes about two minutes. A divisor of the sizes
//! may follow after `--`; the targets are for the full sizes.

use hierax::hmatrix::{HMatrix, Truncation};
use hierax::kernel::{self, Family, Kernel, Sites};
use hierax::{Columns, ColumnsMut, Complex, Context, Result, Scalar};
use std::hint::black_box;
use std::time::Instant;

const MIB: f64 = (1 << 20) as f64;
const TOLERANCE: Truncation = Truncation::Tolerance(1e-6);
/// The peak resident size of hmat-oss 1.8.1 for the same factorisation, from `benches/peers`.
const PEER_MIB: f64 = 732.0;
const MANY: usize = 32;
/// The rows on which a product is compared with the exact one.
const EXACT_ROWS: usize = 256;

fn random(len: usize, seed: u128) -> Vec<f64> {
    let mut random = oorandom::Rand64::new(seed);
    (0..len).map(|_| random.rand_float()).collect()
}

fn centred(len: usize) -> Vec<f64> {
    random(len, 2).iter().map(|x| x - 0.5).collect()
}

/// The seconds of the best of the calls that fit into one second, and of three at least.
fn seconds(mut work: impl FnMut() -> Result<()>) -> Result<f64> {
    let begin = Instant::now();
    let mut times = Vec::new();
    while times.len() < 3 || begin.elapsed().as_secs_f64() < 1.0 {
        let start = Instant::now();
        work()?;
        times.push(start.elapsed().as_secs_f64());
    }
    Ok(times.into_iter().fold(f64::INFINITY, f64::min))
}

/// The peak resident size of this process, where the system tells it.
fn resident_mib() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
    line.and_then(|line| line.split_whitespace().next()?.parse().ok()).unwrap_or(f64::NAN) / 1024.0
}

/// Prints the times of `work` with one vector on one and two threads, and with many on one thread.
/// Returns the first two.
fn time_vectors<T: Scalar>(
    context: &Context,
    (name, n): (&str, usize),
    work: impl Fn(Columns<T>, ColumnsMut<T>) -> Result<()>,
) -> Result<[f64; 2]> {
    let x: Vec<T> = centred(n * MANY).into_iter().map(T::from).collect();
    let mut y = x.clone();
    let mut time = |threads, count| {
        context.set_threads(threads)?;
        seconds(|| work(Columns::new(&x, n, count, n)?, ColumnsMut::new(&mut y, n, count, n)?))
    };
    let [one, two, many] = [time(1, 1)?, time(2, 1)?, time(1, MANY)?];
    println!("  {name}: {one:.4} s, on two threads {two:.4} s; with {MANY} vectors {many:.3} s");
    Ok([one, two])
}

/// The bytes that the values of a symmetric matrix would take as doubles.
fn bytes_as_doubles<T: Scalar>(a: &HMatrix<T>) -> usize {
    let storage = a.storage();
    let mut diagonal = 0;
    a.partition().for_each_leaf(|leaf| {
        diagonal += usize::from(leaf.rows == leaf.columns) * leaf.rows.len().pow(2);
    });
    (storage.dense_values + storage.low_rank_values + diagonal) / 2 * size_of::<T>()
}

fn cholesky(n: usize) -> Result<()> {
    println!("Cholesky of exp(−r/0.1) + 0.01·I on {n} points of a square");
    let context = Context::new()?;
    let sites = Sites::points(&context, 2, &random(2 * n, 1), None)?;
    let kernel = Kernel::new(Family::Exponential { length: 0.1 }).with_nugget(0.01);
    let start = Instant::now();
    let factor = kernel::cholesky(&sites, kernel.into(), TOLERANCE)?.factor;
    let resident = resident_mib();
    println!(
        "  {:.2} s, backward error {:.2e}, factor {:.0} MiB, peak of the arena {:.0} MiB",
        start.elapsed().as_secs_f64(),
        factor.backward_error(),
        factor.bytes() as f64 / MIB,
        context.arena().peak_bytes() as f64 / MIB,
    );
    let [one, two] = time_vectors(&context, ("solve", n), |b, x| factor.whole().solve(b, x))?;
    println!("  gain of two threads in a solve: {:.2}", one / two);
    println!(
        "  TARGET resident {resident:.0} MiB: {:.2} of hmat-oss's (at most 0.5)",
        resident / PEER_MIB
    );
    Ok(())
}

/// The relative error of a product with 1/(4πr), on some exact rows.
fn true_error(a: &HMatrix, points: &[[f64; 3]]) -> Result<f64> {
    let x = centred(points.len());
    let mut y = x.clone();
    a.apply(&x, &mut y)?;
    let (mut error, mut size) = (0.0_f64, 0.0_f64);
    for (p, y) in points.iter().zip(y).take(EXACT_ROWS) {
        let distance = |q: &[f64; 3]| (0..3).map(|k| (p[k] - q[k]).powi(2)).sum::<f64>().sqrt();
        let terms = points.iter().zip(&x).filter(|&(q, _)| q != p).map(|(q, x)| x / distance(q));
        let exact = terms.sum::<f64>() / (4.0 * std::f64::consts::PI);
        error = error.hypot(y - exact);
        size = size.hypot(exact);
    }
    Ok(error / size)
}

fn laplace(n: usize) -> Result<()> {
    println!("1/r on {n} points of a cube");
    let context = Context::new()?;
    let points = random(3 * n, 1);
    let sites = Sites::points(&context, 3, &points, None)?;
    let start = Instant::now();
    let result = kernel::assemble(&sites, Kernel::new(Family::Laplace3d).into(), TOLERANCE)?;
    let a = &result.matrix;
    println!(
        "  assembly {:.1} s, peak of the arena {:.0} MiB, reported error {:.2e}, true error {:.2e}",
        start.elapsed().as_secs_f64(),
        context.arena().peak_bytes() as f64 / MIB,
        result.error,
        true_error(a, points.as_chunks().0)?,
    );
    let [one, two] = time_vectors(&context, ("product", n), |x, y| a.apply(x, y))?;
    let doubles = vec![1_u64; bytes_as_doubles(a) / 8];
    let pass = seconds(|| {
        black_box(black_box(&doubles).iter().fold(0, |sum, &word| word.wrapping_add(sum)));
        Ok(())
    })?;
    let [packed, plain] = [a.bytes(), bytes_as_doubles(a)].map(|bytes| bytes as f64 / MIB);
    println!(
        "  TARGET {packed:.0} MiB: {:.2} of {plain:.0} MiB in doubles (at most 0.55)",
        packed / plain
    );
    println!(
        "  TARGET product: {:.2} passes of {pass:.4} s over those doubles (at most 1.5)",
        one / pass
    );
    println!("  TARGET gain of two threads in a product: {:.2} (at least 1.5)", one / two);
    Ok(())
}

fn helmholtz(n: usize) -> Result<()> {
    println!("exp(10ir)/r on {n} points of a cube");
    let context = Context::new()?;
    let sites = Sites::points(&context, 3, &random(3 * n, 1), None)?;
    let kernel = Kernel::new(Family::Helmholtz3d { wavenumber: 10.0 });
    let a = kernel::assemble::<Complex>(&sites, kernel.into(), TOLERANCE)?.matrix;
    let [packed, plain] = [a.bytes(), bytes_as_doubles(&a)].map(|bytes| bytes as f64 / MIB);
    println!("  {packed:.0} MiB: {:.2} of {plain:.0} MiB in doubles", packed / plain);
    time_vectors(&context, ("product", n), |x, y| a.apply(x, y)).map(drop)
}

fn main() -> Result<()> {
    let divisor = std::env::args().find_map(|argument| argument.parse().ok()).unwrap_or(1_usize);
    // First, since the peak resident size never falls.
    cholesky(65_536 / divisor)?;
    laplace(50_000 / divisor)?;
    helmholtz(10_000 / divisor)
}
