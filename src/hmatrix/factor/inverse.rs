//! The inverse from the factors, by the recurrences of Takahashi, Erisman and Tinney.
//!
//! `U·X = L⁻¹` and `X·L = U⁻¹` have triangular right-hand sides. The first gives the blocks above
//! the diagonal from those to their lower right, and the second those below it, with no need for
//! `L⁻¹` or `U⁻¹`. So a leaf is truncated once, where block Gauss elimination would truncate it
//! for every level above it.

use super::recursion::{Factors, Input};
use super::{Decomposition, HFactor, asymmetry};
use crate::arena::Buffer;
use crate::dense::Reborrow;
use crate::dense::ldlt::blocks;
use crate::hmatrix::engine::{Matrices, Updates};
use crate::hmatrix::equation::{Child, Children, Equation, Form, Recurrence};
use crate::hmatrix::sum::scale_rows;
use crate::hmatrix::worker::Worker;
use crate::hmatrix::{
    Blocks, Engine, HMatrix, Leaf, Place, Rule, Triangle, Truncation, Vectors, relative,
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
    /// Returns also an estimate of `‖X‖`, which costs far less than the norm of blocks of high rank.
    fn measured(a: &HMatrix<T>, matrix: HMatrix<T>, running_estimate: f64) -> Result<(Self, f64)> {
        let probes = Vectors::probes(a.partition())?;
        let pool = a.partition().context().pool();
        let image = probes.times_on(pool, matrix.root())?;
        let residual = image.times_on(pool, a.root())?.minus(&probes);
        let inverse = Self {
            error: relative(residual.times_on(pool, matrix.root())?.norm(), image.norm()),
            running_estimate,
            residual: residual.norm() / libm::sqrt(a.size() as f64),
            matrix,
        };
        Ok((inverse, image.norm()))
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
        let (Inverse { matrix, running_estimate, residual, .. }, norm) = with_norm(self, rule)?;
        let residual = residual * libm::sqrt(self.size() as f64);
        let matrix = matrix.rounded_solution(rule, [self.frobenius_norm()?, norm], residual)?;
        let inverse = Inverse::measured(self, matrix, running_estimate)?.0;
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
    Ok(with_norm(a, rule)?.0)
}

/// The loose inverse, and an estimate of its norm.
fn with_norm<T: Scalar>(a: &HMatrix<T>, rule: Rule) -> Result<(Inverse<T>, f64)> {
    let n = a.size() as f64;
    let symmetric = !T::IS_COMPLEX && (a.blocks.symmetric || asymmetry(a)? <= 8.0 * f64::EPSILON);
    let factor = HFactor::unmeasured(
        Input::Stored(a),
        if symmetric { Decomposition::Ldlt } else { Decomposition::Lu },
        rule,
    )?;
    let (matrix, solving_error) = from_factors(&factor.factors, rule)?;
    let factoring_error = factor.backward_error;
    drop(factor);

    let (mut inverse, size) = Inverse::measured(a, matrix, 0.0)?;
    inverse.running_estimate = size * factoring_error / n + solving_error / size;
    Ok((inverse, size))
}

/// The inverse, and an estimate of the error from the truncations in the recurrences.
fn from_factors<T: Scalar>(factors: &Factors<T>, rule: Rule) -> Result<(HMatrix<T>, f64)> {
    let partition = factors.packed.partition();
    let mut result = Blocks::zero(partition)?;
    result.symmetric = factors.kind != Decomposition::Lu;
    let mut engine = Engine::new(partition, result, T::from(-1.0), rule);
    let inverse_pivot =
        factors.pivots.iter().fold(0.0, |all, pivot| libm::hypot(all, pivot.diagonal))
            / libm::sqrt(partition.size() as f64);
    let mut equations = [None, None];
    let sides = [Place::RESULT, Place::RESULT.transpose()];
    let count = if factors.kind == Decomposition::Lu { 2 } else { 1 };
    for (equation, y) in equations.iter_mut().zip(sides).take(count) {
        let triangle = triangle_for(factors, y);
        // The damped factor from a residual to an error: the typical size of T⁻¹'s diagonal.
        let gain = if triangle.form.pivoted { 1.0 } else { inverse_pivot };
        let form = Form::Diagonal(engine.triangle(triangle)?);
        *equation = Some((Equation { x: y, form, gain }, engine.start([])));
    }
    let error = engine.run(Some(factors), equations)?;
    Ok((HMatrix::new(partition, engine.matrices.result), error))
}

/// A diagonal block has two equations `T·Y = updates + lower triangular`. For the blocks above the
/// diagonal T is U and Y is X; for those below, which only LU needs, T is `Lᵀ` and Y is `Xᵀ`.
fn triangle_for<T: Scalar>(factors: &Factors<T>, y: Place) -> Triangle<'_, T> {
    if y.is_transposed() { factors.lower().transpose() } else { factors.upper() }
}

impl<T: Scalar> Recurrence<T> for Factors<T> {
    /// `Tₖₖ·Yₖⱼ = updatesₖⱼ − Σ Tₖᵢ·Yᵢⱼ`, summed over `i > k`.
    fn divide(
        &self,
        matrices: &Matrices<T>,
        parent: Equation,
        children: &mut Children,
    ) -> Result<()> {
        let Equation { x: y, form: Form::Diagonal(t), gain } = parent else { return Ok(()) };
        let kind = triangle_for(self, y).form;
        let count = matrices.view(y).grid().0;
        for k in (0..count).rev() {
            let diagonal = matrices.child(t, k, k);
            let child = |j, form| {
                let equation = Equation { x: matrices.child(y, k, j), form, gain };
                let inner = k + 1..count;
                let child =
                    Child { at: (k, j), factors: [t, y], inner, equation, is_turned: false };
                (equation.x, Some(child))
            };
            for j in k + 1..count {
                let mut pair =
                    [child(j, Form::Triangular(diagonal, kind)), (matrices.child(y, j, k), None)];
                if y.is_transposed() {
                    pair.reverse();
                }
                children.extend(pair.into_iter().take(if self.is_one_sided() { 1 } else { 2 }))?;
            }
            children.push(child(k, Form::Diagonal(diagonal)))?;
        }
        Ok(())
    }

    fn is_one_sided(&self) -> bool {
        self.kind != Decomposition::Lu
    }

    /// `X = U⁻¹(L⁻¹ + updates)`.
    fn leaf(
        &self,
        worker: &mut Worker<T>,
        equation: Equation,
        updates: Updates<T>,
    ) -> Result<Option<Leaf<T>>> {
        let Equation { x: y, form: Form::Diagonal(t), .. } = equation else { return Ok(None) };
        if y.is_transposed() {
            return Ok(None);
        }
        let mut x = worker.finish(y, updates)?.0;
        let upper = Triangle { block: worker.engine.matrices.view(t), ..self.upper() };
        let (rows, arena) = (upper.block.rows(), self.order.arena());
        let (n, mut scratch) = (rows.len(), Buffer::new(arena));
        let mut inverse = Leaf::dense(arena, n, n)?;
        inverse.data.iter_mut().step_by(n + 1).for_each(|entry| *entry = 1.0.into());
        let block = upper.block.transpose_if(self.kind != Decomposition::Lu);
        Triangle { block, ..self.lower() }.solve(inverse.left_factor(), &mut scratch)?;
        if self.kind == Decomposition::Ldlt {
            scale_rows(inverse.left_factor(), blocks(&self.pivots[rows]));
        }
        T::add_scaled(&mut x.data, 1.0.into(), &inverse.data);
        upper.solve(x.left_factor(), &mut scratch)?;
        if self.kind != Decomposition::Lu {
            crate::dense::copy(inverse.left_factor(), x.left_factor().rb().transpose());
            T::add_scaled(&mut x.data, 1.0.into(), &inverse.data);
            T::scale(&mut x.data, 0.5.into());
        }
        Ok(Some(x))
    }
}
