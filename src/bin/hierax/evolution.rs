//! What `wave` and `heat` share: their flags, and the way from the start to the end time.

use crate::accuracy::{Attempt, Effort, Goal, USUAL_MODES};
use crate::arguments::step_count;
use crate::basis::{Basis, VARIABLES, initial_displacement, initial_field};
use crate::formula::Formula;
use crate::invalid;
use crate::loads::Forces;
use crate::material::Elasticity;
use crate::model::{Geometry, Model, ModelFlags};
use crate::modes::require_confirmed;
use crate::output::{Destination, Frames, Recorder};
use crate::refinement::Refinement;
use crate::report::Report;
use crate::resolution::PulseWatch;
use crate::sensors::Sensors;
use crate::source::{Drive, SourceFlags, diagonal};
use hierax::adapt::Adapted;
use hierax::eigen::Modes;
use hierax::evolve::{Evolution, Source};
use hierax::sparse::Sparse;
use hierax::{Context, Result};

#[derive(clap::Args)]
pub struct TimeFlags {
    #[command(flatten)]
    pub model: ModelFlags,
    /// The initial u: a formula in x, y and z; for a solid one for each axis; for --stiffness a file
    #[arg(long, value_name = "EXPR|FILE", allow_hyphen_values = true)]
    pub u0: Option<String>,
    #[command(flatten)]
    source: SourceFlags,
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
    #[command(flatten)]
    refinement: Refinement,
    /// With modes of your choice, add the static response to the source's part outside them
    #[arg(long)]
    static_correction: bool,
    #[command(flatten)]
    sensors: Sensors,
    #[command(flatten)]
    frames: Frames,
}

const MAX_STEPS: f64 = 1e12;
/// Steps are not shortened beyond this many for the sake of `--tol`.
const MAX_REFINED_STEPS: usize = 200_000;
/// For a source that is integrated in every step: the steps times the unknowns,
const MAX_INTEGRATION_WORK: usize = 50_000_000;
/// and the steps that any mesh gets.
const MIN_REFINED_STEPS: usize = 4000;
/// A wave whose stiffest node turns by no more radians takes about as many solves as the usual modes.
const BRIEF_PHASE: f64 = 500.0;

pub fn require_positive(flag: &str, value: f64) -> Result<()> {
    if value > 0.0 && value.is_finite() {
        return Ok(());
    }
    Err(invalid(format_args!("{flag} must be positive and finite, but is {value}")))
}

fn diagonal_ratios(a: &Sparse, b: &Sparse) -> impl Iterator<Item = f64> + use<> {
    diagonal(a).into_iter().zip(diagonal(b)).map(|(a, b)| a / b)
}

/// A run whose flags have been checked.
pub struct Simulation<'a> {
    flags: &'a TimeFlags,
    model: Model,
    /// The modes that its mesh was refined for.
    adapted: Option<Adapted>,
    drive: Option<Drive>,
    goal: Goal,
    steps: usize,
    out: Option<&'a Destination>,
}

impl TimeFlags {
    pub fn simulation<'a>(
        &'a self,
        context: &Context,
        elasticity: Option<&Elasticity>,
        forces: &Forces,
        out: Option<&'a Destination>,
    ) -> Result<Simulation<'a>> {
        let until = self.until;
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
        let adapted = self.refinement.options()?.map(|options| {
            self.model.eigenproblem(elasticity)?.solve(
                context,
                self.basis.wanted()?,
                USUAL_MODES,
                &options,
                out,
            )
        });
        let adapted = adapted.transpose()?;
        let model = match &adapted {
            Some(adapted) => self.model.model_on(adapted.mesh(), elasticity)?,
            None => self.model.model(context, elasticity, out)?,
        };
        // A point outside the mesh is found before the long work.
        self.sensors.gauge(&model)?;
        Ok(Simulation {
            flags: self,
            drive: self.source.drive(forces, &model, self.model.material.has_density())?,
            model,
            adapted,
            goal,
            steps: if until == 0.0 { 0 } else { steps.max(1.0) as usize },
            out,
        })
    }
}

impl Simulation<'_> {
    /// The initial fields, each from its flag's text. Without any data, a scalar field starts
    /// with the formulas in `usual`.
    pub fn initial_fields<const N: usize>(
        &self,
        given: [(&'static str, &Option<String>); N],
        usual: [&str; N],
    ) -> Result<Vec<Vec<f64>>> {
        let is_idle = self.drive.is_none() && given.iter().all(|(_, text)| text.is_none());
        if is_idle && self.model.space().is_none() {
            return Err(invalid("nothing moves: give a load, or initial data"));
        }
        let field = |((flag, text), usual): ((&'static str, &Option<String>), &str)| match (
            &self.model.geometry,
            text.as_deref().or(is_idle.then_some(usual)),
        ) {
            (_, None) => Ok(vec![0.0; self.model.size()]),
            (Geometry::Scalar(space), Some(text)) => {
                initial_field(space, Some(Formula::parse(flag, text, &VARIABLES)?), !is_idle)
            }
            (Geometry::Solid(solid), Some(text)) => initial_displacement(solid, flag, text),
            (Geometry::Unknown, Some(path)) => self.model.vector(flag, path.as_ref()),
        };
        given.into_iter().zip(usual).map(field).collect()
    }

    /// The modes for these initial fields. Only an undamped wave gives its `speed`: with damping,
    /// fewer modes make the rest dearer.
    pub fn modes(&self, initial: &[Vec<f64>], speed: Option<f64>) -> Result<Modes> {
        if let Some(modes) = self.adapted.as_ref().and_then(Adapted::eigenpairs) {
            return require_confirmed(modes).map(|()| modes.clone());
        }
        let Model { pencil, mass, .. } = &self.model;
        let until = self.flags.until;
        // An unknown without mass has no finite ratio, and is never brief.
        let is_brief = speed.is_some_and(|c| {
            diagonal_ratios(&pencil.stiffness, mass)
                .all(|ratio| c * until * ratio.sqrt() <= BRIEF_PHASE)
        });
        self.flags.basis.modes(&pencil.stiffness, mass, is_brief && self.goal.is_complete, || {
            let samples = self.drive.as_ref().map(|drive| drive.samples(until)).transpose()?;
            Ok([initial.concat(), samples.unwrap_or_default()].concat())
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
        let gauge = self.flags.sensors.gauge(&self.model)?;
        let field = |evolution: &Evolution<E>| {
            let mut field = vec![0.0; self.model.size()];
            read(evolution, &mut field).map(|()| field)
        };
        let norm_ratio = self.norm_ratio()?;
        let out = self.out.map(|out| out.labelled(self.model.pencil.labels()));
        let attempt = |effort: &Effort| {
            let watch = self.drive.as_ref().map(Drive::pulse_watch);
            let mut evolution = start(&effort.modes)?;
            let mut recorder =
                self.flags.frames.recorder(out.as_ref(), self.model.body(), &gauge, "u");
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
        let mut is_blind = false;
        if let Some((drive, watch)) = self.drive.as_ref().zip(watch).filter(|_| steps > 0) {
            drive.check(&last, self.flags.until)?;
            is_blind = watch.has_missed_pulse(self.flags.until);
        }
        let mut report = Report::default();
        report.add("unknowns", self.model.size());
        report.add("modes", effort.modes.count());
        report.add("steps", steps);
        report.add("projection_error", evolution.projection_error());
        match is_blind {
            true => self.goal.judge_missed_pulse(&mut report),
            false => self.goal.judge(estimate, &mut report),
        }
        if let Some(adapted) = &self.adapted {
            self.flags.refinement.describe(adapted, &mut report);
            report.omit_from_summary("mesh_errors");
        }
        report.add("l2_norm", self.model.norm(&last)?);
        report.add("probe", gauge.report(&last)?);
        self.model.pencil.describe(&mut report);
        recorder.write(&last).map(|()| (evolution, report))
    }

    /// The share of the tolerance in the norm that the density weighs, which keeps it in plain L².
    fn norm_ratio(&self) -> Result<f64> {
        let has_density = self.flags.model.material.has_density();
        let Some(space) = self.model.space().filter(|_| has_density) else { return Ok(1.0) };
        let plain = space.mass()?;
        let lightest = diagonal_ratios(&self.model.mass, &plain).fold(f64::INFINITY, f64::min);
        let heaviest = diagonal_ratios(&self.model.mass, &plain).fold(0.0, f64::max);
        Ok((lightest / heaviest).sqrt())
    }

    fn max_refinement(&self) -> usize {
        let most = match self.drive {
            Some(Drive::Moving(_)) => (MAX_INTEGRATION_WORK / self.model.size())
                .clamp(MIN_REFINED_STEPS, MAX_REFINED_STEPS),
            _ => MAX_REFINED_STEPS,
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
        self.drive.as_ref().map_or(Ok(()), |drive| drive.prepare(evolution))?;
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

    /// Advances by so many of the run's `steps`, each cut into `refinement` parts. Returns the steps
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
        let Some((drive, watch)) = self.drive.as_ref().zip(watch) else {
            return evolution.advance(dt, steps).map(|()| steps);
        };
        let duration = dt * steps as f64;
        let step_tolerance = self.flags.step_tol.map(finer);
        match drive {
            Drive::Product(amplitude, _) | Drive::Load(amplitude, _) => {
                let amplitude = |time| {
                    watch.see(time);
                    amplitude.value(&[0.0, 0.0, 0.0, time])
                };
                match step_tolerance {
                    Some(share) => evolution.advance_scaled_controlled(duration, share, amplitude),
                    None => evolution.advance_scaled(dt, steps, amplitude).map(|()| steps),
                }
            }
            Drive::Moving(source) => {
                let source = |time, field: &mut [f64]| {
                    watch.see(time);
                    source.project(time, field)
                };
                match step_tolerance {
                    Some(share) => {
                        evolution.advance_with_controlled(duration, share, Source::Field, source)
                    }
                    None => {
                        evolution.advance_with(dt, steps, Source::Field, source).map(|()| steps)
                    }
                }
            }
        }
    }
}
