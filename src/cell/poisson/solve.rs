//! Preconditioned conjugate gradients.

use super::{Poisson, schwarz};
use crate::arena::Buffer;
use crate::dense::vector;
use crate::error::check_length;
use crate::hmatrix::check_tolerance;
use crate::krylov::cg::{Cg, Vectors};
use crate::tensor::check_result;
use crate::{Result, Stage};

/// Settings for [`Poisson::solve_with`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PoissonOptions {
    /// The goal for [`PoissonReport::residual`], below 1. The default is 1e-10.
    pub tolerance: f64,
    /// The most iterations. The default is 1000.
    pub max_iterations: usize,
}

impl Default for PoissonOptions {
    fn default() -> Self {
        Self { tolerance: 1e-10, max_iterations: 1000 }
    }
}

/// How a solve went.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PoissonReport {
    /// `√(rᵀBr)` for the true residual r and the preconditioner B, relative to its value at the
    /// start. On any grid it is close to the relative error in the energy norm.
    pub residual: f64,
    /// The steps of conjugate gradients.
    pub iterations: usize,
    /// Whether the residual reached the tolerance.
    pub converged: bool,
}

pub(super) struct SolveScratch {
    vectors: [Buffer<f64>; 5],
    coarse: schwarz::CoarseScratch,
}

impl Poisson {
    /// Writes the field `u` that solves the problem for a [`load`](Self::load) and is zero on the
    /// boundary. It fails if the default tolerance is missed. Only the first call allocates.
    pub fn solve(&self, load: &[f64], u: &mut [f64]) -> Result<PoissonReport> {
        let report = self.solve_with(load, None, u, &PoissonOptions::default())?;
        ensure!(
            report.converged,
            NoConvergence,
            "the relative residual is {:.1e} after {} iterations",
            report.residual,
            report.iterations
        );
        Ok(report)
    }

    /// As [`solve`](Self::solve), but a missed tolerance is only reported. On the boundary, `u`
    /// takes the values of the field `boundary`, whose other entries are not read.
    pub fn solve_with(
        &self,
        load: &[f64],
        boundary: Option<&[f64]>,
        u: &mut [f64],
        options: &PoissonOptions,
    ) -> Result<PoissonReport> {
        let (grid, size) = (&self.grid, self.size());
        self.check_field("the load", load)?;
        check_length("u", u.len(), size)?;
        check_tolerance(options.tolerance)?;
        if let Some(given) = boundary {
            check_length("boundary", given.len(), size)?;
            for &node in grid.boundary.iter() {
                let value = given[node];
                ensure!(value.is_finite(), InvalidInput, "boundary holds {value} at offset {node}");
            }
        }
        let set_boundary = |field: &mut [f64]| {
            grid.boundary
                .iter()
                .for_each(|&at| field[at] = boundary.map_or(0.0, |given| given[at]));
        };
        let field = || Buffer::zeros(self.cell.context.arena(), size);
        let create = || {
            let vectors = [field()?, field()?, field()?, field()?, field()?];
            Ok(SolveScratch { vectors, coarse: self.schwarz.work()? })
        };
        self.scratch.with(create, |work| {
            let [b, x, ..] = &mut work.vectors;
            x.fill(0.0);
            set_boundary(x);
            self.residual(load, x, b)?;
            check_result(b)?;
            let unit = vector::normaliser(vector::max_abs(b));
            vector::scale(b, unit);
            x.fill(0.0);
            let report = self.iterate(work, options)?;
            let x = &mut work.vectors[1];
            vector::scale(x, 1.0 / unit);
            check_result(x)?;
            u.copy_from_slice(x);
            set_boundary(u);
            Ok(report)
        })
    }

    /// `r = b − A·x` inside, and zero on the boundary.
    fn residual(&self, b: &[f64], x: &[f64], r: &mut [f64]) -> Result<()> {
        self.multiply(x, r)?;
        r.iter_mut().zip(b).for_each(|(r, b)| *r = b - *r);
        self.grid.clear_boundary(r);
        Ok(())
    }

    /// The recurrence's residual drifts from the true one, so it is restarted from that while
    /// this still helps.
    fn iterate(&self, work: &mut SolveScratch, options: &PoissonOptions) -> Result<PoissonReport> {
        let SolveScratch { vectors: [b, x, r, p, image], coarse } = work;
        let a = &mut |p: &[f64], image: &mut [f64]| {
            self.multiply(p, image).map(|()| self.grid.clear_boundary(image))
        };
        let preconditioner =
            &mut |r: &[f64], z: &mut [f64]| self.schwarz.apply(&self.grid, r, z, coarse);
        r.copy_from_slice(b);
        p.fill(0.0);
        let mut cg = Cg::start(Vectors { a, preconditioner, x, r, p, image })?;
        let start = cg.rho;
        let relative = |rho: f64| if rho == 0.0 { 0.0 } else { libm::sqrt((rho / start).abs()) };
        let goal = options.tolerance.max(f64::EPSILON);
        let goes_on = |rho, iterations| relative(rho) > goal && iterations < options.max_iterations;
        let mut iterations = 0;
        let mut before = f64::INFINITY;
        while goes_on(cg.rho, iterations) && cg.rho < 0.25 * before {
            before = cg.rho;
            while goes_on(cg.rho, iterations) && cg.descend()?.is_some() {
                cg.redirect()?;
                iterations += 1;
                let done = libm::log(relative(cg.rho)) / libm::log(goal);
                self.cell.context.report(Stage::Solving, done)?;
            }
            self.residual(b, cg.vectors.x, cg.vectors.r)?;
            cg = Cg::start(cg.vectors)?;
        }
        let residual = relative(cg.rho);
        Ok(PoissonReport { residual, iterations, converged: residual <= options.tolerance })
    }
}
