//! A solution with its mesh and the estimate of that mesh's error.

use super::body::Body;
use crate::arena::Buffer;
use crate::eigen::Modes;
use crate::fem::{Mesh, Solid, Space};

/// Modes or a field, with the mesh that they were computed on and an estimate of its error.
///
/// The estimate compares with the elements of the next order. It is no bound, and it leaves out how
/// far the first mesh is from the true shape.
pub struct Adapted {
    pub(crate) body: Body,
    pub(super) modes: Option<Modes>,
    pub(super) field: Buffer<f64>,
    pub(super) residual: f64,
    pub(super) errors: Buffer<f64>,
    pub(super) relative_error: f64,
    pub(super) indicator: Buffer<f64>,
    pub(super) origins: Buffer<u32>,
    pub(super) refinements: usize,
    pub(super) is_within_tolerance: bool,
}

impl Adapted {
    /// Without a solution or errors.
    pub(super) fn on(body: Body) -> Self {
        let arena = body.mesh().context().arena().clone();
        Self {
            body,
            modes: None,
            field: Buffer::new(&arena),
            residual: 0.0,
            errors: Buffer::new(&arena),
            relative_error: 0.0,
            indicator: Buffer::new(&arena),
            origins: Buffer::new(&arena),
            refinements: 0,
            is_within_tolerance: false,
        }
    }

    /// The last mesh. It has the groups of the first, whose nodes keep their numbers.
    pub fn mesh(&self) -> &Mesh {
        self.body.mesh()
    }

    /// The space of a scalar problem's fields. With boundary values it has an unknown at every node.
    pub fn space(&self) -> Option<&Space> {
        if let Body::Scalar(space) = &self.body { Some(space) } else { None }
    }

    /// The solid, if the problem was one.
    pub fn solid(&self) -> Option<&Solid> {
        if let Body::Solid(solid) = &self.body { Some(solid) } else { None }
    }

    /// The modes, if the problem was an eigenproblem.
    pub fn eigenpairs(&self) -> Option<&Modes> {
        self.modes.as_ref()
    }

    /// The solution of Poisson's equation. It is empty for modes.
    pub fn field(&self) -> &[f64] {
        &self.field
    }

    /// That of the field's linear system, as a [`Factor`](crate::factor::Factor) reports it.
    pub fn residual(&self) -> f64 {
        self.residual
    }

    /// For each eigenvalue, an estimate of how far it lies above that of the continuous problem. For
    /// a field one value: its error in the energy norm `√∫a·|∇e|²`.
    pub fn mesh_errors(&self) -> &[f64] {
        &self.errors
    }

    /// The largest error of an eigenvalue over that value, or that of the field over its energy norm.
    pub fn relative_error(&self) -> f64 {
        self.relative_error
    }

    /// For each cell its part of the relative error, or for a field of the square of that.
    pub fn indicator(&self) -> &[f64] {
        &self.indicator
    }

    /// For each cell, that of the first mesh in which it lies.
    pub fn origins(&self) -> impl ExactSizeIterator<Item = usize> {
        self.origins.iter().map(|&cell| cell as usize)
    }

    /// How often the mesh was refined.
    pub fn refinements(&self) -> usize {
        self.refinements
    }

    /// Whether the estimate meets the tolerance. If not, a notice tells why the refinement ended.
    pub fn is_within_tolerance(&self) -> bool {
        self.is_within_tolerance
    }
}
