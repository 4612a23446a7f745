//! `hierax buckle`.

use crate::modes::{add_work, require_count};
use crate::output::Destination;
use crate::pencil::add_labels;
use crate::report::Report;
use hierax::eigen::{Buckling, ModesOptions};
use hierax::io::read_pencil;
use hierax::{Context, Result};
use std::path::PathBuf;

const EXAMPLES: &str = "Example:
  hierax buckle --stiffness K.mtx --geometric G.mtx --count 4 --out shapes.mtx";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The stiffness matrix K of the supported structure, as FILE or FILE:NAME
    #[arg(long, value_name = "FILE")]
    stiffness: PathBuf,
    /// Its geometric stiffness G under the load, positive where that compresses
    #[arg(long, value_name = "FILE")]
    geometric: PathBuf,
    /// How many load factors
    #[arg(long, value_name = "J", default_value_t = 1)]
    count: usize,
    /// The bound on the residuals
    #[arg(long, default_value = "1e-10", allow_hyphen_values = true)]
    tol: f64,
}

pub fn run(context: &Context, arguments: &Arguments, out: Option<&Destination>) -> Result<Report> {
    let [stiffness, geometric] = read_pencil(context, &arguments.stiffness, &arguments.geometric)?;
    let mut options = ModesOptions::default();
    options.tolerance = arguments.tol;
    let buckling = Buckling::lowest(&stiffness, &geometric, arguments.count, &options)?;

    let mut report = Report::default();
    report.add("unknowns", buckling.size());
    report.add("load_factors", buckling.load_factors());
    report.add("error_bounds", buckling.error_bounds());
    report.add("count_confirmed", buckling.count_confirmed());
    add_labels(&mut report, stiffness.labels());
    add_work(&mut report, context);
    report.failure = require_count(buckling.load_factors().len(), buckling.count_confirmed()).err();
    out.filter(|_| report.failure.is_none())
        .map_or(Ok(()), |out| out.labelled(stiffness.labels()).write_buckling(&buckling))?;
    Ok(report)
}
