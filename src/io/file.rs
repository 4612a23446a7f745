//! Reading and saving by path.

use super::{Array, Saved, from_bytes, parse_array, parse_matrix, parse_mesh, replace_file};
use crate::arena::Buffer;
use crate::fem::Mesh;
use crate::sparse::Sparse;
use crate::{Context, Result};
use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::path::Path;

/// Reads a Gmsh file. See [`parse_mesh`].
pub fn read_mesh(context: &Context, path: impl AsRef<Path>) -> Result<Mesh> {
    read_with(context, path.as_ref(), parse_mesh)
}

/// Reads a square matrix from a Matrix Market file. See [`parse_matrix`].
pub fn read_matrix(context: &Context, path: impl AsRef<Path>) -> Result<Sparse> {
    read_with(context, path.as_ref(), parse_matrix)
}

/// Reads a symmetric matrix from a Matrix Market file. See [`parse_symmetric`](super::parse_symmetric).
pub fn read_symmetric(context: &Context, path: impl AsRef<Path>) -> Result<Sparse> {
    read_with(context, path.as_ref(), super::parse_symmetric)
}

/// Reads vectors from a Matrix Market file. See [`parse_array`].
pub fn read_array(context: &Context, path: impl AsRef<Path>) -> Result<Array> {
    read_with(context, path.as_ref(), parse_array)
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
    let name = path.to_string_lossy();
    // A long path would crowd the cause out of a message.
    let name = &name[name.char_indices().rev().nth(120).map_or(0, |(at, _)| at)..];
    let failure = |cause: std::io::Error| error!(Io, "cannot read {name}: {cause}");
    let mut file = File::open(path).map_err(failure)?;
    let expected = file.metadata().map_err(failure)?.len();
    let mut bytes =
        Buffer::with_capacity(context.arena(), expected.try_into().unwrap_or(usize::MAX))?;
    let mut chunk = [0; 16 << 10];
    loop {
        match file.read(&mut chunk) {
            Ok(0) => return parse(context, name, &bytes),
            Ok(count) => bytes.extend_from_slice(&chunk[..count])?,
            Err(cause) if cause.kind() == ErrorKind::Interrupted => {}
            Err(cause) => return Err(failure(cause)),
        }
    }
}
