//! Updates of a dense front by products of hierarchical blocks.

use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::dense::ldlt::{InversePivot, PivotBlock, blocks};
use crate::dense::{
    MatMut, MatRef, Reborrow, ReborrowMut, Target, matrix, matrix_mut, product, vector,
};
use crate::hmatrix::{Block, BlockValues};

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

pub(super) struct Updater {
    weighted: Buffer<f64>,
    applied: Buffer<f64>,
    inner: Buffer<f64>,
}

impl Updater {
    pub(super) fn new(arena: &Arena) -> Self {
        Self {
            weighted: Buffer::new(arena),
            applied: Buffer::new(arena),
            inner: Buffer::new(arena),
        }
    }

    /// `F[rows of A, rows of B] −= A·D·Bᵀ`, in the lower triangle of the front `F`. No block has a
    /// rank above `max_rank`.
    pub(super) fn subtract(
        &mut self,
        mut front: MatMut<f64>,
        [a, b]: [Block<f64>; 2],
        (pivots, max_rank): (&[InversePivot], usize),
    ) -> Result<()> {
        let (rows, columns) = (a.rows(), b.rows());
        if rows.end <= columns.start {
            return Ok(());
        }
        let target = if rows == columns { Target::AddLower } else { Target::Add };
        let c = front.rb_mut().submatrix_mut(rows.start, columns.start, rows.len(), columns.len());
        let d = &pivots[a.columns()];
        let rank = |block: Block<f64>| block.rank().unwrap_or(usize::MAX);
        match (a.content(), b.content()) {
            (BlockValues::Zero, _) | (_, BlockValues::Zero) => {}
            (BlockValues::LowRank { u, v }, _) if rank(a) <= rank(b) => {
                product(c, target, -1.0, u, self.apply_weighted(b, d, v, max_rank)?.transpose());
            }
            (_, BlockValues::LowRank { u, v }) => {
                product(c, target, -1.0, self.apply_weighted(a, d, v, max_rank)?, u.transpose());
            }
            (BlockValues::Dense(a), BlockValues::Dense(b)) => {
                product(c, target, -1.0, a, times_d(&mut self.weighted, b, d)?.transpose());
            }
            _ => {
                for j in 0..b.grid().0 {
                    for i in 0..a.grid().0 {
                        for k in 0..a.grid().1 {
                            let pair = [a.child(i, k), b.child(j, k)];
                            self.subtract(front.rb_mut(), pair, (pivots, max_rank))?;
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
