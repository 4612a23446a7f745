//! Data that samples can miss: it is right, or a notice says what was not checked.

use super::dense_model::notices;
use super::*;
use crate::support::*;
use hierax::Context;
use hierax::ErrorKind::InvalidInput;
use hierax::pgd::{self, SourceOptions};
use oorandom::Rand64;
use std::f64::consts::PI;

fn cube(context: &Context, axes: usize, cells: usize) -> Grid {
    let mut grid = Grid::new(context).unwrap();
    grid.add_uniform(axes, cells, 0.0, 1.0, Ends::Fixed).unwrap();
    grid
}

fn black_box(grid: &Grid, f: impl Fn(&[f64]) -> f64) -> Source {
    Source::from_function(grid, |x| Ok(f(x)), &SourceOptions::default()).unwrap()
}

fn integral(f: &Source) -> f64 {
    f.dot(&product(f.grid(), |_| 1.0)).unwrap().to_f64()
}

fn squared_distance(x: &[f64], centre: &[f64]) -> f64 {
    x.iter().zip(centre).map(|(x, c)| (x - c) * (x - c)).sum()
}

#[test]
fn a_factor_is_integrated_across_jumps_and_peaks() {
    for_seeds(30, |seed| {
        let random = &mut Rand64::new(seed.into());
        let grid = unit_cube(1, 1 + below(random, 200));
        let centre = 0.1 + 0.8 * random.rand_float();
        let radius = 10f64.powf(-3.5 + 1.8 * random.rand_float());
        let integral = |f: &dyn Fn(f64) -> f64| product(&grid, f).integral().unwrap().to_f64();
        assert_close(integral(&|x| f64::from((x - centre).abs() < radius)), 2.0 * radius, 1e-5);
        assert_close(
            integral(&|x| (-((x - centre) / radius).powi(2)).exp()),
            radius * PI.sqrt(),
            1e-5,
        );
        assert_close(integral(&|x| 1.0 / x.sqrt()), 2.0, 1e-4);
    });
}

#[test]
fn a_small_ball_is_sampled_fully_in_little_memory() {
    let context = context();
    let ball = |x: &[f64]| f64::from(squared_distance(x, &[0.31, 0.72, 0.55]) < 0.0025);
    let f = black_box(&cube(&context, 3, 110), ball);
    assert_close(integral(&f), 4.0 / 3.0 * PI * 0.05f64.powi(3), 5e-3);
    assert!(context.arena().peak_bytes() < 24 << 20 && !notices(&context).contains("too many"));

    context.arena().set_limit(Some(16 << 20));
    assert_close(integral(&black_box(f.grid(), |x| x[0] + x[2])), 1.0, 1e-8);
    assert!(notices(&context).contains("too many points"));
}

#[test]
fn cross_approximation_finds_every_bump() {
    for_seeds(6, |seed| {
        let random = &mut Rand64::new(seed.into());
        let context = context();
        let axes = 5 + below(random, 4);
        let count = 2 + below(random, 9);
        let mut centre = |_| (0..axes).map(|_| 0.25 + 0.5 * random.rand_float()).collect();
        let centres: Vec<Vec<f64>> = (0..count).map(&mut centre).collect();
        let bumps =
            |x: &[f64]| centres.iter().map(|c| (-300.0 * squared_distance(x, c)).exp()).sum();
        let f = black_box(&cube(&context, axes, 30), bumps);
        assert_close(integral(&f), count as f64 * (PI / 300.0).powf(0.5 * axes as f64), 1e-6);
        assert!(f.error_estimate() <= 1e-8 && notices(&context).contains("too many points"));
    });
}

#[test]
fn a_spike_on_a_background_is_found() {
    let spike =
        |x: &[f64]| 1.0 - 1e3 * (-400.0 * squared_distance(x, &[0.3, 0.7, 0.4, 0.6, 0.25])).exp();
    let exact = 1.0 - 1e3 * (PI / 400.0).powf(2.5);
    assert_close(integral(&black_box(&unit_cube(5, 40), spike)), exact, 1e-8);
}

#[test]
fn what_the_samples_cannot_show_gives_a_notice() {
    let context = context();
    let grid = cube(&context, 2, 20);
    let disc =
        |radius: f64| move |x: &[f64]| f64::from(squared_distance(x, &[0.5; 2]) < radius * radius);
    black_box(&grid, |x| (x[0] * x[1]).exp());
    product(&grid, f64::exp);
    assert_eq!(notices(&context), "");
    black_box(&grid, disc(0.01));
    assert!(notices(&context).contains("zero at all its samples"));
    black_box(&cube(&context, 9, 20), |x| {
        f64::from(squared_distance(x, &[0.3, 0.8, 0.1, 0.6]) < 1e-6)
    });
    assert!(notices(&context).contains("zero at all its samples"));
    black_box(&grid, disc(0.07));
    assert!(notices(&context).contains("jumps or peaks"));
    product(&grid, |x| f64::from((x - 0.3).abs() < 1e-13));
    assert!(notices(&context).contains("its term is dropped"));
    Separated::from_boundary(&grid, |x| Ok(disc(0.4)(x)), &within(1e-3)).unwrap();
    assert!(notices(&context).contains("zero at all sampled nodes"));
}

#[test]
fn a_hot_wall_warms_the_centre_by_its_share() {
    let context = context();
    let centre = |grid: &Grid, boundary: &Separated| {
        let mut data = Data::default();
        data.boundary = Some(boundary);
        let solution = pgd::poisson(grid, &data, &within(1e-3)).unwrap();
        assert!(solution.converged());
        at(solution.field(), &vec![0.5; grid.axis_count()])
    };
    for axes in [1, 2, 3] {
        let grid = cube(&context, axes, 40);
        let wall = |x: &[f64]| {
            assert!(x.iter().any(|&x| x == 0.0 || x == 1.0));
            Ok(f64::from(x[axes - 1] == 1.0))
        };
        let boundary = Separated::from_boundary(&grid, wall, &within(1e-5)).unwrap();
        assert_close(centre(&grid, &boundary), 0.5 / axes as f64, 1e-2);
        assert_eq!(notices(&context), "");
    }
    let grid = cube(&context, 2, 40);
    centre(&grid, &product(&grid, |x| f64::from(x > 0.999)));
    assert!(notices(&context).contains("fitted inside the cells"));
    let mut insulated = Grid::new(&context).unwrap();
    insulated.add_uniform(2, 4, 0.0, 1.0, Ends::Free).unwrap();
    assert_refused(
        Separated::from_boundary(&insulated, |_| Ok(1.0), &within(0.1)),
        InvalidInput,
        "no fixed",
    );
    assert_refused(
        Separated::from_boundary(&grid, |x| Ok(1.0 / x[1]), &within(0.1)),
        InvalidInput,
        "inf at [0.0, 0.0]",
    );
}

#[test]
fn an_approximated_initial_state_gives_a_notice_and_its_source_does_not_need_one() {
    let context = context();
    let mut grid = cube(&context, 2, 30);
    let mode = |k: f64, x: &[f64]| (k * PI * x[0]).sin() * (k * PI * x[1]).sin();
    let initial = black_box(&grid, |x| mode(2.0, x) + 1e-4 * mode(1.0, x));
    let separated = pgd::approximate(&initial, &within(1e-3)).unwrap();
    grid.add_uniform(1, 20, 0.0, 0.2, Ends::Free).unwrap();
    let mut data = Data::default();
    data.initial = Some(separated.field());
    pgd::heat_steps(&grid, 1.0, 1.0, &data, &within(1e-3)).unwrap();
    assert!(notices(&context).contains("the initial state is an approximation"));

    data.initial = None;
    data.sampled_initial = Some(&initial);
    let solution = pgd::heat_steps(&grid, 1.0, 1.0, &data, &within(1e-3)).unwrap();
    assert!(solution.converged() && !notices(&context).contains("the initial state"));
    assert_close(at(solution.field(), &[0.5; 2]), 1e-4 * (1.0 + 0.02 * PI * PI).powi(-20), 1e-2);
}

#[test]
fn a_stiff_mode_that_crank_nicolson_keeps_gives_a_notice() {
    let context = context();
    let space = cube(&context, 2, 8);
    let initial = product(&space, |x| (PI * x).sin());
    let mut data = Data::default();
    data.initial = Some(&initial);
    for steps in [1, 2, 3, 8, 9, 10, 11, 20] {
        let mut grid = space.clone();
        grid.add_uniform(1, steps, 0.0, 1e6, Ends::Free).unwrap();
        let solution = pgd::heat_steps(&grid, 1.0, 0.5, &data, &within(1e-3)).unwrap();
        assert!(solution.time_error().unwrap() > 0.5 && notices(&context).contains("time steps"));
    }
}

#[test]
fn sums_and_products_of_sources_are_those_of_the_functions() {
    let grid_of = |cells: &[usize]| {
        let mut grid = Grid::new(&context()).unwrap();
        cells.iter().for_each(|&cells| grid.add_uniform(1, cells, 0.0, 1.0, Ends::Fixed).unwrap());
        grid
    };
    let kink = |a: f64, b: f64| (a - b).abs();
    let even = black_box(&grid_of(&[3, 5]), |x| kink(x[0], x[1]));
    let odd = grid_of(&[4, 2]);
    let linear =
        Separated::project(&odd, 2, |term, axis, x| Ok(if term == axis { x[0] } else { 1.0 }));
    let odd = black_box(&odd, |x| kink(x[0], 2.0 * x[1])).add(&source(&linear.unwrap())).unwrap();
    let grid = grid_of(&[3, 4, 5, 2]);
    let whole = black_box(&grid, |x| kink(x[0], x[2]) * (kink(x[1], 2.0 * x[3]) + x[1] + x[3]));
    let test = Separated::project(&grid, 2, |term, axis, x| {
        Ok((x[0] * (1 + term + 3 * axis) as f64).cos())
    })
    .unwrap();
    for joined in [even.product(&[0, 2], &odd), odd.product(&[1, 3], &even)] {
        let dot = |f: &Source| f.dot(&test).unwrap().to_f64();
        assert_close(dot(&joined.unwrap()), dot(&whole), 1e-9);
    }
    assert_refused(even.product(&[2, 0], &odd), InvalidInput, "must ascend");
    assert_refused(even.product(&[0, 4], &odd), InvalidInput, "must ascend");
    assert_refused(even.product(&[0], &odd), InvalidInput, "axes");
    assert_refused(even.add(&odd), InvalidInput, "the other source");
}
