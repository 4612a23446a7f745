//! Separated functions and their solvers.

mod algebra;
mod approximation;
mod dense_model;
mod estimates;
mod exponential_sums;
mod failures;
mod grid_error;
mod heat;
mod operator;
mod poisson;
mod rough_data;
mod scales;

use crate::support::context;
use hierax::pgd::{Data, Ends, Grid, Options, Separated, Source};

fn unit_cube(axes: usize, cells: usize) -> Grid {
    let mut grid = Grid::new(&context()).unwrap();
    grid.add_uniform(axes, cells, 0.0, 1.0, Ends::Fixed).unwrap();
    grid
}

/// The same factor on every axis.
fn product(grid: &Grid, factor: impl Fn(f64) -> f64) -> Separated {
    Separated::project(grid, 1, |_, _, x| Ok(factor(x[0]))).unwrap()
}

fn source(function: &Separated) -> Source {
    Source::new(function).unwrap()
}

fn driven_by(source: &Source) -> Data<'_> {
    let mut data = Data::default();
    data.source = Some(source);
    data
}

fn within(tolerance: f64) -> Options {
    let mut options = Options::default();
    options.tolerance = tolerance;
    options
}

fn enriching(tolerance: f64) -> Options {
    let mut options = within(tolerance);
    options.exponential_sums = false;
    options
}

fn at(u: &Separated, point: &[f64]) -> f64 {
    u.evaluate(point).unwrap().to_f64()
}

fn relative_distance(u: &Separated, exact: &Separated) -> f64 {
    (u.add(-1.0, exact).unwrap().norm().unwrap() / exact.norm().unwrap()).to_f64()
}

fn node_counts(grid: &Grid) -> Vec<usize> {
    (0..grid.axis_count()).map(|axis| grid.node_count(axis).unwrap()).collect()
}

/// The values at all nodes.
fn full(u: &Separated) -> Vec<f64> {
    let mut values = vec![0.0; node_counts(u.grid()).iter().product()];
    assert_eq!(u.values(&mut values).unwrap(), 0);
    values
}

/// The Kronecker product with the first axis fastest.
fn kronecker(factors: impl IntoIterator<Item = faer::Mat<f64>>) -> faer::Mat<f64> {
    factors.into_iter().fold(faer::Mat::identity(1, 1), |inner, outer| outer.kron(&inner))
}

/// Makes a black box go through cross approximation.
fn few_samples() -> hierax::pgd::SourceOptions {
    let mut options = hierax::pgd::SourceOptions::default();
    options.max_samples = 0;
    options
}
