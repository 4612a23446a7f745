//! `hierax pgd evaluate`, which describes a saved solution.

use super::arguments::Evaluation;
use super::description::{blame, describe, held_at};
use super::domain::constant_one;
use super::grid_error;
use super::probe::SLACK;
use crate::invalid;
use crate::output::Destination;
use crate::report::{Report, notify};
use hierax::pgd::{Form, Scaled, Separated, Solution};
use hierax::{Context, Result};

fn root_mean_square(context: &Context, field: &Separated) -> Result<Scaled> {
    Ok(field.norm()? / constant_one(context, field.grid())?.norm()?)
}

/// The estimate is relative to the `typical` size of a solution, and says little of a far smaller part.
fn notify_if_small(solution: &Solution, name: &str, part: Scaled, typical: Scaled) {
    let share = (part / typical).to_f64().abs();
    let error = solution.error_estimate() / share;
    // A zero is that of a wall.
    if part != 0.0.into() && share < 1.0 / SLACK && error > SLACK * solution.tolerance() {
        notify(format_args!(
            "{name} is only {share:.0e} of the solution's typical size, to which the error estimate \
             refers, so its own relative error may be {:.0e}; solve for it directly",
            error.min(1.0)
        ));
    }
}

pub(super) fn run(
    context: &Context,
    Evaluation { file, at, probe }: &Evaluation,
    out: Option<&Destination>,
) -> Result<Report> {
    if out.is_some() {
        return Err(invalid("--out: pgd evaluate writes no file"));
    }
    let solution: Solution = hierax::io::load(context, file)?;
    let whole = solution.field();
    let axes = whole.grid().axis_count();
    let has_no_derivatives = |&axis: &usize| whole.grid().matrix(axis, Form::Stiffness).is_err();
    let parameters = (1..axes).rev().take_while(has_no_derivatives).count();
    if at.len() >= axes || (parameters > 0 && at.len() != parameters) {
        return Err(invalid(format_args!(
            "--at has {} values, but the solution has {parameters} parameters among its {axes} axes",
            at.len()
        )));
    }
    // Only the probe can tell that an axis is a mesh, with several coordinates.
    let space_axes = axes - at.len();
    let dim = if space_axes == 1 { probe.len().max(1) } else { space_axes };
    let field = held_at(whole, dim, at).map_err(|cause| blame("--at", cause))?;
    let probe = if let [all] = probe[..] { vec![all; dim] } else { probe.clone() };
    let mut report = describe(&field, None, &probe)?;
    report.add("error_estimate", solution.error_estimate());
    if let Some(error) = solution.time_error() {
        report.add("time_error", error);
    }
    grid_error::add(&mut report, &field, 0.0)?;
    let mut typical = root_mean_square(context, &field)?;
    // The equations of a parameter have a residual each, but all times share one.
    if parameters == 0 && !at.is_empty() {
        let state = std::mem::replace(&mut typical, root_mean_square(context, whole)?);
        notify_if_small(&solution, "the state at --at", state, typical);
    }
    if !probe.is_empty() {
        notify_if_small(&solution, "the value at --probe", field.evaluate(&probe)?, typical);
    }
    if !solution.converged() {
        notify("the saved solution missed its tolerance");
    }
    Ok(report)
}
