//! The operator `(K − σM)⁻¹M`, whose eigenvalues are `θ = 1/(λ − σ)`.

use super::problem::Spectrum;
use crate::Result;
use crate::arena::Buffer;
use crate::dense::lanes::Lanes;
use crate::factor::Pencil;
use crate::krylov::ShiftedSolver;

pub(super) struct ShiftInvert<'a> {
    pub(super) pencil: &'a Pencil,
    pub(super) spectrum: Spectrum,
    pub(super) solver: &'a mut dyn ShiftedSolver,
    pub(super) shift: f64,
    /// The number of eigenvalues below the shift.
    pub(super) below: usize,
    /// `M·X` of the latest application.
    pub(super) weighted: Buffer<Lanes>,
}

impl<'a> ShiftInvert<'a> {
    /// An operator that has no shift yet.
    pub(super) fn new(
        pencil: &'a Pencil,
        spectrum: Spectrum,
        solver: &'a mut dyn ShiftedSolver,
    ) -> Self {
        let weighted = Buffer::new(pencil.mass.arena());
        Self { pencil, spectrum, solver, shift: f64::NAN, below: 0, weighted }
    }

    /// Factors at `shift`, and returns the number of eigenvalues below it. Returns nothing if the
    /// shift is an eigenvalue, or if it must be the `lowest` of all and is not.
    pub(super) fn try_shift(&mut self, shift: f64, lowest: bool) -> Result<Option<usize>> {
        let constraints = self.spectrum.constraints;
        let negative = self.solver.factor(shift, lowest && constraints == 0)?;
        let below = negative.map(|negative| negative.saturating_sub(constraints));
        let Some(below) = below.filter(|&below| !lowest || below == 0) else { return Ok(None) };
        self.weighted.scratch(self.pencil.size())?;
        self.shift = shift;
        self.below = below;
        Ok(Some(below))
    }

    /// The number of eigenvalues below any value.
    pub(super) fn count_below(&self, value: f64) -> Result<usize> {
        Ok(self.solver.count_negative(value)?.saturating_sub(self.spectrum.constraints))
    }

    /// The eigenvalue above the shift that belongs to θ.
    pub(super) fn eigenvalue(&self, theta: f64) -> f64 {
        if theta > 0.0 { self.shift + 1.0 / theta } else { f64::INFINITY }
    }

    /// `Y = (K − σM)⁻¹M·X`. Without `x`, it works in place.
    pub(super) fn apply(&mut self, x: Option<&[Lanes]>, y: &mut [Lanes]) {
        self.pencil.mass.multiply_block(x.unwrap_or(y), &mut self.weighted);
        self.solver.solve(Some(&self.weighted), y);
    }

    /// Two blocks that are free between applications.
    pub(super) fn scratch(&mut self) -> [&mut [Lanes]; 2] {
        [&mut self.weighted, self.solver.scratch()]
    }
}
