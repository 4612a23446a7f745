//! From data on the unknowns to coefficients of modes.

use super::penalty::ModalForces;
use crate::Result;
use crate::arena::Buffer;
use crate::eigen::Modes;
use crate::error::{check_finite, check_length};
use core::fmt::Display;

/// How a source vector is to be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Source {
    /// A field `f`, so that the right-hand side is `M·f`.
    Field,
    /// A load vector, which is the right-hand side itself. Its share outside the modes is not measured.
    Load,
}

/// `part / whole`, and zero for nothing of nothing.
pub(super) fn share(part: f64, whole: f64) -> f64 {
    if part == 0.0 { 0.0 } else { part / whole }
}

pub(super) struct Projector {
    modes: Modes,
    /// Made for the first load.
    forces: Option<ModalForces>,
    /// What the modes miss of the latest field.
    pub(super) rest: Buffer<f64>,
    /// The load vector of the latest data.
    pub(super) load: Buffer<f64>,
}

impl Projector {
    pub(super) fn new(modes: &Modes) -> Result<Self> {
        let vector = || Buffer::zeros(modes.context().arena(), modes.size());
        Ok(Self { modes: modes.clone(), forces: None, rest: vector()?, load: vector()? })
    }

    /// Writes the coefficients of `data`, and returns its share outside the modes.
    pub(super) fn project(
        &mut self,
        name: &str,
        form: Source,
        data: &[f64],
        coefficients: &mut [f64],
    ) -> Result<f64> {
        check_length(name, data.len(), self.rest.len())?;
        let copy = |given: &mut [f64]| {
            given.copy_from_slice(data);
            Ok(())
        };
        let [norm, rest] = self.project_with(name, form, copy, coefficients)?;
        Ok(share(rest, norm))
    }

    /// Writes the coefficients of what `fill` puts into a zeroed vector. Returns its L² norm and
    /// that of its part outside the modes, or zeros for a load.
    pub(super) fn project_with(
        &mut self,
        name: impl Display,
        form: Source,
        fill: impl FnOnce(&mut [f64]) -> Result<()>,
        coefficients: &mut [f64],
    ) -> Result<[f64; 2]> {
        self.rest.fill(0.0);
        fill(&mut self.rest)?;
        check_finite(name, &self.rest)?;
        if form == Source::Load {
            self.load.copy_from_slice(&self.rest);
            let forces = match &mut self.forces {
                Some(forces) => forces,
                None => self.forces.insert(ModalForces::new(&self.modes)?),
            };
            forces.analyse(&self.load, coefficients)?;
            return Ok([0.0; 2]);
        }
        let mass = self.modes.mass();
        mass.multiply(&self.rest, &mut self.load);
        self.modes.analyse(&self.load, coefficients);
        // The remainder is formed, because a difference of squared norms keeps half the digits.
        let norm = mass.energy_norm(&self.rest);
        self.modes.synthesise(|mode| -coefficients[mode], &mut self.rest);
        Ok([norm, mass.energy_norm(&self.rest)])
    }
}
