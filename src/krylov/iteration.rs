//! The outer loop of CG and GMRES, which trusts only the true residual.

use super::Operator;
use crate::arena::Buffer;
use crate::dense::norm;
use crate::error::check_positive_tolerance;
use crate::{Columns, Context, Result, Scalar, Stage};

/// When an iteration ends.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct IterationOptions {
    /// The goal for `‖b − A·x‖/‖b‖`. The default is 1e-10.
    pub tolerance: f64,
    /// Missing the goal after so many steps is an error. The default is 1000.
    pub max_iterations: usize,
    /// GMRES starts afresh after so many steps, and holds as many vectors. The default is 50.
    pub restart: usize,
}

impl Default for IterationOptions {
    fn default() -> Self {
        Self { tolerance: 1e-10, max_iterations: 1000, restart: 50 }
    }
}

/// How an iteration went.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Convergence {
    /// The steps, each with one product and one preconditioning.
    pub iterations: usize,
    /// `‖b − A·x‖/‖b‖`, computed anew from the solution.
    pub residual: f64,
}

/// What CG and GMRES share while they solve one system.
pub(super) struct Iteration<'a, T> {
    pub(super) context: &'a Context,
    pub(super) a: &'a mut dyn Operator<T>,
    pub(super) preconditioner: &'a mut dyn Operator<T>,
    pub(super) options: &'a IterationOptions,
    pub(super) steps: usize,
}

impl<T: Scalar> Iteration<'_, T> {
    /// Corrects the solution until its true residual is small. `cycle` gets that residual with unit
    /// length, which it may overwrite, and a goal; it returns the correction.
    pub(super) fn run(
        mut self,
        b: &[T],
        x: &mut [T],
        cycle: fn(&mut Self, &mut [T], f64) -> Result<Buffer<T>>,
    ) -> Result<Convergence> {
        let tolerance = self.options.tolerance;
        check_positive_tolerance(tolerance)?;
        Columns::from(b).check("the right-hand side", b.len(), &(&mut *x).into())?;
        ensure!(norm(b).is_finite(), InvalidInput, "the norm of the right-hand side overflows");
        let mut solution = Buffer::zeros(self.context.arena(), b.len())?;
        let mut r = Buffer::from_slice(self.context.arena(), b)?;
        loop {
            let length = norm(&r);
            let iterations = self.steps;
            let residual = if length == 0.0 { 0.0 } else { length / norm(b) };
            if residual <= tolerance {
                x.copy_from_slice(&solution);
                return Ok(Convergence { iterations, residual });
            }
            ensure!(
                iterations < self.options.max_iterations,
                NoConvergence,
                "the residual is {residual:.1e} after {iterations} iterations, and misses {tolerance:e}; \
                 use a finer preconditioner, or allow more"
            );
            ensure!(
                length.is_normal(),
                InvalidInput,
                "the residual's norm is {length:e}; rescale the system"
            );
            T::scale(&mut r, (1.0 / length).into());
            let correction = cycle(&mut self, &mut r, 0.9 * tolerance / residual)?;
            T::add_scaled(&mut solution, length.into(), &correction);
            self.a.apply(&solution, &mut r)?;
            T::scale(&mut r, T::from(-1.0));
            T::add_scaled(&mut r, 1.0.into(), b);
        }
    }
}

/// Reports a step that leaves this share of the residual, and tells whether `goal` is reached.
pub(super) fn has_reached(context: &Context, left: f64, goal: f64) -> Result<bool> {
    context.report(Stage::Solving, libm::log(left) / libm::log(goal))?;
    Ok(left <= goal)
}
