//! A finished factorisation `S(K − σM)S = L·D·Lᵀ`, and the sweeps that solve with it.

use super::front::Front;
use super::hierarchical::HierarchicalFront;
use super::inertia::{Inertia, log_abs_determinant};
use super::plan::Plan;
use crate::Result;
use crate::arena::Buffer;
use crate::dense::lanes::Lanes;
use crate::dense::ldlt::{InversePivot, PivotBlock, blocks};
use crate::dense::trapezoid::{self, Trapezoid, packed_len};

/// Panels share pages of at most this many values. One array for all would have to move when it
/// grows, and would need one hole of its whole size in a caller's buffer.
const PAGE: usize = 1 << 20;

#[derive(Clone, Copy)]
enum Lower {
    Panel { page: u32, offset: u32 },
    Hierarchical(u32),
}

/// The columns of L in one front.
pub(super) enum Columns<'a> {
    Packed(&'a [f64]),
    Hierarchical(&'a HierarchicalFront),
}

#[derive(Clone, Copy)]
struct StoredFront {
    first_row: usize,
    size: u32,
    first_pivot: u32,
    pivots: u32,
    lower: Lower,
}

pub(super) struct Store {
    /// S, by the caller's index.
    scale: Buffer<f64>,
    /// D⁻¹, in the order of elimination.
    pub(super) pivots: Buffer<InversePivot>,
    keep_lower: bool,
    fronts: Buffer<StoredFront>,
    rows: Buffer<u32>,
    pages: Buffer<Buffer<f64>>,
    page_len: usize,
    /// The values that the plan still expects, if nothing is compressed.
    expected: usize,
    hierarchical: Buffer<HierarchicalFront>,
}

impl Store {
    pub(super) fn new(plan: &Plan, scale: Buffer<f64>, keep_lower: bool) -> Result<Self> {
        let (arena, n, kept) = (plan.borders.arena(), scale.len(), usize::from(keep_lower));
        Ok(Self {
            scale,
            pivots: Buffer::with_capacity(arena, n)?,
            keep_lower,
            fronts: Buffer::with_capacity(arena, kept * plan.fronts.len())?,
            rows: Buffer::with_capacity(arena, kept * (n + plan.borders.len()))?,
            pages: Buffer::new(arena),
            page_len: (plan.totals.entries / 16).clamp(64, PAGE),
            expected: plan.totals.entries,
            hierarchical: Buffer::new(arena),
        })
    }

    pub(super) fn scale(&self) -> &[f64] {
        &self.scale
    }

    /// Keeps the first `pivots.len()` columns of a factored front.
    pub(super) fn push_panel(&mut self, front: &Front, pivots: &[InversePivot]) -> Result<()> {
        if !self.keep_lower || pivots.is_empty() {
            return self.pivots.extend_from_slice(pivots);
        }
        self.push_packed(&front.rows, pivots, |values| {
            trapezoid::pack(values, &front.values, front.stride, front.rows.len(), pivots.len());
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
        let len = packed_len(rows.len(), pivots.len());
        // A large panel gets a page to itself, and leaves the room in the open one for later.
        let open = self.pages.iter().rev().take(8).position(|page| page.spare() >= len);
        let page = match open {
            Some(from_end) => self.pages.len() - 1 - from_end,
            None => {
                let shared = self.page_len.min(self.expected.max(self.page_len / 8));
                let capacity = if 8 * len > self.page_len { len } else { shared.max(len) };
                self.pages.push(Buffer::with_capacity(self.rows.arena(), capacity)?)?;
                self.pages.len() - 1
            }
        };
        let (offset, values) = (self.pages[page].len(), &mut self.pages[page]);
        values.resize(offset + len, 0.0)?;
        fill(&mut values[offset..])?;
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
        self.expected = self.expected.saturating_sub(packed_len(rows.len(), pivots.len()));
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

    pub(super) fn bytes(&self) -> usize {
        let panels: usize = self.pages.iter().map(Buffer::bytes).sum();
        let blocks: usize = self.hierarchical.iter().map(HierarchicalFront::bytes).sum();
        let indices = self.fronts.bytes() + self.rows.bytes() + self.hierarchical.bytes();
        panels + blocks + indices + self.pivots.bytes() + self.scale.bytes()
    }

    pub(super) fn low_rank_blocks(&self) -> usize {
        self.hierarchical.iter().map(HierarchicalFront::low_rank_blocks).sum()
    }

    pub(super) fn is_compressed(&self) -> bool {
        !self.hierarchical.is_empty()
    }

    pub(super) fn inertia(&self) -> Inertia {
        Inertia::of(&self.pivots)
    }

    pub(super) fn log_abs_determinant(&self) -> f64 {
        let exponents: i64 = self.scale.iter().map(|&scale| i64::from(libm::ilogb(scale))).sum();
        log_abs_determinant(&self.pivots) - 2.0 * core::f64::consts::LN_2 * exponents as f64
    }

    /// The position that each pivot stands for, in the order of elimination.
    pub(super) fn pivot_positions(&self) -> impl Iterator<Item = u32> {
        self.fronts.iter().flat_map(|front| &self.rows(front)[..front.pivots as usize]).copied()
    }

    /// The rows, the pivots and the columns of each front, in the order of elimination.
    pub(super) fn fronts(&self) -> impl Iterator<Item = (&[u32], &[InversePivot], Columns<'_>)> {
        self.fronts.iter().map(|front| {
            let (rows, count) = (self.rows(front), front.pivots as usize);
            let columns = match front.lower {
                Lower::Panel { page, offset } => Columns::Packed(
                    &self.panel(front, page, offset).packed[..packed_len(rows.len(), count)],
                ),
                Lower::Hierarchical(at) => Columns::Hierarchical(&self.hierarchical[at as usize]),
            };
            (rows, &self.pivots[front.first_pivot as usize..][..count], columns)
        })
    }

    /// The scratch that the sweeps need.
    pub(super) fn scratch_len(&self) -> usize {
        self.hierarchical.iter().map(HierarchicalFront::scratch_len).max().unwrap_or(0)
    }

    fn rows(&self, front: &StoredFront) -> &[u32] {
        &self.rows[front.first_row..][..front.size as usize]
    }

    fn panel(&self, front: &StoredFront, page: u32, offset: u32) -> Trapezoid<'_> {
        let packed = &self.pages[page as usize][offset as usize..];
        Trapezoid { packed, rows: self.rows(front), columns: front.pivots as usize }
    }

    /// `X = D⁻¹L⁻¹X`, with rows by position.
    pub(super) fn forward(&self, x: &mut [Lanes], scratch: &mut [Lanes]) {
        for front in self.fronts.iter() {
            let rows = self.rows(front);
            match front.lower {
                Lower::Panel { page, offset } => self.panel(front, page, offset).forward(x),
                Lower::Hierarchical(at) => self.hierarchical[at as usize].forward(rows, x, scratch),
            }
            let pivots = &self.pivots[front.first_pivot as usize..][..front.pivots as usize];
            for (k, block) in blocks(pivots) {
                let i = rows[k] as usize;
                match block {
                    PivotBlock::Single(d) => x[i] = x[i].scaled(d),
                    PivotBlock::Pair([a, b, c]) => {
                        let (j, first) = (rows[k + 1] as usize, x[i]);
                        x[i] = Lanes::from_fn(|lane| a * first[lane] + b * x[j][lane]);
                        x[j] = Lanes::from_fn(|lane| b * first[lane] + c * x[j][lane]);
                    }
                }
            }
        }
    }

    /// `X = L⁻ᵀX`, with rows by position.
    pub(super) fn backward(&self, x: &mut [Lanes], scratch: &mut [Lanes]) {
        for front in self.fronts.iter().rev() {
            match front.lower {
                Lower::Panel { page, offset } => self.panel(front, page, offset).backward(x),
                Lower::Hierarchical(at) => {
                    self.hierarchical[at as usize].backward(self.rows(front), x, scratch);
                }
            }
        }
    }
}
