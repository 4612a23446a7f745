//! Making cell operators.

use super::basis::{HIERAX_BASIS_GAUSS_LOBATTO, HIERAX_QUADRATURE_GAUSS, basis_of, quadrature_of};
use super::{checked_degree, dimension};
use crate::Result;
use crate::cell::{Cell, CellOptions, Form, Route, check_axis_size};
use crate::ffi::arguments::{
    self, Options, array, array_mut, count, init_options, member, put, put_all,
};
use crate::ffi::context::hierax_context;
use crate::ffi::handle::{self, count_of, create, guard, home, read};
use crate::ffi::status::hierax_status;

/// A matrix-free operator on a box, with its pseudoinverse. Its vectors hold cell after cell, each
/// with hierax_cell_size values of which the index along x runs fastest.
pub struct hierax_cell;
stands_for!(hierax_cell, Cell);

/// The Laplacian is ∫∇φᵢ·∇φⱼ.
pub const HIERAX_FORM_WEAK: i32 = 0;
/// The Laplacian is −∫φᵢ·Δφⱼ, which is not symmetric and cannot be diagonalised.
pub const HIERAX_FORM_STRONG: i32 = 1;

/// Fast diagonalisation where it applies. Otherwise HIERAX_ROUTE_HOSVD, which is then built by the
/// first call that needs it.
pub const HIERAX_ROUTE_AUTOMATIC: i32 = 0;
/// Fast diagonalisation, which is exact. Unless the operator is a multiple of the mass matrix, it
/// needs symmetric 1D matrices and definite masses.
pub const HIERAX_ROUTE_DIAGONALISATION: i32 = 1;
/// The HOSVD of the operator, with a dense SVD of its core: exact unless the core is truncated.
pub const HIERAX_ROUTE_HOSVD: i32 = 2;
/// The HOSVD with only the diagonal of its core: exact for a mass matrix, else approximate.
pub const HIERAX_ROUTE_HOSVD_DIAGONAL: i32 = 3;

/// Settings for a cell operator.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct hierax_cell_options {
    /// Set by the _init function.
    pub size: i64,
    /// A HIERAX_BASIS. The default is HIERAX_BASIS_GAUSS_LOBATTO.
    pub basis: i64,
    /// A HIERAX_QUADRATURE. The default is HIERAX_QUADRATURE_GAUSS.
    pub quadrature: i64,
    /// The quadrature points on each axis, at most 64. The default 0 stands for degree + 1.
    pub points: i64,
    /// A HIERAX_FORM. The default is HIERAX_FORM_WEAK.
    pub form: i64,
    /// The HIERAX_ROUTE to the pseudoinverse. The default is HIERAX_ROUTE_AUTOMATIC.
    pub route: i64,
    /// The size in every mode to which the HOSVD routes truncate the core. The default 0 keeps all.
    pub rank: i64,
    /// The nodes of HIERAX_BASIS_NODES, and otherwise NULL.
    pub nodes: *const f64,
}

impl Options for hierax_cell_options {
    const FIRST_SIZE: usize = core::mem::offset_of!(Self, nodes) + size_of::<*const f64>();

    fn defaults() -> Self {
        Self {
            size: 0,
            basis: HIERAX_BASIS_GAUSS_LOBATTO.into(),
            quadrature: HIERAX_QUADRATURE_GAUSS.into(),
            points: 0,
            form: HIERAX_FORM_WEAK.into(),
            route: HIERAX_ROUTE_AUTOMATIC.into(),
            rank: 0,
            nodes: core::ptr::null(),
        }
    }
}

/// Sets the defaults. `size` is `sizeof *options`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_cell_options_init(options: *mut hierax_cell_options, size: i64) {
    init_options(options, size);
}

/// The options that concern the pseudoinverse.
fn inverse_settings(given: &hierax_cell_options) -> Result<CellOptions<'static>> {
    let routes = [
        (HIERAX_ROUTE_AUTOMATIC, Route::Automatic),
        (HIERAX_ROUTE_DIAGONALISATION, Route::Diagonalisation),
        (HIERAX_ROUTE_HOSVD, Route::Hosvd),
        (HIERAX_ROUTE_HOSVD_DIAGONAL, Route::HosvdDiagonal),
    ];
    let route = member(given.route, "route", "ROUTE", &routes)?;
    Ok(CellOptions { route, rank: count(given.rank, "rank")?, ..CellOptions::default() })
}

/// mass·M + laplace·K on a box with the `dim` edges in `size`, for a degree from 1 to 15. The
/// default is Lagrange polynomials on Gauss-Lobatto nodes, with exact quadrature.
///
/// Optional: options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_cell_new(
    context: *mut hierax_context,
    dim: i32,
    degree: i32,
    size: *const f64,
    mass: f64,
    laplace: f64,
    options: *const hierax_cell_options,
    out: *mut *mut hierax_cell,
) -> hierax_status {
    create(home(context), out, |context| {
        let (dim, degree) = (dimension(dim)?, checked_degree(degree)?);
        let given = arguments::options(options)?;
        let forms = [(HIERAX_FORM_WEAK, Form::Weak), (HIERAX_FORM_STRONG, Form::Strong)];
        let options = CellOptions {
            basis: basis_of(given.basis, degree, given.nodes)?,
            quadrature: quadrature_of(given.quadrature)?,
            points: count(given.points, "points")?,
            form: member(given.form, "form", "FORM", &forms)?,
            ..inverse_settings(&given)?
        };
        Ok(Cell::new(context, degree, array(size, dim, "size")?, mass, laplace, &options)?)
    })
}

/// mass·M₂⊗M₁⊗M₀ + laplace·(M₂⊗M₁⊗K₀ + M₂⊗K₁⊗M₀ + K₂⊗M₁⊗M₀), or the like in fewer dimensions. The
/// square matrices of the axes have the given `rows`, and follow each other in `masses` and in
/// `stiffnesses`. Of the options, only the route and the rank count.
///
/// Optional: options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_cell_from_matrices(
    context: *mut hierax_context,
    dim: i32,
    rows: *const i64,
    masses: *const f64,
    stiffnesses: *const f64,
    mass: f64,
    laplace: f64,
    options: *const hierax_cell_options,
    out: *mut *mut hierax_cell,
) -> hierax_status {
    create(home(context), out, |context| {
        let (dim, options) = (dimension(dim)?, inverse_settings(&arguments::options(options)?)?);
        let (mut axes, mut start) = ([(&[][..], &[][..]); 3], 0);
        for (axis, &rows) in axes.iter_mut().zip(array(rows, dim, "rows")?) {
            let rows = count(rows, "rows")?;
            check_axis_size(rows)?;
            let end = start + rows * rows;
            let (m, k) = (array(masses, end, "masses")?, array(stiffnesses, end, "stiffnesses")?);
            (*axis, start) = ((&m[start..], &k[start..]), end);
        }
        Ok(Cell::from_matrices(context, &axes[..dim], mass, laplace, &options)?)
    })
}

/// The number of dimensions.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_cell_dim(cell: *const hierax_cell) -> i64 {
    count_of(cell, Cell::dim)
}

/// The number of coefficients of one cell.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_cell_size(cell: *const hierax_cell) -> i64 {
    count_of(cell, Cell::size)
}

/// The number of quadrature points of one cell, or 0 if it was made from matrices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_cell_point_count(cell: *const hierax_cell) -> i64 {
    count_of(cell, Cell::point_count)
}

/// Writes the quadrature points of the box, with one coordinate for each dimension, and their
/// weights. The box has a corner at the origin.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_cell_quadrature(
    cell: *const hierax_cell,
    points: *mut f64,
    weights: *mut f64,
) -> hierax_status {
    guard(home(cell), |_| {
        let cell = read(cell, "cell")?;
        let points = array_mut(points, cell.dim() * cell.point_count(), "points")?;
        Ok(cell.quadrature(points, array_mut(weights, cell.point_count(), "weights")?)?)
    })
}

/// An estimate of the relative error that rounding leaves in the pseudoinverse. What an approximate
/// route leaves out on purpose shows in the Penrose residuals instead.
///
/// Single values: error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_cell_pinv_error(
    cell: *const hierax_cell,
    error: *mut f64,
) -> hierax_status {
    guard(home(cell), |_| put(error, "error", read(cell, "cell")?.pinv_error()?))
}

/// Writes the four numbers of hierax_tensor_penrose_residuals for what hierax_cell_apply and
/// hierax_cell_apply_pinv compute. This forms both as dense matrices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_cell_penrose_residuals(
    cell: *const hierax_cell,
    residuals: *mut f64,
) -> hierax_status {
    guard(home(cell), |_| {
        put_all(residuals, 4, "residuals", read(cell, "cell")?.penrose_residuals()?.into_iter())
    })
}

/// Frees a cell operator.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_cell_free(cell: *mut hierax_cell) {
    handle::free(cell);
}
