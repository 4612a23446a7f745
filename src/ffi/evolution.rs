//! What the exports of the wave and the heat equation share.

use super::arguments::{array, array_mut, choice, count, proceed, put_optional};
use super::handle::{Handle, guard, home, read, write};
use super::status::{HIERAX_INACCURATE, Outcome, Report, hierax_status};
use crate::Result;
use crate::evolve::{ErrorEstimate, Evolution, Source};
use core::ffi::c_void;

/// The source is a field f, so that the right-hand side is M·f.
pub const HIERAX_SOURCE_FIELD: i32 = 0;
/// The source is the right-hand side itself. Its share outside the modes is not measured.
pub const HIERAX_SOURCE_LOAD: i32 = 1;

/// Writes the factor of the source at a time. Returns nonzero to cancel.
///
/// Single values: value.
pub type hierax_amplitude_callback =
    Option<unsafe extern "C" fn(user: *mut c_void, time: f64, value: *mut f64) -> i32>;

/// Fills a zeroed vector of n values with the source at a time. Returns nonzero to cancel.
pub type hierax_source_callback =
    Option<unsafe extern "C" fn(user: *mut c_void, time: f64, n: i64, source: *mut f64) -> i32>;

pub(super) fn source_form(form: i32) -> Result<Source> {
    choice(
        form,
        "form",
        &[(HIERAX_SOURCE_FIELD, Source::Field), (HIERAX_SOURCE_LOAD, Source::Load)],
    )
}

/// A callback from a number to a number, as a closure.
pub(super) unsafe fn scalar_function(
    callback: hierax_amplitude_callback,
    user: *mut c_void,
    name: &str,
) -> Outcome<impl FnMut(f64) -> Result<f64>> {
    let callback = callback.ok_or_else(|| Report::null(name))?;
    Ok(move |argument| {
        let mut value = f64::NAN;
        proceed(|| callback(user, argument, &raw mut value), name).map(|()| value)
    })
}

unsafe fn source_function(
    callback: hierax_source_callback,
    user: *mut c_void,
) -> Outcome<impl FnMut(f64, &mut [f64]) -> Result<()>> {
    let callback = callback.ok_or_else(|| Report::null("source"))?;
    Ok(move |time, vector: &mut [f64]| {
        proceed(|| callback(user, time, vector.len() as i64, vector.as_mut_ptr()), "source")
    })
}

/// The guard of an export that changes its handle.
pub(super) unsafe fn change<H: Handle>(
    handle: *mut H,
    name: &str,
    work: impl FnOnce(&mut H::Value) -> Outcome,
) -> hierax_status {
    guard(home(handle), |_| work(&mut *write(handle, name)?))
}

pub(super) unsafe fn set<E, H: Handle<Value = Evolution<E>>>(
    (handle, own_name): (*mut H, &str),
    (data, name): (*const f64, &str),
    missed: *mut f64,
    set: impl FnOnce(&mut Evolution<E>, &[f64]) -> Result<f64>,
) -> hierax_status {
    change(handle, own_name, |evolution| {
        let data = array(data, evolution.size(), name)?;
        put_optional(missed, set(evolution, data)?);
        Ok(())
    })
}

pub(super) unsafe fn get<E, H: Handle<Value = Evolution<E>>>(
    (handle, name): (*const H, &str),
    field: *mut f64,
    get: fn(&Evolution<E>, &mut [f64]) -> Result<()>,
) -> hierax_status {
    guard(home(handle), |_| {
        let evolution = read(handle, name)?;
        get(&evolution, array_mut(field, evolution.size(), "field")?)?;
        check_accuracy(evolution.tolerance(), || evolution.error_estimate())
    })
}

/// To be called once a solution has been delivered. Only a complete one has a `tolerance`.
pub(super) fn check_accuracy(
    tolerance: Option<f64>,
    estimate: impl FnOnce() -> Result<ErrorEstimate>,
) -> Outcome {
    let Some(tolerance) = tolerance else { return Ok(()) };
    let error = estimate()?.total;
    if error > tolerance {
        let message =
            format_args!("the error estimate {error:.1e} is above the tolerance {tolerance:e}");
        return Err(Report::new(HIERAX_INACCURATE, message));
    }
    Ok(())
}

pub(super) unsafe fn advance_scaled<E, H: Handle<Value = Evolution<E>>>(
    (handle, name): (*mut H, &str),
    dt: f64,
    steps: i64,
    amplitude: hierax_amplitude_callback,
    user: *mut c_void,
) -> hierax_status {
    change(handle, name, |evolution| {
        let steps = count(steps, "steps")?;
        Ok(evolution.advance_scaled(dt, steps, scalar_function(amplitude, user, "amplitude")?)?)
    })
}

pub(super) unsafe fn advance_with<E, H: Handle<Value = Evolution<E>>>(
    (handle, name): (*mut H, &str),
    dt: f64,
    steps: i64,
    form: i32,
    source: hierax_source_callback,
    user: *mut c_void,
) -> hierax_status {
    change(handle, name, |evolution| {
        let (steps, form) = (count(steps, "steps")?, source_form(form)?);
        Ok(evolution.advance_with(dt, steps, form, source_function(source, user)?)?)
    })
}

pub(super) unsafe fn advance_scaled_controlled<E, H: Handle<Value = Evolution<E>>>(
    (handle, name): (*mut H, &str),
    [duration, tolerance]: [f64; 2],
    amplitude: hierax_amplitude_callback,
    user: *mut c_void,
    steps: *mut i64,
) -> hierax_status {
    change(handle, name, |evolution| {
        let amplitude = scalar_function(amplitude, user, "amplitude")?;
        let taken = evolution.advance_scaled_controlled(duration, tolerance, amplitude)?;
        put_optional(steps, taken as i64);
        Ok(())
    })
}

pub(super) unsafe fn advance_with_controlled<E, H: Handle<Value = Evolution<E>>>(
    (handle, name): (*mut H, &str),
    [duration, tolerance]: [f64; 2],
    form: i32,
    source: hierax_source_callback,
    user: *mut c_void,
    steps: *mut i64,
) -> hierax_status {
    change(handle, name, |evolution| {
        let (form, source) = (source_form(form)?, source_function(source, user)?);
        let taken = evolution.advance_with_controlled(duration, tolerance, form, source)?;
        put_optional(steps, taken as i64);
        Ok(())
    })
}
