//! The file system.

use super::{Array, parse_array, parse_matrix, parse_mesh};
use crate::arena::Buffer;
use crate::fem::Mesh;
use crate::sparse::Sparse;
use crate::{Context, Result};
use std::io::{ErrorKind, Read};
use std::{fs::File, path::Path};

/// Reads a Gmsh file. See [`parse_mesh`].
pub fn read_mesh(context: &Context, path: impl AsRef<Path>) -> Result<Mesh> {
    read_with(context, path.as_ref(), parse_mesh)
}

/// Reads a square matrix from a Matrix Market file. See [`parse_matrix`].
pub fn read_matrix(context: &Context, path: impl AsRef<Path>) -> Result<Sparse> {
    read_with(context, path.as_ref(), parse_matrix)
}

/// Reads vectors from a Matrix Market file. See [`parse_array`].
pub fn read_array(context: &Context, path: impl AsRef<Path>) -> Result<Array> {
    read_with(context, path.as_ref(), parse_array)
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

#[cfg(feature = "capi")]
pub(crate) fn write_text(path: &Path, content: impl core::fmt::Display) -> Result<()> {
    use std::io::Write;
    let write = || {
        let mut file = std::io::BufWriter::new(File::create(path)?);
        write!(file, "{content}")?;
        file.flush()
    };
    write().map_err(|cause| error!(Io, "cannot write {}: {cause}", path.display()))
}
