//! The stiffness of the enriched space as a sparse matrix.

use super::basis::MAX_FUNCTIONS;
use super::direct::Direct;
use super::kernel::{BATCH, Row};
use super::operator::{Cell, Enriched};
use crate::arena::Buffer;
use crate::fem::assembly::mirror_lower_triangle;
use crate::sparse::{Csr, Origin, Sparse};
use crate::{ErrorKind, Result, Stage};

impl Enriched<'_> {
    /// None if there is no memory for it, or if rounding leaves the matrix singular.
    pub(super) fn factored(&self) -> Result<Option<Direct>> {
        let outcome = self.inverse_diagonal().and_then(|mut scales| {
            scales.iter_mut().for_each(|own| *own = libm::sqrt(*own));
            Direct::new(&self.assemble(&scales)?, scales)
        });
        match outcome {
            Err(cause) if cause.kind() == ErrorKind::OutOfMemory => Ok(None),
            outcome => outcome,
        }
    }

    /// The stiffness matrix, with its rows and columns scaled, and ones on its diagonal.
    fn assemble(&self, scales: &[f64]) -> Result<Sparse> {
        let context = self.mesh.context();
        let mut csr = self.pattern()?;
        let mut meter = context.meter(Stage::Assembly, self.mesh.cell_count() as f64);
        for cell in self.cells() {
            self.add_cell(&cell, scales, &mut csr);
            meter.advance(1.0)?;
        }
        for row in 0..csr.size() {
            let at = csr.find(row, row).expect("each function lies in a cell");
            csr.value[at] = 1.0;
        }
        mirror_lower_triangle(&mut csr);
        csr.compact(|value| value != 0.0)?;
        Sparse::new(context, csr, Origin::Gram)
    }

    /// Applies the cell's stiffness to its unit vectors, and adds what lies below the diagonal.
    fn add_cell(&self, cell: &Cell, scales: &[f64], csr: &mut Csr) {
        let components = self.components;
        let count = cell.slots.len() * components;
        let unknown =
            |at: usize| cell.slots[at / components] as usize * components + at % components;
        let scale = |at: usize| cell.sign(at / components) * scales[unknown(at)];
        for first in (0..count).step_by(BATCH) {
            let rows = (first..count).take(BATCH).enumerate();
            let [mut from, mut to] = [[[Row::<BATCH>::ZERO; MAX_FUNCTIONS]; 3]; 2];
            for (lane, i) in rows.clone() {
                from[i % components][i / components].0[lane] = scale(i);
            }
            self.apply_on(cell, &from, &mut to);
            for (lane, i) in rows {
                for j in (0..count).filter(|&j| unknown(j) < unknown(i)) {
                    let at = csr.find(unknown(i), unknown(j)).expect("they share this cell");
                    csr.value[at] += scale(j) * to[j % components][j / components].0[lane];
                }
            }
        }
    }

    /// A zero entry for each pair of unknowns that share a cell.
    fn pattern(&self) -> Result<Csr> {
        let arena = self.mesh.context().arena();
        let components = self.components as u32;
        let mut members = Buffer::with_capacity(arena, self.numbering.slots.len())?;
        for cell in self.cells() {
            members.extend(cell.slots.iter().map(|&slot| (slot, cell.slots)))?;
        }
        members.sort_unstable_by_key(|member| member.0);
        let mut row_start = Buffer::from_slice(arena, &[0])?;
        let mut column = Buffer::new(arena);
        let mut near = Buffer::new(arena);
        for around in members.chunk_by(|a, b| a.0 == b.0) {
            near.clear();
            around.iter().try_for_each(|(_, slots)| near.extend_from_slice(slots))?;
            near.sort_unstable();
            for _ in 0..components {
                for copies in near.chunk_by(u32::eq) {
                    column.extend(copies[0] * components..(copies[0] + 1) * components)?;
                }
                row_start.push(column.len())?;
            }
        }
        let value = Buffer::zeros(arena, column.len())?;
        Ok(Csr { row_start, column, value })
    }
}
