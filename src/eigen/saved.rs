//! Saved modes.

use super::Modes;
use super::accuracy::Quality;
use super::locked::{LockedPairs, Pair};
use crate::Result;
use crate::archive::{Object, Reader, Writer, require, require_permutation};
use crate::arena::Buffer;
use crate::dense::lanes::{Lanes, WIDTH};
use crate::factor::Pencil;

impl Object for Modes {
    const KIND: u32 = 1;

    fn write(&self, out: &mut Writer) -> Result<()> {
        let locked = self.locked();
        self.pencil().write(out)?;
        out.tag(self.count_confirmed())?;
        out.count(locked.below)?;
        out.slice(&[locked.floor])?;
        out.count(locked.retired * WIDTH)?;
        out.count(self.count())?;
        out.items(self.count(), locked.pairs.iter().map(|pair| pair.slot as u32))?;
        for Pair { quality, .. } in locked.pairs.iter() {
            out.slice(&[quality.value, quality.residual, quality.margin])?;
        }
        (0..self.count()).try_for_each(|slot| {
            out.items(self.size(), locked.blocks[slot / WIDTH].iter().map(|row| row[slot % WIDTH]))
        })
    }

    fn read(input: &mut Reader) -> Result<Self> {
        let (arena, pencil, confirmed) = (input.arena(), Pencil::read(input)?, input.flag()?);
        let (mut locked, n) = (LockedPairs::new(arena), pencil.size());
        (locked.below, locked.floor) = (input.count()?, input.any_real()?);
        locked.retired = input.count()? / WIDTH;
        let slots = input.list::<u32>()?;
        let count = slots.len();
        require_permutation(arena, &slots, "the order of the vectors")?;
        require(
            locked.below.saturating_add(count) <= n && locked.retired <= count / WIDTH,
            "the count of modes",
        )?;
        for &slot in slots.iter() {
            let quality = Quality {
                value: input.item()?,
                residual: input.item()?,
                margin: input.any_real()?,
            };
            locked.pairs.push(Pair { quality, slot: slot as usize })?;
        }
        for slot in 0..count {
            let vector = input.items::<f64>(n)?;
            if slot % WIDTH == 0 {
                locked.blocks.push(Buffer::<Lanes>::zeros(arena, n)?)?;
            }
            let rows = locked.blocks[slot / WIDTH].iter_mut();
            rows.zip(vector.iter()).for_each(|(row, &value)| row[slot % WIDTH] = value);
        }
        Self::new(&pencil, (locked, confirmed))
    }
}
