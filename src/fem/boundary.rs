//! Which nodes are held at zero.

use super::incidence::Incidence;
use super::mesh::{Group, Parts};
use crate::Result;
use crate::arena::Buffer;
use core::fmt;

/// Where the solution is zero. Elsewhere the boundary is natural: the normal derivative is zero.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Boundary<'a> {
    /// On every facet that belongs to one cell only.
    Dirichlet,
    /// Nowhere.
    Natural,
    /// On these physical groups of a mesh file, each given by its name or its number.
    Groups(&'a [&'a str]),
    /// On these nodes.
    Nodes(&'a [usize]),
}

/// For each node, whether it is held at zero.
pub(super) fn fixed_nodes(
    mesh: &Parts,
    incidence: &Incidence,
    boundary: Boundary,
) -> Result<Buffer<bool>> {
    let count = mesh.points.len();
    let mut fixed = Buffer::filled(mesh.cells.arena(), count, false)?;
    match boundary {
        Boundary::Dirichlet => mark_outer_facets(mesh, incidence, &mut fixed)?,
        Boundary::Natural => {}
        Boundary::Groups(names) => {
            for name in names {
                for group in select(mesh, name.trim())? {
                    group.nodes.iter().for_each(|&node| fixed[node as usize] = true);
                }
            }
        }
        Boundary::Nodes(nodes) => {
            for &node in nodes {
                ensure!(
                    node < count,
                    InvalidInput,
                    "the fixed node {node} is out of range for {count} nodes"
                );
                fixed[node] = true;
            }
        }
    }
    Ok(fixed)
}

/// Each facet is counted at its lowest node.
fn mark_outer_facets(mesh: &Parts, incidence: &Incidence, fixed: &mut [bool]) -> Result<()> {
    let mut facets = Buffer::<[u32; 2]>::new(mesh.cells.arena());
    for node in 0..mesh.points.len() {
        facets.clear();
        for &cell in incidence.around(node) {
            let higher = mesh.cell(cell).iter().copied().filter(|&other| other as usize > node);
            for first in higher.clone() {
                match mesh.corners {
                    3 => facets.push([first; 2])?,
                    _ => facets.extend(
                        higher.clone().filter(|&last| last > first).map(|last| [first, last]),
                    )?,
                }
            }
        }
        facets.sort_unstable();
        for copies in facets.chunk_by(|a, b| a == b) {
            if let [[first, last]] = *copies {
                (fixed[node], fixed[first as usize], fixed[last as usize]) = (true, true, true);
            }
        }
    }
    Ok(())
}

/// The groups of a name. A number is unique only within one dimension, so the highest dimension
/// below that of the cells takes it.
fn select<'a>(mesh: &'a Parts, name: &'a str) -> Result<impl Iterator<Item = &'a Group>> {
    let named = move |group: &Group| !name.is_empty() && group.name[..] == *name.as_bytes();
    let number = name.parse::<i64>().ok().filter(|_| !mesh.groups.iter().any(named));
    let numbered = mesh.groups.iter().filter(move |group| Some(group.number) == number);
    let best = numbered.max_by_key(|group| (group.dim + 1 < mesh.corners, group.dim));
    let chosen = mesh.groups.iter().filter(move |group| named(group)).chain(best);
    ensure!(
        chosen.clone().next().is_some(),
        InvalidInput,
        "the mesh has no group \"{name}\"; {}",
        Known(&mesh.groups)
    );
    ensure!(
        chosen.clone().any(|group| !group.nodes.is_empty()),
        InvalidInput,
        "the group \"{name}\" has no elements"
    );
    Ok(chosen)
}

struct Known<'a>(&'a [Group]);

impl fmt::Display for Known<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(if self.0.is_empty() { "it has no groups at all" } else { "it has" })?;
        for (at, group) in self.0.iter().enumerate() {
            write!(out, "{} {}", if at == 0 { "" } else { "," }, group.number)?;
            if !group.name.is_empty() {
                write!(out, " \"{}\"", core::str::from_utf8(&group.name).unwrap_or_default())?;
            }
        }
        Ok(())
    }
}
