//! QR through the Cholesky factor of `AᵀA`, after Lintner's algorithms 3.5 and 3.6.

use super::polar::{can_improve, check_result, default_max_loss, loss_of_orthogonality, mismatch};
use super::recursion::Input;
use super::{Decomposition, HFactor, MAX_ASYMMETRY, Side, asymmetry};
use crate::dense::vector::normaliser;
use crate::hmatrix::{HMatrix, Operand, Rule, Truncation};
use crate::{ErrorKind, Result};

/// The way to a QR decomposition. κ is the condition of A.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum QrMethod {
    /// The first of the others that succeeds.
    #[default]
    Automatic,
    /// `AᵀA = RᵀR` and `Q = A·R⁻¹`, repeated on Q. The Cholesky factorisation meets κ².
    Direct,
    /// For a symmetric positive definite `A = L·Lᵀ`: the direct method on L, which meets κ.
    Definite,
    /// The polar decomposition, and then the definite method on its H.
    Polar,
}

/// Settings for [`HMatrix::qr`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct QrOptions {
    /// The default is automatic.
    pub method: QrMethod,
    /// The most repetitions on Q. The default is 4.
    pub max_reorthogonalisations: usize,
    /// A larger `‖QᵀQ − I‖₂` is an error. By default it is 100 times the tolerance, and at most 0.1.
    pub max_loss: Option<f64>,
}

impl Default for QrOptions {
    fn default() -> Self {
        Self { method: QrMethod::Automatic, max_reorthogonalisations: 4, max_loss: None }
    }
}

/// `A ≈ Q·R`. R is upper triangular in the order of the cluster tree, with a positive diagonal.
#[derive(Debug)]
#[non_exhaustive]
pub struct Qr {
    /// Q.
    pub q: HMatrix,
    /// R.
    pub r: HMatrix,
    /// An estimate of `‖A − Q·R‖/‖A‖` in the Frobenius norm.
    pub backward_error: f64,
    /// An estimate of `‖QᵀQ − I‖` in the spectral norm.
    pub orthogonality: f64,
    /// An estimate of `‖AᵀA − RᵀR‖/‖AᵀA‖` in the Frobenius norm, which judges R alone.
    pub gram_error: f64,
    /// The method that succeeded.
    pub method: QrMethod,
}

impl HMatrix {
    /// The QR decomposition of a regular matrix. It fails rather than return a Q that is not
    /// orthogonal.
    pub fn qr(&self, truncation: Truncation, options: &QrOptions) -> Result<Qr> {
        let max_loss = options.max_loss.unwrap_or(default_max_loss(truncation));
        ensure!(max_loss > 0.0, InvalidInput, "max_loss must be positive, but is {max_loss}");
        let rule = Rule::new(self.partition(), truncation)?;
        let job = QrJob { truncation, rule, passes: options.max_reorthogonalisations, max_loss };
        // A norm near one keeps AᵀA in range.
        let (unit, mut a) = (normaliser(self.frobenius_norm()?), Operand::from(self).to_hmatrix()?);
        a.scale(unit)?;
        let mut outcome = job.run(&a, options.method);
        for method in [QrMethod::Definite, QrMethod::Polar]
            .into_iter()
            .filter(|_| options.method == QrMethod::Automatic)
        {
            use ErrorKind::{NoConvergence, NotSymmetric};
            if outcome
                .as_ref()
                .is_err_and(|error| matches!(error.kind(), NoConvergence | NotSymmetric))
            {
                outcome = job.run(&a, method);
            }
        }
        let mut qr = outcome?;
        qr.r.scale(1.0 / unit)?;
        Ok(Qr { q: qr.q.packed()?, r: qr.r.packed()?, ..qr })
    }
}

struct QrJob {
    truncation: Truncation,
    rule: Rule,
    passes: usize,
    max_loss: f64,
}

impl QrJob {
    fn run(&self, a: &HMatrix, method: QrMethod) -> Result<Qr> {
        let method = if method == QrMethod::Automatic { QrMethod::Direct } else { method };
        let [q, r] = match method {
            QrMethod::Polar => {
                let polar = a.polar(self.truncation)?;
                let [q, r] = self.definite(&polar.h)?;
                [self.product(&polar.q, &q)?, r]
            }
            QrMethod::Definite => {
                let allowed = self
                    .truncation
                    .tolerance()
                    .map_or(MAX_ASYMMETRY, |_| self.max_loss.min(MAX_ASYMMETRY));
                ensure!(
                    asymmetry(a)? <= allowed,
                    NotSymmetric,
                    "the definite QR method needs a symmetric matrix"
                );
                self.definite(a)?
            }
            _ => self.direct(a)?,
        };
        let (orthogonality, backward_error) =
            (loss_of_orthogonality(&q)?, mismatch((a.into(), None), [(&q).into(), (&r).into()])?);
        check_result("QR", orthogonality, self.max_loss, backward_error)?;
        let gram_error = mismatch((a.transpose(), Some(a.into())), [r.transpose(), (&r).into()])?;
        Ok(Qr { q, r, backward_error, orthogonality, gram_error, method })
    }

    fn product<'a>(&self, a: impl Into<Operand<'a>>, b: impl Into<Operand<'a>>) -> Result<HMatrix> {
        HMatrix::loose_product([a.into(), b.into()], self.truncation)
    }

    fn cholesky(&self, a: &HMatrix) -> Result<HFactor> {
        HFactor::unmeasured(Input::Stored(a), Decomposition::Cholesky, self.rule).map_err(|error| {
            match error.kind() {
                ErrorKind::NotDefinite => error!(
                    NoConvergence,
                    "the matrix is singular, or too ill-conditioned for this QR method at this \
                 truncation: a Cholesky factorisation broke down"
                ),
                _ => error,
            }
        })
    }

    /// `A = L·Lᵀ` and `L = Q·R′` give `R = R′·Lᵀ`.
    fn definite(&self, a: &HMatrix) -> Result<[HMatrix; 2]> {
        let l = self.cholesky(a)?.lower().to_hmatrix()?;
        let [q, r] = self.direct(&l)?;
        Ok([q, self.product(&r, l.transpose())?])
    }

    fn direct(&self, a: &HMatrix) -> Result<[HMatrix; 2]> {
        let ([mut q, mut r], mut loss) = (self.pass(a)?, f64::INFINITY);
        for _ in 0..self.passes {
            let before = core::mem::replace(&mut loss, loss_of_orthogonality(&q)?);
            if !can_improve(self.truncation, before, loss) {
                break;
            }
            let [better, correction] = self.pass(&q)?;
            (q, r) = (better, self.product(&correction, &r)?);
        }
        Ok([q, r])
    }

    fn pass(&self, a: &HMatrix) -> Result<[HMatrix; 2]> {
        let factor = self.cholesky(&self.product(a.transpose(), a)?)?;
        let rule = self.rule.relative_to(a.frobenius_norm()?);
        Ok([
            factor.upper().solve_by_rule(Side::Right, a.into(), rule)?,
            factor.upper().to_hmatrix()?,
        ])
    }
}
