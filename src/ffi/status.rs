//! Status numbers and their texts.

use crate::{Error, ErrorKind};
use core::ffi::c_char;

/// Zero for success, negative for a failure, and positive for a notice that comes with a result.
/// Unless it is zero, hierax_context_error tells the cause.
pub type hierax_status = i32;

/// Success.
pub const HIERAX_OK: hierax_status = 0;
/// Notice: the result is incomplete, or could not be confirmed as complete.
pub const HIERAX_PARTIAL: hierax_status = 1;
/// Notice: the result misses the accuracy that was asked for.
pub const HIERAX_INACCURATE: hierax_status = 2;
/// Notice: the input was simplified, such as cells of higher order to their corners.
pub const HIERAX_SIMPLIFIED: hierax_status = 3;
/// An argument is out of range, not finite, or does not fit the others.
pub const HIERAX_INVALID_INPUT: hierax_status = -1;
/// A pointer that must be given is NULL.
pub const HIERAX_NULL_POINTER: hierax_status = -2;
/// The context has no room. The same call succeeds with more.
pub const HIERAX_OUT_OF_MEMORY: hierax_status = -3;
/// A matrix must be symmetric and is not.
pub const HIERAX_NOT_SYMMETRIC: hierax_status = -4;
/// A matrix must be positive (semi)definite and is not.
pub const HIERAX_NOT_DEFINITE: hierax_status = -5;
/// A matrix is singular to working precision.
pub const HIERAX_SINGULAR: hierax_status = -6;
/// An iteration gave up without a usable result.
pub const HIERAX_NO_CONVERGENCE: hierax_status = -7;
/// A callback returned nonzero.
pub const HIERAX_CANCELLED: hierax_status = -8;
/// A file could not be read or written.
pub const HIERAX_IO_ERROR: hierax_status = -9;
/// A file's content is broken or not supported.
pub const HIERAX_FORMAT_ERROR: hierax_status = -10;
/// A fault in Hierax itself.
pub const HIERAX_INTERNAL_ERROR: hierax_status = -11;

/// A fixed text for a status, also where there is no context to ask.
#[unsafe(no_mangle)]
pub extern "C" fn hierax_status_message(status: hierax_status) -> *const c_char {
    let text = match status {
        HIERAX_OK => c"success",
        HIERAX_PARTIAL => c"the result is partial",
        HIERAX_INACCURATE => c"the result misses its tolerance",
        HIERAX_SIMPLIFIED => c"the input was simplified",
        HIERAX_INVALID_INPUT => c"invalid input",
        HIERAX_NULL_POINTER => c"a required pointer is NULL",
        HIERAX_OUT_OF_MEMORY => c"out of memory",
        HIERAX_NOT_SYMMETRIC => c"the matrix is not symmetric",
        HIERAX_NOT_DEFINITE => c"the matrix is not positive definite",
        HIERAX_SINGULAR => c"the matrix is singular",
        HIERAX_NO_CONVERGENCE => c"the iteration did not converge",
        HIERAX_CANCELLED => c"cancelled by a callback",
        HIERAX_IO_ERROR => c"a file could not be read or written",
        HIERAX_FORMAT_ERROR => c"a file is broken or not supported",
        HIERAX_INTERNAL_ERROR => c"internal error",
        _ => c"unknown status",
    };
    text.as_ptr()
}

/// A status other than success, with its message. A notice is returned as one too, once the result
/// has been delivered.
pub(super) struct Report {
    pub(super) status: hierax_status,
    pub(super) cause: Error,
}

pub(super) type Outcome<T = ()> = Result<T, Report>;

impl Report {
    pub(super) fn new(status: hierax_status, message: core::fmt::Arguments) -> Self {
        Self { status, cause: Error::new(ErrorKind::InvalidInput, message) }
    }

    pub(super) fn null(name: &str) -> Self {
        Self::new(HIERAX_NULL_POINTER, format_args!("the argument `{name}` is NULL"))
    }
}

impl From<Error> for Report {
    fn from(cause: Error) -> Self {
        let status = match cause.kind() {
            ErrorKind::InvalidInput => HIERAX_INVALID_INPUT,
            ErrorKind::OutOfMemory => HIERAX_OUT_OF_MEMORY,
            ErrorKind::NotSymmetric => HIERAX_NOT_SYMMETRIC,
            ErrorKind::NotDefinite => HIERAX_NOT_DEFINITE,
            ErrorKind::Singular => HIERAX_SINGULAR,
            ErrorKind::NoConvergence => HIERAX_NO_CONVERGENCE,
            ErrorKind::Cancelled => HIERAX_CANCELLED,
            ErrorKind::Io => HIERAX_IO_ERROR,
            ErrorKind::Format => HIERAX_FORMAT_ERROR,
            ErrorKind::Internal => HIERAX_INTERNAL_ERROR,
        };
        Self { status, cause }
    }
}
