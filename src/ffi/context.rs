//! Contexts: memory, threads, messages and progress.

use super::arguments::{self, Options, count, init_options};
use super::handle::{self, Boxed, Home, Out, count_of, guard, home};
use super::status::{HIERAX_NULL_POINTER, HIERAX_OK, Outcome, Report, hierax_status};
use crate::arena::{HostAllocator, Shared};
use crate::float_mode::{in_host, in_library};
use crate::{Arena, Context, Notice, Precision, Result, Stage};
use core::ffi::{c_char, c_void};
use core::ops::ControlFlow;
use core::ptr::{NonNull, null_mut};

/// Owns the memory of all handles made in it, and the latest message. Use one for each thread.
pub struct hierax_context;
stands_for!(hierax_context, Context);

/// Returns `bytes` bytes of any alignment, or NULL to refuse. It must not call Hierax.
pub type hierax_allocate_callback =
    Option<unsafe extern "C" fn(user: *mut c_void, bytes: i64) -> *mut c_void>;

/// Takes back a block of `bytes` bytes. It must not call Hierax.
pub type hierax_release_callback =
    Option<unsafe extern "C" fn(user: *mut c_void, block: *mut c_void, bytes: i64)>;

/// Learns which HIERAX_STAGE runs and which share of it is done. Returns nonzero to cancel.
pub type hierax_progress_callback =
    Option<unsafe extern "C" fn(user: *mut c_void, stage: i32, fraction: f64) -> i32>;

/// Parsing a file.
pub const HIERAX_STAGE_READING: i32 = 1;
/// Integrating over a mesh, or filling a matrix.
pub const HIERAX_STAGE_ASSEMBLY: i32 = 2;
/// Clustering and ordering unknowns.
pub const HIERAX_STAGE_ORDERING: i32 = 3;
/// Factoring a matrix.
pub const HIERAX_STAGE_FACTORISATION: i32 = 4;
/// Solving with a factor.
pub const HIERAX_STAGE_SOLVING: i32 = 5;
/// Iterating towards eigenpairs.
pub const HIERAX_STAGE_MODES: i32 = 6;
/// Stepping in time.
pub const HIERAX_STAGE_STEPPING: i32 = 7;
/// Adding, multiplying or factoring hierarchical matrices.
pub const HIERAX_STAGE_ARITHMETIC: i32 = 8;

fn stage_number(stage: Stage) -> i32 {
    match stage {
        Stage::Reading => HIERAX_STAGE_READING,
        Stage::Assembly => HIERAX_STAGE_ASSEMBLY,
        Stage::Ordering => HIERAX_STAGE_ORDERING,
        Stage::Factorisation => HIERAX_STAGE_FACTORISATION,
        Stage::Solving => HIERAX_STAGE_SOLVING,
        Stage::Modes => HIERAX_STAGE_MODES,
        Stage::Stepping => HIERAX_STAGE_STEPPING,
        Stage::Arithmetic => HIERAX_STAGE_ARITHMETIC,
    }
}

/// Where a context takes its memory: from a buffer, from two callbacks, or by default from the
/// heap. The freestanding library has no heap. The source must outlast the context and its handles.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct hierax_context_options {
    /// Set by the _init function.
    pub size: i64,
    /// The most bytes to hold at once, or 0 for no limit.
    pub memory_limit: i64,
    /// Memory to live in, of any alignment. 1.25 times the peak of a job is enough for that job.
    pub buffer: *mut c_void,
    /// The length of the buffer.
    pub buffer_bytes: i64,
    /// Asked for every block.
    pub allocate: hierax_allocate_callback,
    /// Given back every block.
    pub release: hierax_release_callback,
    /// Passed to both callbacks.
    pub user: *mut c_void,
    /// As for hierax_context_set_threads. The default is 1.
    pub threads: i64,
}

impl Options for hierax_context_options {
    const FIRST_SIZE: usize = core::mem::offset_of!(Self, user) + size_of::<*mut c_void>();

    fn defaults() -> Self {
        let (buffer, user) = (null_mut(), null_mut());
        Self {
            size: 0,
            memory_limit: 0,
            buffer,
            buffer_bytes: 0,
            allocate: None,
            release: None,
            user,
            threads: 1,
        }
    }
}

/// Sets the defaults. `size` is `sizeof *options`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_context_options_init(
    options: *mut hierax_context_options,
    size: i64,
) {
    init_options(options, size);
}

fn limit(bytes: i64) -> Result<Option<usize>> {
    Ok(Some(count(bytes, "memory_limit")?).filter(|&bytes| bytes > 0))
}

unsafe fn arena(options: &hierax_context_options) -> Outcome<Arena> {
    let (bytes, limit) =
        (count(options.buffer_bytes, "buffer_bytes")?, limit(options.memory_limit)?);
    let has_heap = cfg!(any(feature = "std", not(feature = "freestanding")));
    let arena = match (NonNull::new(options.buffer), options.allocate, options.release) {
        (None, ..) if bytes > 0 => return Err(Report::null("buffer")),
        (Some(buffer), None, None) => Arena::in_raw_buffer(buffer.cast(), bytes),
        (None, Some(allocate), Some(release)) => {
            Arena::with_host(HostAllocator::new(allocate, release, options.user))
        }
        (None, None, None) if has_heap => Arena::new(),
        _ => Err(error!(InvalidInput, "give either a buffer, or both callbacks")),
    }?;
    arena.set_limit(limit);
    Ok(arena)
}

/// Makes a context. If this fails there is none to hold a message: see hierax_status_message.
///
/// Optional: options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_context_new(
    options: *const hierax_context_options,
    out: *mut *mut hierax_context,
) -> hierax_status {
    let out = Out::new(out);
    let make = || {
        out.require("out")?;
        let options = arguments::options(options)?;
        let arena = arena(&options)?;
        let context = Context::with_arena(arena.clone())?;
        context.set_threads(count(options.threads, "threads")?)?;
        let boxed = Boxed { home: Home::new(context.clone())?, value: context.into() };
        out.put(Shared::bookkeeping(&arena, boxed)?);
        Ok(HIERAX_OK)
    };
    in_library(make).unwrap_or_else(|report: Report| report.status)
}

/// The message of the latest failure or notice of any handle of this context; empty before the
/// first. The next one overwrites it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_context_error(context: *const hierax_context) -> *const c_char {
    home(context).map_or(c"the argument `context` is NULL".as_ptr(), |home| home.message.as_ptr())
}

/// Removes and returns the oldest unread notice, or an empty string. A call leaves one for each thing
/// that it has assumed, dropped or could not check, also if it returns HIERAX_OK. The latest twelve
/// different ones wait. The next call of this function overwrites the text.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_context_take_notice(context: *mut hierax_context) -> *const c_char {
    home(context).map_or(c"".as_ptr(), |home| {
        home.notice.set(home.context.take_notice().as_ref().map_or("", Notice::message));
        home.notice.as_ptr()
    })
}

/// Has every long call report to `callback`, or to nobody. A cancelled call returns
/// HIERAX_CANCELLED and releases what it had built.
///
/// Optional: callback, user.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_context_set_progress(
    context: *mut hierax_context,
    callback: hierax_progress_callback,
    user: *mut c_void,
) -> hierax_status {
    guard(home(context), |home| {
        let Some(callback) = callback else {
            home.context.clear_progress();
            return Ok(());
        };
        // An address can be sent between threads; what lies there is the caller's concern.
        let user = user.expose_provenance();
        Ok(home.context.set_progress(move |progress| {
            let user = core::ptr::with_exposed_provenance_mut(user);
            match in_host(|| callback(user, stage_number(progress.stage), progress.fraction)) {
                0 => ControlFlow::Continue(()),
                _ => ControlFlow::Break(()),
            }
        })?)
    })
}

/// Changes the most bytes to hold at once; 0 lifts the limit. Existing handles stay valid.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_context_set_limit(
    context: *mut hierax_context,
    memory_limit: i64,
) -> hierax_status {
    guard(home(context), |home| Ok(limit(memory_limit).map(|bytes| home.arena().set_limit(bytes))?))
}

/// Lets calls use this many threads, the caller's included, and at most 256; 0 stands for all
/// processors. Results do not depend on the number. The callbacks for memory then come from any of
/// the threads, one at a time. The freestanding library stays at one thread.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_context_set_threads(
    context: *mut hierax_context,
    threads: i64,
) -> hierax_status {
    guard(home(context), |home| Ok(home.context.set_threads(count(threads, "threads")?)?))
}

/// Sparse factors are in single precision where that pays.
pub const HIERAX_PRECISION_AUTO: i64 = 0;
/// They are in single precision, unless such a factor is not good enough.
pub const HIERAX_PRECISION_SINGLE: i64 = 1;
/// They are in double precision.
pub const HIERAX_PRECISION_DOUBLE: i64 = 2;

/// Chooses the HIERAX_PRECISION of the sparse factors that later calls make. Results are corrected in
/// double precision either way.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_context_set_precision(
    context: *mut hierax_context,
    precision: i32,
) -> hierax_status {
    guard(home(context), |home| {
        let known = [
            (HIERAX_PRECISION_AUTO, Precision::Auto),
            (HIERAX_PRECISION_SINGLE, Precision::Single),
            (HIERAX_PRECISION_DOUBLE, Precision::Double),
        ];
        home.context.set_precision(arguments::choice(precision.into(), "precision", &known)?);
        Ok(())
    })
}

/// How many of the sparse factorisations in this context were in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_context_single_factorisations(
    context: *const hierax_context,
) -> i64 {
    count_of(context, |context| context.counters().single_factorisations)
}

/// The number of threads that calls use.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_context_threads(context: *const hierax_context) -> i64 {
    count_of(context, Context::threads)
}

/// The bytes that the handles of this context hold: zero once they are all freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_context_bytes_in_use(context: *const hierax_context) -> i64 {
    count_of(context, |context| context.arena().bytes_in_use())
}

/// The most bytes ever held at once, the context's own included.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_context_peak_bytes(context: *const hierax_context) -> i64 {
    count_of(context, |context| context.arena().peak_bytes())
}

/// Writes the work that the calls in this context have done so far: sparse factorisations, solves
/// with them for up to eight right-hand sides, and restarts of the Lanczos iteration.
///
/// Optional: factorisations, block_solves, restarts.
/// Single values: factorisations, block_solves, restarts.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_context_counters(
    context: *const hierax_context,
    factorisations: *mut i64,
    block_solves: *mut i64,
    restarts: *mut i64,
) -> hierax_status {
    guard(home(context), |home| {
        let counters = home.context.counters();
        arguments::put_optional(factorisations, counters.factorisations as i64);
        arguments::put_optional(block_solves, counters.block_solves as i64);
        arguments::put_optional(restarts, counters.restarts as i64);
        Ok(())
    })
}

/// Lowers the peak to what is held now.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_context_reset_peak(context: *mut hierax_context) -> hierax_status {
    home(context).map(|home| home.arena().reset_peak()).map_or(HIERAX_NULL_POINTER, |()| HIERAX_OK)
}

/// Frees a context. Its other handles stay valid until they are freed too.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_context_free(context: *mut hierax_context) {
    handle::free(context);
}
