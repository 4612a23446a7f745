//! Gauss and Gauss-Lobatto rules on the unit interval.

use crate::Result;
use crate::error::check_length;
use core::f64::consts::PI;

pub(crate) const MAX_POINTS: usize = 64;

/// Places in the unit cell, with their weights.
pub(crate) type Rule = &'static [(f64, f64)];

/// The rules of first-order elements, as tables for their inner loops.
pub(crate) const GAUSS_2: Rule = &[(0.211_324_865_405_187_13, 0.5), (0.788_675_134_594_812_9, 0.5)];
pub(crate) const GAUSS_3: Rule = &[
    (0.112_701_665_379_258_31, 5.0 / 18.0),
    (0.5, 8.0 / 18.0),
    (0.887_298_334_620_741_7, 5.0 / 18.0),
];

/// A family of quadrature rules.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quadrature {
    /// With `n` points, exact up to degree `2n − 1`.
    #[default]
    Gauss,
    /// With `n` points, both ends among them, exact up to degree `2n − 3`.
    GaussLobatto,
}

impl Quadrature {
    /// Writes the rule on [0, 1] that has as many points as the slices hold, at most 64, ascending.
    pub fn rule(self, points: &mut [f64], weights: &mut [f64]) -> Result<()> {
        let count = points.len();
        self.check_count(count)?;
        check_length("weights", weights.len(), count)?;
        for k in 0..count.div_ceil(2) {
            let (x, weight) = self.point(k, count);
            let x = if 2 * k + 1 == count { 0.0 } else { x };
            (points[k], points[count - 1 - k]) = (0.5 - 0.5 * x, 0.5 + 0.5 * x);
            (weights[k], weights[count - 1 - k]) = (weight, weight);
        }
        Ok(())
    }

    pub(crate) fn check_count(self, count: usize) -> Result<()> {
        let least = if self == Self::Gauss { 1 } else { 2 };
        ensure!(
            (least..=MAX_POINTS).contains(&count),
            InvalidInput,
            "a {self:?} rule has {least} to {MAX_POINTS} points, not {count}"
        );
        Ok(())
    }

    /// Point `k` from the right on [−1, 1], and its weight on [0, 1].
    fn point(self, k: usize, count: usize) -> (f64, f64) {
        let (place, n) = (k as f64, count as f64);
        match self {
            Self::Gauss => {
                let x = root(count, 0, libm::cos(PI * (place + 0.75) / (n + 0.5)));
                let slope = legendre(count, x)[1];
                (x, 1.0 / ((1.0 - x) * (1.0 + x) * slope * slope))
            }
            Self::GaussLobatto => {
                let guess = libm::cos(PI * (place + 0.25) / (n - 0.5));
                let x = if k == 0 { 1.0 } else { root(count - 1, 1, guess) };
                let value = legendre(count - 1, x)[0];
                (x, 1.0 / (n * (n - 1.0) * value * value))
            }
        }
    }
}

/// The zero of a Legendre polynomial, or of its first derivative, next to `guess`.
fn root(degree: usize, derivative: usize, guess: f64) -> f64 {
    // The guesses have two correct digits, which each of Newton's steps doubles.
    (0..6).fold(guess, |x, _| {
        let values = legendre(degree, x);
        x - values[derivative] / values[derivative + 1]
    })
}

/// A Legendre polynomial on [−1, 1], and its first two derivatives.
pub(crate) fn legendre(degree: usize, x: f64) -> [f64; 3] {
    let (mut previous, mut now) = ([0.0; 3], [1.0, 0.0, 0.0]);
    for k in 0..degree {
        let (k, odd) = (k as f64, (2 * k + 1) as f64);
        let value = (odd * x * now[0] - k * previous[0]) / (k + 1.0);
        (previous, now) = (now, [value, previous[1] + odd * now[0], previous[2] + odd * now[1]]);
    }
    now
}
