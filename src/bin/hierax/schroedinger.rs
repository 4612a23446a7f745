//! `hierax schroedinger`.

use crate::basis::{BUMP, Basis, VARIABLES, initial_field};
use crate::domain::{Domain, Probe};
use crate::formula::Formula;
use crate::output::Destination;
use crate::report::Report;
use hierax::evolve::Schroedinger;
use hierax::sparse::Sparse;
use hierax::{Context, Result};

#[derive(clap::Args)]
#[command(after_help = "Without a domain, the square has 128×128 nodes. Without --u0 and \
--u0-imag, u starts as a real bump near a corner; with either, the other is zero.")]
pub struct Arguments {
    #[command(flatten)]
    domain: Domain,
    /// The real part of the initial u, a formula in x, y and z
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    u0: Option<String>,
    /// Its imaginary part
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    u0_imag: Option<String>,
    /// The potential V, a formula in x, y and z
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    potential: Option<String>,
    /// The end time
    #[arg(long, default_value = "1", allow_hyphen_values = true)]
    until: f64,
    #[command(flatten)]
    basis: Basis,
    #[command(flatten)]
    probe: Probe,
}

pub fn run(context: &Context, arguments: &Arguments, out: Option<&Destination>) -> Result<Report> {
    let text = arguments.u0.clone().or(arguments.u0_imag.is_none().then(|| BUMP.into()));
    let real = Formula::optional("--u0", &text, &VARIABLES)?;
    let imaginary = Formula::optional("--u0-imag", &arguments.u0_imag, &VARIABLES)?;
    let potential = Formula::optional("--potential", &arguments.potential, &VARIABLES[..3])?;
    let (space, probe) = (arguments.domain.space(context)?, &arguments.probe);
    probe.check(&space)?;
    let (mut real, mut imaginary) =
        (initial_field(&space, real)?, initial_field(&space, imaginary)?);
    let mut hamiltonian = space.stiffness()?;
    if let Some(potential) = potential {
        hamiltonian = Sparse::sum(
            1.0,
            &hamiltonian,
            1.0,
            &space.weighted_mass(|point| potential.value(&point))?,
        )?;
    }
    let modes = arguments
        .basis
        .modes(&hamiltonian, &space.mass()?, || Ok([&real[..], &imaginary].concat()))?;

    let mut solution = Schroedinger::new(&modes, &real, &imaginary)?;
    solution.advance(arguments.until)?;
    solution.state(&mut real, &mut imaginary)?;
    let mut report = Report::default();
    report.add("unknowns", space.size());
    report.add("modes", modes.count());
    report.add("projection_error", solution.projection_error());
    report.add("l2_norm", space.l2_norm(&real)?.hypot(space.l2_norm(&imaginary)?));
    report.add(
        "probe",
        probe
            .value(&space, &real)?
            .zip(probe.value(&space, &imaginary)?)
            .map(|(re, im)| vec![re, im]),
    );
    out.map_or(Ok(()), |out| out.write_fields(&space, "re,im", &[real, imaginary].concat()))?;
    Ok(report)
}
