//! The functions that the wave and the heat equation are solved with.

use super::oscillator::stumpff;

/// A function of `z = x²`. For a wave `z = τ²c²λ`, and for heat `z = t·κ·λ`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Function {
    /// `cos x`.
    Cos,
    /// `sin x`, which is not real for a negative z.
    Sin,
    /// `σ = 2(1 − cos x)/x²`.
    Sigma,
    /// `ψ = (sin x)/x`.
    Psi,
    /// `exp(−z)`.
    Exp,
}

impl Function {
    /// The value at `z`, without cancellation near zero.
    pub fn value(self, z: f64) -> f64 {
        let series = |k: usize| stumpff(libm::sqrt(z.abs()), z < 0.0)[k];
        match self {
            Self::Cos => series(0),
            Self::Sin => libm::sin(libm::sqrt(z)),
            Self::Sigma => 2.0 * series(2),
            Self::Psi => series(1),
            Self::Exp => libm::exp(-z),
        }
    }
}

/// `f(λ)`, if it is finite.
pub(super) fn sample(
    f: &mut dyn FnMut(f64) -> crate::Result<f64>,
    value: f64,
) -> crate::Result<f64> {
    let result = f(value)?;
    ensure!(
        result.is_finite(),
        InvalidInput,
        "the function is {result} at the eigenvalue {value:e}"
    );
    Ok(result)
}
