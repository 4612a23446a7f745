//! Norms of sums of chains: L², and the dual norm of `N = shift·M + diffusion·K`.
//!
//! N⁻¹ is the integral of exp(−tN) over t, and the exponential is a product over the axes. Each
//! axis replaces exp(−s) by (1 + s/4)⁻⁴, which takes banded solves only and is never smaller. The
//! result is an upper bound, at most √(4/3) times the norm, plus 3 % for the quadrature in t.

use super::axis::Axis;
use super::bracket::{Bracket, Sum};
use super::chain::Chain;
use super::inverse::Inverse;
use super::orthogonal::{self, Orthogonal};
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

/// The inner product of one axis: vectors are smoothed, and then measured in `metric`.
struct Weight {
    metric: Sparse,
    inverse: Option<Inverse>,
    twice: bool,
    fixed: Shared<Buffer<bool>>,
}

impl Weight {
    /// Smooths with the inverse of `shift·M + diffusion·K`: once, to measure in that inverse, or
    /// twice, to measure in its fourth power.
    fn new(axis: &Axis, shift: f64, diffusion: f64, twice: bool) -> Result<Self> {
        let both = [axis.mass.clone(), axis.stiffness.as_ref().unwrap_or(&axis.mass).clone()];
        let count = 1 + usize::from(axis.stiffness.is_some());
        let matrix = hats::combination(&both[..count], &[shift, diffusion], &axis.fixed)?;
        let (inverse, twice) = (Some(Inverse::new(&matrix)?), twice && count == 2);
        let metric = if twice { axis.mass.clone() } else { matrix };
        Ok(Self { metric, inverse, twice, fixed: axis.fixed.clone() })
    }

    fn smooth(&self, x: &[f64]) -> Result<Buffer<f64>> {
        let mut x = Buffer::from_slice(self.metric.arena(), x)?;
        if let Some(inverse) = &self.inverse {
            rows::clear_fixed(&mut x, &self.fixed);
            inverse.apply(&mut x)?;
            if self.twice {
                x = rows::multiply(&self.metric, &x)?;
                rows::clear_fixed(&mut x, &self.fixed);
                inverse.apply(&mut x)?;
            }
        }
        Ok(x)
    }
}

/// One Kronecker product in the sum that makes up the squared norm.
struct Node {
    scale: f64,
    weights: Buffer<Shared<Weight>>,
}

impl Node {
    fn new(scale: f64, axes: &[Axis], weight: impl Fn(&Axis) -> Result<Weight>) -> Result<Self> {
        let arena = axes[0].mass.arena();
        let mut weights = Buffer::<Shared<Weight>>::with_capacity(arena, axes.len())?;
        for (at, axis) in axes.iter().enumerate() {
            let repeats = at > 0 && axis.is_copy_of(&axes[at - 1]);
            weights.push(if repeats {
                weights[at - 1].clone()
            } else {
                Shared::new(arena, weight(axis)?)?
            })?;
        }
        Ok(Self { scale, weights })
    }
}

/// A norm, and how much rounding may have changed it.
#[derive(Clone, Copy)]
pub(super) struct Measured {
    pub(super) value: Scaled,
    pub(super) rounding: Scaled,
}

pub(super) struct Norm {
    nodes: Buffer<Node>,
    /// A lower bound on the eigenvalues of N against M.
    pub(super) lowest: f64,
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

impl Norm {
    /// The L² norm of functions.
    pub(super) fn of_functions(axes: &[Axis]) -> Result<Self> {
        let weight = |axis: &Axis| {
            Ok(Weight {
                metric: axis.mass.clone(),
                inverse: None,
                twice: false,
                fixed: axis.fixed.clone(),
            })
        };
        let nodes = Buffer::collect(axes[0].mass.arena(), [Node::new(1.0, axes, weight)?])?;
        Ok(Self { nodes, lowest: 1.0 })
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
        let mut nodes = Buffer::new(axes[0].mass.arena());
        let stiff = axes.iter().filter(|axis| axis.stiffness.is_some()).count();
        if stiff == 0 || diffusion == 0.0 {
            nodes.push(Node::new(1.0 / shift, axes, |axis| Weight::new(axis, 1.0, 0.0, false))?)?;
        } else if stiff == 1 {
            let shift = |axis: &Axis| if axis.stiffness.is_some() { shift } else { 1.0 };
            nodes.push(Node::new(1.0, axes, |axis| {
                Weight::new(axis, shift(axis), diffusion, false)
            })?)?;
        } else {
            // The first node stands for all the smaller ones too.
            let (mut t, mut share) = (0.1 / highest, 1.0 / (1.0 - libm::exp(-STEP)));
            while t * lowest < 8.0 {
                let scale = QUADRATURE_MARGIN * STEP * share * t * libm::exp(-t * shift);
                let weight = |axis: &Axis| Weight::new(axis, 1.0, 0.25 * t * diffusion, true);
                nodes.push(Node::new(scale, axes, weight)?)?;
                (t, share) = (t * libm::exp(STEP), 1.0);
            }
        }
        Ok(Self { nodes, lowest })
    }

    fn arena(&self) -> &Arena {
        self.nodes.arena()
    }

    /// The squared norm of the sum of `chains`, less that of the sum of the first `known`.
    pub(super) fn squared(&self, chains: &[&Chain], known: usize) -> Result<Sum> {
        let (arena, mut sum, mut work) = (self.arena(), Sum::ZERO, Buffer::new(self.arena()));
        let pairs = (known..chains.len()).flat_map(|q| (0..=q).map(move |p| (p, q)));
        for node in self.nodes.iter() {
            let mut brackets =
                gather(arena, pairs.clone().map(|(p, q)| Bracket::new(chains[p], chains[q])))?;
            for (axis, weight) in node.weights.iter().enumerate() {
                let smooth =
                    gather(arena, chains.iter().map(|chain| weight.smooth(&chain.vectors[axis])))?;
                let weighted = gather(
                    arena,
                    smooth[known..].iter().map(|x| rows::multiply(&weight.metric, x)),
                )?;
                for (bracket, (p, q)) in brackets.iter_mut().zip(pairs.clone()) {
                    bracket.advance(axis, &smooth[p], &weighted[q - known], &mut work)?;
                }
            }
            for (bracket, (p, q)) in brackets.iter().zip(pairs.clone()) {
                sum.add(if p == q { node.scale } else { 2.0 * node.scale }, bracket.total());
            }
        }
        ensure!(sum.gross.is_finite(), InvalidInput, "a norm overflows; rescale the matrices");
        Ok(sum)
    }

    /// The norm of the sum of `chains`, from its square. If that has cancelled down to rounding,
    /// the norm is found again by orthogonalisation, unless it is dear and known to be below `goal`.
    pub(super) fn root(&self, chains: &[&Chain], squared: Sum, goal: Scaled) -> Result<Measured> {
        let axes = self.nodes[0].weights.len();
        let unit = 2.0 * f64::EPSILON * libm::sqrt(axes as f64);
        let (value, noise) = (squared.value.sqrt(), squared.gross * unit);
        let upper = (value * value + noise).sqrt();
        let work = orthogonal::cost(chains) * self.nodes.len() as f64;
        let allowed = if upper <= goal { CHEAP } else { AFFORDABLE };
        // What is cheap is also worth some more digits.
        let margin = if work <= CHEAP { 1e6 } else { 30.0 };
        if squared.value >= noise * margin || work > allowed {
            return Ok(Measured { value, rounding: upper - value });
        }
        let mut total = Scaled::ZERO;
        for node in self.nodes.iter() {
            let mut sweep = Orthogonal::new(self.arena(), chains)?;
            for (axis, weight) in node.weights.iter().enumerate() {
                let smooth = chains.iter().map(|chain| weight.smooth(&chain.vectors[axis]));
                sweep.advance(axis, &gather(self.arena(), smooth)?, &weight.metric)?;
            }
            total = total + sweep.squared_norm() * node.scale;
        }
        Ok(Measured { value: total.sqrt(), rounding: squared.gross.sqrt() * (8.0 * unit) })
    }
}
