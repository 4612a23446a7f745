//! Every estimate against the true error, on rough, off-centre and badly scaled data.

use super::dense_model::*;
use super::*;
use crate::support::*;
use faer::Col;
use faer::linalg::solvers::Solve;
use hierax::pgd::{self, SourceOptions};
use oorandom::Rand64;

/// Two or three axes, with equal or graded cells.
fn model(random: &mut Rand64) -> DenseModel {
    let (axes, cells) = [(2, 20), (2, 14), (3, 6)][below(random, 3)];
    DenseModel::new(axes, cells, [1.0, 2.0][below(random, 2)])
}

fn sampled(grid: &Grid, f: &Rough, tolerance: f64) -> Source {
    let mut options = SourceOptions::default();
    options.tolerance = tolerance;
    Source::from_function(grid, |x| Ok(f.at(x)), &options).unwrap()
}

#[track_caller]
fn assert_tracks(estimate: f64, error: f64, ratios: std::ops::Range<f64>) {
    let both_vanish = estimate.max(error) < 1e-7;
    assert!(both_vanish || ratios.contains(&(estimate / error)), "{estimate:e} for {error:e}");
}

#[test]
fn of_a_sampled_function_and_its_separation() {
    for_seeds(20, |seed| {
        let random = &mut Rand64::new(seed.into());
        let model = model(random);
        let f = Rough::new(random, model.grid.axis_count(), 0.2);
        let exact = model.mass.partial_piv_lu().solve(model.loads(&f));
        for (sampling, separation) in [(1e-12, 3e-2), (0.2, 1e-4)] {
            let found =
                pgd::approximate(&sampled(&model.grid, &f, sampling), &within(separation)).unwrap();
            let error = norm_in(&model.mass, &(values(found.field()) - &exact));
            assert_tracks(found.error_estimate(), error / norm_in(&model.mass, &exact), 0.99..2.5);
        }
    });
}

#[test]
fn of_cross_approximation() {
    let random = &mut Rand64::new(2012);
    for _ in 0..40 {
        let context = context();
        let mut grid = Grid::new(&context).unwrap();
        grid.add_uniform(4, 10, 0.0, 1.0, Ends::Fixed).unwrap();
        let f = Rough::new(random, 4, 0.17);
        let mut options = SourceOptions::default();
        options.max_samples = 150_000;
        options.max_rank = [2, 5, 40][below(random, 3)];
        let lines = Source::from_function(&grid, |x| Ok(-f.at(x)), &options).unwrap();
        assert!(notices(&context).contains("at 1600 random points"));
        // A difference has the errors of both parts, relative to its own norm. That reveals the norm.
        let all = sampled(&grid, &f, 1e-9);
        let estimate = lines.error_estimate();
        let error = (estimate + all.error_estimate()) / lines.add(&all).unwrap().error_estimate();
        let is_right = estimate.max(error) < 1e-6 || (0.1..10.0).contains(&(estimate / error));
        assert!(is_right, "{estimate:e} for {error:e}");
    }
}

#[test]
fn of_poisson_and_its_output() {
    for_seeds(20, |seed| {
        let random = &mut Rand64::new(seed.into());
        let model = model(random);
        let f = Rough::new(random, model.grid.axis_count(), 0.2);
        let exact = model.solver(&model.stiffness)(&model.loads(&f));
        let source = sampled(&model.grid, &f, 1e-12);
        let mut data = driven_by(&source);
        let found = pgd::poisson(&model.grid, &data, &within(1e-2)).unwrap();
        let u = values(found.field());
        let error = norm_in(&model.stiffness, &(&u - &exact)) / norm_in(&model.stiffness, &u);
        assert_tracks(found.error_estimate(), error, 1.0..1.25);

        let one = product(&model.grid, |_| 1.0);
        data.output = Some(&one);
        let found = pgd::poisson(&model.grid, &data, &within(1e-2)).unwrap();
        let error =
            ((&model.mass * &exact).sum() / found.field().integral().unwrap().to_f64() - 1.0).abs();
        // Where the error is far below the tolerance, the dual problem is not solved any further.
        assert!(
            error <= found.error_estimate() + 1e-12 && found.error_estimate() <= 3.0 * error + 2e-5
        );
    });
}

#[test]
fn of_boundary_data() {
    for_seeds(20, |seed| {
        let random = &mut Rand64::new(seed.into());
        let model = model(random);
        let g = Rough::new(random, model.grid.axis_count(), 0.5);
        let walls = model.on_walls(&g);
        let exact = &walls - model.solver(&model.stiffness)(&(&model.stiffness * &walls));
        let energy = &model.stiffness + &model.mass;
        for (separation, tolerance) in [(1e-8, 1e-2), (0.1, 1e-4)] {
            let boundary =
                Separated::from_boundary(&model.grid, |x| Ok(g.at(x)), &within(separation))
                    .unwrap();
            let mut data = Data::default();
            data.boundary = Some(&boundary);
            let found = pgd::poisson(&model.grid, &data, &within(tolerance)).unwrap();
            let error =
                norm_in(&energy, &(values(found.field()) - &exact)) / norm_in(&energy, &exact);
            assert_tracks(found.error_estimate(), error, 0.1..10.0);
        }
    });
}

#[test]
fn of_heat_and_its_steps() {
    for_seeds(24, |seed| {
        let random = &mut Rand64::new(seed.into());
        let model = DenseModel::new(2, 12, [1.0, 1.5][below(random, 2)]);
        let theta = [1.0, 0.5, 0.7][below(random, 3)];
        let steps = [1, 2, 7, 8, 13, 20][below(random, 6)];
        let end = 10f64.powf(-3.0 + 2.7 * random.rand_float());
        let f = Rough::new(random, 2, 0.15);
        let given = sampled(&model.grid, &f, 1e-13);
        let mut data = Data::default();
        let mut start = Col::zeros(model.mass.nrows());
        let mut load = start.clone();
        if below(random, 3) == 0 {
            data.source = Some(&given);
            load = model.loads(&f);
        } else {
            data.sampled_initial = Some(&given);
            start = model.solver(&model.mass)(&model.loads(&f));
        }
        let mut grid = model.grid.clone();
        grid.add_uniform(1, steps, 0.0, end, Ends::Free).unwrap();
        let states = model.steps(&start, &load, theta, end, steps);
        let last = &states[steps];
        let relative =
            |other: &Col<f64>| norm_in(&model.mass, &(other - last)) / norm_in(&model.mass, last);
        // Implicit Euler with many steps, extrapolated, is exact for this purpose.
        let [fine, coarse] =
            [400, 200].map(|count| model.steps(&start, &load, 1.0, end, count).remove(count));
        let time_error = relative(&(2.0 * fine - coarse));
        let tolerance = 1e-3;
        let judge_steps = |solution: &pgd::Solution| {
            let estimate = solution.time_error().unwrap();
            let notices = model.notices();
            let has_notice = notices.contains("the time steps leave");
            assert!(has_notice || time_error < 10.0 * tolerance, "{time_error:e} in silence");
            assert!(!has_notice || time_error > 0.1 * tolerance, "{estimate:e} for {time_error:e}");
            if (10.0 * tolerance..0.3).contains(&time_error) {
                assert_tracks(estimate, time_error, 0.1..10.0);
            }
            notices
        };

        let found = pgd::heat_steps(&grid, 1.0, theta, &data, &within(tolerance)).unwrap();
        assert!(relative(&values(found.field())) <= 1.01 * found.error_estimate() + 1e-12);
        judge_steps(&found);

        let found = pgd::heat(&grid, 1.0, theta, &data, &within(tolerance)).unwrap();
        let all = full(found.field());
        let mut own: Vec<Col<f64>> =
            all.chunks(start.nrows()).map(|x| x.iter().copied().collect()).collect();
        own[0] = start;
        let over_time = |states: &[Col<f64>]| {
            let means = states.windows(2).map(|pair| (1.0 - theta) * &pair[0] + theta * &pair[1]);
            means.map(|mean| norm_in(&model.stiffness, &mean)).fold(0.0, f64::hypot)
        };
        let errors: Vec<_> = own.iter().zip(&states).map(|(a, b)| a - b).collect();
        assert!(over_time(&errors) / over_time(&states) <= 1.01 * found.error_estimate() + 1e-12);
        let notices = judge_steps(&found);
        assert!(
            relative(&own[steps]) < 10.0 * tolerance || notices.contains("the last time alone")
        );
    });
}
