//! Saved hierarchical factors.

use super::recursion::Factors;
use super::{Decomposition, HFactor};
use crate::archive::{Item, Object, Reader, Writer, require, require_permutation};
use crate::arena::Buffer;
use crate::dense::ldlt::InversePivot;
use crate::hmatrix::{Block, BlockValues, HMatrix};
use crate::{Result, Scalar};

const KINDS: [Decomposition; 3] = [Decomposition::Cholesky, Decomposition::Ldlt, Decomposition::Lu];

impl<T: Scalar + Item> Object for HFactor<T> {
    const KIND: u32 = if T::IS_COMPLEX { 7 } else { 4 };
    const VERSION: u32 = HMatrix::<T>::VERSION;

    fn write(&self, out: &mut Writer) -> Result<()> {
        let Factors { kind, packed, order, pivots } = &self.factors;
        out.tag(KINDS.iter().position(|other| other == kind).unwrap_or(0) as u8)?;
        out.slice(&[self.backward_error])?;
        packed.write(out)?;
        out.slice(order)?;
        write_pivots(out, pivots)
    }

    fn read(input: &mut Reader) -> Result<Self> {
        let (kind, backward_error) =
            (input.choice(&KINDS, "the kind of factor")?, input.any_real()?);
        require(kind == Decomposition::Lu || !T::IS_COMPLEX, "the kind of factor")?;
        let packed = HMatrix::read(input)?;
        require(
            kind == Decomposition::Cholesky || !packed.blocks.symmetric,
            "a triangular factor",
        )?;
        let (order, pivots) = (input.items(packed.size())?, read_pivots(input, packed.size())?);
        let factors = Factors { kind, packed, order, pivots };
        check_diagonal(&factors, factors.packed.root())?;
        Self::loose(factors, backward_error).packed()
    }
}

fn check_diagonal<T: Scalar>(factors: &Factors<T>, block: Block<T>) -> Result<()> {
    match block.content() {
        BlockValues::Split => {
            (0..block.grid().0).try_for_each(|i| check_diagonal(factors, block.child(i, i)))
        }
        BlockValues::Dense(_) => {
            require_permutation(
                factors.order.arena(),
                &factors.order[block.rows()],
                "the order of the pivots",
            )?;
            require_whole_blocks(&factors.pivots[block.rows()])
        }
        _ => require(false, "a diagonal block"),
    }
}

pub(crate) fn write_pivots(out: &mut Writer, pivots: &[InversePivot]) -> Result<()> {
    out.items(2 * pivots.len(), pivots.iter().flat_map(|pivot| [pivot.diagonal, pivot.coupling]))
}

pub(crate) fn read_pivots(input: &mut Reader, count: usize) -> Result<Buffer<InversePivot>> {
    let values = input.items::<f64>(count.saturating_mul(2))?;
    let pivots = values
        .as_chunks()
        .0
        .iter()
        .map(|&[diagonal, coupling]| InversePivot { diagonal, coupling });
    Buffer::collect(input.arena(), pivots)
}

/// Checks that the pivots do not end within a 2×2 block.
pub(crate) fn require_whole_blocks(pivots: &[InversePivot]) -> Result<()> {
    require(pivots.last().is_some_and(|pivot| pivot.coupling == 0.0), "a pivot")
}
