//! Stiffness and mass matrices.

use super::incidence::Incidence;
use super::projection::{Function, sample};
use super::quadrature;
use super::simplex::Simplex;
use super::space::{FIXED, Space};
use crate::arena::Buffer;
use crate::sparse::{Csr, Origin, Sparse};
use crate::{Result, Stage};

/// Sums the cell matrices. Both triangles add the same terms in the same order, so the result is
/// exactly symmetric.
pub(super) fn assemble(
    space: &Space,
    origin: Origin,
    mut cell_matrix: impl FnMut(&Simplex) -> Result<[[f64; 4]; 4]>,
) -> Result<Sparse> {
    let (context, mesh) = (space.mesh.context(), space.mesh.parts());
    let mut csr = pattern(space)?;
    let mut meter = context.meter(Stage::Assembly, space.mesh.cell_count() as f64);
    for cell in mesh.each_cell() {
        let local = cell_matrix(&mesh.simplex(cell))?;
        for (&node, entries) in cell.iter().zip(&local) {
            let row = space.unknown[node as usize];
            if row != FIXED {
                let range = csr.row_start[row as usize]..csr.row_start[row as usize + 1];
                let (columns, values) = (&csr.column[range.clone()], &mut csr.value[range]);
                for (&other, entry) in cell.iter().zip(entries) {
                    if let Ok(at) = columns.binary_search(&space.unknown[other as usize]) {
                        values[at] += entry;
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
    let mut matrix = Sparse::new(context, csr, origin)?;
    matrix.share_points(space.points.clone());
    Ok(matrix)
}

/// `∫a·∇φᵢ·∇φⱼ`. The gradients are constant in a cell, so only the mean of `a` enters.
pub(super) fn weighted_stiffness(space: &Space, a: Function) -> Result<Sparse> {
    let (mesh, rule) = (space.mesh.parts(), quadrature::rule(space.mesh.parts().corners));
    assemble(space, Origin::Gram, |cell| {
        let mut mean = 0.0;
        for (place, weight) in &rule {
            let point = cell.point(place);
            let value = sample(mesh, a, point)?;
            ensure!(
                value >= 0.0,
                InvalidInput,
                "the coefficient must not be negative, but is {value} at {:?}",
                &point[..mesh.dim]
            );
            mean += weight * value;
        }
        Ok(cell.stiffness().map(|row| row.map(|entry| mean * entry)))
    })
}

/// `∫w·φᵢφⱼ`.
pub(super) fn weighted_mass(space: &Space, w: Function) -> Result<Sparse> {
    let (mesh, rule) = (space.mesh.parts(), quadrature::rule(space.mesh.parts().corners));
    assemble(space, Origin::Caller { first_index: 0 }, |cell| {
        let (mut local, measure) = ([[0.0; 4]; 4], cell.measure());
        for (place, weight) in &rule {
            let factor = measure * weight * sample(mesh, w, cell.point(place))?;
            (0..16)
                .for_each(|at| local[at / 4][at % 4] += factor * (place[at / 4] * place[at % 4]));
        }
        Ok(local)
    })
}

/// A zero entry for each pair of unknowns that share a cell.
fn pattern(space: &Space) -> Result<Csr> {
    let (arena, mesh, n) = (space.mesh.context().arena(), space.mesh.parts(), space.size());
    let incidence = Incidence::new(mesh)?;
    let mut row_start = Buffer::with_capacity(arena, n + 1)?;
    let mut column = Buffer::with_capacity(arena, n * if mesh.corners == 3 { 7 } else { 16 })?;
    let mut last_seen_in = Buffer::filled(arena, n, FIXED)?;
    row_start.push(0)?;
    for (row, &node) in (0..).zip(space.node.iter()) {
        let start = column.len();
        for &cell in incidence.around(node as usize) {
            for &other in mesh.cell(cell) {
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
