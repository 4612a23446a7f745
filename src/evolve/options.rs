//! The settings of a complete solution, and its error estimate.

use super::projector::share;
use crate::Result;

/// The coefficients of a longer series would take more memory than most problems.
const MOST_SOLVES: usize = 1_000_000;

/// Settings for [`Evolution::enable_completion`](super::Evolution::enable_completion) and
/// [`Schroedinger::enable_completion`](super::Schroedinger::enable_completion).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct CompletionOptions {
    /// The relative error of u in the norm of M, from 1e-12 to below 1. The default is 1e-3.
    pub tolerance: f64,
    /// The most solves that one call spends on following oscillations, up to a million. Faster ones
    /// are dropped, with a notice if they matter. The default is 20,000.
    pub max_solves: usize,
    /// Leaves u as the modes give it, and uses the rest only for the error estimate.
    pub estimate_only: bool,
}

impl Default for CompletionOptions {
    fn default() -> Self {
        Self { tolerance: 1e-3, max_solves: 20_000, estimate_only: false }
    }
}

impl CompletionOptions {
    /// The tolerance, if the solution is meant to keep it.
    #[cfg(feature = "capi")]
    pub(super) fn promise(&self) -> Option<f64> {
        (!self.estimate_only).then_some(self.tolerance)
    }

    pub(super) fn check(&self) -> Result<()> {
        let Self { tolerance, max_solves, .. } = *self;
        ensure!(
            (1e-12..1.0).contains(&tolerance),
            InvalidInput,
            "the tolerance must be from 1e-12 to below 1, but is {tolerance}"
        );
        ensure!(
            max_solves <= MOST_SOLVES,
            InvalidInput,
            "max_solves must be at most {MOST_SOLVES}, but is {max_solves}"
        );
        Ok(())
    }
}

/// An estimate of the relative error of u in the norm of M, against the exact solution with the same
/// matrices. The error of the mesh is not in it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ErrorEstimate {
    /// Of all that was dropped, truncated, interpolated or rounded.
    pub total: f64,
    /// The part of it that shorter time steps would lower.
    pub time_steps: f64,
    /// The part of it that lies outside the modes, which more modes would lower.
    pub outside_modes: f64,
}

impl ErrorEstimate {
    /// From absolute errors and the norm of the solution.
    pub(super) fn new(spatial: f64, temporal: f64, rounding: f64, norm: f64) -> Self {
        // Samples that all miss a pulse give no solution to compare with.
        let norm = libm::hypot(norm, temporal).max(rounding);
        Self {
            total: share(spatial + temporal + rounding, norm),
            time_steps: share(temporal, norm),
            outside_modes: share(spatial, norm),
        }
    }
}
