//! Conversions from and to the matrices of faer 0.24.
//!
//! What these return belongs to faer, so it comes from the global allocator and not from an arena.

use crate::dense::{MatMut, MatRef};
use crate::eigen::Modes;
use crate::io::Array;
use crate::sparse::{Csr, Origin, Sparse};
use crate::{Columns, ColumnsMut, Context, Error, Result, Scalar};
use alloc::vec::Vec;
use faer::sparse::{SparseColMat, SparseColMatRef, SparseRowMatRef, SymbolicSparseColMat};
use faer::{Index, Mat};

impl<'a, T: Scalar> Columns<'a, T> {
    /// A view of a matrix of faer, or of a part of one. Each column must be contiguous, so a
    /// transposed view is refused.
    ///
    /// ```
    /// use faer::Mat;
    /// use faer::sparse::{SparseColMat, Triplet};
    /// use hierax::{Columns, ColumnsMut, Context, factor::Factor, sparse::Sparse};
    ///
    /// let entries = [Triplet::new(0, 0, 2.0), Triplet::new(1, 1, 4.0)];
    /// let theirs = SparseColMat::<usize, f64>::try_new_from_triplets(2, 2, &entries).unwrap();
    /// let factor = Factor::new(&Sparse::from_faer(&Context::new()?, theirs.as_ref())?, &Default::default())?;
    /// let (b, mut x) = (Mat::<f64>::identity(2, 2), Mat::<f64>::zeros(2, 2));
    /// factor.solve(Columns::from_faer(b.as_ref())?, ColumnsMut::from_faer(x.as_mut())?)?;
    /// assert_eq!(x[(1, 1)], 0.25);
    /// # Ok::<(), hierax::Error>(())
    /// ```
    pub fn from_faer(matrix: MatRef<'a, T>) -> Result<Self> {
        Self::of_matrix(matrix)
    }

    /// These vectors as a view of faer.
    pub fn as_faer(&self) -> MatRef<'a, T> {
        self.as_matrix()
    }
}

impl<'a, T: Scalar> ColumnsMut<'a, T> {
    /// As [`Columns::from_faer`], for a result.
    pub fn from_faer(matrix: MatMut<'a, T>) -> Result<Self> {
        Self::of_matrix(matrix)
    }
}

impl Sparse {
    /// Copies a square matrix of faer in compressed columns, with the rules of
    /// [`from_csr`](Self::from_csr).
    pub fn from_faer<I: Index>(context: &Context, matrix: SparseColMatRef<I, f64>) -> Result<Self> {
        let entries = (0..matrix.ncols()).flat_map(|j| {
            let rows = matrix.symbolic().row_idx_of_col_raw(j).iter();
            rows.zip(matrix.val_of_col(j)).map(move |(i, &value)| (i.zx(), j, value))
        });
        Self::from_faer_entries(context, matrix.shape(), entries)
    }

    /// The same for compressed rows.
    pub fn from_faer_rows<I: Index>(
        context: &Context,
        matrix: SparseRowMatRef<I, f64>,
    ) -> Result<Self> {
        let entries = (0..matrix.nrows()).flat_map(|i| {
            let columns = matrix.symbolic().col_idx_of_row_raw(i).iter();
            columns.zip(matrix.val_of_row(i)).map(move |(j, &value)| (i, j.zx(), value))
        });
        Self::from_faer_entries(context, matrix.shape(), entries)
    }

    fn from_faer_entries(
        context: &Context,
        (rows, columns): (usize, usize),
        entries: impl Iterator<Item = (usize, usize, f64)> + Clone,
    ) -> Result<Self> {
        ensure!(
            rows == columns,
            InvalidInput,
            "the matrix is {rows}×{columns}, but must be square"
        );
        let csr = Csr::from_triplets(context.arena(), rows, entries, 0)?;
        Self::new(context, csr, Origin::Caller { first_index: 0 })
    }

    /// A copy for faer, in compressed columns. It lies outside the arena.
    pub fn to_faer(&self) -> Result<SparseColMat<usize, f64>> {
        let mirrored = self.entries().map(|(i, j, value)| (j, i, value));
        let columns = Csr::from_triplets(self.arena(), self.size(), mirrored, 0)?;
        let pattern = SymbolicSparseColMat::new_checked(
            self.size(),
            self.size(),
            vec_of(columns.row_start.iter().copied())?,
            None,
            vec_of(columns.column.iter().map(|&row| row as usize))?,
        );
        Ok(SparseColMat::new(pattern, vec_of(columns.value.iter().copied())?))
    }
}

impl Modes {
    /// All eigenvectors as the columns of one matrix of faer. It lies outside the arena.
    pub fn to_faer(&self) -> Result<Mat<f64>> {
        let mut vectors = Mat::new();
        vectors.try_reserve(self.size(), self.count()).map_err(|_| no_room())?;
        vectors.resize_with(self.size(), self.count(), |_, _| 0.0);
        for mode in 0..self.count() {
            self.copy_vector(mode, vectors.col_as_slice_mut(mode))?;
        }
        Ok(vectors)
    }
}

impl Array {
    /// These vectors as a view of faer.
    pub fn as_faer(&self) -> MatRef<'_, f64> {
        crate::dense::matrix(self.values(), self.rows(), self.columns())
    }
}

fn vec_of<T>(items: impl ExactSizeIterator<Item = T>) -> Result<Vec<T>> {
    let mut all = Vec::new();
    all.try_reserve_exact(items.len()).map_err(|_| no_room())?;
    all.extend(items);
    Ok(all)
}

fn no_room() -> Error {
    error!(OutOfMemory, "out of memory: the global allocator has no room for a matrix of faer")
}
