//! The scratch in which eight cells are worked on at once.

use crate::dense::Target;
use crate::dense::lanes::Lanes;
use crate::dense::sweep::{Around, TALLEST, sweep};
use crate::tensor::Matrix;

/// Three blocks, each long enough for any intermediate result. Input and output are in `now`.
pub(super) struct Blocks<'a> {
    pub(super) now: &'a mut [Lanes],
    pub(super) spare: &'a mut [Lanes],
    pub(super) sum: &'a mut [Lanes],
}

impl<'a> Blocks<'a> {
    pub(super) const COUNT: usize = 3;

    pub(super) fn new(scratch: &'a mut [Lanes]) -> Self {
        let (now, rest) = scratch.split_at_mut(scratch.len() / Self::COUNT);
        let (spare, sum) = rest.split_at_mut(now.len());
        Self { now, spare, sum }
    }

    /// Applies the Kronecker product of `factors`, the first along the first axis.
    pub(super) fn kronecker<'m>(&mut self, factors: impl Iterator<Item = &'m Matrix> + Clone) {
        let mut before = 1;
        for (axis, factor) in factors.clone().enumerate() {
            let after = factors.clone().skip(axis + 1).map(|later| later.columns).product();
            multiply(&mut self.now, &mut self.spare, factor, Around { before, after });
            before *= factor.rows;
        }
    }
}

/// Multiplies `block` along one axis: in place where possible, since that halves the cache needed.
pub(super) fn multiply<'a>(
    block: &mut &'a mut [Lanes],
    spare: &mut &'a mut [Lanes],
    factor: &Matrix,
    around: Around,
) {
    if factor.rows == factor.columns && factor.rows <= TALLEST {
        sweep(block, Target::Replace, factor.view(), None, around);
    } else {
        sweep(spare, Target::Replace, factor.view(), Some(block), around);
        core::mem::swap(block, spare);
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
