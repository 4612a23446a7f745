//! Writing that Ctrl-C can end without leaving a draft behind.
//!
//! While drafts exist, a signal is only noted. The next write fails, which removes them, and then the
//! signal takes its course.

use hierax::Result;
use std::io::{self, Write};
use std::path::Path;
use std::sync::atomic::{AtomicI32, Ordering::Relaxed};

/// The signal that has come, or zero.
static NOTED: AtomicI32 = AtomicI32::new(0);

/// As [`hierax::io::replace_files`].
pub fn replace_files(
    paths: &[impl AsRef<Path>],
    mut write: impl FnMut(usize, &mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    // A pipe needs no draft, and may block for longer than a signal should wait.
    let _deferral = (!paths.iter().all(is_stream)).then(signals::Deferral::begin);
    hierax::io::replace_files(paths, |index, file| write(index, &mut Interruptible(file)))
}

/// As [`hierax::io::replace_file`].
pub fn replace_file(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    let mut write = Some(write);
    replace_files(&[path], |_, file| write.take().map_or(Ok(()), |write| write(file)))
}

/// Whether this is a pipe or a device.
pub fn is_stream(path: impl AsRef<Path>) -> bool {
    path.as_ref().metadata().is_ok_and(|kind| !kind.is_file() && !kind.is_dir())
}

struct Interruptible<'a>(&'a mut dyn Write);

impl Write for Interruptible<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match NOTED.load(Relaxed) {
            0 => self.0.write(bytes),
            _ => Err(io::Error::other("interrupted")),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

#[cfg(unix)]
mod signals {
    use super::{NOTED, Relaxed};
    use libc::{SIG_IGN, c_int, sighandler_t};

    /// Those with which a user, a scheduler or a limit ends a process.
    const SIGNALS: [c_int; 6] =
        [libc::SIGINT, libc::SIGTERM, libc::SIGHUP, libc::SIGQUIT, libc::SIGXCPU, libc::SIGXFSZ];

    /// Holds the handlers from before.
    pub struct Deferral([sighandler_t; SIGNALS.len()]);

    extern "C" fn note(signal: c_int) {
        NOTED.store(signal, Relaxed);
    }

    fn handle(signal: c_int, handler: sighandler_t) -> sighandler_t {
        // SAFETY: the handler is the system's own, or `note`, which only stores to an atomic.
        unsafe { libc::signal(signal, handler) }
    }

    impl Deferral {
        pub fn begin() -> Self {
            Self(SIGNALS.map(|signal| {
                let before = handle(signal, note as extern "C" fn(c_int) as sighandler_t);
                // As under nohup.
                if before == SIG_IGN {
                    handle(signal, SIG_IGN);
                }
                before
            }))
        }
    }

    impl Drop for Deferral {
        fn drop(&mut self) {
            for (signal, before) in SIGNALS.into_iter().zip(self.0) {
                handle(signal, before);
            }
            let signal = NOTED.swap(0, Relaxed);
            if signal != 0 {
                // SAFETY: any signal may be raised.
                unsafe { libc::raise(signal) };
            }
        }
    }
}

#[cfg(not(unix))]
mod signals {
    pub struct Deferral;

    impl Deferral {
        pub fn begin() -> Self {
            Self
        }
    }
}
