//! Trees that halve every axis at once.

use super::bisection::move_to_front;
use super::{Bounds, ClusterTree, Role, bisect};
use crate::Result;
use crate::arena::Buffer;
use arrayvec::ArrayVec;

/// Points that this many halvings have not parted are bisected instead.
const MAX_DEPTH: usize = 24;

pub(super) struct Subdivision<'a> {
    pub(super) points: &'a [[f64; 3]],
    pub(super) leaf_size: usize,
    /// The depth of every leaf, in place of a leaf size.
    pub(super) depth: Option<usize>,
    pub(super) equal_counts: bool,
}

/// The size and the box of each child.
type Children = ArrayVec<(usize, Bounds), 8>;

impl Subdivision<'_> {
    /// Divides the root, and sorts `indices` to match. With a fixed depth, returns the box of each
    /// cluster.
    pub(super) fn run(
        &self,
        tree: &mut ClusterTree,
        indices: &mut Buffer<u32>,
        whole: Bounds,
    ) -> Result<Buffer<Bounds>> {
        let mut boxes = Buffer::from_slice(indices.arena(), &[whole])?;
        self.divide(tree, &mut boxes, (0, 0), indices, whole)?;
        Ok(boxes)
    }

    fn divide(
        &self,
        tree: &mut ClusterTree,
        boxes: &mut Buffer<Bounds>,
        (cluster, level): (usize, usize),
        indices: &mut [u32],
        cell: Bounds,
    ) -> Result<()> {
        if indices.len() <= self.leaf_size || Some(level) == self.depth {
            indices.sort_unstable();
            return Ok(());
        }
        if level == MAX_DEPTH {
            return bisect(tree, cluster, indices, self.points, self.leaf_size);
        }
        let mut children = Children::new();
        self.halve(indices, cell, 3, false, &mut children);
        if let [(_, only)] = children[..] {
            return self.divide(tree, boxes, (cluster, level + 1), indices, only);
        }
        let parts: ArrayVec<_, 8> = children.iter().map(|&(size, _)| (size, Role::Part)).collect();
        let (start, clusters) = (tree.range(cluster).start, tree.split(cluster, &parts)?);
        boxes.extend(children.iter().map(|child| child.1))?;
        for (child, (size, cell)) in clusters.zip(children) {
            let own = &mut indices[tree.range(child).start - start..][..size];
            self.divide(tree, boxes, (child, level + 1), own, cell)?;
        }
        Ok(())
    }

    /// Halves along the first `axes` axes. In a plane, the children run clockwise from the upper
    /// left, and a point on a dividing line goes left or down.
    fn halve(
        &self,
        indices: &mut [u32],
        cell: Bounds,
        axes: usize,
        leftwards: bool,
        children: &mut Children,
    ) {
        let Some(axis) =
            (0..axes).rev().find(|&axis| cell.extent(axis) > 0.0 && !indices.is_empty())
        else {
            return children.extend((!indices.is_empty()).then_some((indices.len(), cell)));
        };
        let high_first = axis == 1 || leftwards;
        let key = |index: u32| self.points[index as usize][axis];
        let middle = 0.5 * cell.low[axis] + 0.5 * cell.high[axis];
        let (mut low, mut high) = (cell, cell);
        let size = if self.equal_counts {
            let sign = if high_first { -1.0 } else { 1.0 };
            let order =
                |&i: &u32, &j: &u32| (sign * key(i)).total_cmp(&(sign * key(j))).then(i.cmp(&j));
            indices.select_nth_unstable_by(indices.len() / 2, order).0.len()
        } else {
            (low.high[axis], high.low[axis]) = (middle, middle);
            move_to_front(indices, |index| (key(index) > middle) == high_first)
        };
        let ((first, second), cells) =
            (indices.split_at_mut(size), if high_first { [high, low] } else { [low, high] });
        self.halve(first, cells[0], axis, false, children);
        self.halve(second, cells[1], axis, axis == 1, children);
    }
}
