//! Writing files so that a failure leaves the old ones as they were.

use crate::{Error, Result};
use core::sync::atomic::{AtomicUsize, Ordering};
use std::fs::{self, File, Metadata};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::vec::Vec;

/// As many links in a row as Linux follows.
const MOST_LINKS: usize = 40;

/// Writes beside a file and then renames, so that a failure leaves an existing file untouched.
///
/// A read-only file is refused. A link stays a link, and a device or a pipe is written to as it is.
pub fn replace_file(
    path: impl AsRef<Path>,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    let path = path.as_ref();
    Draft::write(path, write).and_then(Draft::commit).map_err(|cause| failure(path, cause))
}

/// As [`replace_file`], for files that belong together: none is replaced until all are written.
/// `write` learns the index of each path.
pub fn replace_files(
    paths: &[impl AsRef<Path>],
    mut write: impl FnMut(usize, &mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    let paths = paths.iter().map(AsRef::as_ref);
    let mut drafts = Vec::new();
    for (index, path) in paths.clone().enumerate() {
        let draft = Draft::write(path, |file| write(index, file));
        drafts.push(draft.map_err(|cause| failure(path, cause))?);
    }
    paths
        .zip(drafts)
        .try_for_each(|(path, draft)| draft.commit().map_err(|cause| failure(path, cause)))
}

fn failure(path: &Path, cause: io::Error) -> Error {
    match cause.downcast::<Error>() {
        Ok(own) if own.kind() != crate::ErrorKind::Io => own,
        Ok(cause) => error!(Io, "cannot write {}: {cause}", path.display()),
        Err(cause) => error!(Io, "cannot write {}: {cause}", path.display()),
    }
}

/// The new content of a file, which is removed unless it is committed.
struct Draft {
    /// None if the content has gone to the target itself.
    path: Option<PathBuf>,
    target: PathBuf,
}

impl Draft {
    fn write(
        path: &Path,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<Self> {
        let (draft, file) = match fs::metadata(path) {
            Ok(old) if !old.is_file() => {
                (Self { path: None, target: path.into() }, open_stream(path, &old)?)
            }
            old => Self::create(follow_links(path)?, old.ok())?,
        };
        let mut file = BufWriter::new(file);
        write(&mut file)?;
        file.flush().map(|()| draft)
    }

    fn create(target: PathBuf, old: Option<Metadata>) -> io::Result<(Self, File)> {
        static DRAFTS: AtomicUsize = AtomicUsize::new(0);
        // Renaming asks only whether the folder may be written.
        if let Some(old) = &old {
            if old.permissions().readonly() {
                return Err(io::Error::new(ErrorKind::PermissionDenied, "the file is read-only"));
            }
            File::options().write(true).open(&target)?;
        }
        let (path, file) = loop {
            let number = DRAFTS.fetch_add(1, Ordering::Relaxed);
            let path =
                target.with_file_name(std::format!(".hierax-{}-{number}", std::process::id()));
            match File::create_new(&path) {
                Err(cause) if cause.kind() == ErrorKind::AlreadyExists => {}
                other => break (path, other?),
            }
        };
        let draft = Self { path: Some(path), target };
        old.map_or(Ok(()), |old| file.set_permissions(old.permissions()))?;
        Ok((draft, file))
    }

    fn commit(mut self) -> io::Result<()> {
        self.path.as_ref().map_or(Ok(()), |path| fs::rename(path, &self.target))?;
        self.path = None;
        Ok(())
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        drop(self.path.as_ref().map(fs::remove_file));
    }
}

/// The file that a path stands for, which need not exist yet.
fn follow_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_path_buf();
    for _ in 0..MOST_LINKS {
        let Ok(target) = fs::read_link(&path) else { return Ok(path) };
        path.pop();
        path.push(target);
    }
    Err(io::Error::other("its links lead in a circle"))
}

/// Opening a named pipe would wait for ever if nobody came to read it.
#[cfg(unix)]
fn open_stream(path: &Path, kind: &Metadata) -> io::Result<File> {
    use std::os::unix::fs::{FileTypeExt, OpenOptionsExt};
    use std::time::{Duration, Instant};
    /// Long enough for a reader that was started together with us.
    const PATIENCE: Duration = Duration::from_secs(3);
    const PAUSE: Duration = Duration::from_millis(10);

    if !kind.file_type().is_fifo() {
        return File::create(path);
    }
    let start = Instant::now();
    while start.elapsed() < PATIENCE {
        match File::options().write(true).custom_flags(libc::O_NONBLOCK).open(path) {
            // Closing the trial first would tell the reader that all has been written.
            Ok(_trial) => return File::create(path),
            Err(cause) if cause.raw_os_error() == Some(libc::ENXIO) => std::thread::sleep(PAUSE),
            Err(cause) => return Err(cause),
        }
    }
    Err(io::Error::other("it is a named pipe that nobody reads"))
}

#[cfg(not(unix))]
fn open_stream(path: &Path, _: &Metadata) -> io::Result<File> {
    File::create(path)
}
