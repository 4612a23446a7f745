//! The heat equation with time as one more axis.
//!
//! The steps of the θ-scheme form one system. Each is tested with the same θ-mean of two time
//! levels that it applies to the Laplacian. That makes the system coercive, so that Galerkin's
//! condition is solvable and the residual bounds the error.

use super::axis::Axis;
use super::equations::{approximate, constant_weight, wall_energy};
use super::heat_data::HeatData;
use super::iteration::LinearSystem;
use super::norm::{Norm, spectrum};
use super::terms::Terms;
use super::tt_operator::{TermList, TtOperator};
use super::tt_sum::TtSum;
use super::{Data, Grid, Options, Scaled, Solution, Source, hats};
use crate::Result;
use crate::arena::Buffer;

/// The terms that stand for a sampled initial state in the field. No later time depends on them.
fn first_state(initial: &Source, space: &[Axis], options: &Options) -> Result<Terms> {
    let found = approximate(initial, options)?;
    if !found.converged() {
        initial.grid().context().notify(format_args!(
            "the field shows the initial state only to {:.1e}; later times are not affected",
            found.error_estimate()
        ));
    }
    found.field().terms().copy()?.confined(space)
}

pub(super) fn solve(
    grid: &Grid,
    heat: &HeatData,
    data: &Data,
    options: &Options,
) -> Result<Solution> {
    let HeatData { space, times, diffusion, theta, .. } = *heat;
    let count = times.len();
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
    let at_first = |node| f64::from(node == 0);
    let mut lifting =
        heat.boundary.plus(Scaled::ONE, &heat.start.copy()?.extended(count, at_first)?)?;
    let mut loads = Buffer::collect(grid.arena(), [TtSum::image(-1.0, &operator, &lifting)?])?;
    for train in heat.sampled_start.iter() {
        loads.push(train.extended(count, at_first)?.mapped(-1.0, &operator)?)?;
    }
    if let Some(initial) = data.sampled_initial {
        let shown = first_state(initial, space, options)?.extended(count, at_first)?;
        lifting = lifting.plus(Scaled::ONE, &shown)?;
    }
    for train in heat.source {
        let is_constant = train.cores.len() == space.len();
        let extended = is_constant.then(|| train.extended(count, |_| 1.0)).transpose()?;
        loads.push(extended.as_ref().unwrap_or(train).mapped(1.0, &mass)?)?;
    }
    let output = data.output.map(|weight| {
        if weight.grid().axis_count() > space.len() {
            return TtSum::image(1.0, &TtOperator::mass(grid.axes())?, weight.terms());
        }
        let at_last = |node| f64::from(node == count - 1);
        TtSum::image(1.0, &TtOperator::mass(space)?, weight.terms())?.extended(count, at_last)
    });

    // Without a fixed node, only the finite duration keeps the constant in check.
    let shift = if space.iter().any(Axis::is_constrained) { 0.0 } else { 1.0 / heat.duration() };
    let extra = if heat.boundary.len() > 0 { diffusion * constant_weight(space)? } else { 0.0 };
    let norm = Norm::of_loads(&axes, spectrum(space)?, shift, diffusion)?;
    let mut data_error = heat.source_error / libm::sqrt(norm.lowest) + heat.start_error;
    if !heat.boundary_error.is_zero() {
        let in_time = libm::sqrt(diffusion * heat.duration());
        data_error = data_error + heat.boundary_error * wall_energy(space)? * in_time;
    }
    let problem = LinearSystem {
        axes: &axes,
        operator: &operator,
        loads: &loads,
        lifting: &lifting,
        norm: &norm,
        energy: &TtOperator::helmholtz(&axes, shift + extra, diffusion)?,
        coercive: true,
        data_error,
    };
    problem.solve(grid, output.transpose()?, None, options)
}
