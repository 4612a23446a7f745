//! The correction by a factorisation, for cells on which conjugate gradients stall.
//!
//! A flat cell bends with far less energy than any of its functions has alone. The diagonal hides such
//! a correction for about as many steps as the square of the cell's length over its thickness.

use super::kernel::Row;
use crate::Result;
use crate::arena::Buffer;
use crate::factor::{Analysis, Factor, FactorOptions, SolveOptions};
use crate::sparse::Sparse;

/// The first of these that makes the matrix definite is added to its unit diagonal. A free body
/// needs that, and the residual has no part along its rigid motions.
const SHIFTS: [f64; 2] = [1e-13, 1e-11];

pub(super) struct Direct {
    factor: Factor,
    /// They give the matrix a unit diagonal, and are zero for what is held.
    scales: Buffer<f64>,
}

impl Direct {
    /// None if rounding leaves the scaled `matrix` singular.
    pub(super) fn new(matrix: &Sparse, scales: Buffer<f64>) -> Result<Option<Self>> {
        let analysis = Analysis::new(matrix, None)?;
        for shift in SHIFTS {
            let factor = analysis.factor(-shift, &FactorOptions::default())?;
            if factor.inertia().positive == factor.size() {
                return Ok(Some(Self { factor, scales }));
            }
        }
        Ok(None)
    }

    /// `x += A⁻¹r`.
    pub(super) fn add_solution<const L: usize>(
        &self,
        r: &[Row<L>],
        x: &mut [Row<L>],
    ) -> Result<()> {
        let mut load = Buffer::zeros(self.scales.arena(), r.len())?;
        let mut solution = Buffer::zeros(self.scales.arena(), r.len())?;
        for lane in 0..L {
            for ((load, r), scale) in load.iter_mut().zip(r).zip(self.scales.iter()) {
                *load = scale * r.0[lane];
            }
            // An estimate needs two digits, so the refinement may stall.
            self.factor.solve_with(&load[..], &mut solution[..], &SolveOptions::default())?;
            for ((x, value), scale) in x.iter_mut().zip(solution.iter()).zip(self.scales.iter()) {
                x.0[lane] += scale * value;
            }
        }
        Ok(())
    }
}
