//! The static response of the modes that are left out.

use super::penalty::ModalForces;
use crate::Result;
use crate::arena::Buffer;
use crate::eigen::Modes;
use crate::factor::Factor;

pub(super) struct Correction {
    factor: Factor,
    forces: ModalForces,
    /// To the source that was set, and to the latest one that a callback gave.
    pub(super) responses: [Buffer<f64>; 2],
    trial: Buffer<f64>,
    rest: Buffer<f64>,
    coefficients: Buffer<f64>,
}

impl Correction {
    pub(super) fn new(modes: &Modes) -> Result<Self> {
        let (analysis, arena) = (modes.regular_analysis()?, modes.context().arena());
        let mut factor = analysis.factor(0.0, &<_>::default())?;
        if factor.inertia().zero > 0 {
            // The null vectors are among the modes, and the others hardly notice so small a shift.
            drop(factor);
            factor =
                analysis.factor(-1e-11 * modes.pencil().typical_eigenvalue()?, &<_>::default())?;
        }
        let vector = || Buffer::zeros(arena, modes.size());
        let coefficients = Buffer::zeros(arena, modes.count())?;
        Ok(Self {
            factor,
            forces: ModalForces::new(modes)?,
            responses: [vector()?, vector()?],
            trial: vector()?,
            rest: vector()?,
            coefficients,
        })
    }

    /// Makes a response `K⁻¹·load` without its part in the modes. If that fails it stays as it was.
    pub(super) fn respond(&mut self, modes: &Modes, which: usize, load: &[f64]) -> Result<()> {
        let (mass, coefficients) = (modes.mass(), &mut self.coefficients);
        self.forces.analyse(load, coefficients)?;
        self.trial.fill(0.0);
        modes.synthesise(|mode| coefficients[mode], &mut self.trial);
        mass.multiply(&self.trial, &mut self.rest);
        self.rest.iter_mut().zip(load).for_each(|(rest, load)| *rest = load - *rest);
        self.factor.solve(&self.rest[..], &mut self.trial[..])?;
        // The solve amplifies what rounding has left of the lowest modes.
        mass.multiply(&self.trial, &mut self.rest);
        modes.analyse(&self.rest, coefficients);
        modes.synthesise(|mode| -coefficients[mode], &mut self.trial);
        core::mem::swap(&mut self.responses[which], &mut self.trial);
        Ok(())
    }
}
