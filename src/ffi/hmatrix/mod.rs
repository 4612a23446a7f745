//! Hierarchical matrices: making them, applying them and looking at them.

mod arithmetic;
mod decompositions;

use super::arguments::{
    array, array_mut, check_capacity, columns, columns_mut, count, map_columns, put, write_file,
};
use super::handle::{self, count_of, create, guard, home, read};
use super::partition::hierax_partition;
use super::sparse::hierax_sparse;
use super::status::hierax_status;
use super::truncation::{deliver, hierax_truncation, rule};
use crate::hmatrix::{HMatrix, Operand};
use core::ffi::c_char;

/// A square matrix stored by the blocks of a partition.
pub struct hierax_hmatrix;
stands_for!(hierax_hmatrix, HMatrix);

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

/// The zero matrix.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hmatrix_zero(
    partition: *const hierax_partition,
    out: *mut *mut hierax_hmatrix,
) -> hierax_status {
    create(home(partition), out, |_| Ok(HMatrix::zero(&*read(partition, "partition")?)?))
}

/// The best approximation of a dense matrix that the truncation allows. The error is exact.
///
/// Optional: truncation, error.
/// Single values: error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hmatrix_from_dense(
    partition: *const hierax_partition,
    a: *const f64,
    lda: i64,
    truncation: *const hierax_truncation,
    out: *mut *mut hierax_hmatrix,
    error: *mut f64,
) -> hierax_status {
    create(home(partition), out, |_| {
        let partition = read(partition, "partition")?;
        let a = columns((partition.size(), partition.size()), (a, lda, "a"))?;
        Ok(deliver(HMatrix::from_dense(&partition, a, rule(truncation)?)?, error))
    })
}

/// Writes all entries.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hmatrix_to_dense(
    a: *const hierax_hmatrix,
    x: *mut f64,
    ldx: i64,
) -> hierax_status {
    guard(home(a), |_| {
        let a = read(a, "a")?;
        Ok(a.to_dense(columns_mut((a.size(), a.size()), (x, ldx, "x"))?)?)
    })
}

/// Builds a matrix from `length` values: one record [m, n, k, data…] for each leaf, in the order of
/// hierax_partition_leaves. With k = 0 the data are m·n entries, and else the factors of U·Vᵀ.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hmatrix_from_records(
    partition: *const hierax_partition,
    length: i64,
    records: *const f64,
    out: *mut *mut hierax_hmatrix,
) -> hierax_status {
    create(home(partition), out, |_| {
        let records = array(records, count(length, "length")?, "records")?;
        Ok(HMatrix::from_records(&*read(partition, "partition")?, records)?)
    })
}

/// Writes the records, which take HIERAX_STORAGE_RECORD_LENGTH values. A zero block has rank one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hmatrix_to_records(
    a: *const hierax_hmatrix,
    records: *mut f64,
    capacity: i64,
) -> hierax_status {
    guard(home(a), |_| {
        let a = read(a, "a")?;
        let length = a.storage().record_len;
        check_capacity(capacity, length)?;
        Ok(a.to_records(array_mut(records, length, "records")?)?)
    })
}

/// An exact copy of the matrix, or of its transpose if `transpose` is nonzero.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hmatrix_copy(
    a: *const hierax_hmatrix,
    transpose: i32,
    out: *mut *mut hierax_hmatrix,
) -> hierax_status {
    create(home(a), out, |_| Ok(operand(&*read(a, "a")?, transpose).to_hmatrix()?))
}

pub(super) fn operand(matrix: &HMatrix, transpose: i32) -> Operand<'_> {
    Operand::from(matrix).transpose_if(transpose != 0)
}

/// The Frobenius norm.
///
/// Single values: norm.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hmatrix_frobenius_norm(
    a: *const hierax_hmatrix,
    norm: *mut f64,
) -> hierax_status {
    guard(home(a), |_| put(norm, "norm", read(a, "a")?.frobenius_norm()?))
}

/// An estimate of the spectral norm from below, usually within 1 %.
///
/// Single values: norm.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hmatrix_spectral_norm(
    a: *const hierax_hmatrix,
    norm: *mut f64,
) -> hierax_status {
    guard(home(a), |_| put(norm, "norm", read(a, "a")?.spectral_norm()?))
}

/// The leaves that store every entry.
pub const HIERAX_STORAGE_DENSE_BLOCKS: i32 = 0;
/// The leaves that store two factors.
pub const HIERAX_STORAGE_LOW_RANK_BLOCKS: i32 = 1;
/// The leaves that store nothing.
pub const HIERAX_STORAGE_ZERO_BLOCKS: i32 = 2;
/// The highest rank.
pub const HIERAX_STORAGE_MAX_RANK: i32 = 3;
/// The values in dense leaves.
pub const HIERAX_STORAGE_DENSE_VALUES: i32 = 4;
/// The values in low-rank leaves.
pub const HIERAX_STORAGE_LOW_RANK_VALUES: i32 = 5;
/// The values of all records, with three a leaf for their headers.
pub const HIERAX_STORAGE_RECORD_LENGTH: i32 = 6;

/// One HIERAX_STORAGE count, or −1 for an unknown one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hmatrix_storage(a: *const hierax_hmatrix, what: i32) -> i64 {
    let Ok(all) = read(a, "a").map(|a| a.storage()) else { return -1 };
    (match what {
        HIERAX_STORAGE_DENSE_BLOCKS => all.dense_blocks,
        HIERAX_STORAGE_LOW_RANK_BLOCKS => all.low_rank_blocks,
        HIERAX_STORAGE_ZERO_BLOCKS => all.zero_blocks,
        HIERAX_STORAGE_MAX_RANK => all.max_rank,
        HIERAX_STORAGE_DENSE_VALUES => all.dense_values,
        HIERAX_STORAGE_LOW_RANK_VALUES => all.low_rank_values,
        HIERAX_STORAGE_RECORD_LENGTH => all.record_len,
        _ => return -1,
    }) as i64
}

/// Writes an SVG picture of the blocks and their ranks.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hmatrix_write_svg(
    a: *const hierax_hmatrix,
    path: *const c_char,
) -> hierax_status {
    guard(home(a), |_| write_file(path, read(a, "a")?.svg()))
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
