//! Tensors, Kronecker products and the higher-order SVD.

mod array;
mod hosvd;
mod kronecker;

use super::arguments::{array, count, index_base};
use super::status::Outcome;
use crate::arena::Buffer;
use crate::sparse::Index;
use crate::{Context, Result};

/// `len` numbers that must not be negative.
pub(super) unsafe fn counts(
    context: &Context,
    start: *const i64,
    len: usize,
    name: &str,
) -> Outcome<Buffer<usize>> {
    let mut counts = Buffer::new(context.arena());
    for &value in array(start, len, name)? {
        counts.push(count(value, name)?)?;
    }
    Ok(counts)
}

/// An array to read while another is written.
pub(super) enum Input<'a> {
    Borrowed(&'a [f64]),
    Copied(Buffer<f64>),
}

impl Input<'_> {
    /// Copies the array only if it overlaps the `output_len` values at `output`.
    pub(super) unsafe fn new(
        context: &Context,
        (start, len, name): (*const f64, usize, &str),
        output: *const f64,
        output_len: usize,
    ) -> Outcome<Self> {
        let given = array(start, len, name)?;
        if output < given.as_ptr_range().end && start < output.wrapping_add(output_len) {
            return Ok(Self::Copied(Buffer::from_slice(context.arena(), given)?));
        }
        Ok(Self::Borrowed(given))
    }
}

impl core::ops::Deref for Input<'_> {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        match self {
            Self::Borrowed(values) => values,
            Self::Copied(values) => values,
        }
    }
}

/// One of `order` modes, counted from zero.
fn mode_index(mode: i64, base: i32, order: usize) -> Result<usize> {
    let first = index_base(base)?;
    mode.within(first, order).ok_or_else(|| {
        error!(InvalidInput, "`mode` is {mode}, but there are {order} modes, counted from {first}")
    })
}
