//! An operation as a graph of tasks, one for each block of its result.
//!
//! A task inherits its parent's updates, and adds the products of its siblings as these become
//! known. Then it hands the sum to its children, or makes a leaf of it. It sets itself aside wherever
//! it needs a block that is still unknown. All that it adds has a fixed order, so the result does
//! not depend on the threads.

use super::engine::{Engine, Place, Updates};
use super::equation::{Child, Children, Equation, Form, Recurrence};
use super::worker::Worker;
use super::{Kind, Leaf};
use crate::arena::{Buffer, Mutex, Shared};
use crate::context::SharedMeter;
use crate::dense::triangular::TriangleKind;
use crate::threads::{Agenda, SERIAL};
use crate::{Result, Scalar, Stage};
use core::f64::consts::SQRT_2;

/// A smaller matrix is not worth waking a thread for.
const SHARED_FROM: usize = 256;

/// A smaller block is not worth a pause to retire its parts.
const RETIRED_FROM: usize = 2048;

enum Task<T> {
    Inherit(Shared<Updates<T>>, Child),
    /// The products that the child lists are still to be added.
    Gather(Updates<T>, Child),
    Start(Updates<T>, Equation),
    /// The right-hand side of a leaf, with its triangle and its place.
    Substitute(Leaf<T>, (Place, TriangleKind), Place),
}

/// What is known of one block of the result.
#[derive(Clone, Copy, Default)]
struct Record {
    parent: u32,
    /// This block and all below it.
    blocks: u32,
    unknown_children: u32,
    /// Of the truncations at this very block.
    error: f64,
}

struct Run<'e, T> {
    engine: &'e Engine<'e, T>,
    /// The block that is asked for.
    top: usize,
    recurrence: Option<&'e dyn Recurrence<T>>,
    /// Its events are the blocks, as they become known.
    agenda: &'e Agenda<Task<T>>,
    records: &'e Mutex<Buffer<Record>>,
    meter: &'e SharedMeter<'e>,
    /// The block whose task starts only after a pause, and that task with its turn.
    pause_at: Option<usize>,
    paused: Mutex<Option<(usize, Task<T>)>>,
}

impl<T: Scalar> Engine<'_, T> {
    /// Adds the product of two whole operands.
    pub(crate) fn add_product(&self, updates: &mut Updates<T>, pair: [Place; 2]) -> Result<()> {
        Worker::new(self).add_product(updates, pair)
    }

    /// Makes the result the sum of `updates`, and returns a bound on its error.
    pub(crate) fn evaluate(&mut self, updates: Updates<T>) -> Result<f64> {
        self.run(None, [Some((Equation::new(Place::RESULT, Form::Sum), updates)), None])
    }

    /// Makes the result `X = T⁻¹B`, where B is the sum of `updates`, and T is a triangle of `diagonal`.
    /// Returns a bound on `‖B − T·X‖`.
    pub(crate) fn solve(
        &mut self,
        diagonal: Place,
        kind: TriangleKind,
        updates: Updates<T>,
    ) -> Result<f64> {
        let equation = Equation::new(Place::RESULT, Form::Triangular(diagonal, kind));
        self.run(None, [Some((equation, updates)), None])
    }

    /// Solves the one or two equations of a block of the result. Returns the error in the Frobenius norm: errors of
    /// disjoint blocks add in squares, and others as they are.
    pub(crate) fn run(
        &mut self,
        recurrence: Option<&dyn Recurrence<T>>,
        equations: [Option<(Equation, Updates<T>)>; 2],
    ) -> Result<f64> {
        let partition = self.matrices.partition;
        let (context, arena) = (partition.context(), partition.context().arena());
        let pool = if partition.size() < SHARED_FROM { SERIAL } else { self.pool };
        self.matrices.result.open()?;
        let agenda = Agenda::new(arena, partition.block_count())?;
        let records = Mutex::new(self.records()?);
        let meter = context.meter(Stage::Arithmetic, partition.leaf_count() as f64).shared();
        let mut top = Place::RESULT;
        for (equation, updates) in equations.into_iter().flatten() {
            top = equation.x;
            agenda.add(0, None, Task::Start(updates, equation))?;
        }
        // Once the last diagonal child of `corner` starts, the others are not read again.
        let mut corner = Place::RESULT;
        loop {
            let count = self.matrices.view(corner).grid().0;
            let last = self.matrices.child(corner, count - 1, count - 1);
            let is_large = count > 1 && self.matrices.view(corner).rows().len() >= RETIRED_FROM;
            let retire = self.retire.filter(|_| is_large);
            let run = Run {
                engine: self,
                top: top.block,
                recurrence,
                agenda: &agenda,
                records: &records,
                meter: &meter,
                pause_at: retire.map(|_| last.block),
                paused: Mutex::new(None),
            };
            pool.each(0..pool.size(), |_| run.serve());
            agenda.outcome()?;
            let paused = run.paused.lock().take();
            drop(run);
            let is_one_sided = recurrence.is_some_and(Recurrence::is_one_sided);
            let Some(((turn, task), retire)) = paused.zip(retire) else {
                self.matrices.result.close(partition.tree());
                return Ok(self.error_of(top.block, &records.lock(), is_one_sided));
            };
            for k in 0..count - 1 {
                let block = self.matrices.child(corner, k, k).block;
                let error = self.error_of(block, &records.lock(), is_one_sided);
                self.matrices.result.commit(partition.tree(), block);
                retire(&mut self.matrices.result, block, &self.pivots.get_mut().inverses, error)?;
            }
            agenda.add(turn, None, task)?;
            corner = last;
        }
    }

    fn error_of(&self, block: usize, records: &[Record], is_one_sided: bool) -> f64 {
        let result = &self.matrices.result;
        let is_diagonal = |block| matches!(result.clusters(block), (s, t) if s == t);
        let of_child = |child| {
            let error = self.error_of(child, records, is_one_sided);
            let is_mirrored = is_one_sided && is_diagonal(block) && !is_diagonal(child);
            if is_mirrored { SQRT_2 * error } else { error }
        };
        let children = result.children(self.matrices.partition.tree(), block);
        records[block].error + children.map(of_child).fold(0.0, libm::hypot)
    }

    fn records(&self) -> Result<Buffer<Record>> {
        let (partition, result) = (self.matrices.partition, &self.matrices.result);
        let own = Record { blocks: 1, ..Record::default() };
        let mut records = Buffer::filled(result.arena(), partition.block_count(), own)?;
        // Children come after their parents.
        for block in (0..records.len()).rev() {
            for child in result.children(partition.tree(), block) {
                records[child].parent = block as u32;
                records[block].blocks += records[child].blocks;
            }
        }
        Ok(records)
    }
}

impl<T: Scalar> Run<'_, T> {
    fn serve(&self) {
        let mut worker = Worker::new(self.engine);
        let mut children = Buffer::new(self.engine.matrices.result.arena());
        self.agenda.serve(|turn, task| self.advance(&mut worker, &mut children, turn, task));
    }

    /// Takes a task as far as it can go. Its `turn` is its place in the order of one thread.
    fn advance(
        &self,
        worker: &mut Worker<T>,
        children: &mut Children,
        turn: usize,
        mut task: Task<T>,
    ) -> Result<()> {
        loop {
            if let Some(block) = self.missing_block(&task) {
                return self.agenda.add(turn, Some(block), task);
            }
            task = match task {
                Task::Inherit(parent, child) => {
                    let mut updates = worker.descend(&parent, child.at)?;
                    drop(parent);
                    if !matches!(child.equation.form, Form::Diagonal(_)) {
                        worker.take_supply(child.equation.x, &mut updates)?;
                    }
                    Task::Gather(updates, child)
                }
                Task::Gather(mut updates, mut child) => match child.inner.next() {
                    Some(k) => {
                        worker.add_product(&mut updates, self.factors(&child, k))?;
                        Task::Gather(updates, child)
                    }
                    None if child.is_turned => Task::Start(updates.transpose()?, child.equation),
                    None => Task::Start(updates, child.equation),
                },
                Task::Start(_, equation) if self.pause_at == Some(equation.x.block) => {
                    *self.paused.lock() = Some((turn, task));
                    return Ok(());
                }
                Task::Start(updates, equation) => {
                    if !self.engine.matrices.view(equation.x).is_leaf() {
                        return self.divide(worker, children, turn, equation, updates);
                    }
                    let Some(next) = self.make_leaf(worker, equation, updates)? else {
                        return Ok(());
                    };
                    next
                }
                Task::Substitute(mut leaf, triangle, x) => {
                    worker.substitute(triangle, &mut leaf)?;
                    return self.publish(x, leaf);
                }
            };
        }
    }

    fn factors(&self, child: &Child, k: usize) -> [Place; 2] {
        let (matrices, [left, right]) = (&self.engine.matrices, child.factors);
        [matrices.child(left, child.at.0, k), matrices.child(right, k, child.at.1)]
    }

    /// A block of the result that the next step of a task needs, and that is still unknown.
    fn missing_block(&self, task: &Task<T>) -> Option<usize> {
        let needed = match task {
            Task::Gather(_, child) => self.factors(child, child.inner.clone().next()?),
            Task::Substitute(_, (triangle, _), _) => [*triangle; 2],
            Task::Start(_, Equation { form: Form::Mirror { upper, diagonal }, .. }) => {
                [*upper, *diagonal]
            }
            _ => return None,
        };
        // A product with zero needs no other factor. That frees the subdomains of a dissection.
        let is_zero = |place: &Place| {
            self.engine.matrices.is_known(*place)
                && self.engine.matrices.view(*place).kind() == Kind::Zero
        };
        if needed.iter().any(is_zero) {
            return None;
        }
        let is_unknown = |place: &Place| !self.engine.matrices.is_known(*place);
        needed.into_iter().find(is_unknown).map(|place| place.block)
    }

    fn divide(
        &self,
        worker: &mut Worker<T>,
        children: &mut Children,
        turn: usize,
        equation: Equation,
        mut updates: Updates<T>,
    ) -> Result<()> {
        let matrices = &self.engine.matrices;
        children.clear();
        match (equation.form, self.recurrence) {
            (Form::Diagonal(_), Some(recurrence)) => {
                recurrence.divide(matrices, equation, children)?;
            }
            _ if self.is_zero(equation, &updates) => return self.publish_zero(equation.x),
            _ => equation.divide(matrices, children)?,
        }
        self.count_error(equation, worker.prepare(&mut updates)?);
        let updates = Shared::new(children.arena(), updates)?;
        let mut records = self.records.lock();
        let record = &mut records[equation.x.block];
        // The second equation of a diagonal block may find the first at work on its children.
        if record.unknown_children == 0 && !matrices.is_known(equation.x) {
            record.unknown_children = children.len() as u32;
        }
        let mut next_turn = turn + 1;
        for (place, child) in children.iter_mut() {
            if let Some(child) = child.take() {
                let task = match child.equation.form {
                    Form::Mirror { .. } => Task::Start(self.engine.start([]), child.equation),
                    _ => Task::Inherit(updates.clone(), child),
                };
                self.agenda.add(next_turn, None, task)?;
            }
            next_turn += records[place.block].blocks as usize;
        }
        Ok(())
    }

    /// Returns what remains to be done.
    fn make_leaf(
        &self,
        worker: &mut Worker<T>,
        equation: Equation,
        updates: Updates<T>,
    ) -> Result<Option<Task<T>>> {
        self.meter.advance(1.0)?;
        if let (Form::Diagonal(_), Some(recurrence)) = (equation.form, self.recurrence) {
            let leaf = recurrence.leaf(worker, equation, updates)?;
            return leaf.map_or(Ok(()), |leaf| self.publish(equation.x, leaf)).map(|()| None);
        }
        if self.is_zero(equation, &updates) {
            return self.publish_zero(equation.x).map(|()| None);
        }
        if let Form::Mirror { upper, diagonal } = equation.form {
            return self.publish(equation.x, worker.mirror(diagonal, upper)?).map(|()| None);
        }
        let (leaf, error) = worker.finish(equation.x, updates)?;
        self.count_error(equation, error);
        match (leaf.unless_zero(), equation.form) {
            (leaf, Form::Triangular(t, kind)) if leaf.kind != Kind::Zero => {
                Ok(Some(Task::Substitute(leaf, (t, kind), equation.x)))
            }
            (leaf, _) => self.publish(equation.x, leaf).map(|()| None),
        }
    }

    fn is_zero(&self, equation: Equation, updates: &Updates<T>) -> bool {
        match equation.form {
            Form::Mirror { upper, .. } => self.engine.matrices.view(upper).kind() == Kind::Zero,
            _ => updates.is_empty(),
        }
    }

    /// A block has two errors at most, so their order does not change their sum.
    fn count_error(&self, equation: Equation, error: f64) {
        if error != 0.0 {
            let block = self.engine.matrices.view(equation.x);
            let growth = self
                .engine
                .units
                .map_or(1.0, |own| own.usual_growth(block.rows(), block.columns()));
            self.records.lock()[equation.x.block].error += equation.gain * growth * error;
        }
    }

    fn publish_zero(&self, place: Place) -> Result<()> {
        self.publish(place, Leaf::zero(self.engine.matrices.result.arena()))
    }

    /// Makes a block known, and those above it that lacked only this one.
    fn publish(&self, place: Place, leaf: Leaf<T>) -> Result<()> {
        let matrices = &self.engine.matrices;
        matrices.publish(place, leaf)?;
        let mut block = place.block;
        loop {
            self.agenda.announce(block)?;
            if block == self.top {
                return Ok(());
            }
            let mut records = self.records.lock();
            block = records[block].parent as usize;
            records[block].unknown_children -= 1;
            if records[block].unknown_children > 0 {
                return Ok(());
            }
            matrices.result.publish_divided(matrices.partition.tree(), block);
        }
    }
}
