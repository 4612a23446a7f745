//! Which nodes are held at zero.

use super::groups::{GroupKind, select};
use super::incidence::Incidence;
use super::mesh::Mesh;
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
    /// On these nodes.
    Nodes(&'a [usize]),
}

/// For each node, whether the boundary holds it at zero.
pub(super) fn fixed_nodes(mesh: &Mesh, boundary: Boundary) -> Result<Buffer<bool>> {
    let periodicity = mesh.periodicity();
    let mesh = mesh.parts();
    let count = mesh.points.len();
    let mut fixed = Buffer::filled(mesh.groups.arena(), count, false)?;
    match boundary {
        Boundary::Dirichlet => mark_outer_facets(mesh, periodicity, &mut fixed)?,
        Boundary::Natural => {}
        Boundary::Groups(names) => {
            for name in names {
                for group in select(mesh, name.trim(), GroupKind::Boundary)? {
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

/// Its nodes in ascending order, and then `ABSENT`.
type Facet = [u32; 4];

fn nodes(facet: Facet) -> impl Iterator<Item = u32> {
    facet.into_iter().filter(|&node| node != ABSENT)
}

fn mark_outer_facets(
    mesh: &Parts,
    periodicity: Option<&Periodicity>,
    fixed: &mut [bool],
) -> Result<()> {
    let mut mark = |facet| nodes(facet).for_each(|node| fixed[node as usize] = true);
    // Each with the facet of its nodes' masters, which it shares with its image if it has one.
    let mut paired = Buffer::new(mesh.groups.arena());
    for_each_outer_facet(mesh, |facet| {
        let Some(own) = periodicity.filter(|own| nodes(facet).all(|node| own.is_paired(node)))
        else {
            mark(facet);
            return Ok(());
        };
        let mut masters = facet.map(|node| if node == ABSENT { node } else { own.master(node) });
        masters.sort_unstable();
        paired.push((masters, facet))
    })?;
    paired.sort_unstable();
    for images in paired.chunk_by(|a, b| a.0 == b.0) {
        if let [(_, alone)] = images {
            mark(*alone);
        }
    }
    Ok(())
}

/// Visits the facets that belong to one cell only. Each is counted at its lowest node.
fn for_each_outer_facet(mesh: &Parts, mut visit: impl FnMut(Facet) -> Result<()>) -> Result<()> {
    let incidence = Incidence::new(mesh, |node| node)?;
    let mut facets = Buffer::<Facet>::new(mesh.groups.arena());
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
            visit(*facet)?;
        }
    }
    Ok(())
}
