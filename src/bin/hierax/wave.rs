//! `hierax wave`.

use crate::basis::{BUMP, VARIABLES, initial_field};
use crate::evolution::{Shared, require_positive};
use crate::formula::Formula;
use crate::output::Destination;
use crate::report::Report;
use hierax::eigen::Modes;
use hierax::evolve::Wave;
use hierax::{Context, Result};

#[derive(clap::Args)]
#[command(after_help = "Without a domain, the square has 128×128 nodes. Without --u0, --v0 and \
--source, a bump near a corner is released; with any of them, the others are zero.

Examples:
  hierax wave --out wave.gif
  hierax wave --mesh drum.msh --source 'sin(8*t)*exp(-50*(x^2+y^2))' --until 5 --out drum.pvd
  hierax wave --mesh drum.msh --saved-modes drum.hrx --v0 1 --probe 0.2,0")]
pub struct Arguments {
    #[command(flatten)]
    shared: Shared,
    /// The initial velocity, a formula in x, y and z
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    v0: Option<String>,
    /// The wave speed c
    #[arg(long, default_value = "1", allow_hyphen_values = true)]
    speed: f64,
    /// The damping ratio of every mode; 1 is critical
    #[arg(long, value_name = "ZETA", default_value = "0", allow_hyphen_values = true)]
    damping: f64,
}

pub fn run(context: &Context, arguments: &Arguments, out: Option<&Destination>) -> Result<Report> {
    let shared = &arguments.shared;
    let mut texts = [shared.u0.clone(), arguments.v0.clone()];
    if texts == [None, None] && shared.source.is_none() {
        texts = [Some(BUMP.into()), Some("x*(x-1)*y*(y-1)".into())];
    }
    let u0 = Formula::optional("--u0", &texts[0], &VARIABLES)?;
    let v0 = Formula::optional("--v0", &texts[1], &VARIABLES)?;
    require_positive("--speed", arguments.speed)?;
    let job = shared.job(context, out)?;
    let u = initial_field(&job.space, u0, shared.u0.is_some())?;
    let v = initial_field(&job.space, v0, arguments.v0.is_some())?;
    let modes = job.modes(&[&u, &v], (arguments.damping == 0.0).then_some(arguments.speed))?;

    let start = |modes: &Modes| {
        let mut wave = Wave::new(modes, arguments.speed)?;
        wave.set_damping(&vec![arguments.damping; modes.count()])?;
        wave.set_displacement(&u)?;
        wave.set_velocity(&v)?;
        Ok(wave)
    };
    let (wave, mut report) = job.run(modes, start, Wave::displacement)?;
    report.add("energy", wave.energy());
    report.add("energy_drift", wave.energy_drift());
    Ok(report)
}
