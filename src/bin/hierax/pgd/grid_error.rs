//! The key `grid_error`: what the solution shows of it, and what only the data can.

use super::domain::Domain;
use crate::report::{Report, notify};
use hierax::Result;
use hierax::pgd::{Scaled, Separated};

/// From this error on, the grid holds so little that integrals can be off by orders of magnitude.
pub(super) const UNRESOLVED: f64 = 0.7;
pub(super) const NOTICE: &str = "the grid misses most of the solution, so all values may be far off; take more cells, or --grading";
/// The eigenvalue of a wave that is one cell long, times the square of that length.
const WITHIN_A_CELL: f64 = 4.0 * std::f64::consts::PI * std::f64::consts::PI;

/// The relative error from a part of the source that the grid has `missed`, given by its squared
/// norm. That part varies within cells, and leaves no trace in the `field`.
pub(super) fn of_source(
    domain: &Domain,
    missed: Scaled,
    field: &Separated,
    energy: Scaled,
    coefficient: f64,
) -> Result<f64> {
    if missed == 0.0.into() {
        return Ok(0.0);
    }
    let longest = domain.nodes.windows(2).map(|ends| ends[1] - ends[0]).fold(0.0, f64::max);
    let mut eigenvalue = Scaled::from(coefficient) * WITHIN_A_CELL / longest / longest;
    let mut held = Scaled::from(0.0);
    if field.term_count() > 0 {
        let squared_norm = field.dot(field)?;
        // Boundary data adds energy that (f, u) does not show, but no solution has less than this.
        let extent = domain.nodes[domain.nodes.len() - 1] - domain.nodes[0];
        let least = squared_norm * coefficient / extent / extent;
        held = if energy > least { energy } else { least };
        eigenvalue = eigenvalue + held / squared_norm;
    }
    let lost = missed / eigenvalue;
    Ok((lost / (lost + held)).to_f64().sqrt())
}

pub(super) fn add(report: &mut Report, field: &Separated, of_data: f64) -> Result<()> {
    let Some(error) = field.grid_error()?.map(|own| own.max(of_data)) else { return Ok(()) };
    report.add("grid_error", error);
    if error > UNRESOLVED {
        notify(NOTICE);
    }
    Ok(())
}
