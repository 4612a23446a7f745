//! How far results are truncated.

use super::rounding::{Rounding, SHARE};
use crate::Result;
use crate::cluster::Partition;
use crate::dense::Goal;

/// What an operation may drop from each admissible block.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Truncation {
    /// This share of the block's Frobenius norm, at least 0 and below 1.
    Tolerance(f64),
    /// All but this rank.
    Rank(usize),
    /// All but the rank `alpha·(depth − level) + beta`, with the depth of the partition.
    RankRule {
        /// The rank that each coarser level adds.
        alpha: usize,
        /// The rank of the deepest level.
        beta: usize,
    },
}

impl Default for Truncation {
    /// A tolerance of 1e-8.
    fn default() -> Self {
        Self::Tolerance(1e-8)
    }
}

impl Truncation {
    pub(crate) fn tolerance(self) -> Option<f64> {
        if let Self::Tolerance(tolerance) = self { Some(tolerance) } else { None }
    }
}

pub(crate) fn check_tolerance(tolerance: f64) -> Result<()> {
    ensure!(
        (0.0..1.0).contains(&tolerance),
        InvalidInput,
        "the tolerance must be at least 0 and below 1, but is {tolerance}"
    );
    Ok(())
}

/// A truncation as it applies to one operation.
#[derive(Clone, Copy)]
pub(crate) struct Rule {
    truncation: Truncation,
    depth: usize,
    size: usize,
    /// The error that an entry may have however small its block is.
    floor: f64,
    best: bool,
}

impl Rule {
    pub(crate) fn new(partition: &Partition, truncation: Truncation) -> Result<Self> {
        truncation.tolerance().map_or(Ok(()), check_tolerance)?;
        Ok(Self {
            truncation,
            depth: partition.depth(),
            size: partition.size(),
            floor: 0.0,
            best: false,
        })
    }

    /// Each block becomes the best of its rank, and errors are exact.
    pub(crate) fn best(self) -> Self {
        Self { best: true, ..self }
    }

    /// Lets each block also drop its part, by area, of the tolerance for a result of this `norm`.
    /// Where terms cancel, a block is only the noise of earlier truncations, and has no low rank.
    pub(crate) fn relative_to(self, norm: f64) -> Self {
        let tolerance = self.truncation.tolerance().unwrap_or(0.0).max(f64::EPSILON);
        Self { floor: 0.3 * tolerance * norm / self.size as f64, ..self }
    }

    /// What rounding may cost a result whose truncation has cost a relative `error`. With a fixed
    /// rank that is nothing.
    pub(crate) fn rounding(&self, error: f64) -> Rounding {
        let Some(tolerance) = self.truncation.tolerance().filter(|&tolerance| tolerance > 0.0)
        else {
            return Rounding::default();
        };
        let used = error / tolerance;
        // A result that is within its tolerance stays there.
        let share =
            if used < 1.0 { (SHARE * used).min(libm::sqrt(1.0 - used * used)) } else { SHARE };
        Rounding { relative: share * tolerance, floor: share * self.floor }
    }

    /// Lets each block drop this much per entry, in the root mean square.
    pub(crate) fn with_floor(self, floor: f64) -> Self {
        Self { floor, ..self }
    }

    pub(crate) fn has_tolerance(&self) -> bool {
        self.truncation.tolerance().is_some()
    }

    /// For a block that is final.
    pub(crate) fn goal(&self, level: usize, (m, n): (usize, usize)) -> Goal {
        let (relative, max_rank) = match self.truncation {
            Truncation::Tolerance(tolerance) => (tolerance, usize::MAX),
            Truncation::Rank(rank) => (0.0, rank.min(self.size)),
            Truncation::RankRule { alpha, beta } => (
                0.0,
                alpha
                    .saturating_mul(self.depth.saturating_sub(level))
                    .saturating_add(beta)
                    .min(self.size),
            ),
        };
        Goal {
            relative,
            absolute: self.floor * libm::sqrt(m as f64 * n as f64),
            max_rank,
            best: self.best,
        }
    }

    /// For a partial sum, which will be truncated again.
    pub(crate) fn interim_goal(&self, level: usize, shape: (usize, usize)) -> Goal {
        let goal = self.goal(level, shape);
        let max_rank = goal.max_rank.saturating_mul(2).saturating_add(4);
        Goal { relative: 0.3 * goal.relative, absolute: 0.3 * goal.absolute, max_rank, best: false }
    }
}
