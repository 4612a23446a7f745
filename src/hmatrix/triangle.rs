//! Substitution with a triangular part of a hierarchical matrix.

use super::{Block, BlockValues, Blocks, Engine, Leaf, Place, Updates};
use crate::Result;
use crate::arena::Buffer;
use crate::cluster::Partition;
use crate::dense::triangular::TriangleKind;
use crate::dense::{MatMut, MatRef, Reborrow, ReborrowMut, Scalar, Target, copy, matrix_mut};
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

impl<T: Scalar> Engine<'_, T> {
    /// Makes a block of the result `X = T⁻¹B`, where `B` is the sum of its updates and `T` is the
    /// triangle `form` of the block `diagonal`. The engine's weight must be −1.
    ///
    /// Returns a bound on `‖B − T·X‖` in the Frobenius norm.
    pub(crate) fn solve(
        &mut self,
        (diagonal, form, order): (Place, TriangleKind, &[u32]),
        place: Place,
        mut updates: Updates<T>,
    ) -> Result<f64> {
        if updates.is_empty() {
            return Ok(0.0);
        }
        if self.matrices.view(place).is_leaf() {
            let (leaf, error) = self.finish(place, updates)?;
            let mut leaf = leaf.unless_zero();
            let mut x = leaf.left_factor();
            if x.ncols() > 0 {
                let mut rows = Buffer::zeros(self.scratch.arena(), x.nrows() * x.ncols())?;
                let mut rows = matrix_mut(&mut rows, x.ncols(), x.nrows()).transpose_mut();
                copy(rows.rb_mut(), x.rb());
                Triangle { block: self.matrices.view(diagonal), form, order }
                    .solve(rows.rb_mut(), &mut self.scratch)?;
                copy(x.rb_mut(), rows.rb());
            }
            return self.matrices.store(place, leaf).map(|()| error);
        }
        let (triangle, own_error) = ((diagonal, form, order), self.prepare(&mut updates)?);
        let (block, mut error) = (self.matrices.view(place), 0.0);
        if self.pool_for(block.columns().len()).size() > 1 && block.grid().1 > 1 {
            error = self.solve_columns_apart(triangle, place, &updates)?;
        } else {
            for j in 0..block.grid().1 {
                error = libm::hypot(error, self.solve_column(triangle, place, j, &updates)?);
            }
        }
        self.matrices.settle(place);
        Ok(own_error + error)
    }

    fn solve_column(
        &mut self,
        (diagonal, form, order): (Place, TriangleKind, &[u32]),
        place: Place,
        j: usize,
        updates: &Updates<T>,
    ) -> Result<f64> {
        let mut error = 0.0;
        for (i, known) in sequence(form, self.matrices.view(place).grid().0) {
            let mut child = self.descend(updates, i, j)?;
            for k in known {
                self.add_product(
                    &mut child,
                    [self.matrices.child(diagonal, i, k), self.matrices.child(place, k, j)],
                )?;
            }
            let triangle = (self.matrices.child(diagonal, i, i), form, order);
            error =
                libm::hypot(error, self.solve(triangle, self.matrices.child(place, i, j), child)?);
        }
        Ok(error)
    }

    /// Block columns are independent. Each is solved in a matrix of its own, and then moved here.
    fn solve_columns_apart(
        &mut self,
        triangle: (Place, TriangleKind, &[u32]),
        place: Place,
        updates: &Updates<T>,
    ) -> Result<f64> {
        let (partition, block) = (self.matrices.partition, self.matrices.view(place));
        let ((height, width), pool) = (block.grid(), self.pool_for(block.columns().len()));
        let mut columns = Buffer::with_capacity(self.scratch.arena(), width)?;
        for _ in 0..width {
            columns.push((self.spare.pop().map_or_else(|| Blocks::zero(partition), Ok)?, 0.0))?;
        }
        pool.try_each(columns.iter_mut().enumerate(), |(j, (blocks, error))| {
            let mut fork = self.fork(core::mem::replace(blocks, Blocks::empty(blocks.arena())));
            *error = fork.solve_column(triangle, place.in_fork(), j, updates)?;
            *blocks = fork.matrices.result;
            Ok(())
        })?;
        let error = columns.iter().map(|&(_, error)| error).fold(0.0, libm::hypot);
        while let Some((mut blocks, _)) = columns.pop() {
            for i in 0..height {
                let block = self.matrices.child(place, i, columns.len()).block;
                self.matrices.result.take_from(&mut blocks, partition.tree(), block);
            }
            self.spare.push(blocks)?;
        }
        Ok(error)
    }
}
