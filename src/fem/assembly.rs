//! Stiffness and mass matrices.

use super::element::{Elements, Local};
use super::incidence::Incidence;
use super::projection::{Function, sample};
use super::space::{FIXED, Space};
use crate::arena::Buffer;
use crate::error::{check_finite, check_length};
use crate::sparse::{Csr, Origin, Sparse};
use crate::{Result, Stage};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Form {
    Stiffness,
    Mass,
}

/// What multiplies the integrand.
pub(super) enum Weights<'a> {
    One,
    ByPoint(Function<'a>),
    ByCell(&'a [f64]),
}

/// Sums the cell matrices. Both triangles add the same terms in the same order, so the result is
/// exactly symmetric.
pub(super) fn assemble(space: &Space, form: Form, mut weights: Weights) -> Result<Sparse> {
    let (context, mesh) = (space.mesh.context(), space.mesh.parts());
    if let Weights::ByCell(values) = weights {
        check_length("values", values.len(), mesh.cells.len())?;
        check_finite("values", values)?;
        if let Some(value) = values.iter().find(|&&value| value < 0.0 && form == Form::Stiffness) {
            return Err(error!(
                InvalidInput,
                "the coefficient must not be negative, but is {value} in a cell"
            ));
        }
    }
    let (mut csr, elements, mut local) = (pattern(space)?, Elements::new(mesh), Local::default());
    let mut meter = context.meter(Stage::Assembly, space.mesh.cell_count() as f64);
    for (index, cell) in mesh.cells.iter().enumerate() {
        let factor = if let Weights::ByCell(values) = weights { values[index] } else { 1.0 };
        let mut checked = if let Weights::ByPoint(f) = &mut weights {
            Some(|point: [f64; 3]| {
                let value = sample(mesh, *f, point)?;
                ensure!(
                    value >= 0.0 || form == Form::Mass,
                    InvalidInput,
                    "the coefficient must not be negative, but is {value} at {:?}",
                    &point[..mesh.dim]
                );
                Ok(value)
            })
        } else {
            None
        };
        let weight = checked.as_mut().map(|f| f as Function);
        match form {
            Form::Stiffness => elements.stiffness(cell, weight, &mut local)?,
            Form::Mass => elements.mass(cell, weight, &mut local)?,
        }
        for (&node, entries) in cell.iter().zip(&local) {
            let row = space.unknown[node as usize];
            if row != FIXED {
                let range = csr.row_start[row as usize]..csr.row_start[row as usize + 1];
                let (columns, values) = (&csr.column[range.clone()], &mut csr.value[range]);
                for (&other, entry) in cell.iter().zip(entries) {
                    if let Ok(at) = columns.binary_search(&space.unknown[other as usize]) {
                        values[at] += factor * entry;
                    }
                }
            }
        }
        meter.advance(1.0)?;
    }
    ensure!(
        csr.value.iter().all(|value| value.is_finite()),
        InvalidInput,
        "the mesh's coordinates or the weights are too large or too small to integrate"
    );
    // Right angles give exact zeros, and the matrix without them has smaller separators.
    csr.compact(|value| value != 0.0)?;
    // A potential may have any sign.
    let is_gram = form == Form::Stiffness || matches!(weights, Weights::One);
    let origin = if is_gram { Origin::Gram } else { Origin::Caller { first_index: 0 } };
    let mut matrix = Sparse::new(context, csr, origin)?;
    matrix.share_points(space.points.clone());
    Ok(matrix)
}

/// A zero entry for each pair of unknowns that share a cell.
fn pattern(space: &Space) -> Result<Csr> {
    let (arena, mesh, n) = (space.mesh.context().arena(), space.mesh.parts(), space.size());
    let incidence = Incidence::new(mesh)?;
    let mut row_start = Buffer::with_capacity(arena, n + 1)?;
    let mut column = Buffer::with_capacity(arena, n * if mesh.cells.dim == 2 { 7 } else { 16 })?;
    let mut last_seen_in = Buffer::filled(arena, n, FIXED)?;
    row_start.push(0)?;
    for (row, &node) in (0..).zip(space.node.iter()) {
        let start = column.len();
        for &cell in incidence.around(node as usize) {
            for &other in mesh.cells.get(cell as usize) {
                let unknown = space.unknown[other as usize];
                if unknown != FIXED
                    && core::mem::replace(&mut last_seen_in[unknown as usize], row) != row
                {
                    column.push(unknown)?;
                }
            }
        }
        column[start..].sort_unstable();
        row_start.push(column.len())?;
    }
    drop((incidence, last_seen_in));
    Ok(Csr { row_start, value: Buffer::zeros(arena, column.len())?, column })
}
