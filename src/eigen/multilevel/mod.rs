//! Vectors in multilevel form, `x = G⁻ᵀ·Q·z`.
//!
//! G is a Cholesky factor of `K + σM`, Q holds a few shapes for each substructure, and only the short
//! vector z belongs to one mode.

mod basis;

pub(super) use basis::{Basis, Substructure};

use crate::Result;
use crate::archive::{Reader, Writer};
use crate::arena::{Buffer, Mutex};
use crate::dense::lanes::Lanes;
use crate::factor::SplitFactor;
use core::ops::Range;

/// The map from reduced vectors to displacements.
pub(super) struct Multilevel {
    factor: SplitFactor,
    basis: Basis,
    /// Made in advance, so that a step in time cannot run out of memory.
    scratch: Mutex<Scratch>,
}

struct Scratch {
    reduced: Buffer<Lanes>,
    coordinates: Buffer<Lanes>,
    full: Buffer<Lanes>,
    work: Buffer<Lanes>,
    /// The numbers of the modes in `full`, if it holds modes.
    expanded: Option<Range<usize>>,
}

impl Multilevel {
    pub(super) fn new(factor: SplitFactor, basis: Basis) -> Result<Self> {
        let zeros = |len| Buffer::zeros(factor.context().arena(), len);
        let scratch = Scratch {
            reduced: zeros(basis.rank())?,
            coordinates: zeros(basis.size())?,
            full: zeros(basis.size())?,
            work: zeros(factor.work_len())?,
            expanded: None,
        };
        Ok(Self { factor, basis, scratch: Mutex::new(scratch) })
    }

    pub(super) fn into_basis(self) -> Basis {
        self.basis
    }

    /// σ. It lies below the eigenvalues of all that the shapes leave out.
    pub(super) fn sigma(&self) -> f64 {
        self.factor.shift().abs()
    }

    /// The length of a displacement.
    pub(super) fn size(&self) -> usize {
        self.basis.size()
    }

    /// The length of a reduced vector.
    pub(super) fn rank(&self) -> usize {
        self.basis.rank()
    }

    /// Lets `fill` write into a block of zero loads F, and hands `QᵀG⁻¹F` to `read`.
    pub(super) fn reduce(
        &self,
        fill: &mut dyn FnMut(&mut [Lanes]),
        read: &mut dyn FnMut(&[Lanes]),
    ) {
        let Scratch { reduced, coordinates, work, .. } = &mut *self.scratch.lock();
        coordinates.fill(Lanes::default());
        fill(coordinates);
        self.factor.solve_lower(coordinates, work);
        self.basis.restrict(self.factor.context().pool(), coordinates, reduced);
        read(reduced);
    }

    /// Lets `fill` write into a reduced block of zeros, and hands its displacements to `read`. A block
    /// of the same `modes` as the last is not computed again.
    pub(super) fn expand(
        &self,
        modes: Option<Range<usize>>,
        fill: &mut dyn FnMut(&mut [Lanes]),
        read: &mut dyn FnMut(&[Lanes]),
    ) {
        let Scratch { reduced, coordinates, full, work, expanded } = &mut *self.scratch.lock();
        if modes.is_none() || modes != *expanded {
            reduced.fill(Lanes::default());
            fill(reduced);
            coordinates.fill(Lanes::default());
            self.basis.add_prolonged(self.factor.context().pool(), coordinates, 1.0, reduced);
            self.factor.solve_upper(coordinates, full, work);
            *expanded = modes;
        }
        read(full);
    }

    pub(super) fn write(&self, out: &mut Writer) -> Result<()> {
        self.factor.write(out)?;
        self.basis.write(out)
    }

    pub(super) fn read(input: &mut Reader) -> Result<Self> {
        let factor = SplitFactor::read(input)?;
        let basis = Basis::read(input, factor.size())?;
        Self::new(factor, basis)
    }
}
