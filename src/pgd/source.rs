//! Right-hand sides.

use super::contraction::inner;
use super::norm::Norm;
use super::sampling::{Sampled, Sampler, SourceOptions};
use super::tt_operator::TtOperator;
use super::tt_sum::TtSum;
use super::{Grid, Scaled, Separated, cross, gather, tabulation};
use crate::arena::Buffer;
use crate::error::check_positive_tolerance;
use crate::{Context, Result};

/// Any table of up to this many nodes is built. A larger one must also be at most
const SMALL_TABLE: usize = 1 << 23;
/// this share of the samples allowed, since it takes longer to split than to fill.
const TABLE_SHARE: usize = 6;
/// The stream of samples recurses over the axes. Only axes of one node can be more than these.
const MAX_STREAMED_AXES: usize = 256;
/// If the grid misses this share of the samples' norm, their quadrature can be off by as much, which is
/// above the usual tolerance. Smooth functions and kinks stay below it.
const UNRESOLVED: f64 = 2e-3;

/// A function on a [`Grid`] in the form that the solvers read.
pub struct Source {
    grid: Grid,
    /// The function is their sum. None is empty.
    pub(super) trains: Buffer<TtSum>,
    /// The L² norm of what it misses.
    pub(super) error: Scaled,
    relative_error: f64,
    /// Whether its values at the fixed nodes may be far from those of the function.
    pub(super) misses_walls: bool,
}

/// How well the samples cover a function.
#[derive(Clone, Copy)]
pub(super) enum Coverage {
    /// All were taken, and the grid misses this share of their norm.
    Full { unresolved: f64 },
    /// Some lines were, and at least this many random points.
    Partial { points: usize },
}

impl Coverage {
    pub(super) fn notify_if_partial(self, context: &Context, name: &str) {
        if let Self::Partial { points } = self {
            context.notify(format_args!(
                "{name} has too many points to sample them all, so it was searched along lines and \
                 at {points} random points; a feature in less than about {:.0e} of the domain may \
                 be lost, unless it is given as a sum of products",
                5.0 / points as f64
            ));
        }
    }
}

/// Whether all `count` samples of a grid can be taken.
fn can_tabulate(grid: &Grid, count: usize, options: &SourceOptions) -> bool {
    let nodes = grid.axes().iter().fold(1usize, |nodes, axis| nodes.saturating_mul(axis.size()));
    let fits = || grid.arena().check_room(nodes.saturating_mul(24), "a table").is_ok();
    let is_small = count <= SMALL_TABLE;
    count <= options.max_samples
        && grid.axis_count() <= MAX_STREAMED_AXES
        && (is_small || (nodes <= SMALL_TABLE.max(options.max_samples / TABLE_SHARE) && fits()))
}

/// As [`Source::from_function`], without its notices.
pub(super) fn sample(
    grid: &Grid,
    function: &mut dyn FnMut(&[f64]) -> Result<f64>,
    options: &SourceOptions,
) -> Result<(Source, Coverage)> {
    let mut sampler = Sampler::new(grid, function)?;
    let count = sampler.count();
    let is_full = grid.axis_count() == 1 || can_tabulate(grid, count, options);
    let Sampled { train, error, unresolved } = if is_full {
        tabulation::tabulate(grid.context(), &mut sampler, count, options.tolerance)?
    } else {
        cross::approximate(grid.context(), &mut sampler, options)?
    };
    let mut source = Source::exact(grid, Buffer::collect(grid.arena(), train)?);
    source.error = source.norm()? * error;
    source.relative_error = error;
    source.misses_walls = true;
    let points = cross::search_points(options, grid.axis_count());
    Ok((source, if is_full { Coverage::Full { unresolved } } else { Coverage::Partial { points } }))
}

impl Source {
    /// A sum of products, exactly.
    pub fn new(function: &Separated) -> Result<Self> {
        let train = (function.term_count() > 0).then(|| TtSum::of(function.terms())).transpose()?;
        let source = Self::exact(function.grid(), Buffer::collect(function.grid().arena(), train)?);
        Ok(Self { misses_walls: function.defect().misses_walls, ..source })
    }

    fn exact(grid: &Grid, trains: Buffer<TtSum>) -> Self {
        let grid = grid.clone();
        Self { grid, trains, error: Scaled::ZERO, relative_error: 0.0, misses_walls: false }
    }

    /// Any function of a point. It is projected from two Gauss points in each cell of an interval,
    /// and interpolated at the nodes of other axes. The solvers add the
    /// [`error_estimate`](Self::error_estimate), which may miss the tolerance, to their own.
    ///
    /// On a small grid all those points are sampled. On a large one, cross approximation samples a
    /// few lines, and a notice says how small a feature it may have overlooked. There is also a
    /// notice if all samples are zero, or if the grid is too coarse for them.
    pub fn from_function(
        grid: &Grid,
        mut function: impl FnMut(&[f64]) -> Result<f64>,
        options: &SourceOptions,
    ) -> Result<Self> {
        grid.require_axes()?;
        check_positive_tolerance(options.tolerance)?;
        ensure!(options.max_rank > 0, InvalidInput, "max_rank must be at least 1");
        let (source, coverage) = sample(grid, &mut function, options)?;
        let context = grid.context();
        if source.trains.is_empty() {
            context.notify(
                "a function is zero at all its samples, and is taken as zero; a feature between \
                 them is lost",
            );
        }
        coverage.notify_if_partial(context, "a function");
        if let Coverage::Full { unresolved: share @ UNRESOLVED.. } = coverage {
            context.notify(format_args!(
                "the grid resolves the jumps or peaks of a function poorly, so two samples a cell may \
                 misjudge it by {share:.0e} of its norm, which no estimate includes; take more cells"
            ));
        }
        Ok(source)
    }

    /// The sum of two sources. Parts that are sampled one by one cannot hide each other.
    pub fn add(&self, other: &Self) -> Result<Self> {
        other.grid.require_match("the other source", self.grid.axes())?;
        let trains = self.trains.iter().chain(other.trains.iter()).map(TtSum::copy);
        let sum = Self::exact(&self.grid, gather(self.grid.arena(), trains)?);
        sum.inheriting([self, other], self.error + other.error)
    }

    /// The product of two functions of different variables. The axes of this one take the ascending
    /// places `axes` in the grid of the result, and those of `other` the rest. So a function of a
    /// few variables can be sampled fully, however many axes there are.
    pub fn product(&self, axes: &[usize], other: &Self) -> Result<Self> {
        let arena = self.grid.arena();
        crate::error::check_length("axes", axes.len(), self.grid.axis_count())?;
        let count = axes.len() + other.grid.axis_count();
        ensure!(
            axes.is_sorted_by(|a, b| a < b) && axes.iter().all(|&axis| axis < count),
            InvalidInput,
            "the axes must ascend, and lie among the {count} of the product"
        );
        let mut sides = [other, self].map(|side| side.grid.axes().iter().cloned());
        let next = |place| sides[usize::from(axes.binary_search(&place).is_ok())].next();
        let grid = Grid::of(self.grid.context(), (0..count).filter_map(next))?;
        let pairs = self.trains.iter().flat_map(|a| other.trains.iter().map(move |b| (a, b)));
        let trains = gather(arena, pairs.map(|(a, b)| a.interleaved(axes, b)))?;
        let error = self.error * (other.norm()? + other.error) + self.norm()? * other.error;
        Self::exact(&grid, trains).inheriting([self, other], error)
    }

    /// With the error that it has from its `parts`.
    fn inheriting(mut self, parts: [&Self; 2], error: Scaled) -> Result<Self> {
        self.misses_walls = parts.iter().any(|part| part.misses_walls);
        self.error = error;
        if !error.is_zero() {
            self.relative_error = (error / self.norm()?).to_f64().min(f64::MAX);
        }
        Ok(self)
    }

    /// The L² norm, to about half the digits of its parts.
    pub(super) fn norm(&self) -> Result<Scaled> {
        let trains = Buffer::collect(self.grid.arena(), self.trains.iter())?;
        Ok(Norm::of_functions(self.grid.axes())?.squared(&trains, 0)?.value.sqrt())
    }

    /// The grid that it lives on.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The relative L² error against the projection of all samples: measured if all were taken, and
    /// else estimated at fresh points and at the peaks of the error.
    pub fn error_estimate(&self) -> f64 {
        self.relative_error
    }

    /// The L² inner product `(f, u)`.
    pub fn dot(&self, u: &Separated) -> Result<Scaled> {
        u.grid().require_match("the function", self.grid.axes())?;
        let weighted = TtSum::image(1.0, &TtOperator::mass(self.grid.axes())?, u.terms())?;
        self.trains.iter().try_fold(Scaled::ZERO, |sum, train| Ok(sum + inner(train, &weighted)?))
    }
}
