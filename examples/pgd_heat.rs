//! A cooling cube of ten dimensions, with time as one more axis and then step by step.

use hierax::pgd::{self, Data, Ends, Grid, Options, Separated};
use hierax::{Context, Result};

fn main() -> Result<()> {
    let (axes, end) = (10, 0.01);
    let mut grid = Grid::new(&Context::new()?)?;
    grid.add_uniform(axes, 50, 0.0, 1.0, Ends::Fixed)?;
    let initial = Separated::project(&grid, 1, |_, _, x| Ok(4.0 * x[0] * (1.0 - x[0])))?;
    grid.add_uniform(1, 20, 0.0, end, Ends::Free)?;
    let (mut data, options) = (Data::default(), Options::default());
    data.initial = Some(&initial);

    let mut centre = vec![0.5; axes + 1];
    let at_once = pgd::heat(&grid, 1.0, 0.5, &data, &options)?;
    for time in [0.0, 0.5 * end, end] {
        centre[axes] = time;
        println!("t = {time:.3}: u = {:.3}", at_once.field().evaluate(&centre)?.to_f64());
    }
    let steps = pgd::heat_steps(&grid, 1.0, 0.5, &data, &options)?;
    println!("by steps:  u = {:.3}", steps.field().evaluate(&centre[..axes])?.to_f64());
    for solution in [at_once, steps] {
        let (terms, estimate) = (solution.field().term_count(), solution.error_estimate());
        println!("{terms} terms, estimate {estimate:.1e}, converged: {}", solution.converged());
    }
    Ok(())
}
