//! Supervariables: rows with the same pattern, such as the displacements of one node.
//!
//! An ordering can treat each as one vertex, with far fewer edges. Any grouping gives a valid
//! ordering, so a hash may stand for the pattern.

use super::{Graph, Sparse, UNSEEN};
use crate::Result;
use crate::arena::Buffer;

/// Below this mean size, groups are not worth a second graph.
const LEAST_MEAN_SIZE: f64 = 1.5;
/// The usual numbers of unknowns at a node.
const NODE_SIZES: [usize; 3] = [6, 3, 2];
/// Rows of a node differ where entries cancel and are dropped, as on a regular grid. They count as one
/// while filling their blocks grows the matrix by at most this factor.
const MAX_FILL: f64 = 1.75;
/// A larger node size wins unless it fills this much more than a smaller one.
const TIE: f64 = 1.05;
/// The nodes on which the fill is measured.
const SAMPLES: usize = 200;

pub(crate) struct Supervariables {
    /// The group of each row. Groups are numbered by their first rows.
    group: Buffer<u32>,
    /// Where each group starts in `rows`.
    start: Buffer<u32>,
    rows: Buffer<u32>,
}

impl Supervariables {
    /// The groups of a symmetric matrix, unless most rows stand alone.
    pub(crate) fn of(matrix: &Sparse) -> Result<Option<Self>> {
        let n = matrix.size();
        let mut group = by_pattern(matrix)?;
        let mut count = group.iter().max().map_or(0, |&last| last as usize + 1);
        if let Some(size) = node_size(matrix)?.filter(|size| n / size < count) {
            (0..n).for_each(|row| group[row] = (row / size) as u32);
            count = n / size;
        }
        if (n as f64) < LEAST_MEAN_SIZE * count as f64 {
            return Ok(None);
        }
        // Two places ahead, so that filling moves each group's start to where it belongs.
        let mut start = Buffer::<u32>::zeros(matrix.arena(), count + 2)?;
        group.iter().for_each(|&own| start[own as usize + 2] += 1);
        (2..count + 2).for_each(|at| start[at] += start[at - 1]);
        let mut rows = Buffer::zeros(matrix.arena(), n)?;
        for (row, &own) in (0..).zip(group.iter()) {
            let place = &mut start[own as usize + 1];
            rows[*place as usize] = row;
            *place += 1;
        }
        start.pop();
        Ok(Some(Self { group, start, rows }))
    }

    pub(crate) fn len(&self) -> usize {
        self.start.len() - 1
    }

    pub(crate) fn mean_size(&self) -> f64 {
        self.rows.len() as f64 / self.len() as f64
    }

    pub(crate) fn rows(&self, group: u32) -> &[u32] {
        &self.rows[self.start[group as usize] as usize..self.start[group as usize + 1] as usize]
    }

    /// The graph in which two groups are neighbours if any of the matrices couples them.
    pub(crate) fn quotient(&self, matrices: &[&Sparse]) -> Result<Graph> {
        let (arena, pool) = (matrices[0].arena(), matrices[0].context().pool());
        let edges = matrices[0].entry_count() as f64 / (self.mean_size() * self.mean_size());
        Graph::from_rows(arena, pool, (self.len(), edges as usize), |own, found| {
            for (matrix, &row) in matrices
                .iter()
                .flat_map(|matrix| self.rows(own as u32).iter().map(move |row| (matrix, row)))
            {
                let groups = matrix.row(row as usize).map(|(column, _)| self.group[column]);
                groups
                    .filter(|&other| other as usize != own)
                    .try_for_each(|other| found.add(other))?;
            }
            Ok(())
        })
    }
}

/// Each row joins the first of its neighbours that has the same pattern, the diagonal included.
fn by_pattern(matrix: &Sparse) -> Result<Buffer<u32>> {
    let mix = |column: usize| {
        let spread = (column as u64 + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        spread ^ spread >> 29
    };
    let hash = matrix.context().pool().tabulate(matrix.arena(), matrix.size(), |row| {
        let others = matrix.row(row).filter(|&(column, _)| column != row);
        others.map(|(column, _)| mix(column)).fold(mix(row), u64::wrapping_add)
    })?;
    let mut group = Buffer::filled(matrix.arena(), matrix.size(), UNSEEN)?;
    let mut count = 0;
    for row in 0..matrix.size() {
        let mut earlier =
            matrix.row(row).map(|(column, _)| column).take_while(|&column| column < row);
        group[row] =
            earlier.find(|&column| hash[column] == hash[row]).map_or(count, |twin| group[twin]);
        count = count.max(group[row] + 1);
    }
    Ok(group)
}

/// The number of consecutive rows whose blocks are nearly full, if there is one.
fn node_size(matrix: &Sparse) -> Result<Option<usize>> {
    let mut best = None;
    let mut least_fill = TIE * MAX_FILL;
    let mut blocks = Buffer::new(matrix.arena());
    for size in NODE_SIZES.into_iter().filter(|&size| matrix.size().is_multiple_of(size)) {
        let nodes = matrix.size() / size;
        let (mut entries, mut filled) = (0, 0);
        for node in (0..nodes).step_by(nodes.div_ceil(SAMPLES) | 1) {
            blocks.clear();
            let rows = (size * node..size * (node + 1)).flat_map(|row| matrix.row(row));
            blocks.extend(rows.map(|(column, _)| column / size))?;
            blocks.sort_unstable();
            entries += blocks.len();
            filled += size * size * blocks.chunk_by(|a, b| a == b).count();
        }
        let fill = filled as f64 / entries as f64;
        if TIE * fill < least_fill {
            (best, least_fill) = (Some(size), fill);
        }
    }
    Ok(best)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Context;
    use std::vec::Vec;

    /// A chain of 30 nodes with three unknowns each, whose rows are numbered by `row`.
    fn chain(
        row: fn(usize, usize) -> usize,
        keep: fn(usize, usize) -> bool,
    ) -> Option<Supervariables> {
        let pairs = (0..90).flat_map(|i| (0..90).map(move |j| (i, j)));
        let coupled =
            pairs.filter(|&(i, j): &(usize, usize)| (i / 3).abs_diff(j / 3) <= 1 && keep(i, j));
        let entries: Vec<_> =
            coupled.map(|(i, j)| (row(i / 3, i % 3), row(j / 3, j % 3), 1.0)).collect();
        Supervariables::of(&Sparse::from_triplets(&Context::new().unwrap(), 90, &entries).unwrap())
            .unwrap()
    }

    #[test]
    fn nodes_are_found_in_any_numbering_and_despite_dropped_zeros() {
        let by_component = chain(|node, axis| 30 * axis + node, |_, _| true).unwrap();
        assert_eq!((by_component.len(), by_component.rows(7)), (30, &[7, 37, 67][..]));
        let cancelled =
            chain(|node, axis| 3 * node + axis, |i, j| i == j || i / 3 != j / 3).unwrap();
        assert_eq!((cancelled.len(), cancelled.rows(7)), (30, &[21, 22, 23][..]));
        assert!(chain(|node, axis| 3 * node + axis, |i, j| i % 3 == j % 3).is_none());
    }
}
