//! Schur complements that wait for their parent front.

use super::plan::triangle;
use crate::Result;
use crate::arena::{Arena, Buffer};

#[derive(Clone, Copy)]
struct Entry {
    size: usize,
    delayed: usize,
    first_row: usize,
    first_value: usize,
}

pub(super) struct Stack {
    entries: Buffer<Entry>,
    rows: Buffer<u32>,
    values: Buffer<f64>,
}

pub(super) struct Complement<'a> {
    pub(super) rows: &'a [u32],
    /// How many of the first rows are pivots that the child could not eliminate.
    pub(super) delayed: usize,
    /// The lower triangle, column by column.
    pub(super) values: &'a [f64],
}

impl Stack {
    pub(super) fn new(arena: &Arena, capacity: usize) -> Result<Self> {
        let values = Buffer::with_capacity(arena, capacity)?;
        Ok(Self { entries: Buffer::new(arena), rows: Buffer::new(arena), values })
    }

    /// Pushes the lower triangle that starts at `corner[0]`, with columns `stride` apart.
    pub(super) fn push(
        &mut self,
        rows: &[u32],
        delayed: usize,
        corner: &[f64],
        stride: usize,
    ) -> Result<()> {
        let (size, first_row, first_value) = (rows.len(), self.rows.len(), self.values.len());
        self.entries.push(Entry { size, delayed, first_row, first_value })?;
        self.rows.extend_from_slice(rows)?;
        self.values.reserve(triangle(size))?;
        (0..size).try_for_each(|j| self.values.extend_from_slice(&corner[j * stride..][j..size]))
    }

    pub(super) fn top(&self, count: usize) -> impl Iterator<Item = Complement<'_>> {
        self.entries[self.entries.len() - count..].iter().map(|entry| Complement {
            rows: &self.rows[entry.first_row..][..entry.size],
            delayed: entry.delayed,
            values: &self.values[entry.first_value..][..triangle(entry.size)],
        })
    }

    pub(super) fn pop(&mut self, count: usize) {
        let keep = self.entries.len() - count;
        if let Some(lowest) = self.entries.get(keep) {
            self.rows.truncate(lowest.first_row);
            self.values.truncate(lowest.first_value);
        }
        self.entries.truncate(keep);
    }
}
