//! Saved modes.

use super::accuracy::Quality;
use super::bounds::{Enclosures, RESOLVED};
use super::count::{Count, confirm};
use super::deflated::Deflated;
use super::locked::{LockedPairs, Pair};
use super::multilevel::Multilevel;
use super::problem::Eigenproblem;
use super::{Modes, ModesOptions, driver};
use crate::archive::{Object, Reader, Writer, require, require_permutation};
use crate::arena::{Buffer, Shared};
use crate::dense::lanes::{Lanes, WIDTH};
use crate::factor::Pencil;
use crate::{ErrorKind, Result};

impl Object for Modes {
    const KIND: u32 = 1;
    const VERSION: u32 = 3;

    fn write(&self, out: &mut Writer) -> Result<()> {
        let locked = self.locked();
        self.pencil().write(out)?;
        out.tag(self.count_confirmed())?;
        out.count(locked.below)?;
        out.slice(&[locked.floor])?;
        out.count(locked.retired * WIDTH)?;
        out.count(self.count())?;
        out.items(self.count(), locked.pairs.iter().map(|pair| pair.slot as u32))?;
        for (index, Pair { quality, .. }) in locked.pairs.iter().enumerate() {
            out.slice(&[quality.value, quality.residual, quality.bound, quality.rounding])?;
            out.slice(&[self.values()[index], self.error_bounds()[index]])?;
        }
        out.tag(self.is_multilevel())?;
        self.form().map_or(Ok(()), |form| form.write(out))?;
        (0..self.count()).try_for_each(|slot| {
            let block = &locked.blocks[slot / WIDTH];
            out.items(block.len(), block.iter().map(|row| row[slot % WIDTH]))
        })
    }

    fn read(input: &mut Reader) -> Result<Self> {
        let arena = input.arena();
        let pencil = Pencil::read(input)?;
        let confirmed = input.flag()?;
        let mut locked = LockedPairs::new(arena);
        locked.below = input.count()?;
        locked.floor = input.any_real()?;
        locked.retired = input.count()? / WIDTH;
        let slots = input.list::<u32>()?;
        let (count, n) = (slots.len(), pencil.size());
        require_permutation(arena, &slots, "the order of the vectors")?;
        require(
            locked.below.saturating_add(count) <= n && locked.retired <= count / WIDTH,
            "the count of modes",
        )?;
        let mut reported = Enclosures { values: Buffer::new(arena), bounds: Buffer::new(arena) };
        for &slot in slots.iter() {
            let mut quality = Quality {
                value: input.item()?,
                residual: input.item()?,
                bound: input.any_real()?,
                rounding: 0.0,
                energy: None,
            };
            if input.version > 1 {
                quality.rounding = input.any_real()?;
                reported.values.push(input.item()?)?;
                reported.bounds.push(input.any_real()?)?;
            }
            locked.pairs.push(Pair { quality, slot: slot as usize })?;
        }
        let mut form = None;
        if input.version > 2 && input.flag()? {
            form = Some(Shared::new(arena, Multilevel::read(input)?)?);
        }
        require(form.as_ref().is_none_or(|form| form.size() == n), "the size of the factor")?;
        let len = form.as_ref().map_or(n, |form| form.rank());
        for slot in 0..count {
            let vector = input.items::<f64>(len)?;
            if slot % WIDTH == 0 {
                locked.blocks.push(Buffer::<Lanes>::zeros(arena, len)?)?;
            }
            let rows = locked.blocks[slot / WIDTH].iter_mut();
            rows.zip(vector.iter()).for_each(|(row, &value)| row[slot % WIDTH] = value);
        }
        if input.version > 1 {
            Self::with_enclosures(&pencil, (locked, form), reported, confirmed)
        } else {
            migrate(&pencil, locked, confirmed)
        }
    }
}

/// Version 1 has no bounds, and may call a wrong count confirmed. Its values and vectors stay as they
/// are, and are judged anew. If they cannot be, their bounds are infinite.
fn migrate(pencil: &Pencil, mut locked: LockedPairs, was_confirmed: bool) -> Result<Modes> {
    let arena = pencil.mass.arena();
    locked.pairs.iter_mut().for_each(|pair| pair.quality.bound = f64::INFINITY);
    let mut judge = || {
        let problem = Eigenproblem::new(&pencil.stiffness, Some(&pencil.mass))?;
        let parts = (&problem.analysis, &problem.scales, problem.spectrum);
        let tolerance = ModesOptions::default().tolerance;
        let (_, confirmed) = driver::iterate(parts, LockedPairs::new(arena), tolerance, |space| {
            bound_anew(space, &mut locked)?;
            Ok(confirm(&space.operator, &mut locked, f64::INFINITY)? == Count::Confirmed)
        })?;
        let mut reported = Enclosures::new(arena, &locked.pairs)?;
        let zeros = reported.settle_zeros(&locked.pairs, &problem)?;
        Ok::<_, crate::Error>((confirmed, zeros))
    };
    let (confirmed, zeros) = match judge() {
        Ok(outcome) => outcome,
        Err(error) if matches!(error.kind(), ErrorKind::OutOfMemory | ErrorKind::Cancelled) => {
            return Err(error);
        }
        Err(_) => (false, 0..0),
    };
    let reported = Enclosures::new(arena, &locked.pairs)?;
    reported.notify(pencil.mass.context(), "saved eigenvalues", zeros, RESOLVED);
    let confirmed = was_confirmed && (confirmed || locked.pairs.is_empty());
    Modes::with_enclosures(pencil, (locked, None), reported, confirmed)
}

fn bound_anew(space: &mut Deflated, saved: &mut LockedPairs) -> Result<()> {
    let [Some(first), Some(last)] = [saved.pairs.first(), saved.pairs.last()] else {
        return Ok(());
    };
    // Just below the set, and clear of the rounding error of a zero.
    let (low, span) = (first.quality.value, last.quality.value - first.quality.value);
    let distance =
        (0.05 * (span + low.abs())).min(low.abs() + 1e-4 * space.operator.spectrum.typical);
    space.operator.shift_near(low - distance - 1e-10 * space.operator.spectrum.typical)?;
    for (index, block) in saved.blocks.iter().enumerate() {
        let used = WIDTH.min(saved.pairs.len() - index * WIDTH);
        let qualities = space.assess(&mut Buffer::from_slice(block.arena(), block)?, used)?;
        for pair in saved.pairs.iter_mut().filter(|pair| pair.slot / WIDTH == index) {
            let new = space.with_defect(qualities[pair.slot % WIDTH]);
            // A vector without mass has no quotient, and its residual is no number.
            if new.residual.is_finite() {
                pair.quality.bound = new.bound + (new.value - pair.quality.value).abs();
                pair.quality.rounding = new.rounding;
            }
        }
    }
    space.operator.solver.release();
    Ok(())
}
