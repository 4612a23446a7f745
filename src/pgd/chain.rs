//! Vectors in the form of a network, so that an operator times a vector is never expanded.

use super::network::{Link, Network, Wiring};
use super::terms::Terms;
use super::{Scaled, gather, rows};
use crate::Result;
use crate::arena::{Arena, Buffer};

/// For each weight, a sum over the paths of the wirings, whose links carry vectors. A sum of
/// products has one path and many weights; a tensor train has many paths and one weight.
pub(super) struct Chain {
    pub(super) weights: Buffer<Scaled>,
    pub(super) wirings: Buffer<Wiring>,
    /// For each axis, node by node: part after part, and in each part one value for each weight.
    pub(super) vectors: Buffer<Buffer<f64>>,
}

impl Chain {
    pub(super) fn of(terms: &Terms) -> Result<Self> {
        let (arena, Terms { weights, factors }) = (terms.arena(), terms.copy()?);
        let wirings = gather(arena, factors.iter().map(|_| Wiring::complete(arena, 1, 1)))?;
        Ok(Self { weights, wirings, vectors: factors })
    }

    /// `scale·A·u`.
    pub(super) fn image(scale: f64, operator: &Network, u: &Terms) -> Result<Self> {
        let wirings = gather(u.arena(), operator.wirings.iter().map(Wiring::copy))?;
        Self::assemble(scale, operator, wirings, &u.weights, &u.factors)
    }

    /// `scale·A·self`.
    pub(super) fn mapped(&self, scale: f64, operator: &Network) -> Result<Self> {
        let pairs = operator.wirings.iter().zip(self.wirings.iter());
        let wirings = gather(self.arena(), pairs.map(|(outer, inner)| outer.times(inner)))?;
        Self::assemble(scale, operator, wirings, &self.weights, &self.vectors)
    }

    fn assemble(
        scale: f64,
        operator: &Network,
        wirings: Buffer<Wiring>,
        weights: &Buffer<Scaled>,
        vectors: &[Buffer<f64>],
    ) -> Result<Self> {
        let arena = weights.arena();
        let images = operator.matrices.iter().zip(vectors).map(|(matrices, x)| {
            let mut y = Buffer::zeros(arena, matrices.len() * x.len())?;
            rows::multiply_into(matrices, x, x.len() / matrices[0].size(), &mut y);
            Ok(y)
        });
        let weights = Buffer::collect(arena, weights.iter().map(|&weight| weight * scale))?;
        Ok(Self { weights, wirings, vectors: gather(arena, images)? })
    }

    pub(super) fn width(&self) -> usize {
        self.weights.len()
    }

    pub(super) fn arena(&self) -> &Arena {
        self.weights.arena()
    }

    fn leading(&self, axes: usize) -> Result<Self> {
        let arena = self.arena();
        Ok(Self {
            weights: Buffer::from_slice(arena, &self.weights)?,
            wirings: gather(arena, self.wirings[..axes].iter().map(Wiring::copy))?,
            vectors: gather(
                arena,
                self.vectors[..axes].iter().map(|x| Buffer::from_slice(arena, x)),
            )?,
        })
    }

    /// With one more axis of `size` nodes, along which it is constant.
    pub(super) fn extended(&self, size: usize) -> Result<Self> {
        let mut longer = self.leading(self.wirings.len())?;
        longer.wirings.push(Wiring::complete(self.arena(), 1, 1)?)?;
        longer.vectors.push(Buffer::filled(self.arena(), size * self.width(), 1.0)?)?;
        Ok(longer)
    }

    /// Without the last axis, over whose nodes it is summed with the weights in `blend`.
    pub(super) fn blended(&self, blend: &[(usize, f64)]) -> Result<Self> {
        let (arena, width, last) = (self.arena(), self.width(), self.wirings.len() - 1);
        let (wiring, inner) = (&self.wirings[last], &self.wirings[last - 1]);
        let mut closing = Buffer::zeros(arena, wiring.before * width)?;
        for link in wiring.links.iter() {
            for &(node, share) in blend {
                let values = &self.vectors[last][(node * wiring.parts + link.part) * width..];
                rows::add_scaled(
                    &mut closing[link.from * width..][..width],
                    share * link.scale,
                    values,
                );
            }
        }
        // The axis before absorbs it, with one part for each state that leads there.
        let nodes = self.vectors[last - 1].chunks_exact((inner.parts * width).max(1));
        let mut vectors = Buffer::zeros(arena, nodes.len() * inner.before * width)?;
        for (node, old) in nodes.enumerate() {
            for &Link { from, to, part, scale } in inner.links.iter() {
                let new = &mut vectors[(node * inner.before + from) * width..][..width];
                for (j, new) in new.iter_mut().enumerate() {
                    *new += scale * old[part * width + j] * closing[to * width + j];
                }
            }
        }
        let mut shorter = self.leading(last - 1)?;
        shorter.wirings.push(Wiring::complete(arena, inner.before, 1)?)?;
        shorter.vectors.push(vectors)?;
        Ok(shorter)
    }
}
