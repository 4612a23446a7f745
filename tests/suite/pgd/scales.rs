//! Units, thin axes, narrow features and large constants, none of which may change a result.

use super::*;
use crate::support::*;
use hierax::ErrorKind::InvalidInput;
use hierax::pgd::{self, Form, Operator};

#[test]
fn units_of_length_and_of_the_coefficient_change_nothing() {
    let solve = |length: f64, coefficient: f64, options: &Options| {
        let mut grid = Grid::new(&context()).unwrap();
        grid.add_uniform(3, 12, 0.0, length, Ends::Fixed).unwrap();
        let f = source(&product(&grid, |x| (x / length).powi(2)));
        let stiffness = grid.matrix(0, Form::Stiffness).unwrap();
        let mut operator = Operator::new(&grid).unwrap();
        (0..3).for_each(|axis| operator.add_term(coefficient, &[(axis, &stiffness)]).unwrap());
        let found = match coefficient {
            1.0 => pgd::poisson(&grid, &driven_by(&f), options).unwrap(),
            _ => operator.solve(&driven_by(&f), options).unwrap(),
        };
        assert!(found.converged(), "{length:e}, {coefficient:e}");
        let value = found.field().evaluate(&[0.5 * length; 3]).unwrap();
        [
            (value * coefficient / length / length).to_f64(),
            found.field().grid_error().unwrap().unwrap(),
        ]
    };
    let exact = solve(1.0, 1.0, &within(1e-9));
    for options in [within(1e-6), enriching(1e-6)] {
        for (length, coefficient) in
            [(1e90, 1.0), (1e-90, 1.0), (1e-40, 1.0), (1.0, 1e-200), (1.0, 1e70), (1e80, 1e-250)]
        {
            let found = solve(length, coefficient, &options);
            assert_close(found[0], exact[0], 1e-5);
            assert_close(found[1], exact[1], 1e-4);
        }
    }
}

#[test]
fn a_thin_axis_without_flux_keeps_the_bound() {
    // −Δu = 1 has u = x(1 − x)/2 at the nodes, whatever the other axes are.
    for (thickness, tolerance) in [(1e-4, 1e-8), (3e-6, 1e-3), (3e-6, 1e-6), (1e-8, 1e-3)] {
        let mut grid = unit_cube(1, 100);
        grid.add_uniform(1, 100, 0.0, thickness, Ends::Free).unwrap();
        grid.add_uniform(1, 100, 0.0, 1.0, Ends::Free).unwrap();
        let f = source(&product(&grid, |_| 1.0));
        let found = pgd::poisson(&grid, &driven_by(&f), &within(tolerance)).unwrap();
        let error = (8.0 * at(found.field(), &[0.5, 0.5 * thickness, 0.5]) - 1.0).abs();
        let estimate = found.error_estimate();
        assert!(found.converged() && error <= estimate, "{thickness}: {estimate:e} for {error:e}");
    }
}

#[test]
fn a_small_mesh_without_flux_keeps_the_bound() {
    use hierax::fem::{Boundary, Mesh, Space};
    for size in [1e-3, 1e-5, 1e-6] {
        let context = context();
        let corners = [0.0, 0.0, 1.0, 0.1, 0.9, 1.0, 0.1, 0.7, 0.43, 0.51].map(|x| x * size);
        let mesh = Mesh::new(&context, 2, &corners, 3, &[0, 1, 4, 1, 2, 4, 2, 3, 4, 3, 0, 4]);
        let mut grid = Grid::new(&context).unwrap();
        grid.add_uniform(1, 10, 0.0, 1.0, Ends::Fixed).unwrap();
        grid.add_mesh(&Space::new(&mesh.unwrap(), Boundary::Natural).unwrap()).unwrap();
        let f = source(&product(&grid, |_| 1.0));
        let found = pgd::poisson(&grid, &driven_by(&f), &within(1e-8)).unwrap();
        let error = (8.0 * at(found.field(), &[0.5, 0.5 * size, 0.5 * size]) - 1.0).abs();
        assert!(error <= found.error_estimate(), "{:e} for {error:e}", found.error_estimate());
    }
}

#[test]
fn coefficients_and_factors_are_integrated_inside_cells() {
    let context = context();
    let mut grid = Grid::new(&context).unwrap();
    grid.add_uniform(1, 10, 0.0, 1.0, Ends::Fixed).unwrap();
    let check = |grid: &Grid, lower: f64, upper: f64| {
        let width = upper - lower;
        let bar = |x: f64| f64::from(lower < x && x < upper) / width;
        let entries = |form| dense(&grid.weighted_matrix(0, form, |x| Ok(bar(x))).unwrap());
        let [from, to] = [lower, upper].map(|x| 10.0 * x - 3.0);
        assert_close(entries(Form::Stiffness)[(3, 4)], -100.0, 1e-6);
        assert_close(entries(Form::Convection)[(4, 4)], 5.0 * (from + to), 1e-6);
        assert_close(entries(Form::Mass)[(4, 4)], (from * from + from * to + to * to) / 3.0, 1e-6);
        assert_close(product(grid, bar).integral().unwrap().to_f64(), 1.0, 1e-6);
    };
    check(&grid, 0.302, 0.304);
    grid.set_breakpoints(0, &[0.330_000_01, 0.33, 7.0, 0.3]).unwrap();
    check(&grid, 0.33, 0.330_000_01);
    assert_eq!(all_notices(&context), "");
    grid.weighted_matrix(0, Form::Mass, |x| Ok(x.powf(-0.9))).unwrap();
    assert!(all_notices(&context).contains("too singular"));

    assert_refused(grid.set_breakpoints(0, &[f64::NAN]), InvalidInput, "points");
    assert_refused(grid.set_breakpoints(1, &[]), InvalidInput, "no axis");
    grid.add_indices(1, 2).unwrap();
    assert_refused(grid.set_breakpoints(1, &[]), InvalidInput, "no interval");
}

#[test]
fn a_constant_in_the_boundary_data_hides_nothing() {
    let context = context();
    let mut grid = Grid::new(&context).unwrap();
    grid.add_uniform(3, 8, 0.0, 1.0, Ends::Fixed).unwrap();
    let shape = Separated::from_boundary(&grid, |x| Ok((x[0] * x[1] + x[2]).exp()), &within(1e-9));
    let solve = |offset: f64, options: &Options| {
        let one = Separated::from_factors(&grid, 1, &[1.0; 27]).unwrap();
        let boundary = shape.as_ref().unwrap().add(offset, &one).unwrap();
        let mut data = Data::default();
        data.boundary = Some(&boundary);
        let found = pgd::poisson(&grid, &data, options).unwrap();
        assert!(found.converged() && found.tolerance() == options.tolerance);
        at(found.field(), &[0.5; 3]) - offset
    };
    let exact = solve(0.0, &within(1e-6));
    for offset in [300.0, -1e7] {
        assert_close(solve(offset, &within(1e-3)), exact, 2e-3);
    }
    assert_eq!(all_notices(&context), "");
    let mut short = within(1e-3);
    short.max_terms = 1;
    solve(1e5, &short);
    assert!(all_notices(&context).contains("nearly constant"));
}
