//! The wave equation.

use super::arguments::{array, count};
use super::evolution::{
    self, change, get, hierax_amplitude_callback, hierax_source_callback, set, source_form,
};
use super::handle::{self, create, home, number_of, read};
use super::modes::hierax_modes;
use super::status::hierax_status;
use crate::evolve::Wave;
use core::ffi::c_void;

/// A solution of u_tt − c²Δu = f within a set of modes, stable at any step size and speed.
pub struct hierax_wave;
stands_for!(hierax_wave, Wave);

/// A wave of the given speed, at rest at time zero.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_wave_new(
    modes: *const hierax_modes,
    speed: f64,
    out: *mut *mut hierax_wave,
) -> hierax_status {
    create(home(modes), out, |_| Ok(Wave::new(&*read(modes, "modes")?, speed)?))
}

/// Sets u now. `missed` receives the share of its L² norm that the modes do not capture.
///
/// Optional: missed.
/// Single values: missed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_wave_set_displacement(
    wave: *mut hierax_wave,
    field: *const f64,
    missed: *mut f64,
) -> hierax_status {
    set((wave, "wave"), (field, "field"), missed, Wave::set_displacement)
}

/// Sets u_t now. `missed` receives the share of its L² norm that the modes do not capture.
///
/// Optional: missed.
/// Single values: missed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_wave_set_velocity(
    wave: *mut hierax_wave,
    field: *const f64,
    missed: *mut f64,
) -> hierax_status {
    set((wave, "wave"), (field, "field"), missed, Wave::set_velocity)
}

/// Gives each of the `modes` modes a damping ratio ζ from 0 to 10: ÿ + 2ζω·ẏ + ω²y = f.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_wave_set_damping(
    wave: *mut hierax_wave,
    modes: i64,
    ratios: *const f64,
) -> hierax_status {
    change(wave, "wave", |wave| {
        Ok(wave.set_damping(array(ratios, count(modes, "modes")?, "ratios")?)?)
    })
}

/// Sets the source's shape in space. `form` is a HIERAX_SOURCE, and `missed` is as for the velocity.
///
/// Optional: missed.
/// Single values: missed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_wave_set_source(
    wave: *mut hierax_wave,
    form: i32,
    source: *const f64,
    missed: *mut f64,
) -> hierax_status {
    set((wave, "wave"), (source, "source"), missed, |wave, source| {
        wave.set_source(source_form(form)?, source)
    })
}

/// From the next step on, adds to u the static response to the source's part outside the modes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_wave_enable_static_correction(
    wave: *mut hierax_wave,
) -> hierax_status {
    change(wave, "wave", |wave| Ok(wave.enable_static_correction()?))
}

/// Takes `steps` steps of size `dt` under the source that was set. If the call fails or is
/// cancelled, the solution is as it was before.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_wave_advance(
    wave: *mut hierax_wave,
    dt: f64,
    steps: i64,
) -> hierax_status {
    change(wave, "wave", |wave| Ok(wave.advance(dt, count(steps, "steps")?)?))
}

/// As hierax_wave_advance, with the source times amplitude(t).
///
/// Optional: user.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_wave_advance_scaled(
    wave: *mut hierax_wave,
    dt: f64,
    steps: i64,
    amplitude: hierax_amplitude_callback,
    user: *mut c_void,
) -> hierax_status {
    evolution::advance_scaled((wave, "wave"), dt, steps, amplitude, user)
}

/// As hierax_wave_advance, with any source in place of the one that was set.
///
/// Optional: user.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_wave_advance_with(
    wave: *mut hierax_wave,
    dt: f64,
    steps: i64,
    form: i32,
    source: hierax_source_callback,
    user: *mut c_void,
) -> hierax_status {
    evolution::advance_with((wave, "wave"), dt, steps, form, source, user)
}

/// As hierax_wave_advance_scaled, with steps of its own choice. The result is exact for a source
/// that differs from the given one by at most `tolerance` times its largest value.
///
/// Optional: user, steps.
/// Single values: steps.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_wave_advance_scaled_controlled(
    wave: *mut hierax_wave,
    duration: f64,
    tolerance: f64,
    amplitude: hierax_amplitude_callback,
    user: *mut c_void,
    steps: *mut i64,
) -> hierax_status {
    evolution::advance_scaled_controlled(
        (wave, "wave"),
        [duration, tolerance],
        amplitude,
        user,
        steps,
    )
}

/// As hierax_wave_advance_with, with the steps of hierax_wave_advance_scaled_controlled.
///
/// Optional: user, steps.
/// Single values: steps.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_wave_advance_with_controlled(
    wave: *mut hierax_wave,
    duration: f64,
    tolerance: f64,
    form: i32,
    source: hierax_source_callback,
    user: *mut c_void,
    steps: *mut i64,
) -> hierax_status {
    evolution::advance_with_controlled(
        (wave, "wave"),
        [duration, tolerance],
        form,
        source,
        user,
        steps,
    )
}

/// The present time.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_wave_time(wave: *const hierax_wave) -> f64 {
    number_of(wave, Wave::time)
}

/// The largest share of the initial data or the source that the modes did not capture.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_wave_projection_error(wave: *const hierax_wave) -> f64 {
    number_of(wave, Wave::projection_error)
}

/// Writes the field u.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_wave_displacement(
    wave: *const hierax_wave,
    field: *mut f64,
) -> hierax_status {
    get((wave, "wave"), field, Wave::displacement)
}

/// Writes the field u_t.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_wave_velocity(
    wave: *const hierax_wave,
    field: *mut f64,
) -> hierax_status {
    get((wave, "wave"), field, Wave::velocity)
}

/// The energy ½‖u_t‖² + ½c²‖∇u‖².
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_wave_energy(wave: *const hierax_wave) -> f64 {
    number_of(wave, Wave::energy)
}

/// The largest change of energy that the work of the source does not explain, relative to the
/// largest energy. Damped modes are left out.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_wave_energy_drift(wave: *const hierax_wave) -> f64 {
    number_of(wave, Wave::energy_drift)
}

/// Frees a wave.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_wave_free(wave: *mut hierax_wave) {
    handle::free(wave);
}
