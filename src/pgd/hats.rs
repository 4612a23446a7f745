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

/// The integrals over a cell of a function times the products of its two hats.
#[derive(Clone, Copy, Default)]
pub(super) struct Moments {
    lower: f64,
    mixed: f64,
    upper: f64,
}

impl Moments {
    pub(super) fn of_one(length: f64) -> Self {
        Self { lower: length / 3.0, mixed: length / 6.0, upper: length / 3.0 }
    }

    pub(super) fn add(&mut self, other: Self) {
        self.lower += other.lower;
        self.mixed += other.mixed;
        self.upper += other.upper;
    }

    /// Adds a weighted value at a `place` from 0 to 1.
    pub(super) fn add_sample(&mut self, place: f64, value: f64) {
        let rest = 1.0 - place;
        self.lower += value * rest * rest;
        self.mixed += value * rest * place;
        self.upper += value * place * place;
    }

    /// The integrals of the function times each hat.
    pub(super) fn loads(self) -> [f64; 2] {
        [self.lower + self.mixed, self.mixed + self.upper]
    }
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

/// The matrix of a form, from the `moments` of its coefficient in each cell.
pub(super) fn assemble(
    context: &Context,
    nodes: &[f64],
    form: Form,
    moments: &dyn Fn(usize) -> Moments,
) -> Result<Sparse> {
    from_cells(context, nodes.len(), |cell| {
        let length = nodes[cell + 1] - nodes[cell];
        let own = moments(cell);
        let [lower, upper] = own.loads().map(|load| load / length);
        let conductance = (lower + upper) / length;
        Ok(match form {
            Form::Mass => [[own.lower, own.mixed], [own.mixed, own.upper]],
            Form::Stiffness => [[conductance, -conductance], [-conductance, conductance]],
            Form::Convection => [[-lower, lower], [-upper, upper]],
        })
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
