//! Hierarchical matrices.

use super::arguments::map_columns;
use super::handle::{self, Handle, count_of, create, guard, home, read};
use super::partition::hierax_partition;
use super::sparse::hierax_sparse;
use super::status::hierax_status;
use crate::hmatrix::HMatrix;

/// A square matrix stored by the blocks of a partition.
pub struct hierax_hmatrix;

impl Handle for hierax_hmatrix {
    type Value = HMatrix;
}

/// The exact hierarchical form of a sparse matrix. Blocks without entries store nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hmatrix_from_sparse(
    partition: *const hierax_partition,
    a: *const hierax_sparse,
    out: *mut *mut hierax_hmatrix,
) -> hierax_status {
    create(home(partition).or(home(a)), out, |_| {
        Ok(HMatrix::from_sparse(&*read(partition, "partition")?, &*read(a, "a")?)?)
    })
}

/// y = A·x for `columns` vectors, or y = Aᵀ·x if `transpose` is nonzero.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hmatrix_apply(
    a: *const hierax_hmatrix,
    transpose: i32,
    columns: i64,
    x: *const f64,
    ldx: i64,
    y: *mut f64,
    ldy: i64,
) -> hierax_status {
    guard(home(a), |home| {
        let a = read(a, "a")?;
        map_columns(&home.context, (a.size(), columns), (x, ldx, "x"), (y, ldy, "y"), |x, y| {
            if transpose == 0 { a.apply(x, y) } else { a.apply_transposed(x, y) }
        })
    })
}

/// The number of rows, and of columns.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hmatrix_size(a: *const hierax_hmatrix) -> i64 {
    count_of(a, HMatrix::size)
}

/// The bytes that the blocks take, without the partition.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hmatrix_bytes(a: *const hierax_hmatrix) -> i64 {
    count_of(a, HMatrix::bytes)
}

/// Frees a hierarchical matrix.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hmatrix_free(a: *mut hierax_hmatrix) {
    handle::free(a);
}
