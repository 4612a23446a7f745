//! The check that M is positive semidefinite. Otherwise, eigenvalues could hide below the shift.

use super::probe::Probe;
use crate::Result;
use crate::factor::Analysis;
use crate::sparse::{Csr, Origin, Sparse};

const SLACK: f64 = 1e-10;

/// Tries the cheap proofs first: a dominant diagonal, then a probe, and last the inertia.
pub(super) fn check(analysis: &Analysis) -> Result<()> {
    let mass = &analysis.pencil.mass;
    if mass.origin() == Origin::Gram {
        return Ok(());
    }
    let (rows, diagonal) = (0..mass.size(), mass.diagonals()?);
    if let Some(row) = diagonal.iter().position(|&value| value < 0.0) {
        let (value, row) = (diagonal[row], mass.caller_index(row));
        return Err(error!(
            NotDefinite,
            "the mass matrix is not positive semidefinite: its diagonal is {value:?} in row {row}"
        ));
    }
    if rows.clone().all(|row| mass.row_norm(row) <= (2.0 + SLACK) * diagonal[row])
        || is_definite(mass, &diagonal)?
    {
        return Ok(());
    }
    let entries = rows.map(|row| (row, row, diagonal[row]));
    let diagonal = Csr::from_triplets(analysis.arena(), mass.size(), entries, 0)?;
    let diagonal = Sparse::new(analysis.context(), diagonal, Origin::Gram)?;
    let negative = analysis.with_values(mass, Some(&diagonal))?.inertia(-SLACK)?.negative;
    ensure!(
        negative == 0,
        NotDefinite,
        "the mass matrix is not positive semidefinite: {negative} of its eigenvalues are negative"
    );
    Ok(())
}

/// Whether conjugate gradients quickly wipe out eight random residuals. While all their steps are
/// positive, the part along an eigenvalue that is not cannot shrink. The chance that it starts below
/// the goal in all eight is under 1e-14.
fn is_definite(mass: &Sparse, diagonal: &[f64]) -> Result<bool> {
    const GOAL: f64 = 1e-4;
    /// Slower progress than this in a step would cost more than a factorisation.
    const RATE: f64 = 0.8;
    let Some(mut probe) = Probe::new(mass, diagonal)? else { return Ok(false) };
    let mut bound = 4.0 * mass.size() as f64;
    while !probe.rho.iter().all(|&square| square <= GOAL) {
        if !probe.rho.iter().all(|&square| square <= bound) || probe.step()?.is_none() {
            return Ok(false);
        }
        bound *= RATE;
    }
    Ok(true)
}
