//! The storage of a sum of products.

use super::axis::Axis;
use super::inverse::Inverse;
use super::{Scaled, gather, rows};
use crate::Result;
use crate::arena::{Arena, Buffer};

/// `Σⱼ weights[j]·⊗ₐ factor(j, a)`. Factors have norms near one, so only weights can be extreme.
pub(super) struct Terms {
    pub(super) weights: Buffer<Scaled>,
    /// For each axis, all its factors node by node.
    pub(super) factors: Buffer<Buffer<f64>>,
}

impl Terms {
    pub(super) fn none(arena: &Arena, axes: usize) -> Result<Self> {
        let factors = Buffer::collect(arena, (0..axes).map(|_| Buffer::new(arena)))?;
        Ok(Self { weights: Buffer::new(arena), factors })
    }

    pub(super) fn len(&self) -> usize {
        self.weights.len()
    }

    pub(super) fn arena(&self) -> &Arena {
        self.weights.arena()
    }

    pub(super) fn copy(&self) -> Result<Self> {
        self.select(|_| true)
    }

    pub(super) fn select(&self, keep: impl Fn(usize) -> bool) -> Result<Self> {
        let (arena, width) = (self.arena(), self.len());
        let kept = Buffer::collect(arena, (0..width).filter(|&term| keep(term)))?;
        let thin = |all: &Buffer<f64>| {
            let mut some = Buffer::with_capacity(arena, all.len() / width.max(1) * kept.len())?;
            for node in all.chunks_exact(width.max(1)) {
                some.extend(kept.iter().map(|&term| node[term]))?;
            }
            Ok(some)
        };
        Ok(Self {
            weights: Buffer::collect(arena, kept.iter().map(|&term| self.weights[term]))?,
            factors: gather(arena, self.factors.iter().map(thin))?,
        })
    }

    /// `self + scale·other`.
    pub(super) fn plus(&self, scale: Scaled, other: &Self) -> Result<Self> {
        let (arena, left, right) = (self.arena(), self.len(), other.len());
        let join = |(a, b): (&Buffer<f64>, &Buffer<f64>)| {
            let mut both = Buffer::with_capacity(arena, a.len() + b.len())?;
            for node in 0..(a.len() + b.len()) / (left + right).max(1) {
                both.extend_from_slice(&a[node * left..][..left])?;
                both.extend_from_slice(&b[node * right..][..right])?;
            }
            Ok(both)
        };
        let scaled = other.weights.iter().map(|&weight| weight * scale);
        Ok(Self {
            weights: Buffer::collect(arena, self.weights.iter().copied().chain(scaled))?,
            factors: gather(arena, self.factors.iter().zip(other.factors.iter()).map(join))?,
        })
    }

    /// Moves the norms of the factors into the weights, and drops the terms that are zero.
    pub(super) fn normalised(mut self, axes: &[Axis]) -> Result<Self> {
        let (arena, width) = (self.arena().clone(), self.len());
        let (mut one, mut work) = (Buffer::new(&arena), Buffer::new(&arena));
        for (axis, factors) in axes.iter().zip(self.factors.iter_mut()) {
            // One at a time, because their sizes may differ by more than a square can hold.
            for (term, weight) in self.weights.iter_mut().enumerate() {
                let mut norm = [0.0];
                one.clear();
                one.extend(rows::vector(factors, width, term))?;
                rows::normalise(&axis.mass, &mut one, &mut norm, work.scratch(axis.size())?);
                rows::set_vector(factors, width, term, &one);
                *weight = *weight * norm[0];
                ensure!(weight.is_finite(), InvalidInput, "the norm of a factor is not finite");
            }
        }
        if self.weights.iter().any(|weight| weight.is_zero()) {
            return self.select(|term| !self.weights[term].is_zero());
        }
        Ok(self)
    }

    /// The L² projection onto the functions that are zero at the fixed nodes.
    pub(super) fn confined(mut self, axes: &[Axis]) -> Result<Self> {
        confine(&mut self.factors, axes)?;
        self.normalised(axes)
    }

    /// With one more axis of `size` nodes, on which every term has the factor `profile`.
    pub(super) fn extended(mut self, size: usize, profile: impl Fn(usize) -> f64) -> Result<Self> {
        let width = self.len();
        let last = Buffer::collect(self.arena(), (0..size * width).map(|at| profile(at / width)))?;
        self.factors.push(last)?;
        Ok(self)
    }

    /// Without the last axis, over whose nodes it is summed with the weights in `blend`.
    pub(super) fn blended(&self, blend: &[(usize, f64)]) -> Result<Self> {
        let mut rest = self.copy()?;
        if let Some(last) = rest.factors.pop() {
            for (term, weight) in rest.weights.iter_mut().enumerate() {
                let values =
                    blend.iter().map(|(node, share)| share * last[node * self.len() + term]);
                *weight = *weight * values.sum::<f64>();
            }
        }
        Ok(rest)
    }
}

/// Projects the vectors of each axis, in L², onto those that are zero at its fixed nodes.
pub(super) fn confine(vectors: &mut [Buffer<f64>], axes: &[Axis]) -> Result<()> {
    for (axis, x) in axes.iter().zip(vectors) {
        if axis.is_constrained() && !x.is_empty() {
            let mass = core::slice::from_ref(&axis.mass);
            *x = rows::multiply(&axis.mass, x)?;
            rows::clear_fixed(x, &axis.fixed);
            Inverse::of_sum(mass, &[1.0], &axis.fixed)?.apply(x)?;
        }
    }
    Ok(())
}
