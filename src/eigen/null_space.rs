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
use crate::dense::lanes::{Lanes, WIDTH};
use crate::factor::{Analysis, Factor, Pencil};

/// Pivots of the equilibrated B below these are candidates. If a stiff link hides a null vector at
/// one level, it is no candidate at the next. The last level is for directions that are drowned.
const SMALL_PIVOTS: [f64; 4] = [1e-4, 1e-8, 1e-12, 1e-4];
/// A pivot more negative than this, in a row that is no constraint, shows an export's rounding.
const NEGATIVE_PIVOT: f64 = -1e-11;
/// A relative reaction below this is zero to the precision of a full export.
const EXACT: f64 = 1e-13;
/// An inertial reaction below this is rounding error: a motion at the limit of precision has 1e-8.
const STILL: f64 = 1e-10;
/// The same for a geometric stiffness, on which a real motion has a reaction of order one.
const CANCELLED: f64 = 1e-4;
/// Beside the elastic forces along its motion, such a reaction is rounding error below this share.
const BALANCED: f64 = 1e-9;
/// The rounding of one pin may exceed that of most by this factor.
const SCATTER: f64 = 100.0;
/// The relative error of an export's entries, at worst.
const EXPORT: f64 = 1e-6;

/// What stands beside K.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Partner {
    /// A mass that vanishes in whole rows only. A direction without mass and with a positive stiffness
    /// does no harm, however small that is. So one that only rounding would explain is pinned only if
    /// others of its kind are negative.
    LumpedMass,
    /// A mass whose entries cancel on its null space, which then has eigenvalues of pure rounding.
    SingularMass,
    /// A geometric stiffness. B is K alone, whose condition magnifies the error of the reactions.
    Geometric,
}

pub(super) struct Pinned {
    pub(super) analysis: Analysis,
    /// The negative eigenvalues of B.
    pub(super) negative: usize,
    /// The relative change of the entries that makes the null space exact.
    pub(super) defect: f64,
}

/// How a pin responds, in units that make the diagonal of B one.
#[derive(Clone, Copy, Default)]
struct Reaction {
    row: usize,
    /// To a unit displacement of the pins.
    stiffness: f64,
    /// To an acceleration of all masses.
    inertial: f64,
    /// To the same, if no entries cancelled.
    gross: f64,
    /// To the terms of that very load, and to those of the elastic forces that it causes, with random
    /// signs. A stiff link inflates the scale of its rows, but neither of these.
    loads: f64,
    forces: f64,
    /// To a unit load on every unknown: the length of its motion.
    length: f64,
}

impl Reaction {
    /// Whether the motion's energy is below this share of its entries.
    fn is_softer_than(&self, share: f64) -> bool {
        self.stiffness <= share * self.length * self.length
    }

    fn moves_no_mass(&self, partner: Partner) -> bool {
        match partner {
            Partner::Geometric => {
                // Forces above the length come from another motion that is nearly free.
                self.inertial <= CANCELLED * self.gross.max(self.length)
                    && !self.exceeds(BALANCED * self.forces.min(self.length))
            }
            _ => self.inertial <= STILL * self.length,
        }
    }

    /// Whether the pin holds more than the load's rounding and this error of the elastic forces.
    fn exceeds(&self, error: f64) -> bool {
        self.inertial > EXPORT * self.loads + error + f64::EPSILON * self.length
    }

    /// Whether no export's rounding explains its reaction.
    fn bears_load(&self) -> bool {
        self.exceeds(EXPORT * self.forces)
    }

    fn is_exact(&self, partner: Partner) -> bool {
        self.moves_no_mass(partner) && self.is_softer_than(EXACT)
    }

    /// Rounding gives both reactions the same size. A real motion's energy is quadratic in the other.
    /// `level` is the stiffness that rounding gives most pins.
    fn is_rounding(&self, partner: Partner, level: f64) -> bool {
        let is_balanced = self.inertial * self.length >= 1e-3 * self.stiffness
            && self.inertial * self.inertial <= EXPORT * self.stiffness
            && self.inertial <= EXPORT * self.gross;
        // Without a mass beside it, K magnifies its own rounding by its condition.
        let is_magnified = partner == Partner::Geometric
            && self.is_softer_than(SCATTER * level)
            && self.inertial <= SCATTER * level * self.forces;
        (is_balanced || is_magnified) && self.is_softer_than(EXPORT) && !self.bears_load()
    }
}

/// Pins the shared null space, with a notice.
///
/// Rounding can drown a real but tiny stiffness, as in a shallow shell, and make it negative. If
/// nothing else helps, all that is as soft is pinned too, and the defect is large.
pub(super) fn pin(
    given: &Analysis,
    scales: &Scales,
    shift: f64,
    partner: Partner,
) -> Result<Pinned> {
    let stiffness = &given.pencil.stiffness;
    let with_pins = |rows: &[usize]| {
        let held = stiffness.with_added_diagonal(rows, &scales.diagonal)?;
        given.with_values(&held, Some(&given.pencil.mass))
    };
    let mut pins = Buffer::new(given.arena());
    let mut drowned = Buffer::new(given.arena());
    let mut pinned = Pinned { analysis: given.clone(), negative: 0, defect: 0.0 };
    for (stage, small) in SMALL_PIVOTS.into_iter().enumerate() {
        let factor = pinned.analysis.factor_unchecked(shift)?;
        pinned.negative = factor.inertia().negative;
        let mut candidates = factor.pivot_rows(|pivot| pivot.abs() < small)?;
        let negative =
            factor.pivot_rows(|pivot| (-SMALL_PIVOTS[0]..NEGATIVE_PIVOT).contains(&pivot))?;
        let is_drowned = negative.iter().any(|&row| stiffness.diagonal(row) > 0.0);
        let is_last = stage + 1 == SMALL_PIVOTS.len();
        if !is_drowned && (is_last || candidates.is_empty()) {
            break;
        }
        let small_pivots = candidates.len();
        drop(factor);
        // A real pin can shield another from the masses, so those that pass are tried again alone.
        let known = pins.len();
        while !candidates.is_empty() {
            pins.extend_from_slice(&candidates)?;
            let trial = with_pins(&pins)?;
            let factor = trial.factor_unchecked(shift)?;
            let mut reactions = react(given, scales, &factor, &candidates)?;
            let negative = factor.inertia().negative;
            let exact = reactions.iter().filter(|pin| pin.is_exact(partner)).count();
            let is_rounded = match partner {
                Partner::LumpedMass => negative + exact < pinned.negative,
                Partner::SingularMass => true,
                Partner::Geometric => negative < pinned.negative,
            };
            let level = median_softness(&reactions)?;
            let is_null = |pin: &Reaction| {
                pin.is_exact(partner) || (is_rounded && pin.is_rounding(partner, level))
            };
            reactions.retain(|pin| is_null(pin) || (is_last && pin.is_softer_than(10.0 * EXPORT)));
            if reactions.len() == candidates.len() {
                drowned.extend(reactions.iter().filter(|pin| !is_null(pin)).map(|pin| pin.row))?;
                pinned = Pinned {
                    analysis: trial,
                    negative,
                    defect: pinned.defect.max(defect(&reactions, partner)),
                };
                break;
            }
            pins.truncate(known);
            candidates = Buffer::collect(given.arena(), reactions.iter().map(|pin| pin.row))?;
        }
        if small_pivots > 0 && pins.len() - known == small_pivots {
            break;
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
    if !drowned.is_empty() {
        // A pin only raises eigenvalues, and this lets each bound reach down to zero.
        pinned.defect = pinned.defect.max(1.0);
        given.context().notify(format_args!(
            "rounding has drowned the stiffness of {} of those directions, near {}; modes that need \
             them are too high or missing, so export more digits or soften the stiffest elements",
            drowned.len(),
            stiffness.name_rows(&drowned)
        ));
    }
    Ok(pinned)
}

/// The median of the pins' energies, relative to their entries.
fn median_softness(pins: &Buffer<Reaction>) -> Result<f64> {
    let shares = pins.iter().map(|pin| pin.stiffness / (pin.length * pin.length));
    let mut shares = Buffer::collect(pins.arena(), shares)?;
    Ok(*shares.select_nth_unstable_by(pins.len() / 2, f64::total_cmp).1)
}

/// The first term is how far the pins can move an eigenvalue, and the others how far from null
/// their motions are, in K and beside the forces that they meet.
fn defect(pins: &[Reaction], partner: Partner) -> f64 {
    let sum = |term: &dyn Fn(&Reaction) -> f64| pins.iter().map(term).sum::<f64>();
    let is_noise = |pin: &Reaction| partner == Partner::Geometric && pin.is_exact(partner);
    let inertial = sum(&|pin| if is_noise(pin) { 0.0 } else { pin.inertial * pin.inertial });
    let borne = |pin: &Reaction| match pin.bears_load() {
        true => pin.inertial / (pin.inertial + pin.loads + pin.forces),
        false => 0.0,
    };
    inertial / sum(&|pin| pin.stiffness.max(f64::EPSILON))
        + sum(&|pin| pin.stiffness) / sum(&|pin| pin.length * pin.length)
        + pins.iter().map(borne).fold(0.0, f64::max)
}

/// The reactions of the pins in `rows`, from eight samples each.
fn react(
    given: &Analysis,
    scales: &Scales,
    factor: &Factor,
    rows: &[usize],
) -> Result<Buffer<Reaction>> {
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
    let reactions = rows.iter().zip(pushes.iter()).map(|(&row, push)| {
        let stiffness = size(Lanes::from_fn(|lane| push[lane] - root(row) * x[row][lane]));
        Reaction { row, stiffness, ..Reaction::default() }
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

    let Pencil { stiffness, mass } = &given.pencil;
    let motion = stiffness.for_each_row(|row| size(x[row]))?;
    let mut respond = |load: &dyn Fn(usize) -> f64, keep: fn(&mut Reaction, f64)| {
        x.iter_mut().enumerate().for_each(|(row, x)| *x = signs().scaled(load(row)));
        factor.solve_block(None, &mut x, &mut work);
        reactions.iter_mut().for_each(|pin| keep(pin, root(pin.row) * size(x[pin.row])));
    };
    let gross = |row: usize| {
        let with_mass = stiffness.row(row).filter(|&(j, _)| scales.mass[j] > 0.0);
        let elastic: f64 = with_mass.map(|(j, value)| value.abs() / root(j)).sum();
        elastic + libm::sqrt(scales.typical * scales.mass[row])
    };
    let loads = |row: usize| {
        mass.row(row).map(|(j, value)| value.abs() * scales.typical * amplitude(j)).sum()
    };
    let forces = |row: usize| stiffness.row(row).map(|(j, value)| value.abs() * motion[j]).sum();
    respond(&gross, |pin, reaction| pin.gross = reaction);
    respond(&root, |pin, reaction| pin.length = reaction.max(1.0));
    respond(&loads, |pin, reaction| pin.loads = reaction);
    respond(&forces, |pin, reaction| pin.forces = reaction);
    Ok(reactions)
}
