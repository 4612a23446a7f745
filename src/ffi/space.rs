//! Finite element spaces.

use super::arguments::{self, array, array_mut, count, proceed, put, put_all, put_indices, text};
use super::handle::{self, count_of, create, guard, home, read};
use super::mesh::hierax_mesh;
use super::sparse::hierax_sparse;
use super::status::{Outcome, Report, hierax_status};
use crate::Result;
use crate::arena::Buffer;
use crate::fem::{Boundary, Space};
use crate::sparse::Index;
use core::ffi::{c_char, c_void};

/// Elements of a mesh's order. A field is an array of values at the unknowns: the nodes that have a
/// cell and are not fixed, in the order of the mesh.
pub struct hierax_space;
stands_for!(hierax_space, Space);

/// The solution is zero on every facet that belongs to one cell only.
pub const HIERAX_BOUNDARY_DIRICHLET: i32 = 0;
/// No node is fixed.
pub const HIERAX_BOUNDARY_NATURAL: i32 = 1;

/// Writes the value of a function at x, y and z; z is zero in a plane. Returns nonzero to cancel.
///
/// Single values: value.
pub type hierax_function_callback =
    Option<unsafe extern "C" fn(user: *mut c_void, point: *const f64, value: *mut f64) -> i32>;

pub(super) unsafe fn function(
    callback: hierax_function_callback,
    user: *mut c_void,
) -> Outcome<impl FnMut([f64; 3]) -> Result<f64>> {
    let callback = callback.ok_or_else(|| Report::null("f"))?;
    Ok(move |point: [f64; 3]| {
        let mut value = f64::NAN;
        proceed(|| callback(user, point.as_ptr(), &raw mut value), "f").map(|()| value)
    })
}

/// The functions on a mesh under a HIERAX_BOUNDARY condition.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_space_new(
    mesh: *const hierax_mesh,
    boundary: i32,
    out: *mut *mut hierax_space,
) -> hierax_status {
    create(home(mesh), out, |_| {
        let conditions = [
            (HIERAX_BOUNDARY_DIRICHLET, Boundary::Dirichlet),
            (HIERAX_BOUNDARY_NATURAL, Boundary::Natural),
        ];
        let boundary = arguments::choice(boundary, "boundary", &conditions)?;
        Ok(Space::new(&*read(mesh, "mesh")?, boundary)?)
    })
}

/// The functions that are zero on physical groups: names or numbers, with commas between them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_space_with_fixed_groups(
    mesh: *const hierax_mesh,
    groups: *const c_char,
    out: *mut *mut hierax_space,
) -> hierax_status {
    create(home(mesh), out, |context| {
        let groups = Buffer::collect(context.arena(), text(groups, "groups")?.split(','))?;
        Ok(Space::new(&*read(mesh, "mesh")?, Boundary::Groups(&groups))?)
    })
}

/// The functions that are zero at `fixed_count` nodes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_space_with_fixed_nodes(
    mesh: *const hierax_mesh,
    fixed_count: i64,
    fixed: *const i64,
    index_base: i32,
    out: *mut *mut hierax_space,
) -> hierax_status {
    create(home(mesh), out, |context| {
        let (mesh, first) = (read(mesh, "mesh")?, arguments::index_base(index_base)?);
        let mut nodes = Buffer::new(context.arena());
        for &node in array(fixed, count(fixed_count, "fixed_count")?, "fixed")? {
            let outside = || error!(InvalidInput, "the fixed node {node} is out of range");
            nodes.push(node.within(first, mesh.node_count()).ok_or_else(outside)?)?;
        }
        Ok(Space::new(&mesh, Boundary::Nodes(&nodes))?)
    })
}

/// The number of unknowns.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_space_size(space: *const hierax_space) -> i64 {
    count_of(space, Space::size)
}

/// Writes the mesh node of each unknown.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_space_nodes(
    space: *const hierax_space,
    nodes: *mut i64,
    index_base: i32,
) -> hierax_status {
    guard(home(space), |_| {
        let space = read(space, "space")?;
        put_indices(nodes, space.size(), "nodes", index_base, space.nodes())
    })
}

/// Writes the unknown of each mesh node, or index_base − 1 if it has none. Periodic nodes share theirs.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_space_unknowns(
    space: *const hierax_space,
    unknowns: *mut i64,
    index_base: i32,
) -> hierax_status {
    guard(home(space), |_| {
        let space = read(space, "space")?;
        let first = arguments::index_base(index_base)? as i64;
        let indices = space.unknowns().map(|unknown| first + unknown.map_or(-1, |at| at as i64));
        put_all(unknowns, indices.len(), "unknowns", indices)
    })
}

/// The stiffness matrix ∫∇φᵢ·∇φⱼ.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_space_stiffness(
    space: *const hierax_space,
    out: *mut *mut hierax_sparse,
) -> hierax_status {
    create(home(space), out, |_| Ok(read(space, "space")?.stiffness()?))
}

/// The mass matrix ∫φᵢφⱼ.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_space_mass(
    space: *const hierax_space,
    out: *mut *mut hierax_sparse,
) -> hierax_status {
    create(home(space), out, |_| Ok(read(space, "space")?.mass()?))
}

/// Writes the load vector ∫f·φᵢ, by a rule of degree 5.
///
/// Optional: user.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_space_load(
    space: *const hierax_space,
    f: hierax_function_callback,
    user: *mut c_void,
    load: *mut f64,
) -> hierax_status {
    guard(home(space), |_| {
        let space = read(space, "space")?;
        Ok(space.load(function(f, user)?, array_mut(load, space.size(), "load")?)?)
    })
}

/// Writes the field that is nearest to f in L².
///
/// Optional: user.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_space_project(
    space: *const hierax_space,
    f: hierax_function_callback,
    user: *mut c_void,
    field: *mut f64,
) -> hierax_status {
    guard(home(space), |_| {
        let space = read(space, "space")?;
        Ok(space.project(function(f, user)?, array_mut(field, space.size(), "field")?)?)
    })
}

/// The matrix ∫f·∇φᵢ·∇φⱼ, for a coefficient f that is nowhere negative.
///
/// Optional: user.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_space_weighted_stiffness(
    space: *const hierax_space,
    f: hierax_function_callback,
    user: *mut c_void,
    out: *mut *mut hierax_sparse,
) -> hierax_status {
    create(home(space), out, |_| Ok(read(space, "space")?.weighted_stiffness(function(f, user)?)?))
}

/// The matrix ∫f·φᵢφⱼ, for a density or a potential f.
///
/// Optional: user.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_space_weighted_mass(
    space: *const hierax_space,
    f: hierax_function_callback,
    user: *mut c_void,
    out: *mut *mut hierax_sparse,
) -> hierax_status {
    create(home(space), out, |_| Ok(read(space, "space")?.weighted_mass(function(f, user)?)?))
}

/// Writes the field that equals f at the nodes.
///
/// Optional: user.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_space_interpolate(
    space: *const hierax_space,
    f: hierax_function_callback,
    user: *mut c_void,
    field: *mut f64,
) -> hierax_status {
    guard(home(space), |_| {
        let space = read(space, "space")?;
        Ok(space.interpolate(function(f, user)?, array_mut(field, space.size(), "field")?)?)
    })
}

/// Solves K·u = load with given values at this space's fixed nodes. The matrix, the load and u belong
/// to the space of the same mesh with a natural boundary. At the fixed nodes u holds the boundary
/// values, and elsewhere it receives the solution. The arrays must not overlap.
///
/// Optional: residual.
/// Single values: residual.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_space_solve_with_boundary_values(
    space: *const hierax_space,
    stiffness: *const hierax_sparse,
    load: *const f64,
    u: *mut f64,
    residual: *mut f64,
) -> hierax_status {
    guard(home(space).or(home(stiffness)), |_| {
        let (space, stiffness) = (read(space, "space")?, read(stiffness, "stiffness")?);
        let (load, u) =
            (array(load, stiffness.size(), "load")?, array_mut(u, stiffness.size(), "u")?);
        arguments::put_optional(
            residual,
            space.solve_with_boundary_values(&stiffness, load, u)?.residual,
        );
        Ok(())
    })
}

/// As hierax_space_weighted_stiffness, with one value for each cell.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_space_stiffness_by_cell(
    space: *const hierax_space,
    values: *const f64,
    out: *mut *mut hierax_sparse,
) -> hierax_status {
    create(home(space), out, |_| {
        let space = read(space, "space")?;
        Ok(space.stiffness_by_cell(array(values, space.mesh().cell_count(), "values")?)?)
    })
}

/// As hierax_space_weighted_mass, with one value for each cell.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_space_mass_by_cell(
    space: *const hierax_space,
    values: *const f64,
    out: *mut *mut hierax_sparse,
) -> hierax_status {
    create(home(space), out, |_| {
        let space = read(space, "space")?;
        Ok(space.mass_by_cell(array(values, space.mesh().cell_count(), "values")?)?)
    })
}

/// Writes a VTU file with the mesh and some fields: one column of x for each of the `names`, which
/// have commas between them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_space_write_vtu(
    space: *const hierax_space,
    names: *const c_char,
    x: *const f64,
    ldx: i64,
    path: *const c_char,
) -> hierax_status {
    guard(home(space), |home| {
        let space = read(space, "space")?;
        let names =
            Buffer::collect(home.context.arena(), text(names, "names")?.split_terminator(','))?;
        let fields = arguments::columns((space.size(), names.len()), (x, ldx, "x"))?;
        arguments::write_file(path, crate::io::vtu(&space, &names, fields)?)
    })
}

/// The L² norm of a field.
///
/// Single values: norm.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_space_l2_norm(
    space: *const hierax_space,
    field: *const f64,
    norm: *mut f64,
) -> hierax_status {
    guard(home(space), |_| {
        let space = read(space, "space")?;
        put(norm, "norm", space.l2_norm(array(field, space.size(), "field")?)?)
    })
}

/// The value of a field at a point, which has one coordinate for each dimension of the mesh.
///
/// Single values: value.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_space_evaluate(
    space: *const hierax_space,
    field: *const f64,
    point: *const f64,
    value: *mut f64,
) -> hierax_status {
    guard(home(space), |_| {
        let space = read(space, "space")?;
        let point = array(point, space.mesh().dim(), "point")?;
        put(value, "value", space.evaluate(array(field, space.size(), "field")?, point)?)
    })
}

/// Frees a space.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_space_free(space: *mut hierax_space) {
    handle::free(space);
}
