//! Where the last wanted eigenvalue lies, from a few counts by inertia.

use crate::Result;
use crate::eigen::density;
use crate::eigen::problem::Eigenproblem;

/// A count within these multiples of the wanted one is near enough to extrapolate from.
const NEAR: [f64; 2] = [0.85, 1.3];
/// The exponents a that are believed, for a count that grows like λᵃ: from a beam's to a solid's.
const EXPONENTS: [f64; 2] = [0.25, 1.5];
const MOST_COUNTS: usize = 8;

/// There is none if the count jumps past the wanted one, as at an eigenvalue of high multiplicity.
pub(super) fn estimate(problem: &Eigenproblem, count: usize) -> Result<Option<f64>> {
    let (pencil, wanted) = (&problem.analysis.pencil, count as f64);
    let in_a_plane = problem.spectrum.typical * wanted / pencil.size() as f64;
    let mut value = density::value_above(pencil, wanted)?.unwrap_or(in_a_plane);
    let mut bracket = [0.0, f64::INFINITY];
    let mut last: Option<[f64; 2]> = None;
    for _ in 0..MOST_COUNTS {
        let below = problem.count_below(value)?.max(1) as f64;
        let slope = |[old, count]: [f64; 2]| libm::log(below / count) / libm::log(value / old);
        let exponent = last.map_or(1.0, slope).clamp(EXPONENTS[0], EXPONENTS[1]);
        let next = value * libm::pow(wanted / below, 1.0 / exponent);
        if (NEAR[0]..=NEAR[1]).contains(&(below / wanted)) {
            return Ok(Some(next));
        }
        bracket[usize::from(below > wanted)] = value;
        last = Some([value, below]);
        let [low, high] = bracket;
        value = if low < next && next < high { next } else { libm::sqrt(low) * libm::sqrt(high) };
        if !value.is_normal() {
            break;
        }
    }
    Ok(None)
}
