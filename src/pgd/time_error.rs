//! The error of the time steps at the last time, by Richardson's comparison with a second run.

use super::stepping::{Run, Stepper};
use super::{Options, Separated};
use crate::Result;
use crate::arena::Buffer;

/// With fewer steps, merging them leaves too few to compare with, so they are halved instead.
const FEWEST_TO_MERGE: usize = 8;
/// The accuracy at which the second run is tried first. Most errors of the steps are larger.
const ROUGH: f64 = 1e-2;
/// A distance between two runs counts if it is so many times their own errors.
pub(super) const CLEAR: f64 = 3.0;

/// The times of the second run, and the share of the distance to it that is the first run's error.
fn second_run(stepper: &Stepper) -> Result<(Buffer<f64>, f64)> {
    let steps = stepper.heat.steps();
    let theta = stepper.heat.theta;
    let gain = if theta == 0.5 { 4.0 } else { 2.0 };
    let arena = stepper.space.arena();
    // A stiff mode changes its sign in each step unless θ = 1. If one run has an odd number of steps
    // and the other an even one, the comparison shows a mode that both fail to damp.
    let odd = |changes: usize| changes - usize::from(theta < 1.0 && changes.is_multiple_of(2));
    // Longer steps could be unstable for θ < ½.
    if steps >= FEWEST_TO_MERGE && theta >= 0.5 {
        let merges = odd(steps / 2);
        let early = 2 * merges.div_ceil(2);
        let late = steps - 2 * (merges / 2);
        let levels = (0..early).step_by(2).chain(early..late).chain((late..=steps).step_by(2));
        return Ok((Buffer::collect(arena, levels.map(|node| node as f64))?, 1.0 / (gain - 1.0)));
    }
    let whole_step = (odd(steps) < steps).then_some(steps - 1);
    let halves = (0..=2 * steps).filter(|&half| Some(half) != whole_step);
    Ok((Buffer::collect(arena, halves.map(|half| 0.5 * half as f64))?, gain / (gain - 1.0)))
}

/// The L² distance, relative to `to`.
pub(super) fn distance(from: &Separated, to: &Separated) -> Result<f64> {
    let missed = from.add(-1.0, to)?.norm()?;
    let size = to.norm()?;
    Ok(if size.is_zero() { f64::from(!missed.is_zero()) } else { (missed / size).to_f64() }
        .min(f64::MAX))
}

/// Estimates the relative L² error that the steps leave in `first`, and gives a notice if that is
/// above the tolerance. An error below that of the separation cannot be told from it.
pub(super) fn estimate(stepper: &Stepper, first: &Run, options: &Options) -> Result<f64> {
    let (levels, share) = second_run(stepper)?;
    let own_error = first.solution.error_estimate;
    let finest = options.tolerance.max(own_error).min(0.5);
    let mut tolerance = finest.max(ROUGH);
    loop {
        let second = stepper.solve(&levels, &Options { tolerance, ..*options })?.solution;
        let distance = distance(&second.field, &first.solution.field)?;
        let is_clear = distance >= CLEAR * second.error_estimate;
        if is_clear || tolerance <= finest || !second.converged() {
            let error = share * distance;
            let is_noise = second.converged() && distance <= own_error + second.error_estimate;
            if error > options.tolerance && !is_noise {
                let advice =
                    if stepper.heat.theta == 1.0 { ", or theta = 0.5 for smooth data" } else { "" };
                stepper.space.context().notify(format_args!(
                    "the time steps leave a relative error at the last time, estimated at {error:.1e}, \
                     which the error estimate does not include; take shorter steps{advice}"
                ));
            }
            return Ok(error.min(f64::MAX));
        }
        tolerance = finest.max(0.5 * distance.min(tolerance) / CLEAR);
    }
}
