//! The number types that matrices can hold.

use super::{MatMut, MatRef, Svd, Target, matrix_mut, product, thin_svd, vector};
use crate::{Arena, Result};

/// A matrix entry. Implemented for `f64` and [`Complex`](crate::Complex); other crates cannot implement it.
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

/// `C = A·B`, for a column-major C at the start of `c`.
#[inline]
pub(crate) fn set_product<T: Scalar>(c: &mut [T], a: MatRef<T>, b: MatRef<T>) {
    T::product(matrix_mut(c, a.nrows(), b.ncols()), Target::Replace, T::from(1.0), a, b);
}

/// `C −= A·B`, for a column-major C at the start of `c`.
#[inline]
pub(crate) fn subtract_product<T: Scalar>(c: &mut [T], a: MatRef<T>, b: MatRef<T>) {
    T::product(matrix_mut(c, a.nrows(), b.ncols()), Target::Add, T::from(-1.0), a, b);
}

pub(crate) mod sealed {
    use super::{Arena, MatMut, MatRef, Result, Svd, Target, vector};
    use core::ops::{AddAssign, Mul, Neg};

    /// What generic code needs from a number type.
    pub trait Kernels:
        Copy
        + Default
        + bytemuck::Pod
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
        const IS_COMPLEX: bool;

        /// The values as real numbers, two for each complex one.
        #[doc(hidden)]
        fn parts_mut(x: &mut [Self]) -> &mut [f64] {
            bytemuck::cast_slice_mut(x)
        }

        #[doc(hidden)]
        fn modulus(self) -> f64;

        #[doc(hidden)]
        fn conjugate(self) -> Self;

        /// `1/self`, without squares that could overflow.
        #[doc(hidden)]
        fn reciprocal(self) -> Self;

        /// `xᴴy`.
        #[doc(hidden)]
        fn inner(x: &[Self], y: &[Self]) -> Self;

        /// `y += alpha·x`.
        #[doc(hidden)]
        fn add_scaled(y: &mut [Self], alpha: Self, x: &[Self]);

        #[doc(hidden)]
        fn is_finite_number(self) -> bool;

        #[doc(hidden)]
        fn squared_norm(x: &[Self]) -> f64 {
            let parts = bytemuck::cast_slice(x);
            vector::dot(parts, parts)
        }

        /// Of the real and imaginary parts, which serves as well for scaling.
        #[doc(hidden)]
        fn max_abs(x: &[Self]) -> f64 {
            vector::max_abs(bytemuck::cast_slice(x))
        }

        #[doc(hidden)]
        fn scale(x: &mut [Self], alpha: Self);

        /// `A = U·S·Vᵀ`, with a plain transpose.
        #[doc(hidden)]
        fn svd(arena: &Arena, a: MatRef<'_, Self>) -> Result<Svd<Self>>;

        /// Removes from each column `x` its part `qᴴx` along the unit vector `q`, and updates its
        /// square `‖x‖²`. Columns whose square is zero are passed over.
        #[doc(hidden)]
        fn deflate(columns: &mut [Self], q: &[Self], parts: &mut [Self], squares: &mut [f64]);

        /// `qᴴx` for each column `x`. `scratch` is as long as `q`.
        #[doc(hidden)]
        fn inner_with_columns(
            q: &[Self],
            columns: &[Self],
            parts: &mut [Self],
            scratch: &mut [Self],
        );

        /// `X = X·L⁻ᵀ` for a few columns, and the lower triangle L of `t`.
        #[doc(hidden)]
        fn solve_panel(x: MatMut<'_, Self>, t: MatRef<'_, Self>, is_unit: bool);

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
    const IS_COMPLEX: bool = false;

    #[inline]
    fn modulus(self) -> f64 {
        self.abs()
    }

    #[inline]
    fn conjugate(self) -> f64 {
        self
    }

    #[inline]
    fn reciprocal(self) -> f64 {
        1.0 / self
    }

    fn inner(x: &[f64], y: &[f64]) -> f64 {
        vector::dot(x, y)
    }

    fn add_scaled(y: &mut [f64], alpha: f64, x: &[f64]) {
        vector::add_scaled(y, alpha, x);
    }

    fn is_finite_number(self) -> bool {
        self.is_finite()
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

    fn inner_with_columns(q: &[f64], columns: &[f64], parts: &mut [f64], _: &mut [f64]) {
        super::inner::with_columns([q], columns, bytemuck::cast_slice_mut(parts));
    }

    fn solve_panel(x: MatMut<f64>, t: MatRef<f64>, is_unit: bool) {
        super::real_substitution::solve_in_registers(x, t, is_unit);
    }

    fn product(c: MatMut<f64>, target: Target, alpha: f64, a: MatRef<f64>, b: MatRef<f64>) {
        product(c, target, alpha, a, b);
    }
}
