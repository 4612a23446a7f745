//! Which nodes are held at zero.

use super::groups::{Purpose, select};
use super::mesh::Mesh;
use super::pairing::for_each_class;
use super::parts::Parts;
use super::periodic::Periodicity;
use crate::Result;
use crate::arena::Buffer;

/// Where the solution is zero. Elsewhere the boundary is natural: the normal derivative is zero.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Boundary<'a> {
    /// On every facet that belongs to one cell only, apart from the paired sides of a periodic mesh.
    Dirichlet,
    /// Nowhere.
    Natural,
    /// On these physical groups of a mesh file, each given by its name or its number.
    Groups(&'a [&'a str]),
    /// On these nodes. At order 2 they include the midside nodes that are meant.
    Nodes(&'a [usize]),
}

/// For each node, whether the boundary holds it at zero.
pub(super) fn fixed_nodes(mesh: &Mesh, boundary: Boundary) -> Result<Buffer<bool>> {
    let periodicity = mesh.periodicity();
    let count = mesh.node_count();
    let mut fixed = Buffer::filled(mesh.context().arena(), count, false)?;
    match boundary {
        Boundary::Dirichlet => mark_outer_facets(mesh.parts(), periodicity, &mut fixed)?,
        Boundary::Natural => {}
        Boundary::Groups(names) => {
            for name in names {
                for group in select(mesh, name.trim(), Purpose::Support)? {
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

fn mark_outer_facets(
    mesh: &Parts,
    periodicity: Option<&Periodicity>,
    fixed: &mut [bool],
) -> Result<()> {
    for_each_class(mesh, periodicity, |images| {
        if let [(_, alone)] = images {
            alone.nodes(&mesh.cells).iter().for_each(|&node| fixed[node as usize] = true);
        }
        Ok(())
    })
}
