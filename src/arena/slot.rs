//! A place for a value that is kept between calls, such as scratch.

use super::Mutex;
use crate::Result;

/// The value leaves the slot while it is used, so that no lock is held during long work, and a
/// second thread makes its own instead of waiting.
pub(crate) struct Slot<T> {
    content: Mutex<Occupant<T>>,
}

struct Occupant<T> {
    value: Option<T>,
    /// Counts calls of `set`, so that a borrowed value does not come back over a newer choice.
    generation: usize,
}

impl<T> Slot<T> {
    pub(crate) fn new() -> Self {
        Self { content: Mutex::new(Occupant { value: None, generation: 0 }) }
    }

    pub(crate) fn set(&self, value: Option<T>) {
        let mut content = self.content.lock();
        content.generation = content.generation.wrapping_add(1);
        let old = core::mem::replace(&mut content.value, value);
        drop(content);
        drop(old);
    }

    /// Runs `work` on the value, if there is one.
    pub(crate) fn borrow<R>(&self, work: impl FnOnce(&mut T) -> R) -> Option<R> {
        let (value, generation) = self.take();
        value.map(|value| self.use_and_keep(value, generation, work))
    }

    /// Runs `work` on the value, after creating it if there is none.
    pub(crate) fn with<R>(
        &self,
        create: impl FnOnce() -> Result<T>,
        work: impl FnOnce(&mut T) -> Result<R>,
    ) -> Result<R> {
        let (value, generation) = self.take();
        self.use_and_keep(value.map_or_else(create, Ok)?, generation, work)
    }

    fn take(&self) -> (Option<T>, usize) {
        let mut content = self.content.lock();
        (content.value.take(), content.generation)
    }

    fn use_and_keep<R>(
        &self,
        mut value: T,
        generation: usize,
        work: impl FnOnce(&mut T) -> R,
    ) -> R {
        let result = work(&mut value);
        let mut content = self.content.lock();
        if content.generation == generation && content.value.is_none() {
            content.value = Some(value);
        }
        result
    }
}
