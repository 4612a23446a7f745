//! From entries to the leaves of a hierarchical matrix.

use super::aca::Aca;
use super::entries::Evaluator;
use super::{Entries, Sites};
use crate::arena::Buffer;
use crate::cluster::{Partition, PartitionLeaf};
use crate::dense::{Truncator, norm};
use crate::hmatrix::{
    Approximation, BlockValues, Blocks, HMatrix, Leaf, Rule, Truncation, relative,
};
use crate::{Result, Scalar, Stage};

/// The square matrix of `entries` on `sites`. The error is an estimate, from the rows and columns
/// on which each block was checked.
pub fn assemble<T: Scalar>(
    sites: &Sites,
    entries: Entries<T>,
    truncation: Truncation,
) -> Result<Approximation<T>> {
    let mut evaluator = Evaluator::new(&[sites], entries)?;
    let symmetric = entries.symmetric;
    let rule = square_rule(sites.partition(), &evaluator, truncation)?;
    let copies = |place: &PartitionLeaf| match place.rows.start.cmp(&place.columns.start) {
        core::cmp::Ordering::Less if symmetric => 2.0,
        core::cmp::Ordering::Greater if symmetric => 0.0,
        _ => 1.0,
    };
    let mut result = evaluator
        .audited([sites; 2], |entries| compress(sites.partition(), entries, rule, &copies))?;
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
    copies: &(dyn Fn(&PartitionLeaf) -> f64 + Sync),
) -> Result<Approximation<T>> {
    let (context, arena) = (partition.context(), entries.arena());
    let mut leaves = Buffer::with_capacity(arena, partition.leaf_count())?;
    partition.try_for_each_leaf(|_, place| leaves.push((place, Leaf::zero(arena), [0.0; 2])))?;
    let meter = context.meter(Stage::Assembly, leaves.len() as f64).shared();
    let pool = entries.pool(context);
    let mut truncators = pool.per_thread(arena, || Truncator::new(arena))?;
    pool.try_each_with(&mut truncators, leaves.iter_mut(), |truncator, (place, result, norms)| {
        meter.advance(1.0)?;
        let (weight, shape) = (libm::sqrt(copies(place)), (place.rows.len(), place.columns.len()));
        if weight == 0.0 {
            return Ok(());
        }
        let (rough, unseen) = sample(entries, place, rule)?;
        let goal = rule.goal(place.level, shape);
        let (leaf, dropped) = if place.admissible {
            Leaf::truncated(truncator, rough.content(), goal)?
        } else {
            (rough, 0.0)
        };
        // Truncation leaves U orthonormal.
        let in_u = if let BlockValues::LowRank { u, .. } = leaf.content() {
            shape.0 * u.ncols()
        } else {
            0
        };
        *norms = [weight * norm(&leaf.data[in_u..]), weight * libm::hypot(unseen, dropped)];
        *result = leaf;
        Ok(())
    })?;
    drop(truncators);
    let [size, error] =
        [0, 1].map(|k| leaves.iter().map(|(.., norms)| norms[k]).fold(0.0, libm::hypot));
    leaves.reverse();
    let blocks = Blocks::from_leaves(partition, |_| {
        Ok(leaves.pop().map_or_else(|| Leaf::zero(arena), |(_, leaf, _)| leaf))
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
        if let Some(aca) = Aca::new(entries, rows.clone(), columns.clone(), goal)? {
            let [u, v] = aca.factors();
            return Ok((Leaf::copy_of(entries.arena(), BlockValues::LowRank { u, v })?, aca.error));
        }
    }
    let mut leaf = Leaf::dense(entries.arena(), m, n)?;
    entries.fill(rows, columns, &mut leaf.data)?;
    Ok((leaf.unless_zero(), 0.0))
}
