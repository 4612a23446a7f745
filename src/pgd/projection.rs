//! The L² projection of a function of one axis.

use super::axis::{Axis, Shape};
use super::inverse::Inverse;
use super::quadrature::{INSET, integrate};
use super::rows::add_scaled;
use crate::Result;
use crate::arena::Buffer;
use crate::dense::vector::max_abs;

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
            let integrals = integrate(nodes, axis.breakpoints(), pieces, &mut |x| function(&[x]))?;
            has_settled = integrals.has_settled;
            for (cell, moments) in integrals.cells.iter().enumerate() {
                add_scaled(&mut values[cell..], 1.0, &moments.loads());
            }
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
