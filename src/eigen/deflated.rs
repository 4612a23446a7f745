//! The shift-invert operator on the complement of the locked pairs, and how pairs join those.

use super::accuracy::Accuracy;
use super::locked::{LockedPairs, Pair};
use super::shift_invert::ShiftInvert;
use crate::Result;
use crate::arena::Buffer;
use crate::dense::lanes::{Lanes, Square, WIDTH};
use crate::dense::passes;
use crate::krylov::BlockOperator;
use crate::krylov::block::{self, Block};
use crate::krylov::orthonormal::{Coefficients, Orthonormaliser};
use crate::threads::ThreadPool;

/// A vector that so many steps of inverse iteration do not mend is left to a later round.
const MAX_POLISHES: usize = 3;

pub(super) struct Deflated<'a> {
    pub(super) operator: ShiftInvert<'a>,
    pub(super) accuracy: Accuracy<'a>,
    pub(super) orthonormaliser: Orthonormaliser<'a>,
    pub(super) locked: LockedPairs,
}

impl<'a> Deflated<'a> {
    pub(super) fn new(
        operator: ShiftInvert<'a>,
        locked: LockedPairs,
        tolerance: f64,
    ) -> Result<Self> {
        let accuracy = Accuracy::new(operator.pencil, tolerance)?;
        let orthonormaliser = Orthonormaliser::new(&operator.pencil.mass)?;
        Ok(Self { operator, accuracy, orthonormaliser, locked })
    }

    pub(super) fn pool(&self) -> &'a ThreadPool {
        self.operator.pencil.mass.context().pool()
    }

    /// Makes a block orthonormal, and orthogonal to the locked pairs. Tells which vectors remain.
    pub(super) fn deflate(&mut self, block: &mut [Lanes]) -> Result<[bool; WIDTH]> {
        Ok(self.orthonormaliser.run(block, [self.locked.active(), &[]], 0.0)?.alive)
    }

    /// Locks those of the first `count` vectors that the sparse matrices confirm.
    pub(super) fn lock(&mut self, mut blocks: Buffer<Block>, mut count: usize) -> Result<()> {
        // Polishing changes a block, so all later ones must be made orthogonal to it again.
        let mut polishes_due = 0;
        blocks.reverse();
        while let Some(mut block) = blocks.pop() {
            let first_slot = self.locked.blocks.len() * WIDTH;
            let used = WIDTH.min(count);
            for polishes in 0..=MAX_POLISHES {
                let shift = self.operator.shift;
                let qualities = self.accuracy.measure(&mut block, shift, self.operator.scratch());
                let good = (first_slot..)
                    .zip(&qualities[..used])
                    .filter(|(_, quality)| quality.residual <= self.accuracy.tolerance);
                let is_done = polishes >= polishes_due && good.clone().count() == used;
                if is_done || polishes == MAX_POLISHES {
                    let floor = self.locked.floor;
                    let new = good.filter(|(_, quality)| quality.high() >= floor);
                    self.locked.pairs.extend(new.map(|(slot, &quality)| Pair { quality, slot }))?;
                    break;
                }
                self.operator.apply(None, &mut block);
                self.deflate(&mut block)?;
                polishes_due = 1;
            }
            self.locked.blocks.push(block)?;
            count -= used;
        }
        Ok(())
    }
}

impl BlockOperator for Deflated<'_> {
    type Row = Lanes;

    fn apply(&mut self, v: &[Lanes], w: &mut [Lanes]) -> Result<Square> {
        self.operator.apply(Some(v), w);
        Ok(passes::gram(self.pool(), &self.operator.weighted, w))
    }

    fn subtract(&self, w: &mut [Lanes], v: &[Block], h: &[Square]) {
        block::subtract(self.pool(), w, v.iter().zip(h), None);
    }

    fn orthonormalise(
        &mut self,
        w: &mut [Lanes],
        v: &[Block],
        length: f64,
    ) -> Result<Coefficients> {
        self.orthonormaliser.run(w, [self.locked.active(), v], length)
    }
}
