//! The facets that a periodicity pairs, and the pairs of their midside nodes.

use super::cells::ABSENT;
use super::facets::{Key, Side, for_each_outer_facet, nodes_on};
use super::parts::Parts;
use super::periodic::Periodicity;
use crate::Result;
use crate::arena::Buffer;
use crate::dense::point::{Point, length, minus};
use arrayvec::ArrayVec;

/// Corners are shifted alike if their shifts differ by less than this share of an edge.
const SAME_SHIFT: f64 = 1e-4;

/// Visits the outer facets in classes: those together whose corners have the same masters.
pub(super) fn for_each_class(
    mesh: &Parts,
    periodicity: Option<&Periodicity>,
    mut visit: impl FnMut(&[(Key, Side)]) -> Result<()>,
) -> Result<()> {
    let mut paired = Buffer::new(mesh.arena());
    for_each_outer_facet(mesh, |side| {
        let is_paired =
            |own: &&Periodicity| side.key.iter().all(|&node| node == ABSENT || own.is_paired(node));
        let Some(own) = periodicity.filter(is_paired) else { return visit(&[(side.key, side)]) };
        let mut masters = side.key.map(|node| if node == ABSENT { node } else { own.master(node) });
        masters.sort_unstable();
        paired.push((masters, side))
    })?;
    paired.sort_unstable();
    paired.chunk_by(|a, b| a.0 == b.0).try_for_each(visit)
}

/// The periodicity of a mesh of second order, of which so far only the nodes of its file are paired.
pub(super) fn pair_midside_nodes(mesh: &Parts) -> Result<Option<Periodicity>> {
    let Some(corners) = &mesh.periodicity else { return Ok(None) };
    let cells = &mesh.cells;
    let mut pairs = Buffer::collect(mesh.arena(), corners.pairs())?;
    let mut is_ambiguous = false;
    for_each_class(mesh, Some(corners), |class| {
        for (_, side) in class.iter().filter(|_| class.len() > 1) {
            let own = side.nodes(cells);
            let before = pairs.len();
            for (_, other) in class.iter().filter(|(_, other)| other != side) {
                if let Some(image) = image(mesh, corners, [side, other], class.len() == 2) {
                    let image = nodes_on(cells, other.cell, cells.dim - 1, &image);
                    pairs.extend(own.iter().zip(image).map(|(&node, image)| [node, image]))?;
                }
            }
            is_ambiguous |= pairs.len() == before;
        }
        Ok(())
    })?;
    let all = Periodicity::new(cells, mesh.points.len(), &pairs)?;
    Ok(all.map(|all| Periodicity { is_ambiguous, ..all }))
}

/// For each corner of one facet, the corner of the other that it is paired with. Where a period has
/// only a cell or two, the masters do not tell, and the image must be a shifted copy.
fn image(
    mesh: &Parts,
    periodicity: &Periodicity,
    sides: [&Side; 2],
    is_only_candidate: bool,
) -> Option<ArrayVec<u32, 4>> {
    let [from, to] = sides.map(|side| side.corners(&mesh.cells));
    let place = |node: u32| mesh.points[node as usize];
    let partners = |node: u32| {
        let master = periodicity.master(node);
        to.iter().copied().filter(move |&other| periodicity.master(other) == master)
    };
    if is_only_candidate && from.iter().all(|&node| partners(node).count() == 1) {
        return from.iter().map(|&node| partners(node).next()).collect();
    }
    let reach = SAME_SHIFT * length(minus(place(from[0]), place(from[from.len() / 2])));
    let shifted = |node: u32, shift: Point| {
        partners(node)
            .find(|&other| length(minus(minus(place(other), place(node)), shift)) <= reach)
    };
    partners(from[0]).find_map(|first| {
        let shift = minus(place(first), place(from[0]));
        from.iter().map(|&node| shifted(node, shift)).collect()
    })
}
