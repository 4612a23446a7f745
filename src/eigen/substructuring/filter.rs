//! The polynomial in B that turns noise into mixtures of the wanted modes.
//!
//! ```text
//! f(θ) = θ·T(2θ/θ_stop − 1), scaled to one at the last wanted mode
//! ```
//! T is a Chebyshev polynomial. The factor θ damps the many modes far above the wanted ones. Each degree
//! is one step of subspace iteration, and a tighter accuracy takes more.

use core::f64::consts::PI;

/// The stop band begins at this multiple of the last wanted eigenvalue.
const STOP: f64 = 2.0;
/// The filter is at most so large at λ = 0, where samples in single precision still hold the last mode.
const LARGEST_GAIN: f64 = 2e3;

#[derive(Clone, Copy)]
pub(super) struct Filter {
    /// See [`Flexibility`](super::flexibility::Flexibility).
    pub(super) sigma: f64,
    /// θ of the last wanted mode.
    edge: f64,
    stop: f64,
    degree: usize,
}

impl Filter {
    /// The cheapest one for the eigenvalues up to `ceiling` whose square is below `leak` in the stop band.
    pub(super) fn new(ceiling: f64, leak: f64) -> Self {
        let of = |degree: usize, ratio: f64| Self {
            sigma: ratio * ceiling,
            edge: ratio / (1.0 + ratio),
            stop: ratio / (STOP + ratio),
            degree,
        };
        // A small σ makes the filter steep, but also large at the lowest modes.
        let steepest = |degree: usize| {
            let mut filter = of(degree, 0.05);
            while filter.gain(1.0) > LARGEST_GAIN {
                filter = of(degree, 1.1 * filter.sigma / ceiling);
            }
            filter
        };
        let mut filter = steepest(3);
        while filter.gain(filter.stop) > libm::sqrt(leak) {
            filter = steepest(filter.degree + 1);
        }
        filter
    }

    /// Each root r, with the scale s of its factor `s·(θ − r)`.
    pub(super) fn factors(&self) -> impl Iterator<Item = (f64, f64)> {
        let count = self.degree - 1;
        let angles = (0..count).map(move |k| PI * (k as f64 + 0.5) / count as f64);
        let roots = angles.map(|angle| 0.5 * self.stop * (1.0 + libm::cos(angle)));
        roots.chain([0.0]).map(|root| (root, 1.0 / (self.edge - root)))
    }

    pub(super) fn gain(&self, theta: f64) -> f64 {
        self.factors().map(|(root, scale)| scale * (theta - root)).product()
    }
}
