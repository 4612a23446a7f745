//! The choice of time steps.

use super::stepper::Stepper;
use crate::arena::Buffer;
use crate::dense::norm;
use crate::{Context, Result, Stage};

/// Writes the force on each mode at a time.
pub(super) type ForceAt<'a> = &'a mut dyn FnMut(f64, &mut [f64]) -> Result<()>;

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

    /// Advances the trial state, and returns the steps taken. The last force is that at the end.
    pub(super) fn run(
        self,
        context: &Context,
        stepper: &mut Stepper,
        forces: &mut [Buffer<f64>; 3],
        force_at: ForceAt,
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
        stepper.begin();
        let (clock, [start, end, _]) = (stepper.clock, &mut *forces);
        force_at(clock.time, start)?;
        match self {
            Self::Fixed { dt, steps } => {
                let mut meter = context.meter(Stage::Stepping, steps as f64);
                for done in 1..=steps {
                    force_at(clock.after(dt * done as f64).time, end)?;
                    stepper.step(dt, start, end)?;
                    core::mem::swap(start, end);
                    meter.advance(1.0)?;
                }
                Ok(steps)
            }
            Self::Controlled { duration, tolerance } => {
                controlled(context, stepper, forces, force_at, (duration, tolerance))
            }
        }
    }
}

/// Steps are exact for a source that is linear between the samples, so the only error is that of
/// this interpolation. It is held below `tolerance` times the largest force.
fn controlled(
    context: &Context,
    stepper: &mut Stepper,
    [start, end, inner]: &mut [Buffer<f64>; 3],
    force_at: ForceAt,
    (duration, tolerance): (f64, f64),
) -> Result<usize> {
    ensure!(
        (1e-12..1.0).contains(&tolerance),
        InvalidInput,
        "the tolerance must be from 1e-12 to below 1, but is {tolerance}"
    );
    let (clock, longest, mut largest) = (stepper.clock, 1.0 / MIN_STEPS as f64, norm(start));
    // Times are shares of the duration.
    let mut force_at =
        |share: f64, force: &mut [f64]| force_at(clock.after(share * duration).time, force);
    for sample in 0..16 {
        force_at((f64::from(sample) + GOLDEN) / 16.0, inner)?;
        largest = largest.max(norm(inner));
    }
    let (mut meter, mut done, mut size, mut steps) =
        (context.meter(Stage::Stepping, 1e3), 0.0, longest, 0);
    while done < 1.0 {
        let next = if done + 1.01 * size >= 1.0 { 1.0 } else { done + size };
        size = next - done;
        force_at(done + GOLDEN * size, inner)?;
        force_at(next, end)?;
        largest = largest.max(norm(inner)).max(norm(end));
        let gaps = start
            .iter()
            .zip(end.iter())
            .zip(inner.iter())
            .map(|((a, b), f)| f - a - GOLDEN * (b - a));
        let defect = super::projector::share(gaps.fold(0.0, libm::hypot), largest) / tolerance;
        // No step resolves a jump, but a short enough one adds nothing to the impulse.
        if defect <= 1.0 || size * defect <= 1e-3 || size < 1e-14 {
            stepper.step(GOLDEN * size * duration, start, inner)?;
            stepper.step((1.0 - GOLDEN) * size * duration, inner, end)?;
            core::mem::swap(start, end);
            meter.advance(1e3 * size)?;
            (done, steps) = (next, steps + 2);
        }
        size = (size * (0.8 / libm::sqrt(defect)).clamp(0.2, 2.0)).clamp(2e-15, longest);
    }
    Ok(steps)
}
