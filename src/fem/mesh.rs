//! Meshes of triangles or tetrahedra.

use super::simplex::Simplex;
use crate::arena::{Buffer, Shared};
use crate::sparse::{Index, Points, check_size};
use crate::{Context, Result};

/// Nodes, and the triangles or tetrahedra between them. Clones share them.
#[derive(Clone)]
pub struct Mesh {
    content: Shared<(Context, Parts)>,
}

pub(crate) struct Parts {
    pub(crate) dim: usize,
    pub(crate) points: Points,
    /// 3 or 4.
    pub(crate) corners: usize,
    pub(crate) cells: Buffer<u32>,
    pub(crate) groups: Buffer<Group>,
}

/// A named set of nodes, such as a part of the boundary.
pub(crate) struct Group {
    pub(crate) number: i64,
    /// The dimension of its elements.
    pub(crate) dim: usize,
    /// UTF-8, and empty if there is none.
    pub(crate) name: Buffer<u8>,
    pub(crate) nodes: Buffer<u32>,
}

impl Mesh {
    /// Copies a mesh. Node `i` is at `coordinates[i·dim..][..dim]`, with `dim` 2 or 3. Cell `k` has
    /// the nodes `cells[k·corners..][..corners]`, with `corners` 3 or 4, in either orientation.
    ///
    /// Triangles in three dimensions form a surface. Nodes without a cell are ignored.
    pub fn new(
        context: &Context,
        dim: usize,
        coordinates: &[f64],
        corners: usize,
        cells: &[usize],
    ) -> Result<Self> {
        Self::from_indices(context, dim, coordinates, corners, cells, 0)
    }

    /// As [`new`](Self::new), with nodes and cells counted from `first`.
    pub(crate) fn from_indices(
        context: &Context,
        dim: usize,
        coordinates: &[f64],
        corners: usize,
        cells: &[impl Index],
        first: usize,
    ) -> Result<Self> {
        Self::check_shape(dim, corners)?;
        ensure!(
            cells.len().is_multiple_of(corners),
            InvalidInput,
            "cells has {} values, which is no multiple of corners = {corners}",
            cells.len()
        );
        let arena = context.arena();
        let points = Points::new(arena, dim, coordinates)?;
        let mut nodes = Buffer::with_capacity(arena, cells.len())?;
        for (at, &given) in cells.iter().enumerate() {
            let node = given.within(first, points.len()).ok_or_else(|| {
                let (cell, last) = (at / corners + first, first + points.len() - 1);
                error!(
                    InvalidInput,
                    "cell {cell} has the node index {given}, out of range {first} to {last}"
                )
            })?;
            nodes.push(node as u32)?;
        }
        let parts = Parts { dim, points, corners, cells: nodes, groups: Buffer::new(arena) };
        if let Some(cell) = parts.degenerate_cell() {
            return Err(error!(InvalidInput, "cell {} has zero volume", cell + first));
        }
        Self::from_parts(context, parts)
    }

    pub(crate) fn check_shape(dim: usize, corners: usize) -> Result<()> {
        ensure!(
            matches!((dim, corners), (2 | 3, 3) | (3, 4)),
            InvalidInput,
            "a mesh has triangles (corners = 3) with dim 2 or 3, or tetrahedra (corners = 4) with \
             dim 3, but corners is {corners} and dim is {dim}"
        );
        Ok(())
    }

    pub(crate) fn from_parts(context: &Context, parts: Parts) -> Result<Self> {
        check_size("the number of cells", parts.cells.len() / parts.corners)?;
        Ok(Self { content: Shared::new(context.arena(), (context.clone(), parts))? })
    }

    /// The number of coordinates of a node.
    pub fn dim(&self) -> usize {
        self.parts().dim
    }

    /// The number of nodes.
    pub fn node_count(&self) -> usize {
        self.parts().points.len()
    }

    /// The number of cells.
    pub fn cell_count(&self) -> usize {
        self.parts().cells.len() / self.parts().corners
    }

    /// The coordinates of each node.
    pub fn nodes(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        self.parts().points.iter().map(|point| &point[..self.dim()])
    }

    /// The nodes of each cell.
    pub fn cells(&self) -> impl ExactSizeIterator<Item = impl ExactSizeIterator<Item = usize>> {
        self.parts().each_cell().map(|cell| cell.iter().map(|&node| node as usize))
    }

    pub(crate) fn context(&self) -> &Context {
        &self.content.0
    }

    pub(crate) fn parts(&self) -> &Parts {
        &self.content.1
    }
}

impl Parts {
    pub(crate) fn each_cell(&self) -> core::slice::ChunksExact<'_, u32> {
        self.cells.chunks_exact(self.corners)
    }

    #[inline]
    pub(super) fn cell(&self, index: u32) -> &[u32] {
        &self.cells[index as usize * self.corners..][..self.corners]
    }

    #[inline]
    pub(super) fn simplex(&self, cell: &[u32]) -> Simplex {
        Simplex::new(&self.points, cell)
    }

    /// The first cell without area or volume.
    pub(crate) fn degenerate_cell(&self) -> Option<usize> {
        self.each_cell().position(|cell| self.simplex(cell).is_degenerate())
    }
}
