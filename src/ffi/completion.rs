//! Complete solutions in time, and their error estimates.

use super::arguments::{self, Options, count, init_options, put_optional};
use super::evolution::change;
use super::handle::{Handle, guard, home, read};
use super::heat::hierax_heat;
use super::schroedinger::hierax_schroedinger;
use super::status::hierax_status;
use super::wave::hierax_wave;
use crate::Result;
use crate::evolve::{CompletionOptions, ErrorEstimate, Heat, Schroedinger, Wave};

/// Settings for the part of a solution in time that lies outside the modes.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct hierax_completion_options {
    /// Set by the _init function.
    pub size: i64,
    /// The relative error of u in the norm of M. The default is 1e-3.
    pub tolerance: f64,
    /// The most solves that one call spends on following oscillations. The default is 20,000.
    pub max_solves: i64,
    /// If nonzero, u stays as the modes give it, and the rest serves the error estimate only.
    pub estimate_only: i64,
}

impl Options for hierax_completion_options {
    const FIRST_SIZE: usize = core::mem::offset_of!(Self, estimate_only) + size_of::<i64>();

    fn defaults() -> Self {
        let CompletionOptions { tolerance, max_solves, estimate_only } = <_>::default();
        Self {
            size: 0,
            tolerance,
            max_solves: max_solves as i64,
            estimate_only: estimate_only.into(),
        }
    }
}

/// Sets the defaults. `size` is `sizeof *options`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_completion_options_init(
    options: *mut hierax_completion_options,
    size: i64,
) {
    init_options(options, size);
}

unsafe fn enable<H: Handle>(
    (handle, name): (*mut H, &str),
    options: *const hierax_completion_options,
    enable: fn(&mut H::Value, &CompletionOptions) -> Result<()>,
) -> hierax_status {
    change(handle, name, |solution| {
        let given = arguments::options(options)?;
        let options = CompletionOptions {
            tolerance: given.tolerance,
            max_solves: count(given.max_solves, "max_solves")?,
            estimate_only: given.estimate_only != 0,
        };
        Ok(enable(solution, &options)?)
    })
}

unsafe fn estimate<H: Handle>(
    (handle, name): (*const H, &str),
    total: *mut f64,
    time_steps: *mut f64,
    estimate: fn(&H::Value) -> Result<ErrorEstimate>,
) -> hierax_status {
    guard(home(handle), |_| {
        let estimate = estimate(&*read(handle, name)?)?;
        put_optional(total, estimate.total);
        put_optional(time_steps, estimate.time_steps);
        Ok(())
    })
}

/// Adds the part of the solution outside the modes, which must be the lowest ones. Call it before
/// the first step. Reading u or u_t then returns HIERAX_INACCURATE, with the field, while the error
/// estimate is above the tolerance.
///
/// Optional: options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_wave_enable_completion(
    wave: *mut hierax_wave,
    options: *const hierax_completion_options,
) -> hierax_status {
    enable((wave, "wave"), options, Wave::enable_completion)
}

/// Estimates the relative error of u in the norm of M, without that of the mesh. `time_steps`
/// receives the part of `total` that shorter steps would lower. It needs completion to be enabled.
///
/// Optional: total, time_steps.
/// Single values: total, time_steps.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_wave_error_estimate(
    wave: *const hierax_wave,
    total: *mut f64,
    time_steps: *mut f64,
) -> hierax_status {
    estimate((wave, "wave"), total, time_steps, Wave::error_estimate)
}

/// As hierax_wave_enable_completion.
///
/// Optional: options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_heat_enable_completion(
    heat: *mut hierax_heat,
    options: *const hierax_completion_options,
) -> hierax_status {
    enable((heat, "heat"), options, Heat::enable_completion)
}

/// As hierax_wave_error_estimate.
///
/// Optional: total, time_steps.
/// Single values: total, time_steps.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_heat_error_estimate(
    heat: *const hierax_heat,
    total: *mut f64,
    time_steps: *mut f64,
) -> hierax_status {
    estimate((heat, "heat"), total, time_steps, Heat::error_estimate)
}

/// As hierax_wave_enable_completion.
///
/// Optional: options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_schroedinger_enable_completion(
    state: *mut hierax_schroedinger,
    options: *const hierax_completion_options,
) -> hierax_status {
    enable((state, "state"), options, Schroedinger::enable_completion)
}

/// As hierax_wave_error_estimate. There are no time steps.
///
/// Optional: total.
/// Single values: total.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_schroedinger_error_estimate(
    state: *const hierax_schroedinger,
    total: *mut f64,
) -> hierax_status {
    estimate((state, "state"), total, core::ptr::null_mut(), Schroedinger::error_estimate)
}
