//! Linear buckling, as the lowest modes of `−G·x = μ·K·x` with `μ = −1/λ`.
//!
//! K takes the place of the mass, so G may be indefinite and singular.

use super::bounds::{Enclosures, RESOLVED};
use super::locked::LockedPairs;
use super::mass::MassRank;
use super::problem::{Eigenproblem, Spectrum};
use super::scales::Scales;
use super::search::Wanted;
use super::{ModesOptions, driver, null_space};
use crate::arena::Buffer;
use crate::dense::Noise;
use crate::dense::lanes::{self, Lanes};
use crate::error::check_length;
use crate::factor::{Analysis, FactorOptions, Method, Pencil};
use crate::krylov::block::{copy_lane, fill_randomly};
use crate::sparse::Sparse;
use crate::{Error, ErrorKind, Result};

/// Enough steps of the power method to come within a small factor of the largest `|μ|`.
const POWER_STEPS: usize = 4;
/// The first shift lies this many times that estimate below zero.
const SAFETY: f64 = 1.5;
/// A load factor this many times the smallest in magnitude is rounding error in a singular G.
const INFINITE: f64 = 1e10;

/// The smallest positive λ of `K·x = λ·G·x` in ascending order, with K-orthonormal vectors.
///
/// ```
/// use hierax::{Context, eigen::Buckling, sparse::Sparse};
///
/// // The load compresses the first of two struts, and pulls the second, which cannot buckle.
/// let context = Context::new()?;
/// let stiffness = Sparse::from_triplets(&context, 2, &[(0, 0, 6.0), (1, 1, 1.0)])?;
/// let geometric = Sparse::from_triplets(&context, 2, &[(0, 0, 2.0), (1, 1, -1.0)])?;
/// let buckling = Buckling::lowest(&stiffness, &geometric, 1, &Default::default())?;
/// assert!((buckling.load_factors()[0] - 3.0).abs() < 1e-12);
/// # Ok::<(), hierax::Error>(())
/// ```
pub struct Buckling {
    size: usize,
    locked: LockedPairs,
    factors: Enclosures,
    confirmed: bool,
}

impl Buckling {
    /// Finds the `count` smallest positive load factors. K is positive definite, apart from a null
    /// space that G shares. G is symmetric, and positive where the load compresses.
    pub fn lowest(
        stiffness: &Sparse,
        geometric: &Sparse,
        count: usize,
        options: &ModesOptions,
    ) -> Result<Self> {
        driver::check_arguments(stiffness, count, options)?;
        let (problem, largest) = exchanged(stiffness, geometric)?;
        let ceiling = -largest / INFINITE;
        let positive = if largest > 0.0 { problem.count_below(ceiling)? } else { 0 };
        ensure!(
            count <= positive,
            InvalidInput,
            "{count} load factors were asked for, but only {positive} are positive; G must be \
             positive where the load compresses"
        );
        let none = LockedPairs::new(stiffness.arena());
        let (locked, confirmed) =
            driver::extend(&problem, none, Wanted { count, ceiling, are_all: false }, options)
                .map_err(blame_stiffness)?;
        ensure!(!locked.pairs.is_empty(), NoConvergence, "no buckling mode reached the tolerance");
        let mut factors = Enclosures::new(stiffness.arena(), &locked.pairs)?;
        for (value, bound) in factors.values.iter_mut().zip(factors.bounds.iter_mut()) {
            let share = *bound / value.abs();
            *value = -1.0 / *value;
            *bound = if share < 1.0 { value.abs() * share / (1.0 - share) } else { f64::INFINITY };
        }
        factors.notify(stiffness.context(), "load factors", 0..0, RESOLVED);
        Ok(Self { size: stiffness.size(), locked, factors, confirmed })
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.size
    }

    /// The multiples of the load at which the structure buckles.
    pub fn load_factors(&self) -> &[f64] {
        &self.factors.values
    }

    /// For each load factor a bound of its absolute error, rounding included.
    pub fn error_bounds(&self) -> &[f64] {
        &self.factors.bounds
    }

    /// Whether these are all that were asked for, and the inertia shows that none is missing.
    pub fn count_confirmed(&self) -> bool {
        self.confirmed
    }

    /// Copies the shape of buckling mode `index`.
    pub fn copy_vector(&self, index: usize, vector: &mut [f64]) -> Result<()> {
        let count = self.locked.pairs.len();
        ensure!(index < count, InvalidInput, "index {index} is out of range for {count} modes");
        check_length("vector", vector.len(), self.size)?;
        copy_lane(&self.locked.blocks, self.locked.pairs[index].slot, vector);
        Ok(())
    }
}

/// The iteration's own messages speak of a mass matrix.
fn blame_stiffness(cause: Error) -> Error {
    match cause.kind() {
        ErrorKind::NoConvergence | ErrorKind::Singular => error!(
            NoConvergence,
            "the stiffness matrix is too ill-conditioned for so many load factors, as by very short or \
             stiff elements"
        ),
        _ => cause,
    }
}

/// The pencil `(−G, K)`, and an estimate of its largest eigenvalue in magnitude.
fn exchanged(stiffness: &Sparse, geometric: &Sparse) -> Result<(Eigenproblem, f64)> {
    let (n, other) = (stiffness.size(), geometric.size());
    ensure!(
        n == other,
        InvalidInput,
        "the stiffness matrix has size {n}, but the geometric stiffness matrix has size {other}"
    );
    let geometric = geometric.symmetric_part("geometric stiffness matrix")?;
    let given = Analysis::new(&stiffness.symmetric_part("stiffness matrix")?, Some(&geometric))?;
    // The diagonal of G may be mere rounding error, so that of K gives the scales.
    let own = stiffness.for_each_row(|row| match stiffness.diagonal(row).abs() {
        0.0 => 1.0,
        size => size,
    })?;
    let scaled =
        |(i, j, value): (usize, usize, f64)| value.abs() / libm::sqrt(own[i]) / libm::sqrt(own[j]);
    let ratio = Some(geometric.entries().map(scaled).fold(0.0, f64::max))
        .filter(|&ratio| ratio > 0.0)
        .unwrap_or(1.0);
    let like_geometric = Sparse::from_diagonal(
        stiffness.context(),
        &stiffness.for_each_row(|row| ratio * own[row])?,
    )?;
    let scales = Scales::with_typical(
        &Pencil::new(&given.pencil.stiffness, Some(&like_geometric))?,
        1.0 / ratio,
    )?;
    let pinned = null_space::pin(&given, &scales, 0.0, null_space::Partner::Geometric)?;
    let largest = largest_magnitude(&pinned.analysis)?;
    let negated = Sparse::sum(-0.5, &geometric, -0.5, &geometric)?;
    let analysis = given.with_values(&negated, Some(&pinned.analysis.pencil.stiffness))?;
    let scales = Scales::with_typical(&analysis.pencil, ratio)?;
    let spectrum = Spectrum {
        range: [-INFINITE * largest, INFINITE * largest],
        defect: pinned.defect,
        first_shift: Some(-SAFETY * largest),
        ..Spectrum::new(&analysis.pencil, &scales, MassRank { rank: n, rounding: None })
    };
    Ok((Eigenproblem { given: analysis.pencil.clone(), analysis, scales, spectrum }, largest))
}

/// The power method on `K⁻¹G`, in the norm of K.
fn largest_magnitude(analysis: &Analysis) -> Result<f64> {
    let Pencil { stiffness, mass: geometric } = &analysis.pencil;
    let options = FactorOptions { method: Method::Cholesky, tolerance: 0.0 };
    let factor = analysis.factor(0.0, &options).map_err(|cause| match cause.kind() {
        ErrorKind::NotDefinite => {
            error!(
                NotDefinite,
                "buckling needs a supported stiffness matrix without multipliers, and without a link \
                 so stiff that it rounds its neighbours away, but {cause}"
            )
        }
        _ => cause,
    })?;
    let mut x = Buffer::<Lanes>::zeros(analysis.arena(), analysis.size())?;
    let mut load = Buffer::zeros(analysis.arena(), analysis.size())?;
    let mut work = factor.workspace()?;
    fill_randomly(&mut x, &stiffness.diagonals()?, &mut Noise::new(1));
    let mut lengths = Lanes::default();
    for _ in 0..POWER_STEPS {
        geometric.multiply_block(&x, &mut load);
        factor.solve_block(Some(&load), &mut x, &mut work);
        lengths = Lanes(lanes::dots(&x, &load).map(|square| libm::sqrt(square.abs())));
        let units = Lanes(lengths.map(|length| if length > 0.0 { 1.0 / length } else { 0.0 }));
        lanes::transform(&mut x, &lanes::diagonal(units));
    }
    Ok(lengths.iter().copied().fold(0.0, f64::max))
}
