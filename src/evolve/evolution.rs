//! What the wave and the heat equation share: sources, steps and error measures.

use super::completion::Completion;
use super::control::{Integrator, Purpose, Schedule};
use super::correction::Correction;
use super::dynamics::Dynamics;
use super::options::{CompletionOptions, ErrorEstimate};
use super::oscillator::ModalState;
use super::projector::{Projector, Source, share};
use super::stepper::Stepper;
use crate::Result;
use crate::arena::Buffer;
use crate::dense::vector;
use crate::eigen::Modes;
use crate::error::check_length;
use core::cell::RefCell;
use core::marker::PhantomData;

/// The points in a step at which a completion looks at an amplitude. They cost next to nothing.
const AMPLITUDE_PROBES: u32 = 16;

/// A [`Wave`](super::Wave) or a [`Heat`](super::Heat). It starts as zero at time zero, and stays
/// within a set of [`Modes`] unless it is [completed](Self::enable_completion).
///
/// Each mode is advanced by its own exact solution, so no step size is unstable. A source that is
/// constant or linear in time is integrated exactly, and any other to second order. Stepping within
/// the modes allocates nothing after its first call. A call that fails changes nothing.
pub struct Evolution<Equation> {
    pub(super) modes: Modes,
    pub(super) stepper: Stepper,
    pub(super) dynamics: Dynamics,
    projector: Projector,
    /// The source that was set: its coefficients, and its load vector.
    source: [Buffer<f64>; 2],
    forces: [Buffer<f64>; 3],
    /// The share outside the modes of u, of its rate of change, and of the source.
    missed: [f64; 3],
    /// The largest norm of a source that changes its shape, and of its part outside the modes.
    moving_source: [f64; 2],
    correction: Option<Correction>,
    /// The load that a callback gave for the end of the latest step. It is empty without a correction.
    last_load: Buffer<f64>,
    /// Which response of the correction applies now, and with what amplitude.
    acting: (usize, f64),
    /// What the modes miss of u and of its rate of change, until the first step.
    outside: Option<[Buffer<f64>; 2]>,
    pub(super) completion: Option<Completion>,
    kind: PhantomData<Equation>,
}

impl<Equation> Evolution<Equation> {
    pub(super) fn with_dynamics(
        modes: &Modes,
        (name, parameter): (&str, f64),
        dynamics: Dynamics,
    ) -> Result<Self> {
        let largest = modes.values().iter().fold(1.0, |most, value| value.abs().max(most));
        ensure!(
            parameter > 0.0 && (dynamics.weight() * largest).is_normal(),
            InvalidInput,
            "the {name} must be positive and finite, but is {parameter:?}"
        );
        let vector = |len| Buffer::zeros(modes.context().arena(), len);
        let count = modes.count();
        Ok(Self {
            modes: modes.clone(),
            stepper: Stepper::new(modes, dynamics)?,
            dynamics,
            projector: Projector::new(modes)?,
            source: [vector(count)?, vector(modes.size())?],
            forces: [vector(count)?, vector(count)?, vector(count)?],
            missed: [0.0; 3],
            moving_source: [0.0; 2],
            correction: None,
            last_load: vector(0)?,
            acting: (0, 0.0),
            outside: Some([vector(modes.size())?, vector(modes.size())?]),
            completion: None,
            kind: PhantomData,
        })
    }

    pub(super) fn set_state(
        &mut self,
        part: usize,
        name: &str,
        field: &[f64],
        set: fn(&mut ModalState, f64),
    ) -> Result<f64> {
        let count = self.modes.count();
        self.missed[part] =
            self.projector.project(name, Source::Field, field, &mut self.forces[0][..count])?;
        self.stepper
            .state
            .iter_mut()
            .zip(self.forces[0].iter())
            .for_each(|(state, &value)| set(state, value));
        self.stepper.start_afresh();
        if let Some(outside) = &mut self.outside {
            outside[part].copy_from_slice(&self.projector.rest);
        }
        if let Some(completion) = &mut self.completion {
            completion.remainder.set(part, &self.projector.rest);
            completion.step_errors.state.iter_mut().for_each(|state| set(state, 0.0));
            for (twin, &value) in completion.drift.twin.state.iter_mut().zip(&self.forces[0][..]) {
                set(twin, value);
            }
            if part == 0 {
                completion.measure_leakage(&self.modes, &self.stepper);
            }
        }
        if part == 0 {
            self.acting.1 = 0.0;
        }
        Ok(self.missed[part])
    }

    /// Sets the source's shape in space. Returns the share of a field's L² norm that the modes do
    /// not capture, and zero for a load.
    pub fn set_source(&mut self, form: Source, source: &[f64]) -> Result<f64> {
        let coefficients = &mut self.forces[0][..self.modes.count()];
        let missed = self.projector.project("the source", form, source, coefficients)?;
        if let Some(correction) = &mut self.correction {
            correction.respond(&self.modes, 0, &self.projector.load)?;
        }
        self.source[0].copy_from_slice(coefficients);
        self.source[1].copy_from_slice(&self.projector.load);
        self.missed[2] = missed;
        if let Some(completion) = &mut self.completion {
            completion.remainder.choose_afresh();
        }
        Ok(missed)
    }

    /// Adds the part of the solution outside the modes, to the tolerance of `options`, and keeps an
    /// [error estimate](Self::error_estimate). Call it before the first step. The modes must be the
    /// lowest ones.
    ///
    /// Each call that advances then ends with some solves, so few long calls are cheaper than many
    /// short ones. It also samples a source within each step. Heat and damped waves cannot go back.
    pub fn enable_completion(&mut self, options: &CompletionOptions) -> Result<()> {
        let Some(outside) = &self.outside else {
            return Err(error!(InvalidInput, "completion must be enabled before the first step"));
        };
        let completion =
            Completion::new(&self.modes, self.dynamics, options, outside, &self.stepper)?;
        let force =
            || Buffer::zeros(self.modes.context().arena(), self.modes.count() + self.size());
        self.forces = [force()?, force()?, force()?];
        self.completion = Some(completion);
        Ok(())
    }

    /// The error of u at the present time. It needs [`enable_completion`](Self::enable_completion).
    pub fn error_estimate(&self) -> Result<ErrorEstimate> {
        let Some(completion) = &self.completion else {
            return Err(error!(InvalidInput, "an error estimate needs completion to be enabled"));
        };
        completion.estimate(&self.modes, &self.stepper, self.static_response())
    }

    /// The tolerance that u is meant to keep.
    #[cfg(feature = "capi")]
    pub(crate) fn tolerance(&self) -> Option<f64> {
        self.completion.as_ref()?.remainder.options.promise()
    }

    /// From the next step on, adds to u the static response to the source's part outside the modes.
    /// That is right if the source is slow beside the first mode left out. It factors K. A
    /// complete solution has no need of it, and ignores it.
    pub fn enable_static_correction(&mut self) -> Result<()> {
        let mut correction = Correction::new(&self.modes)?;
        correction.respond(&self.modes, 0, &self.source[1])?;
        self.last_load.resize(self.modes.size(), 0.0)?;
        self.correction = Some(correction);
        self.acting = (0, 0.0);
        Ok(())
    }

    /// Takes `steps` steps of size `dt`, which may be negative, under the source that was set.
    pub fn advance(&mut self, dt: f64, steps: usize) -> Result<()> {
        self.run_scaled(Schedule::Fixed { dt, steps }, 0, &mut |_| Ok(1.0)).map(drop)
    }

    /// As [`advance`](Self::advance), with the source times `amplitude(t)`. The cost of a step does
    /// not depend on the number of unknowns.
    pub fn advance_scaled(
        &mut self,
        dt: f64,
        steps: usize,
        mut amplitude: impl FnMut(f64) -> Result<f64>,
    ) -> Result<()> {
        self.run_scaled(Schedule::Fixed { dt, steps }, AMPLITUDE_PROBES, &mut amplitude).map(drop)
    }

    /// As [`advance`](Self::advance), with any source in place of the one that was set:
    /// `source(t, vector)` fills a zeroed vector for the time `t`.
    pub fn advance_with(
        &mut self,
        dt: f64,
        steps: usize,
        form: Source,
        mut source: impl FnMut(f64, &mut [f64]) -> Result<()>,
    ) -> Result<()> {
        self.run_with(Schedule::Fixed { dt, steps }, form, &mut source).map(drop)
    }

    /// As [`advance_scaled`](Self::advance_scaled), with steps of its own choice, whose number it
    /// returns. The result is exact for a source that differs from the given one by at most
    /// `tolerance` times its largest value. A pulse shorter than `duration/128` may be overlooked.
    pub fn advance_scaled_controlled(
        &mut self,
        duration: f64,
        tolerance: f64,
        mut amplitude: impl FnMut(f64) -> Result<f64>,
    ) -> Result<usize> {
        self.run_scaled(
            Schedule::Controlled { duration, tolerance },
            AMPLITUDE_PROBES,
            &mut amplitude,
        )
    }

    /// As [`advance_with`](Self::advance_with), with the steps of
    /// [`advance_scaled_controlled`](Self::advance_scaled_controlled).
    pub fn advance_with_controlled(
        &mut self,
        duration: f64,
        tolerance: f64,
        form: Source,
        mut source: impl FnMut(f64, &mut [f64]) -> Result<()>,
    ) -> Result<usize> {
        self.run_with(Schedule::Controlled { duration, tolerance }, form, &mut source)
    }

    fn run_scaled(
        &mut self,
        schedule: Schedule,
        probes: u32,
        amplitude: &mut dyn FnMut(f64) -> Result<f64>,
    ) -> Result<usize> {
        let context = self.modes.context();
        let count = self.modes.count();
        let [coefficients, load] = &self.source;
        let completion = self.completion.as_mut();
        let trial = completion.map(|own| own.begin(schedule.span(), Some(load))).transpose()?;
        let load_length = trial.as_ref().map_or(0.0, |trial| trial.load_length);
        let len = count + usize::from(trial.is_some());
        let mut latest = 0.0;
        let mut force_at = |time, purpose, force: &mut [f64]| {
            let value = amplitude(time)?;
            ensure!(value.is_finite(), InvalidInput, "the amplitude is {value} at time {time}");
            let (modal, outside) = force.split_at_mut(count);
            vector::set_scaled(modal, value, coefficients);
            outside.fill(value * load_length);
            if purpose == Purpose::Stepping {
                latest = value;
            }
            Ok(())
        };
        let mut integrator =
            Integrator::new(context, &mut self.stepper, &mut force_at, trial, probes, len)?;
        let steps = schedule.run(context, &mut integrator, &mut self.forces)?;
        integrator.commit(schedule.span());
        self.completion.iter_mut().for_each(|own| own.check_zeros(&self.modes, &self.stepper));
        self.acting = (0, latest);
        self.outside = None;
        Ok(steps)
    }

    fn run_with(
        &mut self,
        schedule: Schedule,
        form: Source,
        source: &mut dyn FnMut(f64, &mut [f64]) -> Result<()>,
    ) -> Result<usize> {
        let context = self.modes.context();
        let count = self.modes.count();
        let len = self.forces[0].len();
        let completion = self.completion.as_mut();
        let units = completion.as_ref().map(|own| own.remainder.load_units.clone());
        let trial = completion.map(|own| own.begin(schedule.span(), None)).transpose()?;
        let mut largest = self.moving_source;
        let last_load = RefCell::new(&mut self.last_load[..]);
        let mut force_at = |time, purpose, force: &mut [f64]| {
            let name = format_args!("the source at time {time}");
            let (modal, outside) = force.split_at_mut(count);
            let [norm, rest] =
                self.projector.project_with(name, form, |to| source(time, to), modal)?;
            if let Some(units) = &units {
                Completion::weigh(units, &self.projector.load, outside);
            }
            if purpose == Purpose::Stepping {
                largest = [largest[0].max(norm), largest[1].max(rest)];
                last_load
                    .borrow_mut()
                    .iter_mut()
                    .zip(self.projector.load.iter())
                    .for_each(|(to, from)| *to = *from);
            }
            Ok(())
        };
        let mut integrator =
            Integrator::new(context, &mut self.stepper, &mut force_at, trial, 1, len)?;
        let steps = schedule.run(context, &mut integrator, &mut self.forces)?;
        if let Some(correction) = &mut self.correction {
            correction.respond(&self.modes, 1, &last_load.borrow())?;
        }
        integrator.commit(schedule.span());
        self.completion.iter_mut().for_each(|own| own.check_zeros(&self.modes, &self.stepper));
        self.moving_source = largest;
        self.acting = (1, 1.0);
        self.outside = None;
        Ok(steps)
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.modes.size()
    }

    /// The present time.
    pub fn time(&self) -> f64 {
        self.stepper.clock.time
    }

    /// Writes u for part 0, and its rate of change for part 1.
    pub(super) fn read(&self, part: usize, field: &mut [f64]) -> Result<()> {
        check_length("field", field.len(), self.size())?;
        let state = &self.stepper.state;
        field.fill(0.0);
        self.modes.synthesise(|mode| [state[mode].y, state[mode].v][part], field);
        let complete = self.outside_part(part).map(|outside| (1.0, outside));
        if let Some((factor, outside)) = complete.or(self.static_response().filter(|_| part == 0)) {
            vector::add_scaled(field, factor, outside);
        }
        Ok(())
    }

    /// What a complete solution has outside the modes.
    pub(super) fn outside_part(&self, part: usize) -> Option<&[f64]> {
        self.completion.as_ref()?.remainder.addition(part)
    }

    /// The static correction, as a factor and a field.
    fn static_response(&self) -> Option<(f64, &[f64])> {
        let (which, amplitude) = self.acting;
        Some((amplitude / self.dynamics.weight(), &self.correction.as_ref()?.responses[which]))
    }

    /// The largest share of the initial data or the source that the modes did not capture. For a
    /// source that changes its shape, it is the largest remainder relative to the largest source.
    pub fn projection_error(&self) -> f64 {
        self.missed.into_iter().fold(share(self.moving_source[1], self.moving_source[0]), f64::max)
    }
}
