//! `hierax modes`.

use crate::domain::Domain;
use crate::invalid;
use crate::material::{Elasticity, Material};
use crate::output::{Body, Destination};
use crate::participation;
use crate::pencil::{Pencil, add_labels};
use crate::refinement::{Eigenproblem, Refinement};
use crate::report::Report;
use hierax::adapt::{Adapted, Wanted};
use hierax::eigen::{Modes, ModesOptions};
use hierax::io::{Label, read_vectors};
use hierax::{Context, Error, ErrorKind, Result};
use std::f64::consts::TAU;
use std::path::PathBuf;

const EXAMPLES: &str = "Examples:
  hierax modes --square 256 --count 20 --out modes.png
  hierax modes --mesh bracket.msh --young 210e9 --poisson 0.3 --density 7850 --dirichlet clamp
  hierax modes --mesh part.msh --dirichlet clamp --coefficient steel=200 --out modes.vtu
  hierax modes --mesh drum.msh --order 2 --count 6 --mesh-tol 1e-6 --out modes.vtu
  hierax modes --stiffness K.mtx --mass M.mtx --band 20 200 --out values.csv
  hierax modes --mesh drum.msh --count 2000 --accuracy 1e-3 --out drum.hrx";

const USUAL_COUNT: usize = 10;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("shape").required(true), after_help = EXAMPLES)]
pub struct Arguments {
    #[command(flatten)]
    domain: Domain,
    /// A symmetric matrix K as FILE or FILE:NAME, in place of a domain
    #[arg(long, value_name = "FILE", group = "shape", conflicts_with_all = ["dirichlet", "periodic", "order", "coefficient", "density", "young", "poisson", "plane", "mesh_tol", "mesh_errors"])]
    stiffness: Option<PathBuf>,
    /// Its mass matrix M [default: the identity]
    #[arg(long, value_name = "FILE", conflicts_with_all = ["square", "cube", "mesh"])]
    mass: Option<PathBuf>,
    /// Its rigid-body vectors, one a column, for participation factors and effective masses
    #[arg(long, value_name = "FILE", conflicts_with_all = ["square", "cube", "mesh"])]
    rigid: Option<PathBuf>,
    /// How many modes [default: 10, or all if there are fewer]
    #[arg(long, value_name = "J")]
    count: Option<usize>,
    /// All modes from LO to HI, in place of the lowest
    #[arg(long, num_args = 2, value_names = ["LO", "HI"], conflicts_with = "count", allow_hyphen_values = true, action = clap::ArgAction::Set)]
    between: Option<Vec<f64>>,
    /// All modes from LO to HI hertz, in place of the lowest
    #[arg(long, num_args = 2, value_names = ["LO", "HI"], conflicts_with_all = ["count", "between"], allow_hyphen_values = true, action = clap::ArgAction::Set)]
    band: Option<Vec<f64>>,
    #[command(flatten)]
    material: Material,
    #[command(flatten)]
    elasticity: Elasticity,
    #[command(flatten)]
    refinement: Refinement,
    /// The bound on the residuals
    #[arg(long, default_value = "1e-10", allow_hyphen_values = true)]
    tol: f64,
    /// The relative error of an eigenvalue that will do; it makes hundreds of modes much cheaper
    #[arg(long, value_name = "EPS", value_parser = parse_accuracy, conflicts_with_all = ["tol", "mesh_tol", "mesh_errors"], allow_hyphen_values = true)]
    accuracy: Option<f64>,
}

impl Arguments {
    pub fn has_matrices(&self) -> bool {
        self.stiffness.is_some()
    }

    fn interval(&self) -> Result<Option<[f64; 2]>> {
        let band = self.band.as_deref().map(interval_of_band).transpose()?;
        Ok(band.or(self.between.as_deref().map(|ends| [ends[0], ends[1]])))
    }
}

/// The modes, and what they belong to.
struct Found<'a> {
    modes: &'a Modes,
    body: Option<Body<'a>>,
    adapted: Option<&'a Adapted>,
    rigid: Option<&'a [f64]>,
    labels: Option<&'a [Label]>,
}

pub fn run(context: &Context, arguments: &Arguments, out: Option<&Destination>) -> Result<Report> {
    let Arguments { domain, material, elasticity, .. } = arguments;
    let mut options = ModesOptions::default();
    options.tolerance = arguments.tol;
    options.accuracy = arguments.accuracy.unwrap_or(0.0);
    let interval = arguments.interval()?;
    if let Some(mut refinement) = arguments.refinement.options()? {
        refinement.modes = options;
        let between = interval.map(|[low, high]| Wanted::Between(low, high));
        let wanted = between.or(arguments.count.map(Wanted::Lowest));
        let problem = Eigenproblem {
            domain,
            material,
            elasticity: Some(elasticity).filter(|own| own.is_given()),
        };
        let adapted = problem.solve(context, wanted, USUAL_COUNT, &refinement, out)?;
        let found = Found {
            modes: adapted.eigenpairs().expect("an eigenproblem has modes"),
            body: adapted.solid().map(Body::Solid).or(adapted.space().map(Body::Scalar)),
            adapted: Some(&adapted),
            rigid: None,
            labels: None,
        };
        return describe(context, arguments, found, out);
    }
    let mut solid = None;
    let mut rigid = None;
    let (stiffness, mass, space) = if let Some(path) = &arguments.stiffness {
        let pencil = Pencil::read(context, path, arguments.mass.as_deref())?;
        let vectors = arguments.rigid.as_ref().map(|path| read_vectors(&pencil.stiffness, path));
        rigid = vectors.transpose()?;
        (pencil.stiffness, pencil.mass, None)
    } else if elasticity.is_given() {
        let solid =
            solid.insert(domain.solid_on(&domain.solid_mesh(context)?, elasticity, material)?);
        (solid.stiffness()?, Some(solid.mass()?), None)
    } else {
        let space = domain.space(context, out)?;
        (
            material.stiffness(&space)?,
            Some(material.mass(&space)?),
            Some(space).filter(|_| out.is_some()),
        )
    };
    let count = arguments.count.unwrap_or(stiffness.size().min(USUAL_COUNT));
    let modes = match interval {
        Some([low, high]) => Modes::between(&stiffness, mass.as_ref(), low, high, &options),
        None => Modes::lowest(&stiffness, mass.as_ref(), count, &options),
    }?;
    let found = Found {
        modes: &modes,
        body: solid.as_ref().map(Body::Solid).or(space.as_ref().map(Body::Scalar)),
        adapted: None,
        rigid: rigid.as_ref().map(|vectors| vectors.values()),
        labels: stiffness.labels(),
    };
    describe(context, arguments, found, out)
}

fn describe(
    context: &Context,
    arguments: &Arguments,
    found: Found,
    out: Option<&Destination>,
) -> Result<Report> {
    let Found { modes, body, adapted, rigid, labels } = found;
    let mut report = Report::default();
    report.add("unknowns", modes.size());
    report.add("modes_below", modes.first_index());
    report.add("eigenvalues", modes.values());
    report.add("frequencies", modes.values().iter().map(|&value| hertz(value)).collect::<Vec<_>>());
    if arguments.mass.is_none() && arguments.band.is_none() && !arguments.elasticity.is_given() {
        report.omit_from_summary("frequencies");
    }
    report.add("error_bounds", modes.error_bounds());
    report.failure = require_confirmed(modes).err();
    let out = out.filter(|_| report.failure.is_none());
    let bound = modes.relative_error_bound();
    if let Some(accuracy) = arguments.accuracy.filter(|&accuracy| bound > accuracy) {
        let message = format_args!(
            "an error bound is {bound:.1e} of its value, above --accuracy {accuracy:e}; rounding \
             in these matrices allows no better, as for modes on soft springs or stiff links"
        );
        report.failure.get_or_insert(Error::new(ErrorKind::NoConvergence, message));
    }
    if arguments.accuracy.is_some() {
        report.add("multilevel", modes.is_multilevel());
    }
    if let Some(adapted) = adapted {
        arguments.refinement.describe(adapted, &mut report);
    }
    report.add("residuals", modes.residuals());
    if let Some(Body::Solid(solid)) = body {
        participation::describe_solid(solid, modes, &mut report)?;
    } else if let Some(rigid) = rigid {
        participation::describe(rigid, None, modes, &mut report)?;
    }
    report.add("count_confirmed", modes.count_confirmed());
    add_labels(&mut report, labels);
    add_work(&mut report, context);
    out.map_or(Ok(()), |out| out.labelled(labels).write_modes(modes, body, adapted))?;
    Ok(report)
}

pub fn parse_accuracy(text: &str) -> std::result::Result<f64, &'static str> {
    let accuracy = text.parse().ok().filter(|&share: &f64| share > 0.0 && share < 1.0);
    accuracy.ok_or("expected a number between 0 and 1, such as 1e-2 for one percent")
}

pub fn hertz(eigenvalue: f64) -> f64 {
    eigenvalue.abs().sqrt().copysign(eigenvalue) / TAU
}

pub fn interval_of_band(band: &[f64]) -> Result<[f64; 2]> {
    /// A band from zero reaches this share of its top below zero, where an export leaves rigid modes.
    const BELOW_ZERO: f64 = 0.05;
    let (low, high) = (band[0], band[1]);
    if !(low <= high && (high - low).is_finite()) {
        return Err(invalid(format_args!(
            "the band from {low} to {high} Hz is empty or not finite"
        )));
    }
    let low = if low == 0.0 { -BELOW_ZERO * high } else { low };
    Ok([low, high].map(|hertz| (TAU * hertz).powi(2).copysign(hertz)))
}

pub fn add_work(report: &mut Report, context: &Context) {
    let counters = context.counters();
    report.add("factorisations", counters.factorisations);
    report.add("single_factorisations", counters.single_factorisations);
    report.add("block_solves", counters.block_solves);
    report.add("restarts", counters.restarts);
}

pub fn require_confirmed(modes: &Modes) -> Result<()> {
    require_count(modes.count(), modes.count_confirmed())
}

pub fn require_count(found: usize, confirmed: bool) -> Result<()> {
    if confirmed {
        return Ok(());
    }
    let message = format!("{found} modes converged, but it is not confirmed that none is missing");
    Err(Error::new(ErrorKind::NoConvergence, message))
}
