//! What is printed of a separated function, and `hierax pgd evaluate`, which prints it of a saved one.

use super::arguments::Evaluation;
use crate::invalid;
use crate::output::Destination;
use crate::report::{Report, notify};
use hierax::pgd::{Form, Scaled, Separated, Solution};
use hierax::{Context, Result};

/// A number that a double cannot hold comes with the logarithm of its magnitude.
fn add_scaled(report: &mut Report, key: &str, value: Scaled) {
    report.add(key, value.to_f64());
    if value.parts().1 != 0 {
        report.add(&format!("log10_{key}"), value.log10());
    }
}

pub(super) fn describe(field: &Separated, energy: Option<Scaled>, probe: &[f64]) -> Result<Report> {
    let mut report = Report::default();
    report.add("terms", field.term_count());
    if let Some(energy) = energy {
        add_scaled(&mut report, "energy", energy);
    }
    add_scaled(&mut report, "integral", field.integral()?);
    add_scaled(&mut report, "l2_norm", field.norm()?);
    if !probe.is_empty() {
        let value = field.evaluate(probe);
        add_scaled(&mut report, "probe", value.map_err(|cause| blame("--probe", cause))?);
    }
    Ok(report)
}

fn blame(flag: &str, cause: hierax::Error) -> hierax::Error {
    if cause.kind() == hierax::ErrorKind::InvalidInput {
        invalid(format_args!("{flag}: {cause}"))
    } else {
        cause
    }
}

pub(super) fn add_grid_error(report: &mut Report, field: &Separated) -> Result<()> {
    if let Some(error) = field.grid_error()? {
        report.add("grid_error", error);
    }
    Ok(())
}

/// The function of space, which has `dim` coordinates, with the last axes held at `values`.
pub(super) fn held_at(field: &Separated, dim: usize, values: &[f64]) -> Result<Separated> {
    if values.is_empty() {
        return Ok(field.clone());
    }
    let space: Vec<_> = (0..field.grid().axis_count() - values.len()).collect();
    field.slice(&space, &[&vec![0.0; dim], values].concat())
}

pub(super) fn evaluate(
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
    add_grid_error(&mut report, if parameters > 0 { whole } else { &field })?;
    if !solution.converged() {
        notify("the saved solution missed its tolerance");
    }
    Ok(report)
}
