//! The inverse, QR and the polar decomposition.

use super::hierax_hmatrix;
use crate::ffi::arguments::{self, Options, choice, count, init_options, put_optional};
use crate::ffi::handle::{create_pair, create_with_notice, home, read};
use crate::ffi::status::{HIERAX_INACCURATE, HIERAX_OK, Report, hierax_status};
use crate::ffi::truncation::{hierax_truncation, rule};
use crate::hmatrix::{QrMethod, QrOptions};
use core::ptr::null_mut;

/// The first of the other methods that succeeds.
pub const HIERAX_QR_AUTOMATIC: i64 = 0;
/// AᵀA = RᵀR and Q = A·R⁻¹, repeated on Q. It meets the square of the condition.
pub const HIERAX_QR_DIRECT: i64 = 1;
/// For a symmetric positive definite A = L·Lᵀ: the direct method on L.
pub const HIERAX_QR_DEFINITE: i64 = 2;
/// The polar decomposition, and then the definite method.
pub const HIERAX_QR_POLAR: i64 = 3;

/// Settings for QR.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct hierax_qr_options {
    /// Set by the _init function.
    pub size: i64,
    /// A HIERAX_QR method. The default is automatic.
    pub method: i64,
    /// The most repetitions on Q. The default is 4.
    pub max_reorthogonalisations: i64,
    /// A larger ‖QᵀQ − I‖₂ is a failure. The default 0 means 100 times the tolerance, at most 0.1.
    pub max_loss: f64,
}

impl Options for hierax_qr_options {
    const FIRST_SIZE: usize = core::mem::offset_of!(Self, max_loss) + size_of::<f64>();

    fn defaults() -> Self {
        let max_reorthogonalisations = QrOptions::default().max_reorthogonalisations as i64;
        Self { size: 0, method: HIERAX_QR_AUTOMATIC, max_reorthogonalisations, max_loss: 0.0 }
    }
}

/// Sets the defaults. `size` is `sizeof *options`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_qr_options_init(options: *mut hierax_qr_options, size: i64) {
    init_options(options, size);
}

unsafe fn settings(options: *const hierax_qr_options) -> crate::Result<QrOptions> {
    let given = arguments::options(options)?;
    let methods = [
        (HIERAX_QR_AUTOMATIC, QrMethod::Automatic),
        (HIERAX_QR_DIRECT, QrMethod::Direct),
        (HIERAX_QR_DEFINITE, QrMethod::Definite),
        (HIERAX_QR_POLAR, QrMethod::Polar),
    ];
    Ok(QrOptions {
        method: choice(given.method, "method", &methods)?,
        max_reorthogonalisations: count(
            given.max_reorthogonalisations,
            "max_reorthogonalisations",
        )?,
        max_loss: Some(given.max_loss).filter(|&loss| loss != 0.0),
    })
}

/// The inverse, and an estimate of its error. If it would have no correct digit, that is
/// HIERAX_SINGULAR with a tolerance, and the notice HIERAX_INACCURATE with a rank.
///
/// Optional: truncation, error.
/// Single values: error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hmatrix_invert(
    a: *const hierax_hmatrix,
    truncation: *const hierax_truncation,
    out: *mut *mut hierax_hmatrix,
    error: *mut f64,
) -> hierax_status {
    hierax_hmatrix_invert_with_estimates(a, truncation, out, error, null_mut(), null_mut())
}

/// As hierax_hmatrix_invert, with the estimate that runs along with the truncations, which is no
/// bound, and the residual ‖I − A·X‖/‖I‖.
///
/// Optional: truncation, error, running_estimate, residual.
/// Single values: error, running_estimate, residual.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hmatrix_invert_with_estimates(
    a: *const hierax_hmatrix,
    truncation: *const hierax_truncation,
    out: *mut *mut hierax_hmatrix,
    error: *mut f64,
    running_estimate: *mut f64,
    residual: *mut f64,
) -> hierax_status {
    create_with_notice(home(a), out, |_| {
        let inverse = read(a, "a")?.invert(rule(truncation)?)?;
        put_optional(error, inverse.error);
        put_optional(running_estimate, inverse.running_estimate);
        put_optional(residual, inverse.residual);
        let message = format_args!("the inverse has no correct digit at this rank");
        let notice =
            (!inverse.has_a_correct_digit()).then(|| Report::new(HIERAX_INACCURATE, message));
        Ok((inverse.matrix, notice))
    })
}

/// A ≈ Q·R, with R upper triangular in the order of the partition. `error` receives the larger of
/// ‖A − Q·R‖/‖A‖ and ‖QᵀQ − I‖₂. It fails rather than return a Q that is not orthogonal.
///
/// Optional: truncation, options, error.
/// Single values: error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hmatrix_qr(
    a: *const hierax_hmatrix,
    truncation: *const hierax_truncation,
    options: *const hierax_qr_options,
    q: *mut *mut hierax_hmatrix,
    r: *mut *mut hierax_hmatrix,
    error: *mut f64,
) -> hierax_status {
    let (mut backward, mut loss) = (0.0, 0.0);
    let status = hierax_hmatrix_qr_with_estimates(
        a,
        truncation,
        options,
        q,
        r,
        &raw mut backward,
        &raw mut loss,
        null_mut(),
    );
    if status == HIERAX_OK {
        put_optional(error, backward.max(loss));
    }
    status
}

/// As hierax_hmatrix_qr, with estimates of ‖A − Q·R‖/‖A‖, ‖QᵀQ − I‖₂ and ‖AᵀA − RᵀR‖/‖AᵀA‖.
///
/// Optional: truncation, options, backward_error, orthogonality, gram_error.
/// Single values: backward_error, orthogonality, gram_error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hmatrix_qr_with_estimates(
    a: *const hierax_hmatrix,
    truncation: *const hierax_truncation,
    options: *const hierax_qr_options,
    q: *mut *mut hierax_hmatrix,
    r: *mut *mut hierax_hmatrix,
    backward_error: *mut f64,
    orthogonality: *mut f64,
    gram_error: *mut f64,
) -> hierax_status {
    create_pair(home(a), [(q, "q"), (r, "r")], || {
        let qr = read(a, "a")?.qr(rule(truncation)?, &settings(options)?)?;
        put_optional(backward_error, qr.backward_error);
        put_optional(orthogonality, qr.orthogonality);
        put_optional(gram_error, qr.gram_error);
        Ok([qr.q, qr.r])
    })
}

/// A ≈ Q·H, with H symmetric positive definite, and estimates of ‖A − Q·H‖/‖A‖ and ‖QᵀQ − I‖₂. It
/// fails rather than return a Q that is not orthogonal.
///
/// Optional: truncation, backward_error, orthogonality.
/// Single values: backward_error, orthogonality.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hmatrix_polar(
    a: *const hierax_hmatrix,
    truncation: *const hierax_truncation,
    q: *mut *mut hierax_hmatrix,
    h: *mut *mut hierax_hmatrix,
    backward_error: *mut f64,
    orthogonality: *mut f64,
) -> hierax_status {
    create_pair(home(a), [(q, "q"), (h, "h")], || {
        let polar = read(a, "a")?.polar(rule(truncation)?)?;
        put_optional(backward_error, polar.backward_error);
        put_optional(orthogonality, polar.orthogonality);
        Ok([polar.q, polar.h])
    })
}
