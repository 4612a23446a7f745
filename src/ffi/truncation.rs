//! How far hierarchical results are truncated.

use super::arguments::{self, Options, count, init_options, put_optional};
use crate::hmatrix::{Approximation, HMatrix, Truncation};
use crate::{Result, Scalar};

/// What an operation may drop from each admissible block. With both ranks zero, the tolerance
/// applies. An `error` argument receives a relative error in the Frobenius norm.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct hierax_truncation {
    /// Set by the _init function.
    pub size: i64,
    /// The share of a block's Frobenius norm. The default is 1e-8.
    pub tolerance: f64,
    /// The rank of blocks on the deepest level: β in α·(depth − level) + β.
    pub rank: i64,
    /// The rank that each coarser level adds: α.
    pub rank_per_level: i64,
}

impl Options for hierax_truncation {
    const FIRST_SIZE: usize = core::mem::offset_of!(Self, rank_per_level) + size_of::<i64>();

    fn defaults() -> Self {
        Self {
            size: 0,
            tolerance: Truncation::default().tolerance().unwrap_or(0.0),
            rank: 0,
            rank_per_level: 0,
        }
    }
}

/// Sets the defaults. `size` is `sizeof *options`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_truncation_init(options: *mut hierax_truncation, size: i64) {
    init_options(options, size);
}

pub(super) unsafe fn rule(truncation: *const hierax_truncation) -> Result<Truncation> {
    let given = arguments::options(truncation)?;
    Ok(match (count(given.rank_per_level, "rank_per_level")?, count(given.rank, "rank")?) {
        (0, 0) => Truncation::Tolerance(given.tolerance),
        (alpha, beta) => Truncation::RankRule { alpha, beta },
    })
}

/// Hands the error to the caller, and returns the matrix.
pub(super) unsafe fn deliver<T: Scalar>(result: Approximation<T>, error: *mut f64) -> HMatrix<T> {
    put_optional(error, result.error);
    result.matrix
}
