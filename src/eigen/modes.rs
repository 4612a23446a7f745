//! A set of eigenpairs.

use super::accuracy::ROUNDING;
use super::bounds::Enclosures;
use super::locked::LockedPairs;
use super::problem::Eigenproblem;
use crate::arena::{Buffer, Shared, Slot};
use crate::dense::lanes::{self, Lanes, WIDTH};
use crate::dense::{norm, vector};
use crate::error::check_length;
use crate::factor::{Analysis, Pencil};
use crate::krylov::block::copy_lane;
use crate::sparse::Sparse;
use crate::{Context, Result};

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
        let context = problem.analysis.context();
        let mut reported = Enclosures::new(context.arena(), &vectors.pairs)?;
        let zeros = reported.settle_zeros(&vectors.pairs, problem)?;
        reported.notify(context, "eigenvalues", zeros);
        let modes = Self::with_enclosures(&problem.given, vectors, reported, confirmed)?;
        modes.pairs.analysis.set(Some(problem.analysis.clone()));
        Ok(modes)
    }

    pub(super) fn with_enclosures(
        pencil: &Pencil,
        vectors: LockedPairs,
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
            confirmed,
            analysis: Slot::new(),
        };
        Ok(Self { pairs: Shared::new(arena, pairs)? })
    }

    /// The lowest `count` of these.
    pub(super) fn truncated(&self, count: usize) -> Result<Self> {
        let mut locked = self.locked().copy()?;
        locked.keep_lowest(count)?;
        let first = |list: &[f64]| Buffer::from_slice(self.context().arena(), &list[..count]);
        let reported =
            Enclosures { values: first(self.values())?, bounds: first(self.error_bounds())? };
        Self::with_enclosures(self.pencil(), locked, reported, self.count_confirmed())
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

    /// Copies the eigenvector of mode `index`.
    pub fn copy_vector(&self, index: usize, vector: &mut [f64]) -> Result<()> {
        let (vectors, count) = (&self.pairs.vectors, self.count());
        ensure!(index < count, InvalidInput, "index {index} is out of range for {count} modes");
        check_length("vector", vector.len(), self.size())?;
        copy_lane(&vectors.blocks, vectors.pairs[index].slot, vector);
        Ok(())
    }

    /// Writes the left eigenvector `M·x/‖M·x‖` of `M⁻¹K` for mode `index`. Returns the condition number
    /// `‖M·x‖·‖x‖/(xᵀM·x)` of its eigenvalue.
    pub fn copy_left_vector(&self, index: usize, vector: &mut [f64]) -> Result<f64> {
        check_length("vector", vector.len(), self.size())?;
        let mut right = Buffer::zeros(self.context().arena(), self.size())?;
        self.copy_vector(index, &mut right)?;
        self.mass().multiply(&right, vector);
        let length = norm(vector);
        vector::scale(vector, 1.0 / length);
        Ok(length * norm(&right))
    }

    /// The matrices K and M that these pairs belong to.
    pub fn matrices(&self) -> (&Sparse, &Sparse) {
        (&self.pencil().stiffness, self.mass())
    }

    pub(super) fn locked(&self) -> &LockedPairs {
        &self.pairs.vectors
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

    /// `coefficients = Xᵀ·load`.
    pub(crate) fn analyse(&self, load: &[f64], coefficients: &mut [f64]) {
        for (block, modes) in self.blocks() {
            let sums = lanes::sum_rows(load.len(), |row| block[row].scaled(load[row]));
            modes.iter().zip(sums.iter()).for_each(|(&mode, &sum)| coefficients[mode] = sum);
        }
    }

    /// `field += Σ coefficient(j)·xⱼ`.
    pub(crate) fn synthesise(&self, coefficient: impl Fn(usize) -> f64, field: &mut [f64]) {
        for (block, modes) in self.blocks() {
            let weights =
                Lanes::from_fn(|lane| modes.get(lane).map_or(0.0, |&mode| coefficient(mode)));
            for (value, row) in field.iter_mut().zip(block) {
                *value += (0..WIDTH).map(|lane| row[lane] * weights[lane]).sum::<f64>();
            }
        }
    }

    /// Removes from `field` its part in the modes, and writes the `coefficients` of that part.
    pub(crate) fn remove_from(
        &self,
        field: &mut [f64],
        load: &mut [f64],
        coefficients: &mut [f64],
    ) {
        self.mass().multiply(field, load);
        self.analyse(load, coefficients);
        self.synthesise(|mode| -coefficients[mode], field);
    }

    /// Each block of vectors, with the modes in its lanes.
    fn blocks(&self) -> impl Iterator<Item = (&[Lanes], &[usize])> {
        let blocks = self.pairs.vectors.blocks.iter().map(|block| &block[..]);
        blocks.zip(self.pairs.mode_in_slot.chunks(WIDTH))
    }
}
