//! The bytes of a file, and the way to the files that belong to it.

use super::text::{Line, Lines, with_lines};
use crate::arena::Buffer;
use crate::{Context, Result};

#[cfg(feature = "std")]
pub(crate) type Location = std::path::Path;
#[cfg(not(feature = "std"))]
pub(crate) type Location = str;

/// Files that include each other in a circle reach this depth, and no honest model does.
const DEEPEST_INCLUDE: usize = 16;

/// What a caller wants to have read.
#[derive(Clone, Copy)]
pub(crate) enum Input<'a> {
    Bytes {
        name: &'a str,
        bytes: &'a [u8],
    },
    #[cfg_attr(not(any(feature = "std", feature = "capi")), allow(dead_code))]
    File(&'a Location),
}

#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    pub(super) context: &'a Context,
    /// For messages.
    pub(super) name: &'a str,
    pub(super) bytes: &'a [u8],
    path: Option<&'a Location>,
    /// The file that includes this one.
    parent: Option<&'a Source<'a>>,
}

impl Input<'_> {
    pub(super) fn open<T>(
        self,
        context: &Context,
        parse: impl FnOnce(&Source) -> Result<T>,
    ) -> Result<T> {
        match self {
            Self::Bytes { name, bytes } => {
                parse(&Source { context, name, bytes, path: None, parent: None })
            }
            Self::File(path) => {
                let name = disk::name(path);
                let bytes: Buffer<u8> = disk::load(context, path, &name)?;
                parse(&Source {
                    context,
                    name: &name,
                    bytes: &bytes,
                    path: Some(path),
                    parent: None,
                })
            }
        }
    }

    /// Opens `FILE` or `FILE:NAME`, and passes the name on. A file that exists is taken as it is.
    pub(super) fn open_named<T>(
        self,
        context: &Context,
        parse: impl FnOnce(&Source, Option<&str>) -> Result<T>,
    ) -> Result<T> {
        let split = match self {
            Self::Bytes { name, bytes } => {
                split_name(name).map(|(name, wanted)| (Input::Bytes { name, bytes }, wanted))
            }
            Self::File(path) => disk::split(path).map(|(path, wanted)| (Input::File(path), wanted)),
        };
        match split {
            Some((input, wanted)) => input.open(context, |source| parse(source, Some(wanted))),
            None => self.open(context, |source| parse(source, None)),
        }
    }
}

fn split_name(text: &str) -> Option<(&str, &str)> {
    let is_name = |name: &str| !name.is_empty() && !name.contains(['/', '\\', '.']);
    text.rsplit_once(':').filter(|(_, name)| is_name(name))
}

#[cfg_attr(not(feature = "std"), allow(clippy::useless_asref, reason = "with files, it borrows"))]
impl Source<'_> {
    pub(super) fn is_file(&self) -> bool {
        self.path.is_some()
    }

    pub(super) fn with_lines<T>(&self, parse: impl FnOnce(&mut Lines) -> Result<T>) -> Result<T> {
        with_lines(self.context, self.name, self.bytes, parse)
    }

    /// Parses the file that differs from this one in its extension, if there is one.
    pub(super) fn companion<T>(
        &self,
        extension: &str,
        parse: impl FnOnce(&Source) -> Result<T>,
    ) -> Result<Option<T>> {
        let found = self.path.and_then(|path| disk::companion(path, extension));
        found.map(|path| Input::File(path.as_ref()).open(self.context, parse)).transpose()
    }

    /// Parses a file that `line` names. It lies beside this one, or beside one that includes this.
    pub(super) fn include(
        &self,
        line: &Line,
        written: &str,
        parse: &mut dyn FnMut(&Source) -> Result<()>,
    ) -> Result<()> {
        let refusal = |cause| line.error(format_args!("the included file {written:?} {cause}"));
        let mut chain = core::iter::successors(Some(self), |source| source.parent);
        if !self.is_file() {
            return Err(refusal("cannot be opened from a text in memory"));
        }
        if chain.clone().count() > DEEPEST_INCLUDE {
            return Err(refusal("is nested too deeply; do files include each other?"));
        }
        let found = chain.find_map(|source| disk::beside(source.path?, written));
        let path = found.ok_or_else(|| refusal("is not found"))?;
        let nested = |source: &Source| parse(&Source { parent: Some(self), ..*source });
        Input::File(path.as_ref()).open(self.context, nested)
    }
}

#[cfg(feature = "std")]
mod disk {
    use crate::arena::Buffer;
    use crate::{Context, Result};
    use std::fs::File;
    use std::io::{ErrorKind, Read};
    use std::path::{Path, PathBuf};
    use std::string::String;

    /// The end of a path. A long one would crowd the cause out of a message.
    pub(super) fn name(path: &Path) -> String {
        let name = path.to_string_lossy();
        name[name.char_indices().rev().nth(120).map_or(0, |(at, _)| at)..].into()
    }

    pub(super) fn load(context: &Context, path: &Path, name: &str) -> Result<Buffer<u8>> {
        let failure = |cause: std::io::Error| error!(Io, "cannot read {name}: {cause}");
        let mut file = File::open(path).map_err(failure)?;
        let expected = file.metadata().map_err(failure)?.len();
        let mut bytes =
            Buffer::with_capacity(context.arena(), expected.try_into().unwrap_or(usize::MAX))?;
        let mut chunk = [0; 16 << 10];
        loop {
            match file.read(&mut chunk) {
                Ok(0) => return Ok(bytes),
                Ok(count) => bytes.extend_from_slice(&chunk[..count])?,
                Err(cause) if cause.kind() == ErrorKind::Interrupted => {}
                Err(cause) => return Err(failure(cause)),
            }
        }
    }

    pub(super) fn split(path: &Path) -> Option<(&Path, &str)> {
        let (file, name) = super::split_name(path.to_str()?).filter(|_| !path.exists())?;
        Some((Path::new(file), name))
    }

    pub(super) fn companion(path: &Path, extension: &str) -> Option<PathBuf> {
        let spellings = [extension.into(), extension.to_ascii_uppercase()];
        let mut paths = spellings.into_iter().map(|ending: String| path.with_extension(ending));
        paths.find(|other| other != path && other.is_file())
    }

    /// Models travel from Windows with its separators in them.
    pub(super) fn beside(path: &Path, written: &str) -> Option<PathBuf> {
        let folder = path.parent()?;
        let paths = [folder.join(written), folder.join(written.replace('\\', "/"))];
        paths.into_iter().find(|path| path.is_file())
    }
}

#[cfg(not(feature = "std"))]
mod disk {
    use crate::arena::Buffer;
    use crate::error::{Message, message};
    use crate::{Context, Result};

    pub(super) fn name(path: &str) -> Message {
        message(path)
    }

    pub(super) fn load(_: &Context, path: &str, _: &str) -> Result<Buffer<u8>> {
        Err(error!(Io, "cannot read {path}: this build of the library has no files"))
    }

    pub(super) fn split(_: &str) -> Option<(&str, &str)> {
        None
    }

    pub(super) fn companion(_: &str, _: &str) -> Option<&'static str> {
        None
    }

    pub(super) fn beside(_: &str, _: &str) -> Option<&'static str> {
        None
    }
}
