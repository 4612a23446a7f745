//! From the loose leaves that arithmetic leaves behind to a finished matrix.

use super::{Blocks, HMatrix, Rounding, RoundingError, Rule, VectorProduct, relative};
use crate::arena::Buffer;
use crate::cluster::Partition;
use crate::dense::registers::REACH;
use crate::{Result, Scalar};

impl<T: Scalar> HMatrix<T> {
    /// A finished matrix with exactly these values.
    pub(crate) fn exact(partition: &Partition, blocks: Blocks<T>) -> Result<Self> {
        Self::new(partition, blocks).packed()
    }

    /// The same values in the packed form.
    pub(crate) fn packed(mut self) -> Result<Self> {
        if !self.blocks.is_packed() {
            self.blocks.pack(self.partition.tree())?;
            self.vector_product = Some(VectorProduct::new(self.root())?);
        }
        Ok(self)
    }

    /// A loose matrix packed in as few bytes as `rounding` allows, and the error of that in the
    /// Frobenius norm.
    pub(crate) fn rounded(mut self, rounding: Rounding, by: RoundingError) -> Result<(Self, f64)> {
        let mut error = 0.0;
        if rounding.is_useful() {
            let (tree, pool) = (self.partition.tree(), self.partition.context().pool());
            let leaves = self.blocks.stored_leaves(tree, 0)?;
            error = self.blocks.narrow_leaves((tree, pool), &leaves, &|_, _| rounding, by)?;
        }
        let copies = if self.blocks.symmetric { 2.0 } else { 1.0 };
        Ok((self.packed()?, libm::sqrt(copies) * error))
    }

    /// A loose solution X of `A·X = B`, packed in as few bytes as its `residual` allows. Rounding is
    /// noise, which A magnifies more than it does the errors of truncation. All norms are Frobenius norms.
    pub(super) fn rounded_solution(
        self,
        rule: Rule,
        [norm_of_a, norm_of_x]: [f64; 2],
        residual: f64,
    ) -> Result<Self> {
        let gain = norm_of_a / libm::sqrt(self.size() as f64);
        let rounding = rule.rounding(relative(residual / gain, norm_of_x));
        Ok(self.rounded(rounding, RoundingError::Expected)?.0)
    }

    /// A loose copy of the leaves, as narrow as they are.
    pub(super) fn loose_copy(&self) -> Result<Blocks<T>> {
        let (tree, from) = (self.partition.tree(), &self.blocks);
        let mut copy = Blocks::zero(&self.partition)?;
        for block in from.stored_leaves(tree, 0)?.iter().map(|&block| block as usize) {
            let len = from.view(tree, block).stored_len() + REACH / size_of::<T>();
            let data = from.stored(block);
            let data = Buffer::from_slice(self.arena(), &data[..len.min(data.len())])?;
            let rank = from.rank[block] as usize;
            copy.set_stored(block, (from.kind[block], rank, from.is_narrow[block]), data);
        }
        copy.symmetric = from.symmetric;
        copy.settle_all(tree);
        Ok(copy)
    }
}
