//! The scratch in which eight cells are worked on at once.

use crate::dense::Target;
use crate::dense::lanes::Lanes;
use crate::dense::sweep::{Around, TALLEST, Upcoming, sweep};
use crate::tensor::Matrix;

/// Three blocks, each long enough for any intermediate result. Input and output are in `now`.
pub(super) struct Blocks<'a> {
    pub(super) now: &'a mut [Lanes],
    pub(super) spare: &'a mut [Lanes],
    pub(super) sum: &'a mut [Lanes],
    pub(super) upcoming: Upcoming,
}

impl<'a> Blocks<'a> {
    pub(super) const COUNT: usize = 3;

    pub(super) fn new(scratch: &'a mut [Lanes]) -> Self {
        let (now, rest) = scratch.split_at_mut(scratch.len() / Self::COUNT);
        let (spare, sum) = rest.split_at_mut(now.len());
        Self { now, spare, sum, upcoming: Upcoming::default() }
    }

    /// Applies the Kronecker product of `factors`, the first along the first axis.
    pub(super) fn kronecker<'m>(&mut self, factors: impl Iterator<Item = &'m Matrix> + Clone) {
        let mut before = 1;
        for (axis, factor) in factors.clone().enumerate() {
            let after = factors.clone().skip(axis + 1).map(|later| later.columns).product();
            self.multiply(factor, Around { before, after });
            before *= factor.rows;
        }
    }

    /// Multiplies `now` along one axis: in place where possible, which halves the cache needed.
    #[inline]
    pub(super) fn multiply(&mut self, factor: &Matrix, around: Around) {
        let Self { now, spare, upcoming, .. } = self;
        if factor.rows == factor.columns && factor.rows <= TALLEST {
            sweep(now, Target::Replace, factor.view(), None, around, upcoming);
        } else {
            sweep(spare, Target::Replace, factor.view(), Some(now), around, upcoming);
            core::mem::swap(now, spare);
        }
    }

    /// Exchanges `now` and `sum`.
    pub(super) fn swap(&mut self) {
        core::mem::swap(&mut self.now, &mut self.sum);
    }
}

/// The index along each axis of entry `at` of a tensor with these sizes.
pub(super) fn indices(mut at: usize, sizes: impl IntoIterator<Item = usize>) -> [usize; 3] {
    let mut indices = [0; 3];
    for (index, size) in indices.iter_mut().zip(sizes) {
        (*index, at) = (at % size, at / size);
    }
    indices
}
