//! Sparse matrices.

use super::arguments::{
    self, array, check_capacity, count, input, map_columns, put, put_all, put_indices,
};
use super::context::hierax_context;
use super::handle::{self, count_of, create, create_pair, guard, home, read, write};
use super::status::{Outcome, hierax_status};
use crate::Context;
use crate::arena::Buffer;
use crate::io::matrix;
use crate::sparse::{Csr, Index, Label, Origin, Sparse};
use core::ffi::c_char;

/// A square sparse matrix.
pub struct hierax_sparse;
stands_for!(hierax_sparse, Sparse);

/// Copies a matrix from compressed rows, with both triangles stored. `row_start` has n + 1 offsets;
/// they and the columns count from `index_base`, 0 or 1. Columns may come in any order, and repeated
/// ones are summed. A matrix that is symmetric up to a relative 1e-12 is made exactly symmetric.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_sparse_from_csr(
    context: *mut hierax_context,
    n: i64,
    row_start: *const i64,
    column: *const i64,
    value: *const f64,
    index_base: i32,
    out: *mut *mut hierax_sparse,
) -> hierax_status {
    create(home(context), out, |context| from_csr(context, n, row_start, column, value, index_base))
}

/// As hierax_sparse_from_csr, for offsets and columns of 32 bits.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_sparse_from_csr32(
    context: *mut hierax_context,
    n: i64,
    row_start: *const i32,
    column: *const i32,
    value: *const f64,
    index_base: i32,
    out: *mut *mut hierax_sparse,
) -> hierax_status {
    create(home(context), out, |context| from_csr(context, n, row_start, column, value, index_base))
}

unsafe fn from_csr<I: Index>(
    context: &Context,
    n: i64,
    row_start: *const I,
    column: *const I,
    value: *const f64,
    index_base: i32,
) -> Outcome<Sparse> {
    let (n, first_index) = (arguments::size(n, "n")?, arguments::index_base(index_base)?);
    let row_start = array(row_start, n + 1, "row_start")?;
    let entries = Csr::entry_count(row_start, first_index)?;
    let (column, value) = (array(column, entries, "column")?, array(value, entries, "value")?);
    let csr = Csr::from_rows(context.arena(), row_start, column, value, first_index)?;
    Ok(Sparse::new(context, csr, Origin::Caller { first_index })?)
}

/// Builds an n×n matrix from `entries` triplets, with the rules of hierax_sparse_from_csr.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_sparse_from_triplets(
    context: *mut hierax_context,
    n: i64,
    entries: i64,
    row: *const i64,
    column: *const i64,
    value: *const f64,
    index_base: i32,
    out: *mut *mut hierax_sparse,
) -> hierax_status {
    create(home(context), out, |context| {
        let (n, first_index) = (arguments::size(n, "n")?, arguments::index_base(index_base)?);
        let len = count(entries, "entries")?;
        let (row, column) = (array(row, len, "row")?, array(column, len, "column")?);
        let value = array(value, len, "value")?;
        let triplets = (0..len).map(|at| (row[at], column[at], value[at]));
        let csr = Csr::from_triplets(context.arena(), n, triplets, first_index)?;
        Ok(Sparse::new(context, csr, Origin::Caller { first_index })?)
    })
}

/// Reads a square matrix: Matrix Market, triplets without a header, Abaqus's five columns,
/// Harwell-Boeing, or Nastran's OUTPUT4 or DMIG. The path FILE:NAME chooses one of several.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_sparse_read(
    context: *mut hierax_context,
    path: *const c_char,
    out: *mut *mut hierax_sparse,
) -> hierax_status {
    create(home(context), out, |context| Ok(matrix::matrix(context, input(path, "path")?)?))
}

/// As hierax_sparse_read, for a matrix that is meant to be symmetric. One triangle of a matrix that
/// is declared general is mirrored, with a notice. A single column is the diagonal, as of a lumped mass.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_sparse_read_symmetric(
    context: *mut hierax_context,
    path: *const c_char,
    out: *mut *mut hierax_sparse,
) -> hierax_status {
    create(home(context), out, |context| Ok(matrix::symmetric(context, input(path, "path")?)?))
}

/// Reads two matrices as hierax_sparse_read_symmetric does, and gives them the same rows: by their
/// labels, or by filling up a mass matrix whose file states no size.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_sparse_read_pencil(
    context: *mut hierax_context,
    stiffness_path: *const c_char,
    mass_path: *const c_char,
    stiffness: *mut *mut hierax_sparse,
    mass: *mut *mut hierax_sparse,
) -> hierax_status {
    create_pair(home(context), [(stiffness, "stiffness"), (mass, "mass")], || {
        let inputs = [input(stiffness_path, "stiffness_path")?, input(mass_path, "mass_path")?];
        Ok(matrix::pencil(&*read(context, "context")?, inputs)?)
    })
}

/// Reads loads or other vectors in the rows of `a`, by their labels if both have some. It writes
/// their number to `columns`, and then the vectors one after the other, if `capacity` values hold
/// them. With a capacity of 0 it only counts.
///
/// Optional: values.
/// Single values: columns.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_sparse_read_vectors(
    a: *const hierax_sparse,
    path: *const c_char,
    values: *mut f64,
    capacity: i64,
    columns: *mut i64,
) -> hierax_status {
    guard(home(a), |_| {
        let vectors = matrix::vectors(&*read(a, "a")?, input(path, "path")?)?;
        put(columns, "columns", vectors.columns() as i64)?;
        if capacity == 0 {
            return Ok(());
        }
        check_capacity(capacity, vectors.values().len())?;
        put_all(values, vectors.values().len(), "values", vectors.values().iter().copied())
    })
}

/// Writes the node and the component of each row, as the matrix's file names them. It is an error
/// if that has no labels.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_sparse_labels(
    a: *const hierax_sparse,
    nodes: *mut i64,
    components: *mut i64,
    capacity: i64,
) -> hierax_status {
    guard(home(a), |_| {
        let a = read(a, "a")?;
        let labels = a.labels().ok_or_else(|| error!(InvalidInput, "the matrix has no labels"))?;
        check_capacity(capacity, labels.len())?;
        put_all(nodes, labels.len(), "nodes", labels.iter().map(|label| label.node))?;
        put_all(
            components,
            labels.len(),
            "components",
            labels.iter().map(|label| label.component.into()),
        )
    })
}

/// Gives each row a node and a component from 0 to 255, for messages and for reduced models. No two
/// rows may have the same pair.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_sparse_set_labels(
    a: *mut hierax_sparse,
    nodes: *const i64,
    components: *const i64,
) -> hierax_status {
    guard(home(a), |_| {
        let mut a = write(a, "a")?;
        let nodes = array(nodes, a.size(), "nodes")?;
        let mut labels = Buffer::with_capacity(a.arena(), a.size())?;
        for (&node, &component) in nodes.iter().zip(array(components, a.size(), "components")?) {
            let component = arguments::index(component, "components", 0, 256)? as u8;
            labels.push(Label { node, component })?;
        }
        *a = a.with_labels(&labels)?;
        Ok(())
    })
}

/// The symmetric matrix of which `a` is the upper or the lower triangle.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_sparse_mirrored(
    a: *const hierax_sparse,
    out: *mut *mut hierax_sparse,
) -> hierax_status {
    create(home(a), out, |_| Ok(read(a, "a")?.mirrored()?))
}

/// α·A + β·B, with the points of either.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_sparse_sum(
    a: *const hierax_sparse,
    alpha: f64,
    b: *const hierax_sparse,
    beta: f64,
    out: *mut *mut hierax_sparse,
) -> hierax_status {
    create(home(a).or(home(b)), out, |_| {
        Ok(Sparse::sum(alpha, &*read(a, "a")?, beta, &*read(b, "b")?)?)
    })
}

/// Tells where the unknowns lie: unknown i is at coordinates[i*dim .. i*dim+dim), with `dim` from 1
/// to 3. A matrix with points is ordered faster, and usually better.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_sparse_set_points(
    a: *mut hierax_sparse,
    dim: i32,
    coordinates: *const f64,
) -> hierax_status {
    guard(home(a), |_| {
        let mut a = write(a, "a")?;
        let (dim, coordinates) = arguments::points(a.size(), dim, coordinates)?;
        Ok(a.set_points(dim, coordinates)?)
    })
}

/// The number of rows, and of columns.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_sparse_size(a: *const hierax_sparse) -> i64 {
    count_of(a, Sparse::size)
}

/// The number of stored entries.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_sparse_entry_count(a: *const hierax_sparse) -> i64 {
    count_of(a, Sparse::entry_count)
}

/// Copies the matrix to n + 1 offsets, and to hierax_sparse_entry_count columns and values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_sparse_to_csr(
    a: *const hierax_sparse,
    row_start: *mut i64,
    column: *mut i64,
    value: *mut f64,
    index_base: i32,
) -> hierax_status {
    guard(home(a), |_| {
        let a = read(a, "a")?;
        put_indices(
            row_start,
            a.size() + 1,
            "row_start",
            index_base,
            a.row_starts().iter().copied(),
        )?;
        put_indices(
            column,
            a.entry_count(),
            "column",
            index_base,
            a.entries().map(|entry| entry.1),
        )?;
        put_all(value, a.entry_count(), "value", a.entries().map(|entry| entry.2))
    })
}

/// y = A·x, for `columns` vectors.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_sparse_apply(
    a: *const hierax_sparse,
    columns: i64,
    x: *const f64,
    ldx: i64,
    y: *mut f64,
    ldy: i64,
) -> hierax_status {
    guard(home(a), |home| {
        let a = read(a, "a")?;
        map_columns(&home.context, (a.size(), columns), (x, ldx, "x"), (y, ldy, "y"), |x, y| {
            a.apply(x, y)
        })
    })
}

/// Frees a matrix.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_sparse_free(a: *mut hierax_sparse) {
    handle::free(a);
}
