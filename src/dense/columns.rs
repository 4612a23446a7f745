//! Borrowed column-major arrays, as callers pass many vectors at once.

use super::Scalar;
use crate::Result;

#[derive(Clone, Copy, Debug)]
struct Shape {
    rows: usize,
    count: usize,
    stride: usize,
}

impl Shape {
    fn vector(rows: usize) -> Self {
        Self { rows, count: 1, stride: rows }
    }

    fn new(len: usize, rows: usize, count: usize, stride: usize) -> Result<Self> {
        ensure!(
            stride >= rows,
            InvalidInput,
            "the leading dimension {stride} is below {rows} rows"
        );
        let needed =
            count.checked_sub(1).map_or(0, |n| n.saturating_mul(stride).saturating_add(rows));
        ensure!(
            len >= needed,
            InvalidInput,
            "{count} columns of {rows} rows, {stride} apart, need {needed} values, not {len}"
        );
        Ok(Self { rows, count, stride })
    }

    fn range(self, column: usize) -> core::ops::Range<usize> {
        column * self.stride..column * self.stride + self.rows
    }
}

/// Vectors to read. A slice converts into a single column.
#[derive(Clone, Copy, Debug)]
pub struct Columns<'a, T = f64> {
    values: &'a [T],
    shape: Shape,
}

/// Vectors to write. A slice converts into a single column.
#[derive(Debug)]
pub struct ColumnsMut<'a, T = f64> {
    values: &'a mut [T],
    shape: Shape,
}

impl<'a, T: Scalar> Columns<'a, T> {
    /// `count` columns of `rows` values that start `stride` values apart.
    pub fn new(values: &'a [T], rows: usize, count: usize, stride: usize) -> Result<Self> {
        Ok(Self { shape: Shape::new(values.len(), rows, count, stride)?, values })
    }

    pub(crate) fn rows(&self) -> usize {
        self.shape.rows
    }

    pub(crate) fn count(&self) -> usize {
        self.shape.count
    }

    pub(crate) fn column(&self, index: usize) -> &'a [T] {
        &self.values[self.shape.range(index)]
    }

    /// Checks that these are finite vectors of `rows` values.
    pub(crate) fn check_alone(&self, name: &str, rows: usize) -> Result<()> {
        let given = self.shape;
        ensure!(
            given.rows == rows,
            InvalidInput,
            "{name} has {} rows, but the matrix has {rows}",
            given.rows
        );
        for index in 0..given.count {
            let column = self.column(index);
            if let Some(row) = column.iter().position(|value| !value.is_finite_number()) {
                let at = given.range(index).start + row;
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
        Ok(Self { shape: Shape::new(values.len(), rows, count, stride)?, values })
    }

    pub(crate) fn check_shape(&self, rows: usize, count: usize) -> Result<()> {
        let Shape { rows: m, count: n, .. } = self.shape;
        ensure!(
            (m, n) == (rows, count),
            InvalidInput,
            "the result is {m}×{n}, but must be {rows}×{count}"
        );
        Ok(())
    }

    pub(crate) fn as_columns(&self) -> Columns<'_, T> {
        Columns { values: self.values, shape: self.shape }
    }

    /// The columns from `first` on. They must have rows.
    pub(crate) fn columns_from(&mut self, first: usize) -> impl Iterator<Item = &mut [T]> {
        let Shape { rows, count, stride } = self.shape;
        self.values
            .chunks_mut(stride)
            .take(count)
            .skip(first)
            .map(move |column| &mut column[..rows])
    }

    pub(crate) fn column(&mut self, index: usize) -> &mut [T] {
        &mut self.values[self.shape.range(index)]
    }
}

impl<'a, T: Scalar, S: AsRef<[T]> + ?Sized> From<&'a S> for Columns<'a, T> {
    fn from(vector: &'a S) -> Self {
        let values = vector.as_ref();
        Self { shape: Shape::vector(values.len()), values }
    }
}

impl<'a, T: Scalar, S: AsMut<[T]> + ?Sized> From<&'a mut S> for ColumnsMut<'a, T> {
    fn from(vector: &'a mut S) -> Self {
        let values = vector.as_mut();
        Self { shape: Shape::vector(values.len()), values }
    }
}
