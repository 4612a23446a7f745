//! Krylov solvers for a hierarchical matrix, with a coarse factor as the preconditioner.

use crate::hmatrix::{HFactor, HMatrix};
use crate::krylov::{self, Convergence, IterationOptions, Operator};
use crate::{Columns, Result, Scalar};

/// Solves `A·x = b` from zero, where A and the preconditioner are symmetric positive definite.
pub fn conjugate_gradients(
    a: &HMatrix,
    preconditioner: Option<&HFactor>,
    b: &[f64],
    x: &mut [f64],
    options: &IterationOptions,
) -> Result<Convergence> {
    let (product, solve) = operators(a, preconditioner, b)?;
    krylov::conjugate_gradients(a.partition().context(), product, solve, b, x, options)
}

/// Solves `A·x = b` from zero, by restarted GMRES with the preconditioner on the right.
pub fn gmres<T: Scalar>(
    a: &HMatrix<T>,
    preconditioner: Option<&HFactor<T>>,
    b: &[T],
    x: &mut [T],
    options: &IterationOptions,
) -> Result<Convergence> {
    let (product, solve) = operators(a, preconditioner, b)?;
    krylov::gmres(a.partition().context(), product, solve, b, x, options)
}

fn operators<T: Scalar>(
    a: &HMatrix<T>,
    preconditioner: Option<&HFactor<T>>,
    b: &[T],
) -> Result<(impl Operator<T>, impl Operator<T>)> {
    let n = a.size();
    Columns::from(b).check_alone("the right-hand side", n)?;
    let size = preconditioner.map_or(n, HFactor::size);
    ensure!(size == n, InvalidInput, "the preconditioner has {size} rows, but the matrix has {n}");
    let solve = move |r: &[T], z: &mut [T]| {
        z.copy_from_slice(r);
        preconditioner.map_or(Ok(()), |factor| factor.whole().solve(r, z))
    };
    Ok((move |x: &[T], y: &mut [T]| a.apply(x, y), solve))
}
