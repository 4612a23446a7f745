//! Sums of exponentials against dense algebra, and the choice between them and enrichment.

use super::dense_model::*;
use super::*;
use crate::support::*;
use faer::Col;
use hierax::pgd::{self, Form, Operator};
use oorandom::Rand64;

/// Noise at the nodes of three axes, of any size.
fn noise(random: &mut Rand64, grid: &Grid, terms: usize) -> Separated {
    let values = random_vector(random, terms * node_counts(grid).iter().sum::<usize>());
    let scale = 10f64.powi(below(random, 201) as i32 - 100);
    Separated::from_factors(grid, terms, &values).unwrap().scale(scale).unwrap()
}

#[test]
fn the_bound_of_poisson_holds_on_rough_data() {
    for_seeds(12, |seed| {
        let random = &mut Rand64::new(seed.into());
        let model = DenseModel::new(3, 6, [1.0, 3.0][below(random, 2)]);
        let f = noise(random, &model.grid, 1);
        let exact = model.solver(&model.stiffness)(&(&model.mass * values(&f)));
        for (tolerance, slack) in [(0.3, 1.2), (1e-4, 1.2), (1e-10, 10.0)] {
            let found =
                pgd::poisson(&model.grid, &driven_by(&source(&f)), &within(tolerance)).unwrap();
            let u = values(found.field());
            let error = norm_in(&model.stiffness, &(&u - &exact)) / norm_in(&model.stiffness, &u);
            let estimate = found.error_estimate();
            assert!(found.converged() && (tolerance > 0.1 || found.history().len() == 2));
            assert!(error <= estimate && estimate <= slack * error, "{estimate:e} for {error:e}");
        }
    });
}

#[test]
fn the_bound_of_heat_holds_on_rough_data() {
    for_seeds(24, |seed| {
        let random = &mut Rand64::new(seed.into());
        let model = DenseModel::new(3, 6, [1.0, 2.0][below(random, 2)]);
        let theta = [1.0, 0.5, 0.7][below(random, 3)];
        let steps = [1, 2, 7, 20][below(random, 4)];
        let end = 10f64.powf(-3.0 + 2.5 * random.rand_float());
        let f = noise(random, &model.grid, 1);
        let given = source(&f);
        let mut data = Data::default();
        let mut start = Col::zeros(model.mass.nrows());
        let mut load = &model.mass * values(&f);
        if below(random, 2) == 0 {
            data.source = Some(&given);
        } else {
            data.initial = Some(&f);
            start = model.solver(&model.mass)(&load);
            load *= faer::Scale(0.0);
        }
        let mut grid = model.grid.clone();
        grid.add_uniform(1, steps, 0.0, end, Ends::Free).unwrap();
        let exact = model.steps(&start, &load, theta, end, steps).remove(steps);
        let found = pgd::heat_steps(&grid, 1.0, theta, &data, &within(1e-4)).unwrap();
        let u = values(found.field());
        let error = norm_in(&model.mass, &(&u - &exact)) / norm_in(&model.mass, &u);
        assert!(found.converged() && found.history().len() == steps);
        assert!(error <= found.error_estimate(), "{:e} for {error:e}", found.error_estimate());
    });
}

#[test]
fn heat_follows_a_source_that_varies_in_time() {
    let mut grid = unit_cube(4, 8);
    grid.add_interval(1, &[0.0, 0.01, 0.03, 0.04, 0.08], Ends::Free).unwrap();
    let factor = |_, axis, x: &[f64]| Ok(if axis < 4 { x[0] * x[0] } else { (30.0 * x[0]).cos() });
    let f = source(&Separated::project(&grid, 1, factor).unwrap());
    let [summed, enriched] = [within(1e-4), enriching(1e-3)]
        .map(|options| pgd::heat_steps(&grid, 0.7, 0.7, &driven_by(&f), &options).unwrap());
    assert!(summed.converged() && summed.history().iter().all(|own| *own == summed.history()[0]));
    let allowed = summed.error_estimate() + enriched.error_estimate();
    assert!(relative_distance(summed.field(), enriched.field()) <= allowed);
}

#[test]
fn enrichment_keeps_what_it_does_better() {
    let random = &mut Rand64::new(3);
    let cube = unit_cube(3, 8);
    let long = unit_cube(3, 1000);
    let mut short = within(1e-2);
    short.max_terms = 3;
    for (f, options) in [
        (noise(random, &cube, 4), within(1e-2)),
        (product(&cube, |x| (std::f64::consts::PI * x).sin()), within(1e-6)),
        (product(&long, |x| x), within(1e-2)),
        (product(&cube, |x| x), short),
    ] {
        let mut chosen = options;
        chosen.exponential_sums = false;
        let [free, chosen] = [options, chosen]
            .map(|options| pgd::poisson(f.grid(), &driven_by(&source(&f)), &options).unwrap());
        assert_eq!(free.history(), chosen.history());
    }
}

#[test]
fn several_products_share_one_bound() {
    let grid = unit_cube(10, 10);
    let factor =
        |term, axis, x: &[f64]| Ok(if term == 0 { x[0] } else { (axis as f64 * x[0]).cos() });
    let f = source(&Separated::project(&grid, 2, factor).unwrap());
    let [rough, fine] = [1e-3, 1e-9]
        .map(|tolerance| pgd::poisson(&grid, &driven_by(&f), &within(tolerance)).unwrap());
    assert!(rough.converged() && fine.converged() && rough.history().len() == 2);
    // By Galerkin's condition, the energy misses the square of the error.
    let energy = |u: &pgd::Solution| f.dot(u.field()).unwrap().to_f64();
    assert_close(rough.error_estimate(), (energy(&fine) / energy(&rough) - 1.0).sqrt(), 0.01);
}

#[test]
fn an_operator_starts_from_the_kronecker_sum_that_it_is_or_is_near() {
    let model = DenseModel::new(3, 6, 1.0);
    let grid = &model.grid;
    let matrix = |form, slope: f64| grid.weighted_matrix(0, form, |x| Ok(1.0 + slope * x)).unwrap();
    let f = product(grid, |x| x * x);
    // With the same weight in all mass matrices of an axis, the operator is a Kronecker sum.
    for (slopes, is_sum) in [([2.0, 2.0, 2.0], true), ([0.0, 1.0, 3.0], false)] {
        let mut operator = Operator::new(grid).unwrap();
        let mut whole = 0.0 * &model.mass;
        for (along, slope) in slopes.into_iter().enumerate() {
            let form = |axis| if axis == along { Form::Stiffness } else { Form::Mass };
            let own = [0, 1, 2].map(|axis| matrix(form(axis), slope));
            operator.add_term(1.0, &[0, 1, 2].map(|axis| (axis, &own[axis]))).unwrap();
            whole += kronecker(own.iter().map(dense));
        }
        let exact = model.solver(&whole)(&(&model.mass * values(&f)));
        let found = operator.solve(&driven_by(&source(&f)), &within(1e-5)).unwrap();
        let error = norm_in(&whole, &(values(found.field()) - &exact)) / norm_in(&whole, &exact);
        assert!(found.converged() && error < 3e-5);
        let start = found.history()[1];
        assert!(start.terms > 1);
        assert_eq!(start.residual < 1e-5, is_sum);
    }
}

#[test]
fn heat_stays_with_the_sums_at_tight_tolerances() {
    let shapes: [fn(f64) -> f64; 2] = [|x| x * x, |x| x * (1.0 - x)];
    for (shape, axes, end) in [(shapes[0], 30, 0.01), (shapes[1], 100, 0.001)] {
        let mut grid = unit_cube(axes, 100);
        let state = product(&grid, shape);
        let mut data = Data::default();
        data.initial = Some(&state);
        grid.add_uniform(1, 20, 0.0, end, Ends::Free).unwrap();
        let [rough, fine] = [1e-5, 1e-7].map(|tolerance| {
            let found = pgd::heat_steps(&grid, 1.0, 1.0, &data, &within(tolerance)).unwrap();
            assert!(found.converged() && found.history()[0] == found.history()[19]);
            found
        });
        assert!(relative_distance(rough.field(), fine.field()) <= rough.error_estimate() + 1e-6);
    }
}
