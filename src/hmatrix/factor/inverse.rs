//! The inverse from the factors, by the recurrences of Takahashi, Erisman and Tinney.
//!
//! `U·X = L⁻¹` and `X·L = U⁻¹` have triangular right-hand sides. The first gives the blocks above
//! the diagonal from those to their lower right, and the second those below it, with no need for
//! `L⁻¹` or `U⁻¹`. So a leaf is truncated once, where block Gauss elimination would truncate it
//! for every level above it.

use super::recursion::{Factors, Input, scale_rows};
use super::{Decomposition, HFactor, asymmetry};
use crate::arena::Buffer;
use crate::dense::Reborrow;
use crate::dense::ldlt::blocks;
use crate::dense::triangular::TriangleKind;
use crate::hmatrix::{
    Blocks, Engine, HMatrix, Leaf, Place, Rule, Triangle, Truncation, Updates, Vectors, relative,
};
use crate::{Result, Scalar};

/// An approximate inverse X of A, and three views of its error. Norms are Frobenius norms.
#[non_exhaustive]
pub struct Inverse<T: Scalar = f64> {
    /// X.
    pub matrix: HMatrix<T>,
    /// An estimate of `‖X − A⁻¹‖/‖A⁻¹‖`, as `‖X(I − A·X)‖/‖X‖` on random vectors.
    pub error: f64,
    /// An estimate of the same from the truncation errors along the way, each amplified by damped
    /// factors such as `‖X‖/√n`. It is no bound.
    pub running_estimate: f64,
    /// An estimate of `‖I − A·X‖/‖I‖`, from random vectors.
    pub residual: f64,
}

impl<T: Scalar> Inverse<T> {
    fn measured(a: &HMatrix<T>, matrix: HMatrix<T>, running_estimate: f64) -> Result<Self> {
        let probes = Vectors::probes(a.partition())?;
        let image = probes.times(matrix.root())?;
        let residual = image.times(a.root())?.minus(&probes);
        Ok(Self {
            error: relative(residual.times(matrix.root())?.norm(), image.norm()),
            running_estimate,
            residual: residual.norm() / libm::sqrt(a.size() as f64),
            matrix,
        })
    }

    pub(crate) fn has_a_correct_digit(&self) -> bool {
        self.error < 0.3
    }
}

impl<T: Scalar> HMatrix<T> {
    /// The inverse. That of a real symmetric matrix stores one triangle. With a tolerance, an inverse
    /// that has no correct digit is an error; with a rank, it gets a notice.
    pub fn invert(&self, truncation: Truncation) -> Result<Inverse<T>> {
        let rule = Rule::new(self.partition(), truncation)?;
        let Inverse { matrix, running_estimate, residual, .. } = invert(self, rule)?;
        let residual = residual * libm::sqrt(self.size() as f64);
        let matrix = matrix.rounded_solution(rule, self.frobenius_norm()?, residual)?;
        let inverse = Inverse::measured(self, matrix, running_estimate)?;
        ensure!(
            inverse.has_a_correct_digit() || truncation.tolerance().is_none(),
            Singular,
            "the matrix is singular, or too ill-conditioned for this tolerance: its inverse would be \
             wrong by {:.0} %",
            100.0 * inverse.error
        );
        if !inverse.has_a_correct_digit() {
            self.partition().context().notify(format_args!(
                "the inverse has no correct digit at this rank, and its error may be far above the estimate"
            ));
        }
        Ok(inverse)
    }
}

pub(super) fn invert<T: Scalar>(a: &HMatrix<T>, rule: Rule) -> Result<Inverse<T>> {
    let n = a.size() as f64;
    let symmetric = !T::IS_COMPLEX && (a.blocks.symmetric || asymmetry(a)? <= 8.0 * f64::EPSILON);
    let factor = HFactor::unmeasured(
        Input::Stored(a),
        if symmetric { Decomposition::Ldlt } else { Decomposition::Lu },
        rule,
    )?;
    let (matrix, solving_error) = Inversion::run(&factor.factors, rule)?;
    let factoring_error = factor.backward_error;
    drop(factor);

    let size = matrix.frobenius_norm()?;
    Inverse::measured(a, matrix, size * factoring_error / n + solving_error / size)
}

struct Inversion<'a, T: Scalar> {
    engine: Engine<'a, T>,
    factors: &'a Factors<T>,
}

/// One of the two recurrences at a diagonal block: `T·Y = updates + lower triangular`. For the
/// blocks above the diagonal T is U and Y is X; for those below, T is `Lᵀ` and Y is `Xᵀ`.
struct Recurrence<T> {
    t: Place,
    form: TriangleKind,
    y: Place,
    /// The damped factor from a residual to an error: the typical size of T⁻¹'s diagonal.
    gain: f64,
    updates: Updates<T>,
}

impl<'a, T: Scalar> Inversion<'a, T> {
    /// The inverse, and an estimate of the error from the truncations in the recurrences.
    fn run(factors: &'a Factors<T>, rule: Rule) -> Result<(HMatrix<T>, f64)> {
        let partition = factors.packed.partition();
        let mut result = Blocks::zero(partition)?;
        result.symmetric = factors.kind != Decomposition::Lu;
        let mut engine = Engine::new(partition, result, T::from(-1.0), rule);
        let inverse_pivot =
            factors.pivots.iter().fold(0.0, |all, pivot| libm::hypot(all, pivot.diagonal))
                / libm::sqrt(partition.size() as f64);
        let mut start = |triangle: Triangle<'a, T>, y| Recurrence {
            t: engine.operand(triangle.block),
            form: triangle.form,
            y,
            gain: if triangle.form.pivoted { 1.0 } else { inverse_pivot },
            updates: engine.start([]),
        };
        let above = start(factors.upper(), Place::RESULT);
        let below = (factors.kind == Decomposition::Lu)
            .then(|| start(factors.lower().transpose(), Place::RESULT.transpose()));
        let mut inversion = Self { engine, factors };
        let error = inversion.invert(above, below)?;
        Ok((HMatrix::new(partition, inversion.engine.matrices.result), error))
    }

    fn invert(
        &mut self,
        mut above: Recurrence<T>,
        mut below: Option<Recurrence<T>>,
    ) -> Result<f64> {
        if self.engine.matrices.view(above.y).is_leaf() {
            return self.invert_leaf(above).map(|()| 0.0);
        }
        let count = self.engine.matrices.view(above.y).grid().0;
        let (mut own_error, mut error) = (0.0, 0.0);
        for side in core::iter::once(&mut above).chain(&mut below) {
            own_error += side.gain * self.engine.prepare(&mut side.updates)?;
        }
        for k in (0..count).rev() {
            for (side, j) in core::iter::once(&above)
                .chain(&below)
                .flat_map(|side| (k + 1..count).map(move |j| (side, j)))
            {
                let Recurrence { t, form, y, gain, updates } = self.child(side, k, j)?;
                let own = gain * self.engine.solve((t, form, &self.factors.order), y, updates)?;
                error =
                    libm::hypot(error, if below.is_some() { own } else { libm::hypot(own, own) });
            }
            let (above, below) = (
                self.child(&above, k, k)?,
                below.as_ref().map(|below| self.child(below, k, k)).transpose()?,
            );
            error = libm::hypot(error, self.invert(above, below)?);
        }
        self.engine.matrices.settle(above.y);
        Ok(own_error + error)
    }

    /// `Tₖₖ·Yₖⱼ = updatesₖⱼ − Σ Tₖᵢ·Yᵢⱼ`, summed over `i > k`.
    fn child(&mut self, parent: &Recurrence<T>, k: usize, j: usize) -> Result<Recurrence<T>> {
        let mut updates = self.engine.descend(&parent.updates, k, j)?;
        for i in k + 1..self.engine.matrices.view(parent.y).grid().0 {
            let pair = [
                self.engine.matrices.child(parent.t, k, i),
                self.engine.matrices.child(parent.y, i, j),
            ];
            self.engine.add_product(&mut updates, pair)?;
        }
        let (t, y) = (
            self.engine.matrices.child(parent.t, k, k),
            self.engine.matrices.child(parent.y, k, j),
        );
        Ok(Recurrence { t, form: parent.form, y, gain: parent.gain, updates })
    }

    /// `X = U⁻¹(L⁻¹ + updates)`.
    fn invert_leaf(&mut self, Recurrence { t, form, y, updates, .. }: Recurrence<T>) -> Result<()> {
        let (mut x, factors) = (self.engine.finish(y, updates)?.0, self.factors);
        let upper = Triangle { block: self.engine.matrices.view(t), form, order: &factors.order };
        let (rows, arena) = (upper.block.rows(), factors.order.arena());
        let (n, mut scratch) = (rows.len(), Buffer::new(arena));
        let mut inverse = Leaf::dense(arena, n, n)?;
        inverse.data.iter_mut().step_by(n + 1).for_each(|entry| *entry = 1.0.into());
        let block = upper.block.transpose_if(factors.kind != Decomposition::Lu);
        Triangle { block, ..factors.lower() }.solve(inverse.left_factor(), &mut scratch)?;
        if factors.kind == Decomposition::Ldlt {
            scale_rows(inverse.left_factor(), blocks(&factors.pivots[rows]));
        }
        T::add_scaled(&mut x.data, 1.0.into(), &inverse.data);
        upper.solve(x.left_factor(), &mut scratch)?;
        if factors.kind != Decomposition::Lu {
            crate::dense::copy(inverse.left_factor(), x.left_factor().rb().transpose());
            T::add_scaled(&mut x.data, 1.0.into(), &inverse.data);
            T::scale(&mut x.data, 0.5.into());
        }
        self.engine.matrices.store(y, x)
    }
}
