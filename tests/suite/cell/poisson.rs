use super::*;
use hierax::cell::{Poisson, PoissonOptions};
use std::f64::consts::PI;

fn problem(degree: usize, cells: &[usize], edges: &[f64]) -> (Poisson, Vec<f64>, Vec<f64>) {
    let poisson = Poisson::new(&context(), degree, cells, edges).unwrap();
    let size = poisson.size();
    (poisson, vec![0.0; size], vec![f64::NAN; size])
}

fn limits(tolerance: f64, max_iterations: usize) -> PoissonOptions {
    let mut options = PoissonOptions::default();
    (options.tolerance, options.max_iterations) = (tolerance, max_iterations);
    options
}

fn error_of_a_sine(degree: usize, cells: usize, edges: &[f64]) -> f64 {
    let exact = |p: [f64; 3]| edges.iter().zip(p).map(|(edge, x)| (PI * x / edge).sin()).product();
    let eigenvalue: f64 = edges.iter().map(|edge| (PI / edge).powi(2)).sum();
    let (poisson, mut load, mut u) = problem(degree, &vec![cells; edges.len()], edges);
    poisson.load(|p| Ok(eigenvalue * exact(p)), &mut load).unwrap();
    assert!(poisson.solve_with(&load, None, &mut u, &limits(1e-12, 200)).unwrap().converged);
    poisson.l2_error(&u, |p| Ok(exact(p))).unwrap()
}

#[test]
fn the_error_falls_with_order_degree_plus_one() {
    for (highest, cells, edges) in
        [(6, 4, &[2.0][..]), (6, 4, &[1.0, 1.5]), (5, 4, &[1.0, 1.5, 0.8])]
    {
        for degree in 1..=highest {
            let [coarse, fine] = [cells, 2 * cells].map(|n| error_of_a_sine(degree, n, edges));
            let order = (coarse / fine).log2();
            assert!((order - (degree + 1) as f64).abs() < 0.1, "{order} for {degree} on {edges:?}");
        }
    }
}

#[test]
fn the_iterations_do_not_grow_with_the_grid() {
    for (degree, dim, sides, most) in
        [(2, 2, [16, 128], 20), (4, 2, [16, 128], 25), (3, 3, [6, 16], 30)]
    {
        let [few, many] = sides.map(|side| {
            let (poisson, _, mut u) = problem(degree, &vec![side; dim], &vec![1.0; dim]);
            let load = random_vector(&mut Rand64::new(1), u.len());
            poisson.solve(&load, &mut u).unwrap().iterations
        });
        assert!(5 * many <= 6 * few && many <= most, "{few} and {many} at degree {degree}");
    }
}

#[test]
fn a_polynomial_with_boundary_values_is_reproduced_at_any_scale() {
    for (degree, cells, scale) in
        [(3, [3, 1, 2], 1.0), (3, [2, 3, 4], 1e200), (15, [2, 1, 1], 1e-200)]
    {
        let exact = |p: &[f64]| scale * (1.0 + p[0].powi(3) * p[1] - p[2] * p[2]);
        let (poisson, mut load, mut u) = problem(degree, &cells, &[1.0, 0.5, 2.0]);
        let mut points = vec![0.0; 3 * u.len()];
        poisson.points(&mut points).unwrap();
        let values: Vec<f64> = points.chunks(3).map(exact).collect();
        poisson.load(|[x, y, _]| Ok(scale * (2.0 - 6.0 * x * y)), &mut load).unwrap();
        let report =
            poisson.solve_with(&load, Some(&values), &mut u, &limits(1e-13, 1000)).unwrap();
        assert!(report.converged && distance(&u, &values) < 1e-10 * scale);
        for point in [[0.3, 0.2, 1.7], [1.0, 0.5, 2.0], [0.0; 3]] {
            assert_close(poisson.evaluate(&u, &point).unwrap(), exact(&point), 1e-10);
        }
    }
}

#[test]
fn the_operator_gives_the_energy_of_a_field() {
    let ((poisson, mut image, _), mut points) = (problem(2, &[3, 5], &[1.0, 2.0]), [0.0; 2 * 77]);
    poisson.points(&mut points).unwrap();
    let field: Vec<f64> = points.chunks(2).map(|p| p[0] * p[0] * p[1]).collect();
    poisson.apply(&field, &mut image).unwrap();
    assert_close(dot(&field, &image), 32.0 / 9.0 + 2.0 / 5.0, 1e-13);
}

#[test]
fn a_missed_tolerance_is_reported_and_only_the_first_solve_allocates() {
    let context = context();
    let poisson = Poisson::new(&context, 4, &[5, 5], &[1.0, 1.0]).unwrap();
    let (load, mut u) = (random_vector(&mut Rand64::new(2), 441), [0.0; 441]);
    let short = poisson.solve_with(&load, None, &mut u, &limits(1e-10, 3)).unwrap();
    assert!(!short.converged && short.iterations == 3 && short.residual > 1e-3);
    context.arena().set_limit(Some(0));
    let floor = poisson.solve_with(&load, None, &mut u, &limits(0.0, 1000)).unwrap();
    assert!(!floor.converged && floor.iterations < 100 && floor.residual < 1e-14);
    assert_eq!(poisson.solve(&[0.0; 441], &mut u).unwrap().iterations, 0);
    assert_eq!(u, [0.0; 441]);
}

#[test]
fn bad_problems_are_refused() {
    let new =
        |degree, cells: &[usize], edges: &[f64]| Poisson::new(&context(), degree, cells, edges);
    assert_refused(new(16, &[1], &[1.0]), InvalidInput, "degree");
    assert_refused(new(1, &[1, 0], &[1.0; 2]), InvalidInput, "needs a cell");
    assert_refused(new(1, &[1], &[1.0; 2]), InvalidInput, "cells has 1");
    assert_refused(new(1, &[1], &[-1.0]), InvalidInput, "edge");
    assert_refused(new(2, &[usize::MAX; 2], &[1.0; 2]), InvalidInput, "number of nodes");
    let ((poisson, mut load, mut u), nan) = (problem(2, &[1], &[1.0]), [f64::NAN; 3]);
    assert_refused(poisson.solve(&nan, &mut u), InvalidInput, "the load holds NaN");
    let solved = poisson.solve_with(&load, Some(&nan), &mut u, &Default::default());
    assert_refused(solved, InvalidInput, "boundary holds NaN");
    assert_refused(poisson.solve(&load, &mut u[1..]), InvalidInput, "needs 3");
    assert_refused(poisson.evaluate(&load, &[1.1]), InvalidInput, "outside");
    assert_refused(poisson.evaluate(&nan, &[0.1]), InvalidInput, "holds NaN");
    assert_refused(poisson.load(|_| Ok(f64::NAN), &mut load), InvalidInput, "function is NaN");
}

#[test]
fn the_solver_survives_every_failure() {
    crate::arena::survives_every_failure(|context| {
        let poisson = Poisson::new(context, 2, &[3, 3], &[1.0, 2.0])?;
        let (mut load, mut u) = ([0.0; 49], [0.0; 49]);
        poisson.load(|[x, _, _]| Ok(x), &mut load)?;
        poisson.solve(&load, &mut u)?;
        poisson.l2_error(&u, |_| Ok(0.0))
    });
}

#[test]
fn the_residual_estimates_the_error_in_energy_for_rough_loads() {
    for seed in 0..40 {
        let random = &mut Rand64::new(seed);
        let dim = 1 + below(random, 3);
        let cells: Vec<usize> = (0..dim).map(|_| 2 + below(random, 12 / dim)).collect();
        let edges: Vec<f64> = (0..dim).map(|_| 10f64.powf(1.5 * random.rand_float())).collect();
        let (poisson, mut load, mut exact) = problem(2 + below(random, 4), &cells, &edges);
        let n = load.len();
        match seed % 3 {
            0 => load = random_vector(random, n),
            1 => (0..9).for_each(|_| load[below(random, n)] = 1e100),
            _ => poisson.load(|p| Ok(f64::from(p[0] < 0.3 * edges[0])), &mut load).unwrap(),
        }
        poisson.solve_with(&load, None, &mut exact, &limits(1e-14, 5000)).unwrap();
        let energy = |u: &[f64]| {
            let mut image = vec![0.0; n];
            poisson.apply(u, &mut image).unwrap();
            dot(u, &image).sqrt()
        };
        for tolerance in [1e-2, 1e-6] {
            let mut u = vec![0.0; n];
            let report = poisson.solve_with(&load, None, &mut u, &limits(tolerance, 5000)).unwrap();
            u.iter_mut().zip(&exact).for_each(|(u, exact)| *u -= exact);
            let error = energy(&u) / energy(&exact).max(f64::MIN_POSITIVE);
            assert_estimates(report.residual, error, 1e-12, (seed, &cells, &edges));
        }
    }
}
