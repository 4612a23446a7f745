//! Sums and products, leaf by leaf. The first levels are taken in waves, for a pool to share.

use super::view::grid;
use super::{Blocks, Engine, Leaf, Place, Updates};
use crate::arena::Buffer;
use crate::{Result, Scalar};
use core::ops::Range;

/// A block on one of the first levels.
struct Task<T> {
    place: Place,
    /// Its task, and the block's row and column there.
    parent: (usize, (usize, usize)),
    /// While its children need them.
    updates: Option<Updates<T>>,
    children: Range<usize>,
    /// New leaves, with their blocks.
    changes: Buffer<(usize, Leaf<T>)>,
    error: f64,
}

impl<T: Scalar> Engine<'_, T> {
    /// Makes the result the sum of `updates`, which must not refer to it. Returns a bound on the error
    /// in the Frobenius norm: errors of disjoint blocks add in squares, and others as they are.
    pub(crate) fn evaluate(&mut self, updates: Updates<T>) -> Result<f64> {
        let partition = self.matrices.partition;
        let (arena, pool) = (partition.context().arena(), self.pool_for(partition.size()));
        let task = |place, parent, updates| Task {
            place,
            parent,
            updates,
            children: 0..0,
            changes: Buffer::new(arena),
            error: 0.0,
        };
        let mut engines = pool.per_thread(arena, || self.fork(Blocks::empty(arena)))?;
        let mut tasks = Buffer::collect(arena, [task(Place::RESULT, (0, (0, 0)), Some(updates))])?;
        let mut start = 0;
        while start < tasks.len() {
            let (earlier, wave) = tasks.split_at_mut(start);
            let is_last = pool.size() == 1 || wave.len() >= 8 * pool.size();
            // Blocks near the diagonal have the most work.
            let mut sorted = Buffer::collect(arena, wave.iter_mut())?;
            sorted.sort_unstable_by_key(|task| {
                let block = engines[0].matrices.view(task.place);
                (block.rows().start.abs_diff(block.columns().start), task.place.block)
            });
            pool.try_each_with(&mut engines, sorted.iter_mut(), |engine, task| {
                let (parent, (i, j)) = task.parent;
                let inherited = earlier.get(parent).and_then(|parent| parent.updates.as_ref());
                let own = inherited.map(|updates| engine.descend(updates, i, j)).transpose()?;
                let Some(mut updates) = own.or(task.updates.take()) else { return Ok(()) };
                if is_last || updates.is_empty() || engine.matrices.view(task.place).is_leaf() {
                    task.error = engine.evaluate_block(task.place, updates, &mut task.changes)?;
                } else {
                    task.error = engine.prepare(&mut updates)?;
                    task.updates = Some(updates);
                }
                Ok(())
            })?;
            drop(sorted);
            earlier.iter_mut().for_each(|task| task.updates = None);
            for at in core::mem::replace(&mut start, tasks.len())..start {
                let (place, first, matrices) = (tasks[at].place, tasks.len(), &engines[0].matrices);
                if tasks[at].updates.is_some() {
                    let children = grid(matrices.view(place).grid());
                    tasks.extend(
                        children
                            .map(|(i, j)| task(matrices.child(place, i, j), (at, (i, j)), None)),
                    )?;
                    tasks[at].children = first..tasks.len();
                }
            }
        }
        drop(engines);
        for at in (0..tasks.len()).rev() {
            let below = tasks[tasks[at].children.clone()]
                .iter()
                .map(|child| child.error)
                .fold(0.0, libm::hypot);
            tasks[at].error += below;
            while let Some((block, leaf)) = tasks[at].changes.pop() {
                self.matrices.result.set(block, leaf);
            }
        }
        self.matrices.result.settle_all(partition.tree());
        Ok(tasks[0].error)
    }

    fn evaluate_block(
        &mut self,
        place: Place,
        mut updates: Updates<T>,
        changes: &mut Buffer<(usize, Leaf<T>)>,
    ) -> Result<f64> {
        if updates.is_empty() {
            return Ok(0.0);
        }
        if self.matrices.view(place).is_leaf() {
            let (leaf, error) = self.finish(place, updates)?;
            leaf.require_finite()?;
            return changes.push((place.block, leaf.unless_zero())).map(|()| error);
        }
        let (own_error, mut error) = (self.prepare(&mut updates)?, 0.0);
        for (i, j) in grid(self.matrices.view(place).grid()) {
            let child = self.descend(&updates, i, j)?;
            error = libm::hypot(
                error,
                self.evaluate_block(self.matrices.child(place, i, j), child, changes)?,
            );
        }
        Ok(own_error + error)
    }
}
