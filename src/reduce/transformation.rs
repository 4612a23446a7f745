//! Products with the transformation T, a few columns at a time.

use super::fixed_modes::FixedModes;
use super::interior::Interior;
use crate::arena::Buffer;
use crate::dense::vector;
use crate::{Columns, ColumnsMut, Result, Stage};

/// The columns that share a sweep over the factor. More would cost memory, and gain little.
const BATCH: usize = 16;

pub(super) struct Transformation {
    pub(super) interior: Interior,
    pub(super) modes: FixedModes,
}

/// Takes the index of a batch's first column, and the columns, which it may overwrite.
pub(super) type VisitBatch<'a> = &'a mut dyn FnMut(usize, &mut [f64]) -> Result<()>;

impl Transformation {
    pub(super) fn rows(&self) -> usize {
        self.interior.stiffness.size()
    }

    pub(super) fn columns(&self) -> usize {
        self.interior.kept.len() + self.modes.count
    }

    /// Room for a batch out of `count` columns.
    pub(super) fn batch(&self, count: usize) -> Result<Buffer<f64>> {
        Buffer::zeros(self.interior.kept.arena(), self.rows() * count.clamp(1, BATCH))
    }

    /// Visits all columns of T. No batch has both constraint modes and fixed-interface modes.
    pub(super) fn for_each_batch(&self, visit: VisitBatch) -> Result<()> {
        let (rows, kept) = (self.rows(), self.interior.kept.len());
        let context = self.interior.stiffness.context();
        let mut fields = self.batch(self.columns())?;
        let mut work = self.batch(kept)?;
        for first in (0..kept).step_by(BATCH) {
            let fields = &mut fields[..rows * BATCH.min(kept - first)];
            let unit = |at: usize, column: usize| f64::from(at == first + column);
            self.interior.extend(&unit, fields, &mut work)?;
            visit(first, fields)?;
        }
        for first in (0..self.modes.count).step_by(BATCH) {
            context.report(Stage::Modes, first as f64 / self.modes.count as f64)?;
            let fields = &mut fields[..rows * BATCH.min(self.modes.count - first)];
            for (mode, field) in (first..).zip(fields.chunks_mut(rows)) {
                self.copy_mode(mode, field)?;
            }
            visit(kept + first, fields)?;
        }
        Ok(())
    }

    fn copy_mode(&self, mode: usize, field: &mut [f64]) -> Result<()> {
        self.modes.copy_vector(mode, field)?;
        self.interior.kept.iter().for_each(|&row| field[row] = 0.0);
        Ok(())
    }

    pub(super) fn expand(&self, x: Columns, mut u: ColumnsMut) -> Result<()> {
        let (rows, kept) = (self.rows(), self.interior.kept.len());
        x.check_alone("x", self.columns())?;
        u.check_shape(rows, x.count())?;
        let mut fields = self.batch(x.count())?;
        let mut work = self.batch(x.count())?;
        for first in (0..x.count()).step_by(BATCH) {
            let fields = &mut fields[..rows * BATCH.min(x.count() - first)];
            self.interior.extend(&|at, column| x.column(first + column)[at], fields, &mut work)?;
            for (to, field) in u.columns_from(first).zip(fields.chunks(rows)) {
                to.copy_from_slice(field);
            }
        }
        let shape = &mut work[..rows];
        for mode in 0..self.modes.count {
            self.copy_mode(mode, shape)?;
            for column in 0..x.count() {
                vector::add_scaled(u.column(column), x.column(column)[kept + mode], shape);
            }
        }
        Ok(())
    }

    pub(super) fn project(&self, f: Columns, mut g: ColumnsMut) -> Result<()> {
        let (rows, kept) = (self.rows(), self.interior.kept.len());
        f.check_alone("f", rows)?;
        g.check_shape(self.columns(), f.count())?;
        let mut loads = self.batch(f.count())?;
        let mut work = self.batch(f.count())?;
        for first in (0..f.count()).step_by(BATCH) {
            let loads = &mut loads[..rows * BATCH.min(f.count() - first)];
            for (column, load) in (first..).zip(loads.chunks_mut(rows)) {
                load.copy_from_slice(f.column(column));
                g.column(column).fill(0.0);
            }
            let add = &mut |at: usize, column: usize, force: f64| {
                g.column(first + column)[at] += force;
            };
            self.interior.condense(loads, &mut work, add)?;
        }
        let shape = &mut work[..rows];
        for mode in 0..self.modes.count {
            self.copy_mode(mode, shape)?;
            for column in 0..f.count() {
                g.column(column)[kept + mode] = vector::dot(shape, f.column(column));
            }
        }
        Ok(())
    }
}
