//! Substitution with a triangular part of a hierarchical matrix.

use super::{Block, BlockValues, Blocks, Leaf};
use crate::Result;
use crate::arena::Buffer;
use crate::cluster::Partition;
use crate::dense::triangular::TriangleKind;
use crate::dense::{MatMut, MatRef, Reborrow, ReborrowMut, Scalar, Target, matrix_mut};
use core::ops::Range;

/// One triangle of a diagonal block. Its diagonal leaves are dense, and hold both triangles.
#[derive(Clone, Copy)]
pub(crate) struct Triangle<'a, T> {
    pub(crate) block: Block<'a, T>,
    pub(crate) form: TriangleKind,
    /// For each position, its pivot row within its leaf.
    pub(crate) order: &'a [u32],
}

/// The block rows in the order of substitution, each with those that come before it.
fn sequence(form: TriangleKind, count: usize) -> impl Iterator<Item = (usize, Range<usize>)> {
    (0..count).map(move |step| {
        if form.lower { (step, 0..step) } else { (count - 1 - step, count - step..count) }
    })
}

impl<T: Scalar> Triangle<'_, T> {
    pub(crate) fn transpose(self) -> Self {
        Self { block: self.block.transpose(), form: self.form.transpose(), ..self }
    }

    /// The block rows in the order of substitution, each with those that come before it.
    pub(super) fn block_rows(self) -> impl Iterator<Item = (usize, Range<usize>)> {
        sequence(self.form, self.block.grid().0)
    }

    pub(super) fn diagonal(self, i: usize) -> Self {
        Self { block: self.block.child(i, i), ..self }
    }

    /// The rows of a block row, within this block.
    pub(super) fn span(self, i: usize) -> Range<usize> {
        self.block.child(i, i).rows_in(self.block)
    }

    /// `X = T⁻¹X`, by `Xᵢ = Tᵢᵢ⁻¹(Xᵢ − Σ Tᵢₖ·Xₖ)`.
    pub(crate) fn solve(self, mut x: MatMut<T>, scratch: &mut Buffer<T>) -> Result<()> {
        if let BlockValues::Dense(packed) = self.block.content() {
            let scratch = scratch.scratch(x.nrows() * x.ncols())?;
            self.form.solve(packed, &self.order[self.block.rows()], x, scratch);
            return Ok(());
        }
        for (i, known) in sequence(self.form, self.block.grid().0) {
            let rows = self.span(i);
            let (above, rest) = x.rb_mut().split_at_row_mut(rows.start);
            let (mut own, below) = rest.split_at_row_mut(rows.len());
            for k in known {
                let from = self.span(k);
                let solved = if k < i {
                    above.rb().get(from, ..)
                } else {
                    below.rb().subrows(from.start - rows.end, from.len())
                };
                self.block.child(i, k).apply_growing(
                    T::from(-1.0),
                    solved,
                    own.rb_mut(),
                    scratch,
                )?;
            }
            self.diagonal(i).solve(own, scratch)?;
        }
        Ok(())
    }

    /// `Y += T·X`.
    pub(crate) fn apply(
        self,
        x: MatRef<T>,
        mut y: MatMut<T>,
        scratch: &mut Buffer<T>,
    ) -> Result<()> {
        if let BlockValues::Dense(packed) = self.block.content() {
            let mut full =
                matrix_mut(scratch.scratch(x.nrows() * x.nrows())?, x.nrows(), x.nrows());
            self.form.expand(packed, &self.order[self.block.rows()], full.rb_mut());
            T::product(y, Target::Add, 1.0.into(), full.rb(), x);
            return Ok(());
        }
        let rows = |i: usize| x.get(self.span(i), ..);
        for (i, others) in sequence(self.form, self.block.grid().0) {
            let mut own = y.rb_mut().get_mut(self.span(i), ..);
            for k in others {
                self.block.child(i, k).apply_growing(1.0.into(), rows(k), own.rb_mut(), scratch)?;
            }
            self.diagonal(i).apply(rows(i), own, scratch)?;
        }
        Ok(())
    }

    /// A whole triangle as an ordinary matrix.
    pub(crate) fn to_blocks(self, partition: &Partition) -> Result<Blocks<T>> {
        let arena = partition.context().arena();
        let mut scratch = Buffer::new(arena);
        self.block.map_leaves(partition, |leaf| match leaf.values(&mut scratch)? {
            BlockValues::Dense(packed) if leaf.rows() == leaf.columns() => {
                let mut full = Leaf::dense(arena, packed.nrows(), packed.ncols())?;
                self.form.expand(packed, &self.order[leaf.rows()], full.left_factor());
                Ok(full)
            }
            content if (leaf.rows().start > leaf.columns().start) == self.form.lower => {
                Leaf::copy_of(arena, content)
            }
            _ => Ok(Leaf::zero(arena)),
        })
    }
}
