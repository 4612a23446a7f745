//! The rigid translation of matrices with labels, and the check that K agrees with it.

use crate::invalid;
use crate::report::notify;
use hierax::Result;
use hierax::io::Label;
use hierax::sparse::Sparse;
use std::collections::BTreeMap;

/// Forces cancel if their sum is below this share of their magnitudes. An export has seven digits or more.
const CANCELLED: f64 = 1e-5;
/// In a model of no more nodes, all may well lie next to a support.
const FEW_NODES: usize = 8;
/// CalculiX gives the incompatible modes of a brick this many nodes in a row.
const INNER_NODES: usize = 3;

/// The inner nodes of Abaqus's elements have negative numbers, and their unknowns are no displacements.
fn axis_of(label: Label) -> Option<usize> {
    (label.node > 0 && (1..=3).contains(&label.component)).then(|| usize::from(label.component) - 1)
}

/// The forces in one row under the three unit translations.
#[derive(Clone, Copy, Default)]
struct Forces {
    sums: [f64; 3],
    gross: f64,
}

impl Forces {
    fn add(&mut self, axis: usize, value: f64) {
        self.sums[axis] += value;
        self.gross += value.abs();
    }

    fn cancel(&self, axis: usize) -> bool {
        self.sums[axis].abs() <= CANCELLED * self.gross
    }
}

/// The nodes in ascending order, each with its rows of displacements.
type Nodes = Vec<(i64, Vec<usize>)>;

/// One in the rows of the component `axis`. That is a rigid motion only if it needs no force away
/// from the supports.
pub fn from_labels(stiffness: &Sparse, labels: &[Label], axis: usize) -> Result<Vec<f64>> {
    let mut nodes = BTreeMap::<i64, Vec<usize>>::new();
    for (row, label) in labels.iter().enumerate().filter(|(_, label)| axis_of(**label).is_some()) {
        nodes.entry(label.node).or_default().push(row);
    }
    let nodes: Nodes = nodes.into_iter().collect();
    if let Some(node) = find_inner_node(stiffness, labels, &nodes) {
        return Err(invalid(format_args!(
            "--base: the unknowns of node {node} are no displacements, like the incompatible modes \
             of C3D8I; give the rigid motions with --rigid, with zeros for such nodes"
        )));
    }
    let forces = forces(stiffness, labels, |_, _| true);
    let is_strained = |rows: &[usize]| rows.iter().any(|&row| !forces[row].cancel(axis));
    let strained = nodes.iter().filter(|(_, rows)| is_strained(rows)).count();
    if nodes.len() > FEW_NODES && 2 * strained > nodes.len() {
        notify(format_args!(
            "--base: the translation that the labels give needs forces at {strained} of {} nodes; \
             unless all those are next to supports, some have turned axes or are no displacements, \
             and the result is wrong without --rigid",
            nodes.len()
        ));
    }
    Ok(labels.iter().map(|&label| f64::from(axis_of(label) == Some(axis))).collect())
}

/// Of the entries whose row and column `count`.
fn forces(
    stiffness: &Sparse,
    labels: &[Label],
    count: impl Fn(usize, usize) -> bool,
) -> Vec<Forces> {
    let mut forces = vec![Forces::default(); labels.len()];
    for (row, column, value) in stiffness.entries().filter(|&(row, column, _)| count(row, column)) {
        if let Some(axis) = axis_of(labels[column]) {
            forces[row].add(axis, value);
        }
    }
    forces
}

/// Real nodes that stay behind are pulled along when all others translate. Inner ones feel nothing.
fn find_inner_node(stiffness: &Sparse, labels: &[Label], nodes: &Nodes) -> Option<i64> {
    // They come last, so the groups are counted from the end.
    let groups = nodes.rchunks_exact(INNER_NODES);
    let mut group_of = vec![usize::MAX; labels.len()];
    for (index, group) in groups.clone().enumerate() {
        group.iter().flat_map(|(_, rows)| rows).for_each(|&row| group_of[row] = index);
    }
    let forces = forces(stiffness, labels, |row, column| group_of[row] != group_of[column]);
    let is_idle =
        |row: &usize| forces[*row].gross > 0.0 && (0..3).all(|axis| forces[*row].cancel(axis));
    let mut inner = groups.filter(|group| group.iter().flat_map(|(_, rows)| rows).all(is_idle));
    inner.next_back().map(|group| group[0].0)
}
