//! Norms of sums of trains: L², and the dual norm of `N = shift·M + diffusion·K`.
//!
//! N⁻¹ is the integral of exp(−tN) over t, and the exponential is a product over the axes. Each
//! axis replaces exp(−s) by (1 + s/4)⁻⁴, which takes banded solves only and is never smaller. The
//! result is an upper bound, at most √(4/3) times the norm, plus 3 % for the quadrature in t.

use super::axis::{Axis, Shape};
use super::contraction::{Contraction, Sum};
use super::inverse::Inverse;
use super::orthogonal::{self, QrSweep};
use super::tt_sum::TtSum;
use super::{Scaled, gather, hats, rows};
use crate::Result;
use crate::arena::{Arena, Buffer, Shared};
use crate::sparse::Sparse;

/// The step of the trapezoidal rule in ln t. Its error is below 2 %.
const STEP: f64 = 1.5;
const QUADRATURE_MARGIN: f64 = 1.03;
/// Multiplications that the exact route may always take, and those it may take at most.
const CHEAP: f64 = 2e6;
const AFFORDABLE: f64 = 1e10;

/// The inner product of one axis: vectors are smoothed, and then measured in `matrix`.
struct AxisMetric {
    matrix: Sparse,
    inverse: Option<Inverse>,
    twice: bool,
    fixed: Shared<Buffer<bool>>,
}

impl AxisMetric {
    /// Smooths with the inverse of `shift·M + diffusion·K`: once, to measure in that inverse, or
    /// twice, to measure in its fourth power.
    fn new(axis: &Axis, shift: f64, diffusion: f64, twice: bool) -> Result<Self> {
        let both = [axis.mass.clone(), axis.stiffness.as_ref().unwrap_or(&axis.mass).clone()];
        let count = 1 + usize::from(axis.stiffness.is_some());
        let weights = [shift, diffusion];
        let inverse = Some(Inverse::of_sum(&both[..count], &weights, &axis.fixed)?);
        let twice = twice && count == 2;
        let matrix = if twice {
            axis.mass.clone()
        } else {
            hats::combination(&both[..count], &weights, &axis.fixed)?
        };
        Ok(Self { matrix, inverse, twice, fixed: axis.fixed.clone() })
    }

    fn smooth(&self, x: &[f64]) -> Result<Buffer<f64>> {
        let mut x = Buffer::from_slice(self.matrix.arena(), x)?;
        if let Some(inverse) = &self.inverse {
            rows::clear_fixed(&mut x, &self.fixed);
            inverse.apply(&mut x)?;
            if self.twice {
                x = rows::multiply(&self.matrix, &x)?;
                rows::clear_fixed(&mut x, &self.fixed);
                inverse.apply(&mut x)?;
            }
        }
        Ok(x)
    }
}

/// One Kronecker product in the sum that makes up the squared norm.
struct KroneckerTerm {
    scale: f64,
    metrics: Buffer<Shared<AxisMetric>>,
}

impl KroneckerTerm {
    fn new(
        scale: f64,
        axes: &[Axis],
        metric: impl Fn(&Axis) -> Result<AxisMetric>,
    ) -> Result<Self> {
        let arena = axes[0].mass.arena();
        let mut metrics = Buffer::<Shared<AxisMetric>>::with_capacity(arena, axes.len())?;
        for (at, axis) in axes.iter().enumerate() {
            let repeats = at > 0 && axis.is_copy_of(&axes[at - 1]);
            let shared = repeats.then(|| Ok(metrics[at - 1].clone()));
            metrics.push(shared.unwrap_or_else(|| Shared::new(arena, metric(axis)?))?)?;
        }
        Ok(Self { scale, metrics })
    }
}

/// A norm, and how much rounding may have changed it.
#[derive(Clone, Copy)]
pub(super) struct RoundedNorm {
    pub(super) value: Scaled,
    pub(super) rounding: Scaled,
}

pub(super) struct Norm {
    terms: Buffer<KroneckerTerm>,
    /// A lower bound on the eigenvalues of N against M.
    pub(super) lowest: f64,
    /// The relative error that rounding in the matrices leaves in a solution, and no residual shows.
    pub(super) drift: f64,
}

/// Bounds on the eigenvalues of the Laplacian of `axes`.
pub(super) fn spectrum(axes: &[Axis]) -> Result<(f64, f64)> {
    let (mut sum, mut own) = ((0.0, 0.0), (0.0, 0.0));
    for (at, axis) in axes.iter().enumerate() {
        if at == 0 || !axis.is_copy_of(&axes[at - 1]) {
            own = axis.spectrum()?;
        }
        sum = (sum.0 + own.0, sum.1 + own.1);
    }
    Ok(sum)
}

/// The eigenvalue that rounding may give the constant on meshes without fixed nodes. On an interval
/// it stays zero.
fn null_space_drift(axes: &[Axis]) -> Result<f64> {
    let is_free = |axis: &&Axis| matches!(*axis.shape, Shape::Mesh(_)) && !axis.is_constrained();
    axes.iter().filter(is_free).map(|axis| Ok(0.25 * f64::EPSILON * axis.spectrum()?.1)).sum()
}

impl Norm {
    /// The L² norm of functions.
    pub(super) fn of_functions(axes: &[Axis]) -> Result<Self> {
        let metric = |axis: &Axis| {
            Ok(AxisMetric {
                matrix: axis.mass.clone(),
                inverse: None,
                twice: false,
                fixed: axis.fixed.clone(),
            })
        };
        let terms =
            Buffer::collect(axes[0].mass.arena(), [KroneckerTerm::new(1.0, axes, metric)?])?;
        Ok(Self { terms, lowest: 1.0, drift: 0.0 })
    }

    /// The dual norm of loads. `spectrum` is that of the axes, and N must be definite.
    pub(super) fn of_loads(
        axes: &[Axis],
        spectrum: (f64, f64),
        shift: f64,
        diffusion: f64,
    ) -> Result<Self> {
        let (lowest, highest) = (shift + diffusion * spectrum.0, shift + diffusion * spectrum.1);
        ensure!(
            lowest > 1e-290 && highest < 1e290,
            InvalidInput,
            "the operator's eigenvalues, from {lowest:e} to {highest:e}, are out of range"
        );
        let mut terms = Buffer::new(axes[0].mass.arena());
        let stiff = axes.iter().filter(|axis| axis.stiffness.is_some()).count();
        if stiff == 0 || diffusion == 0.0 {
            terms.push(KroneckerTerm::new(1.0 / shift, axes, |axis| {
                AxisMetric::new(axis, 1.0, 0.0, false)
            })?)?;
        } else if stiff == 1 {
            let shift = |axis: &Axis| if axis.stiffness.is_some() { shift } else { 1.0 };
            terms.push(KroneckerTerm::new(1.0, axes, |axis| {
                AxisMetric::new(axis, shift(axis), diffusion, false)
            })?)?;
        } else {
            // The first node stands for all the smaller ones too.
            let (mut t, mut share) = (0.1 / highest, 1.0 / (1.0 - libm::exp(-STEP)));
            while t * lowest < 8.0 {
                let scale = QUADRATURE_MARGIN * STEP * share * t * libm::exp(-t * shift);
                let metric = |axis: &Axis| AxisMetric::new(axis, 1.0, 0.25 * t * diffusion, true);
                terms.push(KroneckerTerm::new(scale, axes, metric)?)?;
                (t, share) = (t * libm::exp(STEP), 1.0);
            }
        }
        Ok(Self { terms, lowest, drift: diffusion * null_space_drift(axes)? / lowest })
    }

    fn arena(&self) -> &Arena {
        self.terms.arena()
    }

    /// The squared norm of the sum of `trains`, less that of the sum of the first `known`.
    pub(super) fn squared(&self, trains: &[&TtSum], known: usize) -> Result<Sum> {
        let (arena, mut sum, mut work) = (self.arena(), Sum::ZERO, Buffer::new(self.arena()));
        let pairs = (known..trains.len()).flat_map(|q| (0..=q).map(move |p| (p, q)));
        for term in self.terms.iter() {
            let mut contractions =
                gather(arena, pairs.clone().map(|(p, q)| Contraction::new(trains[p], trains[q])))?;
            for (axis, metric) in term.metrics.iter().enumerate() {
                let smooth =
                    gather(arena, trains.iter().map(|train| metric.smooth(&train.vectors[axis])))?;
                let weighted = smooth[known..].iter().map(|x| rows::multiply(&metric.matrix, x));
                let weighted = gather(arena, weighted)?;
                for (contraction, (p, q)) in contractions.iter_mut().zip(pairs.clone()) {
                    contraction.advance(axis, &smooth[p], &weighted[q - known], &mut work)?;
                }
            }
            for (contraction, (p, q)) in contractions.iter().zip(pairs.clone()) {
                sum.add(if p == q { term.scale } else { 2.0 * term.scale }, contraction.total());
            }
        }
        ensure!(sum.gross.is_finite(), InvalidInput, "a norm overflows; rescale the matrices");
        Ok(sum)
    }

    /// The norm of the sum of `trains`, from its square. If that has cancelled down to rounding,
    /// the norm is found again by orthogonalisation, unless it is dear and known to be below `goal`.
    pub(super) fn root(
        &self,
        trains: &[&TtSum],
        squared: Sum,
        goal: Scaled,
    ) -> Result<RoundedNorm> {
        let axes = self.terms[0].metrics.len();
        let unit = 2.0 * f64::EPSILON * libm::sqrt(axes as f64);
        let (value, noise) = (squared.value.sqrt(), squared.gross * unit);
        let upper = (value * value + noise).sqrt();
        let work = orthogonal::cost(trains) * self.terms.len() as f64;
        let allowed = if upper <= goal { CHEAP } else { AFFORDABLE };
        // What is cheap is also worth some more digits.
        let margin = if work <= CHEAP { 1e6 } else { 30.0 };
        if squared.value >= noise * margin || work > allowed {
            return Ok(RoundedNorm { value, rounding: upper - value });
        }
        let mut total = Scaled::ZERO;
        for term in self.terms.iter() {
            let mut sweep = QrSweep::new(self.arena(), trains)?;
            for (axis, metric) in term.metrics.iter().enumerate() {
                let smooth = trains.iter().map(|train| metric.smooth(&train.vectors[axis]));
                sweep.advance(axis, &gather(self.arena(), smooth)?, &metric.matrix)?;
            }
            total = total + sweep.squared_norm() * term.scale;
        }
        Ok(RoundedNorm { value: total.sqrt(), rounding: squared.gross.sqrt() * (8.0 * unit) })
    }
}
