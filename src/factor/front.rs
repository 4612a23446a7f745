//! The dense matrix in which one front is summed and then factored.

use super::Analysis;
use super::plan::PlannedFront;
use super::stack::{Complement, Stack};
use crate::Result;
use crate::arena::Buffer;
use crate::dense::padded;
use crate::sparse::UNSEEN;

pub(super) struct Front {
    /// Positions in the ordering: the candidates for pivots, and then the border.
    pub(super) rows: Buffer<u32>,
    pub(super) candidates: usize,
    /// The lower triangle, column-major.
    pub(super) values: Buffer<f64>,
    pub(super) stride: usize,
    /// The row of the front for each position, during assembly.
    local: Buffer<u32>,
    /// A child's rows as rows of the front.
    targets: Buffer<u32>,
}

impl Front {
    pub(super) fn new(analysis: &Analysis) -> Result<Self> {
        let (arena, largest) = (analysis.arena(), analysis.plan.totals.largest_front);
        Ok(Self {
            rows: Buffer::with_capacity(arena, largest)?,
            candidates: 0,
            values: Buffer::zeros(arena, largest.saturating_mul(padded(largest)))?,
            stride: 0,
            local: Buffer::filled(arena, analysis.size(), UNSEEN)?,
            targets: Buffer::with_capacity(arena, largest)?,
        })
    }

    /// Sums the scaled entries of K − σM and the Schur complements of the children.
    pub(super) fn assemble(
        &mut self,
        analysis: &Analysis,
        planned: &PlannedFront,
        (shift, scale): (f64, &[f64]),
        stack: &Stack,
    ) -> Result<()> {
        // Delayed pivots go first, so that each child's rows keep their order.
        self.rows.clear();
        for child in stack.top(planned.children) {
            self.rows.extend_from_slice(&child.rows[..child.delayed])?;
        }
        self.rows.extend(planned.pivots.clone().map(|position| position as u32))?;
        self.candidates = self.rows.len();
        self.rows.extend_from_slice(&analysis.plan.borders[planned.border.clone()])?;
        (0..)
            .zip(self.rows.iter())
            .for_each(|(row, &position)| self.local[position as usize] = row);

        let size = self.rows.len();
        self.stride = padded(size);
        let values = self.values.scratch(size * self.stride)?;
        if size <= 64 {
            values.fill(0.0);
        } else {
            (0..size).for_each(|column| values[column * self.stride..][column..size].fill(0.0));
        }
        self.add_entries(analysis, planned, shift, scale)?;
        stack.top(planned.children).try_for_each(|child| self.add_complement(&child))?;
        self.rows.iter().for_each(|&position| self.local[position as usize] = UNSEEN);
        Ok(())
    }

    fn add_entries(
        &mut self,
        analysis: &Analysis,
        planned: &PlannedFront,
        shift: f64,
        scale: &[f64],
    ) -> Result<()> {
        let ordering = &analysis.plan.ordering;
        let mut stray = None;
        for position in planned.pivots.clone() {
            let own = ordering.index[position] as usize;
            let start = self.local[position] as usize * self.stride;
            let column = &mut self.values[start..][..self.rows.len()];
            analysis.pencil.for_row(shift, own, |other, value| {
                let row = ordering.position[other] as usize;
                if row >= position {
                    match column.get_mut(self.local[row] as usize) {
                        Some(entry) => *entry += value * scale[own] * scale[other],
                        None if value != 0.0 => stray = Some([own, other]),
                        None => {}
                    }
                }
            });
        }
        let Some(entry) = stray else { return Ok(()) };
        let [i, j] = entry.map(|index| analysis.pencil.stiffness.caller_index(index));
        Err(error!(InvalidInput, "entry ({i}, {j}) lies outside the pattern that was analysed"))
    }

    fn add_complement(&mut self, child: &Complement) -> Result<()> {
        self.targets.clear();
        self.targets.extend(child.rows.iter().map(|&position| self.local[position as usize]))?;
        let (targets, mut rest) = (&self.targets[..], child.values);
        for (first, &target) in targets.iter().enumerate() {
            let column = &mut self.values[target as usize * self.stride..][..self.stride];
            let (own, later) = rest.split_at(targets.len() - first);
            for (&row, value) in targets[first..].iter().zip(own) {
                column[row as usize] += value;
            }
            rest = later;
        }
        Ok(())
    }
}
