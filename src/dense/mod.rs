//! Dense products, small factorisations and low-rank truncation. All SIMD code lives here.
#![allow(unsafe_code)]

#[macro_use]
mod simd;

pub(crate) mod band;
pub(crate) mod batch;
pub(crate) mod block_low_rank;
mod columns;
mod complex;
mod complex_product;
mod convert;
mod eigen;
mod extend_add;
mod faer_call;
mod gram;
pub(crate) mod inertia;
mod inner;
pub(crate) mod lanes;
pub(crate) mod ldlt;
mod low_rank;
pub(crate) mod narrow;
pub(crate) mod panel;
pub(crate) mod passes;
pub(crate) mod point;
mod product;
pub(crate) mod quadrature;
pub(crate) mod radial;
mod real_substitution;
pub(crate) mod registers;
mod scalar;
mod single;
mod single_matrix;
mod sketch;
pub(crate) mod sparse_product;
#[cfg(test)]
mod spectral_tests;
pub(crate) mod strips;
mod substitution;
mod svd;
pub(crate) mod sweep;
mod tiles;
mod transpose;
pub(crate) mod trapezoid;
pub(crate) mod triangular;
mod truncate;
pub(crate) mod updates;
pub(crate) mod vector;
mod vectorised;
mod verify;
pub(crate) mod whiten;

pub use columns::{Columns, ColumnsMut};
pub use complex::Complex;
pub(crate) use eigen::{symmetric_eigen, symmetric_eigen_of};
pub(crate) use faer::reborrow::{Reborrow, ReborrowMut};
pub(crate) use faer::{MatMut, MatRef};
pub(crate) use low_rank::Compressor;
pub(crate) use product::{Target, product};
pub use scalar::Scalar;
pub(crate) use scalar::{norm, set_product, subtract_product};
#[cfg(test)]
pub(crate) use simd::testing::on_every_arch;
pub(crate) use svd::{Svd, thin_svd};
pub(crate) use truncate::{Goal, Matrix, Truncator};
pub(crate) use vectorised::vectorised;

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

/// `to = from`, for any strides.
pub(crate) fn copy<T: Copy>(mut to: MatMut<T>, from: MatRef<T>) {
    assert!(to.shape() == from.shape());
    if to.row_stride() != 1 && to.col_stride() == 1 {
        return copy(to.transpose_mut(), from.transpose());
    }
    if to.row_stride() == 1 && from.row_stride() != 1 && from.col_stride() == 1 {
        return transpose::copy(to, from);
    }
    for j in 0..to.ncols() {
        match (to.rb_mut().col_mut(j).try_as_col_major_mut(), from.col(j).try_as_col_major()) {
            (Some(to), Some(from)) => to.as_slice_mut().copy_from_slice(from.as_slice()),
            _ => to
                .rb_mut()
                .col_mut(j)
                .iter_mut()
                .zip(from.col(j).iter())
                .for_each(|(to, from)| *to = *from),
        }
    }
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

    /// One of `0..end`.
    pub(crate) fn below(&mut self, end: usize) -> usize {
        self.0.rand_range(0..end as u32) as usize
    }
}
