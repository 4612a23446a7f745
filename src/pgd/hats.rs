//! Integrals of hat functions on a line.

pub(super) use crate::dense::quadrature::{GAUSS_2, GAUSS_3, Rule};
use crate::sparse::{Csr, Origin, Sparse};
use crate::{Context, Result, arena::Buffer};

/// A bilinear form on one axis, for a trial function u and a test function v.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Form {
    /// `∫c·u·v`.
    Mass,
    /// `∫c·u′·v′`.
    Stiffness,
    /// `∫c·u′·v`.
    Convection,
}

pub(super) fn from_entries(
    context: &Context,
    size: usize,
    entries: impl Iterator<Item = (usize, usize, f64)> + Clone,
) -> Result<Sparse> {
    let csr = Csr::from_triplets(context.arena(), size, entries, 0)?;
    Sparse::new(context, csr, Origin::Caller { first_index: 0 })
}

/// Sums a 2×2 matrix for each cell, given by rows.
pub(super) fn from_cells(
    context: &Context,
    size: usize,
    mut cell: impl FnMut(usize) -> Result<[[f64; 2]; 2]>,
) -> Result<Sparse> {
    let mut entries = Buffer::with_capacity(context.arena(), 4 * (size - 1))?;
    for first in 0..size - 1 {
        let local = cell(first)?;
        let corners = [(0, 0), (0, 1), (1, 0), (1, 1)];
        entries.extend(corners.map(|(i, j)| (first + i, first + j, local[i][j])))?;
    }
    from_entries(context, size, entries.iter().copied())
}

pub(super) fn assemble(
    context: &Context,
    nodes: &[f64],
    form: Form,
    coefficient: &mut dyn FnMut(f64) -> Result<f64>,
) -> Result<Sparse> {
    from_cells(context, nodes.len(), |cell| {
        let (h, mut local) = (nodes[cell + 1] - nodes[cell], [[0.0; 2]; 2]);
        for &(place, weight) in GAUSS_3 {
            let scale = h * weight * coefficient(nodes[cell] + h * place)?;
            let (values, slopes) = ([1.0 - place, place], [-1.0 / h, 1.0 / h]);
            let (test, trial) = match form {
                Form::Mass => (values, values),
                Form::Stiffness => (slopes, slopes),
                Form::Convection => (values, slopes),
            };
            for (row, test) in local.iter_mut().zip(test) {
                row.iter_mut().zip(trial).for_each(|(sum, trial)| *sum += scale * test * trial);
            }
        }
        Ok(local)
    })
}

/// `Σ weight·matrix` on the nodes that are not fixed, with a unit diagonal on the others.
pub(super) fn combination(matrices: &[Sparse], weights: &[f64], fixed: &[bool]) -> Result<Sparse> {
    let entries = matrices.iter().zip(weights).flat_map(|(matrix, weight)| {
        let free = matrix.entries().filter(|&(i, j, _)| !fixed[i] && !fixed[j]);
        free.map(move |(i, j, entry)| (i, j, weight * entry))
    });
    let units = (0..fixed.len()).filter(|&node| fixed[node]).map(|node| (node, node, 1.0));
    from_entries(matrices[0].context(), fixed.len(), entries.chain(units))
}
