//! What a solver is given.

use super::axis::Axis;
use super::{Scaled, Separated, Source};
use crate::Result;
use crate::error::check_positive_tolerance;

/// The order in which the factors of a new term are updated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// Each axis sees the new factors of the axes before it.
    #[default]
    Successive,
    /// All axes see the factors of the last sweep. This converges more slowly.
    Simultaneous,
}

/// Settings for the solvers.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The bound on the relative error estimate, above 0 and below 1. The default is 1e-3.
    pub tolerance: f64,
    /// The most terms, not counting those of boundary and initial data. The default is 100.
    pub max_terms: usize,
    /// The most sweeps for a new term, at least 1. The default is 4.
    pub enrichment_sweeps: usize,
    /// The most sweeps that re-solve all factors after new terms. The default is 16; with 0 the
    /// method is purely greedy, and stalls from about five dimensions on.
    pub update_sweeps: usize,
    /// An axis is skipped if it gained less than this share of the mean, and sweeps end when one
    /// gains less than this share of those before. The default is 0.01; 0 skips nothing.
    pub sweep_tolerance: f64,
    /// The default is [`Order::Successive`].
    pub order: Order,
    /// Whether the solvers may use sums of exponentials where those do better than enrichment. The
    /// default is true. Changing one of the four settings above also chooses enrichment.
    pub exponential_sums: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            tolerance: 1e-3,
            max_terms: 100,
            enrichment_sweeps: 4,
            update_sweeps: 16,
            sweep_tolerance: 0.01,
            order: Order::Successive,
            exponential_sums: true,
        }
    }
}

impl Options {
    /// Whoever tunes the enrichment means to run it.
    pub(super) fn allows_sums(&self) -> bool {
        *self == Self { tolerance: self.tolerance, max_terms: self.max_terms, ..Self::default() }
    }

    /// Refuses settings out of range, as every solver does.
    pub fn check(&self) -> Result<()> {
        check_positive_tolerance(self.tolerance)?;
        ensure!(self.max_terms > 0, InvalidInput, "max_terms must be at least 1");
        ensure!(self.enrichment_sweeps > 0, InvalidInput, "enrichment_sweeps must be at least 1");
        ensure!(
            (0.0..1.0).contains(&self.sweep_tolerance),
            InvalidInput,
            "sweep_tolerance must be at least 0 and below 1, but is {}",
            self.sweep_tolerance
        );
        Ok(())
    }
}

/// The data of an equation. What is absent is zero.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Data<'a> {
    /// The right-hand side f.
    pub source: Option<&'a Source>,
    /// A function whose values the solution has at the fixed nodes. A smooth one does best. A
    /// projection need not keep those values; [`Separated::from_boundary`] does.
    pub boundary: Option<&'a Separated>,
    /// The state at the first time, for the heat equation.
    pub initial: Option<&'a Separated>,
    /// A further part of that state, which need not be separated. Its error enters the estimate.
    pub sampled_initial: Option<&'a Source>,
    /// A weight w. With it, the tolerance bounds the relative error of the output `∫w·u`, as the
    /// dual problem estimates it.
    pub output: Option<&'a Separated>,
}

impl Data<'_> {
    /// The root mean square of the error of the boundary data. Gives a notice if that is unknown.
    pub(super) fn boundary_error(&self) -> Scaled {
        let Some(boundary) = self.boundary else { return Scaled::ZERO };
        if boundary.defect().misses_walls {
            boundary.grid().context().notify(
                "the boundary data was fitted inside the cells, so its values on the boundary may \
                 be far off, which no estimate includes; make it from the boundary, or from the \
                 values of its factors at the nodes",
            );
        }
        boundary.defect().on_walls
    }

    /// Checks that all but the initial state lives on `axes`, or else on `other`.
    pub(super) fn check(&self, axes: &[Axis], other: &[Axis]) -> Result<()> {
        let grids = [
            ("the source", self.source.map(Source::grid)),
            ("the boundary data", self.boundary.map(Separated::grid)),
            ("the output", self.output.map(Separated::grid)),
        ];
        for (name, grid) in grids.into_iter().filter_map(|(name, grid)| Some((name, grid?))) {
            grid.require_match(name, if grid.axis_count() == other.len() { other } else { axes })?;
        }
        Ok(())
    }
}
