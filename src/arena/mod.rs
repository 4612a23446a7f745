//! The memory budget: where blocks come from, how they are reused, and how many bytes they take.
#![allow(unsafe_code)]

mod buffer;
#[cfg(all(feature = "freestanding", not(feature = "std")))]
mod loan;
#[cfg(not(all(feature = "freestanding", not(feature = "std"))))]
mod probe;
mod shared;
mod slot;
mod source;

pub(crate) use buffer::{Buffer, gather};
#[cfg(all(feature = "freestanding", not(feature = "std")))]
pub(crate) use loan::lend_to_global_allocator;
#[cfg(feature = "parallel")]
pub(crate) use probe::has_address_space;
pub(crate) use shared::{Callback, Shared};
pub(crate) use slot::Slot;
pub(crate) use source::HostAllocator;

use crate::{Error, Result};
use core::alloc::{GlobalAlloc, Layout};
use core::mem::MaybeUninit;
use core::ptr::NonNull;
use core::sync::atomic::{AtomicUsize, Ordering, fence};
use source::BlockSource;

/// With threads, a lock's holder may be waiting for a processor.
#[cfg(feature = "parallel")]
pub(crate) type Mutex<T> = spin::mutex::Mutex<T, spin::Yield>;
#[cfg(not(feature = "parallel"))]
pub(crate) type Mutex<T> = spin::Mutex<T>;

/// The largest block that a nested arena serves itself.
const NESTED_BLOCK: usize = 16 << 10;

/// The memory of a computation. Everything that grows with the problem comes from here.
///
/// Clones refer to the same arena, which lives until its last block is freed.
///
/// ```
/// use hierax::{Arena, Context, ErrorKind, fem::Mesh};
///
/// let context = Context::with_arena(Arena::with_limit(1 << 20)?)?;
/// assert_eq!(Mesh::square(&context, 1000).unwrap_err().kind(), ErrorKind::OutOfMemory);
/// // The failure has lost nothing.
/// assert_eq!(context.arena().bytes_in_use(), 0);
/// # Ok::<(), hierax::Error>(())
/// ```
pub struct Arena {
    state: NonNull<ArenaState>,
}

struct ArenaState {
    owners: AtomicUsize,
    ledger: Mutex<Ledger>,
    /// The block of another arena in which this one lives.
    home: Option<Buffer<u8>>,
}

struct Ledger {
    source: BlockSource,
    /// The cost of all live blocks, bookkeeping included.
    total: usize,
    bookkeeping: usize,
    peak: usize,
    limit: usize,
}

/// Whether a block counts as in use. Both kinds count towards the peak and the limit.
#[derive(Clone, Copy, PartialEq)]
enum Purpose {
    Data,
    Bookkeeping,
}

// SAFETY: the state is reached only through an atomic and a mutex, and every source may be used
// from any thread, one at a time.
unsafe impl Send for Arena {}
// SAFETY: as for `Send`.
unsafe impl Sync for Arena {}

/// What a block takes out of a buffer, with header and padding. Every source is charged the same,
/// so that the peak of one run sizes the buffer for the next.
fn cost(layout: Layout) -> usize {
    (layout.size() + layout.align().max(16)).next_multiple_of(rlsf::GRANULARITY)
}

impl Arena {
    /// An arena that grows, on the global allocator.
    pub fn new() -> Result<Self> {
        Self::on(BlockSource::growing())
    }

    /// A growing arena that refuses to have more than `bytes` in use.
    pub fn with_limit(bytes: usize) -> Result<Self> {
        let arena = Self::new()?;
        arena.set_limit(Some(bytes));
        Ok(arena)
    }

    /// An arena that lives inside `buffer`, bookkeeping included.
    ///
    /// A buffer of 1.25 times the [peak](Self::peak_bytes) of an earlier run holds the same job.
    pub fn in_buffer(buffer: &'static mut [MaybeUninit<u8>]) -> Result<Self> {
        // SAFETY: the borrow is exclusive and never ends.
        unsafe { Self::in_raw_buffer(NonNull::from(&mut *buffer).cast(), buffer.len()) }
    }

    /// As [`in_buffer`](Self::in_buffer), for memory that the caller wants back.
    ///
    /// # Safety
    /// The `bytes` bytes at `start` must be writable, and used for nothing else until the arena and
    /// every object made from it are dropped.
    pub unsafe fn in_raw_buffer(start: NonNull<u8>, bytes: usize) -> Result<Self> {
        // SAFETY: the caller's promise.
        Self::on(unsafe { BlockSource::buffer(start, bytes) })
    }

    /// An arena that asks `allocator` for each block and returns each block to it.
    pub fn with_allocator<A: GlobalAlloc + Sync>(allocator: &'static A) -> Result<Self> {
        Self::with_host(HostAllocator::from_rust(allocator))
    }

    pub(crate) fn with_host(host: HostAllocator) -> Result<Self> {
        Self::on(BlockSource::Host(host))
    }

    /// An arena for one thread's scratch, which spares it most waits for this one's lock. Small blocks
    /// come from one block of this arena, and all others from this arena itself.
    pub(crate) fn nested(&self) -> Result<Self> {
        let home = Buffer::<u8>::with_capacity(self, 16 * NESTED_BLOCK)?;
        // SAFETY: the state keeps the block, and nothing else uses it.
        Self::at_home(
            unsafe { BlockSource::buffer(home.allocation().cast(), home.bytes()) },
            Some(home),
        )
    }

    fn on(source: BlockSource) -> Result<Self> {
        Self::at_home(source, None)
    }

    fn at_home(mut source: BlockSource, home: Option<Buffer<u8>>) -> Result<Self> {
        let layout = Layout::new::<ArenaState>();
        let Some(block) = source.allocate(layout, false) else {
            let bytes = cost(layout);
            return Err(error!(
                OutOfMemory,
                "out of memory: an arena needs {bytes} bytes to start"
            ));
        };
        let total = cost(layout);
        let ledger = Ledger { source, total, bookkeeping: total, peak: total, limit: usize::MAX };
        let state = block.cast::<ArenaState>();
        // SAFETY: the block is fresh and has the layout of a `ArenaState`.
        unsafe {
            state.write(ArenaState {
                owners: AtomicUsize::new(1),
                ledger: Mutex::new(ledger),
                home,
            })
        };
        Ok(Self { state })
    }

    /// Changes the byte limit; `None` lifts it. Blocks in use stay valid.
    pub fn set_limit(&self, bytes: Option<usize>) {
        self.state().ledger.lock().limit = bytes.unwrap_or(usize::MAX);
    }

    /// The bytes that live objects hold. Zero once only contexts are left.
    pub fn bytes_in_use(&self) -> usize {
        let ledger = self.state().ledger.lock();
        ledger.total - ledger.bookkeeping
    }

    /// The most bytes ever held at once, with headers and bookkeeping: the smallest limit under
    /// which the same job succeeds.
    pub fn peak_bytes(&self) -> usize {
        self.state().ledger.lock().peak
    }

    /// Lowers the peak to what is held now, to measure the next job alone.
    pub fn reset_peak(&self) {
        let mut ledger = self.state().ledger.lock();
        ledger.peak = ledger.total;
    }

    /// Refuses a job that will need `bytes` more, if the limit or the buffer cannot hold them. The
    /// message reads "`job` needs …".
    pub fn check_room(&self, bytes: usize, job: impl core::fmt::Display) -> Result<()> {
        let ledger = self.outermost().state().ledger.lock();
        let most = match ledger.source {
            BlockSource::Buffer { bytes, .. } => bytes.min(ledger.limit),
            _ => ledger.limit,
        };
        let room = most.saturating_sub(ledger.total);
        ensure!(
            bytes <= room,
            OutOfMemory,
            "out of memory: {job} needs at least {bytes} bytes, and {room} are left; the limit is {most}"
        );
        Ok(())
    }

    /// Lets the system take back the memory of freed blocks, which stay available.
    pub(crate) fn trim(&self) {
        self.outermost().state().ledger.lock().source.trim();
    }

    /// The arena that a nested one lives in, and else itself.
    fn outermost(&self) -> &Self {
        self.state().home.as_ref().map_or(self, |home| home.arena().outermost())
    }

    fn state(&self) -> &ArenaState {
        // SAFETY: the state lives as long as any owner does.
        unsafe { self.state.as_ref() }
    }

    fn allocate(&self, layout: Layout, purpose: Purpose) -> Result<NonNull<u8>> {
        self.take(layout, purpose, false)
    }

    fn take(&self, layout: Layout, purpose: Purpose, zeroed: bool) -> Result<NonNull<u8>> {
        let Some(home) = &self.state().home else { return self.take_own(layout, purpose, zeroed) };
        let own =
            (layout.size() <= NESTED_BLOCK).then(|| self.take_own(layout, purpose, zeroed).ok());
        own.flatten().map_or_else(|| home.arena().take(layout, purpose, zeroed), Ok)
    }

    #[inline]
    fn take_own(&self, layout: Layout, purpose: Purpose, zeroed: bool) -> Result<NonNull<u8>> {
        let cost = cost(layout);
        let mut ledger = self.state().ledger.lock();
        let fits = cost <= ledger.limit.saturating_sub(ledger.total);
        let block = if fits { ledger.source.allocate(layout, zeroed) } else { None };
        let block = block.ok_or_else(|| ledger.refusal(cost, fits))?;
        ledger.total += cost;
        ledger.peak = ledger.peak.max(ledger.total);
        if purpose == Purpose::Bookkeeping {
            ledger.bookkeeping += cost;
        }
        Ok(block)
    }

    /// # Safety
    /// `block` must come from `allocate` on this arena with the same layout and purpose.
    unsafe fn release(&self, block: NonNull<u8>, layout: Layout, purpose: Purpose) {
        if let Some(home) = &self.state().home
            && block.addr().get().wrapping_sub(home.allocation().addr().get()) >= home.bytes()
        {
            // SAFETY: a block from outside the home came from its arena.
            return unsafe { home.arena().release(block, layout, purpose) };
        }
        let mut ledger = self.state().ledger.lock();
        // SAFETY: the caller's promise.
        unsafe { ledger.source.release(block, layout) };
        ledger.total -= cost(layout);
        if purpose == Purpose::Bookkeeping {
            ledger.bookkeeping -= cost(layout);
        }
    }
}

impl Ledger {
    #[cold]
    fn refusal(&self, cost: usize, within_limit: bool) -> Error {
        let (held, limit) = (self.total, self.limit);
        let wish =
            format_args!("out of memory: {cost} more bytes are needed beside the {held} held");
        match self.source {
            _ if !within_limit => error!(OutOfMemory, "{wish}, and the limit is {limit}"),
            BlockSource::Buffer { bytes, .. } => {
                error!(OutOfMemory, "{wish}, and the buffer of {bytes} has no room for them")
            }
            _ => error!(OutOfMemory, "{wish}, and the allocator refused them"),
        }
    }
}

/// Gives up one share of an atomic owner count, and tells whether it was the last.
fn was_last_owner(owners: &AtomicUsize) -> bool {
    let last = owners.fetch_sub(1, Ordering::Release) == 1;
    if last {
        fence(Ordering::Acquire);
    }
    last
}

impl Clone for Arena {
    fn clone(&self) -> Self {
        self.state().owners.fetch_add(1, Ordering::Relaxed);
        Self { state: self.state }
    }
}

impl Drop for Arena {
    fn drop(&mut self) {
        if was_last_owner(&self.state().owners) {
            // SAFETY: no owner is left. The source moves out of the block before it frees it.
            unsafe {
                let ArenaState { ledger, home, .. } = self.state.read();
                ledger.into_inner().source.release(self.state.cast(), Layout::new::<ArenaState>());
                drop(home);
            }
        }
    }
}
