//! Geometric bisection.

use super::{Bounds, ClusterTree};
use crate::Result;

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
