//! The updates of a large front in block low rank (Amestoy and others, SIAM J. Sci. Comput. 39, 2017).
//!
//! L is cut into block columns, and these into blocks of rows. With `B = L·√|D|` and S the signs of D,
//! a block of the front loses one product for each block column:
//! ```text
//! Bᵢ·S·Bₖᵀ ≈ Uᵢ·(Uₖ·(Vₖᵀ·S·Vᵢ))ᵀ
//! ```
//! The outer products of all block columns are done as one. Each takes only the terms that its own
//! error needs, so two distant blocks take very few.

use super::lanes::{Lanes, WIDTH};
use super::ldlt::InversePivot;
use super::single_matrix::{Narrow, Pair};
use super::sketch::{Block, LowRank, MAX_STEPS};
use super::strips::{GROUP, StripsMut, StripsRef};
use super::tiles::DEPTH;
use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::threads::{ThreadPool, chunks};
use bytemuck::{cast_slice, cast_slice_mut};
use core::ops::Range;

/// The strips of a block.
pub(crate) const HEIGHT: usize = 2 * GROUP;
/// The columns of a block.
pub(super) const BLOCK_COLUMN: usize = 2 * HEIGHT * WIDTH;
/// About the norm of a block that touches its pivots, in an equilibrated matrix.
const NEAR_NORM: f64 = 2.0;
const MAX_RANK: usize = MAX_STEPS * WIDTH;
/// The distance of two pairs of strips in an accumulated product. It is odd, to spread them in the cache.
const STRIDE: usize = (DEPTH + MAX_RANK) | 1;

struct Compressed {
    low_rank: LowRank,
    /// The block itself, if its low-rank form is too coarse for some products.
    dense: Option<Buffer<Lanes>>,
}

struct BlockColumn {
    columns: Range<usize>,
    /// Those below its own rows, from the last on.
    blocks: Buffer<Option<Compressed>>,
}

/// The finished block columns of one front.
pub(crate) struct BlockLowRank {
    block_columns: Buffer<BlockColumn>,
    /// The strips of the fully summed rows, and of all rows. The border starts a new block.
    ends: [usize; 2],
    /// What one product may err by, in the Frobenius norm.
    tolerance: f64,
}

/// A block of the front, by the strips of L that belong to its rows and to its columns.
pub(super) struct Place {
    pub(super) strips: [usize; 2],
    /// The strip of L that belongs to the target's first.
    pub(super) shift: usize,
}

impl BlockLowRank {
    pub(crate) fn new(arena: &Arena, panel: StripsRef, tolerance: f64) -> Self {
        let ends = [panel.columns().div_ceil(WIDTH), panel.range().end];
        Self { block_columns: Buffer::new(arena), ends, tolerance }
    }

    pub(super) fn len(&self) -> usize {
        self.block_columns.len()
    }

    /// The columns that are compressed.
    pub(super) fn end(&self) -> usize {
        self.block_columns.last().map_or(0, |last| last.columns.end)
    }

    /// The place of a strip's block in a block column.
    fn index(&self, strip: usize) -> usize {
        let [summed, all] = self.ends;
        let in_border = (all - summed).div_ceil(HEIGHT);
        match strip.checked_sub(summed) {
            Some(strip) => in_border - 1 - strip / HEIGHT,
            None => in_border + summed.div_ceil(HEIGHT) - 1 - strip / HEIGHT,
        }
    }

    /// Compresses the columns up to the last of `pivots`. A shorter block column than usual is the
    /// last, and has blocks in the border only.
    pub(super) fn push(
        &mut self,
        lower: StripsRef,
        pivots: &[InversePivot],
        pool: &ThreadPool,
        scratch: &mut [Buffer<Lanes>],
    ) -> Result<()> {
        let arena = self.block_columns.arena();
        let columns = self.end()..pivots.len();
        let root =
            |pivot: &InversePivot| libm::sqrt(1.0 / pivot.diagonal.abs()).copysign(pivot.diagonal);
        let roots = Buffer::collect(arena, pivots[columns.clone()].iter().map(root))?;
        let [summed, all] = self.ends;
        let is_whole = columns.len() == BLOCK_COLUMN && columns.end < lower.columns();
        let first = if is_whole { columns.end / WIDTH } else { summed };
        let mut rows = Buffer::collect(
            arena,
            chunks(first..summed, HEIGHT).chain(chunks(summed..all, HEIGHT)),
        )?;
        rows.reverse();
        let mut blocks = Buffer::collect(arena, rows.iter().map(|_| None))?;
        let goal = self.tolerance / NEAR_NORM;
        pool.try_each_with(
            scratch,
            rows.iter().zip(blocks.iter_mut()),
            |scratch, (strips, to)| {
                let block = Block { lower, strips, first_column: columns.start, roots: &roots };
                let low_rank = block.compress(goal, scratch)?;
                let mut dense = None;
                if low_rank.steps_for(goal).is_none() {
                    block.round(dense.insert(Buffer::zeros(arena, block.rounded_len())?));
                }
                *to = Some(Compressed { low_rank, dense });
                Ok(())
            },
        )?;
        self.block_columns.push(BlockColumn { columns, blocks })
    }

    /// Subtracts what the block columns from `first` on contribute to one block. Those for which low
    /// rank does not pay are left to `densely`.
    pub(super) fn subtract(
        &self,
        target: &mut StripsMut,
        Place { strips, shift }: Place,
        (first, scratch): (usize, &mut Buffer<Lanes>),
        mut densely: impl FnMut(&mut StripsMut, Range<usize>, &mut Buffer<Lanes>) -> Result<()>,
    ) -> Result<()> {
        let terms = self.block_columns[first..].iter().map(|own| {
            let [rows, columns] = strips.map(|strip| own.blocks[self.index(strip)].as_ref());
            (own, rows.zip(columns).and_then(|(rows, columns)| self.term([rows, columns])))
        });
        for (own, _) in terms.clone().filter(|(_, term)| term.is_none()) {
            densely(target, own.columns.clone(), scratch)?;
        }
        let mut sum = Accumulated::new(scratch)?;
        let corner = strips.map(|strip| strip - shift);
        for term in terms.filter_map(|(_, term)| term).filter(|term| term.steps > 0) {
            sum.push(&term);
            if sum.depth >= DEPTH {
                sum.subtract_from(target, corner);
            }
        }
        sum.subtract_from(target, corner);
        Ok(())
    }

    fn term<'a>(&self, blocks: [&'a Compressed; 2]) -> Option<Term<'a>> {
        let steps = [0, 1].map(|side| {
            let Compressed { low_rank, dense } = blocks[side];
            // A partner of unusual norm must not ask for more than was kept.
            let partner = blocks[1 - side].low_rank.norm();
            let partner = if dense.is_some() { partner } else { partner.min(NEAR_NORM) };
            low_rank.steps_for(self.tolerance / partner)
        });
        let side = usize::from(steps[1].unwrap_or(usize::MAX) < steps[0].unwrap_or(usize::MAX));
        Some(Term {
            side,
            thin: &blocks[side].low_rank,
            steps: steps[side]?,
            other: blocks[1 - side],
            other_steps: steps[1 - side],
        })
    }
}

/// One block column's product.
struct Term<'a> {
    /// Which of the two blocks has the lower rank.
    side: usize,
    thin: &'a LowRank,
    steps: usize,
    other: &'a Compressed,
    other_steps: Option<usize>,
}

/// `X·Yᵀ`, to which terms add columns.
struct Accumulated<'a> {
    factors: [&'a mut [Pair]; 2],
    strips: [usize; 2],
    depth: usize,
    core: &'a mut [Pair],
}

impl<'a> Accumulated<'a> {
    fn new(scratch: &'a mut Buffer<Lanes>) -> Result<Self> {
        let lens = [HEIGHT / 2 * STRIDE, HEIGHT / 2 * STRIDE, MAX_STEPS / 2 * MAX_RANK];
        let mut rest = cast_slice_mut(scratch.scratch(lens.iter().sum())?);
        let [x, y, core] = lens.map(|len| rest.split_off_mut(..len).unwrap_or_default());
        Ok(Self { factors: [x, y], strips: [0; 2], depth: 0, core })
    }

    fn push(&mut self, &Term { side, thin, steps, other, other_steps }: &Term) {
        let u = thin.u(steps);
        for (pair, to) in self.factors[side].chunks_mut(STRIDE).take(u.pairs()).enumerate() {
            to[self.depth..][..u.columns].copy_from_slice(u.pair(pair));
        }
        let signed = thin.v_transposed(steps, true);
        let strips = other.low_rank.u(0).strips;
        let to = &mut self.factors[1 - side][self.depth..];
        if let Some(theirs) = other_steps {
            signed.times_transposed(
                other.low_rank.v_transposed(theirs, false),
                self.core,
                MAX_RANK,
            );
            let core = Narrow {
                values: self.core,
                stride: MAX_RANK,
                strips: steps,
                columns: WIDTH * theirs,
            };
            other.low_rank.u(theirs).times_transposed(core, to, STRIDE);
        } else if let Some(dense) = &other.dense {
            let columns = signed.columns;
            Narrow { values: cast_slice(dense), stride: columns, strips, columns }
                .times_transposed(signed, to, STRIDE);
        }
        self.strips[side] = u.strips;
        self.strips[1 - side] = strips;
        self.depth += u.columns;
    }

    fn subtract_from(&mut self, target: &mut StripsMut, corner: [usize; 2]) {
        let columns = core::mem::take(&mut self.depth);
        let [x, y] = [0, 1].map(|side| Narrow {
            values: self.factors[side],
            stride: STRIDE,
            strips: self.strips[side],
            columns,
        });
        if columns > 0 {
            x.subtract_from(y, target, corner);
        }
    }
}
