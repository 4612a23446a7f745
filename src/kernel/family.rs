//! The built-in kernels.

use crate::dense::radial::{Profile, Radial};
use crate::{Result, Scalar};
use core::f64::consts::{FRAC_1_SQRT_2, PI};

/// A function of the distance r between two points. The singular ones are zero at r = 0.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Family {
    /// exp(−r/L).
    Exponential {
        /// L.
        length: f64,
    },
    /// exp(−r²/(2L²)).
    Gaussian {
        /// L.
        length: f64,
    },
    /// (1 + s)·exp(−s) with s = √3·r/L.
    Matern32 {
        /// L.
        length: f64,
    },
    /// (1 + s + s²/3)·exp(−s) with s = √5·r/L.
    Matern52 {
        /// L.
        length: f64,
    },
    /// −ln(r)/(2π).
    Laplace2d,
    /// 1/(4π·r).
    Laplace3d,
    /// exp(i·k·r)/(4π·r), for complex matrices only.
    Helmholtz3d {
        /// k.
        wavenumber: f64,
    },
}

/// The entries `weight·family(r)`, plus `nugget` on the diagonal of a square matrix.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Kernel {
    /// The function of the distance.
    pub family: Family,
    /// The variance of a process, or the weight of a quadrature rule.
    pub weight: f64,
    /// The variance of the noise, or the self-interaction of a singular kernel.
    pub nugget: f64,
}

impl Kernel {
    /// With a weight of one, and no nugget.
    pub fn new(family: Family) -> Self {
        Self { family, weight: 1.0, nugget: 0.0 }
    }

    /// With this weight.
    pub fn with_weight(self, weight: f64) -> Self {
        Self { weight, ..self }
    }

    /// With this nugget.
    pub fn with_nugget(self, nugget: f64) -> Self {
        Self { nugget, ..self }
    }

    pub(super) fn radial<T: Scalar>(self) -> Result<Radial> {
        for (name, value) in [("weight", self.weight), ("nugget", self.nugget)] {
            ensure!(value.is_finite(), InvalidInput, "the {name} must be finite, but is {value}");
        }
        let decaying = |profile, factor: f64, length: f64| {
            ensure!(
                length > 0.0 && length.is_normal(),
                InvalidInput,
                "the length must be positive and finite, but is {length}"
            );
            Ok(Radial { profile, stretch: factor / length, weight: self.weight, is_angle: false })
        };
        let singular = |profile, divisor: f64| {
            Ok(Radial { profile, stretch: 1.0, weight: self.weight / divisor, is_angle: false })
        };
        match self.family {
            Family::Exponential { length } => decaying(Profile::Exponential, 1.0, length),
            Family::Gaussian { length } => decaying(Profile::Gaussian, FRAC_1_SQRT_2, length),
            Family::Matern32 { length } => decaying(Profile::Matern32, libm::sqrt(3.0), length),
            Family::Matern52 { length } => decaying(Profile::Matern52, libm::sqrt(5.0), length),
            Family::Laplace2d => singular(Profile::Logarithm, -2.0 * PI),
            Family::Laplace3d => singular(Profile::Reciprocal, 4.0 * PI),
            Family::Helmholtz3d { wavenumber } => {
                ensure!(T::IS_COMPLEX, InvalidInput, "the Helmholtz kernel needs a complex matrix");
                ensure!(
                    wavenumber.is_finite(),
                    InvalidInput,
                    "the wavenumber must be finite, but is {wavenumber}"
                );
                singular(Profile::Wave(wavenumber), 4.0 * PI)
            }
        }
    }
}
