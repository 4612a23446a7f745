//! The solvers and their settings.

use super::grid::hierax_pgd_grid;
use super::separated::hierax_separated;
use super::solution::hierax_pgd_solution;
use super::source::hierax_pgd_source;
use super::{function, hierax_pgd_function_callback};
use crate::Result;
use crate::ffi::arguments::{self, count, init_options};
use crate::ffi::handle::{Handle, create, create_with_notice, home, read, read_optional};
use crate::ffi::status::{HIERAX_INACCURATE, Report, hierax_status};
use crate::pgd::{self, Data, Options, Order, Separated, Solution};
use core::ffi::c_void;
use core::ptr::null;

/// Each axis of a new term sees the new factors of the axes before it.
pub const HIERAX_ORDER_SUCCESSIVE: i32 = 0;
/// All axes of a new term see the factors of the last sweep. This converges more slowly.
pub const HIERAX_ORDER_SIMULTANEOUS: i32 = 1;

/// Settings for the separated solvers.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct hierax_pgd_options {
    /// Set by the _init function.
    pub size: i64,
    /// The bound on the relative error estimate, above 0 and below 1. The default is 1e-3.
    pub tolerance: f64,
    /// The most terms, not counting those of boundary and initial data. The default is 100.
    pub max_terms: i64,
    /// The most sweeps for a new term, at least 1. The default is 4.
    pub enrichment_sweeps: i64,
    /// The most sweeps that re-solve all factors after new terms. The default is 16; with 0 the
    /// method is purely greedy, and stalls from about five dimensions on.
    pub update_sweeps: i64,
    /// An axis is skipped if it gained less than this share of the mean, and sweeps end when one
    /// gains less than this share of those before. The default is 0.01; 0 skips nothing.
    pub sweep_tolerance: f64,
    /// A HIERAX_ORDER. The default is successive.
    pub order: i64,
    /// Zero keeps the solvers to enrichment, as does changing one of the four settings above. The
    /// default is 1: they use sums of exponentials where those do better.
    pub exponential_sums: i64,
}

impl arguments::Options for hierax_pgd_options {
    const FIRST_SIZE: usize = core::mem::offset_of!(Self, order) + size_of::<i64>();

    fn defaults() -> Self {
        let options = Options::default();
        Self {
            size: 0,
            tolerance: options.tolerance,
            max_terms: options.max_terms as i64,
            enrichment_sweeps: options.enrichment_sweeps as i64,
            update_sweeps: options.update_sweeps as i64,
            sweep_tolerance: options.sweep_tolerance,
            order: HIERAX_ORDER_SUCCESSIVE.into(),
            exponential_sums: options.exponential_sums.into(),
        }
    }
}

unsafe fn settings(options: *const hierax_pgd_options) -> Result<Options> {
    let given = arguments::options(options)?;
    let orders = [
        (HIERAX_ORDER_SUCCESSIVE, Order::Successive),
        (HIERAX_ORDER_SIMULTANEOUS, Order::Simultaneous),
    ];
    let order = arguments::member(given.order, "order", "ORDER", &orders)?;
    Ok(Options {
        tolerance: given.tolerance,
        max_terms: count(given.max_terms, "max_terms")?,
        enrichment_sweeps: count(given.enrichment_sweeps, "enrichment_sweeps")?,
        update_sweeps: count(given.update_sweeps, "update_sweeps")?,
        sweep_tolerance: given.sweep_tolerance,
        order,
        exponential_sums: given.exponential_sums != 0,
    })
}

/// The source, and the boundary data, initial state and output.
type Given = (*const hierax_pgd_source, [*const hierax_separated; 3]);

const NO_DATA: Given = (null(), [null(); 3]);

/// Runs a solver on its first argument, and turns a missed tolerance into a notice.
pub(super) unsafe fn solve<H: Handle, E: Into<Report>>(
    (first, name): (*const H, &str),
    (source, [boundary, initial, output]): Given,
    options: *const hierax_pgd_options,
    out: *mut *mut hierax_pgd_solution,
    solver: impl FnOnce(&H::Value, &Data, &Options) -> core::result::Result<Solution, E>,
) -> hierax_status {
    create_with_notice(home(first), out, |_| {
        let (source, boundary) =
            (read_optional(source, "source")?, read_optional(boundary, "boundary")?);
        let (initial, output) =
            (read_optional(initial, "initial")?, read_optional(output, "output")?);
        let data = Data {
            source: source.as_deref(),
            boundary: boundary.as_deref(),
            initial: initial.as_deref(),
            sampled_initial: None,
            output: output.as_deref(),
        };
        let options = settings(options)?;
        let solution = solver(&*read(first, name)?, &data, &options).map_err(Into::into)?;
        let notice = (!solution.converged()).then(|| {
            let (estimate, tolerance) = (solution.error_estimate(), options.tolerance);
            let at_limit = solution.history().iter().any(|round| round.terms >= options.max_terms);
            let cause =
                if at_limit { "the term limit was reached" } else { "the iteration stalled" };
            Report::new(
                HIERAX_INACCURATE,
                format_args!(
                    "the error estimate {estimate:.1e} misses the tolerance {tolerance:e}: {cause}"
                ),
            )
        });
        Ok((solution, notice))
    })
}

/// Sets the defaults. `size` is `sizeof *options`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_pgd_options_init(options: *mut hierax_pgd_options, size: i64) {
    init_options(options, size);
}

/// The same function with fewer terms, to a relative tolerance in L². If no shorter sum is found,
/// and the term limit allows, the result is the function itself.
///
/// Optional: options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_separated_compress(
    u: *const hierax_separated,
    options: *const hierax_pgd_options,
    out: *mut *mut hierax_pgd_solution,
) -> hierax_status {
    solve((u, "u"), NO_DATA, options, out, |u, _, options| u.compress(options))
}

/// A short sum of products near f. The estimate is the relative error in L².
///
/// Optional: options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_pgd_approximate(
    f: *const hierax_pgd_source,
    options: *const hierax_pgd_options,
    out: *mut *mut hierax_pgd_solution,
) -> hierax_status {
    solve((f, "f"), NO_DATA, options, out, |f, _, options| pgd::approximate(f, options))
}

/// Boundary data: the values of any function of a point at the fixed nodes, where alone it is
/// called. The tolerance is relative, in L² over the boundary; ask for a hundred times the accuracy
/// of the solution. The solvers for Poisson's and the heat equation add what is missed to their
/// estimates.
///
/// Optional: user, options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_separated_from_boundary(
    grid: *const hierax_pgd_grid,
    g: hierax_pgd_function_callback,
    user: *mut c_void,
    options: *const hierax_pgd_options,
    out: *mut *mut hierax_separated,
) -> hierax_status {
    create(home(grid), out, |_| {
        let grid = read(grid, "grid")?;
        Ok(Separated::from_boundary(&grid, function(g, user, "g")?, &settings(options)?)?)
    })
}

/// Solves −Δu = source on the intervals and meshes of a grid, with u = boundary at the fixed nodes.
/// Absent data is zero. The estimate bounds the relative error in the energy norm, or, with a
/// weight w in `output`, that of ∫w·u.
///
/// Optional: source, boundary, output, options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_pgd_poisson(
    grid: *const hierax_pgd_grid,
    source: *const hierax_pgd_source,
    boundary: *const hierax_separated,
    output: *const hierax_separated,
    options: *const hierax_pgd_options,
    out: *mut *mut hierax_pgd_solution,
) -> hierax_status {
    solve((grid, "grid"), (source, [boundary, null(), output]), options, out, pgd::poisson)
}

/// Solves u_t − diffusion·Δu = source for all times at once, by the θ-scheme with θ from ½ to 1.
/// The last axis of the grid is an interval for time, and `initial` lives on the axes before it. So
/// may the other data: source and boundary are then constant, and the output refers to the last
/// time. The estimate bounds the relative error in (∫‖∇u‖² dt)^½, or that of the output.
///
/// Optional: source, boundary, initial, output, options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_pgd_heat(
    grid: *const hierax_pgd_grid,
    diffusion: f64,
    theta: f64,
    source: *const hierax_pgd_source,
    boundary: *const hierax_separated,
    initial: *const hierax_separated,
    output: *const hierax_separated,
    options: *const hierax_pgd_options,
    out: *mut *mut hierax_pgd_solution,
) -> hierax_status {
    solve(
        (grid, "grid"),
        (source, [boundary, initial, output]),
        options,
        out,
        |grid, data, options| pgd::heat(grid, diffusion, theta, data, options),
    )
}

/// As hierax_pgd_heat, but step by step with recompression, and with θ from 0 to 1. The solution is
/// the state at the last time, and the estimate bounds its relative error in L².
///
/// Optional: source, boundary, initial, options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_pgd_heat_steps(
    grid: *const hierax_pgd_grid,
    diffusion: f64,
    theta: f64,
    source: *const hierax_pgd_source,
    boundary: *const hierax_separated,
    initial: *const hierax_separated,
    options: *const hierax_pgd_options,
    out: *mut *mut hierax_pgd_solution,
) -> hierax_status {
    solve(
        (grid, "grid"),
        (source, [boundary, initial, null()]),
        options,
        out,
        |grid, data, options| pgd::heat_steps(grid, diffusion, theta, data, options),
    )
}

/// As hierax_pgd_heat, or as hierax_pgd_heat_steps if `by_steps` is not zero, from an initial state
/// that need not be separated. Its error enters the estimate.
///
/// Optional: source, boundary, output, options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_pgd_heat_sampled(
    grid: *const hierax_pgd_grid,
    diffusion: f64,
    theta: f64,
    by_steps: i32,
    source: *const hierax_pgd_source,
    boundary: *const hierax_separated,
    initial: *const hierax_pgd_source,
    output: *const hierax_separated,
    options: *const hierax_pgd_options,
    out: *mut *mut hierax_pgd_solution,
) -> hierax_status {
    let method = if by_steps == 0 { pgd::heat } else { pgd::heat_steps };
    let given = (source, [boundary, null(), output]);
    solve((grid, "grid"), given, options, out, |grid, data, options| {
        let initial = read(initial, "initial")?;
        let data = Data { sampled_initial: Some(&initial), ..*data };
        method(grid, diffusion, theta, &data, options).map_err(Report::from)
    })
}
