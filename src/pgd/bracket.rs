//! The inner product of two chains, axis by axis.

use super::chain::Chain;
use super::network::Wiring;
use super::rows::{add_entrywise, add_scaled};
use super::scaled::{LOWEST, Scaled, shifted};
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

/// The product over the axes so far: for each pair of states, a matrix over pairs of weights.
pub(super) struct Bracket<'a> {
    left: &'a Chain,
    right: &'a Chain,
    values: Buffer<f64>,
    exponent: i64,
}

/// From this many parts on, the products of all pairs of parts cost too much.
const MANY_PARTS: usize = 16;

impl<'a> Bracket<'a> {
    pub(super) fn new(left: &'a Chain, right: &'a Chain) -> Result<Self> {
        let values = Buffer::filled(left.arena(), left.width() * right.width(), 1.0)?;
        Ok(Self { left, right, values, exponent: 0 })
    }

    /// Passes an axis on which the chains have the vectors `x` and `y`.
    pub(super) fn advance(
        &mut self,
        axis: usize,
        x: &[f64],
        y: &[f64],
        work: &mut Buffer<f64>,
    ) -> Result<()> {
        let (p, q) = (&self.left.wirings[axis], &self.right.wirings[axis]);
        let (m, n) = (self.left.width(), self.right.width());
        if m * n == 0 {
            return Ok(());
        }
        let mut next = Buffer::zeros(self.left.arena(), p.after * q.after * m * n)?;
        if m * n == 1 && p.parts.min(q.parts) > MANY_PARTS {
            node_by_node(
                &self.values,
                (p, x),
                (q, y),
                &mut next,
                work.scratch(p.after * q.before)?,
            );
        } else {
            let (rows, columns) = (p.parts * m, q.parts * n);
            let (gram, nodes) = (work.scratch(rows * columns)?, x.len() / rows);
            let (x, y) = (matrix(x, rows, nodes), matrix(y, columns, nodes));
            product(matrix_mut(gram, rows, columns), Target::Replace, 1.0, x, y.transpose());
            for (a, b) in p.links.iter().flat_map(|a| q.links.iter().map(move |b| (a, b))) {
                let from = &self.values[(a.from * q.before + b.from) * m * n..];
                let to = &mut next[(a.to * q.after + b.to) * m * n..];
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
    (p, x): (&Wiring, &[f64]),
    (q, y): (&Wiring, &[f64]),
    new: &mut [f64],
    half: &mut [f64],
) {
    for (x, y) in x.chunks_exact(p.parts).zip(y.chunks_exact(q.parts)) {
        half.fill(0.0);
        for a in p.links.iter() {
            let to = &mut half[a.to * q.before..][..q.before];
            add_scaled(to, a.scale * x[a.part], &old[a.from * q.before..]);
        }
        for (new, half) in new.chunks_exact_mut(q.after).zip(half.chunks_exact(q.before)) {
            q.links.iter().for_each(|b| new[b.to] += b.scale * y[b.part] * half[b.from]);
        }
    }
}

/// The Euclidean inner product.
pub(super) fn inner(left: &Chain, right: &Chain) -> Result<Scaled> {
    let (mut bracket, mut work) = (Bracket::new(left, right)?, Buffer::new(left.arena()));
    for (axis, (x, y)) in left.vectors.iter().zip(right.vectors.iter()).enumerate() {
        bracket.advance(axis, x, y, &mut work)?;
    }
    Ok(bracket.total().value)
}
