//! Products of axes.

use super::{function, hierax_pgd_function_callback};
use crate::Result;
use crate::ffi::arguments::{array, count, index, size};
use crate::ffi::context::hierax_context;
use crate::ffi::handle::{self, count_of, create, guard, home, read, write};
use crate::ffi::space::hierax_space;
use crate::ffi::sparse::hierax_sparse;
use crate::ffi::status::hierax_status;
use crate::pgd::{Ends, Form, Grid};
use core::ffi::c_void;

/// A product of intervals, parameter ranges, index sets and meshes. What is made from a grid keeps
/// the axes that it had then. Two grids fit each other if their axes have the same nodes.
pub struct hierax_pgd_grid;
stands_for!(hierax_pgd_grid, Grid);

/// The solution is prescribed at both ends of an interval.
pub const HIERAX_ENDS_FIXED: i32 = 0;
/// Neither end has a flux.
pub const HIERAX_ENDS_FREE: i32 = 1;
/// The solution is prescribed at the lower end only.
pub const HIERAX_ENDS_FIXED_LOWER: i32 = 2;
/// The solution is prescribed at the upper end only.
pub const HIERAX_ENDS_FIXED_UPPER: i32 = 3;

/// ∫c·u·v, for a trial function u and a test function v.
pub const HIERAX_FORM_MASS: i32 = 0;
/// ∫c·u′·v′.
pub const HIERAX_FORM_STIFFNESS: i32 = 1;
/// ∫c·u′·v.
pub const HIERAX_FORM_CONVECTION: i32 = 2;

fn ends_of(ends: i32) -> Result<Ends> {
    match ends {
        HIERAX_ENDS_FIXED => Ok(Ends::Fixed),
        HIERAX_ENDS_FREE => Ok(Ends::Free),
        HIERAX_ENDS_FIXED_LOWER => Ok(Ends::FixedLower),
        HIERAX_ENDS_FIXED_UPPER => Ok(Ends::FixedUpper),
        _ => Err(error!(InvalidInput, "`ends` is {ends}, which is no HIERAX_ENDS")),
    }
}

fn form_of(form: i32) -> Result<Form> {
    match form {
        HIERAX_FORM_MASS => Ok(Form::Mass),
        HIERAX_FORM_STIFFNESS => Ok(Form::Stiffness),
        HIERAX_FORM_CONVECTION => Ok(Form::Convection),
        _ => Err(error!(InvalidInput, "`form` is {form}, which is no HIERAX_FORM")),
    }
}

/// A grid without axes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_pgd_grid_new(
    context: *mut hierax_context,
    out: *mut *mut hierax_pgd_grid,
) -> hierax_status {
    create(home(context), out, |context| Ok(Grid::new(context)?))
}

/// Adds `copies` axes of hat functions on equal cells. `ends` is a HIERAX_ENDS.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_pgd_grid_add_uniform(
    grid: *mut hierax_pgd_grid,
    copies: i64,
    cells: i64,
    lower: f64,
    upper: f64,
    ends: i32,
) -> hierax_status {
    guard(home(grid), |_| {
        let (copies, cells) = (size(copies, "copies")?, size(cells, "cells")?);
        Ok(write(grid, "grid")?.add_uniform(copies, cells, lower, upper, ends_of(ends)?)?)
    })
}

/// Adds `copies` axes of hat functions on n ascending nodes, which may be graded.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_pgd_grid_add_interval(
    grid: *mut hierax_pgd_grid,
    copies: i64,
    n: i64,
    nodes: *const f64,
    ends: i32,
) -> hierax_status {
    guard(home(grid), |_| {
        let nodes = array(nodes, size(n, "n")?, "nodes")?;
        Ok(write(grid, "grid")?.add_interval(size(copies, "copies")?, nodes, ends_of(ends)?)?)
    })
}

/// Adds `copies` axes for parameters. An equation holds at each of the n ascending nodes on its
/// own. Values between them are interpolated linearly.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_pgd_grid_add_parameter(
    grid: *mut hierax_pgd_grid,
    copies: i64,
    n: i64,
    nodes: *const f64,
) -> hierax_status {
    guard(home(grid), |_| {
        let nodes = array(nodes, size(n, "n")?, "nodes")?;
        Ok(write(grid, "grid")?.add_parameter(size(copies, "copies")?, nodes)?)
    })
}

/// Adds `copies` axes for plain vectors: the nodes lie at 0 to n − 1, and the mass matrix is the
/// identity.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_pgd_grid_add_indices(
    grid: *mut hierax_pgd_grid,
    copies: i64,
    n: i64,
) -> hierax_status {
    guard(home(grid), |_| {
        Ok(write(grid, "grid")?.add_indices(size(copies, "copies")?, size(n, "n")?)?)
    })
}

/// Adds a mesh as one axis, with two or three coordinates. Its nodes are all those of the mesh that
/// have a cell, and those that are no unknowns of `space` are fixed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_pgd_grid_add_mesh(
    grid: *mut hierax_pgd_grid,
    space: *const hierax_space,
) -> hierax_status {
    guard(home(grid), |_| Ok(write(grid, "grid")?.add_mesh(&*read(space, "space")?)?))
}

/// Names n places on an interval at which functions may jump or have a narrow peak, in any order, and
/// forgets earlier ones. hierax_pgd_grid_weighted_matrix and hierax_separated_project then look there.
/// Without this, they can overlook what is narrower than a thousandth of the axis.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_pgd_grid_set_breakpoints(
    grid: *mut hierax_pgd_grid,
    axis: i64,
    n: i64,
    points: *const f64,
    index_base: i32,
) -> hierax_status {
    guard(home(grid), |_| {
        let points = array(points, count(n, "n")?, "points")?;
        let axis = index(axis, "axis", index_base, read(grid, "grid")?.axis_count())?;
        Ok(write(grid, "grid")?.set_breakpoints(axis, points)?)
    })
}

/// The number of axes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_pgd_grid_axis_count(grid: *const hierax_pgd_grid) -> i64 {
    count_of(grid, Grid::axis_count)
}

/// The number of nodes of an axis, fixed ones included, or −1 if there is no such axis.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_pgd_grid_node_count(
    grid: *const hierax_pgd_grid,
    axis: i64,
    index_base: i32,
) -> i64 {
    let count = |grid: &Grid| grid.node_count(index(axis, "axis", index_base, grid.axis_count())?);
    read(grid, "grid").map_or(-1, |grid| count(&grid).map_or(-1, |count| count as i64))
}

/// The matrix of a HIERAX_FORM on one axis, with a row for each node.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_pgd_grid_matrix(
    grid: *const hierax_pgd_grid,
    axis: i64,
    form: i32,
    index_base: i32,
    out: *mut *mut hierax_sparse,
) -> hierax_status {
    create(home(grid), out, |_| {
        let grid = read(grid, "grid")?;
        Ok(grid.matrix(index(axis, "axis", index_base, grid.axis_count())?, form_of(form)?)?)
    })
}

/// As hierax_pgd_grid_matrix, with a coefficient of one coordinate. The axis must not be a mesh.
///
/// Optional: user.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_pgd_grid_weighted_matrix(
    grid: *const hierax_pgd_grid,
    axis: i64,
    form: i32,
    coefficient: hierax_pgd_function_callback,
    user: *mut c_void,
    index_base: i32,
    out: *mut *mut hierax_sparse,
) -> hierax_status {
    create(home(grid), out, |_| {
        let (grid, coefficient) =
            (read(grid, "grid")?, function(coefficient, user, "coefficient")?);
        let axis = index(axis, "axis", index_base, grid.axis_count())?;
        Ok(grid.weighted_matrix(axis, form_of(form)?, |x| coefficient(&[x]))?)
    })
}

/// Frees a grid.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_pgd_grid_free(grid: *mut hierax_pgd_grid) {
    handle::free(grid);
}
