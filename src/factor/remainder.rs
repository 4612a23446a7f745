//! What is left of a front, as a column-major square: the form that pivoting needs.

use super::front::Front;
use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::dense::padded;
use crate::dense::strips::{StripsMut, StripsRef};

pub(super) struct Remainder {
    /// Positions in the ordering: the fully summed rows, and then the border.
    pub(super) rows: Buffer<u32>,
    pub(super) fully_summed: usize,
    /// The lower triangle.
    pub(super) values: Buffer<f64>,
    pub(super) stride: usize,
}

impl Remainder {
    pub(super) fn new(arena: &Arena) -> Self {
        Self { rows: Buffer::new(arena), fully_summed: 0, values: Buffer::new(arena), stride: 0 }
    }

    /// Takes the fully summed rows that a front has not eliminated, and its border.
    pub(super) fn take(&mut self, front: &Front, contribution: StripsRef) -> Result<()> {
        let (done, border, origin) = (front.pivots.len(), front.border(), front.origin());
        self.rows.clear();
        self.rows.extend_from_slice(&front.rows[done..])?;
        let (fully_summed, stride) = (front.fully_summed - done, padded(self.rows.len()));
        (self.fully_summed, self.stride) = (fully_summed, stride);
        let (values, open) =
            (self.values.scratch(self.rows.len() * stride)?, done..front.fully_summed);
        front.panel().copy_to(values, stride, open.clone(), open.clone());
        if border > 0 {
            front.panel().copy_to(
                &mut values[fully_summed..],
                stride,
                origin..origin + border,
                open,
            );
            contribution.copy_to(
                &mut values[fully_summed * (stride + 1)..],
                stride,
                0..border,
                0..border,
            );
        }
        Ok(())
    }

    /// Writes the Schur complement after `done` pivots.
    pub(super) fn give(&self, done: usize, mut contribution: StripsMut) {
        contribution
            .copy_from(self.values.get(done * (self.stride + 1)..).unwrap_or(&[]), self.stride);
    }
}
