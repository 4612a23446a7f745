//! Adaptive cross approximation (ACA) that checks itself.
//!
//! Each term is a row and a column of the remainder, and points to the next row. Where that chain
//! ends, lines that it has not seen are tried: those nearest to the other cluster, where a local
//! kernel has its entries; those farthest from all that were used, which a crowd of equal points
//! would hide; and random ones. Any that fails starts a new chain. For a callback, the lines of the
//! [audit](super::audit) come last.

use super::audit::Audit;
use super::entries::Evaluator;
use crate::arena::Buffer;
use crate::cluster::Bounds;
use crate::dense::{Goal, MatRef, Noise, matrix, norm, subtract_product};
use crate::{Result, Scalar};
use core::ops::Range;

/// So many lines in a row, by their distance, must be empty before the rest is taken to be.
const EMPTY_RUN: usize = 16;

/// A line of the audit that alone has this many times the error of its whole block was overlooked.
/// Less is the usual slack of an estimate, and is only repaired.
const SURPRISE: f64 = 30.0;

/// Whether a remainder that is far above its `allowance` consists of a few entries: the largest, of
/// this `height`, has a fifth of its square, or seven in eight are near their share of the allowance.
fn is_spike<T: Scalar>(remainder: &[T], height: f64, allowance: f64) -> bool {
    const FAR_ABOVE: f64 = 1e3;
    let length = norm(remainder);
    let near_share = 10.0 * allowance / libm::sqrt(remainder.len() as f64);
    let large = || remainder.iter().filter(|entry| entry.modulus() > near_share).count();
    length > FAR_ABOVE * allowance
        && (height > length / libm::sqrt(5.0) || 8 * large() < remainder.len())
}

/// The rows or the columns of a block.
struct Lines<T> {
    range: Range<usize>,
    /// U or V.
    factor: Buffer<T>,
    /// Lines with their squared distance from the other side's box.
    distances: Buffer<(f64, usize)>,
    /// Each line's squared distance from the nearest used one, and −1 once it is used itself.
    gaps: Buffer<f64>,
    /// The remainder along this side, in the line of the other side that was read last.
    remainder: Buffer<T>,
}

impl<T: Scalar> Lines<T> {
    fn new(entries: &Evaluator<T>, range: Range<usize>, other: Range<usize>) -> Result<Self> {
        let (arena, other) = (entries.arena(), Bounds::around(other.map(|at| entries.point(at))));
        let distance = |at: usize| {
            let point = entries.point(at);
            let gap = |axis: usize| {
                (other.low[axis] - point[axis]).max(point[axis] - other.high[axis]).max(0.0)
            };
            (0..3).map(|axis| gap(axis) * gap(axis)).sum()
        };
        Ok(Self {
            factor: Buffer::with_capacity(arena, 16 * range.len())?,
            distances: Buffer::collect(arena, range.clone().map(distance).zip(0..))?,
            gaps: Buffer::filled(arena, range.len(), f64::MAX)?,
            remainder: Buffer::zeros(arena, range.len())?,
            range,
        })
    }

    fn is_used(&self, line: usize) -> bool {
        self.gaps[line] < 0.0
    }

    fn mark_used(&mut self, entries: &Evaluator<T>, line: usize) {
        let (from, [x, y, z]) =
            (entries.point(self.range.start + line), entries.points(self.range.clone()));
        for (((gap, x), y), z) in self.gaps.iter_mut().zip(x).zip(y).zip(z) {
            let (x, y, z) = (x - from[0], y - from[1], z - from[2]);
            let square = x * x + y * y + z * z;
            *gap = if square < *gap { square } else { *gap };
        }
        self.gaps[line] = -1.0;
    }

    /// The unused line with the highest score.
    fn best(&self, scores: impl Iterator<Item = (f64, usize)>) -> Option<usize> {
        let mut best = (f64::NEG_INFINITY, None);
        for (score, line) in scores {
            if score > best.0 && !self.is_used(line) {
                best = (score, Some(line));
            }
        }
        best.1
    }

    fn nearest(&self) -> Option<usize> {
        self.best(self.distances.iter().map(|&(distance, line)| (-distance, line)))
    }

    fn loneliest(&self) -> Option<usize> {
        self.best(self.gaps.iter().copied().zip(0..))
    }

    fn largest(&self) -> Option<usize> {
        self.best(self.remainder.iter().map(|entry| entry.modulus()).zip(0..))
    }
}

pub(super) struct Aca<'a, T> {
    entries: &'a Evaluator<'a, T>,
    /// The rows, and the columns.
    sides: [Lines<T>; 2],
    goal: Goal,
    rank: usize,
    max_rank: usize,
    /// An estimate of the block's norm.
    size: f64,
    /// Whether a line has had zeros, or nothing that counts.
    local: bool,
    /// Whether a remainder has had a few large entries and nothing else, as a local kernel leaves
    /// them on a smooth background. The audit takes such a block for local.
    spiky: bool,
    /// An estimate of the remainder's norm, from the random lines of the last check.
    pub(super) error: f64,
}

impl<'a, T: Scalar> Aca<'a, T> {
    /// Approximates a block to `goal`, unless that takes more values than the block has.
    pub(super) fn new(
        entries: &'a Evaluator<'a, T>,
        rows: Range<usize>,
        columns: Range<usize>,
        goal: Goal,
    ) -> Result<Option<Self>> {
        let break_even = rows.len() * columns.len() / (rows.len() + columns.len());
        let mut noise = Noise::new((rows.start as u64) << 32 | columns.start as u64);
        let sides = [
            Lines::new(entries, rows.clone(), columns.clone())?,
            Lines::new(entries, columns, rows)?,
        ];
        let max_rank = goal.max_rank.min(break_even);
        let mut aca = Self {
            entries,
            sides,
            goal,
            rank: 0,
            max_rank,
            size: 0.0,
            local: false,
            spiky: false,
            error: 0.0,
        };
        loop {
            let before = aca.rank;
            aca.check(&mut noise)?;
            if aca.rank == before && aca.local {
                (0..2).try_for_each(|side| aca.sweep(side))?;
            }
            if aca.rank == before {
                break;
            }
        }
        if let Some(audit) = &entries.audit {
            let was_local = aca.local || aca.spiky;
            aca.submit_to(audit, break_even)?;
            if (aca.local || aca.spiky) != was_local && !audit.covers(false) {
                aca.submit_to(audit, break_even)?;
            }
        }
        Ok((aca.rank < break_even).then_some(aca))
    }

    /// U and V.
    pub(super) fn factors(&self) -> [MatRef<'_, T>; 2] {
        self.sides.each_ref().map(|side| matrix(&side.factor, side.range.len(), self.rank))
    }

    /// Tries lines of each kind, until one adds terms.
    fn check(&mut self, noise: &mut Noise) -> Result<()> {
        let before = self.rank;
        self.error = 0.0;
        for (kind, side) in (0..5).flat_map(|kind| [(kind, 0), (kind, 1)]) {
            let (own, count) = (&self.sides[side], self.sides[side].range.len());
            let line = match kind {
                0 => own.nearest(),
                1 | 2 => own.loneliest(),
                _ => Some(noise.below(count)),
            };
            let Some(line) = line else { continue };
            let left = self.follow(side, line)?.1;
            if self.rank > before {
                break;
            }
            if kind > 2 {
                self.error = libm::hypot(self.error, left * libm::sqrt(count as f64 / 4.0));
            }
        }
        Ok(())
    }

    /// The entries of a local kernel say nothing about each other. So this reads every line from
    /// the nearest on, until long after the last that holds any.
    fn sweep(&mut self, side: usize) -> Result<()> {
        self.sides[side].distances.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let mut end = EMPTY_RUN;
        for at in 0..self.sides[side].range.len() {
            if at >= end || self.rank == self.max_rank {
                break;
            }
            if self.follow(side, self.sides[side].distances[at].1)?.0 > self.allowance(side) {
                end = 2 * at + EMPTY_RUN;
            }
        }
        Ok(())
    }

    /// Adds terms for the lines of the audit that fail, and estimates the error from the others.
    fn submit_to(&mut self, audit: &Audit, break_even: usize) -> Result<()> {
        let is_local = self.local || self.spiky;
        let shorter = usize::from(self.sides[1].range.len() < self.sides[0].range.len());
        for side in (0..2).filter(|&side| side == shorter || !audit.covers(is_local)) {
            let range = self.sides[side].range.clone();
            let lines = range.len() as f64;
            let (mut error, mut passed) = (0.0, 0_usize);
            for at in range.clone().filter(|&at| audit.includes(at, is_local)) {
                if self.rank >= break_even {
                    return Ok(());
                }
                let before = self.rank;
                let expected = self.allowance(side) * libm::sqrt(lines);
                let left = self.follow(side, at - range.start)?.1;
                if self.rank == before {
                    error = libm::hypot(error, left);
                    passed += 1;
                } else if left > SURPRISE * expected {
                    audit.object()?;
                }
            }
            self.error = self.error.max(error * libm::sqrt(lines / passed.max(1) as f64));
        }
        Ok(())
    }

    /// What may remain of one line.
    fn allowance(&self, side: usize) -> f64 {
        let allowed =
            (self.goal.relative.max(16.0 * f64::EPSILON) * self.size).max(self.goal.absolute);
        allowed / libm::sqrt(self.sides[side].range.len() as f64)
    }

    /// Adds terms from `line` on, for as long as they matter. Returns the norms of that line and of
    /// its remainder, as they were.
    fn follow(&mut self, side: usize, line: usize) -> Result<(f64, f64)> {
        let first = self.read(side, line)?;
        let mut left = first.1;
        while left > self.allowance(side) && self.rank < self.max_rank {
            let along = &self.sides[1 - side].remainder;
            let larger =
                |best: (f64, usize), next: (f64, usize)| if next.0 > best.0 { next } else { best };
            let (height, pivot) =
                along.iter().map(|entry| entry.modulus()).zip(0..).fold((0.0, 0), larger);
            if !height.is_normal() {
                break;
            }
            if self.entries.audit.is_some() && !self.spiky {
                self.spiky = is_spike(along, height, self.allowance(side));
            }
            let inverse = along[pivot].reciprocal();
            T::scale(&mut self.sides[1 - side].remainder, inverse);
            let across = self.read(1 - side, pivot)?.1;
            self.sides
                .iter_mut()
                .try_for_each(|side| side.factor.extend_from_slice(&side.remainder))?;
            (self.rank, self.size) =
                (self.rank + 1, libm::hypot(self.size, left / height * across));
            let Some(next) = self.sides[side].largest() else { break };
            left = self.read(side, next)?.1;
        }
        Ok(first)
    }

    /// Leaves the remainder of a line in the other side, and returns the norms of both.
    fn read(&mut self, side: usize, line: usize) -> Result<(f64, f64)> {
        let (allowance, [rows, columns]) = (self.allowance(side), &mut self.sides);
        let (own, other) = if side == 0 { (rows, columns) } else { (columns, rows) };
        let (at, len) = (own.range.start + line, other.range.len());
        let (one, all) = (at..at + 1, other.range.clone());
        let (rows, columns) = if side == 0 { (one, all) } else { (all, one) };
        self.entries.fill(rows, columns, &mut other.remainder)?;
        let whole = norm(&other.remainder);
        self.local |= whole <= allowance || other.remainder.contains(&T::default());
        let weights = matrix(&own.factor, own.range.len(), self.rank).subrows(line, 1).transpose();
        let terms = matrix(&other.factor, len, self.rank);
        subtract_product(&mut other.remainder, terms, weights);
        own.mark_used(self.entries, line);
        Ok((whole, norm(&other.remainder)))
    }
}
