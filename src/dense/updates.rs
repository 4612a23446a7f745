//! The products `L·D·Lᵀ` that a [panel](super::panel) subtracts, in the precision that was chosen.

use super::block_low_rank::{BlockLowRank, HEIGHT, Place};
use super::lanes::{Lanes, WIDTH};
use super::ldlt::InversePivot;
use super::single::NarrowWeighted;
use super::strips::{GROUP, StripsMut, StripsRef};
use super::tiles::{DEPTH, Product, Weighted};
use crate::Result;
use crate::arena::Buffer;
use crate::threads::chunks;
use core::ops::Range;

/// A shallower product is mostly the traffic of its target, which stays in double precision.
const LEAST_SINGLE_DEPTH: usize = 24;

/// The precision of the operands and sums of `L·D·Lᵀ`.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Products {
    Double,
    /// Single for the rows of `L·√|D|` whose lengths multiply to at most this.
    SingleUpTo(f64),
}

impl Products {
    pub(crate) const SINGLE: Self = Self::SingleUpTo(f64::INFINITY);

    /// The strips that one thread works on at a time.
    pub(crate) fn group(self) -> usize {
        match self {
            Self::Double => GROUP,
            Self::SingleUpTo(_) => HEIGHT,
        }
    }
}

/// The finished columns of L, and how their products are computed.
#[derive(Clone, Copy)]
pub(crate) struct Eliminated<'a> {
    pub(crate) pivots: &'a [InversePivot],
    pub(crate) products: Products,
}

impl Eliminated<'_> {
    /// Subtracts the part of `L·D·Lᵀ` that the `product` names, from some strips. `left` holds their
    /// rows of L, if the target does not.
    pub(super) fn subtract(
        self,
        (target, rows): (&mut StripsMut, Range<usize>),
        left: Option<StripsRef>,
        whole: Product,
        scratch: &mut Buffer<Lanes>,
    ) -> Result<()> {
        let depth = whole.inner.len().div_ceil(whole.inner.len().div_ceil(DEPTH).max(1));
        for inner in chunks(whole.inner.clone(), depth.max(1)) {
            let replace = whole.replace && inner.start == whole.inner.start;
            let product = Product { inner: inner.clone(), replace, ..whole.clone() };
            match self.products {
                Products::SingleUpTo(largest) if inner.len() >= LEAST_SINGLE_DEPTH => {
                    let weighted = NarrowWeighted::new(scratch, rows.clone(), inner)?;
                    weighted.subtract(target, (left, &product), self.pivots, largest);
                }
                _ => {
                    let mut weighted = Weighted::new(scratch, rows.clone(), inner)?;
                    weighted.fill(left.unwrap_or(target.as_ref()), product.shift, self.pivots);
                    weighted.subtract(target, &product);
                }
            }
        }
        Ok(())
    }

    /// Subtracts the block columns from `first` on, from the strips of one block and some whole blocks
    /// of columns. The other arguments are as for [`subtract`](Self::subtract).
    pub(super) fn subtract_low_rank(
        self,
        (compressed, first): (&BlockLowRank, usize),
        target: &mut StripsMut,
        left: Option<StripsRef>,
        whole: Product,
        scratch: &mut Buffer<Lanes>,
    ) -> Result<()> {
        let rows = target.range();
        let end = whole.columns.end.min(WIDTH * rows.end);
        for columns in chunks(whole.columns.start..end, WIDTH * HEIGHT) {
            if whole.replace {
                target.clear_columns(columns.clone());
            }
            let strips = [rows.start, columns.start / WIDTH].map(|strip| strip + whole.shift);
            let place = Place { strips, shift: whole.shift };
            compressed.subtract(target, place, (first, scratch), |target, inner, scratch| {
                let product = Product { columns: columns.clone(), inner, replace: false, ..whole };
                self.subtract((target, rows.clone()), left, product, scratch)
            })?;
        }
        Ok(())
    }

    /// Makes a group of the Schur complement `−L·D·Lᵀ`, from the rows below the candidates.
    pub(crate) fn complement(
        self,
        group: &mut StripsMut,
        (panel, compressed): (StripsRef, Option<&BlockLowRank>),
        scratch: &mut Buffer<Lanes>,
    ) -> Result<()> {
        if self.pivots.is_empty() {
            group.clear();
        }
        let product = Product {
            columns: 0..group.columns(),
            inner: 0..self.pivots.len(),
            right: Some(panel),
            shift: panel.columns().div_ceil(WIDTH),
            replace: true,
        };
        let rows = group.range();
        match compressed {
            Some(own) => self.subtract_low_rank((own, 0), group, Some(panel), product, scratch),
            None => self.subtract((group, rows), Some(panel), product, scratch),
        }
    }
}
