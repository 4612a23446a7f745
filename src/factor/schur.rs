//! Updates of a dense front by products of hierarchical blocks.

use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::dense::ldlt::{InversePivot, PivotBlock, blocks};
use crate::dense::{
    MatMut, MatRef, Reborrow, ReborrowMut, Target, matrix, matrix_mut, product, vector,
};
use crate::hmatrix::{Block, BlockValues};
use crate::threads::{SERIAL, ThreadPool};
use core::ops::Range;

/// One thread updates at most this many columns at a time, unless one block has more.
const SHARED_COLUMNS: usize = 320;

/// Replaces the columns of `x` by those of `X·P`, for a block diagonal `P`.
pub(super) fn scale_columns(
    x: &mut [f64],
    rows: usize,
    p: impl Iterator<Item = (usize, PivotBlock)>,
) {
    for (k, block) in p {
        let (first, later) = x[k * rows..].split_at_mut(rows);
        match block {
            PivotBlock::Single(d) => vector::scale(first, d),
            PivotBlock::Pair([a, b, c]) => {
                for (x, y) in first.iter_mut().zip(later) {
                    (*x, *y) = (a * *x + b * *y, b * *x + c * *y);
                }
            }
        }
    }
}

/// One updater for each thread of a pool.
pub(super) struct Updaters<'a> {
    pool: &'a ThreadPool,
    each: Buffer<Updater>,
}

impl<'a> Updaters<'a> {
    pub(super) fn new(arena: &Arena, pool: &'a ThreadPool) -> Result<Self> {
        let updater = || Updater {
            weighted: Buffer::new(arena),
            applied: Buffer::new(arena),
            inner: Buffer::new(arena),
        };
        Ok(Self { pool, each: pool.per_thread(arena, updater)? })
    }

    /// `F[rows of A, rows of B] −= A·D·Bᵀ`, in the lower triangle of the front `F`. No block has a
    /// rank above `max_rank`.
    pub(super) fn subtract(
        &mut self,
        front: MatMut<f64>,
        [a, b]: [Block<f64>; 2],
        weights: (&[InversePivot], usize),
    ) -> Result<()> {
        let mut rest = Some(front.subcols_mut(b.rows().start, b.rows().len()));
        let mut next = b.rows().start;
        let parts = core::iter::from_fn(|| {
            let own =
                Some(next).filter(|next| b.rows().contains(next)).map(|row| rows_around(b, row))?;
            let (part, later) = rest.take()?.split_at_col_mut(own.len());
            (rest, next) = (Some(later), own.end);
            Some((part, own))
        });
        let pool = if b.rows().len() > SHARED_COLUMNS { self.pool } else { SERIAL };
        pool.try_each_with(&mut self.each, parts, |updater, (part, own)| {
            updater.subtract((part, &own), [a, b], weights)
        })
    }
}

/// The largest cluster of rows with this one that is small enough for one thread, or has no parts.
fn rows_around(block: Block<f64>, row: usize) -> Range<usize> {
    let rows = block.rows();
    if rows.len() <= SHARED_COLUMNS || !matches!(block.content(), BlockValues::Split) {
        return rows;
    }
    // The last columns lie next to the diagonal, where blocks are divided most.
    let (height, width) = block.grid();
    let mut children = (0..height).map(|i| block.child(i, width - 1));
    children.find(|child| child.rows().contains(&row)).map_or(rows, |child| rows_around(child, row))
}

struct Updater {
    weighted: Buffer<f64>,
    applied: Buffer<f64>,
    inner: Buffer<f64>,
}

impl Updater {
    /// The part of an update that falls into the `own` columns of the front.
    fn subtract(
        &mut self,
        (mut front, own): (MatMut<f64>, &Range<usize>),
        [a, b]: [Block<f64>; 2],
        (pivots, max_rank): (&[InversePivot], usize),
    ) -> Result<()> {
        let columns = b.rows().start.max(own.start)..b.rows().end.min(own.end);
        let rows = a.rows().start.max(columns.start)..a.rows().end;
        if rows.is_empty() || columns.is_empty() {
            return Ok(());
        }
        let target = if rows.start == columns.start { Target::AddLower } else { Target::Add };
        let first = columns.start - own.start;
        let c = front.rb_mut().submatrix_mut(rows.start, first, rows.len(), columns.len());
        let subtract = |left: MatRef<f64>, right: MatRef<f64>| {
            let left = left.subrows(rows.start - a.rows().start, rows.len());
            let right = right.subrows(columns.start - b.rows().start, columns.len());
            product(c, target, -1.0, left, right.transpose());
        };
        let d = &pivots[a.columns()];
        let rank = |block: Block<f64>| block.rank().unwrap_or(usize::MAX);
        match (a.content(), b.content()) {
            (BlockValues::Zero, _) | (_, BlockValues::Zero) => {}
            (BlockValues::LowRank { u, v }, _) if rank(a) <= rank(b) => {
                subtract(u, self.apply_weighted(b, d, v, max_rank)?);
            }
            (_, BlockValues::LowRank { u, v }) => {
                subtract(self.apply_weighted(a, d, v, max_rank)?, u);
            }
            (BlockValues::Dense(a), BlockValues::Dense(b)) => {
                subtract(a, times_d(&mut self.weighted, b, d)?);
            }
            _ => {
                for j in 0..b.grid().0 {
                    for i in 0..a.grid().0 {
                        for k in 0..a.grid().1 {
                            let pair = [a.child(i, k), b.child(j, k)];
                            self.subtract((front.rb_mut(), own), pair, (pivots, max_rank))?;
                        }
                    }
                }
            }
        }
        Ok(())
    }

    /// `B·D·V`.
    fn apply_weighted(
        &mut self,
        b: Block<f64>,
        d: &[InversePivot],
        v: MatRef<f64>,
        max_rank: usize,
    ) -> Result<MatRef<'_, f64>> {
        let (rows, rank) = (b.rows().len(), v.ncols());
        let weighted = times_d(&mut self.weighted, v.transpose(), d)?.transpose();
        let applied = self.applied.scratch(rows * rank)?;
        applied.fill(0.0);
        b.apply(
            1.0,
            weighted,
            matrix_mut(applied, rows, rank),
            self.inner.scratch(max_rank * rank)?,
        );
        Ok(matrix(applied, rows, rank))
    }
}

/// `X·D`, in `scratch`.
fn times_d<'a>(
    scratch: &'a mut Buffer<f64>,
    x: MatRef<f64>,
    d: &[InversePivot],
) -> Result<MatRef<'a, f64>> {
    let (rows, columns) = (x.nrows(), x.ncols());
    let values = scratch.scratch(rows * columns)?;
    matrix_mut(values, rows, columns).copy_from(x.rb());
    scale_columns(values, rows, blocks(d).map(|(k, block)| (k, block.inverse())));
    Ok(matrix(values, rows, columns))
}
