//! From a mesh of first order to one of second order.
//!
//! Nodes that the mesh was given with are used, and the others are made. Cells that share an edge
//! or a face share its node.

use super::cells::{ABSENT, Cells};
use super::collapsed::in_true_shapes;
use super::facets::{Key, key_of, nodes_of_element};
use super::incidence::Incidence;
use super::node_sets::Skin;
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
    mesh.given = None;
    let given = low.given.as_ref().unwrap_or(&low.cells);
    mesh.cells = match low.cells.has_collapsed() {
        true => padded(&in_true_shapes(low, given)?)?,
        false => padded(given)?,
    };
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
        let node = match given {
            ABSENT => {
                let [a, b] = [from, to].map(|end| points[end as usize]);
                add_node(points, core::array::from_fn(|axis| a[axis].midpoint(b[axis])))?
            }
            _ => given,
        };
        for &(_, own, offset) in copies {
            if own == ABSENT {
                mesh.cells.nodes[offset] = node;
            } else if own != node {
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
    let is_corner = mesh.corner_nodes()?;
    let mut skin = None;
    let mut gains = Buffer::new(mesh.arena());
    for group in mesh.groups.iter() {
        let twins = twins(mesh, group, &is_corner)?;
        let mut more = Buffer::new(mesh.arena());
        let mut guess = group.guess;
        for own in twins.iter().copied().chain([group]) {
            for corners in own.element_corners() {
                let nodes = nodes_of_element(&mesh.cells, &incidence, own.dim, corners);
                more.extend(nodes.into_iter().flatten())?;
            }
        }
        if group.is_node_set() && twins.is_empty() && first_new < mesh.points.len() {
            let skin = match &mut skin {
                Some(skin) => skin,
                none => none.insert(Skin::new(mesh, &incidence, first_new)?),
            };
            (more, guess) = skin.nodes_within(&group.nodes)?;
        }
        gains.push((more, guess))?;
    }
    drop(skin);
    for (group, (more, guess)) in mesh.groups.iter_mut().zip(gains.iter_mut()) {
        group.nodes.append(more)?;
        group.guess = *guess;
        group.complete(&mesh.cells)?;
    }
    Ok(())
}

/// The groups of lines or faces that have the name of a node set, if they have just its corners.
fn twins<'a>(mesh: &'a Parts, set: &Group, is_corner: &[bool]) -> Result<Buffer<&'a Group>> {
    let is_twin = |other: &&Group| {
        !other.elements.is_empty()
            && other.name.eq_ignore_ascii_case(&set.name)
            && other.nodes.iter().all(|node| set.nodes.binary_search(node).is_ok())
    };
    let mut twins = Buffer::new(mesh.arena());
    if set.is_node_set() {
        twins.extend(mesh.groups.iter().filter(is_twin))?;
    }
    let is_covered = |node: &u32| twins.iter().any(|twin| twin.nodes.binary_search(node).is_ok());
    if !set.nodes.iter().filter(|&&node| is_corner[node as usize]).all(is_covered) {
        twins.clear();
    }
    Ok(twins)
}
