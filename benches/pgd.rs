//! −Δu = ∏x² on 100 cells an axis: `cargo bench --bench pgd`.
//!
//! It prints the best of several runs, and the peak of the arena, which criterion cannot show.

use hierax::pgd::{self, Data, Ends, Grid, Options, Separated, Source};
use hierax::{Context, Result};
use std::time::Instant;

struct Run {
    seconds: f64,
    peak_bytes: usize,
    terms: usize,
    estimate: f64,
}

/// Everything from the empty context to the solution.
fn run(axes: usize, options: &Options) -> Result<Run> {
    let (start, context) = (Instant::now(), Context::new()?);
    let mut grid = Grid::new(&context)?;
    grid.add_uniform(axes, 100, 0.0, 1.0, Ends::Fixed)?;
    let source = Source::new(&Separated::project(&grid, 1, |_, _, x| Ok(x[0] * x[0]))?)?;
    let mut data = Data::default();
    data.source = Some(&source);
    let solution = pgd::poisson(&grid, &data, options)?;
    Ok(Run {
        seconds: start.elapsed().as_secs_f64(),
        peak_bytes: context.arena().peak_bytes(),
        terms: solution.field().term_count(),
        estimate: solution.error_estimate(),
    })
}

/// The best of `rounds` batches for each number of axes. The batches take turns and have about the
/// same number of axes in all, so that a busy machine disturbs each of them alike.
fn compare(sizes: &[usize], rounds: usize, options: &Options) -> Result<Vec<Run>> {
    let mut best = sizes.iter().map(|&axes| run(axes, options)).collect::<Result<Vec<_>>>()?;
    best.iter_mut().for_each(|run| run.seconds = f64::INFINITY);
    for _ in 0..rounds {
        for (&axes, best) in sizes.iter().zip(&mut best) {
            let repeats = sizes[sizes.len() - 1] / axes;
            let batch = (0..repeats).map(|_| run(axes, options).map(|run| run.seconds));
            best.seconds = best.seconds.min(batch.sum::<Result<f64>>()? / repeats as f64);
        }
    }
    for (axes, Run { seconds, peak_bytes, terms, estimate }) in sizes.iter().zip(&best) {
        println!(
            "{axes:5} axes {terms:4} terms  estimate {estimate:.1e} {seconds:8.4} s {peak_bytes:10} bytes"
        );
    }
    Ok(best)
}

fn main() -> Result<()> {
    let mut fixed = Options::default();
    (fixed.tolerance, fixed.max_terms) = (1e-7, 10);
    (fixed.update_sweeps, fixed.sweep_tolerance) = (5, 0.0);
    println!("10 terms, each with 4 sweeps and 5 over all terms, none skipped");
    let both = compare(&[10, 100], 12, &fixed)?;
    let (ten, hundred) = (&both[0], &both[1]);
    let (time, memory) =
        (hundred.seconds / ten.seconds, hundred.peak_bytes as f64 / ten.peak_bytes as f64);
    println!("100 axes against 10: {time:.1} times the time, {memory:.1} times the memory");
    compare(&[1000], 1, &fixed)?;

    for tolerance in [1e-3, 1e-5] {
        let mut options = Options::default();
        options.tolerance = tolerance;
        options.exponential_sums = false;
        println!("tolerance {tolerance:e}, by enrichment");
        let axes = [2, 3, 5, 10, 30, 100].into_iter().chain((tolerance == 1e-3).then_some(1000));
        axes.into_iter().try_for_each(|axes| compare(&[axes], 2, &options).map(drop))?;
    }
    for tolerance in [1e-3, 1e-5, 1e-8] {
        let mut options = Options::default();
        options.tolerance = tolerance;
        println!("tolerance {tolerance:e}, by sums of exponentials");
        compare(&[10, 100, 1000], 2, &options)?;
    }
    Ok(())
}
