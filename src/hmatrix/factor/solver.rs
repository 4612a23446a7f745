//! Substitution with vectors, low-rank matrices and hierarchical matrices.

use super::recursion::scale_block_rows;
use super::{Decomposition, HFactor};
use crate::arena::Buffer;
use crate::cluster::Partition;
use crate::dense::lanes::WIDTH;
use crate::dense::ldlt::blocks;
use crate::hmatrix::sum::scale_rows;
use crate::hmatrix::vector_solve::SCRATCH_VECTORS;
use crate::hmatrix::{
    Approximation, Blocks, Engine, HMatrix, Operand, Rule, Triangle, Truncation, Vectors, relative,
};
use crate::{Columns, ColumnsMut, Result, Scalar};
use arrayvec::ArrayVec;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Part {
    Whole,
    Lower,
    Upper,
}

/// Where the factor stands in an equation for a matrix X.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// `T·X = B`.
    Left,
    /// `X·T = B`.
    Right,
}

/// A matrix T to solve with: L, U or `L·U` of an [`HFactor`], or the transpose of one.
#[derive(Clone, Copy)]
pub struct Solver<'a, T: Scalar = f64> {
    factor: &'a HFactor<T>,
    part: Part,
    transposed: bool,
}

impl<T: Scalar> core::fmt::Debug for Solver<'_, T> {
    fn fmt(&self, out: &mut core::fmt::Formatter) -> core::fmt::Result {
        out.debug_struct("Solver")
            .field("factor", &self.factor)
            .field("transposed", &self.transposed)
            .finish_non_exhaustive()
    }
}

#[derive(Clone, Copy)]
enum Substitution<'a, T> {
    Triangle(Triangle<'a, T>),
    Pivots,
}

impl<'a, T: Scalar> Solver<'a, T> {
    pub(super) fn new(factor: &'a HFactor<T>, part: Part) -> Self {
        Self { factor, part, transposed: false }
    }

    /// Solves with `Tᵀ`.
    pub fn transpose(self) -> Self {
        Self { transposed: !self.transposed, ..self }
    }

    pub(crate) fn partition(self) -> &'a Partition {
        self.factor.factors.packed.partition()
    }

    /// The factors of T, from left to right.
    fn steps(self) -> ArrayVec<Substitution<'a, T>, 3> {
        let (factors, mut steps) = (&self.factor.factors, ArrayVec::new());
        let turned = |triangle: Triangle<'a, T>| {
            Substitution::Triangle(if self.transposed { triangle.transpose() } else { triangle })
        };
        if self.part != Part::Upper {
            steps.push(turned(factors.lower()));
        }
        if self.part != Part::Lower {
            steps.extend((factors.kind == Decomposition::Ldlt).then_some(Substitution::Pivots));
            steps.push(turned(factors.upper()));
        }
        if self.transposed {
            steps.reverse();
        }
        steps
    }

    /// Solves `T·x = b`, for one right-hand side or many. Only the first call allocates.
    pub fn solve<'b>(
        self,
        b: impl Into<Columns<'b, T>>,
        x: impl Into<ColumnsMut<'b, T>>,
    ) -> Result<()> {
        let (b, mut x) = (b.into(), x.into());
        b.check("the right-hand side", self.factor.size(), &x)?;
        self.substitute(Some(b), &mut x)
    }

    /// `y = T·x`, for one vector or many. Only the first call allocates.
    ///
    /// With the lower Cholesky factor of a covariance matrix, this turns independent standard normal
    /// numbers into a sample of the random field.
    pub fn apply<'b>(
        self,
        x: impl Into<Columns<'b, T>>,
        y: impl Into<ColumnsMut<'b, T>>,
    ) -> Result<()> {
        let (x, mut y) = (x.into(), y.into());
        x.check("x", self.factor.size(), &y)?;
        self.factor.reorder.run(self.partition(), Some(x), &mut y, |vectors, spare, scratch| {
            self.reserve(scratch)?;
            self.multiply(vectors, spare, scratch)
        })
    }

    /// Solves for a right-hand side `U·Vᵀ`, exactly and in place: one factor is replaced.
    pub fn solve_low_rank<'b>(
        self,
        side: Side,
        u: impl Into<ColumnsMut<'b, T>>,
        v: impl Into<ColumnsMut<'b, T>>,
    ) -> Result<()> {
        let (u, v) = (u.into(), v.into());
        let ranks = (u.as_columns().count(), v.as_columns().count());
        ensure!(
            ranks.0 == ranks.1,
            InvalidInput,
            "u has {} columns, but v has {}",
            ranks.0,
            ranks.1
        );
        let (solver, name, mut factor) =
            if side == Side::Left { (self, "u", u) } else { (self.transpose(), "v", v) };
        factor.as_columns().check_alone(name, self.factor.size())?;
        solver.substitute(None, &mut factor)
    }

    fn substitute(self, b: Option<Columns<T>>, x: &mut ColumnsMut<T>) -> Result<()> {
        self.factor.reorder.run(self.partition(), b, x, |vectors, _, scratch| {
            self.reserve(scratch)?;
            self.solve_vectors(vectors, scratch)
        })
    }

    /// The most that any block asks for, so that only the first call allocates.
    fn reserve(self, scratch: &mut Buffer<T>) -> Result<()> {
        let rank = self.factor.factors.packed.blocks.max_rank();
        scratch.scratch(WIDTH.max(SCRATCH_VECTORS) * (self.factor.size() + rank)).map(drop)
    }

    /// `X = T⁻¹X`.
    pub(crate) fn solve_vectors(self, x: &mut Vectors<T>, scratch: &mut Buffer<T>) -> Result<()> {
        for step in self.steps() {
            match step {
                Substitution::Triangle(triangle) => self.solve_triangle(triangle, x, scratch)?,
                Substitution::Pivots => {
                    scale_rows(x.view_mut(), blocks(&self.factor.factors.pivots))
                }
            }
        }
        Ok(())
    }

    fn solve_triangle(
        self,
        triangle: Triangle<T>,
        x: &mut Vectors<T>,
        scratch: &mut Buffer<T>,
    ) -> Result<()> {
        let Some(schedules) = self.factor.schedules.as_ref().filter(|_| x.width() == 1) else {
            return triangle.solve(x.view_mut(), scratch);
        };
        let (n, pool) = (self.factor.size(), self.partition().context().pool());
        let schedule = &schedules[usize::from(triangle.form.lower != triangle.block.transposed)];
        schedule.solve(pool, triangle, &mut x.values[..n], scratch.scratch(SCRATCH_VECTORS * n)?);
        Ok(())
    }

    /// `T·X`.
    pub(crate) fn times(self, mut x: Vectors<T>) -> Result<Vectors<T>> {
        let arena = self.partition().context().arena();
        let mut spare = Vectors::zeros(arena, self.factor.size(), x.width())?;
        self.multiply(&mut x, &mut spare, &mut Buffer::new(arena)).map(|()| x)
    }

    /// `X = T·X`.
    fn multiply(
        self,
        x: &mut Vectors<T>,
        spare: &mut Vectors<T>,
        scratch: &mut Buffer<T>,
    ) -> Result<()> {
        let pivots = &self.factor.factors.pivots;
        for step in self.steps().into_iter().rev() {
            match step {
                Substitution::Triangle(triangle) => {
                    spare.fill_zero(x.width());
                    triangle.apply(x.view(), spare.view_mut(), scratch)?;
                    core::mem::swap(x, spare);
                }
                Substitution::Pivots => {
                    scale_rows(x.view_mut(), blocks(pivots).map(|(k, block)| (k, block.inverse())))
                }
            }
        }
        Ok(())
    }

    /// Solves for a hierarchical right-hand side B. The error is an estimate, from random vectors,
    /// of the residual relative to B.
    pub fn solve_hmatrix<'b>(
        self,
        side: Side,
        b: impl Into<Operand<'b, T>>,
        truncation: Truncation,
    ) -> Result<Approximation<T>> {
        let (b, partition, right) = (b.into(), self.partition(), side == Side::Right);
        b.require(partition)?;
        let rule = Rule::new(partition, truncation)?;
        let matrix = self.solve_by_rule(side, b, rule)?;
        let solver = if right { self.transpose() } else { self };
        let probes = Vectors::probes(partition)?;
        let image = probes.times(b.transpose_if(right).root())?;
        let residual = |x: &HMatrix<T>| {
            let solved = probes.times(x.root().transpose_if(right))?;
            solver.times(solved).map(|product| product.minus(&image).norm())
        };
        let own_norm = solver.times(Vectors::probes(partition)?)?.norm();
        let before = residual(&matrix)?;
        let norms = [own_norm, matrix.frobenius_norm()?];
        let matrix = matrix.rounded_solution(rule, norms, before)?;
        Ok(Approximation { error: relative(residual(&matrix)?, image.norm()), matrix })
    }

    pub(super) fn solve_by_rule(self, side: Side, b: Operand<T>, rule: Rule) -> Result<HMatrix<T>> {
        let (right, partition) = (side == Side::Right, self.partition());
        let mut x = b.transpose_if(right).root().widened(partition)?;
        for step in if right { self.transpose() } else { self }.steps() {
            let Substitution::Triangle(triangle) = step else {
                scale_block_rows(partition, (&mut x, 0), &self.factor.factors.pivots, true);
                continue;
            };
            let mut engine = Engine::new(partition, Blocks::zero(partition)?, T::from(-1.0), rule);
            let diagonal = engine.triangle(triangle)?;
            let known = engine.operand(x.view(partition.tree(), 0));
            engine.solve(diagonal, triangle.form, engine.start([(1.0.into(), known)]))?;
            x = engine.into_result();
        }
        let x = HMatrix::new(partition, x);
        Ok(if right {
            HMatrix::new(partition, x.root().transpose().widened(partition)?)
        } else {
            x
        })
    }

    /// An exact copy of L or U, or of its transpose. For the whole product this is an error.
    pub fn to_hmatrix(self) -> Result<HMatrix<T>> {
        let (factors, partition) = (&self.factor.factors, self.partition());
        ensure!(
            self.part != Part::Whole,
            InvalidInput,
            "only the lower and the upper factor can be copied"
        );
        let upper = self.part == Part::Upper;
        let mut blocks =
            if upper { factors.upper() } else { factors.lower() }.to_blocks(partition)?;
        if upper && factors.kind == Decomposition::Ldlt {
            scale_block_rows(partition, (&mut blocks, 0), &factors.pivots, false);
        }
        let matrix = HMatrix::new(partition, blocks);
        if self.transposed { matrix.transpose().to_hmatrix() } else { matrix.packed() }
    }
}
