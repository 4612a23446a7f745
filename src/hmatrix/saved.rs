//! Saved hierarchical matrices.

use super::{BlockValues, Blocks, HMatrix, Kind, Leaf};
use crate::archive::{Item, Object, Reader, Writer, require};
use crate::arena::Buffer;
use crate::cluster::{BlockType, ClusterTree, Partition};
use crate::{Result, Scalar};

const KINDS: [Kind; 4] = [Kind::Zero, Kind::Dense, Kind::LowRank, Kind::Split];

impl<T: Scalar> Blocks<T> {
    /// Writes a block and all below it.
    pub(crate) fn write(&self, out: &mut Writer, tree: &ClusterTree, block: usize) -> Result<()>
    where
        T: Item,
    {
        let kind = self.kind[block];
        out.tag(KINDS.iter().position(|&other| other == kind).unwrap_or(0) as u8)?;
        match kind {
            Kind::Zero => Ok(()),
            Kind::Dense => out.slice(&self.data[block]),
            Kind::LowRank => {
                out.slice(&[self.rank[block]]).and_then(|()| out.slice(&self.data[block]))
            }
            Kind::Split => {
                self.children(tree, block).try_for_each(|child| self.write(out, tree, child))
            }
        }
    }

    /// Fills a zero block. It is divided as the file says if `may_split`, and else stays as it is.
    pub(crate) fn read(
        &mut self,
        input: &mut Reader,
        tree: &ClusterTree,
        block: usize,
        may_split: bool,
    ) -> Result<()>
    where
        T: Item,
    {
        let (kind, (s, t)) = (input.choice(&KINDS, "the kind of a block")?, self.clusters(block));
        if kind == Kind::Split && may_split && !(tree.is_leaf(s) && tree.is_leaf(t)) {
            self.split(tree, block)?;
        }
        require(
            kind == Kind::Zero || (kind == Kind::Split) == self.first_child(block).is_some(),
            "the division of a block",
        )?;
        if kind == Kind::Split {
            self.kind[block] = kind;
            return self
                .children(tree, block)
                .try_for_each(|child| self.read(input, tree, child, may_split));
        }
        let (m, n) = (tree.size(s), tree.size(t));
        let rank = if kind == Kind::LowRank { input.item::<u32>()? as usize } else { 0 };
        let values = input.items(if kind == Kind::Dense {
            m.saturating_mul(n)
        } else {
            rank.saturating_mul(m + n)
        })?;
        self.set(
            block,
            Leaf::copy_of(input.arena(), BlockValues::of(kind, (m, n), rank, &values))?,
        );
        Ok(())
    }
}

impl<T: Scalar + Item> Object for HMatrix<T> {
    const KIND: u32 = if T::IS_COMPLEX { 6 } else { 2 };

    fn write(&self, out: &mut Writer) -> Result<()> {
        let (partition, blocks) = (self.partition(), &self.blocks);
        let close = (0..partition.block_count())
            .filter(|&block| partition.shape(block) != BlockType::Admissible);
        let close = close.map(|block| blocks.clusters(block)).filter(|(s, t)| s != t);
        partition.write(
            out,
            &Buffer::collect(self.arena(), close.map(|(s, t)| [s as u32, t as u32]))?,
        )?;
        out.tag(blocks.symmetric)?;
        blocks.write(out, partition.tree(), 0)
    }

    fn read(input: &mut Reader) -> Result<Self> {
        let partition = Partition::read(input)?;
        let mut blocks = Blocks::zero(&partition)?;
        blocks.symmetric = input.flag()?;
        blocks.read(input, partition.tree(), 0, false)?;
        Ok(Self::new(&partition, blocks))
    }
}
