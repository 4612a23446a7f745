//! Stiffness and mass matrices.

use super::element::{Elements, Local, Weight};
use super::incidence::Incidence;
use super::projection::{Function, sample};
use super::space::{FIXED, Space};
use crate::arena::Buffer;
use crate::error::{check_finite, check_length};
use crate::sparse::{Csr, Graph, Origin, Sparse};
use crate::threads::SERIAL;
use crate::{Result, Stage};
use core::ops::Range;

#[derive(Clone, Copy, PartialEq)]
enum BilinearForm {
    Stiffness,
    Mass,
}

/// What multiplies the integrand.
enum Weights<'a> {
    One,
    ByPoint(Function<'a>),
    ByCell(&'a [f64]),
}

impl Space {
    /// Assembles `∫∇φᵢ·∇φⱼ`.
    pub fn stiffness(&self) -> Result<Sparse> {
        assemble(self, BilinearForm::Stiffness, Weights::One)
    }

    /// Assembles `∫a·∇φᵢ·∇φⱼ` for a coefficient `a` that is nowhere negative.
    pub fn weighted_stiffness(&self, mut a: impl FnMut([f64; 3]) -> Result<f64>) -> Result<Sparse> {
        assemble(self, BilinearForm::Stiffness, Weights::ByPoint(&mut a))
    }

    /// Assembles `∫w·φᵢφⱼ`: the mass matrix for a density, or the matrix of a potential.
    pub fn weighted_mass(&self, mut w: impl FnMut([f64; 3]) -> Result<f64>) -> Result<Sparse> {
        assemble(self, BilinearForm::Mass, Weights::ByPoint(&mut w))
    }

    /// As [`weighted_stiffness`](Self::weighted_stiffness), with one value for each cell, such as
    /// those from [`Mesh::fill_group`](super::Mesh::fill_group).
    pub fn stiffness_by_cell(&self, values: &[f64]) -> Result<Sparse> {
        assemble(self, BilinearForm::Stiffness, Weights::ByCell(values))
    }

    /// As [`weighted_mass`](Self::weighted_mass), with one value for each cell.
    pub fn mass_by_cell(&self, values: &[f64]) -> Result<Sparse> {
        assemble(self, BilinearForm::Mass, Weights::ByCell(values))
    }

    /// The matrix `∫φᵢφⱼ`. The space keeps it after the first call.
    pub fn mass(&self) -> Result<Sparse> {
        self.mass.with(|| assemble(self, BilinearForm::Mass, Weights::One), |mass| Ok(mass.clone()))
    }
}

/// Sums the cell matrices. Both triangles add the same terms in the same order, so the result is
/// exactly symmetric.
fn assemble(space: &Space, form: BilinearForm, mut weights: Weights) -> Result<Sparse> {
    let (context, mesh) = (space.mesh.context(), space.mesh.parts());
    if let Weights::ByCell(values) = weights {
        check_length("values", values.len(), mesh.cells.len())?;
        check_finite("values", values)?;
        if let Some(value) =
            values.iter().find(|&&value| value < 0.0 && form == BilinearForm::Stiffness)
        {
            return Err(error!(
                InvalidInput,
                "the coefficient must not be negative, but is {value} in a cell"
            ));
        }
    }
    let mut csr = pattern(space)?;
    let elements = Elements::new(mesh)?;
    let by_cell = if let Weights::ByCell(values) = weights { Some(values) } else { None };
    let pool = if let Weights::ByPoint(_) = weights {
        SERIAL
    } else {
        context.pool().for_rows(csr.size())
    };
    let meter = context.meter(Stage::Assembly, (pool.size() * mesh.cells.len()) as f64).shared();
    // Each thread has rows of its own, and adds their terms in the order of the cells.
    let add_cells = |rows: Range<usize>, values: &mut [f64], mut weight: Weight| {
        let (first, mut local) = (csr.row_start[rows.start], Local::default());
        for (index, cell) in mesh.cells.iter().enumerate() {
            if index % 64 == 0 {
                meter.advance(64.0)?;
            }
            let row_of = |&node: &u32| {
                Some(space.unknown[node as usize] as usize).filter(|row| rows.contains(row))
            };
            if weight.is_none() && cell.iter().all(|node| row_of(node).is_none()) {
                continue;
            }
            match form {
                BilinearForm::Stiffness => {
                    elements.stiffness(cell, weight.as_deref_mut(), &mut local)?
                }
                BilinearForm::Mass => elements.mass(cell, weight.as_deref_mut(), &mut local)?,
            }
            let factor = by_cell.map_or(1.0, |values| values[index]);
            for (row, entries) in
                cell.iter().zip(&local).filter_map(|(node, entries)| Some((row_of(node)?, entries)))
            {
                let range = csr.row_start[row]..csr.row_start[row + 1];
                let (values, columns) = (&mut values[range.start - first..], &csr.column[range]);
                for (&other, entry) in cell.iter().zip(entries) {
                    if let Ok(at) = columns.binary_search(&space.unknown[other as usize]) {
                        values[at] += factor * entry;
                    }
                }
            }
        }
        Ok(())
    };
    if let Weights::ByPoint(f) = &mut weights {
        let mut checked = |point: [f64; 3]| {
            let value = sample(mesh, *f, point)?;
            ensure!(
                value >= 0.0 || form == BilinearForm::Mass,
                InvalidInput,
                "the coefficient must not be negative, but is {value} at {:?}",
                &point[..mesh.dim]
            );
            Ok(value)
        };
        add_cells(0..space.size(), &mut csr.value, Some(&mut checked))?;
    } else {
        let mut rest = &mut csr.value[..];
        let parts = pool.shares(space.size()).map(|rows| {
            let len = csr.row_start[rows.end] - csr.row_start[rows.start];
            (rows, rest.split_off_mut(..len).unwrap_or_default())
        });
        pool.try_each(parts, |(rows, values)| add_cells(rows, values, None))?;
    }
    ensure!(
        csr.value.iter().all(|value| value.is_finite()),
        InvalidInput,
        "the mesh's coordinates or the weights are too large or too small to integrate"
    );
    if space.mesh.periodicity().is_some() || mesh.cells.has_collapsed() {
        mirror_lower_triangle(&mut csr);
    }
    // Right angles give exact zeros, and the matrix without them has smaller separators.
    csr.compact(|value| value != 0.0)?;
    // A potential may have any sign.
    let is_gram = form == BilinearForm::Stiffness || matches!(weights, Weights::One);
    let origin = if is_gram { Origin::Gram } else { Origin::Caller { first_index: 0 } };
    let mut matrix = Sparse::new(context, csr, origin)?;
    matrix.share_points(space.points.clone());
    Ok(matrix)
}

/// A cell that spans a period, or is collapsed, has an unknown at several nodes, whose terms the two
/// triangles add in different orders.
pub(super) fn mirror_lower_triangle(csr: &mut Csr) {
    for row in 0..csr.size() {
        for at in csr.row_start[row]..csr.row_start[row + 1] {
            let column = csr.column[at] as usize;
            if column > row {
                csr.value[at] = csr.entry(column, row);
            }
        }
    }
}

/// A zero entry for each pair of unknowns that share a cell.
fn pattern(space: &Space) -> Result<Csr> {
    let Graph { start, adjacent } = neighbours(space)?;
    let value = Buffer::zeros(start.arena(), adjacent.len())?;
    Ok(Csr { row_start: start, column: adjacent, value })
}

/// For each unknown those that share a cell with it, itself included, in ascending order.
pub(super) fn neighbours(space: &Space) -> Result<Graph> {
    let (arena, mesh, n) = (space.mesh.context().arena(), space.mesh.parts(), space.size());
    let (incidence, pool) =
        (Incidence::new(mesh, space.mesh.master())?, space.mesh.context().pool());
    let usual = mesh.cells.order() * if mesh.cells.dim == 2 { 7 } else { 16 };
    Graph::from_rows(arena, pool, (n, usual * n), |row, found| {
        for &cell in incidence.around(space.node[row] as usize) {
            let unknowns =
                mesh.cells.get(cell as usize).iter().map(|&node| space.unknown[node as usize]);
            unknowns
                .filter(|&unknown| unknown != FIXED)
                .try_for_each(|unknown| found.add(unknown))?;
        }
        found.sort();
        Ok(())
    })
}
