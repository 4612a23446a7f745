//! Arithmetic with accumulated updates.
//!
//! An operation walks down the blocks of its result, and carries along what still has to be added
//! to the present block. A product in which one factor is a leaf is formed at once. One of two
//! divided blocks waits, and is handed to the children. So a leaf of the result is truncated once,
//! when all its updates are known.

use super::sum::{Multiplier, Sum};
use super::view::grid;
use super::{Block, Blocks, Kind, Leaf, Rule};
use crate::arena::Buffer;
use crate::cluster::{BlockType, Partition, PartitionLeaf};
use crate::context::SharedMeter;
use crate::dense::{Goal, Scalar, Truncator};
use crate::threads::{SERIAL, ThreadPool};
use crate::{Result, Stage};
use arrayvec::ArrayVec;

/// A partial sum with more terms is truncated before it is handed down.
const MANY_TERMS: usize = 32;

/// Smaller blocks are not worth waking a thread for.
const SHARED_FROM: usize = 256;

/// Gives a leaf and its error.
type MakeLeaf<'a, T> = dyn Fn(PartitionLeaf) -> Result<(Leaf<T>, f64)> + Sync + 'a;

/// Makes the leaves of a matrix that is not stored, each when it is needed.
#[derive(Clone, Copy)]
pub(crate) struct Supply<'a, T> {
    pub(crate) make: &'a MakeLeaf<'a, T>,
    /// The threads that may call it.
    pub(crate) pool: &'a ThreadPool,
}

#[derive(Clone, Copy)]
enum Owner {
    /// In a fork, this is the result of the engine that it came from.
    Result,
    Fork,
    Operand(u8),
}

/// A block of the result or of an operand. Unlike a view, it does not borrow.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    owner: Owner,
    pub(crate) block: usize,
    transposed: bool,
}

impl Place {
    /// The whole result.
    pub(crate) const RESULT: Self = Self { owner: Owner::Result, block: 0, transposed: false };

    pub(crate) fn transpose(self) -> Self {
        Self { transposed: !self.transposed, ..self }
    }

    /// The same block in a fork's own result.
    pub(super) fn in_fork(self) -> Self {
        Self { owner: Owner::Fork, ..self }
    }
}

pub(crate) struct Matrices<'a, T> {
    pub(crate) partition: &'a Partition,
    pub(crate) result: Blocks<T>,
    operands: ArrayVec<&'a Blocks<T>, 3>,
    /// In a fork, the result and the meter of the engine that it came from.
    origin: Option<(&'a Blocks<T>, &'a SharedMeter<'a>)>,
}

impl<T: Scalar> Matrices<'_, T> {
    pub(crate) fn view(&self, place: Place) -> Block<'_, T> {
        let blocks = match (place.owner, self.origin) {
            (Owner::Operand(operand), _) => self.operands[usize::from(operand)],
            (Owner::Result, Some((result, _))) => result,
            _ => &self.result,
        };
        blocks.view(self.partition.tree(), place.block).transpose_if(place.transposed)
    }

    pub(crate) fn child(&self, place: Place, row: usize, column: usize) -> Place {
        let child = self.view(place).child(row, column);
        Place { block: child.block, transposed: child.transposed, ..place }
    }

    /// Stores a leaf of the result, which is turned as `place` is.
    pub(crate) fn store(&mut self, place: Place, leaf: Leaf<T>) -> Result<()> {
        leaf.require_finite()?;
        let turned = || Leaf::copy_of(self.result.arena(), leaf.content().transpose());
        let leaf = if place.transposed { turned()? } else { leaf };
        self.result.set(place.block, leaf);
        Ok(())
    }

    pub(crate) fn settle(&mut self, place: Place) {
        self.result.settle(self.partition.tree(), place.block);
    }
}

/// All that is still to be added to one block.
pub(crate) struct Updates<T> {
    clusters: (usize, usize),
    level: usize,
    /// Blocks at this very place, with their weights.
    summands: ArrayVec<(T, Place), 2>,
    /// Whether the engine's supply is a summand too.
    supplied: bool,
    /// Pairs of divided blocks.
    products: Buffer<[Place; 2]>,
    sum: Sum<T>,
}

impl<T: Scalar> Updates<T> {
    pub(crate) fn is_empty(&self) -> bool {
        !self.supplied
            && self.summands.is_empty()
            && self.products.is_empty()
            && self.sum.is_empty()
    }

    pub(crate) fn transpose(mut self) -> Result<Self> {
        debug_assert!(!self.supplied);
        self.summands.iter_mut().for_each(|(_, place)| *place = place.transpose());
        self.products
            .iter_mut()
            .for_each(|pair| *pair = [pair[1].transpose(), pair[0].transpose()]);
        Ok(Self {
            clusters: (self.clusters.1, self.clusters.0),
            sum: self.sum.transpose()?,
            ..self
        })
    }
}

pub(crate) struct Engine<'a, T> {
    pub(crate) matrices: Matrices<'a, T>,
    /// The weight of every product.
    alpha: T,
    rule: Rule,
    truncator: Truncator<T>,
    multiplier: Multiplier<T>,
    pub(super) scratch: Buffer<T>,
    supply: Option<Supply<'a, T>>,
    meter: SharedMeter<'a>,
    pool: &'a ThreadPool,
    /// Zero matrices for forks to work in.
    pub(super) spare: Buffer<Blocks<T>>,
}

impl<'a, T: Scalar> Engine<'a, T> {
    /// Works on `result`, whose blocks may also serve as summands and factors.
    pub(crate) fn new(partition: &'a Partition, result: Blocks<T>, alpha: T, rule: Rule) -> Self {
        let (arena, leaves) = (partition.context().arena(), partition.leaf_count());
        Self {
            matrices: Matrices { partition, result, operands: ArrayVec::new(), origin: None },
            alpha,
            rule,
            truncator: Truncator::new(arena),
            multiplier: Multiplier::new(arena),
            scratch: Buffer::new(arena),
            supply: None,
            meter: partition.context().meter(Stage::Arithmetic, leaves as f64).shared(),
            pool: partition.context().pool(),
            spare: Buffer::new(arena),
        }
    }

    /// The threads for a block with this many rows or columns.
    pub(super) fn pool_for(&self, size: usize) -> &'a ThreadPool {
        if size < SHARED_FROM { SERIAL } else { self.pool }
    }

    /// An engine for another thread, which reads this one's matrices and writes to `result`.
    pub(super) fn fork(&self, result: Blocks<T>) -> Engine<'_, T> {
        let mut fork = Engine::new(self.matrices.partition, result, self.alpha, self.rule);
        fork.matrices.operands.extend(self.matrices.operands.iter().copied());
        fork.matrices.origin = Some((&self.matrices.result, &self.meter));
        Engine { supply: self.supply, pool: SERIAL, ..fork }
    }

    /// Makes a whole matrix available, up to three times.
    pub(crate) fn operand(&mut self, root: Block<'a, T>) -> Place {
        self.matrices.operands.push(root.blocks);
        Place {
            owner: Owner::Operand(self.matrices.operands.len() as u8 - 1),
            block: 0,
            transposed: root.transposed,
        }
    }

    /// The updates of the whole matrix, to begin with up to two weighted matrices.
    pub(crate) fn start(&self, summands: impl IntoIterator<Item = (T, Place)>) -> Updates<T> {
        self.updates((0, 0), 0, summands)
    }

    /// The updates of the whole matrix, to begin with one that is not stored.
    pub(crate) fn start_from(&mut self, supply: Supply<'a, T>) -> Updates<T> {
        (self.supply, self.pool) = (Some(supply), supply.pool);
        Updates { supplied: true, ..self.start([]) }
    }

    /// The supply's part of the updates of a leaf, and its error.
    pub(crate) fn supplied(&self, place: Place, updates: &Updates<T>) -> Result<(Leaf<T>, f64)> {
        let Some(supply) = self.supply.filter(|_| updates.supplied) else {
            return Ok((Leaf::zero(self.scratch.arena()), 0.0));
        };
        let block = self.matrices.view(place);
        (supply.make)(PartitionLeaf {
            rows: block.rows(),
            columns: block.columns(),
            level: updates.level,
            admissible: self.matrices.partition.shape(place.block) == BlockType::Admissible,
        })
    }

    fn updates(
        &self,
        clusters: (usize, usize),
        level: usize,
        summands: impl IntoIterator<Item = (T, Place)>,
    ) -> Updates<T> {
        let (arena, tree) = (self.scratch.arena(), self.matrices.partition.tree());
        let counts = |&(weight, place): &(T, Place)| {
            weight != T::default() && self.matrices.view(place).kind() != Kind::Zero
        };
        let sum = Sum::new(arena, (tree.size(clusters.0), tree.size(clusters.1)));
        Updates {
            clusters,
            level,
            summands: summands.into_iter().filter(counts).collect(),
            supplied: false,
            products: Buffer::new(arena),
            sum,
        }
    }

    pub(crate) fn add_product(
        &mut self,
        updates: &mut Updates<T>,
        [a, b]: [Place; 2],
    ) -> Result<()> {
        let (left, right) = (self.matrices.view(a), self.matrices.view(b));
        match (left.kind(), right.kind()) {
            (Kind::Zero, _) | (_, Kind::Zero) => Ok(()),
            (Kind::Split, Kind::Split) => updates.products.push([a, b]),
            _ => updates.sum.add_product(&mut self.multiplier, self.alpha, left, right),
        }
    }

    /// Readies updates for being handed to children, and returns the error that this costs.
    pub(crate) fn prepare(&mut self, updates: &mut Updates<T>) -> Result<f64> {
        if updates.sum.terms() <= MANY_TERMS {
            return Ok(0.0);
        }
        updates
            .sum
            .reduce(&mut self.truncator, self.rule.interim_goal(updates.level, updates.sum.shape))
    }

    /// The updates of one child.
    pub(crate) fn descend(
        &mut self,
        parent: &Updates<T>,
        i: usize,
        j: usize,
    ) -> Result<Updates<T>> {
        let summands = parent
            .summands
            .iter()
            .map(|&(weight, place)| (weight, self.matrices.child(place, i, j)));
        let mut child = self.updates(self.child_clusters(parent, i, j), parent.level + 1, summands);
        let ((row, column), (m, n)) = (self.offset(parent, &child), child.sum.shape);
        child.supplied = parent.supplied;
        child.sum = parent.sum.part(row..row + m, column..column + n)?;
        self.inherit_products(parent, &mut child, i, j)?;
        Ok(child)
    }

    fn child_clusters(&self, parent: &Updates<T>, i: usize, j: usize) -> (usize, usize) {
        let tree = self.matrices.partition.tree();
        (tree.parts(parent.clusters.0).start + i, tree.parts(parent.clusters.1).start + j)
    }

    fn offset(&self, parent: &Updates<T>, child: &Updates<T>) -> (usize, usize) {
        let start = |cluster| self.matrices.partition.tree().range(cluster).start;
        (
            start(child.clusters.0) - start(parent.clusters.0),
            start(child.clusters.1) - start(parent.clusters.1),
        )
    }

    fn inherit_products(
        &mut self,
        parent: &Updates<T>,
        child: &mut Updates<T>,
        i: usize,
        j: usize,
    ) -> Result<()> {
        for &[a, b] in parent.products.iter() {
            for k in 0..self.matrices.view(a).grid().1 {
                self.add_product(
                    child,
                    [self.matrices.child(a, i, k), self.matrices.child(b, k, j)],
                )?;
            }
        }
        Ok(())
    }

    /// The value of a leaf of the result, and its error.
    pub(crate) fn finish(
        &mut self,
        place: Place,
        mut updates: Updates<T>,
    ) -> Result<(Leaf<T>, f64)> {
        self.matrices.origin.map_or(&self.meter, |(_, meter)| meter).advance(1.0)?;
        let (supplied, supply_error) = self.supplied(place, &updates)?;
        updates.sum.add_leaf(1.0.into(), supplied.content(), (0, 0))?;
        drop(supplied);
        for (weight, place) in updates.summands.take() {
            let summand = self.matrices.view(place).values(&mut self.scratch)?;
            updates.sum.add_leaf(weight, summand, (0, 0))?;
        }
        if self.matrices.partition.shape(place.block) == BlockType::Admissible {
            let goal = self.rule.goal(updates.level, updates.sum.shape);
            let (leaf, error) = self.truncate(updates, goal)?;
            return Ok((leaf, libm::hypot(error, supply_error)));
        }
        self.multiply_out(&mut updates)?;
        Ok((updates.sum.into_leaf(updates.clusters.0 == updates.clusters.1)?, 0.0))
    }

    fn multiply_out(&mut self, updates: &mut Updates<T>) -> Result<()> {
        updates.products.iter().try_for_each(|pair| {
            let [a, b] = pair.map(|place| self.matrices.view(place));
            updates.sum.add_product(&mut self.multiplier, self.alpha, a, b)
        })
    }

    /// Products that still wait at a large leaf are formed on its parts, and then joined.
    fn truncate(&mut self, mut updates: Updates<T>, goal: Goal) -> Result<(Leaf<T>, f64)> {
        let (tree, (s, t)) = (self.matrices.partition.tree(), updates.clusters);
        let mut error_of_parts = 0.0;
        if updates.products.is_empty()
            || updates.sum.is_small()
            || (tree.is_leaf(s) && tree.is_leaf(t))
        {
            self.multiply_out(&mut updates)?;
        } else {
            for (i, j) in grid((tree.parts(s).len(), tree.parts(t).len())) {
                let mut part =
                    self.updates(self.child_clusters(&updates, i, j), updates.level + 1, []);
                self.inherit_products(&updates, &mut part, i, j)?;
                let (offset, goal) = (
                    self.offset(&updates, &part),
                    self.rule.interim_goal(updates.level, part.sum.shape),
                );
                let (leaf, error) = self.truncate(part, goal)?;
                updates.sum.add_leaf(1.0.into(), leaf.content(), offset)?;
                error_of_parts = libm::hypot(error_of_parts, error);
            }
        }
        let (leaf, error) = Leaf::truncated(&mut self.truncator, updates.sum.content(), goal)?;
        Ok((leaf, error + error_of_parts))
    }

    /// Makes a block of the result an exact copy of `from`.
    pub(crate) fn copy(&mut self, place: Place, from: Place) -> Result<()> {
        let source = self.matrices.view(from);
        match source.kind() {
            Kind::Zero => {}
            Kind::Split => {
                for (i, j) in grid(source.grid()) {
                    self.copy(self.matrices.child(place, i, j), self.matrices.child(from, i, j))?;
                }
                self.matrices.settle(place);
            }
            _ => self
                .matrices
                .store(place, Leaf::copy_of(self.scratch.arena(), source.content())?)?,
        }
        Ok(())
    }
}
