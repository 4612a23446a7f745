//! The numerical factorisation: one frontal matrix a supernode, up the elimination tree.
//!
//! What is computed for a front does not depend on which threads do it.

use super::compress::Compression;
use super::front::{Front, panel_len};
use super::remainder::Remainder;
use super::stack::{Seat, Stack};
use super::store::Store;
use super::symbolic::{Supernode, multiplications};
use super::{Analysis, subtrees};
use crate::arena::Buffer;
use crate::context::SharedMeter;
use crate::counters::Work;
use crate::dense::ldlt::{self, Breakdown, Elimination, InversePivot, Pivoting};
use crate::dense::panel::Products;
use crate::dense::strips::triangle_len;
use crate::threads::{SERIAL, ThreadPool};
use crate::{ErrorKind, Result, Stage};
use core::ops::{ControlFlow, Range};

/// What is rounded to single precision.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Single {
    Nothing,
    /// The finished L. An energy `xᵀAx` then errs by ε·√κ of itself, since `Lᵀx` is as small as its root.
    Storage,
    /// The updates too, which is faster, and errs by up to ε·κ.
    Products,
}

/// What to compute.
#[derive(Clone, Copy)]
pub(super) struct Request {
    pub(super) shift: f64,
    pub(super) pivoting: Pivoting,
    pub(super) tolerance: f64,
    pub(super) single: Single,
    /// Without this, only D is kept: enough for the inertia.
    pub(super) keep_lower: bool,
}

impl Request {
    /// For a factor that is kept, and not truncated.
    pub(super) fn whole(shift: f64, pivoting: Pivoting, single: Single) -> Self {
        Self { shift, pivoting, tolerance: 0.0, single, keep_lower: true }
    }
}

/// Factors `S(K − σM)S` for the diagonal `scale`.
pub(super) fn factor(analysis: &Analysis, request: Request, scale: &[f64]) -> Result<Store> {
    let (context, supernodes) = (analysis.context(), &analysis.symbolic.supernodes[..]);
    context.count(Work::Factorisation);
    if request.single > Single::Nothing {
        context.count(Work::SingleFactorisation);
    }
    let meter = context.meter(Stage::Factorisation, analysis.symbolic.multiplications).shared();
    let job = Factorisation { analysis, request, scale, meter };
    let forests = subtrees::deal(&analysis.symbolic, context.pool().size())?;
    if forests.is_empty() {
        return Ok(job.factor_forest(0..supernodes.len())?.0);
    }

    let mut parts =
        Buffer::collect(analysis.arena(), forests.iter().map(|forest| (forest.clone(), None)))?;
    context.pool().try_each(parts.iter_mut(), |(forest, part)| {
        match job.factor_forest(forest.clone()) {
            Err(error) if matches!(error.kind(), ErrorKind::OutOfMemory | ErrorKind::Cancelled) => {
                return Err(error);
            }
            // A fault of the matrix waits, so that the first is reported.
            result => *part = Some(result),
        }
        Ok(())
    })?;
    parts.sort_unstable_by_key(|(forest, _)| forest.start);
    let outside = |at: &usize| !forests.iter().any(|forest| forest.contains(at));
    let top = Buffer::collect(analysis.arena(), (0..supernodes.len()).filter(outside))?;
    let own = &mut top.iter().map(|&at| &supernodes[at]);
    let mut worker = Worker::new(&job, context.pool(), own, supernodes, [0; 2])?;
    let mut parts = parts.iter_mut().peekable();
    for at in top.iter().copied().chain([supernodes.len()]) {
        while let Some((_, part)) = parts.next_if(|(forest, _)| forest.start < at) {
            if let Some((store, stack)) = part.take().transpose()? {
                worker.store.append(store)?;
                worker.stack.append(stack)?;
            }
        }
        supernodes.get(at).map_or(Ok(()), |supernode| worker.process(supernode, true))?;
    }
    Ok(worker.store)
}

struct Factorisation<'a> {
    analysis: &'a Analysis,
    request: Request,
    scale: &'a [f64],
    meter: SharedMeter<'a>,
}

impl Factorisation<'_> {
    /// Factors whole subtrees of one parent on this thread. Their contribution blocks stay on the stack.
    fn factor_forest(&self, forest: Range<usize>) -> Result<(Store, Stack)> {
        let all = &self.analysis.symbolic.supernodes[..];
        let (supernodes, mut used, mut capacity) = (&all[forest.clone()], [0; 2], [0; 2]);
        let root_depth = supernodes.last().map_or(0, |root| root.depth);
        for (at, supernode) in forest.zip(supernodes) {
            let side = supernode.side();
            used[side] += if supernode.depth > root_depth {
                triangle_len(supernode.border().len())
            } else {
                0
            };
            capacity[side] = capacity[side].max(used[side]);
            let mut end = at;
            for _ in 0..supernode.children {
                used[1 - side] -= triangle_len(all[end - 1].border().len());
                end = all[end - 1].first_descendant();
            }
        }
        let mut worker = Worker::new(self, SERIAL, &mut supernodes.iter(), supernodes, capacity)?;
        supernodes
            .iter()
            .try_for_each(|supernode| worker.process(supernode, supernode.depth == root_depth))?;
        worker.stack.drop_sides();
        Ok((worker.store, worker.stack))
    }
}

struct Worker<'a> {
    job: &'a Factorisation<'a>,
    pool: &'a ThreadPool,
    store: Store,
    front: Front<'a>,
    stack: Stack,
    remainder: Remainder,
    pivots: Buffer<InversePivot>,
    work: Buffer<f64>,
    compression: Compression<'a>,
}

impl<'a> Worker<'a> {
    /// A worker with room to process `supernodes`, and to store the indices of `stored`.
    fn new(
        job: &'a Factorisation<'a>,
        pool: &'a ThreadPool,
        supernodes: &mut dyn Iterator<Item = &Supernode>,
        stored: &[Supernode],
        stack: [usize; 2],
    ) -> Result<Self> {
        let arena = job.analysis.arena();
        let (mut longest, mut entries) = (0, 0);
        for supernode in supernodes {
            longest = longest.max(panel_len(supernode.pivots().len(), supernode.border().len()));
            entries += supernode.entries();
        }
        let Request { keep_lower, single, .. } = job.request;
        let products = if single == Single::Products { Products::Single } else { Products::Double };
        // What stays comes first, so that the scratch leaves one gap in a caller's buffer.
        let mut store = Store::new(arena, entries, keep_lower, single > Single::Nothing);
        store.reserve(stored)?;
        Ok(Self {
            job,
            pool,
            store,
            front: Front::new(job.analysis, pool, products, longest)?,
            stack: Stack::new(arena, stack)?,
            remainder: Remainder::new(arena),
            pivots: Buffer::new(arena),
            work: Buffer::new(arena),
            compression: Compression::new(
                arena,
                pool,
                job.request.tolerance,
                job.request.pivoting,
            )?,
        })
    }

    fn process(&mut self, supernode: &Supernode, apart: bool) -> Result<()> {
        let (Factorisation { request, scale, meter, .. }, front) = (self.job, &mut self.front);
        let seat = Seat { side: supernode.side(), children: supernode.children as usize, apart };
        front.assemble(supernode, (request.shift, scale), self.stack.children(seat))?;
        let compress = self.compression.pays_for(front.fully_summed);
        if !compress {
            front.eliminate(request.pivoting, meter)?;
            self.store.push_panel(front, self.pool)?;
        }
        let (mut contribution, children) = self.stack.open(seat, front.border())?;
        front.form_contribution(contribution.as_mut(), children, meter)?;
        if front.pivots.len() == front.fully_summed {
            return self.stack.close(seat, &front.rows[front.fully_summed..], 0);
        }

        let remainder = &mut self.remainder;
        remainder.take(front, contribution.as_ref())?;
        let pivots = self.pivots.scratch(remainder.fully_summed)?;
        let tree = &self.job.analysis.symbolic.ordering.tree;
        let done = if !compress {
            self.eliminate_with_pivoting()?
        } else if let Some(lower) = self.compression.factor(remainder, tree, pivots)? {
            self.store.push_hierarchical(&remainder.rows, pivots, lower)?;
            meter.advance(multiplications(remainder.rows.len(), pivots.len()))?;
            pivots.len()
        } else {
            remainder.take(front, contribution.as_ref())?;
            self.eliminate_with_pivoting()?
        };
        let Remainder { rows, fully_summed, .. } = &self.remainder;
        ensure!(
            done == *fully_summed || !supernode.border().is_empty(),
            InvalidInput,
            "the factorisation overflowed; rescale the matrix"
        );
        self.remainder.give(done, self.stack.open(seat, rows.len() - done)?.0);
        self.stack.close(seat, &rows[done..], fully_summed - done)
    }

    /// Eliminates as many of the remainder's fully summed rows as is stable, and returns their number.
    fn eliminate_with_pivoting(&mut self) -> Result<usize> {
        let Remainder { rows, fully_summed, values, stride } = &mut self.remainder;
        let pivots = self.pivots.scratch(*fully_summed)?;
        let work = self.work.scratch(ldlt::work_len(rows.len()))?;
        let mut progress = Ok(());
        let outcome = Elimination::new(values, *stride, rows, pivots, work).on(self.pool).run(
            self.job.request.pivoting,
            |work| {
                progress = self.job.meter.advance(work);
                if progress.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            },
        );
        progress?;
        let done = match outcome {
            Ok(done) => done,
            Err(Breakdown::NotPositive(row)) => {
                return Err(self.job.analysis.not_definite(rows[row]));
            }
            Err(Breakdown::Interrupted) => 0,
        };
        self.store.push_remainder(&self.remainder, &pivots[..done])?;
        Ok(done)
    }
}
