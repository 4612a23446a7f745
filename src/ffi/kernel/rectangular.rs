//! Kernel matrices between two sets of sites.

use super::entries::{hierax_kernel, with_entries};
use super::sites::hierax_sites;
use crate::ffi::arguments::{map_arrays, put_optional};
use crate::ffi::handle::{self, count_of, create, guard, home, read};
use crate::ffi::status::{Outcome, hierax_status};
use crate::ffi::truncation::{hierax_truncation, rule};
use crate::kernel::Rectangular;
use crate::{Complex, Context, Scalar};

/// A real or complex matrix from sources to targets, which can only be applied.
pub struct hierax_rectangular;

pub(in crate::ffi) enum Either {
    Real(Rectangular),
    Complex(Rectangular<Complex>),
}
stands_for!(hierax_rectangular, Either);

/// The matrix of a kernel between two sets of sites, with complex entries if `is_complex` is nonzero.
/// Neither a nugget nor symmetry has an effect. The error is an estimate.
///
/// Optional: truncation, error.
/// Single values: error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_rectangular_new(
    rows: *const hierax_sites,
    columns: *const hierax_sites,
    kernel: *const hierax_kernel,
    is_complex: i32,
    truncation: *const hierax_truncation,
    out: *mut *mut hierax_rectangular,
    error: *mut f64,
) -> hierax_status {
    create(home(rows).or(home(columns)), out, |context| {
        let (rows, columns, rule) =
            (read(rows, "rows")?, read(columns, "columns")?, rule(truncation)?);
        let (estimate, matrix) = if is_complex == 0 {
            let a = with_entries(context, kernel, |entries| {
                Rectangular::new(&rows, &columns, entries, rule)
            })?;
            (a.error(), Either::Real(a))
        } else {
            let a = with_entries(context, kernel, |entries| {
                Rectangular::new(&rows, &columns, entries, rule)
            })?;
            (a.error(), Either::Complex(a))
        };
        put_optional(error, estimate);
        Ok(matrix)
    })
}

/// y = A·x for `columns` vectors, or y = Aᵀ·x if `transpose` is nonzero. They are complex if A is.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_rectangular_apply(
    a: *const hierax_rectangular,
    transpose: i32,
    columns: i64,
    x: *const f64,
    ldx: i64,
    y: *mut f64,
    ldy: i64,
) -> hierax_status {
    guard(home(a), |home| match &*read(a, "a")? {
        Either::Real(a) => apply(&home.context, a, (transpose != 0, columns), (x, ldx), (y, ldy)),
        Either::Complex(a) => {
            apply(&home.context, a, (transpose != 0, columns), (x, ldx), (y, ldy))
        }
    })
}

unsafe fn apply<T: Scalar>(
    context: &Context,
    a: &Rectangular<T>,
    (transposed, columns): (bool, i64),
    (x, ldx): (*const f64, i64),
    (y, ldy): (*mut f64, i64),
) -> Outcome {
    let rows = if transposed { [a.rows(), a.columns()] } else { [a.columns(), a.rows()] };
    map_arrays(context, (rows, columns), (x, ldx, "x"), (y, ldy, "y"), |x, y| {
        a.multiply(transposed, x, y)
    })
}

/// The bytes that the blocks take.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_rectangular_bytes(a: *const hierax_rectangular) -> i64 {
    count_of(a, |a| match a {
        Either::Real(a) => a.bytes(),
        Either::Complex(a) => a.bytes(),
    })
}

/// Frees a rectangular matrix.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_rectangular_free(a: *mut hierax_rectangular) {
    handle::free(a);
}
