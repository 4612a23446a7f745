//! `hierax poisson`.

use crate::domain::Domain;
use crate::formula::Formula;
use crate::material::Coefficient;
use crate::output::Destination;
use crate::probe::Probe;
use crate::refinement::Refinement;
use crate::report::Report;
use crate::resolution::check_field;
use hierax::adapt::{AdaptOptions, Adapted, Poisson};
use hierax::fem::{Boundary, Space};
use hierax::{Context, Result};

const EXAMPLES: &str = "Examples:
  hierax poisson --cube 30 --source 1 --probe 0.5,0.5,0.5
  hierax poisson --mesh plate.msh --order 2 --mesh-tol 1e-3 --out u.vtu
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
    #[command(flatten)]
    refinement: Refinement,
}

type Function<'a> = &'a dyn Fn([f64; 3]) -> Result<f64>;

pub fn run(context: &Context, arguments: &Arguments, out: Option<&Destination>) -> Result<Report> {
    let source = Formula::parse("--source", &arguments.source, &["x", "y", "z"])?;
    let boundary = Formula::optional("--boundary", &arguments.boundary, &["x", "y", "z"])?;
    let values = boundary.as_ref().map(|formula| |point: [f64; 3]| formula.value(&point));
    let values = values.as_ref().map(|values| values as Function);
    if let Some(options) = arguments.refinement.options()? {
        return refine(context, arguments, &source, values, &options, out);
    }
    let space = arguments.domain.space(context, out)?;
    arguments.probe.check(&space)?;
    // Boundary values need an unknown at every node.
    let all = values.map(|_| Space::new(space.mesh(), Boundary::Natural)).transpose()?;
    let outer = all.as_ref().unwrap_or(&space);
    let stiffness = arguments.coefficient.stiffness(outer)?;
    let mut field = vec![0.0; outer.size()];
    let f = &|point: [f64; 3]| source.value(&point);
    let solved = space.solve_poisson(&stiffness, f, all.as_ref().zip(values), &mut field)?;
    check_field(outer, &source)?;

    let mut report = Report::default();
    report.add("unknowns", space.size());
    arguments.probe.describe(outer, &field, &mut report)?;
    report.add("residual", solved.residual);
    out.map_or(Ok(()), |out| out.write_fields(outer, "u", &field))?;
    Ok(report)
}

fn refine(
    context: &Context,
    arguments: &Arguments,
    source: &Formula,
    boundary_values: Option<Function>,
    options: &AdaptOptions,
    out: Option<&Destination>,
) -> Result<Report> {
    let mesh = &arguments.domain.scalar_mesh(context, out)?;
    arguments.probe.check(&Space::new(mesh, Boundary::Natural)?)?;
    let term = arguments.coefficient.term(mesh)?;
    let f = &|point: [f64; 3]| source.value(&point);
    let adapted = arguments.domain.with_boundary(|boundary| {
        term.with(|coefficient| {
            let mut equation = Poisson::new(boundary, f);
            equation.coefficient = coefficient;
            equation.boundary_values = boundary_values;
            Adapted::poisson(mesh, equation, options)
        })
    })?;
    let space = adapted.space().expect("Poisson's equation is scalar");
    check_field(space, source)?;
    term.check(space)?;

    let mut report = Report::default();
    report.add("unknowns", arguments.domain.space_on(adapted.mesh())?.size());
    arguments.probe.describe(space, adapted.field(), &mut report)?;
    report.add("residual", adapted.residual());
    arguments.refinement.describe(&adapted, &mut report);
    out.map_or(Ok(()), |out| {
        out.write_adapted(space.into(), Some(&adapted), "u", adapted.field())
    })?;
    Ok(report)
}
