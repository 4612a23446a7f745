//! The pairs nearest to a shift.

use super::deflated::Deflated;
use super::locked::{LockedPairs, Pair};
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
    let spread = iterate(space, count, max_steps)?;
    if (1..count).contains(&space.locked.pairs.len()) {
        // A shift on top of an eigenvalue drowns all others in its rounding errors. One that keeps
        // a distance finds a few more pairs, among which are the nearest.
        let least = 1e-4 * (shift.abs() + 1e-6 * pencil.typical_eigenvalue()?);
        space.operator.shift_near(shift - spread.max(least))?;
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
    let margin = locked.pairs.iter().map(|pair| pair.quality.margin).fold(0.0, f64::max);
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
    locked.floor = locked.pairs[0].quality.value - 2.0 * margin;
    locked.below = operator.count_below(locked.floor)?;
    Ok(confirmed)
}

/// Locks only the good pairs around the shift. Returns a hundredth of the distance that they span.
fn iterate(space: &mut Deflated, count: usize, max_steps: usize) -> Result<f64> {
    let Deflated { operator, accuracy, locked, .. } = space;
    let (metric, shift) = (&operator.pencil.mass, operator.shift);
    *locked = LockedPairs::new(metric.arena());
    let problem = Problem {
        metric,
        apply: &mut |x| operator.apply(None, x),
        goal: &|theta| accuracy.goal(theta, shift),
    };
    let (blocks, converged) = dominant(problem, count, max_steps)?;
    let mut spread = 0.0_f64;
    space.locked.blocks = blocks;
    let Deflated { operator, accuracy, locked, orthonormaliser } = space;
    for index in 0..locked.blocks.len() {
        let (earlier, later) = locked.blocks.split_at_mut(index);
        orthonormaliser.run(&mut later[0], [earlier, &[]], 0.0)?;
        let qualities = accuracy.measure(&mut later[0], shift, operator.scratch());
        for (slot, quality) in (index * WIDTH..converged).zip(qualities) {
            spread = spread.max(0.01 * (quality.value - shift).abs());
            if quality.residual <= accuracy.tolerance {
                locked.pairs.push(Pair { quality, slot })?;
            }
        }
    }
    Ok(spread)
}

/// Lintner's approximation (4.49) of the eigenvalue with `k` and `l` half waves on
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
