//! Eigenpairs.

use super::arguments::{
    self, Options, array, array_mut, check_capacity, columns_mut, init_options, put_all,
    put_optional, single,
};
use super::handle::{self, count_of, create_with_notice, guard, home, read, read_optional};
use super::sparse::hierax_sparse;
use super::status::{HIERAX_INACCURATE, HIERAX_PARTIAL, Report, hierax_status};
use crate::Result;
use crate::arena::Buffer;
use crate::eigen::{Modes, ModesOptions};
use crate::sparse::Sparse;

/// Eigenpairs of K·x = λ·M·x in ascending order, with M-orthonormal vectors.
pub struct hierax_modes;
stands_for!(hierax_modes, Modes);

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
    /// The relative error of an eigenvalue that will do. It takes the place of the tolerance, and lets
    /// many modes be found by substructuring. A bound above it gives HIERAX_INACCURATE, with the modes.
    /// The default 0 asks for none of that.
    pub accuracy: f64,
}

impl Options for hierax_modes_options {
    const FIRST_SIZE: usize = core::mem::offset_of!(Self, max_restarts) + size_of::<i64>();

    fn defaults() -> Self {
        let ModesOptions { tolerance, max_restarts, accuracy, .. } = ModesOptions::default();
        Self { size: 0, tolerance, max_restarts: max_restarts as i64, accuracy }
    }
}

/// Sets the defaults. `size` is `sizeof *options`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_modes_options_init(options: *mut hierax_modes_options, size: i64) {
    init_options(options, size);
}

pub(super) unsafe fn settings(options: *const hierax_modes_options) -> Result<ModesOptions> {
    let given = arguments::options(options)?;
    Ok(ModesOptions {
        tolerance: given.tolerance,
        max_restarts: arguments::count(given.max_restarts, "max_restarts")?,
        accuracy: given.accuracy,
        ..ModesOptions::default()
    })
}

pub(super) fn partial_notice(found: usize, confirmed: bool) -> Option<Report> {
    let message =
        format_args!("{found} modes converged, but it is not confirmed that none is missing");
    (!confirmed).then(|| Report::new(HIERAX_PARTIAL, message))
}

fn with_notice(modes: Modes, options: &ModesOptions) -> (Modes, Option<Report>) {
    let bound = modes.relative_error_bound();
    let message = format_args!("an eigenvalue has a relative error bound of {bound:.1e}");
    let is_inaccurate = options.accuracy > 0.0 && bound > options.accuracy;
    let notice = partial_notice(modes.count(), modes.count_confirmed())
        .or_else(|| is_inaccurate.then(|| Report::new(HIERAX_INACCURATE, message)));
    (modes, notice)
}

unsafe fn find(
    [stiffness, mass]: [*const hierax_sparse; 2],
    options: *const hierax_modes_options,
    out: *mut *mut hierax_modes,
    solve: impl FnOnce(&Sparse, Option<&Sparse>, &ModesOptions) -> Result<Modes>,
) -> hierax_status {
    create_with_notice(home(stiffness).or(home(mass)), out, |_| {
        let (stiffness, mass) = (read(stiffness, "stiffness")?, read_optional(mass, "mass")?);
        let options = settings(options)?;
        Ok(with_notice(solve(&stiffness, mass.as_deref(), &options)?, &options))
    })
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
    find([stiffness, mass], options, out, |stiffness, mass, options| {
        Modes::lowest(stiffness, mass, arguments::count(count, "count")?, options)
    })
}

/// As hierax_modes_lowest, for all pairs from `low` to `high`, of which there may be none. An
/// eigenvalue within a relative 1e-10 of an end counts as inside.
///
/// Optional: mass, options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_modes_between(
    stiffness: *const hierax_sparse,
    mass: *const hierax_sparse,
    low: f64,
    high: f64,
    options: *const hierax_modes_options,
    out: *mut *mut hierax_modes,
) -> hierax_status {
    find([stiffness, mass], options, out, |stiffness, mass, options| {
        Modes::between(stiffness, mass, low, high, options)
    })
}

/// As hierax_modes_lowest, for the `count` pairs nearest to `shift`, by simultaneous iteration.
///
/// Optional: mass, options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_modes_near(
    stiffness: *const hierax_sparse,
    mass: *const hierax_sparse,
    shift: f64,
    count: i64,
    options: *const hierax_modes_options,
    out: *mut *mut hierax_modes,
) -> hierax_status {
    find([stiffness, mass], options, out, |stiffness, mass, options| {
        Modes::near(stiffness, mass, shift, arguments::count(count, "count")?, options)
    })
}

/// These pairs and the next higher ones, `count` in all. Those at hand are not computed again.
///
/// Optional: options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_modes_extended(
    modes: *const hierax_modes,
    count: i64,
    options: *const hierax_modes_options,
    out: *mut *mut hierax_modes,
) -> hierax_status {
    create_with_notice(home(modes), out, |_| {
        let (modes, options) = (read(modes, "modes")?, settings(options)?);
        Ok(with_notice(modes.extended(arguments::count(count, "count")?, &options)?, &options))
    })
}

/// The fewest of these and the following modes that capture each of `columns` fields up to a share
/// `tolerance` of its L² norm. It fails if `max_count` modes do not.
///
/// Optional: options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_modes_capturing(
    modes: *const hierax_modes,
    columns: i64,
    x: *const f64,
    ldx: i64,
    tolerance: f64,
    max_count: i64,
    options: *const hierax_modes_options,
    out: *mut *mut hierax_modes,
) -> hierax_status {
    create_with_notice(home(modes), out, |_| {
        let (modes, most) = (read(modes, "modes")?, arguments::count(max_count, "max_count")?);
        let fields = arguments::columns(
            (modes.size(), arguments::count(columns, "columns")?),
            (x, ldx, "x"),
        )?;
        let options = settings(options)?;
        Ok(with_notice(modes.capturing(fields, tolerance, most, &options)?, &options))
    })
}

/// The number of eigenvalues below `value`. One within a relative 1e-10 of it does not count.
///
/// Optional: mass.
/// Single values: count.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_count_below(
    stiffness: *const hierax_sparse,
    mass: *const hierax_sparse,
    value: f64,
    count: *mut i64,
) -> hierax_status {
    guard(home(stiffness).or(home(mass)), |_| {
        let (stiffness, mass) = (read(stiffness, "stiffness")?, read_optional(mass, "mass")?);
        *single(count, "count")? =
            crate::eigen::count_below(&stiffness, mass.as_deref(), value)? as i64;
        Ok(())
    })
}

/// Lintner's approximation of the eigenvalue with k and l half waves on hierax_mesh_square, for use
/// as a shift. NaN unless k and l are from 1 to n.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_square_shift(n: i64, k: i64, l: i64) -> f64 {
    let [n, k, l] = [n, k, l].map(|number| usize::try_from(number).unwrap_or(0));
    crate::float_mode::in_library(|| crate::eigen::square_shift(n, k, l).unwrap_or(f64::NAN))
}

/// How many eigenvalues lie below the first of these.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_modes_first_index(modes: *const hierax_modes) -> i64 {
    count_of(modes, Modes::first_index)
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

/// 1 if these are all the pairs asked for and the inertia shows that none is missing, else 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_modes_count_confirmed(modes: *const hierax_modes) -> i64 {
    count_of(modes, |modes| modes.count_confirmed().into())
}

/// 1 if they come from substructuring, so that each vector is expanded when it is asked for, else 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_modes_is_multilevel(modes: *const hierax_modes) -> i64 {
    count_of(modes, |modes| modes.is_multilevel().into())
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

/// Writes a bound of each eigenvalue's absolute error, rounding included, like hierax_modes_values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_modes_error_bounds(
    modes: *const hierax_modes,
    error_bounds: *mut f64,
    capacity: i64,
) -> hierax_status {
    copy_list(modes, Modes::error_bounds, (error_bounds, "error_bounds"), capacity)
}

/// Writes ‖Kx − λMx‖/‖x‖ for each pair, like hierax_modes_values. The unknowns are scaled so that the
/// rows of |K| + |λ|·|M| sum to one.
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
        Ok(modes.copy_vectors(columns_mut((modes.size(), modes.count()), (x, ldx, "x"))?)?)
    })
}

/// Writes some rows of all eigenvectors. `x` has `row_count` rows, and room for `capacity` columns.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_modes_rows(
    modes: *const hierax_modes,
    row_count: i64,
    rows: *const i64,
    x: *mut f64,
    ldx: i64,
    capacity: i64,
    index_base: i32,
) -> hierax_status {
    guard(home(modes), |home| {
        let modes = read(modes, "modes")?;
        check_capacity(capacity, modes.count())?;
        let given = array(rows, arguments::count(row_count, "row_count")?, "rows")?;
        let mut rows = Buffer::with_capacity(home.arena(), given.len())?;
        for &row in given {
            rows.push(arguments::index(row, "row", index_base, modes.size())?)?;
        }
        Ok(modes.copy_rows(&rows, columns_mut((rows.len(), modes.count()), (x, ldx, "x"))?)?)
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
        let index = arguments::index(mode, "mode", index_base, modes.count())?;
        Ok(modes.copy_vector(index, array_mut(x, modes.size(), "x")?)?)
    })
}

/// Writes the left eigenvector M·x/‖M·x‖ of M⁻¹K, and the condition number of its eigenvalue.
///
/// Optional: condition.
/// Single values: condition.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_modes_left_vector(
    modes: *const hierax_modes,
    mode: i64,
    x: *mut f64,
    condition: *mut f64,
    index_base: i32,
) -> hierax_status {
    guard(home(modes), |_| {
        let modes = read(modes, "modes")?;
        let index = arguments::index(mode, "mode", index_base, modes.count())?;
        put_optional(condition, modes.copy_left_vector(index, array_mut(x, modes.size(), "x")?)?);
        Ok(())
    })
}

/// Frees eigenpairs.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_modes_free(modes: *mut hierax_modes) {
    handle::free(modes);
}
