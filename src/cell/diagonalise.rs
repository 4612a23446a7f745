//! Fast diagonalisation.
//!
//! With `K·S = M·S·Λ` and `SᵀMS = I` on each axis, `(S⊗S)ᵀ·A·(S⊗S)` is the diagonal matrix
//! `D = mass + laplace·(Λ⊕Λ)`. So `(S⊗S)·D⁺·(S⊗S)ᵀ` is a generalised inverse of A, and projecting
//! off the null space before and after makes it the Moore-Penrose one.

use super::blocks::indices;
use super::inverse::{Core, NullSpace, Pseudoinverse};
use super::separable::{Axes, Axis, Separable, is_symmetric};
use crate::arena::Buffer;
use crate::dense::{symmetric_eigen, vector};
use crate::tensor::{Matrix, check_result};
use crate::{Context, Result};

/// The eigenpairs of one axis.
struct Spectrum {
    vectors: Matrix,
    /// Each eigenvalue, and how far rounding may have moved it.
    values: Buffer<(f64, f64)>,
    /// That of the mass matrix, scaled to a unit diagonal.
    condition: f64,
}

pub(super) fn invert(context: &Context, operator: &Separable) -> Result<Pseudoinverse> {
    if operator.laplace == 0.0 {
        return Pseudoinverse::of_kronecker(context, operator.mass_factors());
    }
    let spectra = operator.axes.iter().zip("xyz".chars());
    let spectra: Axes<_> =
        spectra.map(|(axis, name)| spectrum(context, axis, name)).collect::<Result<_>>()?;

    let (arena, size) = (context.arena(), operator.size());
    let (mut diagonal, mut modes) = (Buffer::zeros(arena, size)?, Buffer::new(arena));
    let mut error = spectra.iter().map(|spectrum| f64::EPSILON * spectrum.condition).sum::<f64>();
    for (at, inverse) in diagonal.iter_mut().enumerate() {
        let (mut value, mut doubt) = (operator.mass, 0.0);
        for (spectrum, index) in spectra.iter().zip(indices(at, operator.sizes())) {
            value += operator.laplace * spectrum.values[index].0;
            doubt += operator.laplace.abs() * spectrum.values[index].1;
        }
        check_result(&[value, doubt])?;
        if value.abs() <= doubt {
            modes.push(at)?;
        } else {
            (*inverse, error) = (1.0 / value, error.max(doubt / value.abs()));
        }
    }
    check_result(&diagonal)?;

    let synthesis: Axes<_> = spectra.into_iter().map(|spectrum| spectrum.vectors).collect();
    let analysis = synthesis.iter().map(Matrix::transposed).collect::<Result<_>>()?;
    let projects = (1..size).contains(&modes.len());
    let null = projects.then(|| null_space(context, &synthesis, modes)).transpose()?;
    Ok(Pseudoinverse { analysis, core: Core::Diagonal(diagonal, null), synthesis, error })
}

fn spectrum(context: &Context, axis: &Axis, name: char) -> Result<Spectrum> {
    let (arena, n, stiffness) = (context.arena(), axis.mass.rows, &axis.stiffness);
    for (matrix, kind) in [(&axis.mass, "mass"), (stiffness, "stiffness")] {
        ensure!(
            is_symmetric(matrix),
            NotSymmetric,
            "fast diagonalisation needs a symmetric {kind} matrix along {name}"
        );
    }
    let (basis, condition) = orthonormal_basis(context, &axis.mass, name)?;
    let (_, turn) = symmetric_eigen(arena, stiffness.between(context, &basis, &basis)?.view())?;
    let vectors = Matrix::product(context, basis.view(), crate::dense::matrix(&turn, n, n))?;

    // Rayleigh quotients are more accurate for the small eigenvalues. A zero one must be exactly
    // zero, or the rounding on a short edge would drown the eigenvalues of a long one.
    let quotients = stiffness.between(context, &vectors, &vectors)?;
    let rounding = 4.0 * n as f64 * f64::EPSILON * vector::max_abs(&stiffness.values);
    let values = (0..n).map(|k| {
        let doubt = rounding * vector::dot(vectors.column(k), vectors.column(k));
        if quotients.at(k, k).abs() <= doubt { (0.0, 0.0) } else { (quotients.at(k, k), doubt) }
    });
    Ok(Spectrum { values: Buffer::collect(arena, values)?, vectors, condition })
}

/// A matrix B with `BᵀMB = I`, and the condition of M.
fn orthonormal_basis(context: &Context, mass: &Matrix, name: char) -> Result<(Matrix, f64)> {
    let (arena, n) = (context.arena(), mass.rows);
    let refusal = || {
        error!(
            NotDefinite,
            "fast diagonalisation needs a positive definite mass matrix along {name}"
        )
    };
    if (0..n).any(|i| mass.at(i, i) <= 0.0) {
        return Err(refusal());
    }
    let unit = |i| 1.0 / libm::sqrt(mass.at(i, i));
    let scaled = Matrix::from_fn(arena, n, n, |i, j| unit(i) * mass.at(i, j) * unit(j))?;
    let (values, vectors) = symmetric_eigen(arena, scaled.view())?;
    if values[0] <= 1e-13 * values[n - 1] {
        return Err(refusal());
    }
    let entry = |i, j| unit(i) * vectors[i + n * j] / libm::sqrt(values[j]);
    Ok((Matrix::from_fn(arena, n, n, entry)?, values[n - 1] / values[0]))
}

fn null_space(context: &Context, vectors: &[Matrix], modes: Buffer<usize>) -> Result<NullSpace> {
    let (arena, count) = (context.arena(), modes.len());
    let mut grams = Axes::new();
    for vectors in vectors {
        let mut gram = Matrix::product(context, vectors.view().transpose(), vectors.view())?;
        let unit = vector::normaliser(vector::max_abs(&gram.values));
        vector::scale(&mut gram.values, unit);
        grams.push(gram);
    }
    let sizes = grams.iter().map(|gram| gram.rows);
    let gram = |row: usize, k: usize| {
        let (i, j) = (indices(row, sizes.clone()), indices(modes[k], sizes.clone()));
        grams.iter().enumerate().map(|(axis, gram)| gram.at(i[axis], j[axis])).product()
    };
    let columns = Matrix::from_fn(arena, sizes.clone().product(), count, gram)?;
    let corner = Matrix::from_fn(arena, count, count, |i, k| columns.at(modes[i], k))?;
    let inverse = Matrix::pinv(context, corner.view(), 0.0)?;
    let weights = Matrix::product(context, columns.view(), inverse.view())?;
    Ok(NullSpace { modes, ones: Buffer::filled(arena, weights.rows, 1.0)?, weights })
}
