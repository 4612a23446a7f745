//! Eigenpairs.

use super::arguments::{self, Options, array_mut, check_capacity, init_options, put_all, span};
use super::handle::{self, Handle, count_of, create_with_notice, guard, home, read, read_optional};
use super::sparse::hierax_sparse;
use super::status::{HIERAX_PARTIAL, Report, hierax_status};
use crate::eigen::{Modes, ModesOptions};
use crate::sparse::Index;

/// Eigenpairs of K·x = λ·M·x in ascending order, with M-orthonormal vectors.
pub struct hierax_modes;

impl Handle for hierax_modes {
    type Value = Modes;
}

/// Settings for the eigensolver.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct hierax_modes_options {
    /// Set by the _init function.
    pub size: i64,
    /// The bound on the residuals, from 1e-13 to 1e-7. The default is 1e-10.
    pub tolerance: f64,
    /// After this many restarts, the pairs found so far are returned. The default is 300.
    pub max_restarts: i64,
}

impl Options for hierax_modes_options {
    const FIRST_SIZE: usize = core::mem::offset_of!(Self, max_restarts) + size_of::<i64>();

    fn defaults() -> Self {
        let ModesOptions { tolerance, max_restarts } = ModesOptions::default();
        Self { size: 0, tolerance, max_restarts: max_restarts as i64 }
    }
}

/// Sets the defaults. `size` is `sizeof *options`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_modes_options_init(options: *mut hierax_modes_options, size: i64) {
    init_options(options, size);
}

/// Finds the `count` lowest pairs. K is symmetric; M is positive semidefinite, and the identity
/// without `mass`. Returns HIERAX_PARTIAL, and the pairs that have converged, unless the inertia
/// confirms that these are all and that none lies lower.
///
/// Optional: mass, options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_modes_lowest(
    stiffness: *const hierax_sparse,
    mass: *const hierax_sparse,
    count: i64,
    options: *const hierax_modes_options,
    out: *mut *mut hierax_modes,
) -> hierax_status {
    create_with_notice(home(stiffness).or(home(mass)), out, |_| {
        let (stiffness, mass) = (read(stiffness, "stiffness")?, read_optional(mass, "mass")?);
        let given = arguments::options(options)?;
        let max_restarts = arguments::count(given.max_restarts, "max_restarts")?;
        let options = ModesOptions { tolerance: given.tolerance, max_restarts };
        let modes = Modes::lowest(
            &stiffness,
            mass.as_deref(),
            arguments::count(count, "count")?,
            &options,
        )?;
        let found = modes.count();
        let message =
            format_args!("{found} of {count} modes converged, and are not confirmed as the lowest");
        let notice = (!modes.count_confirmed()).then(|| Report::new(HIERAX_PARTIAL, message));
        Ok((modes, notice))
    })
}

/// The number of pairs.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_modes_count(modes: *const hierax_modes) -> i64 {
    count_of(modes, Modes::count)
}

/// The number of unknowns.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_modes_size(modes: *const hierax_modes) -> i64 {
    count_of(modes, Modes::size)
}

/// 1 if these are all the pairs asked for and the inertia shows that none lies lower, else 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_modes_count_confirmed(modes: *const hierax_modes) -> i64 {
    count_of(modes, |modes| modes.count_confirmed().into())
}

unsafe fn copy_list(
    modes: *const hierax_modes,
    list: fn(&Modes) -> &[f64],
    (to, name): (*mut f64, &str),
    capacity: i64,
) -> hierax_status {
    guard(home(modes), |_| {
        let modes = read(modes, "modes")?;
        check_capacity(capacity, modes.count())?;
        put_all(to, modes.count(), name, list(&modes).iter().copied())
    })
}

/// Writes the eigenvalues to an array with room for `capacity`, which must hold them all.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_modes_values(
    modes: *const hierax_modes,
    values: *mut f64,
    capacity: i64,
) -> hierax_status {
    copy_list(modes, Modes::values, (values, "values"), capacity)
}

/// Writes ‖Kx − λMx‖ / ((‖K‖ + |λ|·‖M‖)·‖x‖) for each pair, like hierax_modes_values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_modes_residuals(
    modes: *const hierax_modes,
    residuals: *mut f64,
    capacity: i64,
) -> hierax_status {
    copy_list(modes, Modes::residuals, (residuals, "residuals"), capacity)
}

/// Writes all eigenvectors as the columns of an array with room for `capacity` columns.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_modes_vectors(
    modes: *const hierax_modes,
    x: *mut f64,
    ldx: i64,
    capacity: i64,
) -> hierax_status {
    guard(home(modes), |_| {
        let modes = read(modes, "modes")?;
        check_capacity(capacity, modes.count())?;
        let (len, stride) = span(modes.size(), modes.count(), ldx, "x")?;
        for (index, column) in array_mut(x, len, "x")?.chunks_mut(stride).enumerate() {
            modes.copy_vector(index, &mut column[..modes.size()])?;
        }
        Ok(())
    })
}

/// Writes the eigenvector of one mode.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_modes_vector(
    modes: *const hierax_modes,
    mode: i64,
    x: *mut f64,
    index_base: i32,
) -> hierax_status {
    guard(home(modes), |_| {
        let modes = read(modes, "modes")?;
        let outside =
            || error!(InvalidInput, "`mode` is {mode}, out of range for {} modes", modes.count());
        let index =
            mode.within(arguments::index_base(index_base)?, modes.count()).ok_or_else(outside)?;
        Ok(modes.copy_vector(index, array_mut(x, modes.size(), "x")?)?)
    })
}

/// Frees eigenpairs.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_modes_free(modes: *mut hierax_modes) {
    handle::free(modes);
}
