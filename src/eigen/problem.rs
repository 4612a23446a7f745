//! A pencil as it comes, made into one whose inertia counts its eigenvalues.

use super::mass::{self, MassRank};
use super::null_space::{self, Partner};
use super::scales::Scales;
use crate::Result;
use crate::arena::Buffer;
use crate::factor::{Analysis, Pencil};
use crate::sparse::Sparse;

/// If M is definite where it is not zero, no eigenvalue exceeds the estimate by this factor. That
/// leaves room for the stiffening by nearly incompressible materials.
const HIGHEST: f64 = 1e12;
/// An eigenvalue this many times the typical one below zero is taken for a constraint.
const LOWEST: f64 = 1e8;
/// With unit diagonals, K is at least this on the null space of M. Divided by M's rounding, it tells
/// where the eigenvalues begin that only rounding has made finite.
const LEAST_STIFFNESS: f64 = 1e-4;

/// What is known of the eigenvalues before any is computed.
#[derive(Clone, Copy)]
pub(super) struct Spectrum {
    /// See [`Pencil::typical_eigenvalue`].
    pub(super) typical: f64,
    /// The finite ones lie between these.
    pub(super) range: [f64; 2],
    /// The negative eigenvalues that `K − σM` has for every σ.
    pub(super) constraints: usize,
    pub(super) mass: MassRank,
    /// See [`null_space::Pinned`].
    pub(super) defect: f64,
    /// A shift that is likely just below them all.
    pub(super) first_shift: Option<f64>,
    /// One that is likely just above the wanted ones.
    pub(super) above_wanted: Option<f64>,
}

impl Spectrum {
    pub(super) fn new(pencil: &Pencil, scales: &Scales, mass: MassRank) -> Self {
        let reach = mass.rounding.map_or(HIGHEST, |rounding| LEAST_STIFFNESS / rounding);
        let representable = 1e300 / pencil.mass.norm().max(1.0);
        let top = (reach * scales.largest_eigenvalue()).min(representable);
        let typical = scales.typical;
        Self {
            typical,
            range: [-top, top],
            constraints: 0,
            mass,
            defect: 0.0,
            first_shift: None,
            above_wanted: None,
        }
    }
}

pub(super) struct Eigenproblem {
    /// The caller's matrices, made symmetric.
    pub(super) given: Pencil,
    /// Of these, with their shared null space pinned.
    pub(super) analysis: Analysis,
    pub(super) scales: Scales,
    pub(super) spectrum: Spectrum,
}

impl Eigenproblem {
    pub(super) fn new(stiffness: &Sparse, mass: Option<&Sparse>) -> Result<Self> {
        let name = if mass.is_some() { "stiffness matrix" } else { "matrix" };
        let stiffness = stiffness.symmetric_part(name)?;
        let mass = mass.map(|mass| mass.symmetric_part("mass matrix")).transpose()?;
        let given = Pencil::new(&stiffness, mass.as_ref())?;
        if mass.is_some() {
            notify_unit_rows(&given)?;
        }
        Self::of_analysis(Analysis::of_pencil(given)?)
    }

    pub(super) fn of_analysis(analysis: Analysis) -> Result<Self> {
        let given = analysis.pencil.clone();
        let scales = Scales::new(&given)?;
        let spectrum = Spectrum::new(&given, &scales, mass::check(&analysis, &scales)?);
        let mut problem = Self { given, analysis, scales, spectrum };
        if spectrum.mass.rank < problem.given.size() {
            problem.regularise()?;
        }
        Ok(problem)
    }

    /// Where M vanishes, K may vanish too, or be negative.
    fn regularise(&mut self) -> Result<()> {
        let Spectrum { typical, mass, .. } = self.spectrum;
        let partner = mass.rounding.map_or(Partner::LumpedMass, |_| Partner::SingularMass);
        let pinned = null_space::pin(&self.analysis, &self.scales, -typical, partner)?;
        self.analysis = pinned.analysis;
        self.scales = Scales::with_typical(&self.analysis.pencil, typical)?;
        self.spectrum.defect = pinned.defect;
        self.spectrum.range[0] = -typical;
        if pinned.negative == 0 {
            return Ok(());
        }
        let reach = mass.rounding.map_or(LOWEST, |rounding| LOWEST.min(LEAST_STIFFNESS / rounding));
        self.spectrum.range[0] = -reach * typical;
        let constraints = self.analysis.inertia(self.spectrum.range[0])?.negative;
        self.spectrum.constraints = constraints;
        if constraints > 0 {
            self.analysis.context().notify(format_args!(
                "the stiffness matrix is negative in {constraints} directions without mass; they are \
                 taken as constraints, such as multipliers, pressures or potentials"
            ));
        }
        Ok(())
    }

    /// The eigenvalues below `value`. One within rounding of it may count or not.
    pub(super) fn count_below(&self, value: f64) -> Result<usize> {
        let [low, high] = self.spectrum.range;
        let negative = self.analysis.inertia(value.clamp(low, high))?.negative;
        Ok(negative.saturating_sub(self.spectrum.constraints))
    }

    /// Refuses a count of modes that the pencil does not have.
    pub(super) fn check_finite_count(&self, count: usize) -> Result<()> {
        let Spectrum { mass, constraints, range, .. } = self.spectrum;
        if count > mass.rank.saturating_sub(constraints) {
            let finite = self.count_below(range[1])?;
            ensure!(
                count <= finite,
                InvalidInput,
                "{count} modes were asked for, but the mass matrix is singular and only {finite} \
                 eigenvalues are finite"
            );
        }
        Ok(())
    }
}

/// Many codes fix an unknown by making its row that of the identity in both matrices.
fn notify_unit_rows(Pencil { stiffness, mass }: &Pencil) -> Result<()> {
    let is_unit =
        |matrix: &Sparse, row: usize| matrix.diagonal(row) == 1.0 && matrix.row_norm(row) == 1.0;
    let rows = (0..mass.size()).filter(|&row| is_unit(mass, row) && is_unit(stiffness, row));
    let rows = Buffer::collect(mass.arena(), rows)?;
    if (1..mass.size()).contains(&rows.len()) {
        mass.context().notify(format_args!(
            "{} rows hold a lone 1 in both matrices, as fixed unknowns do ({}); as many modes at \
             λ = 1 are not physical",
            rows.len(),
            stiffness.name_rows(&rows)
        ));
    }
    Ok(())
}
