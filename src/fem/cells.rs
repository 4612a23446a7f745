//! The cells of a mesh, and their shapes.

use crate::Result;
use crate::arena::{Arena, Buffer};

/// The most corners of a cell.
pub(crate) const MAX_CORNERS: usize = 8;

/// The nodes of each cell, in Gmsh's order. The shape follows from `dim` and their number.
pub(crate) struct Cells {
    /// 2 for surfaces, 3 for volumes.
    pub(crate) dim: usize,
    pub(crate) nodes: Buffer<u32>,
    /// The corners of every cell, as long as `start` is empty.
    corners: usize,
    start: Buffer<usize>,
}

impl Cells {
    pub(crate) fn new(arena: &Arena, dim: usize) -> Self {
        Self::uniform(dim, dim + 1, Buffer::new(arena))
    }

    pub(crate) fn uniform(dim: usize, corners: usize, nodes: Buffer<u32>) -> Self {
        Self { dim, corners, start: Buffer::new(nodes.arena()), nodes }
    }

    pub(crate) fn is_shape(dim: usize, corners: usize) -> bool {
        matches!((dim, corners), (2, 3 | 4) | (3, 4 | 6 | 8))
    }

    pub(crate) fn push(&mut self, cell: &[u32]) -> Result<()> {
        if self.nodes.is_empty() {
            self.corners = cell.len();
        }
        if self.start.is_empty() && cell.len() != self.corners {
            self.start.extend((0..=self.nodes.len()).step_by(self.corners))?;
        }
        self.nodes.extend_from_slice(cell)?;
        if self.start.is_empty() { Ok(()) } else { self.start.push(self.nodes.len()) }
    }

    pub(crate) fn len(&self) -> usize {
        self.start.len().checked_sub(1).unwrap_or(self.nodes.len() / self.corners)
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> &[u32] {
        if self.start.is_empty() {
            &self.nodes[index * self.corners..][..self.corners]
        } else {
            &self.nodes[self.start[index]..self.start[index + 1]]
        }
    }

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = &[u32]> + Clone {
        (0..self.len()).map(|index| self.get(index))
    }

    /// For each node, whether it has a cell.
    pub(super) fn used_nodes(&self, node_count: usize) -> Result<Buffer<bool>> {
        let mut is_used = Buffer::filled(self.nodes.arena(), node_count, false)?;
        self.nodes.iter().for_each(|&node| is_used[node as usize] = true);
        Ok(is_used)
    }

    pub(crate) fn are_simplices(&self) -> bool {
        self.start.is_empty() && self.corners == self.dim + 1
    }

    /// The corners of each edge of a surface cell, or of each face of a volume cell.
    pub(super) fn facets(&self, cell: &[u32]) -> &'static [&'static [usize]] {
        match (self.dim, cell.len()) {
            (2, 3) => &[&[0, 1], &[1, 2], &[2, 0]],
            (2, _) => &[&[0, 1], &[1, 2], &[2, 3], &[3, 0]],
            (_, 4) => &[&[0, 1, 2], &[0, 1, 3], &[0, 2, 3], &[1, 2, 3]],
            (_, 6) => &[&[0, 1, 2], &[3, 4, 5], &[0, 1, 4, 3], &[1, 2, 5, 4], &[2, 0, 3, 5]],
            _ => &[
                &[0, 1, 2, 3],
                &[4, 5, 6, 7],
                &[0, 1, 5, 4],
                &[1, 2, 6, 5],
                &[2, 3, 7, 6],
                &[3, 0, 4, 7],
            ],
        }
    }
}
