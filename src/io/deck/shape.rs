//! The shapes of elements, and the order of their nodes in a deck.

#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub(super) dim: usize,
    pub(super) corners: usize,
    /// For each node in Gmsh's order, its place in the deck's.
    pub(super) order: &'static [u8],
}

pub(super) const MOST_NODES: usize = 27;

const SAME: [u8; 9] = [0, 1, 2, 3, 4, 5, 6, 7, 8];
const TETRAHEDRON: [u8; 10] = [0, 1, 2, 3, 4, 5, 6, 7, 9, 8];
/// Abaqus lists the edges of the bottom, those of the top, and then those between.
const ABAQUS_WEDGE: [u8; 15] = [0, 1, 2, 3, 4, 5, 6, 8, 12, 7, 13, 14, 9, 11, 10];
/// After the edges come the centre and the faces.
const ABAQUS_HEXAHEDRON: [u8; 27] = [
    0, 1, 2, 3, 4, 5, 6, 7, 8, 11, 16, 9, 17, 10, 18, 19, 12, 15, 13, 14, 21, 23, 26, 24, 25, 22,
    20,
];
/// Nastran lists the edges of the top last.
const NASTRAN_WEDGE: [u8; 15] = [0, 1, 2, 3, 4, 5, 6, 8, 9, 7, 10, 11, 12, 14, 13];
const NASTRAN_HEXAHEDRON: [u8; 20] =
    [0, 1, 2, 3, 4, 5, 6, 7, 8, 11, 12, 9, 13, 10, 14, 15, 16, 19, 17, 18];

impl Shape {
    pub(super) fn abaqus(dim: usize, nodes: usize) -> Option<Self> {
        let (corners, order): (usize, &[u8]) = match (dim, nodes) {
            (1, 2) => (2, &SAME),
            (1, 3) => (2, &[0, 2, 1]),
            (2, 3 | 6) => (3, &SAME),
            (2, 4 | 8 | 9) => (4, &SAME),
            (3, 4 | 10) => (4, &TETRAHEDRON),
            (3, 6 | 15) => (6, &ABAQUS_WEDGE),
            (3, 8 | 20 | 27) => (8, &ABAQUS_HEXAHEDRON),
            _ => return None,
        };
        Some(Self { dim, corners, order: &order[..nodes] })
    }

    pub(super) fn nastran(dim: usize, nodes: usize) -> Option<Self> {
        let shape = Self::abaqus(dim, nodes)?;
        Some(match nodes {
            15 => Self { order: &NASTRAN_WEDGE, ..shape },
            20 => Self { order: &NASTRAN_HEXAHEDRON, ..shape },
            _ => shape,
        })
    }

    pub(super) fn nodes(self) -> usize {
        self.order.len()
    }

    /// The corners of the sides that Abaqus calls S1, S2 and so on.
    pub(super) fn sides(self) -> &'static [&'static [u8]] {
        match (self.dim, self.corners) {
            (2, 3) => &[&[0, 1], &[1, 2], &[2, 0]],
            (2, 4) => &[&[0, 1], &[1, 2], &[2, 3], &[3, 0]],
            (3, 4) => &[&[0, 1, 2], &[0, 3, 1], &[1, 3, 2], &[2, 3, 0]],
            (3, 6) => &[&[0, 1, 2], &[3, 5, 4], &[0, 1, 4, 3], &[1, 2, 5, 4], &[2, 0, 3, 5]],
            (3, 8) => &[
                &[0, 1, 2, 3],
                &[4, 7, 6, 5],
                &[0, 4, 5, 1],
                &[1, 5, 6, 2],
                &[2, 6, 7, 3],
                &[3, 7, 4, 0],
            ],
            _ => &[],
        }
    }
}
