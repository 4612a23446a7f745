//! A mesh with the history of its bisections.

use super::groups::{Carrier, carriers};
use super::leaf::{Leaf, middle, pairs};
use crate::Result;
use crate::arena::{Buffer, Shared, gather};
use crate::dense::point::{Point, length, minus};
use crate::fem::{ABSENT, Mesh};
use arrayvec::ArrayVec;

/// The mesh that the bisections start from.
pub(super) struct Roots {
    /// Of order 2.
    pub(super) mesh: Mesh,
    /// The order of the meshes that are made.
    pub(super) order: usize,
    /// So many nodes keep their numbers.
    pub(super) kept_nodes: usize,
    /// For each group.
    pub(super) carriers: Buffer<Buffer<Carrier>>,
}

/// A quadratic function at a new node, as its value at the first of these older ones plus multiples
/// of the differences to the others.
#[derive(Clone, Copy)]
pub(super) enum Stencil {
    /// The middle of an edge, its near end and its far end.
    HalfEdge([u32; 3]),
    /// The middle of an edge, its ends, and the middles of the other edges of a face.
    Median([u32; 5]),
}

impl Stencil {
    #[inline]
    pub(super) fn apply(self, value: impl Fn(usize) -> f64) -> f64 {
        let (nodes, weights): (&[u32], &[f64]) = match &self {
            Self::HalfEdge(nodes) => (nodes, &[0.375, -0.125]),
            Self::Median(nodes) => (nodes, &[-0.125, -0.125, 0.5, 0.5]),
        };
        let base = value(nodes[0] as usize);
        let terms = nodes[1..]
            .iter()
            .zip(weights)
            .map(|(&node, weight)| weight * (value(node as usize) - base));
        base + terms.sum::<f64>()
    }
}

/// Its nodes are numbered as they were made, and those of its meshes otherwise.
pub(crate) struct Bisection {
    pub(super) roots: Shared<Roots>,
    pub(super) points: Buffer<Point>,
    /// The first of each node's periodic class, or [`ABSENT`]. Empty without periodic pairs.
    pub(super) masters: Buffer<u32>,
    /// Those of a root lie together, in the order of the roots.
    pub(super) leaves: Buffer<Leaf>,
    /// For the nodes of the last refinement.
    pub(super) stencils: Buffer<Stencil>,
    /// The number of each node in the meshes.
    pub(super) numbers: Buffer<u32>,
}

impl Bisection {
    /// Whether all its cells are triangles, or tetrahedra.
    pub(crate) fn is_possible(quadratic: &Mesh) -> bool {
        quadratic.parts().cells.references().all(|reference| reference.is_simplex())
    }

    /// `quadratic` is the `mesh` at order 2.
    pub(crate) fn new(mesh: &Mesh, quadratic: &Mesh) -> Result<Self> {
        let (arena, parts) = (mesh.context().arena(), quadratic.parts());
        let corners = parts.cells.dim + 1;
        let periodicity = parts.periodicity.as_ref();
        let master = |node: u32| periodicity.map_or(node, |own| own.master(node));
        // Periodic images of an edge must rank alike, whatever the rounding of their lengths.
        let mut lengths = Buffer::<f64>::zeros(arena, parts.points.len())?;
        for cell in parts.cells.iter() {
            for [a, b] in pairs(corners, false) {
                let [from, to] = [a, b].map(|at| parts.points[cell[at] as usize]);
                lengths[master(cell[middle(corners, a, b)]) as usize] = length(minus(to, from));
            }
        }
        let leaves = (0..).zip(parts.cells.iter()).map(|(root, cell)| {
            Leaf::of_root(root, cell, corners, |[a, b]| {
                let node = cell[middle(corners, a, b)];
                (lengths[master(node) as usize].to_bits(), master(node), node)
            })
        });
        let roots = Roots {
            mesh: quadratic.clone(),
            order: mesh.order(),
            kept_nodes: mesh.node_count(),
            carriers: gather(arena, parts.groups.iter().map(carriers(parts)?))?,
        };
        Ok(Self {
            roots: Shared::new(arena, roots)?,
            points: Buffer::from_slice(arena, &parts.points)?,
            masters: Buffer::from_slice(arena, periodicity.map_or(&[], |own| &own.masters))?,
            leaves: Buffer::collect(arena, leaves)?,
            stencils: Buffer::new(arena),
            numbers: Buffer::collect(arena, 0..parts.points.len() as u32)?,
        })
    }

    pub(super) fn corners(&self) -> usize {
        self.roots.mesh.cell_dim() + 1
    }

    #[inline]
    pub(super) fn master(&self, node: u32) -> u32 {
        self.masters.get(node as usize).copied().filter(|&own| own != ABSENT).unwrap_or(node)
    }

    /// For each cell, that of the first mesh in which it lies.
    pub(crate) fn origins(&self) -> impl Iterator<Item = u32> {
        self.leaves.iter().map(|leaf| leaf.root)
    }

    /// A *site* is a corner of the first mesh, or an edge of its tetrahedra: a place where a solution
    /// may be singular. Its number is below this.
    pub(crate) fn site_count(&self) -> usize {
        self.roots.mesh.node_count()
    }

    /// For each cell, how often its root was bisected, and the sites that it touches.
    pub(crate) fn contacts(&self) -> impl Iterator<Item = (usize, ArrayVec<u32, 10>)> {
        self.leaves.iter().map(|leaf| (leaf.generation.into(), self.sites(leaf)))
    }

    pub(super) fn sites(&self, leaf: &Leaf) -> ArrayVec<u32, 10> {
        let corners = self.corners();
        let root = self.roots.mesh.parts().cells.get(leaf.root as usize);
        let mut sites = ArrayVec::new();
        for (_, support) in leaf.supported_nodes(corners) {
            if (support.count_ones() as usize) < corners - 1 {
                let [a, b] = [support.trailing_zeros(), support.ilog2()].map(|at| at as usize);
                let site = root[middle(corners, a, b)];
                sites.extend((!sites.contains(&site)).then_some(site));
            }
        }
        sites
    }

    /// Takes a function from the nodes of the quadratic mesh of `coarse`, of which this is the
    /// refinement, to those of its own. Each node has so many `components`.
    pub(crate) fn prolong(&self, coarse: &Self, components: usize, from: &[f64], to: &mut [f64]) {
        let place = |numbers: &[u32], node: usize| numbers[node] as usize * components;
        let old = coarse.points.len();
        for node in 0..old {
            to[place(&self.numbers, node)..][..components]
                .copy_from_slice(&from[place(&coarse.numbers, node)..][..components]);
        }
        for (node, stencil) in (old..).zip(self.stencils.iter()) {
            for component in 0..components {
                let value = stencil.apply(|other| to[place(&self.numbers, other) + component]);
                to[place(&self.numbers, node) + component] = value;
            }
        }
    }

    /// Gives a function of order 1 its values at the midside nodes of the quadratic mesh.
    pub(crate) fn fill_middles(&self, components: usize, nodal: &mut [f64]) {
        let corners = self.corners();
        for leaf in self.leaves.iter() {
            let place = |at: usize| self.numbers[leaf.nodes[at] as usize] as usize * components;
            for [a, b] in pairs(corners, false) {
                for component in 0..components {
                    nodal[place(middle(corners, a, b)) + component] =
                        nodal[place(a) + component].midpoint(nodal[place(b) + component]);
                }
            }
        }
    }
}
