//! How the elimination tree is dealt to threads, after Geist and Ng.

use super::symbolic::{Supernode, Symbolic};
use crate::Result;
use crate::arena::Buffer;
use core::ops::Range;

/// Less work than this, in multiplications, is not worth waking a thread for.
const SMALL: f64 = 5e6;
/// The busiest thread may have this much more than its share.
const IMBALANCE: f64 = 1.04;

/// Ranges of whole subtrees with a common parent, the heaviest first. Each is for one thread, and all
/// threads work together on the fronts outside them. They are few, as their contribution blocks all wait.
pub(super) fn deal(symbolic: &Symbolic, threads: usize) -> Result<Buffer<Range<usize>>> {
    let (supernodes, arena) = (&symbolic.supernodes[..], symbolic.supernodes.arena());
    let cost = |range: &Range<usize>| {
        cost_before(supernodes, range.end) - cost_before(supernodes, range.start)
    };
    let mut forests = Buffer::new(arena);
    if threads == 1 || cost(&(0..supernodes.len())) < SMALL {
        return Ok(forests);
    }
    forests.push(0..supernodes.len())?;
    let mut loads = Buffer::<f64>::zeros(arena, threads)?;
    for _ in 0..16 * threads {
        loads.fill(0.0);
        for forest in forests.iter() {
            loads
                .iter_mut()
                .min_by(|a, b| a.total_cmp(b))
                .into_iter()
                .for_each(|load| *load += cost(forest));
        }
        let share = loads.iter().sum::<f64>() / threads as f64;
        let heaviest = forests[0].clone();
        if heaviest.len() == 1 || loads.iter().all(|&load| load <= IMBALANCE * share) {
            break;
        }
        let middle = cost_before(supernodes, heaviest.start) + 0.5 * cost(&heaviest);
        let starts = core::iter::successors(Some(heaviest.end), |&end| {
            Some(supernodes[end - 1].first_descendant()).filter(|&start| start > heaviest.start)
        });
        let offset = |start: &usize| (cost_before(supernodes, *start) - middle).abs();
        match starts.skip(1).min_by(|a, b| offset(a).total_cmp(&offset(b))) {
            Some(start) => {
                forests[0].end = start;
                forests.push(start..heaviest.end)?;
            }
            None => forests[0].end -= 1,
        }
        forests.sort_unstable_by(|a, b| cost(b).total_cmp(&cost(a)));
    }
    Ok(forests)
}

fn cost_before(supernodes: &[Supernode], end: usize) -> f64 {
    supernodes[..end].last().map_or(0.0, |supernode| supernode.cost_so_far)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::factor::symbolic::tests::square;

    #[test]
    fn forests_are_whole_disjoint_and_small_enough_to_share() {
        let symbolic = Symbolic::new(&square(100)).unwrap();
        let supernodes = &symbolic.supernodes[..];
        assert!(deal(&symbolic, 1).unwrap().is_empty());
        for threads in [2, 3, 8] {
            let mut forests = deal(&symbolic, threads).unwrap();
            forests.sort_unstable_by_key(|forest| forest.start);
            assert!(forests.is_sorted_by(|first, second| first.end <= second.start));
            let cost = |forest: &Range<usize>| {
                cost_before(supernodes, forest.end) - cost_before(supernodes, forest.start)
            };
            let dealt: f64 = forests.iter().map(cost).sum();
            assert!(dealt > 0.7 * cost(&(0..supernodes.len())));
            for forest in forests.iter() {
                assert!(cost(forest) <= IMBALANCE * dealt / threads as f64);
                assert!(
                    forest.clone().all(|at| forest.contains(&supernodes[at].first_descendant()))
                );
            }
        }
    }
}
