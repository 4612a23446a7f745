//! The null space that K and M share. Every number is an eigenvalue of it, so it is left out.
//!
//! Any multiple of such a vector can be added to a mode. So a spring on one of its unknowns, a pin,
//! changes no finite eigenvalue, and makes the pencil regular.
//!
//! Small pivots of `B = K − σM` are the candidates, but stiff links and long chains have those too.
//! Let `Z` be the motions that unit displacements of the pins cause. A pin is harmless if its motion
//! moves no mass, and by symmetry one solve tells that for all: the reactions to a load `M·g` are
//! `ZᵀM·g`.

use super::scales::Scales;
use crate::Result;
use crate::arena::Buffer;
use crate::dense::Noise;
use crate::dense::lanes::{self, Lanes, WIDTH};
use crate::factor::{Analysis, Factor};

/// Pivots of the equilibrated B below these are candidates. If a stiff link hides a null vector at
/// one level, it is no candidate at the next.
const SMALL_PIVOTS: [f64; 3] = [1e-4, 1e-8, 1e-12];
/// A reaction below this is zero to working precision.
const EXACT: f64 = 1e-12;
/// The relative error of an export's entries, at worst.
const EXPORT: f64 = 1e-6;

pub(super) struct Pinned {
    pub(super) analysis: Analysis,
    /// The negative eigenvalues of B.
    pub(super) negative: usize,
    /// The relative change of the entries that makes the null space exact.
    pub(super) defect: f64,
}

/// How a pin responds, in units that make the diagonal of B one.
struct Reaction {
    row: usize,
    /// To a unit displacement of the pins.
    stiffness: f64,
    /// To an acceleration of all masses.
    inertial: f64,
    /// To the same, if no entries cancelled.
    gross: f64,
}

impl Reaction {
    fn is_exact(&self) -> bool {
        self.inertial <= EXACT
    }

    /// Rounding gives both reactions the same size. A real motion's energy is quadratic in the other.
    fn is_rounding(&self) -> bool {
        self.inertial * self.inertial <= EXPORT * self.stiffness
            && self.inertial <= EXPORT * self.gross
    }
}

/// Pins the shared null space, with a notice.
///
/// A direction that has no mass at all and a positive stiffness does no harm, however small that
/// is. So unless `masses_cancel`, one that only rounding would explain is pinned only if others of
/// its kind are negative.
pub(super) fn pin(
    given: &Analysis,
    scales: &Scales,
    shift: f64,
    masses_cancel: bool,
) -> Result<Pinned> {
    let stiffness = &given.pencil.stiffness;
    let with_pins = |rows: &[usize]| {
        let held = stiffness.with_added_diagonal(rows, &scales.diagonal)?;
        given.with_values(&held, Some(&given.pencil.mass))
    };
    let mut pins = Buffer::new(given.arena());
    let mut pinned = Pinned { analysis: given.clone(), negative: 0, defect: 0.0 };
    for small in SMALL_PIVOTS {
        let factor = pinned.analysis.factor_unchecked(shift)?;
        pinned.negative = factor.inertia().negative;
        let candidates = factor.pivot_rows(|pivot| pivot.abs() < small)?;
        if candidates.is_empty() {
            break;
        }
        drop(factor);
        let known = pins.len();
        pins.extend_from_slice(&candidates)?;
        let trial = with_pins(&pins)?;
        let factor = trial.factor_unchecked(shift)?;
        let (reactions, motion) = react(given, scales, &factor, &candidates)?;
        let is_rounded = masses_cancel || factor.inertia().negative < pinned.negative;
        let null =
            reactions.iter().filter(|pin| pin.is_exact() || (is_rounded && pin.is_rounding()));
        pinned.defect = pinned.defect.max(defect(null.clone(), motion));
        pins.truncate(known);
        pins.extend(null.map(|pin| pin.row))?;
        if pins.len() == known + candidates.len() {
            pinned.analysis = trial;
            pinned.negative = factor.inertia().negative;
            break;
        }
        if pins.len() > known {
            drop(factor);
            pinned.analysis = with_pins(&pins)?;
            pinned.negative = pinned.analysis.inertia(shift)?.negative;
        }
    }
    if !pins.is_empty() {
        pins.sort_unstable();
        given.context().notify(format_args!(
            "both matrices vanish on a space of dimension {}, which is left out; it involves {}",
            pins.len(),
            stiffness.name_rows(&pins)
        ));
    }
    Ok(pinned)
}

/// The first term is how far the pins can move an eigenvalue, and the second how far from null
/// their motions are. `motion` is the squared length of those.
fn defect<'a>(pins: impl Iterator<Item = &'a Reaction> + Clone, motion: f64) -> f64 {
    let sum = |term: fn(&Reaction) -> f64| pins.clone().map(term).sum::<f64>();
    let stiffness = sum(|pin| pin.stiffness.max(f64::EPSILON)).max(f64::EPSILON);
    sum(|pin| pin.inertial * pin.inertial) / stiffness + sum(|pin| pin.stiffness) / motion
}

/// The reactions of the pins in `rows`, from eight samples each, and the squared length of `Z`.
fn react(
    given: &Analysis,
    scales: &Scales,
    factor: &Factor,
    rows: &[usize],
) -> Result<(Buffer<Reaction>, f64)> {
    let (arena, n) = (given.arena(), given.size());
    let mut noise = Noise::new(n as u64);
    let mut signs = move || Lanes::from_fn(|_| noise.sample().signum());
    let mut work = factor.workspace()?;
    let root = |row: usize| libm::sqrt(scales.diagonal[row]);
    let size = |x: Lanes| libm::sqrt(x.squared().iter().sum::<f64>() / WIDTH as f64);

    let pushes = Buffer::collect(arena, rows.iter().map(|_| signs()))?;
    let mut x = Buffer::<Lanes>::zeros(arena, n)?;
    rows.iter().zip(pushes.iter()).for_each(|(&row, push)| x[row] = push.scaled(root(row)));
    factor.solve_block(None, &mut x, &mut work);
    let motion = lanes::weighted_squares(&x, &scales.diagonal).iter().sum::<f64>() / WIDTH as f64;
    let reactions = rows.iter().zip(pushes.iter()).map(|(&row, push)| {
        let stiffness = size(Lanes::from_fn(|lane| push[lane] - root(row) * x[row][lane]));
        Reaction { row, stiffness, inertial: 0.0, gross: 0.0 }
    });
    let mut reactions = Buffer::collect(arena, reactions)?;

    let amplitude = |row: usize| match scales.mass[row] {
        0.0 => 0.0,
        mass => 1.0 / libm::sqrt(scales.typical * mass),
    };
    let acceleration = (0..n).map(|row| signs().scaled(scales.typical * amplitude(row)));
    given.pencil.mass.multiply_block(&Buffer::collect(arena, acceleration)?, &mut x);
    factor.solve_block(None, &mut x, &mut work);
    reactions.iter_mut().for_each(|pin| pin.inertial = root(pin.row) * size(x[pin.row]));

    for (row, load) in x.iter_mut().enumerate() {
        let with_mass = given.pencil.stiffness.row(row).filter(|&(j, _)| scales.mass[j] > 0.0);
        let elastic: f64 = with_mass.map(|(j, value)| value.abs() / root(j)).sum();
        *load = signs().scaled(elastic + libm::sqrt(scales.typical * scales.mass[row]));
    }
    factor.solve_block(None, &mut x, &mut work);
    reactions.iter_mut().for_each(|pin| pin.gross = root(pin.row) * size(x[pin.row]));
    Ok((reactions, motion))
}
