//! The solvers of the heat equation, and what they say about its last state.

use super::heat_data::HeatData;
use super::offset::{solve_above_level, solve_for_variation};
use super::stepping::{Run, Stepper};
use super::time_error::{self, CLEAR, distance};
use super::{Data, Grid, Options, Separated, Solution, space_time};
use crate::Result;

/// The loosest tolerance of the steps that check a solution in space and time.
const LOOSEST_CHECK: f64 = 1e-2;
/// An output can be accurate long before the field is, and tighter steps would cost more than it.
const TIGHTEST_FOR_OUTPUT: f64 = 3e-3;

/// Solves `u_t − diffusion·Δu = f` for all times at once, by the θ-scheme with θ from ½ to 1.
///
/// The last axis of the grid is time: an interval, whose [`Ends`](super::Ends) play no part. The
/// axes before it are space, as intervals or as a mesh. The initial state lives on those. Source
/// and boundary data live on all axes, or on those of space if they are constant. An output on the
/// axes of space refers to the last time.
///
/// The estimate is that of the relative error in `(∫‖∇u‖² dt)^½`, and a bound if space has fixed
/// nodes. Where u has decayed, the error at one time can be large against u; ask for an output
/// there, or use [`heat_steps`]. Two rough runs by steps give a notice of that, and the
/// [`time_error`](Solution::time_error).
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
    solve_above_level(data, &|data| all_times(grid, diffusion, theta, data, options))
}

fn all_times(
    grid: &Grid,
    diffusion: f64,
    theta: f64,
    data: &Data,
    options: &Options,
) -> Result<Solution> {
    let heat = HeatData::new(grid, diffusion, theta, data, options)?;
    let solve = |options: &Options| space_time::solve(grid, &heat, data, options);
    let (mut solution, ref options) = solve_for_variation(data, options, false, &solve, |own| own)?;

    let stepper = Stepper::new(grid.context(), &heat)?;
    let tightest = if data.output.is_some() { TIGHTEST_FOR_OUTPUT } else { 0.0 };
    let accuracy = options.tolerance.max(solution.error_estimate);
    let tolerance = (CLEAR * accuracy).clamp(tightest, LOOSEST_CHECK);
    let steps = stepper.solve_on_nodes(&Options { tolerance, ..*options })?;
    if data.output.is_none() {
        let last = solution.field.terms().blended(&[(heat.steps(), 1.0)])?;
        let error = distance(&Separated::new(&stepper.space, last)?, &steps.solution.field)?;
        if error > CLEAR * options.tolerance + steps.solution.error_estimate {
            grid.context().notify(format_args!(
                "the error estimate is relative to all times, and the state at the last time alone \
                 is off by about {error:.1e}; solve by steps, or ask for an output"
            ));
        }
    }
    solution.time_error = Some(judge_last_state(&stepper, &steps, options)?);
    Ok(solution)
}

/// Solves `u_t − diffusion·Δu = f` by the θ-scheme, and returns the state at the last time.
///
/// Grid and data are those of [`heat`], without an output. θ is from 0 to 1; below ½ the steps must
/// be short enough to be stable. Each step starts from the terms of the one before, and is
/// recompressed to those that it needs. The estimate bounds the relative L² error that the separation
/// leaves in all steps together, and the history has one round for each step. Where sums of
/// exponentials give the last state directly, every round describes that state. A second, rougher run
/// gives the [`time_error`](Solution::time_error).
pub fn heat_steps(
    grid: &Grid,
    diffusion: f64,
    theta: f64,
    data: &Data,
    options: &Options,
) -> Result<Solution> {
    ensure!(
        (0.0..=1.0).contains(&theta),
        InvalidInput,
        "theta must be from 0 to 1, but is {theta}"
    );
    ensure!(
        data.output.is_none(),
        InvalidInput,
        "an output needs all times at once, and not steps"
    );
    solve_above_level(data, &|data| last_state(grid, diffusion, theta, data, options))
}

fn last_state(
    grid: &Grid,
    diffusion: f64,
    theta: f64,
    data: &Data,
    options: &Options,
) -> Result<Solution> {
    let heat = HeatData::new(grid, diffusion, theta, data, options)?;
    let stepper = Stepper::new(grid.context(), &heat)?;
    let solve = |options: &Options| stepper.solve_on_nodes(options);
    let (run, ref options) =
        solve_for_variation(data, options, true, &solve, |run| &mut run.solution)?;
    let time_error = Some(judge_last_state(&stepper, &run, options)?);
    Ok(Solution { time_error, ..run.solution })
}

/// Gives notices of what the error estimate leaves out, and returns the error of the time steps.
fn judge_last_state(stepper: &Stepper, run: &Run, options: &Options) -> Result<f64> {
    let inherited = stepper.heat.start_defect.inside * run.damping;
    if !inherited.is_zero() {
        let relative = (inherited / run.solution.field.norm()?).to_f64();
        if relative > options.tolerance {
            stepper.space.context().notify(format_args!(
                "the initial state is an approximation whose error may grow to {relative:.1e} of \
                 the last state, which the error estimate does not include; pass its source instead"
            ));
        }
    }
    time_error::estimate(stepper, run, options)
}
