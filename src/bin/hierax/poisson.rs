//! `hierax poisson`.

use crate::domain::Domain;
use crate::formula::Formula;
use crate::material::Coefficient;
use crate::output::Destination;
use crate::probe::Probe;
use crate::report::Report;
use crate::resolution::check_field;
use hierax::factor::{Factor, FactorOptions};
use hierax::fem::{Boundary, Space};
use hierax::{Context, Error, ErrorKind, Result};

const EXAMPLES: &str = "Examples:
  hierax poisson --cube 30 --source 1 --probe 0.5,0.5,0.5
  hierax poisson --mesh plate.msh --source 0 --boundary 'x^2-y^2' --out u.png";

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("shape").required(true), after_help = EXAMPLES)]
pub struct Arguments {
    #[command(flatten)]
    domain: Domain,
    /// The source f, a formula in x, y and z
    #[arg(long, value_name = "EXPR", default_value = "1", allow_hyphen_values = true)]
    source: String,
    /// The values on the Dirichlet boundary [default: 0]
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    boundary: Option<String>,
    #[command(flatten)]
    coefficient: Coefficient,
    #[command(flatten)]
    probe: Probe,
}

pub fn run(context: &Context, arguments: &Arguments, out: Option<&Destination>) -> Result<Report> {
    let source = Formula::parse("--source", &arguments.source, &["x", "y", "z"])?;
    let boundary = Formula::optional("--boundary", &arguments.boundary, &["x", "y", "z"])?;
    let space = arguments.domain.space(context, out)?;
    arguments.probe.check(&space)?;
    // Boundary values need an unknown at every node.
    let all = boundary.as_ref().map(|_| Space::new(space.mesh(), Boundary::Natural)).transpose()?;
    let outer = all.as_ref().unwrap_or(&space);
    let (mut load, mut field) = (vec![0.0; outer.size()], vec![0.0; outer.size()]);
    outer.load(|point| source.value(&point), &mut load)?;
    check_field(outer, &source)?;
    let stiffness = arguments.coefficient.stiffness(outer)?;
    let solved = if let Some(boundary) = boundary {
        let (points, mut free): (Vec<_>, _) =
            (space.mesh().nodes().collect(), space.nodes().peekable());
        for (value, node) in field.iter_mut().zip(outer.nodes()) {
            if free.next_if_eq(&node).is_none() {
                *value = boundary.value(&[points[node], &[0.0]].concat()[..3])?;
            }
        }
        space.solve_with_boundary_values(&stiffness, &load, &mut field)
    } else {
        Factor::new(&stiffness, &FactorOptions::default())?.solve(&load, &mut field)
    };
    let solved = solved.map_err(|error| match error.kind() {
        ErrorKind::Singular => Error::new(
            ErrorKind::Singular,
            "the problem is singular: each connected part of the mesh needs a Dirichlet boundary",
        ),
        _ => error,
    })?;

    let mut report = Report::default();
    report.add("unknowns", space.size());
    arguments.probe.describe(outer, &field, &mut report)?;
    report.add("residual", solved.residual);
    out.map_or(Ok(()), |out| out.write_fields(outer, "u", &field))?;
    Ok(report)
}
