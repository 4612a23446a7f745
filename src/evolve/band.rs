//! The part of the spectrum beyond the modes that is followed in time, and what that costs.

use super::dynamics::Dynamics;
use super::resolvent::Interval;
use crate::Result;
use crate::arena::Buffer;
use crate::eigen::Modes;
use crate::factor::Analysis;
use core::f64::consts::PI;

/// The width of the edge of a low-pass filter, in the logarithm of the eigenvalue.
const EDGE_WIDTH: f64 = 0.2;
/// The solves that such an edge takes.
const EDGE_SOLVES: f64 = 80.0;
/// A filter is gone at this multiple of its cutoff, and whole at the reciprocal.
const EDGE_REACH: f64 = 2.0;
/// A filter whose cutoff turns by fewer radians saves nothing against a higher one.
const MIN_PHASE: f64 = 8.0;
/// Up to this many solves, nothing is left out.
const FEW_SOLVES: f64 = 32.0;
/// Trying filters takes some hundred solves, so one must cost this much less than the whole spectrum.
const FILTER_SAVING: f64 = 4.0;
/// `σ·κ·t` for heat. The series of the exponential is about the shortest here.
const HEAT_SHIFT: f64 = 8.0;
/// The least shift as a share of a typical eigenvalue, which keeps rigid modes from the pivots.
const MIN_SHIFT: f64 = 1e-8;
/// A guess at the largest eigenvalue that proves too low is raised by this factor,
const GUESS_GROWTH: f64 = 1.4;
/// so many times, before the spectrum counts as unbounded.
const MAX_GUESSES: usize = 12;

/// Outside the band a free motion is dropped, and a source gets its static response.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Band {
    Empty,
    /// Up to this distance from the highest mode, with a smooth edge.
    LowPass(f64),
    Whole,
}

/// What is known of the eigenvalues beyond a set of modes.
pub(super) struct Spectrum {
    /// That of the highest mode.
    pub(super) low: f64,
    /// Above all of them, once `is_certified`.
    high: f64,
    is_certified: bool,
    /// The lowest eigenvalue if that is negative, and else zero.
    origin: f64,
    /// The least distance of a shift from `origin`.
    spread: f64,
}

impl Spectrum {
    pub(super) fn new(modes: &Modes, dynamics: Dynamics) -> Result<Self> {
        let low = modes.values()[modes.count() - 1];
        let origin = modes.values()[0].min(0.0);
        let spread = (low.max(0.0) - origin).max(MIN_SHIFT * modes.pencil().typical_eigenvalue()?);
        let high = match dynamics {
            Dynamics::Heat { .. } => f64::INFINITY,
            _ => guess_largest_eigenvalue(modes)?.max(low + spread),
        };
        Ok(Self { low, high, is_certified: high == f64::INFINITY, origin, spread })
    }

    /// The bands that are worth trying over `span` within `max_solves`, the cheapest first. There
    /// is at least one.
    pub(super) fn ladder(
        &mut self,
        analysis: &Analysis,
        dynamics: Dynamics,
        span: f64,
        max_solves: f64,
    ) -> Result<Buffer<Band>> {
        if self.solves(Band::Whole, dynamics, span) <= max_solves {
            self.certify(analysis)?;
        }
        let whole = self.solves(Band::Whole, dynamics, span);
        if whole <= FEW_SOLVES.min(max_solves) {
            return Buffer::from_slice(analysis.arena(), &[Band::Whole]);
        }
        let mut bands = Buffer::from_slice(analysis.arena(), &[Band::Empty])?;
        let most = if whole <= max_solves { whole / FILTER_SAVING } else { max_solves };
        // Each rung costs twice as much as the one before.
        let ratio = if matches!(dynamics, Dynamics::Wave { .. }) { 4.0 } else { 2.0 };
        let mut cutoff = ratio * self.spread;
        while cutoff < self.high && cutoff.is_finite() {
            let solves = self.solves(Band::LowPass(cutoff), dynamics, span);
            if solves > most {
                break;
            }
            if solves >= EDGE_SOLVES + MIN_PHASE {
                bands.push(Band::LowPass(cutoff))?;
            }
            cutoff *= ratio;
        }
        if whole <= max_solves {
            bands.push(Band::Whole)?;
        }
        Ok(bands)
    }

    /// Raises `high` until the inertia shows no eigenvalue above it.
    fn certify(&mut self, analysis: &Analysis) -> Result<()> {
        for _ in 0..MAX_GUESSES {
            if self.is_certified || analysis.inertia(self.high)?.negative == analysis.size() {
                self.is_certified = true;
                return Ok(());
            }
            self.high *= GUESS_GROWTH;
        }
        self.high = f64::INFINITY;
        self.is_certified = true;
        Ok(())
    }

    /// The interval in which a series for this band is the shortest.
    pub(super) fn interval(&self, band: Band, dynamics: Dynamics, span: f64) -> Interval {
        let shift = match (band, dynamics) {
            (_, Dynamics::Heat { weight }) => {
                // A power of four, so that similar spans share a factor.
                let best = HEAT_SHIFT / (weight * span);
                libm::pow(4.0, libm::round(0.5 * libm::log2(best)))
            }
            (Band::Empty, _) => 0.0,
            (Band::LowPass(cutoff), _) => EDGE_REACH * cutoff,
            (Band::Whole, Dynamics::Wave { .. }) => self.high,
            // The phase is linear in the eigenvalue, and so should the map nearly be.
            (Band::Whole, Dynamics::Schroedinger) => 16.0 * (self.high - self.origin),
        };
        let high = if band == Band::Whole { self.high } else { f64::INFINITY };
        Interval { low: self.low, high, shift: shift.max(self.spread) - self.origin }
    }

    /// The solves that the oscillation and the filter take. Each series has a few terms more.
    pub(super) fn solves(&self, band: Band, dynamics: Dynamics, span: f64) -> f64 {
        const SAMPLES: u32 = 32;
        let (top, edge) = match (band, dynamics) {
            (Band::Empty, _) | (_, Dynamics::Heat { .. }) => return 0.0,
            (Band::LowPass(cutoff), _) => (self.low + EDGE_REACH * cutoff, EDGE_SOLVES),
            (Band::Whole, _) if self.high == f64::INFINITY => return f64::INFINITY,
            (Band::Whole, _) => (self.high, 0.0),
        };
        let interval = self.interval(band, dynamics, span);
        let step = PI / f64::from(SAMPLES);
        let frequency =
            |at: u32| dynamics.frequency(interval.eigenvalue(step * f64::from(at)).min(top));
        let steepest = (1..SAMPLES).map(|at| frequency(at) - frequency(at - 1)).fold(0.0, f64::max);
        edge + span.abs() * steepest / step
    }

    /// The share of the motion at an eigenvalue that the band keeps.
    pub(super) fn filter(&self, band: Band, value: f64) -> f64 {
        match band {
            Band::Empty => 0.0,
            Band::LowPass(cutoff) => {
                0.5 * libm::erfc(libm::log((value - self.low) / cutoff) / EDGE_WIDTH)
            }
            Band::Whole => 1.0,
        }
    }

    /// The eigenvalue below which the band drops next to nothing.
    pub(super) fn edge(&self, band: Band) -> f64 {
        match band {
            Band::Empty => self.low,
            Band::LowPass(cutoff) => self.low + cutoff / EDGE_REACH,
            Band::Whole => self.high,
        }
    }
}

/// Gershgorin's bound if M is diagonal, and somewhat more if not. An unknown without mass
/// makes it infinite.
fn guess_largest_eigenvalue(modes: &Modes) -> Result<f64> {
    /// Keeps the inertia clear of an eigenvalue at the bound itself.
    const MARGIN: f64 = 1.001;
    /// The consistent mass of regular triangles raises the largest eigenvalue by 1.62.
    const CONSISTENT_MASS: f64 = 1.65;
    let (stiffness, mass) = modes.matrices();
    let scale = mass.for_each_row(|row| 1.0 / libm::sqrt(mass.diagonal(row)))?;
    if !scale.iter().all(|scale| scale.is_finite()) {
        return Ok(f64::INFINITY);
    }
    let [stiffness_norm, mass_norm] = [stiffness, mass].map(|matrix| {
        let row_norm =
            |row| matrix.row(row).map(|(at, value)| value.abs() * scale[at]).sum::<f64>();
        (0..scale.len()).map(|row| scale[row] * row_norm(row)).fold(0.0, f64::max)
    });
    Ok(MARGIN * stiffness_norm * mass_norm.min(CONSISTENT_MASS))
}
