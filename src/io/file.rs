//! Reading and saving by path.

use super::source::Input;
use super::{Array, Saved, from_bytes, matrix, mesh, replace_file};
use crate::fem::Mesh;
use crate::sparse::Sparse;
use crate::{Context, Result};
use std::io::{self, Write};
use std::path::Path;

/// Reads a mesh, with the files that it includes. See [`parse_mesh`](super::parse_mesh).
pub fn read_mesh(context: &Context, path: impl AsRef<Path>) -> Result<Mesh> {
    mesh::mesh(context, Input::File(path.as_ref()))
}

/// Reads a square matrix from `FILE` or `FILE:NAME`. See [`parse_matrix`](super::parse_matrix).
/// CalculiX's `.dof` or ANSYS's `.mapping` beside the file gives the labels of its rows.
pub fn read_matrix(context: &Context, path: impl AsRef<Path>) -> Result<Sparse> {
    matrix::matrix(context, Input::File(path.as_ref()))
}

/// Reads a symmetric matrix. See [`parse_symmetric`](super::parse_symmetric).
pub fn read_symmetric(context: &Context, path: impl AsRef<Path>) -> Result<Sparse> {
    matrix::symmetric(context, Input::File(path.as_ref()))
}

/// Reads a stiffness and a mass matrix with the same rows. See [`parse_pencil`](super::parse_pencil).
pub fn read_pencil(
    context: &Context,
    stiffness: impl AsRef<Path>,
    mass: impl AsRef<Path>,
) -> Result<[Sparse; 2]> {
    matrix::pencil(context, [stiffness.as_ref(), mass.as_ref()].map(Input::File))
}

/// Reads vectors. See [`parse_array`](super::parse_array).
pub fn read_array(context: &Context, path: impl AsRef<Path>) -> Result<Array> {
    matrix::array(context, Input::File(path.as_ref()))
}

/// Reads vectors in the rows of `matrix`. See [`parse_vectors`](super::parse_vectors).
pub fn read_vectors(matrix: &Sparse, path: impl AsRef<Path>) -> Result<Array> {
    matrix::vectors(matrix, Input::File(path.as_ref()))
}

/// Loads a saved object. See [`from_bytes`].
pub fn load<T: Saved>(context: &Context, path: impl AsRef<Path>) -> Result<T> {
    read_with(context, path.as_ref(), from_bytes)
}

/// Saves an object through [`replace_file`].
pub fn save(object: &impl Saved, path: impl AsRef<Path>) -> Result<()> {
    replace_file(path, |file| save_to(object, file))
}

/// Saves an object to a stream.
pub fn save_to(object: &impl Saved, stream: &mut dyn Write) -> io::Result<()> {
    let mut sink = |part: &[u8]| stream.write_all(part).map_err(|cause| error!(Io, "{cause}"));
    let outcome =
        super::saved_len(object).and_then(|len| super::saved::write(object, len, &mut sink));
    outcome.map_err(io::Error::other)
}

/// Loads a file into the arena, and parses it there.
pub(crate) fn read_with<T>(
    context: &Context,
    path: &Path,
    parse: impl FnOnce(&Context, &str, &[u8]) -> Result<T>,
) -> Result<T> {
    Input::File(path).open(context, |source| parse(context, source.name, source.bytes))
}
