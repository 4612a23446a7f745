//! The number types that matrices can hold.

use super::{MatMut, MatRef, Target, product, vector};

/// A matrix entry. Implemented for `f64`; other crates cannot implement it.
pub trait Scalar: sealed::Kernels {}

impl Scalar for f64 {}

pub(crate) mod sealed {
    use super::{MatMut, MatRef, Target};
    use core::ops::{AddAssign, Mul, Neg};

    /// What generic code needs from a number type.
    pub trait Kernels:
        Copy
        + Default
        + PartialEq
        + Send
        + Sync
        + From<f64>
        + AddAssign
        + Mul<Output = Self>
        + Neg<Output = Self>
        + core::fmt::Display
        + 'static
    {
        #[doc(hidden)]
        fn is_finite_number(self) -> bool;

        #[doc(hidden)]
        fn squared_norm(x: &[Self]) -> f64;

        /// Removes from `x` its part along the unit vector `q`; returns `qᴴx` and the new `‖x‖²`.
        #[doc(hidden)]
        fn deflate(x: &mut [Self], q: &[Self]) -> (Self, f64);

        #[doc(hidden)]
        fn product(
            c: MatMut<'_, Self>,
            target: Target,
            alpha: Self,
            a: MatRef<'_, Self>,
            b: MatRef<'_, Self>,
        );
    }
}

impl sealed::Kernels for f64 {
    fn is_finite_number(self) -> bool {
        self.is_finite()
    }

    fn squared_norm(x: &[f64]) -> f64 {
        vector::dot(x, x)
    }

    fn deflate(x: &mut [f64], q: &[f64]) -> (f64, f64) {
        vector::deflate(x, q)
    }

    fn product(c: MatMut<f64>, target: Target, alpha: f64, a: MatRef<f64>, b: MatRef<f64>) {
        product(c, target, alpha, a, b);
    }
}
