//! `hierax schroedinger`.

use crate::accuracy::{Attempt, Effort};
use crate::basis::{BUMP, Basis, VARIABLES, initial_field};
use crate::domain::Domain;
use crate::formula::Formula;
use crate::output::{Destination, Frames};
use crate::probe::Probe;
use crate::report::Report;
use crate::resolution::check_field;
use hierax::evolve::Schroedinger;
use hierax::sparse::Sparse;
use hierax::{Context, Result};

#[derive(clap::Args)]
#[command(after_help = "Without a domain, the square has 128×128 nodes. Without --u0 and \
--u0-imag, u starts as a real bump near a corner; with either, the other is zero.

Example:
  hierax schroedinger --potential '100*x' --until 0.02 --out state.gif")]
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
    #[command(flatten)]
    frames: Frames,
}

pub fn run(context: &Context, arguments: &Arguments, out: Option<&Destination>) -> Result<Report> {
    let text = arguments.u0.clone().or(arguments.u0_imag.is_none().then(|| BUMP.into()));
    let real = Formula::optional("--u0", &text, &VARIABLES)?;
    let imaginary = Formula::optional("--u0-imag", &arguments.u0_imag, &VARIABLES)?;
    let potential = Formula::optional("--potential", &arguments.potential, &VARIABLES[..3])?;
    let goal = arguments.basis.goal()?;
    let (space, probe) = (arguments.domain.space(context, out)?, &arguments.probe);
    let gauge = probe.gauge(&space, "re,im")?;
    let real = initial_field(&space, real, arguments.u0.is_some())?;
    let imaginary = initial_field(&space, imaginary, true)?;
    let mut hamiltonian = space.stiffness()?;
    if let Some(potential) = potential {
        hamiltonian = Sparse::sum(
            1.0,
            &hamiltonian,
            1.0,
            &space.weighted_mass(|point| potential.value(&point))?,
        )?;
        check_field(&space, &potential)?;
    }
    let modes = arguments
        .basis
        .modes(&hamiltonian, &space.mass()?, false, || Ok([&real[..], &imaginary].concat()))?;

    let fields = |solution: &Schroedinger| {
        let mut both = vec![0.0; 2 * space.size()];
        let (real, imaginary) = both.split_at_mut(space.size());
        solution.state(real, imaginary).map(|()| both)
    };
    let attempt = |effort: &Effort| {
        let mut solution = Schroedinger::new(&effort.modes, &real, &imaginary)?;
        let mut recorder = arguments.frames.recorder(out, Some((&space).into()), &gauge, "re,im");
        let stretches = recorder.stretches();
        let has_estimate =
            goal.enable(effort, stretches, 1.0, |options| solution.enable_completion(options))?;
        for stretch in 0..=stretches {
            let time = arguments.until * (stretch as f64 / stretches as f64);
            solution.advance(if stretch == 0 { 0.0 } else { time - solution.time() })?;
            recorder.record(time, || fields(&solution))?;
        }
        let estimate = has_estimate.then(|| solution.error_estimate()).transpose()?;
        Ok(Attempt { solution: (solution, recorder), estimate })
    };
    let (effort, Attempt { solution: (solution, recorder), estimate }) =
        goal.pursue(modes, 1, attempt)?;

    let last = fields(&solution)?;
    let (real, imaginary) = last.split_at(space.size());
    let mut report = Report::default();
    report.add("unknowns", space.size());
    report.add("modes", effort.modes.count());
    report.add("projection_error", solution.projection_error());
    goal.judge(estimate, &mut report);
    report.add("l2_norm", space.l2_norm(real)?.hypot(space.l2_norm(imaginary)?));
    report.add("probe", gauge.report(&last)?);
    recorder.write(&last).map(|()| report)
}
