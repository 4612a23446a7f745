//! The norm of a sum of trains to full precision.
//!
//! A sum of inner products loses half the digits when its terms cancel. Here the products over the
//! axes so far are kept as coordinates in an orthonormal basis, which is never formed, so that they
//! cancel before they are squared.

use super::contraction::rebalance;
use super::tt_sum::TtSum;
use super::{Scaled, rows};
use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::dense::vector::{add_scaled, dot, max_abs, normaliser, scale};
use crate::dense::{Compressor, matrix};
use crate::sparse::Sparse;

/// The share of a vector that counts as rounding.
const NEGLIGIBLE: f64 = 4.0 * f64::EPSILON;

/// About the multiplications that a sweep takes.
pub(super) fn cost(trains: &[&TtSum]) -> f64 {
    let on_axis = |axis: usize| {
        let [mut left_rank, mut right_rank, mut parts, mut values] = [0.0; 4];
        for train in trains {
            let (core, width) = (&train.cores[axis], train.width() as f64);
            left_rank += core.left_rank as f64 * width;
            right_rank += core.right_rank as f64 * width;
            parts += core.parts as f64 * width;
            values += train.vectors[axis].len() as f64;
        }
        let rank = parts.min(values / parts.max(1.0));
        2.0 * rank * (2.0 * values + left_rank * right_rank * right_rank)
    };
    (0..trains.first().map_or(0, |train| train.cores.len())).map(on_axis).sum()
}

pub(super) struct QrSweep<'a> {
    trains: &'a [&'a TtSum],
    rank: usize,
    /// A column of `rank` values for each train and each index of its bond.
    coordinates: Buffer<f64>,
    /// The scale of the columns of each train.
    scales: Buffer<Scaled>,
}

impl<'a> QrSweep<'a> {
    pub(super) fn new(arena: &Arena, trains: &'a [&'a TtSum]) -> Result<Self> {
        let scales =
            Buffer::collect(arena, trains.iter().flat_map(|train| train.weights.iter().copied()))?;
        Ok(Self { trains, rank: 1, coordinates: Buffer::filled(arena, scales.len(), 1.0)?, scales })
    }

    /// Passes an axis on which the trains have `vectors`, and the inner product is `metric`.
    pub(super) fn advance(
        &mut self,
        axis: usize,
        vectors: &[Buffer<f64>],
        metric: &Sparse,
    ) -> Result<()> {
        let arena = metric.arena();
        let (local, stride, local_rank) = coordinates_in_a_basis(vectors, metric)?;
        let (rank, height) = (self.rank, self.rank * local_rank);
        let count: usize = self.trains.iter().map(|c| c.width() * c.cores[axis].right_rank).sum();
        let mut next = Buffer::zeros(arena, height * count)?;
        let (mut old, mut new, mut local) = (&self.coordinates[..], &mut next[..], &local[..]);
        let mut scales = self.scales.iter_mut();
        for train in self.trains {
            let (core, width) = (&train.cores[axis], train.width());
            for (j, scale) in (0..width).zip(&mut scales) {
                let own;
                (own, new) = new.split_at_mut(core.right_rank * height);
                for block in core.blocks.iter() {
                    let from = &old[block.from * rank..][..rank];
                    let to = own[block.to * height..].chunks_exact_mut(rank);
                    for (to, x) in to.zip(&local[(block.part * width + j) * stride..][..local_rank])
                    {
                        rows::add_scaled(to, block.scale * x, from);
                    }
                }
                *scale = *scale * Scaled::new(1.0, rebalance(own, 0));
                old = &old[core.left_rank * rank..];
            }
            local = &local[core.parts * width * stride..];
        }
        (self.rank, self.coordinates) = shortened(next, height)?;
        Ok(())
    }

    pub(super) fn squared_norm(&self) -> Scaled {
        let unit = Scaled::top(&self.scales);
        let entry = |row: usize| -> f64 {
            let entries = rows::vector(&self.coordinates, self.rank, row).zip(self.scales.iter());
            entries.map(|(entry, scale)| entry * scale.in_units_of(unit)).sum()
        };
        Scaled::new((0..self.rank).map(entry).map(|x| x * x).sum(), 2 * unit)
    }
}

/// Gram-Schmidt in `metric`: a column for each vector, the columns' distance, and the rank.
fn coordinates_in_a_basis(
    vectors: &[Buffer<f64>],
    metric: &Sparse,
) -> Result<(Buffer<f64>, usize, usize)> {
    let (arena, n) = (metric.arena(), metric.size());
    let count: usize = vectors.iter().map(|x| x.len() / n).sum();
    let (stride, mut rank) = (count.clamp(1, n), 0);
    let mut coordinates = Buffer::zeros(arena, stride * count)?;
    let mut basis = Buffer::zeros(arena, (stride + 1) * n)?;
    let mut images = Buffer::zeros(arena, (stride + 1) * n)?;
    let all =
        vectors.iter().flat_map(|x| (0..x.len() / n).map(move |j| rows::vector(x, x.len() / n, j)));
    for (vector, column) in all.zip(coordinates.chunks_exact_mut(stride)) {
        let (known, x) = basis[..(rank + 1) * n].split_at_mut(rank * n);
        let (known_images, image) = images[..(rank + 1) * n].split_at_mut(rank * n);
        x.iter_mut().zip(vector).for_each(|(to, from)| *to = from);
        for k in (0..3).flat_map(|_| 0..rank) {
            let part = dot(&known_images[k * n..][..n], x);
            add_scaled(x, -part, &known[k * n..][..n]);
            column[k] += part;
        }
        metric.multiply(x, image);
        let rest = libm::sqrt(dot(x, image));
        if rank < stride && rest > NEGLIGIBLE * max_abs(column) {
            scale(x, 1.0 / rest);
            scale(image, 1.0 / rest);
            column[rank] = rest;
            rank += 1;
        }
    }
    Ok((coordinates, stride, rank.max(1)))
}

/// Shorter columns with the same inner products, and their length.
fn shortened(mut columns: Buffer<f64>, height: usize) -> Result<(usize, Buffer<f64>)> {
    let (arena, count) = (columns.arena().clone(), columns.len() / height);
    let units =
        Buffer::collect(&arena, columns.chunks_exact(height).map(|x| normaliser(max_abs(x))))?;
    columns.chunks_exact_mut(height).zip(units.iter()).for_each(|(x, &unit)| scale(x, unit));
    let mut compressor = Compressor::new(&arena);
    let found = compressor.compress(matrix(&columns, height, count), f64::EPSILON, usize::MAX)?;
    let found =
        found.ok_or_else(|| error!(InvalidInput, "a norm overflows; rescale the matrices"))?;
    let rank = found.rank.max(1);
    let entry = |at: usize| {
        found.right.get(at % rank * count + at / rank).map_or(0.0, |x| x / units[at / rank])
    };
    Ok((rank, Buffer::collect(&arena, (0..rank * count).map(entry))?))
}
