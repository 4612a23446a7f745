//! What the errors of the eigenvalues do to a solution in time. A twin with slightly stiffer modes
//! takes the same steps, and its distance is the measure.

use super::dynamics::ModalEquation;
use super::stepper::Stepper;
use crate::Result;
use crate::arena::Buffer;
use crate::eigen::{Doubt, Modes};

pub(super) struct Drift {
    pub(super) twin: Stepper,
    doubts: Buffer<Doubt>,
    /// The factor of K in the equation.
    weight: f64,
}

impl Drift {
    /// `twin` is a new stepper for the same modes as `stepper`.
    pub(super) fn new(
        modes: &Modes,
        weight: f64,
        stepper: &Stepper,
        mut twin: Stepper,
    ) -> Result<Self> {
        twin.state.copy_from_slice(&stepper.state);
        let doubts = Buffer::collect(modes.context().arena(), modes.doubts())?;
        let mut drift = Self { twin, doubts, weight };
        drift.copy_equations(stepper);
        Ok(drift)
    }

    pub(super) fn copy_equations(&mut self, stepper: &Stepper) {
        self.twin.equations.copy_from_slice(&stepper.equations);
        for (equation, doubt) in self.twin.equations.iter_mut().zip(self.doubts.iter()) {
            let (ModalEquation::Wave { omega_squared: value, .. }
            | ModalEquation::Heat { rate: value }
            | ModalEquation::Schroedinger { energy: value }) = equation;
            *value += self.weight * doubt.likely.max(doubt.hidden);
        }
        self.twin.start_afresh();
    }

    /// The error of u that belongs into its estimate.
    pub(super) fn error(&self, stepper: &Stepper) -> f64 {
        self.distance(stepper, |doubt| doubt.likely > 0.0)
    }

    /// The error of u if the modes that count as rigid are not.
    pub(super) fn of_zeros(&self, stepper: &Stepper) -> f64 {
        self.distance(stepper, |doubt| doubt.hidden > 0.0)
    }

    /// The most that the eigenvalue of such a mode may be.
    pub(super) fn reach_of_zeros(&self) -> f64 {
        self.doubts.iter().map(|doubt| doubt.hidden).fold(0.0, f64::max)
    }

    /// A twin that is a whole turn ahead meets the mode again, but the truth may lie anywhere between.
    fn lost_swing(&self, stepper: &Stepper, mode: usize) -> f64 {
        let [
            ModalEquation::Wave { omega_squared: own, damping },
            ModalEquation::Wave { omega_squared: twin, .. },
        ] = [stepper.equations[mode], self.twin.equations[mode]]
        else {
            return 0.0;
        };
        let time = stepper.clock.time.abs();
        let lead = (libm::sqrt(twin.max(0.0)) - libm::sqrt(own.max(0.0))) * time;
        // An exact mode gets so far ahead only on a penalty, where it rests and does not swing.
        if lead < 1.0 || own <= 0.0 || self.doubts[mode].defect == 0.0 {
            return 0.0;
        }
        lead.min(2.0) * libm::exp(-0.5 * damping * time) * stepper.amplitude(mode)
    }

    fn distance(&self, stepper: &Stepper, counts: fn(&Doubt) -> bool) -> f64 {
        let gap = |mode: usize| {
            let [own, twin] = [stepper.state[mode], self.twin.state[mode]];
            // Two swings that are out of phase may meet by chance, but not with the same velocity.
            let swing = match self.twin.equations[mode] {
                ModalEquation::Wave { omega_squared, .. } => {
                    let frequency = libm::sqrt(omega_squared.max(0.0));
                    let has_turned = frequency * stepper.clock.time.abs() > 1.0;
                    if has_turned { (own.v - twin.v) / frequency } else { 0.0 }
                }
                _ => 0.0,
            };
            libm::hypot(own.y - twin.y, swing).max(self.lost_swing(stepper, mode))
        };
        let modes = (0..self.doubts.len()).filter(|&mode| counts(&self.doubts[mode]));
        modes.map(gap).fold(0.0, libm::hypot)
    }
}
