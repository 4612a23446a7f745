//! Dense products, small factorisations and low-rank truncation. All SIMD code lives here.
#![allow(unsafe_code)]

#[macro_use]
mod simd;

pub(crate) mod batch;
mod columns;
mod eigen;
mod faer_call;
pub(crate) mod lanes;
pub(crate) mod ldlt;
mod low_rank;
mod product;
mod scalar;
mod svd;
pub(crate) mod sweep;
pub(crate) mod trapezoid;
pub(crate) mod vector;

pub use columns::{Columns, ColumnsMut};
pub(crate) use eigen::symmetric_eigen;
pub(crate) use faer::reborrow::{Reborrow, ReborrowMut};
pub(crate) use faer::{MatMut, MatRef};
pub(crate) use low_rank::Compressor;
pub(crate) use product::{Target, product};
pub use scalar::Scalar;
pub(crate) use svd::{Svd, thin_svd};

/// The first `rows · columns` values as a column-major matrix.
#[inline]
pub(crate) fn matrix<T>(values: &[T], rows: usize, columns: usize) -> MatRef<'_, T> {
    MatRef::from_column_major_slice(&values[..rows * columns], rows, columns)
}

/// The first `rows · columns` values as a column-major matrix.
#[inline]
pub(crate) fn matrix_mut<T>(values: &mut [T], rows: usize, columns: usize) -> MatMut<'_, T> {
    MatMut::from_column_major_slice_mut(&mut values[..rows * columns], rows, columns)
}

/// A leading dimension for `rows` rows: whole cache lines, and an odd number of them, so that
/// neighbouring columns fall into different cache sets.
pub(crate) fn padded(rows: usize) -> usize {
    (rows.div_ceil(8) | 1) * 8
}

/// Reproducible numbers that are uniform in (−1, 1).
pub(crate) struct Noise(oorandom::Rand32);

impl Noise {
    pub(crate) fn new(seed: u64) -> Self {
        Self(oorandom::Rand32::new(seed))
    }

    #[inline]
    pub(crate) fn sample(&mut self) -> f64 {
        (f64::from(self.0.rand_i32()) + 0.5) / 2147483648.0
    }
}
