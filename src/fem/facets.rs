//! The edges and faces of cells: which cells share them, and which nodes lie on them.

use super::cells::{ABSENT, Cells, without_repeats};
use super::incidence::Incidence;
use super::parts::Parts;
use super::reference::Reference;
use crate::Result;
use crate::arena::Buffer;
use arrayvec::ArrayVec;

/// Names an edge or a face by its corners in ascending order, and then [`ABSENT`].
pub(crate) type Key = [u32; 4];

/// The nodes of a point, an edge or a face, in the order of its reference cell.
pub(super) type FacetNodes = ArrayVec<u32, 9>;

/// The key of up to four chosen nodes. One that a collapsed cell repeats counts once.
#[inline]
pub(crate) fn key_of(nodes: &[u32], chosen: &[usize]) -> Key {
    let mut key = core::array::from_fn(|k| chosen.get(k).map_or(ABSENT, |&at| nodes[at]));
    key.sort_unstable();
    for at in (1..key.len()).rev() {
        if key[at] == key[at - 1] {
            key.copy_within(at + 1.., at);
            key[3] = ABSENT;
        }
    }
    key
}

/// A facet, as one of its cells has it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Side {
    pub(super) key: Key,
    pub(super) cell: u32,
    /// Among the facets of the cell.
    index: u32,
}

impl Side {
    /// Counter-clockwise from outside, if the cell is right-handed.
    pub(super) fn corners(&self, cells: &Cells) -> ArrayVec<u32, 4> {
        let cell = cells.get(self.cell as usize);
        let facet = cells.reference(cell).shape.facets[self.index as usize];
        without_repeats(facet.iter().map(|&at| cell[at]))
    }

    pub(super) fn nodes(&self, cells: &Cells) -> FacetNodes {
        nodes_on(cells, self.cell, cells.dim - 1, &self.corners(cells))
    }
}

/// All nodes of the point, edge or face of a cell that has these corners.
pub(super) fn nodes_on(cells: &Cells, cell: u32, dim: usize, corners: &[u32]) -> FacetNodes {
    let cell = cells.get(cell as usize);
    let whole = cells.reference(cell);
    let mut nodes: FacetNodes = corners.iter().copied().collect();
    if whole.is_first_order() {
        return nodes;
    }
    let part = Reference::of(dim, corners.len()).complete();
    nodes.extend((corners.len()..part.nodes).map_while(|middle| {
        let wanted = key_of(corners, part.parents(middle));
        let fits = |&node: &usize| {
            let parents = whole.parents(node);
            parents.len() == part.parents(middle).len() && key_of(cell, parents) == wanted
        };
        (whole.corners()..whole.nodes).find(fits).map(|node| cell[node])
    }));
    // Half of a quadrilateral face has no node in the middle of its diagonal.
    if nodes.len() < part.serendipity().nodes {
        nodes.truncate(corners.len());
    }
    nodes
}

/// As [`nodes_on`], in any cell that has the corners.
pub(super) fn nodes_of_element(
    cells: &Cells,
    incidence: &Incidence,
    dim: usize,
    corners: &[u32],
) -> Option<FacetNodes> {
    let has_all =
        |&&cell: &&u32| corners.iter().all(|node| cells.get(cell as usize).contains(node));
    let cell = incidence.around(corners[0] as usize).iter().find(has_all)?;
    Some(nodes_on(cells, *cell, dim, corners))
}

/// Visits each facet with all its sides, and with the cells around its lowest node. One that is
/// collapsed to a lower dimension is none.
pub(super) fn for_each_facet(
    mesh: &Parts,
    mut visit: impl FnMut(&[Side], &[u32]) -> Result<()>,
) -> Result<()> {
    let incidence = Incidence::new(mesh, |node| node)?;
    let mut sides = Buffer::new(mesh.arena());
    let mut around = Buffer::new(mesh.arena());
    for node in 0..mesh.points.len() {
        sides.clear();
        around.clear();
        around.extend(incidence.around(node).chunk_by(u32::eq).map(|copies| copies[0]))?;
        for &cell in around.iter() {
            let nodes = mesh.cells.get(cell as usize);
            for (index, corners) in (0..).zip(mesh.cells.reference(nodes).shape.facets) {
                if corners.iter().map(|&at| nodes[at] as usize).min() == Some(node) {
                    let key = key_of(nodes, corners);
                    if key[mesh.cells.dim - 1] != ABSENT {
                        sides.push(Side { key, cell, index })?;
                    }
                }
            }
        }
        sides.sort_unstable_by_key(|side| side.key);
        for copies in sides.chunk_by(|a, b| a.key == b.key) {
            visit(copies, &around)?;
        }
    }
    Ok(())
}

/// Visits the facets that belong to one cell only.
pub(super) fn for_each_outer_facet(
    mesh: &Parts,
    mut visit: impl FnMut(Side) -> Result<()>,
) -> Result<()> {
    for_each_facet(mesh, |sides, around| {
        let [side] = sides else { return Ok(()) };
        let covers = |&&cell: &&u32| {
            side.key.iter().filter(|node| mesh.cells.get(cell as usize).contains(node)).count() > 2
        };
        ensure!(
            side.key[3] == ABSENT || around.iter().filter(covers).count() == 1,
            InvalidInput,
            "the boundary is unclear: a quadrilateral face meets triangular ones at {:?}",
            mesh.points[side.key[0] as usize]
        );
        visit(*side)
    })
}
