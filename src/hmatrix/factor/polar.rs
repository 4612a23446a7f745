//! The polar decomposition, by Higham's scaled iteration `X ← (γX + X⁻ᵀ/γ)/2`.

use super::inverse::invert;
use crate::Result;
use crate::hmatrix::{HMatrix, Operand, Rule, Truncation, Vectors, relative, spectral_norm};

const MAX_ITERATIONS: usize = 20;

/// `A ≈ Q·H`, with Q orthogonal and H symmetric positive definite.
#[derive(Debug)]
#[non_exhaustive]
pub struct Polar {
    /// Q.
    pub q: HMatrix,
    /// H.
    pub h: HMatrix,
    /// An estimate of `‖A − Q·H‖/‖A‖` in the Frobenius norm.
    pub backward_error: f64,
    /// An estimate of `‖QᵀQ − I‖` in the spectral norm.
    pub orthogonality: f64,
    /// The steps of the iteration.
    pub iterations: usize,
}

/// The loss of orthogonality at which a Q is refused.
pub(super) fn default_max_loss(truncation: Truncation) -> f64 {
    truncation.tolerance().map_or(0.1, |tolerance| (100.0 * tolerance).clamp(1e-12, 0.1))
}

/// Whether another step is worth taking, after one that went from `before` to `loss`.
pub(super) fn can_improve(truncation: Truncation, before: f64, loss: f64) -> bool {
    loss > 3.0 * truncation.tolerance().unwrap_or(0.0).max(1e-15)
        && (loss > 0.1 || loss < 0.5 * before)
}

/// An estimate of `‖QᵀQ − I‖₂`. The Frobenius norm relative to I would hide a single bad direction.
pub(super) fn loss_of_orthogonality(q: &HMatrix) -> Result<f64> {
    spectral_norm(q.partition(), 5, |x, _| {
        Ok(x.times(q.root())?.times(q.root().transpose())?.minus(x))
    })
}

/// An estimate of `‖L₁·L₂ − R₁·R₂‖` relative to the left, where `L₂` may be missing.
pub(super) fn mismatch(left: (Operand, Option<Operand>), right: [Operand; 2]) -> Result<f64> {
    let probes = Vectors::probes(left.0.partition())?;
    let inner = left.1.map(|second| probes.times(second.root())).transpose()?;
    let image = inner.as_ref().unwrap_or(&probes).times(left.0.root())?;
    Ok(relative(
        probes.times(right[1].root())?.times(right[0].root())?.minus(&image).norm(),
        image.norm(),
    ))
}

pub(super) fn check_result(
    name: &str,
    loss: f64,
    max_loss: f64,
    backward_error: f64,
) -> Result<()> {
    ensure!(
        loss <= max_loss && backward_error <= max_loss.max(0.1),
        NoConvergence,
        "the matrix is too ill-conditioned for {name} at this truncation: ‖QᵀQ − I‖ is {loss:.1e} \
         where {max_loss:.1e} is allowed, and the backward error is {backward_error:.1e}"
    );
    Ok(())
}

impl HMatrix {
    /// The polar decomposition of a regular matrix. It fails rather than return a Q whose loss of
    /// orthogonality exceeds 100 times the tolerance, or 0.1.
    pub fn polar(&self, truncation: Truncation) -> Result<Polar> {
        let rule = Rule::new(self.partition(), truncation)?;
        let (mut q, mut loss, mut iterations) = (newton_step(self, rule)?, f64::INFINITY, 1);
        loop {
            let before = core::mem::replace(&mut loss, loss_of_orthogonality(&q)?);
            if iterations == MAX_ITERATIONS || !can_improve(truncation, before, loss) {
                break;
            }
            (q, iterations) = (newton_step(&q, rule)?, iterations + 1);
        }
        let unsymmetric = Self::loose_product([q.transpose(), self.into()], truncation)?;
        let h =
            Self::sum_by_rule((0.5, (&unsymmetric).into()), (0.5, unsymmetric.transpose()), rule)?
                .0;
        let backward_error = mismatch((self.into(), None), [(&q).into(), (&h).into()])?;
        check_result("a polar decomposition", loss, default_max_loss(truncation), backward_error)?;
        Ok(Polar {
            q: q.packed()?,
            h: h.packed()?,
            backward_error,
            orthogonality: loss,
            iterations,
        })
    }
}

/// γ makes the largest and the smallest singular value of `γX` reciprocal.
fn newton_step(x: &HMatrix, rule: Rule) -> Result<HMatrix> {
    let inverse = invert(x, rule)?;
    ensure!(
        inverse.has_a_correct_digit(),
        Singular,
        "the matrix is singular, or too ill-conditioned for a polar decomposition at this truncation"
    );
    let norm = |a: &HMatrix| {
        spectral_norm(a.partition(), 4, |v, turned| v.times(a.root().transpose_if(turned)))
    };
    let gamma = libm::sqrt(norm(&inverse.matrix)?) / libm::sqrt(norm(x)?);
    // All singular values of the result are one or more.
    let rule = rule.relative_to(libm::sqrt(x.size() as f64));
    Ok(HMatrix::sum_by_rule(
        (0.5 * gamma, x.into()),
        (0.5 / gamma, inverse.matrix.transpose()),
        rule,
    )?
    .0)
}
