//! A response as a sum over uncoupled oscillators.
//!
//! One with stiffness k and mass m has the receptance `g = 1/(k + iωc − ω²m)`, where
//! `c = 2ζ√(km) + A·m + B·k`. It adds `g·aₚ·a₀` to port p, where aₚ is its shape times the port's
//! vector. Port 0 is the load, and the others are the outputs.
//!
//! A load f on a penalty is lifted to `w = (K + σM)⁻¹f`, and port 0 is then `M·w`. The load's gain is
//! `(λ + σ)·a₀`. With `α = 1/(1 + iωB)`, the response is `α·w` plus that of oscillators with the gain
//! `(σ − α·(iωA + 2iζω√λ − ω²))·a₀`, in which the penalty no longer occurs.

use crate::arena::{Arena, Buffer};
use crate::{Complex, Result};

#[derive(Clone, Copy)]
pub(super) struct Damping {
    pub(super) ratio: f64,
    pub(super) of_mass: f64,
    pub(super) of_stiffness: f64,
}

impl Damping {
    /// α.
    pub(super) fn lag(self, omega: f64) -> Complex {
        Complex::new(1.0, omega * self.of_stiffness).inv()
    }
}

/// Its shape is scaled so that `k + σm` is about one, which keeps squares in range.
#[derive(Clone, Copy)]
pub(super) struct Oscillator {
    pub(super) stiffness: f64,
    pub(super) mass: f64,
    /// How far the stiffness may be off.
    pub(super) uncertainty: f64,
    /// The stiffness that it may have although it counts as rigid.
    pub(super) hidden: f64,
    /// The energy of the error of its shape.
    pub(super) defect: f64,
}

/// What all oscillators give at one port and frequency.
#[derive(Clone, Copy, Default)]
pub(super) struct PortSums {
    /// The response to the load.
    pub(super) transfer: Complex,
    /// The response to the port's own vector.
    pub(super) driving_point: Complex,
    /// The same if nothing cancelled.
    pub(super) gross: f64,
    /// What the uncertain stiffnesses may change in `transfer`.
    pub(super) uncertainty: f64,
    /// The same for the hidden ones.
    pub(super) hidden: f64,
    /// The energy of the error that the shapes leave in the response to the port's own vector.
    pub(super) defect: f64,
}

pub(super) struct Oscillators {
    /// Each with its viscous coefficient c.
    list: Buffer<(Oscillator, f64)>,
    /// The aₚ, oscillator by oscillator.
    gains: Buffer<f64>,
    damping: Damping,
}

pub(super) fn modulus(value: Complex) -> f64 {
    let square = value.norm_sqr();
    if square.is_normal() { libm::sqrt(square) } else { libm::hypot(value.re, value.im) }
}

impl Oscillators {
    pub(super) fn new(arena: &Arena, damping: Damping) -> Self {
        Self { list: Buffer::new(arena), gains: Buffer::new(arena), damping }
    }

    pub(super) fn push(&mut self, own: Oscillator, gains: impl Iterator<Item = f64>) -> Result<()> {
        let Damping { ratio, of_mass, of_stiffness } = self.damping;
        let critical = 2.0 * libm::sqrt(own.stiffness.max(0.0) * own.mass);
        let viscous = ratio * critical + of_mass * own.mass + of_stiffness * own.stiffness;
        self.gains.extend(gains)?;
        self.list.push((own, viscous))
    }

    /// The gain of a load that was lifted with the shift σ, in units of a₀.
    fn lifted_gain(&self, own: &Oscillator, omega: f64, shift: f64) -> Complex {
        let root = if own.mass > 0.0 { libm::sqrt(own.stiffness.max(0.0) / own.mass) } else { 0.0 };
        let rate = self.damping.of_mass + 2.0 * self.damping.ratio * root;
        shift - self.damping.lag(omega) * Complex::new(-omega * omega, omega * rate)
    }

    /// Writes the sums of each port at the angular frequency `omega`. `lift` is σ for a lifted load.
    pub(super) fn sum(&self, omega: f64, lift: Option<f64>, ports: &mut [PortSums]) {
        ports.fill(PortSums::default());
        let stiffening = libm::hypot(1.0, omega * self.damping.of_stiffness);
        for ((own, viscous), gains) in self.list.iter().zip(self.gains.chunks(ports.len())) {
            let impedance = Complex::new(own.stiffness - omega * omega * own.mass, omega * viscous);
            let square = 1.0 / impedance.norm_sqr();
            let receptance = impedance.conj() * square;
            let size = libm::sqrt(square);
            let load = match lift {
                Some(shift) => self.lifted_gain(own, omega, shift) * gains[0],
                None => gains[0].into(),
            };
            let strength = modulus(load);
            // The rounding of w counts too, and that goes with the load's whole gain.
            let whole = if lift.is_some() && own.mass > 0.0 { gains[0] / own.mass } else { 0.0 };
            let blur = square * stiffening * strength.max(whole.abs());
            let response = receptance * load;
            for (port, &gain) in ports.iter_mut().zip([strength].iter().chain(&gains[1..])) {
                port.transfer += response * gain;
                port.driving_point += receptance * (gain * gain);
                port.gross += size * gain * gain;
                port.uncertainty += blur * own.uncertainty * gain.abs();
                port.hidden += blur * own.hidden * gain.abs();
                port.defect += square * stiffening * stiffening * own.defect * gain * gain;
            }
        }
    }

    /// The response of a port to its own vector under the matrix `K + shift·M`.
    pub(super) fn flexibility(&self, shift: f64, port: usize) -> f64 {
        let ports = self.gains.len() / self.list.len().max(1);
        let gains = self.gains.iter().skip(port).step_by(ports.max(1));
        let terms = self.list.iter().zip(gains);
        terms.map(|((own, _), gain)| gain * gain / (own.stiffness + shift * own.mass)).sum()
    }
}
