//! A growable array in an arena, whose every allocation can fail.

use super::source::CACHE_LINE;
use super::{Arena, Purpose};
use crate::Result;
use bytemuck::Zeroable;
use core::alloc::Layout;
use core::ops::{Deref, DerefMut};
use core::ptr::NonNull;

pub(crate) struct Buffer<T> {
    start: NonNull<T>,
    len: usize,
    capacity: usize,
    arena: Arena,
}

// SAFETY: a buffer owns its elements, as a `Vec` does.
unsafe impl<T: Send> Send for Buffer<T> {}
// SAFETY: as for `Send`.
unsafe impl<T: Sync> Sync for Buffer<T> {}

impl<T> Buffer<T> {
    pub(crate) fn new(arena: &Arena) -> Self {
        const { assert!(size_of::<T>() > 0 && align_of::<T>() <= CACHE_LINE) };
        Self { start: NonNull::dangling(), len: 0, capacity: 0, arena: arena.clone() }
    }

    pub(crate) fn with_capacity(arena: &Arena, capacity: usize) -> Result<Self> {
        let mut buffer = Self::new(arena);
        buffer.set_capacity(capacity)?;
        Ok(buffer)
    }

    pub(crate) fn collect(arena: &Arena, items: impl IntoIterator<Item = T>) -> Result<Self> {
        let mut buffer = Self::new(arena);
        buffer.extend(items)?;
        Ok(buffer)
    }

    pub(crate) fn arena(&self) -> &Arena {
        &self.arena
    }

    pub(crate) fn bytes(&self) -> usize {
        self.capacity * size_of::<T>()
    }

    pub(crate) fn spare(&self) -> usize {
        self.capacity - self.len
    }

    /// The whole block, unused capacity included.
    pub(super) fn allocation(&self) -> NonNull<[T]> {
        NonNull::slice_from_raw_parts(self.start, self.capacity)
    }

    /// Makes room for `more` elements.
    #[inline]
    pub(crate) fn reserve(&mut self, more: usize) -> Result<()> {
        if more <= self.spare() {
            return Ok(());
        }
        self.set_capacity(
            self.len.saturating_add(more).max(self.capacity + self.capacity / 2).max(4),
        )
    }

    pub(crate) fn shrink_to_fit(&mut self) -> Result<()> {
        self.set_capacity(self.len)
    }

    #[inline]
    pub(crate) fn push(&mut self, item: T) -> Result<()> {
        self.reserve(1)?;
        // SAFETY: there is room for one more.
        unsafe { self.start.add(self.len).write(item) };
        self.len += 1;
        Ok(())
    }

    pub(crate) fn pop(&mut self) -> Option<T> {
        self.len = self.len.checked_sub(1)?;
        // SAFETY: the element was live, and is no longer counted.
        Some(unsafe { self.start.add(self.len).read() })
    }

    #[inline]
    pub(crate) fn extend(&mut self, items: impl IntoIterator<Item = T>) -> Result<()> {
        let mut items = items.into_iter();
        self.reserve(items.size_hint().0)?;
        items.try_for_each(|item| self.push(item))
    }

    /// Moves all elements of `other` here.
    pub(crate) fn append(&mut self, other: &mut Self) -> Result<()> {
        self.reserve(other.len)?;
        // SAFETY: there is room, and `other` no longer counts the elements.
        unsafe { self.start.add(self.len).copy_from_nonoverlapping(other.start, other.len) };
        self.len += core::mem::take(&mut other.len);
        Ok(())
    }

    pub(crate) fn truncate(&mut self, len: usize) {
        if let Some(tail) = self.get_mut(len..) {
            let tail: *mut [T] = tail;
            self.len = len;
            // SAFETY: the elements were live, and are no longer counted.
            unsafe { tail.drop_in_place() };
        }
    }

    pub(crate) fn clear(&mut self) {
        self.truncate(0);
    }

    fn layout(capacity: usize) -> Option<Layout> {
        let layout = Layout::array::<T>(capacity).ok()?;
        // Vector loads are fastest from whole cache lines; short arrays would waste the padding.
        if layout.size() >= 1024 { layout.align_to(CACHE_LINE).ok() } else { Some(layout) }
    }

    #[inline(never)]
    fn set_capacity(&mut self, capacity: usize) -> Result<()> {
        debug_assert!(capacity >= self.len);
        if capacity == self.capacity {
            return Ok(());
        }
        let start = match Self::layout(capacity) {
            Some(_) if capacity == 0 => NonNull::dangling(),
            Some(layout) => self.arena.allocate(layout, Purpose::Data)?.cast(),
            None => {
                return Err(error!(OutOfMemory, "out of memory: no array holds {capacity} values"));
            }
        };
        // SAFETY: both blocks hold `len` elements, and the old one came from this layout.
        unsafe {
            start.copy_from_nonoverlapping(self.start, self.len);
            if let Some(old) = Self::layout(self.capacity).filter(|old| old.size() > 0) {
                self.arena.release(self.start.cast(), old, Purpose::Data);
            }
        }
        (self.start, self.capacity) = (start, capacity);
        Ok(())
    }
}

/// Collects items that may each fail.
pub(crate) fn gather<T>(
    arena: &Arena,
    items: impl IntoIterator<Item = Result<T>>,
) -> Result<Buffer<T>> {
    let mut items = items.into_iter();
    let mut all = Buffer::with_capacity(arena, items.size_hint().0)?;
    items.try_for_each(|item| all.push(item?))?;
    Ok(all)
}

impl<T: Copy> Buffer<T> {
    pub(crate) fn filled(arena: &Arena, len: usize, value: T) -> Result<Self> {
        let mut buffer = Self::with_capacity(arena, len)?;
        buffer.resize(len, value)?;
        Ok(buffer)
    }

    /// A large block from the system is not touched before it is used.
    pub(crate) fn zeros(arena: &Arena, len: usize) -> Result<Self>
    where
        T: Zeroable,
    {
        let Some(layout) = Self::layout(len).filter(|_| len > 0) else {
            return Self::with_capacity(arena, len);
        };
        let start = arena.take(layout, Purpose::Data, true)?.cast();
        Ok(Self { start, len, capacity: len, arena: arena.clone() })
    }

    pub(crate) fn from_slice(arena: &Arena, items: &[T]) -> Result<Self> {
        let mut buffer = Self::with_capacity(arena, items.len())?;
        buffer.extend_from_slice(items)?;
        Ok(buffer)
    }

    #[inline]
    pub(crate) fn extend_from_slice(&mut self, items: &[T]) -> Result<()> {
        self.reserve(items.len())?;
        // SAFETY: there is room, and `items` cannot alias a buffer that is borrowed mutably.
        unsafe {
            self.start.add(self.len).as_ptr().copy_from_nonoverlapping(items.as_ptr(), items.len());
        }
        self.len += items.len();
        Ok(())
    }

    #[inline]
    pub(crate) fn resize(&mut self, len: usize, value: T) -> Result<()> {
        self.reserve(len.saturating_sub(self.len))?;
        for at in self.len..len {
            // SAFETY: `at` is below the capacity.
            unsafe { self.start.add(at).write(value) };
        }
        self.len = len;
        Ok(())
    }

    pub(crate) fn retain(&mut self, mut keep: impl FnMut(&T) -> bool) {
        let mut kept = 0;
        for at in 0..self.len {
            let item = self[at];
            self[kept] = item;
            kept += usize::from(keep(&item));
        }
        self.len = kept;
    }

    /// In ascending order, and each once.
    pub(crate) fn into_distinct(mut self) -> Self
    where
        T: Ord,
    {
        let mut previous = None;
        self.sort_unstable();
        self.retain(|&item| previous.replace(item) != Some(item));
        self
    }

    /// Scratch of `len` elements with arbitrary content. It allocates only to grow.
    pub(crate) fn scratch(&mut self, len: usize) -> Result<&mut [T]>
    where
        T: Zeroable,
    {
        if len > self.len {
            // Freeing first lets the new block take the old one's place.
            *self = Self::new(&self.arena);
            *self = Self::zeros(&self.arena, len)?;
        }
        Ok(&mut self[..len])
    }
}

impl<T> Deref for Buffer<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        // SAFETY: the first `len` elements are live.
        unsafe { core::slice::from_raw_parts(self.start.as_ptr(), self.len) }
    }
}

impl<T> DerefMut for Buffer<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: the first `len` elements are live, and the borrow is exclusive.
        unsafe { core::slice::from_raw_parts_mut(self.start.as_ptr(), self.len) }
    }
}

impl<T> Drop for Buffer<T> {
    fn drop(&mut self) {
        self.clear();
        // Shrinking to nothing allocates nothing, so it cannot fail.
        let _ = self.set_capacity(0);
    }
}
