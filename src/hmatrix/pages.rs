//! The packed form of a finished matrix: its leaves lie end to end, in the order of a product.
//!
//! They fill a few dozen pages. One array would have to be allocated while all leaves still exist, and
//! so double the peak; a page takes the place of the leaves that went before it.

use super::rounding::{Narrowed, Rounder, Rounding};
use super::stored::StoredLeaf;
use super::{BlockValues, Blocks, Kind};
use crate::arena::Buffer;
use crate::cluster::{ClusterTree, Partition};
use crate::dense::registers::REACH;
use crate::threads::{SERIAL, ThreadPool};
use crate::{Result, Scalar};
use core::ops::Range;

/// A page holds about this part of a matrix, …
pub(crate) const PAGES: usize = 48;
/// … or this many bytes.
const SMALLEST_PAGE: usize = 32 << 10;
/// A page of this size is new memory, so the gaps that earlier leaves have left go back to the system.
const TRIMMED_FROM: usize = 256 << 10;
/// Fewer leaves are not worth waking a thread for.
const SHARED_FROM: usize = 64;

/// What rounding may cost the leaf with these rows and columns.
pub(crate) type RoundingOf<'a> = &'a (dyn Fn(Range<usize>, Range<usize>) -> Rounding + Sync);

/// How the error of rounding is found.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum RoundingError {
    /// From the spacing of the numbers, which is good to a few per cent.
    Expected,
    Exact,
}

impl<T: Scalar> Blocks<T> {
    /// The leaves below a block that store values, in the order of a product.
    pub(crate) fn stored_leaves(&self, tree: &ClusterTree, block: usize) -> Result<Buffer<u32>> {
        let mut leaves = Buffer::new(self.arena());
        let mut pending = Buffer::from_slice(self.arena(), &[block])?;
        while let Some(block) = pending.pop() {
            match self.kind[block] {
                Kind::Zero => {}
                Kind::Split => pending.extend(self.children(tree, block).rev())?,
                Kind::Dense | Kind::LowRank => leaves.push(block as u32)?,
            }
        }
        Ok(leaves)
    }

    /// Stores loose leaves off the diagonal in as few bytes as `rounding` allows. Returns the error in
    /// the Frobenius norm, with each stored leaf counted once. A failure loses leaves.
    pub(crate) fn narrow_leaves(
        &mut self,
        (tree, pool): (&ClusterTree, &ThreadPool),
        leaves: &[u32],
        rounding: RoundingOf,
        measure: RoundingError,
    ) -> Result<f64> {
        let arena = &self.arena().clone();
        let mut jobs = Buffer::with_capacity(arena, leaves.len())?;
        for block in leaves.iter().map(|&block| block as usize) {
            let (s, t) = self.clusters(block);
            if s != t && !self.is_narrow[block] {
                let data = core::mem::replace(&mut self.data[block], Buffer::new(arena));
                jobs.push((block, data, None))?;
            }
        }
        let pool = if jobs.len() < SHARED_FROM { SERIAL } else { pool };
        let mut tools = pool.per_thread(arena, || (Rounder::new(arena), Buffer::new(arena)))?;
        pool.try_each_with(
            &mut tools,
            jobs.iter_mut(),
            |(rounder, scratch), (block, data, error)| {
                let leaf = self.view(tree, *block);
                let (shape, rank) = (leaf.stored_shape(), leaf.rank());
                let rounding = rounding(leaf.rows(), leaf.columns());
                let Some(narrowed) = rounder.narrow(shape, rank, data, rounding)? else {
                    return Ok(());
                };
                let Narrowed { data: narrow, error: expected } = narrowed;
                *error = Some(match measure {
                    RoundingError::Expected => expected,
                    RoundingError::Exact => {
                        let old = BlockValues::of(leaf.kind(), shape, rank.unwrap_or(0), data);
                        let new = StoredLeaf::narrow(shape, rank, &narrow).widen(scratch)?;
                        BlockValues::norm_of_sum(
                            &[(1.0.into(), new), ((-1.0).into(), old)],
                            shape,
                            arena,
                        )?
                    }
                });
                *data = narrow;
                Ok(())
            },
        )?;
        let mut total = 0.0;
        while let Some((block, data, error)) = jobs.pop() {
            self.data[block] = data;
            self.is_narrow[block] = error.is_some();
            total = libm::hypot(total, error.unwrap_or(0.0));
        }
        Ok(total)
    }

    /// Moves loose leaves, the next ones in the order of a product, to a new page.
    fn add_page(&mut self, tree: &ClusterTree, leaves: &[u32]) -> Result<()> {
        let arena = &self.arena().clone();
        if self.page.is_empty() {
            self.page = Buffer::zeros(arena, self.kind.len())?;
            self.offset = Buffer::zeros(arena, self.kind.len())?;
        }
        if leaves.is_empty() {
            return Ok(());
        }
        let len: usize =
            leaves.iter().map(|&leaf| self.view(tree, leaf as usize).stored_len()).sum();
        let padded = len + REACH / size_of::<T>();
        let mut page = Buffer::with_capacity(arena, padded)?;
        for block in leaves.iter().map(|&block| block as usize) {
            self.page[block] = self.pages.len() as u32;
            self.offset[block] = size_of_val(&page[..]) as u64;
            page.extend_from_slice(&self.data[block][..self.view(tree, block).stored_len()])?;
            self.data[block] = Buffer::new(arena);
        }
        page.resize(padded, T::default())?;
        self.pages.push(page)
    }

    /// Rounds the next leaves of a matrix that is made in the order of a product, and packs them.
    /// Returns the error, as [`narrow_leaves`](Self::narrow_leaves) does.
    pub(crate) fn finish_page(
        &mut self,
        partition: &Partition,
        leaves: impl Iterator<Item = usize>,
        rounding: Rounding,
    ) -> Result<f64> {
        let (tree, pool) = (partition.tree(), partition.context().pool());
        let stored = leaves.filter(|&leaf| self.kind[leaf] != Kind::Zero);
        let leaves = Buffer::collect(self.arena(), stored.map(|leaf| leaf as u32))?;
        let mut error = 0.0;
        if rounding.is_useful() {
            let by = RoundingError::Expected;
            error = self.narrow_leaves((tree, pool), &leaves, &|_, _| rounding, by)?;
        }
        self.add_page(tree, &leaves).map(|()| error)
    }

    /// Packs all leaves that are still loose. A failure loses leaves.
    pub(super) fn pack(&mut self, tree: &ClusterTree) -> Result<()> {
        let mut leaves = self.stored_leaves(tree, 0)?;
        leaves.retain(|&leaf| !self.data[leaf as usize].is_empty());
        let bytes = |blocks: &Self, leaf: u32| blocks.view(tree, leaf as usize).stored_bytes();
        let total: usize = leaves.iter().map(|&leaf| bytes(self, leaf)).sum();
        let page_bytes = (total / PAGES).max(SMALLEST_PAGE);
        let (mut first, mut filled) = (0, 0);
        for end in 1..=leaves.len() {
            filled += bytes(self, leaves[end - 1]);
            if filled >= page_bytes {
                if page_bytes >= TRIMMED_FROM {
                    self.arena().trim();
                }
                self.add_page(tree, &leaves[first..end])?;
                (first, filled) = (end, 0);
            }
        }
        self.add_page(tree, &leaves[first..])?;
        self.data = Buffer::new(self.arena());
        Ok(())
    }
}
