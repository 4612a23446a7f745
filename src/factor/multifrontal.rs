//! The numerical factorisation: one front after the other, from the leaves to the root.
//!
//! What is computed for a front does not depend on which threads do it.

use super::compress::Compression;
use super::front::{Front, panel_len};
use super::plan::{PlannedFront, multiplications};
use super::remainder::Remainder;
use super::stack::{Seat, Stack};
use super::store::Store;
use super::{Analysis, Method, subtrees};
use crate::arena::Buffer;
use crate::context::SharedMeter;
use crate::dense::ldlt::{self, Breakdown, Elimination, InversePivot};
use crate::dense::strips::triangle_len;
use crate::threads::{SERIAL, ThreadPool};
use crate::{Error, ErrorKind, Result, Stage};
use core::ops::{ControlFlow, Range};

/// What to compute.
#[derive(Clone, Copy)]
pub(super) struct Request {
    pub(super) shift: f64,
    pub(super) method: Method,
    pub(super) tolerance: f64,
    /// Without this, only D is kept: enough for the inertia.
    pub(super) keep_lower: bool,
}

/// Factors `S(K − σM)S` for the diagonal `scale`.
pub(super) fn factor(analysis: &Analysis, request: Request, scale: &[f64]) -> Result<Store> {
    let (context, fronts) = (analysis.context(), &analysis.plan.fronts[..]);
    let meter = context.meter(Stage::Factorisation, analysis.plan.multiplications).shared();
    let job = Job { analysis, request, scale, meter };
    let forests = subtrees::deal(&analysis.plan, context.pool().size())?;
    if forests.is_empty() {
        return Ok(job.factor_forest(0..fronts.len())?.0);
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
    let top = Buffer::collect(analysis.arena(), (0..fronts.len()).filter(outside))?;
    let mut worker =
        Worker::new(&job, context.pool(), &mut top.iter().map(|&at| &fronts[at]), [0; 2])?;
    worker.store.reserve(&analysis.plan)?;
    let mut parts = parts.iter_mut().peekable();
    for at in top.iter().copied().chain([fronts.len()]) {
        while let Some((_, part)) = parts.next_if(|(forest, _)| forest.start < at) {
            if let Some((store, stack)) = part.take().transpose()? {
                worker.store.append(store)?;
                worker.stack.append(stack)?;
            }
        }
        fronts.get(at).map_or(Ok(()), |planned| worker.process(planned, true))?;
    }
    Ok(worker.store)
}

struct Job<'a> {
    analysis: &'a Analysis,
    request: Request,
    scale: &'a [f64],
    meter: SharedMeter<'a>,
}

impl Job<'_> {
    /// Factors whole subtrees of one parent on this thread. Their complements stay on the stack.
    fn factor_forest(&self, forest: Range<usize>) -> Result<(Store, Stack)> {
        let all = &self.analysis.plan.fronts[..];
        let (fronts, mut used, mut capacity) = (&all[forest.clone()], [0; 2], [0; 2]);
        let root_depth = fronts.last().map_or(0, |root| root.depth);
        for (at, planned) in forest.zip(fronts) {
            let side = planned.side();
            used[side] +=
                if planned.depth > root_depth { triangle_len(planned.border().len()) } else { 0 };
            capacity[side] = capacity[side].max(used[side]);
            let mut end = at;
            for _ in 0..planned.children {
                used[1 - side] -= triangle_len(all[end - 1].border().len());
                end = all[end - 1].first_descendant();
            }
        }
        let mut worker = Worker::new(self, SERIAL, &mut fronts.iter(), capacity)?;
        fronts
            .iter()
            .try_for_each(|planned| worker.process(planned, planned.depth == root_depth))?;
        worker.stack.drop_sides();
        Ok((worker.store, worker.stack))
    }
}

struct Worker<'a> {
    job: &'a Job<'a>,
    pool: &'a ThreadPool,
    store: Store,
    front: Front<'a>,
    stack: Stack,
    remainder: Remainder,
    pivots: Buffer<InversePivot>,
    work: Buffer<f64>,
    compression: Compression,
}

impl<'a> Worker<'a> {
    /// A worker with room for these fronts.
    fn new(
        job: &'a Job<'a>,
        pool: &'a ThreadPool,
        fronts: &mut dyn Iterator<Item = &PlannedFront>,
        stack: [usize; 2],
    ) -> Result<Self> {
        let (arena, mut longest) = (job.analysis.arena(), 0);
        let shapes = fronts.map(|planned| (planned.pivots().len(), planned.border().len()));
        let shapes =
            shapes.inspect(|&(pivots, border)| longest = longest.max(panel_len(pivots, border)));
        Ok(Self {
            job,
            pool,
            store: Store::for_fronts(arena, shapes, job.request.keep_lower)?,
            front: Front::new(job.analysis, pool, longest)?,
            stack: Stack::new(arena, stack)?,
            remainder: Remainder::new(arena),
            pivots: Buffer::new(arena),
            work: Buffer::new(arena),
            compression: Compression::new(arena, job.request),
        })
    }

    fn process(&mut self, planned: &PlannedFront, apart: bool) -> Result<()> {
        let (Job { request, scale, meter, .. }, front) = (self.job, &mut self.front);
        let seat = Seat { side: planned.side(), children: planned.children as usize, apart };
        front.assemble(planned, (request.shift, scale), self.stack.children(seat))?;
        let compress = self.compression.pays_for(front.candidates);
        if !compress {
            front.eliminate(request.method.pivoting(), meter)?;
            self.store.push_panel(front, self.pool)?;
        }
        let (mut complement, children) = self.stack.open(seat, front.border())?;
        front.complete(complement.as_mut(), children, meter)?;
        if front.pivots.len() == front.candidates {
            return self.stack.close(seat, &front.rows[front.candidates..], 0);
        }

        let remainder = &mut self.remainder;
        remainder.take(front, complement.as_ref())?;
        let pivots = self.pivots.scratch(remainder.candidates)?;
        let tree = &self.job.analysis.plan.ordering.tree;
        let done = if !compress {
            self.eliminate_with_pivoting()?
        } else if let Some(lower) = self.compression.factor(remainder, tree, pivots)? {
            self.store.push_hierarchical(&remainder.rows, pivots, lower)?;
            meter.advance(multiplications(remainder.rows.len(), pivots.len()))?;
            pivots.len()
        } else {
            remainder.take(front, complement.as_ref())?;
            self.eliminate_with_pivoting()?
        };
        let Remainder { rows, candidates, .. } = &self.remainder;
        ensure!(
            done == *candidates || !planned.border().is_empty(),
            InvalidInput,
            "the factorisation overflowed; rescale the matrix"
        );
        self.remainder.give(done, self.stack.open(seat, rows.len() - done)?.0);
        self.stack.close(seat, &rows[done..], candidates - done)
    }

    /// Eliminates as many of the remainder's candidates as is stable, and returns their number.
    fn eliminate_with_pivoting(&mut self) -> Result<usize> {
        let Remainder { rows, candidates, values, stride } = &mut self.remainder;
        let pivots = self.pivots.scratch(*candidates)?;
        let work = self.work.scratch(ldlt::work_len(rows.len()))?;
        let mut progress = Ok(());
        let outcome = Elimination::new(values, *stride, rows, pivots, work).run(
            self.job.request.method.pivoting(),
            |work| {
                progress = self.job.meter.advance(work);
                if progress.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            },
        );
        progress?;
        let done = match outcome {
            Ok(done) => done,
            Err(Breakdown::NotPositive(row)) => {
                return Err(not_definite(self.job.analysis, rows[row]));
            }
            Err(Breakdown::Interrupted) => 0,
        };
        self.store.push_remainder(&self.remainder, &pivots[..done])?;
        Ok(done)
    }
}

pub(super) fn not_definite(analysis: &Analysis, position: u32) -> Error {
    let row = analysis.caller_index(position);
    error!(
        NotDefinite,
        "the matrix is not positive definite: the pivot of row {row} is negative, or zero to \
         working precision"
    )
}
