//! Sums of tensor trains, so that an operator times a vector is never expanded.

use super::terms::Terms;
use super::tt_operator::{Block, CorePattern, TtOperator};
use super::{Scaled, gather, rows};
use crate::Result;
use crate::arena::{Arena, Buffer};
use core::iter::repeat_n;

/// A train for each weight, all with the same pattern, whose blocks are vectors. A sum of products
/// has rank one and many weights; a sampled function has a higher rank and one weight.
pub(super) struct TtSum {
    pub(super) weights: Buffer<Scaled>,
    pub(super) cores: Buffer<CorePattern>,
    /// For each axis, node by node: part after part, and in each part one value for each weight.
    pub(super) vectors: Buffer<Buffer<f64>>,
}

impl TtSum {
    pub(super) fn of(terms: &Terms) -> Result<Self> {
        let (arena, Terms { weights, factors }) = (terms.arena(), terms.copy()?);
        let cores = gather(arena, factors.iter().map(|_| CorePattern::complete(arena, 1, 1)))?;
        Ok(Self { weights, cores, vectors: factors })
    }

    /// `scale·A·u`.
    pub(super) fn image(scale: f64, operator: &TtOperator, u: &Terms) -> Result<Self> {
        let cores = gather(u.arena(), operator.cores.iter().map(CorePattern::copy))?;
        Self::assemble(scale, operator, cores, &u.weights, &u.factors)
    }

    /// `scale·A·self`.
    pub(super) fn mapped(&self, scale: f64, operator: &TtOperator) -> Result<Self> {
        let pairs = operator.cores.iter().zip(self.cores.iter());
        let cores = gather(self.arena(), pairs.map(|(outer, inner)| outer.times(inner)))?;
        Self::assemble(scale, operator, cores, &self.weights, &self.vectors)
    }

    fn assemble(
        scale: f64,
        operator: &TtOperator,
        cores: Buffer<CorePattern>,
        weights: &Buffer<Scaled>,
        vectors: &[Buffer<f64>],
    ) -> Result<Self> {
        let arena = weights.arena();
        let images = operator.matrices.iter().zip(vectors).map(|(matrices, x)| {
            let mut y = Buffer::zeros(arena, matrices.len() * x.len())?;
            rows::multiply_into(matrices, x, x.len() / matrices[0].size(), &mut y);
            Ok(y)
        });
        let scale = operator.weight * scale;
        let weights = Buffer::collect(arena, weights.iter().map(|&weight| weight * scale))?;
        Ok(Self { weights, cores, vectors: gather(arena, images)? })
    }

    /// The terms of some trains on so many axes, if they all have rank one and are at most `most`.
    pub(super) fn products(
        arena: &Arena,
        axes: usize,
        trains: &[Self],
        most: usize,
    ) -> Result<Option<Terms>> {
        let is_plain = |core: &CorePattern| core.parts == 1 && core.blocks.len() == 1;
        if trains.iter().map(Self::width).sum::<usize>() > most
            || !trains.iter().all(|train| train.cores.iter().all(is_plain))
        {
            return Ok(None);
        }
        let mut all = Terms::none(arena, axes)?;
        for train in trains {
            let Self { weights, cores, vectors } = train.copy()?;
            let scale = cores.iter().fold(Scaled::ONE, |scale, core| scale * core.blocks[0].scale);
            all = all.plus(scale, &Terms { weights, factors: vectors })?;
        }
        Ok(Some(all))
    }

    pub(super) fn width(&self) -> usize {
        self.weights.len()
    }

    pub(super) fn arena(&self) -> &Arena {
        self.weights.arena()
    }

    fn leading(&self, axes: usize) -> Result<Self> {
        let arena = self.arena();
        let vectors = self.vectors[..axes].iter().map(|x| Buffer::from_slice(arena, x));
        Ok(Self {
            weights: Buffer::from_slice(arena, &self.weights)?,
            cores: gather(arena, self.cores[..axes].iter().map(CorePattern::copy))?,
            vectors: gather(arena, vectors)?,
        })
    }

    pub(super) fn copy(&self) -> Result<Self> {
        self.leading(self.cores.len())
    }

    /// The tensor product, in which the own axes take the ascending places `axes`, and those of
    /// `other` the rest.
    pub(super) fn interleaved(&self, axes: &[usize], other: &Self) -> Result<Self> {
        let arena = self.arena();
        let weights = self.weights.iter().flat_map(|&a| other.weights.iter().map(move |&b| a * b));
        let weights = Buffer::collect(arena, weights)?;
        let mut product = Self { weights, cores: Buffer::new(arena), vectors: Buffer::new(arena) };
        let passing = |train: &Self, axis: usize| {
            CorePattern::diagonal(arena, train.cores.get(axis).map_or(1, |core| core.left_rank))
        };
        let mut own = 0;
        for place in 0..self.cores.len() + other.cores.len() {
            let others = place - own;
            if axes.get(own) == Some(&place) {
                product.cores.push(self.cores[own].times(&passing(other, others)?)?)?;
                let values = self.vectors[own].iter().flat_map(|&x| repeat_n(x, other.width()));
                product.vectors.push(Buffer::collect(arena, values)?)?;
                own += 1;
            } else {
                product.cores.push(passing(self, own)?.times(&other.cores[others])?)?;
                let parts = other.vectors[others].chunks_exact(other.width());
                let values = parts.flat_map(|part| repeat_n(part, self.width()).flatten().copied());
                product.vectors.push(Buffer::collect(arena, values)?)?;
            }
        }
        Ok(product)
    }

    /// With one more axis of `size` nodes, on which it has the factor `profile`.
    pub(super) fn extended(&self, size: usize, profile: impl Fn(usize) -> f64) -> Result<Self> {
        let mut longer = self.copy()?;
        longer.cores.push(CorePattern::complete(self.arena(), 1, 1)?)?;
        let values = (0..size).flat_map(|node| repeat_n(profile(node), self.width()));
        longer.vectors.push(Buffer::collect(self.arena(), values)?)?;
        Ok(longer)
    }

    /// Without the last axis, over whose nodes it is summed with the weights in `blend`.
    pub(super) fn blended(&self, blend: &[(usize, f64)]) -> Result<Self> {
        let (arena, width, last) = (self.arena(), self.width(), self.cores.len() - 1);
        let (core, inner) = (&self.cores[last], &self.cores[last - 1]);
        let mut closing = Buffer::zeros(arena, core.left_rank * width)?;
        for block in core.blocks.iter() {
            for &(node, share) in blend {
                let values = &self.vectors[last][(node * core.parts + block.part) * width..];
                let sums = &mut closing[block.from * width..][..width];
                rows::add_scaled(sums, share * block.scale, values);
            }
        }
        // The axis before absorbs it, with one part for each state that leads there.
        let nodes = self.vectors[last - 1].chunks_exact((inner.parts * width).max(1));
        let mut vectors = Buffer::zeros(arena, nodes.len() * inner.left_rank * width)?;
        for (node, old) in nodes.enumerate() {
            for &Block { from, to, part, scale } in inner.blocks.iter() {
                let new = &mut vectors[(node * inner.left_rank + from) * width..][..width];
                for (j, new) in new.iter_mut().enumerate() {
                    *new += scale * old[part * width + j] * closing[to * width + j];
                }
            }
        }
        let mut shorter = self.leading(last - 1)?;
        shorter.cores.push(CorePattern::complete(arena, inner.left_rank, 1)?)?;
        shorter.vectors.push(vectors)?;
        Ok(shorter)
    }
}
