//! The fronts of a factor, cut into segments that can be swept side by side.
//!
//! A segment works on rows of its own: its pivots, then a ghost of each later row that it touches.
//! The cut depends on nothing but the fronts, so neither threads nor saving change a sum's order.

use super::store::{LowerColumns, Store};
use crate::Result;
use crate::arena::Buffer;
use crate::dense::trapezoid::packed_len;
use crate::sparse::UNSEEN;
use crate::threads::ThreadPool;
use core::ops::Range;

/// A segment holds at most this share of the factor, unless it is a single front.
const SHARE: usize = 24;
/// Fewer entries are not worth waking a thread for.
const SMALL: usize = 1 << 16;
const MAX_DEPTH: usize = 20;

pub(super) struct Segment {
    pub(super) fronts: Range<usize>,
    /// Numbers in the order of elimination.
    pub(super) pivots: Range<usize>,
    /// Ascending numbers of later pivots.
    pub(super) ghosts: Buffer<u32>,
    /// The rows of scratch that its hierarchical fronts need.
    pub(super) scratch: usize,
    pub(super) entries: usize,
    /// Above that of every segment with a ghost of one of its pivots.
    pub(super) level: usize,
}

/// The position of each pivot, and the segments in the order of elimination. The store's rows become
/// rows of their segments.
pub(super) fn cut(store: &mut Store, pool: &ThreadPool) -> Result<(Buffer<u32>, Buffer<Segment>)> {
    let (arena, n) = (store.rows.arena().clone(), store.pivots.len());
    let mut position = Buffer::with_capacity(&arena, n)?;
    for front in store.fronts.iter() {
        position.extend_from_slice(&store.rows[front.rows()][..front.pivots().len()])?;
    }
    let mut number = Buffer::filled(&arena, n, UNSEEN)?;
    (0..).zip(position.iter()).for_each(|(pivot, &at)| number[at as usize] = pivot);
    ensure!(!number.contains(&UNSEEN), Format, "the factor eliminates a row twice");

    let mut nodes = Buffer::with_capacity(&arena, store.fronts.len() + 1)?;
    let mut entries_before = 0;
    for front in store.fronts.iter() {
        let (rows, pivots) = (&store.rows[front.rows()], front.pivots());
        let parent = rows.get(pivots.len()).map_or(UNSEEN, |&row| number[row as usize]);
        nodes.push(Node { entries_before, first_pivot: pivots.start as u32, parent })?;
        entries_before += packed_len(rows.len(), pivots.len());
    }
    nodes.push(Node { entries_before, first_pivot: n as u32, parent: UNSEEN })?;
    let mut cutter = Cutter {
        nodes: &nodes,
        limit: (entries_before / SHARE).max(SMALL),
        segments: Buffer::new(&arena),
    };
    cutter.divide(0..store.fronts.len(), 0)?;
    let mut segments = cutter.segments;

    let mut rest = &mut store.rows[..];
    let parts = segments.iter_mut().map(|segment| {
        let fronts = &store.fronts[segment.fronts.clone()];
        let len = fronts[fronts.len() - 1].rows().end - fronts[0].rows().start;
        (segment, rest.split_off_mut(..len).unwrap_or_default())
    });
    pool.try_each(parts, |(segment, rows)| segment.renumber(rows, &number))?;
    for at in 0..segments.len() {
        let (own, later) = segments[at..].split_at_mut(1);
        let own = &mut own[0];
        for other in later {
            let first = own.ghosts.partition_point(|&ghost| (ghost as usize) < other.pivots.start);
            if own.ghosts.get(first).is_some_and(|&ghost| (ghost as usize) < other.pivots.end) {
                other.level = other.level.max(own.level + 1);
            }
        }
        for front in &store.fronts[own.fronts.clone()] {
            if let LowerColumns::Hierarchical(lower) = store.columns(front) {
                own.scratch = own.scratch.max(lower.scratch_len());
            }
        }
    }
    Ok((position, segments))
}

impl Segment {
    /// The pivots, ghosts and scratch together.
    pub(super) fn len(&self) -> usize {
        self.pivots.len() + self.ghosts.len() + self.scratch
    }

    /// The number of the pivot that one of its rows stands for.
    pub(super) fn pivot_of(&self, row: u32) -> usize {
        let ghost = (row as usize).checked_sub(self.pivots.len());
        ghost.map_or(self.pivots.start + row as usize, |ghost| self.ghosts[ghost] as usize)
    }

    fn renumber(&mut self, rows: &mut [u32], number: &[u32]) -> Result<()> {
        let (first, end) = (self.pivots.start as u32, self.pivots.end as u32);
        for row in rows.iter_mut() {
            *row = number[*row as usize];
            ensure!(*row >= first, Format, "the factor uses a row after its elimination");
            if *row >= end {
                self.ghosts.push(*row)?;
            }
        }
        self.ghosts.sort_unstable();
        let mut last = UNSEEN;
        self.ghosts.retain(|&ghost| core::mem::replace(&mut last, ghost) != ghost);
        self.ghosts.shrink_to_fit()?;
        for row in rows {
            let ghost = || end + self.ghosts.partition_point(|ghost| ghost < row) as u32;
            *row = if *row < end { *row } else { ghost() } - first;
        }
        Ok(())
    }
}

#[derive(Clone, Copy)]
struct Node {
    entries_before: usize,
    first_pivot: u32,
    /// The pivot of the front's first border row.
    parent: u32,
}

struct Cutter<'a> {
    /// One for each front, and one for the end.
    nodes: &'a [Node],
    limit: usize,
    segments: Buffer<Segment>,
}

impl Cutter<'_> {
    /// Parts a forest between two trees near its middle, and a tree below its root.
    fn divide(&mut self, fronts: Range<usize>, depth: usize) -> Result<()> {
        let (first, end) = (self.nodes[fronts.start], self.nodes[fronts.end]);
        let entries = end.entries_before - first.entries_before;
        if entries <= self.limit || fronts.len() == 1 || depth == MAX_DEPTH {
            let pivots = first.first_pivot as usize..end.first_pivot as usize;
            let ghosts = Buffer::new(self.segments.arena());
            return self.segments.push(Segment {
                fronts,
                pivots,
                ghosts,
                scratch: 0,
                entries,
                level: 0,
            });
        }
        let (mut reach, mut best) = (0, (usize::MAX, fronts.end - 1));
        for at in fronts.start + 1..fronts.end {
            let (parent, next) = (self.nodes[at - 1].parent, self.nodes[at]);
            reach = reach.max(if parent < end.first_pivot { parent } else { 0 });
            if reach < next.first_pivot {
                best = best
                    .min(((next.entries_before - first.entries_before).abs_diff(entries / 2), at));
            }
        }
        self.divide(fronts.start..best.1, depth + 1)?;
        self.divide(best.1..fronts.end, depth + 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::factor::symbolic::{Symbolic, tests::square};
    use std::vec::Vec;

    #[test]
    fn segments_keep_their_rows_and_lie_below_the_owners_of_their_ghosts() {
        let symbolic = Symbolic::new(&square(120)).unwrap();
        let mut store = Store::new(symbolic.borders.arena(), symbolic.entries, true, false);
        for supernode in symbolic.supernodes.iter() {
            let border = symbolic.borders[supernode.border()].iter().copied();
            let rows: Vec<_> = supernode.pivots().map(|row| row as u32).chain(border).collect();
            let pivots = std::vec![<_>::default(); supernode.pivots().len()];
            store.push_packed(&rows, &pivots, |_| Ok(())).unwrap();
        }
        let before = store.rows.to_vec();
        let (position, segments) = cut(&mut store, crate::threads::SERIAL).unwrap();
        assert!(segments.len() > 4 && segments.is_sorted_by(|a, b| a.pivots.end == b.pivots.start));
        for segment in segments.iter() {
            for at in store.fronts[segment.fronts.clone()].iter().flat_map(|front| front.rows()) {
                assert_eq!(position[segment.pivot_of(store.rows[at])], before[at]);
            }
            for &ghost in segment.ghosts.iter() {
                let owner = segments.iter().find(|other| other.pivots.contains(&(ghost as usize)));
                assert!(owner.unwrap().level > segment.level);
            }
        }
    }
}
