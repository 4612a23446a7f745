//! The cut of the elimination tree into substructures, and their shapes.
//!
//! The largest separator decides how many samples are drawn. The subdomains are then as large as these
//! can resolve, since every level of the tree costs solves.

use super::filter::Filter;
use super::flexibility::Flexibility;
use super::samples::{Mixing, Samples};
use crate::arena::Buffer;
use crate::eigen::multilevel::{Basis, Substructure};
use crate::factor::{Branching, Forest, SplitFactor};
use crate::threads::ThreadPool;
use crate::{Result, Stage};
use core::ops::Range;

/// A subdomain is expected to hold at most so many wanted modes for each sample.
const MODES_PER_SAMPLE: f64 = 0.25;
/// The separators of so many subdomains are tried first, as the likeliest to need more samples.
const FIRST_TRY: usize = 3;
/// The share of the progress that the samples take.
pub(super) const PROGRESS: f64 = 0.45;

/// The shapes, and how their substructures nest.
pub(super) struct Partition {
    pub(super) basis: Basis,
    /// For each substructure that has shapes: its reduced rows, and the first row of its subtree.
    pub(super) blocks: Buffer<(Range<usize>, usize)>,
}

struct Part<'a> {
    pivots: Range<usize>,
    /// The first coordinate of its subtree.
    first: usize,
    /// For a subdomain.
    forest: Option<Forest<'a>>,
    mixing: Option<Mixing>,
}

/// What the shapes are to hold.
pub(super) struct Demand {
    pub(super) modes: usize,
    /// See [`Samples`].
    pub(super) cut_off: f64,
    pub(super) most_samples: usize,
}

impl Partition {
    /// There is none if the samples that are allowed do not suffice.
    pub(super) fn new(
        flexibility: &mut Flexibility,
        forest: &Forest,
        filter: &Filter,
        demand: &Demand,
    ) -> Result<Option<Self>> {
        let (context, n) = (flexibility.context(), flexibility.size());
        let mut samples = Samples::new(context.arena(), demand.cut_off);
        while samples.count() < demand.most_samples {
            let done = samples.count() as f64 / (samples.count() + demand.most_samples / 8) as f64;
            context.report(Stage::Modes, PROGRESS * done)?;
            samples.draw(flexibility, filter, SplitFactor::MOST_BLOCKS)?;
            let mut top = Buffer::new(context.arena());
            cut(forest, n / FIRST_TRY, &mut top)?;
            if !mix(context.pool(), &samples, &mut top, false)? {
                continue;
            }
            let share = MODES_PER_SAMPLE * samples.count() as f64 / demand.modes as f64;
            let mut parts = Buffer::new(context.arena());
            cut(forest, (share * n as f64) as usize, &mut parts)?;
            if let Some(parts) = resolve(context.pool(), &samples, parts)? {
                context.report(Stage::Modes, PROGRESS)?;
                // The samples and the shapes together are the peak of the memory.
                flexibility.release();
                return Self::of_parts(context.pool(), &samples, &parts).map(Some);
            }
        }
        Ok(None)
    }

    fn of_parts(pool: &ThreadPool, samples: &Samples, parts: &Buffer<Part>) -> Result<Self> {
        let arena = parts.arena();
        let mut basis = Basis { substructures: Buffer::with_capacity(arena, parts.len())? };
        let mut blocks = Buffer::new(arena);
        for part in parts.iter() {
            let rank = part.mixing.as_ref().map_or(0, |mixing| mixing.rank);
            let reduced = basis.rank()..basis.rank() + rank;
            let pivots = part.pivots.clone();
            let shapes = Buffer::new(arena);
            basis.substructures.push(Substructure { pivots, reduced: reduced.clone(), shapes })?;
            let first = basis.substructures.partition_point(|own| own.pivots.start < part.first);
            if rank > 0 {
                blocks.push((reduced, basis.substructures[first].reduced.start))?;
            }
        }
        pool.try_each(basis.substructures.iter_mut().zip(parts.iter()), |(own, part)| {
            if let Some(mixing) = &part.mixing {
                own.shapes = samples.shapes(part.pivots.clone(), mixing)?;
            }
            Ok(())
        })?;
        Ok(Self { basis, blocks })
    }
}

/// Lists the subdomains of at most `limit` coordinates and the separators between them, in order.
fn cut<'a>(forest: &Forest<'a>, limit: usize, parts: &mut Buffer<Part<'a>>) -> Result<()> {
    let all = forest.pivots();
    let mut part = Part { pivots: all.clone(), first: all.start, forest: None, mixing: None };
    match forest.branching() {
        Branching::Leaf => {}
        _ if all.len() <= limit => part.forest = Some(forest.clone()),
        Branching::Siblings(halves) => {
            return halves.iter().try_for_each(|half| cut(half, limit, parts));
        }
        Branching::Root(children) => {
            cut(&children, limit, parts)?;
            part.pivots.start = children.pivots().end;
        }
    }
    if part.pivots.is_empty() { Ok(()) } else { parts.push(part) }
}

/// Finds the missing mixings of the subdomains, or of the other parts. Tells whether all have one.
fn mix(pool: &ThreadPool, samples: &Samples, parts: &mut [Part], subdomains: bool) -> Result<bool> {
    let is_open = |part: &Part| part.forest.is_some() == subdomains && part.mixing.is_none();
    pool.try_each(parts.iter_mut().filter(|part| is_open(part)), |part| {
        samples.mixing(part.pivots.clone()).map(|mixing| part.mixing = mixing)
    })?;
    Ok(!parts.iter().any(is_open))
}

/// Cuts the subdomains until the samples resolve them all. A separator cannot be helped so.
fn resolve<'a>(
    pool: &ThreadPool,
    samples: &Samples,
    mut parts: Buffer<Part<'a>>,
) -> Result<Option<Buffer<Part<'a>>>> {
    while mix(pool, samples, &mut parts, false)? {
        if mix(pool, samples, &mut parts, true)? {
            parts.sort_unstable_by_key(|part| part.pivots.start);
            return Ok(Some(parts));
        }
        let mut finer = Buffer::new(parts.arena());
        while let Some(part) = parts.pop() {
            match &part.forest {
                Some(forest) if part.mixing.is_none() => {
                    cut(forest, part.pivots.len() * 2 / 3, &mut finer)?;
                }
                _ => finer.push(part)?,
            }
        }
        parts = finer;
    }
    Ok(None)
}
