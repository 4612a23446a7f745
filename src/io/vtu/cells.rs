//! VTK's types of cells, and its order of their nodes.

const TETRAHEDRON: [u8; 10] = [0, 1, 2, 3, 4, 5, 6, 7, 9, 8];
const WEDGE: [u8; 18] = [0, 1, 2, 3, 4, 5, 6, 9, 7, 12, 14, 13, 8, 10, 11, 15, 17, 16];
const HEXAHEDRON: [u8; 27] = [
    0, 1, 2, 3, 4, 5, 6, 7, 8, 11, 13, 9, 16, 18, 19, 17, 10, 12, 14, 15, 22, 23, 21, 24, 20, 25,
    26,
];
const POLYGON: [u8; 9] = [0, 1, 2, 3, 4, 5, 6, 7, 8];

/// VTK's number for a cell, and for each of its nodes in VTK's order the place in Gmsh's.
pub(super) fn vtk_cell(dim: usize, nodes: usize) -> (u8, &'static [u8]) {
    let (number, order): (u8, &[u8]) = match (dim, nodes) {
        (2, 3) => (5, &POLYGON),
        (2, 4) => (9, &POLYGON),
        (2, 6) => (22, &POLYGON),
        (2, 8) => (23, &POLYGON),
        (2, _) => (28, &POLYGON),
        (_, 4) => (10, &TETRAHEDRON),
        (_, 10) => (24, &TETRAHEDRON),
        (_, 6) => (13, &WEDGE),
        (_, 15) => (26, &WEDGE),
        (_, 18) => (32, &WEDGE),
        (_, 8) => (12, &HEXAHEDRON),
        (_, 20) => (25, &HEXAHEDRON),
        _ => (29, &HEXAHEDRON),
    };
    (number, &order[..nodes])
}
