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
mod count;
mod deflated;
mod density;
mod locked;
mod mass;
mod modes;
mod near;
mod probe;
mod restart;
mod round;
mod saved;
mod search;
mod shift;
mod shift_invert;
mod simultaneous;
mod singular;

pub use modes::Modes;
pub use near::square_shift;
pub use singular::SingularTriplets;

use crate::Result;
use crate::factor::{Analysis, Pencil};
use crate::sparse::Sparse;
use deflated::Deflated;
use locked::LockedPairs;
use search::Wanted;
use shift_invert::ShiftInvert;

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
}

impl Default for ModesOptions {
    fn default() -> Self {
        Self { tolerance: 1e-10, max_restarts: 300 }
    }
}

/// Checks the arguments that all solvers share, and orders the pencil.
fn prepare(
    stiffness: &Sparse,
    mass: Option<&Sparse>,
    count: usize,
    options: &ModesOptions,
) -> Result<Analysis> {
    let (n, tolerance) = (stiffness.size(), options.tolerance);
    ensure!(count > 0, InvalidInput, "the count of modes must be positive, but is 0");
    ensure!(
        count <= n,
        InvalidInput,
        "a count of {count} modes was asked for, but there are only {n} unknowns"
    );
    ensure!(
        tolerance > 0.0 && tolerance < 1.0,
        InvalidInput,
        "the tolerance must lie between 0 and 1, but is {tolerance}"
    );
    let analysis = Analysis::of_pencil(Pencil::new(stiffness, mass)?)?;
    mass::check(&analysis)?;
    Ok(analysis)
}

/// Runs an iteration that adds to `locked`, and tells whether it has confirmed their count.
fn iterate(
    analysis: &Analysis,
    locked: LockedPairs,
    tolerance: f64,
    iteration: impl FnOnce(&mut Deflated) -> Result<bool>,
) -> Result<(LockedPairs, bool)> {
    let solver = &mut analysis.solver();
    let mut space = Deflated::new(ShiftInvert::new(&analysis.pencil, solver), locked, tolerance)?;
    let confirmed = iteration(&mut space)?;
    Ok((space.locked, confirmed))
}

/// Adds to `locked` until it holds `count` pairs, none of which lies above `ceiling`.
fn extend(
    analysis: &Analysis,
    mut locked: LockedPairs,
    (count, ceiling): (usize, f64),
    options: &ModesOptions,
) -> Result<Modes> {
    let wanted = Wanted { count, ceiling, max_restarts: options.max_restarts };
    let search = |space: &mut Deflated| search::extend(space, wanted);
    if !analysis.pencil.mass.is_scattered() {
        return Modes::new(&analysis.pencil, iterate(analysis, locked, options.tolerance, search)?);
    }
    let ([index, position], pool) = (analysis.numbering(), analysis.context().pool());
    locked.renumber(pool, index)?;
    let (mut locked, confirmed) =
        iterate(&analysis.in_order()?, locked, options.tolerance, search)?;
    locked.renumber(pool, position)?;
    Modes::new(&analysis.pencil, (locked, confirmed))
}

/// The number of eigenvalues below `value`. One within a relative 1e-10 of it does not count. The
/// matrices are as for [`Modes::lowest`].
pub fn count_below(stiffness: &Sparse, mass: Option<&Sparse>, value: f64) -> Result<usize> {
    let analysis = prepare(stiffness, mass, 1, &ModesOptions::default())?;
    count::check_countable(&analysis)?;
    count::count_up_to(&analysis, value, false)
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
        let analysis = prepare(stiffness, mass, count, options)?;
        extend(&analysis, LockedPairs::new(analysis.arena()), (count, f64::INFINITY), options)
    }

    /// Finds all pairs from `low` to `high`, of which there may be none. An eigenvalue within a
    /// relative 1e-10 of an end counts as inside.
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
        let analysis = prepare(stiffness, mass, 1, options)?;
        count::check_countable(&analysis)?;
        let mut locked = LockedPairs::new(analysis.arena());
        locked.below = count::count_up_to(&analysis, low, false)?;
        if locked.below > 0 {
            locked.floor = low - count::SAME * low.abs();
        }
        let count = count::count_up_to(&analysis, high, true)?.saturating_sub(locked.below);
        let ceiling = high + 2.0 * count::SAME * high.abs();
        extend(&analysis, locked, (count, ceiling), options)
    }

    /// Finds the `count` pairs nearest to `shift`, by simultaneous iteration. It suits a few pairs.
    pub fn near(
        stiffness: &Sparse,
        mass: Option<&Sparse>,
        shift: f64,
        count: usize,
        options: &ModesOptions,
    ) -> Result<Self> {
        let analysis = prepare(stiffness, mass, count, options)?;
        count::check_countable(&analysis)?;
        let search =
            |space: &mut Deflated| near::nearest(space, shift, count, options.max_restarts);
        let locked = LockedPairs::new(analysis.arena());
        Self::new(&analysis.pencil, iterate(&analysis, locked, options.tolerance, search)?)
    }

    /// These pairs and the next higher ones, `count` in all. Those at hand are copied, and not
    /// computed again.
    pub fn extended(&self, count: usize, options: &ModesOptions) -> Result<Self> {
        let (Pencil { stiffness, mass }, mut locked) = (self.pencil(), self.locked().copy()?);
        ensure!(count > 0, InvalidInput, "the count of modes must be positive, but is 0");
        if count <= self.count() {
            locked.keep_lowest(count)?;
            return Self::new(self.pencil(), (locked, self.count_confirmed()));
        }
        let analysis = prepare(stiffness, Some(mass), count.saturating_add(locked.below), options)?;
        extend(&analysis, locked, (count, f64::INFINITY), options)
    }
}
