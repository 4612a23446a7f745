//! Factors in narrow numbers and in the packed form.
//!
//! A leaf is rounded only when the factorisation has no more use for it. So the pivots are what they
//! would be in doubles, and a definite product stays definite. The error `E·U + L·E` of a rounding E
//! meets the condition of one factor, where that of a truncation meets the condition of both.

use super::Decomposition;
use crate::cluster::Partition;
use crate::dense::ldlt::InversePivot;
use crate::hmatrix::{Blocks, Rounding, RoundingError, Rule, relative};
use crate::{Result, Scalar};
use core::ops::Range;

/// Rounds the leaves of a finished diagonal block, whose truncations have cost `error`.
pub(super) fn narrow<T: Scalar>(
    partition: &Partition,
    (blocks, block): (&mut Blocks<T>, usize),
    (kind, pivots): (Decomposition, &[InversePivot]),
    (rule, error): (Rule, f64),
) -> Result<()> {
    let (tree, pool) = (partition.tree(), partition.context().pool());
    // The pivots stand in for the size of the matrix.
    let size_of = |pivot: &InversePivot| 1.0 / pivot.diagonal.abs().max(pivot.coupling.abs());
    let own = &pivots[blocks.view(tree, block).rows()];
    let size = own.iter().map(size_of).filter(|size| size.is_finite()).fold(0.0, libm::hypot);
    let of_leaf = Rounding { floor: 0.0, ..rule.rounding(relative(error, size)) };
    if !of_leaf.is_useful() {
        return Ok(());
    }
    // A row of Cholesky's L may also lose that share of its diagonal entry, in whatever units it is.
    let rounding = |_, rows_of_l: Range<usize>| {
        if kind != Decomposition::Cholesky {
            return of_leaf;
        }
        let inverse = pivots[rows_of_l].iter().map(|pivot| pivot.diagonal).fold(0.0, f64::max);
        let floor = of_leaf.relative / libm::sqrt(inverse) / libm::sqrt(partition.size() as f64);
        Rounding { floor, ..of_leaf }
    };
    let leaves = blocks.stored_leaves(tree, block)?;
    blocks.narrow_leaves((tree, pool), &leaves, &rounding, RoundingError::Expected).map(drop)
}
