//! Signs that the parts of a geometry were meshed without being fused: distinct nodes at the same
//! place, and pieces that meet but share no node.

use super::parts::Parts;
use super::periodic::root;
use crate::arena::Buffer;
use crate::cluster::Bounds;
use crate::dense::point::{Point, dot, length, minus};
use crate::{Context, Result};

/// Nodes coincide if they are nearer than this share of the shortest edge. That is far above the
/// rounding of a mesh generator, and far below a gap that the mesh resolves.
const NEARNESS: f64 = 1e-4;
/// A unit vector along which the nodes of no usual lattice line up: (1, 2^⅓, 2^⅔), scaled.
const DIRECTION: Point = [0.442_493_334_024_442, 0.557_506_665_975_558, 0.702_414_383_919_315];

/// Gives a notice if nodes of cells coincide or pieces may meet, since nothing couples them.
pub(super) fn notify_of_unfused_parts(context: &Context, mesh: &Parts) -> Result<()> {
    let reach = NEARNESS * shortest_edge(mesh);
    if let Some((count, place)) = coincident_nodes(mesh, reach)? {
        context.notify(format_args!(
            "the mesh has coincident nodes, {count} in all and one at {:?}, so the cells on their two \
             sides are not connected there; unless that is a slit, merge the nodes (in Gmsh with \
             Coherence or BooleanFragments)",
            &place[..mesh.dim]
        ));
    } else if let Some((count, place)) = meeting_pieces(mesh, reach)? {
        context.notify(format_args!(
            "the mesh has {count} pieces that share no node, and the bounding boxes of two meet around \
             {:?}; nothing couples them, so if they are meant to touch, fuse them (in Gmsh with \
             BooleanFragments)",
            &place[..mesh.dim]
        ));
    }
    Ok(())
}

/// The number of connected pieces, and a place where the boxes of two meet. By a sweep, too.
fn meeting_pieces(mesh: &Parts, reach: f64) -> Result<Option<(usize, Point)>> {
    let mut boxes = boxes_of_pieces(mesh)?;
    let origin = boxes[0].low;
    let height = |corner: Point| dot(minus(corner, origin), DIRECTION);
    boxes.sort_unstable_by(|a, b| height(a.low).total_cmp(&height(b.low)));
    Ok(boxes.iter().enumerate().find_map(|(at, own)| {
        let top = height(own.high) + reach;
        let mut near = boxes[at + 1..].iter().take_while(|other| height(other.low) <= top);
        let other = near.find(|other| own.distance(other) <= reach)?;
        let middle = |axis: usize| {
            own.low[axis].max(other.low[axis]).midpoint(own.high[axis].min(other.high[axis]))
        };
        Some((boxes.len(), core::array::from_fn(middle)))
    }))
}

fn boxes_of_pieces(mesh: &Parts) -> Result<Buffer<Bounds>> {
    let arena = mesh.cells.nodes.arena();
    let mut parents = Buffer::collect(arena, 0..mesh.points.len() as u32)?;
    for cell in mesh.cells.iter() {
        for &node in &cell[1..] {
            let [a, b] = [cell[0], node].map(|node| root(&mut parents, node));
            parents[a.max(b) as usize] = a.min(b);
        }
    }
    let is_used = mesh.cells.used_nodes(mesh.points.len())?;
    let mut piece_of_root = Buffer::<u32>::zeros(arena, mesh.points.len())?;
    let mut boxes = Buffer::new(arena);
    // A root is the first node of its piece.
    for node in (0..mesh.points.len()).filter(|&node| is_used[node]) {
        let first = root(&mut parents, node as u32) as usize;
        if first == node {
            piece_of_root[node] = boxes.len() as u32;
            boxes.push(Bounds::EMPTY)?;
        }
        let bounds = &mut boxes[piece_of_root[first] as usize];
        *bounds = bounds.join(Bounds::around([mesh.points[node]]));
    }
    Ok(boxes)
}

/// How many nodes lie on an earlier one, and the place of the first. By a sweep along one direction.
fn coincident_nodes(mesh: &Parts, reach: f64) -> Result<Option<(usize, Point)>> {
    let is_used = mesh.cells.used_nodes(mesh.points.len())?;
    let place = |node: u32| mesh.points[node as usize];
    let origin = place(mesh.cells.nodes[0]);
    let mut sorted = Buffer::with_capacity(is_used.arena(), is_used.len())?;
    let used = (0..is_used.len() as u32).filter(|&node| is_used[node as usize]);
    sorted.extend(used.map(|node| (dot(minus(place(node), origin), DIRECTION), node)))?;
    sorted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    // The two nodes of a periodic pair may well coincide.
    let master = |node| mesh.periodicity.as_ref().map_or(node, |own| own.master(node));
    let mut found = sorted.iter().enumerate().filter_map(|(at, &(height, node))| {
        let mut near = sorted[..at].iter().rev().take_while(|other| height - other.0 <= reach);
        let is_double = |other| {
            master(other) != master(node) && length(minus(place(other), place(node))) <= reach
        };
        near.any(|other| is_double(other.1)).then(|| place(node))
    });
    Ok(found.next().map(|first| (1 + found.count(), first)))
}

/// In the maximum norm. An edge of a collapsed cell has no length, and does not count.
fn shortest_edge(mesh: &Parts) -> f64 {
    let mut shortest = f64::INFINITY;
    for cell in mesh.cells.iter() {
        for (at, &from) in cell.iter().enumerate() {
            for &to in &cell[..at] {
                let [x, y, z] = minus(mesh.points[to as usize], mesh.points[from as usize]);
                let extent = x.abs().max(y.abs()).max(z.abs());
                if extent > 0.0 && extent < shortest {
                    shortest = extent;
                }
            }
        }
    }
    shortest
}
