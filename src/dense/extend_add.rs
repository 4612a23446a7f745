//! Extend-add: a child's contribution block is summed into the rows and columns of its parent.

use super::lanes::{Lanes, WIDTH};
use super::strips::{StripsMut, StripsRef};
use core::ops::Range;
use pulp::Simd;

/// The rows of one strip of the child that go to one strip of the parent.
#[derive(Clone, Copy, Default)]
struct Route {
    /// The lane of the child for each lane of the parent.
    source: [u64; WIDTH],
    /// A bit for each lane of the parent that has one.
    mask: u8,
}

impl StripsMut<'_> {
    /// Adds some columns of a triangle. Its row and column `i` is `targets[i] − origin` here.
    pub(crate) fn extend_add(
        &mut self,
        from: StripsRef,
        targets: &[u32],
        columns: Range<usize>,
        origin: usize,
    ) {
        if !columns.is_empty() {
            dispatch!(extend_kernel(self, from, targets, columns, origin));
        }
    }
}

#[inline(always)]
fn extend_kernel<S: Simd>(
    _: S,
    to: &mut StripsMut,
    from: StripsRef,
    targets: &[u32],
    columns: Range<usize>,
    origin: usize,
) {
    let [first, end] = [to.range().start, to.range().end]
        .map(|strip| targets.partition_point(|&row| (row as usize) < origin + WIDTH * strip));
    let place = |row: usize| targets[row] as usize - origin;
    let mut row = first.max(columns.start);
    while row < end {
        let (child, parent) = (row / WIDTH, place(row) / WIDTH);
        let mut route = Route::default();
        while row < end && row / WIDTH == child && place(row) / WIDTH == parent {
            route.source[place(row) % WIDTH] = (row % WIDTH) as u64;
            route.mask |= 1 << (place(row) % WIDTH);
            row += 1;
        }
        // That reaches above the diagonal, where both hold anything.
        let columns = columns.start..columns.end.min(row);
        let strip = to.strip_mut(parent);
        for (values, &target) in from.strip(child)[columns.clone()].iter().zip(&targets[columns]) {
            route.add::<S>(&mut strip[target as usize - origin], values);
        }
    }
}

impl Route {
    #[inline(always)]
    fn add<S: Simd>(&self, to: &mut Lanes, from: &Lanes) {
        #[cfg(target_arch = "x86_64")]
        if S::F64_LANES == WIDTH {
            use bytemuck::cast;
            use core::arch::x86_64::{_mm512_mask_add_pd, _mm512_permutexvar_pd};
            // SAFETY: only AVX-512 has eight lanes, and a kernel runs on `S` only if the processor does.
            *to = cast(unsafe {
                let moved = _mm512_permutexvar_pd(cast(self.source), cast(*from));
                _mm512_mask_add_pd(cast(*to), self.mask, cast(*to), moved)
            });
            return;
        }
        let mut rest = self.mask;
        while rest != 0 {
            let lane = rest.trailing_zeros() as usize;
            to[lane] += from[self.source[lane] as usize % WIDTH];
            rest &= rest - 1;
        }
    }
}
