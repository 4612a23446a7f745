//! Kernel matrices between two sets of sites.

use super::assembly::compress;
use super::entries::Evaluator;
use super::{Entries, Sites};
use crate::arena::{Buffer, Slot};
use crate::cluster::PartitionLeaf;
use crate::hmatrix::{HMatrix, Rule, Truncation};
use crate::{Columns, ColumnsMut, Result, Scalar};

/// A matrix from sources to targets, for predictions and potentials. It can only be applied.
pub struct Rectangular<T: Scalar = f64> {
    /// The matrix is the upper right block of this one, in which all else is zero.
    padded: HMatrix<T>,
    rows: usize,
    error: f64,
    vectors: Slot<Buffer<T>>,
}

impl<T: Scalar> Rectangular<T> {
    /// The matrix of `entries`, in the context and with the options of `rows`. Neither a nugget nor
    /// symmetry has an effect.
    pub fn new(
        rows: &Sites,
        columns: &Sites,
        entries: Entries<T>,
        truncation: Truncation,
    ) -> Result<Self> {
        let partition = rows.partition_with(columns)?;
        let (m, rule) = (rows.size(), Rule::new(&partition, truncation)?);
        let copies =
            |place: &PartitionLeaf| f64::from(place.rows.start < m && place.columns.start >= m);
        let (blocks, error) = Evaluator::new(&[rows, columns], entries)?
            .audited([rows, columns], |entries| compress(&partition, entries, rule, &copies))?;
        Ok(Self {
            padded: HMatrix::exact(&partition, blocks)?,
            rows: m,
            error,
            vectors: Slot::new(),
        })
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.padded.size() - self.rows
    }

    /// An estimate of the relative error in the Frobenius norm.
    pub fn error(&self) -> f64 {
        self.error
    }

    /// The bytes that the blocks take.
    pub fn bytes(&self) -> usize {
        self.padded.bytes()
    }

    /// `y = A·x`, for one vector or many. Only the first call allocates.
    pub fn apply<'a>(
        &self,
        x: impl Into<Columns<'a, T>>,
        y: impl Into<ColumnsMut<'a, T>>,
    ) -> Result<()> {
        self.multiply(false, x.into(), y.into())
    }

    /// `y = Aᵀ·x`, for one vector or many. Only the first call allocates.
    pub fn apply_transposed<'a>(
        &self,
        x: impl Into<Columns<'a, T>>,
        y: impl Into<ColumnsMut<'a, T>>,
    ) -> Result<()> {
        self.multiply(true, x.into(), y.into())
    }

    pub(crate) fn multiply(
        &self,
        transposed: bool,
        x: Columns<T>,
        mut y: ColumnsMut<T>,
    ) -> Result<()> {
        let size = self.padded.size();
        let (rows, columns) = (0..self.rows, self.rows..size);
        let (from, to) = if transposed { (rows, columns) } else { (columns, rows) };
        ensure!(
            x.rows() == from.len(),
            InvalidInput,
            "x has {} rows, but needs {}",
            x.rows(),
            from.len()
        );
        x.check_alone("x", from.len())?;
        y.check_shape(to.len(), x.count())?;
        self.vectors.with(
            || Buffer::zeros(self.padded.arena(), 2 * size),
            |vectors| {
                let (input, output) = vectors.split_at_mut(size);
                for j in 0..x.count() {
                    input[from.clone()].copy_from_slice(x.column(j));
                    match transposed {
                        false => self.padded.apply(&*input, &mut *output)?,
                        true => self.padded.apply_transposed(&*input, &mut *output)?,
                    }
                    y.column(j).copy_from_slice(&output[to.clone()]);
                }
                Ok(())
            },
        )
    }
}
