//! The pairs nearest to a shift.

use super::deflated::Deflated;
use super::locked::{LockedPairs, Pair};
use super::locking::Verdict;
use super::search::CLEAR_OF_BLUR;
use super::simultaneous::{Problem, dominant};
use crate::Result;
use crate::dense::lanes::WIDTH;

/// Locks the pairs, and tells whether the inertia confirms that none is nearer.
pub(super) fn nearest(
    space: &mut Deflated,
    shift: f64,
    count: usize,
    max_steps: usize,
) -> Result<bool> {
    let pencil = space.operator.pencil;
    space.operator.shift_near(shift)?;
    let verdict = iterate(space, count, max_steps)?;
    if space.locked.pairs.len() < count && (verdict.reach > 0.0 || verdict.blur > 0.0) {
        // A shift on top of an eigenvalue drowns all others in its rounding errors. One that keeps
        // a distance finds a few more pairs, among which are the nearest.
        let least = 1e-4 * (shift.abs() + 1e-6 * space.operator.spectrum.typical);
        let distance = least.max(0.01 * verdict.reach).max(CLEAR_OF_BLUR * verdict.blur);
        space.operator.shift_near(shift - distance)?;
        iterate(space, (count + WIDTH).min(pencil.size()), max_steps)?;
    }
    let Deflated { operator, locked, .. } = space;
    let distance = |pair: &Pair| (pair.quality.value - shift).abs();
    locked
        .pairs
        .sort_unstable_by(|a, b| distance(a).total_cmp(&distance(b)).then(a.slot.cmp(&b.slot)));
    locked.pairs.truncate(count);
    let Some(&farthest) = locked.pairs.last() else { return Ok(false) };
    locked.keep_lowest(count)?;

    // Any member of a cluster at the far edge will do, so only the inside is counted.
    let margin = locked.pairs.iter().map(|pair| pair.quality.margin()).fold(0.0, f64::max);
    let mut radius = distance(&farthest) - 2.0 * margin;
    while radius > 0.0 && locked.pairs.iter().any(|pair| (distance(pair) - radius).abs() < margin) {
        radius -= margin;
    }
    let mut confirmed = locked.pairs.len() == count;
    if radius > 0.0 {
        let inside = locked.count_below(shift + radius) - locked.count_below(shift - radius);
        confirmed &=
            operator.count_below(shift + radius)? == operator.count_below(shift - radius)? + inside;
    }
    locked.floor = locked.pairs.iter().map(|pair| pair.quality.low()).fold(f64::INFINITY, f64::min);
    locked.below = operator.count_below(locked.floor)?;
    Ok(confirmed)
}

/// Locks only the good pairs around the shift.
fn iterate(space: &mut Deflated, count: usize, max_steps: usize) -> Result<Verdict> {
    let Deflated { operator, accuracy, locked, .. } = space;
    let (metric, shift) = (&operator.pencil.mass, operator.shift);
    *locked = LockedPairs::new(metric.arena());
    let problem = Problem {
        metric,
        rounding: operator.spectrum.mass.rounding,
        apply: &mut |x| operator.apply(None, x),
        goal: &|theta| accuracy.goal(theta, shift),
    };
    let (blocks, converged) = dominant(problem, count, max_steps)?;
    space.lock(blocks, converged, false)
}

/// An approximation of the eigenvalue with `k` and `l` half waves on
/// [`Mesh::square(n)`](crate::fem::Mesh::square), for use as a shift.
pub fn square_shift(n: usize, k: usize, l: usize) -> Result<f64> {
    ensure!(
        (1..=n).contains(&k) && (1..=n).contains(&l),
        InvalidInput,
        "k and l must be from 1 to {n}, but are {k} and {l}"
    );
    let side = n as f64 + 1.0;
    // 1 − cos α = 2·sin²(α/2) does not cancel.
    let [a, b] = [k, l]
        .map(|k| libm::sin(core::f64::consts::FRAC_PI_2 * k as f64 / side))
        .map(|sin| 2.0 * sin * sin);
    Ok(12.0 * side * side * (a + b) / (6.0 - 2.0 * (a + b) + a * b))
}
