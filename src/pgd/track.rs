//! What the other axes contribute to the equation of one axis.
//!
//! The products over the axes behind are carried along in a sweep, and those over the axes ahead
//! are stored before it. So a sweep passes each axis twice, and not once for every other axis.

use super::Scaled;
use super::bracket::rebalance;
use super::network::Wiring;
use super::rows::add_entrywise;
use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::dense::{Target, matrix, matrix_mut, product};

/// The products of `terms` test functions with a chain. Each state has a matrix with a row for
/// each term and a column for each weight.
pub(super) struct Track<'a> {
    wirings: &'a [Wiring],
    weights: &'a [Scaled],
    terms: usize,
    /// The room for the matrices of all states, and for those of all parts.
    bond_len: usize,
    gram_len: usize,
    grams: Buffer<f64>,
    /// For the bond before each axis, and the one after the last.
    ahead: Buffer<f64>,
    ahead_exponents: Buffer<i64>,
    behind: Buffer<f64>,
    behind_exponent: i64,
    work: Buffer<f64>,
}

impl<'a> Track<'a> {
    pub(super) fn new(
        arena: &Arena,
        wirings: &'a [Wiring],
        weights: &'a [Scaled],
        terms: usize,
    ) -> Result<Self> {
        let most = |count: fn(&Wiring) -> usize| {
            wirings.iter().map(count).max().unwrap_or(1) * terms * weights.len()
        };
        let (bond_len, gram_len) = (most(|wiring| wiring.after), most(|wiring| wiring.parts));
        Ok(Self {
            wirings,
            weights,
            terms,
            bond_len,
            gram_len,
            grams: Buffer::zeros(arena, gram_len * wirings.len())?,
            ahead: Buffer::filled(arena, bond_len * (wirings.len() + 1), 1.0)?,
            ahead_exponents: Buffer::zeros(arena, wirings.len() + 1)?,
            behind: Buffer::zeros(arena, bond_len)?,
            behind_exponent: 0,
            work: Buffer::zeros(arena, bond_len.max(gram_len))?,
        })
    }

    fn block(&self) -> usize {
        self.terms * self.weights.len()
    }

    /// Takes note of new test functions `x` on an axis where the chain has `vectors`.
    pub(super) fn refresh(&mut self, axis: usize, x: &[f64], vectors: &[f64]) {
        let (nodes, columns) =
            (x.len() / self.terms, self.wirings[axis].parts * self.weights.len());
        let gram = matrix_mut(&mut self.grams[axis * self.gram_len..], self.terms, columns);
        let (x, vectors) = (matrix(x, self.terms, nodes), matrix(vectors, columns, nodes));
        if self.terms == 1 {
            // The kernel wants long columns.
            let column = matrix_mut(&mut self.grams[axis * self.gram_len..], columns, 1);
            return product(column, Target::Replace, 1.0, vectors, x.transpose());
        }
        product(gram, Target::Replace, 1.0, x, vectors.transpose());
    }

    /// Stands before the first axis.
    pub(super) fn rewind(&mut self) {
        let block = self.block();
        for (axis, wiring) in self.wirings.iter().enumerate().rev() {
            let (here, next) = self.ahead[axis * self.bond_len..].split_at_mut(self.bond_len);
            let (here, grams) =
                (&mut here[..wiring.before * block], &self.grams[axis * self.gram_len..]);
            here.fill(0.0);
            for link in wiring.links.iter() {
                let to = &mut here[link.from * block..][..block];
                add_entrywise(
                    to,
                    link.scale,
                    &next[link.to * block..],
                    &grams[link.part * block..],
                );
            }
            self.ahead_exponents[axis] = rebalance(here, self.ahead_exponents[axis + 1]);
        }
        self.behind_exponent = Scaled::top(self.weights);
        for (column, weight) in self.behind.chunks_exact_mut(self.terms).zip(self.weights) {
            column.fill(weight.in_units_of(self.behind_exponent));
        }
    }

    /// The sum of the whole products, just after [`rewind`](Self::rewind).
    pub(super) fn total(&self) -> Scaled {
        let sum =
            self.behind[..self.block()].iter().zip(self.ahead.iter()).map(|(a, b)| a * b).sum();
        Scaled::new(sum, self.behind_exponent + self.ahead_exponents[0])
    }

    pub(super) fn pass(&mut self, axis: usize) {
        let (block, wiring) = (self.block(), &self.wirings[axis]);
        let (next, grams) =
            (&mut self.work[..wiring.after * block], &self.grams[axis * self.gram_len..]);
        next.fill(0.0);
        for link in wiring.links.iter() {
            let to = &mut next[link.to * block..][..block];
            add_entrywise(
                to,
                link.scale,
                &self.behind[link.from * block..],
                &grams[link.part * block..],
            );
        }
        self.behind_exponent = rebalance(next, self.behind_exponent);
        self.behind[..next.len()].copy_from_slice(next);
    }

    /// Finds the matrix that multiplies each part of the next axis, and returns their exponent.
    pub(super) fn couple(&mut self, axis: usize) -> i64 {
        let (block, wiring) = (self.block(), &self.wirings[axis]);
        let (sums, ahead) =
            (&mut self.work[..wiring.parts * block], &self.ahead[(axis + 1) * self.bond_len..]);
        sums.fill(0.0);
        for link in wiring.links.iter() {
            let to = &mut sums[link.part * block..][..block];
            add_entrywise(
                to,
                link.scale,
                &self.behind[link.from * block..],
                &ahead[link.to * block..],
            );
        }
        rebalance(sums, self.behind_exponent + self.ahead_exponents[axis + 1])
    }

    /// Multiplies the couplings of each term with itself.
    pub(super) fn scale_diagonals(&mut self, factor: f64) {
        for part in self.work.chunks_exact_mut(self.terms * self.terms) {
            part.iter_mut().step_by(self.terms + 1).for_each(|entry| *entry *= factor);
        }
    }

    /// What [`couple`](Self::couple) found.
    pub(super) fn couplings(&self, axis: usize) -> &[f64] {
        &self.work[..self.wirings[axis].parts * self.block()]
    }

    /// `load += scale·couplings·vectors`.
    pub(super) fn add_load(&self, axis: usize, scale: f64, vectors: &[f64], load: &mut [f64]) {
        let (nodes, columns) =
            (load.len() / self.terms, self.wirings[axis].parts * self.weights.len());
        let (couplings, vectors) =
            (matrix(&self.work, self.terms, columns), matrix(vectors, columns, nodes));
        product(matrix_mut(load, self.terms, nodes), Target::Add, scale, couplings, vectors);
    }
}
