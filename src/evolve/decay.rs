//! Steps of modes that lose energy, exact if the force is linear in time.

use super::oscillator::{ModalState, stumpff};

/// The new `y` and the new `v`, as weights of `y`, `v`, the force and its slope.
#[derive(Clone, Copy)]
pub(super) struct DissipativeStep([[f64; 4]; 2]);

impl DissipativeStep {
    /// `ẏ + rate·y = f`.
    pub(super) fn of_heat(rate: f64, tau: f64) -> Self {
        let z = rate * tau;
        // φₖ = Σ (−z)ʲ/(j + k)!, whose closed forms cancel for small z.
        let (phi1, phi2) = if z.abs() < 0.5 {
            let phi2 = (3..=18).rev().fold(1.0, |sum, j| 1.0 - z * sum / f64::from(j)) / 2.0;
            (1.0 - z * phi2, phi2)
        } else {
            let phi1 = -libm::expm1(-z) / z;
            (phi1, (1.0 - phi1) / z)
        };
        Self([[libm::exp(-z), 0.0, tau * phi1, tau * tau * phi2], [0.0; 4]])
    }

    /// `ÿ + 2ζω·ẏ + ω²y = f`, through the response `g` to a unit velocity and its two integrals.
    pub(super) fn of_damped(omega: f64, zeta: f64, tau: f64) -> Self {
        let (x, loss) = (omega * tau, zeta * omega * tau);
        // In units of τ, with `free` the response to a unit displacement.
        let (free, [g, first, second]) = if x.abs() + 2.0 * loss.abs() < 1.0 {
            let (mut previous, mut term, mut sums) = (0.0, 1.0, [0.0; 3]);
            for k in (1..=24).map(f64::from) {
                sums = [
                    sums[0] + term,
                    sums[1] + term / (k + 1.0),
                    sums[2] + term / ((k + 1.0) * (k + 2.0)),
                ];
                (previous, term) =
                    (term, -(2.0 * loss * k * term + x * x * previous) / (k * (k + 1.0)));
            }
            (1.0 - x * x * sums[1], sums)
        } else {
            let turn = x * libm::sqrt(((1.0 - zeta) * (1.0 + zeta)).abs());
            let (even, odd) = if zeta > 1.0 && turn.abs() > 2.0 {
                // The cosh alone might overflow.
                let (slow, fast) = (libm::exp(-x * x / (loss + turn)), libm::exp(-loss - turn));
                (0.5 * (slow + fast), 0.5 * (slow - fast) / turn)
            } else {
                let [c0, c1, ..] = stumpff(turn, zeta > 1.0);
                (libm::exp(-loss) * c0, libm::exp(-loss) * c1)
            };
            let first = (1.0 - even - loss * odd) / (x * x);
            (even + loss * odd, [odd, first, (1.0 - odd - 2.0 * loss * first) / (x * x)])
        };
        let (g1, g2) = (tau * tau * first, tau * tau * tau * second);
        Self([[free, tau * g, g1, g2], [-omega * x * g, free - 2.0 * loss * g, tau * g, g1]])
    }

    #[inline]
    pub(super) fn advance(&self, state: &mut ModalState, force: f64, slope: f64) {
        [state.y, state.v] =
            self.0.map(|[a, b, c, d]| a * state.y + b * state.v + c * force + d * slope);
    }
}
