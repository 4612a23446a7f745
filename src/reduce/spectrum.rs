//! The eigenvalues of a reduced model, and how far below them those of the part may lie.
//!
//! Eliminating the modes that were left out adds `−λ²·Σ mₖmₖᵀ/(μₖ − λ)` to the reduced `K − λM`, where
//! μₖ are their eigenvalues and mₖ their couplings through the mass. As `Σ mₖmₖᵀ ≤ M`, the part's
//! eigenvalue λ and the model's θ of the same number satisfy `λ ≤ θ ≤ λ + θ²/(θ + cutoff)`.

use super::fixed_modes::ABOVE_ALL;
use super::projection::Projection;
use crate::Result;
use crate::arena::Buffer;
use crate::eigen::{Modes, ModesOptions, count_below};
use crate::error::check_length;
use crate::sparse::Sparse;

/// The rigid modes of a reduced K are rounding errors of the whole part, which the eigensolver cannot
/// know. So it gets a K that is shifted by this many such errors.
const SHIFT: f64 = 1e6;

pub(super) fn lowest(
    model: &Projection,
    cutoff: f64,
    values: &mut [f64],
    error_bounds: &mut [f64],
) -> Result<usize> {
    check_length("error_bounds", error_bounds.len(), values.len())?;
    let Projection { stiffness, mass, rounding, mass_rounding } = model;
    let levels = rounding.iter().enumerate().map(|(row, error)| error / mass.diagonal(row));
    let shift = SHIFT * levels.filter(|level| level.is_normal()).reduce(f64::min).unwrap_or(0.0);
    let shifted = Sparse::sum(1.0, stiffness, shift, mass)?;
    let below = |value: f64| count_below(&shifted, Some(mass), value);
    let finite = below(ABOVE_ALL)?;
    // Each kept constraint gives one of these, and only those above belong to the part.
    let spurious = if cutoff.is_finite() { below(shift - cutoff)? } else { 0 };
    if spurious > 0 {
        mass.context().notify(format_args!(
            "{spurious} eigenvalues of the reduced model lie below minus its cutoff, as those of kept \
             constraints do, and are not listed"
        ));
    }
    let count = finite.min(spurious + values.len());
    if count <= spurious {
        return Ok(0);
    }
    let modes = Modes::lowest(&shifted, Some(mass), count, &ModesOptions::default())?;
    if !modes.count_confirmed() {
        mass.context().notify(format_args!(
            "{} of {count} eigenvalues of the reduced model converged, and it is not confirmed that \
             none is missing among them",
            modes.count()
        ));
    }
    let mut shape = Buffer::zeros(mass.arena(), mass.size())?;
    for (at, mode) in (spurious..modes.count()).enumerate() {
        modes.copy_vector(mode, &mut shape)?;
        let roots = shape.iter().zip(rounding.iter()).map(|(x, &own)| x.abs() * libm::sqrt(own));
        let root: f64 = roots.sum();
        let value = modes.values()[mode] - shift;
        let noise = root * root + mass_rounding * value.abs() + modes.error_bounds()[mode];
        let is_rigid = value.abs() <= root * root && value.abs() <= shift;
        values[at] = if is_rigid { 0.0 } else { value };
        error_bounds[at] = truncation(value, cutoff) + noise + (value - values[at]).abs();
    }
    Ok(modes.count().saturating_sub(spurious))
}

fn truncation(value: f64, cutoff: f64) -> f64 {
    if value > -cutoff { value * (value / (value + cutoff)) } else { f64::INFINITY }
}
