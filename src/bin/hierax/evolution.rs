//! What `wave` and `heat` share: their flags, and the way from the start to the end time.

use crate::accuracy::{Attempt, Effort, Goal};
use crate::arguments::step_count;
use crate::basis::{Basis, VARIABLES};
use crate::domain::Domain;
use crate::formula::Formula;
use crate::invalid;
use crate::material::Material;
use crate::output::{Destination, Frames, Recorder};
use crate::probe::Probe;
use crate::report::{Report, notify};
use crate::resolution::{PulseWatch, check_field, check_moving_source};
use hierax::eigen::Modes;
use hierax::evolve::{Evolution, Source};
use hierax::fem::Space;
use hierax::krylov::{IterationOptions, conjugate_gradients};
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
    /// With modes of your choice, add the static response to the source's part outside them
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
/// Steps are not shortened beyond this many for the sake of `--tol`.
const MAX_REFINED_STEPS: usize = 200_000;
/// For a source that is integrated in every step: the steps times the unknowns,
const MAX_INTEGRATION_WORK: usize = 50_000_000;
/// and the steps that any mesh gets.
const MIN_REFINED_STEPS: usize = 4000;
/// A wave whose stiffest node turns by no more radians takes about as many solves as the usual modes.
const BRIEF_PHASE: f64 = 500.0;
/// The residual of a projection, a little above what rounding leaves.
const PROJECTION_TOLERANCE: f64 = 1e-13;
/// The times at which `--data-tol` looks at a source that changes its shape.
const SAMPLES: u32 = 12;

pub fn require_positive(flag: &str, value: f64) -> Result<()> {
    if value > 0.0 && value.is_finite() {
        return Ok(());
    }
    Err(invalid(format_args!("{flag} must be positive and finite, but is {value}")))
}

/// Of a matrix that was assembled on a space, and so stores all of it.
fn diagonal(matrix: &Sparse) -> impl Iterator<Item = f64> {
    matrix.entries().filter(|(row, column, _)| row == column).map(|(.., value)| value)
}

fn diagonal_ratios(a: &Sparse, b: &Sparse) -> impl Iterator<Item = f64> {
    diagonal(a).zip(diagonal(b)).map(|(a, b)| a / b)
}

/// A run whose flags have been checked.
pub struct Job<'a> {
    flags: &'a Shared,
    pub space: Space,
    source: Option<Formula>,
    /// Its amplitude and its shape, if it is their product.
    factors: Option<[Formula; 2]>,
    goal: Goal,
    steps: usize,
    mass: Sparse,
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
        let goal = self.basis.goal()?;
        let space = self.domain.space(context, out)?;
        self.probe.check(&space)?;
        let mass = self.material.mass(&space)?;
        Ok(Job {
            mass,
            out,
            flags: self,
            space,
            factors: source.as_ref().and_then(|source| source.separate(TIME)),
            source,
            goal,
            steps: if until == 0.0 { 0 } else { steps.max(1.0) as usize },
        })
    }
}

impl Job<'_> {
    /// A source field is multiplied by the mass matrix, which holds the density.
    fn project_source(&self, source: &Formula, time: f64, field: &mut [f64]) -> Result<()> {
        let value = |[x, y, z]: [f64; 3]| source.value(&[x, y, z, time]);
        if !self.flags.material.has_density() {
            return self.space.project(value, field);
        }
        let mut load = vec![0.0; field.len()];
        self.space.load(value, &mut load)?;
        let masses: Vec<f64> = diagonal(&self.mass).collect();
        let mass = |x: &[f64], y: &mut [f64]| self.mass.apply(x, y);
        let jacobi = |r: &[f64], z: &mut [f64]| {
            z.iter_mut().zip(r).zip(&masses).for_each(|((z, r), mass)| *z = r / mass);
            Ok(())
        };
        let mut options = IterationOptions::default();
        options.tolerance = PROJECTION_TOLERANCE;
        conjugate_gradients(self.mass.context(), mass, jacobi, &load, field, &options).map(drop)
    }

    /// The modes for these initial fields. Only an undamped wave gives its `speed`: with damping,
    /// fewer modes make the rest dearer.
    pub fn modes(&self, initial: &[&[f64]], speed: Option<f64>) -> Result<Modes> {
        let n = self.space.size();
        let stiffness = self.flags.material.stiffness(&self.space)?;
        let stiffest = diagonal_ratios(&stiffness, &self.mass).fold(0.0, f64::max);
        let is_brief = speed.is_some_and(|c| c * self.flags.until * stiffest.sqrt() <= BRIEF_PHASE);
        self.flags.basis.modes(&stiffness, &self.mass, is_brief && self.goal.is_complete, || {
            let (mut fields, mut field) = (initial.concat(), vec![0.0; n]);
            if let Some(source) = &self.source {
                let shape = self.factors.as_ref().map(|[_, shape]| shape);
                for sample in 0..if shape.is_some() { 1 } else { SAMPLES } {
                    let time = self.flags.until * f64::from(sample) / f64::from(SAMPLES - 1);
                    self.project_source(shape.unwrap_or(source), time, &mut field)?;
                    fields.extend(&field);
                }
            }
            Ok(fields)
        })
    }

    /// Takes what `start` makes of the modes to the end time, reports on the field that `read`
    /// gives, and writes it.
    pub fn run<E>(
        &self,
        modes: Modes,
        start: impl Fn(&Modes) -> Result<Evolution<E>>,
        read: fn(&Evolution<E>, &mut [f64]) -> Result<()>,
    ) -> Result<(Evolution<E>, Report)> {
        let Shared { probe, frames, .. } = self.flags;
        let field = |evolution: &Evolution<E>| {
            let mut field = vec![0.0; self.space.size()];
            read(evolution, &mut field).map(|()| field)
        };
        let norm_ratio = self.norm_ratio()?;
        let attempt = |effort: &Effort| {
            let watch = self.pulse_watch();
            let mut evolution = start(&effort.modes)?;
            let mut recorder = frames.recorder(self.out, &self.space, probe, "u");
            let calls = recorder.stretches().min(self.steps);
            let has_estimate = self.goal.enable(effort, calls, norm_ratio, |options| {
                evolution.enable_completion(options)
            })?;
            if self.flags.static_correction && !(has_estimate && self.goal.is_complete) {
                evolution.enable_static_correction()?;
            }
            let steps = self.advance(
                &mut evolution,
                effort.refinement,
                watch.as_ref(),
                &mut recorder,
                &field,
            )?;
            let estimate = has_estimate.then(|| evolution.error_estimate()).transpose()?;
            Ok(Attempt { solution: (evolution, recorder, steps, watch), estimate })
        };
        let (effort, Attempt { solution: (evolution, recorder, steps, watch), estimate }) =
            self.goal.pursue(modes, self.max_refinement(), attempt)?;

        let last = field(&evolution)?;
        if let Some(watch) = watch.filter(|_| steps > 0) {
            self.check_source(&watch, &last)?;
        }
        let mut report = Report::default();
        report.add("unknowns", self.space.size());
        report.add("modes", effort.modes.count());
        report.add("steps", steps);
        report.add("projection_error", evolution.projection_error());
        self.goal.judge(estimate, &mut report);
        probe.describe(&self.space, &last, &mut report)?;
        recorder.write(&last).map(|()| (evolution, report))
    }

    fn pulse_watch(&self) -> Option<PulseWatch<'_>> {
        Some(match &self.factors {
            Some([amplitude, _]) => PulseWatch::of_amplitude(amplitude),
            None => PulseWatch::of_moving_source(self.source.as_ref()?, &self.space),
        })
    }

    /// Gives a notice if the samples of the source, which led to the field `last`, miss a part of it.
    fn check_source(&self, watch: &PulseWatch, last: &[f64]) -> Result<()> {
        if last.iter().all(|&value| value == 0.0) {
            notify("--source is zero wherever it was sampled; a short pulse needs a shorter --dt");
        } else {
            watch.check(self.flags.until);
        }
        match (&self.factors, &self.source) {
            (Some([_, shape]), _) => check_field(&self.space, shape),
            (None, Some(source)) => check_moving_source(&self.space, source, self.flags.until),
            (None, None) => Ok(()),
        }
    }

    /// The share of the tolerance in the norm that the density weighs, which keeps it in plain L².
    fn norm_ratio(&self) -> Result<f64> {
        if !self.flags.material.has_density() {
            return Ok(1.0);
        }
        let plain = self.space.mass()?;
        let lightest = diagonal_ratios(&self.mass, &plain).fold(f64::INFINITY, f64::min);
        let heaviest = diagonal_ratios(&self.mass, &plain).fold(0.0, f64::max);
        Ok((lightest / heaviest).sqrt())
    }

    fn max_refinement(&self) -> usize {
        let most = match self.factors {
            Some(_) => MAX_REFINED_STEPS,
            None => (MAX_INTEGRATION_WORK / self.space.size())
                .clamp(MIN_REFINED_STEPS, MAX_REFINED_STEPS),
        };
        most / self.steps.max(1)
    }

    /// Returns the number of steps.
    fn advance<E>(
        &self,
        evolution: &mut Evolution<E>,
        refinement: usize,
        watch: Option<&PulseWatch>,
        recorder: &mut Recorder,
        field: &dyn Fn(&Evolution<E>) -> Result<Vec<f64>>,
    ) -> Result<usize> {
        if let Some([_, shape]) = &self.factors {
            let mut field = vec![0.0; self.space.size()];
            self.project_source(shape, 0.0, &mut field)?;
            evolution.set_source(Source::Field, &field)?;
        }
        let stretches = recorder.stretches().min(self.steps);
        let mut done = 0;
        let mut taken = 0;
        recorder.record(0.0, || field(evolution))?;
        for end in (1..=stretches).map(|stretch| stretch * self.steps / stretches) {
            taken += self.stretch(evolution, end - done, refinement, watch)?;
            done = end;
            recorder
                .record(self.flags.until * (end as f64 / self.steps as f64), || field(evolution))?;
        }
        Ok(taken)
    }

    /// Advances by so many of the job's `steps`, each cut into `refinement` parts. Returns the steps
    /// that it took.
    fn stretch<E>(
        &self,
        evolution: &mut Evolution<E>,
        steps: usize,
        refinement: usize,
        watch: Option<&PulseWatch>,
    ) -> Result<usize> {
        let dt = self.flags.until / (self.steps * refinement) as f64;
        let steps = steps * refinement;
        let finer =
            |tolerance: f64| (tolerance / (refinement as f64).powi(2)).max(tolerance.min(1e-12));
        let Some((source, watch)) = self.source.as_ref().zip(watch) else {
            return evolution.advance(dt, steps).map(|()| steps);
        };
        let amplitude = self.factors.as_ref().map(|[amplitude, _]| {
            move |time| {
                watch.see(time);
                amplitude.value(&[0.0, 0.0, 0.0, time])
            }
        });
        let source = |time, field: &mut [f64]| {
            watch.see(time);
            self.project_source(source, time, field)
        };
        let duration = dt * steps as f64;
        match (amplitude, self.flags.step_tol.map(finer)) {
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
