//! The passage of the part outside the modes through one history of the source, within one band.
//!
//! An eigenvector's coefficient at the end is a linear function of its coefficients in the state
//! and in the shapes of the source. The weights of that function are expanded in series.

use super::band::{Band, Spectrum};
use super::chebyshev::{Accuracy, MAX_INPUTS, OUTPUTS, Outputs, Series};
use super::dynamics::Dynamics;
use super::history::{Excitation, History, MAX_SHAPES};
use super::resolvent::{Interval, Resolvent};
use crate::Result;
use crate::arena::Buffer;
use crate::dense::{norm, vector};
use crate::sparse::Sparse;
use arrayvec::ArrayVec;

/// The two parts of the solution, and those of the error of the time steps.
pub(super) type Fields = [Buffer<f64>; OUTPUTS];

/// The fields, and then the shapes.
type Weights = [Outputs; MAX_INPUTS];
const _: () = assert!(OUTPUTS + MAX_SHAPES <= MAX_INPUTS);

pub(super) struct Passage<'a> {
    pub(super) dynamics: Dynamics,
    pub(super) spectrum: &'a Spectrum,
    pub(super) band: Band,
    pub(super) interval: Interval,
    pub(super) resolvent: &'a Resolvent,
    pub(super) mass: &'a Sparse,
    /// The root of a lumped mass for each unknown.
    pub(super) units: &'a [f64],
    pub(super) fields: &'a Fields,
    pub(super) history: &'a History,
    /// `(K + σM)⁻¹` times each shape.
    pub(super) shapes: Buffer<Buffer<f64>>,
    /// The error of a series that will do.
    pub(super) goal: f64,
}

impl Passage<'_> {
    /// The fields at the end, and the error of the series.
    pub(super) fn follow(&self) -> Result<(Fields, f64)> {
        let span = self.history.span();
        // An error of the velocity becomes one of the displacement.
        let second = match self.dynamics {
            Dynamics::Wave { .. } => 1.0 / self.dynamics.frequency(self.spectrum.low),
            _ => 1.0,
        };
        let excitations = self.excitations();
        self.expand(span, [1.0, second, 1.0, second], &|value| {
            let mut weights = [[0.0; OUTPUTS]; MAX_INPUTS];
            let kept = self.spectrum.filter(self.band, value);
            if kept > f64::EPSILON {
                for (part, state) in self.dynamics.free_motion(value, span).iter().enumerate() {
                    weights[part] = [state.y, state.v, 0.0, 0.0];
                    weights[2 + part] = [0.0, 0.0, state.y, state.v];
                }
                if !self.shapes.is_empty() {
                    let responses = self.history.responses(self.dynamics.of_mode(value));
                    for (weight, [state, error]) in weights[OUTPUTS..].iter_mut().zip(responses) {
                        *weight = [state.y, state.v, error.y, error.v];
                    }
                }
                vector::scale(weights.as_flattened_mut(), kept);
            }
            for (shape, excitation) in excitations.iter().enumerate().filter(|_| kept < 1.0) {
                let [_, end] = self.history.ends(shape);
                let compliance = (1.0 - kept) * self.compliance(value);
                weights[OUTPUTS + shape][0] += end * compliance;
                weights[OUTPUTS + shape][1] += excitation.slopes[1] * compliance;
            }
            weights
        })
    }

    /// The amplitude of the oscillation that [`follow`](Self::follow) drops.
    pub(super) fn dropped(&self) -> Result<f64> {
        match self.dynamics {
            _ if self.band == Band::Whole => Ok(0.0),
            Dynamics::Wave { .. } => self.dropped_wave(),
            _ => {
                let ([real, imaginary, ..], error) =
                    self.expand(0.0, [1.0; OUTPUTS], &|value| {
                        let mut weights = [[0.0; OUTPUTS]; MAX_INPUTS];
                        weights[0][0] = 1.0 - self.spectrum.filter(self.band, value);
                        weights[1][1] = weights[0][0];
                        weights
                    })?;
                let [real, imaginary] = [real, imaginary].map(|part| self.mass.energy_norm(&part));
                Ok(libm::hypot(real, imaginary) + error)
            }
        }
    }

    /// A mode swings about its static response, by its distance from that at the start, by its
    /// relative velocity over ω, and by what the changes of the source add.
    fn dropped_wave(&self) -> Result<f64> {
        let edge = self.spectrum.edge(self.band);
        let frequency = self.dynamics.frequency(edge);
        let excitations = self.excitations();
        let (outputs, error) = self.expand(0.0, [1.0; OUTPUTS], &|value| {
            let mut weights = [[0.0; OUTPUTS]; MAX_INPUTS];
            weights[0][0] = 1.0;
            // 1/ω has no short series, but the product of these two outputs holds its square.
            weights[1] = [0.0, 1.0 / frequency, edge / (value * frequency), 0.0];
            for (shape, excitation) in excitations.iter().enumerate() {
                let [start, _] = self.history.ends(shape);
                let [_, velocity, slowed, _] = weights[1].map(|own| -excitation.slopes[0] * own);
                weights[OUTPUTS + shape] = [-start, velocity, slowed, excitation.swing]
                    .map(|weight| weight * self.compliance(value));
            }
            vector::scale(weights.as_flattened_mut(), 1.0 - self.spectrum.filter(self.band, value));
            weights
        })?;
        let [distance, mut velocity, slowed, excited] = outputs;
        let unit = vector::normaliser(vector::max_abs(&velocity));
        let mut load = Buffer::zeros(velocity.arena(), velocity.len())?;
        vector::scale(&mut velocity, unit);
        self.mass.multiply(&velocity, &mut load);
        let swing = libm::sqrt(vector::dot(&load, &slowed).abs()) / libm::sqrt(unit);
        let free = libm::hypot(self.mass.energy_norm(&distance), swing) + error;
        Ok(free * self.dynamics.decay(edge, self.history.span()) + self.mass.energy_norm(&excited))
    }

    /// What each shape does to the modes above the band. Heat has no inertia to excite.
    fn excitations(&self) -> ArrayVec<Excitation, MAX_SHAPES> {
        let shapes = 0..self.shapes.len();
        let Dynamics::Wave { damping, .. } = self.dynamics else {
            return shapes.map(|_| Excitation::default()).collect();
        };
        let frequency = self.dynamics.frequency(self.spectrum.edge(self.band));
        shapes.map(|shape| self.history.excitation(shape, frequency, damping)).collect()
    }

    /// The static response to a unit force.
    fn compliance(&self, value: f64) -> f64 {
        1.0 / (self.dynamics.weight() * value)
    }

    /// Applies the function that gives the weights for an eigenvalue, and oscillates as a motion over
    /// `span` does. `importance` says how much of each output's error counts.
    fn expand(
        &self,
        span: f64,
        importance: Outputs,
        weights: &dyn Fn(f64) -> Weights,
    ) -> Result<(Fields, f64)> {
        let arena = self.mass.arena();
        let mut indices = ArrayVec::<usize, MAX_INPUTS>::new();
        let mut inputs = ArrayVec::<&[f64], MAX_INPUTS>::new();
        let mut norms = ArrayVec::<f64, MAX_INPUTS>::new();
        for (index, input) in self.fields.iter().chain(self.shapes.iter()).enumerate() {
            // The lumped norm sees the unknowns without mass too.
            let lumped = Buffer::collect(arena, input.iter().zip(self.units).map(|(x, u)| x * u))?;
            if vector::max_abs(&lumped) > 0.0 {
                indices.push(index);
                inputs.push(input);
                norms.push(norm(&lumped).max(self.mass.energy_norm(input)));
            }
        }
        let expected = self.spectrum.solves(self.band, self.dynamics, span);
        let accuracy = Accuracy { absolute: self.goal, weights: importance };
        let series = Series::fit(arena, &norms, expected, accuracy, &mut |angle, values| {
            let value = self.interval.eigenvalue(angle);
            let mut all = weights(value);
            // The shapes have been solved with already.
            vector::scale(all[OUTPUTS..].as_flattened_mut(), value + self.interval.shift);
            values.iter_mut().zip(&indices).for_each(|(own, &index)| *own = all[index]);
            Ok(())
        })?;
        let block = self.resolvent.apply(self.interval, &series, &inputs)?;
        let lane = |lane: usize| Buffer::collect(arena, block.iter().map(|row| row[lane]));
        Ok(([lane(0)?, lane(1)?, lane(2)?, lane(3)?], series.error))
    }
}
