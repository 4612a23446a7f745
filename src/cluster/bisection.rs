//! Geometric bisection.

use super::ClusterTree;
use crate::Result;

/// A box with edges along the axes.
#[derive(Clone, Copy)]
pub(crate) struct Bounds {
    pub(crate) low: [f64; 3],
    pub(crate) high: [f64; 3],
}

impl Bounds {
    pub(crate) const EMPTY: Self = Self { low: [f64::INFINITY; 3], high: [f64::NEG_INFINITY; 3] };

    pub(crate) fn around(points: impl IntoIterator<Item = [f64; 3]>) -> Self {
        points
            .into_iter()
            .fold(Self::EMPTY, |all, point| all.join(Self { low: point, high: point }))
    }

    #[inline]
    pub(crate) fn join(mut self, other: Self) -> Self {
        for axis in 0..3 {
            if other.low[axis] < self.low[axis] {
                self.low[axis] = other.low[axis];
            }
            if other.high[axis] > self.high[axis] {
                self.high[axis] = other.high[axis];
            }
        }
        self
    }

    /// The box of every cluster of a tree, from the box of each position.
    pub(crate) fn of_clusters(tree: &ClusterTree, all: &mut [Self], at: impl Fn(usize) -> Self) {
        for cluster in (0..tree.len()).rev() {
            all[cluster] = if tree.is_leaf(cluster) {
                tree.range(cluster).map(&at).fold(Self::EMPTY, Self::join)
            } else {
                all[tree.children(cluster)].iter().copied().fold(Self::EMPTY, Self::join)
            };
        }
    }

    pub(crate) fn centre(&self) -> [f64; 3] {
        core::array::from_fn(|axis| self.low[axis].midpoint(self.high[axis]))
    }

    pub(crate) fn extent(&self, axis: usize) -> f64 {
        self.high[axis] - self.low[axis]
    }

    pub(crate) fn longest_axis(&self) -> usize {
        (1..3).fold(0, |best, axis| if self.extent(axis) > self.extent(best) { axis } else { best })
    }

    pub(crate) fn diameter(&self) -> f64 {
        (0..3).map(|axis| self.extent(axis)).fold(0.0, libm::hypot)
    }

    pub(crate) fn distance(&self, other: &Self) -> f64 {
        let gap = |axis: usize| {
            (self.low[axis] - other.high[axis]).max(other.low[axis] - self.high[axis])
        };
        (0..3).map(|axis| gap(axis).max(0.0)).fold(0.0, libm::hypot)
    }
}

/// Halves the leaf `cluster`, whose members are `indices`, across its longest side until no part
/// exceeds `leaf_size`. Sorts `indices` to match.
pub(crate) fn bisect(
    tree: &mut ClusterTree,
    cluster: usize,
    indices: &mut [u32],
    points: &[[f64; 3]],
    leaf_size: usize,
) -> Result<()> {
    if indices.len() <= leaf_size {
        return Ok(());
    }
    let axis = Bounds::around(indices.iter().map(|&index| points[index as usize])).longest_axis();
    let key = |index: u32| points[index as usize][axis];
    let half = indices.len() / 2;
    indices.select_nth_unstable_by(half, |&i, &j| key(i).total_cmp(&key(j)).then(i.cmp(&j)));
    // On a grid many points share the median. Keeping them together keeps the boxes apart.
    let median = key(indices[half]);
    let below = move_to_front(&mut indices[..half], |index| key(index) < median);
    let up_to = half + move_to_front(&mut indices[half..], |index| key(index) == median);
    let clean = if half - below <= up_to - half { below } else { up_to };
    let size = if clean.abs_diff(half) < half.div_ceil(2) { clean } else { half };

    let first_child = tree.split_at(cluster, size)?.start;
    let (first, second) = indices.split_at_mut(size);
    bisect(tree, first_child, first, points, leaf_size)?;
    bisect(tree, first_child + 1, second, points, leaf_size)
}

/// Moves the chosen indices to the front, and returns their number.
pub(super) fn move_to_front(indices: &mut [u32], chosen: impl Fn(u32) -> bool) -> usize {
    let mut count = 0;
    for at in 0..indices.len() {
        if chosen(indices[at]) {
            indices.swap(at, count);
            count += 1;
        }
    }
    count
}
