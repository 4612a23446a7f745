//! The modes' coefficients on their way through time.

use super::dynamics::{Dynamics, ModalEquation, Propagator};
use super::oscillator::ModalState;
use crate::Result;
use crate::arena::Buffer;
use crate::eigen::Modes;

/// The time as an unevaluated sum, so that many short calls add up exactly.
#[derive(Clone, Copy, Default)]
pub(super) struct Clock {
    pub(super) time: f64,
    remainder: f64,
}

impl Clock {
    pub(super) fn after(self, span: f64) -> Self {
        let span = span + self.remainder;
        let time = self.time + span;
        Self { time, remainder: span - (time - self.time) }
    }
}

/// Energy against the work that the source has done, for the modes that conserve it.
#[derive(Clone, Copy, Default)]
pub(super) struct EnergyBalance {
    expected: f64,
    pub(super) largest_energy: f64,
    pub(super) largest_gap: f64,
}

pub(super) struct Stepper {
    pub(super) equations: Buffer<ModalEquation>,
    pub(super) state: Buffer<ModalState>,
    pub(super) clock: Clock,
    pub(super) balance: EnergyBalance,
    /// The state and the balance while a call is under way.
    trial: (Buffer<ModalState>, EnergyBalance),
    propagators: Buffer<Propagator>,
    /// The size that `propagators` were made for; zero for none.
    step_size: f64,
}

impl Stepper {
    pub(super) fn new(modes: &Modes, dynamics: Dynamics) -> Result<Self> {
        let (arena, count) = (modes.context().arena(), modes.count());
        Ok(Self {
            equations: Buffer::collect(
                arena,
                modes.stable_values()?.iter().map(|&value| dynamics.of_mode(value)),
            )?,
            state: Buffer::filled(arena, count, ModalState::default())?,
            clock: Clock::default(),
            balance: EnergyBalance::default(),
            trial: (Buffer::filled(arena, count, ModalState::default())?, EnergyBalance::default()),
            propagators: Buffer::filled(arena, count, Propagator::Conserving(<_>::default()))?,
            step_size: 0.0,
        })
    }

    /// To be called after the equations or the state have been set.
    pub(super) fn start_afresh(&mut self) {
        let (expected, largest_energy) = self.energy_of(&self.state, false);
        (self.balance, self.step_size) =
            (EnergyBalance { expected, largest_energy, largest_gap: 0.0 }, 0.0);
    }

    /// The energy, and the sum of the magnitudes of its terms. They differ for unstable modes.
    pub(super) fn energy_of(&self, state: &[ModalState], with_damped: bool) -> (f64, f64) {
        self.equations.iter().zip(state).fold(
            (0.0, 0.0),
            |(sum, size), (equation, ModalState { y, v })| match *equation {
                ModalEquation::Wave { omega_squared, damping } if with_damped || damping == 0.0 => {
                    let (kinetic, potential) = (0.5 * v * v, 0.5 * omega_squared * y * y);
                    (sum + (kinetic + potential), size + (kinetic + potential.abs()))
                }
                _ => (sum, size),
            },
        )
    }

    /// The L² norm of u within the modes.
    pub(super) fn norm(&self) -> f64 {
        self.state.iter().map(|state| state.y).fold(0.0, libm::hypot)
    }

    /// How far a mode swings, or has swung since the start.
    pub(super) fn amplitude(&self, mode: usize) -> f64 {
        let ModalState { y, v } = self.state[mode];
        match self.equations[mode] {
            ModalEquation::Wave { omega_squared, .. } => {
                let time = self.clock.time.abs().min(1.0 / libm::sqrt(omega_squared.max(0.0)));
                libm::hypot(y, time * v)
            }
            _ => y.abs(),
        }
    }

    pub(super) fn trial_norm(&self) -> f64 {
        self.trial.0.iter().map(|state| state.y).fold(0.0, libm::hypot)
    }

    pub(super) fn begin(&mut self) {
        self.trial.0.copy_from_slice(&self.state);
        self.trial.1 = self.balance;
    }

    /// One step of the trial state, under forces that go from `start` to `end`.
    pub(super) fn step(&mut self, dt: f64, start: &[f64], end: &[f64]) -> Result<()> {
        if core::mem::replace(&mut self.step_size, dt) != dt {
            for (propagator, equation) in self.propagators.iter_mut().zip(self.equations.iter()) {
                *propagator = equation.propagator(dt);
            }
        }
        let (mut work, mut size) = (0.0, 0.0);
        for ((propagator, state), (&f0, &f1)) in
            self.propagators.iter().zip(self.trial.0.iter_mut()).zip(start.iter().zip(end))
        {
            work += propagator.advance(state, dt, f0, f1);
            size += state.y.abs() + state.v.abs();
        }
        let ((energy, magnitude), balance) =
            (self.energy_of(&self.trial.0, false), &mut self.trial.1);
        ensure!((size + magnitude).is_finite(), InvalidInput, "the solution overflows");
        balance.expected += work;
        balance.largest_energy = balance.largest_energy.max(magnitude);
        balance.largest_gap = balance.largest_gap.max((energy - balance.expected).abs());
        Ok(())
    }

    /// Makes the trial state the present one, `span` later.
    pub(super) fn commit(&mut self, span: f64) {
        core::mem::swap(&mut self.state, &mut self.trial.0);
        (self.clock, self.balance) = (self.clock.after(span), self.trial.1);
    }
}
