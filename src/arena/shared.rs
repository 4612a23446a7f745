//! Single values in an arena: shared ones, and closures.

use super::{Arena, Purpose, was_last_owner};
use crate::Result;
use core::alloc::Layout;
use core::ops::Deref;
use core::ptr::NonNull;
use core::sync::atomic::{AtomicUsize, Ordering};

/// A reference-counted value, like `Arc`.
pub(crate) struct Shared<T> {
    inner: NonNull<Inner<T>>,
}

struct Inner<T> {
    owners: AtomicUsize,
    arena: Arena,
    purpose: Purpose,
    value: T,
}

// SAFETY: the bounds are those of `Arc`.
unsafe impl<T: Send + Sync> Send for Shared<T> {}
// SAFETY: as for `Send`.
unsafe impl<T: Send + Sync> Sync for Shared<T> {}

impl<T> Shared<T> {
    pub(crate) fn new(arena: &Arena, value: T) -> Result<Self> {
        Self::with_purpose(arena, value, Purpose::Data)
    }

    /// A value that belongs to a context, and so does not count as bytes in use.
    pub(crate) fn bookkeeping(arena: &Arena, value: T) -> Result<Self> {
        Self::with_purpose(arena, value, Purpose::Bookkeeping)
    }

    fn with_purpose(arena: &Arena, value: T, purpose: Purpose) -> Result<Self> {
        let inner = arena.allocate(Layout::new::<Inner<T>>(), purpose)?.cast();
        let owners = AtomicUsize::new(1);
        // SAFETY: the block is fresh and has the right layout.
        unsafe { inner.write(Inner { owners, arena: arena.clone(), purpose, value }) };
        Ok(Self { inner })
    }

    pub(crate) fn arena(&self) -> &Arena {
        &self.inner().arena
    }

    /// Hands this share to foreign code.
    #[cfg(feature = "capi")]
    pub(crate) fn into_raw(self) -> NonNull<()> {
        core::mem::ManuallyDrop::new(self).inner.cast()
    }

    /// # Safety
    /// `raw` must come from `into_raw` for the same `T`, and its share must be given up only once.
    #[cfg(feature = "capi")]
    pub(crate) unsafe fn from_raw(raw: NonNull<()>) -> Self {
        Self { inner: raw.cast() }
    }

    fn inner(&self) -> &Inner<T> {
        // SAFETY: the value lives as long as any owner does.
        unsafe { self.inner.as_ref() }
    }
}

impl<T> Clone for Shared<T> {
    fn clone(&self) -> Self {
        self.inner().owners.fetch_add(1, Ordering::Relaxed);
        Self { inner: self.inner }
    }
}

impl<T> Deref for Shared<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.inner().value
    }
}

impl<T> Drop for Shared<T> {
    fn drop(&mut self) {
        if was_last_owner(&self.inner().owners) {
            // SAFETY: no owner is left. The content moves out before its block is freed.
            unsafe {
                let inner = self.inner.read();
                inner.arena.release(self.inner.cast(), Layout::new::<Inner<T>>(), inner.purpose);
            }
        }
    }
}

/// A boxed closure that belongs to a context.
pub(crate) struct Callback<A, R> {
    closure: NonNull<dyn FnMut(A) -> R + Send>,
    layout: Layout,
    arena: Arena,
}

// SAFETY: the closure is `Send`, and this is its only owner.
unsafe impl<A, R> Send for Callback<A, R> {}

impl<A, R> Callback<A, R> {
    pub(crate) fn new<F: FnMut(A) -> R + Send + 'static>(
        arena: &Arena,
        closure: F,
    ) -> Result<Self> {
        const { assert!(align_of::<F>() <= super::source::CACHE_LINE) };
        // The extra byte keeps the block from being empty.
        let layout = Layout::new::<(F, u8)>();
        let block = arena.allocate(layout, Purpose::Bookkeeping)?.cast::<F>();
        // SAFETY: the block is fresh, and large and aligned enough.
        unsafe { block.write(closure) };
        Ok(Self { closure: block, layout, arena: arena.clone() })
    }

    pub(crate) fn call(&mut self, argument: A) -> R {
        // SAFETY: the closure is live, and the borrow is exclusive.
        unsafe { self.closure.as_mut()(argument) }
    }
}

impl<A, R> Drop for Callback<A, R> {
    fn drop(&mut self) {
        // SAFETY: the closure is live, and its block came from this layout.
        unsafe {
            self.closure.drop_in_place();
            self.arena.release(self.closure.cast(), self.layout, Purpose::Bookkeeping);
        }
    }
}
