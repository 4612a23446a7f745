//! A product of axes.

use super::axis::{Axis, Ends, Shape};
use super::hats::{self, Form};
use super::quadrature::{PIECES, integrate};
use crate::arena::{Arena, Buffer, Shared};
use crate::error::check_finite;
use crate::fem::Space;
use crate::sparse::{Sparse, check_size};
use crate::{Context, Result};

/// A product of intervals, parameter ranges, index sets and meshes. Axes count from zero.
///
/// What is made from a grid keeps the axes that it had then. Two grids fit each other if their
/// axes have the same nodes.
#[derive(Clone)]
pub struct Grid {
    context: Context,
    axes: Shared<Buffer<Axis>>,
}

impl Grid {
    /// A grid without axes.
    pub fn new(context: &Context) -> Result<Self> {
        Self::of(context, core::iter::empty())
    }

    pub(super) fn of(context: &Context, axes: impl IntoIterator<Item = Axis>) -> Result<Self> {
        let axes = Shared::new(context.arena(), Buffer::collect(context.arena(), axes)?)?;
        Ok(Self { context: context.clone(), axes })
    }

    fn add(&mut self, copies: usize, axis: Axis) -> Result<()> {
        check_size("the number of copies", copies)?;
        let axes = self.axes.iter().cloned().chain(core::iter::repeat_n(axis, copies));
        *self = Self::of(&self.context, axes)?;
        Ok(())
    }

    /// Adds `copies` axes of hat functions on ascending `nodes`, which may be graded.
    pub fn add_interval(&mut self, copies: usize, nodes: &[f64], ends: Ends) -> Result<()> {
        self.add(copies, Axis::interval(&self.context, nodes, ends)?)
    }

    /// Adds `copies` axes of hat functions on equal cells from `lower` to `upper`.
    pub fn add_uniform(
        &mut self,
        copies: usize,
        cells: usize,
        lower: f64,
        upper: f64,
        ends: Ends,
    ) -> Result<()> {
        check_size("the number of cells", cells)?;
        let share = |node: usize| node as f64 / cells as f64;
        let nodes = (0..=cells).map(|node| lower * (1.0 - share(node)) + upper * share(node));
        self.add_interval(copies, &Buffer::collect(self.arena(), nodes)?, ends)
    }

    /// Adds `copies` axes for parameters. An equation holds at each of the ascending `nodes` on its
    /// own. Values between them are interpolated linearly.
    pub fn add_parameter(&mut self, copies: usize, nodes: &[f64]) -> Result<()> {
        self.add(copies, Axis::points(&self.context, nodes, false)?)
    }

    /// Adds `copies` axes for plain vectors: the nodes are 0 to `size − 1`, and the mass matrix is
    /// the identity.
    pub fn add_indices(&mut self, copies: usize, size: usize) -> Result<()> {
        check_size("the size", size)?;
        let nodes = Buffer::collect(self.arena(), (0..size).map(|node| node as f64))?;
        self.add(copies, Axis::points(&self.context, &nodes, true)?)
    }

    /// Adds a mesh as one axis, with two or three coordinates. Its nodes are all those of the mesh
    /// that have a cell, and those that are no unknowns of `space` are fixed.
    pub fn add_mesh(&mut self, space: &Space) -> Result<()> {
        self.add(1, Axis::mesh(space)?)
    }

    /// Names the places on an interval at which functions may jump or have a narrow peak, in any
    /// order, and forgets earlier ones. [`weighted_matrix`](Self::weighted_matrix) and
    /// [`Separated::project`](super::Separated::project) then look there. Without this, they can
    /// overlook what is narrower than a thousandth of the axis. The nodes stay as they are.
    pub fn set_breakpoints(&mut self, axis: usize, points: &[f64]) -> Result<()> {
        let is_interval = matches!(*self.axis(axis)?.shape, Shape::Interval(_));
        ensure!(is_interval, InvalidInput, "the axis at offset {axis} is no interval");
        check_finite("points", points)?;
        let mut axes = Buffer::collect(self.arena(), self.axes.iter().cloned())?;
        let points = Buffer::from_slice(self.arena(), points)?;
        axes[axis].breakpoints = Some(Shared::new(self.arena(), points)?);
        self.axes = Shared::new(self.arena(), axes)?;
        Ok(())
    }

    /// The number of axes.
    pub fn axis_count(&self) -> usize {
        self.axes.len()
    }

    /// The number of nodes of an axis, fixed ones included.
    pub fn node_count(&self, axis: usize) -> Result<usize> {
        Ok(self.axis(axis)?.size())
    }

    /// The matrix of a form on one axis, with a row for each node.
    pub fn matrix(&self, axis: usize, form: Form) -> Result<Sparse> {
        match (form, self.axis(axis)?) {
            (Form::Mass, Axis { mass, .. }) => Ok(mass.clone()),
            (Form::Stiffness, Axis { stiffness: Some(stiffness), .. }) => Ok(stiffness.clone()),
            _ => self.weighted_matrix(axis, form, |_| Ok(1.0)),
        }
    }

    /// As [`matrix`](Self::matrix), with a coefficient c(x). The axis must not be a mesh. On an
    /// interval the quadrature adapts to jumps and peaks, and gives a notice if it cannot.
    pub fn weighted_matrix(
        &self,
        axis: usize,
        form: Form,
        mut coefficient: impl FnMut(f64) -> Result<f64>,
    ) -> Result<Sparse> {
        let mut checked = |x: f64| {
            let value = coefficient(x)?;
            ensure!(value.is_finite(), InvalidInput, "the coefficient is {value} at {x}");
            Ok(value)
        };
        let own @ Axis { shape, mass, .. } = self.axis(axis)?;
        match (&**shape, form) {
            (Shape::Interval(nodes), _) => {
                let integrals = integrate(nodes, own.breakpoints(), PIECES, &mut checked)?;
                if !integrals.has_settled {
                    self.context.notify(
                        "a coefficient is too singular or too rough for its quadrature, whose error \
                         no estimate includes",
                    );
                }
                hats::assemble(&self.context, nodes, form, &|cell| integrals.cells[cell])
            }
            (Shape::Points(nodes), Form::Mass) => {
                let entry = |i: usize| Ok((i, i, mass.diagonal(i) * checked(nodes[i])?));
                let entries = super::gather(self.arena(), (0..nodes.len()).map(entry))?;
                hats::from_entries(&self.context, nodes.len(), entries.iter().copied())
            }
            (Shape::Points(_), _) => {
                Err(error!(InvalidInput, "an axis of parameters or indices has no derivatives"))
            }
            (Shape::Mesh(_), _) => {
                Err(error!(InvalidInput, "a mesh axis has only its plain mass and stiffness"))
            }
        }
    }

    pub(super) fn axis(&self, axis: usize) -> Result<&Axis> {
        let count = self.axes.len();
        self.axes.get(axis).ok_or_else(|| {
            error!(InvalidInput, "there is no axis at offset {axis}: the grid has {count} axes")
        })
    }

    pub(super) fn axes(&self) -> &[Axis] {
        &self.axes
    }

    pub(super) fn context(&self) -> &Context {
        &self.context
    }

    pub(super) fn arena(&self) -> &Arena {
        self.context.arena()
    }

    /// The number of coordinates of a point.
    pub(super) fn dim(&self) -> usize {
        self.axes.iter().map(Axis::dim).sum()
    }

    /// Where each axis starts in a list that has `len(axis)` entries for one after the other.
    pub(super) fn starts(&self, len: fn(&Axis) -> usize) -> Result<Buffer<usize>> {
        let starts = self
            .axes
            .iter()
            .scan(0, |next, axis| Some(core::mem::replace(next, *next + len(axis))));
        Buffer::collect(self.arena(), starts)
    }

    /// The nodes of all axes together.
    pub(super) fn total_nodes(&self) -> usize {
        self.axes.iter().map(Axis::size).sum()
    }

    pub(super) fn require_axes(&self) -> Result<()> {
        ensure!(!self.axes.is_empty(), InvalidInput, "the grid has no axes");
        Ok(())
    }

    /// Checks that `name`, which lives on this grid, fits `axes`.
    pub(super) fn require_match(&self, name: &str, axes: &[Axis]) -> Result<()> {
        let (own, needed) = (self.axes.len(), axes.len());
        ensure!(own == needed, InvalidInput, "{name} has {own} axes, but needs {needed}");
        for (at, (own, needed)) in self.axes.iter().zip(axes).enumerate() {
            ensure!(
                own.size() == needed.size(),
                InvalidInput,
                "{name} has {} nodes on the axis at offset {at}, but needs {}",
                own.size(),
                needed.size()
            );
            ensure!(
                own.matches(needed),
                InvalidInput,
                "{name} has other nodes, or another kind of axis, at offset {at}"
            );
        }
        Ok(())
    }
}
