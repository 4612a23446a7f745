//! The two halves of a Cholesky factorisation, `K − σM = G·Gᵀ`.
//!
//! The coordinates `y = Gᵀx` are numbered in the order of elimination. Their length is the energy of
//! x, and those of a subtree move x only in its own subdomain.

use super::front::Updates;
use super::multifrontal::Request;
use super::sweeps::MOST_BLOCKS;
use super::{Analysis, Factor, Pencil};
use crate::archive::{Object, Reader, Writer, require};
use crate::arena::Buffer;
use crate::counters::Work;
use crate::dense::lanes::{self, Lanes};
use crate::dense::ldlt::{PivotBlock, Pivoting, blocks};
use crate::{Context, ErrorKind, Result};

pub(crate) struct SplitFactor {
    factor: Factor,
    /// The row of a work vector for each coordinate.
    rows: Buffer<u32>,
    /// `√D`.
    roots: Buffer<f64>,
}

impl Analysis {
    /// There is none unless the matrix is positive definite.
    pub(crate) fn split_factor(&self, shift: f64) -> Result<Option<SplitFactor>> {
        match self.attempt(Request::whole(shift, Pivoting::Definite, Updates::Double)) {
            Err(error) if error.kind() == ErrorKind::NotDefinite => Ok(None),
            factor => SplitFactor::new(factor?).map(Some),
        }
    }
}

impl SplitFactor {
    /// The blocks that one sweep can take. They lie one after the other.
    pub(crate) const MOST_BLOCKS: usize = MOST_BLOCKS;

    fn new(factor: Factor) -> Result<Self> {
        let (arena, sweeps) = (factor.analysis.arena(), &factor.sweeps);
        let mut roots = Buffer::with_capacity(arena, factor.size())?;
        for (_, block) in blocks(&sweeps.store.pivots) {
            let inverse = if let PivotBlock::Single(inverse) = block { inverse } else { 0.0 };
            require(inverse > 0.0, "a pivot of a definite matrix")?;
            roots.push(1.0 / libm::sqrt(inverse))?;
        }
        let rows = sweeps.unknown.iter().map(|&unknown| sweeps.slot[unknown as usize]);
        Ok(Self { rows: Buffer::collect(arena, rows)?, roots, factor })
    }

    pub(crate) fn size(&self) -> usize {
        self.rows.len()
    }

    pub(crate) fn shift(&self) -> f64 {
        self.factor.shift
    }

    pub(crate) fn pencil(&self) -> &Pencil {
        &self.factor.analysis.pencil
    }

    pub(crate) fn context(&self) -> &Context {
        self.factor.analysis.context()
    }

    /// The scratch that a sweep needs for each block.
    pub(crate) fn work_len(&self) -> usize {
        self.factor.sweeps.work_len()
    }

    /// `X = G⁻¹X`, from loads to coordinates.
    pub(crate) fn solve_lower(&self, x: &mut [Lanes], work: &mut [Lanes]) {
        let pool = self.context().pool();
        self.factor.sweeps.forward(pool, x, work);
        for (y, work) in x.chunks_mut(self.size()).zip(work.chunks(self.work_len())) {
            self.context().count(Work::BlockSolve);
            pool.each_stripe(y, |first, y| {
                lanes::gather_scaled(y, work, &self.rows[first..], &self.roots[first..]);
            });
        }
    }

    /// `X = G⁻ᵀY`, from coordinates to displacements.
    pub(crate) fn solve_upper(&self, y: &[Lanes], x: &mut [Lanes], work: &mut [Lanes]) {
        for (y, work) in y.chunks(self.size()).zip(work.chunks_mut(self.work_len())) {
            for ((y, &row), root) in y.iter().zip(self.rows.iter()).zip(self.roots.iter()) {
                work[row as usize] = y.scaled(1.0 / root);
            }
        }
        self.factor.sweeps.backward(self.context().pool(), work, x);
    }

    pub(crate) fn write(&self, out: &mut Writer) -> Result<()> {
        self.factor.write(out)
    }

    pub(crate) fn read(input: &mut Reader) -> Result<Self> {
        Self::new(Factor::read(input)?)
    }
}
