//! The continuous functions on a mesh, of its order.

use super::Mesh;
use super::boundary::{Boundary, fixed_nodes};
use super::locate::Locator;
use super::reference::Hats;
use crate::Result;
use crate::arena::{Buffer, Shared, Slot};
use crate::error::{check_finite, check_length};
use crate::sparse::{Points, Sparse};

/// Stands for the unknown of a node that has none.
pub(super) const FIXED: u32 = u32::MAX;

/// How the error begins that a finer mesh may cure.
pub(crate) const NO_UNKNOWNS: &str = "there are no unknowns";

/// Lagrange elements on a [`Mesh`], of its [order](Mesh::with_order). A *field* is a function of this space, given by its values at the
/// unknowns: the nodes that have a cell and are not fixed, in the mesh's order. Of the nodes that a
/// [periodic](Mesh::periodic) mesh pairs, the first stands for all.
///
/// ```
/// use hierax::fem::{Boundary, Mesh, Space};
///
/// // Elements of order 2 hold a quadratic function exactly.
/// let mesh = Mesh::square(&hierax::Context::new()?, 3)?.with_order(2)?;
/// let space = Space::new(&mesh, Boundary::Natural)?;
/// let mut field = vec![0.0; space.size()];
/// space.project(|[x, y, _]| Ok(x * y), &mut field)?;
/// assert!((space.evaluate(&field, &[0.3, 0.7])? - 0.21).abs() < 1e-9);
/// # Ok::<(), hierax::Error>(())
/// ```
pub struct Space {
    pub(super) mesh: Mesh,
    /// The unknown of each node.
    pub(super) unknown: Buffer<u32>,
    /// The node of each unknown.
    pub(super) node: Buffer<u32>,
    pub(super) points: Shared<Points>,
    pub(super) mass: Slot<Sparse>,
    locator: Slot<Locator>,
    pub(super) scratch: Slot<Buffer<f64>>,
}

impl Space {
    /// The functions on `mesh` that are zero where `boundary` says.
    pub fn new(mesh: &Mesh, boundary: Boundary) -> Result<Self> {
        let (arena, parts) = (mesh.context().arena(), mesh.parts());
        if parts.periodicity.is_some() && mesh.periodicity().is_none() {
            mesh.context().notify(
                "the mesh file pairs nodes in a section $Periodic, which is ignored, so their sides \
                 are an ordinary boundary; --periodic, Mesh::periodic or hierax_mesh_periodic joins them",
            );
        }
        if let Some(fold) = parts.fold_error() {
            mesh.context().notify(format_args!("{fold}, so some of the domain counts twice"));
        }
        let master = |node: usize| mesh.master()(node as u32) as usize;
        let fixed = fixed_nodes(mesh, boundary)?;
        let mut is_free = parts.cells.used_nodes(fixed.len())?;
        for (node, &is_fixed) in fixed.iter().enumerate() {
            is_free[node] &= master(node) == node;
            is_free[master(node)] &= !is_fixed;
        }
        let free = (0..fixed.len()).filter(|&node| is_free[node]);
        let mut node = Buffer::with_capacity(arena, free.clone().count())?;
        node.extend(free.map(|node| node as u32))?;
        ensure!(!node.is_empty(), InvalidInput, "{NO_UNKNOWNS}: every node of the mesh is fixed");
        let mut unknown = Buffer::filled(arena, fixed.len(), FIXED)?;
        (0..).zip(node.iter()).for_each(|(index, &node)| unknown[node as usize] = index);
        (0..unknown.len()).for_each(|node| unknown[node] = unknown[master(node)]);
        let points = Buffer::collect(arena, node.iter().map(|&node| parts.points[node as usize]))?;
        Ok(Self {
            mesh: mesh.clone(),
            unknown,
            node,
            points: Shared::new(arena, Points(points))?,
            mass: Slot::new(),
            locator: Slot::new(),
            scratch: Slot::new(),
        })
    }

    #[cfg(feature = "capi")]
    pub(crate) fn copy(&self) -> Result<Self> {
        let arena = self.node.arena();
        Ok(Self {
            mesh: self.mesh.clone(),
            unknown: Buffer::from_slice(arena, &self.unknown)?,
            node: Buffer::from_slice(arena, &self.node)?,
            points: self.points.clone(),
            mass: Slot::new(),
            locator: Slot::new(),
            scratch: Slot::new(),
        })
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.node.len()
    }

    /// The mesh.
    pub fn mesh(&self) -> &Mesh {
        &self.mesh
    }

    /// The mesh node of each unknown.
    pub fn nodes(&self) -> impl ExactSizeIterator<Item = usize> {
        self.node.iter().map(|&node| node as usize)
    }

    /// The unknown of each mesh node, if it has one. Periodic nodes share theirs.
    pub fn unknowns(&self) -> impl ExactSizeIterator<Item = Option<usize>> {
        self.unknown.iter().map(|&unknown| (unknown != FIXED).then_some(unknown as usize))
    }

    /// The L² norm of a field.
    pub fn l2_norm(&self, field: &[f64]) -> Result<f64> {
        check_length("field", field.len(), self.size())?;
        check_finite("field", field)?;
        Ok(self.mass()?.energy_norm(field))
    }

    /// The value of a field at a point, which has one coordinate for each dimension of the mesh.
    /// The first call builds a search tree.
    pub fn evaluate(&self, field: &[f64], point: &[f64]) -> Result<f64> {
        check_length("field", field.len(), self.size())?;
        let (nodes, hats) = self.hats_at(point)?;
        let at_node =
            |&node: &u32| field.get(self.unknown[node as usize] as usize).copied().unwrap_or(0.0);
        let value: f64 = nodes.iter().map(at_node).zip(hats).map(|(u, hat)| u * hat).sum();
        ensure!(value.is_finite(), InvalidInput, "the field is {value} at {point:?}");
        Ok(value)
    }

    /// The nodes of the cell that holds a point, and their functions there.
    pub(super) fn hats_at(&self, point: &[f64]) -> Result<(&[u32], Hats)> {
        let mesh = self.mesh.parts();
        ensure!(
            point.len() == mesh.dim,
            InvalidInput,
            "the point {point:?} has {} coordinates, but the mesh has {}",
            point.len(),
            mesh.dim
        );
        check_finite("point", point)?;
        let found = self
            .locator
            .with(|| Locator::new(mesh), |tree| Ok(tree.find(mesh, Points::padded(point))))?;
        let (cell, hats) = found
            .ok_or_else(|| error!(InvalidInput, "the point {point:?} lies outside the mesh"))?;
        Ok((mesh.cells.get(cell as usize), hats))
    }
}
