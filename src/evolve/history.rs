//! The course of a source over some steps, as a few fixed shapes with amplitudes.

use super::dynamics::ModalEquation;
use super::oscillator::ModalState;
use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::dense::{norm, vector};

/// Each shape costs a vector, and a pass over it for each term of a series.
pub(super) const MAX_SHAPES: usize = 16;
/// Each step is replayed at each node of a series, and a longer history needs more nodes.
const MAX_SEGMENTS: usize = 1024;

/// One step of a source: its values at both ends, and the mean of its distance from their chord.
#[derive(Clone, Copy)]
pub(super) struct Segment<Value> {
    pub(super) dt: f64,
    pub(super) start: Value,
    pub(super) end: Value,
    pub(super) defect: Value,
}

/// The peak of the hat that stands for a defect. Like the defect, it is zero at both ends.
pub(super) fn hat_of_mean(mean: f64) -> f64 {
    2.0 * mean
}

/// In units of a mode's static response.
#[derive(Clone, Copy, Default)]
pub(super) struct Excitation {
    /// The velocity of that response at the start and at the end. It is zero for an amplitude that
    /// is too quick for the mode to follow.
    pub(super) slopes: [f64; 2],
    /// A bound on the swing about it that the changes of the amplitude add.
    pub(super) swing: f64,
}

type Amplitudes = [f64; MAX_SHAPES];

pub(super) struct History {
    /// Orthonormal.
    pub(super) shapes: Buffer<Buffer<f64>>,
    segments: Buffer<Segment<Amplitudes>>,
    /// Whether segments give the amplitude of the one shape, in place of vectors.
    has_fixed_shape: bool,
    /// A vector that lies within this share of its length from the shapes adds none.
    tolerance: f64,
}

impl History {
    /// For segments of whole vectors.
    pub(super) fn new(arena: &Arena, tolerance: f64) -> Self {
        let segments = Buffer::new(arena);
        Self { shapes: Buffer::new(arena), segments, has_fixed_shape: false, tolerance }
    }

    /// For segments of one number, the amplitude of `shape`. Its length is one or zero.
    pub(super) fn with_shape(shape: Buffer<f64>) -> Result<Self> {
        let mut history = Self { has_fixed_shape: true, ..Self::new(shape.arena(), 0.0) };
        if vector::max_abs(&shape) > 0.0 {
            history.shapes.push(shape)?;
        }
        Ok(history)
    }

    /// Whether another segment may not fit. It has three vectors.
    pub(super) fn is_full(&self) -> bool {
        self.segments.len() == MAX_SEGMENTS || self.shapes.len() + 3 > MAX_SHAPES
    }

    pub(super) fn clear(&mut self) {
        self.segments.clear();
        if !self.has_fixed_shape {
            self.shapes.clear();
        }
    }

    pub(super) fn span(&self) -> f64 {
        self.segments.iter().map(|segment| segment.dt).sum()
    }

    pub(super) fn push(&mut self, segment: Segment<&[f64]>) -> Result<()> {
        let start = self.amplitudes(segment.start, 0.0)?;
        let end = self.amplitudes(segment.end, 0.0)?;
        let defect = self.amplitudes(segment.defect, norm(&start).max(norm(&end)))?;
        let is_constant = |own: &Segment<Amplitudes>| {
            own.start == start && own.end == start && own.defect == [0.0; MAX_SHAPES]
        };
        let new = Segment { dt: segment.dt, start, end, defect };
        match self.segments.last_mut() {
            Some(last) if is_constant(last) && is_constant(&new) => last.dt += new.dt,
            _ => self.segments.push(new)?,
        }
        Ok(())
    }

    /// Adds a shape if need be. The vector is a change of one of length `reference`.
    fn amplitudes(&mut self, given: &[f64], reference: f64) -> Result<Amplitudes> {
        let mut amplitudes = [0.0; MAX_SHAPES];
        if self.has_fixed_shape {
            amplitudes[0] = given[0];
            return Ok(amplitudes);
        }
        let mut rest = Buffer::from_slice(self.shapes.arena(), given)?;
        // Gram–Schmidt, twice for orthogonality.
        for _ in 0..2 {
            for (amplitude, shape) in amplitudes.iter_mut().zip(self.shapes.iter()) {
                let along = vector::dot(shape, &rest);
                vector::add_scaled(&mut rest, -along, shape);
                *amplitude += along;
            }
        }
        let length = norm(&rest);
        if length > self.tolerance * norm(&amplitudes).max(reference) && length.is_normal() {
            vector::scale(&mut rest, 1.0 / length);
            amplitudes[self.shapes.len()] = length;
            self.shapes.push(rest)?;
        }
        Ok(amplitudes)
    }

    /// The response of a mode at rest to the amplitude of each shape, and to its defects.
    pub(super) fn responses(&self, equation: ModalEquation) -> [[ModalState; 2]; MAX_SHAPES] {
        let mut states = [[ModalState::default(); 2]; MAX_SHAPES];
        let used = &mut states[..self.shapes.len()];
        for equal in self.segments.chunk_by(|a, b| a.dt == b.dt) {
            let half = 0.5 * equal[0].dt;
            let propagator = equation.propagator(half);
            for segment in equal {
                for (shape, [state, error]) in used.iter_mut().enumerate() {
                    let [start, end] = [segment.start[shape], segment.end[shape]];
                    let peak = hat_of_mean(segment.defect[shape]);
                    propagator.advance(state, half, start, 0.5 * (start + end));
                    propagator.advance(error, half, 0.0, peak);
                    propagator.advance(state, half, 0.5 * (start + end), end);
                    propagator.advance(error, half, peak, 0.0);
                }
            }
        }
        states
    }

    /// The amplitude of a shape at the start and at the end.
    pub(super) fn ends(&self, shape: usize) -> [f64; 2] {
        [self.segments[0].start[shape], self.segments[self.segments.len() - 1].end[shape]]
    }

    /// What an amplitude does to a mode of this frequency or more.
    ///
    /// A change s of the slope starts a swing of `s/ω`. Where the slope changes smoothly those swings
    /// cancel, which summation by parts shows. And no change of the amplitude adds more than its size.
    pub(super) fn excitation(&self, shape: usize, frequency: f64, damping: f64) -> Excitation {
        let change = |segment: &Segment<Amplitudes>| segment.end[shape] - segment.start[shape];
        let slope = |segment: &Segment<Amplitudes>| change(segment) / segment.dt;
        let mut kinks = 0.0;
        let mut bends = 0.0;
        let mut curvature = 0.0;
        let mut reach = 0.0;
        for pair in self.segments.windows(2) {
            let kink = slope(&pair[1]) - slope(&pair[0]);
            let dt = 0.5 * (pair[0].dt + pair[1].dt).abs();
            // A kink within a long step is not smooth to a fast mode.
            let own_reach = (1.0 / frequency).max(0.5 * dt);
            kinks += kink.abs();
            bends += (kink / dt - curvature).abs() * own_reach.max(reach);
            curvature = kink / dt;
            reach = own_reach;
        }
        bends += curvature.abs() * reach;

        let slopes = [0, self.segments.len() - 1].map(|at| slope(&self.segments[at]));
        let ends = slopes[0].abs() + slopes[1].abs();
        // A damped mode lags behind its static response by 2ζ/ω.
        let swing = ((1.0 + 2.0 * damping) * bends.min(kinks) + 2.0 * damping * ends) / frequency;
        let variation: f64 = self.segments.iter().map(|segment| change(segment).abs()).sum();
        if swing + ends / frequency < variation {
            Excitation { slopes, swing }
        } else {
            Excitation { slopes: [0.0; 2], swing: variation }
        }
    }
}
