//! What a mesh consists of.

use super::cells::Cells;
use super::periodic::Periodicity;
use crate::arena::Buffer;
use crate::sparse::Points;

pub(crate) struct Parts {
    pub(crate) dim: usize,
    pub(crate) points: Points,
    pub(crate) cells: Cells,
    pub(crate) groups: Buffer<Group>,
    pub(crate) reduced: bool,
    /// What its file declares, whether or not that is in force.
    pub(crate) periodicity: Option<Periodicity>,
}

impl Parts {
    /// Without groups or periodic pairs.
    pub(super) fn new(dim: usize, points: Points, cells: Cells) -> Self {
        let groups = Buffer::new(cells.nodes.arena());
        Self { dim, points, cells, groups, reduced: false, periodicity: None }
    }
}

/// A named part of a mesh, such as a material or a piece of the boundary.
pub(crate) struct Group {
    pub(crate) number: i64,
    /// The dimension of its elements.
    pub(crate) dim: usize,
    /// UTF-8, and empty if there is none.
    pub(crate) name: Buffer<u8>,
    pub(crate) nodes: Buffer<u32>,
    /// Empty unless its elements are cells.
    pub(crate) cells: Buffer<u32>,
}
