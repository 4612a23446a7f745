//! `hierax poisson`.

use crate::domain::{Domain, Probe};
use crate::formula::Formula;
use crate::output::Destination;
use crate::report::Report;
use hierax::factor::{Factor, FactorOptions, Method};
use hierax::{Context, Error, ErrorKind, Result};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("shape").required(true))]
pub struct Arguments {
    #[command(flatten)]
    domain: Domain,
    /// The source f, a formula in x, y and z
    #[arg(long, value_name = "EXPR", default_value = "1", allow_hyphen_values = true)]
    source: String,
    #[command(flatten)]
    probe: Probe,
}

pub fn run(context: &Context, arguments: &Arguments, out: Option<&Destination>) -> Result<Report> {
    let source = Formula::parse("--source", &arguments.source, &["x", "y", "z"])?;
    let space = arguments.domain.space(context)?;
    arguments.probe.check(&space)?;
    let (mut load, mut field) = (vec![0.0; space.size()], vec![0.0; space.size()]);
    space.load(|point| source.value(&point), &mut load)?;
    let mut options = FactorOptions::default();
    options.method = Method::Cholesky;
    let factor = Factor::new(&space.stiffness()?, &options).map_err(|error| match error.kind() {
        ErrorKind::NotDefinite => Error::new(
            ErrorKind::Singular,
            "the problem is singular: each connected part of the mesh needs a Dirichlet boundary",
        ),
        _ => error,
    })?;
    let solved = factor.solve(&load, &mut field)?;

    let mut report = Report::default();
    report.add("unknowns", space.size());
    arguments.probe.describe(&space, &field, &mut report)?;
    report.add("residual", solved.residual);
    out.map_or(Ok(()), |out| out.write_field(&space, &field))?;
    Ok(report)
}
