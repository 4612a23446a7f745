//! Gmsh's element types.

use super::Records;
use crate::Result;

#[derive(Clone, Copy)]
pub(super) struct ElementType {
    pub(super) name: &'static str,
    pub(super) dim: usize,
    /// The corners come first among the nodes.
    pub(super) corners: usize,
    pub(super) nodes: usize,
}

/// A shape's name, dimension and corners, and each of its type numbers with its count of nodes.
type ShapeTypes = (&'static str, usize, usize, &'static [(i64, usize)]);

const FAMILIES: [ShapeTypes; 8] = [
    ("points", 0, 1, &[(15, 1)]),
    ("lines", 1, 2, &[(1, 2), (8, 3), (26, 4), (27, 5), (28, 6)]),
    (
        "triangles",
        2,
        3,
        &[(2, 3), (9, 6), (20, 9), (21, 10), (22, 12), (23, 15), (24, 15), (25, 21)],
    ),
    (
        "quadrilaterals",
        2,
        4,
        &[(3, 4), (10, 9), (16, 8), (36, 16), (37, 25), (38, 36), (39, 12), (40, 16), (41, 20)],
    ),
    ("tetrahedra", 3, 4, &[(4, 4), (11, 10), (29, 20), (30, 35), (31, 56), (137, 16)]),
    ("hexahedra", 3, 8, &[(5, 8), (12, 27), (17, 20), (92, 64), (93, 125), (99, 32)]),
    ("wedges", 3, 6, &[(6, 6), (13, 18), (18, 15), (90, 40), (91, 75), (111, 24)]),
    ("pyramids", 3, 5, &[(7, 5), (14, 14), (19, 13)]),
];

impl ElementType {
    pub(super) fn read<'a>(file: &mut impl Records<'a>) -> Result<Self> {
        let number = file.integer("an element type")?;
        let found = FAMILIES.iter().find_map(|&(name, dim, corners, types)| {
            types.iter().find(|known| known.0 == number).map(|&(_, nodes)| Self {
                name,
                dim,
                corners,
                nodes,
            })
        });
        found.ok_or_else(|| file.error(format_args!("the element type {number} is not supported")))
    }
}
