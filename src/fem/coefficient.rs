//! A coefficient that can be given again on a finer mesh.

use super::Space;
use crate::Result;
use crate::dense::point::Point;
use crate::error::finite_sample;
use crate::sparse::Sparse;

/// What multiplies a term of a scalar problem.
#[derive(Clone, Copy, Default)]
#[non_exhaustive]
pub enum Coefficient<'a> {
    /// One everywhere.
    #[default]
    One,
    /// A value for each cell, as [`Mesh::fill_group`](super::Mesh::fill_group) sets them.
    ByCell(&'a [f64]),
    /// A function of x, y and z.
    Function(&'a dyn Fn([f64; 3]) -> Result<f64>),
}

impl Coefficient<'_> {
    /// Assembles `∫a·∇φᵢ·∇φⱼ` with this as a.
    pub fn stiffness(self, space: &Space) -> Result<Sparse> {
        match self {
            Self::One => space.stiffness(),
            Self::ByCell(values) => space.stiffness_by_cell(values),
            Self::Function(a) => space.weighted_stiffness(a),
        }
    }

    /// Assembles `∫ρ·φᵢφⱼ` with this as ρ.
    pub fn mass(self, space: &Space) -> Result<Sparse> {
        match self {
            Self::One => space.mass(),
            Self::ByCell(values) => space.mass_by_cell(values),
            Self::Function(density) => space.weighted_mass(density),
        }
    }

    #[inline]
    pub(super) fn at(self, cell: usize, point: impl FnOnce() -> Point) -> Result<f64> {
        match self {
            Self::One => Ok(1.0),
            Self::ByCell(values) => Ok(values[cell]),
            Self::Function(f) => {
                let point = point();
                finite_sample(f(point)?, &point)
            }
        }
    }
}
