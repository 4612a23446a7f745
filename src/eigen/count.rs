//! Checks by Sylvester's law of inertia.

use super::found::Pair;
use crate::Result;
use crate::factor::Analysis;
use crate::sparse::{Csr, Origin, Sparse};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Count {
    Confirmed,
    /// This many eigenvalues below the last pair were not found.
    Missing(usize),
    /// The inertia sees fewer eigenvalues than were found, so rounding has spoilt one of the two.
    Contradicted,
}

/// Checks that `pairs`, ascending, are the lowest. `next` is an estimate of the following value.
pub(super) fn confirm(analysis: &Analysis, pairs: &[Pair], next: f64) -> Result<Count> {
    let low = |pair: &Pair| pair.quality.value - pair.quality.margin;
    let high = |pair: &Pair| pair.quality.value + pair.quality.margin;
    let Some(last) = pairs.last() else { return Ok(Count::Contradicted) };
    if next > high(last) && analysis.inertia(high(last))?.negative == pairs.len() {
        return Ok(Count::Confirmed);
    }
    // The last pair may be one of a cluster, of which any members will do. Then it is enough that
    // nothing is missing below the cluster, however large that is.
    let gap = pairs.windows(2).rposition(|two| high(&two[0]) < low(&two[1]));
    let below = gap.map_or(0, |at| at + 1);
    Ok(match analysis.inertia(low(&pairs[below]))?.negative.checked_sub(below) {
        Some(0) => Count::Confirmed,
        Some(missing) => Count::Missing(missing),
        None => Count::Contradicted,
    })
}

/// Checks that M is positive semidefinite. Otherwise, eigenvalues could hide below the shift.
pub(super) fn check_mass(analysis: &Analysis) -> Result<()> {
    let mass = &analysis.pencil.mass;
    if mass.origin() == Origin::Gram {
        return Ok(());
    }
    let rows = 0..mass.size();
    if let Some(row) = rows.clone().find(|&row| mass.diagonal(row) < 0.0) {
        let (value, row) = (mass.diagonal(row), mass.caller_index(row));
        return Err(error!(
            NotDefinite,
            "the mass matrix is not positive semidefinite: its diagonal is {value:?} in row {row}"
        ));
    }
    const SLACK: f64 = 1e-10;
    if rows.clone().all(|row| mass.row_norm(row) <= (2.0 + SLACK) * mass.diagonal(row)) {
        return Ok(());
    }
    let entries = rows.map(|row| (row, row, mass.diagonal(row)));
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
