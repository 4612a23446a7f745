//! The numbers and lists that saved objects consist of. `docs/saved-files.md` has the format.

use crate::arena::{Arena, Buffer};
use crate::context::Meter;
use crate::{Complex, Context, Result, Stage};

/// Takes the bytes of a file, piece by piece.
pub(crate) type Sink<'a> = &'a mut dyn FnMut(&[u8]) -> Result<()>;

/// A number with a little-endian form.
pub(crate) trait Item: Copy {
    const SIZE: usize;
    fn store(self, bytes: &mut [u8]);
    /// `None` unless it is a valid value.
    fn fetch(bytes: &[u8]) -> Option<Self>;
}

macro_rules! item {
    ($($type:ty, $valid:expr;)*) => {$(
        impl Item for $type {
            const SIZE: usize = size_of::<Self>();

            fn store(self, bytes: &mut [u8]) {
                bytes.copy_from_slice(&self.to_le_bytes());
            }

            fn fetch(bytes: &[u8]) -> Option<Self> {
                bytes.try_into().ok().map(Self::from_le_bytes).filter($valid)
            }
        }
    )*};
}

item! {
    u8, |_| true;
    u32, |_| true;
    u64, |_| true;
    i64, |_| true;
    f64, |value| value.is_finite();
}

impl Item for Complex {
    const SIZE: usize = 2 * f64::SIZE;

    fn store(self, bytes: &mut [u8]) {
        bytes
            .chunks_mut(f64::SIZE)
            .zip([self.re, self.im])
            .for_each(|(bytes, part)| part.store(bytes));
    }

    fn fetch(bytes: &[u8]) -> Option<Self> {
        let (re, im) = bytes.split_at_checked(f64::SIZE)?;
        Some(Self::new(f64::fetch(re)?, f64::fetch(im)?))
    }
}

#[allow(missing_debug_implementations, reason = "no caller can name it")]
pub struct Writer<'a> {
    /// Without one, bytes are only counted.
    sink: Option<Sink<'a>>,
    pub(crate) len: usize,
}

impl<'a> Writer<'a> {
    pub(crate) fn new(sink: Option<Sink<'a>>) -> Self {
        Self { sink, len: 0 }
    }

    /// Writes `count` items without their count.
    pub(crate) fn items<T: Item>(
        &mut self,
        count: usize,
        mut items: impl Iterator<Item = T>,
    ) -> Result<()> {
        self.len += count * T::SIZE;
        let Some(sink) = &mut self.sink else { return Ok(()) };
        let mut chunk = [0; 1024];
        for done in (0..count * T::SIZE).step_by(chunk.len()) {
            let part = &mut chunk[..1024.min(count * T::SIZE - done)];
            part.chunks_exact_mut(T::SIZE)
                .zip(&mut items)
                .for_each(|(bytes, item)| item.store(bytes));
            sink(part)?;
        }
        Ok(())
    }

    pub(crate) fn slice<T: Item>(&mut self, items: &[T]) -> Result<()> {
        self.items(items.len(), items.iter().copied())
    }

    pub(crate) fn list<T: Item>(&mut self, items: &[T]) -> Result<()> {
        self.count(items.len())?;
        self.slice(items)
    }

    pub(crate) fn count(&mut self, count: usize) -> Result<()> {
        self.slice(&[count as u64])
    }

    pub(crate) fn tag(&mut self, tag: impl Into<u8>) -> Result<()> {
        self.slice(&[tag.into()])
    }
}

/// Refuses content that no release has written.
pub(crate) fn require(condition: bool, what: &str) -> Result<()> {
    ensure!(condition, Format, "{what} is not valid");
    Ok(())
}

/// Checks that `indices` holds each of its own positions once.
pub(crate) fn require_permutation(arena: &Arena, indices: &[u32], what: &str) -> Result<()> {
    let mut seen = Buffer::filled(arena, indices.len(), false)?;
    let is_new = |&index: &u32| {
        seen.get_mut(index as usize).is_some_and(|seen| !core::mem::replace(seen, true))
    };
    require(indices.iter().all(is_new), what)
}

#[allow(missing_debug_implementations, reason = "no caller can name it")]
pub struct Reader<'a> {
    pub(crate) context: &'a Context,
    pub(crate) rest: &'a [u8],
    pub(crate) version: u32,
    meter: Meter<'a>,
}

impl<'a> Reader<'a> {
    pub(crate) fn new(context: &'a Context, rest: &'a [u8]) -> Self {
        Self { context, rest, version: 1, meter: context.meter(Stage::Reading, rest.len() as f64) }
    }

    pub(crate) fn arena(&self) -> &'a Arena {
        self.context.arena()
    }

    fn take(&mut self, len: usize) -> Result<&'a [u8]> {
        self.check_room::<u8>(len)?;
        let (bytes, rest) = self.rest.split_at(len);
        self.rest = rest;
        self.meter.advance(len as f64).map(|()| bytes)
    }

    pub(crate) fn item<T: Item>(&mut self) -> Result<T> {
        T::fetch(self.take(T::SIZE)?).ok_or_else(not_finite)
    }

    /// A number that need not be finite.
    pub(crate) fn any_real(&mut self) -> Result<f64> {
        self.item().map(f64::from_bits)
    }

    pub(crate) fn count(&mut self) -> Result<usize> {
        Ok(self.item::<u64>()?.try_into().unwrap_or(usize::MAX))
    }

    /// One of `choices`, by its position.
    pub(crate) fn choice<T: Copy>(&mut self, choices: &[T], what: &str) -> Result<T> {
        let tag = usize::from(self.item::<u8>()?);
        require(tag < choices.len(), what).map(|()| choices[tag])
    }

    pub(crate) fn flag(&mut self) -> Result<bool> {
        self.choice(&[false, true], "a flag")
    }

    pub(crate) fn fill<T: Item>(&mut self, items: &mut [T]) -> Result<()> {
        for (bytes, item) in self.take(items.len() * T::SIZE)?.chunks_exact(T::SIZE).zip(items) {
            *item = T::fetch(bytes).ok_or_else(not_finite)?;
        }
        Ok(())
    }

    /// Checks that `count` items are left, before memory is reserved for them.
    pub(crate) fn check_room<T: Item>(&self, count: usize) -> Result<()> {
        ensure!(
            count <= self.rest.len() / T::SIZE,
            Format,
            "a count claims more than the file holds"
        );
        Ok(())
    }

    pub(crate) fn items<T: Item + Default>(&mut self, count: usize) -> Result<Buffer<T>> {
        self.check_room::<T>(count)?;
        let mut items = Buffer::filled(self.arena(), count, T::default())?;
        self.fill(&mut items).map(|()| items)
    }

    pub(crate) fn list<T: Item + Default>(&mut self) -> Result<Buffer<T>> {
        let count = self.count()?;
        self.items(count)
    }
}

fn not_finite() -> crate::Error {
    error!(Format, "a number is not finite")
}

/// An object that is a whole file.
pub trait Object: Sized {
    #[doc(hidden)]
    const KIND: u32;
    /// The version that last changed its layout.
    #[doc(hidden)]
    const VERSION: u32 = 1;
    #[doc(hidden)]
    fn write(&self, out: &mut Writer) -> Result<()>;
    #[doc(hidden)]
    fn read(input: &mut Reader) -> Result<Self>;
}
