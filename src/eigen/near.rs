//! The pairs nearest to a shift.

use super::ModesOptions;
use super::accuracy::Accuracy;
use super::found::{Found, Pair};
use super::operator::Operator;
use super::orthonormal::Orthonormaliser;
use super::simultaneous::{Problem, dominant};
use crate::Result;
use crate::dense::lanes::WIDTH;
use crate::factor::Analysis;

/// The pairs, and whether the inertia confirms that none is nearer.
pub(super) fn nearest(
    analysis: &Analysis,
    shift: f64,
    count: usize,
    options: &ModesOptions,
) -> Result<(Found, bool)> {
    let (accuracy, mut operator) =
        (Accuracy::new(&analysis.pencil, options.tolerance)?, Operator::new(analysis));
    operator.shift_near(shift)?;
    let (mut found, mut spread) = iterate(&mut operator, &accuracy, count, options)?;
    if found.pairs.len() < count && !found.pairs.is_empty() {
        // A shift on top of an eigenvalue drowns all others in its rounding errors. One that keeps
        // a distance finds a few more pairs, among which are the nearest.
        spread = spread.max(1e-4 * (shift.abs() + 1e-6 * analysis.pencil.typical_eigenvalue()?));
        operator.shift_near(shift - spread)?;
        found = iterate(&mut operator, &accuracy, (count + WIDTH).min(analysis.size()), options)?.0;
    }
    let distance = |pair: &Pair| (pair.quality.value - shift).abs();
    found
        .pairs
        .sort_unstable_by(|a, b| distance(a).total_cmp(&distance(b)).then(a.slot.cmp(&b.slot)));
    found.pairs.truncate(count);
    let Some(&farthest) = found.pairs.last() else { return Ok((found, false)) };
    found.keep_lowest(count)?;

    // Any member of a cluster at the far edge will do, so only the inside is counted.
    let margin = found.pairs.iter().map(|pair| pair.quality.margin).fold(0.0, f64::max);
    let mut radius = distance(&farthest) - 2.0 * margin;
    while radius > 0.0 && found.pairs.iter().any(|pair| (distance(pair) - radius).abs() < margin) {
        radius -= margin;
    }
    let mut confirmed = found.pairs.len() == count;
    if radius > 0.0 {
        let inside = found.count_below(shift + radius) - found.count_below(shift - radius);
        confirmed &= analysis.inertia(shift + radius)?.negative
            == analysis.inertia(shift - radius)?.negative + inside;
    }
    found.floor = found.pairs[0].quality.value - 2.0 * margin;
    found.below = analysis.inertia(found.floor)?.negative;
    Ok((found, confirmed))
}

/// The good pairs around the operator's shift, and a hundredth of the distance that they span.
fn iterate(
    operator: &mut Operator,
    accuracy: &Accuracy,
    count: usize,
    options: &ModesOptions,
) -> Result<(Found, f64)> {
    let (metric, shift) = (&operator.analysis.pencil.mass, operator.shift);
    let problem = Problem {
        metric,
        apply: &mut |x| operator.apply_in_place(x),
        goal: &|theta| accuracy.goal(theta, shift),
    };
    let mut found = Found::new(metric.arena());
    let (blocks, converged) = dominant(problem, count, options.max_restarts)?;
    found.blocks = blocks;
    let (mut tools, mut spread) = (Orthonormaliser::new(metric, metric.arena())?, 0.0_f64);
    for index in 0..found.blocks.len() {
        let (earlier, later) = found.blocks.split_at_mut(index);
        tools.run(&mut later[0], [earlier, &[]], 0.0)?;
        let qualities = (index * WIDTH..converged).zip(accuracy.measure(
            &mut later[0],
            shift,
            operator.scratch(),
        ));
        spread = qualities
            .clone()
            .fold(spread, |most, (_, quality)| most.max(0.01 * (quality.value - shift).abs()));
        let good = qualities.filter(|(_, quality)| quality.residual <= accuracy.tolerance);
        found.pairs.extend(good.map(|(slot, quality)| Pair { quality, slot }))?;
    }
    Ok((found, spread))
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
