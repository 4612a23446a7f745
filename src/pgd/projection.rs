//! The L² projection of a function of one axis.
//!
//! On an interval the quadrature adapts, so a jump or a peak inside a cell is integrated as it is.

use super::axis::{Axis, Shape};
use super::hats::{GAUSS_3, Rule};
use super::inverse::Inverse;
use crate::Result;
use crate::arena::Buffer;
use crate::dense::vector::max_abs;

/// Keeps samples off the ends of a piece, where a function may be singular, or jump harmlessly.
const INSET: f64 = 1e-7;
/// Lobatto's rule of the same degree as Gauss's. With points at the ends, it sees every jump.
const LOBATTO_4: Rule = &[
    (INSET, 1.0 / 12.0),
    (0.276_393_202_250_021, 5.0 / 12.0),
    (0.723_606_797_749_979, 5.0 / 12.0),
    (1.0 - INSET, 1.0 / 12.0),
];
/// A piece is halved while the rules differ by more than this share of the mean piece's integral.
const TOLERANCE: f64 = 1e-6;
/// This leaves a millionth of a piece around a jump.
const MAX_DEPTH: usize = 20;
/// Halvings for each piece, on average, after which a function counts as noise.
const HALVINGS: usize = 64;
/// A quadrature has failed if the pieces that did not settle hold this share of the integral.
const UNSETTLED: f64 = 1e-3;
/// A projection misses an end if it is off there by this share of its largest value.
const END_TOLERANCE: f64 = 1e-2;

pub(super) type Factor<'a> = &'a mut dyn FnMut(&[f64]) -> Result<f64>;

pub(super) struct Projection {
    pub(super) values: Buffer<f64>,
    /// Whether it may be far from the function at a fixed node, and so unfit for boundary data.
    pub(super) misses_ends: bool,
    /// False if halving did not resolve the function.
    pub(super) has_settled: bool,
}

/// An interval starts from at least `pieces` pieces.
pub(super) fn project(axis: &Axis, function: Factor, pieces: usize) -> Result<Projection> {
    let arena = axis.mass.arena();
    let mut values = Buffer::zeros(arena, axis.size())?;
    let mut misses_ends = false;
    let mut has_settled = true;
    match &*axis.shape {
        Shape::Mesh(space) => {
            space.project(|point| function(&point[..axis.dim()]), &mut values)?;
            // The function may be singular at a node, so it cannot be asked there.
            misses_ends = axis.is_constrained();
        }
        Shape::Points(nodes) => {
            for (value, &node) in values.iter_mut().zip(nodes.iter()) {
                *value = function(&[node])?;
            }
        }
        Shape::Interval(nodes) => {
            has_settled = add_loads(nodes, function, pieces, &mut values)?;
            Inverse::new(&axis.mass)?.apply(&mut values)?;
            let last = nodes.len() - 1;
            for (end, neighbour) in [(0, 1), (last, last - 1)] {
                let near = nodes[end] + INSET * (nodes[neighbour] - nodes[end]);
                if axis.fixed[end] && near != nodes[end] {
                    let distance = (function(&[near])? - values[end]).abs();
                    misses_ends |= distance > END_TOLERANCE * max_abs(&values);
                }
            }
        }
    }
    Ok(Projection { values, misses_ends, has_settled })
}

/// A part of a cell, in the cell's own coordinate from 0 to 1.
#[derive(Clone, Copy)]
struct Piece {
    cell: usize,
    start: f64,
    width: f64,
    depth: usize,
}

impl Piece {
    /// The integrals of the function times the two hats of the cell. There are none if the piece is
    /// so narrow that a sample would fall on its end.
    fn loads(&self, nodes: &[f64], rule: Rule, function: Factor) -> Result<Option<[f64; 2]>> {
        let length = nodes[self.cell + 1] - nodes[self.cell];
        let at = |place: f64| nodes[self.cell] + length * (self.start + self.width * place);
        let first = rule[0].0;
        if first == INSET && (at(first) == at(0.0) || at(1.0 - first) == at(1.0)) {
            return Ok(None);
        }
        let mut loads = [0.0; 2];
        for &(place, weight) in rule {
            let value = weight * self.width * length * function(&[at(place)])?;
            let upper = self.start + self.width * place;
            loads = [loads[0] + (1.0 - upper) * value, loads[1] + upper * value];
        }
        Ok(Some(loads))
    }

    fn halves(self) -> [Self; 2] {
        let lower = Self { width: 0.5 * self.width, depth: self.depth + 1, ..self };
        [lower, Self { start: self.start + lower.width, ..lower }]
    }
}

/// Halves pieces, level by level, until Gauss's and Lobatto's rules agree on them. Returns whether
/// they did, but for pieces that hardly count.
fn add_loads(
    nodes: &[f64],
    function: Factor,
    pieces: usize,
    loads: &mut Buffer<f64>,
) -> Result<bool> {
    let arena = loads.arena().clone();
    let extent = nodes[nodes.len() - 1] - nodes[0];
    let mut level = Buffer::new(&arena);
    for (cell, ends) in nodes.windows(2).enumerate() {
        let count = libm::ceil((ends[1] - ends[0]) / extent * pieces as f64).max(1.0);
        let piece =
            |at: usize| Piece { cell, start: at as f64 / count, width: 1.0 / count, depth: 0 };
        level.extend((0..count as usize).map(piece))?;
    }
    let first_count = level.len();
    let mut halvings_left = HALVINGS * first_count;
    let mut allowed = 0.0;
    let mut whole = 0.0;
    let mut unsettled = 0.0;
    while !level.is_empty() {
        let mut found = Buffer::with_capacity(&arena, level.len())?;
        for piece in level.iter() {
            let gauss = piece.loads(nodes, GAUSS_3, function)?.unwrap_or_default();
            let lobatto = piece.loads(nodes, LOBATTO_4, function)?;
            if lobatto.is_none() && piece.depth > 0 {
                unsettled += gauss[0].abs() + gauss[1].abs();
            }
            let lobatto = lobatto.unwrap_or(gauss);
            let doubt = (gauss[0] - lobatto[0]).abs() + (gauss[1] - lobatto[1]).abs();
            found.push((gauss, doubt))?;
        }
        let gross: f64 = found.iter().map(|(gauss, _)| gauss[0].abs() + gauss[1].abs()).sum();
        allowed = f64::max(allowed, TOLERANCE * gross / first_count as f64);
        let mut next = Buffer::new(&arena);
        for (piece, &(gauss, doubt)) in level.iter().zip(found.iter()) {
            if doubt > allowed && piece.depth < MAX_DEPTH && halvings_left > 0 {
                halvings_left -= 1;
                next.extend(piece.halves())?;
            } else {
                loads[piece.cell] += gauss[0];
                loads[piece.cell + 1] += gauss[1];
                let size = gauss[0].abs() + gauss[1].abs();
                whole += size;
                if doubt > allowed {
                    unsettled += doubt.min(size);
                }
            }
        }
        level = next;
    }
    Ok(unsettled <= UNSETTLED * whole)
}
