//! The reduced matrix `I − QᵀBQ`, whose eigenvalues are `1 − θ`.
//!
//! A substructure is coupled to its ancestors and descendants only. So one product with B serves a shape
//! of every substructure on a level, and as many vectors are needed as the longest path from the
//! root has shapes.

use super::flexibility::Flexibility;
use super::partition::{self, Partition};
use crate::arena::Buffer;
use crate::dense::lanes::{Lanes, WIDTH};
use crate::factor::{Analysis, Pencil, SplitFactor};
use crate::sparse::{Csr, Origin, Sparse};
use crate::threads::chunks;
use crate::{Result, Stage};
use core::ops::Range;

/// The progress when the matrix is done.
pub(super) const PROGRESS: f64 = 0.7;

/// The reduced rows of a substructure, and of all that it is coupled to.
struct Block {
    rows: Range<usize>,
    /// The first row of its subtree.
    first: usize,
    /// The rows of its ancestors and its own, descending.
    path: Buffer<u32>,
}

impl Block {
    /// The places of its own rows in the path.
    fn own(&self) -> Range<usize> {
        self.path.len() - self.rows.len()..self.path.len()
    }
}

pub(super) fn project(flexibility: &mut Flexibility, partition: &Partition) -> Result<Analysis> {
    let (context, basis) = (flexibility.context(), &partition.basis);
    let (arena, pool, rank) = (context.arena(), context.pool(), basis.rank());
    let blocks = with_paths(partition)?;
    let mut csr = pattern(&blocks)?;
    let longest = blocks.iter().map(|block| block.path.len()).max().unwrap_or(0);
    let mut y = Buffer::<Lanes>::new(arena);
    let mut z = Buffer::<Lanes>::new(arena);
    for places in chunks(0..longest, SplitFactor::MOST_BLOCKS * WIDTH) {
        let done = places.start as f64 / longest as f64;
        context
            .report(Stage::Modes, partition::PROGRESS + (PROGRESS - partition::PROGRESS) * done)?;
        let y = y.scratch(places.len().div_ceil(WIDTH) * basis.size())?;
        let z = z.scratch(places.len().div_ceil(WIDTH) * rank)?;
        let offset = |place: usize| (place - places.start) / WIDTH * rank;
        y.fill(Lanes::default());
        z.fill(Lanes::default());
        for block in blocks.iter() {
            for place in places.clone().filter(|place| block.own().contains(place)) {
                z[offset(place) + block.path[place] as usize][place % WIDTH] = 1.0;
            }
        }
        basis.add_prolonged(pool, y, 1.0, z);
        flexibility.apply(y)?;
        basis.restrict(pool, y, z);
        for block in blocks.iter() {
            for place in places.start..places.end.min(block.path.len()) {
                let column = block.path[place] as usize;
                for row in block.rows.start..block.rows.end.min(column + 1) {
                    let entry = f64::from(row == column) - z[offset(place) + row][place % WIDTH];
                    // A row ends with the path, and begins with its whole subtree.
                    let start = csr.row_start[column];
                    let mirrored = start + row - csr.column[start] as usize;
                    csr.value[csr.row_start[row + 1] - 1 - place] = entry;
                    csr.value[mirrored] = entry;
                }
            }
        }
    }
    let pencil = Pencil::new(&Sparse::new(context, csr, Origin::Gram)?, None)?;
    Analysis::of_nested_blocks(pencil, &partition.blocks)
}

fn with_paths(partition: &Partition) -> Result<Buffer<Block>> {
    let arena = partition.blocks.arena();
    let mut blocks = Buffer::with_capacity(arena, partition.blocks.len())?;
    for (at, (rows, first)) in partition.blocks.iter().enumerate() {
        let above = partition.blocks[at..].iter().filter(|(_, start)| *start <= rows.start);
        let path = above.flat_map(|(rows, _)| rows.start as u32..rows.end as u32).rev();
        blocks.push(Block {
            rows: rows.clone(),
            first: *first,
            path: Buffer::collect(arena, path)?,
        })?;
    }
    Ok(blocks)
}

fn pattern(blocks: &Buffer<Block>) -> Result<Csr> {
    let arena = blocks.arena();
    let row_len = |block: &Block| block.rows.start - block.first + block.path.len();
    let entries = blocks.iter().map(|block| block.rows.len() * row_len(block)).sum();
    let mut row_start = Buffer::collect(arena, [0])?;
    let mut column = Buffer::with_capacity(arena, entries)?;
    for block in blocks.iter() {
        for _ in block.rows.clone() {
            column.extend(block.first as u32..block.rows.start as u32)?;
            column.extend(block.path.iter().rev().copied())?;
            row_start.push(column.len())?;
        }
    }
    Ok(Csr { row_start, column, value: Buffer::zeros(arena, entries)? })
}
