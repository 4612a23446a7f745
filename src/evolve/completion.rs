//! The complete solution of the wave or the heat equation: the modes, the remainder outside them,
//! and the error of the time steps in both.

use super::drift::Drift;
use super::dynamics::Dynamics;
use super::history::{History, Segment, hat_of_mean};
use super::options::{CompletionOptions, ErrorEstimate};
use super::remainder::{Remainder, RemainderState};
use super::stepper::Stepper;
use crate::Result;
use crate::arena::Buffer;
use crate::dense::{norm, vector};
use crate::eigen::Modes;

/// The share of the tolerance to which a source that changes its shape is compressed. What is lost
/// may meet a far larger response than what is kept.
const SHAPE_SHARE: f64 = 1e-5;
/// Gram–Schmidt leaves this much by rounding.
const MIN_SHAPE_TOLERANCE: f64 = 1e-13;

/// The error of the lowest mode along the next ones, in units of its residual.
const LEAKAGE: f64 = 30.0;

pub(super) struct Completion {
    pub(super) remainder: Remainder,
    /// The response of the modes to the difference between the source and its chords.
    pub(super) step_errors: Stepper,
    pub(super) drift: Drift,
    has_notified: bool,
    /// What rounding has put of the initial u into the lowest mode. It outlasts data without that mode.
    leakage: f64,
    lowest_value: f64,
}

impl Completion {
    pub(super) fn new(
        modes: &Modes,
        dynamics: Dynamics,
        options: &CompletionOptions,
        outside: &[Buffer<f64>; 2],
        stepper: &Stepper,
    ) -> Result<Self> {
        let remainder = Remainder::new(modes, dynamics, options, outside)?;
        let mut step_errors = Stepper::new(modes, dynamics)?;
        step_errors.equations.copy_from_slice(&stepper.equations);
        let mut completion = Self {
            remainder,
            step_errors,
            drift: Drift::new(modes, dynamics.weight(), stepper, Stepper::new(modes, dynamics)?)?,
            has_notified: false,
            leakage: 0.0,
            lowest_value: modes.stable_values()?[0],
        };
        completion.measure_leakage(modes, stepper);
        Ok(completion)
    }

    /// To be called after u has been set.
    pub(super) fn measure_leakage(&mut self, modes: &Modes, stepper: &Stepper) {
        let norm = self.remainder.norm(&self.remainder.state.fields, stepper.norm());
        self.leakage = LEAKAGE * (modes.residuals()[0] + f64::EPSILON) * norm;
    }

    /// A load in units in which its length is about its L² norm.
    pub(super) fn weigh(units: &[f64], load: &[f64], weighed: &mut [f64]) {
        for ((weighed, load), unit) in weighed.iter_mut().zip(load).zip(units) {
            *weighed = load / unit;
        }
    }

    /// Starts a call over `span`. With a `load` the source is a multiple of that.
    pub(super) fn begin(&mut self, span: f64, load: Option<&[f64]>) -> Result<Trial<'_>> {
        ensure!(
            span >= 0.0 || span.is_nan() || self.remainder.dynamics.is_reversible(),
            InvalidInput,
            "a complete solution that loses energy cannot go back in time"
        );
        let units = &self.remainder.load_units;
        let arena = units.arena();
        let (history, load_length) = match load {
            Some(load) => {
                let mut shape = Buffer::zeros(arena, load.len())?;
                Self::weigh(units, load, &mut shape);
                let length = norm(&shape);
                shape.iter_mut().filter(|_| length > 0.0).for_each(|value| *value /= length);
                (History::with_shape(shape)?, length)
            }
            None => {
                let tolerance = SHAPE_SHARE * self.remainder.options.tolerance;
                (History::new(arena, tolerance.max(MIN_SHAPE_TOLERANCE)), 0.0)
            }
        };
        self.step_errors.begin();
        self.drift.twin.begin();
        let count = self.step_errors.state.len();
        Ok(Trial {
            state: self.remainder.state.try_clone()?,
            hat: [Buffer::zeros(arena, count)?, Buffer::zeros(arena, count)?],
            completion: self,
            history,
            span,
            load_length,
        })
    }

    /// Tells once if it matters that some modes count as rigid.
    pub(super) fn check_zeros(&mut self, modes: &Modes, stepper: &Stepper) {
        let error = self.drift.of_zeros(stepper);
        if self.has_notified || error == 0.0 {
            return;
        }
        let norm = self.remainder.norm(&self.remainder.state.fields, stepper.norm());
        if error > self.remainder.options.tolerance * norm {
            self.has_notified = true;
            modes.context().notify(format_args!(
                "modes with eigenvalues of up to {:.1e} were taken as rigid, as rounding could \
                 explain those; that is right for a free body, but on soft supports the solution \
                 is off by more than the tolerance, first at t = {:.3e}",
                self.drift.reach_of_zeros(),
                stepper.clock.time
            ));
        }
    }

    /// By how much the rounding of the phases moves u outside the modes.
    fn outer_drift(&self, modes: &Modes, time: f64) -> f64 {
        let frequency = self.remainder.dynamics.frequency(modes.values()[modes.count() - 1]);
        let rest = self.remainder.norm(&self.remainder.state.fields, 0.0);
        (f64::EPSILON * time.abs() * frequency).min(2.0) * rest
    }

    /// `correction` is what is added to the modes in place of the remainder.
    pub(super) fn estimate(
        &self,
        modes: &Modes,
        stepper: &Stepper,
        correction: Option<(f64, &[f64])>,
    ) -> Result<ErrorEstimate> {
        let state = &self.remainder.state;
        let mut spatial = state.error();
        if self.remainder.options.estimate_only {
            let mut missed = Buffer::from_slice(modes.context().arena(), &state.fields[0])?;
            if let Some((amplitude, response)) = correction {
                vector::add_scaled(&mut missed, -amplitude, response);
            }
            spatial = libm::hypot(spatial, modes.mass().energy_norm(&missed));
        }
        let temporal =
            libm::hypot(self.step_errors.norm(), modes.mass().energy_norm(&state.fields[2]));
        let norm = libm::hypot(self.remainder.norm(&state.fields, stepper.norm()), state.error());
        let phases = self.drift.error(stepper) + self.outer_drift(modes, stepper.clock.time);
        let rest = self.remainder.norm(&state.fields, 0.0);
        let shapes = modes.shape_error(&|mode| stepper.amplitude(mode), rest);
        let rounding = self.leakage + norm * self.remainder.modal_error(0.0) + phases + shapes;
        Ok(ErrorEstimate::new(spatial, temporal, rounding, norm))
    }
}

/// A completion while a call is under way. Only `commit` changes the solution.
pub(super) struct Trial<'a> {
    completion: &'a mut Completion,
    state: RemainderState,
    history: History,
    span: f64,
    /// Of the weighed load, if the source is a multiple of one.
    pub(super) load_length: f64,
    /// Zeros, and the peak of the force that stands for the defect of a step.
    hat: [Buffer<f64>; 2],
}

impl Trial<'_> {
    pub(super) fn is_estimate_only(&self) -> bool {
        self.completion.remainder.options.estimate_only
    }

    /// Takes note of a step that the modes in `stepper` are about to take. Its forces are those on
    /// the modes, followed by the weighed load or its amplitude.
    pub(super) fn record(&mut self, stepper: &Stepper, segment: Segment<&[f64]>) -> Result<()> {
        if self.history.is_full() {
            self.catch_up(stepper)?;
        }
        let Segment { dt, start, end, defect } = segment;
        let [zeros, peak] = &mut self.hat;
        peak.iter_mut().zip(defect).for_each(|(peak, &mean)| *peak = hat_of_mean(mean));
        self.completion.step_errors.step(0.5 * dt, zeros, peak)?;
        self.completion.step_errors.step(0.5 * dt, peak, zeros)?;
        self.completion.drift.twin.step(dt, start, end)?;
        let [start, end, defect] = [start, end, defect].map(|force| &force[peak.len()..]);
        self.history.push(Segment { dt, start, end, defect })
    }

    /// Brings the remainder to the time of the trial state of the modes.
    pub(super) fn catch_up(&mut self, stepper: &Stepper) -> Result<()> {
        let modal = stepper.trial_norm();
        self.completion.remainder.advance(&mut self.state, &self.history, self.span, modal)?;
        self.history.clear();
        Ok(())
    }

    pub(super) fn commit(self, stepper: &Stepper) {
        let dynamics = self.completion.remainder.dynamics;
        self.completion.leakage *= dynamics.decay(self.completion.lowest_value, self.span);
        self.completion.step_errors.commit(self.span);
        self.completion.drift.twin.commit(self.span);
        self.completion.remainder.commit(self.state, stepper.trial_norm());
    }
}
