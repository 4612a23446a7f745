//! A cube with a warm wall and a warm rod inside, which a source heats: data that is no plain product.

use hierax::pgd::{self, Data, Ends, Grid, Options, Separated, Source, SourceOptions};
use hierax::{Context, Result};

fn main() -> Result<()> {
    let context = Context::new()?;
    let cube = |axes| {
        let mut grid = Grid::new(&context)?;
        grid.add_uniform(axes, 24, 0.0, 1.0, Ends::Fixed).map(|()| grid)
    };
    let mut grid = cube(3)?;
    let options = Options::default();

    // The rod's section is sampled on its two axes only.
    let section =
        |x: &[f64]| Ok(1.0 / (1.0 + 20.0 * ((x[0] - 0.5).powi(2) + (x[1] - 0.5).powi(2))));
    let section = Source::from_function(&cube(2)?, section, &SourceOptions::default())?;
    let length = Separated::project(&cube(1)?, 1, |_, _, y| Ok(4.0 * y[0] * (1.0 - y[0])))?;
    let rod = section.product(&[0, 2], &Source::new(&length)?)?;
    let background = Separated::project(&grid, 1, |_, _, _| Ok(1.0))?;
    let source = rod.add(&Source::new(&background)?)?;

    let mut tighter = options;
    tighter.tolerance /= 100.0;
    let wall = Separated::from_boundary(&grid, |x| Ok(f64::from(x[0] == 0.0)), &tighter)?;

    grid.add_uniform(1, 10, 0.0, 0.05, Ends::Free)?;
    let mut data = Data::default();
    data.source = Some(&source);
    data.boundary = Some(&wall);
    data.sampled_initial = Some(&rod);
    let solution = pgd::heat_steps(&grid, 1.0, 1.0, &data, &options)?;

    println!("u = {:.3} at the centre", solution.field().evaluate(&[0.5; 3])?.to_f64());
    println!("error of the separation: {:.1e}", solution.error_estimate());
    if let Some(error) = solution.time_error() {
        println!("error of the time steps: {error:.1e}");
    }
    while let Some(notice) = context.take_notice() {
        println!("notice: {notice}");
    }
    Ok(())
}
