//! Distinct nodes at the same place, as where the parts of a geometry were meshed without being fused.

use super::parts::Parts;
use crate::arena::Buffer;
use crate::dense::point::{Point, dot, length, minus};
use crate::{Context, Result};

/// Nodes coincide if they are nearer than this share of the shortest edge. That is far above the
/// rounding of a mesh generator, and far below a gap that the mesh resolves.
const NEARNESS: f64 = 1e-4;
/// A unit vector along which the nodes of no usual lattice line up: (1, 2^⅓, 2^⅔), scaled.
const DIRECTION: Point = [0.442_493_334_024_442, 0.557_506_665_975_558, 0.702_414_383_919_315];

/// Gives a notice if nodes of cells coincide, since nothing couples them.
pub(super) fn notify_of_coincident_nodes(context: &Context, mesh: &Parts) -> Result<()> {
    if let Some((count, place)) = coincident_nodes(mesh)? {
        context.notify(format_args!(
            "the mesh has coincident nodes, {count} in all and one at {:?}, so the cells on their two \
             sides are not connected there; unless that is a slit, merge the nodes (in Gmsh with \
             Coherence or BooleanFragments)",
            &place[..mesh.dim]
        ));
    }
    Ok(())
}

/// How many nodes lie on an earlier one, and the place of the first. By a sweep along one direction.
fn coincident_nodes(mesh: &Parts) -> Result<Option<(usize, Point)>> {
    let reach = NEARNESS * shortest_edge(mesh);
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
