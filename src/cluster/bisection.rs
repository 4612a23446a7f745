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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cluster::Role;
    use std::vec::Vec;

    #[test]
    fn the_boxes_of_siblings_on_a_grid_do_not_touch() {
        let points: Vec<_> = (0..31 * 17).map(|at| [at % 31, at / 31, 0].map(f64::from)).collect();
        let mut indices: Vec<u32> = (0..31 * 17).rev().collect();
        let mut tree =
            ClusterTree::new(&crate::Arena::new().unwrap(), points.len(), Role::Part).unwrap();
        bisect(&mut tree, 0, &mut indices, &points, 10).unwrap();
        let mut boxes = std::vec![Bounds::EMPTY; tree.len()];
        tree.fill_boxes(&mut boxes, |at| Bounds::around([points[indices[at] as usize]]));
        for cluster in 0..tree.len() {
            assert_eq!(tree.is_leaf(cluster), tree.size(cluster) <= 10);
            if let [first, second] = &boxes[tree.children(cluster)] {
                assert_eq!(first.distance(second), 1.0);
            }
        }
        indices.sort_unstable();
        assert!(indices.into_iter().eq(0..31 * 17));
    }
}
