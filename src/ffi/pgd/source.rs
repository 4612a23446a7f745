//! Right-hand sides.

use super::grid::hierax_pgd_grid;
use super::separated::hierax_separated;
use super::{axis_list, function, hierax_pgd_function_callback, put_scaled};
use crate::ffi::arguments::{self, Options, count, init_options};
use crate::ffi::handle::{self, create, create_with_notice, guard, home, number_of, read};
use crate::ffi::status::{HIERAX_INACCURATE, Report, hierax_status};
use crate::pgd::{Source, SourceOptions};
use core::ffi::c_void;

/// A function on a grid in the form that the solvers read.
pub struct hierax_pgd_source;
stands_for!(hierax_pgd_source, Source);

/// Settings for sampling a function.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct hierax_pgd_source_options {
    /// Set by the _init function.
    pub size: i64,
    /// The relative error allowed at the samples, above 0 and below 1. The default is 1e-8.
    pub tolerance: f64,
    /// Up to this many quadrature points are all sampled, if there is room for 16 bytes a node. The
    /// default is 2²⁷.
    pub max_samples: i64,
    /// The largest rank of a cross approximation. The default is 40.
    pub max_rank: i64,
}

impl Options for hierax_pgd_source_options {
    const FIRST_SIZE: usize = core::mem::offset_of!(Self, max_rank) + size_of::<i64>();

    fn defaults() -> Self {
        let SourceOptions { tolerance, max_samples, max_rank } = SourceOptions::default();
        Self { size: 0, tolerance, max_samples: max_samples as i64, max_rank: max_rank as i64 }
    }
}

/// Sets the defaults. `size` is `sizeof *options`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_pgd_source_options_init(
    options: *mut hierax_pgd_source_options,
    size: i64,
) {
    init_options(options, size);
}

/// A sum of products, exactly.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_pgd_source_new(
    f: *const hierax_separated,
    out: *mut *mut hierax_pgd_source,
) -> hierax_status {
    create(home(f), out, |_| Ok(Source::new(&*read(f, "f")?)?))
}

/// Any function of a point. On a small grid all quadrature points are sampled. On a large one,
/// cross approximation samples a few lines, and a notice in the context says how small a feature it
/// may have overlooked. Returns HIERAX_INACCURATE with a source that misses the tolerance; the solvers add
/// its error to their own.
///
/// Optional: user, options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_pgd_source_from_function(
    grid: *const hierax_pgd_grid,
    f: hierax_pgd_function_callback,
    user: *mut c_void,
    options: *const hierax_pgd_source_options,
    out: *mut *mut hierax_pgd_source,
) -> hierax_status {
    create_with_notice(home(grid), out, |_| {
        let given = arguments::options(options)?;
        let options = SourceOptions {
            tolerance: given.tolerance,
            max_samples: count(given.max_samples, "max_samples")?,
            max_rank: count(given.max_rank, "max_rank")?,
        };
        let source =
            Source::from_function(&*read(grid, "grid")?, function(f, user, "f")?, &options)?;
        let (error, tolerance) = (source.error_estimate(), options.tolerance);
        let notice = (error > tolerance).then(|| {
            Report::new(
                HIERAX_INACCURATE,
                format_args!("the source's error {error:.1e} misses the tolerance {tolerance:e}"),
            )
        });
        Ok((source, notice))
    })
}

/// The sum of two sources. Parts that are sampled one by one cannot hide each other.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_pgd_source_add(
    f: *const hierax_pgd_source,
    g: *const hierax_pgd_source,
    out: *mut *mut hierax_pgd_source,
) -> hierax_status {
    create(home(f), out, |_| Ok(read(f, "f")?.add(&*read(g, "g")?)?))
}

/// The product of two functions of different variables. The n axes of f take the ascending places
/// `axes` in the grid of the result, and those of g the rest.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_pgd_source_product(
    f: *const hierax_pgd_source,
    n: i64,
    axes: *const i64,
    index_base: i32,
    g: *const hierax_pgd_source,
    out: *mut *mut hierax_pgd_source,
) -> hierax_status {
    create(home(f), out, |context| {
        let f = read(f, "f")?;
        let g = read(g, "g")?;
        let all = f.grid().axis_count() + g.grid().axis_count();
        Ok(f.product(&axis_list(context, n, axes, index_base, all)?, &g)?)
    })
}

/// The relative L² error against the projection of all samples: measured if all were taken, and
/// else estimated at fresh points and at the peaks of the error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_pgd_source_error_estimate(source: *const hierax_pgd_source) -> f64 {
    number_of(source, Source::error_estimate)
}

/// The L² inner product (f, u), with an exponent as for hierax_separated.
///
/// Optional: exponent.
/// Single values: value, exponent.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_pgd_source_dot(
    source: *const hierax_pgd_source,
    u: *const hierax_separated,
    value: *mut f64,
    exponent: *mut i64,
) -> hierax_status {
    guard(home(source), |_| {
        put_scaled(read(source, "source")?.dot(&*read(u, "u")?)?, value, exponent)
    })
}

/// Frees a source.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_pgd_source_free(source: *mut hierax_pgd_source) {
    handle::free(source);
}
