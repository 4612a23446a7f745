//! A set of eigenpairs.

use super::accuracy::ROUNDING;
use super::bounds::{Enclosures, RESOLVED};
use super::locked::LockedPairs;
use super::multilevel::Multilevel;
use super::problem::Eigenproblem;
use crate::arena::{Buffer, Shared, Slot};
use crate::dense::lanes::{Lanes, WIDTH};
use crate::factor::{Analysis, Pencil};
use crate::sparse::Sparse;
use crate::{Context, Result};
use core::ops::Range;

/// Eigenpairs in ascending order, with M-orthonormal vectors. Clones share them.
///
/// ```
/// use hierax::{Context, eigen::Modes, sparse::Sparse};
///
/// // Two unit masses and a spring: they move together, or against each other.
/// let spring = [(0, 0, 1.0), (0, 1, -1.0), (1, 0, -1.0), (1, 1, 1.0)];
/// let stiffness = Sparse::from_triplets(&Context::new()?, 2, &spring)?;
/// let modes = Modes::between(&stiffness, None, 1.0, 3.0, &Default::default())?;
/// assert_eq!((modes.first_index(), modes.count()), (1, 1));
/// assert!((modes.values()[0] - 2.0).abs() <= modes.error_bounds()[0]);
/// let mut shape = [0.0; 2];
/// modes.copy_vector(0, &mut shape)?;
/// assert!((shape[0] + shape[1]).abs() < 1e-12);
/// # Ok::<(), hierax::Error>(())
/// ```
#[derive(Clone)]
pub struct Modes {
    pairs: Shared<Eigenpairs>,
}

struct Eigenpairs {
    pencil: Pencil,
    vectors: LockedPairs,
    /// With this, the vectors are those of a reduced problem.
    form: Option<Shared<Multilevel>>,
    mode_in_slot: Buffer<usize>,
    reported: Enclosures,
    residuals: Buffer<f64>,
    confirmed: bool,
    /// That of the search, which spares later solves an ordering.
    analysis: Slot<Analysis>,
}

impl Modes {
    pub(super) fn new(
        problem: &Eigenproblem,
        (vectors, confirmed): (LockedPairs, bool),
    ) -> Result<Self> {
        let reported = Enclosures::new(problem.analysis.arena(), &vectors.pairs)?;
        Self::of_search(problem, (vectors, None), reported, confirmed, RESOLVED)
    }

    /// For pairs with a confirmed count, whose bounds should be within `accuracy`.
    pub(super) fn in_multilevel_form(
        problem: &Eigenproblem,
        (vectors, form): (LockedPairs, Multilevel),
        reported: Enclosures,
        accuracy: f64,
    ) -> Result<Self> {
        let form = Some(Shared::new(problem.analysis.arena(), form)?);
        Self::of_search(problem, (vectors, form), reported, true, accuracy.max(RESOLVED))
    }

    fn of_search(
        problem: &Eigenproblem,
        vectors: (LockedPairs, Option<Shared<Multilevel>>),
        mut reported: Enclosures,
        confirmed: bool,
        resolved: f64,
    ) -> Result<Self> {
        let zeros = reported.settle_zeros(&vectors.0.pairs, problem)?;
        reported.notify(problem.analysis.context(), "eigenvalues", zeros, resolved);
        let modes = Self::with_enclosures(&problem.given, vectors, reported, confirmed)?;
        modes.pairs.analysis.set(Some(problem.analysis.clone()));
        Ok(modes)
    }

    pub(super) fn with_enclosures(
        pencil: &Pencil,
        (vectors, form): (LockedPairs, Option<Shared<Multilevel>>),
        reported: Enclosures,
        confirmed: bool,
    ) -> Result<Self> {
        ensure!(
            confirmed || !vectors.pairs.is_empty(),
            NoConvergence,
            "no mode reached the tolerance"
        );
        let (arena, qualities) =
            (pencil.stiffness.arena(), || vectors.pairs.iter().map(|pair| pair.quality));
        let mut mode_in_slot = Buffer::zeros(arena, vectors.pairs.len())?;
        (0..).zip(vectors.pairs.iter()).for_each(|(mode, pair)| mode_in_slot[pair.slot] = mode);
        let pairs = Eigenpairs {
            reported,
            residuals: Buffer::collect(arena, qualities().map(|quality| quality.residual))?,
            pencil: pencil.clone(),
            mode_in_slot,
            vectors,
            form,
            confirmed,
            analysis: Slot::new(),
        };
        Ok(Self { pairs: Shared::new(arena, pairs)? })
    }

    /// Some consecutive ones of these.
    pub(super) fn part(&self, modes: Range<usize>) -> Result<Self> {
        let mut locked = self.locked().copy()?;
        locked.keep(modes.clone())?;
        let part = |list: &[f64]| Buffer::from_slice(self.context().arena(), &list[modes.clone()]);
        let reported =
            Enclosures { values: part(self.values())?, bounds: part(self.error_bounds())? };
        let vectors = (locked, self.pairs.form.clone());
        Self::with_enclosures(self.pencil(), vectors, reported, self.count_confirmed())
    }

    /// How many eigenvalues lie below the first of these.
    pub fn first_index(&self) -> usize {
        self.locked().below
    }

    /// The number of pairs.
    pub fn count(&self) -> usize {
        self.values().len()
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.mass().size()
    }

    /// The eigenvalues. Those that cannot be told from zero, and lie far below all others, are
    /// exactly zero.
    pub fn values(&self) -> &[f64] {
        &self.pairs.reported.values
    }

    /// For each eigenvalue a bound of its absolute error, rounding included. If the count is
    /// confirmed, that is the error to the eigenvalue of the same number.
    pub fn error_bounds(&self) -> &[f64] {
        &self.pairs.reported.bounds
    }

    /// For each pair `‖Kx − λMx‖/‖x‖`, with the unknowns scaled so that the rows of `|K| + |λ|·|M|`
    /// sum to one: the relative change of K and M that makes the pair exact.
    pub fn residuals(&self) -> &[f64] {
        &self.pairs.residuals
    }

    /// Whether these are all the pairs that were asked for, and the inertia shows that none is
    /// missing.
    pub fn count_confirmed(&self) -> bool {
        self.pairs.confirmed
    }

    /// The largest of the error bounds, each as a share of its eigenvalue. Exact zeros do not count.
    pub fn relative_error_bound(&self) -> f64 {
        let pairs = self.values().iter().zip(self.error_bounds()).filter(|pair| *pair.0 != 0.0);
        pairs.map(|(value, bound)| bound / value.abs()).fold(0.0, f64::max)
    }

    /// Whether they come from substructuring. Each vector is then expanded when it is asked for.
    pub fn is_multilevel(&self) -> bool {
        self.pairs.form.is_some()
    }

    /// The matrices K and M that these pairs belong to.
    pub fn matrices(&self) -> (&Sparse, &Sparse) {
        (&self.pencil().stiffness, self.mass())
    }

    pub(super) fn locked(&self) -> &LockedPairs {
        &self.pairs.vectors
    }

    pub(super) fn form(&self) -> Option<&Multilevel> {
        self.pairs.form.as_deref()
    }

    /// Each block of stored vectors, with the modes in its lanes.
    pub(super) fn blocks(&self) -> impl Iterator<Item = (&[Lanes], &[usize])> {
        let blocks = self.pairs.vectors.blocks.iter().map(|block| &block[..]);
        blocks.zip(self.pairs.mode_in_slot.chunks(WIDTH))
    }

    pub(crate) fn pencil(&self) -> &Pencil {
        &self.pairs.pencil
    }

    /// An analysis of the matrices, with the null space that they share pinned.
    pub(crate) fn regular_analysis(&self) -> Result<Analysis> {
        let Pencil { stiffness, mass } = self.pencil();
        let analyse = || Ok(Eigenproblem::new(stiffness, Some(mass))?.analysis);
        self.pairs.analysis.with(analyse, |analysis| Ok(analysis.clone()))
    }

    /// The eigenvalues for a motion in time. A rigid mode that the rounding of an export has made
    /// slightly negative would grow, so it counts as zero, with a notice.
    pub(crate) fn stable_values(&self) -> Result<Buffer<f64>> {
        /// The relative error of an entry with eight digits.
        const EXPORT: f64 = 1e-7;
        let mut values = Buffer::from_slice(self.context().arena(), self.values())?;
        let mut count = 0;
        for (value, pair) in values.iter_mut().zip(self.locked().pairs.iter()) {
            if (-EXPORT / ROUNDING * pair.quality.rounding..0.0).contains(value) {
                *value = 0.0;
                count += 1;
            }
        }
        if count > 0 {
            self.context().notify(format_args!(
                "{count} eigenvalues are negative by no more than the rounding of an export; they are \
                 taken as rigid modes, and do not grow"
            ));
        }
        Ok(values)
    }

    pub(crate) fn context(&self) -> &Context {
        self.pencil().stiffness.context()
    }

    pub(crate) fn mass(&self) -> &Sparse {
        &self.pencil().mass
    }
}
