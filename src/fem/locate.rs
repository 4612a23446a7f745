//! Finds the cell that holds a point.

use super::mesh::Parts;
use super::simplex::Point;
use crate::Result;
use crate::arena::Buffer;
use crate::cluster::{Bounds, ClusterTree, Role, bisect};

/// A point may lie outside a cell by this share of the cell's size.
const SLACK: f64 = 1e-8;

/// A tree of boxes around the cells.
pub(super) struct Locator {
    tree: ClusterTree,
    cells: Buffer<u32>,
    boxes: Buffer<Bounds>,
}

/// A cell, barycentric coordinates in it, and how far outside it they lie.
type Hit = (u32, [f64; 4], f64);

impl Locator {
    pub(super) fn new(mesh: &Parts) -> Result<Self> {
        let arena = mesh.cells.arena();
        let centres = Buffer::collect(
            arena,
            mesh.each_cell().map(|cell| mesh.simplex(cell).point(&[0.25; 4])),
        )?;
        let mut tree = ClusterTree::new(arena, centres.len(), Role::Part)?;
        let mut cells = Buffer::collect(arena, 0..centres.len() as u32)?;
        bisect(&mut tree, 0, &mut cells, &centres, 32)?;
        let mut boxes = Buffer::filled(arena, tree.len(), Bounds::EMPTY)?;
        let around = |at: usize| {
            Bounds::around(mesh.simplex(mesh.cell(cells[at])).corners().iter().copied())
        };
        Bounds::of_clusters(&tree, &mut boxes, around);
        Ok(Self { tree, cells, boxes })
    }

    /// The cell and the barycentric coordinates of a point.
    pub(super) fn find(&self, mesh: &Parts, point: Point) -> Option<(u32, [f64; 4])> {
        let mut best = None;
        self.search(mesh, 0, point, &mut best);
        best.map(|(cell, weights, _)| (cell, weights))
    }

    fn search(&self, mesh: &Parts, cluster: usize, point: Point, best: &mut Option<Hit>) {
        let bounds = &self.boxes[cluster];
        if bounds.distance(&Bounds::around([point])) > SLACK * bounds.diameter() {
            return;
        }
        self.tree.children(cluster).for_each(|child| self.search(mesh, child, point, best));
        if self.tree.is_leaf(cluster) {
            for &cell in &self.cells[self.tree.range(cluster)] {
                let (weights, outside) = mesh.simplex(mesh.cell(cell)).locate(point);
                if outside < best.map_or(SLACK, |hit| hit.2) {
                    *best = Some((cell, weights, outside));
                }
            }
        }
    }
}
