//! The static response of the unknowns that are not kept.
//!
//! The interior keeps the part's numbering: a kept unknown stays as a massless row that is coupled to
//! nothing. If the interior can still move without strain, a spring on one unknown for each such
//! motion, a pin, makes it regular. A pin carries no force, so the condensed stiffness does not feel it.

use super::fixed_modes::FixedModes;
use crate::arena::Buffer;
use crate::dense::vector;
use crate::factor::{Analysis, Factor, Pencil};
use crate::sparse::Sparse;
use crate::{Columns, ColumnsMut, Result};

/// A pin may carry this share of the forces around it, which covers the rounding of an export.
const IDLE: f64 = 1e-4;

pub(super) struct Interior {
    /// Of the whole part.
    pub(super) stiffness: Sparse,
    pub(super) kept: Buffer<usize>,
    factor: Factor,
    pins: Buffer<usize>,
}

/// The matrices of the part while its kept unknowns are held.
pub(super) fn hold(whole: &Pencil, kept: &[usize]) -> Result<Pencil> {
    let Pencil { stiffness, mass } = whole;
    let is_kept = mark(stiffness, kept)?;
    notify_of_constraints(whole, kept)?;
    let is_inner = |&(i, j, _): &(usize, usize, f64)| !is_kept[i] && !is_kept[j];
    let springs = kept.iter().map(|&row| (row, row, spring(stiffness, row)));
    Ok(Pencil {
        stiffness: stiffness.with_entries(stiffness.entries().filter(is_inner).chain(springs))?,
        mass: mass.with_entries(mass.entries().filter(is_inner))?,
    })
}

/// A multiplier, a pressure or a potential has no mass, and no positive stiffness of its own.
fn notify_of_constraints(Pencil { stiffness, mass }: &Pencil, kept: &[usize]) -> Result<()> {
    let is_constraint = |&row: &usize| {
        mass.diagonal(row) == 0.0 && stiffness.diagonal(row) <= 0.0 && stiffness.row_norm(row) > 0.0
    };
    let rows = Buffer::collect(mass.arena(), kept.iter().copied().filter(is_constraint))?;
    if !rows.is_empty() {
        mass.context().notify(format_args!(
            "{} kept unknowns are constraints, such as multipliers, pressures or potentials ({}); \
             the model may give each a mass and so a negative eigenvalue, unless it is prescribed",
            rows.len(),
            stiffness.name_rows(&rows)
        ));
    }
    Ok(())
}

fn mark(stiffness: &Sparse, kept: &[usize]) -> Result<Buffer<bool>> {
    let size = stiffness.size();
    ensure!(!kept.is_empty(), InvalidInput, "no unknown is kept, but a reduced model needs one");
    let mut is_kept = Buffer::filled(stiffness.arena(), size, false)?;
    for &row in kept {
        ensure!(
            row < size,
            InvalidInput,
            "the kept unknown {row} is out of range 0 to {}",
            size - 1
        );
        ensure!(!is_kept[row], InvalidInput, "row {} is kept twice", stiffness.row_name(row));
        is_kept[row] = true;
    }
    Ok(is_kept)
}

/// A stiffness in the units of a row.
fn spring(stiffness: &Sparse, row: usize) -> f64 {
    Some(stiffness.diagonal(row).abs()).filter(|&entry| entry > 0.0).unwrap_or(1.0)
}

impl Interior {
    pub(super) fn new(
        stiffness: &Sparse,
        kept: &[usize],
        held: &Sparse,
        modes: &FixedModes,
    ) -> Result<Self> {
        let mut analysis = modes.analysis()?.map_or_else(|| Analysis::new(held, None), Ok)?;
        let springs = held.for_each_row(|row| spring(held, row))?;
        let mut loose = rigid_supports(modes, &springs)?;
        if !loose.is_empty() {
            held.context().notify(format_args!(
                "the kept unknowns do not hold the part: {} fixed-interface modes have the eigenvalue \
                 0; the model has them, so its stiffness matrix is singular",
                loose.len()
            ));
        }
        let factor = loop {
            if !loose.is_empty() {
                let pinned = analysis.pencil.stiffness.with_added_diagonal(&loose, &springs)?;
                analysis = analysis.with_values(&pinned, Some(&analysis.pencil.mass))?;
            }
            let factor = analysis.factor(0.0, &Default::default())?;
            if factor.inertia().zero == 0 {
                break factor;
            }
            let next = factor.pivot_rows(|pivot| pivot == 0.0)?;
            let is_new =
                |&row: &usize| analysis.pencil.stiffness.diagonal(row) == held.diagonal(row);
            ensure!(
                next.iter().any(is_new),
                Singular,
                "the stiffness matrix is singular while the kept unknowns are fixed; keep more"
            );
            loose = next;
        };
        let is_pin = |&row: &usize| analysis.pencil.stiffness.diagonal(row) != held.diagonal(row);
        Ok(Self {
            stiffness: stiffness.clone(),
            kept: Buffer::from_slice(held.arena(), kept)?,
            pins: Buffer::collect(held.arena(), (0..held.size()).filter(is_pin))?,
            factor,
        })
    }

    /// `x = Kᵢᵢ⁻¹·loads` for whole columns. Both are zero at the kept unknowns afterwards.
    fn solve(&self, loads: &mut [f64], x: &mut [f64]) -> Result<()> {
        let size = self.stiffness.size();
        let count = loads.len() / size;
        for load in loads.chunks_mut(size) {
            self.kept.iter().for_each(|&row| load[row] = 0.0);
        }
        let loads = Columns::new(loads, size, count, size)?;
        self.factor.solve(loads, ColumnsMut::new(x, size, count, size)?).map(drop)
    }

    /// Fills each column of `fields` with the static shape in which the kept unknowns have the values
    /// `given(at, column)`.
    pub(super) fn extend(
        &self,
        given: &dyn Fn(usize, usize) -> f64,
        fields: &mut [f64],
        work: &mut [f64],
    ) -> Result<()> {
        let size = self.stiffness.size();
        let loads = &mut work[..fields.len()];
        loads.fill(0.0);
        let moved = |column| {
            let all = self.kept.iter().enumerate().map(move |(at, &row)| (row, given(at, column)));
            all.filter(|&(_, value)| value != 0.0)
        };
        for (column, load) in loads.chunks_mut(size).enumerate() {
            for (row, value) in moved(column) {
                self.stiffness.row(row).for_each(|(other, entry)| load[other] -= entry * value);
            }
        }
        self.solve(loads, fields)?;
        for (column, field) in fields.chunks_mut(size).enumerate() {
            moved(column).for_each(|(row, value)| field[row] = value);
        }
        Ok(())
    }

    /// Visits `(at, column, value)` of `fᵦ − Kᵦᵢ·Kᵢᵢ⁻¹·fᵢ` for the columns f of `loads`: the forces with
    /// which these press on the kept unknowns. Each value comes in two terms.
    pub(super) fn condense(
        &self,
        loads: &mut [f64],
        work: &mut [f64],
        add: &mut dyn FnMut(usize, usize, f64),
    ) -> Result<()> {
        let size = self.stiffness.size();
        for (column, load) in loads.chunks(size).enumerate() {
            self.kept.iter().enumerate().for_each(|(at, &row)| add(at, column, load[row]));
        }
        let fields = &mut work[..loads.len()];
        self.solve(loads, fields)?;
        for (column, field) in fields.chunks(size).enumerate() {
            let forces = self.kept.iter().map(|&row| self.force(row, field));
            forces.enumerate().for_each(|(at, force)| add(at, column, -force));
        }
        Ok(())
    }

    /// One row of `K·field`.
    pub(super) fn force(&self, row: usize, field: &[f64]) -> f64 {
        self.stiffness.row(row).map(|(column, entry)| entry * field[column]).sum()
    }

    /// `Σ force²/stiffness` over the pins, for the constraint mode of the unknown `moved`. That is
    /// rounding error, or the mode is refused.
    pub(super) fn pin_energy(&self, moved: usize, field: &[f64], diagonal: &[f64]) -> Result<f64> {
        let mut energy = 0.0;
        let reach = |row: usize| match diagonal[row] {
            0.0 => field[row].abs(),
            entry => field[row].abs().max(libm::sqrt((diagonal[moved] / entry).abs())),
        };
        for &pin in self.pins.iter() {
            let gross: f64 = self.stiffness.row(pin).map(|(row, a)| a.abs() * reach(row)).sum();
            let force = self.force(pin, field);
            ensure!(
                force.abs() <= IDLE * gross,
                Singular,
                "the kept row {} cannot move alone, since row {} constrains it, as a multiplier \
                 does; keep both or neither",
                self.stiffness.row_name(moved),
                self.stiffness.row_name(pin)
            );
            if diagonal[pin] != 0.0 {
                energy += force * (force / diagonal[pin].abs());
            }
        }
        Ok(energy)
    }
}

/// One unknown for each rigid mode, so that together they hold these firmly. They are the pivots of
/// Gaussian elimination on the modes.
fn rigid_supports(modes: &FixedModes, springs: &Buffer<f64>) -> Result<Buffer<usize>> {
    let (arena, size) = (springs.arena(), springs.len());
    let mut motions = Buffer::zeros(arena, size * modes.rigid().count())?;
    let mut supports = Buffer::new(arena);
    for (at, mode) in modes.rigid().enumerate() {
        let (earlier, rest) = motions.split_at_mut(at * size);
        let motion = &mut rest[..size];
        modes.copy_vector(mode, motion)?;
        for (other, &row) in earlier.chunks(size).zip(supports.iter()) {
            let row: usize = row;
            vector::add_scaled(motion, -motion[row] / other[row], other);
        }
        let weight = |row: &usize| motion[*row].abs() * libm::sqrt(springs[*row]);
        supports.extend((0..size).max_by(|a, b| weight(a).total_cmp(&weight(b))))?;
    }
    Ok(supports)
}
