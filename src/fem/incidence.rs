//! The cells around each node.

use super::parts::Parts;
use crate::Result;
use crate::arena::Buffer;

pub(super) struct Incidence {
    start: Buffer<usize>,
    cells: Buffer<u32>,
}

impl Incidence {
    /// A cell counts for the `owner` of each of its nodes.
    pub(super) fn new(mesh: &Parts, owner: impl Fn(u32) -> u32) -> Result<Self> {
        let arena = mesh.cells.nodes.arena();
        // Two places ahead, so that filling moves each node's start to where it belongs.
        let mut start = Buffer::<usize>::zeros(arena, mesh.points.len() + 2)?;
        mesh.cells.nodes.iter().for_each(|&node| start[owner(node) as usize + 2] += 1);
        (2..start.len()).for_each(|node| start[node] += start[node - 1]);
        let mut cells = Buffer::zeros(arena, mesh.cells.nodes.len())?;
        for (index, cell) in (0..).zip(mesh.cells.iter()) {
            for node in cell.iter().map(|&node| owner(node)) {
                cells[start[node as usize + 1]] = index;
                start[node as usize + 1] += 1;
            }
        }
        Ok(Self { start, cells })
    }

    #[inline]
    pub(super) fn around(&self, node: usize) -> &[u32] {
        &self.cells[self.start[node]..self.start[node + 1]]
    }
}
