//! The numerical factorisation: one frontal matrix a supernode, up the elimination tree.
//!
//! What is computed for a front does not depend on which threads do it.

use super::compress::{Compression, Goal};
use super::front::{Front, Updates, panel_len};
use super::remainder::Remainder;
use super::stack::{Seat, Stack};
use super::store::Store;
use super::symbolic::Supernode;
use super::{Analysis, subtrees};
use crate::arena::{Arena, Buffer};
use crate::context::SharedMeter;
use crate::counters::Work;
use crate::dense::ldlt::{self, Breakdown, Elimination, InversePivot, Pivoting};
use crate::dense::strips::triangle_len;
use crate::threads::{SERIAL, ThreadPool};
use crate::{ErrorKind, Result, Stage};
use core::ops::{ControlFlow, Range};

/// What to compute.
#[derive(Clone, Copy)]
pub(super) struct Request {
    pub(super) shift: f64,
    pub(super) pivoting: Pivoting,
    pub(super) tolerance: f64,
    /// Unless these are all in double precision, L is stored in single precision.
    pub(super) updates: Updates,
    /// Without this, only D is kept: enough for the inertia.
    pub(super) keep_lower: bool,
}

impl Request {
    /// For a factor that is kept, and not truncated.
    pub(super) fn whole(shift: f64, pivoting: Pivoting, updates: Updates) -> Self {
        Self { shift, pivoting, tolerance: 0.0, updates, keep_lower: true }
    }
}

/// Factors `S(K − σM)S` for the diagonal `scale`.
pub(super) fn factor(analysis: &Analysis, request: Request, scale: &[f64]) -> Result<Store> {
    let (context, supernodes) = (analysis.context(), &analysis.symbolic.supernodes[..]);
    context.count(Work::Factorisation);
    if request.updates != Updates::Double {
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
        let supernodes = &all[forest.clone()];
        let root_depth = supernodes.last().map_or(0, |root| root.depth);
        let needs = needs(all, forest, self.analysis.arena())?;
        let stack = needs.first().map_or([0; 2], |need| need.stack);
        let mut worker = Worker::new(self, SERIAL, &mut supernodes.iter(), supernodes, stack)?;
        for (supernode, need) in supernodes.iter().zip(needs.iter()) {
            worker.front.shrink(need.panel)?;
            worker.stack.shrink(need.stack)?;
            worker.process(supernode, supernode.depth == root_depth)?;
        }
        worker.stack.drop_sides();
        Ok((worker.store, worker.stack))
    }
}

/// The most that a supernode or a later one needs, if no pivot is delayed.
#[derive(Clone, Copy, Default)]
struct Need {
    panel: usize,
    stack: [usize; 2],
}

fn needs(all: &[Supernode], forest: Range<usize>, arena: &Arena) -> Result<Buffer<Need>> {
    let root_depth = all[forest.clone()].last().map_or(0, |root| root.depth);
    let mut needs = Buffer::with_capacity(arena, forest.len())?;
    let mut used = [0; 2];
    for at in forest {
        let supernode = &all[at];
        let (side, border) = (supernode.side(), supernode.border().len());
        used[side] += if supernode.depth > root_depth { triangle_len(border) } else { 0 };
        needs.push(Need { panel: panel_len(supernode.pivots().len(), border), stack: used })?;
        let mut end = at;
        for _ in 0..supernode.children {
            used[1 - side] -= triangle_len(all[end - 1].border().len());
            end = all[end - 1].first_descendant();
        }
    }
    let mut later = Need::default();
    for need in needs.iter_mut().rev() {
        later.panel = later.panel.max(need.panel);
        later.stack = [0, 1].map(|side| later.stack[side].max(need.stack[side]));
        *need = later;
    }
    Ok(needs)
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
        let Request { keep_lower, updates, tolerance, .. } = job.request;
        let is_single = updates != Updates::Double;
        let goal =
            Goal { analysis: job.analysis, scale: job.scale, tolerance, may_round: is_single };
        // What stays comes first, so that the scratch leaves one gap in a caller's buffer.
        let mut store = Store::new(arena, entries, keep_lower, is_single);
        store.reserve(stored)?;
        Ok(Self {
            job,
            pool,
            store,
            front: Front::new(job.analysis, pool, updates, longest)?,
            stack: Stack::new(arena, stack)?,
            remainder: Remainder::new(arena),
            pivots: Buffer::new(arena),
            work: Buffer::new(arena),
            compression: Compression::new(goal, pool)?,
        })
    }

    fn process(&mut self, supernode: &Supernode, apart: bool) -> Result<()> {
        let (Factorisation { request, scale, meter, .. }, front) = (self.job, &mut self.front);
        let seat = Seat { side: supernode.side(), children: supernode.children as usize, apart };
        front.assemble(supernode, (request.shift, scale), self.stack.children(seat))?;
        front.eliminate(request.pivoting, meter)?;
        let compressed = self.compression.pays_for(front).then(|| self.compression.run(front));
        self.store.push_front(front, compressed.transpose()?, self.pool)?;
        let (mut contribution, children) = self.stack.open(seat, front.border())?;
        front.form_contribution(contribution.as_mut(), children, meter)?;
        if front.pivots.len() == front.fully_summed {
            return self.stack.close(seat, &front.rows[front.fully_summed..], 0);
        }

        self.remainder.take(front, contribution.as_ref())?;
        let done = self.eliminate_with_pivoting()?;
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
