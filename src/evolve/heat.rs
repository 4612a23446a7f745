//! The heat equation, after Lintner's algorithms 5.3 and 5.4.

use super::Evolution;
use super::dynamics::Dynamics;
use crate::Result;
use crate::eigen::Modes;

/// Marks an [`Evolution`] as a [`Heat`].
#[derive(Debug)]
pub enum HeatEquation {}

/// A solution of `u_t − κΔu = f`, at any step size.
///
/// ```
/// use hierax::{Context, eigen::Modes, evolve::Heat, sparse::Sparse};
///
/// // One body that cools at the rate 2. A step of any length is exact.
/// let stiffness = Sparse::from_triplets(&Context::new()?, 1, &[(0, 0, 2.0)])?;
/// let modes = Modes::lowest(&stiffness, None, 1, &Default::default())?;
/// let mut heat = Heat::new(&modes, 1.0)?;
/// let mut u = [1.0];
/// heat.set_temperature(&u)?;
/// heat.advance(3.0, 1)?;
/// heat.temperature(&mut u)?;
/// assert!((u[0] - (-6.0_f64).exp()).abs() < 1e-12);
/// # Ok::<(), hierax::Error>(())
/// ```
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
