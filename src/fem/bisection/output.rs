//! The meshes of a bisection.

use super::groups::Descendants;
use super::state::Bisection;
use crate::Result;
use crate::arena::Buffer;
use crate::fem::parts::Parts;
use crate::fem::{ABSENT, Cells, Mesh, Periodicity};
use crate::sparse::Points;

impl Bisection {
    /// The nodes of the first mesh keep their numbers, and the others follow as the cells reach them.
    /// At order 1 the corners come first, so that they are the nodes of a mesh by themselves.
    pub(super) fn number_nodes(&mut self) -> Result<()> {
        let kept = self.roots.kept_nodes as u32;
        let first = |node: u32| if node < kept { node } else { ABSENT };
        self.numbers =
            Buffer::collect(self.points.arena(), (0..self.points.len() as u32).map(first))?;
        let mut next = kept;
        for order in self.roots.order..=2 {
            let width = self.nodes_of_cell(order);
            for &node in self.leaves.iter().flat_map(|leaf| &leaf.nodes[..width]) {
                if self.numbers[node as usize] == ABSENT {
                    self.numbers[node as usize] = next;
                    next += 1;
                }
            }
        }
        Ok(())
    }

    fn nodes_of_cell(&self, order: usize) -> usize {
        let corners = self.corners();
        if order == 1 { corners } else { corners * (corners + 1) / 2 }
    }

    /// The mesh at the order of the first one, or at order 2. A node has the same number in both.
    pub(crate) fn mesh(&self, order: usize) -> Result<Mesh> {
        let arena = self.points.arena();
        let old = self.roots.mesh.parts();
        let width = self.nodes_of_cell(order);
        let mut nodes = Buffer::with_capacity(arena, width * self.leaves.len())?;
        let own = self.leaves.iter().flat_map(|leaf| &leaf.nodes[..width]);
        nodes.extend(own.map(|&node| self.numbers[node as usize]))?;
        let count =
            nodes.iter().map(|&node| node as usize + 1).fold(self.roots.kept_nodes, usize::max);
        let is_present = |node: &u32| (*node as usize) < count;
        let mut points = Buffer::zeros(arena, count)?;
        for (number, &point) in
            self.numbers.iter().zip(self.points.iter()).filter(|own| is_present(own.0))
        {
            points[*number as usize] = point;
        }
        let mut parts = Parts::new(old.dim, Points(points), Cells::new(arena, old.cells.dim))?;
        parts.cells = Cells::uniform(old.cells.dim, width, nodes);
        parts.node_labels.extend_from_slice(&old.node_labels)?;
        parts.first_index = old.first_index;
        parts.declared_plane = old.declared_plane;

        let descendants =
            Descendants { leaves: &self.leaves, corners: self.corners(), numbers: &self.numbers };
        for (group, carriers) in old.groups.iter().zip(self.roots.carriers.iter()) {
            let mut group = descendants.inherit(group, carriers)?;
            group.nodes.retain(is_present);
            group.complete(&parts.cells)?;
            parts.groups.push(group)?;
        }
        let paired = self.masters.iter().enumerate().filter(|(_, master)| **master != ABSENT);
        let pairs =
            paired.map(|(node, &master)| [self.numbers[node], self.numbers[master as usize]]);
        let pairs = Buffer::collect(arena, pairs.filter(|pair| pair.iter().all(is_present)))?;
        parts.periodicity = Periodicity::new(&parts.cells, count, &pairs)?;
        let mesh = Mesh::from_parts(self.roots.mesh.context(), parts)?;
        if self.roots.mesh.periodicity().is_some() { mesh.periodic() } else { Ok(mesh) }
    }
}
