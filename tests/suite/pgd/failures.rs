//! Tiny jobs, each run with each allocation failing and each progress report cancelling.

use super::*;
use crate::arena::survives_every_failure;
use hierax::pgd::{self, Form, Operator};
use hierax::{Context, Result};

fn tiny(context: &Context) -> Result<(Grid, Separated, Options)> {
    let mut grid = Grid::new(context)?;
    grid.add_uniform(2, 3, 0.0, 1.0, Ends::Fixed)?;
    let f = Separated::project(&grid, 1, |_, _, x| Ok(x[0].exp()))?;
    let mut options = within(0.02);
    (options.max_terms, options.enrichment_sweeps, options.update_sweeps) = (2, 1, 1);
    Ok((grid, f, options))
}

#[test]
fn poisson_with_an_output() {
    survives_every_failure(|context| {
        let (grid, f, options) = tiny(context)?;
        let source = Source::new(&f)?;
        let mut data = driven_by(&source);
        data.output = Some(&f);
        Ok(pgd::poisson(&grid, &data, &options)?.field().integral()?.to_f64())
    });
}

#[test]
fn heat_by_both_methods() {
    survives_every_failure(|context| {
        let mut grid = Grid::new(context)?;
        grid.add_uniform(1, 3, 0.0, 1.0, Ends::Fixed)?;
        let (boundary, mut data) =
            (Separated::from_factors(&grid, 1, &[1.0, 0.0, 0.0, 0.0])?, Data::default());
        data.boundary = Some(&boundary);
        grid.add_uniform(1, 2, 0.0, 1.0, Ends::Free)?;
        let steps = pgd::heat_steps(&grid, 1.0, 1.0, &data, &within(0.5))?;
        Ok(steps.error_estimate()
            + pgd::heat(&grid, 1.0, 1.0, &data, &within(0.5))?.error_estimate())
    });
}

#[test]
fn black_boxes_and_algebra() {
    survives_every_failure(|context| {
        let ((grid, f, options), sum) = (tiny(context)?, |x: &[f64]| Ok(x[0] + x[1]));
        let lines = Source::from_function(&grid, sum, &few_samples())?.dot(&f)?;
        let all = Source::from_function(&grid, sum, &Default::default())?.dot(&f)?;
        let twice = f.add(1.0, &f)?.compress(&options)?;
        Ok((lines + all + twice.field().slice(&[1], &[0.5; 2])?.norm()?).to_f64())
    });
}

#[test]
fn an_unsymmetric_operator() {
    survives_every_failure(|context| {
        let (grid, f, options) = tiny(context)?;
        let mut operator = Operator::new(&grid)?;
        operator.add_term(1.0, &[(0, &grid.matrix(0, Form::Convection)?)])?;
        let solution = operator.solve(&driven_by(&Source::new(&f)?), &options)?;
        Ok(operator.apply(solution.field())?.norm()?.to_f64())
    });
}

#[test]
fn sampled_boundary_and_initial_data() {
    survives_every_failure(|context| {
        let mut grid = Grid::new(context)?;
        grid.add_uniform(1, 2, 0.0, 1.0, Ends::Fixed)?;
        let boundary = Separated::from_boundary(&grid, |x| Ok(x[0]), &within(0.5))?;
        let initial = Source::from_function(&grid, |x| Ok(x[0]), &Default::default())?;
        let square = initial.add(&initial)?.product(&[1], &initial)?;
        let mut data = Data::default();
        data.boundary = Some(&boundary);
        data.sampled_initial = Some(&initial);
        grid.add_uniform(1, 1, 0.0, 1.0, Ends::Free)?;
        let solution = pgd::heat(&grid, 1.0, 1.0, &data, &within(0.5))?;
        Ok(solution.error_estimate() + square.error_estimate())
    });
}

#[test]
fn exponential_sums_and_the_error_of_the_grid() {
    survives_every_failure(|context| {
        let mut grid = Grid::new(context)?;
        grid.add_uniform(3, 3, 0.0, 1.0, Ends::Fixed)?;
        let f = Separated::from_factors(&grid, 1, &[0.0, 1.0, 0.0, 0.0].repeat(3))?;
        let source = Source::new(&f)?;
        let steady = pgd::poisson(&grid, &driven_by(&source), &within(0.1))?;
        Ok(steady.field().grid_error()?.unwrap())
    });
}

#[test]
fn a_start_from_a_near_operator() {
    survives_every_failure(|context| {
        let mut grid = Grid::new(context)?;
        grid.add_uniform(3, 3, 0.0, 1.0, Ends::Fixed)?;
        let f = Separated::from_factors(&grid, 1, &[0.0, 1.0, 0.0, 0.0].repeat(3))?;
        let stiffness = grid.matrix(0, Form::Stiffness)?;
        let weighted = grid.weighted_matrix(0, Form::Mass, |x| Ok(1.0 + 0.1 * x))?;
        let mut operator = Operator::new(&grid)?;
        operator.add_term(1.0, &[(0, &stiffness), (1, &weighted)])?;
        operator.add_term(1.0, &[(1, &stiffness)])?;
        operator.add_term(1.0, &[(2, &stiffness)])?;
        Ok(operator.solve(&driven_by(&Source::new(&f)?), &within(0.2))?.error_estimate())
    });
}

#[test]
fn heat_by_exponential_sums() {
    survives_every_failure(|context| {
        let mut grid = Grid::new(context)?;
        grid.add_uniform(3, 3, 0.0, 1.0, Ends::Fixed)?;
        let state = Separated::from_factors(&grid, 1, &[0.0, 1.0, 0.0, 0.0].repeat(3))?;
        let mut data = Data::default();
        data.initial = Some(&state);
        grid.add_uniform(1, 2, 0.0, 0.01, Ends::Free)?;
        let solution = pgd::heat_steps(&grid, 1.0, 1.0, &data, &within(0.1))?;
        assert_eq!(solution.history()[0], solution.history()[1]);
        Ok(solution.error_estimate())
    });
}

#[test]
fn breakpoints_and_the_slice_of_a_parameter() {
    survives_every_failure(|context| {
        let mut grid = Grid::new(context)?;
        grid.add_uniform(1, 2, 0.0, 1.0, Ends::Fixed)?;
        grid.add_parameter(1, &[1.0, 2.0, 4.0])?;
        grid.set_breakpoints(0, &[0.3])?;
        let matrix = grid.weighted_matrix(0, Form::Mass, |x| Ok(f64::from(x < 0.3)))?;
        let f = Separated::project(&grid, 1, |_, _, x| Ok(x[0].exp()))?;
        Ok(f.slice(&[0], &[0.0, 1.5])?.grid_error()?.unwrap() + matrix.entry_count() as f64)
    });
}
