//! The error of the grid, from the jumps of the slopes of a solution.
//!
//! In the energy norm, hats on a product of intervals miss `Σₐ Σ_cells h²/12·‖∂ₐ²u‖²` to leading
//! order. What they miss of the values along one axis, `h⁴/720·‖∂ₐ²u‖²`, they also miss of the slopes
//! along all others, and on many axes that is the larger part. Between two nodes of a parameter,
//! interpolation misses `h⁴/120·‖∂²∇u‖²`.

use super::axis::{Axis, Shape};
use super::rows::times;
use super::{Scaled, Separated, rows};
use crate::Result;
use crate::arena::Buffer;
use crate::dense::matrix;

/// The factor that replaces 1/720 in a cell at a fixed end. A layer there that is far thinner than
/// the cell gives 0.11, and one that is about as wide gives less.
const AT_A_WALL: f64 = 0.07;

/// For a pair of terms, their products over the axes so far.
#[derive(Clone, Copy)]
struct Products {
    mass: f64,
    energy: f64,
    /// What the grid misses of the mass.
    missed_mass: f64,
    missed_energy: f64,
}

/// `xᵀ·y` for vectors that are stored node by node.
fn gram(x: &Buffer<f64>, y: &[f64], width: usize) -> Result<Buffer<f64>> {
    let nodes = x.len() / width;
    times(x.arena(), matrix(x, width, nodes), matrix(y, width, nodes).transpose())
}

/// The slopes in each cell.
fn slopes(nodes: &[f64], x: &Buffer<f64>) -> Result<Buffer<f64>> {
    let width = x.len() / nodes.len();
    let mut slopes = Buffer::from_slice(x.arena(), &x[width..])?;
    rows::add_scaled(&mut slopes, -1.0, x);
    for (slope, ends) in slopes.chunks_exact_mut(width).zip(nodes.windows(2)) {
        slope.iter_mut().for_each(|value| *value /= ends[1] - ends[0]);
    }
    Ok(slopes)
}

/// The Gram matrix of the slopes.
fn slope_gram(nodes: &[f64], mut slopes: Buffer<f64>) -> Result<Buffer<f64>> {
    let width = slopes.len() / (nodes.len() - 1);
    for (slope, ends) in slopes.chunks_exact_mut(width).zip(nodes.windows(2)) {
        let scale = libm::sqrt(ends[1] - ends[0]);
        slope.iter_mut().for_each(|value| *value *= scale);
    }
    gram(&slopes, &slopes, width)
}

/// That of the second derivatives, with the weight `factor(cell)·h^power` on a cell of length h.
fn bend_gram(
    nodes: &[f64],
    slopes: &Buffer<f64>,
    power: i32,
    factor: impl Fn(usize) -> f64,
) -> Result<Buffer<f64>> {
    let cells = nodes.len() - 1;
    let width = slopes.len() / cells;
    let mut bends = Buffer::from_slice(slopes.arena(), &slopes[width..])?;
    rows::add_scaled(&mut bends, -1.0, slopes);
    for (left, bend) in bends.chunks_exact_mut(width).enumerate() {
        // Lengths are taken against this one, since their powers could overflow.
        let mean = 0.5 * (nodes[left + 2] - nodes[left]);
        // A cell takes the mean over those of its ends that lie inside the axis.
        let share = |cell: usize| {
            let ratio = (nodes[cell + 1] - nodes[cell]) / mean;
            let own = (0..power).fold(factor(cell), |product, _| product * ratio);
            if cell == 0 || cell == cells - 1 { own } else { 0.5 * own }
        };
        let scale =
            (2..power).fold(libm::sqrt(share(left) + share(left + 1)), |x, _| x * libm::sqrt(mean));
        bend.iter_mut().for_each(|value| *value *= scale);
    }
    gram(&bends, &bends, width)
}

/// Takes one more axis, with the factors `x`, into the products.
fn advance(pairs: &mut [Products], axis: &Axis, x: &Buffer<f64>) -> Result<()> {
    let zeros = || Buffer::zeros(x.arena(), pairs.len());
    let mass = gram(x, &rows::multiply(&axis.mass, x)?, x.len() / axis.size())?;
    let [missed_mass, missed_energy, energy] = match &*axis.shape {
        Shape::Interval(nodes) => {
            let slopes = slopes(nodes, x)?;
            let is_at_wall = |cell: usize| axis.fixed[cell] || axis.fixed[cell + 1];
            let of_mass = |cell| if is_at_wall(cell) { AT_A_WALL } else { 1.0 / 720.0 };
            [
                bend_gram(nodes, &slopes, 5, of_mass)?,
                bend_gram(nodes, &slopes, 3, |_| 1.0 / 12.0)?,
                slope_gram(nodes, slopes)?,
            ]
        }
        Shape::Points(nodes) if !axis.is_indices() => {
            [bend_gram(nodes, &slopes(nodes, x)?, 5, |_| 1.0 / 120.0)?, zeros()?, zeros()?]
        }
        _ => [zeros()?, zeros()?, zeros()?],
    };
    for (at, pair) in pairs.iter_mut().enumerate() {
        let old = *pair;
        pair.mass = old.mass * mass[at];
        pair.energy = old.energy * mass[at] + old.mass * energy[at];
        pair.missed_mass = old.missed_mass * mass[at] + old.mass * missed_mass[at];
        pair.missed_energy = old.missed_energy * mass[at]
            + old.mass * missed_energy[at]
            + old.missed_mass * energy[at]
            + old.energy * missed_mass[at];
    }
    Ok(())
}

impl Separated {
    /// For a solution: an estimate of the relative error that the grid leaves in its gradient, in L².
    /// It comes on top of the solver's estimate, and includes the interpolation between the nodes of
    /// parameters: over their whole range, or for a [`slice`](Self::slice) at its values. Time counts as one more direction, so slice a solution in space and time first.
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
        // Each axis loses its share of what the others have left.
        let count = axes.len() as f64;
        let share = if missed > 0.0 { missed / energy.max(least) / count } else { 0.0 };
        let lost = -libm::expm1(-count * libm::log1p(share));
        Ok(Some(libm::hypot(libm::sqrt(lost), self.defect().between_nodes).min(1.0)))
    }
}
