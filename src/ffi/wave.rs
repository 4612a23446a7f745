//! The wave equation.

use super::arguments::{array, array_mut, choice, count, proceed, put_optional};
use super::handle::{self, Handle, create, guard, home, number_of, read, write};
use super::modes::hierax_modes;
use super::status::{Report, hierax_status};
use crate::Result;
use crate::evolve::{Source, Wave};
use core::ffi::c_void;

/// A solution of u_tt − c²Δu = f within a set of modes, stable at any step size and speed.
pub struct hierax_wave;

impl Handle for hierax_wave {
    type Value = Wave;
}

/// The source is a field f: M·ü + c²K·u = M·f.
pub const HIERAX_SOURCE_FIELD: i32 = 0;
/// The source is a load vector b: M·ü + c²K·u = b. Its share outside the modes is not measured.
pub const HIERAX_SOURCE_LOAD: i32 = 1;

/// Writes the factor of the source at a time. Returns nonzero to cancel.
///
/// Single values: value.
pub type hierax_amplitude_callback =
    Option<unsafe extern "C" fn(user: *mut c_void, time: f64, value: *mut f64) -> i32>;

/// Fills a zeroed vector of n values with the source at a time. Returns nonzero to cancel.
pub type hierax_source_callback =
    Option<unsafe extern "C" fn(user: *mut c_void, time: f64, n: i64, source: *mut f64) -> i32>;

fn source_form(form: i32) -> Result<Source> {
    choice(
        form,
        "form",
        &[(HIERAX_SOURCE_FIELD, Source::Field), (HIERAX_SOURCE_LOAD, Source::Load)],
    )
}

unsafe fn set(
    wave: *mut hierax_wave,
    (data, name): (*const f64, &str),
    missed: *mut f64,
    set: impl FnOnce(&mut Wave, &[f64]) -> Result<f64>,
) -> hierax_status {
    guard(home(wave), |_| {
        let mut wave = write(wave, "wave")?;
        let data = array(data, wave.size(), name)?;
        put_optional(missed, set(&mut wave, data)?);
        Ok(())
    })
}

unsafe fn get(
    wave: *const hierax_wave,
    field: *mut f64,
    get: fn(&Wave, &mut [f64]) -> Result<()>,
) -> hierax_status {
    guard(home(wave), |_| {
        let wave = read(wave, "wave")?;
        Ok(get(&wave, array_mut(field, wave.size(), "field")?)?)
    })
}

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
    set(wave, (field, "field"), missed, Wave::set_displacement)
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
    set(wave, (field, "field"), missed, Wave::set_velocity)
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
    set(wave, (source, "source"), missed, |wave, source| {
        wave.set_source(source_form(form)?, source)
    })
}

/// Takes `steps` steps of size `dt` under the source that was set. If the call fails or is
/// cancelled, the wave is as it was before.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_wave_advance(
    wave: *mut hierax_wave,
    dt: f64,
    steps: i64,
) -> hierax_status {
    guard(home(wave), |_| Ok(write(wave, "wave")?.advance(dt, count(steps, "steps")?)?))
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
    guard(home(wave), |_| {
        let amplitude = amplitude.ok_or_else(|| Report::null("amplitude"))?;
        Ok(write(wave, "wave")?.advance_scaled(dt, count(steps, "steps")?, |time| {
            let mut value = f64::NAN;
            proceed(amplitude(user, time, &raw mut value), "amplitude").map(|()| value)
        })?)
    })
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
    guard(home(wave), |_| {
        let (source, steps) =
            (source.ok_or_else(|| Report::null("source"))?, count(steps, "steps")?);
        Ok(write(wave, "wave")?.advance_with(dt, steps, source_form(form)?, |time, vector| {
            proceed(source(user, time, vector.len() as i64, vector.as_mut_ptr()), "source")
        })?)
    })
}

/// Writes the field u.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_wave_displacement(
    wave: *const hierax_wave,
    field: *mut f64,
) -> hierax_status {
    get(wave, field, Wave::displacement)
}

/// Writes the field u_t.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_wave_velocity(
    wave: *const hierax_wave,
    field: *mut f64,
) -> hierax_status {
    get(wave, field, Wave::velocity)
}

/// The present time.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_wave_time(wave: *const hierax_wave) -> f64 {
    number_of(wave, Wave::time)
}

/// The energy ½‖u_t‖² + ½c²‖∇u‖².
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_wave_energy(wave: *const hierax_wave) -> f64 {
    number_of(wave, Wave::energy)
}

/// The largest change of energy that the work of the source does not explain, relative to the
/// largest energy.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_wave_energy_drift(wave: *const hierax_wave) -> f64 {
    number_of(wave, Wave::energy_drift)
}

/// The largest share of displacement, velocity or source that the modes did not capture.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_wave_projection_error(wave: *const hierax_wave) -> f64 {
    number_of(wave, Wave::projection_error)
}

/// Frees a wave.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_wave_free(wave: *mut hierax_wave) {
    handle::free(wave);
}
