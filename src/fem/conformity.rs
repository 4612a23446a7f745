//! Cells that touch without meeting in whole facets, as at hanging nodes and crossed diagonals.
//!
//! The facets on both sides of such a place belong to one cell each. So it shows as an outer facet
//! whose centre lies on another that faces it.

use super::facets::{Side, for_each_facet};
use super::parts::Parts;
use crate::arena::Buffer;
use crate::cluster::{Bounds, ClusterTree, Role, bisect};
use crate::dense::point::{Point, cross, dot, length, minus};
use crate::{Context, Result};
use arrayvec::ArrayVec;

/// Facets face each other if the cosine between their normals is below this.
const OPPOSITE: f64 = -0.95;
/// The widest gap, as a share of the shortest edge. It covers coordinates of few digits.
const GAP: f64 = 1e-3;
/// The angle by which facets may open from a common node, as they do on a curved interface.
const OPENING: f64 = 0.1;
/// Corners within this share of the shortest edge match, as on the two faces of a crack.
const MATCH: f64 = 0.2;
/// A centre may lie this share of an edge beside a facet. With crossed diagonals it is on the rim.
const MARGIN: f64 = 0.01;
const LEAF_SIZE: usize = 8;

struct Facet {
    cell: u32,
    corners: ArrayVec<u32, 4>,
    centre: Point,
    /// Outward, and of length one.
    normal: Point,
    /// How far the centre of its cell lies behind it.
    depth: f64,
    shortest_edge: f64,
}

pub(super) fn notify_of_nonconforming_cells(context: &Context, mesh: &Parts) -> Result<()> {
    let arena = mesh.arena();
    let mut facets = Buffer::new(arena);
    for_each_facet(mesh, |sides, _| match sides {
        [side] => facets.push(Facet::new(mesh, side)),
        _ => Ok(()),
    })?;
    if facets.is_empty() {
        return Ok(());
    }
    let centres = Buffer::collect(arena, facets.iter().map(|facet| facet.centre))?;
    let mut order = Buffer::collect(arena, 0..facets.len() as u32)?;
    let mut tree = ClusterTree::new(arena, facets.len(), Role::Part)?;
    bisect(&mut tree, 0, &mut order, &centres, LEAF_SIZE)?;
    let facet = |at: usize| &facets[order[at] as usize];
    let mut boxes = Buffer::filled(arena, tree.len(), Bounds::EMPTY)?;
    tree.fill_boxes(&mut boxes, |at| facet(at).reach(mesh));

    let mut pending = Buffer::new(arena);
    for own in facets.iter() {
        pending.push(0)?;
        while let Some(cluster) = pending.pop() {
            let Bounds { low, high } = &boxes[cluster];
            if !(0..3).all(|axis| (low[axis]..=high[axis]).contains(&own.centre[axis])) {
                continue;
            }
            if !tree.is_leaf(cluster) {
                pending.extend(tree.children(cluster))?;
                continue;
            }
            let mut others = tree.range(cluster).map(facet);
            if let Some(other) = others.find(|to| own.lies_on(mesh, to) && !own.matches(mesh, to)) {
                context.notify(format_args!(
                    "the mesh does not conform: cells {} and {} touch at {:?} without a common \
                     facet, as at a hanging node or crossed diagonals; only common nodes join them, \
                     so unless that is a crack or a contact, mesh both sides alike",
                    mesh.cell_label(own.cell as usize),
                    mesh.cell_label(other.cell as usize),
                    &own.centre[..mesh.dim]
                ));
                return Ok(());
            }
        }
    }
    Ok(())
}

/// The ends of each edge around a face, or twice those of a line.
fn edges(mesh: &Parts, corners: &[u32]) -> impl Iterator<Item = [Point; 2]> {
    let next = corners.iter().cycle().skip(1);
    corners.iter().zip(next).map(|(&a, &b)| [a, b].map(|node| mesh.points[node as usize]))
}

impl Facet {
    fn new(mesh: &Parts, side: &Side) -> Self {
        let corners = side.corners(&mesh.cells);
        let centre = mesh.centre_of(&corners);
        let outward = minus(centre, mesh.centre_of(mesh.cells.get(side.cell as usize)));
        let span = |from: usize, to: usize| {
            minus(mesh.points[corners[to] as usize], mesh.points[corners[from] as usize])
        };
        let across = match corners.len() {
            2 => cross(span(0, 1), cross(outward, span(0, 1))),
            count => cross(span(0, 2), span(1, count - 1)),
        };
        let scale = length(across).copysign(dot(across, outward));
        let normal = across.map(|x| x / scale);
        let lengths = edges(mesh, &corners).map(|[from, to]| length(minus(to, from)));
        let shortest_edge = lengths.fold(f64::INFINITY, f64::min);
        Self {
            cell: side.cell,
            corners,
            centre,
            normal,
            depth: dot(outward, normal),
            shortest_edge,
        }
    }

    fn places(&self, mesh: &Parts) -> impl Iterator<Item = Point> {
        self.corners.iter().map(|&node| mesh.points[node as usize])
    }

    /// A box around all centres that can lie on it.
    fn reach(&self, mesh: &Parts) -> Bounds {
        let bounds = Bounds::around(self.places(mesh));
        let more = OPENING * bounds.extent(bounds.longest_axis());
        Bounds { low: bounds.low.map(|x| x - more), high: bounds.high.map(|x| x + more) }
    }

    fn lies_on(&self, mesh: &Parts, other: &Self) -> bool {
        if dot(self.normal, other.normal) > OPPOSITE || self.cell == other.cell {
            return false;
        }
        let offset = minus(self.centre, other.centre);
        let height = dot(offset, other.normal);
        // The two sides of a thin wall have their cells between them.
        if -height > 0.5 * self.depth.min(other.depth) {
            return false;
        }
        let common = self.corners.iter().filter(|node| other.corners.contains(node));
        let arms = common.map(|&node| length(minus(self.centre, mesh.points[node as usize])));
        let gap = arms.map(|arm| OPENING * arm).fold(GAP * other.shortest_edge, f64::max);
        let margin = MARGIN * self.shortest_edge.min(other.shortest_edge);
        edges(mesh, &other.corners).all(|[from, to]| {
            let edge = minus(to, from);
            let arm = minus(self.centre, from);
            if other.corners.len() == 2 {
                return dot(arm, edge) >= 0.0 && length(cross(arm, edge)) <= gap * length(edge);
            }
            let sideways = cross(other.normal, edge);
            let inward = dot(sideways, minus(other.centre, from)).signum();
            height.abs() <= gap && inward * dot(sideways, arm) >= -margin * length(edge)
        })
    }

    fn matches(&self, mesh: &Parts, other: &Self) -> bool {
        let reach = MATCH * self.shortest_edge;
        let is_matched = |own| other.places(mesh).any(|place| length(minus(place, own)) <= reach);
        self.corners.len() == other.corners.len() && self.places(mesh).all(is_matched)
    }
}
