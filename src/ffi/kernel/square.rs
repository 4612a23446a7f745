//! Real square matrices and factors from a kernel, and what complex ones share with them.

use super::entries::{hierax_kernel, with_entries};
use super::sites::hierax_sites;
use crate::ffi::arguments::{array, count, put_optional, single, span};
use crate::ffi::handle::{create, guard, home, number_of, read};
use crate::ffi::hfactor::hierax_hfactor;
use crate::ffi::hmatrix::hierax_hmatrix;
use crate::ffi::status::{Outcome, hierax_status};
use crate::ffi::truncation::{deliver, hierax_truncation, rule};
use crate::hmatrix::{HFactor, HMatrix};
use crate::{Columns, Context, Scalar, kernel};

/// The matrix of a kernel, by cross approximation. The error is an estimate.
///
/// Optional: truncation, error.
/// Single values: error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hmatrix_from_kernel(
    sites: *const hierax_sites,
    kernel: *const hierax_kernel,
    truncation: *const hierax_truncation,
    out: *mut *mut hierax_hmatrix,
    error: *mut f64,
) -> hierax_status {
    create(home(sites), out, |context| assemble(context, (sites, kernel), truncation, error))
}

pub(super) unsafe fn assemble<T: Scalar>(
    context: &Context,
    (sites, kernel): (*const hierax_sites, *const hierax_kernel),
    truncation: *const hierax_truncation,
    error: *mut f64,
) -> Outcome<HMatrix<T>> {
    let (sites, rule) = (read(sites, "sites")?, rule(truncation)?);
    let result = with_entries(context, kernel, |entries| kernel::assemble(&sites, entries, rule))?;
    Ok(deliver(result, error))
}

/// The Cholesky factor of a kernel's matrix, which is never stored. If truncation makes it
/// indefinite, the tolerance is tightened, and then the diagonal is raised: `tolerance` and `shift`
/// receive what was used. A matrix that is really indefinite is an error.
///
/// Optional: truncation, tolerance, shift.
/// Single values: tolerance, shift.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hfactor_from_kernel(
    sites: *const hierax_sites,
    kernel: *const hierax_kernel,
    truncation: *const hierax_truncation,
    out: *mut *mut hierax_hfactor,
    tolerance: *mut f64,
    shift: *mut f64,
) -> hierax_status {
    create(home(sites), out, |context| {
        let (sites, rule) = (read(sites, "sites")?, rule(truncation)?);
        let result =
            with_entries(context, kernel, |entries| kernel::cholesky(&sites, entries, rule))?;
        put_optional(tolerance, result.tolerance);
        put_optional(shift, result.shift);
        Ok(result.factor)
    })
}

/// An estimate of ‖A − L·U‖/‖A‖ in the Frobenius norm.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hfactor_backward_error(factor: *const hierax_hfactor) -> f64 {
    number_of(factor, HFactor::backward_error)
}

/// The largest ‖b − A·x‖/‖b‖ of `columns` real vectors, from exact entries. Beyond 2048 unknowns it
/// is an estimate from that many rows.
///
/// Single values: residual.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_sites_residual(
    sites: *const hierax_sites,
    kernel: *const hierax_kernel,
    columns: i64,
    b: *const f64,
    ldb: i64,
    x: *const f64,
    ldx: i64,
    residual: *mut f64,
) -> hierax_status {
    residual_of::<f64>(sites, kernel, columns, [(b, ldb, "b"), (x, ldx, "x")], residual)
}

pub(super) unsafe fn residual_of<T: Scalar>(
    sites: *const hierax_sites,
    kernel: *const hierax_kernel,
    columns: i64,
    arrays: [(*const f64, i64, &str); 2],
    residual: *mut f64,
) -> hierax_status {
    guard(home(sites), |home| {
        let sites = read(sites, "sites")?;
        let residual = single(residual, "residual")?;
        let (n, count) = (sites.size(), count(columns, "columns")?);
        let [b, x] = arrays.map(|(start, leading, name)| -> Outcome<Columns<T>> {
            let (len, stride) = span(n, count, leading, name)?;
            Ok(Columns::new(array(start.cast(), len, name)?, n, count, stride)?)
        });
        let (b, x) = (b?, x?);
        *residual =
            with_entries(&home.context, kernel, |entries| kernel::residual(&sites, entries, b, x))?;
        Ok(())
    })
}

/// An estimate of the absolute error of the log-determinant of a factor on these sites: from 128 exact
/// columns, or from a second, finer factorisation where those do not tell.
///
/// Single values: error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_sites_log_det_error(
    sites: *const hierax_sites,
    kernel: *const hierax_kernel,
    factor: *const hierax_hfactor,
    error: *mut f64,
) -> hierax_status {
    guard(home(sites), |home| {
        let sites = read(sites, "sites")?;
        let factor = read(factor, "factor")?;
        let error = single(error, "error")?;
        *error = with_entries(&home.context, kernel, |entries| {
            kernel::log_det_error(&sites, entries, &factor)
        })?;
        Ok(())
    })
}
