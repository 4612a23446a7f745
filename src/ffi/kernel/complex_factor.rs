//! LU of complex hierarchical matrices.

use super::complex::hierax_zmatrix;
use crate::Complex;
use crate::ffi::arguments::{map_arrays, put_optional};
use crate::ffi::handle::{self, count_of, create, guard, home, number_of, read};
use crate::ffi::hfactor::solver;
use crate::ffi::status::hierax_status;
use crate::ffi::truncation::{hierax_truncation, rule};
use crate::hmatrix::HFactor;

/// A ≈ L·U for a complex hierarchical matrix.
pub struct hierax_zfactor;
stands_for!(hierax_zfactor, HFactor<Complex>);

/// LU with pivoting inside the diagonal leaves. `error` receives an estimate of ‖A − L·U‖/‖A‖.
///
/// Optional: truncation, error.
/// Single values: error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_zfactor_new(
    a: *const hierax_zmatrix,
    truncation: *const hierax_truncation,
    out: *mut *mut hierax_zfactor,
    error: *mut f64,
) -> hierax_status {
    create(home(a), out, |_| {
        let factor = HFactor::lu(&*read(a, "a")?, rule(truncation)?)?;
        put_optional(error, factor.backward_error());
        Ok(factor)
    })
}

/// Solves T·x = b for `columns` complex right-hand sides. T is a HIERAX_PART, transposed without
/// conjugation if `transpose` is nonzero.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_zfactor_solve(
    factor: *const hierax_zfactor,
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
        let (solver, shape) = (solver(&factor, part, transpose)?, ([factor.size(); 2], columns));
        map_arrays(&home.context, shape, (b, ldb, "b"), (x, ldx, "x"), |b, x| solver.solve(b, x))
    })
}

/// ln |det(L·U)|.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_zfactor_log_abs_determinant(factor: *const hierax_zfactor) -> f64 {
    number_of(factor, HFactor::log_abs_determinant)
}

/// The bytes of both factors.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_zfactor_bytes(factor: *const hierax_zfactor) -> i64 {
    count_of(factor, HFactor::bytes)
}

/// Frees a complex factorisation.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_zfactor_free(factor: *mut hierax_zfactor) {
    handle::free(factor);
}
