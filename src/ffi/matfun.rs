//! Functions of `M⁻¹K`: with low rank, and by duplication.

use super::arguments::{array, choice, columns_mut, count, map_columns, put_optional};
use super::evolution::scalar_function;
use super::handle::{
    self, create, create_with_notice, guard, home, number_of, read, read_optional,
};
use super::hmatrix::hierax_hmatrix;
use super::modes::hierax_modes;
use super::status::{HIERAX_INACCURATE, Outcome, Report, hierax_status};
use super::truncation::{hierax_truncation, rule};
use crate::Result;
use crate::evolve::{Function, LowRankFunction, duplicate};
use core::ffi::c_void;

/// f(C)·C⁻ᵠ for C = M⁻¹K, as a matrix whose rank is the number of modes.
pub struct hierax_matfun;
stands_for!(hierax_matfun, LowRankFunction);

/// cos x, where x² = scale·λ.
pub const HIERAX_FUNCTION_COS: i32 = 0;
/// sin x, where x² = scale·λ.
pub const HIERAX_FUNCTION_SIN: i32 = 1;
/// 2(1 − cos x)/x², where x² = scale·λ.
pub const HIERAX_FUNCTION_SIGMA: i32 = 2;
/// (sin x)/x, where x² = scale·λ.
pub const HIERAX_FUNCTION_PSI: i32 = 3;
/// exp(−scale·λ).
pub const HIERAX_FUNCTION_EXP: i32 = 4;

/// Writes the value of a function at an eigenvalue. Returns nonzero to cancel.
///
/// Single values: value.
pub type hierax_spectral_callback =
    Option<unsafe extern "C" fn(user: *mut c_void, eigenvalue: f64, value: *mut f64) -> i32>;

fn named(function: i32) -> Result<Function> {
    let all = [
        (HIERAX_FUNCTION_COS, Function::Cos),
        (HIERAX_FUNCTION_SIN, Function::Sin),
        (HIERAX_FUNCTION_SIGMA, Function::Sigma),
        (HIERAX_FUNCTION_PSI, Function::Psi),
        (HIERAX_FUNCTION_EXP, Function::Exp),
    ];
    choice(function, "function", &all)
}

pub(super) fn built_in(function: i32, scale: f64) -> Outcome<impl FnMut(f64) -> Result<f64>> {
    let function = named(function)?;
    Ok(move |eigenvalue| Ok(function.value(scale * eigenvalue)))
}

unsafe fn make(
    modes: *const hierax_modes,
    f: Outcome<impl FnMut(f64) -> Result<f64>>,
    q: i32,
    spectrum: *const f64,
    out: *mut *mut hierax_matfun,
) -> hierax_status {
    create(home(modes), out, |_| {
        let modes = read(modes, "modes")?;
        let spectrum =
            (!spectrum.is_null()).then(|| array(spectrum, modes.size(), "spectrum")).transpose()?;
        Ok(LowRankFunction::new(&modes, f?, count(q, "q")? as u32, spectrum)?)
    })
}

/// For a HIERAX_FUNCTION. The error estimate needs a guess at all n eigenvalues, ascending; without
/// `spectrum`, a power law continues those of the modes.
///
/// Optional: spectrum.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_matfun_new(
    modes: *const hierax_modes,
    function: i32,
    scale: f64,
    q: i32,
    spectrum: *const f64,
    out: *mut *mut hierax_matfun,
) -> hierax_status {
    make(modes, built_in(function, scale), q, spectrum, out)
}

/// As hierax_matfun_new, for the caller's function.
///
/// Optional: user, spectrum.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_matfun_custom(
    modes: *const hierax_modes,
    f: hierax_spectral_callback,
    user: *mut c_void,
    q: i32,
    spectrum: *const f64,
    out: *mut *mut hierax_matfun,
) -> hierax_status {
    make(modes, scalar_function(f, user, "f"), q, spectrum, out)
}

/// Multiplies `columns` vectors.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_matfun_apply(
    matfun: *const hierax_matfun,
    columns: i64,
    x: *const f64,
    ldx: i64,
    y: *mut f64,
    ldy: i64,
) -> hierax_status {
    guard(home(matfun), |home| {
        let matfun = read(matfun, "matfun")?;
        map_columns(
            &home.context,
            (matfun.size(), columns),
            (x, ldx, "x"),
            (y, ldy, "y"),
            |x, y| matfun.apply(x, y),
        )
    })
}

/// Writes the matrix as U·Vᵀ, with one column for each mode. U and V must not overlap.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_matfun_factors(
    matfun: *const hierax_matfun,
    u: *mut f64,
    ldu: i64,
    v: *mut f64,
    ldv: i64,
) -> hierax_status {
    guard(home(matfun), |_| {
        let matfun = read(matfun, "matfun")?;
        let shape = (matfun.size(), matfun.rank());
        Ok(matfun
            .factors(columns_mut(shape, (u, ldu, "u"))?, columns_mut(shape, (v, ldv, "v"))?)?)
    })
}

/// An estimate of the relative error in the Frobenius norm.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_matfun_error_estimate(matfun: *const hierax_matfun) -> f64 {
    number_of(matfun, LowRankFunction::error_estimate)
}

/// Frees a matrix function.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_matfun_free(matfun: *mut hierax_matfun) {
    handle::free(matfun);
}

/// A HIERAX_FUNCTION other than the sine as a hierarchical matrix, by scaling and duplication, with
/// its running error estimate. Returns HIERAX_INACCURATE if an oscillating function has an argument
/// of norm above π², where it has no low ranks.
///
/// Optional: mass, truncation, error.
/// Single values: error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hmatrix_function(
    stiffness: *const hierax_hmatrix,
    mass: *const hierax_hmatrix,
    function: i32,
    scale: f64,
    truncation: *const hierax_truncation,
    out: *mut *mut hierax_hmatrix,
    error: *mut f64,
) -> hierax_status {
    create_with_notice(home(stiffness).or(home(mass)), out, |_| {
        let (stiffness, mass) = (read(stiffness, "stiffness")?, read_optional(mass, "mass")?);
        let result =
            duplicate(&stiffness, mass.as_deref(), named(function)?, scale, rule(truncation)?)?;
        put_optional(error, result.error);
        let norm = result.argument_norm;
        let message = format_args!(
            "the argument has the norm {norm:.3e}; beyond π² this function is no hierarchical matrix"
        );
        Ok((
            result.matrix,
            (!result.is_hierarchical).then(|| Report::new(HIERAX_INACCURATE, message)),
        ))
    })
}
