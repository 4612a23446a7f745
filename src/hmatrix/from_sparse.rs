//! The exact hierarchical form of a sparse matrix.

use super::{Blocks, Leaf};
use crate::arena::Buffer;
use crate::cluster::{ClusterTree, Partition};
use crate::context::Meter;
use crate::dense::Scalar;
use crate::sparse::Sparse;
use crate::{Result, Stage};

/// Row and column, as positions in the cluster tree, and value.
type Entry = ([u32; 2], f64);

pub(super) fn assemble<T: Scalar>(partition: &Partition, matrix: &Sparse) -> Result<Blocks<T>> {
    let (context, ordering) = (partition.context(), partition.ordering());
    let mut entries = Buffer::with_capacity(context.arena(), matrix.entry_count())?;
    let nonzero = matrix.entries().filter(|entry| entry.2 != 0.0);
    entries.extend(nonzero.map(|(i, j, a)| ([ordering.position[i], ordering.position[j]], a)))?;
    let mut assembler = Assembler {
        tree: &ordering.tree,
        blocks: Blocks::zero(partition)?,
        meter: context.meter(Stage::Assembly, entries.len() as f64),
    };
    assembler.fill(0, &mut entries)?;
    Ok(assembler.blocks)
}

struct Assembler<'a, T> {
    tree: &'a ClusterTree,
    blocks: Blocks<T>,
    meter: Meter<'a>,
}

impl<T: Scalar> Assembler<'_, T> {
    fn fill(&mut self, block: usize, entries: &mut [Entry]) -> Result<()> {
        if entries.is_empty() {
            return Ok(());
        }
        let Some(first) = self.blocks.first_child(block) else {
            self.blocks.set(block, self.leaf(block, entries)?);
            return self.meter.advance(entries.len() as f64);
        };
        let (tree, (s, t)) = (self.tree, self.blocks.clusters(block));
        let part = |cluster, at: u32| {
            tree.parts(cluster).filter(|&part| tree.range(part).end <= at as usize).count()
        };
        let child_of =
            |([i, j], _): &Entry| first + part(t, *j) * tree.parts(s).len() + part(s, *i);
        entries.sort_unstable_by_key(child_of);
        for own in entries.chunk_by_mut(|a, b| child_of(a) == child_of(b)) {
            self.fill(child_of(&own[0]), own)?;
        }
        self.blocks.settle(tree, block);
        Ok(())
    }

    fn leaf(&self, block: usize, entries: &mut [Entry]) -> Result<Leaf<T>> {
        let (arena, (s, t)) = (self.blocks.arena(), self.blocks.clusters(block));
        let ranges = [self.tree.range(s), self.tree.range(t)];
        let local = |entry: &Entry, axis: usize| entry.0[axis] as usize - ranges[axis].start;
        let (m, n) = (ranges[0].len(), ranges[1].len());
        if s != t {
            // One term for each row that has entries, or for each such column.
            let lines = [0, 1].map(|axis| lines(entries, axis).count());
            let (axis, rank) = (usize::from(lines[1] < lines[0]), lines[0].min(lines[1]));
            if rank * (m + n) < m * n {
                let mut leaf = Leaf::low_rank(arena, m, n, rank)?;
                let (u, v) = leaf.data.split_at_mut(m * rank);
                for (term, line) in self::lines(entries, axis).enumerate() {
                    for entry in line {
                        let mut factors = [entry.1; 2];
                        factors[axis] = 1.0;
                        u[term * m + local(entry, 0)] = factors[0].into();
                        v[term * n + local(entry, 1)] = factors[1].into();
                    }
                }
                return Ok(leaf);
            }
        }
        let mut leaf = Leaf::dense(arena, m, n)?;
        entries
            .iter()
            .for_each(|entry| leaf.data[local(entry, 1) * m + local(entry, 0)] = entry.1.into());
        Ok(leaf)
    }
}

/// The entries grouped by row (axis 0) or by column (axis 1).
fn lines(entries: &mut [Entry], axis: usize) -> impl Iterator<Item = &[Entry]> {
    entries.sort_unstable_by_key(|entry| entry.0[axis]);
    entries.chunk_by(move |a, b| a.0[axis] == b.0[axis])
}
