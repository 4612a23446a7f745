//! Random mixtures of the wanted modes, and the shapes that they take on a substructure.
//!
//! A substructure sees few independent shapes of even thousands of modes. So a few more samples than
//! that find them all, as in a randomised SVD (Halko, Martinsson and Tropp, SIAM Review 53, 2011).

use super::filter::Filter;
use super::flexibility::Flexibility;
use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::dense::lanes::{Lanes, WIDTH};
use crate::dense::whiten::whiten;
use crate::dense::{MatRef, Noise, Target, matrix, matrix_mut, product, symmetric_eigen};
use crate::threads::chunks;
use core::ops::Range;

/// The rows of the samples that are widened at a time.
const CHUNK: usize = 256;
/// A substructure's rank must leave this share of the samples over, or some shape may be unseen.
const SPARE_SHARE: f64 = 0.2;
const FEWEST_SPARE: usize = 12;

pub(super) struct Samples {
    blocks: Buffer<Buffer<[f32; WIDTH]>>,
    /// A shape whose share of the modes is below this is left out.
    cut_off: f64,
}

/// The combinations of the samples that are a substructure's shapes, as columns.
pub(super) struct Mixing {
    pub(super) rank: usize,
    weights: Buffer<f64>,
}

impl Samples {
    pub(super) fn new(arena: &Arena, cut_off: f64) -> Self {
        Self { blocks: Buffer::new(arena), cut_off }
    }

    pub(super) fn count(&self) -> usize {
        self.blocks.len() * WIDTH
    }

    /// Adds so many blocks of filtered noise.
    pub(super) fn draw(
        &mut self,
        flexibility: &mut Flexibility,
        filter: &Filter,
        blocks: usize,
    ) -> Result<()> {
        let (context, n) = (flexibility.context(), flexibility.size());
        let seed = (self.blocks.len() as u64) << 40;
        let mut y = Buffer::<Lanes>::zeros(context.arena(), blocks * n)?;
        context.pool().each_stripe(&mut y, |first, rows| {
            let mut noise = Noise::new(seed + first as u64);
            rows.fill_with(|| Lanes::from_fn(|_| libm::sqrt(3.0) * noise.sample()));
        });
        let mut image = Buffer::from_slice(context.arena(), &y)?;
        for (root, scale) in filter.factors() {
            flexibility.apply(&mut image)?;
            context.pool().each(y.chunks_mut(n).zip(image.chunks_mut(n)), |(y, image)| {
                for (y, image) in y.iter_mut().zip(image) {
                    *y = Lanes::from_fn(|lane| scale * (image[lane] - root * y[lane]));
                    *image = *y;
                }
            });
        }
        drop(image);
        y.chunks(n).try_for_each(|block| {
            let narrow = block.iter().map(|row| row.0.map(|entry| entry as f32));
            self.blocks.push(Buffer::collect(context.arena(), narrow)?)
        })
    }

    /// Hands over these coordinates of all samples, a few at a time, with the samples as rows.
    fn in_chunks(
        &self,
        pivots: Range<usize>,
        mut visit: impl FnMut(Range<usize>, MatRef<f64>),
    ) -> Result<()> {
        let mut wide = Buffer::<Lanes>::zeros(self.blocks.arena(), CHUNK * self.blocks.len())?;
        for rows in chunks(0..pivots.len(), CHUNK) {
            for (at, block) in self.blocks.iter().enumerate() {
                let from = &block[pivots.start..][rows.clone()];
                for (to, from) in wide[at..].iter_mut().step_by(self.blocks.len()).zip(from) {
                    *to = Lanes(from.map(f64::from));
                }
            }
            visit(rows.clone(), matrix(bytemuck::cast_slice(&wide), self.count(), rows.len()));
        }
        Ok(())
    }

    /// There is none if the samples are too few for these coordinates.
    pub(super) fn mixing(&self, pivots: Range<usize>) -> Result<Option<Mixing>> {
        let (arena, count) = (self.blocks.arena(), self.count());
        let mut gram = Buffer::zeros(arena, count * count)?;
        self.in_chunks(pivots.clone(), |_, rows| {
            let gram = matrix_mut(&mut gram, count, count);
            product(gram, Target::AddLower, 1.0, rows, rows.transpose());
        })?;
        let (squares, vectors) = symmetric_eigen(arena, matrix(&gram, count, count))?;
        let kept = squares.iter().filter(|&&square| square > self.cut_off * count as f64);
        let rank = kept.count().min(pivots.len());
        let spare = FEWEST_SPARE.max((SPARE_SHARE * count as f64) as usize);
        if rank + spare > count && rank < pivots.len() {
            return Ok(None);
        }
        let mut weights = Buffer::with_capacity(arena, count * rank)?;
        for (vector, &square) in vectors.chunks(count).zip(squares.iter()).rev().take(rank) {
            weights.extend(vector.iter().map(|entry| entry / libm::sqrt(square)))?;
        }
        Ok(Some(Mixing { rank, weights }))
    }

    /// The orthonormal shapes, with the entries of one coordinate together.
    pub(super) fn shapes(&self, pivots: Range<usize>, mixing: &Mixing) -> Result<Buffer<f64>> {
        let (arena, rank) = (self.blocks.arena(), mixing.rank);
        let mut shapes = Buffer::zeros(arena, rank * pivots.len())?;
        if rank == 0 {
            return Ok(shapes);
        }
        let mut gram = Buffer::zeros(arena, rank * rank)?;
        let weights = matrix(&mixing.weights, self.count(), rank).transpose();
        self.in_chunks(pivots, |rows, samples| {
            let own = &mut shapes[rows.start * rank..];
            product(matrix_mut(own, rank, rows.len()), Target::Replace, 1.0, weights, samples);
            let own = matrix(own, rank, rows.len());
            product(matrix_mut(&mut gram, rank, rank), Target::AddLower, 1.0, own, own.transpose());
        })?;
        // The Gram matrix of the samples has squared their condition, so one more pass is due.
        let mut correction = Buffer::zeros(arena, rank * rank)?;
        ensure!(
            whiten(&mut gram, &mut correction, rank),
            NoConvergence,
            "the shapes of a substructure depend on each other"
        );
        let correction = matrix(&correction, rank, rank).transpose();
        let mut old = Buffer::zeros(arena, rank * CHUNK)?;
        for own in shapes.chunks_mut(rank * CHUNK) {
            let rows = own.len() / rank;
            old[..own.len()].copy_from_slice(own);
            let old = matrix(&old, rank, rows);
            product(matrix_mut(own, rank, rows), Target::Replace, 1.0, correction, old);
        }
        Ok(shapes)
    }
}
