//! Which nodes are held at zero.

use super::groups::{Wanted, select};
use super::incidence::Incidence;
use super::mesh::Parts;
use crate::Result;
use crate::arena::Buffer;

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
    let mut fixed = Buffer::filled(mesh.groups.arena(), count, false)?;
    match boundary {
        Boundary::Dirichlet => mark_outer_facets(mesh, incidence, &mut fixed)?,
        Boundary::Natural => {}
        Boundary::Groups(names) => {
            for name in names {
                for group in select(mesh, name.trim(), Wanted::Boundary)? {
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

const ABSENT: u32 = u32::MAX;

/// Each facet is counted at its lowest node.
fn mark_outer_facets(mesh: &Parts, incidence: &Incidence, fixed: &mut [bool]) -> Result<()> {
    let mut facets = Buffer::<[u32; 4]>::new(mesh.groups.arena());
    for node in 0..mesh.points.len() {
        facets.clear();
        let cells = || incidence.around(node).iter().map(|&cell| mesh.cells.get(cell as usize));
        for cell in cells() {
            for corners in mesh.cells.facets(cell) {
                if corners.iter().map(|&at| cell[at] as usize).min() == Some(node) {
                    let mut facet =
                        core::array::from_fn(|k| corners.get(k).map_or(ABSENT, |&at| cell[at]));
                    facet.sort_unstable();
                    facets.push(facet)?;
                }
            }
        }
        facets.sort_unstable();
        for copies in facets.chunk_by(|a, b| a == b) {
            let [facet] = copies else { continue };
            let covers =
                |cell: &&[u32]| facet.iter().filter(|node| cell.contains(node)).count() > 2;
            ensure!(
                facet[3] == ABSENT || cells().filter(covers).count() == 1,
                InvalidInput,
                "the boundary is unclear: a quadrilateral face meets triangular ones at {:?}",
                mesh.points[node]
            );
            facet
                .iter()
                .filter(|&&node| node != ABSENT)
                .for_each(|&node| fixed[node as usize] = true);
        }
    }
    Ok(())
}
