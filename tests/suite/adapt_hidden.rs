//! Errors that a few steps in the next order do not show: thin parts, rough data, modes outside an
//! interval, and strong singularities.

use crate::adapt::{UNIT, drum, lowest, moved, nodes_where, values};
use crate::support::*;
use hierax::adapt::{AdaptOptions, Adapted, Poisson, Problem, Wanted};
use hierax::fem::{Boundary, Coefficient, Material, Mesh, Plane};
use hierax::{Arena, Context, Result};
use std::f64::consts::PI;

/// A strip of length one, with one layer of triangles and the group "wall" at x = 0.
fn strip(context: &Context, columns: usize, thickness: f64, order: usize) -> Mesh {
    let place = |column: usize| column as f64 / columns as f64;
    let points: Vec<f64> =
        (0..=columns).flat_map(|at| [place(at), 0.0, place(at), thickness]).collect();
    let cells: Vec<usize> =
        (0..columns).flat_map(|at| [0, 2, 3, 0, 3, 1].map(|own| 2 * at + own)).collect();
    let mesh = Mesh::new(context, 2, &points, 3, &cells).unwrap().with_order(order).unwrap();
    mesh.with_group("wall", &nodes_where(&mesh, |point| point[0] == 0.0)).unwrap()
}

/// The unit square with facets at the multiples of a quarter, and the group "wall" at x = 0.
fn quarters(context: &Context, order: usize) -> Mesh {
    let mesh = Mesh::square(context, 3).unwrap().with_order(order).unwrap();
    mesh.with_group("wall", &nodes_where(&mesh, |point| point[0] == 0.0)).unwrap()
}

const WALL: Boundary = Boundary::Groups(&["wall"]);

fn beam(supports: &'static [&'static str]) -> Problem<'static> {
    Problem::Solid {
        material: Material { poisson: &[0.0], ..UNIT },
        supports,
        plane: Plane::Stress,
    }
}

#[track_caller]
fn assert_met(found: &Adapted, error: f64, tolerance: f64) {
    assert!(found.is_within_tolerance() && error.abs() < tolerance, "{error:e} for {tolerance:e}");
}

#[test]
fn thin_beams_meet_the_tolerance() {
    // The roots of the second clamped mode and of the first free one, by Euler and Bernoulli.
    let cases: [(&[&str], usize, f64); 2] = [(&["wall"], 2, 4.694_091_1), (&[], 4, 4.730_040_7)];
    for (supports, count, root) in cases {
        for (columns, thickness, order, tolerance) in
            [(10, 0.002, 2, 2e-2), (5, 0.01, 2, 1e-2), (4, 0.02, 1, 0.3)]
        {
            let mesh = strip(&context(), columns, thickness, order);
            let found = lowest(&mesh, beam(supports), count, tolerance);
            let exact = root.powi(4) * thickness * thickness / 12.0;
            assert_met(&found, values(&found)[count - 1] / exact - 1.0, tolerance);
        }
    }
}

#[test]
fn a_thin_plate_gets_its_estimate() {
    let cube = Mesh::cube(&context(), 2).unwrap();
    let mesh = moved(&cube, |p| vec![p[0], p[1], 0.01 * p[2]]).with_order(2).unwrap();
    let found = lowest(
        &mesh,
        Problem::Solid { material: UNIT, supports: &[], plane: Plane::Stress },
        7,
        f64::INFINITY,
    );
    // Kirchhoff's free square plate.
    let exact = 13.468_f64.powi(2) * 1e-4 / 12.0 / 0.91;
    assert_close(found.mesh_errors()[6], values(&found)[6] - exact, 0.4);
}

#[test]
fn flat_cells_meet_no_tolerance_unchecked_when_memory_is_short() {
    let exact = 1.875_104_1_f64.powi(4) * 0.002 * 0.002 / 12.0;
    let mut results = 0;
    for kilobytes in (200..3000).step_by(400) {
        let context = Context::with_arena(Arena::with_limit(kilobytes << 10).unwrap()).unwrap();
        let mesh = strip(&context, 10, 0.002, 2);
        let options = AdaptOptions::to(1e-3);
        if let Ok(found) = Adapted::modes(&mesh, beam(&["wall"]), Wanted::Lowest(1), &options) {
            let is_right = values(&found)[0] < (1.0 + 1e-3) * exact;
            assert!(if found.is_within_tolerance() {
                is_right
            } else {
                all_notices(&context).contains("memory")
            });
            results += 1;
        }
    }
    assert!(results > 0);
}

fn step_at(place: f64) -> impl Fn([f64; 3]) -> Result<f64> {
    move |[x, _, _]| Ok(if x < place { 1.0 } else { 100.0 })
}

/// The lowest eigenvalue of a bar of two parts, with wave numbers of `k` and `ratio·k` and
/// impedances of 1 and 10.
fn two_parts(place: f64, ratio: f64) -> f64 {
    let mismatch = |k: f64| {
        let [near, far] = [k * place, ratio * k * (1.0 - place)];
        near.cos() * far.cos() - 10.0 * near.sin() * far.sin()
    };
    let root = (1..).map(|at| 1e-6 * f64::from(at)).find(|&k| mismatch(k) < 0.0).unwrap();
    root * root
}

#[test]
fn eigenvalues_follow_a_jump_inside_cells() {
    for (place, order, tolerance) in [(0.26, 2, 1e-2), (0.3, 1, 1e-2), (0.49, 2, 1e-2)] {
        let step = step_at(place);
        let [one, jump] = [Coefficient::One, Coefficient::Function(&step)];
        for (coefficient, density, ratio) in [(jump, one, 0.1), (one, jump, 10.0)] {
            let problem = Problem::Scalar { boundary: WALL, coefficient, density };
            let found = lowest(&quarters(&context(), order), problem, 1, tolerance);
            assert_met(&found, values(&found)[0] / two_parts(place, ratio) - 1.0, tolerance);
        }
    }
}

#[test]
fn a_field_follows_a_jump_or_names_it() {
    let context = context();
    let solve = |place: f64, tolerance: f64| {
        let step = step_at(place);
        let mut equation = Poisson::new(WALL, &|_| Ok(1.0));
        equation.coefficient = Coefficient::Function(&step);
        Adapted::poisson(&quarters(&context, 2), equation, &AdaptOptions::to(tolerance)).unwrap()
    };
    let end =
        |found: &Adapted| found.space().unwrap().evaluate(found.field(), &[1.0, 0.5]).unwrap();
    let exact = |place: f64| 0.5 - 0.495 * (1.0 - place) * (1.0 - place);
    assert_close(solve(0.26, f64::INFINITY).relative_error(), 0.17, 0.5);
    assert_close(end(&solve(0.26, 0.05)), exact(0.26), 0.05 * 0.05);
    // Along facets the jump costs nothing.
    assert_eq!(solve(0.25, 1e-6).refinements(), 0);
    assert_eq!(all_notices(&context), "");
    assert!(!solve(0.26, 1e-6).is_within_tolerance());
    assert!(all_notices(&context).contains("jumps inside cells"));
}

#[test]
fn a_source_that_jumps_beside_a_facet_is_followed() {
    let equation = Poisson::new(WALL, &|[x, _, _]| Ok(f64::from(x > 0.26)));
    let found =
        Adapted::poisson(&quarters(&context(), 2), equation, &AdaptOptions::to(2e-3)).unwrap();
    let end = found.space().unwrap().evaluate(found.field(), &[1.0, 0.5]).unwrap();
    assert_met(&found, end / (0.5 - 0.5 * 0.26 * 0.26) - 1.0, 2e-3);
}

fn harmonic(mesh: &Mesh, given: &dyn Fn([f64; 3]) -> Result<f64>, tolerance: f64) -> Adapted {
    let mut equation = Poisson::new(Boundary::Dirichlet, &|_| Ok(0.0));
    equation.boundary_values = Some(given);
    Adapted::poisson(mesh, equation, &AdaptOptions::to(tolerance)).unwrap()
}

#[test]
fn boundary_values_between_the_nodes_are_found() {
    let at = |found: &Adapted, point: &[f64]| {
        found.space().unwrap().evaluate(found.field(), point).unwrap()
    };
    let peak = |[x, y, _]: [f64; 3]| Ok(x + (-1e4 * ((x - 0.3).powi(2) + y * y)).exp());
    // Over a half plane, the peak gives e·erfc(1) at one width from the boundary.
    assert_close(at(&harmonic(&quarters(&context(), 2), &peak, 2e-2), &[0.3, 0.01]), 0.7276, 5e-3);

    let wave = |[x, y, _]: [f64; 3]| Ok(x + (16.0 * PI * x).sin() * (-16.0 * PI * y).exp());
    let found = harmonic(&Mesh::square(&context(), 1).unwrap(), &wave, 0.1);
    assert_close(at(&found, &[0.53, 0.01]), wave([0.53, 0.01, 0.0]).unwrap(), 0.02);

    let spot = |[x, y, z]: [f64; 3]| {
        Ok(x + (-2e3 * ((x - 0.3).powi(2) + (y - 0.6).powi(2) + z * z)).exp())
    };
    // A Gaussian of the width w has the energy w·(π/2)^(3/2) in a half space.
    let error = (2e3_f64.powf(-0.5) * (PI / 2.0).powf(1.5)).sqrt();
    assert_close(
        harmonic(&Mesh::cube(&context(), 1).unwrap(), &spot, f64::INFINITY).mesh_errors()[0],
        error,
        0.5,
    );
}

#[test]
fn a_constant_part_changes_no_estimate() {
    let context = context();
    let solve = |constant: f64, tolerance| {
        harmonic(&quarters(&context, 1), &|[x, y, _]| Ok(constant + x * x - y * y), tolerance)
    };
    for constant in [1e7, -1e10] {
        let [plain, lifted] = [0.0, constant].map(|own| solve(own, f64::INFINITY).relative_error());
        assert_close(lifted, plain, 1e-3);
    }
    assert!(!solve(1e12, 1e-3).is_within_tolerance() && all_notices(&context).contains("rounding"));
}

#[test]
fn an_interval_that_starts_empty_gains_its_modes() {
    let context = context();
    let between = |n: usize, low: f64, high: f64, tolerance: f64| {
        let mesh = Mesh::square(&context, n).unwrap();
        Adapted::modes(&mesh, drum(), Wanted::Between(low, high), &AdaptOptions::to(tolerance))
            .unwrap()
    };
    for tolerance in [1e-2, 0.05] {
        let found = between(15, 45.0, 50.0, tolerance);
        assert_eq!(values(&found).len(), 2);
        assert_met(&found, values(&found)[1] / (5.0 * PI * PI) - 1.0, tolerance);
    }
    for (low, high) in [(30.0, 40.0), (-2.0, 0.0), (1.0, 2.0)] {
        assert!(values(&between(31, low, high, f64::INFINITY)).is_empty());
    }
    assert_eq!(all_notices(&context), "");

    assert_eq!(values(&between(15, 0.0, 50.0, f64::INFINITY)).len(), 1);
    assert!(all_notices(&context).contains("may lack 2 or more"));
    assert!(between(3, 19.0, 20.0, f64::INFINITY).relative_error() > 0.1);
    assert!(all_notices(&context).contains("may lack 1 or more"));
}

#[test]
fn kelloggs_checkerboard_meets_a_loose_tolerance() {
    const CONTRAST: f64 = 161.447_638_797_588_1;
    const NORM: f64 = 0.565_011_543_757;
    let sigma = -14.922_565_104_551_52;
    let exact = |[x, y, _]: [f64; 3]| {
        let angle = y.atan2(x).rem_euclid(2.0 * PI);
        let (height, phase) = [
            (PI / 2.0 - sigma, PI / 4.0),
            (PI / 4.0, PI - sigma),
            (sigma, 1.25 * PI),
            (PI / 4.0, 1.5 * PI + sigma),
        ][((2.0 * angle / PI) as usize).min(3)];
        Ok(x.hypot(y).powf(0.1) * (0.1 * height).cos() * (0.1 * (angle - phase)).cos())
    };
    let mut equation = Poisson::new(Boundary::Dirichlet, &|_| Ok(0.0));
    equation.coefficient =
        Coefficient::Function(&|[x, y, _]| Ok(if x * y > 0.0 { CONTRAST } else { 1.0 }));
    equation.boundary_values = Some(&exact);
    let mesh =
        moved(&Mesh::square(&context(), 3).unwrap(), |p| vec![2.0 * p[0] - 1.0, 2.0 * p[1] - 1.0]);
    for (order, tolerance) in [(1, 0.5), (2, 0.8), (2, 0.4)] {
        let options = AdaptOptions::to(tolerance);
        let found = Adapted::poisson(&mesh.with_order(order).unwrap(), equation, &options).unwrap();
        let stiffness = equation.coefficient.stiffness(found.space().unwrap()).unwrap();
        let energy = dot(found.field(), &times(&stiffness, found.field()));
        assert_met(&found, (energy / (NORM * NORM) - 1.0).abs().sqrt(), tolerance);
    }
}

#[test]
fn a_coarse_disc_of_nanometres_gets_notices_that_can_be_read() {
    for sides in [6, 7] {
        let context = context();
        let angle = |at: usize| 2.0 * PI * at as f64 / sides as f64;
        let rim = (0..sides).flat_map(|at| [1e-9 * angle(at).cos(), 1e-9 * angle(at).sin()]);
        let points: Vec<f64> = rim.chain([0.0, 0.0]).collect();
        let cells: Vec<usize> = (0..sides).flat_map(|at| [at, (at + 1) % sides, sides]).collect();
        let mesh = Mesh::new(&context, 2, &points, 3, &cells).unwrap().with_order(2).unwrap();
        lowest(&mesh, drum(), 1, 1e-4);
        assert!(all_notices(&context).contains("curved shape"));
        lowest(&mesh, drum(), 6, f64::INFINITY);
        assert!(all_notices(&context).contains("as at [1e-9, 0.0]"));
    }
}
