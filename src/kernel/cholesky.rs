//! From entries straight to a Cholesky factor.

use super::assembly::{sample, square_rule};
use super::entries::Evaluator;
use super::{Entries, Sites};
use crate::arena::Buffer;
use crate::dense::Noise;
use crate::hmatrix::{HFactor, Supply, Truncation, Vectors};
use crate::{ErrorKind, Result};

/// The columns on which the factor is compared with the matrix.
const SAMPLES: usize = 16;
/// A failed attempt is repeated with this share of the tolerance, …
const TIGHTENING: f64 = 1e-3;
/// … but with no less than this, where rounding takes over.
const TIGHTEST: f64 = 1e-14;

/// `L·Lᵀ ≈ A + shift·I`, and what it took to keep that definite.
#[non_exhaustive]
pub struct Cholesky {
    /// The factor. Its backward error is measured against exact columns.
    pub factor: HFactor,
    /// The tolerance that was used: the one asked for, or a tighter one.
    pub tolerance: f64,
    /// What was added to the diagonal, if tightening was not enough.
    pub shift: f64,
}

/// Factors a symmetric positive definite matrix without storing it: each block is computed when the
/// factorisation reaches it. `truncation` must be a tolerance.
///
/// If a pivot is not positive, the tolerance is divided by 1000, twice at most. If that does not
/// help, the diagonal is raised by what truncation may take from an eigenvalue. A matrix that fails
/// even then is indefinite, which is an error.
pub fn cholesky(sites: &Sites, entries: Entries, truncation: Truncation) -> Result<Cholesky> {
    ensure!(entries.symmetric, NotSymmetric, "Cholesky needs entries that are declared symmetric");
    let asked = truncation.tolerance().ok_or_else(|| {
        error!(InvalidInput, "Cholesky from entries needs a tolerance, not a rank")
    })?;
    let mut evaluator = Evaluator::new(&[sites], entries)?;
    let (mut tolerance, mut shift, mut tightenings) = (asked, 0.0, 0);
    loop {
        let (partition, n) = (sites.partition(), sites.size());
        let rule = square_rule(partition, &evaluator, Truncation::Tolerance(tolerance))?;
        let make = &|place| sample(&evaluator, &place, rule).map(|(leaf, _)| leaf);
        let supply = Supply { make, pool: evaluator.pool(partition.context()) };
        match HFactor::cholesky_of_supply(partition, supply, rule) {
            Err(error) if error.kind() == ErrorKind::NotDefinite => {}
            result => {
                let (mut factor, (probes, image)) = (result?, sample_columns(&evaluator, n)?);
                factor.measure(probes, &image)?;
                return Ok(Cholesky { factor, tolerance, shift });
            }
        }
        if tightenings < 2 && tolerance > TIGHTEST {
            (tolerance, tightenings) = ((tolerance * TIGHTENING).max(TIGHTEST), tightenings + 1);
            continue;
        }
        let size = sample_columns(&evaluator, n)?.1.norm() * libm::sqrt(n as f64 / SAMPLES as f64);
        let margin = tolerance.max(TIGHTEST) * size;
        ensure!(
            shift == 0.0 && margin > 0.0,
            NotDefinite,
            "the matrix is not positive definite, and truncation is not the cause: Cholesky fails even \
             with a tolerance of {tolerance:.1e} and {shift:.1e} added to the diagonal"
        );
        shift = margin;
        evaluator.shift += shift;
    }
}

/// Random unit vectors, and the matrix times them.
fn sample_columns(entries: &Evaluator<f64>, n: usize) -> Result<(Vectors<f64>, Vectors<f64>)> {
    let zeros = || Vectors::zeros(entries.arena(), n, SAMPLES);
    let (mut probes, mut image, mut noise) = (zeros()?, zeros()?, Noise::new(3));
    let mut column = Buffer::zeros(entries.arena(), n)?;
    for lane in 0..SAMPLES {
        let j = noise.below(n);
        entries.fill(0..n, j..j + 1, &mut column)?;
        probes.view_mut()[(j, lane)] = 1.0;
        image
            .view_mut()
            .col_mut(lane)
            .iter_mut()
            .zip(column.iter())
            .for_each(|(to, from)| *to = *from);
    }
    Ok((probes, image))
}
