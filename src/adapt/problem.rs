//! Problems in a form that holds on every mesh.

use crate::Result;
use crate::eigen::ModesOptions;
use crate::fem::{Boundary, Coefficient, Material, Plane};

/// An eigenproblem. Values by cell, and node numbers, are those of the first mesh.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Problem<'a> {
    /// `−∇·(a∇u) = λ·ρ·u`.
    Scalar {
        /// Where u is zero.
        boundary: Boundary<'a>,
        /// a, which is positive.
        coefficient: Coefficient<'a>,
        /// ρ, which is not negative.
        density: Coefficient<'a>,
    },
    /// The vibrations of a solid, with the arguments of [`Solid::new`](crate::fem::Solid::new).
    Solid {
        /// What it is made of.
        material: Material<'a>,
        /// What holds it.
        supports: &'a [&'a str],
        /// What a plane mesh stands for.
        plane: Plane,
    },
}

impl<'a> Problem<'a> {
    /// `−Δu = λ·u`.
    pub fn laplace(boundary: Boundary<'a>) -> Self {
        Self::Scalar { boundary, coefficient: Coefficient::One, density: Coefficient::One }
    }
}

/// Which modes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Wanted {
    /// So many of the lowest.
    Lowest(usize),
    /// All from one eigenvalue to another.
    Between(f64, f64),
}

/// A function of x, y and z.
pub(super) type Function<'a> = &'a dyn Fn([f64; 3]) -> Result<f64>;

/// `−∇·(a∇u) = f`.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Poisson<'a> {
    /// Where u is given.
    pub boundary: Boundary<'a>,
    /// f.
    pub source: Function<'a>,
    /// a, which is positive. The default is one.
    pub coefficient: Coefficient<'a>,
    /// What u is where it is given. The default is zero.
    pub boundary_values: Option<Function<'a>>,
}

impl<'a> Poisson<'a> {
    /// `−Δu = f`, with u = 0 on the boundary.
    pub fn new(boundary: Boundary<'a>, source: Function<'a>) -> Self {
        Self { boundary, source, coefficient: Coefficient::One, boundary_values: None }
    }
}

/// Settings for an [`Adapted`](super::Adapted) solution.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct AdaptOptions {
    /// The [relative error](super::Adapted::relative_error) that will do. The default is infinity,
    /// which keeps the mesh and only estimates its error.
    pub tolerance: f64,
    /// For the eigensolver.
    pub modes: ModesOptions,
}

impl Default for AdaptOptions {
    fn default() -> Self {
        Self::to(f64::INFINITY)
    }
}

impl AdaptOptions {
    /// The defaults, with this tolerance.
    pub fn to(tolerance: f64) -> Self {
        Self { tolerance, modes: ModesOptions::default() }
    }

    pub(super) fn check(&self) -> Result<()> {
        let tolerance = self.tolerance;
        ensure!(
            self.modes.accuracy == 0.0,
            InvalidInput,
            "the error of a mesh is estimated from exact modes, so they can have no accuracy of their own"
        );
        ensure!(
            tolerance > 0.0,
            InvalidInput,
            "the mesh tolerance must be positive, but is {tolerance}"
        );
        Ok(())
    }
}
