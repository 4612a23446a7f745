//! Complex hierarchical matrices.

use super::entries::hierax_kernel;
use super::sites::hierax_sites;
use super::square::{assemble, residual_of};
use crate::ffi::arguments::{array, array_mut, map_arrays, put_optional, span};
use crate::ffi::handle::{self, count_of, create, guard, home, read, write};
use crate::ffi::status::{Outcome, hierax_status};
use crate::ffi::truncation::{deliver, hierax_truncation, rule};
use crate::hmatrix::HMatrix;
use crate::{ColumnsMut, Complex};

/// A complex hierarchical matrix. A complex number is two doubles, its real part first, and leading
/// dimensions count complex numbers.
pub struct hierax_zmatrix;
stands_for!(hierax_zmatrix, HMatrix<Complex>);

unsafe fn number(parts: *const f64, name: &str) -> Outcome<Complex> {
    Ok(array(parts.cast(), 1, name)?[0])
}

/// The complex matrix of a kernel, by cross approximation. The error is an estimate.
///
/// Optional: truncation, error.
/// Single values: error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_zmatrix_from_kernel(
    sites: *const hierax_sites,
    kernel: *const hierax_kernel,
    truncation: *const hierax_truncation,
    out: *mut *mut hierax_zmatrix,
    error: *mut f64,
) -> hierax_status {
    create(home(sites), out, |context| assemble(context, (sites, kernel), truncation, error))
}

/// y = A·x for `columns` vectors, or y = Aᵀ·x, without conjugation, if `transpose` is nonzero.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_zmatrix_apply(
    a: *const hierax_zmatrix,
    transpose: i32,
    columns: i64,
    x: *const f64,
    ldx: i64,
    y: *mut f64,
    ldy: i64,
) -> hierax_status {
    guard(home(a), |home| {
        let a = read(a, "a")?;
        let shape = ([a.size(); 2], columns);
        map_arrays(&home.context, shape, (x, ldx, "x"), (y, ldy, "y"), |x, y| match transpose {
            0 => a.apply(x, y),
            _ => a.apply_transposed(x, y),
        })
    })
}

/// Writes all entries.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_zmatrix_to_dense(
    a: *const hierax_zmatrix,
    x: *mut f64,
    ldx: i64,
) -> hierax_status {
    guard(home(a), |_| {
        let a = read(a, "a")?;
        let n = a.size();
        let (len, stride) = span(n, n, ldx, "x")?;
        Ok(a.to_dense(ColumnsMut::new(array_mut(x.cast(), len, "x")?, n, n, stride)?)?)
    })
}

/// A ← α·A, for a complex α.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_zmatrix_scale(
    a: *mut hierax_zmatrix,
    alpha: *const f64,
) -> hierax_status {
    guard(home(a), |_| Ok(write(a, "a")?.scale(number(alpha, "alpha")?)?))
}

/// As hierax_sites_residual, for complex entries and vectors.
///
/// Single values: residual.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_sites_zresidual(
    sites: *const hierax_sites,
    kernel: *const hierax_kernel,
    columns: i64,
    b: *const f64,
    ldb: i64,
    x: *const f64,
    ldx: i64,
    residual: *mut f64,
) -> hierax_status {
    residual_of::<Complex>(sites, kernel, columns, [(b, ldb, "b"), (x, ldx, "x")], residual)
}

/// A ← A + α·I, for a complex α.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_zmatrix_add_identity(
    a: *mut hierax_zmatrix,
    alpha: *const f64,
) -> hierax_status {
    guard(home(a), |_| Ok(write(a, "a")?.add_identity(number(alpha, "alpha")?)?))
}

/// α·A + β·B, for complex α and β. The error is exact.
///
/// Optional: truncation, error.
/// Single values: error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_zmatrix_add(
    a: *const hierax_zmatrix,
    alpha: *const f64,
    b: *const hierax_zmatrix,
    beta: *const f64,
    truncation: *const hierax_truncation,
    out: *mut *mut hierax_zmatrix,
    error: *mut f64,
) -> hierax_status {
    create(home(a).or(home(b)), out, |_| {
        let (alpha, beta) = (number(alpha, "alpha")?, number(beta, "beta")?);
        Ok(deliver(
            HMatrix::sum(alpha, &*read(a, "a")?, beta, &*read(b, "b")?, rule(truncation)?)?,
            error,
        ))
    })
}

/// The product A·B, with a bound on its error.
///
/// Optional: truncation, error.
/// Single values: error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_zmatrix_mul(
    a: *const hierax_zmatrix,
    b: *const hierax_zmatrix,
    truncation: *const hierax_truncation,
    out: *mut *mut hierax_zmatrix,
    error: *mut f64,
) -> hierax_status {
    create(home(a).or(home(b)), out, |_| {
        let (a, b) = (read(a, "a")?, read(b, "b")?);
        Ok(deliver(HMatrix::product(&*a, &*b, rule(truncation)?)?, error))
    })
}

/// The inverse, with an estimate of its error.
///
/// Optional: truncation, error.
/// Single values: error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_zmatrix_invert(
    a: *const hierax_zmatrix,
    truncation: *const hierax_truncation,
    out: *mut *mut hierax_zmatrix,
    error: *mut f64,
) -> hierax_status {
    create(home(a), out, |_| {
        let inverse = read(a, "a")?.invert(rule(truncation)?)?;
        put_optional(error, inverse.error);
        Ok(inverse.matrix)
    })
}

/// The number of rows, and of columns.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_zmatrix_size(a: *const hierax_zmatrix) -> i64 {
    count_of(a, HMatrix::size)
}

/// The bytes that the blocks take.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_zmatrix_bytes(a: *const hierax_zmatrix) -> i64 {
    count_of(a, HMatrix::bytes)
}

/// Frees a complex matrix.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_zmatrix_free(a: *mut hierax_zmatrix) {
    handle::free(a);
}
