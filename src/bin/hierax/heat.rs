//! `hierax heat`.

use crate::basis::BUMP;
use crate::evolution::{TimeFlags, require_positive};
use crate::loads::Forces;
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
  hierax heat --source 'sin(8*t)' --tol 1e-5 --probe 0.5,0.5 --out probe.csv
  hierax heat --stiffness K.mtx --mass C.mtx --load q.mtx --until 60 --dof 7"
)]
pub struct Arguments {
    #[command(flatten)]
    pub flags: TimeFlags,
    /// The diffusion coefficient κ
    #[arg(long, default_value = "1", allow_hyphen_values = true)]
    diffusion: f64,
}

pub fn run(context: &Context, arguments: &Arguments, out: Option<&Destination>) -> Result<Report> {
    require_positive("--diffusion", arguments.diffusion)?;
    let simulation = arguments.flags.simulation(context, None, &Forces::default(), out)?;
    let initial = simulation.initial_fields([("--u0", &arguments.flags.u0)], [BUMP])?;
    let modes = simulation.modes(&initial, None)?;

    let start = |modes: &Modes| {
        let mut heat = Heat::new(modes, arguments.diffusion)?;
        heat.set_temperature(&initial[0])?;
        Ok(heat)
    };
    simulation.run(modes, start, Heat::temperature).map(|(_, report)| report)
}
