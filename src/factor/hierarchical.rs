//! The columns of L that belong to a large separator, as hierarchical blocks.
//!
//! A diagonal leaf holds the inverse of its triangle, so that substitution is products only.

use crate::cluster::ClusterTree;
use crate::dense::lanes::{self, Lanes};
use crate::dense::{MatMut, Reborrow, ReborrowMut, Target, matrix_mut, product};
use crate::hmatrix::{Block, BlockValues, Blocks, Kind};

/// The most rows of a leaf.
pub(super) const LEAF_SIZE: usize = 80;

pub(super) struct HierarchicalFront {
    /// Over the rows of the front.
    pub(super) tree: ClusterTree,
    pub(super) blocks: Blocks<f64>,
    /// The block of the pivots' own rows.
    pub(super) diagonal: usize,
    pub(super) below: Option<usize>,
}

impl HierarchicalFront {
    pub(super) fn bytes(&self) -> usize {
        self.tree.bytes() + self.blocks.bytes()
    }

    pub(super) fn low_rank_blocks(&self) -> usize {
        self.blocks.count(Kind::LowRank)
    }

    pub(super) fn scratch_len(&self) -> usize {
        self.tree.size(0) + LEAF_SIZE.max(self.blocks.max_rank())
    }

    pub(super) fn view(&self, block: usize) -> Block<'_, f64> {
        self.blocks.view(&self.tree, block)
    }

    pub(super) fn forward(&self, rows: &[u32], x: &mut [Lanes], scratch: &mut [Lanes]) {
        self.on_gathered(rows, x, scratch, |mut own, border, scratch| {
            substitute(self.view(self.diagonal), Sweep::Forward, own.rb_mut(), scratch);
            if let Some(below) = self.below {
                self.view(below).apply(-1.0, own.rb(), border, scratch);
            }
        });
    }

    pub(super) fn backward(&self, rows: &[u32], x: &mut [Lanes], scratch: &mut [Lanes]) {
        self.on_gathered(rows, x, scratch, |mut own, border, scratch| {
            if let Some(below) = self.below {
                self.view(below).transpose().apply(-1.0, border.rb(), own.rb_mut(), scratch);
            }
            substitute(self.view(self.diagonal).transpose(), Sweep::Backward, own, scratch);
        });
    }

    /// Runs `work` on contiguous copies of the pivots' and the border's rows of `x`.
    fn on_gathered(
        &self,
        rows: &[u32],
        x: &mut [Lanes],
        scratch: &mut [Lanes],
        work: impl FnOnce(MatMut<f64>, MatMut<f64>, &mut [f64]),
    ) {
        let (gathered, scratch) = scratch.split_at_mut(rows.len());
        gathered.iter_mut().zip(rows).for_each(|(copy, &row)| *copy = x[row as usize]);
        let pivots = self.view(self.diagonal).rows().len();
        let (own, border) = lanes::as_matrix_mut(gathered).split_at_row_mut(pivots);
        work(own, border, bytemuck::cast_slice_mut(scratch));
        gathered.iter().zip(rows).for_each(|(copy, &row)| x[row as usize] = *copy);
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Sweep {
    Forward,
    Backward,
}

/// `X = T⁻¹X` for a lower triangular block, or backward for its transpose.
///
/// ```text
/// ┌ T₀₀     ┐ ┌ X₀ ┐   ┌ B₀ ┐      X₀ = T₀₀⁻¹B₀
/// └ T₁₀ T₁₁ ┘ └ X₁ ┘ = └ B₁ ┘      X₁ = T₁₁⁻¹(B₁ − T₁₀X₀)
/// ```
/// `scratch` holds a leaf's rows or the largest rank, times the columns of `X`.
fn substitute(triangle: Block<f64>, sweep: Sweep, x: MatMut<f64>, scratch: &mut [f64]) {
    if let BlockValues::Dense(inverse) = triangle.content() {
        let mut copy = if x.row_stride() == 1 {
            matrix_mut(scratch, x.nrows(), x.ncols())
        } else {
            matrix_mut(scratch, x.ncols(), x.nrows()).transpose_mut()
        };
        copy.copy_from(x.rb());
        return product(x, Target::Replace, 1.0, inverse, copy.rb());
    }
    let (top, bottom) = x.split_at_row_mut(triangle.child(0, 0).rows().len());
    let ((first, mut solved), (second, mut rest)) = match sweep {
        Sweep::Forward => ((0, top), (1, bottom)),
        Sweep::Backward => ((1, bottom), (0, top)),
    };
    substitute(triangle.child(first, first), sweep, solved.rb_mut(), scratch);
    triangle.child(second, first).apply(-1.0, solved.rb(), rest.rb_mut(), scratch);
    substitute(triangle.child(second, second), sweep, rest, scratch);
}
