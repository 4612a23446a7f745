//! Krylov solvers for a hierarchical matrix, with a coarse factor as the preconditioner.

use crate::arena::Buffer;
use crate::dense::{norm, vector};
use crate::hmatrix::{HFactor, HMatrix};
use crate::{Columns, Result, Scalar, Stage};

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

/// Solves `A·x = b` from zero, where A and the preconditioner are symmetric positive definite.
pub fn conjugate_gradients(
    a: &HMatrix,
    preconditioner: Option<&HFactor>,
    b: &[f64],
    x: &mut [f64],
    options: &IterationOptions,
) -> Result<Convergence> {
    Iteration { a, preconditioner, options, steps: 0 }.run(b, x, Iteration::conjugate_steps)
}

/// Solves `A·x = b` from zero, by restarted GMRES with the preconditioner on the right.
pub fn gmres<T: Scalar>(
    a: &HMatrix<T>,
    preconditioner: Option<&HFactor<T>>,
    b: &[T],
    x: &mut [T],
    options: &IterationOptions,
) -> Result<Convergence> {
    ensure!(options.restart > 0, InvalidInput, "restart must be positive, but is 0");
    Iteration { a, preconditioner, options, steps: 0 }.run(b, x, Iteration::arnoldi_steps)
}

struct Iteration<'a, T: Scalar> {
    a: &'a HMatrix<T>,
    preconditioner: Option<&'a HFactor<T>>,
    options: &'a IterationOptions,
    steps: usize,
}

impl<T: Scalar> Iteration<'_, T> {
    /// Corrects the solution until its true residual is small. `cycle` gets that residual with unit
    /// length, which it may overwrite, and a goal; it returns the correction.
    fn run(
        mut self,
        b: &[T],
        x: &mut [T],
        cycle: fn(&mut Self, &mut [T], f64) -> Result<Buffer<T>>,
    ) -> Result<Convergence> {
        let (n, tolerance) = (self.a.size(), self.options.tolerance);
        ensure!(
            tolerance > 0.0 && tolerance < 1.0,
            InvalidInput,
            "the tolerance must be above 0 and below 1, but is {tolerance}"
        );
        Columns::from(b).check("the right-hand side", n, &(&mut *x).into())?;
        let size = self.preconditioner.map_or(n, HFactor::size);
        ensure!(
            size == n,
            InvalidInput,
            "the preconditioner has {size} rows, but the matrix has {n}"
        );
        let (mut solution, mut r) = (self.vector()?, Buffer::from_slice(self.a.arena(), b)?);
        loop {
            let (length, iterations) = (norm(&r), self.steps);
            let residual = crate::hmatrix::relative(length, norm(b));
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
            T::scale(&mut r, (1.0 / length).into());
            let correction = cycle(&mut self, &mut r, 0.9 * tolerance / residual)?;
            T::add_scaled(&mut solution, length.into(), &correction);
            self.a.apply(&solution[..], &mut r[..])?;
            T::scale(&mut r, T::from(-1.0));
            T::add_scaled(&mut r, 1.0.into(), b);
        }
    }

    fn vector(&self) -> Result<Buffer<T>> {
        Buffer::zeros(self.a.arena(), self.a.size())
    }

    fn precondition(&self, r: &[T], z: &mut [T]) -> Result<()> {
        let Some(factor) = self.preconditioner else {
            z.copy_from_slice(r);
            return Ok(());
        };
        factor.whole().solve(r, z)
    }

    /// Counts a step, and tells whether another may follow.
    fn advance(&mut self, left: f64, goal: f64) -> Result<bool> {
        self.steps += 1;
        self.a.partition().context().report(Stage::Solving, libm::log(left) / libm::log(goal))?;
        Ok(left > goal && self.steps < self.options.max_iterations)
    }

    fn arnoldi_steps(&mut self, w: &mut [T], goal: f64) -> Result<Buffer<T>> {
        let (arena, n) = (self.a.arena(), w.len());
        let (mut basis, mut z) = (Buffer::from_slice(arena, w)?, self.vector()?);
        // The columns of the rotated Hessenberg matrix, one after the other, and its right-hand side.
        let (mut triangle, mut target) =
            (Buffer::new(arena), Buffer::filled(arena, 1, T::from(1.0))?);
        let mut rotations = Buffer::<(T, f64)>::new(arena);
        for k in 0..self.options.restart.min(n) {
            self.precondition(&basis[k * n..], &mut z)?;
            self.a.apply(&z[..], &mut *w)?;
            for v in basis.chunks_exact(n) {
                let part = T::inner(v, w);
                T::add_scaled(w, -part, v);
                triangle.push(part)?;
            }
            let (below, column) = (norm(w), &mut triangle[k * (k + 1) / 2..]);
            rotations.iter().enumerate().for_each(|(i, &by)| rotate(&mut column[i..], by));
            let diagonal = libm::hypot(column[k].modulus(), below);
            ensure!(
                diagonal.is_normal(),
                Singular,
                "the matrix is singular: GMRES met a null vector"
            );
            let rotation = (column[k] * (1.0 / diagonal).into(), below / diagonal);
            column[k] = diagonal.into();
            rotations.push(rotation)?;
            target.push(T::default())?;
            rotate(&mut target[k..], rotation);
            if !self.advance(target[k + 1].modulus(), goal)? {
                break;
            }
            T::scale(w, (1.0 / below).into());
            basis.extend_from_slice(w)?;
        }
        w.fill(T::default());
        for k in (0..rotations.len()).rev() {
            let column = &triangle[k * (k + 1) / 2..];
            let weight = target[k] * column[k].reciprocal();
            T::add_scaled(&mut target[..k], -weight, &column[..k]);
            T::add_scaled(w, weight, &basis[k * n..][..n]);
        }
        self.precondition(w, &mut z).map(|()| z)
    }
}

/// Applies a Givens rotation with a real sine to the first two values.
fn rotate<T: Scalar>(values: &mut [T], (cosine, sine): (T, f64)) {
    let (first, second) = (values[0], values[1]);
    (values[0], values[1]) = (cosine.conjugate() * first, cosine * second);
    values[0] += second * sine.into();
    values[1] += first * (-sine).into();
}

impl Iteration<'_, f64> {
    fn conjugate_steps(&mut self, r: &mut [f64], goal: f64) -> Result<Buffer<f64>> {
        let (mut x, mut direction, mut image) = (self.vector()?, self.vector()?, self.vector()?);
        let mut previous = f64::INFINITY;
        loop {
            self.precondition(r, &mut image)?;
            let energy = vector::dot(r, &image);
            ensure!(
                energy > 0.0,
                NotDefinite,
                "the preconditioner is not positive definite; use GMRES"
            );
            vector::scale(&mut direction, energy / previous);
            vector::add_scaled(&mut direction, 1.0, &image);
            self.a.apply(&direction[..], &mut image[..])?;
            let curvature = vector::dot(&direction, &image);
            ensure!(curvature > 0.0, NotDefinite, "the matrix is not positive definite; use GMRES");
            vector::add_scaled(&mut x, energy / curvature, &direction);
            vector::add_scaled(r, -energy / curvature, &image);
            previous = energy;
            if !self.advance(norm(r), goal)? {
                return Ok(x);
            }
        }
    }
}
