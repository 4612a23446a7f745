//! The heat equation with time as one more axis.
//!
//! The steps of the θ-scheme form one system. Each is tested with the same θ-mean of two time
//! levels that it applies to the Laplacian. That makes the system coercive, so that Galerkin's
//! condition is solvable and the residual bounds the error.

use super::axis::{Axis, Shape};
use super::equations::constant_weight;
use super::iteration::Problem;
use super::norm::{Norm, spectrum};
use super::terms::Terms;
use super::tt_operator::{TermList, TtOperator};
use super::tt_sum::TtSum;
use super::{Data, Grid, Options, Scaled, Solution, hats};
use crate::Result;
use crate::arena::Buffer;

/// The checked data of a heat equation.
pub(super) struct Heat<'a> {
    pub(super) space: &'a [Axis],
    pub(super) times: &'a [f64],
    /// The boundary data, in space and time.
    pub(super) boundary: Terms,
    /// What the initial state adds to the boundary data. It is zero at the fixed nodes.
    pub(super) start: Terms,
    /// The L² error of the source, over space and time.
    pub(super) source_error: Scaled,
}

impl<'a> Heat<'a> {
    pub(super) fn new(
        grid: &'a Grid,
        diffusion: f64,
        data: &Data,
        options: &Options,
    ) -> Result<Self> {
        options.check()?;
        ensure!(
            diffusion > 0.0 && diffusion.is_finite(),
            InvalidInput,
            "the diffusion must be positive and finite, but is {diffusion}"
        );
        let (space, times) =
            match grid.axes().split_last().map(|(time, space)| (space, &*time.shape)) {
                Some((space @ [_, ..], Shape::Interval(times))) => (space, &times[..]),
                _ => {
                    return Err(error!(
                        InvalidInput,
                        "the grid needs axes for space, and then an interval for time"
                    ));
                }
            };
        data.check(grid.axes(), space)?;
        let boundary = match data.boundary.map(|boundary| boundary.terms().copy()).transpose()? {
            Some(constant) if constant.factors.len() == space.len() => {
                constant.extended(times.len(), |_| 1.0)?
            }
            Some(varying) => varying,
            None => Terms::none(grid.arena(), grid.axis_count())?,
        };
        let mut start =
            Terms::none(grid.arena(), space.len())?.plus(-Scaled::ONE, &boundary.at_last(0)?)?;
        if let Some(initial) = data.initial {
            initial.grid().require_match("the initial state", space)?;
            start = start.plus(Scaled::ONE, initial.terms())?;
        }
        let source_error = data.source.map_or(Scaled::ZERO, |source| {
            let constant = source.grid().axis_count() == space.len();
            source.error
                * if constant { libm::sqrt(times[times.len() - 1] - times[0]) } else { 1.0 }
        });
        Ok(Self { space, times, boundary, start: start.confined(space)?, source_error })
    }

    pub(super) fn duration(&self) -> f64 {
        self.times[self.times.len() - 1] - self.times[0]
    }
}

/// Solves `u_t − diffusion·Δu = f` for all times at once, by the θ-scheme with θ from ½ to 1.
///
/// The last axis of the grid is time: an interval, whose [`Ends`](super::Ends) play no part. The
/// axes before it are space, as intervals or as a mesh. The initial state lives on those. Source
/// and boundary data live on all axes, or on those of space if they are constant. An output on the
/// axes of space refers to the last time.
///
/// The estimate is that of the relative error in `(∫‖∇u‖² dt)^½`, and a bound if space has fixed
/// nodes. Where u has decayed, the error at one time can be large against u; ask for an output
/// there, or use [`heat_steps`](super::heat_steps).
pub fn heat(
    grid: &Grid,
    diffusion: f64,
    theta: f64,
    data: &Data,
    options: &Options,
) -> Result<Solution> {
    ensure!(
        (0.5..=1.0).contains(&theta),
        InvalidInput,
        "theta must be from 0.5 to 1, but is {theta}"
    );
    let heat = Heat::new(grid, diffusion, data, options)?;
    let (space, times, count) = (heat.space, heat.times, heat.times.len());
    let tested = |trial: &dyn Fn(usize) -> [f64; 2]| {
        let cell =
            |step| Ok([1.0 - theta, theta].map(|test| trial(step).map(|value| test * value)));
        hats::from_cells(grid.context(), count, cell)
    };
    let means =
        tested(&|step| [1.0 - theta, theta].map(|share| share * (times[step + 1] - times[step])))?;
    let time = grid.axes()[space.len()].plain(&means, |node| node == 0)?;
    let axes = Buffer::collect(grid.arena(), space.iter().cloned().chain([time]))?;

    let mut list = TermList::new(grid.arena());
    list.add_laplacian(&axes, diffusion)?;
    list.add(1.0, &[(space.len(), &tested(&|_| [-1.0, 1.0])?)])?;
    let (operator, mass) = (TtOperator::new(&axes, &list)?, TtOperator::mass(&axes)?);
    let at_first = heat.start.copy()?.extended(count, |node| f64::from(node == 0))?;
    let lifting = heat.boundary.plus(Scaled::ONE, &at_first)?;
    let mut loads = Buffer::collect(grid.arena(), [TtSum::image(-1.0, &operator, &lifting)?])?;
    match data.source.map(|source| &source.train) {
        Some(constant) if constant.cores.len() == space.len() => {
            loads.push(constant.extended(count)?.mapped(1.0, &mass)?)?
        }
        Some(varying) => loads.push(varying.mapped(1.0, &mass)?)?,
        None => {}
    }
    let output = data.output.map(|weight| {
        if weight.grid().axis_count() > space.len() {
            return TtSum::image(1.0, &TtOperator::mass(grid.axes())?, weight.terms());
        }
        let mut at_last =
            TtSum::image(1.0, &TtOperator::mass(space)?, weight.terms())?.extended(count)?;
        at_last.vectors[space.len()][..(count - 1) * weight.term_count()].fill(0.0);
        Ok(at_last)
    });

    // Without a fixed node, only the finite duration keeps the constant in check.
    let shift = if space.iter().any(Axis::is_constrained) { 0.0 } else { 1.0 / heat.duration() };
    let extra = if heat.boundary.len() > 0 { diffusion * constant_weight(space)? } else { 0.0 };
    let problem = Problem {
        axes: &axes,
        operator: &operator,
        loads: &loads,
        lifting: &lifting,
        norm: &Norm::of_loads(&axes, spectrum(space)?, shift, diffusion)?,
        energy: &TtOperator::helmholtz(&axes, shift + extra, diffusion)?,
        coercive: true,
        source_error: heat.source_error,
    };
    problem.solve(grid, output.transpose()?, options)
}
