//! The steps of an operation on one block: its updates are inherited, summed, truncated and solved with.

use super::engine::{Engine, Place, Updates};
use super::sum::{Multiplier, Sum, scale_rows};
use super::view::grid;
use super::{Block, Kind, Leaf, Triangle};
use crate::Result;
use crate::arena::Buffer;
use crate::cluster::BlockType;
use crate::dense::ldlt::blocks;
use crate::dense::triangular::TriangleKind;
use crate::dense::{Goal, MatMut, Reborrow, ReborrowMut, Scalar, Truncator, copy, matrix_mut};

/// A partial sum with more terms is truncated before it is handed down.
const MANY_TERMS: usize = 64;

/// One thread's scratch, and the steps that need it.
pub(crate) struct Worker<'e, T> {
    pub(crate) engine: &'e Engine<'e, T>,
    truncator: Truncator<T>,
    multiplier: Multiplier<T>,
    scratch: Buffer<T>,
    rows: Buffer<T>,
    /// A copy of the pivot order, right only for the triangle at hand.
    order: Buffer<u32>,
}

impl<'e, T: Scalar> Worker<'e, T> {
    pub(super) fn new(engine: &'e Engine<'e, T>) -> Self {
        let arena = engine.arena();
        Self {
            engine,
            truncator: Truncator::new(arena),
            multiplier: Multiplier::new(arena),
            scratch: Buffer::new(arena),
            rows: Buffer::new(arena),
            order: Buffer::new(arena),
        }
    }

    pub(super) fn add_product(&mut self, updates: &mut Updates<T>, pair: [Place; 2]) -> Result<()> {
        match pair.map(|place| self.engine.matrices.view(place).kind()) {
            [Kind::Zero, _] | [_, Kind::Zero] => Ok(()),
            [Kind::Split, Kind::Split] => updates.products.push(pair),
            _ => self.multiply(&mut updates.sum, pair),
        }
    }

    fn multiply(&mut self, sum: &mut Sum<T>, pair: [Place; 2]) -> Result<()> {
        let engine = self.engine;
        let [a, b] = pair.map(|place| engine.matrices.view(place));
        if engine.divides_by_pivots {
            self.multiplier.set_pivots(&engine.pivots.lock().inverses, a.columns())?;
        }
        sum.add_product(&mut self.multiplier, engine.alpha, a, b)
    }

    /// Readies updates for being handed to children, and returns the error that this costs.
    pub(super) fn prepare(&mut self, updates: &mut Updates<T>) -> Result<f64> {
        if updates.sum.terms() <= MANY_TERMS {
            return Ok(0.0);
        }
        let goal = self.engine.rule.interim_goal(updates.level, updates.sum.shape);
        updates.sum.reduce(&mut self.truncator, goal)
    }

    /// The updates of one child.
    pub(super) fn descend(
        &mut self,
        parent: &Updates<T>,
        at: (usize, usize),
    ) -> Result<Updates<T>> {
        let engine = self.engine;
        let summands = parent
            .summands
            .iter()
            .map(|&(weight, place)| (weight, engine.matrices.child(place, at.0, at.1)));
        let mut child =
            engine.updates(engine.child_clusters(parent, at), parent.level + 1, summands);
        let ((row, column), (m, n)) = (engine.offset(parent, &child), child.sum.shape);
        child.supplied = parent.supplied;
        child.sum = parent.sum.part(row..row + m, column..column + n)?;
        self.inherit_products(parent, &mut child, at)?;
        Ok(child)
    }

    fn inherit_products(
        &mut self,
        parent: &Updates<T>,
        child: &mut Updates<T>,
        (i, j): (usize, usize),
    ) -> Result<()> {
        let matrices = &self.engine.matrices;
        for &[a, b] in parent.products.iter() {
            for k in 0..matrices.view(a).grid().1 {
                self.add_product(child, [matrices.child(a, i, k), matrices.child(b, k, j)])?;
            }
        }
        Ok(())
    }

    /// At a leaf, moves the supply into the sum. That needs no other block, so it can be done early.
    pub(super) fn take_supply(&mut self, place: Place, updates: &mut Updates<T>) -> Result<()> {
        if updates.supplied && self.engine.matrices.view(place).is_leaf() {
            let (supplied, error) = self.engine.supplied(place, updates)?;
            updates.sum.absorb(supplied)?;
            updates.supplied = false;
            updates.supply_error = error;
        }
        Ok(())
    }

    /// The value of a leaf of the result, and its error.
    pub(crate) fn finish(
        &mut self,
        place: Place,
        mut updates: Updates<T>,
    ) -> Result<(Leaf<T>, f64)> {
        let matrices = &self.engine.matrices;
        self.take_supply(place, &mut updates)?;
        let is_worth_truncating = !self.engine.has_high_rank(&updates);
        for (weight, place) in updates.summands.take() {
            let summand = matrices.view(place).values(&mut self.scratch)?;
            updates.sum.add_leaf(weight, summand, (0, 0))?;
        }
        if matrices.partition.shape(place.block) == BlockType::Admissible && is_worth_truncating {
            let goal = self.engine.rule.goal(updates.level, updates.sum.shape);
            let supply_error = updates.supply_error;
            let (leaf, error) = self.truncate(updates, goal)?;
            return Ok((leaf, libm::hypot(error, supply_error)));
        }
        self.multiply_out(&mut updates)?;
        let is_dense = updates.clusters.0 == updates.clusters.1 || !is_worth_truncating;
        Ok((updates.sum.into_leaf(is_dense)?, updates.supply_error))
    }

    fn multiply_out(&mut self, updates: &mut Updates<T>) -> Result<()> {
        updates.products.iter().try_for_each(|&pair| self.multiply(&mut updates.sum, pair))
    }

    /// Products that still wait at a large leaf are formed on its parts, and then joined.
    fn truncate(&mut self, mut updates: Updates<T>, goal: Goal) -> Result<(Leaf<T>, f64)> {
        let engine = self.engine;
        let (tree, (s, t)) = (engine.matrices.partition.tree(), updates.clusters);
        let mut error_of_parts = 0.0;
        if updates.products.is_empty()
            || updates.sum.is_small()
            || updates.sum.is_dense()
            || (tree.is_leaf(s) && tree.is_leaf(t))
        {
            self.multiply_out(&mut updates)?;
        } else {
            for at in grid((tree.parts(s).len(), tree.parts(t).len())) {
                let mut part =
                    engine.updates(engine.child_clusters(&updates, at), updates.level + 1, []);
                self.inherit_products(&updates, &mut part, at)?;
                let offset = engine.offset(&updates, &part);
                let goal = engine.rule.interim_goal(updates.level, part.sum.shape);
                let (leaf, error) = self.truncate(part, goal)?;
                updates.sum.add_leaf(1.0.into(), leaf.content(), offset)?;
                error_of_parts = libm::hypot(error_of_parts, error);
            }
        }
        let (leaf, error) = Leaf::truncated(&mut self.truncator, updates.sum.content(), goal)?;
        Ok((leaf, error + error_of_parts))
    }

    /// The transpose of a leaf of L, from its mirror image in U, in the LU of a symmetric matrix. Both
    /// solve for the same W, and only the diagonal leaves `P·L·U` tell them apart: `Lᵀ = U⁻ᵀ·(P·L)·U`.
    pub(super) fn mirror(&mut self, diagonal: Place, upper: Place) -> Result<Leaf<T>> {
        let engine = self.engine;
        let block = engine.matrices.view(diagonal);
        let mut leaf = Leaf::copy_of(engine.arena(), engine.matrices.view(upper).content())?;
        let order = self.order.scratch(engine.matrices.partition.size())?;
        order[block.rows()].copy_from_slice(&engine.pivots.lock().order[block.rows()]);
        mirror_rows(block, order, leaf.left_factor(), [&mut self.rows, &mut self.scratch])?;
        Ok(leaf)
    }

    /// `X = T⁻¹X` for a leaf X.
    pub(super) fn substitute(
        &mut self,
        (diagonal, form): (Place, TriangleKind),
        leaf: &mut Leaf<T>,
    ) -> Result<()> {
        let engine = self.engine;
        let block = engine.matrices.view(diagonal);
        let order = self.order.scratch(engine.matrices.partition.size())?;
        if form.pivoted {
            order[block.rows()].copy_from_slice(&engine.pivots.lock().order[block.rows()]);
        }
        let mut x = leaf.left_factor();
        let rows = self.rows.scratch(x.nrows() * x.ncols())?;
        let mut rows = matrix_mut(rows, x.ncols(), x.nrows()).transpose_mut();
        copy(rows.rb_mut(), x.rb());
        Triangle { block, form, order }.solve(rows.rb_mut(), &mut self.scratch)?;
        copy(x.rb_mut(), rows.rb());
        if engine.divides_by_pivots {
            let pivots =
                self.multiplier.set_pivots(&engine.pivots.lock().inverses, block.rows())?;
            scale_rows(x, blocks(pivots));
        }
        Ok(())
    }
}

fn mirror_rows<T: Scalar>(
    block: Block<T>,
    order: &[u32],
    mut x: MatMut<T>,
    [rows, scratch]: [&mut Buffer<T>; 2],
) -> Result<()> {
    if !block.is_leaf() {
        return (0..block.grid().0).map(|i| block.child(i, i)).try_for_each(|child| {
            mirror_rows(child, order, x.rb_mut().get_mut(child.rows_in(block), ..), [rows, scratch])
        });
    }
    let w = rows.scratch(x.nrows() * x.ncols())?;
    w.fill(T::default());
    let mut w = matrix_mut(w, x.nrows(), x.ncols());
    let lower = Triangle { block, form: TriangleKind { lower: true, pivoted: true }, order };
    lower.apply(x.rb(), w.rb_mut(), scratch)?;
    let form = TriangleKind { lower: true, pivoted: false };
    Triangle { block: block.transpose(), form, order }.solve(w.rb_mut(), scratch)?;
    copy(x, w.rb());
    Ok(())
}
