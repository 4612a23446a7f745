//! Numbers with an exponent of their own.

use core::cmp::Ordering;
use core::ops::{Add, Div, Mul, Neg, Sub};

/// The exponent of zero: below all others, and far from overflow.
pub(super) const LOWEST: i64 = -(1 << 50);

/// A double times a power of two. A product over a thousand axes fits in it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scaled {
    mantissa: f64,
    exponent: i64,
}

/// `value·2^exponent`.
pub(super) fn shifted(value: f64, exponent: i64) -> f64 {
    libm::scalbn(value, exponent.clamp(-4000, 4000) as i32)
}

impl Scaled {
    pub(super) const ZERO: Self = Self { mantissa: 0.0, exponent: LOWEST };
    pub(super) const ONE: Self = Self { mantissa: 0.5, exponent: 1 };

    pub(super) fn binary_parts(self) -> (f64, i64) {
        (self.mantissa, self.exponent)
    }

    /// `value·2^exponent`.
    pub fn new(value: f64, exponent: i64) -> Self {
        if value == 0.0 {
            return Self::ZERO;
        }
        let (mantissa, more) = libm::frexp(value);
        Self { mantissa, exponent: exponent.clamp(LOWEST, -LOWEST) + i64::from(more) }
    }

    /// The nearest double, which may be zero or infinite.
    pub fn to_f64(self) -> f64 {
        self.in_units_of(0)
    }

    /// A value and an exponent for [`new`](Self::new). The exponent is 0 if the number is well
    /// within the range of a double.
    pub fn parts(self) -> (f64, i64) {
        let fits = self.is_zero() || self.exponent.abs() < 1000;
        if fits { (self.to_f64(), 0) } else { (self.mantissa, self.exponent) }
    }

    /// The decimal logarithm of the magnitude.
    pub fn log10(self) -> f64 {
        libm::log10(self.mantissa.abs()) + self.exponent as f64 * core::f64::consts::LOG10_2
    }

    pub(super) fn in_units_of(self, exponent: i64) -> f64 {
        shifted(self.mantissa, self.exponent - exponent)
    }

    /// The exponent of the largest.
    pub(super) fn top(all: &[Self]) -> i64 {
        all.iter().map(|each| each.exponent).max().unwrap_or(LOWEST)
    }

    pub(super) fn is_zero(self) -> bool {
        self.mantissa == 0.0
    }

    pub(super) fn is_finite(self) -> bool {
        self.mantissa.is_finite()
    }

    pub(super) fn abs(self) -> Self {
        Self { mantissa: self.mantissa.abs(), ..self }
    }

    /// The root, or zero for what rounding has made negative.
    pub(super) fn sqrt(self) -> Self {
        if self.mantissa < 0.0 {
            return Self::ZERO;
        }
        Self::new(libm::sqrt(shifted(self.mantissa, self.exponent & 1)), self.exponent >> 1)
    }
}

impl From<f64> for Scaled {
    fn from(value: f64) -> Self {
        Self::new(value, 0)
    }
}

impl<T: Into<Scaled>> Mul<T> for Scaled {
    type Output = Self;

    fn mul(self, other: T) -> Self {
        let other = other.into();
        Self::new(self.mantissa * other.mantissa, self.exponent + other.exponent)
    }
}

impl<T: Into<Scaled>> Div<T> for Scaled {
    type Output = Self;

    fn div(self, other: T) -> Self {
        let other = other.into();
        Self::new(self.mantissa / other.mantissa, self.exponent - other.exponent)
    }
}

impl Add for Scaled {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let unit = self.exponent.max(other.exponent);
        Self::new(self.in_units_of(unit) + other.in_units_of(unit), unit)
    }
}

impl Neg for Scaled {
    type Output = Self;

    fn neg(self) -> Self {
        Self { mantissa: -self.mantissa, ..self }
    }
}

impl Sub for Scaled {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl PartialOrd for Scaled {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        (*self - *other).mantissa.partial_cmp(&0.0)
    }
}
