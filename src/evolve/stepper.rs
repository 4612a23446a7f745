//! The modes' coefficients on their way through time.

use super::decay::Decay;
use super::oscillator::{self, State};
use crate::Result;
use crate::arena::Buffer;
use crate::eigen::Modes;

/// The equation of one mode.
#[derive(Clone, Copy)]
pub(super) enum Law {
    Wave { omega_squared: f64, damping: f64 },
    Heat { rate: f64 },
}

#[derive(Clone, Copy)]
enum Step {
    Conserving(oscillator::Step),
    Decaying(Decay),
}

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
pub(super) struct Budget {
    expected: f64,
    pub(super) largest_energy: f64,
    pub(super) largest_gap: f64,
}

pub(super) struct Stepper {
    pub(super) laws: Buffer<Law>,
    pub(super) state: Buffer<State>,
    pub(super) clock: Clock,
    pub(super) budget: Budget,
    /// The state and the budget while a call is under way.
    trial: (Buffer<State>, Budget),
    steps: Buffer<Step>,
    /// The size that `steps` were made for; zero for none.
    step_size: f64,
}

impl Stepper {
    pub(super) fn new(modes: &Modes, law: impl Fn(f64) -> Law) -> Result<Self> {
        let (arena, count) = (modes.context().arena(), modes.count());
        Ok(Self {
            laws: Buffer::collect(arena, modes.values().iter().map(|&value| law(value)))?,
            state: Buffer::filled(arena, count, State::default())?,
            clock: Clock::default(),
            budget: Budget::default(),
            trial: (Buffer::filled(arena, count, State::default())?, Budget::default()),
            steps: Buffer::filled(arena, count, Step::Conserving(<_>::default()))?,
            step_size: 0.0,
        })
    }

    /// To be called after the laws or the state have been set.
    pub(super) fn start_afresh(&mut self) {
        let (expected, largest_energy) = self.energy_of(&self.state, false);
        (self.budget, self.step_size) =
            (Budget { expected, largest_energy, largest_gap: 0.0 }, 0.0);
    }

    /// The energy, and the sum of the magnitudes of its terms. They differ for unstable modes.
    pub(super) fn energy_of(&self, state: &[State], with_damped: bool) -> (f64, f64) {
        self.laws.iter().zip(state).fold(
            (0.0, 0.0),
            |(sum, size), (law, State { y, v })| match *law {
                Law::Wave { omega_squared, damping } if with_damped || damping == 0.0 => {
                    let (kinetic, potential) = (0.5 * v * v, 0.5 * omega_squared * y * y);
                    (sum + (kinetic + potential), size + (kinetic + potential.abs()))
                }
                _ => (sum, size),
            },
        )
    }

    pub(super) fn begin(&mut self) {
        self.trial.0.copy_from_slice(&self.state);
        self.trial.1 = self.budget;
    }

    /// One step of the trial state, under forces that go from `start` to `end`.
    pub(super) fn step(&mut self, dt: f64, start: &[f64], end: &[f64]) -> Result<()> {
        if core::mem::replace(&mut self.step_size, dt) != dt {
            for (step, law) in self.steps.iter_mut().zip(self.laws.iter()) {
                *step = match *law {
                    Law::Wave { omega_squared, damping: 0.0 } => {
                        Step::Conserving(oscillator::Step::new(omega_squared, dt))
                    }
                    Law::Wave { omega_squared, damping } => {
                        Step::Decaying(Decay::of_damped(libm::sqrt(omega_squared), damping, dt))
                    }
                    Law::Heat { rate } => Step::Decaying(Decay::of_heat(rate, dt)),
                };
            }
        }
        let (mut work, mut size) = (0.0, 0.0);
        for ((step, state), (&f0, &f1)) in
            self.steps.iter().zip(self.trial.0.iter_mut()).zip(start.iter().zip(end))
        {
            match step {
                Step::Conserving(step) => work += step.advance(state, f0, f1),
                Step::Decaying(step) => step.advance(state, f0, (f1 - f0) / dt),
            }
            size += state.y.abs() + state.v.abs();
        }
        let ((energy, magnitude), budget) =
            (self.energy_of(&self.trial.0, false), &mut self.trial.1);
        ensure!((size + magnitude).is_finite(), InvalidInput, "the solution overflows");
        budget.expected += work;
        budget.largest_energy = budget.largest_energy.max(magnitude);
        budget.largest_gap = budget.largest_gap.max((energy - budget.expected).abs());
        Ok(())
    }

    /// Makes the trial state the present one, `span` later.
    pub(super) fn commit(&mut self, span: f64) {
        core::mem::swap(&mut self.state, &mut self.trial.0);
        (self.clock, self.budget) = (self.clock.after(span), self.trial.1);
    }
}
