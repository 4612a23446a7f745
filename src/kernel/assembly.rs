//! From entries to the leaves of a hierarchical matrix.

use super::aca::Aca;
use super::entries::Evaluator;
use super::{Entries, Sites, small_lines};
use crate::arena::Buffer;
use crate::cluster::{Partition, PartitionLeaf};
use crate::dense::{Truncator, norm};
use crate::hmatrix::{
    Approximation, BlockValues, Blocks, HMatrix, Leaf, PAGES, Rule, Truncation, Units, relative,
};
use crate::{Result, Scalar, Stage};

/// The leaves of a page have at least this many rows and columns together, which is enough work to share.
const FEWEST_LINES: usize = 16384;
/// So many columns are compared with the diagonal, before that is trusted with the units.
const BOUNDED_COLUMNS: usize = 16;
/// A whole block is certain, and worth as many of its lines as this, …
const CALLBACK_LINES: usize = 32;
/// … or as this where entries cost next to nothing.
const BUILT_IN_LINES: usize = 64;

/// The square matrix of `entries` on `sites`. The error is an estimate, from the rows and columns
/// on which each block was checked. There is a notice if large rows or columns drown small ones.
pub fn assemble<T: Scalar>(
    sites: &Sites,
    entries: Entries<T>,
    truncation: Truncation,
) -> Result<Approximation<T>> {
    let found = approximate(sites, entries, truncation)?;
    let evaluator = Evaluator::new(&[sites], entries)?;
    if let Some(tolerance) = truncation.tolerance().filter(|_| !evaluator.is_built_in()) {
        small_lines::check(&found.matrix, &evaluator, tolerance)?;
    }
    Ok(found)
}

/// As [`assemble`], without the check of small rows.
pub(super) fn approximate<T: Scalar>(
    sites: &Sites,
    entries: Entries<T>,
    truncation: Truncation,
) -> Result<Approximation<T>> {
    let mut evaluator = Evaluator::new(&[sites], entries)?;
    let symmetric = entries.symmetric;
    let rule = square_rule(sites.partition(), &evaluator, truncation)?;
    if symmetric && !evaluator.is_built_in() && rule.has_tolerance() {
        evaluator.units = units_of_diagonal(&evaluator)?;
    }
    let copies = |place: &PartitionLeaf| match place.rows.start.cmp(&place.columns.start) {
        core::cmp::Ordering::Less if symmetric => 2.0,
        core::cmp::Ordering::Greater if symmetric => 0.0,
        _ => 1.0,
    };
    let (mut blocks, error) = evaluator
        .audited([sites; 2], |entries| compress(sites.partition(), entries, rule, &copies))?;
    blocks.symmetric = symmetric;
    Ok(Approximation { matrix: HMatrix::exact(sites.partition(), blocks)?, error })
}

/// The units that the diagonal suggests, if some columns show that it bounds the entries as it does in
/// a definite matrix.
fn units_of_diagonal<T: Scalar>(entries: &Evaluator<T>) -> Result<Option<Units>> {
    let diagonal = entries.diagonal()?;
    let Some(units) = Units::of(&diagonal)? else { return Ok(None) };
    let n = diagonal.len();
    let smallest = (0..n).min_by(|&i, &j| diagonal[i].total_cmp(&diagonal[j]));
    let mut column = Buffer::<T>::zeros(entries.arena(), n)?;
    for j in (0..n).step_by(n.div_ceil(BOUNDED_COLUMNS)).chain(smallest) {
        entries.fill(0..n, j..j + 1, &mut column)?;
        let bounds = diagonal.iter().map(|&own| 2.0 * libm::sqrt(own) * libm::sqrt(diagonal[j]));
        if column.iter().zip(bounds).any(|(entry, bound)| entry.modulus() > bound) {
            return Ok(None);
        }
    }
    Ok(Some(units))
}

/// Lets blocks drop what is negligible beside even the smallest diagonal entry. Far from the
/// diagonal, a Gaussian would otherwise spend high ranks on entries of 1e-200.
pub(super) fn square_rule<T: Scalar>(
    partition: &Partition,
    entries: &Evaluator<T>,
    truncation: Truncation,
) -> Result<Rule> {
    let rule = Rule::new(partition, truncation)?;
    let smallest = entries.diagonal()?.iter().copied().fold(f64::MAX, f64::min);
    Ok(rule.relative_to(smallest * libm::sqrt(partition.size() as f64)))
}

/// `copies` tells how often a leaf appears in the matrix. With none, it stays zero, and with two it is
/// mirrored. The leaves are made a page at a time, so the matrix never exists in doubles.
pub(super) fn compress<T: Scalar>(
    partition: &Partition,
    entries: &Evaluator<T>,
    rule: Rule,
    copies: &(dyn Fn(&PartitionLeaf) -> f64 + Sync),
) -> Result<(Blocks<T>, f64)> {
    let (context, arena) = (partition.context(), entries.arena());
    let mut places = Buffer::new(arena);
    partition.try_for_each_leaf(|block, place| {
        if copies(&place) > 0.0 { places.push((block, place)) } else { Ok(()) }
    })?;
    let meter = context.meter(Stage::Assembly, places.len() as f64).shared();
    let pool = entries.pool(context);
    let mut truncators = pool.per_thread(arena, || Truncator::new(arena))?;
    let mut blocks = Blocks::zero(partition)?;
    let (mut size, mut error) = (0.0, 0.0);
    for page in pages(&places) {
        let mut leaves =
            Buffer::collect(arena, page.iter().map(|_| (Leaf::zero(arena), [0.0; 2])))?;
        let mut jobs =
            Buffer::collect(arena, page.iter().map(|(_, place)| place).zip(&mut *leaves))?;
        // The largest come first, so that no thread is left waiting at the end.
        jobs.sort_unstable_by_key(|(place, _)| {
            (place.level, place.columns.start, place.rows.start)
        });
        pool.try_each_with(&mut truncators, jobs.iter_mut(), |truncator, (place, result)| {
            meter.advance(1.0)?;
            let (leaf, norms) = make_leaf(entries, truncator, place, rule)?;
            **result = (leaf, norms.map(|norm| libm::sqrt(copies(place)) * norm));
            Ok(())
        })?;
        drop(jobs);
        let [own_size, truncated] =
            [0, 1].map(|k| leaves.iter().map(|(_, norms)| norms[k]).fold(0.0, libm::hypot));
        size = libm::hypot(size, own_size);
        ensure!(size.is_finite(), InvalidInput, "the result overflows");
        while let Some((leaf, _)) = leaves.pop() {
            blocks.set(page[leaves.len()].0, leaf);
        }
        let rounding = rule.rounding(relative(truncated, own_size));
        let rounded =
            blocks.finish_page(partition, page.iter().map(|&(block, _)| block), rounding)?;
        let most_copies = page.iter().map(|(_, place)| copies(place)).fold(0.0, f64::max);
        error = libm::hypot(error, libm::hypot(truncated, libm::sqrt(most_copies) * rounded));
    }
    blocks.settle_all(partition.tree());
    Ok((blocks, relative(error, libm::hypot(size, error))))
}

/// Runs of leaves that will take about the same room.
fn pages(mut places: &[(usize, PartitionLeaf)]) -> impl Iterator<Item = &[(usize, PartitionLeaf)]> {
    let lines = |(_, place): &(usize, PartitionLeaf)| place.rows.len() + place.columns.len();
    let share = (places.iter().map(lines).sum::<usize>() / PAGES).max(FEWEST_LINES);
    core::iter::from_fn(move || {
        let mut filled = 0;
        let mut count = 0;
        while count < places.len() && filled < share {
            filled += lines(&places[count]);
            count += 1;
        }
        places.split_off(..count).filter(|page| !page.is_empty())
    })
}

/// A leaf, with its norm and its error.
fn make_leaf<T: Scalar>(
    entries: &Evaluator<T>,
    truncator: &mut Truncator<T>,
    place: &PartitionLeaf,
    rule: Rule,
) -> Result<(Leaf<T>, [f64; 2])> {
    let shape = (place.rows.len(), place.columns.len());
    let (rough, unseen) = sample(entries, place, rule)?;
    let (mut leaf, dropped) = if place.admissible {
        Leaf::truncated(truncator, rough.content(), rule.goal(place.level, shape))?
    } else {
        (rough, 0.0)
    };
    if let Some(units) = &entries.units {
        let growth = units.restore(&mut leaf, place.rows.clone(), place.columns.clone());
        let size = leaf.content().norm(&mut Buffer::new(entries.arena()))?;
        return Ok((leaf, [size, growth * libm::hypot(unseen, dropped)]));
    }
    // Truncation leaves U orthonormal.
    let in_u =
        if let BlockValues::LowRank { u, .. } = leaf.content() { shape.0 * u.ncols() } else { 0 };
    let size = norm(&leaf.data[in_u..]);
    Ok((leaf, [size, libm::hypot(unseen, dropped)]))
}

/// A leaf that is good enough to be truncated by `rule`, and an estimate of its error.
pub(super) fn sample<T: Scalar>(
    entries: &Evaluator<T>,
    place: &PartitionLeaf,
    rule: Rule,
) -> Result<(Leaf<T>, f64)> {
    let (rows, columns) = (place.rows.clone(), place.columns.clone());
    let (m, n) = (rows.len(), columns.len());
    let lines = if entries.is_built_in() { BUILT_IN_LINES } else { CALLBACK_LINES };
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
