//! The file system.

use super::{Array, Saved, from_bytes, parse_array, parse_matrix, parse_mesh};
use crate::arena::Buffer;
use crate::fem::Mesh;
use crate::sparse::Sparse;
use crate::{Context, Result};
use core::sync::atomic::{AtomicUsize, Ordering};
use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Read, Write};
use std::path::Path;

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

/// Loads a saved object. See [`from_bytes`].
pub fn load<T: Saved>(context: &Context, path: impl AsRef<Path>) -> Result<T> {
    read_with(context, path.as_ref(), from_bytes)
}

/// Saves an object through [`replace_file`].
pub fn save(object: &impl Saved, path: impl AsRef<Path>) -> Result<()> {
    let len = super::saved_len(object)?;
    replace_file(path, |file| {
        let mut sink = |part: &[u8]| file.write_all(part).map_err(|cause| error!(Io, "{cause}"));
        super::saved::write(object, len, &mut sink).map_err(io::Error::other)
    })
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

/// Writes beside a file and then renames, so that a failure leaves an existing file untouched.
pub fn replace_file(
    path: impl AsRef<Path>,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    let path = path.as_ref();
    replace(path, write).map_err(|cause| match cause.downcast::<crate::Error>() {
        Ok(own) if own.kind() != crate::ErrorKind::Io => own,
        Ok(cause) => error!(Io, "cannot write {}: {cause}", path.display()),
        Err(cause) => error!(Io, "cannot write {}: {cause}", path.display()),
    })
}

fn replace(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    static DRAFTS: AtomicUsize = AtomicUsize::new(0);
    let fill = |file: File| -> io::Result<File> {
        let mut file = BufWriter::new(file);
        write(&mut file)?;
        Ok(file.into_inner()?)
    };
    // A link stays a link, and a device or a pipe is written to as it is.
    let path = &fs::canonicalize(path).unwrap_or_else(|_| path.into());
    let old = fs::metadata(path).ok();
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        return fill(File::create(path)?).map(drop);
    }
    let (draft, file) = loop {
        let number = DRAFTS.fetch_add(1, Ordering::Relaxed);
        let draft = path.with_file_name(std::format!(".hierax-{}-{number}", std::process::id()));
        match File::create_new(&draft) {
            Err(cause) if cause.kind() == ErrorKind::AlreadyExists => {}
            other => break (draft, other?),
        }
    };
    let outcome = fill(file).and_then(|file| {
        old.map_or(Ok(()), |old| file.set_permissions(old.permissions()))?;
        fs::rename(&draft, path)
    });
    outcome.inspect_err(|_| drop(fs::remove_file(&draft)))
}
