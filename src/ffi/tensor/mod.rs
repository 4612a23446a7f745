//! Tensors, Kronecker products and the higher-order SVD.

mod array;
mod hosvd;
mod kronecker;

use super::arguments::{array, count, index_base};
use super::status::Outcome;
use crate::arena::{Buffer, gather};
use crate::sparse::Index;
use crate::{Context, Result};

/// `len` numbers that must not be negative.
pub(super) unsafe fn counts(
    context: &Context,
    start: *const i64,
    len: usize,
    name: &str,
) -> Outcome<Buffer<usize>> {
    Ok(gather(context.arena(), array(start, len, name)?.iter().map(|&value| count(value, name)))?)
}

/// One of `order` modes, counted from zero.
fn mode_index(mode: i64, base: i32, order: usize) -> Result<usize> {
    let first = index_base(base)?;
    mode.within(first, order).ok_or_else(|| {
        error!(InvalidInput, "`mode` is {mode}, but there are {order} modes, counted from {first}")
    })
}
