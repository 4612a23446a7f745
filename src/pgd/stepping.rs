//! The heat equation step by step, separated in space only.

use super::heat::Heat;
use super::iteration::{Iteration, Problem};
use super::norm::{Norm, spectrum};
use super::terms::Terms;
use super::tt_operator::TtOperator;
use super::tt_sum::TtSum;
use super::{Data, Grid, Options, Round, Scaled, Separated, Solution, Source};
use crate::arena::Buffer;
use crate::{Result, Stage};

/// Runs with tighter steps, for a solution that decays faster than its errors.
const ATTEMPTS: usize = 3;
/// The part of the budget so far that may be used up. The rest allows for a shrinking solution.
const SAVINGS: f64 = 0.8;
/// Dropping a term is tried when a step is this much better than it must be,
const ROOM_TO_DROP: f64 = 0.5;
/// and after a failure only this many steps later.
const DROP_PAUSE: usize = 3;

/// Solves `u_t − diffusion·Δu = f` by the θ-scheme, and returns the state at the last time.
///
/// Grid and data are those of [`heat`](super::heat), without an output. θ is from 0 to 1; below ½
/// the steps must be short enough to be stable. Each step starts from the terms of the one before,
/// and is recompressed to those that it needs. The estimate bounds the relative L² error that all
/// steps together leave, and the history has one round for each step.
pub fn heat_steps(
    grid: &Grid,
    diffusion: f64,
    theta: f64,
    data: &Data,
    options: &Options,
) -> Result<Solution> {
    ensure!(
        (0.0..=1.0).contains(&theta),
        InvalidInput,
        "theta must be from 0 to 1, but is {theta}"
    );
    ensure!(
        data.output.is_none(),
        InvalidInput,
        "an output needs all times at once, and not steps"
    );
    let heat = Heat::new(grid, diffusion, data, options)?;
    let space = Grid::of(grid.context(), heat.space.iter().cloned())?;
    let (spectrum, mass) = (spectrum(heat.space)?, TtOperator::mass(heat.space)?);
    let longest = heat.times.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max);
    let stiffness = (1.0 - 2.0 * theta) * diffusion * spectrum.1;
    ensure!(
        longest * stiffness <= 2.0,
        InvalidInput,
        "with theta = {theta}, steps above {:e} are unstable, and one is {longest:e}",
        2.0 / stiffness
    );
    let stepper = Stepper { heat, space, spectrum, mass, diffusion, theta, source: data.source };
    let mut budget = options.tolerance;
    let (mut best, mut all_met) = stepper.run(budget, options)?;
    for _ in 1..ATTEMPTS {
        if best.converged() || !all_met {
            break;
        }
        budget = f64::max(1e-14, budget * 0.3 * options.tolerance / best.error_estimate);
        let again;
        (again, all_met) = stepper.run(budget, options)?;
        if again.error_estimate < best.error_estimate {
            best = again;
        }
    }
    Ok(best)
}

struct Stepper<'a> {
    heat: Heat<'a>,
    space: Grid,
    spectrum: (f64, f64),
    mass: TtOperator,
    diffusion: f64,
    theta: f64,
    source: Option<&'a Source>,
}

/// What depends on the length of a step.
struct ThetaScheme {
    length: f64,
    implicit: TtOperator,
    explicit: TtOperator,
    norm: Norm,
    /// The most that the step leaves of an error, in L².
    damping: f64,
}

impl Stepper<'_> {
    fn scheme(&self, length: f64) -> Result<ThetaScheme> {
        let axes = self.heat.space;
        let [implicit, explicit] =
            [self.theta, self.theta - 1.0].map(|share| share * length * self.diffusion);
        let factor =
            |eigenvalue: f64| ((1.0 + explicit * eigenvalue) / (1.0 + implicit * eigenvalue)).abs();
        Ok(ThetaScheme {
            length,
            implicit: TtOperator::helmholtz(axes, 1.0, implicit)?,
            explicit: TtOperator::helmholtz(axes, 1.0, explicit)?,
            norm: Norm::of_loads(axes, self.spectrum, 1.0, implicit)?,
            damping: factor(self.spectrum.0).max(factor(self.spectrum.1)),
        })
    }

    /// Spreads the relative error `budget` over the steps. Returns the solution, and whether every
    /// step kept to its share.
    fn run(&self, budget: f64, given: &Options) -> Result<(Solution, bool)> {
        let (Heat { space: axes, times, boundary, start, .. }, arena) =
            (&self.heat, self.space.arena());
        let (mut free, mut history) = (start.copy()?, Buffer::new(arena));
        let mut state = boundary.at_last(0)?.plus(Scaled::ONE, &free)?;
        let mut scheme = self.scheme(times[1] - times[0])?;
        let (mut error, mut relative, mut all_met, mut next_drop) = (Scaled::ZERO, 0.0, true, 0);
        let (mut options, share) = (*given, budget / (times.len() - 1) as f64);
        for step in 1..times.len() {
            let length = times[step] - times[step - 1];
            // Equal steps differ by the rounding of their ends.
            if (length - scheme.length).abs()
                > 4.0 * f64::EPSILON * times[step].abs().max(times[0].abs())
            {
                scheme = self.scheme(length)?;
            }
            let lifting = boundary.at_last(step)?;
            let problem = Problem {
                axes,
                operator: &scheme.implicit,
                loads: &self.loads(&scheme, step, &state, &lifting)?,
                lifting: &lifting,
                norm: &scheme.norm,
                energy: &self.mass,
                coercive: true,
                source_error: Scaled::ZERO,
            };
            // A step may also use what earlier ones have saved, or what has been damped away.
            options.tolerance = share.max(SAVINGS * share * step as f64 - relative);
            let mut iteration = Iteration::new(problem, &options)?;
            iteration.progress = (Stage::Stepping, (step - 1) as f64 / (times.len() - 1) as f64);
            if iteration.estimate.relative > 0.0 {
                iteration.terms = free.select(|term| term < options.max_terms)?;
                settle(&mut iteration)?;
                if step >= next_drop && !recompress(&mut iteration)? {
                    next_drop = step + DROP_PAUSE;
                }
            }
            let (own, size) = (iteration.estimate, iteration.size()?);
            all_met &= own.relative <= options.tolerance;
            error = error * scheme.damping + own.residual.value + own.residual.rounding;
            let total = error + self.heat.source_error * libm::sqrt(times[step] - times[0]);
            relative =
                if size.is_zero() { f64::from(!total.is_zero()) } else { (total / size).to_f64() };
            free = iteration.terms;
            state = lifting.plus(Scaled::ONE, &free)?;
            history.push(Round { terms: free.len(), residual: relative, output_error: None })?;
        }
        self.space.context().report(Stage::Stepping, 1.0)?;
        let field = Separated::new(&self.space, state)?;
        let tolerance = given.tolerance;
        Ok((Solution { field, error_estimate: relative, tolerance, history }, all_met))
    }

    fn loads(
        &self,
        scheme: &ThetaScheme,
        step: usize,
        state: &Terms,
        lifting: &Terms,
    ) -> Result<Buffer<TtSum>> {
        let mut loads =
            Buffer::collect(state.arena(), [TtSum::image(1.0, &scheme.explicit, state)?])?;
        if lifting.len() > 0 {
            loads.push(TtSum::image(-1.0, &scheme.implicit, lifting)?)?;
        }
        if let Some(Source { train, .. }) = self.source {
            let blend = [(step - 1, 1.0 - self.theta), (step, self.theta)];
            let varies = train.cores.len() > self.heat.space.len();
            let mean = varies.then(|| train.blended(&blend)).transpose()?;
            loads.push(mean.as_ref().unwrap_or(train).mapped(scheme.length, &self.mass)?)?;
        }
        Ok(loads)
    }
}

/// Meets the tolerance, starting from the present terms.
fn settle(iteration: &mut Iteration) -> Result<()> {
    if iteration.options.update_sweeps == 0 {
        // Terms that cannot move would only pile up.
        iteration.terms = iteration.terms.select(|_| false)?;
    }
    iteration.update()?;
    iteration.assess()?;
    while iteration.estimate.relative > iteration.options.tolerance {
        if !iteration.advance()? {
            return iteration.take_best().map(drop);
        }
    }
    Ok(())
}

/// Drops the smallest terms while the others can make up for them. Returns false if an attempt
/// failed.
fn recompress(iteration: &mut Iteration) -> Result<bool> {
    let tolerance = iteration.options.tolerance;
    while iteration.terms.len() > 1 && iteration.estimate.relative <= ROOM_TO_DROP * tolerance {
        let weights = &iteration.terms.weights;
        let smaller = |a: usize, b: usize| if weights[b].abs() < weights[a].abs() { b } else { a };
        let smallest = (0..weights.len()).fold(0, smaller);
        let fewer = iteration.terms.select(|term| term != smallest)?;
        let before = (core::mem::replace(&mut iteration.terms, fewer), iteration.estimate);
        iteration.update()?;
        iteration.assess()?;
        if iteration.estimate.relative > tolerance {
            (iteration.terms, iteration.estimate) = before;
            return Ok(false);
        }
    }
    Ok(true)
}
