//! The matrices K − σM.

use crate::Result;
use crate::arena::Buffer;
use crate::dense::lanes::Lanes;
use crate::dense::vector::normaliser;
use crate::sparse::Sparse;

/// Two symmetric matrices of one size.
#[derive(Clone)]
pub(crate) struct Pencil {
    pub(crate) stiffness: Sparse,
    pub(crate) mass: Sparse,
}

const MAX_SCALING_PASSES: usize = 16;

impl Pencil {
    pub(crate) fn new(stiffness: &Sparse, mass: Option<&Sparse>) -> Result<Self> {
        let size = stiffness.size();
        stiffness.require_symmetric(if mass.is_some() { "stiffness matrix" } else { "matrix" })?;
        let mass = mass.cloned().map_or_else(|| Sparse::identity(stiffness.context(), size), Ok)?;
        ensure!(
            mass.size() == size,
            InvalidInput,
            "the stiffness matrix has size {size}, but the mass matrix has size {}",
            mass.size()
        );
        mass.require_symmetric("mass matrix")?;
        Ok(Self { stiffness: stiffness.clone(), mass })
    }

    pub(crate) fn size(&self) -> usize {
        self.stiffness.size()
    }

    /// The size of the eigenvalues well inside the spectrum, in any units of the unknowns. The lower
    /// quartile of the rows' own ignores penalties and token masses.
    pub(crate) fn typical_eigenvalue(&self) -> Result<f64> {
        let Self { stiffness, mass } = self;
        let ratio = |value: f64, i: usize, j: usize| {
            value.abs() / libm::sqrt(mass.diagonal(i).abs()) / libm::sqrt(mass.diagonal(j).abs())
        };
        let mut ratios =
            mass.for_each_row(|row| (stiffness.diagonal(row) / mass.diagonal(row)).abs())?;
        ratios.retain(|ratio| ratio.is_normal());
        if ratios.is_empty() {
            let couplings = stiffness.entries().map(|(i, j, value)| ratio(value, i, j));
            ratios.extend(couplings.filter(|ratio| ratio.is_normal()))?;
        }
        let quartile = ratios.len() / 4;
        Ok(if ratios.is_empty() {
            1.0
        } else {
            *ratios.select_nth_unstable_by(quartile, f64::total_cmp).1
        })
    }

    /// Visits the terms of one row of K − σM. A column may come twice.
    #[inline]
    pub(super) fn for_row(&self, shift: f64, row: usize, mut visit: impl FnMut(usize, f64)) {
        self.stiffness.row(row).for_each(|(column, value)| visit(column, value));
        if shift != 0.0 {
            self.mass.row(row).for_each(|(column, value)| visit(column, -shift * value));
        }
    }

    /// `Y = (K − σM)·X`.
    pub(super) fn multiply(&self, shift: f64, x: &[Lanes], y: &mut [Lanes]) {
        self.stiffness
            .context()
            .pool()
            .each_stripe(y, |first, y| self.multiply_rows(shift, x, first, y));
    }

    /// The rows of `(K − σM)·X` from `first` on.
    pub(super) fn multiply_rows(&self, shift: f64, x: &[Lanes], first: usize, y: &mut [Lanes]) {
        self.stiffness.multiply_rows(x, first, y);
        if shift != 0.0 {
            let mut weighted = [Lanes::default(); 32];
            for (chunk, y) in y.chunks_mut(weighted.len()).enumerate() {
                self.mass.multiply_rows(
                    x,
                    first + chunk * weighted.len(),
                    &mut weighted[..y.len()],
                );
                for (y, m) in y.iter_mut().zip(&weighted) {
                    *y = Lanes::from_fn(|lane| y[lane] - shift * m[lane]);
                }
            }
        }
    }

    /// Powers of two `s` for which the largest term in each row of `S(K − σM)S` is near one. The
    /// pivot tests are then independent of the units of each unknown.
    pub(super) fn equilibrate(&self, shift: f64) -> Result<Buffer<f64>> {
        ensure!(shift.is_finite(), InvalidInput, "the shift must be finite, but is {shift}");
        ensure!(
            shift == 0.0 || (shift * self.mass.norm()).is_finite(),
            InvalidInput,
            "the shift {shift:e} times the mass matrix is not finite"
        );
        let largest = |scale: &[f64], row: usize| {
            let mut largest = 0.0;
            self.for_row(shift, row, |column, value| {
                let scaled = value.abs() * scale[column];
                largest = if scaled > largest { scaled } else { largest };
            });
            largest
        };
        let by_diagonal = |row| {
            let diagonal =
                self.stiffness.diagonal(row).abs() + (shift * self.mass.diagonal(row)).abs();
            if diagonal > 0.0 { normaliser(libm::sqrt(diagonal)) } else { 0.0 }
        };
        let mut scale = self.stiffness.for_each_row(by_diagonal)?;
        for row in 0..scale.len() {
            if scale[row] == 0.0 {
                scale[row] = normaliser(largest(&scale, row));
            }
        }
        // Ruiz's iteration. A definite matrix passes at once.
        for _ in 0..MAX_SCALING_PASSES {
            let next = self.stiffness.for_each_row(|row| {
                let size = largest(&scale, row) * scale[row];
                let near_one = (0.125..=4.0).contains(&size);
                scale[row] * if near_one { 1.0 } else { normaliser(libm::sqrt(size)) }
            })?;
            if next[..] == scale[..] {
                break;
            }
            scale = next;
        }
        Ok(scale)
    }
}
