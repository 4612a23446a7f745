//! The Schrödinger equation.

use super::arguments::{array, array_mut};
use super::evolution::{change, check_accuracy};
use super::handle::{self, create, guard, home, number_of, read};
use super::modes::hierax_modes;
use super::status::hierax_status;
use crate::evolve::Schroedinger;

/// A solution of i·M·u_t = K·u within a set of modes, unless it is completed. A potential is a part of K.
pub struct hierax_schroedinger;
stands_for!(hierax_schroedinger, Schroedinger);

/// Starts at time zero from a field with these real and imaginary parts.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_schroedinger_new(
    modes: *const hierax_modes,
    real_part: *const f64,
    imaginary_part: *const f64,
    out: *mut *mut hierax_schroedinger,
) -> hierax_status {
    create(home(modes), out, |_| {
        let modes = read(modes, "modes")?;
        let real = array(real_part, modes.size(), "real_part")?;
        Ok(Schroedinger::new(&modes, real, array(imaginary_part, modes.size(), "imaginary_part")?)?)
    })
}

/// Moves on by any duration. Within the modes that is exact.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_schroedinger_advance(
    state: *mut hierax_schroedinger,
    duration: f64,
) -> hierax_status {
    change(state, "state", |state| Ok(state.advance(duration)?))
}

/// Writes the real and the imaginary part of u, to arrays that do not overlap.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_schroedinger_state(
    state: *const hierax_schroedinger,
    real_part: *mut f64,
    imaginary_part: *mut f64,
) -> hierax_status {
    guard(home(state), |_| {
        let state = read(state, "state")?;
        let real = array_mut(real_part, state.size(), "real_part")?;
        state.state(real, array_mut(imaginary_part, state.size(), "imaginary_part")?)?;
        check_accuracy(state.tolerance(), || state.error_estimate())
    })
}

/// The L² norm of u.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_schroedinger_norm(state: *const hierax_schroedinger) -> f64 {
    number_of(state, Schroedinger::norm)
}

/// The present time.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_schroedinger_time(state: *const hierax_schroedinger) -> f64 {
    number_of(state, Schroedinger::time)
}

/// The share of the initial data that the modes do not capture.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_schroedinger_projection_error(
    state: *const hierax_schroedinger,
) -> f64 {
    number_of(state, Schroedinger::projection_error)
}

/// Frees a solution of the Schrödinger equation.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_schroedinger_free(state: *mut hierax_schroedinger) {
    handle::free(state);
}
