//! Eigenpairs of `K·x = λ·M·x`, and singular triplets of `M⁻¹K`.
//!
//! One factorisation of `K − σM` serves about a hundred modes, through block shift-invert Lanczos. Eigenvalues
//! and residuals come from the sparse matrices, and the inertia of one more factorisation confirms
//! that no mode was missed.
//!
//! ```
//! use hierax::eigen::{Modes, ModesOptions};
//! use hierax::{Context, sparse::Sparse};
//!
//! // Twelve equal masses on a ring of springs.
//! let springs = (0..12).flat_map(|i| [(i, i, 2.0), (i, (i + 1) % 12, -1.0), ((i + 1) % 12, i, -1.0)]);
//! let stiffness = Sparse::from_triplets(&Context::new()?, 12, &springs.collect::<Vec<_>>())?;
//! let modes = Modes::lowest(&stiffness, None, 4, &ModesOptions::default())?;
//! assert!(modes.count_confirmed());
//! assert!((modes.values()[3] - 1.0).abs() < 1e-12);
//! # Ok::<(), hierax::Error>(())
//! ```

mod accuracy;
mod bounds;
mod buckling;
mod count;
mod deflated;
mod density;
mod doubt;
mod driver;
mod interval;
mod locked;
mod locking;
mod mass;
mod modes;
mod multilevel;
mod near;
mod null_space;
mod participation;
mod probe;
mod problem;
mod restart;
mod round;
mod route;
mod saved;
mod scales;
mod search;
mod shift;
mod shift_invert;
mod simultaneous;
mod singular;
mod substructuring;
mod up_to;
mod vectors;
mod warm;

pub use buckling::Buckling;
pub(crate) use doubt::{BOUND_SHARE, Doubt, SHAPE_SHARE};
pub use modes::Modes;
pub use near::square_shift;
pub use participation::Participation;
pub use singular::SingularTriplets;
pub(crate) use up_to::LowModes;
pub(crate) use warm::WarmStart;

use crate::Result;
use crate::factor::Pencil;
use crate::sparse::Sparse;
use deflated::Deflated;
use locked::LockedPairs;
use problem::Eigenproblem;
use search::Wanted;

/// Settings for the eigensolvers.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ModesOptions {
    /// The bound on the [residuals](Modes::residuals). The default is 1e-10. Values outside 1e-13
    /// to 1e-7 act as the nearer of the two.
    pub tolerance: f64,
    /// After this many restarts, or steps of a simultaneous iteration, the pairs found so far are returned. The default
    /// is 300.
    pub max_restarts: usize,
    /// The relative error of an eigenvalue that will do, below 1. It takes the place of the tolerance,
    /// and lets many modes be found by substructuring. The default 0 asks for none of that.
    pub accuracy: f64,
    /// For tests on small pencils, and not a part of the stable interface.
    #[doc(hidden)]
    pub ignores_cost: bool,
}

impl Default for ModesOptions {
    fn default() -> Self {
        Self { tolerance: 1e-10, max_restarts: 300, accuracy: 0.0, ignores_cost: false }
    }
}

impl ModesOptions {
    /// The tolerance of an iteration. The bounds are of first order in it.
    fn iteration_tolerance(&self) -> f64 {
        const SHARE_OF_ACCURACY: f64 = 1e-3;
        if self.accuracy > 0.0 { SHARE_OF_ACCURACY * self.accuracy } else { self.tolerance }
    }
}

/// Checks the arguments, and the pencil for `count` modes after `below` others.
fn prepare(
    stiffness: &Sparse,
    mass: Option<&Sparse>,
    [below, count]: [usize; 2],
    options: &ModesOptions,
) -> Result<Eigenproblem> {
    driver::check_arguments(stiffness, below.saturating_add(count), options)?;
    driver::check_room(stiffness, count)?;
    let problem = Eigenproblem::new(stiffness, mass)?;
    problem.check_finite_count(below + count)?;
    Ok(problem)
}

/// The number of eigenvalues below `value`. One within a relative 1e-10 of it does not count. The
/// matrices are as for [`Modes::lowest`].
pub fn count_below(stiffness: &Sparse, mass: Option<&Sparse>, value: f64) -> Result<usize> {
    ensure!(value.is_finite(), InvalidInput, "the value must be finite, but is {value}");
    let problem = Eigenproblem::new(stiffness, mass)?;
    problem.notify_if_blurred(value);
    problem.count_below(problem.just_below(value))
}

impl Modes {
    /// Finds the `count` lowest pairs. K is symmetric, and may be singular or indefinite. M is
    /// symmetric and positive semidefinite; without `mass` it is the identity.
    ///
    /// If the iteration gives up, the result holds the pairs that have converged, and
    /// [`count_confirmed`](Self::count_confirmed) is false.
    pub fn lowest(
        stiffness: &Sparse,
        mass: Option<&Sparse>,
        count: usize,
        options: &ModesOptions,
    ) -> Result<Self> {
        driver::check_arguments(stiffness, count, options)?;
        if !substructuring::may_pay(stiffness.size(), [count; 2], options.accuracy) {
            driver::check_room(stiffness, count)?;
        }
        let problem = Eigenproblem::new(stiffness, mass)?;
        problem.check_finite_count(count)?;
        route::lowest(&problem, Wanted::lowest(count), options)
    }

    /// Finds all pairs from `low` to `high`, of which there may be none. An eigenvalue within a
    /// relative 1e-10 of an end counts as inside, and one within its rounding error may.
    pub fn between(
        stiffness: &Sparse,
        mass: Option<&Sparse>,
        low: f64,
        high: f64,
        options: &ModesOptions,
    ) -> Result<Self> {
        ensure!(
            low <= high && (high - low).is_finite(),
            InvalidInput,
            "the interval from {low} to {high} is empty or not finite"
        );
        driver::check_arguments(stiffness, 1, options)?;
        let problem = Eigenproblem::new(stiffness, mass)?;
        interval::all_between(&problem, [low, high], options)
    }

    /// Finds the `count` pairs nearest to `shift`, by simultaneous iteration. It suits a few pairs.
    pub fn near(
        stiffness: &Sparse,
        mass: Option<&Sparse>,
        shift: f64,
        count: usize,
        options: &ModesOptions,
    ) -> Result<Self> {
        let problem = prepare(stiffness, mass, [0, count], options)?;
        let parts = (&problem.analysis, &problem.scales, problem.spectrum);
        let search = |space: &mut Deflated| {
            space.operator.solver.sharpen();
            near::nearest(space, shift, count, options.max_restarts)
        };
        let none = LockedPairs::new(stiffness.arena());
        Self::new(&problem, driver::iterate(parts, none, options.iteration_tolerance(), search)?)
    }

    /// These pairs and the next higher ones, `count` in all. Those at hand are copied, and not
    /// computed again, unless they are [multilevel](Self::is_multilevel).
    pub fn extended(&self, count: usize, options: &ModesOptions) -> Result<Self> {
        ensure!(count > 0, InvalidInput, "the count of modes must be positive, but is 0");
        if count <= self.count() {
            return self.part(0..count);
        }
        let Pencil { stiffness, mass } = self.pencil();
        if self.is_multilevel() {
            let end = self.first_index().saturating_add(count);
            let all = Self::lowest(stiffness, Some(mass), end, options)?;
            return all.part(self.first_index().min(all.count() - 1)..all.count());
        }
        let problem = prepare(stiffness, Some(mass), [self.first_index(), count], options)?;
        let locked = self.locked().copy()?;
        Self::new(&problem, driver::extend(&problem, locked, Wanted::lowest(count), options)?)
    }
}
