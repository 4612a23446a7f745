//! The product `f(M⁻¹K)·v` in a Krylov space.

use super::function::sample;
use crate::arena::Buffer;
use crate::dense::lanes::{Lanes, Square, WIDTH};
use crate::dense::norm;
use crate::dense::vector::{self, add_scaled, dot};
use crate::error::{check_finite, check_length};
use crate::factor::{Factor, FactorOptions, Method, Pencil};
use crate::krylov::orthonormal::Coefficients;
use crate::krylov::{BlockOperator, Lanczos, Ritz};
use crate::sparse::Sparse;
use crate::{ErrorKind, Result, Stage};

/// Looks that differ by more may only be stagnating, far from the result.
const LOOSEST: f64 = 1e-4;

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
        let length = mass.energy_norm(v);
        if length == 0.0 {
            y.fill(0.0);
            return Ok(0);
        }
        let arena = stiffness.arena();
        let mut operator = Dynamics { krylov: self, weighted: Buffer::zeros(arena, n)? };
        let start = Buffer::collect(arena, v.iter().map(|value| value / length))?;
        let mut lanczos = Lanczos::new(start, &[true])?;
        let mut coefficients = Buffer::new(arena);
        let mut look_at = 4;
        let mut agreements = 0;
        while !lanczos.is_exhausted() && agreements < 2 {
            let (size, most) = (lanczos.depth, options.max_dimension);
            ensure!(
                size < most,
                NoConvergence,
                "the Krylov product has not converged with {size} vectors; take a shorter time, or modes"
            );
            stiffness.context().report(Stage::Stepping, size as f64 / most as f64)?;
            lanczos.step(&mut operator)?;
            if lanczos.is_exhausted() || lanczos.depth == look_at {
                let new = first_column(&lanczos.ritz([0; 2])?, &mut f)?;
                coefficients.resize(new.len(), 0.0)?;
                add_scaled(&mut coefficients, -1.0, &new);
                agreements = if norm(&coefficients) < tolerance.min(LOOSEST) * norm(&new) {
                    agreements + 1
                } else {
                    0
                };
                coefficients = new;
                look_at += (look_at / 8).max(3);
            }
        }
        y.fill(0.0);
        for (vector, weight) in lanczos.basis().iter().zip(coefficients.iter()) {
            add_scaled(y, length * weight, vector);
        }
        Ok(lanczos.depth)
    }
}

/// `M⁻¹K` in the inner product of M.
struct Dynamics<'a> {
    krylov: &'a Krylov,
    weighted: Buffer<f64>,
}

impl BlockOperator for Dynamics<'_> {
    type Row = f64;

    fn apply(&mut self, v: &[f64], w: &mut [f64]) -> Result<Square> {
        self.krylov.pencil.stiffness.multiply(v, &mut self.weighted);
        self.krylov.mass_factor.solve(&self.weighted[..], w)?;
        Ok([Lanes([dot(v, &self.weighted); WIDTH]); WIDTH])
    }

    fn subtract(&self, w: &mut [f64], v: &[Buffer<f64>], h: &[Square]) {
        v.iter().zip(h).for_each(|(v, h)| add_scaled(w, -h[0][0], v));
    }

    fn orthonormalise(
        &mut self,
        w: &mut [f64],
        v: &[Buffer<f64>],
        length: f64,
    ) -> Result<Coefficients> {
        let mass = &self.krylov.pencil.mass;
        mass.multiply(w, &mut self.weighted);
        v.iter().for_each(|old| add_scaled(w, -dot(old, &self.weighted), old));
        let mut found = Coefficients::default();
        let beta = mass.energy_norm(w);
        if beta > 1e-14 * length && v.len() < w.len() {
            vector::scale(w, 1.0 / beta);
            found.r[0][0] = beta;
            found.alive[0] = true;
        }
        Ok(found)
    }
}

/// `f(T)·e₁`.
fn first_column(ritz: &Ritz, f: &mut dyn FnMut(f64) -> Result<f64>) -> Result<Buffer<f64>> {
    let size = ritz.values.len();
    let rounding = 16.0 * f64::EPSILON * ritz.values[0].abs();
    let mut column = Buffer::zeros(ritz.values.arena(), size)?;
    for (pair, &value) in ritz.values.iter().enumerate() {
        let vector = &ritz.column(pair)[..size];
        let image = sample(f, if value.abs() <= rounding { 0.0 } else { value })?;
        add_scaled(&mut column, image * vector[0], vector);
    }
    Ok(column)
}
