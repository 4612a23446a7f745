//! Factors in narrow numbers and in the packed form.
//!
//! A leaf is rounded only when the factorisation has no more use for it. So the pivots are what they
//! would be in doubles, and a definite product stays definite.

use super::Decomposition;
use crate::arena::Buffer;
use crate::cluster::Partition;
use crate::dense::ldlt::InversePivot;
use crate::dense::norm;
use crate::hmatrix::{Block, BlockValues, Blocks, Rounding, RoundingError, Rule, relative};
use crate::{Result, Scalar};
use core::ops::Range;

/// The terms of a low-rank leaf that make up nearly all of its norm.
const LEADING_TERMS: usize = 4;

/// Rounds the leaves of a finished diagonal block, whose truncations have cost `error`.
pub(super) fn narrow<T: Scalar>(
    partition: &Partition,
    (blocks, block): (&mut Blocks<T>, usize),
    (kind, pivots): (Decomposition, &[InversePivot]),
    (rule, error): (Rule, f64),
) -> Result<()> {
    let (tree, pool) = (partition.tree(), partition.context().pool());
    if !rule.rounding(f64::INFINITY).is_useful() {
        return Ok(());
    }
    let leaves = blocks.stored_leaves(tree, block)?;
    let size = sensitivity(blocks.view(tree, block), &leaves, (kind, pivots))?;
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
    blocks.narrow_leaves((tree, pool), &leaves, &rounding, RoundingError::Expected).map(drop)
}

/// What a relative error of one in the leaves would add to `‖A − L·U‖`: the root of `Σ ‖lⱼ‖²·‖uⱼ‖²`, over
/// the columns of L and the rows of U. Near a singular matrix this is far more than the pivots suggest.
fn sensitivity<T: Scalar>(
    block: Block<T>,
    leaves: &[u32],
    (kind, pivots): (Decomposition, &[InversePivot]),
) -> Result<f64> {
    let (arena, all) = (block.blocks.arena(), block.rows());
    let inverse = |j: usize| pivots[j].diagonal.abs().max(pivots[j].coupling.abs());
    // The squares of each column of L and each row of U, with their diagonal entries scaled to one.
    let mut squares = Buffer::filled(arena, all.len(), [1.0; 2])?;
    let (mut units, mut scratch) = (Buffer::new(arena), Buffer::new(arena));
    for leaf in leaves.iter().map(|&leaf| block.blocks.view(block.tree, leaf as usize)) {
        let is_above = leaf.rows().start < leaf.columns().start;
        let leaf = leaf.transpose_if(!is_above);
        if leaf.rows() == leaf.columns() {
            continue;
        }
        units.clear();
        units.extend(leaf.rows().map(|j| match kind {
            Decomposition::Cholesky => libm::sqrt(inverse(j)),
            _ if is_above => inverse(j),
            _ => 1.0,
        }))?;
        let (left, right, count) = match leaf.values(&mut scratch)? {
            BlockValues::Dense(a) => (a, None, a.ncols()),
            BlockValues::LowRank { u, v } => (u, Some(v), u.ncols().min(LEADING_TERMS)),
            BlockValues::Zero | BlockValues::Split => continue,
        };
        let squares = &mut squares[leaf.rows().start - all.start..];
        for k in 0..count {
            let column = right.and_then(|v| v.col(k).try_as_col_major());
            let weight = column.map_or(1.0, |column| norm(column.as_slice()));
            for ((square, &entry), unit) in squares.iter_mut().zip(left.col(k).iter()).zip(&*units)
            {
                let scaled = entry.modulus() * weight * unit;
                square[usize::from(is_above)] += scaled * scaled;
            }
        }
    }
    let terms = all.zip(squares.iter()).filter(|&(j, _)| inverse(j) > 0.0).map(|(j, &[l, u])| {
        let growth =
            if kind == Decomposition::Lu { libm::sqrt(l) * libm::sqrt(u) } else { l.max(u) };
        growth / inverse(j)
    });
    Ok(terms.fold(0.0, libm::hypot))
}
