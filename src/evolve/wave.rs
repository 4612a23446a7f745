//! The wave equation by Gautschi's method.

use super::oscillator::{State, Step};
use super::projector::{Projector, Source, share};
use crate::arena::Buffer;
use crate::eigen::Modes;
use crate::error::check_length;
use crate::{Result, Stage};

/// A solution of `u_tt − c²Δu = f` within a set of [`Modes`]. It starts at rest at time zero.
///
/// Each mode is advanced by its own cosine and sine, so no step size and no wave speed is unstable.
/// A source that is constant or linear in time is integrated exactly, and any other to second
/// order. Stepping allocates nothing. A call that fails changes nothing.
///
/// ```
/// use hierax::fem::{Boundary, Mesh, Space};
/// use hierax::{Context, eigen::Modes, evolve::Wave};
/// use std::f64::consts::PI;
///
/// let space = Space::new(&Mesh::square(&Context::new()?, 40)?, Boundary::Dirichlet)?;
/// let modes = Modes::lowest(&space.stiffness()?, Some(&space.mass()?), 10, &Default::default())?;
/// let mut u = vec![0.0; space.size()];
/// space.project(|[x, y, _]| Ok((PI * x).sin() * (PI * y).sin()), &mut u)?;
///
/// let mut wave = Wave::new(&modes, 1.0)?;
/// wave.set_displacement(&u)?;
/// wave.advance(0.5_f64.sqrt(), 1)?; // half a period
/// wave.displacement(&mut u)?;
/// assert!((space.evaluate(&u, &[0.5, 0.5])? + 1.0).abs() < 1e-2);
/// # Ok::<(), hierax::Error>(())
/// ```
pub struct Wave {
    modes: Modes,
    speed: f64,
    clock: Clock,
    state: Buffer<State>,
    /// The state while a call is under way.
    trial: Buffer<State>,
    steps: Buffer<Step>,
    step_size: f64,
    /// The coefficients of the source that was set.
    source: Buffer<f64>,
    /// The force on each mode at the start and the end of a step.
    forces: [Buffer<f64>; 2],
    budget: Budget,
    /// The share outside the modes of the displacement, the velocity and the source.
    missed: [f64; 3],
    /// The largest norm of a source that changes its shape, and of its part outside the modes.
    moving_source: [f64; 2],
    projector: Projector,
}

/// The time as an unevaluated sum, so that many short calls add up exactly.
#[derive(Clone, Copy, Default)]
struct Clock {
    time: f64,
    remainder: f64,
}

impl Clock {
    fn after(self, dt: f64, steps: usize) -> Self {
        let span = dt * steps as f64 + self.remainder;
        let time = self.time + span;
        Self { time, remainder: span - (time - self.time) }
    }
}

/// Energy against the work that the source has done.
#[derive(Clone, Copy, Default)]
struct Budget {
    expected: f64,
    largest_energy: f64,
    largest_gap: f64,
}

/// Writes the force on each mode at a time, given the source that was set.
type ForceAt<'a> = dyn FnMut(f64, &[f64], &mut Projector, &mut [f64]) -> Result<()> + 'a;

impl Wave {
    /// A wave of the given speed `c`.
    pub fn new(modes: &Modes, speed: f64) -> Result<Self> {
        let fastest = modes.values().iter().fold(1.0, |most, value| value.abs().max(most));
        ensure!(
            speed > 0.0 && (speed * speed * fastest).is_finite(),
            InvalidInput,
            "the wave speed must be positive and finite, but is {speed:?}"
        );
        let (arena, count) = (modes.context().arena(), modes.count());
        let vector = |len| Buffer::zeros(arena, len);
        Ok(Self {
            modes: modes.clone(),
            speed,
            clock: Clock::default(),
            state: Buffer::zeros(arena, count)?,
            trial: Buffer::zeros(arena, count)?,
            steps: Buffer::zeros(arena, count)?,
            step_size: 0.0,
            source: vector(count)?,
            forces: [vector(count)?, vector(count)?],
            budget: Budget::default(),
            missed: [0.0; 3],
            moving_source: [0.0; 2],
            projector: Projector::new(modes)?,
        })
    }

    /// Sets `u` now. Returns the share of its L² norm that the modes do not capture.
    pub fn set_displacement(&mut self, field: &[f64]) -> Result<f64> {
        self.set_state(0, "the displacement", field, |state, value| state.y = value)
    }

    /// Sets `u_t` now. Returns the share of its L² norm that the modes do not capture.
    pub fn set_velocity(&mut self, field: &[f64]) -> Result<f64> {
        self.set_state(1, "the velocity", field, |state, value| state.v = value)
    }

    fn set_state(
        &mut self,
        part: usize,
        name: &str,
        field: &[f64],
        set: fn(&mut State, f64),
    ) -> Result<f64> {
        self.missed[part] =
            self.projector.project(name, Source::Field, field, &mut self.forces[0])?;
        self.state
            .iter_mut()
            .zip(self.forces[0].iter())
            .for_each(|(state, &value)| set(state, value));
        let (energy, size) = energy(&self.modes, self.speed, &self.state);
        self.budget = Budget { expected: energy, largest_energy: size, largest_gap: 0.0 };
        Ok(self.missed[part])
    }

    /// Sets the source's shape in space. Returns the share of a field's L² norm that the modes do
    /// not capture, and zero for a load.
    pub fn set_source(&mut self, form: Source, source: &[f64]) -> Result<f64> {
        self.missed[2] = self.projector.project("the source", form, source, &mut self.source)?;
        Ok(self.missed[2])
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
        self.run(dt, steps, &mut |time, source, _, force| {
            let amplitude = amplitude(time)?;
            ensure!(
                amplitude.is_finite(),
                InvalidInput,
                "the amplitude is {amplitude} at time {time}"
            );
            force.iter_mut().zip(source).for_each(|(force, source)| *force = amplitude * source);
            Ok(())
        })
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
        let [mut largest_norm, mut largest_rest] = self.moving_source;
        self.run(dt, steps, &mut |time, _, projector, force| {
            let name = format_args!("the source at time {time}");
            let [norm, rest] = projector.project_with(name, form, |to| source(time, to), force)?;
            (largest_norm, largest_rest) = (largest_norm.max(norm), largest_rest.max(rest));
            Ok(())
        })?;
        self.moving_source = [largest_norm, largest_rest];
        Ok(())
    }

    fn run(&mut self, dt: f64, steps: usize, force_at: &mut ForceAt) -> Result<()> {
        let end = self.clock.after(dt, steps);
        ensure!(
            dt != 0.0 && dt.is_finite() && end.time.is_finite(),
            InvalidInput,
            "the step size dt must be finite and not zero, but is {dt:?}"
        );
        if dt != self.step_size {
            for (step, value) in self.steps.iter_mut().zip(self.modes.values()) {
                *step = Step::new(self.speed * self.speed * value, dt);
            }
            self.step_size = dt;
        }
        self.trial.copy_from_slice(&self.state);
        let (mut budget, [start, next]) = (self.budget, &mut self.forces);
        let mut meter = self.modes.context().meter(Stage::Stepping, steps as f64);
        force_at(self.clock.time, &self.source, &mut self.projector, start)?;
        for done in 1..=steps {
            force_at(self.clock.after(dt, done).time, &self.source, &mut self.projector, next)?;
            let modes =
                self.steps.iter().zip(self.trial.iter_mut()).zip(start.iter().zip(next.iter()));
            budget.expected +=
                modes.map(|((step, state), (&f0, &f1))| step.advance(state, f0, f1)).sum::<f64>();
            let (energy, size) = energy(&self.modes, self.speed, &self.trial);
            ensure!(size.is_finite(), InvalidInput, "the solution overflows in step {done}");
            budget.largest_energy = budget.largest_energy.max(size);
            budget.largest_gap = budget.largest_gap.max((energy - budget.expected).abs());
            core::mem::swap(start, next);
            meter.advance(1.0)?;
        }
        core::mem::swap(&mut self.state, &mut self.trial);
        (self.clock, self.budget) = (end, budget);
        Ok(())
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.modes.size()
    }

    /// The present time.
    pub fn time(&self) -> f64 {
        self.clock.time
    }

    /// Writes the field `u`.
    pub fn displacement(&self, field: &mut [f64]) -> Result<()> {
        self.read(field, |state| state.y)
    }

    /// Writes the field `u_t`.
    pub fn velocity(&self, field: &mut [f64]) -> Result<()> {
        self.read(field, |state| state.v)
    }

    fn read(&self, field: &mut [f64], part: fn(&State) -> f64) -> Result<()> {
        check_length("field", field.len(), self.modes.size())?;
        field.fill(0.0);
        self.modes.synthesise(|mode| part(&self.state[mode]), field);
        Ok(())
    }

    /// The energy `½‖u_t‖² + ½c²‖∇u‖²`.
    pub fn energy(&self) -> f64 {
        energy(&self.modes, self.speed, &self.state).0
    }

    /// The largest change of energy that the work of the source does not explain, relative to the
    /// largest energy, over all steps since the state was set.
    pub fn energy_drift(&self) -> f64 {
        share(self.budget.largest_gap, self.budget.largest_energy)
    }

    /// The largest share of displacement, velocity or source that the modes did not capture. For a
    /// source that changes its shape, it is the largest remainder relative to the largest source.
    pub fn projection_error(&self) -> f64 {
        let moving = share(self.moving_source[1], self.moving_source[0]);
        self.missed.into_iter().fold(moving, f64::max)
    }
}

/// The energy, and the sum of the magnitudes of its terms. They differ for unstable modes.
fn energy(modes: &Modes, speed: f64, state: &[State]) -> (f64, f64) {
    modes.values().iter().zip(state).fold((0.0, 0.0), |(sum, size), (value, State { y, v })| {
        let (kinetic, potential) = (0.5 * v * v, 0.5 * speed * speed * value * y * y);
        (sum + (kinetic + potential), size + (kinetic + potential.abs()))
    })
}
