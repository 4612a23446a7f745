//! Saved hierarchical matrices.

use super::stored::{narrow_len, number_bytes, sections, width_count};
use super::{BlockValues, Blocks, HMatrix, Kind, Leaf};
use crate::archive::{Item, Object, Reader, Writer, require};
use crate::arena::Buffer;
use crate::cluster::{BlockType, ClusterTree, Partition};
use crate::dense::registers::{REACH, WIDEST};
use crate::{Result, Scalar};

/// Each kind, and whether it is narrow.
const KINDS: [(Kind, bool); 6] = [
    (Kind::Zero, false),
    (Kind::Dense, false),
    (Kind::LowRank, false),
    (Kind::Split, false),
    (Kind::Dense, true),
    (Kind::LowRank, true),
];
/// The first version with narrow leaves.
const NARROW_FROM: u32 = 2;

impl<T: Scalar> Blocks<T> {
    /// Writes a block and all below it.
    pub(crate) fn write(&self, out: &mut Writer, tree: &ClusterTree, block: usize) -> Result<()>
    where
        T: Item,
    {
        let view = self.view(tree, block);
        let kind = (view.kind(), view.is_narrow());
        out.tag(KINDS.iter().position(|&other| other == kind).unwrap_or(0) as u8)?;
        if view.kind() == Kind::Split {
            return self.children(tree, block).try_for_each(|child| self.write(out, tree, child));
        }
        let (shape, rank) = (view.stored_shape(), view.rank());
        out.slice(rank.map(|rank| rank as u32).as_slice())?;
        if !view.is_narrow() {
            return out.slice(&self.stored(block)[..view.value_count()]);
        }
        let (scales, widths, numbers) = sections(shape, rank, self.stored(block));
        out.slice(scales)?;
        out.slice(widths)?;
        out.slice(&numbers[..number_bytes::<T>(shape, rank, widths)])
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
        let (kind, is_narrow) = input.choice(&KINDS, "the kind of a block")?;
        let (s, t) = self.clusters(block);
        let may_be_narrow = input.version >= NARROW_FROM && s != t;
        require(may_be_narrow || !is_narrow, "the kind of a block")?;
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
        if is_narrow {
            let data = read_narrow(input, (m, n), (kind == Kind::LowRank).then_some(rank))?;
            self.set_stored(block, (kind, rank, true), data);
            return Ok(());
        }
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

/// A narrow leaf, with room to be read past its end.
fn read_narrow<T: Scalar + Item>(
    input: &mut Reader,
    shape: (usize, usize),
    rank: Option<usize>,
) -> Result<Buffer<T>> {
    let scales = input.items::<T>(rank.unwrap_or(shape.1))?;
    let widths = input.items::<u8>(width_count(shape, rank))?;
    let is_width = |&width: &u8| (1..=WIDEST).contains(&width.into());
    require(!widths.is_empty() && widths.iter().all(is_width), "the width of a number")?;
    let bytes = number_bytes::<T>(shape, rank, &widths);
    input.check_room::<u8>(bytes)?;
    let len = narrow_len::<T>(shape, rank, &widths) + REACH / size_of::<T>();
    let mut data = Buffer::<T>::zeros(input.arena(), len)?;
    let (own_scales, rest) = data.split_at_mut(scales.len());
    let (own_widths, numbers) = bytemuck::cast_slice_mut::<T, u8>(rest).split_at_mut(widths.len());
    own_scales.copy_from_slice(&scales);
    own_widths.copy_from_slice(&widths);
    input.fill(&mut numbers[..bytes]).map(|()| data)
}

impl<T: Scalar + Item> Object for HMatrix<T> {
    const KIND: u32 = if T::IS_COMPLEX { 6 } else { 2 };
    const VERSION: u32 = NARROW_FROM;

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
        Self::exact(&partition, blocks)
    }
}
