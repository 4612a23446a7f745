//! Meshes and scalar elements of second order.

use crate::elements::boxes;
use crate::periodic::{TORI, strip};
use crate::support::*;
use hierax::ErrorKind::InvalidInput;
use hierax::fem::{Boundary, Mesh, Space};
use hierax::io::parse_mesh;
use std::f64::consts::PI;

/// The dimension and the nodes of each cell of second order.
pub const CELLS: [(usize, usize); 8] =
    [(2, 6), (2, 8), (2, 9), (3, 10), (3, 15), (3, 18), (3, 20), (3, 27)];

/// A quarter of a tube of height 1 by Gmsh: hexahedra from radius 1 to 2, and wedges from there to 3.
pub const TUBES: [&[u8]; 2] =
    [include_bytes!("../data/tube_complete.msh"), include_bytes!("../data/tube_serendipity.msh")];

/// The unit square or cube in n boxes a side, and in cells of so many nodes. `bend` moves the inner
/// nodes, which curves the cells of second order.
pub fn block(dim: usize, nodes: usize, n: usize, bend: f64) -> Mesh {
    let straight = match (dim, nodes) {
        (3, 4 | 10) => Mesh::cube(&context(), n - 1),
        (2, 3 | 6) | (3, 6 | 15 | 18) => boxes(dim, n, |_| true, 0.0),
        _ => boxes(dim, n, |_| false, 0.0),
    };
    let complete = straight.unwrap().with_order(2).unwrap();
    let moved = complete.nodes().flat_map(|point| {
        let bubble: f64 = point.iter().map(|x| 4.0 * x * (1.0 - x)).product();
        point.iter().zip([1.0, -0.7, 0.4]).map(move |(x, share)| x + bend * share * bubble)
    });
    let cells: Vec<_> = complete.cells().flat_map(|cell| cell.take(nodes)).collect();
    Mesh::new(&context(), dim, &moved.collect::<Vec<_>>(), nodes, &cells).unwrap()
}

fn lowest(mesh: &Mesh, boundary: Boundary, count: usize) -> Vec<f64> {
    modes_of(&Space::new(mesh, boundary).unwrap(), count).unwrap().values().to_vec()
}

#[test]
fn eigenvalues_converge_with_order_four_on_each_cell() {
    for (dim, nodes) in CELLS {
        let [coarse, fine] = [4, 8].map(|n| {
            lowest(&block(dim, nodes, n, 0.05), Boundary::Dirichlet, 1)[0] - dim as f64 * PI * PI
        });
        let order = (coarse / fine).log2();
        assert!((3.7..4.6).contains(&order), "{nodes} nodes give order {order}");
    }
}

#[test]
fn quadratic_functions_are_projected_evaluated_and_solved_for_exactly() {
    let exact = |[x, y, z]: [f64; 3]| 1.0 + x * y - 2.0 * x * x + 3.0 * y * z;
    for (dim, nodes) in CELLS {
        let mesh = block(dim, nodes, 2, 0.0);
        let all = Space::new(&mesh, Boundary::Natural).unwrap();
        let u = projected(&all, |x, y, z| exact([x, y, z]));
        let mut point = [0.31, 0.77, 0.58];
        point[dim..].fill(0.0);
        assert_close(all.evaluate(&u, &point[..dim]).unwrap(), exact(point), 1e-11);

        let inner = Space::new(&mesh, Boundary::Dirichlet).unwrap();
        let mut load = u.clone();
        all.load(|_| Ok(8.0), &mut load).unwrap();
        let mut solution = u.clone();
        let is_inner = |node| inner.nodes().any(|own| own == node);
        solution
            .iter_mut()
            .zip(all.nodes())
            .filter(|own| is_inner(own.1))
            .for_each(|own| *own.0 = 0.0);
        let stiffness = all.weighted_stiffness(|_| Ok(2.0)).unwrap();
        inner.solve_with_boundary_values(&stiffness, &load, &mut solution).unwrap();
        assert!(distance(&solution, &u) < 1e-11, "{nodes} nodes");
    }
}

#[test]
fn a_raised_mixed_mesh_is_conforming() {
    for dim in [2, 3] {
        let low = boxes(dim, 4, |column| column % 2 == 0, 0.03).unwrap();
        let mesh = low.with_order(2).unwrap();
        assert_eq!((mesh.order(), mesh.node_count()), (2, 9_usize.pow(dim as u32)));
        let inner = Space::new(&mesh, Boundary::Dirichlet).unwrap();
        assert_eq!(inner.size(), 7_usize.pow(dim as u32));
        assert_close(lowest(&mesh, Boundary::Dirichlet, 1)[0], dim as f64 * PI * PI, 4e-3);
        let lowered = mesh.with_order(1).unwrap();
        assert!(lowered.cells().flatten().eq(low.cells().flatten()));
        assert_refused(mesh.with_order(3), InvalidInput, "1 or 2");
    }
}

#[test]
fn the_cells_of_a_file_are_curved_and_its_groups_have_their_midside_nodes() {
    for (file, on_bottom) in TUBES.into_iter().zip([25, 23]) {
        let corners = parse_mesh(&context(), "tube", file).unwrap();
        let mesh = corners.with_order(2).unwrap();
        assert!(corners.is_reduced() && !mesh.is_reduced());
        assert_eq!((mesh.node_count(), mesh.node_label(0)), (corners.node_count(), Some(1)));
        let all = Space::new(&mesh, Boundary::Natural).unwrap();
        let volume = all.l2_norm(&vec![1.0; all.size()]).unwrap().powi(2);
        assert_close(volume, 2.0 * PI, 1e-3);
        // Beyond every node's x, and outside the straight cells.
        let u = projected(&all, |x, _, z| x + z);
        assert_close(all.evaluate(&u, &[2.93, 0.58, 0.5]).unwrap(), 3.43, 1e-10);
        for (group, count) in [("bottom", on_bottom), ("RIM", 5)] {
            let held = Space::new(&mesh, Boundary::Groups(&[group])).unwrap();
            assert_eq!(all.size() - held.size(), count);
        }
    }
}

#[test]
fn a_node_set_gains_the_nodes_on_its_faces_but_none_inside() {
    let low = Mesh::cube(&context(), 2).unwrap();
    let held = |on: fn(&[f64]) -> bool| {
        let nodes: Vec<_> =
            low.nodes().enumerate().filter(|own| on(own.1)).map(|own| own.0).collect();
        let mesh = low.with_group("set", &nodes).unwrap().with_order(2).unwrap();
        let space = Space::new(&mesh, Boundary::Groups(&["set"])).unwrap();
        assert!(mesh.nodes().zip(space.unknowns()).all(|(point, own)| own.is_none() == on(point)));
    };
    held(|point| point[0] == 0.0);
    held(|point| point[2] < 0.4);
    held(|point| (point[1] - 1.0 / 3.0).abs() < 1e-9 && point[0] > 0.2 && point[0] < 0.8);
    assert_refused(low.with_group("set", &[64]), InvalidInput, "out of range");
}

#[test]
fn periodic_sides_pair_their_midside_nodes() {
    for file in TORI {
        let torus = parse_mesh(&context(), "torus", file).unwrap();
        let mesh = torus.with_order(2).unwrap().periodic().unwrap();
        assert_eq!(Space::new(&mesh, Boundary::Dirichlet).unwrap().size(), 64);
        assert_close(lowest(&mesh, Boundary::Dirichlet, 5)[4], 4.0 * PI * PI, 1e-2);
    }
    for columns in 1..4 {
        let low = parse_mesh(&context(), "strip", strip(columns, 4).as_bytes()).unwrap();
        let mesh = low.periodic().unwrap().with_order(2).unwrap();
        assert_eq!(Space::new(&mesh, Boundary::Dirichlet).unwrap().size(), 2 * columns * 7);
        assert_close(lowest(&mesh, Boundary::Dirichlet, 1)[0], PI * PI, 1e-3);
    }
}

#[test]
fn a_curved_cell_that_turns_over_is_named() {
    let triangle = |middle: [f64; 2]| {
        let points = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], middle, [0.5, 0.5], [0.0, 0.5]];
        let context = context();
        Mesh::new(&context, 2, points.as_flattened(), 6, &[0, 1, 2, 3, 4, 5])
            .map(|_| context.take_notice().map(|notice| notice.to_string()))
    };
    assert_eq!(triangle([0.25, 0.0]), Ok(None));
    assert!(triangle([0.22, 0.0]).unwrap().unwrap().contains("near a corner"));
    assert_refused(triangle([0.5, 0.6]), InvalidInput, "cell 0 at [0.0, 0.0] is inverted");
}

#[test]
fn a_cell_of_first_order_takes_the_curved_edge_of_its_neighbour() {
    let corners = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0], [2.0, 0.5]];
    let points = [&corners[..], &[[1.5, 0.25], [1.5, 0.75], [1.15, 0.5]]].concat();
    let cells = [0, 1, 2, 3, 1, 4, 2, 5, 6, 7];
    let mesh = Mesh::mixed(&context(), 2, points.as_flattened(), 2, &[0, 4, 10], &cells).unwrap();
    let space = Space::new(&mesh, Boundary::Natural).unwrap();
    assert_eq!(space.size(), 8 + 4);
    let area = space.mass_by_cell(&[1.0, 0.0]).unwrap().entries().map(|entry| entry.2).sum();
    assert_close(area, 1.0 + 2.0 / 3.0 * 0.15, 1e-13);
}

#[test]
fn a_folded_mesh_brings_a_notice() {
    let context = context();
    let points = [0.0, 0.0, 1.0, 0.0, 0.0, 1.0, 0.2, 0.2];
    let mesh = Mesh::new(&context, 2, &points, 3, &[0, 1, 2, 1, 3, 2]).unwrap();
    for order in [1, 2] {
        Space::new(&mesh.with_order(order).unwrap(), Boundary::Natural).unwrap();
        assert!(context.take_notice().unwrap().to_string().contains("overlaps its neighbour"));
    }
}
