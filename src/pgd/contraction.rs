//! The inner product of two sums of tensor trains, contracted axis by axis.

use super::rows::{add_entrywise, add_scaled};
use super::scaled::{LOWEST, Scaled, shifted};
use super::tt_operator::CorePattern;
use super::tt_sum::TtSum;
use crate::Result;
use crate::arena::Buffer;
use crate::dense::vector::max_abs;
use crate::dense::{Target, matrix, matrix_mut, product};

/// Brings the largest of `values` near one, and returns the exponent that they then have.
pub(super) fn rebalance(values: &mut [f64], exponent: i64) -> i64 {
    let largest = max_abs(values);
    if largest == 0.0 {
        return LOWEST;
    }
    let shift = i64::from(libm::frexp(largest).1).max(-1000);
    let unit = shifted(1.0, -shift);
    // Subnormal numbers are slow, and these are far too small to matter.
    values.iter_mut().for_each(|x| *x = if (*x * unit).abs() < 1e-140 { 0.0 } else { *x * unit });
    exponent + shift
}

/// A sum, and the sum of the magnitudes that went into it.
#[derive(Clone, Copy)]
pub(super) struct Sum {
    pub(super) value: Scaled,
    pub(super) gross: Scaled,
}

impl Sum {
    pub(super) const ZERO: Self = Self { value: Scaled::ZERO, gross: Scaled::ZERO };

    pub(super) fn add(&mut self, scale: f64, other: Self) {
        self.value = self.value + other.value * scale;
        self.gross = self.gross + other.gross * scale;
    }
}

/// The contraction over the axes so far: for each pair of bond indices, a matrix over pairs of trains.
pub(super) struct Contraction<'a> {
    left: &'a TtSum,
    right: &'a TtSum,
    values: Buffer<f64>,
    exponent: i64,
}

/// From this many parts on, the products of all pairs of parts cost too much.
const MANY_PARTS: usize = 16;

impl<'a> Contraction<'a> {
    pub(super) fn new(left: &'a TtSum, right: &'a TtSum) -> Result<Self> {
        let values = Buffer::filled(left.arena(), left.width() * right.width(), 1.0)?;
        Ok(Self { left, right, values, exponent: 0 })
    }

    /// Passes an axis on which the trains have the vectors `x` and `y`.
    pub(super) fn advance(
        &mut self,
        axis: usize,
        x: &[f64],
        y: &[f64],
        work: &mut Buffer<f64>,
    ) -> Result<()> {
        let (p, q) = (&self.left.cores[axis], &self.right.cores[axis]);
        let (m, n) = (self.left.width(), self.right.width());
        if m * n == 0 {
            return Ok(());
        }
        let mut next = Buffer::zeros(self.left.arena(), p.right_rank * q.right_rank * m * n)?;
        if m * n == 1 && p.parts.min(q.parts) > MANY_PARTS {
            let half = work.scratch(p.right_rank * q.left_rank)?;
            node_by_node(&self.values, (p, x), (q, y), &mut next, half);
        } else {
            let (rows, columns) = (p.parts * m, q.parts * n);
            let (gram, nodes) = (work.scratch(rows * columns)?, x.len() / rows);
            let (x, y) = (matrix(x, rows, nodes), matrix(y, columns, nodes));
            product(matrix_mut(gram, rows, columns), Target::Replace, 1.0, x, y.transpose());
            for (a, b) in p.blocks.iter().flat_map(|a| q.blocks.iter().map(move |b| (a, b))) {
                let from = &self.values[(a.from * q.left_rank + b.from) * m * n..];
                let to = &mut next[(a.to * q.right_rank + b.to) * m * n..];
                for j in 0..n {
                    let gram = &gram[(b.part * n + j) * rows + a.part * m..];
                    add_entrywise(&mut to[j * m..][..m], a.scale * b.scale, &from[j * m..], gram);
                }
            }
        }
        self.exponent = rebalance(&mut next, self.exponent);
        self.values = next;
        Ok(())
    }

    pub(super) fn total(&self) -> Sum {
        let (left, right) = (&self.left.weights, &self.right.weights);
        let (top_left, top_right) = (Scaled::top(left), Scaled::top(right));
        let (mut value, mut gross) = (0.0, 0.0);
        for (column, b) in self.values.chunks_exact(left.len().max(1)).zip(right.iter()) {
            let b = b.in_units_of(top_right);
            for (entry, a) in column.iter().zip(left.iter()) {
                let term = entry * a.in_units_of(top_left) * b;
                (value, gross) = (value + term, gross + term.abs());
            }
        }
        let exponent = self.exponent + top_left + top_right;
        Sum { value: Scaled::new(value, exponent), gross: Scaled::new(gross, exponent) }
    }
}

/// The step for two tensor trains, whose cost is cubic in their ranks and not quartic.
fn node_by_node(
    old: &[f64],
    (p, x): (&CorePattern, &[f64]),
    (q, y): (&CorePattern, &[f64]),
    new: &mut [f64],
    half: &mut [f64],
) {
    for (x, y) in x.chunks_exact(p.parts).zip(y.chunks_exact(q.parts)) {
        half.fill(0.0);
        for a in p.blocks.iter() {
            let to = &mut half[a.to * q.left_rank..][..q.left_rank];
            add_scaled(to, a.scale * x[a.part], &old[a.from * q.left_rank..]);
        }
        for (new, half) in new.chunks_exact_mut(q.right_rank).zip(half.chunks_exact(q.left_rank)) {
            q.blocks.iter().for_each(|b| new[b.to] += b.scale * y[b.part] * half[b.from]);
        }
    }
}

/// The Euclidean inner product.
pub(super) fn inner(left: &TtSum, right: &TtSum) -> Result<Scaled> {
    let (mut contraction, mut work) = (Contraction::new(left, right)?, Buffer::new(left.arena()));
    for (axis, (x, y)) in left.vectors.iter().zip(right.vectors.iter()).enumerate() {
        contraction.advance(axis, x, y, &mut work)?;
    }
    Ok(contraction.total().value)
}
