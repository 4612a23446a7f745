//! The shift-invert operator on the complement of the locked pairs.
//!
//! The inner product of M cannot see a vector's part in the null space of M, and the Lanczos
//! recurrence lets that part grow. In the empty rows of M it is cleared after each step, and one
//! more solve restores it in the end. Any other part is watched, and purged when it is large.

use super::accuracy::Accuracy;
use super::locked::LockedPairs;
use super::problem::Spectrum;
use super::scales::Scales;
use super::shift_invert::ShiftInvert;
use crate::Result;
use crate::arena::Buffer;
use crate::dense::lanes::{self, Lanes, Square, WIDTH};
use crate::dense::passes;
use crate::krylov::BlockOperator;
use crate::krylov::block::{self, Block};
use crate::krylov::orthonormal::{Coefficients, Orthonormaliser};
use crate::threads::ThreadPool;

/// Beyond this `|x|ᵀ|M||x| / xᵀMx`, the inner product loses digits that the iteration needs.
const MAX_GROWTH: f64 = 1e3;
/// A factor in single precision reaches no tighter tolerance with one correction.
const TIGHTEST_INEXACT: f64 = 5e-11;

pub(super) struct Deflated<'a> {
    pub(super) operator: ShiftInvert<'a>,
    pub(super) accuracy: Accuracy<'a>,
    pub(super) orthonormaliser: Orthonormaliser<'a>,
    pub(super) locked: LockedPairs,
    /// The empty rows of M.
    pub(super) massless: Buffer<usize>,
}

impl<'a> Deflated<'a> {
    pub(super) fn new(
        operator: ShiftInvert<'a>,
        scales: &'a Scales,
        locked: LockedPairs,
        tolerance: f64,
    ) -> Result<Self> {
        let Spectrum { constraints, mass: rank, .. } = operator.spectrum;
        // A correction sees the parts that M cannot, and a purge does not remove them all.
        if tolerance < TIGHTEST_INEXACT || constraints > 0 || rank.rounding.is_some() {
            operator.solver.sharpen();
        }
        let mass = &operator.pencil.mass;
        let massless = (0..mass.size()).filter(|&row| scales.mass[row] == 0.0);
        Ok(Self {
            accuracy: Accuracy::new(operator.pencil, scales, tolerance),
            orthonormaliser: Orthonormaliser::new(mass, operator.spectrum.mass.rounding)?,
            massless: Buffer::collect(mass.arena(), massless)?,
            operator,
            locked,
        })
    }

    pub(super) fn pool(&self) -> &'a ThreadPool {
        self.operator.pencil.mass.context().pool()
    }

    /// Makes a block orthonormal, and orthogonal to the locked pairs. Tells which vectors remain.
    pub(super) fn deflate(&mut self, block: &mut [Lanes]) -> Result<[bool; WIDTH]> {
        Ok(self.orthonormaliser.run(block, [self.locked.active(), &[]], 0.0)?.alive)
    }

    /// Whether an orthonormal block has a large part in the null space of M.
    pub(super) fn is_contaminated(&self, block: &[Lanes]) -> bool {
        self.operator.spectrum.mass.rounding.is_some()
            && self.gross_squares(block).iter().any(|&growth| growth > MAX_GROWTH)
    }

    /// An upper bound of `xᵀMx` for each vector.
    pub(super) fn gross_squares(&self, block: &[Lanes]) -> Lanes {
        let weights = &self.accuracy.scales.mass;
        let [squares] = passes::sum(self.pool(), block.len(), |rows| {
            [lanes::weighted_squares(&block[rows.clone()], &weights[rows])]
        });
        squares
    }
}

impl BlockOperator for Deflated<'_> {
    type Row = Lanes;

    fn apply(&mut self, v: &[Lanes], w: &mut [Lanes]) -> Result<Square> {
        self.operator.apply(Some(v), w);
        Ok(passes::gram(self.pool(), &self.operator.weighted, w))
    }

    fn subtract(&self, w: &mut [Lanes], v: &[Block], h: &[Square]) {
        block::subtract(self.pool(), w, v.iter().zip(h), None);
    }

    fn orthonormalise(
        &mut self,
        w: &mut [Lanes],
        v: &[Block],
        length: f64,
    ) -> Result<Coefficients> {
        let coefficients = self.orthonormaliser.run(w, [self.locked.active(), v], length)?;
        self.massless.iter().for_each(|&row| w[row] = Lanes::default());
        Ok(coefficients)
    }
}
