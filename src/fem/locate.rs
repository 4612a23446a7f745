//! Finds the cell that holds a point.

use super::mapped::Mapped;
use super::parts::Parts;
use super::reference::Hats;
use super::simplex::Simplex;
use crate::Result;
use crate::arena::Buffer;
use crate::cluster::{Bounds, ClusterTree, Role, bisect};
use crate::dense::point::Point;

/// A point may lie outside a cell by this share of the cell's size.
const SLACK: f64 = 1e-8;

/// A tree of boxes around the cells.
pub(super) struct Locator {
    tree: ClusterTree,
    cells: Buffer<u32>,
    boxes: Buffer<Bounds>,
}

/// A cell, its hats at a point, and how far outside it that lies.
type Hit = (u32, Hats, f64);

/// A tree of the cells, and their indices in its order, in which neighbours follow each other.
pub(super) fn cluster_cells(mesh: &Parts) -> Result<(ClusterTree, Buffer<u32>)> {
    const LEAF_SIZE: usize = 32;
    let centres = mesh.cells.iter().map(|cell| bounds(mesh, mesh.cells.corners(cell)).centre());
    let centres = Buffer::collect(mesh.arena(), centres)?;
    let mut tree = ClusterTree::new(mesh.arena(), centres.len(), Role::Part)?;
    let mut cells = Buffer::collect(mesh.arena(), 0..centres.len() as u32)?;
    bisect(&mut tree, 0, &mut cells, &centres, LEAF_SIZE)?;
    Ok((tree, cells))
}

impl Locator {
    pub(super) fn new(mesh: &Parts) -> Result<Self> {
        let (tree, cells) = cluster_cells(mesh)?;
        let mut boxes = Buffer::filled(mesh.arena(), tree.len(), Bounds::EMPTY)?;
        let around = |at: usize| bounds(mesh, mesh.cells.get(cells[at] as usize));
        tree.fill_boxes(&mut boxes, around);
        Ok(Self { tree, cells, boxes })
    }

    /// The cell of a point, and its hats there.
    pub(super) fn find(&self, mesh: &Parts, point: Point) -> Option<(u32, Hats)> {
        let mut best = None;
        self.search(mesh, 0, point, &mut best);
        best.map(|(cell, weights, _)| (cell, weights))
    }

    fn search(&self, mesh: &Parts, cluster: usize, point: Point, best: &mut Option<Hit>) {
        if is_far(&self.boxes[cluster], point) {
            return;
        }
        self.tree.children(cluster).for_each(|child| self.search(mesh, child, point, best));
        if self.tree.is_leaf(cluster) {
            for &cell in &self.cells[self.tree.range(cluster)] {
                let (weights, outside) = locate(mesh, mesh.cells.get(cell as usize), point);
                if outside < best.map_or(SLACK, |hit| hit.2) {
                    *best = Some((cell, weights, outside));
                }
            }
        }
    }
}

fn is_far(bounds: &Bounds, point: Point) -> bool {
    bounds.distance(&Bounds::around([point])) > SLACK * bounds.diameter()
}

/// A box that holds a cell, also between the nodes of a curved one.
fn bounds(mesh: &Parts, cell: &[u32]) -> Bounds {
    /// The magnitudes of the midside nodes' functions sum to at most this.
    const LEBESGUE: f64 = 3.0;
    let corners = mesh.cells.corners(cell);
    let straight = Bounds::around(corners.iter().map(|&node| mesh.points[node as usize]));
    if corners.len() == cell.len() {
        return straight;
    }
    let margin = LEBESGUE * Mapped::new(&mesh.points, mesh.cells.dim, cell).bulge();
    Bounds { low: straight.low.map(|x| x - margin), high: straight.high.map(|x| x + margin) }
}

/// The hats of a cell at a point, and how far that lies outside, relative to the cell.
fn locate(mesh: &Parts, cell: &[u32], point: Point) -> (Hats, f64) {
    if cell.len() > mesh.cells.dim + 1 {
        if is_far(&bounds(mesh, cell), point) {
            return (Hats::default(), f64::INFINITY);
        }
        return Mapped::new(&mesh.points, mesh.cells.dim, cell).locate(point);
    }
    let (hats, outside) = Simplex::new(&mesh.points, cell).locate(point);
    (core::array::from_fn(|k| hats.get(k).copied().unwrap_or(0.0)), outside)
}
