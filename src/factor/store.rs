//! L and D, front by front.

use super::front::Front;
use super::hierarchical::HierarchicalFront;
use super::remainder::Remainder;
use super::symbolic::Supernode;
use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::dense::inertia::Inertia;
use crate::dense::lanes::WIDTH;
use crate::dense::ldlt::InversePivot;
use crate::dense::strips::pack_columns;
use crate::dense::trapezoid::{Entry, pack, packed_len};
use crate::threads::{ThreadPool, chunks};
use bytemuck::{cast_slice, cast_slice_mut};
use core::ops::Range;

/// Panels share pages of at most this many values. One array for all would have to move when it
/// grows, and would need one hole of its whole size in a caller's buffer.
const PAGE: usize = 1 << 21;

/// The doubles that hold so many entries.
fn words(entries: usize, is_single: bool) -> usize {
    if is_single { entries.div_ceil(2) } else { entries }
}

#[derive(Clone, Copy)]
enum Lower {
    Panel { page: u32, offset: u32 },
    Hierarchical(u32),
}

/// The columns of L in one front.
pub(super) enum LowerColumns<'a> {
    Packed(&'a [f64]),
    Single(&'a [f32]),
    Hierarchical(&'a HierarchicalFront),
}

#[derive(Clone, Copy)]
pub(super) struct StoredFront {
    first_row: usize,
    size: u32,
    first_pivot: u32,
    pivots: u32,
    lower: Lower,
}

impl StoredFront {
    /// A range of [`Store::rows`], which starts with the pivots' own.
    pub(super) fn rows(&self) -> Range<usize> {
        self.first_row..self.first_row + self.size as usize
    }

    /// A range of [`Store::pivots`].
    pub(super) fn pivots(&self) -> Range<usize> {
        self.first_pivot as usize..(self.first_pivot + self.pivots) as usize
    }
}

pub(super) struct Store {
    /// D⁻¹, in the order of elimination.
    pub(super) pivots: Buffer<InversePivot>,
    pub(super) fronts: Buffer<StoredFront>,
    /// Positions in the ordering, until [`Sweeps`](super::sweeps::Sweeps) renumbers them.
    pub(super) rows: Buffer<u32>,
    keep_lower: bool,
    /// Whether a word of a page holds two entries in single precision.
    is_single: bool,
    /// Each with the number of words in use.
    pages: Buffer<(Buffer<f64>, usize)>,
    page_len: usize,
    /// The words that are still expected, if nothing is compressed.
    expected: usize,
    hierarchical: Buffer<HierarchicalFront>,
}

impl Store {
    pub(super) fn new(arena: &Arena, entries: usize, keep_lower: bool, is_single: bool) -> Self {
        let expected = words(entries, is_single);
        Self {
            pivots: Buffer::new(arena),
            fronts: Buffer::new(arena),
            rows: Buffer::new(arena),
            keep_lower,
            is_single,
            pages: Buffer::new(arena),
            page_len: (expected / 8).clamp(64, PAGE),
            expected,
            hierarchical: Buffer::new(arena),
        }
    }

    /// Makes room for the indices of these supernodes.
    pub(super) fn reserve(&mut self, supernodes: &[Supernode]) -> Result<()> {
        let pivots: usize = supernodes.iter().map(|supernode| supernode.pivots().len()).sum();
        let borders: usize = supernodes.iter().map(|supernode| supernode.border().len()).sum();
        if self.keep_lower {
            self.fronts.reserve(supernodes.len())?;
            self.rows.reserve(pivots + borders)?;
        }
        self.pivots.reserve(pivots)
    }

    /// Keeps the columns that a front has eliminated, in their compressed form if that is smaller.
    pub(super) fn push_front(
        &mut self,
        front: &Front,
        compressed: Option<HierarchicalFront>,
        pool: &ThreadPool,
    ) -> Result<()> {
        let is_single = self.is_single;
        let whole = words(packed_len(front.rows.len(), front.pivots.len()), is_single);
        if let Some(lower) = compressed.filter(|own| own.bytes() < whole * size_of::<f64>()) {
            return self.push_hierarchical(&front.rows, &front.pivots, lower);
        }
        self.push_packed(&front.rows, &front.pivots, |values| {
            match is_single {
                true => pack_panel::<f32>(cast_slice_mut(values), front, pool),
                false => pack_panel(values, front, pool),
            }
            Ok(())
        })
    }

    /// Keeps the first `pivots.len()` columns of a factored remainder.
    pub(super) fn push_remainder(
        &mut self,
        from: &Remainder,
        pivots: &[InversePivot],
    ) -> Result<()> {
        let Remainder { rows, values, stride, .. } = from;
        let is_single = self.is_single;
        self.push_packed(rows, pivots, |to| {
            match is_single {
                true => pack::<f32>(cast_slice_mut(to), values, *stride, rows.len(), pivots.len()),
                false => pack(to, values, *stride, rows.len(), pivots.len()),
            }
            Ok(())
        })
    }

    /// Keeps the columns that `fill` writes in packed form.
    pub(super) fn push_packed(
        &mut self,
        rows: &[u32],
        pivots: &[InversePivot],
        fill: impl FnOnce(&mut [f64]) -> Result<()>,
    ) -> Result<()> {
        if !self.keep_lower || pivots.is_empty() {
            return self.pivots.extend_from_slice(pivots);
        }
        let len = words(packed_len(rows.len(), pivots.len()), self.is_single);
        // A large panel gets a page to itself, and leaves the room in the open one for later.
        let open =
            self.pages.iter().rev().take(8).position(|(page, used)| used + len <= page.len());
        let page = match open {
            Some(from_end) => self.pages.len() - 1 - from_end,
            None => {
                let shared = self.page_len.min(self.expected.max(self.page_len / 8));
                let capacity = if 8 * len > self.page_len { len } else { shared.max(len) };
                self.pages.push((Buffer::zeros(self.rows.arena(), capacity)?, 0))?;
                self.pages.len() - 1
            }
        };
        let (values, used) = &mut self.pages[page];
        let offset = core::mem::replace(used, *used + len);
        fill(&mut values[offset..offset + len])?;
        self.push(rows, pivots, Lower::Panel { page: page as u32, offset: offset as u32 })
    }

    pub(super) fn push_hierarchical(
        &mut self,
        rows: &[u32],
        pivots: &[InversePivot],
        lower: HierarchicalFront,
    ) -> Result<()> {
        self.hierarchical.push(lower)?;
        self.push(rows, pivots, Lower::Hierarchical(self.hierarchical.len() as u32 - 1))
    }

    fn push(&mut self, rows: &[u32], pivots: &[InversePivot], lower: Lower) -> Result<()> {
        let len = words(packed_len(rows.len(), pivots.len()), self.is_single);
        self.expected = self.expected.saturating_sub(len);
        self.fronts.push(StoredFront {
            first_row: self.rows.len(),
            size: rows.len() as u32,
            first_pivot: self.pivots.len() as u32,
            pivots: pivots.len() as u32,
            lower,
        })?;
        self.rows.extend_from_slice(rows)?;
        self.pivots.extend_from_slice(pivots)
    }

    /// Puts the fronts of `other` after these.
    pub(super) fn append(&mut self, mut other: Self) -> Result<()> {
        for front in other.fronts.iter_mut() {
            front.first_row += self.rows.len();
            front.first_pivot += self.pivots.len() as u32;
            match &mut front.lower {
                Lower::Panel { page, .. } => *page += self.pages.len() as u32,
                Lower::Hierarchical(at) => *at += self.hierarchical.len() as u32,
            }
        }
        self.fronts.append(&mut other.fronts)?;
        self.rows.append(&mut other.rows)?;
        self.pivots.append(&mut other.pivots)?;
        self.pages.append(&mut other.pages)?;
        self.hierarchical.append(&mut other.hierarchical)
    }

    /// Without the unused ends of pages, which depend on the number of threads.
    pub(super) fn bytes(&self) -> usize {
        let values: usize = self.pages.iter().map(|(_, used)| used * size_of::<f64>()).sum();
        let blocks: usize = self.hierarchical.iter().map(HierarchicalFront::bytes).sum();
        values
            + blocks
            + size_of_val(&self.fronts[..])
            + size_of_val(&self.rows[..])
            + size_of_val(&self.pivots[..])
    }

    pub(super) fn low_rank_blocks(&self) -> usize {
        self.hierarchical.iter().map(HierarchicalFront::low_rank_blocks).sum()
    }

    pub(super) fn is_exact(&self) -> bool {
        self.hierarchical.is_empty() && !self.is_single
    }

    pub(super) fn inertia(&self) -> Inertia {
        Inertia::of(&self.pivots)
    }

    #[inline]
    pub(super) fn columns(&self, front: &StoredFront) -> LowerColumns<'_> {
        match front.lower {
            Lower::Panel { page, offset } => {
                let len = packed_len(front.size as usize, front.pivots as usize);
                let values = &self.pages[page as usize].0[offset as usize..];
                match self.is_single {
                    true => LowerColumns::Single(&cast_slice(values)[..len]),
                    false => LowerColumns::Packed(&values[..len]),
                }
            }
            Lower::Hierarchical(at) => LowerColumns::Hierarchical(&self.hierarchical[at as usize]),
        }
    }
}

fn pack_panel<T: Entry>(mut values: &mut [T], front: &Front, pool: &ThreadPool) {
    let size = front.rows.len();
    let done = front.pivots.len();
    let border = front.origin()..front.origin() + front.border();
    // Threads that fill neighbouring parts would wait for each other's page faults.
    let step = ((1 << 18) / size).next_multiple_of(WIDTH).max(WIDTH);
    let parts = chunks(0..done, step).map(|columns| {
        let len = packed_len(size, columns.end) - packed_len(size, columns.start);
        (columns, values.split_off_mut(..len).unwrap_or_default())
    });
    pool.each(parts, |(columns, part)| {
        for first in columns.clone().step_by(WIDTH) {
            let part = &mut part[packed_len(size, first) - packed_len(size, columns.start)..];
            let rows = [first..front.fully_summed, border.clone()];
            pack_columns(part, front.panel(), WIDTH.min(done - first), rows);
        }
    });
}
