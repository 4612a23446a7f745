//! What is printed of a separated function.

use crate::invalid;
use crate::report::Report;
use hierax::Result;
use hierax::pgd::{Scaled, Separated};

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

pub(super) fn blame(flag: &str, cause: hierax::Error) -> hierax::Error {
    if cause.kind() == hierax::ErrorKind::InvalidInput {
        invalid(format_args!("{flag}: {cause}"))
    } else {
        cause
    }
}

/// The function of space, which has `dim` coordinates, with the last axes held at `values`.
pub(super) fn held_at(field: &Separated, dim: usize, values: &[f64]) -> Result<Separated> {
    if values.is_empty() {
        return Ok(field.clone());
    }
    let space: Vec<_> = (0..field.grid().axis_count() - values.len()).collect();
    field.slice(&space, &[&vec![0.0; dim], values].concat())
}
