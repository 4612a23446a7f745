//! The pencil as one symmetric matrix, `B = σ·G⁻¹·M·G⁻ᵀ` for `K + σM = G·Gᵀ`.
//!
//! Its eigenvalues are `θ = σ/(λ + σ)`, so the lowest modes are its largest.

use crate::arena::Buffer;
use crate::dense::lanes::Lanes;
use crate::dense::vector;
use crate::factor::SplitFactor;
use crate::{Context, Result};
use bytemuck::cast_slice_mut;

pub(super) struct Flexibility<'a> {
    factor: &'a SplitFactor,
    sigma: f64,
    displacements: Buffer<Lanes>,
    work: Buffer<Lanes>,
}

impl<'a> Flexibility<'a> {
    pub(super) fn new(factor: &'a SplitFactor, sigma: f64) -> Self {
        let arena = factor.context().arena();
        Self { factor, sigma, displacements: Buffer::new(arena), work: Buffer::new(arena) }
    }

    pub(super) fn size(&self) -> usize {
        self.factor.size()
    }

    pub(super) fn context(&self) -> &'a Context {
        self.factor.context()
    }

    /// Gives back the scratch until the next product.
    pub(super) fn release(&mut self) {
        *self = Self::new(self.factor, self.sigma);
    }

    /// `Y = B·Y`, for blocks that lie one after the other.
    pub(super) fn apply(&mut self, y: &mut [Lanes]) -> Result<()> {
        let n = self.size();
        let work = self.work.scratch(y.len() / n * self.factor.work_len())?;
        let x = self.displacements.scratch(y.len())?;
        self.factor.solve_upper(y, x, work);
        let mass = &self.factor.pencil().mass;
        for (x, y) in x.chunks(n).zip(y.chunks_mut(n)) {
            mass.context().pool().each_stripe(y, |first, y| {
                mass.multiply_rows(x, first, y);
                vector::scale(cast_slice_mut(y), self.sigma);
            });
        }
        self.factor.solve_lower(y, work);
        Ok(())
    }
}
