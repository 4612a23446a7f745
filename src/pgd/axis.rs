//! One factor of a grid.

use super::hats::{self, Form, Moments};
use super::inverse::Inverse;
use super::{Scaled, rows};
use crate::arena::{Buffer, Shared};
use crate::error::check_finite;
use crate::fem::{Boundary, Space};
use crate::sparse::Sparse;
use crate::{Context, Result};

/// The ends of an interval at which a solution is prescribed. The others have no flux.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ends {
    /// Both.
    Fixed,
    /// Neither.
    Free,
    /// The lower one only.
    FixedLower,
    /// The upper one only.
    FixedUpper,
}

#[allow(clippy::large_enum_variant, reason = "all copies of an axis share one")]
pub(super) enum Shape {
    /// Hat functions on these nodes.
    Interval(Buffer<f64>),
    /// Values that are independent of each other.
    Points(Buffer<f64>),
    /// Linear elements on all nodes of a mesh.
    Mesh(Space),
}

#[derive(Clone)]
pub(super) struct Axis {
    pub(super) shape: Shared<Shape>,
    pub(super) mass: Sparse,
    pub(super) stiffness: Option<Sparse>,
    pub(super) fixed: Shared<Buffer<bool>>,
    /// Where quadratures on an interval look for jumps and peaks.
    pub(super) breakpoints: Option<Shared<Buffer<f64>>>,
}

/// The measure of a product of axes.
pub(super) fn volume(axes: &[Axis]) -> Scaled {
    let measure = |axis: &Axis| axis.mass.entries().map(|(_, _, entry)| entry).sum::<f64>();
    axes.iter().fold(Scaled::ONE, |volume, axis| volume * measure(axis))
}

fn checked_nodes(context: &Context, nodes: &[f64], least: usize) -> Result<Buffer<f64>> {
    let count = nodes.len();
    ensure!(count >= least, InvalidInput, "the axis needs at least {least} nodes, but has {count}");
    check_finite("nodes", nodes)?;
    for (at, pair) in nodes.windows(2).enumerate() {
        ensure!(
            (1e-100..1e100).contains(&(pair[1] - pair[0])),
            InvalidInput,
            "the nodes must ascend in steps from 1e-100 to 1e100, but {:?} follows {:?} at offset {}",
            pair[1],
            pair[0],
            at + 1
        );
    }
    Buffer::from_slice(context.arena(), nodes)
}

impl Axis {
    fn new(
        shape: Shape,
        mass: Sparse,
        stiffness: Option<Sparse>,
        fixed: impl FnMut(usize) -> bool,
    ) -> Result<Self> {
        let arena = mass.arena();
        let fixed = Shared::new(arena, Buffer::collect(arena, (0..mass.size()).map(fixed))?)?;
        Ok(Self { shape: Shared::new(arena, shape)?, mass, stiffness, fixed, breakpoints: None })
    }

    pub(super) fn interval(context: &Context, nodes: &[f64], ends: Ends) -> Result<Self> {
        let nodes = checked_nodes(context, nodes, 2)?;
        let moments = |cell: usize| Moments::of_one(nodes[cell + 1] - nodes[cell]);
        let matrix = |form| hats::assemble(context, &nodes, form, &moments);
        let (mass, stiffness) = (matrix(Form::Mass)?, matrix(Form::Stiffness)?);
        let lower = matches!(ends, Ends::Fixed | Ends::FixedLower);
        let (upper, last) = (matches!(ends, Ends::Fixed | Ends::FixedUpper), nodes.len() - 1);
        let fixed = |node| (lower && node == 0) || (upper && node == last);
        Self::new(Shape::Interval(nodes), mass, Some(stiffness), fixed)
    }

    /// Integrals follow the trapezoidal rule, or are plain sums if `counting`.
    pub(super) fn points(context: &Context, nodes: &[f64], counting: bool) -> Result<Self> {
        let (nodes, n) =
            (checked_nodes(context, nodes, if counting { 1 } else { 2 })?, nodes.len());
        let share = |i: usize| 0.5 * (nodes[(i + 1).min(n - 1)] - nodes[i.saturating_sub(1)]);
        let entries = (0..n).map(|i| (i, i, if counting { 1.0 } else { share(i) }));
        let mass = hats::from_entries(context, n, entries)?;
        Self::new(Shape::Points(nodes), mass, None, |_| false)
    }

    pub(super) fn mesh(space: &Space) -> Result<Self> {
        ensure!(
            space.mesh().periodicity().is_none(),
            InvalidInput,
            "an axis cannot be a periodic mesh"
        );
        // Boundary data needs the fixed nodes too.
        let whole = Space::new(space.mesh(), Boundary::Natural)?;
        let (mass, stiffness) = (whole.mass()?, whole.stiffness()?);
        let mut free = space.nodes().peekable();
        let fixed = whole.nodes().map(|node| free.next_if_eq(&node).is_none());
        let fixed = Buffer::collect(mass.arena(), fixed)?;
        Self::new(Shape::Mesh(whole), mass, Some(stiffness), |node| fixed[node])
    }

    /// The same nodes without derivatives, under another mass matrix and other constraints.
    pub(super) fn plain(&self, mass: &Sparse, fixed: impl FnMut(usize) -> bool) -> Result<Self> {
        let arena = mass.arena();
        let fixed = Shared::new(arena, Buffer::collect(arena, (0..self.size()).map(fixed))?)?;
        Ok(Self { mass: mass.clone(), stiffness: None, fixed, ..self.clone() })
    }

    pub(super) fn breakpoints(&self) -> &[f64] {
        self.breakpoints.as_ref().map_or(&[], |points| &points[..])
    }

    pub(super) fn size(&self) -> usize {
        self.mass.size()
    }

    /// The number of coordinates of a point.
    pub(super) fn dim(&self) -> usize {
        if let Shape::Mesh(space) = &*self.shape { space.mesh().dim() } else { 1 }
    }

    /// Whether it holds plain vectors, with nothing between their entries.
    pub(super) fn is_indices(&self) -> bool {
        matches!(*self.shape, Shape::Points(_))
            && (0..self.size()).all(|node| self.mass.diagonal(node) == 1.0)
    }

    pub(super) fn is_constrained(&self) -> bool {
        self.fixed.contains(&true)
    }

    /// Whether this is a copy of `other`, so that what was computed for that can serve again.
    pub(super) fn is_copy_of(&self, other: &Self) -> bool {
        core::ptr::eq(&*self.fixed, &*other.fixed)
    }

    /// Whether a vector means the same function on both. Constraints may differ.
    pub(super) fn matches(&self, other: &Self) -> bool {
        let same_nodes = || match (&*self.shape, &*other.shape) {
            (Shape::Interval(a), Shape::Interval(b)) | (Shape::Points(a), Shape::Points(b)) => {
                a[..] == b[..]
            }
            (Shape::Mesh(a), Shape::Mesh(b)) => a.mesh().nodes().eq(b.mesh().nodes()),
            _ => false,
        };
        core::ptr::eq(&*self.shape, &*other.shape)
            || (same_nodes() && self.mass.entries().eq(other.mass.entries()))
    }

    /// The coordinates, node after node.
    pub(super) fn coordinates(&self) -> Result<Buffer<f64>> {
        let arena = self.mass.arena();
        match &*self.shape {
            Shape::Interval(nodes) | Shape::Points(nodes) => Buffer::from_slice(arena, nodes),
            Shape::Mesh(space) => {
                let mut wanted = space.nodes().peekable();
                let all = space.mesh().nodes().enumerate();
                let used = all.filter(|(node, _)| wanted.next_if_eq(node).is_some());
                Buffer::collect(arena, used.flat_map(|(_, point)| point.iter().copied()))
            }
        }
    }

    /// The longest edge of the bounding box.
    pub(super) fn extent(&self) -> Result<f64> {
        let (all, dim) = (self.coordinates()?, self.dim());
        let along = |k| rows::vector(&all, dim, k);
        let edge = |k| along(k).fold(f64::MIN, f64::max) - along(k).fold(f64::MAX, f64::min);
        Ok((0..dim).map(edge).fold(0.0, f64::max))
    }

    /// Bounds on the eigenvalues of stiffness against mass, on the free nodes.
    pub(super) fn spectrum(&self) -> Result<(f64, f64)> {
        let Some(stiffness) = &self.stiffness else { return Ok((0.0, 0.0)) };
        // The mass matrix is at least half its diagonal on simplices, an eighth on boxes, and a 64th at
        // order 2. Twice that allows for their distortion.
        let factor = match &*self.shape {
            Shape::Mesh(space) if space.mesh().order() == 2 => 128.0,
            Shape::Mesh(space) if !space.mesh().parts().cells.are_simplices() => 16.0,
            _ => 2.0,
        };
        let ratio = |node| factor * stiffness.row_norm(node) / self.mass.diagonal(node);
        let highest = (0..self.size()).map(ratio).fold(0.0, f64::max);
        let lowest = match &*self.shape {
            _ if !self.is_constrained() => 0.0,
            Shape::Mesh(_) => self.lowest_on_mesh(stiffness)?,
            _ => {
                let ends = self.fixed.iter().filter(|&&fixed| fixed).count() as f64;
                libm::pow(core::f64::consts::FRAC_PI_2 * ends / self.extent()?, 2.0)
            }
        };
        Ok((lowest, highest))
    }

    /// Inverse iteration from a positive vector, which is close to the lowest mode.
    fn lowest_on_mesh(&self, stiffness: &Sparse) -> Result<f64> {
        let matrix = hats::combination(core::slice::from_ref(stiffness), &[1.0], &self.fixed)?;
        let (inverse, arena) = (Inverse::new(&matrix)?, matrix.arena());
        let mut x = Buffer::filled(arena, self.size(), 1.0)?;
        let (mut work, mut growth) = (Buffer::zeros(arena, self.size())?, [1.0]);
        for _ in 0..6 {
            x = rows::multiply(&self.mass, &x)?;
            rows::clear_fixed(&mut x, &self.fixed);
            inverse.apply(&mut x)?;
            rows::normalise(&self.mass, &mut x, &mut growth, &mut work);
        }
        Ok(0.8 / growth[0])
    }

    /// The values at `point` of vectors that are stored node by node.
    pub(super) fn evaluate(&self, x: &[f64], point: &[f64], values: &mut [f64]) -> Result<()> {
        let width = values.len();
        let nodes = match &*self.shape {
            Shape::Interval(nodes) | Shape::Points(nodes) => nodes,
            Shape::Mesh(space) => {
                let mut field = Buffer::zeros(self.mass.arena(), self.size())?;
                if width == 0 {
                    space.evaluate(&field, point)?;
                }
                for (index, value) in values.iter_mut().enumerate() {
                    field.clear();
                    field.extend(rows::vector(x, width, index))?;
                    *value = space.evaluate(&field, point)?;
                }
                return Ok(());
            }
        };
        let (lower, upper) = (nodes[0], nodes[nodes.len() - 1]);
        let margin = 1e-12 * (upper - lower);
        ensure!(
            (lower - margin..=upper + margin).contains(&point[0]),
            InvalidInput,
            "the coordinate {} lies outside its axis, which runs from {lower} to {upper}",
            point[0]
        );
        let place = point[0].clamp(lower, upper);
        let left = nodes.partition_point(|&node| node <= place) - 1;
        let share =
            nodes.get(left + 1).map_or(0.0, |next| (place - nodes[left]) / (next - nodes[left]));
        values.fill(0.0);
        rows::add_scaled(values, 1.0 - share, &x[left * width..]);
        rows::add_scaled(values, share, &x[(left + 1) * width..]);
        Ok(())
    }
}
