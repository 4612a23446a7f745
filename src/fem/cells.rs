//! The cells of a mesh.

use super::reference::{MAX_NODES, Reference};
use crate::Result;
use crate::arena::{Arena, Buffer};

/// Stands where a list has no node.
pub(crate) const ABSENT: u32 = u32::MAX;

/// The nodes of each cell, in Gmsh's order. The shape follows from `dim` and their number.
pub(crate) struct Cells {
    /// 2 for surfaces, 3 for volumes.
    pub(crate) dim: usize,
    pub(crate) nodes: Buffer<u32>,
    /// The nodes of every cell, as long as `start` is empty.
    width: usize,
    start: Buffer<usize>,
    /// Bit `k` is set if some cell has `k` nodes.
    widths: u32,
}

impl Cells {
    pub(crate) fn new(arena: &Arena, dim: usize) -> Self {
        Self { widths: 0, ..Self::uniform(dim, dim + 1, Buffer::new(arena)) }
    }

    pub(crate) fn uniform(dim: usize, width: usize, nodes: Buffer<u32>) -> Self {
        Self { dim, width, start: Buffer::new(nodes.arena()), nodes, widths: 1 << width }
    }

    pub(crate) fn is_shape(dim: usize, nodes: usize) -> bool {
        dim >= 2 && Reference::find(dim, nodes).is_some()
    }

    pub(crate) fn push(&mut self, cell: &[u32]) -> Result<()> {
        if self.nodes.is_empty() {
            self.width = cell.len();
        }
        if self.start.is_empty() && cell.len() != self.width {
            self.start.extend((0..=self.nodes.len()).step_by(self.width))?;
        }
        self.widths |= 1 << cell.len();
        self.nodes.extend_from_slice(cell)?;
        if self.start.is_empty() { Ok(()) } else { self.start.push(self.nodes.len()) }
    }

    pub(super) fn copy(&self) -> Result<Self> {
        let arena = self.nodes.arena();
        let nodes = Buffer::from_slice(arena, &self.nodes)?;
        Ok(Self { nodes, start: Buffer::from_slice(arena, &self.start)?, ..*self })
    }

    /// The same cells with their corners alone.
    pub(super) fn reduced(&self) -> Result<Self> {
        let mut reduced = Self::new(self.nodes.arena(), self.dim);
        self.iter().try_for_each(|cell| reduced.push(self.corners(cell)))?;
        Ok(reduced)
    }

    pub(crate) fn len(&self) -> usize {
        self.start.len().checked_sub(1).unwrap_or(self.nodes.len() / self.width)
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> &[u32] {
        if self.start.is_empty() {
            &self.nodes[index * self.width..][..self.width]
        } else {
            &self.nodes[self.start[index]..self.start[index + 1]]
        }
    }

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = &[u32]> + Clone {
        (0..self.len()).map(|index| self.get(index))
    }

    #[inline]
    pub(super) fn reference(&self, cell: &[u32]) -> Reference {
        Reference::of(self.dim, cell.len())
    }

    #[inline]
    pub(crate) fn corners<'a>(&self, cell: &'a [u32]) -> &'a [u32] {
        &cell[..self.reference(cell).corners()]
    }

    /// The kinds of cell that occur.
    pub(super) fn references(&self) -> impl Iterator<Item = Reference> + Clone {
        let widths = (0..=MAX_NODES).filter(|width| self.widths >> width & 1 == 1);
        widths.map(|width| Reference::of(self.dim, width))
    }

    /// The highest of any cell.
    pub(crate) fn order(&self) -> usize {
        if self.references().all(Reference::is_first_order) { 1 } else { 2 }
    }

    /// For each node, whether it has a cell.
    pub(super) fn used_nodes(&self, node_count: usize) -> Result<Buffer<bool>> {
        let mut is_used = Buffer::filled(self.nodes.arena(), node_count, false)?;
        self.nodes.iter().for_each(|&node| is_used[node as usize] = true);
        Ok(is_used)
    }

    /// Whether all are triangles or tetrahedra of first order.
    pub(crate) fn are_simplices(&self) -> bool {
        self.start.is_empty() && self.width == self.dim + 1
    }

    /// Whether some cell has a node twice, as a hexahedron that stands for a wedge does.
    pub(super) fn has_collapsed(&self) -> bool {
        let repeats = |cell: &[u32]| (1..cell.len()).any(|at| cell[..at].contains(&cell[at]));
        !self.references().all(Reference::is_simplex) && self.iter().any(repeats)
    }
}

/// The up to four corners of an edge or a face, of which a collapsed cell may repeat some.
pub(super) fn without_repeats(corners: impl Iterator<Item = u32>) -> arrayvec::ArrayVec<u32, 4> {
    let mut distinct = arrayvec::ArrayVec::new();
    for corner in corners {
        if !distinct.contains(&corner) {
            distinct.push(corner);
        }
    }
    distinct
}
