//! Linear maps on single vectors.

use crate::Result;

/// A matrix or a preconditioner, known only by what it does to a vector. Closures are operators.
pub trait Operator<T = f64> {
    /// Writes the image of `x` to `y`, which has the same length. An error ends the iteration.
    fn apply(&mut self, x: &[T], y: &mut [T]) -> Result<()>;
}

impl<T, F: FnMut(&[T], &mut [T]) -> Result<()>> Operator<T> for F {
    fn apply(&mut self, x: &[T], y: &mut [T]) -> Result<()> {
        self(x, y)
    }
}
