//! The number types that matrices can hold.

use super::{MatMut, MatRef, Svd, Target, product, thin_svd, vector};
use crate::{Arena, Result};

/// A matrix entry. Implemented for `f64`; other crates cannot implement it.
pub trait Scalar: sealed::Kernels {}

impl Scalar for f64 {}

/// The Euclidean norm, without overflow or underflow.
pub(crate) fn norm<T: Scalar>(x: &[T]) -> f64 {
    let square = T::squared_norm(x);
    if square.is_nan() || (1e-280..1e280).contains(&square) {
        return libm::sqrt(square);
    }
    let unit = vector::normaliser(T::max_abs(x));
    libm::sqrt(x.iter().map(|&x| T::squared_norm(&[x * unit.into()])).sum()) / unit
}

pub(crate) mod sealed {
    use super::{Arena, MatMut, MatRef, Result, Svd, Target};
    use core::ops::{AddAssign, Div, Mul, Neg};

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
        + Div<Output = Self>
        + Neg<Output = Self>
        + core::fmt::Display
        + 'static
    {
        #[doc(hidden)]
        fn is_finite_number(self) -> bool;

        #[doc(hidden)]
        fn squared_norm(x: &[Self]) -> f64;

        #[doc(hidden)]
        fn max_abs(x: &[Self]) -> f64;

        #[doc(hidden)]
        fn scale(x: &mut [Self], alpha: Self);

        /// `A = U·S·Vᵀ`, with a plain transpose.
        #[doc(hidden)]
        fn svd(arena: &Arena, a: MatRef<'_, Self>) -> Result<Svd<Self>>;

        /// Removes from each column `x` its part `qᴴx` along the unit vector `q`, and updates its
        /// square `‖x‖²`. Columns whose square is zero are passed over.
        #[doc(hidden)]
        fn deflate(columns: &mut [Self], q: &[Self], parts: &mut [Self], squares: &mut [f64]);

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

    fn max_abs(x: &[f64]) -> f64 {
        vector::max_abs(x)
    }

    fn scale(x: &mut [f64], alpha: f64) {
        vector::scale(x, alpha);
    }

    fn svd(arena: &Arena, a: MatRef<f64>) -> Result<Svd<f64>> {
        thin_svd(arena, a)
    }

    fn deflate(columns: &mut [f64], q: &[f64], parts: &mut [f64], squares: &mut [f64]) {
        vector::deflate(columns, q, parts, squares);
    }

    fn product(c: MatMut<f64>, target: Target, alpha: f64, a: MatRef<f64>, b: MatRef<f64>) {
        product(c, target, alpha, a, b);
    }
}
