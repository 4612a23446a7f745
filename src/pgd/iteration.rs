//! The solver: new terms, re-solved factors, and the residual that says when to stop.

use super::axis::Axis;
use super::axis_system::AxisSystem;
use super::contraction::{Sum, inner};
use super::norm::{Norm, RoundedNorm};
use super::sweep::{SweepOptions, sweep};
use super::terms::Terms;
use super::tt_operator::TtOperator;
use super::tt_sum::TtSum;
use super::{Options, Order, Scaled, gather, rows};
use crate::arena::{Arena, Buffer};
use crate::dense::Noise;
use crate::{ErrorKind, Result, Stage};

/// So many rounds without a smaller residual are a stall.
const PATIENCE: usize = 8;
/// A round adds one term, and one more for every so many that there are.
const GROWTH: usize = 10;

/// `operator·x = Σ loads` for an x that is zero at the fixed nodes. The solution is `lifting + x`.
#[derive(Clone, Copy)]
pub(super) struct LinearSystem<'a> {
    pub(super) axes: &'a [Axis],
    pub(super) operator: &'a TtOperator,
    pub(super) loads: &'a [TtSum],
    pub(super) lifting: &'a Terms,
    /// Measures residuals.
    pub(super) norm: &'a Norm,
    /// Measures solutions.
    pub(super) energy: &'a TtOperator,
    /// Whether the residual bounds the error. If not, it is compared with the load.
    pub(super) coercive: bool,
    /// What the errors of the data add to the norm of the residual.
    pub(super) data_error: Scaled,
}

/// The residual of some terms.
#[derive(Clone, Copy)]
pub(super) struct Estimate {
    pub(super) residual: RoundedNorm,
    pub(super) relative: f64,
}

pub(super) struct Iteration<'a> {
    pub(super) problem: LinearSystem<'a>,
    pub(super) options: Options,
    pub(super) progress: (Stage, f64),
    pub(super) terms: Terms,
    pub(super) estimate: Estimate,
    systems: Buffer<AxisSystem>,
    /// The normal equations, once Galerkin's condition has failed.
    normal: Option<(TtOperator, Buffer<TtSum>)>,
    squared_load: Sum,
    load: Scaled,
    best: (Terms, Estimate),
    fruitless_rounds: usize,
    /// Whether the terms are a start that no sweep has improved yet.
    is_fresh: bool,
    noise: Noise,
}

fn systems(axes: &[Axis], operator: &TtOperator) -> Result<Buffer<AxisSystem>> {
    let all = operator.matrices.iter().zip(axes);
    let systems = all.map(|(matrices, axis)| AxisSystem::new(matrices, &axis.fixed));
    gather(operator.matrices.arena(), systems)
}

impl<'a> Iteration<'a> {
    /// Starts without terms.
    pub(super) fn new(problem: LinearSystem<'a>, options: &Options) -> Result<Self> {
        let (arena, axes) = (problem.lifting.arena(), problem.axes);
        let loads = Buffer::collect(arena, problem.loads)?;
        let squared_load = problem.norm.squared(&loads, 0)?;
        let residual = problem.norm.root(&loads, squared_load, Scaled::ZERO)?;
        let mut estimate = Estimate { residual, relative: 1.0 };
        let has_no_data = squared_load.gross.is_zero() && problem.lifting.len() == 0;
        let is_exact = has_no_data || problem.data_error.is_zero();
        // Loads that cancel down to rounding are zero.
        if is_exact
            && residual.value <= residual.rounding
            && residual.rounding <= squared_load.gross.sqrt() * 1e-12
        {
            estimate.relative = 0.0;
        }
        // A residual as large as the load is no better than no terms at all.
        let to_beat = if problem.coercive { f64::INFINITY } else { 1.0 };
        Ok(Self {
            problem,
            options: *options,
            progress: (Stage::Solving, 0.0),
            terms: Terms::none(arena, axes.len())?,
            estimate,
            systems: systems(axes, problem.operator)?,
            normal: None,
            squared_load,
            load: residual.value,
            best: (Terms::none(arena, axes.len())?, Estimate { relative: to_beat, ..estimate }),
            fruitless_rounds: 0,
            is_fresh: false,
            noise: Noise::new(2012),
        })
    }

    fn arena(&self) -> &'a Arena {
        self.problem.lifting.arena()
    }

    /// The norm of the solution.
    pub(super) fn size(&self) -> Result<Scaled> {
        let whole = self.problem.lifting.plus(Scaled::ONE, &self.terms)?;
        Ok(inner(&TtSum::of(&whole)?, &TtSum::image(1.0, self.problem.energy, &whole)?)?.sqrt())
    }

    /// Estimates the error of the present terms.
    pub(super) fn assess(&mut self) -> Result<()> {
        let LinearSystem { operator, loads, norm, coercive, data_error, .. } = self.problem;
        let reference = if coercive { self.size()? } else { self.load };
        let image = TtSum::image(-1.0, operator, &self.terms)?;
        let trains = Buffer::collect(self.arena(), loads.iter().chain([&image]))?;
        let mut squared = norm.squared(&trains, loads.len())?;
        squared.add(1.0, self.squared_load);
        let mut residual = norm.root(&trains, squared, reference * self.options.tolerance)?;
        residual.rounding = residual.rounding + reference * norm.drift;
        let bound = residual.value + residual.rounding + data_error;
        let relative = if reference.is_zero() { 1.0 } else { (bound / reference).to_f64() };
        self.estimate = Estimate { residual, relative };
        Ok(())
    }

    /// Takes `terms` in place of none. Returns false, and drops them, if they are no better.
    pub(super) fn start_from(&mut self, terms: Terms) -> Result<bool> {
        let none = core::mem::replace(&mut self.terms, terms);
        let before = self.estimate;
        self.assess()?;
        let is_better = self.estimate.relative < before.relative;
        self.is_fresh = is_better;
        if is_better {
            self.best = (self.terms.copy()?, self.estimate);
        } else {
            self.terms = none;
            self.estimate = before;
        }
        Ok(is_better)
    }

    fn sweep_options(&self, sweeps: usize) -> SweepOptions {
        SweepOptions {
            sweeps,
            order: Order::Successive,
            overrelax: false,
            share: self.options.sweep_tolerance,
            change: 0.01 * self.options.tolerance,
            progress: self.progress,
        }
    }

    /// Adds the product that best meets the residual.
    fn enrich(&mut self) -> Result<()> {
        let (arena, axes) = (self.arena(), self.problem.axes);
        let sweeps = SweepOptions {
            order: self.options.order,
            ..self.sweep_options(self.options.enrichment_sweeps)
        };
        // A fixed start could be orthogonal to the residual of symmetric data.
        let start = |axis: &Axis| {
            let mut factor = Buffer::collect(arena, (0..axis.size()).map(|_| self.noise.sample()))?;
            rows::clear_fixed(&mut factor, &axis.fixed);
            Ok(factor)
        };
        let factors = gather(arena, axes.iter().map(start))?;
        let mut new =
            Terms { weights: Buffer::filled(arena, 1, Scaled::ONE)?, factors }.normalised(axes)?;
        new.weights.fill(Scaled::ZERO);
        let LinearSystem { operator, loads, .. } = self.problem;
        let (operator, loads) = self.normal.as_ref().map_or((operator, loads), |(a, b)| (a, b));
        let image = TtSum::image(-1.0, operator, &self.terms)?;
        let residual = Buffer::collect(arena, loads.iter().chain([&image]))?;
        sweep((axes, &mut self.systems), operator, &residual, &mut new, sweeps)?;
        if new.weights.iter().any(|weight| !weight.is_zero()) {
            self.terms = self.terms.plus(Scaled::ONE, &new)?;
        }
        Ok(())
    }

    /// Re-solves the factors of all terms.
    pub(super) fn update(&mut self) -> Result<()> {
        let LinearSystem { axes, operator, loads, .. } = self.problem;
        // Longer steps are safe only where the sweeps minimise something.
        let overrelax = self.normal.is_some() || operator.is_symmetric();
        let sweeps = SweepOptions { overrelax, ..self.sweep_options(self.options.update_sweeps) };
        let (operator, loads) = self.normal.as_ref().map_or((operator, loads), |(a, b)| (a, b));
        let loads = Buffer::collect(self.problem.lifting.arena(), loads)?;
        sweep((axes, &mut self.systems), operator, &loads, &mut self.terms, sweeps)
    }

    /// Turns to minimising the residual, which converges for every regular operator, but slowly.
    fn use_normal_equations(&mut self) -> Result<()> {
        let LinearSystem { axes, operator, loads, .. } = self.problem;
        let weight = |at: usize, node| {
            if axes[at].fixed[node] { 0.0 } else { 1.0 / axes[at].mass.diagonal(node) }
        };
        let adjoint = operator.transposed(weight)?;
        let loads = gather(self.arena(), loads.iter().map(|load| load.mapped(1.0, &adjoint)))?;
        let squared = adjoint.times(operator)?;
        self.systems = systems(axes, &squared)?;
        (self.normal, self.fruitless_rounds) = (Some((squared, loads)), 0);
        self.terms = self.best.0.copy()?;
        Ok(())
    }

    /// Does one round. Returns false, and does nothing, if no more can help.
    pub(super) fn advance(&mut self) -> Result<bool> {
        let Estimate { residual, relative, .. } = self.estimate;
        let settled = residual.value <= residual.rounding + self.problem.data_error * 0.01;
        let stalled = self.fruitless_rounds >= PATIENCE;
        // With a symmetric coercive operator, a stall is due to rounding.
        let minimises = self.normal.is_some()
            || (self.problem.coercive && self.problem.operator.is_symmetric());
        if relative == 0.0
            || settled
            || self.terms.len() >= self.options.max_terms
            || (stalled && minimises)
        {
            return Ok(false);
        }
        if stalled {
            self.use_normal_equations()?;
        }
        match self.round() {
            Err(error) if error.kind() == ErrorKind::Singular && self.normal.is_none() => {
                self.use_normal_equations()?;
                self.round()?;
            }
            other => other?,
        }
        self.fruitless_rounds += 1;
        if self.estimate.relative < self.best.1.relative {
            (self.best, self.fruitless_rounds) = ((self.terms.copy()?, self.estimate), 0);
        }
        Ok(true)
    }

    fn round(&mut self) -> Result<()> {
        let count = self.terms.len();
        let more = if self.options.update_sweeps == 0 { 0 } else { count / GROWTH };
        let new = if core::mem::take(&mut self.is_fresh) { 0 } else { 1 + more };
        for _ in count..self.options.max_terms.min(count + new) {
            self.enrich()?;
        }
        self.update()?;
        self.assess()
    }

    /// Goes back to the terms with the smallest estimate. Returns whether those are others.
    pub(super) fn take_best(&mut self) -> Result<bool> {
        let better = self.best.1.relative < self.estimate.relative;
        if better {
            (self.terms, self.estimate) = (self.best.0.copy()?, self.best.1);
        }
        Ok(better)
    }
}
