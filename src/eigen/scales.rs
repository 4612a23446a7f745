//! The size of each unknown's entries. Tests that use these do not depend on units.

use crate::Result;
use crate::arena::Buffer;
use crate::factor::Pencil;
use crate::sparse::Sparse;

/// A mass below this share of `diagonal / typical` is rounding error.
pub(super) const NEGLIGIBLE_MASS: f64 = 1e-12;

pub(super) struct Scales {
    /// See [`Pencil::typical_eigenvalue`].
    pub(super) typical: f64,
    /// That of `|K| + typical·|M|`. For a constraint, it is that of the Schur complement.
    pub(super) diagonal: Buffer<f64>,
    /// Weights with `|x|ᵀ|K||x| ≤ Σ kᵢxᵢ²`.
    pub(super) stiffness: Buffer<f64>,
    /// The same for M. They are zero exactly in its empty rows.
    pub(super) mass: Buffer<f64>,
}

impl Scales {
    pub(super) fn new(pencil: &Pencil) -> Result<Self> {
        Self::with_typical(pencil, pencil.typical_eigenvalue()?)
    }

    pub(super) fn with_typical(pencil: &Pencil, typical: f64) -> Result<Self> {
        let Pencil { stiffness, mass } = pencil;
        let mass_diagonal = mass.for_each_row(|row| mass.diagonal(row).abs())?;
        let own = stiffness
            .for_each_row(|row| stiffness.diagonal(row).abs() + typical * mass_diagonal[row])?;
        let is_constraint =
            |row: usize| mass_diagonal[row] == 0.0 && stiffness.diagonal(row) <= 0.0;
        let diagonal = stiffness.for_each_row(|row| {
            let mut size = own[row];
            if is_constraint(row) {
                let held = stiffness.row(row).filter(|&(column, _)| !is_constraint(column));
                size = held.map(|(j, value)| value * (value / own[j])).fold(size, f64::max);
            }
            if size > 0.0 { size } else { 1.0 }
        })?;
        let mass_size = |row: usize| match mass_diagonal[row] {
            0.0 => NEGLIGIBLE_MASS * diagonal[row] / typical,
            size => size,
        };
        Ok(Self {
            typical,
            stiffness: majorant(stiffness, |row| diagonal[row])?,
            mass: majorant(mass, mass_size)?,
            diagonal,
        })
    }

    /// The scales of a pencil whose row `i` is row `from[i]` of this one.
    pub(super) fn renumbered(&self, from: &[u32]) -> Result<Self> {
        let moved = |old: &Buffer<f64>| {
            Buffer::collect(old.arena(), from.iter().map(|&row| old[row as usize]))
        };
        Ok(Self {
            typical: self.typical,
            diagonal: moved(&self.diagonal)?,
            stiffness: moved(&self.stiffness)?,
            mass: moved(&self.mass)?,
        })
    }

    /// The size of the largest eigenvalue, if M is well conditioned where it is not zero.
    pub(super) fn largest_eigenvalue(&self) -> f64 {
        let ratios = self.stiffness.iter().zip(self.mass.iter()).map(|(k, m)| k / m);
        ratios.filter(|ratio| ratio.is_finite()).fold(self.typical, f64::max)
    }
}

/// `Σⱼ |aᵢⱼ|·√(dᵢ/dⱼ)`, which bounds `|A|` from above for any positive d.
fn majorant(matrix: &Sparse, d: impl Fn(usize) -> f64 + Sync) -> Result<Buffer<f64>> {
    let inverse_roots = matrix.for_each_row(|row| 1.0 / libm::sqrt(d(row)))?;
    matrix.for_each_row(|row| {
        let terms = matrix.row(row).map(|(column, value)| value.abs() * inverse_roots[column]);
        terms.sum::<f64>() / inverse_roots[row]
    })
}
