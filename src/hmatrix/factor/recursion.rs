//! The block recursion that Cholesky, LDLᵀ and LU share.

use super::{Decomposition, Finish, HFactor, finish, leaf};
use crate::arena::Buffer;
use crate::cluster::Partition;
use crate::dense::MatMut;
use crate::dense::ldlt::{InversePivot, blocks};
use crate::dense::triangular::TriangleKind;
use crate::hmatrix::engine::{Matrices, Pivots, Updates};
use crate::hmatrix::equation::{Child, Children, Equation, Form, Recurrence};
use crate::hmatrix::sum::scale_rows;
use crate::hmatrix::worker::Worker;
use crate::hmatrix::{Blocks, Engine, HMatrix, Leaf, Place, Rule, Supply, Triangle, Units};
use crate::{Result, Scalar};

pub(super) struct Factors<T: Scalar> {
    pub(super) kind: Decomposition,
    /// L below the diagonal, and for LU also U above it. Cholesky stores Lᵀ, and reads it mirrored.
    pub(super) packed: HMatrix<T>,
    /// For each position, its pivot row within its leaf.
    pub(super) order: Buffer<u32>,
    /// D⁻¹. The other kinds keep the moduli of their inverse pivots here, for the determinant.
    pub(super) pivots: Buffer<InversePivot>,
}

const LU_UPPER: TriangleKind = TriangleKind { lower: false, pivoted: false };

fn lower_form(kind: Decomposition) -> TriangleKind {
    TriangleKind { lower: true, pivoted: kind != Decomposition::Cholesky }
}

impl<T: Scalar> Factors<T> {
    pub(super) fn lower(&self) -> Triangle<'_, T> {
        Triangle { block: self.packed.root(), form: lower_form(self.kind), order: &self.order }
    }

    /// Without D.
    pub(super) fn upper(&self) -> Triangle<'_, T> {
        if self.kind == Decomposition::Lu {
            Triangle { form: LU_UPPER, ..self.lower() }
        } else {
            self.lower().transpose()
        }
    }
}

/// `B = D⁻¹B` for a block of a matrix, or `B = D·B` without `inverse`.
pub(super) fn scale_block_rows<T: Scalar>(
    partition: &Partition,
    (matrix, block): (&mut Blocks<T>, usize),
    pivots: &[InversePivot],
    inverse: bool,
) {
    matrix.for_left_factors(partition.tree(), block, &mut |rows, values| {
        let x = crate::dense::matrix_mut(values, rows.len(), values.len() / rows.len());
        scale_rows(
            x,
            blocks(&pivots[rows])
                .map(|(k, block)| (k, if inverse { block } else { block.inverse() })),
        );
    });
}

/// The matrix to factor.
pub(super) enum Input<'a, T: Scalar> {
    Stored(&'a HMatrix<T>),
    /// Its upper triangle, leaf by leaf. Not for LU.
    Supplied(&'a Partition, Supply<'a, T>),
}

/// The factors, and a bound on what truncation adds to `‖A − L·U‖` in the Frobenius norm.
pub(super) fn factor<T: Scalar>(
    a: Input<T>,
    kind: Decomposition,
    rule: Rule,
    finish: Finish,
    units: Option<&Units>,
) -> Result<(Factors<T>, f64)> {
    let partition = match a {
        Input::Stored(a) => a.partition(),
        Input::Supplied(partition, _) => partition,
    };
    let (arena, n) = (partition.context().arena(), partition.size());
    let mut result = Blocks::zero(partition)?;
    result.symmetric = kind == Decomposition::Cholesky;
    // Narrowing what is no longer read keeps the peak near the size of the packed factor.
    let narrow = |blocks: &mut Blocks<T>, block, pivots: &[InversePivot], error| {
        finish::narrow(partition, (blocks, block), (kind, pivots), (rule, error))
    };
    let mut engine = Engine::new(partition, result, T::from(-1.0), rule);
    if finish == Finish::Packed {
        engine.retire = Some(&narrow);
    }
    engine.units = units;
    engine.divides_by_pivots = kind == Decomposition::Ldlt;
    *engine.pivots.get_mut() =
        Pivots { order: Buffer::zeros(arena, n)?, inverses: Buffer::zeros(arena, n)? };
    let updates = match a {
        Input::Stored(a) => {
            let original = engine.operand(a.root());
            engine.start([(1.0.into(), original)])
        }
        Input::Supplied(_, supply) => engine.start_from(supply),
    };
    // A real symmetric matrix has LDLᵀ.
    let is_mirrored = T::IS_COMPLEX && matches!(a, Input::Stored(a) if a.blocks.symmetric);
    engine.keeps_high_ranks_dense = T::IS_COMPLEX && rule.has_tolerance();
    let recursion = Recursion { kind, is_mirrored };
    let equation = Equation::new(Place::RESULT, Form::Diagonal(Place::RESULT));
    let error = engine.run(Some(&recursion), [Some((equation, updates)), None])?;
    let Pivots { order, inverses } = engine.pivots.into_inner();
    let packed = HMatrix::new(partition, engine.matrices.result);
    Ok((Factors { kind, packed, order, pivots: inverses }, error))
}

impl HFactor {
    /// `L⁻¹B` for a supplied B, which is the upper right block of a [rectangular
    /// partition](Partition::rectangular) whose rows are this factor's. Returns a matrix with the
    /// solution in that block, and a bound on what truncation has changed in B.
    pub(crate) fn solve_lower_beside(
        &self,
        partition: &Partition,
        supply: Supply<f64>,
        rule: Rule,
    ) -> Result<(Blocks<f64>, f64)> {
        let mut engine = Engine::new(partition, Blocks::zero(partition)?, -1.0, rule);
        let lower = self.factors.lower();
        let form = Form::Triangular(engine.triangle(lower)?, lower.form);
        let whole = engine.start_from(supply);
        let updates = Worker::new(&engine).descend(&whole, (0, 1))?;
        let equation = Equation::new(engine.matrices.child(Place::RESULT, 0, 1), form);
        let error = engine.run(None, [Some((equation, updates)), None])?;
        Ok((engine.into_result(), error))
    }
}

struct Recursion {
    kind: Decomposition,
    /// Whether this is the LU of a symmetric matrix, in which L follows from U at little cost.
    is_mirrored: bool,
}

impl<T: Scalar> Recurrence<T> for Recursion {
    /// ```text
    /// Lₖₖ·Uₖₖ = Aₖₖ − Σ Lₖᵢ·Uᵢₖ
    /// Lₖₖ·Uₖⱼ = Aₖⱼ − Σ Lₖᵢ·Uᵢⱼ      for j > k, and sums over i < k
    /// Lⱼₖ·Uₖₖ = Aⱼₖ − Σ Lⱼᵢ·Uᵢₖ      or, by symmetry, Lⱼₖ = (D⁻¹Uₖⱼ)ᵀ
    /// ```
    fn divide(
        &self,
        matrices: &Matrices<T>,
        parent: Equation,
        children: &mut Children,
    ) -> Result<()> {
        let l = parent.x;
        let u = if self.kind == Decomposition::Ldlt { l.transpose() } else { l };
        let mut list = |at: (usize, usize), x, form| {
            let equation = Equation::new(x, form);
            let inner = 0..at.0.min(at.1);
            let is_turned = at.0 > at.1;
            children.push((x, Some(Child { at, factors: [l, u], inner, equation, is_turned })))
        };
        let count = matrices.view(l).grid().0;
        for k in 0..count {
            let diagonal = matrices.child(l, k, k);
            list((k, k), diagonal, Form::Diagonal(diagonal))?;
            for j in k + 1..count {
                list(
                    (k, j),
                    matrices.child(u, k, j),
                    Form::Triangular(diagonal, lower_form(self.kind)),
                )?;
                if self.kind == Decomposition::Lu {
                    let form = match self.is_mirrored {
                        true => Form::Mirror { upper: matrices.child(u, k, j), diagonal },
                        false => Form::Triangular(diagonal.transpose(), LU_UPPER.transpose()),
                    };
                    list((j, k), matrices.child(l, j, k).transpose(), form)?;
                }
            }
        }
        Ok(())
    }

    fn is_one_sided(&self) -> bool {
        self.kind != Decomposition::Lu || self.is_mirrored
    }

    fn leaf(
        &self,
        worker: &mut Worker<T>,
        equation: Equation,
        updates: Updates<T>,
    ) -> Result<Option<Leaf<T>>> {
        let engine = worker.engine;
        let partition = engine.matrices.partition;
        let (arena, rows) = (partition.context().arena(), engine.matrices.view(equation.x).rows());
        let before = engine.original(equation.x, &updates)?;
        let mut leaf = worker.finish(equation.x, updates)?.0;
        if self.is_mirrored {
            // Otherwise each leaf would pass its rounding on to the next, amplified.
            symmetrise(leaf.left_factor());
        }
        let mut order = Buffer::zeros(arena, rows.len())?;
        let mut inverses = Buffer::zeros(arena, rows.len())?;
        let Some(row) = leaf::factor(
            arena,
            self.kind,
            (&mut leaf.data, &before.data),
            &mut order,
            &mut inverses,
        )?
        else {
            let mut pivots = engine.pivots.lock();
            pivots.order[rows.clone()].copy_from_slice(&order);
            pivots.inverses[rows].copy_from_slice(&inverses);
            return Ok(Some(leaf));
        };
        let unknown = partition.ordering().index[rows.start + row];
        Err(match self.kind {
            Decomposition::Cholesky => error!(
                NotDefinite,
                "the matrix is not positive definite, or truncation has made it so: the pivot of \
                 unknown {unknown}, counted from 0, is not positive"
            ),
            _ => error!(
                Singular,
                "the matrix is singular, or a leading block of it is: the pivot of unknown \
                 {unknown}, counted from 0, is zero to working precision"
            ),
        })
    }
}

fn symmetrise<T: Scalar>(mut a: MatMut<T>) {
    for (i, j) in (0..a.ncols()).flat_map(|j| (0..j).map(move |i| (i, j))) {
        let mut mean = a[(i, j)] * 0.5.into();
        mean += a[(j, i)] * 0.5.into();
        (a[(i, j)], a[(j, i)]) = (mean, mean);
    }
}
