//! Factorisations and solves.

use super::arguments::{self, Options, count, init_options, map_columns, put_optional};
use super::handle::{self, count_of, create, guard, home, number_of, read};
use super::sparse::hierax_sparse;
use super::status::{HIERAX_INACCURATE, Report, hierax_status};
use crate::Result;
use crate::factor::{Factor, FactorOptions, Inertia, Method, SolveOptions, SolveReport};

/// A hierarchical factorisation of a sparse symmetric matrix.
pub struct hierax_factor;
stands_for!(hierax_factor, Factor);

/// LDLᵀ with 1×1 and 2×2 pivots, for any symmetric matrix.
pub const HIERAX_METHOD_LDLT: i64 = 0;
/// Cholesky, which fails unless the matrix is positive definite.
pub const HIERAX_METHOD_CHOLESKY: i64 = 1;
/// LU, for hierarchical matrices only.
pub const HIERAX_METHOD_LU: i64 = 2;

/// Settings for a factorisation.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct hierax_factor_options {
    /// Set by the _init function.
    pub size: i64,
    /// A HIERAX_METHOD. The default is HIERAX_METHOD_LDLT.
    pub method: i64,
    /// The relative error allowed in each low-rank block. The default 0 truncates nothing.
    pub tolerance: f64,
}

impl Options for hierax_factor_options {
    const FIRST_SIZE: usize = core::mem::offset_of!(Self, tolerance) + size_of::<f64>();

    fn defaults() -> Self {
        Self { size: 0, method: HIERAX_METHOD_LDLT, tolerance: FactorOptions::default().tolerance }
    }
}

/// Sets the defaults. `size` is `sizeof *options`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_factor_options_init(
    options: *mut hierax_factor_options,
    size: i64,
) {
    init_options(options, size);
}

pub(super) unsafe fn settings(options: *const hierax_factor_options) -> Result<FactorOptions> {
    let options = arguments::options(options)?;
    let methods = [(HIERAX_METHOD_LDLT, Method::Ldlt), (HIERAX_METHOD_CHOLESKY, Method::Cholesky)];
    let method = arguments::choice(options.method, "method", &methods)?;
    Ok(FactorOptions { method, tolerance: options.tolerance })
}

/// Settings for a solve.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct hierax_solve_options {
    /// Set by the _init function.
    pub size: i64,
    /// Refinement stops at this relative residual. The default is 0, for full accuracy.
    pub tolerance: f64,
    /// The most refinement steps. The default is 60.
    pub max_refinements: i64,
}

impl Options for hierax_solve_options {
    const FIRST_SIZE: usize = core::mem::offset_of!(Self, max_refinements) + size_of::<i64>();

    fn defaults() -> Self {
        let SolveOptions { tolerance, max_refinements } = SolveOptions::default();
        Self { size: 0, tolerance, max_refinements: max_refinements as i64 }
    }
}

/// Sets the defaults. `size` is `sizeof *options`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_solve_options_init(options: *mut hierax_solve_options, size: i64) {
    init_options(options, size);
}

/// Analyses and factors a symmetric matrix. A singular one gives a factor that tells its inertia,
/// but refuses to solve.
///
/// Optional: options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_factor_new(
    a: *const hierax_sparse,
    options: *const hierax_factor_options,
    out: *mut *mut hierax_factor,
) -> hierax_status {
    create(home(a), out, |_| Ok(Factor::new(&*read(a, "a")?, &settings(options)?)?))
}

/// Solves A·x = b for `columns` right-hand sides, with iterative refinement. `residual` receives the
/// largest ‖b − Ax‖/‖b‖. Returns HIERAX_INACCURATE if refinement ends short of its goal.
///
/// Optional: options, residual.
/// Single values: residual.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_factor_solve(
    factor: *const hierax_factor,
    columns: i64,
    b: *const f64,
    ldb: i64,
    x: *mut f64,
    ldx: i64,
    options: *const hierax_solve_options,
    residual: *mut f64,
) -> hierax_status {
    guard(home(factor), |home| {
        let (factor, given) = (read(factor, "factor")?, arguments::options(options)?);
        let max_refinements = count(given.max_refinements, "max_refinements")?;
        let options = SolveOptions { tolerance: given.tolerance, max_refinements };
        let SolveReport { residual: reached, refinements, converged } = map_columns(
            &home.context,
            (factor.size(), columns),
            (b, ldb, "b"),
            (x, ldx, "x"),
            |b, x| factor.solve_with(b, x, &options),
        )?;
        put_optional(residual, reached);
        let message =
            format_args!("the relative residual is {reached:.1e} after {refinements} refinements");
        if converged { Ok(()) } else { Err(Report::new(HIERAX_INACCURATE, message)) }
    })
}

/// How many eigenvalues have each sign. For K − σM, `negative` counts the modes below σ.
///
/// Optional: positive, negative, zero.
/// Single values: positive, negative, zero.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_factor_inertia(
    factor: *const hierax_factor,
    positive: *mut i64,
    negative: *mut i64,
    zero: *mut i64,
) -> hierax_status {
    guard(home(factor), |_| {
        put_inertia(read(factor, "factor")?.inertia(), [positive, negative, zero]);
        Ok(())
    })
}

pub(super) unsafe fn put_inertia(
    Inertia { positive, negative, zero }: Inertia,
    places: [*mut i64; 3],
) {
    places
        .into_iter()
        .zip([positive, negative, zero])
        .for_each(|(place, count)| put_optional(place, count as i64));
}

/// ln |det A|, as exact as the truncation leaves it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_factor_log_abs_determinant(factor: *const hierax_factor) -> f64 {
    number_of(factor, Factor::log_abs_determinant)
}

/// The truncation tolerance in force: the one asked for, or a tighter one if that would have
/// changed the inertia or kept refinement from converging.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_factor_tolerance(factor: *const hierax_factor) -> f64 {
    number_of(factor, Factor::tolerance)
}

/// The number of unknowns.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_factor_size(factor: *const hierax_factor) -> i64 {
    count_of(factor, Factor::size)
}

/// The bytes of L and D with their indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_factor_bytes(factor: *const hierax_factor) -> i64 {
    count_of(factor, Factor::bytes)
}

/// The number of blocks that are stored with low rank.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_factor_low_rank_blocks(factor: *const hierax_factor) -> i64 {
    count_of(factor, Factor::low_rank_blocks)
}

/// Frees a factor.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_factor_free(factor: *mut hierax_factor) {
    handle::free(factor);
}
