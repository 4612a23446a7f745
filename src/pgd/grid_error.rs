//! The error of the grid, from the jumps of the slopes of a solution.
//!
//! In the energy norm, hats on a product of intervals miss `Σₐ Σ_cells h²/12·‖∂ₐ²u‖²` to leading
//! order. Between two nodes of a parameter, interpolation misses `h⁴/120·‖∂²∇u‖²`.

use super::axis::{Axis, Shape};
use super::rows::times;
use super::{Scaled, Separated, rows};
use crate::Result;
use crate::arena::Buffer;
use crate::dense::matrix;

/// For a pair of terms, their products over the axes so far.
#[derive(Clone, Copy)]
struct Products {
    mass: f64,
    energy: f64,
    /// What the interpolation of parameters misses of the mass.
    missed_mass: f64,
    missed_energy: f64,
}

/// `xᵀ·y` for vectors that are stored node by node.
fn gram(x: &Buffer<f64>, y: &[f64], width: usize) -> Result<Buffer<f64>> {
    let nodes = x.len() / width;
    times(x.arena(), matrix(x, width, nodes), matrix(y, width, nodes).transpose())
}

/// The Gram matrices of the slopes, and of the second derivatives with the weight `missed(h)` on a
/// cell of length h.
fn derivatives(
    nodes: &[f64],
    x: &Buffer<f64>,
    missed: impl Fn(f64) -> f64,
) -> Result<[Buffer<f64>; 2]> {
    let width = x.len() / nodes.len();
    let cells = nodes.len() - 1;
    let length = |cell: usize| nodes[cell + 1] - nodes[cell];
    let mut slopes = Buffer::from_slice(x.arena(), &x[width..])?;
    rows::add_scaled(&mut slopes, -1.0, x);
    let mut bends = Buffer::zeros(x.arena(), (cells - 1) * width)?;
    // A cell takes the mean over those of its ends that lie inside the axis.
    let share =
        |cell| missed(length(cell)) * if cell == 0 || cell == cells - 1 { 1.0 } else { 0.5 };
    for (left, bend) in bends.chunks_exact_mut(width).enumerate() {
        let right = left + 1;
        let scale = libm::sqrt(share(left) + share(right)) * 2.0 / (length(left) + length(right));
        rows::add_scaled(bend, scale / length(right), &slopes[right * width..]);
        rows::add_scaled(bend, -scale / length(left), &slopes[left * width..]);
    }
    for (cell, slope) in slopes.chunks_exact_mut(width).enumerate() {
        let scale = 1.0 / libm::sqrt(length(cell));
        slope.iter_mut().for_each(|value| *value *= scale);
    }
    Ok([gram(&slopes, &slopes, width)?, gram(&bends, &bends, width)?])
}

/// Takes one more axis, with the factors `x`, into the products.
fn advance(pairs: &mut [Products], axis: &Axis, x: &Buffer<f64>) -> Result<()> {
    let mass = gram(x, &rows::multiply(&axis.mass, x)?, x.len() / axis.size())?;
    let [slopes, bends] = match &*axis.shape {
        Shape::Interval(nodes) => derivatives(nodes, x, |h| h * h * h / 12.0)?,
        Shape::Points(nodes) if !axis.is_indices() => {
            derivatives(nodes, x, |h| libm::pow(h, 5.0) / 120.0)?
        }
        _ => [Buffer::zeros(x.arena(), mass.len())?, Buffer::zeros(x.arena(), mass.len())?],
    };
    for (at, pair) in pairs.iter_mut().enumerate() {
        let old = *pair;
        pair.mass *= mass[at];
        pair.energy *= mass[at];
        pair.missed_mass *= mass[at];
        pair.missed_energy *= mass[at];
        if axis.stiffness.is_some() {
            pair.energy += old.mass * slopes[at];
            pair.missed_energy += old.mass * bends[at] + old.missed_mass * slopes[at];
        } else {
            pair.missed_mass += old.mass * bends[at];
            pair.missed_energy += old.energy * bends[at];
        }
    }
    Ok(())
}

impl Separated {
    /// For a solution: an estimate of the relative error that the grid leaves in its gradient, in L².
    /// It comes on top of the solver's estimate, and includes the interpolation between the nodes of
    /// parameters. Time counts as one more direction, so slice a solution in space and time first.
    ///
    /// It rests on the second differences of the function, and is no bound. There is none if an axis
    /// is a mesh or has a single cell.
    pub fn grid_error(&self) -> Result<Option<f64>> {
        let axes = self.grid().axes();
        let terms = self.terms();
        let has_bends = |axis: &Axis| {
            !matches!(*axis.shape, Shape::Mesh(_)) && (axis.size() > 2 || axis.is_indices())
        };
        if !axes.iter().all(has_bends) {
            return Ok(None);
        }
        if terms.len() == 0 {
            return Ok(Some(0.0));
        }
        let top = Scaled::top(&terms.weights);
        let weights = || terms.weights.iter().map(|weight| weight.in_units_of(top));
        let start = |mass| Products { mass, energy: 0.0, missed_mass: 0.0, missed_energy: 0.0 };
        let pairs = weights().flat_map(|a| weights().map(move |b| start(a * b)));
        let mut pairs = Buffer::collect(terms.arena(), pairs)?;
        for (axis, x) in axes.iter().zip(terms.factors.iter()) {
            advance(&mut pairs, axis, x)?;
        }
        let energy: f64 = pairs.iter().map(|pair| pair.energy).sum();
        let missed: f64 = pairs.iter().map(|pair| pair.missed_energy).sum();
        // A constant has no gradient but that of rounding, which is measured against its size.
        let mass: f64 = pairs.iter().map(|pair| pair.mass).sum();
        let least = f64::EPSILON * mass * super::equations::constant_weight(axes)?;
        Ok(Some(if missed > 0.0 { libm::sqrt(missed / (energy.max(least) + missed)) } else { 0.0 }))
    }
}
