//! The nodes of a periodic mesh that stand for the same point.

use super::cells::Cells;
use crate::Result;
use crate::arena::Buffer;
use crate::dense::point::{Point, dot, minus};

/// Marks a node that is in no pair.
const UNPAIRED: u32 = u32::MAX;

/// Classes of nodes that pairs link, directly or in a chain as at the corners of a torus.
pub(crate) struct Periodicity {
    /// For each node, the first of its class that has a cell.
    pub(super) masters: Buffer<u32>,
    /// Whether some midside nodes should be paired, but it is unclear with which.
    pub(super) is_ambiguous: bool,
}

impl Periodicity {
    /// None if the pairs link no two nodes that have a cell.
    pub(crate) fn new(
        cells: &Cells,
        node_count: usize,
        pairs: &[[u32; 2]],
    ) -> Result<Option<Self>> {
        if pairs.is_empty() {
            return Ok(None);
        }
        let is_used = cells.used_nodes(node_count)?;
        let mut parents = Buffer::filled(cells.nodes.arena(), node_count, UNPAIRED)?;
        pairs.iter().flatten().for_each(|&node| parents[node as usize] = node);
        for pair in pairs {
            let mut roots = pair.map(|node| root(&mut parents, node));
            roots.sort_unstable_by_key(|&node| (!is_used[node as usize], node));
            parents[roots[1] as usize] = roots[0];
        }
        for &node in pairs.iter().flatten() {
            parents[node as usize] = root(&mut parents, node);
        }
        let links = |&node: &u32| is_used[node as usize] && parents[node as usize] != node;
        Ok(pairs
            .iter()
            .flatten()
            .any(links)
            .then(|| Self { masters: parents, is_ambiguous: false }))
    }

    pub(super) fn copy(&self) -> Result<Self> {
        Ok(Self { masters: Buffer::from_slice(self.masters.arena(), &self.masters)?, ..*self })
    }

    /// Each paired node with its master.
    pub(super) fn pairs(&self) -> impl Iterator<Item = [u32; 2]> {
        let all = (0..).zip(self.masters.iter()).map(|(node, &master)| [node, master]);
        all.filter(|pair| pair[1] != UNPAIRED)
    }

    /// The node that stands for this one, which may be itself.
    #[inline]
    pub(crate) fn master(&self, node: u32) -> u32 {
        if self.is_paired(node) { self.masters[node as usize] } else { node }
    }

    /// Whether a node lies on a periodic side. One on an axis of rotation is paired with itself.
    #[inline]
    pub(super) fn is_paired(&self, node: u32) -> bool {
        self.masters[node as usize] != UNPAIRED
    }
}

/// The find of a union-find, with path halving.
pub(super) fn root(parents: &mut [u32], mut node: u32) -> u32 {
    while parents[node as usize] != node {
        parents[node as usize] = parents[parents[node as usize] as usize];
        node = parents[node as usize];
    }
    node
}

/// A direction for an edge, given by the masters and the places of its ends, on which all its
/// periodic images agree.
pub(super) fn runs_forward(masters: [u32; 2], [from, to]: [Point; 2]) -> bool {
    /// No edge of a usual mesh is at right angles to this.
    const OBLIQUE: Point = [1.0, 0.618_034, 0.271_828];
    masters[0] < masters[1] || (masters[0] == masters[1] && dot(minus(to, from), OBLIQUE) > 0.0)
}
