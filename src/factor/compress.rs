//! The finished columns of a large front, as a hierarchical matrix.
//!
//! L is truncated after it has made its updates. That keeps the modes of low energy: `xᵀAx` is the
//! squared length of `√D·Lᵀx`, so an error δ of L changes it by δ·√κ of itself. Updates by a truncated L
//! would change it by δ·κ. And a low mode is nearly a translation on the rows of one block, so each block
//! stays exact for translations. Whether it is admissible is found by trying, so no geometry is needed.

use super::Analysis;
use super::front::Front;
use super::hierarchical::{HierarchicalFront, LEAF_SIZE};
use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::cluster::{ClusterTree, Role};
use crate::dense::{Compressor, matrix, norm, vector};
use crate::hmatrix::{BlockValues, Blocks, Leaf, Rounding, RoundingError};
use crate::threads::ThreadPool;
use core::ops::Range;

/// The errors of the blocks in a row add up, so each gets this share of the tolerance.
pub(super) const BLOCK_SHARE: f64 = 0.5;
/// Rounding is not exact for translations, so it gets much less.
const ROUNDING_SHARE: f64 = 1e-3;
/// A block of higher rank is cheaper as its children.
const MAX_RANK: usize = 64;
/// A longer block would leave the cache while it is tried.
const LONGEST: usize = 400;
/// The first unknowns of a node are taken for its displacements.
const TRANSLATIONS: usize = 3;

#[derive(Clone, Copy)]
pub(super) struct Goal<'a> {
    pub(super) analysis: &'a Analysis,
    /// The equilibration of the matrix.
    pub(super) scale: &'a [f64],
    pub(super) tolerance: f64,
    /// Whether numbers may be narrower than doubles.
    pub(super) may_round: bool,
}

pub(super) struct Compression<'a> {
    goal: Goal<'a>,
    pool: &'a ThreadPool,
    workers: Buffer<BlockCompressor>,
}

impl<'a> Compression<'a> {
    pub(super) fn new(goal: Goal<'a>, pool: &'a ThreadPool) -> Result<Self> {
        let arena = goal.analysis.arena();
        let worker = || BlockCompressor {
            compressor: Compressor::new(arena),
            values: Buffer::new(arena),
            weighted: Buffer::new(arena),
            left: Buffer::new(arena),
            right: Buffer::new(arena),
        };
        Ok(Self { goal, pool, workers: pool.per_thread(arena, worker)? })
    }

    /// Ranks grow with the digits asked for, and a front must be several ranks wide to gain.
    pub(super) fn pays_for(&self, front: &Front) -> bool {
        self.goal.tolerance > 0.0
            && front.pivots.len() == front.fully_summed
            && front.fully_summed as f64 >= 48.0 - 16.0 * libm::log10(self.goal.tolerance)
    }

    /// Divides the blocks level by level, until each has low rank or is a leaf.
    pub(super) fn run(&mut self, front: &Front) -> Result<HierarchicalFront> {
        let clusters = &self.goal.analysis.symbolic.ordering.tree;
        let arena = front.rows.arena();
        let mut tree = ClusterTree::new(arena, front.rows.len(), Role::Part)?;
        let mut halves = tree.split_at(0, front.fully_summed)?;
        halves
            .clone()
            .try_for_each(|half| split_compactly(&mut tree, half, &front.rows, clusters))?;
        let mut blocks = Blocks::with_capacity(arena, 0)?;
        let own = halves.start;
        let diagonal = blocks.push(own, own)?;
        let below = halves.nth(1).map(|border| blocks.push(border, own)).transpose()?;
        let mut open = Buffer::collect(arena, below.into_iter().chain([diagonal]))?;
        while !open.is_empty() {
            let mut leaves = Buffer::collect(arena, open.iter().map(|&block| (block, None)))?;
            self.pool.try_each_with(
                &mut self.workers,
                leaves.iter_mut(),
                |worker, (block, leaf)| {
                    let (s, t) = blocks.clusters(*block);
                    let is_smallest = tree.is_leaf(s) && tree.is_leaf(t);
                    let place = [tree.range(s), tree.range(t)];
                    *leaf = worker.leaf(front, place, is_smallest, self.goal)?;
                    Ok(())
                },
            )?;
            open.clear();
            while let Some((block, leaf)) = leaves.pop() {
                if let Some(leaf) = leaf {
                    blocks.set(block, leaf);
                    continue;
                }
                let (s, t) = blocks.clusters(block);
                let first = blocks.split(&tree, block)?;
                let children = first..first + tree.parts(s).len() * tree.parts(t).len();
                // The third child of a triangle lies above its diagonal.
                open.extend(children.filter(|&child| s != t || child != first + 2))?;
            }
        }
        if self.goal.may_round {
            let rounding = Rounding { relative: ROUNDING_SHARE * self.goal.tolerance, floor: 0.0 };
            for root in below.into_iter().chain([diagonal]) {
                let leaves = blocks.stored_leaves(&tree, root)?;
                let error = RoundingError::Expected;
                blocks.narrow_leaves((&tree, self.pool), &leaves, &|_, _| rounding, error)?;
            }
        }
        Ok(HierarchicalFront { tree, blocks, diagonal, below })
    }
}

/// Cuts rows near their middle, where the global tree parts them most deeply.
fn split_compactly(
    tree: &mut ClusterTree,
    cluster: usize,
    rows: &[u32],
    global: &ClusterTree,
) -> Result<()> {
    let own = &rows[tree.range(cluster)];
    let size = own.len();
    if size <= LEAF_SIZE {
        return Ok(());
    }
    let depth = |&at: &usize| {
        (global.common_size(own[at - 1] as usize, own[at] as usize), size - at.abs_diff(size / 2))
    };
    let cut = (size / 4..size - size / 4).max_by_key(depth).unwrap_or(size / 2);
    tree.split_at(cluster, cut)?.try_for_each(|child| split_compactly(tree, child, rows, global))
}

struct BlockCompressor {
    compressor: Compressor<f64>,
    values: Buffer<f64>,
    weighted: Buffer<f64>,
    left: Buffer<f64>,
    right: Buffer<f64>,
}

impl BlockCompressor {
    /// The stored form of some rows and columns of L, unless they are to be divided.
    fn leaf(
        &mut self,
        front: &Front,
        [rows, columns]: [Range<usize>; 2],
        is_smallest: bool,
        goal: Goal,
    ) -> Result<Option<Leaf<f64>>> {
        let arena = front.rows.arena();
        let (m, n) = (rows.len(), columns.len());
        if m.max(n) > LONGEST || (rows == columns && !is_smallest) {
            return Ok(None);
        }
        let values = self.values.scratch(m * n)?;
        let gap =
            if rows.start < front.fully_summed { 0 } else { front.origin() - front.fully_summed };
        front.panel().copy_to(values, m, rows.start + gap..rows.end + gap, columns.clone());
        if rows == columns {
            return unit_inverse(arena, values, n).map(Some);
        }

        // The error is measured in `L·√|D|`, whose rows have about unit length.
        let inverse_roots =
            front.pivots[columns].iter().map(|pivot| libm::sqrt(pivot.diagonal.abs()));
        let weighted = self.weighted.scratch(m * n)?;
        weighted.copy_from_slice(values);
        for (column, inverse) in weighted.chunks_mut(m).zip(inverse_roots.clone()) {
            vector::scale(column, 1.0 / inverse);
        }
        goal.translations(&front.rows[rows], &mut self.left)?;
        self.right.clear();
        for translation in self.left.chunks(m) {
            self.right.extend(weighted.chunks_mut(m).map(|column| {
                let part = vector::dot(translation, column);
                vector::add_scaled(column, -part, translation);
                part
            }))?;
        }

        let kept = self.left.len() / m;
        let break_even = m * n / (m + n);
        let max_rank = if is_smallest { 4 * break_even / 5 } else { MAX_RANK.min(break_even / 2) };
        let allowed = BLOCK_SHARE * goal.tolerance;
        let share = allowed / norm(weighted).max(allowed);
        let rest = matrix(weighted, m, n);
        let Some(found) = self.compressor.compress(rest, share, max_rank.saturating_sub(kept))?
        else {
            let dense = || Leaf::copy_of(arena, BlockValues::Dense(matrix(values, m, n)));
            return is_smallest.then(dense).transpose();
        };
        self.left.extend_from_slice(found.left)?;
        self.right.extend_from_slice(found.right)?;
        self.right
            .iter_mut()
            .zip(inverse_roots.cycle())
            .for_each(|(entry, inverse)| *entry *= inverse);
        let rank = kept + found.rank;
        if self.right.iter().all(|&entry| entry == 0.0) {
            return Ok(Some(Leaf::zero(arena)));
        }
        let (u, v) = (matrix(&self.left, m, rank), matrix(&self.right, n, rank));
        Leaf::copy_of(arena, BlockValues::LowRank { u, v }).map(Some)
    }
}

impl Goal<'_> {
    /// An orthonormal basis of the translations on some positions. A scalar problem has the constant.
    fn translations(&self, positions: &[u32], basis: &mut Buffer<f64>) -> Result<()> {
        let [index, _] = self.analysis.numbering();
        let components = &self.analysis.symbolic.components;
        basis.clear();
        for axis in 0..TRANSLATIONS as u8 {
            let first = basis.len();
            basis.extend(positions.iter().map(|&position| {
                let is_along = components.get(position as usize).map_or(0, |&own| own) == axis;
                if is_along { 1.0 / self.scale[index[position as usize] as usize] } else { 0.0 }
            }))?;
            match norm(&basis[first..]) {
                length if length.is_normal() => vector::scale(&mut basis[first..], 1.0 / length),
                _ => basis.truncate(first),
            }
        }
        Ok(())
    }
}

/// The inverse of a unit lower triangle.
fn unit_inverse(arena: &Arena, lower: &[f64], n: usize) -> Result<Leaf<f64>> {
    let mut inverse = Leaf::dense(arena, n, n)?;
    for (j, column) in inverse.data.chunks_mut(n).enumerate() {
        column[j] = 1.0;
        for k in j..n - 1 {
            let (solved, rest) = column.split_at_mut(k + 1);
            vector::add_scaled(rest, -solved[k], &lower[k * n..][k + 1..n]);
        }
    }
    Ok(inverse)
}
