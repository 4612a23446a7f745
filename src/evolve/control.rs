//! The choice of time steps.

use super::completion::Trial;
use super::history::Segment;
use super::stepper::Stepper;
use crate::arena::Buffer;
use crate::dense::{norm, vector};
use crate::{Context, Result, Stage};

/// Why the source is evaluated.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    Stepping,
    /// To see how far it is from its chord. That leaves no trace in the solution.
    Probing,
}

/// Writes the force on each mode at a time, and after those what a completion needs.
pub(super) type ForceAt<'a> = &'a mut dyn FnMut(f64, Purpose, &mut [f64]) -> Result<()>;

/// The steps of one call, as the modes and a completion take them.
pub(super) struct Integrator<'a> {
    stepper: &'a mut Stepper,
    force_at: ForceAt<'a>,
    completion: Option<Trial<'a>>,
    /// The points in each step at which a completion looks at the source.
    probes: u32,
    /// The entries of a force.
    len: usize,
    /// The force at a probe, and the mean defect. Both are empty without a completion.
    scratch: [Buffer<f64>; 2],
}

impl<'a> Integrator<'a> {
    pub(super) fn new(
        context: &Context,
        stepper: &'a mut Stepper,
        force_at: ForceAt<'a>,
        completion: Option<Trial<'a>>,
        probes: u32,
        len: usize,
    ) -> Result<Self> {
        let vector = || Buffer::zeros(context.arena(), if completion.is_some() { len } else { 0 });
        let scratch = [vector()?, vector()?];
        Ok(Self { stepper, force_at, completion, probes, len, scratch })
    }

    /// `elapsed` counts from the start of the call.
    fn sample(&mut self, elapsed: f64, force: &mut [f64]) -> Result<()> {
        (self.force_at)(self.stepper.clock.after(elapsed).time, Purpose::Stepping, force)
    }

    fn step(&mut self, elapsed: f64, dt: f64, start: &[f64], end: &[f64]) -> Result<()> {
        if let Some(completion) = &mut self.completion {
            let [probe, defect] = &mut self.scratch;
            let positions =
                (0..self.probes).map(|at| (f64::from(at) + GOLDEN) / f64::from(self.probes));
            // This weight gives the mean of a parabola exactly.
            let weight = 1.0 / (6.0 * positions.clone().map(|x| x * (1.0 - x)).sum::<f64>());
            defect.fill(0.0);
            for x in positions {
                let time = self.stepper.clock.after(elapsed + x * dt).time;
                (self.force_at)(time, Purpose::Probing, probe)?;
                for ((probe, start), end) in probe.iter_mut().zip(start).zip(end) {
                    *probe = (*probe - start) - x * (end - start);
                }
                vector::add_scaled(defect, weight, probe);
            }
            completion.record(self.stepper, Segment { dt, start, end, defect })?;
        }
        self.stepper.step(dt, start, end)
    }

    /// How many entries of a force act on the solution.
    fn acting(&self) -> usize {
        match &self.completion {
            Some(completion) if !completion.is_estimate_only() => self.len,
            _ => self.stepper.state.len(),
        }
    }

    pub(super) fn commit(self, span: f64) {
        if let Some(completion) = self.completion {
            completion.commit(self.stepper);
        }
        self.stepper.commit(span);
    }
}

#[derive(Clone, Copy)]
pub(super) enum Schedule {
    Fixed { dt: f64, steps: usize },
    Controlled { duration: f64, tolerance: f64 },
}

/// The source is sampled at least this often, so a shorter pulse may be overlooked.
const MIN_STEPS: usize = 128;
/// Where a step is probed. No period of the source is likely to fit both parts.
const GOLDEN: f64 = 0.381_966_011_250_105;

impl Schedule {
    pub(super) fn span(self) -> f64 {
        match self {
            Self::Fixed { dt, steps } => dt * steps as f64,
            Self::Controlled { duration, .. } => duration,
        }
    }

    /// Advances the trial state, and returns the steps taken. The last sample for stepping is that
    /// at the end.
    pub(super) fn run(
        self,
        context: &Context,
        integrator: &mut Integrator,
        forces: &mut [Buffer<f64>; 3],
    ) -> Result<usize> {
        let (name, size) = match self {
            Self::Fixed { dt, .. } => ("the step size dt", dt),
            Self::Controlled { duration, .. } => ("the duration", duration),
        };
        ensure!(
            size != 0.0 && (size + self.span()).is_finite(),
            InvalidInput,
            "{name} must be finite and not zero, but is {size:?}"
        );
        integrator.stepper.begin();
        let mut forces = forces.each_mut().map(|force| &mut force[..integrator.len]);
        let [start, end, _] = &mut forces;
        integrator.sample(0.0, start)?;
        let steps = match self {
            Self::Fixed { dt, steps } => {
                let mut meter = context.meter(Stage::Stepping, steps as f64);
                for done in 1..=steps {
                    integrator.sample(dt * done as f64, end)?;
                    integrator.step(dt * (done - 1) as f64, dt, start, end)?;
                    core::mem::swap(start, end);
                    meter.advance(1.0)?;
                }
                steps
            }
            Self::Controlled { duration, tolerance } => {
                controlled(context, integrator, forces, duration, tolerance)?
            }
        };
        if let Some(completion) = &mut integrator.completion {
            completion.catch_up(integrator.stepper)?;
        }
        Ok(steps)
    }
}

/// Steps are exact for a source that is linear between the samples, so the only error is that of
/// this interpolation. It is held below `tolerance` times the largest force.
fn controlled(
    context: &Context,
    integrator: &mut Integrator,
    [mut start, mut end, inner]: [&mut [f64]; 3],
    duration: f64,
    tolerance: f64,
) -> Result<usize> {
    ensure!(
        (1e-12..1.0).contains(&tolerance),
        InvalidInput,
        "the tolerance must be from 1e-12 to below 1, but is {tolerance}"
    );
    let acting = integrator.acting();
    let length = |force: &[f64]| norm(&force[..acting]);
    let longest = 1.0 / MIN_STEPS as f64;
    let mut largest = length(start);
    for sample in 0..16 {
        integrator.sample((f64::from(sample) + GOLDEN) / 16.0 * duration, inner)?;
        largest = largest.max(length(inner));
    }
    // Times are shares of the duration.
    let (mut meter, mut done, mut size, mut steps) =
        (context.meter(Stage::Stepping, 1e3), 0.0, longest, 0);
    while done < 1.0 {
        let next = if done + 1.01 * size >= 1.0 { 1.0 } else { done + size };
        size = next - done;
        integrator.sample((done + GOLDEN * size) * duration, inner)?;
        integrator.sample(next * duration, end)?;
        largest = largest.max(length(inner)).max(length(end));
        let gaps = start[..acting]
            .iter()
            .zip(end.iter())
            .zip(inner.iter())
            .map(|((a, b), f)| f - a - GOLDEN * (b - a));
        let defect = super::projector::share(gaps.fold(0.0, libm::hypot), largest) / tolerance;
        // No step resolves a jump, but a short enough one adds nothing to the impulse.
        if defect <= 1.0 || size * defect <= 1e-3 || size < 1e-14 {
            integrator.step(done * duration, GOLDEN * size * duration, start, inner)?;
            let middle = (done + GOLDEN * size) * duration;
            integrator.step(middle, (1.0 - GOLDEN) * size * duration, inner, end)?;
            core::mem::swap(&mut start, &mut end);
            meter.advance(1e3 * size)?;
            (done, steps) = (next, steps + 2);
        }
        size = (size * (0.8 / libm::sqrt(defect)).clamp(0.2, 2.0)).clamp(2e-15, longest);
    }
    Ok(steps)
}
