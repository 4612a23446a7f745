//! Meshes.

use super::coincident::notify_of_unfused_parts;
use super::conformity::notify_of_nonconforming_cells;
use super::facets::{for_each_outer_facet, nodes_on};
use super::orientation::{find_fold, is_left_handed};
use super::parts::Parts;
use super::periodic::Periodicity;
use super::raise::raise;
use super::{Cells, MAX_NODES};
use crate::arena::Shared;
use crate::sparse::{Index, Points, check_size};
use crate::{Context, Result};
use arrayvec::ArrayVec;

/// Nodes, and the cells between them. Clones share them.
///
/// The corners of a quadrilateral go around it. A wedge or a hexahedron lists its bottom that way,
/// and then the corners above those. Either orientation will do. A cell of second order goes on with
/// its other nodes, in Gmsh's order.
///
/// ```
/// use hierax::{Context, fem::Mesh};
///
/// // A rectangle of two triangles, and the same with midside nodes.
/// let corners = [0.0, 0.0, 2.0, 0.0, 2.0, 1.0, 0.0, 1.0];
/// let mesh = Mesh::new(&Context::new()?, 2, &corners, 3, &[0, 1, 2, 0, 2, 3])?;
/// assert_eq!((mesh.cell_count(), mesh.node_count()), (2, 4));
/// assert_eq!(mesh.with_order(2)?.node_count(), 9);
/// # Ok::<(), hierax::Error>(())
/// ```
#[derive(Clone)]
pub struct Mesh {
    content: Shared<(Context, Parts)>,
    is_periodic: bool,
}

impl Mesh {
    /// Copies a mesh with cells of one shape. Node `i` is at `coordinates[i·dim..][..dim]`, with
    /// `dim` 2 or 3. Cell `k` has the nodes `cells[k·corners..][..corners]`.
    ///
    /// Four corners make a quadrilateral in the plane, and a tetrahedron in space. Triangles in
    /// space form a surface. Nodes without a cell are ignored. A mesh of second order has for
    /// `corners` the number of all nodes of a cell: 6, 8 or 9 in the plane, and 10, 15, 18, 20 or 27
    /// in space.
    pub fn new(
        context: &Context,
        dim: usize,
        coordinates: &[f64],
        corners: usize,
        cells: &[usize],
    ) -> Result<Self> {
        let cell_dim = Self::cell_dim_of(dim, corners)?;
        ensure!(
            cells.len().is_multiple_of(corners),
            InvalidInput,
            "cells has {} values, which is no multiple of corners = {corners}",
            cells.len()
        );
        Self::from_cells(context, (dim, coordinates), cell_dim, cells.chunks(corners), 0)
    }

    /// As [`new`](Self::new), for cells of several shapes: cell `k` has the nodes
    /// `cell_start[k]..cell_start[k + 1]` of `cell_nodes`. With `cell_dim` 2 they are triangles and
    /// quadrilaterals, and with 3 tetrahedra, wedges and hexahedra.
    pub fn mixed(
        context: &Context,
        dim: usize,
        coordinates: &[f64],
        cell_dim: usize,
        cell_start: &[usize],
        cell_nodes: &[usize],
    ) -> Result<Self> {
        let count = Self::corner_count(cell_start, 0)?;
        crate::error::check_length("cell_nodes", cell_nodes.len(), count)?;
        let cells = cell_start.windows(2).map(|ends| &cell_nodes[ends[0]..ends[1]]);
        Self::from_cells(context, (dim, coordinates), cell_dim, cells, 0)
    }

    /// Checks the offsets of cells, and returns the number of corners that they span.
    pub(crate) fn corner_count(cell_start: &[impl Index], first: usize) -> Result<usize> {
        let mut end = 0;
        for (at, start) in cell_start.iter().enumerate() {
            let step = start.within(first + end, if at == 0 { 1 } else { MAX_NODES + 1 });
            end += step.ok_or_else(|| {
                error!(InvalidInput, "cell_start must begin with {first} and rise by a cell's corners, but has {start} at offset {at}")
            })?;
        }
        Ok(end)
    }

    /// Nodes and cells are counted from `first`.
    pub(crate) fn from_cells<'a, I: Index + 'a>(
        context: &Context,
        (dim, coordinates): (usize, &[f64]),
        cell_dim: usize,
        given: impl Iterator<Item = &'a [I]>,
        first: usize,
    ) -> Result<Self> {
        let (arena, points) = (context.arena(), Points::new(context.arena(), dim, coordinates)?);
        ensure!(
            (2..=dim).contains(&cell_dim),
            InvalidInput,
            "cell_dim must be from 2 to dim = {dim}, but is {cell_dim}"
        );
        let mut cells = Cells::new(arena, cell_dim);
        for (cell, given) in (first..).zip(given) {
            let (corners, last) = (given.len(), first + points.len() - 1);
            ensure!(
                Cells::is_shape(cell_dim, corners),
                InvalidInput,
                "cell {cell} has {corners} corners, which fits no shape of dimension {cell_dim}"
            );
            let node = |given: &I| {
                let node = given.within(first, points.len()).map(|node| node as u32);
                node.ok_or_else(|| {
                    error!(
                        InvalidInput,
                        "cell {cell} has the node index {given}, out of range {first} to {last}"
                    )
                })
            };
            cells.push(&given.iter().map(node).collect::<Result<ArrayVec<_, MAX_NODES>>>()?)?;
        }
        let order = cells.order();
        let parts = Parts { first_index: first, ..Parts::new(dim, points, cells)? };
        if let Some(cell) = parts.degenerate_cell()? {
            return Err(error!(
                InvalidInput,
                "cell {} has zero volume, or is twisted",
                cell + first
            ));
        }
        Self::from_given_parts(context, parts)?.with_order(order)
    }

    pub(crate) fn cell_dim_of(dim: usize, corners: usize) -> Result<usize> {
        let cell_dim = if corners == 3 { 2 } else { dim };
        ensure!(
            (2..=3).contains(&dim) && Cells::is_shape(cell_dim, corners),
            InvalidInput,
            "a cell has 3 or 4 corners with dim 2, and 3, 4, 6 or 8 with dim 3, but corners is \
             {corners} and dim is {dim}; at order 2 it has 6, 8 or 9 nodes, and 10, 15, 18, 20 or 27"
        );
        Ok(cell_dim)
    }

    /// For a mesh from outside, which may have been put together badly.
    pub(crate) fn from_given_parts(context: &Context, mut parts: Parts) -> Result<Self> {
        parts.fold = find_fold(&parts)?;
        let mesh = Self::from_parts(context, parts)?;
        notify_of_unfused_parts(context, mesh.parts())?;
        notify_of_nonconforming_cells(context, mesh.parts()).map(|()| mesh)
    }

    pub(super) fn from_parts(context: &Context, mut parts: Parts) -> Result<Self> {
        check_size("the number of cells", parts.cells.len())?;
        parts.cells.nodes.shrink_to_fit()?;
        Ok(Self {
            content: Shared::new(context.arena(), (context.clone(), parts))?,
            is_periodic: false,
        })
    }

    /// A variant of this mesh.
    pub(super) fn with_parts(&self, mut parts: Parts) -> Result<Self> {
        if parts.cells.order() != self.order() {
            parts.fold = find_fold(&parts)?;
        }
        let mesh = Self::from_parts(self.context(), parts)?;
        if self.is_periodic { mesh.periodic() } else { Ok(mesh) }
    }

    /// The same cells and groups with elements of order 1 or 2. A mesh from a file has order 1.
    ///
    /// Order 2 takes the midside nodes of the file, so cells are curved where they are there. Nodes
    /// that are lacking are added after the others. That gives quadrilaterals 9 nodes, wedges 18 and
    /// hexahedra 27, unless the file has only those of 8, 15 and 20. A collapsed cell becomes the
    /// triangle, tetrahedron or wedge that it is.
    pub fn with_order(&self, order: usize) -> Result<Self> {
        match (self.order(), order) {
            (1, 1) | (2, 2) => Ok(self.clone()),
            (_, 2) => self.with_parts(raise(self.context(), self.parts())?),
            (_, 1) => {
                let mut parts = self.parts().copy()?;
                let corners = parts.cells.reduced()?;
                parts.given = Some(core::mem::replace(&mut parts.cells, corners));
                self.with_parts(parts)
            }
            _ => Err(error!(InvalidInput, "the order must be 1 or 2, but is {order}")),
        }
    }

    /// The order of its elements, 1 or 2.
    pub fn order(&self) -> usize {
        self.parts().cells.order()
    }

    /// The same mesh with the `$Periodic` section of its Gmsh file in force. In each
    /// [`Space`](super::Space) on it, paired nodes share one unknown, and paired sides are no boundary.
    pub fn periodic(&self) -> Result<Self> {
        ensure!(
            self.parts().periodicity.is_some(),
            InvalidInput,
            "the mesh has no periodic pairs of nodes; they come from the section $Periodic of a Gmsh \
             file, which version 2.2 has only for sides that are in a physical group"
        );
        ensure!(
            self.parts().periodicity.as_ref().is_some_and(|own| !own.is_ambiguous),
            InvalidInput,
            "the periodic sides have too few cells to tell which midside nodes are pairs; refine the mesh"
        );
        Ok(Self { content: self.content.clone(), is_periodic: true })
    }

    /// The periodicity that is in force.
    pub(crate) fn periodicity(&self) -> Option<&Periodicity> {
        self.parts().periodicity.as_ref().filter(|_| self.is_periodic)
    }

    /// The node that stands for each node: itself, unless a periodicity in force pairs it.
    pub(super) fn master(&self) -> impl Fn(u32) -> u32 + Copy {
        let periodicity = self.periodicity();
        move |node| periodicity.map_or(node, |own| own.master(node))
    }

    /// 2 if the cells are surfaces, and 3 if they are volumes.
    pub fn cell_dim(&self) -> usize {
        self.parts().cells.dim
    }

    /// Whether its file had cells of higher order, of which only the corners are in use.
    pub fn is_reduced(&self) -> bool {
        self.parts().given.is_some() || self.parts().above_second_order
    }

    /// The number of coordinates of a node.
    pub fn dim(&self) -> usize {
        self.parts().dim
    }

    /// The number of nodes.
    pub fn node_count(&self) -> usize {
        self.parts().points.len()
    }

    /// The number of cells.
    pub fn cell_count(&self) -> usize {
        self.parts().cells.len()
    }

    /// The coordinates of each node.
    pub fn nodes(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        self.parts().points.iter().map(|point| &point[..self.dim()])
    }

    /// The number that its file gives a node. One that was added for order 2 has none.
    pub fn node_label(&self, node: usize) -> Option<u64> {
        self.parts().node_labels.get(node).copied()
    }

    /// The nodes of each cell, corners first.
    pub fn cells(&self) -> impl ExactSizeIterator<Item = impl ExactSizeIterator<Item = usize>> {
        self.parts().cells.iter().map(|cell| cell.iter().map(|&node| node as usize))
    }

    /// Visits the nodes of each outer face, counter-clockwise from outside, or of each cell of a
    /// surface. It serves the pictures of the command, and is not part of the interface.
    #[doc(hidden)]
    pub fn for_each_face(&self, mut visit: impl FnMut(&[usize])) -> Result<()> {
        let mesh = self.parts();
        let mut widen = |nodes: &[u32]| {
            visit(&nodes.iter().map(|&node| node as usize).collect::<ArrayVec<_, MAX_NODES>>())
        };
        if mesh.cells.dim == 2 {
            mesh.cells.iter().for_each(widen);
            return Ok(());
        }
        for_each_outer_facet(mesh, |side| {
            let mut corners = side.corners(&mesh.cells);
            if is_left_handed(mesh, mesh.cells.get(side.cell as usize)) {
                corners.reverse();
            }
            widen(&nodes_on(&mesh.cells, side.cell, 2, &corners));
            Ok(())
        })
    }

    pub(crate) fn context(&self) -> &Context {
        &self.content.0
    }

    pub(crate) fn parts(&self) -> &Parts {
        &self.content.1
    }
}
