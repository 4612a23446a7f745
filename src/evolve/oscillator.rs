//! One step of `ÿ + ω²y = f`, exact if `f` is linear in time.
//!
//! With `z = τ²ω²` and the Stumpff functions `cₖ(z) = Σ (−z)ʲ/(2j + k)!`:
//! ```text
//! y₁ =      c₀·y₀ + τc₁·v₀ + τ²(c₂·f₀ + c₃·(f₁ − f₀))
//! v₁ = −τω²c₁·y₀ +  c₀·v₀ + τ (c₁·f₀ + c₂·(f₁ − f₀))
//! ```
//! Gautschi's ψ is `c₁`, and his σ is `2c₂`. Eliminating `v` gives his three-term recursion, plus
//! `τ²c₃` times the second difference of `f`. Unlike that recursion, this form loses no digits
//! where `τω` is near a multiple of π.

/// The displacement and velocity of one mode.
#[derive(Clone, Copy, Default)]
pub(super) struct ModalState {
    pub(super) y: f64,
    pub(super) v: f64,
}

#[derive(Clone, Copy, Default)]
pub(super) struct GautschiStep {
    tau: f64,
    /// `τᵏ·cₖ` for k from 1 to 4.
    weights: [f64; 4],
    /// The free motion as three shears and a sign. Shears keep areas however they are rounded, so
    /// the energy does not drift as it would under a rounded rotation.
    drift: f64,
    kick: f64,
    sign: f64,
}

impl GautschiStep {
    /// `omega_squared` is negative for an unstable mode.
    pub(super) fn new(omega_squared: f64, tau: f64) -> Self {
        let [c0, c1, c2, c3, c4] =
            stumpff(tau * libm::sqrt(omega_squared.abs()), omega_squared < 0.0);
        let sign = 1f64.copysign(c0);
        Self {
            tau,
            weights: [tau * c1, tau * tau * c2, tau * tau * tau * c3, tau * tau * tau * tau * c4],
            drift: tau * c1 / (c0 + sign),
            kick: sign * omega_squared * tau * c1,
            sign,
        }
    }

    /// Advances under a force that goes from `start` to `end`, and returns the work that it does.
    #[inline]
    pub(super) fn advance(&self, state: &mut ModalState, start: f64, end: f64) -> f64 {
        let (ModalState { y, v }, [w1, w2, w3, w4]) = (*state, self.weights);
        let slope = (end - start) / self.tau;
        let halfway = y + self.drift * v;
        let free_v = v - self.kick * halfway;
        state.y = self.sign * (halfway + self.drift * free_v) + w2 * start + w3 * slope;
        state.v = self.sign * free_v + w1 * start + w2 * slope;
        let integral_of_y = w1 * y + w2 * v + w3 * start + w4 * slope;
        end * state.y - start * y - slope * integral_of_y
    }
}

/// `c₀` to `c₄` at `z = x²`, or at `z = −x²` if `hyperbolic`.
pub(super) fn stumpff(x: f64, hyperbolic: bool) -> [f64; 5] {
    let z = if hyperbolic { -x * x } else { x * x };
    if x.abs() < 2.0 {
        // The closed forms cancel here.
        let series = |k: i32| {
            (1..=12)
                .rev()
                .fold(1.0, |sum, j| 1.0 - z * sum / f64::from((2 * j + k - 1) * (2 * j + k)))
        };
        return [series(0), series(1), series(2) / 2.0, series(3) / 6.0, series(4) / 24.0];
    }
    let (cos, sin, half) = match hyperbolic {
        true => (libm::cosh(x), libm::sinh(x), libm::sinh(x / 2.0)),
        false => (libm::cos(x), libm::sin(x), libm::sin(x / 2.0)),
    };
    let (c1, c2) = (sin / x, 2.0 * (half / x) * (half / x));
    [cos, c1, c2, (1.0 - c1) / z, (0.5 - c2) / z]
}

#[cfg(test)]
mod tests {
    use super::*;
    use core::f64::consts::PI;

    #[test]
    fn series_and_closed_forms_meet() {
        for hyperbolic in [false, true] {
            let (below, above) = (stumpff(2f64.next_down(), hyperbolic), stumpff(2.0, hyperbolic));
            assert!(below.iter().zip(above).all(|(a, b)| (a - b).abs() < 4e-15 * b.abs()));
        }
    }

    #[test]
    fn follows_a_linear_force_exactly_at_resonant_steps() {
        for angle in [1e-3, 1.0, PI / 2.0, PI, PI + 1e-9, 2.0 * PI, 1e5] {
            let (step, mut state) = (GautschiStep::new(1.0, angle), ModalState { y: 1.0, v: 0.0 });
            let force = |n: u32| 2.0 + f64::from(n) / 100.0;
            let work: f64 =
                (0..100).map(|n| step.advance(&mut state, force(n), force(n + 1))).sum();
            let (t, slope) = (100.0 * angle, 0.01 / angle);
            let exact = force(100) - t.cos() - slope * t.sin();
            assert!((state.y - exact).abs() < 1e-12, "angle {angle}");
            assert!((0.5 * (state.y.powi(2) + state.v.powi(2) - 1.0) - work).abs() < 1e-11);
        }
    }
}
