use crate::support::*;
use hierax::ErrorKind::InvalidInput;
use hierax::factor::Factor;
use hierax::fem::{Boundary, Mesh, Space};
use std::f64::consts::PI;

/// The same cells on moved nodes, with every other cell turned over.
fn distorted(mesh: &Mesh, dim: usize, place: impl Fn(&[f64]) -> Vec<f64>) -> Mesh {
    let mut cells: Vec<Vec<usize>> = mesh.cells().map(Iterator::collect).collect();
    cells.iter_mut().step_by(2).for_each(|cell| cell.swap(0, 1));
    let points: Vec<f64> = mesh.nodes().flat_map(place).collect();
    Mesh::new(&context(), dim, &points, cells[0].len(), &cells.concat()).unwrap()
}

/// Bends the inside of the unit square or cube, and keeps its outline.
fn bent(mesh: &Mesh) -> Mesh {
    distorted(mesh, mesh.dim(), |point| {
        let bulge: f64 = point.iter().map(|x| (PI * x).sin()).product();
        point.iter().map(|x| x + 0.08 * bulge).collect()
    })
}

#[test]
fn the_square_has_the_five_point_stencil_and_its_mass() {
    let (space, h) = (square(&context(), 5).unwrap(), 1.0 / 6.0);
    assert!((dense(&space.stiffness().unwrap()) - dense(&laplacian(&[5, 5]))).norm_max() < 1e-14);
    let mass = dense(&space.mass().unwrap());
    for j in 0..25_usize {
        let exact = if j == 12 { 6.0 } else { f64::from([1, 4, 5].contains(&j.abs_diff(12))) };
        assert!((mass[(12, j)] - exact * h * h / 12.0).abs() < 1e-17);
    }
}

#[test]
fn linear_functions_are_exact() {
    let (context, plane) = (context(), |x: f64, y: f64, z: f64| 1.0 + 2.0 * x - 3.0 * y + 0.5 * z);
    for (mesh, slope) in [(Mesh::square(&context, 6), 13.0), (Mesh::cube(&context, 3), 13.25)] {
        let space = Space::new(&bent(&mesh.unwrap()), Boundary::Natural).unwrap();
        let (field, ones) = (projected(&space, plane), vec![1.0; space.size()]);
        assert_close(space.l2_norm(&ones).unwrap(), 1.0, 1e-14);
        assert_close(dot(&field, &times(&space.stiffness().unwrap(), &field)), slope, 1e-13);
        let (random, dim) = (&mut Rand64::new(5), space.mesh().dim());
        for _ in 0..200 {
            // Clamping puts many points on the boundary.
            let mut p: Vec<f64> =
                random_vector(random, 3).iter().map(|x| (0.5 + 0.7 * x).clamp(0.0, 1.0)).collect();
            p[dim..].fill(0.0);
            assert!(
                (space.evaluate(&field, &p[..dim]).unwrap() - plane(p[0], p[1], p[2])).abs()
                    < 1e-13
            );
        }
    }
}

#[test]
fn poisson_converges_with_second_order() {
    let error = |mesh: Mesh| {
        let (space, dim) = (Space::new(&bent(&mesh), Boundary::Dirichlet).unwrap(), mesh.dim());
        let exact = |p: [f64; 3]| p[..dim].iter().map(|x| (PI * x).sin()).product::<f64>();
        let (mut load, mut u) = (vec![0.0; space.size()], vec![0.0; space.size()]);
        space.load(|p| Ok(dim as f64 * PI * PI * exact(p)), &mut load).unwrap();
        Factor::new(&space.stiffness().unwrap(), &Default::default())
            .unwrap()
            .solve(&load, &mut u)
            .unwrap();
        // ‖u − uₕ‖² = ‖u‖² − 2(u, uₕ) + ‖uₕ‖²
        let mixed = dot(&load, &u) / (dim as f64 * PI * PI);
        (0.5_f64.powi(dim as i32) - 2.0 * mixed + space.l2_norm(&u).unwrap().powi(2)).sqrt()
    };
    for build in [Mesh::square, Mesh::cube] {
        let [coarse, fine] = [11, 23].map(|n| error(build(&context(), n).unwrap()));
        assert_close((coarse / fine).log2(), 2.0, 0.03);
    }
}

#[test]
fn weights_and_boundary_values_converge_with_second_order() {
    // u = eˣ·sin y solves −∇·((1 + x)∇u) + (2 + y)·u = (1 + y)·u.
    let error = |n| {
        let (mesh, exact) =
            (bent(&Mesh::square(&context(), n).unwrap()), |[x, y, _]: [f64; 3]| x.exp() * y.sin());
        let [all, inner] = [Boundary::Natural, Boundary::Dirichlet]
            .map(|boundary| Space::new(&mesh, boundary).unwrap());
        let (diffusion, reaction) =
            (all.weighted_stiffness(|p| Ok(1.0 + p[0])), all.weighted_mass(|p| Ok(2.0 + p[1])));
        let matrix =
            hierax::sparse::Sparse::sum(1.0, &diffusion.unwrap(), 1.0, &reaction.unwrap()).unwrap();
        let (mut load, mut nodal) = (vec![0.0; all.size()], vec![0.0; all.size()]);
        all.load(|p| Ok((1.0 + p[1]) * exact(p)), &mut load)
            .and(all.interpolate(|p| Ok(exact(p)), &mut nodal))
            .unwrap();
        let mut u = nodal.clone();
        inner.nodes().for_each(|node| u[node] = f64::NAN);
        inner.solve_with_boundary_values(&matrix, &load, &mut u).unwrap();
        distance(&u, &nodal)
    };
    assert_close((error(23) / error(47)).log2(), 2.0, 0.03);
}

#[test]
fn a_tilted_square_keeps_its_matrices() {
    let flat = Mesh::square(&context(), 4).unwrap();
    let tilted = distorted(&flat, 3, |p| vec![0.6 * p[0], p[1], 5.0 + 0.8 * p[0]]);
    let [flat, tilted] = [flat, tilted].map(|mesh| Space::new(&mesh, Boundary::Dirichlet).unwrap());
    assert!(
        (dense(&flat.stiffness().unwrap()) - dense(&tilted.stiffness().unwrap())).norm_max()
            < 1e-13
    );
    assert_close(tilted.evaluate(&[1.0; 16], &[0.3, 0.5, 5.4]).unwrap(), 1.0, 1e-14);
    assert_refused(tilted.evaluate(&[1.0; 16], &[0.3, 0.5, 5.41]), InvalidInput, "outside");
}

#[test]
fn chosen_nodes_are_fixed_and_unused_ones_ignored() {
    let points = [0.0, 0.0, 9.0, 9.0, 1.0, 0.0, 0.0, 1.0];
    let mesh = Mesh::new(&context(), 2, &points, 3, &[0, 2, 3]).unwrap();
    assert!(Space::new(&mesh, Boundary::Nodes(&[2])).unwrap().nodes().eq([0, 3]));
    assert_refused(Space::new(&mesh, Boundary::Nodes(&[4])), InvalidInput, "out of range");
    assert_refused(Space::new(&mesh, Boundary::Groups(&["wall"])), InvalidInput, "no groups");
}

#[test]
fn bad_input_names_its_cause() {
    let context = context();
    let triangle = |points: &[f64], cell: &[usize]| Mesh::new(&context, 2, points, 3, cell);
    assert_refused(
        triangle(&[0.1, 0.3, 0.2, 0.6, 0.3, 0.9], &[0, 1, 2]),
        InvalidInput,
        "cell 0 has zero volume",
    );
    assert_refused(triangle(&[0.0, 0.0, 1.0, 0.0, 0.0, f64::NAN], &[0, 1, 2]), InvalidInput, "NaN");
    assert_refused(triangle(&[0.0; 6], &[0, 1, 3]), InvalidInput, "node index 3");
    assert!(triangle(&[0.0, 0.0, 1e-9, 0.0, 0.0, 1e-21], &[0, 1, 2]).is_ok());
    assert_refused(Mesh::square(&context, 0), InvalidInput, "at least 1");
    assert_refused(Mesh::cube(&context, usize::MAX), InvalidInput, "too large");
    let (space, mut field) = (square(&context, 2).unwrap(), [7.0; 4]);
    assert_refused(
        space.project(|[x, ..]| Ok((0.9 - x).ln()), &mut field),
        InvalidInput,
        "NaN at [",
    );
    assert_eq!(field, [7.0; 4]);
    assert_refused(space.evaluate(&field, &[0.5, 1.001]), InvalidInput, "outside");
    assert_refused(space.evaluate(&field, &[0.5]), InvalidInput, "1 coordinates");
}

#[test]
fn the_error_of_the_quadrature_is_estimated_on_every_shape() {
    use hierax::fem::{Boundary, Mesh, Space};
    let square = [0.0, 0.0, 1.0, 0.0, 1.0, 1.0, 0.0, 1.0];
    let layers = [0.0, 1.0].map(|z| square.chunks(2).flat_map(move |xy| [xy[0], xy[1], z]));
    let cube: Vec<f64> = layers.into_iter().flatten().collect();
    let context = hierax::Context::new().unwrap();
    for mesh in [
        Mesh::square(&context, 1),
        Mesh::cube(&context, 1),
        Mesh::new(&context, 2, &square, 4, &[0, 1, 2, 3]),
        Mesh::new(&context, 3, &cube, 6, &[0, 1, 2, 4, 5, 6, 0, 2, 3, 4, 6, 7]),
        Mesh::new(&context, 3, &cube, 8, &[0, 1, 2, 3, 4, 5, 6, 7]),
    ] {
        let space = Space::new(&mesh.unwrap(), Boundary::Natural).unwrap();
        let cubic = space.resolution(&mut |[x, y, z]| 1.0 + x * y * (x + z), false).unwrap();
        assert!(cubic.error < 1e-13);
        let mut peak = |[x, ..]: [f64; 3]| (-((x - 0.4) / 0.08).powi(2)).exp();
        let found = space.resolution(&mut peak, false).unwrap();
        let error = (found.gross - 0.08 * std::f64::consts::PI.sqrt()).abs();
        assert!((0.8 * error..10.0 * error).contains(&found.error), "{found:?} for {error}");
    }
}
