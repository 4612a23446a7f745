//! `hierax wave`.

use crate::basis::BUMP;
use crate::evolution::{TimeFlags, require_positive};
use crate::loads::Forces;
use crate::material::Elasticity;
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
  hierax wave --mesh drum.msh --saved-modes drum.hrx --v0 1 --probe 0.2,0
  hierax wave --mesh part.msh --young 210e9 --poisson 0.3 --density 7850 --dirichlet clamp \\
      --force tip=0,0,-100 --until 0.02 --out part.gif
  hierax wave --stiffness K.mtx --mass M.mtx --load f.mtx --amplitude 'sin(50*t)' --dof 7 --out u.csv")]
pub struct Arguments {
    #[command(flatten)]
    pub flags: TimeFlags,
    #[command(flatten)]
    elasticity: Elasticity,
    #[command(flatten)]
    forces: Forces,
    /// The initial velocity, given like --u0
    #[arg(long, value_name = "EXPR|FILE", allow_hyphen_values = true)]
    v0: Option<String>,
    /// The wave speed c
    #[arg(long, default_value = "1", allow_hyphen_values = true)]
    speed: f64,
    /// The damping ratio of every mode; 1 is critical
    #[arg(long, value_name = "ZETA", default_value = "0", allow_hyphen_values = true)]
    damping: f64,
}

pub fn run(context: &Context, arguments: &Arguments, out: Option<&Destination>) -> Result<Report> {
    require_positive("--speed", arguments.speed)?;
    let simulation =
        arguments.flags.simulation(context, Some(&arguments.elasticity), &arguments.forces, out)?;
    let given = [("--u0", &arguments.flags.u0), ("--v0", &arguments.v0)];
    let initial = simulation.initial_fields(given, [BUMP, "x*(x-1)*y*(y-1)"])?;
    let modes =
        simulation.modes(&initial, (arguments.damping == 0.0).then_some(arguments.speed))?;

    let start = |modes: &Modes| {
        let mut wave = Wave::new(modes, arguments.speed)?;
        wave.set_damping(&vec![arguments.damping; modes.count()])?;
        wave.set_displacement(&initial[0])?;
        wave.set_velocity(&initial[1])?;
        Ok(wave)
    };
    let (wave, mut report) = simulation.run(modes, start, Wave::displacement)?;
    report.add("energy", wave.energy());
    report.add("energy_drift", wave.energy_drift());
    Ok(report)
}
