//! The one error type of the library.

use arrayvec::ArrayString;
use core::fmt::{self, Write};

/// The longest message in bytes. Longer ones end in an ellipsis.
pub(crate) const MESSAGE_CAPACITY: usize = 360;

/// The result of a call that can fail.
pub type Result<T> = core::result::Result<T, Error>;

/// What kind of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An argument is out of range, not finite, or does not fit the others.
    InvalidInput,
    /// The arena has no room. The same call succeeds with more.
    OutOfMemory,
    /// A matrix must be symmetric and is not.
    NotSymmetric,
    /// A matrix must be positive (semi)definite and is not.
    NotDefinite,
    /// A matrix is singular to working precision.
    Singular,
    /// An iteration gave up without a usable result.
    NoConvergence,
    /// A callback asked to stop.
    Cancelled,
    /// A file could not be read or written.
    Io,
    /// A file's content is broken or not supported.
    Format,
    /// A fault in Hierax itself.
    Internal,
}

/// A failure, with a message that names its cause. Creating one never allocates.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    kind: ErrorKind,
    message: Message,
}

pub(crate) type Message = ArrayString<MESSAGE_CAPACITY>;

pub(crate) fn message(text: impl fmt::Display) -> Message {
    let mut kept = Truncating(Message::new());
    if write!(kept, "{text}").is_err() {
        while kept.0.try_push('…').is_err() {
            kept.0.pop();
        }
    }
    kept.0
}

impl Error {
    /// Creates an error, for instance to return from a callback.
    #[cold]
    pub fn new(kind: ErrorKind, message: impl fmt::Display) -> Self {
        Self { kind, message: self::message(message) }
    }

    /// The kind of failure.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// One sentence that names the cause. Its wording may change between releases.
    pub fn message(&self) -> &str {
        &self.message
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl core::error::Error for Error {}

/// Keeps as much of a text as fits.
struct Truncating(Message);

impl Write for Truncating {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        text.chars().try_for_each(|letter| self.0.try_push(letter).map_err(|_| fmt::Error))
    }
}

/// Builds an [`Error`] from a kind and a format string.
macro_rules! error {
    ($kind:ident, $($message:tt)+) => {
        $crate::Error::new($crate::ErrorKind::$kind, format_args!($($message)+))
    };
}

/// Returns an error unless the condition holds. A comparison with NaN fails it.
macro_rules! ensure {
    ($condition:expr, $kind:ident, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err(error!($kind, $($message)+));
        }
    };
}

pub(crate) fn check_finite(name: impl fmt::Display, values: &[f64]) -> Result<()> {
    match values.iter().position(|value| !value.is_finite()) {
        Some(at) => Err(error!(InvalidInput, "{name} holds {} at offset {at}", values[at])),
        None => Ok(()),
    }
}

pub(crate) fn check_length(name: &str, found: usize, expected: usize) -> Result<()> {
    ensure!(found == expected, InvalidInput, "{name} has {found} values, but needs {expected}");
    Ok(())
}

/// The value that a caller's function has at a point, unless it is not finite.
#[inline]
pub(crate) fn finite_sample(value: f64, point: &[f64]) -> Result<f64> {
    ensure!(value.is_finite(), InvalidInput, "the function is {value} at {point:?}");
    Ok(value)
}

/// For an iteration, which cannot reach zero.
pub(crate) fn check_positive_tolerance(tolerance: f64) -> Result<()> {
    ensure!(
        tolerance > 0.0 && tolerance < 1.0,
        InvalidInput,
        "the tolerance must be above 0 and below 1, but is {tolerance}"
    );
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_message_is_cut_between_characters() {
        let error = Error::new(ErrorKind::Io, "é".repeat(1000));
        assert!(error.message().ends_with("é…"));
        assert!(error.message().len() > MESSAGE_CAPACITY - 4);
    }
}
