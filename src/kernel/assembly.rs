//! From entries to the leaves of a hierarchical matrix.

use super::cross::Cross;
use super::entries::Evaluator;
use super::{Entries, Sites};
use crate::cluster::{Partition, PartitionLeaf};
use crate::dense::{Matrix, Truncator, norm};
use crate::hmatrix::{Approximation, Blocks, Content, HMatrix, Leaf, Rule, Truncation, relative};
use crate::{Result, Scalar, Stage};

/// The square matrix of `entries` on `sites`. The error is an estimate, from the rows and columns
/// on which each block was checked.
pub fn assemble<T: Scalar>(
    sites: &Sites,
    entries: Entries<T>,
    truncation: Truncation,
) -> Result<Approximation<T>> {
    let (evaluator, symmetric) = (Evaluator::new(&[sites], entries)?, entries.symmetric);
    let rule = square_rule(sites.partition(), &evaluator, truncation)?;
    let copies = |place: &PartitionLeaf| match place.rows.start.cmp(&place.columns.start) {
        core::cmp::Ordering::Less if symmetric => 2.0,
        core::cmp::Ordering::Greater if symmetric => 0.0,
        _ => 1.0,
    };
    let mut result = compress(sites.partition(), &evaluator, rule, &copies)?;
    result.matrix.blocks.symmetric = symmetric;
    Ok(result)
}

/// Lets blocks drop what is negligible beside even the smallest diagonal entry. Far from the
/// diagonal, a Gaussian would otherwise spend high ranks on entries of 1e-200.
pub(super) fn square_rule<T: Scalar>(
    partition: &Partition,
    entries: &Evaluator<T>,
    truncation: Truncation,
) -> Result<Rule> {
    let (rule, mut smallest, mut entry) =
        (Rule::new(partition, truncation)?, f64::MAX, [T::default()]);
    for at in 0..partition.size() {
        entries.fill(at..at + 1, at..at + 1, &mut entry)?;
        smallest = smallest.min(entry[0].modulus());
    }
    Ok(rule.relative_to(smallest * libm::sqrt(partition.size() as f64)))
}

/// `copies` tells how often a leaf appears in the matrix. With none, it stays zero.
pub(super) fn compress<T: Scalar>(
    partition: &Partition,
    entries: &Evaluator<T>,
    rule: Rule,
    copies: &dyn Fn(&PartitionLeaf) -> f64,
) -> Result<Approximation<T>> {
    let mut meter = partition.context().meter(Stage::Assembly, partition.leaf_count() as f64);
    let (mut truncator, mut size, mut error) = (Truncator::new(entries.arena()), 0.0, 0.0);
    let blocks = Blocks::from_leaves(partition, |place| {
        meter.advance(1.0)?;
        let (weight, shape) = (libm::sqrt(copies(&place)), (place.rows.len(), place.columns.len()));
        if weight == 0.0 {
            return Ok(Leaf::zero(entries.arena()));
        }
        let (rough, unseen) = sample(entries, &place, rule)?;
        let goal = rule.goal(place.level, shape);
        let (leaf, dropped) = match rough.content() {
            Content::Dense(a) if place.admissible => {
                Leaf::truncated(&mut truncator, Matrix::Dense(a), goal)?
            }
            Content::LowRank { u, v } => {
                Leaf::truncated(&mut truncator, Matrix::Factored(u, v), goal)?
            }
            _ => (rough, 0.0),
        };
        // Truncation leaves U orthonormal.
        let in_u =
            if let Content::LowRank { u, .. } = leaf.content() { shape.0 * u.ncols() } else { 0 };
        size = libm::hypot(size, weight * norm(&leaf.data[in_u..]));
        error = libm::hypot(error, weight * libm::hypot(unseen, dropped));
        Ok(leaf)
    })?;
    ensure!(size.is_finite(), InvalidInput, "the result overflows");
    Ok(Approximation {
        matrix: HMatrix::new(partition, blocks),
        error: relative(error, libm::hypot(size, error)),
    })
}

/// A leaf that is good enough to be truncated by `rule`, and an estimate of its error.
pub(super) fn sample<T: Scalar>(
    entries: &Evaluator<T>,
    place: &PartitionLeaf,
    rule: Rule,
) -> Result<(Leaf<T>, f64)> {
    let (rows, columns) = (place.rows.clone(), place.columns.clone());
    let (m, n) = (rows.len(), columns.len());
    // A whole block is certain, and worth as many lines as this. Built-in entries cost next to nothing.
    let lines = if entries.is_built_in() { 64 } else { 32 };
    if place.admissible && m * n > lines * (m + n) {
        let goal = rule.interim_goal(place.level, (m, n));
        if let Some(cross) = Cross::new(entries, rows.clone(), columns.clone(), goal)? {
            let [u, v] = cross.factors();
            return Ok((Leaf::copy_of(entries.arena(), Content::LowRank { u, v })?, cross.error));
        }
    }
    let mut leaf = Leaf::dense(entries.arena(), m, n)?;
    entries.fill(rows, columns, &mut leaf.data)?;
    Ok((leaf.unless_zero(), 0.0))
}
