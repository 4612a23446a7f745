//! The eigenpairs that have converged.

use super::accuracy::Quality;
use super::basis::Block;
use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::dense::lanes::WIDTH;

#[derive(Clone, Copy)]
pub(super) struct Pair {
    pub(super) quality: Quality,
    /// The vector is lane `slot % WIDTH` of block `slot / WIDTH`.
    pub(super) slot: usize,
}

pub(super) struct Found {
    pub(super) blocks: Buffer<Block>,
    pub(super) pairs: Buffer<Pair>,
}

impl Found {
    pub(super) fn new(arena: &Arena) -> Self {
        Self { blocks: Buffer::new(arena), pairs: Buffer::new(arena) }
    }

    pub(super) fn count_below(&self, value: f64) -> usize {
        self.pairs.iter().filter(|pair| pair.quality.value < value).count()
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
            for row in 0..self.blocks[0].len() {
                self.blocks[free / WIDTH][row][free % WIDTH] =
                    self.blocks[pair.slot / WIDTH][row][pair.slot % WIDTH];
            }
            pair.slot = free;
        }
        self.blocks.truncate(count.div_ceil(WIDTH));
        if let Some(last) = self.blocks.last_mut().filter(|_| !count.is_multiple_of(WIDTH)) {
            last.iter_mut().for_each(|row| row[count % WIDTH..].fill(0.0));
        }
        Ok(())
    }
}
