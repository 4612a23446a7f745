//! The test that a vector passes before it is locked, and the bound of its eigenvalue.
//!
//! For a unit vector x and any ρ, let `y = (K − σM)⁻¹(K·x − ρM·x)`. Then `A·x − θ·x = −θ·y` for the
//! shift-invert operator A and `θ = 1/(ρ − σ)`. A is self-adjoint in M, so with `η = ‖y‖` in M an
//! eigenvalue lies within `|ρ − σ|·η/(1 − η)` of ρ. That needs neither an inverse of M nor a definite K.

use super::accuracy::{Quality, ROUNDING, ResidualEnergy};
use super::deflated::Deflated;
use super::locked::Pair;
use super::shift_invert::ShiftInvert;
use crate::Result;
use crate::arena::Buffer;
use crate::dense::lanes::{self, Lanes, Square, WIDTH};
use crate::dense::passes;
use crate::krylov::block::{self, Block};

/// A vector that so many steps of inverse iteration do not mend is left to a later round.
const MAX_POLISHES: usize = 3;
/// A bound above so many times what the iteration aimed at is worth more work.
const DISAPPOINTING: f64 = 300.0;
/// One above so many times that shows a vector that has not converged.
const FAILED: f64 = 1e4;
/// A shift within so many rounding errors of an eigenvalue gives a factor that cannot measure it.
const BLURRED: f64 = 10.0;

/// An inexact factor may leave a bound of this share of its value.
const INEXACT_SHARE: f64 = 2e-5;
/// A value within so many rounding errors of zero may be that of a rigid mode.
const RIGID: f64 = 30.0;

/// Up to this angle, a rotation to first order keeps two vectors orthonormal.
const MAX_ANGLE: f64 = 1e-7;

/// What the vectors that were offered tell about the shift.
#[derive(Clone, Copy, Default)]
pub(super) struct Verdict {
    /// The rounding error of an eigenvalue that the shift lies on, or zero.
    pub(super) blur: f64,
    /// The distance of the farthest value.
    pub(super) reach: f64,
    /// Whether the rest was dropped, because an inexact factor could not correct it.
    pub(super) needs_exact: bool,
}

/// Whether an exact factor would give a soft mode many more digits. Rigid modes are measured by the
/// softest other one, from which they must stand apart.
fn hides_soft_modes(qualities: &[Quality]) -> bool {
    let flexible = qualities.iter().filter(|own| own.value.abs() > RIGID * own.rounding);
    let softest = flexible.map(|own| own.value.abs()).fold(f64::INFINITY, f64::min);
    qualities.iter().any(|own| {
        own.bound > own.rounding && own.bound > INEXACT_SHARE * own.value.abs().max(softest)
    })
}

impl Deflated<'_> {
    /// Locks those of the first `count` vectors that the sparse matrices confirm. They are polished
    /// first unless they are `finished`: orthonormal, and right in the rows without mass.
    pub(super) fn lock(
        &mut self,
        mut blocks: Buffer<Block>,
        mut count: usize,
        finished: bool,
    ) -> Result<Verdict> {
        let mut verdict = Verdict::default();
        // Polishing changes a block, so all later ones must be made orthogonal to it again.
        let is_exact = self.operator.solver.is_exact();
        let mut is_polished_first = !(finished && is_exact);
        blocks.reverse();
        while let Some(mut block) = blocks.pop() {
            let used = WIDTH.min(count);
            if !(finished || is_exact) {
                self.operator.apply(None, &mut block);
            }
            let mut polishes = usize::from(is_polished_first);
            let qualities = loop {
                if polishes > 0 {
                    self.polish(&mut block);
                    self.deflate(&mut block)?;
                    is_polished_first = true;
                }
                if polishes > 1 {
                    self.decouple(&mut block)?;
                }
                let qualities = self.assess(&mut block, used)?;
                let is_good =
                    qualities[..used].iter().all(|quality| self.passes(quality, DISAPPOINTING));
                if is_good || polishes == MAX_POLISHES {
                    break qualities;
                }
                polishes += 1;
            };
            let has_failed = qualities[..used].iter().any(|quality| !self.passes(quality, FAILED));
            if !is_exact && (has_failed || hides_soft_modes(&qualities[..used])) {
                return Ok(Verdict { needs_exact: true, ..verdict });
            }
            for (slot, &quality) in (self.locked.blocks.len() * WIDTH..).zip(&qualities[..used]) {
                let distance = (quality.value - self.operator.shift).abs();
                verdict.reach = verdict.reach.max(distance);
                if distance < BLURRED * quality.rounding {
                    verdict.blur = verdict.blur.max(quality.rounding);
                } else if self.passes(&quality, FAILED)
                    && quality.bound < distance
                    && self.is_in_range(&quality)
                {
                    self.locked.pairs.push(Pair { quality: self.with_defect(quality), slot })?;
                }
            }
            self.locked.blocks.push(block)?;
            count -= used;
        }
        Ok(verdict)
    }

    /// A step of inverse iteration. Written as a correction, it needs no exact factor.
    fn polish(&mut self, block: &mut Block) {
        if self.operator.solver.is_exact() {
            return self.operator.apply(None, block);
        }
        self.accuracy.measure(block, self.operator.scratch());
        self.operator.solver.solve(None, &mut self.operator.weighted);
        let unit = lanes::diagonal(Lanes([1.0; WIDTH]));
        let terms = [(&self.operator.weighted, &unit)].into_iter();
        block::subtract(self.pool(), block, terms, None);
    }

    /// A locked vector's error along a later mode passes to that mode by orthogonality, and may be
    /// too large there. So each two are turned by the small angle that makes `XᵀKX` diagonal.
    fn decouple(&mut self, block: &mut Block) -> Result<()> {
        let pool = self.pool();
        let own = Lanes(
            self.accuracy.measure(block, self.operator.scratch()).map(|quality| quality.value),
        );
        let angles = |vectors: &[Lanes], theirs: &Lanes| -> Square {
            let coupling = passes::gram(pool, vectors, &self.operator.weighted);
            let angle = |i: usize, j: usize| coupling[i][j] / (theirs[i] - own[j]);
            let small = |angle: f64| if angle.abs() <= MAX_ANGLE { angle } else { 0.0 };
            core::array::from_fn(|i| Lanes::from_fn(|j| small(angle(i, j))))
        };
        let within = angles(block, &own);
        let turn =
            |i: usize, j: usize| f64::from(u8::from(i == j)) + 0.5 * (within[j][i] - within[i][j]);
        lanes::transform(block, &core::array::from_fn(|i| Lanes::from_fn(|j| turn(i, j))));
        let values = self.locked.values_by_slot()?;
        for (vectors, theirs) in
            self.locked.blocks.iter_mut().zip(values.iter()).skip(self.locked.retired)
        {
            let forth = angles(vectors, theirs);
            let back = core::array::from_fn(|j| Lanes::from_fn(|i| -forth[i][j]));
            lanes::subtract_product(block, vectors, &forth);
            lanes::subtract_product(vectors, block, &back);
        }
        Ok(())
    }

    fn passes(&self, quality: &Quality, slack: f64) -> bool {
        quality.residual <= self.accuracy.tolerance && quality.bound <= slack * self.aim(quality)
    }

    /// The bound that the iteration aims at, and rounding allows.
    fn aim(&self, quality: &Quality) -> f64 {
        let distance = quality.value - self.operator.shift;
        self.accuracy.goal(1.0 / distance, self.operator.shift) * distance.abs() + quality.rounding
    }

    fn is_in_range(&self, quality: &Quality) -> bool {
        let [low, high] = self.operator.spectrum.range;
        quality.high() >= self.locked.floor.max(low) && quality.value <= high
    }

    /// A null space that is inexact leaves open which pencil was meant.
    pub(super) fn with_defect(&self, quality: Quality) -> Quality {
        let ambiguity = self.operator.spectrum.defect / ROUNDING * quality.rounding;
        let energy = quality.energy.filter(|_| ambiguity == 0.0);
        Quality { bound: quality.bound + ambiguity, energy, ..quality }
    }

    /// Measures and bounds the first `used` vectors of a block that is orthogonal to the locked ones.
    pub(super) fn assess(&mut self, block: &mut Block, used: usize) -> Result<[Quality; WIDTH]> {
        let mut qualities = self.accuracy.measure(block, self.operator.scratch());
        let distances = Lanes::from_fn(|lane| (qualities[lane].value - self.operator.shift).abs());
        let ShiftInvert { solver, weighted, .. } = &mut self.operator;
        if solver.is_exact() {
            solver.solve(None, weighted);
        } else {
            // Such a factor is definite, and leaves bounds that are worth sharpening.
            let residual = Buffer::from_slice(weighted.arena(), weighted)?;
            solver.solve(None, weighted);
            let squares = lanes::dots(&residual, weighted);
            for (lane, quality) in qualities.iter_mut().enumerate() {
                let square = squares[lane].abs();
                quality.energy = Some(ResidualEnergy { square, distance: distances[lane] });
            }
        }
        let set_bounds = |qualities: &mut [Quality], squares: Lanes| {
            for (lane, quality) in qualities.iter_mut().enumerate() {
                let eta = libm::sqrt(squares[lane]);
                quality.bound =
                    if eta < 1.0 { distances[lane] * eta / (1.0 - eta) } else { f64::INFINITY };
            }
        };
        set_bounds(&mut qualities, self.gross_squares(&self.operator.weighted));
        if qualities[..used].iter().any(|quality| quality.bound > self.aim(quality)) {
            set_bounds(&mut qualities, self.sharper_squares(block, distances)?);
        }
        Ok(qualities)
    }

    /// `η²` in M itself. The solve has amplified the part of y along a known mode near the shift by
    /// the ratio of their distances, and that is undone: it is the coupling of two known modes.
    fn sharper_squares(&mut self, block: &Block, distances: Lanes) -> Result<Lanes> {
        let (pool, mass) = (self.pool(), &self.operator.pencil.mass);
        let mut known = self.locked.values_by_slot()?;
        known.iter_mut().for_each(|values| {
            *values = Lanes(values.map(|value| (value - self.operator.shift).abs()))
        });
        let others = self.locked.blocks.iter().zip(known.iter()).skip(self.locked.retired);
        let nearer = others.chain([(block, &distances)]).filter(|(_, theirs)| {
            theirs.iter().any(|&theirs| distances.iter().any(|&own| 2.0 * theirs < own))
        });
        let [y, weighted] = self.operator.scratch();
        mass.multiply_block(y, weighted);
        let mut squares = Lanes::default();
        for (vectors, theirs) in nearer {
            let overlap = passes::gram(pool, vectors, weighted);
            block::subtract(pool, y, [(vectors, &overlap)].into_iter(), None);
            for (row, &theirs) in overlap.iter().zip(theirs.iter()) {
                let part = Lanes::from_fn(|lane| row[lane] * (theirs / distances[lane]).min(1.0));
                passes::add_to(core::slice::from_mut(&mut squares), &[part.squared()]);
            }
        }
        mass.multiply_block(y, weighted);
        let rest = lanes::dots(y, weighted);
        Ok(Lanes::from_fn(|lane| squares[lane] + rest[lane].abs()))
    }
}
