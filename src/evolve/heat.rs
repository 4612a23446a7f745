//! The heat equation, after Lintner's algorithms 5.3 and 5.4.

use super::Evolution;
use super::dynamics::Dynamics;
use crate::Result;
use crate::eigen::Modes;

/// Marks an [`Evolution`] as a [`Heat`].
pub enum HeatEquation {}

/// A solution of `u_t − κΔu = f`, at any step size.
pub type Heat = Evolution<HeatEquation>;

impl Heat {
    /// Heat with the given diffusion coefficient κ.
    pub fn new(modes: &Modes, diffusion: f64) -> Result<Self> {
        Self::with_dynamics(modes, ("diffusion", diffusion), Dynamics::Heat { weight: diffusion })
    }

    /// Sets `u` now. Returns the share of its L² norm that the modes do not capture.
    pub fn set_temperature(&mut self, field: &[f64]) -> Result<f64> {
        self.set_state(0, "the temperature", field, |state, value| state.y = value)
    }

    /// Writes the field `u`.
    pub fn temperature(&self, field: &mut [f64]) -> Result<()> {
        self.read(0, field)
    }
}
