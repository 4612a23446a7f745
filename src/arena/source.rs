//! The three origins of an arena's blocks.

use crate::float_mode::in_host;
use bumpalo::Bump;
use core::alloc::{GlobalAlloc, Layout};
use core::ffi::c_void;
use core::ptr::NonNull;

/// A two-level segregated free list for blocks up to 2 TiB (512 MiB on 32-bit targets).
pub(super) type FreeList = rlsf::Tlsf<'static, u64, u32, SIZE_CLASSES, SUBCLASSES>;
const SIZE_CLASSES: usize = if usize::BITS >= 64 { 36 } else { 25 };

const SUBCLASSES: usize = 32;
/// What the list keeps before each block.
const HEADER: usize = rlsf::GRANULARITY / 2;

/// From this size on, a growing arena hands a freed block back to the system. Regions can never
/// be handed back, so pooling large blocks would add up the peaks of a job's phases.
const LARGE_BLOCK: usize = 128 << 10;

/// The strictest alignment that any block has.
pub(super) const CACHE_LINE: usize = 64;

pub(super) enum BlockSource {
    Growing { small: FreeList, regions: Bump },
    Buffer { free: FreeList, bytes: usize },
    Host(HostAllocator),
}

impl BlockSource {
    pub(super) fn growing() -> Self {
        Self::Growing { small: FreeList::new(), regions: Bump::new() }
    }

    /// # Safety
    /// The memory must be writable and reserved for as long as the source lives.
    pub(super) unsafe fn buffer(start: NonNull<u8>, bytes: usize) -> Self {
        let mut free = FreeList::new();
        // SAFETY: the caller's promise.
        unsafe { free.insert_free_block_ptr(NonNull::slice_from_raw_parts(start, bytes)) };
        Self::Buffer { free, bytes }
    }

    pub(super) fn allocate(&mut self, layout: Layout, zeroed: bool) -> Option<NonNull<u8>> {
        let block = match self {
            Self::Growing { .. } if layout.size() >= LARGE_BLOCK => {
                return allocate_large(layout, zeroed);
            }
            Self::Growing { small, regions } => small.allocate(layout).or_else(|| {
                let bytes = (regions.allocated_bytes() / 4).max(2 * LARGE_BLOCK);
                let region = Layout::from_size_align(bytes, rlsf::GRANULARITY).ok()?;
                let start = regions.try_alloc_layout(region).ok()?;
                // SAFETY: the region is fresh, and lives as long as the list beside it.
                unsafe { small.insert_free_block_ptr(NonNull::slice_from_raw_parts(start, bytes)) };
                small.allocate(layout)
            }),
            Self::Buffer { free, .. } => allocate_whole_class(free, layout),
            Self::Host(host) => host.allocate(layout),
        }?;
        if zeroed {
            // SAFETY: the block is fresh, and has this size.
            unsafe { block.write_bytes(0, layout.size()) };
        }
        Some(block)
    }

    /// # Safety
    /// `block` must come from `allocate` on this source with the same layout.
    pub(super) unsafe fn release(&mut self, block: NonNull<u8>, layout: Layout) {
        // SAFETY: the layout selects the same branch as it did in `allocate`.
        unsafe {
            match self {
                Self::Growing { .. } if layout.size() >= LARGE_BLOCK => {
                    alloc::alloc::dealloc(unpadded(block).as_ptr(), with_padding(layout));
                }
                Self::Growing { small, .. } => small.deallocate(block, layout.align()),
                Self::Buffer { free, .. } if layout.align() <= HEADER => free.deallocate(block, 1),
                Self::Buffer { free, .. } => free.deallocate(unpadded(block), 1),
                Self::Host(host) => host.release(block, layout),
            }
        }
    }
}

impl BlockSource {
    /// Drops the pages inside the gaps of the regions. They come back as zeros when they are used.
    pub(super) fn trim(&mut self) {
        #[cfg(all(feature = "std", target_os = "linux"))]
        if let Self::Growing { small, .. } = self {
            trim(small);
        }
    }
}

/// The list does not show its gaps, so they are taken, from the largest down, and then given back.
#[cfg(all(feature = "std", target_os = "linux"))]
fn trim(free: &mut FreeList) {
    type Link = Option<NonNull<u8>>;
    // SAFETY: the call only reads a constant of the system.
    let Ok(page) = usize::try_from(unsafe { libc::sysconf(libc::_SC_PAGESIZE) }) else { return };
    // Each block that is taken begins with the address of the one before.
    let mut last: Link = None;
    let mut bytes = 1 << 30;
    while bytes >= 8 * page {
        let layout = Layout::from_size_align(bytes, align_of::<Link>()).ok();
        let Some(block) = layout.and_then(|layout| free.allocate(layout)) else {
            bytes /= 2;
            continue;
        };
        let lead = page - (block.addr().get() + size_of::<Link>()) % page + size_of::<Link>();
        // SAFETY: the block is ours, and the whole pages that are dropped lie inside it, after the link.
        unsafe {
            block.cast::<Link>().write(last);
            let len = (bytes - lead) / page * page;
            libc::madvise(block.add(lead).as_ptr().cast(), len, libc::MADV_DONTNEED);
        }
        last = Some(block);
    }
    while let Some(block) = last {
        // SAFETY: the block came from the list with this alignment, and holds a link.
        unsafe {
            last = block.cast::<Link>().read();
            free.deallocate(block, align_of::<Link>());
        }
    }
}

/// The list serves a request only from the size class above it, so a freed block would be too small
/// for the very request that made it. A block that fills its class is not.
fn allocate_whole_class(free: &mut FreeList, layout: Layout) -> Option<NonNull<u8>> {
    let padding = if layout.align() > HEADER { layout.align() } else { 0 };
    let bytes = layout.size() + padding + HEADER;
    let class = ((1 << bytes.ilog2()) / SUBCLASSES).max(rlsf::GRANULARITY);
    let whole = Layout::from_size_align(bytes.next_multiple_of(class) - HEADER, 1).ok()?;
    let start = free.allocate(whole)?;
    // SAFETY: the block has room for the padding. Without that, it is aligned like its header.
    Some(if padding > 0 { unsafe { padded(start, layout.align()) } } else { start })
}

/// The first aligned address after `start`. The byte before it records the distance.
///
/// # Safety
/// `align` is at most a cache line, and that many bytes from `start` are writable.
unsafe fn padded(start: NonNull<u8>, align: usize) -> NonNull<u8> {
    let padding = align - start.addr().get() % align;
    // SAFETY: the padding is between 1 and the alignment.
    unsafe {
        start.add(padding - 1).write(padding as u8);
        start.add(padding)
    }
}

/// # Safety
/// `block` must come from `padded`.
unsafe fn unpadded(block: NonNull<u8>) -> NonNull<u8> {
    // SAFETY: the caller's promise.
    unsafe { block.sub(block.sub(1).read().into()) }
}

/// The system hands out zeros for nothing, but only without a strict alignment.
fn with_padding(layout: Layout) -> Layout {
    Layout::from_size_align(layout.size() + CACHE_LINE, 1).unwrap_or(layout)
}

fn allocate_large(layout: Layout, zeroed: bool) -> Option<NonNull<u8>> {
    let whole = Some(with_padding(layout)).filter(|&whole| whole != layout)?;
    let allocate = if zeroed { alloc::alloc::alloc_zeroed } else { alloc::alloc::alloc };
    // SAFETY: the size is not zero.
    let block = NonNull::new(unsafe { allocate(whole) })?;
    #[cfg(all(feature = "std", target_os = "linux"))]
    if layout.size() >= 2 << 20 {
        // Huge pages spare most page faults and TLB misses. A refusal changes nothing.
        let lead = block.addr().get() % 4096;
        let page = block.as_ptr().wrapping_sub(lead).cast();
        // SAFETY: the advice leaves the content and validity of the pages as they are.
        unsafe { libc::madvise(page, whole.size() + lead, libc::MADV_HUGEPAGE) };
    }
    // SAFETY: the block has room for the padding.
    Some(unsafe { padded(block, CACHE_LINE) })
}

/// A caller's allocate and free functions. They need not align: each block is padded, and the byte
/// before it records by how much.
pub(crate) struct HostAllocator {
    allocate: unsafe extern "C" fn(*mut c_void, i64) -> *mut c_void,
    free: unsafe extern "C" fn(*mut c_void, *mut c_void, i64),
    user: *mut c_void,
}

impl HostAllocator {
    /// # Safety
    /// The functions must behave like `malloc` and `free`, from any thread that uses the arena.
    pub(crate) unsafe fn new(
        allocate: unsafe extern "C" fn(*mut c_void, i64) -> *mut c_void,
        free: unsafe extern "C" fn(*mut c_void, *mut c_void, i64),
        user: *mut c_void,
    ) -> Self {
        Self { allocate, free, user }
    }

    pub(super) fn from_rust<A: GlobalAlloc + Sync>(allocator: &'static A) -> Self {
        unsafe extern "C" fn allocate<A: GlobalAlloc>(user: *mut c_void, size: i64) -> *mut c_void {
            // SAFETY: `user` is the static allocator, and the size is positive and fits `isize`.
            unsafe {
                (*user.cast::<A>()).alloc(Layout::from_size_align_unchecked(size as _, 1)).cast()
            }
        }
        unsafe extern "C" fn free<A: GlobalAlloc>(user: *mut c_void, at: *mut c_void, size: i64) {
            // SAFETY: the block came from `allocate` with this size.
            unsafe {
                let layout = Layout::from_size_align_unchecked(size as _, 1);
                (*user.cast::<A>()).dealloc(at.cast(), layout);
            }
        }
        // SAFETY: `GlobalAlloc + Sync` promises what `new` asks for.
        unsafe { Self::new(allocate::<A>, free::<A>, NonNull::from(allocator).as_ptr().cast()) }
    }

    fn allocate(&self, layout: Layout) -> Option<NonNull<u8>> {
        debug_assert!(layout.align() <= CACHE_LINE);
        let bytes = isize::try_from(layout.size() + layout.align()).ok()?;
        // SAFETY: the host gives room for the padding.
        unsafe {
            Some(padded(
                NonNull::new(in_host(|| (self.allocate)(self.user, bytes as i64)))?.cast(),
                layout.align(),
            ))
        }
    }

    /// # Safety
    /// `block` must come from `allocate` with the same layout.
    unsafe fn release(&self, block: NonNull<u8>, layout: Layout) {
        // SAFETY: this undoes the padding of `allocate`.
        unsafe {
            let start = unpadded(block);
            let bytes = (layout.size() + layout.align()) as i64;
            in_host(|| (self.free)(self.user, start.as_ptr().cast(), bytes));
        }
    }
}
