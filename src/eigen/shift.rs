//! The choice of shifts.

use super::density;
use super::operator::Operator;
use crate::Result;
use crate::factor::Method;

const MAX_TRIALS: usize = 60;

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

impl Operator<'_> {
    /// Places the shift for the lowest `count` eigenvalues, if their density can be guessed.
    ///
    /// From their middle they take a third fewer steps than from below. From just above them they take
    /// more again, but the factor's own inertia then confirms them, which spares a factorisation.
    pub(super) fn shift_among_lowest(&mut self, count: usize) -> Result<()> {
        let (pencil, wanted) = (&self.analysis.pencil, count as f64);
        let (middle, spared_steps) = (0.55 * wanted, self.analysis.cost_in_solves());
        let (aim, most) = if spared_steps > 8.0 + wanted / 4.0 {
            let aim = 1.15 * wanted + 4.0;
            (aim, (wanted + 3.0 * spared_steps).min(2.0 * aim + 8.0))
        } else {
            (middle, 0.85 * wanted)
        };
        let pays = (aim > wanted || count >= 24) && pencil.size() >= 40 * count;
        let mut guess = if pays { density::value_above(pencil, aim)? } else { None };
        for _ in 0..2 {
            let Some(shift) = guess else { break };
            let below = self.try_shift(shift, Method::Ldlt)?.map(|below| below as f64);
            if below.is_some_and(|below| below <= most) {
                return Ok(());
            }
            // Slender bodies have more low modes than their interior suggests: N ∝ √λ along a line.
            guess = below.map(|below| shift * libm::pow(middle / below, 2.0));
        }
        self.shift_below_all()
    }

    /// Tries zero, and then ever lower shifts until the matrix is definite.
    pub(super) fn shift_below_all(&mut self) -> Result<()> {
        let typical = self.analysis.pencil.typical_eigenvalue()?;
        let lower = (-5..=6).map(|power| -typical * libm::pow(100.0, power.into()));
        for shift in core::iter::once(0.0).chain(lower) {
            if self.try_shift(shift, Method::Cholesky)?.is_some() {
                return Ok(());
            }
        }
        Err(error!(
            NotDefinite,
            "K − σM is not positive definite for any shift σ: where the mass matrix vanishes, the \
             stiffness matrix is singular or indefinite"
        ))
    }

    /// Takes `shift`, or one just below if that is an eigenvalue.
    pub(super) fn shift_near(&mut self, shift: f64) -> Result<()> {
        let scale = shift.abs() + 1e-3 * self.analysis.pencil.typical_eigenvalue()?;
        for nudge in [0.0, 1e-9, 1e-7, 1e-5] {
            if self.try_shift(shift - nudge * scale, Method::Ldlt)?.is_some() {
                return Ok(());
            }
        }
        Err(error!(
            Singular,
            "K − σM is singular for every shift: the matrices share a null vector"
        ))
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
            let method = if known_below(shift) == 0 { Method::Cholesky } else { Method::Ldlt };
            if self.try_shift(shift, method)? == Some(known_below(shift)) {
                return Ok(true);
            }
        }
        self.shift_near(old).map(|()| false)
    }

    /// Looks for a shift near the middle of a slice, by bisection on the inertia. Tells whether it
    /// found one that is not above the slice; a large cluster at its lower end leaves none.
    pub(super) fn shift_into(&mut self, slice: &Slice) -> Result<bool> {
        let (count, [mut low, mut high]) = (slice.count, slice.bracket);
        let (mut shift, mut usable, mut ends, mut unchanged) =
            (slice.middle, None, [0, usize::MAX], 0);
        let tiny = 1e-6 * self.analysis.pencil.typical_eigenvalue()?;
        for _ in 0..MAX_TRIALS {
            let inside =
                self.try_shift(shift, Method::Ldlt)?.map(|below| below.saturating_sub(slice.below));
            let side = match inside {
                Some(inside) if inside > 0 && (count..=3 * count).contains(&(4 * inside)) => {
                    return Ok(true);
                }
                Some(inside) if 2 * inside < count => 0,
                _ => 1,
            };
            if side == 0 {
                (low, usable) = (shift, Some(shift))
            } else {
                high = shift
            }
            let inside = inside.unwrap_or(ends[side]);
            unchanged = if core::mem::replace(&mut ends[side], inside) == inside {
                unchanged + 1
            } else {
                0
            };
            // The counts stop changing once the bracket holds nothing but one multiple eigenvalue.
            if unchanged >= 6 && (high - low <= 1e-2 * high.abs().max(tiny) || high.is_infinite()) {
                break;
            }
            shift = match low.abs().max(tiny) {
                _ if high.is_infinite() => low + 2.0 * (low - slice.bracket[0]),
                size if high > 16.0 * size => libm::sqrt(size) * libm::sqrt(high),
                _ => 0.5 * low + 0.5 * high,
            };
        }
        usable.map_or(Ok(false), |shift| self.shift_near(shift).map(|()| true))
    }
}
