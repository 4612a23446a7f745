//! Products with a kernel matrix that is not stored, to an absolute error of its entries.
//!
//! Weights may be huge and cancel, so an error relative to the matrix says nothing about a product.

use crate::arena::Buffer;
use crate::cluster::{Partition, PartitionLeaf};
use crate::dense::{MatRef, Reborrow, ReborrowMut, Target, matrix, matrix_mut, product, vector};
use crate::hmatrix::{BlockValues, Rule, Truncation, Vectors};
use crate::kernel::assembly::sample;
use crate::kernel::entries::Evaluator;
use crate::threads::chunks;
use crate::{Result, Stage};
use core::ops::Range;

/// Cross approximation gets no closer than this to entries of size one.
const CROSS_FLOOR: f64 = 16.0 * f64::EPSILON;
/// Where that is not enough, up to so many entries are all read: some ten seconds' worth.
const MOST_EXACT: f64 = 4e9;
/// With no more rows than this, reading all entries is faster anyway.
const FEW_ROWS: usize = 512;
/// The side of a tile of exact entries.
const TILE: usize = 128;
/// The blocks whose parts of the product are held at once, to be added in a fixed order.
const WAVE: usize = 128;

/// Positions of a symmetric matrix whose entries are at most about one.
pub(super) struct Part<'a> {
    pub(super) partition: &'a Partition,
    pub(super) entries: &'a Evaluator<'a, f64>,
    /// All positions, or those after the columns.
    pub(super) rows: Range<usize>,
    /// The first positions.
    pub(super) columns: usize,
}

impl Part<'_> {
    /// `A·X`, and the error of an entry of A that it stands for, beside rounding.
    pub(super) fn times(&self, x: &Vectors<f64>, allowed: f64) -> Result<(Vectors<f64>, f64)> {
        let mut y = Vectors::zeros(self.entries.arena(), self.rows.len(), x.width())?;
        let count = self.rows.len() as f64 * self.columns as f64;
        if self.rows.len() <= FEW_ROWS || (allowed < CROSS_FLOOR && count <= MOST_EXACT) {
            self.add_exactly(x.view(), &mut y.values)?;
            return Ok((y, 0.0));
        }
        let allowed = allowed.max(CROSS_FLOOR);
        self.add_by_crosses(x.view(), &mut y.values, allowed)?;
        Ok((y, allowed))
    }

    fn add_exactly(&self, x: MatRef<f64>, y: &mut [f64]) -> Result<()> {
        let (context, arena) = (self.partition.context(), self.entries.arena());
        let meter = context.meter(Stage::Solving, self.rows.len() as f64).shared();
        let mut tiles = context.pool().per_thread(arena, || Buffer::new(arena))?;
        let stripes = chunks(self.rows.clone(), TILE).zip(y.chunks_mut(TILE * x.ncols()));
        context.pool().try_each_with(&mut tiles, stripes, |tile, (rows, y)| {
            meter.advance(rows.len() as f64)?;
            let mut y = matrix_mut(y, x.ncols(), rows.len());
            for columns in chunks(0..self.columns, TILE) {
                let tile = tile.scratch(rows.len() * columns.len())?;
                self.entries.fill(columns.clone(), rows.clone(), tile)?;
                let tile = matrix(tile, columns.len(), rows.len());
                product(y.rb_mut(), Target::Add, 1.0, x.get(columns, ..).transpose(), tile);
            }
            Ok(())
        })
    }

    fn add_by_crosses(&self, x: MatRef<f64>, y: &mut [f64], allowed: f64) -> Result<()> {
        let (context, arena) = (self.partition.context(), self.entries.arena());
        let rule = Rule::new(self.partition, Truncation::Tolerance(0.0))?.with_floor(allowed);
        let is_square = self.rows.start == 0;
        // The blocks above the diagonal, which enter by their transposes.
        let mut leaves = Buffer::new(arena);
        self.partition.try_for_each_leaf(|_, leaf| {
            let is_inside = leaf.rows.end <= self.columns && leaf.columns.start >= self.rows.start;
            if is_inside && leaf.rows.start <= leaf.columns.start {
                leaves.push((leaf, Buffer::new(arena)))?;
            }
            Ok::<_, crate::Error>(())
        })?;
        let meter = context.meter(Stage::Solving, leaves.len() as f64).shared();
        let width = x.ncols();
        for wave in leaves.chunks_mut(WAVE) {
            context.pool().try_each(wave.iter_mut(), |(place, parts)| {
                meter.advance(1.0)?;
                let is_mirrored = is_square && place.rows != place.columns;
                *parts = self.parts(place, rule, x, is_mirrored)?;
                Ok(())
            })?;
            for (place, parts) in wave {
                let (own, mirrored) = parts.split_at(parts.len().min(width * place.columns.len()));
                for (first, part) in
                    [(place.columns.start - self.rows.start, own), (place.rows.start, mirrored)]
                {
                    if !part.is_empty() {
                        vector::add_scaled(&mut y[first * width..][..part.len()], 1.0, part);
                    }
                }
                *parts = Buffer::new(arena);
            }
        }
        Ok(())
    }

    /// `Bᵀ·X` for a block B, row by row, and after it `B·X` if B is mirrored. Nothing if B is zero.
    fn parts(
        &self,
        place: &PartitionLeaf,
        rule: Rule,
        x: MatRef<f64>,
        is_mirrored: bool,
    ) -> Result<Buffer<f64>> {
        let (arena, width) = (self.entries.arena(), x.ncols());
        let leaf = sample(self.entries, place, rule)?.0;
        let sides = [
            (leaf.content(), &place.rows, place.columns.len()),
            (leaf.content().transpose(), &place.columns, place.rows.len()),
        ];
        let mut parts = Buffer::new(arena);
        for (block, from, count) in sides.into_iter().take(1 + usize::from(is_mirrored)) {
            let x = x.get(from.clone(), ..).transpose();
            let mut append = |left: MatRef<f64>, right: MatRef<f64>| {
                let first = parts.len();
                parts.resize(first + width * count, 0.0)?;
                product(
                    matrix_mut(&mut parts[first..], width, count),
                    Target::Replace,
                    1.0,
                    left,
                    right,
                );
                Ok::<_, crate::Error>(())
            };
            match block {
                BlockValues::Dense(a) => append(x, a)?,
                BlockValues::LowRank { u, v } => {
                    let mut inner = Buffer::zeros(arena, width * u.ncols())?;
                    let mut inner = matrix_mut(&mut inner, width, u.ncols());
                    product(inner.rb_mut(), Target::Replace, 1.0, x, u);
                    append(inner.rb(), v.transpose())?;
                }
                BlockValues::Zero | BlockValues::Split => {}
            }
        }
        Ok(parts)
    }
}
