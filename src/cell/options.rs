//! The choices that define a cell operator and its pseudoinverse.

use super::{Basis, Quadrature};

/// How the Laplacian is tested.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Form {
    /// `∫∇φᵢ·∇φⱼ`.
    #[default]
    Weak,
    /// `−∫φᵢ·Δφⱼ`, which is not symmetric and cannot be diagonalised.
    Strong,
}

/// The way to a pseudoinverse.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Route {
    /// Fast diagonalisation where it applies. Otherwise elimination for the strong form, or else
    /// [`Hosvd`](Self::Hosvd). These two are built by the first call that needs them.
    #[default]
    Automatic,
    /// Fast diagonalisation, which is exact. Unless the operator is a multiple of the mass matrix,
    /// it needs symmetric 1D matrices and definite masses.
    Diagonalisation,
    /// The HOSVD of the operator, with a dense SVD of its core. It is exact for any operator unless
    /// the core is truncated.
    Hosvd,
    /// The HOSVD with only the diagonal of its core: exact for a mass matrix, else approximate.
    HosvdDiagonal,
}

/// Settings for a [`Cell`](super::Cell).
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct CellOptions<'a> {
    /// The default is [`Basis::GaussLobatto`].
    pub basis: Basis<'a>,
    /// The default is [`Quadrature::Gauss`].
    pub quadrature: Quadrature,
    /// The quadrature points on each axis, at most 64. The default 0 stands for `degree + 1`.
    pub points: usize,
    /// The default is [`Form::Weak`].
    pub form: Form,
    /// The default is [`Route::Automatic`].
    pub route: Route,
    /// The size in every mode to which the two HOSVD routes truncate the core. The default 0 keeps
    /// all of it.
    pub rank: usize,
}

/// What is taken of a function at the quadrature points.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quantity {
    /// The value.
    #[default]
    Value,
    /// The derivative along the first axis.
    Dx,
    /// The derivative along the second axis.
    Dy,
    /// The derivative along the third axis.
    Dz,
}
