//! The fixed-interface modes, and the cutoff below which none is left out.

use crate::eigen::{Modes, ModesOptions, count_below};
use crate::factor::{Analysis, Pencil};
use crate::{ErrorKind, Result};

/// Eigenvalues that agree to this share are taken for one multiple eigenvalue.
const MULTIPLE: f64 = 1e-8;
/// A mode with a larger residual was asked for with less than full accuracy.
const CONVERGED: f64 = 1e-7;
/// Above every finite eigenvalue.
pub(super) const ABOVE_ALL: f64 = 1e300;

pub(super) struct FixedModes {
    /// It may hold one more than is used. There is none if the interior has no mass.
    modes: Option<Modes>,
    pub(super) count: usize,
    pub(super) cutoff: f64,
}

impl FixedModes {
    pub(super) fn lowest(held: &Pencil, count: usize, options: &ModesOptions) -> Result<Self> {
        let Pencil { stiffness, mass } = held;
        let find = |count| Modes::lowest(stiffness, Some(mass), count, options);
        // One more tells the cutoff, and whether the count splits a multiple eigenvalue.
        let refusal = match find(count.saturating_add(1)) {
            Ok(modes) if modes.count_confirmed() => return Self::all_but_last(modes),
            Ok(_) => None,
            Err(error) if error.kind() == ErrorKind::InvalidInput => Some(error),
            Err(error) => return Err(error),
        };
        let finite = count_below(stiffness, Some(mass), ABOVE_ALL)?;
        ensure!(
            count <= finite,
            InvalidInput,
            "{count} fixed-interface modes were asked for, but the unknowns that are not kept have \
             only {finite}"
        );
        if count == finite {
            let modes = (count > 0).then(|| find(count).and_then(confirmed)).transpose()?;
            return Ok(Self::new(modes, count, f64::INFINITY));
        }
        refusal.map_or(Ok(()), Err)?;
        // The next mode is out of reach, as that of a penalty may be. It is no lower than the last.
        let modes = confirmed(find(count.max(1))?)?;
        let floor = floor_of(&modes, modes.count() - 1)?;
        Ok(Self::new(Some(modes), count, floor))
    }

    pub(super) fn between(
        held: &Pencil,
        [low, high]: [f64; 2],
        options: &ModesOptions,
    ) -> Result<Self> {
        let Pencil { stiffness, mass } = held;
        ensure!(high > 0.0, InvalidInput, "the interval must end above 0, but ends at {high}");
        let modes = confirmed(Modes::between(stiffness, Some(mass), low, high, options)?)?;
        let mut floor = high;
        if modes.first_index() > 0 {
            floor = floor_of(&confirmed(Modes::lowest(stiffness, Some(mass), 1, options)?)?, 0)?;
            stiffness.context().notify(format_args!(
                "{} fixed-interface modes lie below the band and are left out, so the model is good \
                 only below the first of them; start the band at 0",
                modes.first_index()
            ));
        }
        let count = modes.count();
        Ok(Self::new(Some(modes), count, floor))
    }

    fn all_but_last(modes: Modes) -> Result<Self> {
        let count = modes.count() - 1;
        let floor = floor_of(&modes, count)?;
        if let ([.., last, next], [.., last_bound, next_bound]) =
            (modes.values(), modes.error_bounds())
            && next - last <= last_bound + next_bound + MULTIPLE * next
        {
            modes.context().notify(format_args!(
                "the fixed-interface modes {count} and {} share the eigenvalue {next:.6e}, and only \
                 the first is taken; the model may lack a symmetry of the part, so take more or fewer",
                count + 1
            ));
        }
        Ok(Self::new(Some(modes), count, floor))
    }

    /// `floor` lies below the eigenvalues of all modes that are left out.
    ///
    /// Inexact modes leave parts of the low modes out as well. By Ky Fan's theorem, 1/cutoff grows by
    /// no more than the errors of their reciprocal eigenvalues together.
    fn new(modes: Option<Modes>, count: usize, floor: f64) -> Self {
        let missed = modes.as_ref().map_or(0.0, |modes| {
            let inexact = (0..count).filter(|&mode| modes.residuals()[mode] > CONVERGED);
            let pairs = inexact.map(|mode| (modes.values()[mode], modes.error_bounds()[mode]));
            let elastic = pairs.filter(|(value, bound)| value > bound);
            elastic.map(|(value, bound)| bound / value / (value - bound)).sum()
        });
        let cutoff = if missed > 0.0 { 1.0 / (1.0 / floor + missed) } else { floor };
        Self { modes, count, cutoff }
    }

    pub(super) fn values(&self) -> &[f64] {
        self.modes.as_ref().map_or(&[], |modes| &modes.values()[..self.count])
    }

    pub(super) fn error_bounds(&self) -> &[f64] {
        self.modes.as_ref().map_or(&[], |modes| &modes.error_bounds()[..self.count])
    }

    /// The modes in which the interior moves without strain.
    pub(super) fn rigid(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.count).filter(|&mode| self.values()[mode].abs() <= self.error_bounds()[mode])
    }

    pub(super) fn copy_vector(&self, mode: usize, vector: &mut [f64]) -> Result<()> {
        self.modes.as_ref().map_or(Ok(()), |modes| modes.copy_vector(mode, vector))
    }

    /// That of the search, with springs on the directions that have neither stiffness nor mass.
    pub(super) fn analysis(&self) -> Result<Option<Analysis>> {
        self.modes.as_ref().map(Modes::regular_analysis).transpose()
    }
}

fn confirmed(modes: Modes) -> Result<Modes> {
    ensure!(
        modes.count_confirmed(),
        NoConvergence,
        "{} fixed-interface modes converged, but it is not confirmed that none is missing",
        modes.count()
    );
    Ok(modes)
}

/// A lower bound of the eigenvalue of a mode that is left out.
fn floor_of(modes: &Modes, mode: usize) -> Result<f64> {
    let floor = modes.values()[mode] - modes.error_bounds()[mode];
    ensure!(
        floor > 0.0,
        Singular,
        "the kept unknowns do not hold the part: while they are fixed, its mode {} has the \
         eigenvalue {:.1e}, and would be left out; keep more unknowns, or take all such modes",
        mode + 1,
        modes.values()[mode]
    );
    Ok(floor)
}
