//! Environments: what the other axes contribute to the equation of one axis.
//!
//! With Gₐ the core of axis a, tested with the factors of that axis, the left and right
//! environments are Lₐ = G₁·…·Gₐ₋₁ and Rₐ = Gₐ₊₁·…·G_D. A sweep stores all Rₐ before it starts and
//! carries Lₐ along, so it passes each axis twice, and not once for every other axis.

use super::Scaled;
use super::contraction::rebalance;
use super::rows::add_entrywise;
use super::tt_operator::{Block, CorePattern};
use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::dense::{Target, matrix, matrix_mut, product};

/// The environments of `terms` test functions against a sum of trains. Each entry of a core or an
/// environment is a tile, with a row for each term and a column for each train.
pub(super) struct Environments<'a> {
    cores: &'a [CorePattern],
    weights: &'a [Scaled],
    terms: usize,
    /// The room for one environment, and for the tested parts of one axis.
    bond_len: usize,
    gram_len: usize,
    grams: Buffer<f64>,
    /// For the bond before each axis, and the one after the last.
    right: Buffer<f64>,
    right_exponents: Buffer<i64>,
    left: Buffer<f64>,
    left_exponent: i64,
    work: Buffer<f64>,
}

/// `c[k] = Σ scale·a[i]∘b[j]` on tiles, over the blocks of a core, whose `indices` are `[i, j, k]`.
fn contract(
    core: &CorePattern,
    tile: usize,
    [a, b]: [&[f64]; 2],
    c: &mut [f64],
    indices: impl Fn(&Block) -> [usize; 3],
) {
    c.fill(0.0);
    for block in core.blocks.iter() {
        let [i, j, k] = indices(block).map(|index| index * tile);
        add_entrywise(&mut c[k..][..tile], block.scale, &a[i..], &b[j..]);
    }
}

impl<'a> Environments<'a> {
    pub(super) fn new(
        arena: &Arena,
        cores: &'a [CorePattern],
        weights: &'a [Scaled],
        terms: usize,
    ) -> Result<Self> {
        let tile = terms * weights.len();
        let bond_len = tile * cores.iter().map(|core| core.right_rank).max().unwrap_or(1);
        let gram_len = tile * cores.iter().map(|core| core.parts).max().unwrap_or(1);
        Ok(Self {
            cores,
            weights,
            terms,
            bond_len,
            gram_len,
            grams: Buffer::zeros(arena, gram_len * cores.len())?,
            right: Buffer::filled(arena, bond_len * (cores.len() + 1), 1.0)?,
            right_exponents: Buffer::zeros(arena, cores.len() + 1)?,
            left: Buffer::zeros(arena, bond_len)?,
            left_exponent: 0,
            work: Buffer::zeros(arena, bond_len.max(gram_len))?,
        })
    }

    fn tile(&self) -> usize {
        self.terms * self.weights.len()
    }

    /// Tests the `vectors` of an axis with its new factors `x`.
    pub(super) fn refresh(&mut self, axis: usize, x: &[f64], vectors: &[f64]) {
        let nodes = x.len() / self.terms;
        let columns = self.cores[axis].parts * self.weights.len();
        let gram = &mut self.grams[axis * self.gram_len..];
        let x = matrix(x, self.terms, nodes);
        let vectors = matrix(vectors, columns, nodes);
        // The kernel wants long columns, and a single row is stored like one.
        let (a, b) = if self.terms == 1 { (vectors, x) } else { (x, vectors) };
        product(matrix_mut(gram, a.nrows(), b.nrows()), Target::Replace, 1.0, a, b.transpose());
    }

    /// Builds all right environments, and stands before the first axis.
    pub(super) fn rewind(&mut self) {
        let tile = self.tile();
        for (axis, core) in self.cores.iter().enumerate().rev() {
            let (here, next) = self.right[axis * self.bond_len..].split_at_mut(self.bond_len);
            let here = &mut here[..core.left_rank * tile];
            let grams = &self.grams[axis * self.gram_len..];
            contract(core, tile, [next, grams], here, |block| [block.to, block.part, block.from]);
            self.right_exponents[axis] = rebalance(here, self.right_exponents[axis + 1]);
        }
        self.left_exponent = Scaled::top(self.weights);
        for (column, weight) in self.left.chunks_exact_mut(self.terms).zip(self.weights) {
            column.fill(weight.in_units_of(self.left_exponent));
        }
    }

    /// The contraction over all axes, just after [`rewind`](Self::rewind).
    pub(super) fn total(&self) -> Scaled {
        let sum = self.left[..self.tile()].iter().zip(self.right.iter()).map(|(a, b)| a * b).sum();
        Scaled::new(sum, self.left_exponent + self.right_exponents[0])
    }

    /// Extends the left environment over an axis: Lₐ₊₁ = Lₐ·Gₐ.
    pub(super) fn pass(&mut self, axis: usize) {
        let tile = self.tile();
        let core = &self.cores[axis];
        let next = &mut self.work[..core.right_rank * tile];
        let grams = &self.grams[axis * self.gram_len..];
        contract(core, tile, [&self.left, grams], next, |block| [block.from, block.part, block.to]);
        self.left_exponent = rebalance(next, self.left_exponent);
        self.left[..next.len()].copy_from_slice(next);
    }

    /// Joins Lₐ and Rₐ to the tile that multiplies each part of the axis, and returns its exponent.
    pub(super) fn couple(&mut self, axis: usize) -> i64 {
        let tile = self.tile();
        let core = &self.cores[axis];
        let sums = &mut self.work[..core.parts * tile];
        let right = &self.right[(axis + 1) * self.bond_len..];
        contract(core, tile, [&self.left, right], sums, |block| [block.from, block.to, block.part]);
        rebalance(sums, self.left_exponent + self.right_exponents[axis + 1])
    }

    /// Multiplies the couplings of each term with itself.
    pub(super) fn scale_diagonals(&mut self, factor: f64) {
        for part in self.work.chunks_exact_mut(self.terms * self.terms) {
            part.iter_mut().step_by(self.terms + 1).for_each(|entry| *entry *= factor);
        }
    }

    /// What [`couple`](Self::couple) found.
    pub(super) fn couplings(&self, axis: usize) -> &[f64] {
        &self.work[..self.cores[axis].parts * self.tile()]
    }

    /// `load += scale·couplings·vectors`.
    pub(super) fn add_load(&self, axis: usize, scale: f64, vectors: &[f64], load: &mut [f64]) {
        let nodes = load.len() / self.terms;
        let columns = self.cores[axis].parts * self.weights.len();
        let couplings = matrix(&self.work, self.terms, columns);
        let vectors = matrix(vectors, columns, nodes);
        product(matrix_mut(load, self.terms, nodes), Target::Add, scale, couplings, vectors);
    }
}
