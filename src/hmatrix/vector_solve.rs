//! Substitution with one vector in a packed triangle, on all threads.
//!
//! The diagonal is cut into stripes, which are solved one after the other. A block off the diagonal can
//! be applied as soon as its columns are solved, and must be before its rows are. So most have a choice
//! of steps, and run beside the stripe of one of them. Each of a step's parts sums into a vector of its
//! own, and the schedule does not depend on the threads, so neither does the result.

use super::{Block, Kind, Triangle};
use crate::arena::Buffer;
use crate::dense::narrow::{GROUP, Panel};
use crate::threads::ThreadPool;
use crate::{Result, Scalar};
use core::ops::Range;

/// The parts that run beside a stripe.
const PARTS: usize = 7;
/// The vectors of scratch that a substitution needs: one for each part, and one for pivoting.
pub(super) const SCRATCH_VECTORS: usize = PARTS + 1;
/// A step reads about this many bytes, which takes several times as long as waking a thread.
const STEP_BYTES: usize = 1 << 20;
const FEWEST_STEPS: usize = 4;
const MOST_STEPS: usize = 512;

/// When the blocks on one side of the diagonal are applied. It serves their transposes too, backwards.
pub(super) struct Schedule {
    /// Diagonal blocks.
    stripes: Buffer<u32>,
    /// Sorted by their slots.
    tasks: Buffer<Task>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Task {
    /// The stripe, and the part from 1. Part 0 has the blocks that leave no choice, since they join the
    /// stripe to the one before it.
    slot: (u32, u32),
    block: u32,
}

/// A block off the diagonal, while a schedule is made.
#[derive(Clone, Copy)]
struct Candidate {
    block: u32,
    bytes: usize,
    /// The stripes between its rows and its columns.
    first: usize,
    end: usize,
}

struct Planner<'a, T> {
    /// Whether the stored blocks are below the diagonal.
    below: bool,
    longest: usize,
    stripes: Buffer<Block<'a, T>>,
    candidates: Buffer<Candidate>,
}

impl<'a, T: Scalar> Planner<'a, T> {
    /// Finds the stripes, and lists the blocks outside them.
    fn cut(&mut self, block: Block<'a, T>, outside: &mut Buffer<Block<'a, T>>) -> Result<()> {
        if block.is_leaf() || block.rows().len() <= self.longest {
            return self.stripes.push(block);
        }
        for i in 0..block.grid().0 {
            let below = self.below;
            outside.extend(
                (0..i).map(|k| if below { block.child(i, k) } else { block.child(k, i) }),
            )?;
            self.cut(block.child(i, i), outside)?;
        }
        Ok(())
    }

    fn stripe_of(&self, row: usize) -> usize {
        self.stripes.partition_point(|stripe| stripe.rows().end <= row)
    }

    /// Divides a block until it is a leaf or joins only two stripes.
    fn offer(&mut self, block: Block<'a, T>) -> Result<()> {
        let lower = block.transpose_if(!self.below);
        let span =
            |range: Range<usize>| self.stripe_of(range.start)..self.stripe_of(range.end - 1) + 1;
        let (early, late) = (span(lower.columns()), span(lower.rows()));
        match block.kind() {
            Kind::Zero => Ok(()),
            Kind::Split if early.len() > 1 || late.len() > 1 => {
                block.children().try_for_each(|child| self.offer(child))
            }
            _ => self.candidates.push(Candidate {
                block: block.block as u32,
                bytes: block.stored_bytes(),
                first: early.end,
                end: late.start,
            }),
        }
    }
}

impl Schedule {
    /// For the stored blocks `below` the diagonal, or for those above it.
    pub(super) fn new<T: Scalar>(root: Block<T>, below: bool) -> Result<Self> {
        let (arena, n) = (root.blocks.arena(), root.rows().len());
        let steps = (root.stored_bytes() / STEP_BYTES).min(MOST_STEPS);
        let mut planner = Planner {
            below,
            longest: if steps < FEWEST_STEPS { n } else { n.div_ceil(1 << steps.ilog2()) },
            stripes: Buffer::new(arena),
            candidates: Buffer::new(arena),
        };
        let mut outside = Buffer::new(arena);
        planner.cut(root, &mut outside)?;
        outside.iter().try_for_each(|&block| planner.offer(block))?;

        // Blocks with little choice come first, and each goes where the least is to be read so far.
        let Planner { stripes, mut candidates, .. } = planner;
        candidates.sort_unstable_by_key(|one| (one.end - one.first, one.block));
        let mut of_step = Buffer::<usize>::zeros(arena, stripes.len())?;
        let mut of_part = Buffer::<[usize; PARTS]>::zeros(arena, stripes.len())?;
        let mut tasks = Buffer::with_capacity(arena, candidates.len())?;
        for &Candidate { block, bytes, first, end } in candidates.iter() {
            let mut slot = (end as u32, 0);
            if let Some(step) = (first..end).min_by_key(|&step| of_step[step]) {
                let part = (0..PARTS).min_by_key(|&part| of_part[step][part]).unwrap_or(0);
                of_step[step] += bytes;
                of_part[step][part] += bytes;
                slot = (step as u32, part as u32 + 1);
            }
            tasks.push(Task { slot, block })?;
        }
        tasks.sort_unstable();
        let stripes = Buffer::collect(arena, stripes.iter().map(|stripe| stripe.block as u32))?;
        Ok(Self { stripes, tasks })
    }

    fn tasks_in(&self, stripe: usize, part: usize) -> &[Task] {
        let slot = (stripe as u32, part as u32);
        let rest = &self.tasks[self.tasks.partition_point(|task| task.slot < slot)..];
        &rest[..rest.partition_point(|task| task.slot == slot)]
    }

    /// `x = T⁻¹x`, for a whole triangle whose blocks this schedule has.
    pub(super) fn solve<T: Scalar>(
        &self,
        pool: &ThreadPool,
        triangle: Triangle<T>,
        x: &mut [T],
        scratch: &mut [T],
    ) {
        let (n, count, lower) = (x.len(), self.stripes.len(), triangle.form.lower);
        let (spare, sums) = scratch[..SCRATCH_VECTORS * n].split_at_mut(n);
        if count == 1 {
            return triangle.solve_vector(x, spare);
        }
        pool.each(sums.chunks_exact_mut(n), |sum| sum.fill(T::default()));
        for stripe in (0..count).map(|step| if lower { step } else { count - 1 - step }) {
            let diagonal = Block { block: self.stripes[stripe] as usize, ..triangle.block };
            let rows = diagonal.rows();
            for sum in sums.chunks_exact(n) {
                x[rows.clone()]
                    .iter_mut()
                    .zip(&sum[rows.clone()])
                    .for_each(|(x, &term)| *x += term);
            }
            // Each comes with its first row.
            let border = if lower { rows.start } else { rows.end };
            let (before, after) = x.split_at_mut(border);
            let (solved, open) = match lower {
                true => ((&*before, 0), (after, border)),
                false => ((&*after, border), (before, 0)),
            };
            let subtract = |tasks: &[Task], y: &mut [T], first: usize| {
                for task in tasks {
                    let block = Block { block: task.block as usize, ..diagonal };
                    let block =
                        block.transpose_if((block.rows().start > block.columns().start) != lower);
                    let x = &solved.0[within(block.columns(), solved.1)];
                    block.apply_vector((-1.0).into(), x, &mut y[within(block.rows(), first)]);
                }
            };
            let parts = (1..=PARTS).zip(sums.chunks_exact_mut(n));
            let parts = parts.map(|(part, sum)| (self.tasks_in(stripe, part), (sum, 0), None));
            let joining = self.tasks_in(if lower { stripe } else { stripe + 1 }, 0);
            let own = core::iter::once((joining, open, Some(&mut *spare)));
            let items = own.chain(parts.filter(|(tasks, ..)| !tasks.is_empty()));
            pool.each(items, |(tasks, (y, first), spare)| {
                subtract(tasks, y, first);
                if let Some(spare) = spare {
                    let x = &mut y[within(rows.clone(), first)];
                    Triangle { block: diagonal, ..triangle }.solve_vector(x, spare);
                }
            });
        }
    }
}

/// A range, counted from `first`.
fn within(range: Range<usize>, first: usize) -> Range<usize> {
    range.start - first..range.end - first
}

impl<T: Scalar> Triangle<'_, T> {
    /// `x = T⁻¹x` on one thread. `spare` is as long as `x`.
    fn solve_vector(self, x: &mut [T], spare: &mut [T]) {
        if self.block.is_leaf() {
            return self.solve_leaf(x, spare);
        }
        for (i, known) in self.block_rows() {
            for k in known {
                let Ok([own, solved]) = x.get_disjoint_mut([self.span(i), self.span(k)]) else {
                    unreachable!("the rows of two children are apart")
                };
                self.block.child(i, k).apply_vector((-1.0).into(), solved, own);
            }
            self.diagonal(i).solve_vector(&mut x[self.span(i)], spare);
        }
    }

    fn solve_leaf(self, x: &mut [T], spare: &mut [T]) {
        let (n, form, transposed) = (x.len(), self.form, self.block.transposed);
        let entries = self.block.blocks.stored(self.block.block);
        let order = &self.order[self.block.rows()];
        if form.pivoted && form.lower {
            spare[..n].copy_from_slice(x);
            x.iter_mut().zip(order).for_each(|(x, &row)| *x = spare[row as usize]);
        }
        let entry = |i: usize, j: usize| entries[if transposed { i * n + j } else { j * n + i }];
        // The stored columns are read a group at a time: as rows of T if it is transposed.
        let groups = n.div_ceil(GROUP);
        for group in (0..groups).map(|step| if form.lower { step } else { groups - 1 - step }) {
            let own = group * GROUP..n.min((group + 1) * GROUP);
            let others = if form.lower != transposed { own.end..n } else { 0..own.start };
            let shape = (others.len(), own.len());
            let panel = Panel::plain(&entries[own.start * n + others.start..], shape, n);
            let mut values = [T::default(); GROUP];
            if transposed {
                panel.dots(&x[others.clone()], &mut values);
            }
            for step in 0..own.len() {
                let k = if form.lower { step } else { own.len() - 1 - step };
                let i = own.start + k;
                let mut rest = x[i];
                rest += -values[k];
                for j in if form.lower { own.start..i } else { i + 1..own.end } {
                    rest += -(entry(i, j) * x[j]);
                }
                x[i] = if form.pivoted { rest } else { rest * entry(i, i).reciprocal() };
                values[k] = -x[i];
            }
            if !transposed {
                panel.add(&values, &mut x[others]);
            }
        }
        if form.pivoted && !form.lower {
            spare[..n].copy_from_slice(x);
            spare.iter().zip(order).for_each(|(&value, &row)| x[row as usize] = value);
        }
    }
}
