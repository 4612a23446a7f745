//! Products with functions of `M⁻¹K` in a Krylov space.

use super::arguments::{self, Options, count, init_options, map_columns, put_optional};
use super::evolution::scalar_function;
use super::handle::{self, create, guard, home, read, read_optional};
use super::matfun::{built_in, hierax_spectral_callback};
use super::sparse::hierax_sparse;
use super::status::{Outcome, hierax_status};
use crate::Result;
use crate::evolve::{Krylov, KrylovOptions};
use core::ffi::c_void;

/// Applies functions of M⁻¹K without modes: to data of any roughness, over short times.
pub struct hierax_krylov;
stands_for!(hierax_krylov, Krylov);

/// Settings for a Krylov product.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct hierax_krylov_options {
    /// Set by the _init function.
    pub size: i64,
    /// The relative error in the norm of M. The default is 1e-10.
    pub tolerance: f64,
    /// The most vectors. The default is 500.
    pub max_dimension: i64,
}

impl Options for hierax_krylov_options {
    const FIRST_SIZE: usize = core::mem::offset_of!(Self, max_dimension) + size_of::<i64>();

    fn defaults() -> Self {
        let KrylovOptions { tolerance, max_dimension } = KrylovOptions::default();
        Self { size: 0, tolerance, max_dimension: max_dimension as i64 }
    }
}

/// Sets the defaults. `size` is `sizeof *options`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_krylov_options_init(
    options: *mut hierax_krylov_options,
    size: i64,
) {
    init_options(options, size);
}

/// Factors M, which must be positive definite.
///
/// Optional: mass.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_krylov_new(
    stiffness: *const hierax_sparse,
    mass: *const hierax_sparse,
    out: *mut *mut hierax_krylov,
) -> hierax_status {
    create(home(stiffness).or(home(mass)), out, |_| {
        Ok(Krylov::new(&*read(stiffness, "stiffness")?, read_optional(mass, "mass")?.as_deref())?)
    })
}

unsafe fn apply(
    krylov: *const hierax_krylov,
    f: Outcome<impl FnMut(f64) -> Result<f64>>,
    v: *const f64,
    y: *mut f64,
    options: *const hierax_krylov_options,
    dimension: *mut i64,
) -> hierax_status {
    guard(home(krylov), |home| {
        let (krylov, given, f) = (read(krylov, "krylov")?, arguments::options(options)?, f?);
        let options = KrylovOptions {
            tolerance: given.tolerance,
            max_dimension: count(given.max_dimension, "max_dimension")?,
        };
        let n = krylov.size();
        let taken = map_columns(
            &home.context,
            (n, 1),
            (v, n as i64, "v"),
            (y, n as i64, "y"),
            |v, mut y| krylov.apply(f, v.column(0), y.column(0), &options),
        )?;
        put_optional(dimension, taken as i64);
        Ok(())
    })
}

/// y = f(M⁻¹K)·v for a HIERAX_FUNCTION. `dimension` receives the number of vectors that it took.
///
/// Optional: options, dimension.
/// Single values: dimension.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_krylov_apply(
    krylov: *const hierax_krylov,
    function: i32,
    scale: f64,
    v: *const f64,
    y: *mut f64,
    options: *const hierax_krylov_options,
    dimension: *mut i64,
) -> hierax_status {
    apply(krylov, built_in(function, scale), v, y, options, dimension)
}

/// As hierax_krylov_apply, for the caller's function.
///
/// Optional: user, options, dimension.
/// Single values: dimension.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_krylov_apply_custom(
    krylov: *const hierax_krylov,
    f: hierax_spectral_callback,
    user: *mut c_void,
    v: *const f64,
    y: *mut f64,
    options: *const hierax_krylov_options,
    dimension: *mut i64,
) -> hierax_status {
    apply(krylov, scalar_function(f, user, "f"), v, y, options, dimension)
}

/// Frees a Krylov solver.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_krylov_free(krylov: *mut hierax_krylov) {
    handle::free(krylov);
}
