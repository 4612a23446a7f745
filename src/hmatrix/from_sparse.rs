//! The exact hierarchical form of a sparse matrix.

use super::Blocks;
use crate::arena::Buffer;
use crate::cluster::{ClusterTree, Partition, Shape};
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
        partition,
        tree: &ordering.tree,
        blocks: Blocks::new(context.arena()),
        meter: context.meter(Stage::Assembly, entries.len() as f64),
    };
    let root = assembler.blocks.push(0, 0)?;
    assembler.fill(root, 0, &mut entries)?;
    assembler.blocks.shrink_to_fit()?;
    Ok(assembler.blocks)
}

struct Assembler<'a, T> {
    partition: &'a Partition,
    tree: &'a ClusterTree,
    blocks: Blocks<T>,
    meter: Meter<'a>,
}

impl<T: Scalar> Assembler<'_, T> {
    /// Fills `block`, which is `in_partition` in the partition's numbering, with its entries.
    fn fill(&mut self, block: usize, in_partition: usize, entries: &mut [Entry]) -> Result<()> {
        let (tree, shape) = (self.tree, self.partition.shape(in_partition));
        let Shape::Split { first_child } = shape else {
            self.fill_leaf(block, shape, entries)?;
            return self.meter.advance(entries.len() as f64);
        };
        let (first, (s, t)) = (self.blocks.split(tree, block)?, self.blocks.clusters(block));
        let part = |cluster, at: u32| {
            tree.parts(cluster).filter(|&part| tree.range(part).end <= at as usize).count()
        };
        let child_of = |([i, j], _): &Entry| part(t, *j) * tree.parts(s).len() + part(s, *i);
        entries.sort_unstable_by_key(child_of);
        let mut rest = entries;
        for child in 0..tree.parts(s).len() * tree.parts(t).len() {
            let (own, later) =
                rest.split_at_mut(rest.partition_point(|entry| child_of(entry) == child));
            self.fill(first + child, first_child as usize + child, own)?;
            rest = later;
        }
        Ok(())
    }

    fn fill_leaf(&mut self, block: usize, shape: Shape, entries: &mut [Entry]) -> Result<()> {
        if entries.is_empty() {
            return Ok(());
        }
        let (s, t) = self.blocks.clusters(block);
        let ranges = [self.tree.range(s), self.tree.range(t)];
        let local = |entry: &Entry, axis: usize| entry.0[axis] as usize - ranges[axis].start;
        let (m, n) = (ranges[0].len(), ranges[1].len());
        if shape == Shape::Admissible {
            // One term for each row that has entries, or for each such column.
            let lines = [0, 1].map(|axis| lines(entries, axis).count());
            let (axis, rank) = (usize::from(lines[1] < lines[0]), lines[0].min(lines[1]));
            if rank * (m + n) < m * n {
                let (u, v) = self.blocks.make_low_rank(self.tree, block, rank)?;
                for (term, line) in self::lines(entries, axis).enumerate() {
                    for entry in line {
                        let mut factors = [entry.1; 2];
                        factors[axis] = 1.0;
                        u[term * m + local(entry, 0)] = factors[0].into();
                        v[term * n + local(entry, 1)] = factors[1].into();
                    }
                }
                return Ok(());
            }
        }
        let values = self.blocks.make_dense(self.tree, block)?;
        entries
            .iter()
            .for_each(|entry| values[local(entry, 1) * m + local(entry, 0)] = entry.1.into());
        Ok(())
    }
}

/// The entries grouped by row (axis 0) or by column (axis 1).
fn lines(entries: &mut [Entry], axis: usize) -> impl Iterator<Item = &[Entry]> {
    entries.sort_unstable_by_key(|entry| entry.0[axis]);
    entries.chunk_by(move |a, b| a.0[axis] == b.0[axis])
}
