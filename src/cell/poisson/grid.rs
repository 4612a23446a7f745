//! The nodes of a Cartesian grid, and the way between them and its cells.

use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::cell::blocks::{Blocks, indices};
use crate::dense::lanes::{Lanes, WIDTH};

/// Axes beyond the dimension have one cell and one node.
pub(super) struct Grid {
    pub(super) dim: usize,
    pub(super) degree: usize,
    pub(super) cells: [usize; 3],
    pub(super) nodes: [usize; 3],
    /// The first node of each cell.
    corners: Buffer<usize>,
    /// How far each node of a cell lies behind its first.
    pub(super) offsets: Buffer<usize>,
    pub(super) boundary: Buffer<usize>,
}

impl Grid {
    pub(super) fn new(arena: &Arena, degree: usize, counts: &[usize]) -> Result<Self> {
        let (dim, mut cells, mut nodes, mut local) = (counts.len(), [1; 3], [1; 3], [1; 3]);
        for (axis, &count) in counts.iter().enumerate() {
            (cells[axis], local[axis]) = (count, degree + 1);
            nodes[axis] = count.saturating_mul(degree).saturating_add(1);
        }
        let size = nodes.into_iter().fold(1, usize::saturating_mul);
        crate::sparse::check_size("the number of nodes", size)?;
        let numbers = |sizes: [usize; 3], step: usize| {
            let number = move |[i, j, k]: [usize; 3]| step * (i + nodes[0] * (j + nodes[1] * k));
            Buffer::collect(arena, (0..sizes.iter().product()).map(|at| number(indices(at, sizes))))
        };
        let (corners, offsets) = (numbers(cells, degree)?, numbers(local, 1)?);
        let mut grid =
            Self { dim, degree, cells, nodes, corners, offsets, boundary: Buffer::new(arena) };
        grid.boundary = Buffer::collect(arena, (0..size).filter(|&at| grid.is_on_boundary(at)))?;
        Ok(grid)
    }

    pub(super) fn size(&self) -> usize {
        self.nodes.iter().product()
    }

    pub(super) fn is_on_boundary(&self, node: usize) -> bool {
        let place = indices(node, self.nodes);
        (0..self.dim).any(|axis| place[axis] == 0 || place[axis] + 1 == self.nodes[axis])
    }

    pub(super) fn clear_boundary(&self, field: &mut [f64]) {
        self.boundary.iter().for_each(|&node| field[node] = 0.0);
    }

    /// The first node of each cell, for eight cells at a time.
    pub(super) fn groups(&self) -> impl Iterator<Item = &[usize]> {
        self.corners.chunks(WIDTH)
    }

    pub(super) fn gather(&self, block: &mut [Lanes], field: &[f64], group: &[usize]) {
        let corners: [_; WIDTH] = core::array::from_fn(|lane| group[lane.min(group.len() - 1)]);
        for (row, offset) in block.iter_mut().zip(self.offsets.iter()) {
            *row = Lanes::from_fn(|lane| field[corners[lane] + offset]);
        }
    }

    pub(super) fn scatter_add(&self, field: &mut [f64], block: &[Lanes], group: &[usize]) {
        for (row, offset) in block.iter().zip(self.offsets.iter()) {
            group
                .iter()
                .zip(row.iter())
                .for_each(|(corner, value)| field[corner + offset] += value);
        }
    }
}

/// Adds to `y` what `kernel` makes of `x` in each cell. The two grids have the same cells.
pub(super) fn add_over_cells(
    (to, y): (&Grid, &mut [f64]),
    (from, x): (&Grid, &[f64]),
    blocks: &mut Blocks,
    kernel: &dyn Fn(&mut Blocks),
) {
    for (target, source) in to.groups().zip(from.groups()) {
        from.gather(blocks.now, x, source);
        kernel(blocks);
        to.scatter_add(y, blocks.now, target);
    }
}
