//! The checked data of a heat equation.

use super::axis::{Axis, Shape};
use super::separated::Defect;
use super::terms::{Terms, confine};
use super::tt_sum::TtSum;
use super::{Data, Grid, Options, Scaled, Separated, Source};
use crate::Result;
use crate::arena::Buffer;

pub(super) struct HeatData<'a> {
    pub(super) space: &'a [Axis],
    pub(super) times: &'a [f64],
    pub(super) diffusion: f64,
    pub(super) theta: f64,
    pub(super) source: &'a [TtSum],
    /// The L² error of the source, over space and time.
    pub(super) source_error: Scaled,
    /// The boundary data, in space and time.
    pub(super) boundary: Terms,
    /// The root mean square of its error.
    pub(super) boundary_error: Scaled,
    /// What the initial state adds to the boundary data, as terms and as trains. Both are zero at
    /// the fixed nodes.
    pub(super) start: Terms,
    pub(super) sampled_start: Buffer<TtSum>,
    /// The L² error of those trains.
    pub(super) start_error: Scaled,
    /// What the terms of the initial state are known to miss. They count as exact all the same.
    pub(super) start_defect: Defect,
}

/// The nodes of the time axis around a level, which counts nodes and may lie between two, with their
/// shares of `weight`.
pub(super) fn around(level: f64, weight: f64) -> [(usize, f64); 2] {
    let share = level - libm::floor(level);
    [(level as usize, weight * (1.0 - share)), (libm::ceil(level) as usize, weight * share)]
}

impl<'a> HeatData<'a> {
    pub(super) fn new(
        grid: &'a Grid,
        diffusion: f64,
        theta: f64,
        data: &Data<'a>,
        options: &Options,
    ) -> Result<Self> {
        options.check()?;
        ensure!(
            diffusion > 0.0 && diffusion.is_finite(),
            InvalidInput,
            "the diffusion must be positive and finite, but is {diffusion}"
        );
        let split = grid.axes().split_last().map(|(time, space)| (space, &*time.shape));
        let Some((space @ [_, ..], Shape::Interval(times))) = split else {
            return Err(error!(
                InvalidInput,
                "the grid needs axes for space, and then an interval for time"
            ));
        };
        data.check(grid.axes(), space)?;
        let boundary = match data.boundary.map(|boundary| boundary.terms().copy()).transpose()? {
            Some(constant) if constant.factors.len() == space.len() => {
                constant.extended(times.len(), |_| 1.0)?
            }
            Some(varying) => varying,
            None => Terms::none(grid.arena(), grid.axis_count())?,
        };
        let at_first = boundary.blended(&[(0, 1.0)])?;
        let mut start = Terms::none(grid.arena(), space.len())?.plus(-Scaled::ONE, &at_first)?;
        if let Some(initial) = data.initial {
            initial.grid().require_match("the initial state", space)?;
            start = start.plus(Scaled::ONE, initial.terms())?;
        }
        let mut sampled_start = Buffer::new(grid.arena());
        if let Some(initial) = data.sampled_initial {
            initial.grid().require_match("the initial state", space)?;
            for train in initial.trains.iter() {
                let mut train = train.copy()?;
                confine(&mut train.vectors, space)?;
                sampled_start.push(train)?;
            }
        }
        let source_error = |source: &Source| {
            let constant = source.grid().axis_count() == space.len();
            source.error
                * if constant { libm::sqrt(times[times.len() - 1] - times[0]) } else { 1.0 }
        };
        Ok(Self {
            space,
            times,
            diffusion,
            theta,
            source: data.source.map_or(&[], |source| &source.trains),
            source_error: data.source.map_or(Scaled::ZERO, source_error),
            boundary,
            boundary_error: data.boundary_error(),
            start: start.confined(space)?,
            sampled_start,
            start_error: data.sampled_initial.map_or(Scaled::ZERO, |initial| initial.error),
            start_defect: data.initial.map_or(Defect::NONE, Separated::defect),
        })
    }

    pub(super) fn steps(&self) -> usize {
        self.times.len() - 1
    }

    pub(super) fn time(&self, level: f64) -> f64 {
        around(level, 1.0).iter().map(|&(node, share)| share * self.times[node]).sum()
    }

    pub(super) fn duration(&self) -> f64 {
        self.times[self.steps()] - self.times[0]
    }
}
