//! Cells that repeat a node, and so stand for a cell with fewer corners.

use super::cells::without_repeats;
use super::cells::{ABSENT, Cells};
use super::facets::key_of;
use super::parts::Parts;
use super::reference::{MAX_CORNERS, MAX_NODES, Reference};
use crate::Result;
use arrayvec::ArrayVec;

type Corners = ArrayVec<u32, MAX_CORNERS>;

/// The same cells, with each collapsed one as the triangle, tetrahedron or wedge that it is.
pub(super) fn in_true_shapes(mesh: &Parts, given: &Cells) -> Result<Cells> {
    let mut cells = Cells::new(mesh.arena(), given.dim);
    for (index, cell) in given.iter().enumerate() {
        let listed = given.corners(cell);
        let distinct = (0..listed.len()).filter(|&at| !listed[..at].contains(&listed[at])).count();
        if distinct == listed.len() {
            cells.push(cell)?;
            continue;
        }
        let reference = given.reference(cell);
        let corners = true_corners(reference, cell).filter(|corners| corners.len() == distinct);
        let corners = corners.ok_or_else(|| {
            error!(
                InvalidInput,
                "cell {} at {:?} is collapsed to {distinct} corners, and is no wedge or tetrahedron; \
                 pyramids and such shapes have no elements of order 2",
                mesh.cell_label(index),
                mesh.cell_place(index)
            )
        })?;
        cells.push(&with_other_nodes(reference, cell, &corners))?;
    }
    Ok(cells)
}

/// They keep the orientation of the cell.
fn true_corners(reference: Reference, cell: &[u32]) -> Option<Corners> {
    if reference.shape.dim == 2 {
        let corners = without_repeats(cell[..reference.corners()].iter().copied());
        return (corners.len() == 3).then(|| corners.into_iter().collect());
    }
    let faces = reference.shape.facets.iter();
    let faces = faces.map(|facet| without_repeats(facet.iter().map(|&at| cell[at])));
    let with_corners = |count: usize| faces.clone().filter(move |face| face.len() == count);
    let base: Corners = with_corners(3).next()?.into_iter().rev().collect();
    let above = |&corner: &u32| {
        let edges = (reference.corners()..reference.serendipity().nodes)
            .map(|middle| [0, 1].map(|end| cell[reference.parents(middle)[end]]));
        let mut edges = edges.flat_map(|[a, b]| [[a, b], [b, a]]);
        edges.find(|[from, to]| *from == corner && !base.contains(to)).map(|[_, to]| to)
    };
    let top = match [3, 4].map(|count| with_corners(count).count()) {
        [4, 0] => &base[..1],
        [2, 3] => &base[..],
        _ => return None,
    };
    base.iter().copied().map(Some).chain(top.iter().map(above)).collect()
}

/// Goes on with the nodes that the collapsed cell has between these corners.
fn with_other_nodes(old: Reference, cell: &[u32], corners: &[u32]) -> ArrayVec<u32, MAX_NODES> {
    let new = Reference::of(old.shape.dim, corners.len());
    let new = match old.nodes {
        nodes if nodes == old.corners() => new,
        nodes if nodes == old.serendipity().nodes => new.serendipity(),
        _ => new.complete(),
    };
    let node = |at: usize| {
        let parents = new.parents(at);
        let fits = |&own: &usize| {
            old.parents(own).len() == parents.len()
                && key_of(cell, old.parents(own)) == key_of(corners, parents)
        };
        (0..old.nodes).find(fits).map_or(ABSENT, |own| cell[own])
    };
    (0..new.nodes).map(node).collect()
}
