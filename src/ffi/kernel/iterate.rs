//! Conjugate gradients and GMRES.

use super::complex::hierax_zmatrix;
use super::complex_factor::hierax_zfactor;
use crate::ffi::arguments::{self, Options, count, init_options, map_arrays, put_optional};
use crate::ffi::handle::{Handle, guard, home, read, read_optional};
use crate::ffi::hfactor::hierax_hfactor;
use crate::ffi::hmatrix::hierax_hmatrix;
use crate::ffi::status::hierax_status;
use crate::hmatrix::{HFactor, HMatrix};
use crate::kernel::{Convergence, IterationOptions, conjugate_gradients, gmres};
use crate::{Result, Scalar};

/// When an iteration ends.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct hierax_iteration_options {
    /// Set by the _init function.
    pub size: i64,
    /// The goal for ‖b − A·x‖/‖b‖. The default is 1e-10.
    pub tolerance: f64,
    /// Missing the goal after so many steps is an error. The default is 1000.
    pub max_iterations: i64,
    /// GMRES starts afresh after so many steps, and holds as many vectors. The default is 50.
    pub restart: i64,
}

impl Options for hierax_iteration_options {
    const FIRST_SIZE: usize = core::mem::offset_of!(Self, restart) + size_of::<i64>();

    fn defaults() -> Self {
        let IterationOptions { tolerance, max_iterations, restart } = IterationOptions::default();
        Self { size: 0, tolerance, max_iterations: max_iterations as i64, restart: restart as i64 }
    }
}

/// Sets the defaults. `size` is `sizeof *options`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_iteration_options_init(
    options: *mut hierax_iteration_options,
    size: i64,
) {
    init_options(options, size);
}

type Method<T> =
    fn(&HMatrix<T>, Option<&HFactor<T>>, &[T], &mut [T], &IterationOptions) -> Result<Convergence>;

unsafe fn iterate<T: Scalar>(
    method: Method<T>,
    a: *const impl Handle<Value = HMatrix<T>>,
    preconditioner: *const impl Handle<Value = HFactor<T>>,
    (b, x): (*const f64, *mut f64),
    options: *const hierax_iteration_options,
    (iterations, residual): (*mut i64, *mut f64),
) -> hierax_status {
    guard(home(a), |home| {
        let (a, factor) = (read(a, "a")?, read_optional(preconditioner, "preconditioner")?);
        let (given, n) = (arguments::options(options)?, a.size());
        let options = IterationOptions {
            tolerance: given.tolerance,
            max_iterations: count(given.max_iterations, "max_iterations")?,
            restart: count(given.restart, "restart")?,
        };
        let (b, x) = ((b, n as i64, "b"), (x, n as i64, "x"));
        let done = map_arrays(&home.context, ([n; 2], 1), b, x, |b, mut x| {
            method(&a, factor.as_deref(), b.column(0), x.column(0), &options)
        })?;
        put_optional(iterations, done.iterations as i64);
        put_optional(residual, done.residual);
        Ok(())
    })
}

/// Solves A·x = b by conjugate gradients, where A and the preconditioner are symmetric positive
/// definite.
///
/// Optional: preconditioner, options, iterations, residual.
/// Single values: iterations, residual.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hmatrix_cg(
    a: *const hierax_hmatrix,
    preconditioner: *const hierax_hfactor,
    b: *const f64,
    x: *mut f64,
    options: *const hierax_iteration_options,
    iterations: *mut i64,
    residual: *mut f64,
) -> hierax_status {
    iterate(conjugate_gradients, a, preconditioner, (b, x), options, (iterations, residual))
}

/// Solves A·x = b by restarted GMRES.
///
/// Optional: preconditioner, options, iterations, residual.
/// Single values: iterations, residual.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hmatrix_gmres(
    a: *const hierax_hmatrix,
    preconditioner: *const hierax_hfactor,
    b: *const f64,
    x: *mut f64,
    options: *const hierax_iteration_options,
    iterations: *mut i64,
    residual: *mut f64,
) -> hierax_status {
    iterate(gmres, a, preconditioner, (b, x), options, (iterations, residual))
}

/// Solves the complex system A·x = b by restarted GMRES.
///
/// Optional: preconditioner, options, iterations, residual.
/// Single values: iterations, residual.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_zmatrix_gmres(
    a: *const hierax_zmatrix,
    preconditioner: *const hierax_zfactor,
    b: *const f64,
    x: *mut f64,
    options: *const hierax_iteration_options,
    iterations: *mut i64,
    residual: *mut f64,
) -> hierax_status {
    iterate(gmres, a, preconditioner, (b, x), options, (iterations, residual))
}
