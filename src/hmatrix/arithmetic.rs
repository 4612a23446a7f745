//! Sums and products.

use super::view::grid;
use super::{
    Block, BlockValues, Blocks, Engine, HMatrix, Kind, Leaf, RoundingError, Rule, Truncation,
    Vectors, relative,
};
use crate::arena::Buffer;
use crate::cluster::Partition;
use crate::{Result, Scalar};
use arrayvec::ArrayVec;

/// The part of a bound on the truncation errors that they are taken to reach.
const BOUND_SHARE: f64 = 0.5;

/// A matrix or its [transpose](HMatrix::transpose), as an operand.
#[derive(Clone, Copy)]
pub struct Operand<'a, T: Scalar = f64> {
    matrix: &'a HMatrix<T>,
    transposed: bool,
}

impl<T: Scalar> core::fmt::Debug for Operand<'_, T> {
    fn fmt(&self, out: &mut core::fmt::Formatter) -> core::fmt::Result {
        out.debug_struct("Operand")
            .field("matrix", &self.matrix)
            .field("transposed", &self.transposed)
            .finish_non_exhaustive()
    }
}

impl<'a, T: Scalar> From<&'a HMatrix<T>> for Operand<'a, T> {
    fn from(matrix: &'a HMatrix<T>) -> Self {
        Self { matrix, transposed: false }
    }
}

impl<'a, T: Scalar> Operand<'a, T> {
    /// An exact copy.
    pub fn to_hmatrix(self) -> Result<HMatrix<T>> {
        let partition = self.partition();
        let blocks =
            if self.transposed { self.root().widened(partition) } else { self.matrix.loose_copy() };
        HMatrix::exact(partition, blocks?)
    }

    pub(crate) fn transpose_if(self, transposed: bool) -> Self {
        Self { transposed: self.transposed != transposed, ..self }
    }

    pub(crate) fn partition(self) -> &'a Partition {
        self.matrix.partition()
    }

    pub(crate) fn root(self) -> Block<'a, T> {
        self.matrix.root().transpose_if(self.transposed)
    }

    pub(crate) fn require(self, partition: &Partition) -> Result<()> {
        ensure!(
            self.partition().matches(partition),
            InvalidInput,
            "the operands are on different partitions"
        );
        Ok(())
    }
}

/// A truncated result.
#[non_exhaustive]
pub struct Approximation<T: Scalar = f64> {
    /// The result.
    pub matrix: HMatrix<T>,
    /// What truncation and narrow numbers have cost, relative and in the Frobenius norm, without the
    /// rounding errors of doubles. Each operation says whether this is exact or a bound.
    pub error: f64,
}

impl<T: Scalar> Approximation<T> {
    /// Finishes a loose matrix with an absolute error that is orthogonal to it, as a truncated SVD
    /// leaves it. If it is rounded, `distance` must tell how far it then is from the exact result.
    pub(super) fn with_exact_error(
        (matrix, error): (HMatrix<T>, f64),
        rule: Rule,
        distance: &dyn Fn(&HMatrix<T>) -> Result<f64>,
    ) -> Result<Self> {
        let size = libm::hypot(matrix.frobenius_norm()?, error);
        let rounding = rule.rounding(relative(error, size));
        let (matrix, _) = matrix.rounded(rounding, RoundingError::Expected)?;
        let error =
            if matrix.blocks.is_narrow.contains(&true) { distance(&matrix)? } else { error };
        Ok(Self { matrix, error: relative(error, size) })
    }

    /// Finishes a loose matrix with a bound on its absolute error. The exact result may be smaller by
    /// that much.
    fn with_bound(matrix: HMatrix<T>, bound: f64, rule: Rule) -> Result<Self> {
        let size = (matrix.frobenius_norm()? - bound).max(0.0);
        let rounding = rule.rounding(BOUND_SHARE * relative(bound, size));
        let (matrix, rounded) = matrix.rounded(rounding, RoundingError::Exact)?;
        Ok(Self { matrix, error: relative(bound + rounded, size) })
    }
}

fn check_weight<T: Scalar>(name: &str, weight: T) -> Result<()> {
    ensure!(weight.is_finite_number(), InvalidInput, "{name} must be finite, but is {weight}");
    Ok(())
}

impl<T: Scalar> HMatrix<T> {
    /// The transpose, as a view.
    pub fn transpose(&self) -> Operand<'_, T> {
        Operand { matrix: self, transposed: true }
    }

    /// `A ← α·A`.
    pub fn scale(&mut self, alpha: T) -> Result<()> {
        check_weight("alpha", alpha)?;
        let tree = self.partition.tree();
        let leaves = self.blocks.stored_leaves(tree, 0)?;
        // The scales of a narrow leaf, and else the dense matrix or U.
        let scaled_len = |leaf: Block<T>| {
            let (m, n) = leaf.stored_shape();
            leaf.rank().unwrap_or(n) * if leaf.is_narrow() { 1 } else { m }
        };
        let mut largest = 0.0_f64;
        for block in leaves.iter().map(|&block| block as usize) {
            let len = scaled_len(self.blocks.view(tree, block));
            largest = largest.max(T::max_abs(&self.blocks.stored(block)[..len]));
        }
        ensure!((alpha * largest.into()).is_finite_number(), InvalidInput, "the result overflows");
        for block in leaves.iter().map(|&block| block as usize) {
            let len = scaled_len(self.blocks.view(tree, block));
            T::scale(&mut self.blocks.stored_mut(block)[..len], alpha);
        }
        Ok(())
    }

    /// `A ← A + α·I`.
    pub fn add_identity(&mut self, alpha: T) -> Result<()> {
        check_weight("alpha", alpha)?;
        // All that can fail comes first.
        let mut changes = Buffer::new(self.arena());
        shift_diagonal(self.root(), alpha, &mut changes)?;
        if changes.iter().all(|&(block, _)| self.blocks.kind[block] == Kind::Dense) {
            for (block, leaf) in changes.iter() {
                leaf.content().write(self.blocks.stored_mut(*block));
            }
            return Ok(());
        }
        // A leaf that was not dense has no room in its page.
        let mut blocks = self.loose_copy()?;
        while let Some((block, leaf)) = changes.pop() {
            blocks.set(block, leaf);
        }
        blocks.settle_all(self.partition.tree());
        *self = Self::exact(&self.partition, blocks)?;
        Ok(())
    }

    /// Each block as the best approximation that `truncation` allows. The error is exact.
    pub fn recompress(&self, truncation: Truncation) -> Result<Approximation<T>> {
        Self::sum(1.0.into(), self, T::default(), self, truncation)
    }

    /// `α·A + β·B`, with each block the best approximation. The error is exact.
    pub fn sum<'a>(
        alpha: T,
        a: impl Into<Operand<'a, T>>,
        beta: T,
        b: impl Into<Operand<'a, T>>,
        truncation: Truncation,
    ) -> Result<Approximation<T>> {
        let a = a.into();
        let rule = Rule::new(a.partition(), truncation)?.best();
        let b = b.into();
        Approximation::with_exact_error(
            Self::sum_by_rule((alpha, a), (beta, b), rule)?,
            rule,
            &|sum| {
                let terms = [(alpha, a.root()), (beta, b.root()), ((-1.0).into(), sum.root())];
                norm_of_sum(terms, &mut [(); 3].map(|()| Buffer::new(sum.arena())))
            },
        )
    }

    /// A loose sum, and its absolute error.
    pub(crate) fn sum_by_rule(
        (alpha, a): (T, Operand<T>),
        (beta, b): (T, Operand<T>),
        rule: Rule,
    ) -> Result<(Self, f64)> {
        check_weight("alpha", alpha)?;
        check_weight("beta", beta)?;
        let partition = a.partition();
        b.require(partition)?;
        let mut engine = Engine::new(partition, Blocks::zero(partition)?, T::default(), rule);
        let summands = [(alpha, engine.operand(a.root())), (beta, engine.operand(b.root()))];
        let error = engine.evaluate(engine.start(summands))?;
        Ok((Self::new(partition, engine.matrices.result), error))
    }

    /// `A·B`. The error is a bound.
    pub fn product<'a>(
        a: impl Into<Operand<'a, T>>,
        b: impl Into<Operand<'a, T>>,
        truncation: Truncation,
    ) -> Result<Approximation<T>> {
        let a = a.into();
        Self::combine((T::default(), a), 1.0.into(), [a, b.into()], truncation)
    }

    /// `C ← β·C + α·A·B` for this matrix C. Returns a bound on the relative error.
    pub fn add_product<'a>(
        &mut self,
        beta: T,
        alpha: T,
        a: impl Into<Operand<'a, T>>,
        b: impl Into<Operand<'a, T>>,
        truncation: Truncation,
    ) -> Result<f64> {
        let result =
            Self::combine((beta, (&*self).into()), alpha, [a.into(), b.into()], truncation)?;
        *self = result.matrix;
        Ok(result.error)
    }

    pub(crate) fn combine(
        c: (T, Operand<T>),
        alpha: T,
        factors: [Operand<T>; 2],
        truncation: Truncation,
    ) -> Result<Approximation<T>> {
        let (matrix, bound, rule) = Self::combine_loose(c, alpha, factors, truncation)?;
        Approximation::with_bound(matrix, bound, rule)
    }

    /// `A·B`, loose and in doubles, as a step of a longer computation.
    pub(super) fn loose_product(factors: [Operand<T>; 2], truncation: Truncation) -> Result<Self> {
        Ok(Self::combine_loose((T::default(), factors[0]), 1.0.into(), factors, truncation)?.0)
    }

    /// The result, a bound on its absolute error, and the rule that it was truncated by.
    fn combine_loose(
        (beta, c): (T, Operand<T>),
        alpha: T,
        [a, b]: [Operand<T>; 2],
        truncation: Truncation,
    ) -> Result<(Self, f64, Rule)> {
        check_weight("alpha", alpha)?;
        check_weight("beta", beta)?;
        let (partition, rule) = (c.partition(), Rule::new(c.partition(), truncation)?);
        a.require(partition)?;
        b.require(partition)?;
        let size = {
            let probes = Vectors::probes(partition)?;
            let (mut product, mut old) =
                (probes.times(b.root())?.times(a.root())?, probes.times(c.root())?);
            T::scale(&mut product.values, alpha);
            T::scale(&mut old.values, -beta);
            product.minus(&old).norm()
        };
        ensure!(size.is_finite(), InvalidInput, "the result overflows");
        let rule = rule.relative_to(size);
        let mut engine = Engine::new(partition, Blocks::zero(partition)?, alpha, rule);
        let [a, b, c] = [a, b, c].map(|operand| engine.operand(operand.root()));
        let mut updates = engine.start([(beta, c)]);
        engine.add_product(&mut updates, [a, b])?;
        let bound = engine.evaluate(updates)?;
        Ok((Self::new(partition, engine.matrices.result), bound, rule))
    }
}

/// The Frobenius norm of a weighted sum of blocks at one place.
fn norm_of_sum<T: Scalar>(terms: [(T, Block<T>); 3], scratch: &mut [Buffer<T>; 3]) -> Result<f64> {
    let place = terms[0].1;
    if !place.is_leaf() {
        return grid(place.grid()).try_fold(0.0, |all, (i, j)| {
            let children = terms.map(|(weight, block)| (weight, block.child(i, j)));
            Ok(libm::hypot(all, norm_of_sum(children, scratch)?))
        });
    }
    let mut leaves = ArrayVec::<_, 3>::new();
    for ((weight, leaf), scratch) in terms.into_iter().zip(scratch) {
        if weight != T::default() {
            leaves.push((weight, leaf.values(scratch)?));
        }
    }
    let shape = (place.rows().len(), place.columns().len());
    BlockValues::norm_of_sum(&leaves, shape, place.blocks.arena())
}

/// Lists the new diagonal leaves.
fn shift_diagonal<T: Scalar>(
    block: Block<T>,
    alpha: T,
    changes: &mut Buffer<(usize, Leaf<T>)>,
) -> Result<()> {
    if !block.is_leaf() {
        let mut diagonal = (0..block.grid().0).map(|i| block.child(i, i));
        return diagonal.try_for_each(|child| shift_diagonal(child, alpha, changes));
    }
    let n = block.rows().len();
    let mut leaf = Leaf::dense(changes.arena(), n, n)?;
    BlockValues::add_to(block.content(), 1.0.into(), leaf.left_factor());
    leaf.data.iter_mut().step_by(n + 1).for_each(|entry| *entry += alpha);
    ensure!(T::max_abs(&leaf.data).is_finite(), InvalidInput, "the result overflows");
    changes.push((block.block, leaf))
}
