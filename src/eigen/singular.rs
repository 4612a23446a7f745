//! The smallest singular triplets of `C = M⁻¹K`.
//!
//! They are the dominant eigenpairs of `(CᵀC)⁻¹ = K⁻¹M·M·K⁻¹`, as in Lintner's algorithm 4.4. Applying
//! that factor by factor spares forming `CᵀC`, whose condition is the square of that of C.

use super::ModesOptions;
use super::accuracy::TOLERANCES;
use super::problem::Eigenproblem;
use super::shift_invert::ShiftInvert;
use super::simultaneous::{Problem, dominant};
use crate::Result;
use crate::arena::Buffer;
use crate::dense::lanes::{self, Lanes, WIDTH};
use crate::error::check_length;
use crate::factor::Pencil;
use crate::krylov::ShiftedSolver;
use crate::krylov::block::{Block, copy_lane};
use crate::krylov::orthonormal::Orthonormaliser;
use crate::sparse::Sparse;

/// Triplets with `M⁻¹K·v = σ·u`, in ascending order. Both sets of vectors are orthonormal.
pub struct SingularTriplets {
    values: Buffer<f64>,
    residuals: Buffer<f64>,
    left: Buffer<Block>,
    right: Buffer<Block>,
}

impl SingularTriplets {
    /// Finds the `count` smallest triplets for a regular K and a positive definite M.
    pub fn smallest(
        stiffness: &Sparse,
        mass: &Sparse,
        count: usize,
        options: &ModesOptions,
    ) -> Result<Self> {
        super::driver::check_arguments(stiffness, count, options)?;
        let Eigenproblem { given, analysis, spectrum, .. } =
            Eigenproblem::new(stiffness, Some(mass))?;
        let Pencil { stiffness, mass } = &given;
        let arena = analysis.arena();
        let tolerance = options.tolerance.clamp(TOLERANCES[0], TOLERANCES[1]);
        let solver = &mut analysis.solver();
        solver.sharpen();
        let mut operator = ShiftInvert::new(&analysis.pencil, spectrum, solver);
        ensure!(
            operator.try_shift(0.0, false)?.is_some(),
            Singular,
            "the stiffness matrix is singular"
        );
        // C⁻ᵀ = M·K⁻¹.
        let inverse_transposed = |operator: &mut ShiftInvert, x: &mut [Lanes]| {
            operator.solver.solve(Some(x), &mut operator.weighted);
            analysis.pencil.mass.multiply_block(&operator.weighted, x);
        };
        let apply = &mut |x: &mut [Lanes]| {
            inverse_transposed(&mut operator, x);
            operator.apply(None, x);
        };
        let metric = &Sparse::identity(analysis.context(), analysis.size())?;
        let (mut right, converged) = dominant(
            Problem { metric, rounding: None, apply, goal: &|_| 0.1 * tolerance },
            count,
            options.max_restarts,
        )?;

        let (mut orthonormaliser, mut left) =
            (Orthonormaliser::new(metric, None)?, Buffer::new(arena));
        let (mut values, mut residuals, norms) =
            (Buffer::new(arena), Buffer::new(arena), [stiffness.norm(), mass.norm()]);
        for index in 0..right.len() {
            let (earlier, later) = right.split_at_mut(index);
            orthonormaliser.run(&mut later[0], [earlier, &[]], 0.0)?;
            let mut u = Buffer::from_slice(arena, &later[0])?;
            inverse_transposed(&mut operator, &mut u);
            let r = orthonormaliser.run(&mut u, [&left, &[]], 0.0)?.r;
            let (sigma, [kv, mu]) = (
                Lanes::from_fn(|lane| 1.0 / r[lane][lane].max(f64::MIN_POSITIVE)),
                operator.scratch(),
            );
            stiffness.multiply_block(&later[0], kv);
            mass.multiply_block(&u, mu);
            lanes::subtract_product(kv, mu, &lanes::diagonal(sigma));
            let squares = lanes::dots(kv, kv);
            for lane in 0..WIDTH.min(converged - index * WIDTH) {
                values.push(sigma[lane])?;
                residuals.push(libm::sqrt(squares[lane]) / (norms[0] + sigma[lane] * norms[1]))?;
            }
            left.push(u)?;
        }
        let good = residuals.iter().take_while(|&&residual| residual <= tolerance).count();
        ensure!(
            good == count,
            NoConvergence,
            "only {good} of {count} singular triplets reached the tolerance {tolerance:e}"
        );
        Ok(Self { values, residuals, left, right })
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.left[0].len()
    }

    /// The singular values.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// For each triplet, the backward error `‖Kv − σMu‖ / (‖K‖ + σ·‖M‖)`.
    pub fn residuals(&self) -> &[f64] {
        &self.residuals
    }

    /// Copies the vectors of triplet `index`.
    pub fn copy_vectors(&self, index: usize, u: &mut [f64], v: &mut [f64]) -> Result<()> {
        let count = self.values.len();
        ensure!(index < count, InvalidInput, "index {index} is out of range for {count} triplets");
        check_length("u", u.len(), self.size())?;
        check_length("v", v.len(), self.size())?;
        copy_lane(&self.left, index, u);
        copy_lane(&self.right, index, v);
        Ok(())
    }
}
