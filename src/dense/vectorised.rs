//! Plain code, compiled for the widest vectors that the processor has.

use pulp::Simd;

/// Only what is inlined into `work` gains. No product is fused with a sum, so the bits stay the same.
#[inline]
pub(crate) fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    dispatch!(kernel(work))
}

#[inline(always)]
fn kernel<S: Simd, R>(_: S, work: impl FnOnce() -> R) -> R {
    work()
}
