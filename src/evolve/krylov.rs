//! The product `f(M⁻¹K)·v` in a Krylov space.

use super::function::sample;
use crate::arena::Buffer;
use crate::dense::vector::{self, add_scaled, dot};
use crate::dense::{matrix, norm, symmetric_eigen};
use crate::error::{check_finite, check_length};
use crate::factor::{Factor, FactorOptions, Method, Pencil};
use crate::sparse::Sparse;
use crate::{ErrorKind, Result, Stage};

/// Settings for [`Krylov::apply`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct KrylovOptions {
    /// The relative error in the norm of M. The default is 1e-10.
    pub tolerance: f64,
    /// The most vectors. The default is 500.
    pub max_dimension: usize,
}

impl Default for KrylovOptions {
    fn default() -> Self {
        Self { tolerance: 1e-10, max_dimension: 500 }
    }
}

/// Applies functions of `M⁻¹K` by Lanczos' method. It needs no modes, so it serves data of any
/// roughness, but only over short times: a wave takes about `τ·c/h` vectors.
pub struct Krylov {
    pencil: Pencil,
    mass_factor: Factor,
}

impl Krylov {
    /// Factors M, which must be positive definite. Without `mass` it is the identity.
    pub fn new(stiffness: &Sparse, mass: Option<&Sparse>) -> Result<Self> {
        let pencil = Pencil::new(stiffness, mass)?;
        let options = FactorOptions { method: Method::Cholesky, tolerance: 0.0 };
        let mass_factor =
            Factor::new(&pencil.mass, &options).map_err(|cause| match cause.kind() {
                ErrorKind::NotDefinite => error!(NotDefinite, "the mass matrix: {cause}"),
                _ => cause,
            })?;
        Ok(Self { pencil, mass_factor })
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.pencil.size()
    }

    /// `y = f(M⁻¹K)·v`. Returns the dimension of the space that it took.
    pub fn apply(
        &self,
        mut f: impl FnMut(f64) -> Result<f64>,
        v: &[f64],
        y: &mut [f64],
        options: &KrylovOptions,
    ) -> Result<usize> {
        let (Pencil { stiffness, mass }, n, tolerance) =
            (&self.pencil, self.size(), options.tolerance);
        check_length("v", v.len(), n)?;
        check_length("y", y.len(), n)?;
        check_finite("v", v)?;
        ensure!(
            tolerance > 0.0 && tolerance < 1.0,
            InvalidInput,
            "the tolerance must lie between 0 and 1, but is {tolerance}"
        );
        let (arena, length) = (stiffness.arena(), mass.energy_norm(v));
        let (mut next, mut weighted) = (Buffer::from_slice(arena, v)?, Buffer::zeros(arena, n)?);
        let (mut basis, mut tridiagonal) = (Buffer::<Buffer<f64>>::new(arena), Buffer::new(arena));
        let (mut coefficients, mut beta, mut look_at, mut agreements) =
            (Buffer::new(arena), length, 4, 0);
        while beta > 0.0 && agreements < 2 {
            ensure!(
                basis.len() < options.max_dimension,
                NoConvergence,
                "the Krylov product has not converged with {} vectors; take a shorter time, or modes",
                basis.len()
            );
            stiffness
                .context()
                .report(Stage::Stepping, basis.len() as f64 / options.max_dimension as f64)?;
            vector::scale(&mut next, 1.0 / beta);
            stiffness.multiply(&next, &mut weighted);
            let alpha = dot(&next, &weighted);
            basis.push(core::mem::replace(&mut next, Buffer::zeros(arena, n)?))?;
            self.mass_factor.solve(&weighted[..], &mut next[..])?;
            let before = mass.energy_norm(&next);
            // The last two take out what is large, and all together what rounding has left.
            for vectors in [&basis[basis.len().saturating_sub(2)..], &basis] {
                mass.multiply(&next, &mut weighted);
                vectors.iter().for_each(|old| add_scaled(&mut next, -dot(old, &weighted), old));
            }
            beta = Some(mass.energy_norm(&next))
                .filter(|&beta| beta > 1e-14 * before && basis.len() < n)
                .unwrap_or(0.0);
            tridiagonal.push([alpha, beta])?;
            if beta == 0.0 || basis.len() == look_at {
                let new = first_column(&tridiagonal, &mut f)?;
                coefficients.resize(new.len(), 0.0)?;
                add_scaled(&mut coefficients, -1.0, &new);
                agreements =
                    if norm(&coefficients) < tolerance * norm(&new) { agreements + 1 } else { 0 };
                (coefficients, look_at) = (new, look_at + (look_at / 8).max(3));
            }
        }
        y.fill(0.0);
        basis
            .iter()
            .zip(coefficients.iter())
            .for_each(|(vector, weight)| add_scaled(y, length * weight, vector));
        Ok(basis.len())
    }
}

/// `f(T)·e₁`.
fn first_column(
    tridiagonal: &Buffer<[f64; 2]>,
    f: &mut dyn FnMut(f64) -> Result<f64>,
) -> Result<Buffer<f64>> {
    let (arena, m) = (tridiagonal.arena(), tridiagonal.len());
    let mut t = Buffer::zeros(arena, m * m + 1)?;
    (0..m).for_each(|k| t[k * (m + 1)..][..2].copy_from_slice(&tridiagonal[k]));
    let (values, vectors) = symmetric_eigen(arena, matrix(&t, m, m))?;
    let (mut column, rounding) =
        (Buffer::zeros(arena, m)?, 16.0 * f64::EPSILON * vector::max_abs(&values));
    for (&value, vector) in values.iter().zip(vectors.chunks_exact(m)) {
        add_scaled(
            &mut column,
            sample(f, if value.abs() <= rounding { 0.0 } else { value })? * vector[0],
            vector,
        );
    }
    Ok(column)
}
