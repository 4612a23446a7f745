use super::*;
use crate::support::*;
use hierax::ErrorKind::{Cancelled, InvalidInput};
use hierax::pgd::{Scaled, SourceOptions, approximate};

fn black_box(grid: &Grid, f: impl Fn(&[f64]) -> f64, options: &SourceOptions) -> Source {
    Source::from_function(grid, |x| Ok(f(x)), options).unwrap()
}

#[test]
fn a_product_takes_one_term() {
    let f = black_box(&unit_cube(2, 100), |x| (x[0] * x[1]).powi(2), &SourceOptions::default());
    let solution = approximate(&f, &within(1e-12)).unwrap();
    assert!(solution.converged() && solution.field().term_count() == 1);
    assert_close(solution.field().integral().unwrap().to_f64(), 1.0 / 9.0, 1e-13);
    assert_close(at(solution.field(), &[1.0, 0.5]), 0.25, 1e-4);
}

#[test]
fn two_axes_follow_the_singular_values() {
    let mut grid = Grid::new(&context()).unwrap();
    grid.add_uniform(2, 100, -1.0, 1.0, Ends::Fixed).unwrap();
    let f = |x: &[f64]| (-(x[0] * x[1]).powi(2)).exp();
    // The midpoint rule gives the singular values of the function itself to a few digits.
    let middle = |i: usize| (i as f64 + 0.5) / 200.0;
    let singular =
        faer::Mat::from_fn(200, 200, |i, j| f(&[middle(i), middle(j)])).singular_values().unwrap();
    let tail = |k: usize| (dot(&singular[k..], &singular[k..]) / dot(&singular, &singular)).sqrt();
    let mut exact = SourceOptions::default();
    exact.tolerance = 1e-14;
    let f = black_box(&grid, f, &exact);
    assert!(approximate(&f, &within(1e-2)).unwrap().field().term_count() <= 3);
    let solution = approximate(&f, &within(1e-11)).unwrap();
    assert!(solution.converged());
    for round in solution.history() {
        assert_close(round.residual, tail(round.terms), 0.05);
    }
}

#[test]
fn cross_approximation_agrees_with_quadrature() {
    let grid = unit_cube(4, 6);
    let f = |x: &[f64]| 1.0 / (1.0 + x[0] + 2.0 * x[1] * x[3] + x[2]);
    let [by_all, by_lines] =
        [SourceOptions::default(), few_samples()].map(|options| black_box(&grid, f, &options));
    assert!(by_all.error_estimate() <= 1e-8 && by_lines.error_estimate() <= 1e-8);
    for frequency in [0.0, 1.0, 3.0] {
        let test = product(&grid, |x| (frequency * x).cos());
        let difference = by_all.dot(&test).unwrap() - by_lines.dot(&test).unwrap();
        assert!(difference.to_f64().abs() < 1e-8);
    }
    let solution = approximate(&by_lines, &within(1e-4)).unwrap();
    assert!(solution.converged());
    assert_close(at(solution.field(), &[0.5; 4]), 0.4, 5e-3);
}

#[test]
fn cross_approximation_integrates_in_fifty_dimensions() {
    let grid = unit_cube(50, 20);
    let integral = |f: fn(&[f64]) -> f64| {
        let f = black_box(&grid, f, &SourceOptions::default());
        assert!(f.error_estimate() <= 1e-8);
        f.dot(&product(&grid, |_| 1.0)).unwrap().to_f64()
    };
    assert_close(
        integral(|x| x.iter().sum::<f64>().sin()),
        25f64.sin() * (2.0 * 0.5f64.sin()).powi(50),
        1e-6,
    );
    assert_close(integral(|x| x.iter().sum::<f64>().powi(2)), 625.0 + 50.0 / 12.0, 1e-8);
    assert_close(integral(|x| x[0] * x[49] + x[7] * x[30].powi(2)), 0.25 + 1.0 / 6.0, 1e-8);
    // 1/s is the integral of exp(−ts), which is a product.
    let times = (-400..40).map(|step| (0.1 * f64::from(step)).exp());
    let exact: f64 = times.map(|t| 0.1 * t * (-t).exp() * (-(-t).exp_m1() / t).powi(50)).sum();
    assert_close(integral(|x| 1.0 / (1.0 + x.iter().sum::<f64>())), exact, 1e-7);
}

#[test]
fn an_inaccurate_source_makes_an_inaccurate_solution() {
    let mut options = few_samples();
    options.max_rank = 2;
    let f = black_box(&unit_cube(4, 8), |x| (x[0] - x[3]).abs() + x[1], &options);
    let solution = approximate(&f, &within(1e-3)).unwrap();
    assert!(f.error_estimate() > 1e-2 && !solution.converged());
}

#[test]
fn recompression_finds_the_few_terms_in_many() {
    let grid = unit_cube(20, 12);
    let u = Separated::project(&grid, 3, |term, axis, x| {
        Ok((x[0] * (1 + 2 * term + axis % 3) as f64).cos())
    })
    .unwrap();
    let many =
        u.add(2.0, &u).unwrap().add(-0.5, &u).unwrap().scale(Scaled::new(1.0, -5000)).unwrap();
    let few = many.compress(&within(1e-9)).unwrap();
    assert!(few.converged() && few.field().term_count() == 3);
    assert!(relative_distance(few.field(), &many) <= 1e-9);
    let same = u.compress(&within(1e-9)).unwrap();
    assert!(same.converged() && same.field().term_count() == 3);
    assert_eq!(u.add(-1.0, &u).unwrap().compress(&within(1e-3)).unwrap().field().term_count(), 0);
}

#[test]
fn a_failing_function_is_reported() {
    let grid = unit_cube(3, 4);
    let stop = || Err(hierax::Error::new(Cancelled, "enough"));
    for options in [SourceOptions::default(), few_samples()] {
        let broken = |x: &[f64]| Ok((0.7 - x[2]).sqrt());
        assert_refused(
            Source::from_function(&grid, broken, &options),
            InvalidInput,
            "the function is NaN at [",
        );
        assert_refused(Source::from_function(&grid, |_| stop(), &options), Cancelled, "enough");
    }
    assert_refused(
        Separated::project(&grid, 1, |_, _, _| Ok(f64::NAN)),
        InvalidInput,
        "a factor is NaN",
    );
    assert_refused(Separated::project(&grid, 1, |_, _, _| stop()), Cancelled, "enough");
}
