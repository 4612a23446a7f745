//! The points at which a function is sampled, and the way from there to the nodes.

use super::axis::{Axis, Shape};
use super::hats::{self, Rule};
use super::inverse::Inverse;
use super::tt_operator::CorePattern;
use super::tt_sum::TtSum;
use super::{Grid, Scaled, gather, rows};
use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::context::Meter;

/// The Gauss points of an interval, or the nodes of another axis.
pub(super) struct Samples<'a> {
    axis: &'a Axis,
    rule: Rule,
    coordinates: Buffer<f64>,
}

impl<'a> Samples<'a> {
    pub(super) fn new(axis: &'a Axis, rule: Rule) -> Result<Self> {
        let Shape::Interval(nodes) = &*axis.shape else {
            return Ok(Self { axis, rule, coordinates: axis.coordinates()? });
        };
        let mut coordinates = Buffer::with_capacity(nodes.arena(), rule.len() * nodes.len())?;
        for cell in nodes.windows(2) {
            coordinates
                .extend(rule.iter().map(|(place, _)| cell[0] + place * (cell[1] - cell[0])))?;
        }
        Ok(Self { axis, rule, coordinates })
    }

    pub(super) fn len(&self) -> usize {
        self.coordinates.len() / self.axis.dim()
    }

    pub(super) fn point(&self, index: usize) -> &[f64] {
        &self.coordinates[index * self.axis.dim()..][..self.axis.dim()]
    }

    /// The L² projections of functions whose values are stored sample by sample.
    pub(super) fn project(&self, values: Buffer<f64>) -> Result<Buffer<f64>> {
        let Shape::Interval(nodes) = &*self.axis.shape else { return Ok(values) };
        let width = values.len() / self.len();
        let mut loads = Buffer::zeros(values.arena(), width * nodes.len())?;
        for (sample, values) in values.chunks_exact(width).enumerate() {
            let (cell, (place, weight)) =
                (sample / self.rule.len(), self.rule[sample % self.rule.len()]);
            let weight = weight * (nodes[cell + 1] - nodes[cell]);
            rows::add_scaled(&mut loads[cell * width..], weight * (1.0 - place), values);
            rows::add_scaled(&mut loads[(cell + 1) * width..], weight * place, values);
        }
        Inverse::new(&self.axis.mass)?.apply(&mut loads)?;
        Ok(loads)
    }
}

/// A black-box function of one sample index for each axis.
pub(super) struct Sampler<'a> {
    pub(super) axes: Buffer<Samples<'a>>,
    function: &'a mut dyn FnMut(&[f64]) -> Result<f64>,
    point: Buffer<f64>,
    starts: Buffer<usize>,
}

impl<'a> Sampler<'a> {
    pub(super) fn new(
        grid: &'a Grid,
        function: &'a mut dyn FnMut(&[f64]) -> Result<f64>,
    ) -> Result<Self> {
        let starts = grid
            .axes()
            .iter()
            .scan(0, |next, axis| Some(core::mem::replace(next, *next + axis.dim())));
        let axes = grid.axes().iter().map(|axis| Samples::new(axis, hats::GAUSS_2));
        Ok(Self {
            axes: gather(grid.arena(), axes)?,
            function,
            point: Buffer::zeros(grid.arena(), grid.dim())?,
            starts: Buffer::collect(grid.arena(), starts)?,
        })
    }

    pub(super) fn arena(&self) -> &Arena {
        self.point.arena()
    }

    /// Moves the point along one axis.
    pub(super) fn set(&mut self, axis: usize, index: usize) {
        let own = self.axes[axis].point(index);
        self.point[self.starts[axis]..].iter_mut().zip(own).for_each(|(to, from)| *to = *from);
    }

    pub(super) fn value(&mut self, meter: &mut Meter) -> Result<f64> {
        meter.advance(1.0)?;
        let value = (self.function)(&self.point)?;
        ensure!(
            value.is_finite(),
            InvalidInput,
            "the function is {value} at {:?}",
            &self.point[..]
        );
        Ok(value)
    }

    /// Projects a train of samples onto the grid.
    pub(super) fn projected(&self, cores: &[Core], weight: Scaled) -> Result<TtSum> {
        let arena = self.arena();
        let project = |(core, samples): (&Core, &Samples)| {
            let (left, n, parts) = (core.left, samples.len(), core.left * core.right);
            let entry =
                |at: usize| core.values[at % left + left * (at / parts + n * (at % parts / left))];
            samples.project(Buffer::collect(arena, (0..parts * n).map(entry))?)
        };
        let (mut vectors, mut weight) =
            (gather(arena, cores.iter().zip(self.axes.iter()).map(project))?, weight);
        for vectors in vectors.iter_mut() {
            weight = weight * Scaled::new(1.0, super::contraction::rebalance(vectors, 0));
        }
        let cores = cores.iter().map(|core| CorePattern::complete(arena, core.left, core.right));
        let weights = Buffer::filled(arena, 1, weight)?;
        Ok(TtSum { weights, cores: gather(arena, cores)?, vectors })
    }
}

/// One axis of a tensor train: `left × samples × right` values, the first index fastest.
pub(super) struct Core {
    pub(super) left: usize,
    pub(super) right: usize,
    pub(super) values: Buffer<f64>,
}

/// A function's samples as `weight` times a product of matrices, one for each axis.
pub(super) struct SampledTrain {
    pub(super) cores: Buffer<Core>,
    pub(super) weight: Scaled,
    /// The relative error.
    pub(super) error: f64,
}
