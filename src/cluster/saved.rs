//! Cluster trees and partitions as parts of a saved object.

use super::{ClusterTree, Ordering, Partition, Role};
use crate::Result;
use crate::archive::{Reader, Writer, require, require_permutation};
use crate::arena::{Buffer, gather};

const ROLES: [Role; 2] = [Role::Part, Role::Domain];
/// No set of doubles can be halved more often, and operations recurse this deep.
const MAX_DEPTH: u16 = 2200;

impl ClusterTree {
    /// Each cluster after the root names its parent, so that all keep their numbers.
    pub(crate) fn write(&self, out: &mut Writer, arena: &crate::Arena) -> Result<()> {
        let mut parent = Buffer::<u32>::zeros(arena, self.len())?;
        (0..self.len()).for_each(|cluster| parent[self.children(cluster)].fill(cluster as u32));
        out.list(&parent)?;
        out.items(self.len(), (0..self.len()).map(|cluster| self.size(cluster) as u32))?;
        out.items(
            self.len(),
            (0..self.len()).map(|cluster| u8::from(self.role(cluster) == Role::Domain)),
        )
    }

    /// A tree over `size` indices.
    pub(crate) fn read(input: &mut Reader, size: usize) -> Result<Self> {
        const WHAT: &str = "a cluster tree";
        let (arena, parents) = (input.arena(), input.list::<u32>()?);
        let sizes = input.items::<u32>(parents.len())?;
        let part = |&size: &u32| Ok((size as usize, input.choice(&ROLES, WHAT)?));
        let parts = gather(arena, sizes.iter().map(part))?;
        require(sizes.first() == Some(&(size as u32)) && !sizes.contains(&0), WHAT)?;
        let (mut tree, mut depth) =
            (Self::new(arena, size, parts[0].1)?, Buffer::filled(arena, 1, 0)?);
        for siblings in parents[1..].chunk_by(|a, b| a == b) {
            let (parent, parts) = (siblings[0] as usize, &parts[tree.len()..][..siblings.len()]);
            require(
                parent < tree.len()
                    && tree.is_leaf(parent)
                    && parts.len() <= 8
                    && depth[parent] < MAX_DEPTH,
                WHAT,
            )?;
            require(
                parts.iter().map(|part| part.0 as u64).sum::<u64>() == tree.size(parent) as u64,
                WHAT,
            )?;
            tree.split(parent, parts)?;
            depth.resize(tree.len(), depth[parent] + 1)?;
        }
        Ok(tree)
    }
}

/// The caller's index at each position.
pub(crate) fn read_order(input: &mut Reader) -> Result<Buffer<u32>> {
    let index = input.list::<u32>()?;
    crate::sparse::check_size("the number of unknowns", index.len())?;
    require_permutation(input.arena(), &index, "the order of the unknowns").map(|()| index)
}

impl Partition {
    /// `close` lists the pairs of clusters off the diagonal that are blocks, but not admissible.
    pub(crate) fn write(&self, out: &mut Writer, close: &[[u32; 2]]) -> Result<()> {
        out.list(&self.ordering().index)?;
        self.tree().write(out, self.context().arena())?;
        out.list(close.as_flattened())
    }

    pub(crate) fn read(input: &mut Reader) -> Result<Self> {
        let index = read_order(input)?;
        let (tree, mut close) = (ClusterTree::read(input, index.len())?, input.list::<u32>()?);
        let close = close.as_chunks_mut::<2>().0;
        close.sort_unstable();
        // Operations rely on the mirror image of a block being one too.
        require(close.iter().all(|&[s, t]| close.binary_search(&[t, s]).is_ok()), "the partition")?;
        Self::build(input.context, Ordering::new(tree, index)?, |_, s, t| {
            close.binary_search(&[s as u32, t as u32]).is_err()
        })
    }
}
