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

fn best(axes: usize, options: &Options) -> Result<Run> {
    let (start, mut best) = (Instant::now(), run(axes, options)?);
    while start.elapsed().as_secs_f64() < 2.0 {
        best.seconds = best.seconds.min(run(axes, options)?.seconds);
    }
    let Run { seconds, peak_bytes, terms, estimate } = best;
    println!(
        "{axes:5} axes {terms:4} terms  estimate {estimate:.1e} {seconds:8.4} s {peak_bytes:10} bytes"
    );
    Ok(best)
}

fn main() -> Result<()> {
    let mut fixed = Options::default();
    (fixed.tolerance, fixed.max_terms) = (1e-7, 10);
    (fixed.update_sweeps, fixed.sweep_tolerance) = (5, 0.0);
    println!("10 terms, each with 4 sweeps and 5 over all terms, none skipped");
    let [ten, hundred, _] = [best(10, &fixed)?, best(100, &fixed)?, best(1000, &fixed)?];
    let (time, memory) =
        (hundred.seconds / ten.seconds, hundred.peak_bytes as f64 / ten.peak_bytes as f64);
    println!("100 axes against 10: {time:.1} times the time, {memory:.1} times the memory");

    for tolerance in [1e-3, 1e-5] {
        let mut options = Options::default();
        options.tolerance = tolerance;
        println!("tolerance {tolerance:e}");
        let axes = [2, 3, 5, 10, 30, 100].into_iter().chain((tolerance == 1e-3).then_some(1000));
        axes.into_iter().try_for_each(|axes| best(axes, &options).map(drop))?;
    }
    Ok(())
}
