//! A tree of index ranges, as a struct of arrays.

use super::Bounds;
use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::sparse::Supervariables;
use core::ops::Range;

/// What a cluster is to its siblings.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Role {
    /// A subdomain, which no matrix entry couples to a sibling subdomain.
    Domain,
    /// A separator, or any part of a bisected cluster.
    Part,
}

/// Cluster 0 is the root. A cluster's children are consecutive, not empty, and cover it in order.
pub(crate) struct ClusterTree {
    start: Buffer<u32>,
    end: Buffer<u32>,
    first_child: Buffer<u32>,
    child_count: Buffer<u8>,
    role: Buffer<Role>,
}

impl ClusterTree {
    pub(crate) fn new(arena: &Arena, size: usize, role: Role) -> Result<Self> {
        let mut tree = Self {
            start: Buffer::new(arena),
            end: Buffer::new(arena),
            first_child: Buffer::new(arena),
            child_count: Buffer::new(arena),
            role: Buffer::new(arena),
        };
        tree.push(0..size, role)?;
        Ok(tree)
    }

    fn push(&mut self, range: Range<usize>, role: Role) -> Result<()> {
        self.start.push(range.start as u32)?;
        self.end.push(range.end as u32)?;
        self.first_child.push(0)?;
        self.child_count.push(0)?;
        self.role.push(role)
    }

    /// Gives a leaf one child for each size that is not zero, and returns the children.
    pub(crate) fn split(&mut self, leaf: usize, parts: &[(usize, Role)]) -> Result<Range<usize>> {
        let (first, mut start) = (self.len(), self.range(leaf).start);
        for &(size, role) in parts.iter().filter(|(size, _)| *size > 0) {
            self.push(start..start + size, role)?;
            start += size;
        }
        debug_assert_eq!(start, self.range(leaf).end);
        self.first_child[leaf] = first as u32;
        self.child_count[leaf] = (self.len() - first) as u8;
        Ok(first..self.len())
    }

    /// Splits a leaf after its first `size` indices.
    pub(crate) fn split_at(&mut self, leaf: usize, size: usize) -> Result<Range<usize>> {
        self.split(leaf, &[(size, Role::Part), (self.size(leaf) - size, Role::Part)])
    }

    /// Gives a leaf the children that `cluster` has in `other`.
    pub(super) fn split_like(
        &mut self,
        leaf: usize,
        other: &Self,
        cluster: usize,
    ) -> Result<Range<usize>> {
        let (first, mut start) = (self.len(), self.range(leaf).start);
        for child in other.children(cluster) {
            self.push(start..start + other.size(child), other.role(child))?;
            start += other.size(child);
        }
        if self.len() > first {
            (self.first_child[leaf], self.child_count[leaf]) =
                (first as u32, other.child_count[cluster]);
        }
        Ok(first..self.len())
    }

    /// Divides a leaf as `cluster` is divided in `other`.
    pub(super) fn graft(&mut self, leaf: usize, other: &Self, cluster: usize) -> Result<()> {
        let mut children = self.split_like(leaf, other, cluster)?.zip(other.children(cluster));
        children.try_for_each(|(own, child)| self.graft(own, other, child))
    }

    pub(crate) fn len(&self) -> usize {
        self.start.len()
    }

    #[inline]
    pub(crate) fn range(&self, cluster: usize) -> Range<usize> {
        self.start[cluster] as usize..self.end[cluster] as usize
    }

    #[inline]
    /// Where each cluster starts, and where each ends.
    pub(crate) fn bounds(&self) -> [&[u32]; 2] {
        [&self.start, &self.end]
    }

    pub(crate) fn size(&self, cluster: usize) -> usize {
        self.range(cluster).len()
    }

    pub(crate) fn role(&self, cluster: usize) -> Role {
        self.role[cluster]
    }

    pub(crate) fn is_leaf(&self, cluster: usize) -> bool {
        self.child_count[cluster] == 0
    }

    pub(crate) fn children(&self, cluster: usize) -> Range<usize> {
        let first = self.first_child[cluster] as usize;
        first..first + usize::from(self.child_count[cluster])
    }

    /// The clusters into which a block is cut: the children, or a leaf itself.
    pub(crate) fn parts(&self, cluster: usize) -> Range<usize> {
        if self.is_leaf(cluster) { cluster..cluster + 1 } else { self.children(cluster) }
    }

    /// The size of the smallest cluster that holds both positions.
    pub(crate) fn common_size(&self, first: usize, second: usize) -> usize {
        let holds =
            |&child: &usize| [first, second].iter().all(|at| self.range(child).contains(at));
        let mut cluster = 0;
        while let Some(child) = self.children(cluster).find(holds) {
            cluster = child;
        }
        self.size(cluster)
    }

    /// The box of every cluster, from the box of each position.
    pub(crate) fn fill_boxes(&self, all: &mut [Bounds], at: impl Fn(usize) -> Bounds) {
        for cluster in (0..self.len()).rev() {
            all[cluster] = if self.is_leaf(cluster) {
                self.range(cluster).map(&at).fold(Bounds::EMPTY, Bounds::join)
            } else {
                all[self.children(cluster)].iter().copied().fold(Bounds::EMPTY, Bounds::join)
            };
        }
    }

    pub(crate) fn matches(&self, other: &Self) -> bool {
        self.end[..] == other.end[..] && self.first_child[..] == other.first_child[..]
    }

    pub(crate) fn bytes(&self) -> usize {
        3 * self.start.bytes() + self.child_count.bytes() + self.role.bytes()
    }
}

/// A cluster tree and the permutation that makes its clusters contiguous.
pub(crate) struct Ordering {
    pub(crate) tree: ClusterTree,
    /// The caller's index at each position.
    pub(crate) index: Buffer<u32>,
    /// The position of each of the caller's indices.
    pub(crate) position: Buffer<u32>,
}

impl Ordering {
    pub(crate) fn new(tree: ClusterTree, index: Buffer<u32>) -> Result<Self> {
        let mut position = Buffer::zeros(index.arena(), index.len())?;
        (0..).zip(index.iter()).for_each(|(at, &index)| position[index as usize] = at);
        Ok(Self { tree, index, position })
    }

    /// The ordering of all rows, from one of their supervariables. Returns also where each position
    /// of this one starts in it.
    pub(crate) fn expanded(mut self, groups: &Supervariables) -> Result<(Self, Buffer<u32>)> {
        let mut start = Buffer::filled(self.index.arena(), 1, 0)?;
        let mut index = Buffer::new(self.index.arena());
        for &group in self.index.iter() {
            index.extend_from_slice(groups.rows(group))?;
            start.push(index.len() as u32)?;
        }
        index.shrink_to_fit()?;
        let ends = self.tree.start.iter_mut().chain(self.tree.end.iter_mut());
        ends.for_each(|end| *end = start[*end as usize]);
        Ok((Self::new(self.tree, index)?, start))
    }

    /// The box of every cluster, from the box of each of the caller's indices.
    pub(super) fn boxes(&self, of: impl Fn(usize) -> Bounds) -> Result<Buffer<Bounds>> {
        let mut boxes = Buffer::filled(self.index.arena(), self.tree.len(), Bounds::EMPTY)?;
        self.tree.fill_boxes(&mut boxes, |at| of(self.index[at] as usize));
        Ok(boxes)
    }

    /// Both trees under one root, with the indices of `other` after these.
    pub(super) fn followed_by(&self, other: &Self) -> Result<Self> {
        let (arena, m) = (self.index.arena(), self.index.len());
        let mut tree = ClusterTree::new(arena, m + other.index.len(), Role::Part)?;
        for (leaf, part) in tree.split_at(0, m)?.zip([self, other]) {
            tree.graft(leaf, &part.tree, 0)?;
        }
        let later = other.index.iter().map(|index| index + m as u32);
        Self::new(tree, Buffer::collect(arena, self.index.iter().copied().chain(later))?)
    }
}
