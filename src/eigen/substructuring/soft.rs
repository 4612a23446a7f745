//! Modes near zero, for which no cut-off gives a relative accuracy. Lanczos finds them anew.

use crate::Result;
use crate::arena::Buffer;
use crate::dense::lanes::{Lanes, WIDTH};
use crate::dense::whiten::whiten;
use crate::dense::{Target, matrix, matrix_mut, product};
use crate::eigen::accuracy::Quality;
use crate::eigen::locked::{LockedPairs, Pair};
use crate::eigen::multilevel::Multilevel;
use crate::krylov::block::copy_lane;
use crate::sparse::Sparse;

/// The soft modes end at a gap of this ratio, so that their span is well defined.
const GAP: f64 = 1.05;

/// How many pairs are soft: at least the first `known`, and all whose rough estimate of rounding
/// spoils the accuracy.
pub(super) fn count(pairs: &[Pair], known: usize, accuracy: f64) -> usize {
    let is_vague =
        |Pair { quality, .. }: &Pair| quality.bound + quality.rounding > accuracy * quality.value;
    let mut count = known.max(pairs.iter().rposition(is_vague).map_or(0, |last| last + 1));
    let value = |index: usize| pairs[index].quality.value;
    while (1..pairs.len()).contains(&count) && value(count) < GAP * value(count - 1) {
        count += 1;
    }
    count
}

/// Gives the first pairs the values of the `exact` ones, and turns their vectors within their span to
/// match. Returns false if the two spans differ.
pub(super) fn adopt(
    mass: &Sparse,
    form: &Multilevel,
    locked: &mut LockedPairs,
    exact: &LockedPairs,
) -> Result<bool> {
    let (arena, rank, count) = (mass.arena(), form.rank(), exact.pairs.len());
    let mut old = Buffer::zeros(arena, rank * count)?;
    for (vector, pair) in old.chunks_mut(rank).zip(locked.pairs.iter()) {
        copy_lane(&locked.blocks, pair.slot, vector);
    }
    let old = matrix(&old, rank, count);
    let mut overlaps = Buffer::zeros(arena, count * count)?;
    for (index, block) in exact.blocks.iter().enumerate() {
        form.reduce(&mut |loads| mass.multiply_block(block, loads), &mut |loads: &[Lanes]| {
            let own = exact.pairs.iter().enumerate().filter(|(_, pair)| pair.slot / WIDTH == index);
            for (j, pair) in own {
                for i in 0..count {
                    let terms = old.col(i).iter().zip(loads);
                    overlaps[j * count + i] = terms.map(|(x, f)| x * f[pair.slot % WIDTH]).sum();
                }
            }
        });
    }
    let overlaps = matrix(&overlaps, count, count);
    let mut gram = Buffer::zeros(arena, count * count)?;
    product(
        matrix_mut(&mut gram, count, count),
        Target::Replace,
        1.0,
        overlaps.transpose(),
        overlaps,
    );
    let mut correction = Buffer::zeros(arena, count * count)?;
    let is_inside = gram.iter().step_by(count + 1).all(|square| (square - 1.0).abs() < 1e-3);
    if !(is_inside && whiten(&mut gram, &mut correction, count)) {
        return Ok(false);
    }
    let (mut rotation, correction) = (gram, matrix(&correction, count, count));
    product(matrix_mut(&mut rotation, count, count), Target::Replace, 1.0, overlaps, correction);
    let mut new = Buffer::zeros(arena, rank * count)?;
    let rotation = matrix(&rotation, count, count);
    product(matrix_mut(&mut new, rank, count), Target::Replace, 1.0, old, rotation);
    for ((pair, exact), new) in
        locked.pairs.iter_mut().zip(exact.pairs.iter()).zip(new.chunks(rank))
    {
        pair.quality = Quality { residual: pair.quality.residual, ..exact.quality };
        let rows = locked.blocks[pair.slot / WIDTH].iter_mut();
        rows.zip(new).for_each(|(row, &entry)| row[pair.slot % WIDTH] = entry);
    }
    Ok(true)
}
