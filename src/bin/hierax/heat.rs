//! `hierax heat`.

use crate::basis::{BUMP, VARIABLES, initial_field};
use crate::evolution::{Shared, require_positive};
use crate::formula::Formula;
use crate::output::Destination;
use crate::report::Report;
use hierax::eigen::Modes;
use hierax::evolve::Heat;
use hierax::{Context, Result};

#[derive(clap::Args)]
#[command(
    after_help = "Without a domain, the square has 128×128 nodes. Without --u0 and --source, \
a bump near a corner cools; with either, the other is zero.

Examples:
  hierax heat --until 0.02 --out heat.gif
  hierax heat --source 'sin(8*t)' --tol 1e-5 --probe 0.5,0.5 --out probe.csv"
)]
pub struct Arguments {
    #[command(flatten)]
    shared: Shared,
    /// The diffusion coefficient κ
    #[arg(long, default_value = "1", allow_hyphen_values = true)]
    diffusion: f64,
}

pub fn run(context: &Context, arguments: &Arguments, out: Option<&Destination>) -> Result<Report> {
    let shared = &arguments.shared;
    let text = shared.u0.clone().or(shared.source.is_none().then(|| BUMP.into()));
    let u0 = Formula::optional("--u0", &text, &VARIABLES)?;
    require_positive("--diffusion", arguments.diffusion)?;
    let job = shared.job(context, out)?;
    let u = initial_field(&job.space, u0, shared.u0.is_some())?;
    let modes = job.modes(&[&u], None)?;

    let start = |modes: &Modes| {
        let mut heat = Heat::new(modes, arguments.diffusion)?;
        heat.set_temperature(&u)?;
        Ok(heat)
    };
    job.run(modes, start, Heat::temperature).map(|(_, report)| report)
}
