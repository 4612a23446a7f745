//! Estimates of the mesh's error against true errors, and the meshes that refinement makes.

use crate::support::*;
use hierax::adapt::{AdaptOptions, Adapted, Poisson, Problem, Wanted};
use hierax::fem::{Boundary, Coefficient, Material, Mesh, Plane, Solid, Space};
use hierax::{Arena, Context, ErrorKind, Result};
use std::collections::HashMap;
use std::f64::consts::PI;

const L_SHAPE: f64 = 9.639_723_844_021_9;
pub const UNIT: Material = Material { young: &[1.0], poisson: &[0.3], density: &[1.0] };

pub fn drum() -> Problem<'static> {
    Problem::laplace(Boundary::Dirichlet)
}

/// Six triangles, without an inner node.
fn l_shape(context: &Context, order: usize) -> Result<Mesh> {
    let points = [0., 0., 1., 0., 1., 1., 0., 1., -1., 1., -1., 0., -1., -1., 0., -1.];
    let cells: Vec<usize> = (1..7).flat_map(|node| [0, node, node + 1]).collect();
    Mesh::new(context, 2, &points, 3, &cells)?.with_order(order)
}

/// The same cells at other places.
pub fn moved(mesh: &Mesh, place: impl Fn(&[f64]) -> Vec<f64>) -> Mesh {
    let points: Vec<f64> = mesh.nodes().flat_map(place).collect();
    let cells: Vec<usize> = mesh.cells().flatten().collect();
    Mesh::new(&context(), mesh.dim(), &points, cells.len() / mesh.cell_count(), &cells).unwrap()
}

/// The unit square or cube with its inner nodes shaken.
fn shaken(dim: usize, n: usize) -> Mesh {
    let mesh = if dim == 2 { Mesh::square(&context(), n) } else { Mesh::cube(&context(), n) };
    moved(&mesh.unwrap(), |point| {
        let phase = 977.0 * dot(point, &[1.0, 2.3, 3.7][..dim]);
        let shift = |x: f64, axis: f64| {
            0.2 / (n + 1) as f64 * (phase * axis).sin() * f64::from(x > 0.0 && x < 1.0)
        };
        (1..).zip(point).map(|(axis, &x)| x + shift(x, axis.into())).collect()
    })
}

pub fn nodes_where(mesh: &Mesh, holds: impl Fn(&[f64]) -> bool) -> Vec<usize> {
    mesh.nodes().enumerate().filter(|(_, point)| holds(point)).map(|(node, _)| node).collect()
}

pub fn lowest(mesh: &Mesh, problem: Problem, count: usize, tolerance: f64) -> Adapted {
    Adapted::modes(mesh, problem, Wanted::Lowest(count), &AdaptOptions::to(tolerance)).unwrap()
}

pub fn values(found: &Adapted) -> &[f64] {
    found.eigenpairs().unwrap().values()
}

#[track_caller]
fn assert_effective(found: &Adapted, exact: &[f64]) {
    for ((value, estimate), exact) in values(found).iter().zip(found.mesh_errors()).zip(exact) {
        let ratio = estimate / (value - exact);
        assert!(
            (0.6..1.7).contains(&ratio) || (*exact == 0.0 && *estimate == 0.0),
            "{value} for {exact}: {ratio}"
        );
    }
}

/// Each eigenvalue of the unit square or cube has whole numbers from `first` in it.
fn box_spectrum(dim: u32, first: usize) -> Vec<f64> {
    let square = |code: usize| {
        (0..dim).map(|axis| (first + code / 6_usize.pow(axis) % 6).pow(2)).sum::<usize>()
    };
    let mut all: Vec<f64> =
        (0..6_usize.pow(dim)).map(|code| PI * PI * square(code) as f64).collect();
    all.sort_by(f64::total_cmp);
    all
}

#[test]
fn estimates_are_near_the_errors_in_any_units() {
    for (dim, order, n) in [(2, 1, 15), (2, 2, 7), (3, 1, 9), (3, 2, 4)] {
        for (boundary, first, scale) in
            [(Boundary::Dirichlet, 1, 1e-6), (Boundary::Natural, 0, 1e5)]
        {
            let mesh = moved(&shaken(dim, n), |point| point.iter().map(|x| scale * x).collect());
            let found = lowest(
                &mesh.with_order(order).unwrap(),
                Problem::laplace(boundary),
                4,
                f64::INFINITY,
            );
            let exact: Vec<f64> =
                box_spectrum(dim as u32, first).iter().map(|own| own / scale / scale).collect();
            assert_effective(&found, &exact);
            assert_eq!(found.mesh().cell_count(), mesh.cell_count());
            assert_close(found.indicator().iter().sum(), found.relative_error(), 1e-10);
        }
    }
}

#[test]
fn the_l_shape_converges_at_the_optimal_rate() {
    for (order, tolerances) in [(1, [1e-2, 3e-4]), (2, [1e-4, 1e-7])] {
        let constants = tolerances.map(|tolerance| {
            let found = lowest(&l_shape(&context(), order).unwrap(), drum(), 1, tolerance);
            let error = values(&found)[0] / L_SHAPE - 1.0;
            assert!(found.is_within_tolerance() && error < tolerance, "{error}");
            assert_effective(&found, &[L_SHAPE]);
            error * (found.space().unwrap().size() as f64).powi(order as i32)
        });
        assert!(constants[1] < 2.0 * constants[0], "{constants:?}");
    }
}

/// The measure of the facets that have one cell, and the least volume over the longest edge's power.
fn outline_and_shape(mesh: &Mesh) -> [f64; 2] {
    let dim = mesh.dim();
    let points: Vec<&[f64]> = mesh.nodes().collect();
    let measure = |nodes: &[usize]| {
        let arm = |at: usize, axis: usize| points[nodes[at + 1]][axis] - points[nodes[0]][axis];
        let count = nodes.len() - 1;
        let gram = |i: usize, j: usize| match i.max(j) < count {
            true => (0..dim).map(|axis| arm(i, axis) * arm(j, axis)).sum(),
            false => f64::from(i == j),
        };
        let minor = |i: usize, j: usize| gram(1, i % 3) * gram(2, j % 3);
        let determinant: f64 =
            (0..3).map(|i| gram(0, i) * (minor(i + 1, i + 2) - minor(i + 2, i + 1))).sum();
        determinant.sqrt() / (1..=count).product::<usize>() as f64
    };
    let mut facets = HashMap::<Vec<usize>, usize>::new();
    let mut shape = f64::INFINITY;
    for cell in mesh.cells() {
        let mut corners: Vec<usize> = cell.take(dim + 1).collect();
        corners.sort_unstable();
        let edges = corners.iter().flat_map(|&a| corners.iter().map(move |&b| [a, b]));
        let longest = edges.filter(|[a, b]| a < b).map(|edge| measure(&edge)).fold(0.0, f64::max);
        shape = shape.min(measure(&corners) / longest.powi(dim as i32));
        for left_out in 0..=dim {
            *facets
                .entry([&corners[..left_out], &corners[left_out + 1..]].concat())
                .or_default() += 1;
        }
    }
    [facets.iter().filter(|(_, cells)| **cells == 1).map(|(facet, _)| measure(facet)).sum(), shape]
}

#[test]
fn bisection_conforms_and_keeps_shapes() {
    for (dim, tolerance) in [(2, 0.05), (3, 0.25)] {
        let mesh = shaken(dim, 2);
        let peak = |[x, y, z]: [f64; 3]| {
            Ok(((x - 0.41).powi(2) + (y - 0.37).powi(2) + z * z + 0.01).powi(-2))
        };
        let equation = Poisson::new(Boundary::Dirichlet, &peak);
        let found = Adapted::poisson(&mesh, equation, &AdaptOptions::to(tolerance)).unwrap();
        let [outline, shape] = outline_and_shape(found.mesh());
        assert!(found.mesh().cell_count() > 10 * mesh.cell_count());
        assert_close(outline, 2.0 * dim as f64, 1e-10);
        assert!(shape > outline_and_shape(&mesh)[1] / 5.0, "{shape}");
        assert!(mesh.nodes().zip(found.mesh().nodes()).all(|(old, new)| old == new));
    }
}

#[test]
fn fixed_nodes_hold_their_side_and_no_more() {
    for (dim, order, tolerance) in [(2, 1, 1e-3), (3, 1, 1e-2), (3, 2, 1e-5)] {
        let mesh = shaken(dim, 1).with_order(order).unwrap();
        let fixed = nodes_where(&mesh, |point| point[0] == 0.0);
        let found = lowest(&mesh, Problem::laplace(Boundary::Nodes(&fixed)), 1, tolerance);
        assert_effective(&found, &[PI * PI / 4.0]);
        let unknowns = found.space().unwrap().unknowns();
        assert!(
            found
                .mesh()
                .nodes()
                .zip(unknowns)
                .all(|(point, own)| own.is_none() == (point[0] == 0.0))
        );
    }
}

#[test]
fn curved_cells_keep_their_area() {
    let straight = Mesh::square(&context(), 1).unwrap().with_order(2).unwrap();
    let mesh = moved(&straight, |p| vec![p[0], p[1] * (1.0 + p[0] * (1.0 - p[0]))]);
    let found = lowest(
        &mesh,
        Problem::Solid { material: UNIT, supports: &[], plane: Plane::Stress },
        5,
        1e-4,
    );
    assert!(found.refinements() > 0 && found.mesh_errors()[..3] == [0.0; 3]);
    assert_close(found.solid().unwrap().total_mass(), 7.0 / 6.0, 1e-12);
}

#[test]
fn a_periodic_mesh_stays_periodic() {
    // The cube has a period along x and y, and is held at the bottom and the top.
    let cube = hierax::io::parse_mesh(&context(), "a", include_bytes!("../data/periodic_cube.msh"));
    let cube = cube.unwrap().periodic().unwrap();
    for (order, tolerance) in [(1, 0.05), (2, 3e-3)] {
        let found = lowest(&cube.with_order(order).unwrap(), drum(), 2, tolerance);
        assert_effective(&found, &[PI * PI, 4.0 * PI * PI]);
        assert!(found.refinements() > 0 && found.is_within_tolerance());
        let space = found.space().unwrap();
        let mut field = vec![0.0; space.size()];
        space
            .interpolate(|[x, y, z]| Ok((50.0 * (x + 2.0 * y + 3.0 * z)).sin()), &mut field)
            .unwrap();
        for (s, z) in [(0.13, 0.71), (0.58, 0.29), (0.91, 0.47)] {
            let at = |x, y| space.evaluate(&field, &[x, y, z]).unwrap();
            assert!((at(0.0, s) - at(1.0, s)).abs() + (at(s, 0.0) - at(s, 1.0)).abs() < 1e-9);
        }
    }
}

#[test]
fn a_solid_of_two_materials_agrees_with_a_finer_one() {
    let mesh = Mesh::square(&context(), 1).unwrap();
    let mesh = mesh.with_group("wall", &nodes_where(&mesh, |point| point[0] == 0.0)).unwrap();
    let young: Vec<f64> = (0..8).map(|cell| if cell < 4 { 1.0 } else { 5.0 }).collect();
    let material = Material { young: &young, density: &young, ..UNIT };
    for supports in [&["wall"], &["wall:x"]] {
        let problem = Problem::Solid { material, supports, plane: Plane::Strain };
        let finest = lowest(&mesh.with_order(2).unwrap(), problem, 3, 1e-5);
        assert_close(finest.solid().unwrap().total_mass(), 3.0, 1e-12);
        assert_effective(&lowest(&mesh, problem, 3, 1e-2), values(&finest));
        assert_effective(&lowest(&mesh.with_order(2).unwrap(), problem, 3, 1e-3), values(&finest));
        let inherited: Vec<f64> = finest.origins().map(|cell| young[cell]).collect();
        let again = Solid::new(
            finest.mesh(),
            Material { young: &inherited, ..UNIT },
            supports,
            Plane::Strain,
        );
        assert_eq!(again.unwrap().size(), finest.solid().unwrap().size());
    }
}

#[test]
fn a_mode_that_the_mesh_lacks_is_found_or_named() {
    // Beside a fine unit square lies one of side two, which has no inner node.
    let fine = Mesh::square(&context(), 20).unwrap();
    let points: Vec<f64> =
        fine.nodes().flatten().copied().chain([2., 0., 4., 0., 4., 2., 2., 2.]).collect();
    let cells: Vec<usize> =
        fine.cells().flatten().chain([0, 1, 2, 0, 2, 3].map(|at| at + fine.node_count())).collect();
    let context = context();
    let mesh = Mesh::new(&context, 2, &points, 3, &cells).unwrap();
    assert!(values(&lowest(&mesh, drum(), 1, f64::INFINITY))[0] > 19.0);
    assert!(all_notices(&context).contains("may be missing"));
    assert_close(values(&lowest(&mesh, drum(), 1, 0.02))[0], PI * PI / 2.0, 0.02);
    assert_eq!(all_notices(&context), "");
}

#[test]
fn an_interval_gains_the_modes_that_come_down_into_it() {
    let mesh = shaken(2, 3);
    let found = Adapted::modes(&mesh, drum(), Wanted::Between(30.0, 80.0), &AdaptOptions::to(3e-3))
        .unwrap();
    assert_eq!(values(&found).len(), 3);
    assert_effective(&found, &box_spectrum(2, 1)[1..]);
}

#[test]
fn the_energy_error_of_poisson_is_estimated() {
    // u = sin πx · sin πy with a = 1 + x, whose energy is 3π²/4.
    let source = |[x, y, _]: [f64; 3]| {
        Ok(PI * (PI * y).sin() * (2.0 * PI * (1.0 + x) * (PI * x).sin() - (PI * x).cos()))
    };
    let mut equation = Poisson::new(Boundary::Dirichlet, &source);
    equation.coefficient = Coefficient::Function(&|[x, _, _]| Ok(1.0 + x));
    for (order, tolerance) in [(1, 0.03), (2, 2e-3)] {
        let mesh = shaken(2, 2).with_order(order).unwrap();
        let found = Adapted::poisson(&mesh, equation, &AdaptOptions::to(tolerance)).unwrap();
        let stiffness = equation.coefficient.stiffness(found.space().unwrap()).unwrap();
        let energy = 0.75 * PI * PI;
        let error = (energy - dot(found.field(), &times(&stiffness, found.field()))).sqrt();
        assert!(error < tolerance * energy.sqrt());
        assert_close(found.mesh_errors()[0], error, 0.25);
    }
}

#[test]
fn boundary_values_are_part_of_the_error() {
    let exact = |[x, y, _]: [f64; 3]| Ok((4.0 * x).exp() * (4.0 * y).sin());
    let mut equation = Poisson::new(Boundary::Dirichlet, &|_| Ok(0.0));
    equation.boundary_values = Some(&exact);
    let found = Adapted::poisson(&shaken(2, 7), equation, &AdaptOptions::default()).unwrap();
    let finer = Space::new(&found.mesh().with_order(2).unwrap(), Boundary::Natural).unwrap();
    let miss = |point: [f64; 3]| {
        Ok(exact(point)? - found.space().unwrap().evaluate(found.field(), &point[..2])?)
    };
    let mut error = vec![0.0; finer.size()];
    finer.interpolate(miss, &mut error).unwrap();
    assert_close(
        found.mesh_errors()[0],
        dot(&error, &times(&finer.stiffness().unwrap(), &error)).sqrt(),
        0.25,
    );

    equation.boundary_values = Some(&|_| Ok(3.0));
    assert_eq!(
        Adapted::poisson(&shaken(2, 7), equation, &AdaptOptions::to(1e-4)).unwrap().refinements(),
        0
    );
}

#[test]
fn quadrilaterals_get_an_estimate_and_no_refinement() {
    let context = context();
    let points: Vec<f64> = shaken(2, 7).nodes().flatten().copied().collect();
    let corners = |cell: usize| [0, 1, 10, 9].map(|step| cell / 8 * 9 + cell % 8 + step);
    let mesh =
        Mesh::new(&context, 2, &points, 4, &(0..64).flat_map(corners).collect::<Vec<_>>()).unwrap();
    for order in [1, 2] {
        let found = lowest(&mesh.with_order(order).unwrap(), drum(), 3, 1e-8);
        assert_effective(&found, &box_spectrum(2, 1));
        assert!(
            !found.is_within_tolerance()
                && all_notices(&context).contains("only triangles and tetrahedra")
        );
    }
}

#[test]
fn the_best_result_comes_back_when_memory_runs_out() {
    let context = Context::with_arena(Arena::with_limit(12 << 20).unwrap()).unwrap();
    let found = lowest(&l_shape(&context, 2).unwrap(), drum(), 1, 1e-12);
    assert!(!found.is_within_tolerance() && found.relative_error() < 1e-4);
    assert!(all_notices(&context).contains("no memory for a finer mesh"));
    assert_effective(&found, &[L_SHAPE]);
}

#[test]
fn bad_input_is_refused() {
    let mesh = shaken(2, 2);
    let run = |problem, count, tolerance| {
        Adapted::modes(&mesh, problem, Wanted::Lowest(count), &AdaptOptions::to(tolerance))
    };
    assert_refused(run(drum(), 1, f64::NAN), ErrorKind::InvalidInput, "must be positive");
    assert_refused(run(drum(), 0, 0.1), ErrorKind::InvalidInput, "count of modes");
    assert_refused(run(drum(), 5, f64::INFINITY), ErrorKind::InvalidInput, "only 4 unknowns");
    let short = Problem::Scalar {
        boundary: Boundary::Dirichlet,
        coefficient: Coefficient::ByCell(&[1.0; 36]),
        density: Coefficient::One,
    };
    assert_refused(run(short, 1, 0.1), ErrorKind::InvalidInput, "needs 18");
}

/// The loop itself outlives a lack of memory, so this job only estimates.
pub fn job(context: &Context) -> Result<f64> {
    let mesh = Mesh::square(context, 1)?;
    let equation = Poisson::new(Boundary::Nodes(&[0, 1, 2]), &|_| Ok(1.0));
    let field = Adapted::poisson(&mesh, equation, &AdaptOptions::default())?;
    let modes = Adapted::modes(&mesh, drum(), Wanted::Lowest(1), &AdaptOptions::default())?;
    Ok(field.relative_error() + modes.relative_error())
}

#[test]
fn any_limit_gives_an_error_or_a_result_and_leaks_nothing() {
    for kilobytes in (20..900).step_by(13) {
        let context = Context::with_arena(Arena::with_limit(kilobytes << 10).unwrap()).unwrap();
        let options = AdaptOptions::to(1e-9);
        match l_shape(&context, 1)
            .and_then(|mesh| Adapted::modes(&mesh, drum(), Wanted::Lowest(1), &options))
        {
            Ok(found) => assert!(!found.is_within_tolerance() && values(&found)[0] > L_SHAPE),
            Err(cause) => assert_eq!(cause.kind(), ErrorKind::OutOfMemory),
        }
        assert_eq!(context.arena().bytes_in_use(), 0);
    }
}
