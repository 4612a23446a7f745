//! Preconditioned conjugate gradients.

use super::{Poisson, schwarz};
use crate::arena::Buffer;
use crate::dense::vector::{self, add_scaled, dot};
use crate::error::check_length;
use crate::hmatrix::check_tolerance;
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

pub(super) struct Work {
    vectors: [Buffer<f64>; 5],
    coarse: schwarz::Work,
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
            Ok(Work { vectors, coarse: self.schwarz.work()? })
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
    fn iterate(&self, work: &mut Work, options: &PoissonOptions) -> Result<PoissonReport> {
        let (Work { vectors: [b, x, r, z, direction], coarse }, grid) = (work, &self.grid);
        let mut precondition = |r: &[f64], z: &mut [f64]| {
            self.schwarz.apply(grid, r, z, coarse).map(|()| dot(r, z).abs())
        };
        r.copy_from_slice(b);
        let start = precondition(r, z)?;
        let relative = |size: f64| if size == 0.0 { 0.0 } else { libm::sqrt(size / start) };
        let goal = options.tolerance.max(f64::EPSILON);
        let (mut size, mut iterations, mut before) = (start, 0, f64::INFINITY);
        while relative(size) > goal && size < 0.25 * before && iterations < options.max_iterations {
            before = size;
            direction.copy_from_slice(z);
            while relative(size) > goal && iterations < options.max_iterations {
                let done = libm::log(relative(size)) / libm::log(goal);
                self.cell.context.report(Stage::Solving, done)?;
                self.multiply(direction, z)?;
                grid.clear_boundary(z);
                let (step, previous) = (size / dot(direction, z), size);
                add_scaled(x, step, direction);
                add_scaled(r, -step, z);
                size = precondition(r, z)?;
                vector::scale(direction, size / previous);
                add_scaled(direction, 1.0, z);
                iterations += 1;
            }
            self.residual(b, x, r)?;
            size = precondition(r, z)?;
        }
        let residual = relative(size);
        Ok(PoissonReport { residual, iterations, converged: residual <= options.tolerance })
    }
}
