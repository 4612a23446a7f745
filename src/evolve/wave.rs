//! The wave equation by Gautschi's method.

use super::Evolution;
use super::dynamics::{Dynamics, ModalEquation};
use super::projector::share;
use crate::Result;
use crate::eigen::Modes;
use crate::error::check_length;

/// Marks an [`Evolution`] as a [`Wave`].
#[derive(Debug)]
pub enum WaveEquation {}

/// A solution of `u_tt − c²Δu = f`, at any step size and wave speed.
///
/// ```
/// use hierax::fem::{Boundary, Mesh, Space};
/// use hierax::{Context, eigen::Modes, evolve::Wave};
/// use std::f64::consts::PI;
///
/// let space = Space::new(&Mesh::square(&Context::new()?, 40)?, Boundary::Dirichlet)?;
/// let modes = Modes::lowest(&space.stiffness()?, Some(&space.mass()?), 10, &Default::default())?;
/// let mut u = vec![0.0; space.size()];
/// space.project(|[x, y, _]| Ok((PI * x).sin() * (PI * y).sin()), &mut u)?;
///
/// let mut wave = Wave::new(&modes, 1.0)?;
/// wave.set_displacement(&u)?;
/// wave.advance(0.5_f64.sqrt(), 1)?; // half a period
/// wave.displacement(&mut u)?;
/// assert!((space.evaluate(&u, &[0.5, 0.5])? + 1.0).abs() < 1e-2);
/// # Ok::<(), hierax::Error>(())
/// ```
pub type Wave = Evolution<WaveEquation>;

/// Beyond this the formulas of a damped step lose digits.
const MAX_DAMPING: f64 = 10.0;

impl Wave {
    /// A wave of the given speed `c`.
    pub fn new(modes: &Modes, speed: f64) -> Result<Self> {
        let dynamics = Dynamics::Wave { weight: speed * speed, damping: 0.0 };
        Self::with_dynamics(modes, ("wave speed", speed), dynamics)
    }

    /// Sets `u` now. Returns the share of its L² norm that the modes do not capture.
    pub fn set_displacement(&mut self, field: &[f64]) -> Result<f64> {
        self.set_state(0, "the displacement", field, |state, value| state.y = value)
    }

    /// Sets `u_t` now. Returns the share of its L² norm that the modes do not capture.
    pub fn set_velocity(&mut self, field: &[f64]) -> Result<f64> {
        self.set_state(1, "the velocity", field, |state, value| state.v = value)
    }

    /// Gives each mode a damping ratio ζ from 0 to 10: `ÿ + 2ζω·ẏ + ω²y = f`. It has no effect on a
    /// mode whose eigenvalue is not positive. Outside the modes, a complete solution has the last ratio.
    pub fn set_damping(&mut self, ratios: &[f64]) -> Result<()> {
        check_length("ratios", ratios.len(), self.modes.count())?;
        if let Some(ratio) = ratios.iter().find(|ratio| !(0.0..=MAX_DAMPING).contains(ratio)) {
            return Err(error!(
                InvalidInput,
                "a damping ratio must be from 0 to {MAX_DAMPING}, but is {ratio}"
            ));
        }
        for (equation, &ratio) in self.stepper.equations.iter_mut().zip(ratios) {
            if let ModalEquation::Wave { omega_squared, damping } = equation {
                *damping = if *omega_squared > 0.0 { ratio } else { 0.0 };
            }
        }
        self.stepper.start_afresh();
        if let (Dynamics::Wave { damping, .. }, Some(&last)) = (&mut self.dynamics, ratios.last()) {
            *damping = last;
        }
        if let Some(completion) = &mut self.completion {
            completion.remainder.dynamics = self.dynamics;
            completion.step_errors.equations.copy_from_slice(&self.stepper.equations);
            completion.step_errors.start_afresh();
            completion.drift.copy_equations(&self.stepper);
        }
        Ok(())
    }

    /// Writes the field `u`.
    pub fn displacement(&self, field: &mut [f64]) -> Result<()> {
        self.read(0, field)
    }

    /// Writes the field `u_t`. It has no static correction, and the error estimate is not about it.
    pub fn velocity(&self, field: &mut [f64]) -> Result<()> {
        self.read(1, field)
    }

    /// The energy `½‖u_t‖² + ½c²‖∇u‖²`, without a static correction.
    pub fn energy(&self) -> f64 {
        let (stiffness, mass) = self.modes.matrices();
        let outside = [(stiffness, self.dynamics.weight()), (mass, 1.0)].into_iter().enumerate();
        let energies = outside.filter_map(|(part, (matrix, weight))| {
            let norm = matrix.energy_norm(self.outside_part(part)?);
            Some(0.5 * weight * norm * norm)
        });
        energies.fold(self.stepper.energy_of(&self.stepper.state, true).0, |sum, own| sum + own)
    }

    /// The largest change of energy that the work of the source does not explain, relative to the
    /// largest energy, over all steps since the state was set. Damped modes, and what lies outside the
    /// modes, are left out.
    pub fn energy_drift(&self) -> f64 {
        share(self.stepper.balance.largest_gap, self.stepper.balance.largest_energy)
    }
}
