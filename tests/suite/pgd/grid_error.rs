//! The estimate of the grid's error against known solutions.

use super::*;
use crate::support::*;
use hierax::pgd::{Form, Operator, poisson};

/// Simpson's rule on the unit interval.
fn integral(f: impl Fn(f64) -> f64) -> f64 {
    let cell = |at: i32| [0.0, 0.5, 0.5, 0.5, 0.5, 1.0].map(|x| f((f64::from(at) + x) / 2000.0));
    (0..2000).flat_map(cell).sum::<f64>() / 12_000.0
}

#[test]
fn it_is_within_a_factor_of_two_on_coarse_and_graded_grids() {
    // u = ∏g, for a g that is smooth, oscillates, or has a layer. Each comes with g″.
    let shapes: [fn(f64) -> [f64; 2]; 3] = [
        |x| [x * (1.0 - x), -2.0],
        |x| {
            [1.0, -9.0 * std::f64::consts::PI.powi(2)]
                .map(|c| c * (3.0 * std::f64::consts::PI * x).sin())
        },
        |x| [x - x.powi(20), -380.0 * x.powi(18)],
    ];
    for g in shapes {
        for (axes, cells, grading) in [(1, 10, 1.0), (2, 50, 1.0), (3, 16, 0.7), (8, 20, 1.0)] {
            let nodes: Vec<_> =
                (0..=cells).map(|i| (f64::from(i) / f64::from(cells)).powf(grading)).collect();
            let mut grid = Grid::new(&context()).unwrap();
            grid.add_interval(axes, &nodes, Ends::Fixed).unwrap();
            let factor =
                |term, axis, x: &[f64]| Ok(if term == axis { -g(x[0])[1] } else { g(x[0])[0] });
            let f = source(&Separated::project(&grid, axes, factor).unwrap());
            let found = poisson(&grid, &driven_by(&f), &within(1e-3)).unwrap();
            let mass = integral(|x| g(x)[0].powi(2)).powi(axes as i32 - 1);
            let energy = axes as f64 * mass * integral(|x| -g(x)[0] * g(x)[1]);
            let error = (1.0 - f.dot(found.field()).unwrap().to_f64() / energy).sqrt();
            let estimate = found.field().grid_error().unwrap().unwrap();
            println!("{axes} axes of {cells} cells: {estimate:.3e} for {error:.3e}");
            assert!((0.5..2.0).contains(&(estimate / error)));
        }
    }
}

#[test]
fn it_includes_the_interpolation_of_a_parameter() {
    // −a·u″ = 1 has u = x(1 − x)/2a, on cells so fine that only the error of 1/a counts.
    let mut grid = unit_cube(1, 2000);
    grid.add_parameter(1, &[1.0, 1.25, 1.5, 1.75, 2.0]).unwrap();
    let stiffness = grid.matrix(0, Form::Stiffness).unwrap();
    let weighted = grid.weighted_matrix(1, Form::Mass, Ok).unwrap();
    let mut operator = Operator::new(&grid).unwrap();
    operator.add_term(1.0, &[(0, &stiffness), (1, &weighted)]).unwrap();
    let found = operator.solve(&driven_by(&source(&product(&grid, |_| 1.0))), &within(1e-6));
    let u = found.unwrap().field().clone();
    let missed = integral(|s| (8.0 * at(&u, &[0.5, 1.0 + s]) - 1.0 / (1.0 + s)).powi(2));
    assert_close(u.grid_error().unwrap().unwrap(), (missed / 0.5).sqrt(), 0.3);
}

#[test]
fn flat_functions_have_none_and_single_cells_give_no_estimate() {
    for constant in [0.0, 3.0] {
        assert!(product(&unit_cube(3, 7), |_| constant).grid_error().unwrap().unwrap() < 1e-5);
    }
    assert_eq!(product(&unit_cube(2, 1), |x| x).grid_error().unwrap(), None);
}

#[test]
fn it_holds_for_layers_on_many_axes() {
    // The energy on a far finer grid, which is graded at the walls, stands for the true one.
    let shapes: [fn(f64) -> f64; 3] = [|x| (40.0 * x).sin(), |x| x * x, |_| 1.0];
    for (shape, axes) in [(0, 30), (0, 300), (1, 20), (1, 400), (2, 100)] {
        let solve = |cells: u32, place: fn(f64) -> f64| {
            let nodes: Vec<_> =
                (0..=cells).map(|i| place(f64::from(i) / f64::from(cells))).collect();
            let mut grid = Grid::new(&context()).unwrap();
            grid.add_interval(axes, &nodes, Ends::Fixed).unwrap();
            let f = source(&product(&grid, shapes[shape]));
            let u = poisson(&grid, &driven_by(&f), &within(1e-2)).unwrap().field().clone();
            (f.dot(&u).unwrap(), u)
        };
        let (exact, _) = solve(300, |s| s * s * (3.0 - 2.0 * s));
        let (energy, u) = solve(60, |s| s);
        let error = (1.0 - (energy / exact).to_f64()).sqrt();
        let estimate = u.grid_error().unwrap().unwrap();
        println!("shape {shape} on {axes} axes: {estimate:.3e} for {error:.3e}");
        assert!((0.5..2.0).contains(&(estimate / error)));
    }
}

#[test]
fn a_slice_has_the_error_of_its_own_parameter() {
    let context = context();
    let mut grid = Grid::new(&context).unwrap();
    grid.add_uniform(1, 4, 0.0, 1.0, Ends::Free).unwrap();
    grid.add_parameter(1, &[1.0, 2.0, 2.2, 2.4, 2.6]).unwrap();
    let u = Separated::project(&grid, 1, |_, axis, x| Ok([x[0], 1.0 / x[0]][axis])).unwrap();
    let errors = |value: f64| {
        let slice = u.slice(&[0], &[0.0, value]).unwrap();
        [slice.grid_error().unwrap().unwrap(), at(&slice, &[1.0]) * value - 1.0]
    };
    assert!(errors(2.2)[0] < 1e-9);
    assert_close(errors(2.45)[0], errors(2.45)[1], 0.3);
    assert_eq!(all_notices(&context), "");
    assert_close(errors(1.5)[0], errors(1.5)[1], 0.5);
    assert!(all_notices(&context).contains("between the values of a parameter"));
}
