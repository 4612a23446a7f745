//! The Schrödinger equation.

use super::projector::{Projector, Source, share};
use super::stepper::Clock;
use crate::Result;
use crate::arena::Buffer;
use crate::eigen::Modes;
use crate::error::check_length;

/// A solution of `i·M·u_t = K·u` within a set of [`Modes`]. For `i·u_t = −Δu + V·u`, K is the sum of
/// the stiffness matrix and the [mass matrix weighted](crate::fem::Space::weighted_mass) by V.
///
/// Phases are computed from the time since the start, so no error builds up from step to step.
pub struct Schroedinger {
    modes: Modes,
    /// The real and the imaginary parts of the coefficients at time zero.
    start: [Buffer<f64>; 2],
    clock: Clock,
    missed: f64,
}

impl Schroedinger {
    /// Starts at time zero from a field with these real and imaginary parts.
    pub fn new(modes: &Modes, real: &[f64], imaginary: &[f64]) -> Result<Self> {
        let (mut projector, arena) = (Projector::new(modes)?, modes.context().arena());
        let mut start =
            [Buffer::zeros(arena, modes.count())?, Buffer::zeros(arena, modes.count())?];
        let (mut norm, mut rest) = (0.0, 0.0);
        for ((name, field), coefficients) in
            [("the real part", real), ("the imaginary part", imaginary)].into_iter().zip(&mut start)
        {
            let missed = projector.project(name, Source::Field, field, coefficients)?;
            let own = modes.mass().energy_norm(field);
            (norm, rest) = (libm::hypot(norm, own), libm::hypot(rest, missed * own));
        }
        Ok(Self { modes: modes.clone(), start, clock: Clock::default(), missed: share(rest, norm) })
    }

    /// Moves on by any `duration`, exactly.
    pub fn advance(&mut self, duration: f64) -> Result<()> {
        let clock = self.clock.after(duration);
        let finite = clock.time.is_finite()
            && self.modes.values().iter().all(|value| (value * clock.time).is_finite());
        ensure!(finite, InvalidInput, "the duration must be finite, but is {duration:?}");
        self.clock = clock;
        Ok(())
    }

    /// Writes the real and the imaginary part of `u`.
    pub fn state(&self, real: &mut [f64], imaginary: &mut [f64]) -> Result<()> {
        check_length("real", real.len(), self.size())?;
        check_length("imaginary", imaginary.len(), self.size())?;
        for (part, field) in [real, imaginary].into_iter().enumerate() {
            field.fill(0.0);
            self.modes.synthesise(|mode| self.coefficient(mode)[part], field);
        }
        Ok(())
    }

    fn coefficient(&self, mode: usize) -> [f64; 2] {
        let (sin, cos) = libm::sincos(self.modes.values()[mode] * self.clock.time);
        let (real, imaginary) = (self.start[0][mode], self.start[1][mode]);
        [cos * real + sin * imaginary, cos * imaginary - sin * real]
    }

    /// The L² norm of `u`.
    pub fn norm(&self) -> f64 {
        (0..self.modes.count()).flat_map(|mode| self.coefficient(mode)).fold(0.0, libm::hypot)
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.modes.size()
    }

    /// The present time.
    pub fn time(&self) -> f64 {
        self.clock.time
    }

    /// The share of the initial data's L² norm that the modes do not capture.
    pub fn projection_error(&self) -> f64 {
        self.missed
    }
}
