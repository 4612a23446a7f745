//! Singular triplets.

use super::arguments::{self, array_mut, check_capacity, put_all};
use super::handle::{self, create, guard, home, read};
use super::modes::{hierax_modes_options, settings};
use super::sparse::hierax_sparse;
use super::status::hierax_status;
use crate::eigen::SingularTriplets;

/// Triplets with M⁻¹K·v = σ·u, in ascending order.
pub struct hierax_triplets;
stands_for!(hierax_triplets, SingularTriplets);

/// Finds the `count` smallest triplets, for a regular K and a positive definite M.
///
/// Optional: options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_triplets_smallest(
    stiffness: *const hierax_sparse,
    mass: *const hierax_sparse,
    count: i64,
    options: *const hierax_modes_options,
    out: *mut *mut hierax_triplets,
) -> hierax_status {
    create(home(stiffness).or(home(mass)), out, |_| {
        let (stiffness, mass) = (read(stiffness, "stiffness")?, read(mass, "mass")?);
        Ok(SingularTriplets::smallest(
            &stiffness,
            &mass,
            arguments::count(count, "count")?,
            &settings(options)?,
        )?)
    })
}

/// Writes the singular values, and their backward errors, to arrays with room for `capacity`.
///
/// Optional: residuals.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_triplets_values(
    triplets: *const hierax_triplets,
    values: *mut f64,
    capacity: i64,
    residuals: *mut f64,
) -> hierax_status {
    guard(home(triplets), |_| {
        let triplets = read(triplets, "triplets")?;
        let count = triplets.values().len();
        check_capacity(capacity, count)?;
        put_all(values, count, "values", triplets.values().iter().copied())?;
        put_all(
            residuals,
            if residuals.is_null() { 0 } else { count },
            "residuals",
            triplets.residuals().iter().copied(),
        )
    })
}

/// Writes the vectors of one triplet, to arrays that do not overlap.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_triplets_vectors(
    triplets: *const hierax_triplets,
    triplet: i64,
    u: *mut f64,
    v: *mut f64,
    index_base: i32,
) -> hierax_status {
    guard(home(triplets), |_| {
        let triplets = read(triplets, "triplets")?;
        let (index, n) = (
            arguments::index(triplet, "triplet", index_base, triplets.values().len())?,
            triplets.size(),
        );
        Ok(triplets.copy_vectors(index, array_mut(u, n, "u")?, array_mut(v, n, "v")?)?)
    })
}

/// Frees singular triplets.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_triplets_free(triplets: *mut hierax_triplets) {
    handle::free(triplets);
}
