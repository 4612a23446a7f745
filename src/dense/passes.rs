//! Passes over long blocks of [lanes](super::lanes), in stripes that a team shares.
//!
//! The stripes depend on the number of rows alone, and their sums are added in order.

use super::lanes::{self, Lanes, Square};
use crate::team::{MOST_STRIPES, Team, stripe_len, stripes};
use core::ops::Range;

/// Adds `part` to `total`, row by row.
pub(crate) fn add_to(total: &mut [Lanes], part: &[Lanes]) {
    for (total, part) in total.iter_mut().zip(part) {
        *total = Lanes::from_fn(|lane| total[lane] + part[lane]);
    }
}

fn sum_of<I: Iterator + Send, const K: usize>(
    team: &Team,
    items: I,
    term: impl Fn(I::Item) -> [Lanes; K] + Sync,
) -> [Lanes; K] {
    let (mut total, mut parts) = ([Lanes::default(); K], [None; MOST_STRIPES]);
    team.each(items.zip(&mut parts), |(item, part)| *part = Some(term(item)));
    parts.iter().flatten().for_each(|part| add_to(&mut total, part));
    total
}

/// The sum of `term` over the stripes of `rows` rows.
pub(crate) fn sum<const K: usize>(
    team: &Team,
    rows: usize,
    term: impl Fn(Range<usize>) -> [Lanes; K] + Sync,
) -> [Lanes; K] {
    sum_of(team.for_rows(rows), stripes(rows), term)
}

/// As [`sum`], where `term` may change its stripe of each of `blocks`.
pub(crate) fn change<const N: usize, const K: usize>(
    team: &Team,
    blocks: [&mut [Lanes]; N],
    term: impl Fn(Range<usize>, [&mut [Lanes]; N]) -> [Lanes; K] + Sync,
) -> [Lanes; K] {
    let rows = blocks[0].len();
    let mut parts = blocks.map(|block| block.chunks_mut(stripe_len(rows)));
    let items = stripes(rows)
        .map(move |range| (range, parts.each_mut().map(|parts| parts.next().unwrap_or_default())));
    sum_of(team.for_rows(rows), items, |(range, parts)| term(range, parts))
}

/// `XᵀY`.
pub(crate) fn gram(team: &Team, x: &[Lanes], y: &[Lanes]) -> Square {
    sum(team, x.len(), |rows| {
        let mut part = Square::default();
        lanes::add_gram(&mut part, &x[rows.clone()], &y[rows]);
        part
    })
}
