//! Arithmetic with accumulated updates.
//!
//! An operation walks down the blocks of its result, and carries along what still has to be added
//! to the present block. A product in which one factor is a leaf is formed at once. One of two
//! divided blocks waits, and is handed to the children. So a leaf of the result is truncated once,
//! when all its updates are known.

use super::sum::Sum;
use super::{Block, Blocks, Kind, Leaf, Rule, Triangle, Units};
use crate::Result;
use crate::arena::{Arena, Buffer, Mutex};
use crate::cluster::{BlockType, Partition, PartitionLeaf};
use crate::dense::Scalar;
use crate::dense::ldlt::InversePivot;
use crate::threads::ThreadPool;
use arrayvec::ArrayVec;

/// A rank is high if its factors take more than this share of the dense block.
const HIGH_RANK: f64 = 0.3;

/// Gives a leaf and its error.
type MakeLeaf<'a, T> = dyn Fn(PartitionLeaf) -> Result<(Leaf<T>, f64)> + Sync + 'a;

/// Gets the result, one of its blocks, the pivots, and the error of that block.
type Retire<'a, T> = dyn Fn(&mut Blocks<T>, usize, &[InversePivot], f64) -> Result<()> + Sync + 'a;

/// Makes the leaves of a matrix that is not stored, each when it is needed.
#[derive(Clone, Copy)]
pub(crate) struct Supply<'a, T> {
    pub(crate) make: &'a MakeLeaf<'a, T>,
    /// The threads that may call it.
    pub(crate) pool: &'a ThreadPool,
}

#[derive(Clone, Copy)]
enum Owner {
    Result,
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

    pub(crate) fn is_transposed(self) -> bool {
        self.transposed
    }
}

pub(crate) struct Matrices<'a, T> {
    pub(crate) partition: &'a Partition,
    pub(crate) result: Blocks<T>,
    operands: ArrayVec<Block<'a, T>, 3>,
}

impl<T: Scalar> Matrices<'_, T> {
    pub(crate) fn view(&self, place: Place) -> Block<'_, T> {
        let root = match place.owner {
            Owner::Operand(operand) => self.operands[usize::from(operand)],
            Owner::Result => self.result.view(self.partition.tree(), 0),
        };
        Block { block: place.block, transposed: place.transposed, ..root }
    }

    pub(crate) fn child(&self, place: Place, row: usize, column: usize) -> Place {
        let child = self.view(place).child(row, column);
        Place { block: child.block, transposed: child.transposed, ..place }
    }

    pub(super) fn is_known(&self, place: Place) -> bool {
        matches!(place.owner, Owner::Operand(_)) || self.result.published(place.block).is_some()
    }

    /// Stores a leaf of the result, which is turned as `place` is.
    pub(super) fn publish(&self, place: Place, leaf: Leaf<T>) -> Result<()> {
        leaf.require_finite()?;
        let turned = || Leaf::copy_of(self.result.arena(), leaf.content().transpose());
        let leaf = if place.transposed { turned()? } else { leaf };
        self.result.publish(place.block, leaf);
        Ok(())
    }
}

/// All that is still to be added to one block.
pub(crate) struct Updates<T> {
    pub(super) clusters: (usize, usize),
    pub(super) level: usize,
    /// Blocks at this very place, with their weights.
    pub(super) summands: ArrayVec<(T, Place), 2>,
    /// Whether the engine's supply is a summand too.
    pub(super) supplied: bool,
    /// Pairs of divided blocks.
    pub(super) products: Buffer<[Place; 2]>,
    pub(super) sum: Sum<T>,
    /// Of the supply, once it is in the sum.
    pub(super) supply_error: f64,
}

impl<T: Scalar> Updates<T> {
    pub(crate) fn is_empty(&self) -> bool {
        !self.supplied
            && self.supply_error == 0.0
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

/// The pivots of a factorisation, by position.
pub(crate) struct Pivots {
    /// The pivot row within its leaf.
    pub(crate) order: Buffer<u32>,
    pub(crate) inverses: Buffer<InversePivot>,
}

/// What the threads of an operation share.
pub(crate) struct Engine<'a, T> {
    pub(crate) matrices: Matrices<'a, T>,
    /// The weight of every product.
    pub(super) alpha: T,
    pub(super) rule: Rule,
    supply: Option<Supply<'a, T>>,
    pub(super) pool: &'a ThreadPool,
    /// Of the triangles that are solved with, as far as they are known.
    pub(crate) pivots: Mutex<Pivots>,
    /// For LDLᵀ, which stores `D⁻¹U`: products are `A·D·B`, and substitution ends with `D⁻¹`.
    pub(crate) divides_by_pivots: bool,
    /// Whether time counts for more than the memory of blocks that hardly compress.
    pub(crate) keeps_high_ranks_dense: bool,
    /// If the matrices are in these units, errors are counted in the original ones.
    pub(crate) units: Option<&'a Units>,
    /// For a factorisation: gets the large diagonal blocks that will not be read again, while no
    /// thread is at work.
    pub(crate) retire: Option<&'a Retire<'a, T>>,
}

impl<'a, T: Scalar> Engine<'a, T> {
    /// Works on `result`, which is zero. Its blocks may serve as factors once they are known.
    pub(crate) fn new(partition: &'a Partition, result: Blocks<T>, alpha: T, rule: Rule) -> Self {
        let arena = partition.context().arena();
        Self {
            matrices: Matrices { partition, result, operands: ArrayVec::new() },
            alpha,
            rule,
            supply: None,
            pool: partition.context().pool(),
            pivots: Mutex::new(Pivots { order: Buffer::new(arena), inverses: Buffer::new(arena) }),
            divides_by_pivots: false,
            keeps_high_ranks_dense: false,
            units: None,
            retire: None,
        }
    }

    pub(super) fn arena(&self) -> &Arena {
        self.matrices.result.arena()
    }

    pub(crate) fn into_result(self) -> Blocks<T> {
        self.matrices.result
    }

    /// Makes a triangle available as an operand.
    pub(crate) fn triangle(&mut self, triangle: Triangle<'a, T>) -> Result<Place> {
        self.pivots.get_mut().order = Buffer::from_slice(self.arena(), triangle.order)?;
        Ok(self.operand(triangle.block))
    }

    /// Makes a whole matrix available, up to three times.
    pub(crate) fn operand(&mut self, root: Block<'a, T>) -> Place {
        self.matrices.operands.push(root);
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
    pub(super) fn supplied(&self, place: Place, updates: &Updates<T>) -> Result<(Leaf<T>, f64)> {
        let Some(supply) = self.supply.filter(|_| updates.supplied) else {
            return Ok((Leaf::zero(self.arena()), 0.0));
        };
        let tree = self.matrices.partition.tree();
        (supply.make)(PartitionLeaf {
            rows: tree.range(updates.clusters.0),
            columns: tree.range(updates.clusters.1),
            level: updates.level,
            admissible: self.matrices.partition.shape(place.block) == BlockType::Admissible,
        })
    }

    /// A diagonal leaf as it is before any product is added.
    pub(crate) fn original(&self, place: Place, updates: &Updates<T>) -> Result<Leaf<T>> {
        let (m, n) = updates.sum.shape;
        let mut leaf = Leaf::dense(self.arena(), m, n)?;
        for &(weight, summand) in &updates.summands {
            self.matrices.view(summand).add_to(weight, leaf.left_factor());
        }
        self.supplied(place, updates)?.0.content().add_to(1.0.into(), leaf.left_factor());
        Ok(leaf)
    }

    pub(super) fn updates(
        &self,
        clusters: (usize, usize),
        level: usize,
        summands: impl IntoIterator<Item = (T, Place)>,
    ) -> Updates<T> {
        let (arena, tree) = (self.arena(), self.matrices.partition.tree());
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
            supply_error: 0.0,
        }
    }

    /// Whether a leaf of a complex factor starts with a rank at which truncating it would take longer
    /// than all that it can save. Updates seldom lower a rank.
    pub(super) fn has_high_rank(&self, updates: &Updates<T>) -> bool {
        let (m, n) = updates.sum.shape;
        let is_high = |&(_, place): &(T, Place)| {
            let rank = self.matrices.view(place).rank();
            rank.is_none_or(|rank| (rank * (m + n)) as f64 > HIGH_RANK * (m * n) as f64)
        };
        self.keeps_high_ranks_dense && updates.summands.iter().any(is_high)
    }

    pub(super) fn child_clusters(
        &self,
        parent: &Updates<T>,
        (i, j): (usize, usize),
    ) -> (usize, usize) {
        let tree = self.matrices.partition.tree();
        (tree.parts(parent.clusters.0).start + i, tree.parts(parent.clusters.1).start + j)
    }

    pub(super) fn offset(&self, parent: &Updates<T>, child: &Updates<T>) -> (usize, usize) {
        let start = |cluster| self.matrices.partition.tree().range(cluster).start;
        (
            start(child.clusters.0) - start(parent.clusters.0),
            start(child.clusters.1) - start(parent.clusters.1),
        )
    }
}
