//! Matrix functions by scaling and duplication in hierarchical arithmetic: Lintner's algorithm 4.1.
//!
//! The argument is scaled to a norm of ½, where a short Taylor series does. With `S = sin²(x/2)`,
//! ```text
//! S(4z) = 4S·(1 − S)     σ(4z) = σ·(1 − S)     ψ(4z) = ψ·(1 − 2S)     cos x = 1 − 2S
//! ```
//! and the exponential is squared. Errors are carried along to first order.

use super::Function;
use crate::Result;
use crate::arena::Buffer;
use crate::dense::{Noise, norm, vector};
use crate::factor::{HFactor, Side};
use crate::hmatrix::{HMatrix, Operand, Truncation, relative};
use core::f64::consts::PI;

/// The result of [`duplicate`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Duplicated {
    /// `f(z)` for `z = scale·M⁻¹K`.
    pub matrix: HMatrix,
    /// A running bound, to first order, on the relative error in the Frobenius norm. A notice says
    /// if the unknowns are scaled so unevenly that it does not hold.
    pub error: f64,
    /// An estimate of the spectral norm of z.
    pub argument_norm: f64,
    /// False for cos, σ and ψ beyond a norm of π². They oscillate then, and have no low ranks: with
    /// a tolerance the matrix fills up, and with a fixed rank it is wrong.
    pub is_hierarchical: bool,
}

/// `f(scale·M⁻¹K)` as a hierarchical matrix, for a positive semidefinite K and a definite M. The
/// sine is no entire function of z, and is refused.
pub fn duplicate(
    stiffness: &HMatrix,
    mass: Option<&HMatrix>,
    function: Function,
    scale: f64,
    truncation: Truncation,
) -> Result<Duplicated> {
    ensure!(
        scale >= 0.0 && scale.is_finite(),
        InvalidInput,
        "the scale must be finite and not negative, but is {scale}"
    );
    ensure!(
        function != Function::Sin,
        InvalidInput,
        "the sine of a root has no power series; use ψ"
    );
    let mut z = argument(stiffness, mass, truncation)?;
    z.scale(scale)?;
    let (argument_norm, ratio) =
        (z.matrix.spectral_norm()?, if function == Function::Exp { 2.0 } else { 4.0 });
    check_normality(&z.matrix, argument_norm)?;
    let steps = libm::ceil(libm::log(2.0 * argument_norm.max(0.5)) / libm::log(ratio));
    z.scale(libm::pow(ratio, -steps))?;

    let (series, steps) = (|term: fn(f64) -> f64| taylor(&z, term, truncation), steps as usize);
    let result = if function == Function::Exp {
        (0..steps).try_fold(series(|k| -1.0 / k)?, |power, _| power.times(&power, truncation))?
    } else {
        let sigma = series(|k| -1.0 / ((2.0 * k + 1.0) * (2.0 * k + 2.0)))?;
        let mut sine_squared = z.times(&sigma, truncation)?;
        sine_squared.scale(0.25)?;
        let mut own = match function {
            Function::Psi => Some((series(|k| -1.0 / (2.0 * k * (2.0 * k + 1.0)))?, 2.0)),
            Function::Sigma => Some((sigma, 1.0)),
            _ => None,
        };
        for step in 1..=steps {
            if let Some((own, weight)) = &mut own {
                *own = own.times(&sine_squared.taken_from_one(*weight)?, truncation)?;
            }
            if step < steps || own.is_none() {
                // The derivative 4·cos x bounds the growth better than the product rule does.
                let carried = core::mem::take(&mut sine_squared.error);
                sine_squared =
                    sine_squared.times(&sine_squared.taken_from_one(1.0)?, truncation)?;
                sine_squared.error += carried;
                sine_squared.scale(4.0)?;
            }
        }
        own.map_or_else(|| sine_squared.taken_from_one(2.0), |(own, _)| Ok(own))?
    };
    let (error, is_hierarchical) = (
        relative(result.error, result.matrix.frobenius_norm()?),
        function == Function::Exp || argument_norm <= PI * PI,
    );
    Ok(Duplicated { matrix: result.matrix, error, argument_norm, is_hierarchical })
}

/// The bound takes a function of z for no larger than its values at the eigenvalues. That fails if the
/// norm of z is far above its spectral radius, which the power method tells.
fn check_normality(z: &HMatrix, spectral_norm: f64) -> Result<()> {
    const STEPS: usize = 20;
    /// An even mass matrix gives less than two.
    const MAX_RATIO: f64 = 10.0;
    let mut noise = Noise::new(z.size() as u64);
    let mut x = Buffer::collect(z.arena(), (0..z.size()).map(|_| noise.sample()))?;
    let mut image = Buffer::zeros(z.arena(), z.size())?;
    let mut radius = 1.0;
    for _ in 0..STEPS {
        z.apply(&x[..], &mut image[..])?;
        radius = norm(&image);
        if !radius.is_normal() {
            return Ok(());
        }
        vector::set_scaled(&mut x, 1.0 / radius, &image);
    }
    if spectral_norm > MAX_RATIO * radius {
        z.partition().context().notify(format_args!(
            "the norm of M⁻¹K is {:.0e} times its largest eigenvalue, so the error of its function may \
             be above the bound; scale the unknowns so that M has an even diagonal",
            spectral_norm / radius
        ));
    }
    Ok(())
}

/// A matrix with an estimate of its absolute error.
struct Inexact {
    matrix: HMatrix,
    error: f64,
}

impl Inexact {
    fn scale(&mut self, factor: f64) -> Result<()> {
        self.error *= factor.abs();
        self.matrix.scale(factor)
    }

    /// `I − weight·A`.
    fn taken_from_one(&self, weight: f64) -> Result<Self> {
        let mut result =
            Self { matrix: Operand::from(&self.matrix).to_hmatrix()?, error: self.error };
        result.scale(-weight)?;
        result.matrix.add_identity(1.0)?;
        Ok(result)
    }

    /// For factors whose spectral norms are at most one.
    fn times(&self, other: &Self, truncation: Truncation) -> Result<Self> {
        let product = HMatrix::product(&self.matrix, &other.matrix, truncation)?;
        let own = (product.error.min(1.0) + f64::EPSILON) * product.matrix.frobenius_norm()?;
        Ok(Self { matrix: product.matrix, error: self.error + other.error + own })
    }
}

/// `M⁻¹K`.
fn argument(
    stiffness: &HMatrix,
    mass: Option<&HMatrix>,
    truncation: Truncation,
) -> Result<Inexact> {
    let Some(mass) = mass else {
        return Ok(Inexact { matrix: Operand::from(stiffness).to_hmatrix()?, error: 0.0 });
    };
    let factor = HFactor::cholesky(mass, truncation)?;
    let solved = factor.whole().solve_hmatrix(Side::Left, stiffness, truncation)?;
    let error = (solved.error + factor.backward_error()) * solved.matrix.frobenius_norm()?;
    Ok(Inexact { matrix: solved.matrix, error })
}

/// `1 + r₁z(1 + r₂z(1 + …))` by Horner's scheme, for `‖z‖ ≤ ½`, where `ratio(k)` gives `rₖ`.
fn taylor(z: &Inexact, ratio: fn(f64) -> f64, truncation: Truncation) -> Result<Inexact> {
    let goal = 1e-3 * truncation.tolerance().unwrap_or(1e-9).max(1e-13);
    let (mut degree, mut omitted) = (1, 0.25 * ratio(1.0) * ratio(2.0));
    while omitted > goal {
        degree += 1;
        omitted *= -0.5 * ratio(f64::from(degree + 1));
    }
    let mut sum = z.taken_from_one(-ratio(degree.into()))?;
    for k in (1..degree).rev() {
        sum = z.times(&sum, truncation)?.taken_from_one(-ratio(k.into()))?;
    }
    sum.error += omitted * libm::sqrt(z.matrix.size() as f64);
    Ok(sum)
}
