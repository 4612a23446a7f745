//! What `wave` and `heat` share: their flags, and the way from the start to the end time.

use crate::arguments::step_count;
use crate::basis::{Basis, VARIABLES};
use crate::domain::{Domain, Probe};
use crate::formula::Formula;
use crate::invalid;
use crate::material::Material;
use crate::output::{Destination, Frames, Recorder};
use crate::report::Report;
use hierax::eigen::Modes;
use hierax::evolve::{Evolution, Source};
use hierax::factor::Factor;
use hierax::fem::Space;
use hierax::sparse::Sparse;
use hierax::{Context, Result};

#[derive(clap::Args)]
pub struct Shared {
    #[command(flatten)]
    domain: Domain,
    /// The initial u, a formula in x, y and z
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    pub u0: Option<String>,
    /// The source f, a formula in x, y, z and t
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    pub source: Option<String>,
    /// The longest step; it matters only if the source changes in time [default: until / 1000]
    #[arg(long, allow_hyphen_values = true)]
    dt: Option<f64>,
    /// Choose steps that follow the source to this share of its largest value
    #[arg(long, value_name = "TOL", conflicts_with = "dt", allow_hyphen_values = true)]
    step_tol: Option<f64>,
    /// The end time
    #[arg(long, default_value = "1", allow_hyphen_values = true)]
    until: f64,
    #[command(flatten)]
    basis: Basis,
    /// Add the static response to the source's part outside the modes
    #[arg(long)]
    static_correction: bool,
    #[command(flatten)]
    material: Material,
    #[command(flatten)]
    probe: Probe,
    #[command(flatten)]
    frames: Frames,
}

const TIME: usize = 3;
const MAX_STEPS: f64 = 1e12;
/// The times at which `--data-tol` looks at a source that changes its shape.
const SAMPLES: u32 = 12;

pub fn require_positive(flag: &str, value: f64) -> Result<()> {
    if value > 0.0 && value.is_finite() {
        return Ok(());
    }
    Err(invalid(format_args!("{flag} must be positive and finite, but is {value}")))
}

/// A run whose flags have been checked.
pub struct Job<'a> {
    flags: &'a Shared,
    pub space: Space,
    source: Option<Formula>,
    steps: usize,
    mass: Sparse,
    /// Of the mass matrix, if that holds a density and there is a source.
    weighted: Option<Factor>,
    out: Option<&'a Destination>,
}

impl Shared {
    pub fn job<'a>(&'a self, context: &Context, out: Option<&'a Destination>) -> Result<Job<'a>> {
        let (source, until) =
            (Formula::optional("--source", &self.source, &VARIABLES)?, self.until);
        require_positive("--dt", self.dt.unwrap_or(1.0))?;
        require_positive("--step-tol", self.step_tol.unwrap_or(1.0))?;
        if !(until >= 0.0 && until.is_finite()) {
            return Err(invalid(format_args!(
                "--until must be finite and not negative, but is {until}"
            )));
        }
        let steps = self.dt.map_or(1000.0, |dt| step_count(until, dt));
        if steps > MAX_STEPS {
            return Err(invalid(format_args!(
                "--dt asks for {steps:e} steps, but the most is {MAX_STEPS:e}"
            )));
        }
        let space = self.domain.space(context, out)?;
        self.probe.check(&space)?;
        let mass = self.material.mass(&space)?;
        let weighted = source.is_some() && self.material.has_density();
        Ok(Job {
            weighted: weighted.then(|| Factor::new(&mass, &Default::default())).transpose()?,
            mass,
            out,
            flags: self,
            space,
            source,
            steps: if until == 0.0 { 0 } else { steps.max(1.0) as usize },
        })
    }
}

impl Job<'_> {
    /// A source field is multiplied by the mass matrix, which holds the density.
    fn project_source(&self, source: &Formula, time: f64, field: &mut [f64]) -> Result<()> {
        let value = |[x, y, z]: [f64; 3]| source.value(&[x, y, z, time]);
        let Some(mass) = &self.weighted else { return self.space.project(value, field) };
        let mut load = vec![0.0; field.len()];
        self.space.load(value, &mut load)?;
        mass.solve(&load, field).map(drop)
    }

    /// The modes for these initial fields.
    pub fn modes(&self, initial: &[&[f64]]) -> Result<Modes> {
        let (material, n) = (&self.flags.material, self.space.size());
        self.flags.basis.modes(&material.stiffness(&self.space)?, &self.mass, || {
            let (mut fields, mut field) = (initial.concat(), vec![0.0; n]);
            if let Some(source) = &self.source {
                let shape = source.separate(TIME).map(|[_, shape]| shape);
                for sample in 0..if shape.is_some() { 1 } else { SAMPLES } {
                    let time = self.flags.until * f64::from(sample) / f64::from(SAMPLES - 1);
                    self.project_source(shape.as_ref().unwrap_or(source), time, &mut field)?;
                    fields.extend(&field);
                }
            }
            Ok(fields)
        })
    }

    /// Goes to the end time, reports on the field that `read` gives, and writes it.
    pub fn run<E>(
        &self,
        evolution: &mut Evolution<E>,
        modes: &Modes,
        read: fn(&Evolution<E>, &mut [f64]) -> Result<()>,
    ) -> Result<Report> {
        let Shared { probe, frames, .. } = self.flags;
        let field = |evolution: &Evolution<E>| {
            let mut field = vec![0.0; self.space.size()];
            read(evolution, &mut field).map(|()| field)
        };
        let mut recorder = frames.recorder(self.out, &self.space, probe, "u");
        let steps = self.advance(evolution, &mut recorder, &field)?;
        let (mut report, last) = (Report::default(), field(evolution)?);
        report.add("unknowns", self.space.size());
        report.add("modes", modes.count());
        report.add("steps", steps);
        report.add("projection_error", evolution.projection_error());
        probe.describe(&self.space, &last, &mut report)?;
        recorder.write(&last).map(|()| report)
    }

    /// Returns the number of steps.
    fn advance<E>(
        &self,
        evolution: &mut Evolution<E>,
        recorder: &mut Recorder,
        field: &dyn Fn(&Evolution<E>) -> Result<Vec<f64>>,
    ) -> Result<usize> {
        if self.flags.static_correction {
            evolution.enable_static_correction()?;
        }
        let factors = self.source.as_ref().and_then(|source| source.separate(TIME));
        if let Some([_, shape]) = &factors {
            let mut field = vec![0.0; self.space.size()];
            self.project_source(shape, 0.0, &mut field)?;
            evolution.set_source(Source::Field, &field)?;
        }
        let (dt, stretches) =
            (self.flags.until / self.steps as f64, recorder.stretches().min(self.steps));
        let (mut done, mut taken) = (0, 0);
        recorder.record(0.0, || field(evolution))?;
        for end in (1..=stretches).map(|stretch| stretch * self.steps / stretches) {
            taken += self.stretch(
                evolution,
                factors.as_ref().map(|[amplitude, _]| amplitude),
                dt,
                end - done,
            )?;
            done = end;
            recorder
                .record(self.flags.until * (end as f64 / self.steps as f64), || field(evolution))?;
        }
        Ok(taken)
    }

    /// Advances by `steps` times `dt`, and returns the steps that it took.
    fn stretch<E>(
        &self,
        evolution: &mut Evolution<E>,
        amplitude: Option<&Formula>,
        dt: f64,
        steps: usize,
    ) -> Result<usize> {
        let Some(source) = &self.source else {
            return evolution.advance(dt, steps).map(|()| steps);
        };
        let amplitude =
            amplitude.map(|amplitude| move |time| amplitude.value(&[0.0, 0.0, 0.0, time]));
        let (source, duration) =
            (|time, field: &mut [f64]| self.project_source(source, time, field), dt * steps as f64);
        match (amplitude, self.flags.step_tol) {
            (Some(amplitude), Some(tolerance)) => {
                evolution.advance_scaled_controlled(duration, tolerance, amplitude)
            }
            (Some(amplitude), None) => {
                evolution.advance_scaled(dt, steps, amplitude).map(|()| steps)
            }
            (None, Some(tolerance)) => {
                evolution.advance_with_controlled(duration, tolerance, Source::Field, source)
            }
            (None, None) => {
                evolution.advance_with(dt, steps, Source::Field, source).map(|()| steps)
            }
        }
    }
}
