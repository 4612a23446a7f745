//! A tensor seen along one of its modes.

use super::Pace;
use crate::Result;
use crate::dense::{MatRef, Target, matrix, matrix_mut};

/// The tensor as an array of `before × size × after` entries.
#[derive(Clone, Copy)]
pub(super) struct Fibres {
    pub(super) before: usize,
    pub(super) size: usize,
    pub(super) after: usize,
}

impl Fibres {
    pub(super) fn of(shape: &[usize], mode: usize) -> Result<Self> {
        let order = shape.len();
        ensure!(mode < order, InvalidInput, "a tensor of order {order} has no mode {mode}");
        let (before, after) = (shape[..mode].iter().product(), shape[mode + 1..].iter().product());
        Ok(Self { before, size: shape[mode], after })
    }

    pub(super) fn count(self) -> usize {
        self.before * self.after
    }

    /// Where an entry of the unfolding is stored.
    #[inline]
    pub(super) fn offset(self, row: usize, column: usize) -> usize {
        column % self.before + self.before * (row + self.size * (column / self.before))
    }

    /// Combines `a` times each fibre of `x` into `y`.
    pub(super) fn multiply(
        self,
        y: &mut [f64],
        target: Target,
        a: MatRef<f64>,
        x: &[f64],
        pace: &mut Pace,
    ) -> Result<()> {
        let (Self { before, size, after }, rows) = (self, a.nrows());
        if before == 1 {
            return pace.product(matrix_mut(y, rows, after), target, a, matrix(x, size, after));
        }
        let slabs = y.chunks_exact_mut(before * rows).zip(x.chunks_exact(before * size));
        slabs.take(after).try_for_each(|(y, x)| {
            pace.product(
                matrix_mut(y, before, rows),
                target,
                matrix(x, before, size),
                a.transpose(),
            )
        })
    }
}
