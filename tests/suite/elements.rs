//! Quadrilaterals, wedges and hexahedra.

use crate::support::*;
use hierax::ErrorKind::InvalidInput;
use hierax::Result;
use hierax::fem::{Boundary, Mesh, Space};
use std::f64::consts::PI;

/// The unit square or cube in n boxes a side. `cut` tells which columns become two triangles or
/// wedges. `bend` moves the inner nodes.
pub fn boxes(dim: usize, n: usize, cut: fn(usize) -> bool, bend: f64) -> Result<Mesh> {
    let side = n + 1;
    let place = |node: usize| [node % side, node / side % side, node / side / side];
    let nodes = 0..side.pow(dim as u32);
    let point = |node| {
        let x = place(node).map(|i| i as f64 / n as f64);
        let shift = bend * x[..dim].iter().map(|x| (2.0 * PI * x).sin()).product::<f64>();
        (0..dim).map(move |axis| x[axis] + shift)
    };
    let (mut starts, mut cells) = (vec![0], vec![]);
    for node in nodes.clone().filter(|&node| place(node).iter().all(|&i| i < n)) {
        let [a, b, c, d] = [node, node + 1, node + side + 1, node + side];
        let bases = if cut(node % (side * side)) {
            vec![vec![a, b, c], vec![d, c, a]]
        } else {
            vec![vec![a, b, c, d]]
        };
        for base in bases {
            (0..dim - 1)
                .for_each(|layer| cells.extend(base.iter().map(|node| node + layer * side * side)));
            starts.push(cells.len());
        }
    }
    Mesh::mixed(&context(), dim, &nodes.flat_map(point).collect::<Vec<_>>(), dim, &starts, &cells)
}

#[test]
fn boxes_have_the_eigenvalues_of_a_tensor_product() {
    let line = |k: f64| 216.0 * (1.0 - (k * PI / 6.0).cos()) / (2.0 + (k * PI / 6.0).cos());
    for dim in [2, 3] {
        let space =
            Space::new(&boxes(dim, 6, |_| false, 0.0).unwrap(), Boundary::Dirichlet).unwrap();
        let modes = modes_of(&space, 2).unwrap();
        assert_close(modes.values()[0], dim as f64 * line(1.0), 1e-12);
        assert_close(modes.values()[1], (dim - 1) as f64 * line(1.0) + line(2.0), 1e-12);
    }
}

#[test]
fn bent_mixed_meshes_hold_linear_functions_and_converge() {
    for dim in [2, 3] {
        let mesh = |n| boxes(dim, n, |column| column % 2 == 0, 0.05).unwrap();
        let space = Space::new(&mesh(5), Boundary::Natural).unwrap();
        let u = projected(&space, |x, y, z| 1.0 + x - 2.0 * y + 3.0 * z);
        let energy = |matrix| dot(&u, &times(&matrix, &u));
        assert_close(energy(space.stiffness().unwrap()), [5.0, 14.0][dim - 2], 1e-11);
        assert_close(
            energy(space.weighted_stiffness(|_| Ok(2.0)).unwrap()),
            [10.0, 28.0][dim - 2],
            1e-11,
        );
        let random = &mut Rand64::new(1);
        for _ in 0..200 {
            let p: Vec<f64> =
                (0..3).map(|axis| if axis < dim { random.rand_float() } else { 0.0 }).collect();
            let value = space.evaluate(&u, &p[..dim]).unwrap();
            assert!((value - (1.0 + p[0] - 2.0 * p[1] + 3.0 * p[2])).abs() < 1e-11);
        }
        assert_refused(space.evaluate(&u, &[1.01; 3][..dim]), InvalidInput, "outside");

        let [coarse, fine] = [8, 16].map(|n| {
            let space = Space::new(&mesh(n), Boundary::Dirichlet).unwrap();
            assert_eq!(space.size(), (n - 1).pow(dim as u32));
            modes_of(&space, 1).unwrap().values()[0] - dim as f64 * PI * PI
        });
        assert_close(coarse / fine, 4.0, 0.1);
    }
}

#[test]
fn quadrilaterals_in_space_form_a_surface() {
    let flat = boxes(2, 4, |_| false, 0.05).unwrap();
    let tilted: Vec<f64> = flat.nodes().flat_map(|p| [0.6 * p[0], p[1], 0.8 * p[0]]).collect();
    let (starts, cells): (Vec<_>, Vec<_>) =
        ((0..=64).step_by(4).collect(), flat.cells().flatten().collect());
    let surface = Mesh::mixed(&context(), 3, &tilted, 2, &starts, &cells).unwrap();
    let [a, b] = [flat, surface].map(|mesh| Space::new(&mesh, Boundary::Dirichlet).unwrap());
    assert_close(modes_of(&a, 1).unwrap().values()[0], modes_of(&b, 1).unwrap().values()[0], 1e-12);
    let u: Vec<f64> = (0..9).map(f64::from).collect();
    assert_close(
        b.evaluate(&u, &[0.18, 0.6, 0.24]).unwrap(),
        a.evaluate(&u, &[0.3, 0.6]).unwrap(),
        1e-12,
    );
    assert_refused(b.evaluate(&u, &[0.18, 0.6, 0.25]), InvalidInput, "outside");
}

#[test]
fn bad_cells_are_refused() {
    let (context, square) = (context(), [0.0, 0.0, 1.0, 0.0, 1.0, 1.0, 0.0, 1.0]);
    assert_refused(Mesh::new(&context, 2, &square, 4, &[0, 1, 3, 2]), InvalidInput, "twisted");
    let mixed = |starts: &[usize]| Mesh::mixed(&context, 2, &square, 2, starts, &[0, 1, 2, 3, 0]);
    assert_refused(mixed(&[0, 5]), InvalidInput, "cell 0 has 5 corners");
    assert_refused(mixed(&[0, 6, 5]), InvalidInput, "cell_start");

    // A cube with two tetrahedra on its top face.
    let mut points: Vec<f64> = [0.0, 1.0]
        .iter()
        .flat_map(|&z| square.chunks(2).flat_map(move |p| [p[0], p[1], z]))
        .collect();
    points.extend([0.5, 0.5, 2.0]);
    let cells = [0, 1, 2, 3, 4, 5, 6, 7, 4, 5, 7, 8, 5, 6, 7, 8];
    let mesh = Mesh::mixed(&context, 3, &points, 3, &[0, 8, 12, 16], &cells).unwrap();
    assert_refused(Space::new(&mesh, Boundary::Dirichlet), InvalidInput, "meets triangular");
}
