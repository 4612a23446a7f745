//! Run-time choice of the instruction set.

use pulp::Arch;

/// Calls `kernel(simd, arguments…)`, compiled for the best instruction set of this processor.
/// The kernel and all that it calls must be `#[inline(always)]`.
macro_rules! dispatch {
    ($kernel:ident($($argument:expr),*)) => {
        match $crate::dense::simd::arch() {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            pulp::Arch::V4(simd) => simd.vectorize(
                $crate::dense::simd::once(#[inline(always)] || $kernel(simd, $($argument),*))
            ),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            pulp::Arch::V3(simd) => simd.vectorize(
                $crate::dense::simd::once(#[inline(always)] || $kernel(simd, $($argument),*))
            ),
            #[cfg(target_arch = "aarch64")]
            pulp::Arch::Neon(simd) => simd.vectorize(
                $crate::dense::simd::once(#[inline(always)] || $kernel(simd, $($argument),*))
            ),
            _ => $crate::dense::simd::outlined(|| $kernel(pulp::Scalar, $($argument),*)),
        }
    };
}

#[inline(always)]
pub(super) fn arch() -> Arch {
    #[cfg(test)]
    if let Some(arch) = testing::FORCED.get() {
        return arch;
    }
    Arch::new()
}

/// Makes a closure `FnOnce` only. Any other is called through a shim that need not be inlined, and
/// a kernel outside `vectorize` would call a function for every instruction.
#[cfg(any(target_arch = "x86", target_arch = "x86_64", target_arch = "aarch64"))]
#[inline(always)]
pub(super) fn once<R, F: FnOnce() -> R>(kernel: F) -> F {
    kernel
}

/// Keeps the scalar fallback out of the callers of a kernel.
#[inline(never)]
pub(super) fn outlined<R>(kernel: impl FnOnce() -> R) -> R {
    kernel()
}

/// Asks for the cache line at `address`, which need not be valid.
#[inline(always)]
pub(super) fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing, and SSE is part of x86-64.
    unsafe {
        core::arch::x86_64::_mm_prefetch::<{ core::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

#[cfg(test)]
pub(super) mod testing {
    use pulp::Arch;
    use std::cell::Cell;

    std::thread_local! {
        pub(super) static FORCED: Cell<Option<Arch>> = const { Cell::new(None) };
    }

    /// Runs `test` once for each instruction set that this processor has.
    pub(crate) fn on_every_arch(mut test: impl FnMut()) {
        let mut all = std::vec![Arch::Scalar, Arch::new()];
        #[cfg(target_arch = "x86_64")]
        all.extend(pulp::x86::V3::try_new().map(Arch::V3));
        for arch in all {
            FORCED.set(Some(arch));
            test();
        }
        FORCED.set(None);
    }
}
