//! A search that starts from the modes of a nearby problem, such as those on a coarser mesh.

use super::locked::LockedPairs;
use super::search::Wanted;
use super::{Modes, ModesOptions, driver, prepare};
use crate::Result;
use crate::krylov::block::Block;
use crate::sparse::Sparse;

pub(crate) struct WarmStart {
    /// Sums of approximate eigenvectors. A lane that is zero starts at random.
    pub(crate) block: Block,
    /// Likely just above the wanted eigenvalues.
    pub(crate) shift: f64,
}

impl Modes {
    /// As [`lowest`](Self::lowest). A bad start costs time, and changes nothing else.
    pub(crate) fn lowest_from(
        stiffness: &Sparse,
        mass: &Sparse,
        count: usize,
        start: WarmStart,
        options: &ModesOptions,
    ) -> Result<Self> {
        let mut problem = prepare(stiffness, Some(mass), [0, count], options)?;
        problem.spectrum.above_wanted = Some(start.shift);
        let mut none = LockedPairs::new(stiffness.arena());
        none.start = Some(start.block);
        Self::new(&problem, driver::extend(&problem, none, Wanted::lowest(count), options)?)
    }
}
