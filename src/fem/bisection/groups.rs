//! Groups on a bisected mesh. Each holds the same points, edges, faces and cells of the roots as before.

use super::leaf::{Leaf, middle, pairs};
use crate::Result;
use crate::arena::Buffer;
use crate::fem::ABSENT;
use crate::fem::facets::for_each_outer_facet;
use crate::fem::incidence::Incidence;
use crate::fem::parts::{Group, Parts};
use arrayvec::ArrayVec;

/// An edge, a face or the whole of a root, by a bit for each of its corners.
#[derive(Clone, Copy)]
pub(super) struct Carrier {
    root: u32,
    corners: u8,
    /// Whether it is one of the group's lines or faces.
    is_element: bool,
}

/// The function that finds a group's carriers in a mesh of order 2.
pub(super) fn carriers(mesh: &Parts) -> Result<impl Fn(&Group) -> Result<Buffer<Carrier>>> {
    let incidence = Incidence::new(mesh, |node| node)?;
    let mut outer = Buffer::new(mesh.arena());
    if mesh.groups.iter().any(Group::is_node_set) {
        for_each_outer_facet(mesh, |side| outer.push(side.nodes(&mesh.cells)))?;
    }
    let mut is_outer = Buffer::filled(mesh.arena(), mesh.points.len(), false)?;
    outer.iter().flatten().for_each(|&node| is_outer[node as usize] = true);
    let outer_facets = outer.iter().map(|nodes| sorted(mesh.cells.dim, nodes));
    let outer_facets = Buffer::collect(mesh.arena(), outer_facets)?.into_distinct();
    Ok(move |group: &Group| {
        let mut found = Buffer::new(mesh.arena());
        for element in group.element_corners().filter(|own| own.len() > 1) {
            let in_cell = |&root: &u32| {
                let cell = mesh.cells.corners(mesh.cells.get(root as usize));
                let bit = |node: &u32| cell.iter().position(|own| own == node).map(|at| 1 << at);
                Some(Carrier {
                    root,
                    corners: element.iter().map(bit).sum::<Option<u8>>()?,
                    is_element: true,
                })
            };
            found.extend(incidence.around(element[0] as usize).iter().find_map(in_cell))?;
        }
        if group.is_node_set() {
            let around = group.nodes.iter().flat_map(|&node| incidence.around(node as usize));
            for &root in Buffer::collect(mesh.arena(), around.copied())?.into_distinct().iter() {
                let cell = mesh.cells.get(root as usize);
                let is_held = |&corners: &u8| {
                    let nodes = nodes_between(cell, mesh.cells.dim + 1, corners);
                    let count = corners.count_ones() as usize;
                    // A set of outer nodes means no face or cell that merely has its edges outside.
                    let is_meant = count == 2
                        || nodes.iter().any(|&node| !is_outer[node as usize])
                        || (count == mesh.cells.dim
                            && outer_facets.binary_search(&sorted(count, &nodes)).is_ok());
                    count > 1
                        && is_meant
                        && nodes.iter().all(|node| group.nodes.binary_search(node).is_ok())
                };
                let held = (1..2 << mesh.cells.dim).filter(is_held);
                found.extend(held.map(|corners| Carrier { root, corners, is_element: false }))?;
            }
        }
        Ok(found)
    })
}

/// The first `count` nodes in ascending order.
fn sorted(count: usize, nodes: &[u32]) -> [u32; 4] {
    let mut key = core::array::from_fn(|at| if at < count { nodes[at] } else { ABSENT });
    key.sort_unstable();
    key
}

/// The `chosen` corners of a cell, and then the nodes between them.
fn nodes_between(cell: &[u32], corners: usize, chosen: u8) -> ArrayVec<u32, 10> {
    let ends = (0..corners).map(|at| [at; 2]).chain(pairs(corners, false));
    let within = ends.filter(|ends| ends.iter().all(|at| chosen >> at & 1 == 1));
    within.map(|[a, b]| cell[middle(corners, a, b)]).collect()
}

/// The leaves of a mesh, root by root.
pub(super) struct Descendants<'a> {
    pub(super) leaves: &'a [Leaf],
    pub(super) corners: usize,
    /// The number of each node in the new mesh.
    pub(super) numbers: &'a [u32],
}

impl Descendants<'_> {
    fn of(&self, root: u32) -> core::ops::Range<usize> {
        let before = |root: u32| self.leaves.partition_point(|leaf| leaf.root < root);
        before(root)..before(root + 1)
    }

    /// The nodes of its cells are left to [`Group::complete`].
    pub(super) fn inherit(&self, old: &Group, carriers: &[Carrier]) -> Result<Group> {
        let number = |&node: &u32| self.numbers[node as usize];
        let mut group = Group::new(old.nodes.arena(), old.dim, old.number);
        group.kind = old.kind;
        group.axes = old.axes;
        group.name.extend_from_slice(&old.name)?;
        group.nodes.extend(old.nodes.iter().map(number))?;
        group
            .cells
            .extend(old.cells.iter().flat_map(|&root| self.of(root)).map(|cell| cell as u32))?;
        for point in old.element_corners().filter(|own| own.len() == 1) {
            group.add_element(&[number(&point[0])])?;
        }
        for carrier in carriers {
            let is_within = |&(_, support): &(u32, u8)| support & !carrier.corners == 0;
            for leaf in &self.leaves[self.of(carrier.root)] {
                let nodes = leaf.supported_nodes(self.corners).filter(is_within);
                group.nodes.extend(nodes.map(|(node, _)| number(&node)))?;
                let corners =
                    leaf.nodes.into_iter().zip(leaf.supports).take(self.corners).filter(is_within);
                let corners: ArrayVec<u32, 4> = corners.map(|(node, _)| number(&node)).collect();
                if carrier.is_element && corners.len() == carrier.corners.count_ones() as usize {
                    group.elements.push(sorted(corners.len(), &corners))?;
                }
            }
        }
        Ok(group)
    }
}
