//! How well the quadrature of a mesh resolves a function.
//!
//! Random points look between the samples. Some cells, drawn by how much the function varies in
//! them, are then integrated finely.

use super::element::Elements;
use super::space::Space;
use crate::arena::Buffer;
use crate::dense::point::Point;
use crate::dense::quadrature::GAUSS_3;
use crate::{Result, Stage};
use oorandom::Rand64;

/// The random points of a mesh. Each cell has at least one.
const PROBES: usize = 1 << 16;
/// The cells that are integrated again. The error of so many stands for that of all.
const DRAWN_CELLS: f64 = 192.0;
/// The pieces of each axis of a rough cell, by its dimension less two: under 2000 points.
const FINE_PIECES: [usize; 2] = [12, 4];
/// A cell is smooth if halving it changes its integral by less than this share of its variation.
const SMOOTH: f64 = 1e-3;
/// A coefficient below this share of its mean in all cells around is a barrier.
const BARRIER: f64 = 0.1;
/// The share of the cells' errors that counts even if they cancel, as for a wave shorter than a cell.
const UNCANCELLED: f64 = 0.2;

/// What a second look at a function has found.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Resolution {
    /// The integral of its magnitude, by the mesh's rule.
    pub gross: f64,
    /// An estimate of the error of that rule.
    pub error: f64,
    /// Whether a coefficient drops far below its mean within single cells.
    pub hides_barrier: bool,
}

#[derive(Clone, Copy)]
struct Range {
    low: f64,
    high: f64,
}

impl Range {
    const EMPTY: Self = Self { low: f64::INFINITY, high: f64::NEG_INFINITY };

    fn with(self, value: f64) -> Self {
        self.join(Self { low: value, high: value })
    }

    fn join(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    fn width(self) -> f64 {
        self.high - self.low
    }
}

/// What is known of the function in one cell.
struct Survey {
    integral: f64,
    measure: f64,
    sampled: Range,
    /// With the random points.
    seen: Range,
}

impl Survey {
    fn variation(&self) -> f64 {
        self.measure * self.seen.width()
    }
}

/// The integral over a cell by three Gauss points in each of so many pieces of an axis.
fn refine(
    elements: &Elements,
    cell: &[u32],
    dim: usize,
    pieces: usize,
    f: &mut dyn FnMut(Point) -> f64,
) -> f64 {
    let side = GAUSS_3.len() * pieces;
    let term = |index: usize| {
        let mut place = [0.5; 3];
        let mut weight = 1.0;
        for (axis, coordinate) in place[..dim].iter_mut().enumerate() {
            let along = index / side.pow(axis as u32) % side;
            let (offset, share) = GAUSS_3[along % GAUSS_3.len()];
            *coordinate = ((along / GAUSS_3.len()) as f64 + offset) / pieces as f64;
            weight *= share / pieces as f64;
        }
        let (point, jacobian) = elements.map_unit_box(cell, place);
        weight * jacobian * f(point)
    };
    (0..side.pow(dim as u32)).map(term).sum()
}

impl Space {
    /// Checks the samples that a load, a mass matrix or, if `f` is a coefficient, a stiffness
    /// matrix takes of `f`. It serves the notices of the command, and is not part of the interface.
    #[doc(hidden)]
    pub fn resolution(
        &self,
        f: &mut dyn FnMut(Point) -> f64,
        is_coefficient: bool,
    ) -> Result<Resolution> {
        let mesh = self.mesh.parts();
        let context = self.mesh.context();
        let dim = mesh.cells.dim;
        let elements = Elements::new(mesh)?;
        let mut meter = context.meter(Stage::Assembly, 2.0 * mesh.cells.len() as f64);
        let mut found = Resolution::default();
        let mut surveys = Buffer::with_capacity(context.arena(), mesh.cells.len())?;
        // For each node, the means of its cells.
        let mut around = Buffer::filled(context.arena(), mesh.points.len(), Range::EMPTY)?;
        for cell in mesh.cells.iter() {
            let mut integral = 0.0;
            let mut measure = 0.0;
            let mut sampled = Range::EMPTY;
            elements.sample_for(is_coefficient, cell, |point, weight, _| {
                let value = f(point);
                integral += weight * value;
                measure += weight;
                sampled = sampled.with(value);
                found.gross += weight * value.abs();
                Ok(())
            })?;
            for &node in cell {
                around[node as usize] = around[node as usize].with(integral / measure);
            }
            surveys.push(Survey { integral, measure, sampled, seen: sampled })?;
            meter.advance(1.0)?;
        }

        let mut random = Rand64::new(2012);
        for (cell, survey) in mesh.cells.iter().zip(surveys.iter_mut()) {
            for _ in 0..PROBES.div_ceil(mesh.cells.len()) {
                let place = core::array::from_fn(|_| random.rand_float());
                survey.seen = survey.seen.with(f(elements.map_unit_box(cell, place).0));
            }
            let near = cell.iter().fold(Range::EMPTY, |all, &node| all.join(around[node as usize]));
            let drop = near.low - survey.seen.low;
            found.hides_barrier |=
                is_coefficient && survey.seen.low < BARRIER * near.low && drop > near.width();
            meter.advance(1.0)?;
        }

        let total: f64 = surveys.iter().map(Survey::variation).sum();
        let mut turn = 0.5;
        let mut bias = 0.0;
        let mut scatter = 0.0;
        let mut magnitudes = 0.0;
        for (cell, survey) in mesh.cells.iter().zip(surveys.iter()) {
            if survey.variation() == 0.0 {
                continue;
            }
            let chance = (DRAWN_CELLS * (survey.variation() / total)).min(1.0);
            turn += chance;
            if turn < 1.0 {
                continue;
            }
            turn -= 1.0;
            let mut error = refine(&elements, cell, dim, 2, f) - survey.integral;
            let has_outlier = survey.seen.width() > 2.0 * survey.sampled.width();
            if has_outlier || error.abs() > SMOOTH * survey.variation() {
                error = refine(&elements, cell, dim, FINE_PIECES[dim - 2], f) - survey.integral;
            }
            bias += error / chance;
            magnitudes += error.abs() / chance;
            scatter = libm::hypot(scatter, error / libm::sqrt(chance));
        }
        // Errors of both signs cancel in the integral, but not in the field.
        found.error = scatter.max(bias.abs()).max(UNCANCELLED * magnitudes);
        Ok(found)
    }
}
