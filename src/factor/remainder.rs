//! What is left of a front, as a column-major square: the form that pivoting and compression need.

use super::front::Front;
use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::dense::padded;
use crate::dense::strips::{StripsMut, StripsRef};

pub(super) struct Remainder {
    /// Positions in the ordering: the candidates for pivots, and then the border.
    pub(super) rows: Buffer<u32>,
    pub(super) candidates: usize,
    /// The lower triangle.
    pub(super) values: Buffer<f64>,
    pub(super) stride: usize,
}

impl Remainder {
    pub(super) fn new(arena: &Arena) -> Self {
        Self { rows: Buffer::new(arena), candidates: 0, values: Buffer::new(arena), stride: 0 }
    }

    /// Takes the candidates that a front has not eliminated, and its border.
    pub(super) fn take(&mut self, front: &Front, complement: StripsRef) -> Result<()> {
        let (done, border, origin) = (front.pivots.len(), front.border(), front.origin());
        self.rows.clear();
        self.rows.extend_from_slice(&front.rows[done..])?;
        let (candidates, stride) = (front.candidates - done, padded(self.rows.len()));
        (self.candidates, self.stride) = (candidates, stride);
        let (values, open) =
            (self.values.scratch(self.rows.len() * stride)?, done..front.candidates);
        front.panel().copy_to(values, stride, open.clone(), open.clone());
        if border > 0 {
            front.panel().copy_to(&mut values[candidates..], stride, origin..origin + border, open);
            complement.copy_to(
                &mut values[candidates * (stride + 1)..],
                stride,
                0..border,
                0..border,
            );
        }
        Ok(())
    }

    /// Writes the Schur complement after `done` pivots.
    pub(super) fn give(&self, done: usize, mut complement: StripsMut) {
        complement
            .copy_from(self.values.get(done * (self.stride + 1)..).unwrap_or(&[]), self.stride);
    }
}
