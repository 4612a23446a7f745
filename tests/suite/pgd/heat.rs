use super::*;
use crate::support::*;
use hierax::ErrorKind::InvalidInput;
use hierax::Result;
use hierax::pgd::{Solution, heat, heat_steps};
use std::f64::consts::PI;

type Method = fn(&Grid, f64, f64, &Data, &Options) -> Result<Solution>;

fn with_time(space: &Grid, steps: usize, end: f64) -> Grid {
    let mut grid = space.clone();
    grid.add_uniform(1, steps, 0.0, end, Ends::Free).unwrap();
    grid
}

/// The state at the end, whichever method found it.
fn last_state(solution: &Solution, axes: usize, end: f64) -> Separated {
    assert!(solution.converged(), "{:?}", solution.history());
    let point = vec![end; solution.field().grid().axis_count()];
    solution.field().slice(&(0..axes).collect::<Vec<_>>(), &point).unwrap()
}

fn from(initial: &Separated) -> Data<'_> {
    let mut data = Data::default();
    data.initial = Some(initial);
    data
}

#[test]
fn the_orders_in_time_are_one_and_two() {
    // Two sine modes, whose decay on the grid is known exactly.
    let (cells, diffusion) = (16, 0.5);
    let eigenvalue = |k: usize| {
        let cosine = (k as f64 * PI / cells as f64).cos();
        6.0 * (cells * cells) as f64 * (1.0 - cosine) / (2.0 + cosine)
    };
    for axes in [2, 3, 10] {
        let (space, end) = (unit_cube(axes, cells), 0.1 / axes as f64);
        let mode = |k: usize| {
            let values: Vec<f64> =
                (0..=cells).map(|i| ((k * i) as f64 * PI / cells as f64).sin()).collect();
            Separated::from_factors(&space, 1, &values.repeat(axes)).unwrap()
        };
        let state = |t: f64| {
            let decay = |k| (-diffusion * axes as f64 * eigenvalue(k) * t).exp();
            mode(1).scale(decay(1)).unwrap().add(decay(2), &mode(2)).unwrap()
        };
        for method in [heat as Method, heat_steps] {
            for (theta, order) in [(1.0, 1.0), (0.5, 2.0)] {
                let error = |steps| {
                    let grid = with_time(&space, steps, end);
                    let solution =
                        method(&grid, diffusion, theta, &from(&state(0.0)), &within(1e-7)).unwrap();
                    relative_distance(&last_state(&solution, axes, end), &state(end))
                };
                assert_close((error(16) / error(32)).log2(), order, 0.03);
            }
        }
    }
}

#[test]
fn source_and_moving_boundary_converge_with_order_two() {
    // u = cos(3t)·∏exp(x/2)
    for axes in [2, 3, 10] {
        for method in [heat as Method, heat_steps] {
            let error = |cells| {
                let space = unit_cube(axes, cells);
                let (grid, shape) = (with_time(&space, cells, 0.25), |x: f64| (0.5 * x).exp());
                let in_time = |amplitude: &dyn Fn(f64) -> f64| {
                    Separated::project(&grid, 1, |_, axis, x| {
                        Ok(if axis < axes { shape(x[0]) } else { amplitude(x[0]) })
                    })
                    .unwrap()
                };
                let f = source(&in_time(&|t| {
                    -3.0 * (3.0 * t).sin() - 0.25 * axes as f64 * (3.0 * t).cos()
                }));
                let (boundary, initial) = (in_time(&|t| (3.0 * t).cos()), product(&space, shape));
                let mut data = from(&initial);
                (data.source, data.boundary) = (Some(&f), Some(&boundary));
                let solution = method(&grid, 1.0, 0.5, &data, &within(1e-4)).unwrap();
                relative_distance(
                    &last_state(&solution, axes, 0.25),
                    &initial.scale(0.75_f64.cos()).unwrap(),
                )
            };
            let (coarse, fine) = (error(4), error(8));

            assert!(fine < 2e-3 && (3.3..4.7).contains(&(coarse / fine)));
        }
    }
}

#[test]
fn both_methods_solve_the_same_equations_and_estimate_honestly() {
    for (axes, theta) in [(2, 0.5), (3, 1.0), (10, 1.0)] {
        let (space, end) = (unit_cube(axes, 12), 0.2 / axes as f64);
        let mut grid = space.clone();
        grid.add_interval(
            1,
            &(0..=8).map(|i| end * f64::from(i * i) / 64.0).collect::<Vec<_>>(),
            Ends::Free,
        )
        .unwrap();
        let (initial, f) =
            (product(&space, |x| 4.0 * x * (1.0 - x)), source(&product(&space, |x| 2.0 * x * x)));
        let one = product(&space, |_| 1.0);
        let mut data = from(&initial);
        data.source = Some(&f);
        let run = |method: Method, data: &Data, tolerance| {
            method(&grid, 1.0, theta, data, &within(tolerance)).unwrap()
        };
        let exact = last_state(&run(heat_steps, &data, 1e-3 / axes as f64), axes, end);
        let rough = run(heat_steps, &data, 3e-2);
        assert!(
            relative_distance(&last_state(&rough, axes, end), &exact) <= rough.error_estimate()
        );
        assert_eq!(rough.history().len(), 8);
        let at_once = run(heat, &data, 3e-3);

        assert!(relative_distance(&last_state(&at_once, axes, end), &exact) <= 1e-2);

        data.output = Some(&one);
        let solution = run(heat, &data, 2e-2);
        let error = (exact.integral().unwrap()
            / last_state(&solution, axes, end).integral().unwrap())
        .to_f64()
            - 1.0;
        let estimate = solution.history().last().unwrap().output_error.unwrap();
        assert!((0.5..2.0).contains(&(estimate / error)), "{estimate:e} for {error:e}");
    }
}

#[test]
fn steps_shed_the_terms_that_have_decayed() {
    let space = unit_cube(3, 16);
    let initial =
        Separated::project(&space, 4, |term, _, x| Ok(((term + 1) as f64 * PI * x[0]).sin()))
            .unwrap();
    let solution =
        heat_steps(&with_time(&space, 40, 0.4), 1.0, 1.0, &from(&initial), &within(1e-3)).unwrap();
    assert!(solution.converged() && solution.history()[0].terms >= 4);
    assert_eq!(solution.field().term_count(), 1);
}

#[test]
fn space_may_be_a_mesh() {
    // u = exp(−t)·sin(x + 2y), from a black-box source, and with data on the boundary.
    let error = |method: Method, n: usize| {
        let mut space = Grid::new(&context()).unwrap();
        space.add_mesh(&square(&context(), n - 1).unwrap()).unwrap();
        let grid = with_time(&space, n, 1.0);
        let factor = |_, axis, x: &[f64]| {
            Ok(if axis == 0 { (x[0] + 2.0 * x[1]).sin() } else { (-x[0]).exp() })
        };
        let [initial, boundary] =
            [&space, &grid].map(|grid| Separated::project(grid, 1, factor).unwrap());
        let f = |x: &[f64]| Ok(4.0 * (-x[2]).exp() * (x[0] + 2.0 * x[1]).sin());
        let f = Source::from_function(&grid, f, &Default::default()).unwrap();
        let mut data = from(&initial);
        (data.source, data.boundary) = (Some(&f), Some(&boundary));
        let solution = method(&grid, 1.0, 0.5, &data, &within(1e-7)).unwrap();
        assert!(solution.converged());
        let point = &[0.5, 0.25, 1.0][..1 + solution.field().grid().axis_count()];
        (at(solution.field(), point) - 1f64.sin() / 1f64.exp()).abs()
    };
    for method in [heat as Method, heat_steps] {
        let (coarse, fine) = (error(method, 12), error(method, 24));
        // At least order two; the error at a single point may fall faster.
        assert!(fine < 3e-5 && coarse / fine > 3.8, "{coarse} {fine}");
    }
}

#[test]
fn insulated_walls_keep_the_heat() {
    let mut space = Grid::new(&context()).unwrap();
    space.add_uniform(3, 8, 0.0, 1.0, Ends::Free).unwrap();
    let (initial, grid) = (product(&space, |x| 2.0 * x), with_time(&space, 10, 0.005));
    for (method, theta) in [(heat as Method, 1.0), (heat_steps, 0.0)] {
        let solution = method(&grid, 1.0, theta, &from(&initial), &within(1e-4)).unwrap();
        assert_close(last_state(&solution, 3, 0.005).integral().unwrap().to_f64(), 1.0, 2e-4);
    }
}

#[test]
fn no_data_gives_no_terms_and_bad_data_is_refused() {
    let (space, options) = (unit_cube(2, 8), within(1e-3));
    let grid = with_time(&space, 4, 1.0);
    let everywhere = product(&grid, |x| x);
    for method in [heat as Method, heat_steps] {
        let solution = method(&grid, 1.0, 1.0, &Data::default(), &options).unwrap();
        assert_eq!((solution.field().term_count(), solution.error_estimate()), (0, 0.0));
        assert_refused(
            method(&grid, 1.0, 1.0, &from(&everywhere), &options),
            InvalidInput,
            "initial state has 3 axes",
        );
        assert_refused(
            method(&grid, 0.0, 1.0, &Data::default(), &options),
            InvalidInput,
            "diffusion",
        );
        assert_refused(method(&grid, 1.0, 1.5, &Data::default(), &options), InvalidInput, "theta");
        assert_refused(
            method(&unit_cube(1, 4), 1.0, 1.0, &Data::default(), &options),
            InvalidInput,
            "for time",
        );
    }
    assert_refused(
        heat_steps(&grid, 1.0, 0.2, &Data::default(), &options),
        InvalidInput,
        "unstable",
    );
}
