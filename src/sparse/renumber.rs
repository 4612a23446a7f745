//! A matrix in another numbering of its unknowns.

use super::{Csr, Sparse, SparseData};
use crate::Result;
use crate::arena::{Buffer, Shared};
use crate::threads::stripes;

impl Sparse {
    /// Whether products miss the cache, as they do in the numbering of most mesh generators.
    pub(crate) fn is_scattered(&self) -> bool {
        const NEAR: usize = 8192;
        let sample = (0..self.size())
            .step_by(61)
            .flat_map(|row| self.row(row).map(move |(column, _)| row.abs_diff(column)));
        5 * sample.clone().filter(|&distance| distance > NEAR).count() > sample.count()
    }

    /// The symmetric matrix whose row `i` is row `index[i]` of this one. `position` is the inverse.
    pub(crate) fn renumbered(&self, index: &[u32], position: &[u32]) -> Result<Self> {
        let (arena, SparseData { context, csr, origin, norm, .. }) = (self.arena(), &*self.content);
        let mut row_start = Buffer::zeros(arena, index.len() + 1)?;
        for (row, &old) in index.iter().enumerate() {
            row_start[row + 1] =
                row_start[row] + csr.row_start[old as usize + 1] - csr.row_start[old as usize];
        }
        let (mut column, mut value) =
            (Buffer::zeros(arena, csr.value.len())?, Buffer::zeros(arena, csr.value.len())?);
        let (mut columns, mut values) = (&mut column[..], &mut value[..]);
        let parts = stripes(index.len()).filter_map(|rows| {
            let len = row_start[rows.end] - row_start[rows.start];
            Some((&index[rows], columns.split_off_mut(..len)?, values.split_off_mut(..len)?))
        });
        context.pool().try_each(parts, |(rows, columns, values)| {
            let (mut entries, mut places) = (Buffer::new(arena), columns.iter_mut().zip(values));
            for &old in rows {
                entries.clear();
                entries.extend(
                    self.row(old as usize).map(|(column, value)| (position[column], value)),
                )?;
                entries.sort_unstable_by_key(|&(column, _)| column);
                entries
                    .iter()
                    .zip(&mut places)
                    .for_each(|(&entry, (column, value))| (*column, *value) = entry);
            }
            Ok(())
        })?;
        let csr = Csr { row_start, column, value };
        let content = SparseData {
            context: context.clone(),
            twins: csr.twins()?,
            csr,
            asymmetry: None,
            origin: *origin,
            norm: *norm,
        };
        Ok(Self { content: Shared::new(arena, content)?, points: None, labels: None })
    }
}
