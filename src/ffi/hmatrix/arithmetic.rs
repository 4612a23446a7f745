//! Sums and products.

use super::{hierax_hmatrix, operand};
use crate::ffi::arguments::put_optional;
use crate::ffi::handle::{create, guard, home, keep, read, write};
use crate::ffi::status::hierax_status;
use crate::ffi::truncation::{deliver, hierax_truncation, rule};
use crate::hmatrix::HMatrix;

/// A ← α·A.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hmatrix_scale(a: *mut hierax_hmatrix, alpha: f64) -> hierax_status {
    guard(home(a), |_| Ok(write(a, "a")?.scale(alpha)?))
}

/// A ← A + α·I.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hmatrix_add_identity(
    a: *mut hierax_hmatrix,
    alpha: f64,
) -> hierax_status {
    guard(home(a), |_| Ok(write(a, "a")?.add_identity(alpha)?))
}

/// Each block as the best approximation that the truncation allows. The error is exact.
///
/// Optional: truncation, error.
/// Single values: error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hmatrix_recompress(
    a: *const hierax_hmatrix,
    truncation: *const hierax_truncation,
    out: *mut *mut hierax_hmatrix,
    error: *mut f64,
) -> hierax_status {
    create(home(a), out, |_| Ok(deliver(read(a, "a")?.recompress(rule(truncation)?)?, error)))
}

/// α·A + β·B, each transposed if its flag is nonzero. The error is exact.
///
/// Optional: truncation, error.
/// Single values: error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hmatrix_add(
    a: *const hierax_hmatrix,
    transpose_a: i32,
    alpha: f64,
    b: *const hierax_hmatrix,
    transpose_b: i32,
    beta: f64,
    truncation: *const hierax_truncation,
    out: *mut *mut hierax_hmatrix,
    error: *mut f64,
) -> hierax_status {
    create(home(a).or(home(b)), out, |_| {
        let (a, b) = (read(a, "a")?, read(b, "b")?);
        let (a, b) = (operand(&a, transpose_a), operand(&b, transpose_b));
        Ok(deliver(HMatrix::sum(alpha, a, beta, b, rule(truncation)?)?, error))
    })
}

/// A·B. The error is a bound.
///
/// Optional: truncation, error.
/// Single values: error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hmatrix_mul(
    a: *const hierax_hmatrix,
    b: *const hierax_hmatrix,
    truncation: *const hierax_truncation,
    out: *mut *mut hierax_hmatrix,
    error: *mut f64,
) -> hierax_status {
    create(home(a).or(home(b)), out, |_| {
        Ok(deliver(HMatrix::product(&*read(a, "a")?, &*read(b, "b")?, rule(truncation)?)?, error))
    })
}

/// C ← β·C + α·A·B, with A and B transposed if their flags are nonzero. Either may be C itself. The
/// error is a bound.
///
/// Optional: truncation, error.
/// Single values: error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hmatrix_add_product(
    c: *mut hierax_hmatrix,
    beta: f64,
    alpha: f64,
    a: *const hierax_hmatrix,
    transpose_a: i32,
    b: *const hierax_hmatrix,
    transpose_b: i32,
    truncation: *const hierax_truncation,
    error: *mut f64,
) -> hierax_status {
    guard(home(c).or(home(a)).or(home(b)), |_| {
        let _kept = keep(c);
        let result = {
            let (a, b, c) = (read(a, "a")?, read(b, "b")?, read(c, "c")?);
            let factors = [operand(&a, transpose_a), operand(&b, transpose_b)];
            HMatrix::combine((beta, operand(&c, 0)), alpha, factors, rule(truncation)?)?
        };
        *write(c, "c")? = result.matrix;
        put_optional(error, result.error);
        Ok(())
    })
}
