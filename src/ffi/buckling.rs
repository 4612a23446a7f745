//! Linear buckling.

use super::arguments::{self, array_mut, check_capacity, put_all};
use super::handle::{self, count_of, create_with_notice, guard, home, read};
use super::modes::{hierax_modes_options, partial_notice, settings};
use super::sparse::hierax_sparse;
use super::status::hierax_status;
use crate::eigen::Buckling;

/// The smallest positive λ of K·x = λ·G·x in ascending order, with K-orthonormal vectors.
pub struct hierax_buckling;
stands_for!(hierax_buckling, Buckling);

/// Finds the `count` smallest positive load factors. K is positive definite, apart from a null space
/// that G shares. G is symmetric, and positive where the load compresses. Returns HIERAX_PARTIAL as
/// hierax_modes_lowest does.
///
/// Optional: options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_buckling_lowest(
    stiffness: *const hierax_sparse,
    geometric: *const hierax_sparse,
    count: i64,
    options: *const hierax_modes_options,
    out: *mut *mut hierax_buckling,
) -> hierax_status {
    create_with_notice(home(stiffness).or(home(geometric)), out, |_| {
        let (stiffness, geometric) = (read(stiffness, "stiffness")?, read(geometric, "geometric")?);
        let count = arguments::count(count, "count")?;
        let found = Buckling::lowest(&stiffness, &geometric, count, &settings(options)?)?;
        let notice = partial_notice(found.load_factors().len(), found.count_confirmed());
        Ok((found, notice))
    })
}

/// The number of load factors.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_buckling_count(buckling: *const hierax_buckling) -> i64 {
    count_of(buckling, |buckling| buckling.load_factors().len())
}

/// Writes the load factors, and bounds of their absolute errors, to arrays with room for `capacity`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_buckling_load_factors(
    buckling: *const hierax_buckling,
    load_factors: *mut f64,
    error_bounds: *mut f64,
    capacity: i64,
) -> hierax_status {
    guard(home(buckling), |_| {
        let buckling = read(buckling, "buckling")?;
        let count = buckling.load_factors().len();
        check_capacity(capacity, count)?;
        put_all(error_bounds, count, "error_bounds", buckling.error_bounds().iter().copied())?;
        put_all(load_factors, count, "load_factors", buckling.load_factors().iter().copied())
    })
}

/// Writes the shape of one buckling mode.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_buckling_vector(
    buckling: *const hierax_buckling,
    mode: i64,
    x: *mut f64,
    index_base: i32,
) -> hierax_status {
    guard(home(buckling), |_| {
        let buckling = read(buckling, "buckling")?;
        let index = arguments::index(mode, "mode", index_base, buckling.load_factors().len())?;
        Ok(buckling.copy_vector(index, array_mut(x, buckling.size(), "x")?)?)
    })
}

/// Frees buckling modes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_buckling_free(buckling: *mut hierax_buckling) {
    handle::free(buckling);
}
