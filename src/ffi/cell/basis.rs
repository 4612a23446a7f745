//! Quadrature rules and bases on the unit interval.

use super::checked_degree;
use crate::Result;
use crate::cell::{Basis, Quadrature};
use crate::ffi::arguments::{self, Input, array, array_mut, member};
use crate::ffi::context::hierax_context;
use crate::ffi::handle::{guard, home};
use crate::ffi::status::{Outcome, hierax_status};

/// With n points, exact up to degree 2n − 1.
pub const HIERAX_QUADRATURE_GAUSS: i32 = 0;
/// With n points, both ends among them, exact up to degree 2n − 3.
pub const HIERAX_QUADRATURE_GAUSS_LOBATTO: i32 = 1;

/// Lagrange polynomials on the Gauss-Lobatto points.
pub const HIERAX_BASIS_GAUSS_LOBATTO: i32 = 0;
/// Lagrange polynomials on the Gauss points.
pub const HIERAX_BASIS_GAUSS: i32 = 1;
/// Lagrange polynomials on degree + 1 given nodes, which are distinct and lie from 0 to 1.
pub const HIERAX_BASIS_NODES: i32 = 2;
/// Legendre polynomials, orthonormal on the interval from 0 to 1.
pub const HIERAX_BASIS_LEGENDRE: i32 = 3;

pub(super) fn quadrature_of(number: i64) -> Result<Quadrature> {
    let all = [
        (HIERAX_QUADRATURE_GAUSS, Quadrature::Gauss),
        (HIERAX_QUADRATURE_GAUSS_LOBATTO, Quadrature::GaussLobatto),
    ];
    member(number, "quadrature", "QUADRATURE", &all)
}

pub(super) unsafe fn basis_of<'a>(
    number: i64,
    degree: usize,
    nodes: *const f64,
) -> Outcome<Basis<'a>> {
    if number == HIERAX_BASIS_NODES.into() {
        return Ok(Basis::Nodes(array(nodes, degree + 1, "nodes")?));
    }
    if !nodes.is_null() {
        return Err(error!(InvalidInput, "`nodes` needs the basis HIERAX_BASIS_NODES").into());
    }
    let others = [
        (HIERAX_BASIS_GAUSS_LOBATTO, Basis::GaussLobatto),
        (HIERAX_BASIS_GAUSS, Basis::Gauss),
        (HIERAX_BASIS_LEGENDRE, Basis::Legendre),
    ];
    Ok(member(number, "basis", "BASIS", &others)?)
}

/// Writes the `count` points, at most 64, and the weights of a HIERAX_QUADRATURE from 0 to 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_quadrature_rule(
    context: *mut hierax_context,
    quadrature: i32,
    count: i64,
    points: *mut f64,
    weights: *mut f64,
) -> hierax_status {
    guard(home(context), |_| {
        let (rule, count) = (quadrature_of(quadrature.into())?, arguments::count(count, "count")?);
        rule.check_count(count)?;
        Ok(rule.rule(array_mut(points, count, "points")?, array_mut(weights, count, "weights")?)?)
    })
}

/// Writes the `derivative` (0, 1 or 2) of the functions of a HIERAX_BASIS at `count` points, as a
/// matrix with a row for each point and degree + 1 columns.
///
/// Optional: nodes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_basis_tabulate(
    context: *mut hierax_context,
    basis: i32,
    degree: i32,
    derivative: i32,
    count: i64,
    points: *const f64,
    values: *mut f64,
    nodes: *const f64,
) -> hierax_status {
    guard(home(context), |home| {
        let (degree, count) = (checked_degree(degree)?, arguments::count(count, "count")?);
        let (basis, len) =
            (basis_of(basis.into(), degree, nodes)?, count.saturating_mul(degree + 1));
        let derivative = arguments::count(derivative, "derivative")?;
        let points = Input::new(&home.context, (points, count, "points"), values, len)?;
        Ok(basis.tabulate(degree, derivative, &points, array_mut(values, len, "values")?)?)
    })
}
