//! Alternating directions: Galerkin's condition for the factors of one axis after the other.

use super::axis::Axis;
use super::axis_system::{AxisSystem, singular};
use super::environment::Environments;
use super::scaled::shifted;
use super::terms::Terms;
use super::tt_operator::TtOperator;
use super::tt_sum::TtSum;
use super::{Order, Scaled, gather, rows};
use crate::arena::Buffer;
use crate::dense::vector::dot;
use crate::{Result, Stage};

/// Where sweeps converge slowly, each step is lengthened by this factor. For the Laplacian that
/// halves the terms that a tolerance of 1e-5 takes.
const OVERRELAXATION: f64 = 1.8;
/// Sweeps count as slow if one gains this share of what the one before it gained.
const SLOW: f64 = 0.1;
/// Slow sweeps tend to grow large terms that cancel, until rounding hides the residual. So each
/// term pays for its own energy, at this multiple of the last relative gain. That vanishes in the
/// limit.
const PENALTY: f64 = 5.0;
const MAX_PENALTY: f64 = 1e-3;

#[derive(Clone, Copy)]
pub(super) struct SweepOptions {
    pub(super) sweeps: usize,
    /// [`Order::Simultaneous`] needs a single term.
    pub(super) order: Order,
    pub(super) overrelax: bool,
    /// Gains below this share of the others' count as converged.
    pub(super) share: f64,
    /// So does a relative change below this.
    pub(super) change: f64,
    pub(super) progress: (Stage, f64),
}

/// The state of the sweeps over one set of terms.
pub(super) struct Sweeps<'a> {
    axes: &'a [Axis],
    operator: &'a TtOperator,
    loads: &'a [&'a TtSum],
    of_operator: Environments<'a>,
    of_loads: Buffer<Environments<'a>>,
    images: Buffer<f64>,
    norms: Buffer<f64>,
    penalty: f64,
}

/// What an update changed, and the size of the result, both as energies.
#[derive(Clone, Copy)]
struct Gain {
    change: Scaled,
    whole: Scaled,
}

/// Improves `x` as a solution of `operator·x = Σ loads`. After a failure `x` is of no use.
pub(super) fn sweep(
    (axes, systems): (&[Axis], &mut [AxisSystem]),
    operator: &TtOperator,
    loads: &[&TtSum],
    x: &mut Terms,
    options: SweepOptions,
) -> Result<()> {
    let (arena, terms) = (x.arena().clone(), x.len());
    if terms == 0 || options.sweeps == 0 {
        return Ok(());
    }
    let weights = Buffer::filled(&arena, terms, operator.weight)?;
    let loads = Buffer::collect(&arena, loads.iter().copied().filter(|load| load.width() > 0))?;
    let of_loads =
        loads.iter().map(|load| Environments::new(&arena, &load.cores, &load.weights, terms));
    let mut sweeps = Sweeps {
        axes,
        operator,
        loads: &loads,
        of_operator: Environments::new(&arena, &operator.cores, &weights, terms)?,
        of_loads: gather(&arena, of_loads)?,
        images: Buffer::new(&arena),
        penalty: 0.0,
        norms: Buffer::zeros(&arena, terms)?,
    };
    sweeps.run(systems, x, options)
}

impl<'a> Sweeps<'a> {
    fn environments(&mut self) -> impl Iterator<Item = &mut Environments<'a>> {
        self.of_loads.iter_mut().chain([&mut self.of_operator])
    }

    fn run(
        &mut self,
        systems: &mut [AxisSystem],
        x: &mut Terms,
        options: SweepOptions,
    ) -> Result<()> {
        let (count, together) = (self.axes.len(), options.order == Order::Simultaneous);
        let mut gains = Buffer::filled(x.arena(), count, None)?;
        let (mut previous, mut gained, mut slow) = (Scaled::ZERO, Scaled::ZERO, false);
        self.restart(x)?;
        for sweep in 0..options.sweeps {
            self.axes[0].mass.context().report(options.progress.0, options.progress.1)?;
            let longer = options.overrelax && slow && sweep + 1 < options.sweeps;
            let step = if longer { OVERRELAXATION } else { 1.0 };
            let (mut total, mut whole, weight) = (Scaled::ZERO, Scaled::ZERO, x.weights[0]);
            let converged = previous * (options.share / count as f64);
            for (axis, system) in systems.iter_mut().enumerate() {
                // An axis that has converged rests for one sweep, since the others still move.
                let rests = gains[axis].take().is_some_and(|gain| gain < converged);
                if !rests && let Some(gain) = self.update(axis, system, x, step)? {
                    gains[axis] = (sweep > 0).then_some(gain.change);
                    (total, whole) = (total + gain.change, gain.whole);
                    if together {
                        x.weights[0] = weight;
                    } else {
                        self.refresh(axis, x)?;
                    }
                }
                self.environments().for_each(|each| each.pass(axis));
            }
            if together {
                self.restart(x)?;
                let load = self.of_loads.iter().fold(Scaled::ZERO, |sum, each| sum + each.total());
                x.weights[0] = load / self.of_operator.total();
                if !x.weights[0].is_finite() {
                    return Err(singular());
                }
            } else {
                self.environments().for_each(Environments::rewind);
            }
            // The first sweep mostly makes up for the start, and tells nothing about the rate.
            if sweep > 0 {
                gained = gained + total;
                slow |= total > previous * SLOW;
            }
            let negligible = whole * (options.change * options.change);
            let unbiased = whole * (self.penalty * self.penalty) <= total + negligible;
            if options.share > 0.0
                && unbiased
                && (total < gained * options.share || total <= negligible)
            {
                break;
            }
            previous = total;
            if slow && x.len() > 1 && !whole.is_zero() {
                self.penalty = f64::min(PENALTY * (total / whole).to_f64(), MAX_PENALTY);
            }
        }
        Ok(())
    }

    fn restart(&mut self, x: &Terms) -> Result<()> {
        (0..self.axes.len()).try_for_each(|axis| self.refresh(axis, x))?;
        self.environments().for_each(Environments::rewind);
        Ok(())
    }

    fn refresh(&mut self, axis: usize, x: &Terms) -> Result<()> {
        let (factors, matrices) = (&x.factors[axis], &self.operator.matrices[axis]);
        let images = self.images.scratch(matrices.len() * factors.len())?;
        rows::multiply_into(matrices, factors, x.len(), images);
        self.of_operator.refresh(axis, factors, images);
        for (each, load) in self.of_loads.iter_mut().zip(self.loads) {
            each.refresh(axis, factors, &load.vectors[axis]);
        }
        Ok(())
    }

    /// Solves for the factors of an axis, with the weights moved into them.
    fn update(
        &mut self,
        axis: usize,
        system: &mut AxisSystem,
        x: &mut Terms,
        step: f64,
    ) -> Result<Option<Gain>> {
        let (arena, terms) = (x.arena().clone(), x.len());
        let own_exponent = self.of_operator.couple(axis);
        self.of_operator.scale_diagonals(1.0 + self.penalty);
        let exponents = self.of_loads.iter_mut().map(|each| each.couple(axis) - own_exponent);
        let exponents = Buffer::collect(&arena, exponents)?;
        let unit = exponents.iter().copied().fold(Scaled::top(&x.weights), i64::max);

        let mut new = Buffer::from_slice(&arena, &x.factors[axis])?;
        for (norm, weight) in self.norms.iter_mut().zip(x.weights.iter()) {
            *norm = weight.in_units_of(unit);
        }
        for node in new.chunks_exact_mut(terms) {
            node.iter_mut().zip(self.norms.iter()).for_each(|(value, weight)| *value *= weight);
        }
        let mut residual = Buffer::zeros(&arena, new.len())?;
        let matrices = &self.operator.matrices[axis];
        let images = self.images.scratch(matrices.len() * new.len())?;
        rows::multiply_into(matrices, &new, terms, images);
        self.of_operator.add_load(axis, -1.0, images, &mut residual);
        let whole = dot(&new, &residual);
        for ((each, load), exponent) in self.of_loads.iter().zip(self.loads).zip(exponents.iter()) {
            each.add_load(axis, shifted(1.0, exponent - unit), &load.vectors[axis], &mut residual);
        }
        rows::clear_fixed(&mut residual, &self.axes[axis].fixed);

        let mut correction = Buffer::from_slice(&arena, &residual)?;
        if !system.solve(self.of_operator.couplings(axis), terms, &mut correction)? {
            return Ok(None);
        }
        let change = dot(&correction, &residual);
        rows::add_scaled(&mut new, step, &correction);
        rows::normalise(&self.axes[axis].mass, &mut new, &mut self.norms, &mut residual);
        if !change.is_finite() || !self.norms.iter().all(|norm| norm.is_finite()) {
            return Err(singular());
        }
        for (term, &norm) in self.norms.iter().enumerate() {
            x.weights[term] = Scaled::new(norm, unit);
            if norm == 0.0 {
                // A zero factor would make the next system singular.
                (term..new.len()).step_by(terms).for_each(|at| new[at] = x.factors[axis][at]);
            }
        }
        x.factors[axis] = new;
        let energy = |value: f64| Scaled::new(value.abs(), 2 * unit + own_exponent);
        Ok(Some(Gain { change: energy(change), whole: energy(whole) }))
    }
}
