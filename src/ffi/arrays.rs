//! The arrays of matrices and factors, to read in place.

use crate::Scalar;
use crate::ffi::arguments::put_optional;
use crate::ffi::handle::read;
use crate::ffi::hfactor::hierax_hfactor;
use crate::ffi::hmatrix::hierax_hmatrix;
use crate::ffi::kernel::{hierax_zfactor, hierax_zmatrix};
use crate::hmatrix::{Arrays, BlockKind};
use core::ffi::c_void;

/// int32_t: the unknown at each position, counted from 0 like all else in these arrays.
pub const HIERAX_ARRAY_ORDER: i32 = 0;
/// int32_t: the first position of each cluster.
pub const HIERAX_ARRAY_CLUSTER_START: i32 = 1;
/// int32_t: the position after each cluster's last.
pub const HIERAX_ARRAY_CLUSTER_END: i32 = 2;
/// int32_t: the cluster of each block's rows. Block 0 is the whole matrix.
pub const HIERAX_ARRAY_ROW_CLUSTER: i32 = 3;
/// int32_t: the cluster of each block's columns.
pub const HIERAX_ARRAY_COLUMN_CLUSTER: i32 = 4;
/// uint8_t: the HIERAX_BLOCK kind of each block.
pub const HIERAX_ARRAY_KIND: i32 = 5;
/// int32_t: the rank of each low-rank leaf.
pub const HIERAX_ARRAY_RANK: i32 = 6;
/// int32_t: the first child of each block, and 0 for a leaf. The others follow, column by column.
pub const HIERAX_ARRAY_FIRST_CHILD: i32 = 7;
/// uint8_t: 1 for each leaf that holds narrow numbers, and 0 for doubles.
pub const HIERAX_ARRAY_IS_NARROW: i32 = 8;
/// int32_t: the page with each leaf's values.
pub const HIERAX_ARRAY_PAGE: i32 = 9;
/// int64_t: the first byte of each leaf in its page.
pub const HIERAX_ARRAY_OFFSET: i32 = 10;
/// One uint8_t: 1 if the blocks below the diagonal are left out, as the transposes of those above it.
pub const HIERAX_ARRAY_IS_MIRRORED: i32 = 11;
/// int32_t: for each position of a factor, its pivot row within its leaf.
pub const HIERAX_ARRAY_PIVOT_ROWS: i32 = 12;
/// uint8_t: the values in one page, aligned for doubles.
pub const HIERAX_ARRAY_VALUES: i32 = 13;

/// A block that stores nothing.
pub const HIERAX_BLOCK_ZERO: i32 = 0;
/// A leaf with all its entries.
pub const HIERAX_BLOCK_DENSE: i32 = 1;
/// A leaf U·Vᵀ.
pub const HIERAX_BLOCK_LOW_RANK: i32 = 2;
/// A block with children, of which not all are zero.
pub const HIERAX_BLOCK_SPLIT: i32 = 3;

const _: () = assert!(
    BlockKind::Zero as i32 == HIERAX_BLOCK_ZERO
        && BlockKind::Dense as i32 == HIERAX_BLOCK_DENSE
        && BlockKind::LowRank as i32 == HIERAX_BLOCK_LOW_RANK
        && BlockKind::Split as i32 == HIERAX_BLOCK_SPLIT
);

type Span = (*const c_void, usize);

fn select<T: Scalar>(arrays: Arrays<T>, what: i32, page: i64) -> Option<Span> {
    fn span<I>(items: &[I]) -> Option<Span> {
        (!items.is_empty()).then(|| (items.as_ptr().cast(), items.len()))
    }
    match what {
        HIERAX_ARRAY_ORDER => span(arrays.order),
        HIERAX_ARRAY_CLUSTER_START => span(arrays.cluster_start),
        HIERAX_ARRAY_CLUSTER_END => span(arrays.cluster_end),
        HIERAX_ARRAY_ROW_CLUSTER => span(arrays.row_cluster),
        HIERAX_ARRAY_COLUMN_CLUSTER => span(arrays.column_cluster),
        HIERAX_ARRAY_KIND => span(arrays.kind),
        HIERAX_ARRAY_RANK => span(arrays.rank),
        HIERAX_ARRAY_FIRST_CHILD => span(arrays.first_child),
        HIERAX_ARRAY_IS_NARROW => span(arrays.is_narrow),
        HIERAX_ARRAY_PAGE => span(arrays.page),
        HIERAX_ARRAY_OFFSET => span(arrays.offset),
        HIERAX_ARRAY_IS_MIRRORED => span(core::slice::from_ref(arrays.is_mirrored)),
        HIERAX_ARRAY_PIVOT_ROWS => span(arrays.pivot_rows),
        HIERAX_ARRAY_VALUES => span(arrays.values(page.try_into().ok()?)?),
        _ => None,
    }
}

unsafe fn deliver(span: Option<Span>, length: *mut i64) -> *const c_void {
    let (start, len) = span.unwrap_or((core::ptr::null(), 0));
    put_optional(length, len as i64);
    start
}

/// One HIERAX_ARRAY of the matrix's own storage, and the number of its items. `page` counts only for
/// HIERAX_ARRAY_VALUES. Returns NULL and a length of 0 if there is no such array or page. The array is
/// only to be read, and lasts until the matrix is changed or freed.
///
/// Optional: length.
/// Single values: length.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hmatrix_array(
    a: *const hierax_hmatrix,
    what: i32,
    page: i64,
    length: *mut i64,
) -> *const c_void {
    deliver(read(a, "a").ok().and_then(|a| select(a.arrays(), what, page)), length)
}

/// As hierax_hmatrix_array, for the one matrix that holds both triangles of a factorisation.
///
/// Optional: length.
/// Single values: length.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hfactor_array(
    factor: *const hierax_hfactor,
    what: i32,
    page: i64,
    length: *mut i64,
) -> *const c_void {
    deliver(read(factor, "factor").ok().and_then(|own| select(own.arrays(), what, page)), length)
}

/// As hierax_hmatrix_array.
///
/// Optional: length.
/// Single values: length.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_zmatrix_array(
    a: *const hierax_zmatrix,
    what: i32,
    page: i64,
    length: *mut i64,
) -> *const c_void {
    deliver(read(a, "a").ok().and_then(|a| select(a.arrays(), what, page)), length)
}

/// As hierax_hfactor_array.
///
/// Optional: length.
/// Single values: length.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_zfactor_array(
    factor: *const hierax_zfactor,
    what: i32,
    page: i64,
    length: *mut i64,
) -> *const c_void {
    deliver(read(factor, "factor").ok().and_then(|own| select(own.arrays(), what, page)), length)
}
