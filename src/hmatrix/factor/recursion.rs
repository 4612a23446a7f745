//! The block recursion that Cholesky, LDLᵀ and LU share.

use super::{Decomposition, leaf};
use crate::arena::Buffer;
use crate::cluster::Partition;
use crate::dense::MatMut;
use crate::dense::ldlt::{InversePivot, PivotBlock, blocks};
use crate::dense::triangular::TriangleKind;
use crate::hmatrix::{Blocks, Engine, HMatrix, Leaf, Place, Rule, Supply, Triangle, Updates};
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

/// `X = P·X` for a block diagonal P.
pub(super) fn scale_rows<T: Scalar>(
    mut x: MatMut<T>,
    p: impl Iterator<Item = (usize, PivotBlock)>,
) {
    for (k, block) in p {
        for j in 0..x.ncols() {
            match block {
                PivotBlock::Single(d) => x[(k, j)] = x[(k, j)] * d.into(),
                PivotBlock::Pair([a, b, c]) => {
                    let (first, second) = (x[(k, j)], x[(k + 1, j)]);
                    (x[(k, j)], x[(k + 1, j)]) = (first * a.into(), first * b.into());
                    x[(k, j)] += second * b.into();
                    x[(k + 1, j)] += second * c.into();
                }
            }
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
) -> Result<(Factors<T>, f64)> {
    let partition = match a {
        Input::Stored(a) => a.partition(),
        Input::Supplied(partition, _) => partition,
    };
    let (arena, n) = (partition.context().arena(), partition.size());
    let mut result = Blocks::zero(partition)?;
    result.symmetric = kind == Decomposition::Cholesky;
    let mut engine = Engine::new(partition, result, T::from(-1.0), rule);
    let (original, updates) = match a {
        Input::Stored(a) => {
            let original = engine.operand(a.root());
            (original, engine.start([(1.0.into(), original)]))
        }
        // A leaf of the result is zero until it is factored, so it stands for no stored original.
        Input::Supplied(_, supply) => (Place::RESULT, engine.start_from(supply)),
    };
    let (order, pivots) = (Buffer::zeros(arena, n)?, Buffer::zeros(arena, n)?);
    let mut recursion = Recursion { engine, kind, order, pivots };
    let error = recursion.factor([Place::RESULT, original], updates)?;
    let Recursion { engine, order, pivots, .. } = recursion;
    Ok((
        Factors { kind, packed: HMatrix::new(partition, engine.matrices.result), order, pivots },
        error,
    ))
}

struct Recursion<'a, T> {
    engine: Engine<'a, T>,
    kind: Decomposition,
    order: Buffer<u32>,
    pivots: Buffer<InversePivot>,
}

impl<T: Scalar> Recursion<'_, T> {
    /// ```text
    /// Lₖₖ·Uₖₖ = Aₖₖ − Σ Lₖᵢ·Uᵢₖ
    /// Lₖₖ·Uₖⱼ = Aₖⱼ − Σ Lₖᵢ·Uᵢⱼ      for j > k, and sums over i < k
    /// Lⱼₖ·Uₖₖ = Aⱼₖ − Σ Lⱼᵢ·Uᵢₖ      or, by symmetry, Lⱼₖ = (D⁻¹Uₖⱼ)ᵀ
    /// ```
    fn factor(&mut self, [place, original]: [Place; 2], mut updates: Updates<T>) -> Result<f64> {
        if self.engine.matrices.view(place).is_leaf() {
            return self.factor_leaf([place, original], updates).map(|()| 0.0);
        }
        let (count, own_error) =
            (self.engine.matrices.view(place).grid().0, self.engine.prepare(&mut updates)?);
        let mut error = 0.0;
        for k in 0..count {
            let (diagonal, own) = self.child(place, &updates, (k, k))?;
            error = libm::hypot(
                error,
                self.factor([diagonal, self.engine.matrices.child(original, k, k)], own)?,
            );
            for j in k + 1..count {
                let (upper, own) = self.child(place, &updates, (k, j))?;
                let above = self.engine.solve(
                    (diagonal, lower_form(self.kind), &self.order),
                    upper,
                    own,
                )?;
                let below = if self.kind == Decomposition::Lu {
                    let (lower, own) = self.child(place, &updates, (j, k))?;
                    let triangle = (diagonal.transpose(), LU_UPPER.transpose(), &self.order[..]);
                    self.engine.solve(triangle, lower.transpose(), own.transpose()?)?
                } else if self.kind == Decomposition::Cholesky {
                    above
                } else {
                    self.mirror(upper, self.engine.matrices.child(place, j, k)).map(|()| above)?
                };
                error = libm::hypot(error, libm::hypot(above, below));
            }
        }
        for (k, j) in (0..count)
            .flat_map(|j| (0..j).map(move |k| (k, j)))
            .filter(|_| self.kind == Decomposition::Ldlt)
        {
            let matrices = &mut self.engine.matrices;
            matrices.result.clear(matrices.partition.tree(), matrices.child(place, k, j).block);
        }
        self.engine.matrices.settle(place);
        Ok(own_error + error)
    }

    /// A child, and its updates with those from its earlier siblings.
    fn child(
        &mut self,
        place: Place,
        updates: &Updates<T>,
        (i, j): (usize, usize),
    ) -> Result<(Place, Updates<T>)> {
        let mut own = self.engine.descend(updates, i, j)?;
        for k in 0..i.min(j) {
            let pair = [(i, k), (k, j)].map(|(i, j)| self.engine.matrices.child(place, i, j));
            self.engine.add_product(&mut own, pair)?;
        }
        Ok((self.engine.matrices.child(place, i, j), own))
    }

    /// `Lⱼₖ = (D⁻¹Uₖⱼ)ᵀ`. U stays until the enclosing diagonal block is done.
    fn mirror(&mut self, upper: Place, lower: Place) -> Result<()> {
        self.scale(upper, true);
        self.engine.copy(lower, upper.transpose())?;
        self.scale(upper, false);
        Ok(())
    }

    fn scale(&mut self, place: Place, inverse: bool) {
        let matrices = &mut self.engine.matrices;
        scale_block_rows(
            matrices.partition,
            (&mut matrices.result, place.block),
            &self.pivots,
            inverse,
        );
    }

    fn factor_leaf(&mut self, [place, original]: [Place; 2], updates: Updates<T>) -> Result<()> {
        let partition = self.engine.matrices.partition;
        let (arena, rows) = (partition.context().arena(), self.engine.matrices.view(place).rows());
        let mut before = Leaf::dense(arena, rows.len(), rows.len())?;
        self.engine.matrices.view(original).add_to(1.0.into(), before.left_factor());
        self.engine.supplied(place, &updates)?.0.content().add_to(1.0.into(), before.left_factor());
        let mut leaf = self.engine.finish(place, updates)?.0;
        let (order, pivots) = (&mut self.order[rows.clone()], &mut self.pivots[rows.clone()]);
        let Some(row) =
            leaf::factor(arena, self.kind, (&mut leaf.data, &before.data), order, pivots)?
        else {
            return self.engine.matrices.store(place, leaf);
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
