//! The units of the unknowns of a definite matrix, which its diagonal tells.
//!
//! A tolerance is relative to a block, so large rows would drown the small ones. `D⁻¹A·D⁻¹` has none, and
//! since D holds powers of two, going there and back is exact.

use super::balance::ALIKE;
use super::{Block, BlockValues, HMatrix, Kind, Leaf};
use crate::arena::Buffer;
use crate::dense::ldlt::InversePivot;
use crate::dense::{norm, vector};
use crate::{Result, Scalar};
use core::convert::identity;
use core::ops::Range;

/// D, in the order of the tree. It takes all diagonal entries near the smallest.
pub(crate) struct Units(Buffer<f64>);

impl Units {
    /// From the moduli of the diagonal. None if they are alike, or if any is zero.
    pub(crate) fn of(diagonal: &Buffer<f64>) -> Result<Option<Self>> {
        let smallest = diagonal.iter().copied().fold(f64::MAX, f64::min);
        let spread = vector::max_abs(diagonal) / smallest;
        if !(spread.is_finite() && spread > ALIKE * ALIKE) {
            return Ok(None);
        }
        let unit = |entry: &f64| 0.5 / vector::normaliser(libm::sqrt(entry / smallest));
        Buffer::collect(diagonal.arena(), diagonal.iter().map(unit)).map(|all| Some(Self(all)))
    }

    pub(super) fn of_matrix<T: Scalar>(a: &HMatrix<T>) -> Result<Option<Self>> {
        let mut diagonal = Buffer::zeros(a.arena(), a.size())?;
        read_diagonal(a.root(), &mut diagonal);
        Self::of(&diagonal)
    }

    /// Takes a column-major block of A to these units.
    pub(crate) fn divide<T: Scalar>(
        &self,
        block: &mut [T],
        rows: Range<usize>,
        columns: Range<usize>,
    ) {
        self.scale(Kind::Dense, block, [rows, columns], [f64::recip; 2]);
    }

    /// A loose copy of A in these units.
    pub(super) fn divided<T: Scalar>(&self, a: &HMatrix<T>) -> Result<HMatrix<T>> {
        let mut scratch = Buffer::new(a.arena());
        let blocks = a.root().map_leaves(a.partition(), |block| {
            let mut leaf = Leaf::copy_of(a.arena(), block.values(&mut scratch)?)?;
            self.scale(leaf.kind, &mut leaf.data, [block.rows(), block.columns()], [f64::recip; 2]);
            Ok(leaf)
        })?;
        Ok(HMatrix::new(a.partition(), blocks))
    }

    /// Takes a leaf back to the units of A. Returns the factor by which its error is expected to grow.
    pub(crate) fn restore<T: Scalar>(
        &self,
        leaf: &mut Leaf<T>,
        rows: Range<usize>,
        columns: Range<usize>,
    ) -> f64 {
        self.scale(leaf.kind, &mut leaf.data, [rows.clone(), columns.clone()], [identity; 2]);
        self.growth(rows, columns)
    }

    /// The factor by which an error that is spread over a block grows in the units of A.
    fn growth(&self, rows: Range<usize>, columns: Range<usize>) -> f64 {
        self.typical(rows) * self.typical(columns)
    }

    /// The same for a factor, whose few large columns are checked exactly. A block's norm tells little
    /// of the error in one line, so here they weigh only by their mean.
    pub(super) fn usual_growth(&self, rows: Range<usize>, columns: Range<usize>) -> f64 {
        let mean = |own: &[f64]| own.iter().sum::<f64>() / own.len() as f64;
        mean(&self.0[rows]) * mean(&self.0[columns])
    }

    /// Takes a loose Cholesky factor back to the units of A: L becomes `D·L`.
    pub(super) fn restore_cholesky<T: Scalar>(
        &self,
        factor: &mut HMatrix<T>,
        pivots: &mut [InversePivot],
    ) -> Result<()> {
        let (tree, blocks) = (factor.partition.tree(), &mut factor.blocks);
        for block in blocks.stored_leaves(tree, 0)?.iter().map(|&block| block as usize) {
            let (s, t) = blocks.clusters(block);
            // Off the diagonal, the leaves are those of Lᵀ.
            let by: [Power; 2] = if s == t { [identity, |_| 1.0] } else { [|_| 1.0, identity] };
            self.scale(
                blocks.kind[block],
                &mut blocks.data[block],
                [tree.range(s), tree.range(t)],
                by,
            );
        }
        pivots.iter_mut().zip(&*self.0).for_each(|(pivot, unit)| pivot.diagonal /= unit * unit);
        Ok(())
    }

    /// The root mean square.
    fn typical(&self, lines: Range<usize>) -> f64 {
        norm(&self.0[lines.clone()]) / libm::sqrt(lines.len() as f64)
    }

    /// Multiplies the rows and the columns of a leaf by powers of their units.
    fn scale<T: Scalar>(
        &self,
        kind: Kind,
        data: &mut [T],
        lines: [Range<usize>; 2],
        by: [Power; 2],
    ) {
        let [rows, columns] = lines.map(|lines| &self.0[lines]);
        let scale_rows = |values: &mut [T], units: &[f64], by: Power| {
            let entries = values.iter_mut().zip(units.iter().cycle());
            entries.for_each(|(entry, &unit)| *entry = *entry * by(unit).into());
        };
        if kind == Kind::Dense {
            scale_rows(data, rows, by[0]);
            let columns = data.chunks_exact_mut(rows.len()).zip(columns);
            columns.for_each(|(column, &unit)| T::scale(column, by[1](unit).into()));
        } else {
            let (u, v) = data.split_at_mut(data.len() / (rows.len() + columns.len()) * rows.len());
            scale_rows(u, rows, by[0]);
            scale_rows(v, columns, by[1]);
        }
    }
}

type Power = fn(f64) -> f64;

/// A diagonal leaf that is not dense leaves zeros.
fn read_diagonal<T: Scalar>(block: Block<T>, moduli: &mut [f64]) {
    if !block.is_leaf() {
        (0..block.grid().0).for_each(|i| read_diagonal(block.child(i, i), moduli));
    } else if let BlockValues::Dense(a) = block.content() {
        moduli[block.rows()].iter_mut().zip(0..).for_each(|(to, i)| *to = a[(i, i)].modulus());
    }
}
