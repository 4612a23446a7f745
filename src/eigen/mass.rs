//! The rank of M, and the check that it is semidefinite. Otherwise, eigenvalues could hide.

use super::probe::Probe;
use super::scales::{NEGLIGIBLE_MASS, Scales};
use crate::Result;
use crate::arena::Buffer;
use crate::factor::Analysis;
use crate::sparse::{Origin, Sparse};

/// With a unit diagonal, an eigenvalue of M below this may be the rounding of an export.
const EXPORT: f64 = 1e-6;
/// The levels of rounding that are told apart. The first is that of full precision.
const ROUNDING: [f64; 4] = [1e-13, 1e-10, 1e-8, EXPORT];
/// A diagonal that dominates by this share, or couplings of this share, keep M well conditioned.
const CLEAR: f64 = 1e-3;

#[derive(Clone, Copy)]
pub(super) struct MassRank {
    /// The eigenvalues that are clearly positive.
    pub(super) rank: usize,
    /// If there are null vectors beside the empty rows: how far from zero they may be.
    pub(super) rounding: Option<f64>,
}

/// Tries the cheap proofs first: a dominant diagonal, then a probe, and last the inertia.
pub(super) fn check(analysis: &Analysis, scales: &Scales) -> Result<MassRank> {
    let mass = &analysis.pencil.mass;
    let rows = 0..mass.size();
    let diagonal = mass.diagonals()?;
    let usual = |row: usize| scales.diagonal[row] / scales.typical;
    if let Some(row) = rows.clone().find(|&row| diagonal[row] < -NEGLIGIBLE_MASS * usual(row)) {
        let (value, row) = (diagonal[row], mass.row_name(row));
        return Err(error!(
            NotDefinite,
            "the mass matrix is not positive semidefinite: its diagonal is {value:?} in row {row}"
        ));
    }
    let filled = rows.filter(|&row| scales.mass[row] > 0.0);
    let regular = MassRank { rank: filled.clone().count(), rounding: None };
    let weights =
        mass.for_each_row(|row| if diagonal[row] > 0.0 { diagonal[row] } else { usual(row) })?;
    let is_positive = filled.clone().all(|row| diagonal[row] > 0.0);
    if is_positive
        && (mass.origin() == Origin::Gram
            || filled.clone().all(|row| is_dominant(mass, &diagonal, row))
            || probe_finds_definite(mass, scales, &weights)?)
    {
        return Ok(regular);
    }
    let against = |weights: &[f64]| {
        analysis.with_values(mass, Some(&Sparse::from_diagonal(mass.context(), weights)?))
    };
    let rank = against(&weights)?.inertia(EXPORT)?.positive;
    if is_positive && rank == regular.rank {
        return Ok(regular);
    }
    let slack = |row: usize| diagonal[row].abs() + NEGLIGIBLE_MASS / EXPORT * usual(row);
    let rounding = measure_rounding(&against(&mass.for_each_row(slack)?)?)?;
    Ok(MassRank { rank, rounding: Some(rounding) })
}

/// The first level of rounding that explains all negative eigenvalues of the mass matrix.
fn measure_rounding(against_diagonal: &Analysis) -> Result<f64> {
    let mass = &against_diagonal.pencil.stiffness;
    for level in ROUNDING {
        if against_diagonal.inertia(-level)?.negative == 0 {
            if level > ROUNDING[0] {
                mass.context().notify(format_args!(
                    "the mass matrix is slightly indefinite, by less than {level:e} of its diagonal; \
                     that is taken as rounding, and those directions as massless"
                ));
            }
            return Ok(level);
        }
    }
    let factor = against_diagonal.factor_unchecked(-EXPORT)?;
    let rows = factor.pivot_rows(|pivot| pivot < 0.0)?;
    Err(error!(
        NotDefinite,
        "the mass matrix is not positive semidefinite: {} of its eigenvalues are negative, near {}",
        factor.inertia().negative,
        mass.name_rows(&rows)
    ))
}

/// Whether a row's part of `xᵀMx` is clearly positive. If the diagonal only equals the rest, as for
/// linear triangles, a triangle of couplings must keep the signs of x from cancelling them all.
fn is_dominant(mass: &Sparse, diagonal: &[f64], row: usize) -> bool {
    let excess = 2.0 - mass.row_norm(row) / diagonal[row];
    let strong =
        |i: usize| mass.row(i).filter(move |&(j, value)| j != i && value >= CLEAR * diagonal[row]);
    let in_triangle = || {
        strong(row).any(|(j, _)| strong(j).any(|(k, _)| strong(row).any(|(other, _)| other == k)))
    };
    excess >= CLEAR || (excess >= -ROUNDING[0] && in_triangle())
}

/// Whether conjugate gradients quickly wipe out eight random residuals. While all their steps are
/// positive, the part along an eigenvalue that is not cannot shrink. The chance that it starts below
/// the goal in all eight is under 1e-14.
fn probe_finds_definite(mass: &Sparse, scales: &Scales, weights: &[f64]) -> Result<bool> {
    const GOAL: f64 = 1e-4;
    /// Slower progress than this in a step would cost more than a factorisation.
    const RATE: f64 = 0.8;
    let mut filled = mass.clone();
    if scales.mass.contains(&0.0) {
        let empty = (0..mass.size()).filter(|&row| scales.mass[row] == 0.0);
        filled = mass.with_added_diagonal(&Buffer::collect(mass.arena(), empty)?, weights)?;
    }
    let Some(mut probe) = Probe::new(&filled, weights)? else { return Ok(false) };
    let mut bound = 4.0 * mass.size() as f64;
    while !probe.rho.iter().all(|&square| square <= GOAL) {
        if !probe.rho.iter().all(|&square| square <= bound) || probe.step()?.is_none() {
            return Ok(false);
        }
        bound *= RATE;
    }
    Ok(true)
}
