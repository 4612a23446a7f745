//! The choice of shifts.

use super::density;
use super::restart::Convergence;
use super::shift_invert::ShiftInvert;
use crate::dense::lanes::WIDTH;
use crate::krylov::Ritz;
use crate::{Error, Result};

/// The share of the lowest pairs that should lie below a shift among them. The upper ones are denser.
const MIDDLE: f64 = 0.55;
/// With more than this share below it, such a shift is too high.
const HIGHEST_MIDDLE: f64 = 0.85;
/// A shift above the pairs aims this much higher, and four pairs more, as the guess is rough.
const OVERSHOOT: f64 = 1.15;
/// Bending and surface waves give an elastic body at least so many times the low modes of its bulk.
const ELASTIC_EXCESS: f64 = 1.3;
/// So the guess for it is rougher, and dearer too. Together that costs about so many solves.
const ELASTIC_RISK: f64 = 20.0;
/// Relative to the typical eigenvalue, a first shift this far below zero serves a free body too.
const BELOW_RIGID: f64 = 1e-12;
/// Any nearer, rigid modes would magnify the rounding of a factor in single precision.
const BELOW_ROUNDED_RIGID: f64 = 3e-7;
/// A count in single precision costs this share of an exact factorisation.
const CHEAP_COUNT: f64 = 0.5;
/// What a pair too many below the shift costs, in solves.
const SOLVES_PER_PAIR: f64 = 0.5;
/// So many times the pairs that were aimed at would take too much memory.
const MAX_EXCESS: f64 = 3.0;
/// For fewer pairs, a shift among them gains less than the guess costs.
const FEWEST_FOR_MIDDLE: usize = 24;
/// Weyl's law holds only for modes that the mesh resolves with so many unknowns each.
const UNKNOWNS_PER_MODE: usize = 40;
/// Pairs whose θ lie within this ratio are crowded as seen from the shift.
const CROWDED: f64 = 1.3;
/// A nearer shift stays this share of their spread below them.
const CLEARANCE: f64 = 0.1;
/// Enough bisections to exhaust the digits of a shift.
const MAX_TRIALS: usize = 60;
/// After so many trials with the same counts, a narrow bracket holds one multiple eigenvalue.
const MAX_UNCHANGED: usize = 6;
const NARROW: f64 = 1e-2;
/// A bracket whose ends are further apart than this ratio is halved geometrically.
const WIDE: f64 = 16.0;

/// Relative to the typical eigenvalue, a shift this small is clear of the rounding of a zero.
const NEAR_ZERO: f64 = 1e-10;

/// The eigenvalues that a slice is to hold.
pub(super) struct Slice {
    /// They lie between these two. The upper may be infinite.
    pub(super) bracket: [f64; 2],
    /// A first guess at their middle.
    pub(super) middle: f64,
    /// How many eigenvalues lie below the slice, and how many in it.
    pub(super) below: usize,
    pub(super) count: usize,
}

impl ShiftInvert<'_> {
    /// Places the shift for the lowest `count` eigenvalues, if their density can be guessed.
    ///
    /// From their middle they take a third fewer steps than from below. From just above them they take
    /// about `8 + count/4` more, but the factor's own inertia then confirms them, which spares a
    /// factorisation.
    pub(super) fn shift_among_lowest(&mut self, count: usize) -> Result<()> {
        if let Some(guess) = self.spectrum.first_shift {
            return self
                .shift_below((0..MAX_TRIALS).map(|power| libm::scalbn(guess, 2 * power as i32)));
        }
        let wanted = count as f64;
        let share = if self.solver.is_exact() { 1.0 } else { CHEAP_COUNT };
        let spared_steps = share * self.solver.cost_in_solves();
        let is_elastic = self.solver.is_vector_valued();
        let risk = if is_elastic { ELASTIC_RISK } else { 0.0 };
        // From below, both factors are in single precision: as fast as a lucky guess, in less memory.
        let stays_below = is_elastic && !self.solver.is_exact();
        let goes_above = !stays_below && spared_steps > 8.0 + wanted / 4.0 + risk;
        if let Some(shift) = self.spectrum.above_wanted
            && (goes_above || (!stays_below && count < FEWEST_FOR_MIDDLE))
            && self.try_shift(shift, false)?.is_some_and(|below| below <= count + WIDTH)
        {
            return Ok(());
        }
        let aim = if goes_above { OVERSHOOT * wanted + 4.0 } else { MIDDLE * wanted };
        let most = match goes_above {
            true => (aim + spared_steps / SOLVES_PER_PAIR).min(MAX_EXCESS * aim),
            false => HIGHEST_MIDDLE * wanted,
        };
        let in_bulk = if is_elastic { aim / ELASTIC_EXCESS } else { aim };
        let pays = (goes_above || count >= FEWEST_FOR_MIDDLE)
            && self.pencil.size() >= UNKNOWNS_PER_MODE * count;
        let mut guess = if pays { density::value_above(self.pencil, in_bulk)? } else { None };
        for _ in 0..2 {
            let Some(shift) = guess else { break };
            let below = self.try_shift(shift, false)?.map(|below| below as f64);
            if below.is_some_and(|below| below <= most) {
                return Ok(());
            }
            // Slender bodies have more low modes than their bulk suggests: N ∝ √λ along a line, and
            // N ∝ λ on a plate. A shift among them must not be too high, nor one above them too low.
            let power = if goes_above { 1.5 } else { 2.0 };
            guess = below.map(|below| shift * libm::pow(aim / below, power));
        }
        self.shift_below_all()
    }

    /// Tries zero or just below, and then ever lower shifts until the matrix is definite.
    pub(super) fn shift_below_all(&mut self) -> Result<()> {
        let typical = self.spectrum.typical;
        let lower = (-5..=6).map(|power| -typical * libm::pow(100.0, power.into()));
        let first = match (self.solver.is_exact(), self.solver.is_vector_valued()) {
            (false, _) => -BELOW_ROUNDED_RIGID * typical,
            (true, true) => -BELOW_RIGID * typical,
            (true, false) => 0.0,
        };
        self.shift_below(core::iter::once(first).chain(lower).chain([self.spectrum.range[0]]))
    }

    /// Whether an inexact factor's shift is further from zero than the eigenvalue with this θ. Such soft
    /// modes would converge slowly, and rounding would disturb them too much.
    pub(super) fn is_too_coarse_for(&self, theta: f64) -> bool {
        !self.solver.is_exact() && self.is_below_rounded_rigid() && theta * self.shift < -0.5
    }

    fn is_below_rounded_rigid(&self) -> bool {
        self.shift == -BELOW_ROUNDED_RIGID * self.spectrum.typical
    }

    /// Replaces an inexact factor by an exact one.
    pub(super) fn sharpen(&mut self) -> Result<()> {
        self.solver.release();
        self.solver.sharpen();
        if self.is_below_rounded_rigid() {
            self.shift_below_all()
        } else {
            self.shift_near(self.shift)
        }
    }

    fn shift_below(&mut self, shifts: impl Iterator<Item = f64>) -> Result<()> {
        for shift in shifts {
            if self.try_shift(shift, true)?.is_some() {
                return Ok(());
            }
        }
        Err(self.always_singular())
    }

    fn always_singular(&self) -> Error {
        error!(
            Singular,
            "K − σM is singular to working precision for every shift σ that was tried, although the \
             matrices share no null vector; a coupling may be too stiff for double precision"
        )
    }

    /// Takes `shift`, or one just below if that is an eigenvalue.
    pub(super) fn shift_near(&mut self, shift: f64) -> Result<()> {
        if self.try_shift_near(shift)? { Ok(()) } else { Err(self.always_singular()) }
    }

    /// As [`shift_near`](Self::shift_near), and tells whether there is a factor.
    pub(super) fn try_shift_near(&mut self, shift: f64) -> Result<bool> {
        let scale = shift.abs() + 1e-3 * self.spectrum.typical;
        for nudge in [0.0, 1e-9, 1e-7, 1e-5] {
            if self.try_shift(shift - nudge * scale, false)?.is_some() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// A shift just below the open pairs, if they are crowded as seen from the present one.
    pub(super) fn nearer_shift(&self, ritz: &Ritz, status: Convergence) -> Option<f64> {
        let first = *ritz.values.get(status.converged)?;
        let unwanted = ritz.values.get(status.reachable..)?;
        let beyond = *unwanted.iter().filter(|&&theta| theta > 0.0).nth(WIDTH)?;
        let lowest = self.eigenvalue(first + ritz.residuals[status.converged]);
        let goal = lowest - CLEARANCE * (self.eigenvalue(beyond) - self.eigenvalue(first));
        (first < CROWDED * beyond && goal > self.shift && goal.is_finite()).then_some(goal)
    }

    /// Moves the shift up to `goal`, or part of the way if an unknown eigenvalue lies between.
    /// `known_below` counts the eigenvalues already found. Tells whether the shift moved.
    pub(super) fn move_towards(
        &mut self,
        goal: f64,
        known_below: impl Fn(f64) -> usize,
    ) -> Result<bool> {
        let old = self.shift;
        for share_left in [0.0, 1e-3, 3e-2, 0.5] {
            let shift = goal - share_left * (goal - old);
            if self.try_shift(shift, known_below(shift) == 0)? == Some(known_below(shift)) {
                return Ok(true);
            }
        }
        self.shift_near(old).map(|()| false)
    }

    /// Moves the shift to within a factor of two below the first eigenvalue above `floor` that is not
    /// known, however far that is. Tells whether there is one, and a factor there.
    pub(super) fn shift_to_unknown(
        &mut self,
        floor: f64,
        known_below: impl Fn(f64) -> usize,
    ) -> Result<bool> {
        self.solver.release();
        // A scale that is logarithmic away from zero.
        let unit = NEAR_ZERO * self.spectrum.typical;
        let [mut low, mut high] = self.spectrum.range.map(|end| libm::asinh(end.max(floor) / unit));
        let has_unknown = |at: f64| {
            let value = unit * libm::sinh(at);
            Ok::<_, Error>(self.count_below(value)? > known_below(value))
        };
        if !((high - low).is_finite() && has_unknown(high)?) {
            return Ok(false);
        }
        while high - low > core::f64::consts::LN_2 {
            let middle = 0.5 * (low + high);
            *if has_unknown(middle)? { &mut high } else { &mut low } = middle;
        }
        Ok(self.try_shift(unit * libm::sinh(low), false)?.is_some())
    }

    /// Looks for a shift in the middle half of a slice, by bisection on the inertia. Tells whether it
    /// found one that is not above the slice; a large cluster at its lower end leaves none.
    pub(super) fn shift_into(&mut self, slice: &Slice) -> Result<bool> {
        let tiny = 1e-6 * self.spectrum.typical;
        let mut shift = slice.middle;
        let mut bracket = slice.bracket;
        let mut counts = [0, usize::MAX];
        let mut usable = None;
        let mut unchanged = 0;
        for _ in 0..MAX_TRIALS {
            let inside = self.try_shift(shift, false)?.map(|all| all.saturating_sub(slice.below));
            if inside.is_some_and(|inside| (slice.count..=3 * slice.count).contains(&(4 * inside)))
            {
                return Ok(true);
            }
            let is_low = inside.is_some_and(|inside| 2 * inside < slice.count);
            let side = usize::from(!is_low);
            usable = if is_low { Some(shift) } else { usable };
            unchanged = if inside.is_none_or(|n| n == counts[side]) { unchanged + 1 } else { 0 };
            bracket[side] = shift;
            counts[side] = inside.unwrap_or(counts[side]);
            let [low, high] = bracket;
            let is_narrow = high - low <= NARROW * high.abs().max(tiny) || high.is_infinite();
            if unchanged >= MAX_UNCHANGED && is_narrow {
                break;
            }
            shift = match low.abs().max(tiny) {
                _ if high.is_infinite() => low + 2.0 * (low - slice.bracket[0]),
                size if high > WIDE * size => libm::sqrt(size) * libm::sqrt(high),
                _ => 0.5 * low + 0.5 * high,
            };
        }
        usable.map_or(Ok(false), |shift| self.shift_near(shift).map(|()| true))
    }
}
