//! What a solver returns.

use super::Separated;
use crate::arena::Buffer;

/// The state after one round of new terms, or after one time step.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Round {
    /// The number of terms, without those of boundary and initial data.
    pub terms: usize,
    /// The estimate of the relative error that the residual gives.
    pub residual: f64,
    /// With an output: the dual estimate of `(exact − computed) / |computed|`.
    pub output_error: Option<f64>,
}

/// A separated solution, and how good it is.
pub struct Solution {
    pub(super) field: Separated,
    pub(super) error_estimate: f64,
    pub(super) tolerance: f64,
    pub(super) history: Buffer<Round>,
    pub(super) time_error: Option<f64>,
}

impl Solution {
    /// The solution, boundary and initial data included.
    pub fn field(&self) -> &Separated {
        &self.field
    }

    /// The estimated relative error against the exact solution on the same grid: that of the output
    /// if there is one, and else that of the field, in the norm that the solver names.
    pub fn error_estimate(&self) -> f64 {
        self.error_estimate
    }

    /// Whether the estimate meets the tolerance. If not, the term limit was reached or the
    /// iteration stalled, and the field is the best that was found.
    pub fn converged(&self) -> bool {
        self.error_estimate <= self.tolerance
    }

    /// For the heat equation: an estimate of the relative L² error that the time steps leave at the
    /// last time. It comes on top of the error estimate, and is not saved with the solution.
    pub fn time_error(&self) -> Option<f64> {
        self.time_error
    }

    /// The rounds that led to the field, which belongs to the last one.
    pub fn history(&self) -> &[Round] {
        &self.history
    }
}
