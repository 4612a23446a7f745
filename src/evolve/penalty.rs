//! Loads that impose a value by a penalty: `Kᵢᵢ += P` and `fᵢ = P·g`.
//!
//! A mode x is of order 1/P in such a row, far below its own error, so `xᵀf` has no right digit.
//! But `xᵀf = (λ + σ)·xᵀM·w` for `w = (K + σM)⁻¹f`, and w is of the order of g.

use super::response::Pole;
use crate::Result;
use crate::arena::Buffer;
use crate::dense::lanes::Lanes;
use crate::eigen::Modes;
use crate::factor::Pencil;

/// A row whose own eigenvalue is this many times the typical one magnifies a mode's error by 100.
const STIFF: f64 = 1e4;
/// A row whose couplings are below this share of the diagonals' geometric mean is a support.
const UNCOUPLED: f64 = 1e-3;

/// Tells the loads that need w.
pub(super) struct StiffRows {
    pencil: Pencil,
    typical: f64,
    is_stiff: Buffer<bool>,
}

impl StiffRows {
    pub(super) fn new(pencil: &Pencil) -> Result<Self> {
        let Pencil { stiffness, mass } = pencil;
        let typical = pencil.typical_eigenvalue()?;
        let is_stiff = |row| match mass.diagonal(row) {
            0.0 => support_coupling(pencil, typical, row).is_some(),
            own => stiffness.diagonal(row) > STIFF * typical * own,
        };
        let is_stiff = Buffer::collect(mass.arena(), (0..mass.size()).map(is_stiff))?;
        Ok(Self { pencil: pencil.clone(), typical, is_stiff })
    }

    /// Whether most of the load's energy is in these rows.
    pub(super) fn bear(&self, load: &[f64]) -> bool {
        let root_of_energy = |is_stiff: bool| {
            let rows = (0..load.len()).filter(|&row| self.is_stiff[row] == is_stiff);
            let terms = rows
                .filter(|&row| load[row] != 0.0)
                .map(|row| load[row] / libm::sqrt(diagonal(&self.pencil, self.typical, row)));
            terms.filter(|term| term.is_finite()).fold(0.0, libm::hypot)
        };
        let stiff = root_of_energy(true);
        stiff > 0.0 && stiff > root_of_energy(false)
    }
}

/// That of `|K| + typical·M`.
fn diagonal(pencil: &Pencil, typical: f64, row: usize) -> f64 {
    pencil.stiffness.diagonal(row).abs() + typical * pencil.mass.diagonal(row).abs()
}

/// For a support, its strongest tie to another row or to its own mass, in units that make the
/// diagonal one. That is `√(k/P)` for a penalty P among stiffnesses k.
fn support_coupling(pencil: &Pencil, typical: f64, row: usize) -> Option<f64> {
    let root = |row| libm::sqrt(diagonal(pencil, typical, row));
    let own = root(row);
    let others = pencil.stiffness.row(row).filter(|&(column, _)| column != row);
    let ties = others.map(|(column, value)| value.abs() / root(column));
    let inertia = libm::sqrt(typical * pencil.mass.diagonal(row).abs());
    let mut shares = [inertia].into_iter().chain(ties).map(|tie| tie / own);
    let most = shares.try_fold(0.0, |most, share| (share < UNCOUPLED).then(|| share.max(most)));
    most.filter(|&share| share > 0.0)
}

/// The root of a lumped mass for each unknown, and a stand-in where there is none.
pub(super) fn field_units(pencil: &Pencil) -> Result<Buffer<f64>> {
    let Pencil { stiffness, mass } = pencil;
    let typical = pencil.typical_eigenvalue()?;
    mass.for_each_row(|row| {
        // The stiffness of a multiplier is that of the Schur complement.
        let schur = || {
            let terms = stiffness
                .row(row)
                .map(|(at, value)| value * (value / diagonal(pencil, typical, at)));
            terms.filter(|term| term.is_finite()).fold(0.0, f64::max)
        };
        // A support's value weighs no more than that of its neighbours.
        let own = match support_coupling(pencil, typical, row) {
            Some(share) => share * share * stiffness.diagonal(row),
            None => stiffness.diagonal(row),
        };
        let masses = [mass.diagonal(row), own / typical].into_iter();
        let mut masses = masses.chain(core::iter::once_with(|| schur() / typical));
        libm::sqrt(masses.find(|&mass| mass > 0.0).unwrap_or(1.0))
    })
}

/// The same for loads. That on a support counts by what it passes on, or it would drown all others.
pub(super) fn load_units(pencil: &Pencil, field_units: &[f64]) -> Result<Buffer<f64>> {
    let typical = pencil.typical_eigenvalue()?;
    pencil.mass.for_each_row(|row| match support_coupling(pencil, typical, row) {
        Some(share) => libm::sqrt(diagonal(pencil, typical, row) / typical) / share,
        None => field_units[row],
    })
}

/// The forces that loads exert on a set of modes.
pub(super) struct ModalForces {
    modes: Modes,
    rows: StiffRows,
    /// Made for the first load that needs it.
    pole: Option<Pole>,
    /// Their rows, until a load on one has got its notice.
    multipliers: Buffer<usize>,
}

impl ModalForces {
    pub(super) fn new(modes: &Modes) -> Result<Self> {
        let Pencil { stiffness, mass } = modes.pencil();
        let is_multiplier = |&row: &usize| {
            mass.diagonal(row) == 0.0
                && stiffness.diagonal(row) == 0.0
                && stiffness.row_norm(row) > 0.0
        };
        Ok(Self {
            modes: modes.clone(),
            rows: StiffRows::new(modes.pencil())?,
            pole: None,
            multipliers: Buffer::collect(mass.arena(), (0..mass.size()).filter(is_multiplier))?,
        })
    }

    /// `forces = Xᵀ·load`.
    pub(super) fn analyse(&mut self, load: &[f64], forces: &mut [f64]) -> Result<()> {
        let Self { modes, rows, pole, multipliers } = self;
        if let Some(&row) = multipliers.iter().find(|&&row| load[row] != 0.0) {
            modes.context().notify(format_args!(
                "the load imposes a value through the multiplier in row {}; while that value \
                 changes, the multipliers lack the force that moves the held mass itself",
                modes.matrices().0.caller_index(row)
            ));
            multipliers.clear();
        }
        if !rows.bear(load) {
            modes.analyse(load, forces);
            return Ok(());
        }
        let pole = match pole {
            Some(pole) => pole,
            None => pole.insert(Pole::near(&modes.regular_analysis()?, rows.typical)?),
        };
        let lifted = Lifted::new(modes, pole, load)?;
        modes.analyse(&lifted.inertia, forces);
        for (force, value) in forces.iter_mut().zip(modes.values()) {
            *force *= value + pole.shift;
        }
        Ok(())
    }
}

/// What stands for a load f.
pub(super) struct Lifted {
    /// `w = (K + σM)⁻¹f`.
    pub(super) field: Buffer<f64>,
    /// `M·w`.
    pub(super) inertia: Buffer<f64>,
}

impl Lifted {
    pub(super) fn new(modes: &Modes, pole: &Pole, load: &[f64]) -> Result<Self> {
        let arena = modes.context().arena();
        let mut block = Buffer::collect(arena, load.iter().map(|&f| Lanes::from_fn(|_| f)))?;
        pole.factor.solve_block(None, &mut block, &mut pole.factor.workspace()?);
        let field = Buffer::collect(arena, block.iter().map(|row| row[0]))?;
        let mut inertia = Buffer::zeros(arena, load.len())?;
        modes.mass().multiply(&field, &mut inertia);
        Ok(Self { field, inertia })
    }
}
