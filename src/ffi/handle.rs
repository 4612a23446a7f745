//! Opaque handles, and the guard that every fallible export runs in.

use super::status::{HIERAX_NULL_POINTER, HIERAX_OK, Outcome, Report, hierax_status};
use crate::Context;
use crate::arena::Shared;
use crate::error::MESSAGE_CAPACITY;
use crate::float_mode::in_library;
use core::mem::ManuallyDrop;
use core::ops::{Deref, DerefMut};
use core::ptr::NonNull;
use spin::{Mutex, RwLock, RwLockReadGuard, RwLockWriteGuard};

/// What the handles of one context share. Each keeps it alive, so they can be freed in any order.
pub(super) struct Home {
    pub(super) context: Context,
    pub(super) message: CText,
    pub(super) notice: CText,
}

/// A string for C to read.
pub(super) struct CText(Mutex<[u8; MESSAGE_CAPACITY + 1]>);

impl CText {
    fn new() -> Self {
        Self(Mutex::new([0; MESSAGE_CAPACITY + 1]))
    }

    pub(super) fn set(&self, text: &str) {
        let mut bytes = self.0.lock();
        bytes[..text.len()].copy_from_slice(text.as_bytes());
        bytes[text.len()] = 0;
    }

    pub(super) fn as_ptr(&self) -> *const core::ffi::c_char {
        self.0.lock().as_ptr().cast()
    }
}

impl Home {
    pub(super) fn new(context: Context) -> crate::Result<Shared<Self>> {
        let arena = context.arena().clone();
        Shared::bookkeeping(&arena, Self { context, message: CText::new(), notice: CText::new() })
    }
}

/// An opaque C type, and the value that a pointer to it stands for.
pub(super) trait Handle {
    type Value;
}

pub(super) struct Boxed<T> {
    pub(super) home: Shared<Home>,
    /// The lock catches a callback that calls back into the handle which is being changed.
    pub(super) value: RwLock<T>,
}

/// The share that the caller holds.
unsafe fn share<H: Handle>(handle: *const H) -> Option<ManuallyDrop<Shared<Boxed<H::Value>>>> {
    Some(ManuallyDrop::new(Shared::from_raw(NonNull::new(handle.cast_mut())?.cast())))
}

/// Keeps a handle alive between two borrows, since a callback may free it.
pub(super) unsafe fn keep<H: Handle>(handle: *const H) -> Option<Shared<Boxed<H::Value>>> {
    share(handle).map(|share| Shared::clone(&share))
}

unsafe fn boxed<'a, H: Handle>(handle: *const H) -> Option<&'a Boxed<H::Value>> {
    Some(&*core::ptr::from_ref(&**share(handle)?))
}

/// The locked value of a handle. It outlives a callback that frees the handle.
pub(super) struct Borrowed<Lock, T> {
    /// Is dropped before the share, in which it lies.
    lock: Lock,
    _share: Shared<Boxed<T>>,
}

pub(super) type Reading<'a, T> = Borrowed<RwLockReadGuard<'a, T>, T>;
pub(super) type Writing<'a, T> = Borrowed<RwLockWriteGuard<'a, T>, T>;

impl<Lock: Deref<Target = T>, T> Deref for Borrowed<Lock, T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.lock
    }
}

impl<T> DerefMut for Writing<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.lock
    }
}

unsafe fn borrow<'a, H: Handle<Value: 'a>, Lock>(
    handle: *const H,
    name: &str,
    try_lock: impl FnOnce(&'a RwLock<H::Value>) -> Option<Lock>,
) -> Outcome<Borrowed<Lock, H::Value>> {
    let (boxed, share) = boxed(handle).zip(keep(handle)).ok_or_else(|| Report::null(name))?;
    let lock = try_lock(&boxed.value).ok_or_else(|| busy(name))?;
    Ok(Borrowed { lock, _share: share })
}

/// The home of a handle, unless it is NULL.
pub(super) unsafe fn home<'a, H: Handle<Value: 'a>>(handle: *const H) -> Option<&'a Shared<Home>> {
    boxed(handle).map(|boxed| &boxed.home)
}

pub(super) unsafe fn read<'a, H: Handle>(
    handle: *const H,
    name: &str,
) -> Outcome<Reading<'a, H::Value>> {
    borrow(handle, name, RwLock::try_read)
}

pub(super) unsafe fn read_optional<'a, H: Handle>(
    handle: *const H,
    name: &str,
) -> Outcome<Option<Reading<'a, H::Value>>> {
    (!handle.is_null()).then(|| read(handle, name)).transpose()
}

pub(super) unsafe fn write<'a, H: Handle>(
    handle: *mut H,
    name: &str,
) -> Outcome<Writing<'a, H::Value>> {
    borrow(handle, name, RwLock::try_write)
}

fn busy(name: &str) -> Report {
    error!(InvalidInput, "the argument `{name}` is in use by a call that has not returned").into()
}

/// A count that a handle knows, or −1 for NULL.
pub(super) unsafe fn count_of<H: Handle>(
    handle: *const H,
    get: impl FnOnce(&H::Value) -> usize,
) -> i64 {
    in_library(|| read(handle, "").map_or(-1, |value| get(&value) as i64))
}

/// A number that a handle knows, or NaN for NULL.
pub(super) unsafe fn number_of<H: Handle>(
    handle: *const H,
    get: impl FnOnce(&H::Value) -> f64,
) -> f64 {
    in_library(|| read(handle, "").map_or(f64::NAN, |value| get(&value)))
}

pub(super) unsafe fn free<H: Handle>(handle: *mut H) {
    in_library(|| drop(share(handle).map(ManuallyDrop::into_inner)));
}

/// Where a new handle goes.
pub(super) struct Out<H>(*mut *mut H);

impl<H: Handle> Out<H> {
    /// Clears the place first, so that a failed call leaves NULL there.
    pub(super) unsafe fn new(out: *mut *mut H) -> Self {
        if !out.is_null() {
            out.write(core::ptr::null_mut());
        }
        Self(out)
    }

    pub(super) fn require(&self, name: &str) -> Outcome {
        if self.0.is_null() { Err(Report::null(name)) } else { Ok(()) }
    }

    pub(super) unsafe fn put(&self, boxed: Shared<Boxed<H::Value>>) {
        self.0.write(boxed.into_raw().cast().as_ptr());
    }
}

/// Boxes a value for [`Out::put`].
pub(super) fn adopt<T>(home: &Shared<Home>, value: T) -> Outcome<Shared<Boxed<T>>> {
    Ok(Shared::new(home.arena(), Boxed { home: home.clone(), value: RwLock::new(value) })?)
}

/// Runs the body of an export in the default floating-point mode, and leaves its message in `home`.
/// No panic gets past this.
pub(super) fn guard(
    home: Option<&Shared<Home>>,
    body: impl FnOnce(&Shared<Home>) -> Outcome,
) -> hierax_status {
    // A callback may free every handle, so the call takes a share of its own.
    let Some(home) = home.cloned() else { return HIERAX_NULL_POINTER };
    in_library(move || status_of(&home, body))
}

fn status_of(home: &Shared<Home>, body: impl FnOnce(&Shared<Home>) -> Outcome) -> hierax_status {
    #[cfg(feature = "std")]
    let outcome = std::panic::catch_unwind(core::panic::AssertUnwindSafe(|| body(home)))
        .unwrap_or_else(|panic| {
            let text = panic.downcast_ref::<std::string::String>().map(|text| text.as_str());
            let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("a panic");
            Err(error!(Internal, "internal error, please report it: {text}").into())
        });
    #[cfg(not(feature = "std"))]
    let outcome = body(home);
    let Err(Report { status, cause }) = outcome else { return HIERAX_OK };
    home.message.set(cause.message());
    status
}

/// The guard of an export that makes one handle, in the argument `out`.
pub(super) unsafe fn create<H: Handle>(
    home: Option<&Shared<Home>>,
    out: *mut *mut H,
    make: impl FnOnce(&Context) -> Outcome<H::Value>,
) -> hierax_status {
    create_with_notice(home, out, |context| Ok((make(context)?, None)))
}

/// The guard of an export that makes two handles: both, or neither.
pub(super) unsafe fn create_pair<H: Handle>(
    home: Option<&Shared<Home>>,
    outs: [(*mut *mut H, &str); 2],
    make: impl FnOnce() -> Outcome<[H::Value; 2]>,
) -> hierax_status {
    let outs = outs.map(|(out, name)| (Out::new(out), name));
    guard(home, |home| {
        outs.iter().try_for_each(|(out, name)| out.require(name))?;
        let [first, second] = make()?;
        let values = [adopt(home, first)?, adopt(home, second)?];
        outs.iter().zip(values).for_each(|((out, _), value)| out.put(value));
        Ok(())
    })
}

/// As [`create`], for a result that may come with a notice.
pub(super) unsafe fn create_with_notice<H: Handle>(
    home: Option<&Shared<Home>>,
    out: *mut *mut H,
    make: impl FnOnce(&Context) -> Outcome<(H::Value, Option<Report>)>,
) -> hierax_status {
    let out = Out::new(out);
    guard(home, |home| {
        out.require("out")?;
        let (value, notice) = make(&home.context)?;
        out.put(adopt(home, value)?);
        notice.map_or(Ok(()), Err)
    })
}
