//! `hierax wave`.

use crate::domain::{Domain, Probe};
use crate::formula::Formula;
use crate::invalid;
use crate::output::Destination;
use crate::report::Report;
use hierax::eigen::{Modes, ModesOptions};
use hierax::evolve::{Source, Wave};
use hierax::fem::Space;
use hierax::{Context, Result};

#[derive(clap::Args)]
#[command(after_help = "Without a domain, the square has 128×128 nodes. Without --u0, --v0 and \
--source, a bump near a corner is released; with any of them, the others are zero.")]
pub struct Arguments {
    #[command(flatten)]
    domain: Domain,
    /// The initial displacement, a formula in x, y and z
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    u0: Option<String>,
    /// The initial velocity, a formula in x, y and z
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    v0: Option<String>,
    /// The source f, a formula in x, y, z and t
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    source: Option<String>,
    /// The wave speed c
    #[arg(long, default_value = "1", allow_hyphen_values = true)]
    speed: f64,
    /// The longest step; it matters only if the source changes in time [default: until / 1000]
    #[arg(long, allow_hyphen_values = true)]
    dt: Option<f64>,
    /// The end time
    #[arg(long, default_value = "1", allow_hyphen_values = true)]
    until: f64,
    /// How many modes carry the wave [default: 98, or all if there are fewer]
    #[arg(long, value_name = "J")]
    modes: Option<usize>,
    #[command(flatten)]
    probe: Probe,
}

const VARIABLES: [&str; 4] = ["x", "y", "z", "t"];
const TIME: usize = 3;
const MAX_STEPS: f64 = 1e12;

impl Arguments {
    /// The displacement, the velocity and the source.
    fn data(&self) -> Result<[Option<Formula>; 3]> {
        let mut texts = [&self.u0, &self.v0, &self.source].map(Option::as_deref);
        if texts == [None; 3] {
            texts = [Some("0.1*exp(-100*((x-0.2)^2+(y-0.2)^2))"), Some("x*(x-1)*y*(y-1)"), None];
        }
        let parse = |flag, text: Option<&str>| {
            text.map(|text| Formula::parse(flag, text, &VARIABLES)).transpose()
        };
        Ok([parse("--u0", texts[0])?, parse("--v0", texts[1])?, parse("--source", texts[2])?])
    }

    /// The fewest equal steps that are no longer than `--dt`.
    fn steps(&self) -> Result<usize> {
        for (flag, value) in [("--speed", self.speed), ("--dt", self.dt.unwrap_or(1.0))] {
            if !(value > 0.0 && value.is_finite()) {
                return Err(invalid(format_args!(
                    "{flag} must be positive and finite, but is {value}"
                )));
            }
        }
        let until = self.until;
        if !(until >= 0.0 && until.is_finite()) {
            return Err(invalid(format_args!(
                "--until must be finite and not negative, but is {until}"
            )));
        }
        let steps = self.dt.map_or(1000.0, |dt| (until / dt * (1.0 - 1e-12)).ceil());
        if steps > MAX_STEPS {
            return Err(invalid(format_args!(
                "--dt asks for {steps:e} steps, but the most is {MAX_STEPS:e}"
            )));
        }
        Ok(if until == 0.0 { 0 } else { steps.max(1.0) as usize })
    }
}

fn project(space: &Space, formula: &Formula, time: f64, field: &mut [f64]) -> Result<()> {
    space.project(|[x, y, z]| formula.value(&[x, y, z, time]), field)
}

pub fn run(context: &Context, arguments: &Arguments, out: Option<&Destination>) -> Result<Report> {
    let ([u0, v0, source], steps) = (arguments.data()?, arguments.steps()?);
    let space = arguments.domain.space(context)?;
    arguments.probe.check(&space)?;
    let count = arguments.modes.unwrap_or(space.size().min(98));
    let modes =
        Modes::lowest(&space.stiffness()?, Some(&space.mass()?), count, &ModesOptions::default())?;
    crate::modes::require_confirmed(&modes, count)?;

    let (mut wave, mut field) = (Wave::new(&modes, arguments.speed)?, vec![0.0; space.size()]);
    if let Some(u0) = u0 {
        project(&space, &u0, 0.0, &mut field)?;
        wave.set_displacement(&field)?;
    }
    if let Some(v0) = v0 {
        project(&space, &v0, 0.0, &mut field)?;
        wave.set_velocity(&field)?;
    }
    let dt = arguments.until / steps as f64;
    match source.map(|source| (source.separate(TIME), source)) {
        _ if steps == 0 => {}
        None => wave.advance(dt, steps)?,
        Some((Some([amplitude, shape]), _)) => {
            project(&space, &shape, 0.0, &mut field)?;
            wave.set_source(Source::Field, &field)?;
            wave.advance_scaled(dt, steps, |time| amplitude.value(&[0.0, 0.0, 0.0, time]))?;
        }
        Some((None, source)) => {
            wave.advance_with(dt, steps, Source::Field, |time, to| {
                project(&space, &source, time, to)
            })?;
        }
    }
    wave.displacement(&mut field)?;

    let mut report = Report::default();
    report.add("unknowns", space.size());
    report.add("modes", count);
    report.add("steps", steps);
    arguments.probe.describe(&space, &field, &mut report)?;
    report.add("energy", wave.energy());
    report.add("energy_drift", wave.energy_drift());
    report.add("projection_error", wave.projection_error());
    out.map_or(Ok(()), |out| out.write_field(&space, &field))?;
    Ok(report)
}
