//! The points at which a function is sampled, and the way from there to the nodes.

use super::axis::{Axis, Shape};
use super::contraction::rebalance;
use super::hats::GAUSS_2;
use super::inverse::Inverse;
use super::tt_operator::CorePattern;
use super::tt_sum::TtSum;
use super::{Grid, Scaled, gather, rows};
use crate::Result;
use crate::arena::Buffer;
use crate::context::Meter;
use crate::error::finite_sample;

/// Settings for [`Source::from_function`](super::Source::from_function).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SourceOptions {
    /// The relative error allowed at the samples, above 0 and below 1. The default is 1e-8.
    pub tolerance: f64,
    /// Up to this many quadrature points are all sampled, if there is room for 16 bytes a node. The
    /// default is 2²⁷, which covers three axes of 256 cells.
    pub max_samples: usize,
    /// The largest rank of a cross approximation. The default is 40.
    pub max_rank: usize,
}

impl Default for SourceOptions {
    fn default() -> Self {
        Self { tolerance: 1e-8, max_samples: 1 << 27, max_rank: 40 }
    }
}

/// Two Gauss points in each cell of an interval, or the nodes of another axis.
pub(super) struct Samples<'a> {
    pub(super) axis: &'a Axis,
    /// The nodes, if the axis is an interval.
    interval: Option<&'a [f64]>,
    dim: usize,
    coordinates: Buffer<f64>,
}

impl<'a> Samples<'a> {
    fn new(axis: &'a Axis) -> Result<Self> {
        let Shape::Interval(nodes) = &*axis.shape else {
            return Ok(Self {
                axis,
                interval: None,
                dim: axis.dim(),
                coordinates: axis.coordinates()?,
            });
        };
        let mut coordinates = Buffer::with_capacity(nodes.arena(), 2 * nodes.len())?;
        for cell in nodes.windows(2) {
            coordinates
                .extend(GAUSS_2.iter().map(|(place, _)| cell[0] + place * (cell[1] - cell[0])))?;
        }
        Ok(Self { axis, interval: Some(nodes), dim: 1, coordinates })
    }

    pub(super) fn len(&self) -> usize {
        self.coordinates.len() / self.dim
    }

    /// The share of the axis that a sample stands for.
    #[inline]
    pub(super) fn weight(&self, sample: usize) -> f64 {
        match self.interval {
            Some(nodes) => GAUSS_2[sample % 2].1 * (nodes[sample / 2 + 1] - nodes[sample / 2]),
            None => self.axis.mass.diagonal(sample),
        }
    }

    /// Adds `weight` times the `values` that some functions have at a sample to their loads, which
    /// are stored node by node.
    #[inline]
    pub(super) fn add_load(&self, sample: usize, weight: f64, values: &[f64], loads: &mut [f64]) {
        let mut add = |node: usize, share: f64| {
            rows::add_scaled(&mut loads[node * values.len()..], weight * share, values);
        };
        if self.interval.is_some() {
            let place = GAUSS_2[sample % 2].0;
            add(sample / 2, 1.0 - place);
            add(sample / 2 + 1, place);
        } else {
            add(sample, 1.0);
        }
    }

    /// The L² projections of functions whose values are stored sample by sample.
    pub(super) fn project(&self, values: Buffer<f64>) -> Result<Buffer<f64>> {
        let Some(nodes) = self.interval else { return Ok(values) };
        let width = values.len() / self.len();
        let mut loads = Buffer::zeros(values.arena(), width * nodes.len())?;
        for (sample, values) in values.chunks_exact(width).enumerate() {
            self.add_load(sample, self.weight(sample), values, &mut loads);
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
        Ok(Self {
            axes: gather(grid.arena(), grid.axes().iter().map(Samples::new))?,
            function,
            point: Buffer::zeros(grid.arena(), grid.dim())?,
            starts: grid.starts(Axis::dim)?,
        })
    }

    /// The number of samples of the whole grid, or `usize::MAX` if that is less.
    pub(super) fn count(&self) -> usize {
        self.axes.iter().fold(1, |count, samples| count.saturating_mul(samples.len()))
    }

    /// Moves the point along one axis.
    #[inline]
    pub(super) fn set(&mut self, axis: usize, index: usize) {
        let Samples { dim, coordinates, .. } = &self.axes[axis];
        let own = &coordinates[index * dim..][..*dim];
        match own {
            [only] => self.point[self.starts[axis]] = *only,
            _ => self.point[self.starts[axis]..][..*dim].copy_from_slice(own),
        }
    }

    /// Moves the point along all axes.
    pub(super) fn set_all(&mut self, indices: &[u32]) {
        indices.iter().enumerate().for_each(|(axis, &index)| self.set(axis, index as usize));
    }

    #[inline]
    pub(super) fn value(&mut self, meter: &mut Meter) -> Result<f64> {
        meter.advance(1.0)?;
        finite_sample((self.function)(&self.point)?, &self.point)
    }

    /// Writes the values at all samples of one axis, and leaves the point at the last.
    pub(super) fn line(
        &mut self,
        axis: usize,
        values: &mut [f64],
        meter: &mut Meter,
    ) -> Result<()> {
        for (sample, value) in values.iter_mut().enumerate() {
            self.set(axis, sample);
            *value = self.value(meter)?;
        }
        Ok(())
    }
}

/// One axis of a tensor train: `left × samples × right` values, the first index fastest.
pub(super) struct Core {
    pub(super) left: usize,
    pub(super) right: usize,
    pub(super) values: Buffer<f64>,
}

impl Core {
    pub(super) fn samples(&self) -> usize {
        self.values.len() / (self.left * self.right)
    }
}

/// `weight` times a product of cores, on the grid. `to_nodes(axis, x)` turns vectors that are
/// stored sample by sample into their values at the nodes.
pub(super) fn train_of(
    cores: &[Core],
    mut weight: Scaled,
    to_nodes: impl Fn(usize, Buffer<f64>) -> Result<Buffer<f64>>,
) -> Result<TtSum> {
    let arena = cores[0].values.arena();
    let on_axis = |(axis, core): (usize, &Core)| {
        let Core { left, right, values } = core;
        let n = core.samples();
        let mut by_sample = Buffer::with_capacity(arena, values.len())?;
        for (sample, column) in (0..n).flat_map(|sample| (0..*right).map(move |j| (sample, j))) {
            by_sample.extend_from_slice(&values[left * (sample + n * column)..][..*left])?;
        }
        let mut vectors = to_nodes(axis, by_sample)?;
        weight = weight * Scaled::new(1.0, rebalance(&mut vectors, 0));
        Ok(vectors)
    };
    let vectors = gather(arena, cores.iter().enumerate().map(on_axis))?;
    let cores = cores.iter().map(|core| CorePattern::complete(arena, core.left, core.right));
    let weights = Buffer::filled(arena, 1, weight)?;
    Ok(TtSum { weights, cores: gather(arena, cores)?, vectors })
}

/// What the samples of a function gave.
pub(super) struct Sampled {
    /// Nothing, if all were zero.
    pub(super) train: Option<TtSum>,
    /// The relative error of the train.
    pub(super) error: f64,
    /// The share of the samples' norm that the grid cannot represent, where that is known.
    pub(super) unresolved: f64,
}

impl Sampled {
    pub(super) const ZERO: Self = Self { train: None, error: 0.0, unresolved: 0.0 };
}
