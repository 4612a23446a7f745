//! The heat equation step by step, separated in space only.

use super::axis::volume;
use super::direct::Turn;
use super::heat_data::{HeatData, around};
use super::iteration::{Iteration, LinearSystem};
use super::norm::{Norm, spectrum};
use super::terms::Terms;
use super::tt_operator::TtOperator;
use super::tt_sum::TtSum;
use super::{Grid, Options, Round, Scaled, Separated, Solution, direct_heat};
use crate::arena::Buffer;
use crate::{Context, Result, Stage};

/// Runs with tighter steps, for a solution that decays faster than its errors.
const ATTEMPTS: usize = 3;
/// The part of the budget so far that may be used up. The rest allows for a shrinking solution.
const SAVINGS: f64 = 0.8;
/// Dropping a term is tried when a step is this much better than it must be,
const ROOM_TO_DROP: f64 = 0.5;
/// and after a failure only this many steps later.
const DROP_PAUSE: usize = 3;

pub(super) struct Stepper<'a> {
    pub(super) heat: &'a HeatData<'a>,
    pub(super) space: Grid,
    spectrum: (f64, f64),
    mass: TtOperator,
}

/// The state at the last time.
pub(super) struct Run {
    pub(super) solution: Solution,
    /// Whether every step kept to its share of the error.
    all_met: bool,
    /// The most that is left of an error in the initial state.
    pub(super) damping: Scaled,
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

impl<'a> Stepper<'a> {
    pub(super) fn new(context: &Context, heat: &'a HeatData<'a>) -> Result<Self> {
        let spectrum = spectrum(heat.space)?;
        let longest = heat.times.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max);
        let stiffness = (1.0 - 2.0 * heat.theta) * heat.diffusion * spectrum.1;
        ensure!(
            longest * stiffness <= 2.0,
            InvalidInput,
            "with theta = {}, steps above {:e} are unstable, and one is {longest:e}",
            heat.theta,
            2.0 / stiffness
        );
        let space = Grid::of(context, heat.space.iter().cloned())?;
        Ok(Self { heat, space, spectrum, mass: TtOperator::mass(heat.space)? })
    }

    /// Steps through the nodes of the time axis.
    pub(super) fn solve_on_nodes(&self, options: &Options) -> Result<Run> {
        let levels = (0..self.heat.times.len()).map(|node| node as f64);
        self.solve(&Buffer::collect(self.space.arena(), levels)?, options)
    }

    /// The state after the steps through the given `levels`.
    pub(super) fn solve(&self, levels: &[f64], options: &Options) -> Result<Run> {
        let by_sums = |turn| -> Result<Option<Run>> {
            let found = direct_heat::solve(self.heat, &self.space, levels, options, turn)?;
            let found = found.filter(|(solution, _)| solution.converged());
            Ok(found.map(|(solution, damping)| Run { solution, all_met: true, damping }))
        };
        if let Some(run) = by_sums(Turn::First)? {
            return Ok(run);
        }
        let run = self.enrich(levels, options)?;
        if run.solution.converged() {
            return Ok(run);
        }
        let summed = by_sums(Turn::Last)?;
        self.space.context().report(Stage::Stepping, 1.0)?;
        Ok(summed.unwrap_or(run))
    }

    /// Separates every state, again and more tightly if the tolerance asks for it.
    fn enrich(&self, levels: &[f64], options: &Options) -> Result<Run> {
        let mut budget = options.tolerance;
        let mut best = self.run(levels, budget, options)?;
        let mut all_met = best.all_met;
        for _ in 1..ATTEMPTS {
            if best.solution.converged() || !all_met {
                break;
            }
            let excess = best.solution.error_estimate / options.tolerance;
            budget = f64::max(1e-14, 0.3 * budget / excess);
            let again = self.run(levels, budget, options)?;
            all_met = again.all_met;
            if again.solution.error_estimate < best.solution.error_estimate {
                best = again;
            }
        }
        Ok(best)
    }

    fn scheme(&self, length: f64) -> Result<ThetaScheme> {
        let HeatData { space: axes, theta, diffusion, .. } = *self.heat;
        let [implicit, explicit] = [theta, theta - 1.0].map(|share| share * length * diffusion);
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

    /// Spreads the relative error `budget` over the steps.
    fn run(&self, levels: &[f64], budget: f64, given: &Options) -> Result<Run> {
        let heat = self.heat;
        let steps = levels.len() - 1;
        let share = budget / steps as f64;
        let boundary_error = heat.boundary_error * volume(heat.space).sqrt();
        let mut free = heat.start.copy()?;
        let mut state = heat.boundary.blended(&[(0, 1.0)])?.plus(Scaled::ONE, &free)?;
        let mut scheme = self.scheme(heat.time(levels[1]) - heat.times[0])?;
        let mut history = Buffer::new(self.space.arena());
        let mut error = heat.start_error;
        let mut relative = 0.0;
        let mut damping = Scaled::ONE;
        let mut all_met = true;
        let mut next_drop = 0;
        for step in 1..=steps {
            let ends = [levels[step - 1], levels[step]];
            let [before, now] = ends.map(|level| heat.time(level));
            // Equal steps differ by the rounding of their ends.
            let rounding = 4.0 * f64::EPSILON * now.abs().max(heat.times[0].abs());
            if (now - before - scheme.length).abs() > rounding {
                scheme = self.scheme(now - before)?;
            }
            let lifting = heat.boundary.blended(&around(ends[1], 1.0))?;
            let problem = LinearSystem {
                axes: heat.space,
                operator: &scheme.implicit,
                loads: &self.loads(&scheme, ends, &state, &lifting)?,
                lifting: &lifting,
                norm: &scheme.norm,
                energy: &self.mass,
                coercive: true,
                data_error: Scaled::ZERO,
            };
            // A step may also use what earlier ones have saved, or what has been damped away.
            let tolerance = share.max(SAVINGS * share * step as f64 - relative);
            let mut iteration = Iteration::new(problem, &Options { tolerance, ..*given })?;
            iteration.progress = (Stage::Stepping, (step - 1) as f64 / steps as f64);
            if iteration.estimate.relative > 0.0 {
                iteration.terms = free.select(|term| term < given.max_terms)?;
                settle(&mut iteration)?;
                if step >= next_drop && !recompress(&mut iteration)? {
                    next_drop = step + DROP_PAUSE;
                }
            }
            let own = iteration.estimate;
            all_met &= own.relative <= tolerance;
            error = error * scheme.damping + own.residual.value + own.residual.rounding;
            damping = damping * scheme.damping;
            let total =
                error + boundary_error + heat.source_error * libm::sqrt(now - heat.times[0]);
            let size = iteration.size()?;
            relative =
                if size.is_zero() { f64::from(!total.is_zero()) } else { (total / size).to_f64() };
            free = iteration.terms;
            state = lifting.plus(Scaled::ONE, &free)?;
            history.push(Round { terms: free.len(), residual: relative, output_error: None })?;
        }
        self.space.context().report(Stage::Stepping, 1.0)?;
        let field = Separated::new(&self.space, state)?;
        let solution = Solution::new(field, relative, given.tolerance, history);
        Ok(Run { solution, all_met, damping })
    }

    /// Those of the step between two levels.
    fn loads(
        &self,
        scheme: &ThetaScheme,
        [before, now]: [f64; 2],
        state: &Terms,
        lifting: &Terms,
    ) -> Result<Buffer<TtSum>> {
        let heat = self.heat;
        let mut loads =
            Buffer::collect(state.arena(), [TtSum::image(1.0, &scheme.explicit, state)?])?;
        if before == 0.0 {
            for train in heat.sampled_start.iter() {
                loads.push(train.mapped(1.0, &scheme.explicit)?)?;
            }
        }
        if lifting.len() > 0 {
            loads.push(TtSum::image(-1.0, &scheme.implicit, lifting)?)?;
        }
        let blend = [around(before, 1.0 - heat.theta), around(now, heat.theta)];
        for train in heat.source {
            let varies = train.cores.len() > heat.space.len();
            let mean = varies.then(|| train.blended(blend.as_flattened())).transpose()?;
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
