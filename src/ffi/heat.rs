//! The heat equation.

use super::arguments::count;
use super::evolution::{
    self, change, get, hierax_amplitude_callback, hierax_source_callback, set, source_form,
};
use super::handle::{self, create, home, number_of, read};
use super::modes::hierax_modes;
use super::status::hierax_status;
use crate::evolve::Heat;
use core::ffi::c_void;

/// A solution of u_t − κΔu = f within a set of modes, stable at any step size.
pub struct hierax_heat;
stands_for!(hierax_heat, Heat);

/// Heat with the diffusion coefficient κ, zero at time zero.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_heat_new(
    modes: *const hierax_modes,
    diffusion: f64,
    out: *mut *mut hierax_heat,
) -> hierax_status {
    create(home(modes), out, |_| Ok(Heat::new(&*read(modes, "modes")?, diffusion)?))
}

/// Sets u now. `missed` receives the share of its L² norm that the modes do not capture.
///
/// Optional: missed.
/// Single values: missed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_heat_set_temperature(
    heat: *mut hierax_heat,
    field: *const f64,
    missed: *mut f64,
) -> hierax_status {
    set((heat, "heat"), (field, "field"), missed, Heat::set_temperature)
}

/// As hierax_wave_set_source.
///
/// Optional: missed.
/// Single values: missed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_heat_set_source(
    heat: *mut hierax_heat,
    form: i32,
    source: *const f64,
    missed: *mut f64,
) -> hierax_status {
    set((heat, "heat"), (source, "source"), missed, |heat, source| {
        heat.set_source(source_form(form)?, source)
    })
}

/// As hierax_wave_enable_static_correction.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_heat_enable_static_correction(
    heat: *mut hierax_heat,
) -> hierax_status {
    change(heat, "heat", |heat| Ok(heat.enable_static_correction()?))
}

/// As hierax_wave_advance.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_heat_advance(
    heat: *mut hierax_heat,
    dt: f64,
    steps: i64,
) -> hierax_status {
    change(heat, "heat", |heat| Ok(heat.advance(dt, count(steps, "steps")?)?))
}

/// As hierax_wave_advance_scaled.
///
/// Optional: user.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_heat_advance_scaled(
    heat: *mut hierax_heat,
    dt: f64,
    steps: i64,
    amplitude: hierax_amplitude_callback,
    user: *mut c_void,
) -> hierax_status {
    evolution::advance_scaled((heat, "heat"), dt, steps, amplitude, user)
}

/// As hierax_wave_advance_with.
///
/// Optional: user.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_heat_advance_with(
    heat: *mut hierax_heat,
    dt: f64,
    steps: i64,
    form: i32,
    source: hierax_source_callback,
    user: *mut c_void,
) -> hierax_status {
    evolution::advance_with((heat, "heat"), dt, steps, form, source, user)
}

/// As hierax_wave_advance_scaled_controlled.
///
/// Optional: user, steps.
/// Single values: steps.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_heat_advance_scaled_controlled(
    heat: *mut hierax_heat,
    duration: f64,
    tolerance: f64,
    amplitude: hierax_amplitude_callback,
    user: *mut c_void,
    steps: *mut i64,
) -> hierax_status {
    evolution::advance_scaled_controlled(
        (heat, "heat"),
        [duration, tolerance],
        amplitude,
        user,
        steps,
    )
}

/// As hierax_wave_advance_with_controlled.
///
/// Optional: user, steps.
/// Single values: steps.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_heat_advance_with_controlled(
    heat: *mut hierax_heat,
    duration: f64,
    tolerance: f64,
    form: i32,
    source: hierax_source_callback,
    user: *mut c_void,
    steps: *mut i64,
) -> hierax_status {
    evolution::advance_with_controlled(
        (heat, "heat"),
        [duration, tolerance],
        form,
        source,
        user,
        steps,
    )
}

/// The present time.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_heat_time(heat: *const hierax_heat) -> f64 {
    number_of(heat, Heat::time)
}

/// The largest share of the initial data or the source that the modes did not capture.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_heat_projection_error(heat: *const hierax_heat) -> f64 {
    number_of(heat, Heat::projection_error)
}

/// Writes the field u.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_heat_temperature(
    heat: *const hierax_heat,
    field: *mut f64,
) -> hierax_status {
    get((heat, "heat"), field, Heat::temperature)
}

/// Frees a solution of the heat equation.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_heat_free(heat: *mut hierax_heat) {
    handle::free(heat);
}
