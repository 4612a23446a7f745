//! Meshes that say less than they should, or something else: bare node sets, cells that do not
//! conform, and collapsed cells.

use crate::support::*;
use hierax::Context;
use hierax::ErrorKind::InvalidInput;
use hierax::fem::{Boundary, Mesh, Space};

type Region = fn(&[f64]) -> bool;

/// Cells of a unit cube by the bits of their corners: a hexahedron, two wedges, six tetrahedra.
const HEXAHEDRON: &[&[usize]] = &[&[0, 1, 3, 2, 4, 5, 7, 6]];
const WEDGES: &[&[usize]] = &[&[0, 1, 3, 4, 5, 7], &[0, 3, 2, 4, 7, 6]];
const TETRAHEDRA: &[&[usize]] =
    &[&[0, 1, 3, 7], &[0, 1, 5, 7], &[0, 2, 3, 7], &[0, 2, 6, 7], &[0, 4, 5, 7], &[0, 4, 6, 7]];

/// 4 × 4 × `layers` unit cubes, each cut into the same cells.
fn plate(context: &Context, layers: usize, cut: &[&[usize]]) -> Mesh {
    let place = |node: usize| [node % 5, node / 5 % 5, node / 25].map(|x| x as f64);
    let coordinates: Vec<f64> = (0..25 * (layers + 1)).flat_map(place).collect();
    let origins = (0..25 * layers).filter(|node| node % 5 < 4 && node / 5 % 5 < 4);
    let step = |bits: usize| bits % 2 + 5 * (bits / 2 % 2) + 25 * (bits / 4);
    let cells =
        origins.flat_map(|origin| cut.concat().into_iter().map(move |at| origin + step(at)));
    Mesh::new(context, 3, &coordinates, cut[0].len(), &cells.collect::<Vec<_>>()).unwrap()
}

/// Checks that the corners in a region stand for all nodes in it, and returns the notices.
fn hold(context: &Context, low: &Mesh, region: Region) -> String {
    let nodes: Vec<_> =
        (0..).zip(low.nodes()).filter(|own| region(own.1)).map(|own| own.0).collect();
    let mesh = low.with_group("set", &nodes).unwrap().with_order(2).unwrap();
    assert_eq!(all_notices(context), "");
    let space = Space::new(&mesh, Boundary::Groups(&["set"])).unwrap();
    for (point, unknown) in mesh.nodes().zip(space.unknowns()) {
        assert_eq!(unknown.is_none(), region(point), "{point:?}");
    }
    all_notices(context)
}

#[test]
fn a_node_set_holds_no_edge_that_cuts_its_corners() {
    let context = context();
    let rim: Region = |at| at[2] == 0.0 && (at[0] % 4.0 == 0.0 || at[1] % 4.0 == 0.0);
    let two_faces: Region = |at| at[0] == 4.0 || at[1] == 0.0;
    let outline: Region = |at| at[2] == 0.0 && (at[0] - 2.0).abs().max((at[1] - 2.0).abs()) == 1.0;
    let plain: [Region; 4] = [
        |at| at[2] == 0.0,
        |at| at[2] == 0.0 && at[0] <= 1.0,
        |at| at[2] == 0.0 && at[0] == 2.0,
        |at| at[0] == 2.0,
    ];
    for (layers, cut) in
        [1, 3].into_iter().flat_map(|n| [HEXAHEDRON, WEDGES, TETRAHEDRA].map(|cut| (n, cut)))
    {
        let low = plate(&context, layers, cut);
        for region in [rim, two_faces, outline] {
            let notices = hold(&context, &low, region);
            assert_eq!(
                notices.contains("left out, as cutting across"),
                cut != HEXAHEDRON,
                "{notices}"
            );
        }
        for region in plain {
            assert_eq!(hold(&context, &low, region), "");
        }
    }
    let square = Mesh::square(&context, 3).unwrap();
    assert!(hold(&context, &square, |at| at[0] == 0.0 || at[1] == 0.0).contains("[0.125, 0.125]"));
    assert_eq!(hold(&context, &square, |at| at[0] <= 0.5), "");
}

#[test]
fn hanging_nodes_and_crossed_diagonals_bring_a_notice() {
    let context = context();
    let notices = |dim, coordinates: &[f64], corners, cells: &[usize]| {
        Mesh::new(&context, dim, coordinates, corners, cells).unwrap();
        all_notices(&context)
    };
    for (scale, bulge) in [(1.0, 0.0), (1e-7, 0.02), (1e5, -0.02)] {
        // Node 4 lies on the edge from 0 to 1, or on a curve through them.
        let plane = [0.0, 0.0, 0.0, 1.0, -1.0, 0.5, 1.0, 0.5, bulge, 0.5].map(|x| x * scale);
        let hanging = notices(2, &plane, 3, &[0, 1, 2, 0, 4, 3, 4, 1, 3]);
        assert!(hanging.contains("does not conform: cells"), "{hanging}");
        assert_eq!(notices(2, &plane, 3, &[0, 4, 2, 4, 1, 2, 0, 4, 3, 4, 1, 3]), "");

        // Two pyramids on a square, of two tetrahedra each.
        let square = [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [1.0, 1.0, bulge], [0.0, 1.0, 0.0]];
        let space = [&square[..], &[[0.5, 0.5, 1.0], [0.5, 0.5, -1.0]]].concat().concat();
        let space: Vec<_> = space.iter().map(|x| x * scale).collect();
        let below =
            |cells: [usize; 8]| notices(3, &space, 4, &[[0, 1, 2, 4, 0, 2, 3, 4], cells].concat());
        assert!(below([0, 1, 3, 5, 1, 2, 3, 5]).contains("does not conform"));
        assert_eq!(below([0, 1, 2, 5, 0, 2, 3, 5]), "");
    }
    // A crack whose faces match, and a foil whose two sides do not.
    let crack = [0.0, 0.0, 0.0, 1.0, -1.0, 0.5, 1.0, 0.5, 0.0, 1.0];
    assert!(!notices(2, &crack, 3, &[0, 1, 2, 0, 4, 3]).contains("conform"));
    let foil = [0.0, 0.0, 1.0, 0.0, 2.0, 0.0, 0.4, 1e-6, 1.7, 1e-6];
    assert_eq!(notices(2, &foil, 3, &[0, 1, 3, 1, 4, 3, 1, 2, 4]), "");
}

#[test]
fn collapsed_cells_are_the_cells_that_they_stand_for() {
    let context = context();
    let collapses: [(&[&[usize]], [usize; 8]); 4] = [
        (WEDGES, [0, 1, 2, 2, 3, 4, 5, 5]),
        (WEDGES, [0, 1, 4, 3, 2, 2, 5, 5]),
        (TETRAHEDRA, [0, 1, 2, 2, 3, 3, 3, 3]),
        (TETRAHEDRA, [3, 3, 3, 3, 0, 0, 1, 2]),
    ];
    let lowest = |mesh: &Mesh| {
        modes_of(&Space::new(mesh, Boundary::Dirichlet).unwrap(), 1).unwrap().values()[0]
    };
    for (cut, pattern) in collapses {
        let cells: Vec<_> = cut.iter().map(|cell| pattern.map(|at| cell[at])).collect();
        let cells: Vec<_> = cells.iter().map(|cell| &cell[..]).collect();
        let meshes = [&cells[..], cut].map(|cut| plate(&context, 2, cut));
        assert_eq!(Space::new(&meshes[0], Boundary::Dirichlet).unwrap().size(), 9);
        let [collapsed, plain] = meshes.map(|mesh| mesh.with_order(2).unwrap());
        assert_eq!(collapsed.node_count(), plain.node_count());
        assert_close(lowest(&collapsed), lowest(&plain), 1e-9);
        assert_eq!(all_notices(&context), "");
    }
    let pyramids = plate(&context, 1, &[&[0, 1, 3, 2, 4, 4, 4, 4]]);
    assert_refused(pyramids.with_order(2), InvalidInput, "is collapsed to 5 corners");

    // Four quadrilaterals are collapsed in the middle of a square, which is no boundary.
    let points = [0.0, 0.0, 1.0, 0.0, 1.0, 1.0, 0.0, 1.0, 0.5, 0.5];
    let fan = Mesh::new(&context, 2, &points, 4, &[0, 1, 4, 4, 1, 2, 4, 4, 4, 2, 3, 4, 4, 4, 3, 0])
        .unwrap();
    assert_eq!(Space::new(&fan, Boundary::Dirichlet).unwrap().size(), 1);
    assert!(fan.with_order(2).unwrap().cells().all(|cell| cell.len() == 6));
}
