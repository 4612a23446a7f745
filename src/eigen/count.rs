//! Checks by Sylvester's law of inertia.

use super::locked::LockedPairs;
use super::shift_invert::ShiftInvert;
use crate::Result;
use crate::factor::Analysis;
use crate::sparse::Origin;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Count {
    Confirmed,
    /// This many eigenvalues below the last pair were not found.
    Missing(usize),
    /// The inertia sees fewer eigenvalues than were found, so rounding has spoilt one of the two.
    Contradicted,
}

/// Checks that no pair is missing among those found. `next` is an estimate of the following value.
pub(super) fn confirm(operator: &ShiftInvert, locked: &LockedPairs, next: f64) -> Result<Count> {
    let pairs = &locked.pairs;
    let Some(last) = pairs.last() else { return Ok(Count::Contradicted) };
    let high = last.quality.high();
    if next > high && operator.count_below(high)? == locked.below + pairs.len() {
        return Ok(Count::Confirmed);
    }
    // The last pair may be one of a cluster, of which any members will do. Then it is enough that
    // nothing is missing below the cluster, however large that is.
    let first = locked.cluster_start(pairs.len() - 1);
    Ok(match operator.count_below(pairs[first].quality.low())?.checked_sub(locked.below + first) {
        Some(0) => Count::Confirmed,
        Some(missing) => Count::Missing(missing),
        None => Count::Contradicted,
    })
}

/// Checks that K is positive definite where M vanishes, or else the inertia would not count
/// eigenvalues. A mass matrix that is definite by construction needs no check.
pub(super) fn check_countable(analysis: &Analysis) -> Result<()> {
    if analysis.pencil.mass.origin() == Origin::Gram {
        Ok(())
    } else {
        ShiftInvert::new(&analysis.pencil, &mut analysis.solver()).shift_below_all()
    }
}

/// An eigenvalue this close to a given number, relative to it, counts as equal.
pub(super) const SAME: f64 = 1e-10;

/// The eigenvalues below `value`, or with `inclusive` also those equal to it.
pub(super) fn count_up_to(analysis: &Analysis, value: f64, inclusive: bool) -> Result<usize> {
    let shift = value + SAME * if inclusive { value.abs() } else { -value.abs() };
    let inertia = analysis.factor(shift, &<_>::default())?.inertia();
    Ok(inertia.negative + if inclusive { inertia.zero } else { 0 })
}
