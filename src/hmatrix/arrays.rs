//! The arrays of a finished matrix, to read in place.

use super::{HMatrix, Kind};
use crate::Scalar;
use crate::arena::Buffer;
use crate::dense::registers::REACH;

/// The storage of an [`HMatrix`] or an [`HFactor`](super::HFactor). `docs/hmatrices.md` has the layout
/// of a leaf's values.
///
/// Block 0 is the whole matrix. The children of a block are consecutive, column by column.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Arrays<'a, T: Scalar = f64> {
    /// The unknown at each position.
    pub order: &'a [u32],
    /// The first position of each cluster.
    pub cluster_start: &'a [u32],
    /// The position after each cluster's last.
    pub cluster_end: &'a [u32],
    /// The cluster of each block's rows.
    pub row_cluster: &'a [u32],
    /// The cluster of each block's columns.
    pub column_cluster: &'a [u32],
    /// What each block stores.
    pub kind: &'a [Kind],
    /// The rank of each low-rank leaf.
    pub rank: &'a [u32],
    /// The first child of each block, and 0 for a leaf.
    pub first_child: &'a [u32],
    /// Whether each leaf holds narrow numbers, and not doubles.
    pub is_narrow: &'a [bool],
    /// The page with each leaf's values.
    pub page: &'a [u32],
    /// The first byte of each leaf in its page.
    pub offset: &'a [u64],
    /// Whether the blocks below the diagonal are left out, and are the transposes of those above it.
    pub is_mirrored: &'a bool,
    /// For each position of a factor, its pivot row within its leaf. A matrix has none.
    pub pivot_rows: &'a [u32],
    pages: &'a [Buffer<T>],
}

impl<'a, T: Scalar> Arrays<'a, T> {
    /// The bytes of a page, or `None` after the last. They are aligned for doubles.
    pub fn values(&self, page: usize) -> Option<&'a [u8]> {
        let bytes: &[u8] = bytemuck::cast_slice(self.pages.get(page)?);
        Some(&bytes[..bytes.len() - REACH])
    }
}

impl<T: Scalar> HMatrix<T> {
    /// Its arrays, without a copy.
    pub fn arrays(&self) -> Arrays<'_, T> {
        let blocks = &self.blocks;
        let [cluster_start, cluster_end] = self.partition.tree().bounds();
        debug_assert!(blocks.is_packed());
        Arrays {
            order: &self.partition.ordering().index,
            cluster_start,
            cluster_end,
            row_cluster: &blocks.row_cluster,
            column_cluster: &blocks.column_cluster,
            kind: &blocks.kind,
            rank: &blocks.rank,
            first_child: &blocks.first_child,
            is_narrow: &blocks.is_narrow,
            page: &blocks.page,
            offset: &blocks.offset,
            is_mirrored: &blocks.symmetric,
            pivot_rows: &[],
            pages: &blocks.pages,
        }
    }
}
