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

    /// A bound on the swing about its static response that the changes of an amplitude give a mode
    /// of this frequency or more, in units of that response. Each change of slope s adds `s/ω`, and
    /// no change adds more than its own size.
    pub(super) fn excitation(&self, shape: usize, frequency: f64) -> f64 {
        let mut variation = 0.0;
        let mut kinks = 0.0;
        let mut slope = 0.0;
        for segment in self.segments.iter() {
            let change = segment.end[shape] - segment.start[shape];
            variation += change.abs();
            kinks += (change / segment.dt - slope).abs();
            slope = change / segment.dt;
        }
        variation.min((kinks + slope.abs()) / frequency)
    }
}
