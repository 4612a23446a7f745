//! Proper Generalized Decomposition.

mod grid;
mod operator;
mod separated;
mod solution;
mod solvers;
mod source;

pub(super) use solution::hierax_pgd_solution;

use super::arguments::{array, count, index, proceed};
use super::status::{HIERAX_INACCURATE, Outcome, Report};
use crate::arena::Buffer;
use crate::pgd::Scaled;
use crate::{Context, Result};
use core::ffi::c_void;

/// Writes the value of a function at a point of `dim` coordinates. Returns nonzero to cancel.
///
/// Single values: value.
pub type hierax_pgd_function_callback = Option<
    unsafe extern "C" fn(user: *mut c_void, dim: i64, point: *const f64, value: *mut f64) -> i32,
>;

unsafe fn function(
    callback: hierax_pgd_function_callback,
    user: *mut c_void,
    name: &'static str,
) -> Outcome<impl Fn(&[f64]) -> Result<f64>> {
    let callback = callback.ok_or_else(|| Report::null(name))?;
    Ok(move |point: &[f64]| {
        let mut value = f64::NAN;
        proceed(|| callback(user, point.len() as i64, point.as_ptr(), &raw mut value), name)
            .map(|()| value)
    })
}

/// The offsets of the n `axes` of a grid that has `all`.
unsafe fn axis_list(
    context: &Context,
    n: i64,
    axes: *const i64,
    index_base: i32,
    all: usize,
) -> Outcome<Buffer<usize>> {
    let mut offsets = Buffer::new(context.arena());
    for &axis in array(axes, count(n, "n")?, "axes")? {
        offsets.push(index(axis, "axes", index_base, all)?)?;
    }
    Ok(offsets)
}

/// The notice for a result that needs an exponent, if the caller takes none.
fn out_of_range(exponent: i64) -> Outcome {
    if exponent == 0 {
        return Ok(());
    }
    let message =
        format_args!("the result, near 2^{exponent}, is beyond a double; pass `exponent`");
    Err(Report::new(HIERAX_INACCURATE, message))
}

unsafe fn put_scaled(number: Scaled, value: *mut f64, exponent: *mut i64) -> Outcome {
    let (value, (mantissa, power)) = (super::arguments::single(value, "value")?, number.parts());
    if exponent.is_null() {
        *value = number.to_f64();
        return if value.is_normal() { Ok(()) } else { out_of_range(power) };
    }
    *value = mantissa;
    exponent.write(power);
    Ok(())
}
