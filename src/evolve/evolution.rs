//! What the wave and the heat equation share: sources, steps and error measures.

use super::control::Schedule;
use super::correction::Correction;
use super::oscillator::ModalState;
use super::projector::{Projector, Source, share};
use super::stepper::{ModalEquation, Stepper};
use crate::Result;
use crate::arena::Buffer;
use crate::dense::vector;
use crate::eigen::Modes;
use crate::error::check_length;
use core::marker::PhantomData;

/// A solution within a set of [`Modes`]: a [`Wave`](super::Wave) or a [`Heat`](super::Heat). It
/// starts as zero at time zero.
///
/// Each mode is advanced by its own exact solution, so no step size is unstable. A source that is
/// constant or linear in time is integrated exactly, and any other to second order. Stepping
/// allocates nothing after its first call. A call that fails changes nothing.
pub struct Evolution<Equation> {
    pub(super) modes: Modes,
    pub(super) stepper: Stepper,
    /// The factor of K in the equation.
    stiffness_weight: f64,
    projector: Projector,
    /// The source that was set: its coefficients, and its load vector.
    source: [Buffer<f64>; 2],
    forces: [Buffer<f64>; 3],
    /// The share outside the modes of u, of its rate of change, and of the source.
    missed: [f64; 3],
    /// The largest norm of a source that changes its shape, and of its part outside the modes.
    moving_source: [f64; 2],
    correction: Option<Correction>,
    /// Which response of the correction applies now, and with what amplitude.
    acting: (usize, f64),
    kind: PhantomData<Equation>,
}

impl<Equation> Evolution<Equation> {
    pub(super) fn with_equation(
        modes: &Modes,
        (name, parameter): (&str, f64),
        stiffness_weight: f64,
        equation: fn(f64) -> ModalEquation,
    ) -> Result<Self> {
        let largest = modes.values().iter().fold(1.0, |most, value| value.abs().max(most));
        ensure!(
            parameter > 0.0 && (stiffness_weight * largest).is_normal(),
            InvalidInput,
            "the {name} must be positive and finite, but is {parameter:?}"
        );
        let vector = |len| Buffer::zeros(modes.context().arena(), len);
        let count = modes.count();
        Ok(Self {
            modes: modes.clone(),
            stepper: Stepper::new(modes, |value| equation(stiffness_weight * value))?,
            stiffness_weight,
            projector: Projector::new(modes)?,
            source: [vector(count)?, vector(modes.size())?],
            forces: [vector(count)?, vector(count)?, vector(count)?],
            missed: [0.0; 3],
            moving_source: [0.0; 2],
            correction: None,
            acting: (0, 0.0),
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
        self.missed[part] =
            self.projector.project(name, Source::Field, field, &mut self.forces[0])?;
        self.stepper
            .state
            .iter_mut()
            .zip(self.forces[0].iter())
            .for_each(|(state, &value)| set(state, value));
        self.stepper.start_afresh();
        if part == 0 {
            self.acting.1 = 0.0;
        }
        Ok(self.missed[part])
    }

    /// Sets the source's shape in space. Returns the share of a field's L² norm that the modes do
    /// not capture, and zero for a load.
    pub fn set_source(&mut self, form: Source, source: &[f64]) -> Result<f64> {
        let missed = self.projector.project("the source", form, source, &mut self.forces[0])?;
        if let Some(correction) = &mut self.correction {
            correction.respond(&self.modes, 0, &self.projector.load)?;
        }
        self.source[0].copy_from_slice(&self.forces[0]);
        self.source[1].copy_from_slice(&self.projector.load);
        self.missed[2] = missed;
        Ok(missed)
    }

    /// From the next step on, adds to u the static response to the source's part outside the modes.
    /// That is right if the source is slow beside the first mode left out. It factors K.
    pub fn enable_static_correction(&mut self) -> Result<()> {
        let mut correction = Correction::new(&self.modes)?;
        correction.respond(&self.modes, 0, &self.source[1])?;
        (self.correction, self.acting) = (Some(correction), (0, 0.0));
        Ok(())
    }

    /// Takes `steps` steps of size `dt`, which may be negative, under the source that was set.
    pub fn advance(&mut self, dt: f64, steps: usize) -> Result<()> {
        self.advance_scaled(dt, steps, |_| Ok(1.0))
    }

    /// As [`advance`](Self::advance), with the source times `amplitude(t)`. The cost of a step does
    /// not depend on the number of unknowns.
    pub fn advance_scaled(
        &mut self,
        dt: f64,
        steps: usize,
        mut amplitude: impl FnMut(f64) -> Result<f64>,
    ) -> Result<()> {
        self.run_scaled(Schedule::Fixed { dt, steps }, &mut amplitude).map(drop)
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
        self.run_scaled(Schedule::Controlled { duration, tolerance }, &mut amplitude)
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
        amplitude: &mut dyn FnMut(f64) -> Result<f64>,
    ) -> Result<usize> {
        let mut latest = 0.0;
        let steps = schedule.run(
            self.modes.context(),
            &mut self.stepper,
            &mut self.forces,
            &mut |time, force| {
                latest = amplitude(time)?;
                ensure!(
                    latest.is_finite(),
                    InvalidInput,
                    "the amplitude is {latest} at time {time}"
                );
                vector::set_scaled(force, latest, &self.source[0]);
                Ok(())
            },
        )?;
        self.stepper.commit(schedule.span());
        self.acting = (0, latest);
        Ok(steps)
    }

    fn run_with(
        &mut self,
        schedule: Schedule,
        form: Source,
        source: &mut dyn FnMut(f64, &mut [f64]) -> Result<()>,
    ) -> Result<usize> {
        let mut largest = self.moving_source;
        let steps = schedule.run(
            self.modes.context(),
            &mut self.stepper,
            &mut self.forces,
            &mut |time, force| {
                let name = format_args!("the source at time {time}");
                let [norm, rest] =
                    self.projector.project_with(name, form, |to| source(time, to), force)?;
                largest = [largest[0].max(norm), largest[1].max(rest)];
                Ok(())
            },
        )?;
        if let Some(correction) = &mut self.correction {
            correction.respond(&self.modes, 1, &self.projector.load)?;
        }
        self.stepper.commit(schedule.span());
        (self.moving_source, self.acting) = (largest, (1, 1.0));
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

    pub(super) fn read(&self, field: &mut [f64], part: fn(&ModalState) -> f64) -> Result<()> {
        check_length("field", field.len(), self.size())?;
        field.fill(0.0);
        self.modes.synthesise(|mode| part(&self.stepper.state[mode]), field);
        Ok(())
    }

    /// Writes u, with its static correction.
    pub(super) fn read_solution(&self, field: &mut [f64]) -> Result<()> {
        self.read(field, |state| state.y)?;
        if let Some(correction) = &self.correction {
            vector::add_scaled(
                field,
                self.acting.1 / self.stiffness_weight,
                &correction.responses[self.acting.0],
            );
        }
        Ok(())
    }

    /// The largest share of the initial data or the source that the modes did not capture. For a
    /// source that changes its shape, it is the largest remainder relative to the largest source.
    pub fn projection_error(&self) -> f64 {
        self.missed.into_iter().fold(share(self.moving_source[1], self.moving_source[0]), f64::max)
    }
}
