//! Gmsh's element types.

use super::{MeshBuilder, Records};
use crate::Result;
use crate::fem::{ABSENT, MAX_NODES, Reference};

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

    /// Reads the nodes of an element from the rest of its record, and adds it to the mesh.
    pub(super) fn read_element<'a>(
        self,
        file: &mut impl Records<'a>,
        mesh: &mut MeshBuilder,
        label: u64,
        groups: impl Iterator<Item = i64>,
    ) -> Result<()> {
        let fits = |count| {
            Reference::find(self.dim, count).is_some_and(|own| own.corners() == self.corners)
        };
        let kept = if fits(self.nodes) { self.nodes } else { self.corners };
        let nodes = &mut [ABSENT; MAX_NODES][..kept];
        for at in 0..self.nodes {
            let number = file.size("a node number")?;
            let node = mesh.find_node(number).ok_or_else(|| {
                file.error(format_args!("there is no node {number}: the index is out of range"))
            })?;
            if at < kept {
                nodes[at] = node;
            }
        }
        file.finish()?;
        mesh.rise_to(self.dim);
        let mut cell = None;
        if !fits(kept) && self.dim == mesh.cell_dim() {
            mesh.refuse(file.error(format_args!("{} are not supported", self.name)));
        } else if self.dim >= mesh.cell_dim().max(2) {
            cell = Some(mesh.add_cell(self.dim, nodes, label, file.place())?);
            mesh.above_second_order |= kept < self.nodes;
        }
        for number in groups {
            let group = mesh.group(self.dim, number)?;
            group.cells.extend(cell)?;
            if self.dim < 3 {
                group.add_element(&nodes[..self.corners])?;
            }
        }
        Ok(())
    }
}
