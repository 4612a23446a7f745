//! The three equations, as functions of an eigenvalue.

use super::decay::DissipativeStep;
use super::oscillator::{GautschiStep, ModalState};

/// Near critical damping a motion decays like `(1 + x)·e⁻ˣ`, which this share of the rate covers.
const DAMPING_SHARE: f64 = 0.8;

/// `weight` is the factor of K in the equation.
#[derive(Clone, Copy)]
pub(super) enum Dynamics {
    Wave { weight: f64, damping: f64 },
    Heat { weight: f64 },
    Schroedinger,
}

impl Dynamics {
    /// The factor of K in the equation.
    pub(super) fn weight(self) -> f64 {
        match self {
            Self::Wave { weight, .. } | Self::Heat { weight } => weight,
            Self::Schroedinger => 1.0,
        }
    }

    pub(super) fn of_mode(self, value: f64) -> ModalEquation {
        match self {
            Self::Wave { weight, damping } => ModalEquation::Wave {
                omega_squared: weight * value,
                damping: if value > 0.0 { damping } else { 0.0 },
            },
            Self::Heat { weight } => ModalEquation::Heat { rate: weight * value },
            Self::Schroedinger => ModalEquation::Schroedinger { energy: value },
        }
    }

    /// Where a unit of the first and of the second part of the state goes, without a source.
    pub(super) fn free_motion(self, value: f64, span: f64) -> [ModalState; 2] {
        let propagator = self.of_mode(value).propagator(span);
        [ModalState { y: 1.0, v: 0.0 }, ModalState { y: 0.0, v: 1.0 }].map(|mut state| {
            propagator.advance(&mut state, span, 0.0, 0.0);
            state
        })
    }

    /// The angular frequency.
    pub(super) fn frequency(self, value: f64) -> f64 {
        match self {
            Self::Wave { weight, .. } => libm::sqrt(weight) * libm::sqrt(value.max(0.0)),
            Self::Heat { .. } => 0.0,
            Self::Schroedinger => value,
        }
    }

    /// The share of a free motion at this eigenvalue or above that is left after `span`.
    pub(super) fn decay(self, value: f64, span: f64) -> f64 {
        let rate = match self {
            Self::Wave { damping, .. } => {
                let slow = 1.0 / (damping + libm::sqrt((damping * damping - 1.0).max(0.0)));
                DAMPING_SHARE * damping.min(slow) * self.frequency(value)
            }
            Self::Heat { weight } => weight * value,
            Self::Schroedinger => 0.0,
        };
        libm::exp(-rate * span)
    }

    pub(super) fn is_reversible(self) -> bool {
        matches!(self, Self::Wave { damping: 0.0, .. } | Self::Schroedinger)
    }
}

/// The equation of one mode.
#[derive(Clone, Copy)]
pub(super) enum ModalEquation {
    Wave {
        omega_squared: f64,
        damping: f64,
    },
    Heat {
        rate: f64,
    },
    /// The two parts of the state are the real and the imaginary one.
    Schroedinger {
        energy: f64,
    },
}

impl ModalEquation {
    pub(super) fn propagator(self, dt: f64) -> Propagator {
        match self {
            Self::Wave { omega_squared, damping: 0.0 } => {
                Propagator::Conserving(GautschiStep::new(omega_squared, dt))
            }
            Self::Wave { omega_squared, damping } => Propagator::Dissipative(
                DissipativeStep::of_damped(libm::sqrt(omega_squared), damping, dt),
            ),
            Self::Heat { rate } => Propagator::Dissipative(DissipativeStep::of_heat(rate, dt)),
            Self::Schroedinger { energy } => {
                let (sin, cos) = libm::sincos(energy * dt);
                Propagator::Rotation { sin, cos }
            }
        }
    }
}

/// The exact solution of a mode over one step, under a force that is linear in time.
#[derive(Clone, Copy)]
pub(super) enum Propagator {
    Conserving(GautschiStep),
    Dissipative(DissipativeStep),
    /// It takes no force.
    Rotation {
        sin: f64,
        cos: f64,
    },
}

impl Propagator {
    /// `dt` is the size that it was made for. Returns the work done on a mode that conserves energy.
    #[inline]
    pub(super) fn advance(&self, state: &mut ModalState, dt: f64, start: f64, end: f64) -> f64 {
        match self {
            Self::Conserving(step) => step.advance(state, start, end),
            Self::Dissipative(step) => {
                step.advance(state, start, (end - start) / dt);
                0.0
            }
            Self::Rotation { sin, cos } => {
                *state = ModalState {
                    y: cos * state.y + sin * state.v,
                    v: cos * state.v - sin * state.y,
                };
                0.0
            }
        }
    }
}
