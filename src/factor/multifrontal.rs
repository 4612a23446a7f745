//! The numerical factorisation: one front after the other, from the leaves to the root.

use super::compress::Compression;
use super::front::Front;
use super::plan::{PlannedFront, multiplications};
use super::stack::Stack;
use super::store::Store;
use super::{Analysis, Method};
use crate::arena::Buffer;
use crate::context::Meter;
use crate::dense::ldlt::{self, Breakdown, Elimination, InversePivot};
use crate::{Error, Result, Stage};
use core::ops::ControlFlow;

/// What to compute.
#[derive(Clone, Copy)]
pub(super) struct Request {
    pub(super) shift: f64,
    pub(super) method: Method,
    pub(super) tolerance: f64,
    /// Without this, only D is kept: enough for the inertia.
    pub(super) keep_lower: bool,
}

pub(super) fn factor(analysis: &Analysis, request: Request) -> Result<Store> {
    let (arena, plan) = (analysis.arena(), &analysis.plan);
    let scale = analysis.pencil.equilibrate(request.shift)?;
    let mut factoring = Factoring {
        analysis,
        request,
        store: Store::new(plan, scale, request.keep_lower)?,
        front: Front::new(analysis)?,
        stack: Stack::new(arena, plan.totals.stack)?,
        pivots: Buffer::new(arena),
        work: Buffer::zeros(arena, ldlt::work_len(plan.totals.largest_front))?,
        compression: Compression::new(arena, request),
        meter: analysis.context().meter(Stage::Factorisation, plan.totals.multiplications),
    };
    plan.fronts.iter().try_for_each(|planned| factoring.process(planned))?;
    Ok(factoring.store)
}

struct Factoring<'a> {
    analysis: &'a Analysis,
    request: Request,
    store: Store,
    front: Front,
    stack: Stack,
    pivots: Buffer<InversePivot>,
    work: Buffer<f64>,
    compression: Compression,
    meter: Meter<'a>,
}

impl Factoring<'_> {
    fn process(&mut self, planned: &PlannedFront) -> Result<()> {
        self.assemble(planned)?;
        let mut done = 0;
        if self.compression.pays_for(&self.front) {
            done = self.eliminate_compressed()?;
            if done == 0 {
                self.assemble(planned)?;
            }
        }
        if done == 0 {
            done = self.eliminate_dense()?;
        }
        let Front { rows, candidates, values, stride, .. } = &self.front;
        ensure!(
            done == *candidates || !planned.border.is_empty(),
            InvalidInput,
            "the factorisation overflowed; rescale the matrix"
        );
        self.stack.pop(planned.children);
        let corner = values.get(done * stride + done..).unwrap_or(&[]);
        self.stack.push(&rows[done..], candidates - done, corner, *stride)
    }

    fn assemble(&mut self, planned: &PlannedFront) -> Result<()> {
        let shifted = (self.request.shift, self.store.scale());
        self.front.assemble(self.analysis, planned, shifted, &self.stack)
    }

    /// Eliminates all candidates, or none if that would need pivoting across blocks.
    fn eliminate_compressed(&mut self) -> Result<usize> {
        let (front, tree) = (&mut self.front, &self.analysis.plan.ordering.tree);
        let pivots = self.pivots.scratch(front.candidates)?;
        let Some(lower) = self.compression.factor(front, tree, pivots)? else { return Ok(0) };
        self.store.push_hierarchical(&front.rows, pivots, lower)?;
        self.meter.advance(multiplications(front.rows.len(), pivots.len()))?;
        Ok(pivots.len())
    }

    fn eliminate_dense(&mut self) -> Result<usize> {
        let front = &mut self.front;
        let pivots = self.pivots.scratch(front.candidates)?;
        let work = self.work.scratch(ldlt::work_len(front.rows.len()))?;
        let mut progress = Ok(());
        let outcome =
            Elimination::new(&mut front.values, front.stride, &mut front.rows, pivots, work).run(
                self.request.method.pivoting(),
                |work| match self.meter.advance(work) {
                    Ok(()) => ControlFlow::Continue(()),
                    Err(cancelled) => {
                        progress = Err(cancelled);
                        ControlFlow::Break(())
                    }
                },
            );
        progress?;
        let done = match outcome {
            Ok(done) => done,
            Err(Breakdown::NotPositive(row)) => {
                return Err(not_definite(self.analysis, front.rows[row]));
            }
            Err(Breakdown::Interrupted) => 0,
        };
        self.store.push_panel(front, &pivots[..done])?;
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
