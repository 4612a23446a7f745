//! Borrowed column-major arrays, as callers pass many vectors at once.
//!
//! They borrow their columns only. What lies between those may be another's, or not initialised.

use super::{MatMut, MatRef, Reborrow, ReborrowMut, Scalar};
use crate::Result;

const CONTIGUOUS: &str = "a column is contiguous";

/// Vectors to read. A slice converts into a single column.
///
/// ```
/// use hierax::{Columns, ColumnsMut, Context, sparse::Sparse};
///
/// let a = Sparse::from_triplets(&Context::new()?, 2, &[(0, 0, 2.0), (1, 1, 3.0)])?;
/// // Two vectors of two values, which start three apart.
/// let (x, mut y) = ([1.0, 1.0, f64::NAN, 5.0, 5.0], [0.0; 4]);
/// a.apply(Columns::new(&x, 2, 2, 3)?, ColumnsMut::new(&mut y, 2, 2, 2)?)?;
/// assert_eq!(y, [2.0, 3.0, 10.0, 15.0]);
/// # Ok::<(), hierax::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Columns<'a, T = f64> {
    /// Its row stride is one.
    matrix: MatRef<'a, T>,
}

/// Vectors to write. A slice converts into a single column.
pub struct ColumnsMut<'a, T = f64> {
    /// Its row stride is one.
    matrix: MatMut<'a, T>,
}

/// Checks that `len` values hold the columns, and returns a stride that stays within them.
fn checked_stride(len: usize, rows: usize, count: usize, stride: usize) -> Result<isize> {
    ensure!(stride >= rows, InvalidInput, "the leading dimension {stride} is below {rows} rows");
    let needed = count.checked_sub(1).map_or(0, |n| n.saturating_mul(stride).saturating_add(rows));
    ensure!(
        len >= needed,
        InvalidInput,
        "{count} columns of {rows} rows, {stride} apart, need {needed} values, not {len}"
    );
    Ok(stride.min(len) as isize)
}

impl<'a, T: Scalar> Columns<'a, T> {
    /// `count` columns of `rows` values that start `stride` values apart.
    pub fn new(values: &'a [T], rows: usize, count: usize, stride: usize) -> Result<Self> {
        let stride = checked_stride(values.len(), rows, count, stride)?;
        // SAFETY: all columns lie within the slice.
        let matrix = unsafe { MatRef::from_raw_parts(values.as_ptr(), rows, count, 1, stride) };
        Ok(Self { matrix })
    }

    pub(crate) fn rows(&self) -> usize {
        self.matrix.nrows()
    }

    pub(crate) fn count(&self) -> usize {
        self.matrix.ncols()
    }

    #[inline]
    pub(crate) fn column(&self, index: usize) -> &'a [T] {
        self.matrix.col(index).try_as_col_major().expect(CONTIGUOUS).as_slice()
    }

    /// Checks that these are finite vectors of `rows` values.
    pub(crate) fn check_alone(&self, name: &str, rows: usize) -> Result<()> {
        let given = self.rows();
        ensure!(given == rows, InvalidInput, "{name} has {given} rows, but the matrix has {rows}");
        for index in 0..self.count() {
            let column = self.column(index);
            if let Some(row) = column.iter().position(|value| !value.is_finite_number()) {
                let at = index as isize * self.matrix.col_stride() + row as isize;
                return Err(error!(InvalidInput, "{name} holds {} at offset {at}", column[row]));
            }
        }
        Ok(())
    }

    /// Checks that these are finite vectors of `rows` values, and that `output` has their shape.
    pub(crate) fn check(&self, name: &str, rows: usize, output: &ColumnsMut<T>) -> Result<()> {
        self.check_alone(name, rows)?;
        output.check_shape(rows, self.count())
    }
}

impl<'a, T: Scalar> ColumnsMut<'a, T> {
    /// `count` columns of `rows` values that start `stride` values apart.
    pub fn new(values: &'a mut [T], rows: usize, count: usize, stride: usize) -> Result<Self> {
        let stride = checked_stride(values.len(), rows, count, stride)?;
        let start = values.as_mut_ptr();
        // SAFETY: all columns lie within the slice, and none overlaps the next.
        Ok(Self { matrix: unsafe { MatMut::from_raw_parts_mut(start, rows, count, 1, stride) } })
    }

    pub(crate) fn check_shape(&self, rows: usize, count: usize) -> Result<()> {
        let (m, n) = self.matrix.shape();
        ensure!(
            (m, n) == (rows, count),
            InvalidInput,
            "the result is {m}×{n}, but must be {rows}×{count}"
        );
        Ok(())
    }

    pub(crate) fn as_columns(&self) -> Columns<'_, T> {
        Columns { matrix: self.matrix.rb() }
    }

    /// The columns from `first` on.
    pub(crate) fn columns_from(&mut self, first: usize) -> impl Iterator<Item = &mut [T]> {
        let first = first.min(self.matrix.ncols());
        let columns = self.matrix.rb_mut().split_at_col_mut(first).1.col_iter_mut();
        columns.map(|column| column.try_as_col_major_mut().expect(CONTIGUOUS).as_slice_mut())
    }

    #[inline]
    pub(crate) fn column(&mut self, index: usize) -> &mut [T] {
        self.matrix.rb_mut().col_mut(index).try_as_col_major_mut().expect(CONTIGUOUS).as_slice_mut()
    }
}

#[cfg(feature = "faer-0-24")]
impl<'a, T: Scalar> Columns<'a, T> {
    pub(crate) fn of_matrix(matrix: MatRef<'a, T>) -> Result<Self> {
        let (rows, count) = matrix.shape();
        let step = matrix.row_stride();
        ensure!(
            step == 1 || rows <= 1,
            InvalidInput,
            "the entries of a column lie {step} apart, but must follow each other; copy the view"
        );
        let stride = matrix.col_stride();
        // SAFETY: these are the same entries, since a single row has no use for its stride.
        let matrix = unsafe { MatRef::from_raw_parts(matrix.as_ptr(), rows, count, 1, stride) };
        Ok(Self { matrix })
    }

    pub(crate) fn as_matrix(&self) -> MatRef<'a, T> {
        self.matrix
    }
}

#[cfg(feature = "faer-0-24")]
impl<'a, T: Scalar> ColumnsMut<'a, T> {
    pub(crate) fn of_matrix(matrix: MatMut<'a, T>) -> Result<Self> {
        let (rows, count) = Columns::of_matrix(matrix.rb())?.matrix.shape();
        let (start, stride) = (matrix.as_ptr_mut(), matrix.col_stride());
        // SAFETY: as for `Columns`, and the given view is used up.
        Ok(Self { matrix: unsafe { MatMut::from_raw_parts_mut(start, rows, count, 1, stride) } })
    }
}

impl<'a, T: Scalar, S: AsRef<[T]> + ?Sized> From<&'a S> for Columns<'a, T> {
    fn from(vector: &'a S) -> Self {
        let values = vector.as_ref();
        Self { matrix: super::matrix(values, values.len(), 1) }
    }
}

impl<'a, T: Scalar, S: AsMut<[T]> + ?Sized> From<&'a mut S> for ColumnsMut<'a, T> {
    fn from(vector: &'a mut S) -> Self {
        let values = vector.as_mut();
        let rows = values.len();
        Self { matrix: super::matrix_mut(values, rows, 1) }
    }
}

impl<T> core::fmt::Debug for Columns<'_, T> {
    fn fmt(&self, out: &mut core::fmt::Formatter) -> core::fmt::Result {
        out.debug_struct("Columns").field("shape", &self.matrix.shape()).finish_non_exhaustive()
    }
}

impl<T> core::fmt::Debug for ColumnsMut<'_, T> {
    fn fmt(&self, out: &mut core::fmt::Formatter) -> core::fmt::Result {
        out.debug_struct("ColumnsMut").field("shape", &self.matrix.shape()).finish_non_exhaustive()
    }
}
