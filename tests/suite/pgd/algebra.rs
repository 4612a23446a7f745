use super::*;
use crate::support::*;
use hierax::ErrorKind::InvalidInput;
use hierax::pgd::{Form, Scaled};
use oorandom::Rand64;

pub fn random_function(random: &mut Rand64, grid: &Grid, terms: usize) -> (Separated, Vec<f64>) {
    let sizes = node_counts(grid);
    let values = random_vector(random, terms * sizes.iter().sum::<usize>());
    let (mut expanded, mut rest) = (faer::Mat::zeros(sizes.iter().product(), 1), values.iter());
    for _ in 0..terms {
        expanded += kronecker(
            sizes.iter().map(|&n| faer::Mat::from_fn(n, 1, |_, _| *rest.next().unwrap())),
        );
    }
    (Separated::from_factors(grid, terms, &values).unwrap(), expanded.col_as_slice(0).to_vec())
}

#[test]
fn the_algebra_matches_full_arrays() {
    for_seeds(30, |seed| {
        let (random, mut grid) = (&mut Rand64::new(seed.into()), Grid::new(&context()).unwrap());
        grid.add_interval(1, &[0.0, 0.1, 0.5, 2.0], Ends::Fixed).unwrap();
        grid.add_parameter(1, &[1.0, 2.0, 4.0]).unwrap();
        grid.add_indices(1, 1 + below(random, 4)).unwrap();
        let [(u, x), (v, y)] =
            [1 + below(random, 6), 2].map(|terms| random_function(random, &grid, terms));
        let mass = kronecker((0..3).map(|axis| dense(&grid.matrix(axis, Form::Mass).unwrap())));
        let weighted: Vec<f64> = (mass * faer::ColRef::from_slice(&x)).iter().copied().collect();
        let near = |value: Scaled, exact: f64| assert!((value.to_f64() - exact).abs() < 1e-12);
        near(u.dot(&v).unwrap(), dot(&weighted, &y));
        near(u.norm().unwrap(), dot(&weighted, &x).sqrt());
        near(u.integral().unwrap(), weighted.iter().sum());
        near(u.evaluate(&[0.2, 4.0, 0.0]).unwrap(), 0.75 * x[9] + 0.25 * x[10]);
        let sum: Vec<f64> = x.iter().zip(&y).map(|(x, y)| x - 3.0 * y).collect();
        assert!(distance(&full(&u.add(-3.0, &v).unwrap()), &sum) < 1e-14);
        let plane: Vec<f64> = (0..12).map(|at| x[at / 3 + 4 * (at % 3)]).collect();
        assert!(distance(&full(&u.slice(&[1, 0], &[0.0; 3]).unwrap()), &plane) < 1e-13);
        assert!(distance(&full(&u.slice(&[0], &[9.0, 2.0, 0.0]).unwrap()), &x[4..8]) < 1e-13);
    });
}

#[test]
fn a_small_difference_keeps_its_digits() {
    let grid = unit_cube(30, 10);
    let random = &mut Rand64::new(3);
    let [u, v] = [4, 1].map(|terms| {
        Separated::from_factors(&grid, terms, &random_vector(random, terms * 330)).unwrap()
    });
    let v = v.scale(u.norm().unwrap() / v.norm().unwrap()).unwrap();
    assert_close(relative_distance(&u.add(1e-11, &v).unwrap(), &u), 1e-11, 1e-3);
}

#[test]
fn a_thousand_axes_neither_underflow_nor_overflow() {
    let grid = unit_cube(1000, 4);
    for size in [1e-200_f64, 1e200] {
        let (u, decades) = (product(&grid, |x| size * x), 1000.0 * size.log10());
        let near = |value: Scaled, factor: f64| {
            assert!((value.log10() - decades - 1000.0 * factor.log10()).abs() < 1e-9)
        };
        near(u.integral().unwrap(), 0.5);
        near(u.norm().unwrap(), (1.0_f64 / 3.0).sqrt());
        near(u.evaluate(&[0.01; 1000]).unwrap(), 0.01);
        near(u.dot(&product(&grid, |x| 1.0 - x)).unwrap(), 1.0 / 6.0);
        let mut line = [0.0; 5];
        let exponent = u.slice(&[7], &[1.0; 1000]).unwrap().values(&mut line).unwrap();
        near(Scaled::new(line[4], exponent), 1.0);
    }
}

#[test]
fn bad_arguments_are_refused() {
    let mut grid = unit_cube(2, 4);
    assert_refused(grid.add_interval(1, &[0.0, 1.0, 1.0], Ends::Free), InvalidInput, "must ascend");
    assert_refused(grid.add_parameter(1, &[0.0]), InvalidInput, "at least 2 nodes");
    assert_refused(grid.add_uniform(0, 4, 0.0, 1.0, Ends::Free), InvalidInput, "copies");
    assert_refused(grid.matrix(2, Form::Mass), InvalidInput, "the grid has 2 axes");
    assert_refused(Separated::from_factors(&grid, 1, &[0.0; 9]), InvalidInput, "needs 10");
    assert_refused(Separated::from_factors(&grid, 1, &[f64::NAN; 10]), InvalidInput, "NaN");
    let u = product(&grid, |x| x);
    assert_refused(u.evaluate(&[0.5]), InvalidInput, "needs 2");
    assert_refused(u.evaluate(&[0.5, 1.5]), InvalidInput, "outside its axis");
    assert_refused(u.slice(&[1, 1], &[0.5; 2]), InvalidInput, "twice");
    assert_refused(u.scale(f64::INFINITY), InvalidInput, "the scale is inf");
    assert_refused(u.weight(1), InvalidInput, "no term");
    assert_refused(u.dot(&product(&unit_cube(2, 5), |x| x)), InvalidInput, "6 nodes");
}
