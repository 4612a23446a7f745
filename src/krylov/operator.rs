//! Linear maps on single vectors.

use crate::{Result, Scalar};

/// A matrix or a preconditioner, known only by what it does to a vector. Closures are operators.
pub trait Operator<T = f64> {
    /// Writes the image of `x` to `y`, which has the same length and starts as zeros. An error
    /// ends the iteration.
    fn apply(&mut self, x: &[T], y: &mut [T]) -> Result<()>;
}

impl<T, F: FnMut(&[T], &mut [T]) -> Result<()>> Operator<T> for F {
    fn apply(&mut self, x: &[T], y: &mut [T]) -> Result<()> {
        self(x, y)
    }
}

/// Stands for no preconditioner.
#[derive(Clone, Copy, Debug)]
pub struct Identity;

impl<T: Copy> Operator<T> for Identity {
    fn apply(&mut self, x: &[T], y: &mut [T]) -> Result<()> {
        y.copy_from_slice(x);
        Ok(())
    }
}

/// A caller's operator, whose results are checked. `name` is for the message.
pub(super) fn checked<T: Scalar>(mut operator: impl Operator<T>, name: &str) -> impl Operator<T> {
    move |x: &[T], y: &mut [T]| {
        y.fill(T::default());
        operator.apply(x, y)?;
        let Some(at) = y.iter().position(|entry| !entry.is_finite_number()) else { return Ok(()) };
        Err(error!(InvalidInput, "the {name} gave {} at offset {at}", y[at]))
    }
}
