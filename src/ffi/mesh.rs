//! Meshes.

use super::arguments::{self, array, count, put_all, put_indices};
use super::context::hierax_context;
use super::handle::{self, count_of, create, create_with_notice, guard, home, read};
use super::status::{HIERAX_SIMPLIFIED, Report, hierax_status};
use crate::fem::Mesh;
use core::ffi::c_char;

/// Nodes, and the cells between them.
pub struct hierax_mesh;
stands_for!(hierax_mesh, Mesh);

/// Copies a mesh. Node i is at coordinates[i*dim .. i*dim+dim), with `dim` 2 or 3. Cell k has the
/// nodes cell_nodes[k*corners .. k*corners+corners), in Gmsh's order and either orientation.
/// Four corners make a quadrilateral in the plane, and a tetrahedron in space. A mesh of second order
/// has for `corners` all nodes of a cell: 6, 8 or 9 in the plane, and 10, 15, 18, 20 or 27 in space.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_mesh_new(
    context: *mut hierax_context,
    nodes: i64,
    dim: i32,
    coordinates: *const f64,
    cells: i64,
    corners: i32,
    cell_nodes: *const i64,
    index_base: i32,
    out: *mut *mut hierax_mesh,
) -> hierax_status {
    create(home(context), out, |context| {
        let (dim, coordinates) =
            arguments::points(arguments::size(nodes, "nodes")?, dim, coordinates)?;
        let (corners, first) = (count(corners, "corners")?, arguments::index_base(index_base)?);
        let cell_dim = Mesh::cell_dim_of(dim, corners)?;
        let len = arguments::size(cells, "cells")?.saturating_mul(corners);
        let cells = array(cell_nodes, len, "cell_nodes")?.chunks(corners);
        Ok(Mesh::from_cells(context, (dim, coordinates), cell_dim, cells, first)?)
    })
}

/// As hierax_mesh_new, for cells of several shapes, given like compressed rows. With `cell_dim` 2
/// they are triangles and quadrilaterals, and with 3 tetrahedra, wedges and hexahedra.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_mesh_mixed(
    context: *mut hierax_context,
    nodes: i64,
    dim: i32,
    coordinates: *const f64,
    cells: i64,
    cell_dim: i32,
    cell_start: *const i64,
    cell_nodes: *const i64,
    index_base: i32,
    out: *mut *mut hierax_mesh,
) -> hierax_status {
    create(home(context), out, |context| {
        let points = arguments::points(arguments::size(nodes, "nodes")?, dim, coordinates)?;
        let first = arguments::index_base(index_base)?;
        let starts = array(cell_start, arguments::size(cells, "cells")? + 1, "cell_start")?;
        let all = array(cell_nodes, Mesh::corner_count(starts, first)?, "cell_nodes")?;
        let cells =
            starts.windows(2).map(|ends| &all[ends[0] as usize - first..ends[1] as usize - first]);
        Ok(Mesh::from_cells(context, points, count(cell_dim, "cell_dim")?, cells, first)?)
    })
}

/// The unit square with n×n interior nodes, numbered row by row from the lower left.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_mesh_square(
    context: *mut hierax_context,
    n: i64,
    out: *mut *mut hierax_mesh,
) -> hierax_status {
    create(home(context), out, |context| Ok(Mesh::square(context, count(n, "n")?)?))
}

/// The unit cube with n×n×n interior nodes, numbered with x fastest.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_mesh_cube(
    context: *mut hierax_context,
    n: i64,
    out: *mut *mut hierax_mesh,
) -> hierax_status {
    create(home(context), out, |context| Ok(Mesh::cube(context, count(n, "n")?)?))
}

/// Reads a mesh of Gmsh, Abaqus, CalculiX or Nastran.
/// Returns HIERAX_SIMPLIFIED with the mesh if its cells are of higher order:
/// only their corners count, until hierax_mesh_with_order is called.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_mesh_read(
    context: *mut hierax_context,
    path: *const c_char,
    out: *mut *mut hierax_mesh,
) -> hierax_status {
    create_with_notice(home(context), out, |context| {
        let mesh = crate::io::mesh::mesh(context, arguments::input(path, "path")?)?;
        let message =
            format_args!("the cells are of higher order, and only their corners are used");
        let notice = mesh.is_reduced().then(|| Report::new(HIERAX_SIMPLIFIED, message));
        Ok((mesh, notice))
    })
}

/// The same mesh with the section $Periodic of its Gmsh file in force. In each space on it, paired
/// nodes share one unknown, and paired sides are no boundary.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_mesh_periodic(
    mesh: *const hierax_mesh,
    out: *mut *mut hierax_mesh,
) -> hierax_status {
    create(home(mesh), out, |_| Ok(read(mesh, "mesh")?.periodic()?))
}

/// The same cells and groups with elements of order 1 or 2. Order 2 takes the midside nodes of the
/// file, and adds those that are lacking after the others.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_mesh_with_order(
    mesh: *const hierax_mesh,
    order: i32,
    out: *mut *mut hierax_mesh,
) -> hierax_status {
    create(home(mesh), out, |_| Ok(read(mesh, "mesh")?.with_order(count(order, "order")?)?))
}

/// A copy with one more group, which is a set of `node_count` nodes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_mesh_with_group(
    mesh: *const hierax_mesh,
    name: *const c_char,
    node_count: i64,
    nodes: *const i64,
    index_base: i32,
    out: *mut *mut hierax_mesh,
) -> hierax_status {
    create(home(mesh), out, |_| {
        let name = arguments::text(name, "name")?;
        let nodes = array(nodes, count(node_count, "node_count")?, "nodes")?;
        Ok(read(mesh, "mesh")?.with_node_set(name, nodes, arguments::index_base(index_base)?)?)
    })
}

/// Of `values`, which has one for each cell, sets those in a physical group to `value`. The group
/// is given by its name or its number.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_mesh_fill_group(
    mesh: *const hierax_mesh,
    group: *const c_char,
    value: f64,
    values: *mut f64,
) -> hierax_status {
    guard(home(mesh), |_| {
        let mesh = read(mesh, "mesh")?;
        let values = arguments::array_mut(values, mesh.cell_count(), "values")?;
        Ok(mesh.fill_group(arguments::text(group, "group")?, value, values)?)
    })
}

/// 2 if the cells are surfaces, and 3 if they are volumes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_mesh_cell_dim(mesh: *const hierax_mesh) -> i64 {
    count_of(mesh, Mesh::cell_dim)
}

/// The order of its elements, 1 or 2.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_mesh_order(mesh: *const hierax_mesh) -> i64 {
    count_of(mesh, Mesh::order)
}

/// The number of coordinates of a node.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_mesh_dim(mesh: *const hierax_mesh) -> i64 {
    count_of(mesh, Mesh::dim)
}

/// The number of nodes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_mesh_node_count(mesh: *const hierax_mesh) -> i64 {
    count_of(mesh, Mesh::node_count)
}

/// The number of cells.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_mesh_cell_count(mesh: *const hierax_mesh) -> i64 {
    count_of(mesh, Mesh::cell_count)
}

/// The number of corners of all cells together, and at order 2 of all their nodes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_mesh_corner_count(mesh: *const hierax_mesh) -> i64 {
    count_of(mesh, |mesh| mesh.cells().map(|cell| cell.len()).sum())
}

/// Writes the coordinates, node after node.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_mesh_coordinates(
    mesh: *const hierax_mesh,
    coordinates: *mut f64,
) -> hierax_status {
    guard(home(mesh), |_| {
        let mesh = read(mesh, "mesh")?;
        put_all(
            coordinates,
            mesh.node_count() * mesh.dim(),
            "coordinates",
            mesh.nodes().flatten().copied(),
        )
    })
}

/// Writes for each node the number that its file gives it, or −1 if there is none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_mesh_node_labels(
    mesh: *const hierax_mesh,
    labels: *mut i64,
) -> hierax_status {
    guard(home(mesh), |_| {
        let mesh = read(mesh, "mesh")?;
        let label = |node| mesh.node_label(node).and_then(|own| own.try_into().ok()).unwrap_or(-1);
        put_all(labels, mesh.node_count(), "labels", (0..mesh.node_count()).map(label))
    })
}

/// Writes the cells like compressed rows: one offset more than there are cells, and
/// hierax_mesh_corner_count nodes.
///
/// Optional: cell_start.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_mesh_cells(
    mesh: *const hierax_mesh,
    cell_start: *mut i64,
    cell_nodes: *mut i64,
    index_base: i32,
) -> hierax_status {
    guard(home(mesh), |_| {
        let corners = hierax_mesh_corner_count(mesh) as usize;
        let mesh = read(mesh, "mesh")?;
        put_indices(cell_nodes, corners, "cell_nodes", index_base, mesh.cells().flatten())?;
        let starts =
            mesh.cells().scan(0, |end, cell| Some(core::mem::replace(end, *end + cell.len())));
        let len = if cell_start.is_null() { 0 } else { mesh.cell_count() + 1 };
        put_indices(cell_start, len, "cell_start", index_base, starts.chain([corners]))
    })
}

/// Frees a mesh.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_mesh_free(mesh: *mut hierax_mesh) {
    handle::free(mesh);
}
