//! The response at each frequency, and its error.

use super::oscillators::{Damping, Oscillators, PortSums, modulus};
use crate::arena::{Arena, Buffer};
use crate::eigen::SHAPE_SHARE;
use crate::{Complex, Result};
use core::f64::consts::TAU;

/// Where a mode lies just above the ceiling, the error may exceed the gap between the two rules.
const GAP_SAFETY: f64 = 2.0;
/// The gaps of a transfer may be small by chance, as its terms have both signs. So they count this
/// many times,
const TRANSFER_SAFETY: f64 = 5.0;
/// and as no less than this share of their bound.
const LEAST_COUPLING: f64 = 0.03;
/// An output counts as zero below this share of the strongest, each in units of its own scale.
const VANISHING: f64 = 1e-5;

/// What a lifted load adds to the sums of the oscillators.
pub(super) struct Lift {
    /// σ.
    pub(super) shift: f64,
    pub(super) damping: Damping,
    /// The value of w at each output.
    pub(super) outputs: Buffer<f64>,
}

/// The worst relative errors over all frequencies and outputs.
#[derive(Clone, Copy, Default)]
pub(super) struct Verdict {
    pub(super) error: f64,
    /// Where that is.
    pub(super) frequency: f64,
    /// Whether more residual vectors would help an output that misses the tolerance.
    pub(super) needs_vectors: bool,
    /// The highest frequency at which it matters that some modes count as rigid.
    pub(super) soft_up_to: Option<f64>,
}

pub(super) struct Sweep<'a> {
    frequencies: &'a [f64],
    ports: usize,
    /// Of the modes, for each frequency and port.
    modal: Buffer<PortSums>,
    /// The relative error of the modes' shapes.
    shape_error: f64,
    tolerance: f64,
    lift: Option<Lift>,
    pub(super) values: Buffer<Complex>,
    /// For each output, the first frequency at which rounding hides it.
    pub(super) lost: Buffer<Option<f64>>,
}

impl<'a> Sweep<'a> {
    pub(super) fn new(
        arena: &Arena,
        frequencies: &'a [f64],
        ports: usize,
        modes: &Oscillators,
        lift: Option<Lift>,
        shape_error: f64,
        tolerance: f64,
    ) -> Result<Self> {
        let len = frequencies.len().saturating_mul(ports);
        let mut modal = Buffer::filled(arena, len, PortSums::default())?;
        for (&frequency, sums) in frequencies.iter().zip(modal.chunks_mut(ports)) {
            modes.sum(TAU * frequency, lift.as_ref().map(|lift| lift.shift), sums);
            if !sums[0].gross.is_finite() {
                let cause = match frequency {
                    0.0 => "the body is free, so start above zero or add supports",
                    _ => "that is the frequency of a mode, so add damping",
                };
                return Err(error!(
                    Singular,
                    "the response at {frequency} Hz is unbounded: {cause}"
                ));
            }
        }
        let values = Buffer::zeros(arena, len - frequencies.len())?;
        let lost = Buffer::filled(arena, ports - 1, None)?;
        Ok(Self { frequencies, ports, modal, shape_error, tolerance, lift, values, lost })
    }

    /// Sets the values to those of the modes and the Gauss rule. `earlier` is that rule without its
    /// last block.
    pub(super) fn evaluate(
        &mut self,
        gauss: &Oscillators,
        radau: &Oscillators,
        earlier: &Oscillators,
    ) -> Result<Verdict> {
        let sums = || Buffer::filled(self.modal.arena(), self.ports, PortSums::default());
        let mut rest = sums()?;
        let mut other = sums()?;
        let mut older = sums()?;
        let mut verdict = Verdict::default();
        let shift = self.lift.as_ref().map(|lift| lift.shift);
        self.lost.fill(None);
        let rows = self.modal.chunks(self.ports).zip(self.values.chunks_mut(self.ports - 1));
        for (&frequency, (modal, values)) in self.frequencies.iter().zip(rows) {
            gauss.sum(TAU * frequency, shift, &mut rest);
            radau.sum(TAU * frequency, shift, &mut other);
            earlier.sum(TAU * frequency, shift, &mut older);
            let gap = |port: usize, part: fn(&PortSums) -> Complex| {
                let [to_radau, to_earlier] =
                    [&other, &older].map(|rule| modulus(part(&rest[port]) - part(&rule[port])));
                (GAP_SAFETY * to_radau).max(to_earlier)
            };
            // By Cauchy and Schwarz, the two driving points bound what passes between them.
            let root_of_gap = |port: usize| libm::sqrt(gap(port, |sums| sums.driving_point));
            let scale = |port: usize| libm::sqrt(modal[port].gross + rest[port].gross);
            let mut strongest = 0.0;
            for (port, value) in (1..).zip(values.iter_mut()) {
                *value = modal[port].transfer + rest[port].transfer;
                ensure!(
                    value.is_finite(),
                    InvalidInput,
                    "the response at {frequency} Hz overflows"
                );
                strongest = (modulus(*value) / scale(port)).max(strongest);
                if let Some(Lift { damping, outputs, .. }) = &self.lift {
                    *value += damping.lag(TAU * frequency) * outputs[port - 1];
                }
            }
            for (port, &value) in (1..).zip(values.iter()) {
                let bound = root_of_gap(0) * root_of_gap(port);
                let seen = TRANSFER_SAFETY * gap(port, |sums| sums.transfer);
                let truncation = seen.max(LEAST_COUPLING * bound).min(bound);
                // The errors of multilevel shapes couple their modes to the residual vectors.
                let coupling = |from: usize, to: usize| {
                    SHAPE_SHARE * libm::sqrt(modal[from].defect * rest[to].gross)
                };
                let rounding = self.shape_error * scale(0) * scale(port)
                    + coupling(0, port)
                    + coupling(port, 0)
                    + modal[port].uncertainty
                    + rest[port].uncertainty;
                let mut size = modulus(value);
                verdict.needs_vectors |=
                    truncation > rounding.max(self.tolerance * size - rounding);
                if 2.0 * rounding > self.tolerance * size
                    && size < VANISHING * strongest * scale(port)
                {
                    size = strongest * scale(port);
                    self.lost[port - 1].get_or_insert(frequency);
                }
                if modal[port].hidden > self.tolerance * size {
                    verdict.soft_up_to = Some(frequency.max(verdict.soft_up_to.unwrap_or(0.0)));
                }
                let error = (truncation + rounding) / size.max(rounding);
                if error > verdict.error {
                    verdict.error = error;
                    verdict.frequency = frequency;
                }
            }
        }
        Ok(verdict)
    }
}
