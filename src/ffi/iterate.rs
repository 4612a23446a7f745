//! Conjugate gradients and GMRES.

use super::arguments::{
    self, Options, choice, count, init_options, map_arrays, proceed, put_optional, size,
};
use super::context::hierax_context;
use super::handle::{Handle, guard, home, read, read_optional};
use super::hfactor::hierax_hfactor;
use super::hmatrix::hierax_hmatrix;
use super::kernel::{hierax_zfactor, hierax_zmatrix};
use super::status::{Report, hierax_status};
use crate::hmatrix::{HFactor, HMatrix};
use crate::kernel::{Convergence, IterationOptions, conjugate_gradients, gmres};
use crate::krylov::{self, Operator};
use crate::{Complex, Result, Scalar};
use core::ffi::c_void;

/// Conjugate gradients, where A and the preconditioner are symmetric positive definite.
pub const HIERAX_ITERATION_CG: i32 = 0;
/// Restarted GMRES.
pub const HIERAX_ITERATION_GMRES: i32 = 1;
/// Restarted GMRES on complex vectors, with two doubles for each entry.
pub const HIERAX_ITERATION_COMPLEX_GMRES: i32 = 2;

/// Fills the zeroed vector y with the image of x. Both have n entries. Returns nonzero to cancel.
pub type hierax_operator_callback =
    Option<unsafe extern "C" fn(user: *mut c_void, n: i64, x: *const f64, y: *mut f64) -> i32>;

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

unsafe fn settings(options: *const hierax_iteration_options) -> Result<IterationOptions> {
    let given = arguments::options(options)?;
    Ok(IterationOptions {
        tolerance: given.tolerance,
        max_iterations: count(given.max_iterations, "max_iterations")?,
        restart: count(given.restart, "restart")?,
    })
}

/// Without a callback, this is the identity.
unsafe fn operator<T: Scalar>(
    callback: hierax_operator_callback,
    user: *mut c_void,
    name: &str,
) -> impl Operator<T> {
    move |x: &[T], y: &mut [T]| match callback {
        Some(apply) => {
            proceed(|| apply(user, x.len() as i64, x.as_ptr().cast(), y.as_mut_ptr().cast()), name)
        }
        None => krylov::Identity.apply(x, y),
    }
}

/// Solves A·x = b from zero, for n unknowns. `method` is a HIERAX_ITERATION. `apply` multiplies by A,
/// and `precondition` by an approximate inverse; both get `user`, and run on the calling thread.
///
/// Optional: precondition, user, options, iterations, residual.
/// Single values: iterations, residual.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_iterate(
    context: *mut hierax_context,
    method: i32,
    n: i64,
    apply: hierax_operator_callback,
    precondition: hierax_operator_callback,
    user: *mut c_void,
    b: *const f64,
    x: *mut f64,
    options: *const hierax_iteration_options,
    iterations: *mut i64,
    residual: *mut f64,
) -> hierax_status {
    guard(home(context), |home| {
        let methods = [HIERAX_ITERATION_CG, HIERAX_ITERATION_GMRES, HIERAX_ITERATION_COMPLEX_GMRES];
        choice(method, "method", &methods.map(|method| (method, ())))?;
        apply.ok_or_else(|| Report::null("apply"))?;
        let context = &home.context;
        let options = &settings(options)?;
        let shape = ([size(n, "n")?; 2], 1);
        let (b, x) = ((b, n, "b"), (x, n, "x"));
        let done = if method == HIERAX_ITERATION_COMPLEX_GMRES {
            let a = operator::<Complex>(apply, user, "apply");
            let inverse = operator(precondition, user, "precondition");
            map_arrays(context, shape, b, x, |b, mut x| {
                krylov::gmres(context, a, inverse, b.column(0), x.column(0), options)
            })?
        } else {
            let a = operator(apply, user, "apply");
            let inverse = operator(precondition, user, "precondition");
            let solve = if method == HIERAX_ITERATION_CG {
                krylov::conjugate_gradients
            } else {
                krylov::gmres
            };
            map_arrays(context, shape, b, x, |b, mut x| {
                solve(context, a, inverse, b.column(0), x.column(0), options)
            })?
        };
        put_optional(iterations, done.iterations as i64);
        put_optional(residual, done.residual);
        Ok(())
    })
}

type Iterate<T> =
    fn(&HMatrix<T>, Option<&HFactor<T>>, &[T], &mut [T], &IterationOptions) -> Result<Convergence>;

unsafe fn iterate<T: Scalar>(
    method: Iterate<T>,
    a: *const impl Handle<Value = HMatrix<T>>,
    preconditioner: *const impl Handle<Value = HFactor<T>>,
    (b, x): (*const f64, *mut f64),
    options: *const hierax_iteration_options,
    (iterations, residual): (*mut i64, *mut f64),
) -> hierax_status {
    guard(home(a), |home| {
        let (a, factor) = (read(a, "a")?, read_optional(preconditioner, "preconditioner")?);
        let options = settings(options)?;
        let n = a.size();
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
