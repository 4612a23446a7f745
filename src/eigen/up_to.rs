//! All pairs up to a ceiling, for a caller that goes on to solve with the pencil.

use super::problem::Eigenproblem;
use super::search::Wanted;
use super::{Modes, ModesOptions, driver, route};
use crate::Result;
use crate::factor::Analysis;
use crate::sparse::Sparse;

/// Relative to the typical eigenvalue, a ceiling this high is clear of the rigid modes.
const ABOVE_RIGID: f64 = 1e-10;

pub(crate) struct LowModes {
    pub(crate) modes: Modes,
    /// No other eigenvalue lies below this. It is positive.
    pub(crate) ceiling: f64,
    /// See [`Modes::regular_analysis`].
    pub(crate) analysis: Analysis,
}

impl Modes {
    pub(crate) fn up_to(
        stiffness: &Sparse,
        mass: Option<&Sparse>,
        ceiling: f64,
        options: &ModesOptions,
    ) -> Result<LowModes> {
        driver::check_arguments(stiffness, 1, options)?;
        let problem = Eigenproblem::new(stiffness, mass)?;
        let ceiling = ceiling.max(ABOVE_RIGID * problem.spectrum.typical);
        let count = problem.count_below(ceiling)?;
        let modes = match route::try_substructuring(&problem, [count; 2], options)? {
            Some(modes) => modes,
            // The caller counts on the tolerance for vectors that are stored whole.
            None => {
                let exact = ModesOptions { accuracy: 0.0, ..*options };
                route::lowest(&problem, Wanted::all_below(ceiling, count), &exact)?
            }
        };
        Ok(LowModes { modes, ceiling, analysis: problem.analysis })
    }
}
