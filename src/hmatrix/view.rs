//! Blocks to read. Transposition is a flag of the view.

use super::stored::{StoredLeaf, narrow_len, sections};
use super::{BlockValues, Blocks, Kind, Leaf};
use crate::arena::Buffer;
use crate::cluster::{ClusterTree, Partition};
use crate::dense::Scalar;
use core::ops::Range;

#[derive(Clone, Copy)]
pub(crate) struct Block<'a, T> {
    pub(super) blocks: &'a Blocks<T>,
    pub(super) tree: &'a ClusterTree,
    pub(super) block: usize,
    pub(super) transposed: bool,
}

impl<T> Blocks<T> {
    pub(crate) fn view<'a>(&'a self, tree: &'a ClusterTree, block: usize) -> Block<'a, T> {
        Block { blocks: self, tree, block, transposed: false }
    }
}

impl<'a, T: Scalar> Block<'a, T> {
    pub(crate) fn transpose(self) -> Self {
        self.transpose_if(true)
    }

    pub(crate) fn transpose_if(self, transposed: bool) -> Self {
        Self { transposed: self.transposed != transposed, ..self }
    }

    fn oriented<P>(self, pair: (P, P)) -> (P, P) {
        if self.transposed { (pair.1, pair.0) } else { pair }
    }

    /// The row and the column cluster.
    pub(crate) fn clusters(self) -> (usize, usize) {
        self.oriented(self.blocks.clusters(self.block))
    }

    pub(crate) fn rows(self) -> Range<usize> {
        self.tree.range(self.clusters().0)
    }

    pub(crate) fn columns(self) -> Range<usize> {
        self.tree.range(self.clusters().1)
    }

    /// Its rows, counted from the first row of an enclosing block.
    pub(super) fn rows_in(self, outer: Self) -> Range<usize> {
        let (rows, first) = (self.rows(), outer.rows().start);
        rows.start - first..rows.end - first
    }

    pub(super) fn columns_in(self, outer: Self) -> Range<usize> {
        self.transpose().rows_in(outer.transpose())
    }

    pub(crate) fn kind(self) -> Kind {
        self.blocks
            .published(self.block)
            .map_or_else(|| self.blocks.kind[self.block], |leaf| leaf.kind)
    }

    /// The rank, if the block is stored with one.
    pub(crate) fn rank(self) -> Option<usize> {
        let stored = || self.blocks.rank[self.block] as usize;
        let rank = || self.blocks.published(self.block).map_or_else(stored, |leaf| leaf.rank);
        (self.kind() == Kind::LowRank).then(rank)
    }

    pub(crate) fn is_leaf(self) -> bool {
        self.blocks.first_child(self.block).is_none()
    }

    /// For any block but a narrow leaf, which has [`values`](Self::values).
    pub(crate) fn content(self) -> BlockValues<'a, T> {
        if let Some(leaf) = self.blocks.published(self.block) {
            return if self.transposed { leaf.content().transpose() } else { leaf.content() };
        }
        assert!(!self.is_narrow());
        let (shape, rank) = (
            self.oriented((self.rows().len(), self.columns().len())),
            self.blocks.rank[self.block],
        );
        let content =
            BlockValues::of(self.kind(), shape, rank as usize, self.blocks.stored(self.block));
        if self.transposed { content.transpose() } else { content }
    }

    /// The content of any block. A narrow leaf is widened into `scratch`.
    pub(crate) fn values<'s>(self, scratch: &'s mut Buffer<T>) -> crate::Result<BlockValues<'s, T>>
    where
        'a: 's,
    {
        if !self.is_narrow() {
            return Ok(self.content());
        }
        let values = self.stored().widen(scratch)?;
        Ok(if self.transposed { values.transpose() } else { values })
    }

    pub(super) fn is_narrow(self) -> bool {
        self.blocks.is_narrow[self.block]
    }

    /// The rows and columns of the block as it is stored, whichever way the view is turned.
    pub(super) fn stored_shape(self) -> (usize, usize) {
        let (s, t) = self.blocks.clusters(self.block);
        (self.tree.size(s), self.tree.size(t))
    }

    /// A narrow or a packed leaf as it is stored.
    #[inline]
    pub(super) fn stored(self) -> StoredLeaf<'a, T> {
        let read = if self.is_narrow() { StoredLeaf::narrow } else { StoredLeaf::plain };
        read(self.stored_shape(), self.rank(), self.blocks.stored(self.block))
    }

    /// The entries of a dense leaf, or those of both factors.
    pub(super) fn value_count(self) -> usize {
        let (m, n) = self.stored_shape();
        if self.kind() == Kind::Dense { m * n } else { self.rank().unwrap_or(0) * (m + n) }
    }

    /// How many `T` take the room of a leaf.
    pub(super) fn stored_len(self) -> usize {
        if !self.is_narrow() {
            return self.value_count();
        }
        let (shape, rank) = (self.stored_shape(), self.rank());
        narrow_len::<T>(shape, rank, sections(shape, rank, self.blocks.stored(self.block)).1)
    }

    /// The bytes of all leaves that are stored below this block.
    pub(super) fn stored_bytes(self) -> usize {
        if self.kind() != Kind::Split {
            return self.stored_len() * size_of::<T>();
        }
        let children = self.blocks.children(self.tree, self.block);
        children.map(|block| Self { block, ..self }.stored_bytes()).sum()
    }

    /// The rows and columns of children. A leaf counts as its own only child.
    pub(crate) fn grid(self) -> (usize, usize) {
        let (s, t) = self.clusters();
        if self.is_leaf() { (1, 1) } else { (self.tree.parts(s).len(), self.tree.parts(t).len()) }
    }

    pub(crate) fn child(self, row: usize, column: usize) -> Self {
        let Some(first) = self.blocks.first_child(self.block) else { return self };
        let ((i, j), (height, _)) = (self.oriented((row, column)), self.oriented(self.grid()));
        if self.blocks.symmetric && i > j && self.clusters().0 == self.clusters().1 {
            return Self { block: first + i * height + j, ..self.transpose() };
        }
        Self { block: first + j * height + i, ..self }
    }

    pub(crate) fn children(self) -> impl Iterator<Item = Self> {
        grid(self.grid()).map(move |(i, j)| self.child(i, j))
    }

    /// An exact copy of this whole matrix, loose and in doubles.
    pub(super) fn widened(self, partition: &Partition) -> crate::Result<Blocks<T>> {
        let arena = partition.context().arena();
        let mut scratch = Buffer::new(arena);
        self.map_leaves(partition, |leaf| Leaf::copy_of(arena, leaf.values(&mut scratch)?))
    }

    /// A new matrix, made leaf by leaf from this whole one.
    pub(crate) fn map_leaves(
        self,
        partition: &Partition,
        mut make: impl FnMut(Self) -> crate::Result<Leaf<T>>,
    ) -> crate::Result<Blocks<T>> {
        let mut sources =
            Buffer::with_capacity(partition.context().arena(), partition.leaf_count())?;
        self.for_leaves(&mut |leaf| sources.push(leaf))?;
        let mut sources = sources.iter().copied();
        Blocks::from_leaves(partition, |_| make(sources.next().unwrap_or(self)))
    }

    /// Visits the leaves of the partition below this block, depth first.
    pub(crate) fn for_leaves<E>(
        self,
        visit: &mut dyn FnMut(Self) -> Result<(), E>,
    ) -> Result<(), E> {
        if self.is_leaf() {
            visit(self)
        } else {
            self.children().try_for_each(|child| child.for_leaves(visit))
        }
    }
}

/// The rows and columns of children, column by column.
pub(super) fn grid((height, width): (usize, usize)) -> impl Iterator<Item = (usize, usize)> {
    (0..width).flat_map(move |j| (0..height).map(move |i| (i, j)))
}
