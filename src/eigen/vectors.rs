//! The eigenvectors of a set of modes, whether they are stored whole or in multilevel form.

use super::modes::Modes;
use crate::arena::Buffer;
use crate::dense::lanes::{self, Lanes, Square, WIDTH};
use crate::dense::{norm, vector};
use crate::error::check_length;
use crate::krylov::block::copy_lane;
use crate::{ColumnsMut, Result, Stage};

impl Modes {
    /// Copies the eigenvector of mode `index`.
    pub fn copy_vector(&self, index: usize, vector: &mut [f64]) -> Result<()> {
        let (locked, count) = (self.locked(), self.count());
        ensure!(index < count, InvalidInput, "index {index} is out of range for {count} modes");
        check_length("vector", vector.len(), self.size())?;
        let Some(form) = self.form() else {
            copy_lane(&locked.blocks, locked.pairs[index].slot, vector);
            return Ok(());
        };
        // Its neighbours cost nothing more, and are likely to be asked for next.
        let first = index - index % WIDTH;
        let fill = &mut |reduced: &mut [Lanes]| {
            for (lane, pair) in locked.pairs[first..].iter().take(WIDTH).enumerate() {
                let rows = reduced.iter_mut().zip(locked.blocks[pair.slot / WIDTH].iter());
                rows.for_each(|(to, from)| to[lane] = from[pair.slot % WIDTH]);
            }
        };
        let modes = self.first_index() + first..self.first_index() + count.min(first + WIDTH);
        form.expand(Some(modes), fill, &mut |full| {
            vector.iter_mut().zip(full).for_each(|(to, row)| *to = row[index - first]);
        });
        Ok(())
    }

    /// Copies all eigenvectors, as the columns of one matrix.
    pub fn copy_vectors<'a>(&self, vectors: impl Into<ColumnsMut<'a>>) -> Result<()> {
        let mut vectors = vectors.into();
        vectors.check_shape(self.size(), self.count())?;
        (0..self.count()).try_for_each(|mode| {
            self.context().report(Stage::Solving, mode as f64 / self.count() as f64)?;
            self.copy_vector(mode, vectors.column(mode))
        })
    }

    /// Copies some rows of all eigenvectors. `values` has a row for each of them, and a column for
    /// each mode.
    pub fn copy_rows<'a>(&self, rows: &[usize], values: impl Into<ColumnsMut<'a>>) -> Result<()> {
        let (mut values, size) = (values.into(), self.size());
        if let Some(row) = rows.iter().find(|&&row| row >= size) {
            return Err(error!(InvalidInput, "row {row} is out of range for {size} unknowns"));
        }
        values.check_shape(rows.len(), self.count())?;
        let Some(form) = self.form() else {
            for (block, modes) in self.blocks() {
                for (lane, &mode) in modes.iter().enumerate() {
                    let own = values.column(mode).iter_mut().zip(rows);
                    own.for_each(|(to, &row)| *to = block[row][lane]);
                }
            }
            return Ok(());
        };
        // A sweep gives eight rows or eight vectors, so it takes whichever are fewer.
        if rows.len() > self.count() {
            let mut vector = Buffer::zeros(self.context().arena(), size)?;
            return (0..self.count()).try_for_each(|mode| {
                self.context().report(Stage::Solving, mode as f64 / self.count() as f64)?;
                self.copy_vector(mode, &mut vector)?;
                values.column(mode).iter_mut().zip(rows).for_each(|(to, &row)| *to = vector[row]);
                Ok(())
            });
        }
        for (first, group) in (0..).step_by(WIDTH).zip(rows.chunks(WIDTH)) {
            self.context().report(Stage::Solving, first as f64 / rows.len() as f64)?;
            let fill = &mut |loads: &mut [Lanes]| {
                group.iter().enumerate().for_each(|(lane, &row)| loads[row][lane] = 1.0);
            };
            form.reduce(fill, &mut |loads| {
                for (block, modes) in self.blocks() {
                    let mut products = Square::default();
                    lanes::add_gram(&mut products, block, loads);
                    for (&mode, own) in modes.iter().zip(&products) {
                        values.column(mode)[first..][..group.len()]
                            .copy_from_slice(&own[..group.len()]);
                    }
                }
            });
        }
        Ok(())
    }

    /// Writes the left eigenvector `M·x/‖M·x‖` of `M⁻¹K` for mode `index`. Returns the condition number
    /// `‖M·x‖·‖x‖/(xᵀM·x)` of its eigenvalue.
    pub fn copy_left_vector(&self, index: usize, vector: &mut [f64]) -> Result<f64> {
        check_length("vector", vector.len(), self.size())?;
        let mut right = Buffer::zeros(self.context().arena(), self.size())?;
        self.copy_vector(index, &mut right)?;
        self.mass().multiply(&right, vector);
        let length = norm(vector);
        vector::scale(vector, 1.0 / length);
        Ok(length * norm(&right))
    }

    /// `coefficients = Xᵀ·load`.
    pub(crate) fn analyse(&self, load: &[f64], coefficients: &mut [f64]) {
        match self.form() {
            None => self.multiply_transposed(|row| load[row], coefficients),
            Some(form) => form.reduce(
                &mut |loads| loads.iter_mut().zip(load).for_each(|(to, &from)| to[0] = from),
                &mut |loads| self.multiply_transposed(|row| loads[row][0], coefficients),
            ),
        }
    }

    /// `field += Σ coefficient(j)·xⱼ`.
    pub(crate) fn synthesise(&self, coefficient: impl Fn(usize) -> f64, field: &mut [f64]) {
        match self.form() {
            None => self.multiply(&coefficient, |row, term| field[row] += term),
            Some(form) => form.expand(
                None,
                &mut |reduced| self.multiply(&coefficient, |row, term| reduced[row][0] += term),
                &mut |full| field.iter_mut().zip(full).for_each(|(to, row)| *to += row[0]),
            ),
        }
    }

    /// Removes from `field` its part in the modes, and writes the `coefficients` of that part.
    pub(crate) fn remove_from(
        &self,
        field: &mut [f64],
        load: &mut [f64],
        coefficients: &mut [f64],
    ) {
        self.mass().multiply(field, load);
        self.analyse(load, coefficients);
        self.synthesise(|mode| -coefficients[mode], field);
    }

    /// The products of the stored vectors with one more.
    fn multiply_transposed(&self, entry: impl Fn(usize) -> f64, coefficients: &mut [f64]) {
        for (block, modes) in self.blocks() {
            let sums = lanes::sum_rows(block.len(), |row| block[row].scaled(entry(row)));
            modes.iter().zip(sums.iter()).for_each(|(&mode, &sum)| coefficients[mode] = sum);
        }
    }

    /// Hands each row of a combination of the stored vectors to `add`, in several terms.
    fn multiply(&self, coefficient: &dyn Fn(usize) -> f64, mut add: impl FnMut(usize, f64)) {
        for (block, modes) in self.blocks() {
            let weights =
                Lanes::from_fn(|lane| modes.get(lane).map_or(0.0, |&mode| coefficient(mode)));
            for (at, row) in block.iter().enumerate() {
                add(at, (0..WIDTH).map(|lane| row[lane] * weights[lane]).sum::<f64>());
            }
        }
    }
}
