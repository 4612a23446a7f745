//! H-LDLᵀ of one large front.
//!
//! Updates are summed in the dense front, so each block of L is truncated once, when it is final
//! up to a triangular solve. All later work uses its low-rank form. Whether a block is admissible
//! is found by trying, so no geometry is needed.

use super::hierarchical::{HierarchicalFront, LEAF_SIZE, Sweep, substitute};
use super::remainder::Remainder;
use super::schur::{Updaters, scale_columns};
use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::cluster::{ClusterTree, Role};
use crate::dense::ldlt::{self, Elimination, InversePivot, Pivoting, blocks};
use crate::dense::{
    Compressor, MatMut, Reborrow, ReborrowMut, Target, matrix, matrix_mut, product, vector,
};
use crate::hmatrix::{BlockValues, Blocks, Leaf};
use crate::threads::ThreadPool;
use core::ops::ControlFlow;

/// A block of higher rank is cheaper as its children.
const MAX_RANK: usize = 64;
/// An indefinite front whose L has larger entries needs pivoting across blocks.
const MAX_GROWTH: f64 = 1e4;

pub(super) struct Compression<'a> {
    tolerance: f64,
    pivoting: Pivoting,
    compressor: Compressor<f64>,
    updaters: Updaters<'a>,
    first: Buffer<f64>,
    second: Buffer<f64>,
}

impl<'a> Compression<'a> {
    pub(super) fn new(
        arena: &Arena,
        pool: &'a ThreadPool,
        tolerance: f64,
        pivoting: Pivoting,
    ) -> Result<Self> {
        Ok(Self {
            tolerance,
            pivoting,
            compressor: Compressor::new(arena),
            updaters: Updaters::new(arena, pool)?,
            first: Buffer::new(arena),
            second: Buffer::new(arena),
        })
    }

    /// Ranks grow with the digits asked for, and a front must be several ranks wide to gain.
    pub(super) fn pays_for(&self, fully_summed: usize) -> bool {
        self.tolerance > 0.0 && fully_summed as f64 >= 48.0 - 16.0 * libm::log10(self.tolerance)
    }

    /// Eliminates all fully summed rows and leaves the Schur complement in the front. Returns `None`, and
    /// a spoilt front, if pivoting within leaves is not enough.
    pub(super) fn factor(
        &mut self,
        front: &mut Remainder,
        clusters: &ClusterTree,
        pivots: &mut [InversePivot],
    ) -> Result<Option<HierarchicalFront>> {
        let (arena, size) = (front.rows.arena(), front.rows.len());
        let mut tree = ClusterTree::new(arena, size, Role::Part)?;
        let mut halves = tree.split_at(0, pivots.len())?;
        halves
            .clone()
            .try_for_each(|half| split_compactly(&mut tree, half, &front.rows, clusters))?;
        let (mut blocks, own) = (Blocks::with_capacity(arena, 0)?, halves.start);
        let diagonal = blocks.push(own, own)?;
        let below = halves.nth(1).map(|border| blocks.push(border, own)).transpose()?;
        let mut ldlt = FrontLdlt {
            lower: HierarchicalFront { tree, blocks, diagonal, below },
            front: MatMut::from_column_major_slice_with_stride_mut(
                &mut front.values,
                size,
                size,
                front.stride,
            ),
            pivots,
            tools: self,
            stable: true,
        };
        ldlt.factor(diagonal)?;
        if let Some(below) = below {
            ldlt.solve(below, diagonal)?;
            ldlt.subtract(below, below)?;
        }
        Ok(ldlt.stable.then_some(ldlt.lower))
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

struct FrontLdlt<'a, 'p> {
    lower: HierarchicalFront,
    front: MatMut<'a, f64>,
    pivots: &'a mut [InversePivot],
    tools: &'a mut Compression<'p>,
    /// Once this is false, nothing more is computed.
    stable: bool,
}

impl FrontLdlt<'_, '_> {
    /// ```text
    /// ┌ A₀₀     ┐    L₀₀D₀L₀₀ᵀ = A₀₀,   L₁₀ = A₁₀L₀₀⁻ᵀD₀⁻¹
    /// └ A₁₀ A₁₁ ┘    L₁₁D₁L₁₁ᵀ = A₁₁ − L₁₀D₀L₁₀ᵀ
    /// ```
    fn factor(&mut self, block: usize) -> Result<()> {
        let HierarchicalFront { tree, blocks, .. } = &mut self.lower;
        if !self.stable {
            return Ok(());
        }
        if tree.is_leaf(blocks.clusters(block).0) {
            return self.factor_leaf(block);
        }
        let first = blocks.split(tree, block)?;
        self.factor(first)?;
        self.solve(first + 1, first)?;
        self.subtract(first + 1, first + 1)?;
        self.factor(first + 3)
    }

    fn factor_leaf(&mut self, block: usize) -> Result<()> {
        let range = self.lower.view(block).rows();
        let (n, pivots) = (range.len(), &mut self.pivots[range.clone()]);
        let l = self.tools.first.scratch(n * n)?;
        matrix_mut(l, n, n).copy_from(self.front.rb().submatrix(range.start, range.start, n, n));
        let mut order: [u32; LEAF_SIZE] = core::array::from_fn(|row| row as u32);
        let work = self.tools.second.scratch(ldlt::work_len(n))?;
        let outcome = Elimination::new(l, n, &mut order[..n], pivots, work)
            .run(self.tools.pivoting, |_| ControlFlow::Continue(()));
        self.stable = outcome == Ok(n) && !blocks(pivots).any(|(k, _)| pivots[k].is_zero());

        // The leaf's triangle is P·L, so its inverse is L⁻¹ with the columns permuted.
        let mut inverse = Leaf::dense(self.lower.blocks.arena(), n, n)?;
        for (j, &place) in order[..n].iter().enumerate() {
            let column = &mut inverse.data[place as usize * n..][..n];
            column[j] = 1.0;
            for k in j..n - 1 {
                let (solved, rest) = column.split_at_mut(k + 1);
                vector::add_scaled(rest, -solved[k], &l[k * n..][k + 1..n]);
            }
        }
        self.lower.blocks.set(block, inverse);
        Ok(())
    }

    /// Makes `block` the solution of `X·D·Lᵀ = A`, where L is the factored block `triangle`.
    /// ```text
    /// X₀ = A₀L₀₀⁻ᵀD₀⁻¹,   X₁ = (A₁ − X₀D₀L₁₀ᵀ)L₁₁⁻ᵀD₁⁻¹
    /// ```
    fn solve(&mut self, block: usize, triangle: usize) -> Result<()> {
        if !self.stable || self.solve_low_rank(block, triangle)? {
            return Ok(());
        }
        let HierarchicalFront { tree, blocks, .. } = &mut self.lower;
        let (s, t) = blocks.clusters(block);
        if tree.is_leaf(s) && tree.is_leaf(t) {
            return self.solve_dense(block, triangle);
        }
        let (height, first) = (tree.parts(s).len(), blocks.split(tree, block)?);
        let corner = blocks.first_child(triangle);
        for left in first..first + height {
            let Some(corner) = corner else {
                self.solve(left, triangle)?;
                continue;
            };
            self.solve(left, corner)?;
            self.subtract(left, corner + 1)?;
            self.solve(left + height, corner + 3)?;
        }
        Ok(())
    }

    /// `A ≈ U·Vᵀ` gives `X = U·(D⁻¹L⁻¹V)ᵀ`. Tells whether the block has low rank.
    fn solve_low_rank(&mut self, block: usize, triangle: usize) -> Result<bool> {
        let (rows, columns) = (self.lower.view(block).rows(), self.lower.view(block).columns());
        let (m, n, tools) = (rows.len(), columns.len(), &mut *self.tools);
        let break_even = m * n / (m + n);
        let max_rank =
            if m.max(n) <= LEAF_SIZE { 4 * break_even / 5 } else { MAX_RANK.min(break_even / 2) };
        let a = self.front.rb().submatrix(rows.start, columns.start, m, n);
        let Some(found) = tools.compressor.compress(a, tools.tolerance, max_rank)? else {
            return Ok(false);
        };
        let rank = found.rank;
        if rank > 0 {
            let transposed = tools.first.scratch(rank * n)?;
            let mut v = matrix_mut(transposed, rank, n).transpose_mut();
            v.copy_from(matrix(found.right, n, rank));
            let scratch = tools.second.scratch(LEAF_SIZE.max(MAX_RANK) * rank)?;
            substitute(self.lower.view(triangle), Sweep::Forward, v, scratch);
            scale_columns(transposed, rank, blocks(&self.pivots[columns]));
            self.stable &= is_moderate(tools.pivoting, transposed);
            let (u, v) = (matrix(found.left, m, rank), matrix(transposed, rank, n).transpose());
            self.lower.blocks.set(
                block,
                Leaf::copy_of(self.lower.blocks.arena(), BlockValues::LowRank { u, v })?,
            );
        }
        Ok(true)
    }

    fn solve_dense(&mut self, block: usize, triangle: usize) -> Result<()> {
        let (rows, columns) = (self.lower.view(block).rows(), self.lower.view(block).columns());
        let (m, n) = (rows.len(), columns.len());
        let x = self.tools.first.scratch(m * n)?;
        if let BlockValues::Dense(inverse) = self.lower.view(triangle).content() {
            let a = self.front.rb().submatrix(rows.start, columns.start, m, n);
            product(matrix_mut(x, m, n), Target::Replace, 1.0, a, inverse.transpose());
        }
        scale_columns(x, m, blocks(&self.pivots[columns]));
        self.stable &= is_moderate(self.tools.pivoting, x);
        self.lower.blocks.set(
            block,
            Leaf::copy_of(self.lower.blocks.arena(), BlockValues::Dense(matrix(x, m, n)))?,
        );
        Ok(())
    }

    fn subtract(&mut self, a: usize, b: usize) -> Result<()> {
        if !self.stable {
            return Ok(());
        }
        let pair = [self.lower.view(a), self.lower.view(b)];
        self.tools.updaters.subtract(self.front.rb_mut(), pair, (self.pivots, MAX_RANK))
    }
}

/// Positive pivots are stable however large L gets.
fn is_moderate(pivoting: Pivoting, l: &[f64]) -> bool {
    pivoting == Pivoting::Definite || vector::max_abs(l) <= MAX_GROWTH
}
