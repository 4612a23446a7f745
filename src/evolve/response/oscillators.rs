//! A response as a sum over uncoupled oscillators.
//!
//! One with stiffness k and mass m has the receptance `g = 1/(k + iωc − ω²m)`, where
//! `c = 2ζ√(km) + A·m + B·k`. It adds `g·aₚ·a₀` to port p, where aₚ is its shape times the port's
//! vector. Port 0 is the load, and the others are the outputs.

use crate::arena::{Arena, Buffer};
use crate::{Complex, Result};

#[derive(Clone, Copy)]
pub(super) struct Damping {
    pub(super) ratio: f64,
    pub(super) of_mass: f64,
    pub(super) of_stiffness: f64,
}

/// Its shape is scaled so that `k + σm` is about one, which keeps squares in range.
#[derive(Clone, Copy)]
pub(super) struct Oscillator {
    pub(super) stiffness: f64,
    pub(super) mass: f64,
    /// How far the stiffness may be off.
    pub(super) uncertainty: f64,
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

    /// Writes the sums of each port at the angular frequency `omega`.
    pub(super) fn sum(&self, omega: f64, ports: &mut [PortSums]) {
        ports.fill(PortSums::default());
        let stiffening = libm::hypot(1.0, omega * self.damping.of_stiffness);
        for ((own, viscous), gains) in self.list.iter().zip(self.gains.chunks(ports.len())) {
            let impedance = Complex::new(own.stiffness - omega * omega * own.mass, omega * viscous);
            let square = 1.0 / impedance.norm_sqr();
            let receptance = impedance.conj() * square;
            let size = libm::sqrt(square);
            let blur = square * own.uncertainty * stiffening;
            for (port, gain) in ports.iter_mut().zip(gains) {
                port.transfer += receptance * (gain * gains[0]);
                port.driving_point += receptance * (gain * gain);
                port.gross += size * gain * gain;
                port.uncertainty += blur * (gain * gains[0]).abs();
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
