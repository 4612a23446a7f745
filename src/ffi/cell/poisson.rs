//! The Poisson solver of high order.

use super::{checked_degree, dimension};
use crate::cell::{Poisson, PoissonOptions, PoissonReport};
use crate::ffi::arguments::{
    self, Input, Options, array, array_mut, count, init_options, put, put_optional,
};
use crate::ffi::context::hierax_context;
use crate::ffi::handle::{self, count_of, create, guard, home, read};
use crate::ffi::space::{function, hierax_function_callback};
use crate::ffi::status::{HIERAX_INACCURATE, Report, hierax_status};
use crate::ffi::tensor::counts;
use core::ffi::c_void;

/// −Δu = f on a box with u given on its boundary, for continuous elements of high order on equal
/// cells. A field holds the values at the Gauss-Lobatto nodes, the boundary included:
/// cells·degree + 1 along each axis, with x running fastest.
pub struct hierax_poisson;
stands_for!(hierax_poisson, Poisson);

/// Settings for hierax_poisson_solve.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct hierax_poisson_options {
    /// Set by the _init function.
    pub size: i64,
    /// The goal for the relative residual, below 1. The default is 1e-10.
    pub tolerance: f64,
    /// The most iterations. The default is 1000.
    pub max_iterations: i64,
}

impl Options for hierax_poisson_options {
    const FIRST_SIZE: usize = core::mem::offset_of!(Self, max_iterations) + size_of::<i64>();

    fn defaults() -> Self {
        let given = PoissonOptions::default();
        Self { size: 0, tolerance: given.tolerance, max_iterations: given.max_iterations as i64 }
    }
}

/// Sets the defaults. `size` is `sizeof *options`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_poisson_options_init(
    options: *mut hierax_poisson_options,
    size: i64,
) {
    init_options(options, size);
}

/// Cuts the box that reaches from the origin to `size` into `cells` along each of `dim` axes, with
/// elements of a degree from 1 to 15.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_poisson_new(
    context: *mut hierax_context,
    dim: i32,
    degree: i32,
    cells: *const i64,
    size: *const f64,
    out: *mut *mut hierax_poisson,
) -> hierax_status {
    create(home(context), out, |context| {
        let (dim, degree) = (dimension(dim)?, checked_degree(degree)?);
        let cells = counts(context, cells, dim, "cells")?;
        Ok(Poisson::new(context, degree, &cells, array(size, dim, "size")?)?)
    })
}

/// The number of nodes, which is the length of a field.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_poisson_size(poisson: *const hierax_poisson) -> i64 {
    count_of(poisson, Poisson::size)
}

/// Writes the coordinates of the nodes, one for each dimension and node after node.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_poisson_points(
    poisson: *const hierax_poisson,
    coordinates: *mut f64,
) -> hierax_status {
    guard(home(poisson), |_| {
        let poisson = read(poisson, "poisson")?;
        Ok(poisson.points(array_mut(
            coordinates,
            poisson.dim() * poisson.size(),
            "coordinates",
        )?)?)
    })
}

/// Writes the load vector ∫f·φᵢ, with degree + 2 Gauss points on each axis of a cell.
///
/// Optional: user.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_poisson_load(
    poisson: *const hierax_poisson,
    f: hierax_function_callback,
    user: *mut c_void,
    load: *mut f64,
) -> hierax_status {
    guard(home(poisson), |_| {
        let (poisson, f) = (read(poisson, "poisson")?, function(f, user)?);
        Ok(poisson.load(f, array_mut(load, poisson.size(), "load")?)?)
    })
}

/// Writes ∫∇x·∇φᵢ for a field `x`, at all nodes and without a boundary condition.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_poisson_apply(
    poisson: *const hierax_poisson,
    x: *const f64,
    y: *mut f64,
) -> hierax_status {
    guard(home(poisson), |home| {
        let poisson = read(poisson, "poisson")?;
        let x = Input::new(&home.context, (x, poisson.size(), "x"), y, poisson.size())?;
        Ok(poisson.apply(&x, array_mut(y, poisson.size(), "y")?)?)
    })
}

/// Writes the solution `u` for a load vector, by conjugate gradients with a two-level Schwarz
/// preconditioner. On the boundary it is zero, or equals the field `boundary`. `residual` receives
/// the relative residual in the norm of the preconditioner, which is close to the relative error in
/// the energy norm. Returns HIERAX_INACCURATE, and the last iterate, if that misses the tolerance.
///
/// Optional: boundary, options, iterations, residual.
/// Single values: iterations, residual.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_poisson_solve(
    poisson: *const hierax_poisson,
    load: *const f64,
    u: *mut f64,
    boundary: *const f64,
    options: *const hierax_poisson_options,
    iterations: *mut i64,
    residual: *mut f64,
) -> hierax_status {
    guard(home(poisson), |home| {
        let (poisson, given) = (read(poisson, "poisson")?, arguments::options(options)?);
        let max_iterations = count(given.max_iterations, "max_iterations")?;
        let options = PoissonOptions { tolerance: given.tolerance, max_iterations };
        let size = poisson.size();
        let field = |start, name| Input::new(&home.context, (start, size, name), u, size);
        let load = field(load, "load")?;
        let boundary = (!boundary.is_null()).then(|| field(boundary, "boundary")).transpose()?;
        let PoissonReport { residual: reached, iterations: steps, converged } =
            poisson.solve_with(&load, boundary.as_deref(), array_mut(u, size, "u")?, &options)?;
        put_optional(iterations, steps as i64);
        put_optional(residual, reached);
        let message =
            format_args!("the relative residual is {reached:.1e} after {steps} iterations");
        if converged { Ok(()) } else { Err(Report::new(HIERAX_INACCURATE, message)) }
    })
}

/// The value of a field at a point of the box, which has one coordinate for each dimension.
///
/// Single values: value.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_poisson_evaluate(
    poisson: *const hierax_poisson,
    field: *const f64,
    point: *const f64,
    value: *mut f64,
) -> hierax_status {
    guard(home(poisson), |_| {
        let poisson = read(poisson, "poisson")?;
        let field = array(field, poisson.size(), "field")?;
        put(value, "value", poisson.evaluate(field, array(point, poisson.dim(), "point")?)?)
    })
}

/// The L² norm of a field less the function f, by the rule of hierax_poisson_load.
///
/// Optional: user.
/// Single values: error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_poisson_l2_error(
    poisson: *const hierax_poisson,
    field: *const f64,
    f: hierax_function_callback,
    user: *mut c_void,
    error: *mut f64,
) -> hierax_status {
    guard(home(poisson), |_| {
        let (poisson, f) = (read(poisson, "poisson")?, function(f, user)?);
        put(error, "error", poisson.l2_error(array(field, poisson.size(), "field")?, f)?)
    })
}

/// Frees a Poisson problem.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_poisson_free(poisson: *mut hierax_poisson) {
    handle::free(poisson);
}
