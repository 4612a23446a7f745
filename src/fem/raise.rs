//! From a mesh of first order to one of second order.
//!
//! Nodes that the mesh was given with are used, and the others are made. Cells that share an edge
//! or a face share its node.

use super::cells::{ABSENT, Cells};
use super::facets::{Key, for_each_outer_facet, key_of, nodes_of_element};
use super::incidence::Incidence;
use super::orientation::check_curved_cells;
use super::pairing::pair_midside_nodes;
use super::parts::{Group, Parts};
use super::reference::{MAX_NODES, Reference};
use crate::arena::Buffer;
use crate::dense::point::{Point, minus};
use crate::sparse::check_size;
use crate::{Context, Result};

pub(super) fn raise(context: &Context, low: &Parts) -> Result<Parts> {
    if low.above_second_order {
        context.notify(
            "the mesh has cells above order 2; only their corners are used, with straight edges",
        );
    }
    let mut mesh = low.copy()?;
    mesh.cells = padded(mesh.given.take().as_ref().unwrap_or(&low.cells))?;
    share_nodes(context, &mut mesh)?;
    place_inner_nodes(&mut mesh, low.points.len())?;
    mesh.points.0.shrink_to_fit()?;
    if low.given.is_some() {
        check_curved_cells(context, &mesh)?;
    }
    extend_groups(&mut mesh, low.points.len())?;
    mesh.periodicity = pair_midside_nodes(&mesh)?;
    Ok(mesh)
}

/// The cells with room for all their nodes. They are complete, unless those given are of the
/// serendipity family, since the two do not conform on a face.
fn padded(given: &Cells) -> Result<Cells> {
    let boxes = given.references().filter(|kind| !kind.is_simplex() && !kind.is_first_order());
    let is_complete = |kind: Reference| kind.nodes == kind.complete().nodes;
    let is_serendipity = boxes.clone().next().is_some() && !boxes.clone().any(is_complete);
    let family = if is_serendipity { Reference::serendipity } else { Reference::complete };
    let mut cells = Cells::new(given.nodes.arena(), given.dim);
    for cell in given.iter() {
        let mut nodes = [ABSENT; MAX_NODES];
        nodes[..cell.len()].copy_from_slice(cell);
        cells.push(&nodes[..family(given.reference(cell)).nodes])?;
    }
    Ok(cells)
}

fn add_node(points: &mut Buffer<Point>, point: Point) -> Result<u32> {
    points.push(point)?;
    check_size("the number of nodes", points.len()).map(|()| points.len() as u32 - 1)
}

/// Gives each edge and each face one node. A new one lies in the middle of its edge.
fn share_nodes(context: &Context, mesh: &mut Parts) -> Result<()> {
    // What a node lies on, the node, and its offset in the list of all cells' nodes.
    let mut uses = Buffer::<(Key, u32, usize)>::new(mesh.arena());
    let mut offset = 0;
    for cell in mesh.cells.iter() {
        let reference = mesh.cells.reference(cell);
        // The last node of a complete hexahedron is its own.
        for at in reference.corners()..cell.len().min(MAX_NODES - 1) {
            uses.push((key_of(cell, reference.parents(at)), cell[at], offset + at))?;
        }
        offset += cell.len();
    }
    uses.sort_unstable_by_key(|&(key, node, _)| (key, node));
    let points = &mut mesh.points.0;
    let mut split_at = None;
    for copies in uses.chunk_by(|a, b| a.0 == b.0) {
        let ([from, to, ..], given, _) = copies[0];
        let node = match (given, to) {
            (ABSENT, ABSENT) => from,
            (ABSENT, _) => {
                let [a, b] = [from, to].map(|end| points[end as usize]);
                add_node(points, core::array::from_fn(|axis| a[axis].midpoint(b[axis])))?
            }
            _ => given,
        };
        for &(_, own, offset) in copies {
            if own == ABSENT {
                mesh.cells.nodes[offset] = node;
            } else if own != node && to != ABSENT {
                split_at = Some(points[own as usize]);
            }
        }
    }
    if let Some(place) = split_at {
        context.notify(format_args!(
            "cells share the corners of an edge or a face but not the node in its middle, as at {:?}, \
             so they are not connected there; merge the nodes",
            &place[..mesh.dim]
        ));
    }
    Ok(())
}

/// Puts the new nodes inside faces and cells where the edges around them say.
fn place_inner_nodes(mesh: &mut Parts, first_new: usize) -> Result<()> {
    let points = &mut mesh.points.0;
    let mut offset = 0;
    for index in 0..mesh.cells.len() {
        let reference = mesh.cells.reference(mesh.cells.get(index));
        let cell = &mut mesh.cells.nodes[offset..][..reference.nodes];
        offset += cell.len();
        for at in reference.serendipity().nodes..cell.len() {
            let origin = points[cell[reference.parents(at)[0]] as usize];
            let mut point = origin;
            for (other, weight) in reference.serendipity_weights(at) {
                let step = minus(points[cell[other] as usize], origin);
                (0..3).for_each(|axis| point[axis] += weight * step[axis]);
            }
            if cell[at] == ABSENT {
                cell[at] = add_node(points, point)?;
            } else if cell[at] as usize >= first_new {
                points[cell[at] as usize] = point;
            }
        }
    }
    Ok(())
}

fn extend_groups(mesh: &mut Parts, first_new: usize) -> Result<()> {
    if mesh.groups.is_empty() {
        return Ok(());
    }
    let incidence = Incidence::new(mesh, |node| node)?;
    let extends_sets = first_new < mesh.points.len() && mesh.groups.iter().any(Group::is_node_set);
    let mut is_outer = Buffer::filled(mesh.arena(), mesh.points.len(), false)?;
    if extends_sets {
        for_each_outer_facet(mesh, |side| {
            side.nodes(&mesh.cells).iter().for_each(|&node| is_outer[node as usize] = true);
            Ok(())
        })?;
    }
    let cells = &mesh.cells;
    for group in mesh.groups.iter_mut() {
        let mut more = Buffer::new(is_outer.arena());
        for corners in group.element_corners() {
            more.extend(
                nodes_of_element(cells, &incidence, group.dim, corners).into_iter().flatten(),
            )?;
        }
        if extends_sets && group.is_node_set() {
            more = nodes_within(&group.nodes, cells, &incidence, &is_outer)?;
            more.retain(|&node| node as usize >= first_new);
        }
        group.nodes.append(&mut more)?;
        group.complete(cells)?;
    }
    Ok(())
}

/// The nodes whose corners are all in a sorted node set. An edge that cuts through the body from one
/// outer face of the set to another is left out, unless the set itself goes through the body there.
fn nodes_within(
    set: &[u32],
    cells: &Cells,
    incidence: &Incidence,
    is_outer: &[bool],
) -> Result<Buffer<u32>> {
    let is_member = |node: &u32| set.binary_search(node).is_ok();
    let corners = |&cell: &u32| cells.corners(cells.get(cell as usize)).iter();
    let is_held = |cell: &u32| corners(cell).all(is_member);
    let goes_inside =
        |cell: &u32| corners(cell).any(|own| is_member(own) && !is_outer[*own as usize]);
    let mut within = Buffer::new(cells.nodes.arena());
    for &member in set {
        for cell in incidence.around(member as usize).iter().map(|&cell| cells.get(cell as usize)) {
            let reference = cells.reference(cell);
            for (at, &node) in cell.iter().enumerate().skip(reference.corners()) {
                let parents = || reference.parents(at).iter().map(|&corner| cell[corner]);
                if parents().next() != Some(member) || !parents().all(|node| is_member(&node)) {
                    continue;
                }
                let cuts_through =
                    !is_outer[node as usize] && parents().all(|node| is_outer[node as usize]);
                let around = incidence.around(node as usize);
                if !cuts_through || around.iter().all(is_held) || around.iter().any(goes_inside) {
                    within.push(node)?;
                }
            }
        }
    }
    Ok(within)
}
