//! A pseudoinverse as a Kronecker product, a core, and another Kronecker product.

use super::blocks::Blocks;
use super::separable::Axes;
use crate::arena::Buffer;
use crate::dense::lanes::{Lanes, WIDTH};
use crate::dense::{Target, batch, matrix, matrix_mut, product};
use crate::tensor::Matrix;
use crate::{Context, Result};
use bytemuck::{cast_slice, cast_slice_mut};

pub(super) struct Pseudoinverse {
    pub(super) analysis: Axes<Matrix>,
    pub(super) core: Core,
    pub(super) synthesis: Axes<Matrix>,
    /// The relative error that rounding has left: from the condition, or measured if that is doubtful.
    pub(super) error: f64,
}

pub(super) enum Core {
    Identity,
    Diagonal(Buffer<f64>, Option<NullSpace>),
    Dense(Matrix),
}

/// The orthogonal projection that removes the null space, written in the eigenbasis S.
///
/// With `G = SᵀS` and the null modes Z, the columns of `weights` are `W = G[:, Z]·G[Z, Z]⁻¹`.
/// Projecting `x` subtracts `W·(Sᵀx)[Z]` from `Sᵀx`, and projecting `S·y` sets `y[Z] = −Wᵀy`.
pub(super) struct NullSpace {
    pub(super) modes: Buffer<usize>,
    pub(super) weights: Matrix,
    /// As many as there are rows.
    pub(super) ones: Buffer<f64>,
}

impl NullSpace {
    /// The first null mode, which usually is the only one, shares its pass with the diagonal.
    fn scale_between_projections(&self, block: &mut [Lanes], diagonal: &[f64]) {
        let (Self { modes, weights, ones }, block) = (self, &mut block[..diagonal.len()]);
        for (k, &mode) in modes.iter().enumerate().rev() {
            let (part, factor) = (block[mode], if k == 0 { diagonal } else { ones });
            let sum = batch::deflate_rows(block, factor, weights.column(k), &part);
            if k == 0 {
                block[mode] = sum.scaled(-1.0);
            }
        }
        for (k, &mode) in modes.iter().enumerate().skip(1) {
            let sum = batch::deflate_rows(block, ones, weights.column(k), &Lanes::default());
            block[mode] = sum.scaled(-1.0);
        }
    }
}

impl Pseudoinverse {
    /// The pseudoinverse of a single Kronecker product, which needs half the sweeps of any other.
    pub(super) fn of_kronecker<'a>(
        context: &Context,
        factors: impl Iterator<Item = &'a Matrix>,
    ) -> Result<Self> {
        let (mut analysis, mut error) = (Axes::new(), 0.0);
        for factor in factors {
            let (inverse, condition) = Matrix::pinv_and_condition(context, factor.view(), 0.0)?;
            analysis.push(inverse);
            error += f64::EPSILON * condition;
        }
        Ok(Self { analysis, core: Core::Identity, synthesis: Axes::new(), error })
    }

    /// The multiplications for one cell that do not come from sweeps.
    pub(super) fn core_cost(&self) -> usize {
        match &self.core {
            Core::Diagonal(_, Some(null)) => 2 * null.weights.values.len(),
            Core::Dense(core) => core.values.len(),
            _ => 0,
        }
    }

    pub(super) fn apply(&self, blocks: &mut Blocks) {
        blocks.kronecker(self.analysis.iter());
        match &self.core {
            Core::Identity => {}
            Core::Diagonal(diagonal, None) => batch::scale_rows(blocks.now, diagonal),
            Core::Diagonal(diagonal, Some(null)) => {
                null.scale_between_projections(blocks.now, diagonal)
            }
            Core::Dense(core) => {
                let from = matrix(cast_slice(blocks.now), WIDTH, core.columns);
                let to = matrix_mut(cast_slice_mut(blocks.spare), WIDTH, core.rows);
                product(to, Target::Replace, 1.0, from, core.view().transpose());
                core::mem::swap(&mut blocks.now, &mut blocks.spare);
            }
        }
        blocks.kronecker(self.synthesis.iter());
    }
}
