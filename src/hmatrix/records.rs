//! Leaves as Lintner's records `[m, n, k, data…]`.

use super::{BlockValues, Blocks, HMatrix, Kind, Leaf};
use crate::Result;
use crate::arena::Buffer;
use crate::cluster::Partition;
use crate::error::{check_finite, check_length};

impl HMatrix {
    /// Builds a matrix from one record for each leaf, in the order of
    /// [`Partition::for_each_leaf`].
    ///
    /// With `k = 0`, the data are `m·n` entries. Otherwise the block is `U·Vᵀ`, and they are `m·k`
    /// entries of U and `n·k` of V. All are column-major, with rows in [`Partition::order`].
    pub fn from_records(partition: &Partition, records: &[f64]) -> Result<Self> {
        check_finite("records", records)?;
        let (arena, mut at) = (partition.context().arena(), 0);
        let blocks = Blocks::from_leaves(partition, |place| {
            let (m, n) = (place.rows.len(), place.columns.len());
            let Some((&[rows, columns, rank], rest)) = records[at..].split_first_chunk() else {
                return Err(error!(
                    InvalidInput,
                    "the records end at offset {at}, before the last leaf"
                ));
            };
            ensure!(
                (rows, columns) == (m as f64, n as f64) && rank == rank as u32 as f64,
                InvalidInput,
                "the record at offset {at} begins with [{rows}, {columns}, {rank}], but the leaf is \
                 {m}×{n} and a rank is a whole number"
            );
            let rank = rank as usize;
            let (kind, len) = if rank == 0 {
                (Kind::Dense, m * n)
            } else {
                (Kind::LowRank, rank.saturating_mul(m + n))
            };
            ensure!(len <= rest.len(), InvalidInput, "the record at offset {at} is cut short");
            at += 3 + len;
            Ok(Leaf::copy_of(arena, BlockValues::of(kind, (m, n), rank, rest))?.unless_zero())
        })?;
        check_length("records", records.len(), at)?;
        Self::exact(partition, blocks)
    }

    /// Writes the records of [`from_records`](Self::from_records), which take
    /// [`Storage::record_len`](super::Storage::record_len) values. A zero block has rank one.
    pub fn to_records(&self, records: &mut [f64]) -> Result<()> {
        check_length("records", records.len(), self.storage().record_len)?;
        records.fill(0.0);
        let mut at = 0;
        let mut scratch = Buffer::new(self.arena());
        self.root().for_leaves(&mut |leaf| {
            let rank = leaf.rank().unwrap_or(usize::from(leaf.kind() == Kind::Zero));
            records[at..at + 3].copy_from_slice(
                &[leaf.rows().len(), leaf.columns().len(), rank].map(|x| x as f64),
            );
            leaf.values(&mut scratch)?.write(&mut records[at + 3..]);
            at += leaf.record_len();
            Ok(())
        })
    }
}
