//! What a solver returns.

use super::Separated;
use crate::Result;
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
    /// Those that are saved with it, each ended by a zero byte.
    pub(super) notices: Buffer<u8>,
}

impl Solution {
    pub(super) fn new(
        field: Separated,
        error_estimate: f64,
        tolerance: f64,
        history: Buffer<Round>,
    ) -> Self {
        let notices = Buffer::new(history.arena());
        Self { field, error_estimate, tolerance, history, time_error: None, notices }
    }

    /// The solution, boundary and initial data included.
    pub fn field(&self) -> &Separated {
        &self.field
    }

    /// The estimated relative error against the exact solution on the same grid: that of the output
    /// if there is one, and else that of the field, in the norm that the solver names.
    pub fn error_estimate(&self) -> f64 {
        self.error_estimate
    }

    /// The tolerance that it was solved for.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// Makes a notice part of the solution, so that loading it from a file gives that notice again.
    pub fn keep_notice(&mut self, notice: &str) -> Result<()> {
        self.notices.reserve(notice.len() + 1)?;
        self.notices.extend(notice.bytes().chain([0]))
    }

    /// Whether the estimate meets the tolerance. If not, the term limit was reached or the
    /// iteration stalled, and the field is the best that was found.
    pub fn converged(&self) -> bool {
        self.error_estimate <= self.tolerance
    }

    /// For the heat equation: an estimate of the relative L² error that the time steps leave at the
    /// last time. It comes on top of the error estimate.
    pub fn time_error(&self) -> Option<f64> {
        self.time_error
    }

    /// The rounds that led to the field, which belongs to the last one.
    pub fn history(&self) -> &[Round] {
        &self.history
    }
}
