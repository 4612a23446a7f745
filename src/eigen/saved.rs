//! Saved modes.

use super::Modes;
use super::accuracy::Quality;
use super::found::{Found, Pair};
use crate::Result;
use crate::archive::{Object, Reader, Writer, require, require_permutation};
use crate::arena::Buffer;
use crate::dense::lanes::{Lanes, WIDTH};
use crate::factor::Pencil;

impl Object for Modes {
    const KIND: u32 = 1;

    fn write(&self, out: &mut Writer) -> Result<()> {
        let found = self.found();
        self.pencil().write(out)?;
        out.tag(self.count_confirmed())?;
        out.count(found.below)?;
        out.slice(&[found.floor])?;
        out.count(found.retired * WIDTH)?;
        out.count(self.count())?;
        out.items(self.count(), found.pairs.iter().map(|pair| pair.slot as u32))?;
        for Pair { quality, .. } in found.pairs.iter() {
            out.slice(&[quality.value, quality.residual, quality.margin])?;
        }
        (0..self.count()).try_for_each(|slot| {
            out.items(self.size(), found.blocks[slot / WIDTH].iter().map(|row| row[slot % WIDTH]))
        })
    }

    fn read(input: &mut Reader) -> Result<Self> {
        let (arena, pencil, confirmed) = (input.arena(), Pencil::read(input)?, input.flag()?);
        let (mut found, n) = (Found::new(arena), pencil.size());
        (found.below, found.floor) = (input.count()?, input.any_real()?);
        found.retired = input.count()? / WIDTH;
        let slots = input.list::<u32>()?;
        let count = slots.len();
        require_permutation(arena, &slots, "the order of the vectors")?;
        require(
            found.below.saturating_add(count) <= n && found.retired <= count / WIDTH,
            "the count of modes",
        )?;
        for &slot in slots.iter() {
            let quality = Quality {
                value: input.item()?,
                residual: input.item()?,
                margin: input.any_real()?,
            };
            found.pairs.push(Pair { quality, slot: slot as usize })?;
        }
        for slot in 0..count {
            let vector = input.items::<f64>(n)?;
            if slot % WIDTH == 0 {
                found.blocks.push(Buffer::<Lanes>::zeros(arena, n)?)?;
            }
            let rows = found.blocks[slot / WIDTH].iter_mut();
            rows.zip(vector.iter()).for_each(|(row, &value)| row[slot % WIDTH] = value);
        }
        Self::new(&pencil, (found, confirmed))
    }
}
