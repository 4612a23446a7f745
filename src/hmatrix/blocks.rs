//! The storage of a hierarchical matrix: a flat struct of arrays, indexed by block number.

use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::cluster::ClusterTree;
use crate::dense::{MatRef, Scalar, matrix};
use core::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    /// Stores nothing.
    Zero,
    /// `m·n` values, column-major.
    Dense,
    /// `U·Vᵀ`, as `m·k` values of `U` and then `n·k` of `V`, both column-major.
    LowRank,
    /// Has consecutive children, column by column.
    Split,
}

pub(crate) struct Blocks<T> {
    row_cluster: Buffer<u32>,
    column_cluster: Buffer<u32>,
    kind: Buffer<Kind>,
    rank: Buffer<u32>,
    first_child: Buffer<u32>,
    offset: Buffer<usize>,
    data: Buffer<T>,
}

impl<T: Scalar> Blocks<T> {
    pub(crate) fn new(arena: &Arena) -> Self {
        Self {
            row_cluster: Buffer::new(arena),
            column_cluster: Buffer::new(arena),
            kind: Buffer::new(arena),
            rank: Buffer::new(arena),
            first_child: Buffer::new(arena),
            offset: Buffer::new(arena),
            data: Buffer::new(arena),
        }
    }

    /// Adds a zero block, and returns its number.
    pub(crate) fn push(&mut self, rows: usize, columns: usize) -> Result<usize> {
        self.row_cluster.push(rows as u32)?;
        self.column_cluster.push(columns as u32)?;
        self.kind.push(Kind::Zero)?;
        self.rank.push(0)?;
        self.first_child.push(0)?;
        self.offset.push(0)?;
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

    /// Makes a zero block dense, and returns its values, all zero.
    pub(crate) fn make_dense(&mut self, tree: &ClusterTree, block: usize) -> Result<&mut [T]> {
        let (s, t) = self.clusters(block);
        self.allocate(block, Kind::Dense, tree.size(s) * tree.size(t))
    }

    /// Gives a zero block a rank, and returns `U` and `V`, all zero.
    pub(crate) fn make_low_rank(
        &mut self,
        tree: &ClusterTree,
        block: usize,
        rank: usize,
    ) -> Result<(&mut [T], &mut [T])> {
        let (s, t) = self.clusters(block);
        self.rank[block] = rank as u32;
        let kind = if rank == 0 { Kind::Zero } else { Kind::LowRank };
        let values = self.allocate(block, kind, rank * (tree.size(s) + tree.size(t)))?;
        Ok(values.split_at_mut(rank * tree.size(s)))
    }

    fn allocate(&mut self, block: usize, kind: Kind, len: usize) -> Result<&mut [T]> {
        let offset = self.data.len();
        self.data.resize(offset + len, T::default())?;
        (self.kind[block], self.offset[block]) = (kind, offset);
        Ok(&mut self.data[offset..])
    }

    pub(crate) fn shrink_to_fit(&mut self) -> Result<()> {
        self.data.shrink_to_fit()
    }

    pub(crate) fn bytes(&self) -> usize {
        4 * self.rank.bytes() + self.kind.bytes() + self.offset.bytes() + self.data.bytes()
    }

    pub(crate) fn max_rank(&self) -> usize {
        self.rank.iter().max().map_or(0, |&rank| rank as usize)
    }

    pub(crate) fn count(&self, kind: Kind) -> usize {
        self.kind.iter().filter(|&&other| other == kind).count()
    }

    /// The row and the column cluster.
    pub(crate) fn clusters(&self, block: usize) -> (usize, usize) {
        (self.row_cluster[block] as usize, self.column_cluster[block] as usize)
    }

    pub(crate) fn first_child(&self, block: usize) -> Option<usize> {
        (self.kind[block] == Kind::Split).then_some(self.first_child[block] as usize)
    }

    pub(crate) fn view<'a>(&'a self, tree: &'a ClusterTree, block: usize) -> Block<'a, T> {
        Block { blocks: self, tree, block, transposed: false }
    }
}

/// A block to read, possibly transposed.
#[derive(Clone, Copy)]
pub(crate) struct Block<'a, T> {
    blocks: &'a Blocks<T>,
    tree: &'a ClusterTree,
    block: usize,
    transposed: bool,
}

pub(crate) enum Content<'a, T> {
    Zero,
    Dense(MatRef<'a, T>),
    /// The block is `U·Vᵀ`.
    LowRank {
        u: MatRef<'a, T>,
        v: MatRef<'a, T>,
    },
    Split,
}

impl<'a, T: Scalar> Block<'a, T> {
    pub(crate) fn transpose(self) -> Self {
        Self { transposed: !self.transposed, ..self }
    }

    fn oriented<P>(self, pair: (P, P)) -> (P, P) {
        if self.transposed { (pair.1, pair.0) } else { pair }
    }

    pub(crate) fn rows(self) -> Range<usize> {
        self.tree.range(self.oriented(self.blocks.clusters(self.block)).0)
    }

    pub(crate) fn columns(self) -> Range<usize> {
        self.transpose().rows()
    }

    pub(crate) fn content(self) -> Content<'a, T> {
        let (blocks, (s, t)) = (self.blocks, self.blocks.clusters(self.block));
        let (m, n, data) =
            (self.tree.size(s), self.tree.size(t), &blocks.data[blocks.offset[self.block]..]);
        match blocks.kind[self.block] {
            Kind::Zero => Content::Zero,
            Kind::Split => Content::Split,
            Kind::Dense if self.transposed => Content::Dense(matrix(data, m, n).transpose()),
            Kind::Dense => Content::Dense(matrix(data, m, n)),
            Kind::LowRank => {
                let k = blocks.rank[self.block] as usize;
                let (u, v) = self.oriented((matrix(data, m, k), matrix(&data[m * k..], n, k)));
                Content::LowRank { u, v }
            }
        }
    }

    /// The rows and columns of children. A leaf counts as its own only child.
    pub(crate) fn grid(self) -> (usize, usize) {
        let (s, t) = self.blocks.clusters(self.block);
        match self.blocks.kind[self.block] {
            Kind::Split => self.oriented((self.tree.parts(s).len(), self.tree.parts(t).len())),
            _ => (1, 1),
        }
    }

    pub(crate) fn child(self, row: usize, column: usize) -> Self {
        if self.blocks.kind[self.block] != Kind::Split {
            return self;
        }
        let ((i, j), (height, _)) = (self.oriented((row, column)), self.oriented(self.grid()));
        Self { block: self.blocks.first_child[self.block] as usize + j * height + i, ..self }
    }

    pub(crate) fn children(self) -> impl Iterator<Item = Self> {
        let (height, width) = self.grid();
        (0..width).flat_map(move |j| (0..height).map(move |i| self.child(i, j)))
    }
}
