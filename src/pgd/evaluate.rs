//! Values, integrals and slices of a separated function.

use super::axis::Shape;
use super::separated::Defect;
use super::terms::Terms;
use super::{Grid, Scaled, Separated, gather, rows};
use crate::Result;
use crate::arena::Buffer;
use crate::error::{check_finite, check_length};

/// An error of the interpolation between the nodes of parameters that is worth a notice.
const NOTICEABLE: f64 = 1e-2;
/// If it is above this in the middle of a cell, a parabola tells nothing of its course there.
const UNRESOLVED: f64 = 5e-2;
/// A value is a node if it is within this share of a cell.
const AT_A_NODE: f64 = 1e-9;

fn sum(weights: &[Scaled]) -> Scaled {
    weights.iter().fold(Scaled::ZERO, |sum, &weight| sum + weight)
}

fn multiply(weights: &mut [Scaled], values: &[f64]) {
    weights.iter_mut().zip(values).for_each(|(weight, &value)| *weight = *weight * value);
}

impl Separated {
    /// The weights times the factors at `point`, on all axes but the `kept` ones.
    fn weights_at(&self, point: &[f64], kept: &[usize]) -> Result<Buffer<Scaled>> {
        let (grid, terms, mut rest) = (self.grid(), self.terms(), point);
        check_length("the point", point.len(), grid.dim())?;
        check_finite("the point", point)?;
        let mut weights = Buffer::from_slice(grid.arena(), &terms.weights)?;
        let mut values = Buffer::zeros(grid.arena(), terms.len())?;
        for (at, axis) in grid.axes().iter().enumerate() {
            let own;
            (own, rest) = rest.split_at(axis.dim());
            if !kept.contains(&at) {
                axis.evaluate(&terms.factors[at], own, &mut values)?;
                multiply(&mut weights, &values);
            }
        }
        Ok(weights)
    }

    /// The value at a point, which has the coordinates of one axis after the other.
    pub fn evaluate(&self, point: &[f64]) -> Result<Scaled> {
        Ok(sum(&self.weights_at(point, &[])?))
    }

    /// The integral over the whole grid.
    pub fn integral(&self) -> Result<Scaled> {
        let (arena, terms) = (self.grid().arena(), self.terms());
        let mut weights = Buffer::from_slice(arena, &terms.weights)?;
        let mut integrals = Buffer::zeros(arena, terms.len())?;
        for (axis, factors) in self.grid().axes().iter().zip(terms.factors.iter()) {
            integrals.fill(0.0);
            for (_, node, entry) in axis.mass.entries() {
                rows::add_scaled(&mut integrals, entry, &factors[node * terms.len()..]);
            }
            multiply(&mut weights, &integrals);
        }
        Ok(sum(&weights))
    }

    /// The function of `axes` alone, in that order, with the other coordinates held at `point`.
    /// The point has coordinates for all axes. There is a notice if the interpolation between the
    /// nodes of a parameter leaves an error of a percent.
    pub fn slice(&self, axes: &[usize], point: &[f64]) -> Result<Self> {
        let (grid, arena) = (self.grid(), self.grid().arena());
        ensure!(!axes.is_empty(), InvalidInput, "a slice needs at least one axis");
        for (at, axis) in axes.iter().enumerate() {
            grid.axis(*axis)?;
            ensure!(
                !axes[..at].contains(axis),
                InvalidInput,
                "the slice names the axis at offset {axis} twice"
            );
        }
        let factors =
            axes.iter().map(|&axis| Buffer::from_slice(arena, &self.terms().factors[axis]));
        let terms =
            Terms { weights: self.weights_at(point, axes)?, factors: gather(arena, factors)? };
        let kept = Grid::of(grid.context(), axes.iter().map(|&axis| grid.axes()[axis].clone()))?;
        let mut between_nodes = 0.0;
        for held in (0..grid.axis_count()).filter(|held| !axes.contains(held)) {
            between_nodes += self.interpolation_error(held, point, axes, &kept, &terms)?;
        }
        if between_nodes > NOTICEABLE {
            grid.context().notify(format_args!(
                "the interpolation between the values of a parameter leaves an error of about \
                 {between_nodes:.0e} here, which the error estimate does not include; solve for more \
                 values"
            ));
        }
        Ok(Self::new(&kept, terms)?.with_defect(Defect { between_nodes, ..Defect::NONE }))
    }

    /// The relative error in L² of a `slice` along `axes`, if the axis `held` is a parameter: the gap
    /// to the parabolas through its two nodes and one more.
    fn interpolation_error(
        &self,
        held: usize,
        point: &[f64],
        axes: &[usize],
        kept: &Grid,
        slice: &Terms,
    ) -> Result<f64> {
        let all = self.grid().axes();
        let Shape::Points(nodes) = &*all[held].shape else { return Ok(0.0) };
        if all[held].is_indices() || nodes.len() < 3 {
            return Ok(0.0);
        }
        let value = point[all[..held].iter().map(|axis| axis.dim()).sum::<usize>()];
        let cell = nodes.partition_point(|&node| node <= value).clamp(1, nodes.len() - 1) - 1;
        let length = nodes[cell + 1] - nodes[cell];
        let place = (value - nodes[cell]) / length;
        let height = 4.0 * place * (1.0 - place);
        if height < AT_A_NODE {
            return Ok(0.0);
        }
        let squared_norm = |weights| {
            let function = Self::of_normalised(kept, Terms { weights, ..slice.copy()? })?;
            function.dot(&function)
        };
        let size = squared_norm(Buffer::from_slice(kept.arena(), &slice.weights)?)?;
        let spared = Buffer::collect(kept.arena(), axes.iter().copied().chain([held]))?;
        let mut in_the_middle = 0.0;
        for first in cell.saturating_sub(1)..=cell.min(nodes.len() - 3) {
            let factor = |term: usize, node: usize| {
                self.terms().factors[held][node * self.term_count() + term]
            };
            let rise = |term, node: usize| {
                (factor(term, node + 1) - factor(term, node))
                    * (length / (nodes[node + 1] - nodes[node]))
            };
            let scale = 0.25 * length / (nodes[first + 2] - nodes[first]);
            let mut weights = self.weights_at(point, &spared)?;
            for (term, weight) in weights.iter_mut().enumerate() {
                *weight = *weight * (scale * (rise(term, first + 1) - rise(term, first)));
            }
            let gap = squared_norm(weights)?.sqrt();
            if !gap.is_zero() {
                in_the_middle = (gap / size.sqrt()).to_f64().min(1.0).max(in_the_middle);
            }
        }
        Ok(if in_the_middle > UNRESOLVED { in_the_middle } else { height * in_the_middle })
    }

    /// The number of nodes of the whole grid, or `usize::MAX` if that is less.
    pub(crate) fn full_size(&self) -> usize {
        self.grid().axes().iter().fold(1, |size, axis| size.saturating_mul(axis.size()))
    }

    /// Writes the values at all nodes of a small grid, such as that of a slice, with the first axis
    /// fastest. They are in units of 2 to the returned power, which is 0 unless they are too large
    /// or too small for a double.
    pub fn values(&self, values: &mut [f64]) -> Result<i64> {
        let (axes, terms) = (self.grid().axes(), self.terms());
        check_length("values", values.len(), self.full_size())?;
        let top = Scaled::top(&terms.weights);
        let unit = if terms.len() == 0 || top.abs() < 800 { 0 } else { top };
        let mut products = Buffer::zeros(terms.arena(), terms.len())?;
        for (line, values) in values.chunks_exact_mut(axes[0].size()).enumerate() {
            products
                .iter_mut()
                .zip(terms.weights.iter())
                .for_each(|(to, weight)| *to = weight.in_units_of(unit));
            let mut rest = line;
            for (axis, factors) in axes.iter().zip(terms.factors.iter()).skip(1) {
                let at_node = &factors[rest % axis.size() * terms.len()..];
                products.iter_mut().zip(at_node).for_each(|(product, value)| *product *= value);
                rest /= axis.size();
            }
            for (node, value) in values.iter_mut().enumerate() {
                *value = products
                    .iter()
                    .zip(&terms.factors[0][node * terms.len()..])
                    .map(|(a, b)| a * b)
                    .sum();
            }
        }
        Ok(unit)
    }
}
