//! Sums of Kronecker products.

use super::grid::hierax_pgd_grid;
use super::separated::hierax_separated;
use super::solution::hierax_pgd_solution;
use super::solvers::{hierax_pgd_options, solve};
use super::source::hierax_pgd_source;
use crate::ffi::arguments::index;
use crate::ffi::handle::{self, create, guard, home, read, write};
use crate::ffi::sparse::hierax_sparse;
use crate::ffi::status::hierax_status;
use crate::pgd::Operator;

/// A sum of Kronecker products of sparse matrices, symmetric or not, with a row for each node.
pub struct hierax_pgd_operator;
stands_for!(hierax_pgd_operator, Operator);

/// An operator without terms.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_pgd_operator_new(
    grid: *const hierax_pgd_grid,
    out: *mut *mut hierax_pgd_operator,
) -> hierax_status {
    create(home(grid), out, |_| Ok(Operator::new(&*read(grid, "grid")?)?))
}

/// Adds a term: `coefficient` times the product of the mass matrices of all axes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_pgd_operator_add_term(
    a: *mut hierax_pgd_operator,
    coefficient: f64,
) -> hierax_status {
    guard(home(a), |_| Ok(write(a, "a")?.add_term(coefficient, &[])?))
}

/// Gives the newest term another matrix on one axis.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_pgd_operator_set_factor(
    a: *mut hierax_pgd_operator,
    axis: i64,
    matrix: *const hierax_sparse,
    index_base: i32,
) -> hierax_status {
    guard(home(a), |_| {
        let mut a = write(a, "a")?;
        let axis = index(axis, "axis", index_base, a.grid().axis_count())?;
        Ok(a.set_factor(axis, &*read(matrix, "matrix")?)?)
    })
}

/// A·u, with a term for each pair of a term of A and a term of u.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_pgd_operator_apply(
    a: *const hierax_pgd_operator,
    u: *const hierax_separated,
    out: *mut *mut hierax_separated,
) -> hierax_status {
    create(home(a), out, |_| Ok(read(a, "a")?.apply(&*read(u, "u")?)?))
}

/// Solves A·u = M·source, where M is the product of the mass matrices, with the other data as for
/// hierax_pgd_poisson. The estimate is the residual relative to the right-hand side: in H⁻¹ if the
/// grid has fixed nodes, and else in L².
///
/// Optional: source, boundary, output, options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_pgd_operator_solve(
    a: *const hierax_pgd_operator,
    source: *const hierax_pgd_source,
    boundary: *const hierax_separated,
    output: *const hierax_separated,
    options: *const hierax_pgd_options,
    out: *mut *mut hierax_pgd_solution,
) -> hierax_status {
    solve((a, "a"), (source, [boundary, core::ptr::null(), output]), options, out, Operator::solve)
}

/// Frees an operator.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_pgd_operator_free(a: *mut hierax_pgd_operator) {
    handle::free(a);
}
