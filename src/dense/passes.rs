//! Passes over long blocks of [lanes](super::lanes), in stripes that a pool shares.
//!
//! The stripes depend on the number of rows alone, and their sums are added in order.

use super::lanes::{self, Lanes, Square};
use crate::threads::{MOST_STRIPES, ThreadPool, stripe_len, stripes};
use core::ops::Range;

/// Adds `part` to `total`, row by row.
pub(crate) fn add_to(total: &mut [Lanes], part: &[Lanes]) {
    for (total, part) in total.iter_mut().zip(part) {
        *total = Lanes::from_fn(|lane| total[lane] + part[lane]);
    }
}

fn sum_of<I: Iterator + Send, const K: usize>(
    pool: &ThreadPool,
    items: I,
    term: impl Fn(I::Item) -> [Lanes; K] + Sync,
) -> [Lanes; K] {
    let (mut total, mut parts) = ([Lanes::default(); K], [None; MOST_STRIPES]);
    pool.each(items.zip(&mut parts), |(item, part)| *part = Some(term(item)));
    parts.iter().flatten().for_each(|part| add_to(&mut total, part));
    total
}

/// The sum of `term` over the stripes of `rows` rows.
pub(crate) fn sum<const K: usize>(
    pool: &ThreadPool,
    rows: usize,
    term: impl Fn(Range<usize>) -> [Lanes; K] + Sync,
) -> [Lanes; K] {
    sum_of(pool.for_rows(rows), stripes(rows), term)
}

/// As [`sum`], where `term` may change its stripe of each of `blocks`.
pub(crate) fn change<const N: usize, const K: usize>(
    pool: &ThreadPool,
    blocks: [&mut [Lanes]; N],
    term: impl Fn(Range<usize>, [&mut [Lanes]; N]) -> [Lanes; K] + Sync,
) -> [Lanes; K] {
    let rows = blocks[0].len();
    let mut parts = blocks.map(|block| block.chunks_mut(stripe_len(rows)));
    let items = stripes(rows)
        .map(move |range| (range, parts.each_mut().map(|parts| parts.next().unwrap_or_default())));
    sum_of(pool.for_rows(rows), items, |(range, parts)| term(range, parts))
}

/// `XᵀY`.
pub(crate) fn gram(pool: &ThreadPool, x: &[Lanes], y: &[Lanes]) -> Square {
    sum(pool, x.len(), |rows| {
        let mut part = Square::default();
        lanes::add_gram(&mut part, &x[rows.clone()], &y[rows]);
        part
    })
}
