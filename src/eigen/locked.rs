//! The eigenpairs that have converged.

use super::accuracy::Quality;
use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::dense::lanes::{Lanes, WIDTH};
use crate::krylov::block::{Block, swap_lanes};
use crate::threads::ThreadPool;
use core::ops::Range;

/// The pairs below a new slice that stay in the orthogonalisation.
const OVERLAP: usize = 56;
/// A gap below this share of its distance from the shift cannot be seen from there.
const LEAST_GAP: f64 = 1e-4;

#[derive(Clone, Copy)]
pub(super) struct Pair {
    pub(super) quality: Quality,
    /// The vector is lane `slot % WIDTH` of block `slot / WIDTH`.
    pub(super) slot: usize,
}

pub(super) struct LockedPairs {
    pub(super) blocks: Buffer<Block>,
    pub(super) pairs: Buffer<Pair>,
    /// The eigenvalues below the first pair, which are not wanted.
    pub(super) below: usize,
    /// No new pair lies below this.
    pub(super) floor: f64,
    /// The leading blocks that lie below the floor, and are left out of the orthogonalisation.
    pub(super) retired: usize,
    /// Where the first round starts, if not at random.
    pub(super) start: Option<Block>,
}

impl LockedPairs {
    pub(super) fn new(arena: &Arena) -> Self {
        Self {
            blocks: Buffer::new(arena),
            pairs: Buffer::new(arena),
            below: 0,
            floor: f64::NEG_INFINITY,
            retired: 0,
            start: None,
        }
    }

    pub(super) fn copy(&self) -> Result<Self> {
        let (arena, mut blocks) = (self.pairs.arena(), Buffer::new(self.pairs.arena()));
        self.blocks.iter().try_for_each(|block| blocks.push(Buffer::from_slice(arena, block)?))?;
        Ok(Self { blocks, pairs: Buffer::from_slice(arena, &self.pairs)?, start: None, ..*self })
    }

    /// Makes row `i` of each vector its row `from[i]`.
    pub(super) fn renumber(&mut self, pool: &ThreadPool, from: &[u32]) -> Result<()> {
        let mut spare = Buffer::new(self.pairs.arena());
        for block in self.blocks.iter_mut().chain(&mut self.start) {
            pool.each_stripe(spare.scratch(from.len())?, |first, rows| {
                rows.iter_mut()
                    .zip(&from[first..])
                    .for_each(|(row, &old)| *row = block[old as usize]);
            });
            core::mem::swap(block, &mut spare);
        }
        Ok(())
    }

    /// The blocks that new vectors are made orthogonal to.
    pub(super) fn active(&self) -> &[Block] {
        &self.blocks[self.retired..]
    }

    /// The value in each lane of each block, and infinity where there is no pair.
    pub(super) fn values_by_slot(&self) -> Result<Buffer<Lanes>> {
        let mut values =
            Buffer::filled(self.pairs.arena(), self.blocks.len(), Lanes([f64::INFINITY; WIDTH]))?;
        self.pairs
            .iter()
            .for_each(|pair| values[pair.slot / WIDTH][pair.slot % WIDTH] = pair.quality.value);
        Ok(values)
    }

    /// A number above which an inertia is sure to have seen all pairs.
    pub(super) fn highest(&self) -> f64 {
        self.pairs.iter().map(|pair| pair.quality.high()).fold(f64::NEG_INFINITY, f64::max)
    }

    /// Tightens the bounds of sorted pairs, beside which no eigenvalue lies below `ceiling`.
    pub(super) fn sharpen_bounds(&mut self, ceiling: f64) {
        let mut below = if self.below == 0 { f64::NEG_INFINITY } else { f64::INFINITY };
        for index in 0..self.pairs.len() {
            if self.pairs[index].quality.energy.is_some() {
                let later = self.pairs[index + 1..].iter().map(|pair| pair.quality.low());
                let above = later.reduce(f64::min).unwrap_or(ceiling);
                let quality = &mut self.pairs[index].quality;
                quality.sharpen((quality.low() - below).min(above - quality.high()));
            }
            let high = self.pairs[index].quality.high();
            below = if index == 0 { high } else { below.max(high) };
        }
    }

    /// The first pair of the cluster that pair `index` belongs to.
    pub(super) fn cluster_start(&self, index: usize) -> usize {
        let mut low = f64::INFINITY;
        let is_apart = |two: &[Pair]| {
            low = low.min(two[1].quality.low());
            two[0].quality.high() < low
        };
        self.pairs[..=index].windows(2).rposition(is_apart).map_or(0, |at| at + 1)
    }

    /// Raises the floor to a gap well below the last pair and the shift. Vectors below that are far
    /// enough from all that follow to be orthogonal to them by themselves.
    pub(super) fn retire(&mut self, shift: f64) {
        let Some(index) = (self.count_below(shift) - self.below).checked_sub(OVERLAP) else {
            return;
        };
        let is_narrow = |first: usize| {
            let [low, high] = [first - 1, first].map(|at| self.pairs[at].quality.value);
            high - low < LEAST_GAP * (shift - high)
        };
        let mut first = self.cluster_start(index);
        while first > 0 && is_narrow(first) {
            first = self.cluster_start(first - 1);
        }
        if first > 0 {
            self.floor = self
                .floor
                .max(0.5 * (self.pairs[first - 1].quality.value + self.pairs[first].quality.value));
            let count = self.pairs.partition_point(|pair| pair.quality.value <= self.floor);
            self.move_to_front(count);
            self.retired = count / WIDTH;
        }
    }

    /// Gives the lowest `count` pairs the first slots, in exchange for theirs.
    fn move_to_front(&mut self, count: usize) {
        let (low, high) = self.pairs.split_at_mut(count);
        let outside = low.iter_mut().filter(|pair| pair.slot >= count);
        for (low, high) in outside.zip(high.iter_mut().filter(|pair| pair.slot < count)) {
            swap_lanes(&mut self.blocks, low.slot, high.slot);
            core::mem::swap(&mut low.slot, &mut high.slot);
        }
    }

    /// The eigenvalues known to lie below `value`, the unwanted ones included.
    pub(super) fn count_below(&self, value: f64) -> usize {
        self.below + self.pairs.iter().filter(|pair| pair.quality.value < value).count()
    }

    /// Keeps some consecutive ones of the sorted pairs.
    pub(super) fn keep(&mut self, kept: Range<usize>) -> Result<()> {
        if let Some([last, first]) = self.pairs[..=kept.start].last_chunk() {
            self.floor = 0.5 * (last.quality.value + first.quality.value);
            self.below += kept.start;
            self.retired = 0;
        }
        self.pairs.rotate_left(kept.start);
        self.pairs.truncate(kept.len());
        self.keep_lowest(kept.len())
    }

    /// Sorts the pairs, keeps the lowest `count`, and packs their vectors into the first slots.
    pub(super) fn keep_lowest(&mut self, count: usize) -> Result<()> {
        self.pairs.sort_unstable_by(|a, b| {
            a.quality.value.total_cmp(&b.quality.value).then(a.slot.cmp(&b.slot))
        });
        self.pairs.truncate(count);
        let count = self.pairs.len();
        let mut taken = Buffer::filled(self.pairs.arena(), self.blocks.len() * WIDTH, false)?;
        self.pairs.iter().for_each(|pair| taken[pair.slot] = true);
        let outside = self.pairs.iter_mut().filter(|pair| pair.slot >= count);
        for (pair, free) in outside.zip((0..count).filter(|&slot| !taken[slot])) {
            swap_lanes(&mut self.blocks, free, pair.slot);
            pair.slot = free;
        }
        self.blocks.truncate(count.div_ceil(WIDTH));
        self.retired = self.retired.min(count / WIDTH);
        if let Some(last) = self.blocks.last_mut().filter(|_| !count.is_multiple_of(WIDTH)) {
            last.iter_mut().for_each(|row| row[count % WIDTH..].fill(0.0));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lowest_pairs_keep_their_vectors() {
        let context = crate::Context::new().unwrap();
        let mut locked = LockedPairs::new(context.arena());
        let value = |slot: usize| (slot * 7 % 24 + 1) as f64;
        for slot in 0..24 {
            if slot % WIDTH == 0 {
                let row = Lanes::from_fn(|lane| value(slot + lane));
                locked.blocks.push(Buffer::collect(context.arena(), [row]).unwrap()).unwrap();
            }
            let quality = Quality {
                value: value(slot),
                residual: 0.0,
                bound: 0.0,
                rounding: 0.0,
                energy: None,
            };
            locked.pairs.push(Pair { quality, slot }).unwrap();
        }
        locked.keep_lowest(11).unwrap();
        let entries = locked.pairs.iter().map(|p| locked.blocks[p.slot / WIDTH][0][p.slot % WIDTH]);
        assert!(entries.eq((1..=11).map(f64::from)));
        assert_eq!((locked.blocks.len(), &locked.blocks[1][0][3..]), (2, &[0.0; 5][..]));
    }
}
