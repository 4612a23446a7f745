//! `hierax response`.

use crate::invalid;
use crate::loads::{Forces, LoadFile};
use crate::material::Elasticity;
use crate::model::ModelFlags;
use crate::modes::{add_work, parse_accuracy};
use crate::output::Destination;
use crate::report::Report;
use crate::sensors::Sensors;
use hierax::evolve::{Response, ResponseOptions};
use hierax::{Columns, Context, Error, ErrorKind, Result};
use serde_json::{Value, json};

const EXAMPLES: &str = "Examples:
  hierax response --mesh bracket.msh --young 210e9 --poisson 0.3 --density 7850 --dirichlet clamp \\
      --base z --band 0 3000 --damping 0.02 --probe 0.004,0,0.095 --out response.png
  hierax response --stiffness K.mtx --mass M.mtx --load f.mtx --band 10 500 --steps 1000 \\
      --rayleigh 2,1e-5 --dof 7,19 --out response.csv";

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("shape").required(true), after_help = EXAMPLES)]
pub struct Arguments {
    #[command(flatten)]
    model: ModelFlags,
    #[command(flatten)]
    elasticity: Elasticity,
    #[command(flatten)]
    load: LoadFile,
    #[command(flatten)]
    forces: Forces,
    /// The first and the last frequency, in hertz
    #[arg(long, required = true, num_args = 2, value_names = ["LO", "HI"], allow_hyphen_values = true, action = clap::ArgAction::Set)]
    band: Vec<f64>,
    /// How many frequencies, evenly spaced
    #[arg(long, value_name = "N", default_value = "200", value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    steps: u32,
    /// The damping ratio of every mode; 1 is critical [default: no damping]
    #[arg(long, value_name = "ZETA", allow_hyphen_values = true)]
    damping: Option<f64>,
    /// The damping matrix C = A·M + B·K
    #[arg(long, value_name = "A,B", conflicts_with = "damping", value_parser = parse_pair, allow_hyphen_values = true)]
    rayleigh: Option<[f64; 2]>,
    #[command(flatten)]
    sensors: Sensors,
    /// The relative error of each value that will do [default: 1e-3]
    #[arg(long, allow_hyphen_values = true)]
    tol: Option<f64>,
    /// The relative error of an eigenvalue that will do, for a band with hundreds of modes
    #[arg(long, value_name = "EPS", value_parser = parse_accuracy, allow_hyphen_values = true)]
    accuracy: Option<f64>,
}

fn parse_pair(text: &str) -> std::result::Result<[f64; 2], &'static str> {
    let parsed = text
        .split_once(',')
        .and_then(|(a, b)| Some([a.trim().parse().ok()?, b.trim().parse().ok()?]));
    parsed.ok_or("expected two numbers, such as 2,1e-5")
}

impl Arguments {
    fn frequencies(&self) -> Result<Vec<f64>> {
        let [low, high] = [self.band[0], self.band[1]];
        if !(0.0 <= low && low <= high && high.is_finite()) {
            return Err(invalid(format_args!(
                "--band must rise from 0 or above to a finite end, but goes from {low} to {high} Hz"
            )));
        }
        let last = self.steps - 1;
        let frequency = |at: u32| match at {
            0 => low,
            _ if at == last => high,
            _ => low + (high - low) / f64::from(last) * f64::from(at),
        };
        Ok((0..self.steps).map(frequency).collect())
    }

    fn options(&self) -> ResponseOptions {
        let mut options = ResponseOptions::default();
        options.tolerance = self.tol.unwrap_or(options.tolerance);
        options.accuracy = self.accuracy.unwrap_or(0.0);
        options.damping_ratio = self.damping.unwrap_or(0.0);
        [options.mass_damping, options.stiffness_damping] = self.rayleigh.unwrap_or_default();
        options
    }
}

pub fn run(context: &Context, arguments: &Arguments, out: Option<&Destination>) -> Result<Report> {
    let frequencies = arguments.frequencies()?;
    let options = arguments.options();
    let model = arguments.model.model(context, Some(&arguments.elasticity), None)?;
    if model.space().is_some() {
        return Err(invalid(
            "a response needs --stiffness, or a solid with --young, --poisson and --density",
        ));
    }
    let load = arguments.load.total(&arguments.forces, &model)?;
    let load = load.ok_or_else(|| invalid("a response needs --load, --force or --base"))?;
    let gauge = arguments.sensors.gauge(&model)?;
    if gauge.names.is_empty() {
        return Err(invalid("a response needs --probe for a solid, or --dof for matrices"));
    }
    let outputs = Columns::new(gauge.weights(), model.size(), gauge.names.len(), model.size())?;
    let stiffness = &model.pencil.stiffness;
    let mass = model.pencil.mass.as_ref();
    let response = Response::new(stiffness, mass, &load, outputs, &frequencies, &options)?;

    let rows = response.values().chunks(gauge.names.len());
    let pairs = rows.map(|row| row.iter().map(|value| json!([value.re, value.im])).collect());
    let error = response.error_estimate();
    let mut report = Report::default();
    report.add("unknowns", model.size());
    report.add("modes", response.modes());
    report.add("residual_vectors", response.residual_vectors());
    report.add("frequencies", &frequencies[..]);
    report.add("probe", pairs.collect::<Vec<Value>>());
    report.add("error_estimate", error);
    add_work(&mut report, context);
    if let Some(tolerance) = arguments.tol.filter(|&tolerance| error > tolerance) {
        let message = format_args!("the error estimate {error:.1e} is above --tol {tolerance:e}");
        report.failure = Some(Error::new(ErrorKind::NoConvergence, message));
    }
    if let Some(out) = out {
        report.omit_from_summary("frequencies");
        report.omit_from_summary("probe");
        out.write_response(&gauge.names, &frequencies, response.values())?;
    }
    Ok(report)
}
