//! Factorisations of hierarchical matrices.

use super::arguments::{choice, columns_mut, count, map_columns, put_optional};
use super::factor::{HIERAX_METHOD_CHOLESKY, HIERAX_METHOD_LDLT, HIERAX_METHOD_LU, put_inertia};
use super::handle::{self, count_of, create, guard, home, number_of, read};
use super::hmatrix::hierax_hmatrix;
use super::status::hierax_status;
use super::truncation::{deliver, hierax_truncation, rule};
use crate::hmatrix::{HFactor, HMatrix, Side, Solver, Truncation};
use crate::{Result, Scalar};

/// A ≈ L·U for a hierarchical matrix. U is Lᵀ for Cholesky, and D·Lᵀ for LDLᵀ.
pub struct hierax_hfactor;
stands_for!(hierax_hfactor, HFactor);

/// T is L·U.
pub const HIERAX_PART_WHOLE: i32 = 0;
/// T is L: forward substitution.
pub const HIERAX_PART_LOWER: i32 = 1;
/// T is U: backward substitution.
pub const HIERAX_PART_UPPER: i32 = 2;
/// The equation is T·X = B.
pub const HIERAX_SIDE_LEFT: i32 = 0;
/// The equation is X·T = B.
pub const HIERAX_SIDE_RIGHT: i32 = 1;

pub(super) fn solver<T: Scalar>(
    factor: &HFactor<T>,
    part: i32,
    transpose: i32,
) -> Result<Solver<'_, T>> {
    let parts = [
        (HIERAX_PART_WHOLE, factor.whole()),
        (HIERAX_PART_LOWER, factor.lower()),
        (HIERAX_PART_UPPER, factor.upper()),
    ];
    choice(part, "part", &parts)
        .map(|solver| if transpose == 0 { solver } else { solver.transpose() })
}

fn side_of(side: i32) -> Result<Side> {
    choice(side, "side", &[(HIERAX_SIDE_LEFT, Side::Left), (HIERAX_SIDE_RIGHT, Side::Right)])
}

/// Factors by a HIERAX_METHOD, with pivoting inside the diagonal leaves. `error` receives an
/// estimate of ‖A − L·U‖/‖A‖.
///
/// Optional: truncation, error.
/// Single values: error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hfactor_new(
    a: *const hierax_hmatrix,
    method: i32,
    truncation: *const hierax_truncation,
    out: *mut *mut hierax_hfactor,
    error: *mut f64,
) -> hierax_status {
    create(home(a), out, |_| {
        type Method = fn(&HMatrix, Truncation) -> Result<HFactor>;
        let methods: [(i64, Method); 3] = [
            (HIERAX_METHOD_LDLT, HFactor::ldlt),
            (HIERAX_METHOD_CHOLESKY, HFactor::cholesky),
            (HIERAX_METHOD_LU, HFactor::lu),
        ];
        let factor =
            choice(method.into(), "method", &methods)?(&*read(a, "a")?, rule(truncation)?)?;
        put_optional(error, factor.backward_error());
        Ok(factor)
    })
}

/// Solves T·x = b for `columns` right-hand sides. T is a HIERAX_PART, transposed if `transpose` is
/// nonzero.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hfactor_solve(
    factor: *const hierax_hfactor,
    part: i32,
    transpose: i32,
    columns: i64,
    b: *const f64,
    ldb: i64,
    x: *mut f64,
    ldx: i64,
) -> hierax_status {
    guard(home(factor), |home| {
        let factor = read(factor, "factor")?;
        map_columns(
            &home.context,
            (factor.size(), columns),
            (b, ldb, "b"),
            (x, ldx, "x"),
            |b, x| solver(&factor, part, transpose)?.solve(b, x),
        )
    })
}

/// y = T·x for `columns` vectors, with T as in hierax_hfactor_solve. The lower Cholesky factor of a
/// covariance matrix turns independent standard normal numbers into a sample of the random field.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hfactor_apply(
    factor: *const hierax_hfactor,
    part: i32,
    transpose: i32,
    columns: i64,
    x: *const f64,
    ldx: i64,
    y: *mut f64,
    ldy: i64,
) -> hierax_status {
    guard(home(factor), |home| {
        let factor = read(factor, "factor")?;
        let (t, shape) = (solver(&factor, part, transpose)?, (factor.size(), columns));
        map_columns(&home.context, shape, (x, ldx, "x"), (y, ldy, "y"), |x, y| t.apply(x, y))
    })
}

/// Solves for B = U·Vᵀ on a HIERAX_SIDE, exactly and in place. U and V must not overlap.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hfactor_solve_low_rank(
    factor: *const hierax_hfactor,
    part: i32,
    transpose: i32,
    side: i32,
    rank: i64,
    u: *mut f64,
    ldu: i64,
    v: *mut f64,
    ldv: i64,
) -> hierax_status {
    guard(home(factor), |_| {
        let factor = read(factor, "factor")?;
        let shape = (factor.size(), count(rank, "rank")?);
        let (u, v) = (columns_mut(shape, (u, ldu, "u"))?, columns_mut(shape, (v, ldv, "v"))?);
        Ok(solver(&factor, part, transpose)?.solve_low_rank(side_of(side)?, u, v)?)
    })
}

/// Solves for a hierarchical B on a HIERAX_SIDE. `error` receives an estimate of the residual.
///
/// Optional: truncation, error.
/// Single values: error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hfactor_solve_hmatrix(
    factor: *const hierax_hfactor,
    part: i32,
    transpose: i32,
    side: i32,
    b: *const hierax_hmatrix,
    truncation: *const hierax_truncation,
    out: *mut *mut hierax_hmatrix,
    error: *mut f64,
) -> hierax_status {
    create(home(factor).or(home(b)), out, |_| {
        let (factor, b) = (read(factor, "factor")?, read(b, "b")?);
        let x = solver(&factor, part, transpose)?.solve_hmatrix(
            side_of(side)?,
            &*b,
            rule(truncation)?,
        )?;
        Ok(deliver(x, error))
    })
}

/// An exact copy of L or U.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hfactor_part(
    factor: *const hierax_hfactor,
    part: i32,
    out: *mut *mut hierax_hmatrix,
) -> hierax_status {
    create(home(factor), out, |_| Ok(solver(&*read(factor, "factor")?, part, 0)?.to_hmatrix()?))
}

/// How many eigenvalues of L·U have each sign. LU does not tell.
///
/// Optional: positive, negative, zero.
/// Single values: positive, negative, zero.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hfactor_inertia(
    factor: *const hierax_hfactor,
    positive: *mut i64,
    negative: *mut i64,
    zero: *mut i64,
) -> hierax_status {
    guard(home(factor), |_| {
        let inertia = read(factor, "factor")?
            .inertia()
            .ok_or_else(|| error!(InvalidInput, "an LU factorisation has no inertia"))?;
        put_inertia(inertia, [positive, negative, zero]);
        Ok(())
    })
}

/// ln |det(L·U)|.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hfactor_log_abs_determinant(factor: *const hierax_hfactor) -> f64 {
    number_of(factor, HFactor::log_abs_determinant)
}

/// The number of rows, and of columns.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hfactor_size(factor: *const hierax_hfactor) -> i64 {
    count_of(factor, HFactor::size)
}

/// The bytes of the factors.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hfactor_bytes(factor: *const hierax_hfactor) -> i64 {
    count_of(factor, HFactor::bytes)
}

/// Frees a factorisation.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hfactor_free(factor: *mut hierax_hfactor) {
    handle::free(factor);
}
