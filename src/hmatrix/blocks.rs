//! The storage of a hierarchical matrix: a flat struct of arrays, indexed by block number.

use super::{Kind, Leaf};
use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::cluster::{BlockType, ClusterTree, Partition, PartitionLeaf};
use crate::dense::Scalar;
use crate::dense::registers::REACH;
use core::ops::Range;
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use spin::Once;

/// Children are consecutive, column by column. While a matrix is made or changed, its leaves are
/// *loose*: each has an arena block of its own, because ranks change. A finished matrix is *packed*.
pub(crate) struct Blocks<T> {
    pub(super) row_cluster: Buffer<u32>,
    pub(super) column_cluster: Buffer<u32>,
    pub(super) kind: Buffer<Kind>,
    pub(super) rank: Buffer<u32>,
    /// Zero for a leaf.
    pub(super) first_child: Buffer<u32>,
    /// Whether a leaf holds narrow numbers. One on the diagonal never does.
    pub(super) is_narrow: Buffer<bool>,
    /// The loose leaves. A packed matrix has no such array.
    pub(super) data: Buffer<Buffer<T>>,
    /// For a packed leaf, its page and its first byte there.
    pub(super) page: Buffer<u32>,
    pub(super) offset: Buffer<u64>,
    pub(super) pages: Buffer<Buffer<T>>,
    /// During an operation, the blocks that it has finished. Each is written once, while other threads
    /// read others.
    fresh: Buffer<Once<Leaf<T>>>,
    /// No leaf has ever had a higher rank.
    max_rank: AtomicUsize,
    /// Blocks below the diagonal store nothing, and are read as the transposes of those above.
    pub(crate) symmetric: bool,
}

impl<T: Scalar> Blocks<T> {
    pub(crate) fn empty(arena: &Arena) -> Self {
        Self {
            row_cluster: Buffer::new(arena),
            column_cluster: Buffer::new(arena),
            kind: Buffer::new(arena),
            rank: Buffer::new(arena),
            first_child: Buffer::new(arena),
            is_narrow: Buffer::new(arena),
            data: Buffer::new(arena),
            page: Buffer::new(arena),
            offset: Buffer::new(arena),
            pages: Buffer::new(arena),
            fresh: Buffer::new(arena),
            max_rank: AtomicUsize::new(0),
            symmetric: false,
        }
    }

    pub(crate) fn with_capacity(arena: &Arena, count: usize) -> Result<Self> {
        let mut blocks = Self::empty(arena);
        let Self { row_cluster, column_cluster, rank, first_child, .. } = &mut blocks;
        [row_cluster, column_cluster, rank, first_child]
            .into_iter()
            .try_for_each(|numbers| numbers.reserve(count))?;
        blocks.kind.reserve(count)?;
        blocks.is_narrow.reserve(count)?;
        blocks.data.reserve(count)?;
        Ok(blocks)
    }

    /// The zero matrix, with the blocks of a partition and their numbers.
    pub(crate) fn zero(partition: &Partition) -> Result<Self> {
        let mut blocks = Self::with_capacity(partition.context().arena(), partition.block_count())?;
        blocks.push(0, 0)?;
        for block in
            (0..partition.block_count()).filter(|&block| partition.shape(block) == BlockType::Split)
        {
            blocks.split(partition.tree(), block)?;
            blocks.kind[block] = Kind::Zero;
        }
        Ok(blocks)
    }

    pub(crate) fn arena(&self) -> &Arena {
        self.kind.arena()
    }

    /// Adds a zero block, and returns its number.
    pub(crate) fn push(&mut self, rows: usize, columns: usize) -> Result<usize> {
        self.row_cluster.push(rows as u32)?;
        self.column_cluster.push(columns as u32)?;
        self.rank.push(0)?;
        self.first_child.push(0)?;
        self.is_narrow.push(false)?;
        self.data.push(Buffer::new(self.arena()))?;
        self.kind.push(Kind::Zero)?;
        Ok(self.kind.len() - 1)
    }

    /// Divides a zero block into zero blocks, and returns the first.
    pub(crate) fn split(&mut self, tree: &ClusterTree, block: usize) -> Result<usize> {
        let (first, (s, t)) = (self.kind.len(), self.clusters(block));
        for columns in tree.parts(t) {
            for rows in tree.parts(s) {
                self.push(rows, columns)?;
            }
        }
        (self.kind[block], self.first_child[block]) = (Kind::Split, first as u32);
        Ok(first)
    }

    pub(crate) fn set(&mut self, block: usize, leaf: Leaf<T>) {
        self.set_stored(block, (leaf.kind, leaf.rank, false), leaf.data);
    }

    pub(super) fn set_stored(
        &mut self,
        block: usize,
        (kind, rank, is_narrow): (Kind, usize, bool),
        data: Buffer<T>,
    ) {
        self.max_rank.fetch_max(rank, Relaxed);
        self.kind[block] = kind;
        self.rank[block] = rank as u32;
        self.is_narrow[block] = is_narrow;
        self.data[block] = data;
    }

    pub(super) fn is_packed(&self) -> bool {
        self.data.is_empty()
    }

    /// What a leaf stores, and what follows that in its page.
    #[inline]
    pub(super) fn stored(&self, block: usize) -> &[T] {
        match self.data.get(block) {
            Some(loose) if !loose.is_empty() || self.page.is_empty() => loose,
            _ => self
                .pages
                .get(self.page[block] as usize)
                .map_or(&[], |page| &page[self.offset[block] as usize / size_of::<T>()..]),
        }
    }

    /// As [`stored`](Self::stored), for a leaf that is not zero.
    pub(super) fn stored_mut(&mut self, block: usize) -> &mut [T] {
        if !self.is_packed() {
            return &mut self.data[block];
        }
        &mut self.pages[self.page[block] as usize][self.offset[block] as usize / size_of::<T>()..]
    }

    /// Brings a divided block up to date after its children have changed.
    pub(crate) fn settle(&mut self, tree: &ClusterTree, block: usize) {
        let zero = self.children(tree, block).all(|child| self.kind[child] == Kind::Zero);
        self.kind[block] = if zero { Kind::Zero } else { Kind::Split };
    }

    /// Brings all divided blocks up to date. Children come after their parents.
    pub(crate) fn settle_all(&mut self, tree: &ClusterTree) {
        for block in (0..self.kind.len()).rev() {
            if self.first_child(block).is_some() {
                self.settle(tree, block);
            }
        }
    }

    /// Lets threads [`publish`](Self::publish) the blocks of a zero matrix, until it is closed.
    pub(super) fn open(&mut self) -> Result<()> {
        self.fresh.extend(self.kind.iter().map(|_| Once::new()))
    }

    pub(super) fn publish(&self, block: usize, leaf: Leaf<T>) {
        if leaf.rank > self.max_rank() {
            self.max_rank.fetch_max(leaf.rank, Relaxed);
        }
        self.fresh[block].call_once(|| leaf);
    }

    /// Publishes a block after its children.
    pub(super) fn publish_divided(&self, tree: &ClusterTree, block: usize) {
        let mut children = self.children(tree, block).filter_map(|child| self.published(child));
        let mut divided = Leaf::zero(self.arena());
        if children.any(|child| child.kind != Kind::Zero) {
            divided.kind = Kind::Split;
        }
        self.publish(block, divided);
    }

    #[inline]
    pub(super) fn published(&self, block: usize) -> Option<&Leaf<T>> {
        self.fresh.get(block)?.get()
    }

    /// Stores for good what is published of a block.
    pub(super) fn commit(&mut self, tree: &ClusterTree, block: usize) {
        if let Some(leaf) = core::mem::take(&mut self.fresh[block]).try_into_inner() {
            self.set(block, leaf);
        }
        self.children(tree, block).for_each(|child| self.commit(tree, child));
    }

    pub(super) fn close(&mut self, tree: &ClusterTree) {
        self.commit(tree, 0);
        self.fresh = Buffer::new(self.arena());
    }

    /// A matrix with the leaves that `make` returns, in the order of `Partition::for_each_leaf`.
    pub(crate) fn from_leaves(
        partition: &Partition,
        mut make: impl FnMut(PartitionLeaf) -> Result<Leaf<T>>,
    ) -> Result<Self> {
        let mut blocks = Self::zero(partition)?;
        partition
            .try_for_each_leaf(|block, place| make(place).map(|leaf| blocks.set(block, leaf)))?;
        blocks.settle_all(partition.tree());
        Ok(blocks)
    }

    /// The rows of each loose leaf below `block`, and its dense matrix or its `U`, to change.
    pub(crate) fn for_left_factors(
        &mut self,
        tree: &ClusterTree,
        block: usize,
        change: &mut dyn FnMut(Range<usize>, &mut [T]),
    ) {
        let rows = tree.range(self.clusters(block).0);
        match self.kind[block] {
            Kind::Zero => {}
            Kind::Dense => change(rows, &mut self.data[block]),
            Kind::LowRank => change(
                rows.clone(),
                &mut self.data[block][..rows.len() * self.rank[block] as usize],
            ),
            Kind::Split => self
                .children(tree, block)
                .for_each(|child| self.for_left_factors(tree, child, change)),
        }
    }

    pub(crate) fn bytes(&self) -> usize {
        let loose: usize = self.data.iter().map(Buffer::bytes).sum();
        // Without the few bytes that end a page, so that the count does not depend on the pages.
        let packed: usize = self.pages.iter().map(|page| page.bytes() - REACH).sum();
        let places = self.data.bytes() + self.page.bytes() + self.offset.bytes();
        4 * self.rank.bytes() + self.kind.bytes() + self.is_narrow.bytes() + places + loose + packed
    }

    pub(crate) fn max_rank(&self) -> usize {
        self.max_rank.load(Relaxed)
    }

    pub(crate) fn count(&self, kind: Kind) -> usize {
        self.kind.iter().filter(|&&other| other == kind).count()
    }

    /// The row and the column cluster.
    pub(crate) fn clusters(&self, block: usize) -> (usize, usize) {
        (self.row_cluster[block] as usize, self.column_cluster[block] as usize)
    }

    pub(crate) fn first_child(&self, block: usize) -> Option<usize> {
        Some(self.first_child[block] as usize).filter(|&first| first > 0)
    }

    pub(super) fn children(&self, tree: &ClusterTree, block: usize) -> Range<usize> {
        let (s, t) = self.clusters(block);
        self.first_child(block)
            .map_or(0..0, |first| first..first + tree.parts(s).len() * tree.parts(t).len())
    }
}
