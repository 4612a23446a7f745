//! Checks by Sylvester's law of inertia.

use super::accuracy::ROUNDING;
use super::locked::LockedPairs;
use super::problem::Eigenproblem;
use super::scales::Scales;
use super::shift_invert::ShiftInvert;
use crate::Result;

/// An eigenvalue this close to a given number, relative to it, counts as equal.
const SAME: f64 = 1e-10;
/// One this close to zero, relative to the typical one, counts as zero.
const ZERO: f64 = 256.0 * f64::EPSILON;
/// If the inertia contradicts the pairs, its rounding is taken to be this much larger, once.
const WIDER: f64 = 16.0;
/// A cheap count lies this far into the gap after the last pair, whose other end is an upper estimate.
const INTO_GAP: f64 = 0.3;
/// Relative to the typical eigenvalue, a gap below this is too narrow for single precision.
const SINGLE_ROUNDING: f64 = 3e-9;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Count {
    Confirmed,
    /// This many eigenvalues below the last pair were not found.
    Missing(usize),
    /// The inertia sees fewer eigenvalues than were found, so rounding has spoilt one of the two.
    Contradicted,
}

/// Checks that no pair is missing among those found, and then tightens their bounds. `next` is
/// an estimate of the following value.
pub(super) fn confirm(
    operator: &ShiftInvert,
    locked: &mut LockedPairs,
    next: f64,
) -> Result<Count> {
    if let Some(ceiling) = confirm_in_gap(operator, locked, next)? {
        locked.sharpen_bounds(ceiling);
        return Ok(Count::Confirmed);
    }
    let mut outcome = compare(operator, locked, next)?;
    if outcome == Count::Contradicted {
        locked.pairs.iter_mut().for_each(|pair| pair.quality.rounding *= WIDER);
        outcome = compare(operator, locked, next)?;
    }
    if outcome == Count::Confirmed {
        locked.sharpen_bounds(f64::NEG_INFINITY);
    }
    Ok(outcome)
}

/// Tries a cheap factor, which needs room between its shift and the eigenvalues. Returns that
/// shift if no other eigenvalue lies below it.
fn confirm_in_gap(operator: &ShiftInvert, locked: &LockedPairs, next: f64) -> Result<Option<f64>> {
    let high = locked.highest();
    let room = INTO_GAP * (next - high);
    let clearance = room / (operator.spectrum.typical + high.abs());
    if !(clearance.is_finite() && clearance > SINGLE_ROUNDING) {
        return Ok(None);
    }
    let expected = operator.spectrum.constraints + locked.below + locked.pairs.len();
    let count = operator.solver.count_cheaply(high + room, clearance)?;
    Ok((count == Some(expected)).then_some(high + room))
}

fn compare(operator: &ShiftInvert, locked: &mut LockedPairs, next: f64) -> Result<Count> {
    let count = locked.pairs.len();
    let high = locked.highest();
    if !high.is_finite() {
        return Ok(Count::Contradicted);
    }
    if next > high && operator.count_below(high)? == locked.below + count {
        return Ok(Count::Confirmed);
    }
    // The last pair may be one of a cluster, of which any members will do. Then it is enough that
    // nothing is missing below the cluster, however large that is, if their bounds reach down there.
    let first = locked.cluster_start(count - 1);
    let cluster = &mut locked.pairs[first..];
    let low = cluster.iter().map(|pair| pair.quality.low()).fold(f64::INFINITY, f64::min);
    match operator.count_below(low)?.checked_sub(locked.below + first) {
        Some(0) => {
            cluster.iter_mut().for_each(|pair| pair.quality.bound = pair.quality.value - low)
        }
        Some(missing) => return Ok(Count::Missing(missing)),
        None => return Ok(Count::Contradicted),
    }
    Ok(Count::Confirmed)
}

impl Eigenproblem {
    /// The lowest number that counts as equal to `value`.
    pub(super) fn just_below(&self, value: f64) -> f64 {
        value - if value == 0.0 { ZERO * self.spectrum.typical } else { SAME * value.abs() }
    }

    /// Gives a notice if rounding may move eigenvalues by a thousandth of `value`. Only couplings
    /// cancel, so a penalty on the diagonal does not count.
    pub(super) fn notify_if_blurred(&self, value: f64) {
        let Scales { stiffness, mass, .. } = &self.scales;
        let couplings = |row: usize| stiffness[row] - self.given.stiffness.diagonal(row).abs();
        let coupled = (0..mass.len())
            .filter(|&row| mass[row] > 0.0 && couplings(row) > 1e-3 * stiffness[row]);
        let blur = ROUNDING * coupled.map(|row| stiffness[row] / mass[row]).fold(0.0, f64::max);
        if value != 0.0 && blur > 1e-3 * value.abs() {
            self.analysis.context().notify(format_args!(
                "rounding may move an eigenvalue by up to {blur:.1e}, so one that near {value:e} may \
                 be miscounted; the modes around it come with their own bounds"
            ));
        }
    }

    /// The highest number that counts as equal to `value`.
    pub(super) fn just_above(&self, value: f64) -> f64 {
        -self.just_below(-value)
    }
}
