//! Right-hand sides.

use super::contraction::inner;
use super::options::check_tolerance;
use super::sampling::Sampler;
use super::terms::Terms;
use super::tt_operator::TtOperator;
use super::tt_sum::TtSum;
use super::{Grid, Scaled, Separated, cross, quadrature};
use crate::Result;

/// Settings for [`Source::from_function`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SourceOptions {
    /// The relative error allowed at the samples, above 0 and below 1. The default is 1e-8.
    pub tolerance: f64,
    /// Up to this many quadrature points are all sampled, at 16 bytes each. The default is 2²³,
    /// which covers three axes of 100 cells.
    pub max_samples: usize,
    /// The largest rank of a cross approximation. The default is 40.
    pub max_rank: usize,
}

impl Default for SourceOptions {
    fn default() -> Self {
        Self { tolerance: 1e-8, max_samples: 1 << 23, max_rank: 40 }
    }
}

/// A function on a [`Grid`] in the form that the solvers read.
pub struct Source {
    grid: Grid,
    pub(super) train: TtSum,
    /// The L² norm of what it misses.
    pub(super) error: Scaled,
    relative_error: f64,
}

impl Source {
    /// A sum of products, exactly.
    pub fn new(function: &Separated) -> Result<Self> {
        Self::exact(function.grid(), function.terms())
    }

    fn exact(grid: &Grid, terms: &Terms) -> Result<Self> {
        Ok(Self {
            grid: grid.clone(),
            train: TtSum::of(terms)?,
            error: Scaled::ZERO,
            relative_error: 0.0,
        })
    }

    /// Any function of a point. It is projected from two Gauss points in each cell of an interval,
    /// and interpolated at the nodes of other axes.
    ///
    /// On a small grid all those points are sampled. On a large one, cross approximation samples a
    /// few lines, and can overlook a feature that fills a tiny part of the domain. The solvers add
    /// the [`error_estimate`](Self::error_estimate), which may miss the tolerance, to their own.
    pub fn from_function(
        grid: &Grid,
        mut function: impl FnMut(&[f64]) -> Result<f64>,
        options: &SourceOptions,
    ) -> Result<Self> {
        grid.require_axes()?;
        check_tolerance(options.tolerance)?;
        ensure!(options.max_rank > 0, InvalidInput, "max_rank must be at least 1");
        let mut sampler = Sampler::new(grid, &mut function)?;
        let count = sampler.axes.iter().try_fold(1, |count, axis| axis.len().checked_mul(count));
        let sampled = match count {
            Some(count) if count <= options.max_samples || grid.axis_count() == 1 => {
                quadrature::tabulate(grid.context(), &mut sampler, count, options.tolerance)?
            }
            _ => cross::approximate(grid.context(), &mut sampler, options)?,
        };
        if sampled.cores.is_empty() {
            return Self::exact(grid, &Terms::none(grid.arena(), grid.axis_count())?);
        }
        let train = sampler.projected(&sampled.cores, sampled.weight)?;
        let norm = inner(&train, &train.mapped(1.0, &TtOperator::mass(grid.axes())?)?)?.sqrt();
        let relative_error = sampled.error;
        Ok(Self { grid: grid.clone(), train, error: norm * relative_error, relative_error })
    }

    /// The grid that it lives on.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The relative error at the samples: measured at all of them, or at 400 fresh ones.
    pub fn error_estimate(&self) -> f64 {
        self.relative_error
    }

    /// The L² inner product `(f, u)`.
    pub fn dot(&self, u: &Separated) -> Result<Scaled> {
        u.grid().require_match("the function", self.grid.axes())?;
        inner(&self.train, &TtSum::image(1.0, &TtOperator::mass(self.grid.axes())?, u.terms())?)
    }
}
