//! How much of a body's mass each mode moves.
//!
//! For an M-normalised mode x and a rigid motion r, the participation factor is `Γ = xᵀM·r`, and the
//! effective mass is `Γ²`. Over all modes these sum to the free mass `rᵀM·r`.

use super::modes::Modes;
use crate::arena::Buffer;
use crate::{Columns, Result};

/// Participation factors and effective masses. Each table has one value for each rigid motion, mode
/// after mode.
pub struct Participation {
    free_masses: Buffer<f64>,
    factors: Buffer<f64>,
    effective_masses: Buffer<f64>,
    running_shares: Buffer<f64>,
}

impl Participation {
    /// `rigid` has a column for each rigid motion, such as those of
    /// [`Solid::rigid_vectors`](crate::fem::Solid::rigid_vectors).
    pub fn new<'a>(modes: &Modes, rigid: impl Into<Columns<'a>>) -> Result<Self> {
        let rigid = rigid.into();
        let motions = rigid.count();
        ensure!(motions > 0, InvalidInput, "there are no rigid-body vectors");
        rigid.check_alone("rigid", modes.size())?;
        let zeros = |len: usize| Buffer::<f64>::zeros(modes.context().arena(), len);
        let table = || zeros(modes.count().saturating_mul(motions));
        let mut own = Self {
            free_masses: zeros(motions)?,
            factors: table()?,
            effective_masses: table()?,
            running_shares: table()?,
        };
        let mut inertia = zeros(modes.size())?;
        let mut factors = zeros(modes.count())?;
        for motion in 0..motions {
            let vector = rigid.column(motion);
            modes.mass().multiply(vector, &mut inertia);
            let free: f64 = vector.iter().zip(inertia.iter()).map(|(r, force)| r * force).sum();
            ensure!(free.is_finite(), InvalidInput, "the rigid-body vectors are too large");
            own.free_masses[motion] = free;
            modes.analyse(&inertia, &mut factors);
            let mut sum = 0.0;
            for (at, &factor) in (motion..).step_by(motions).zip(factors.iter()) {
                sum += factor * factor;
                own.factors[at] = factor;
                own.effective_masses[at] = factor * factor;
                own.running_shares[at] = if free > 0.0 { sum / free } else { 0.0 };
            }
        }
        Ok(own)
    }

    /// `rᵀM·r` for each motion: the mass, or the moment of inertia, that the supports leave free.
    pub fn free_masses(&self) -> &[f64] {
        &self.free_masses
    }

    /// `xᵀM·r`. Its sign is that of the mode, which is arbitrary.
    pub fn factors(&self) -> &[f64] {
        &self.factors
    }

    /// The squares of the factors. Modes of one eigenvalue split their sum in an arbitrary way.
    pub fn effective_masses(&self) -> &[f64] {
        &self.effective_masses
    }

    /// The sum of the effective masses from the first of these modes to each, over the free mass.
    pub fn running_shares(&self) -> &[f64] {
        &self.running_shares
    }
}
