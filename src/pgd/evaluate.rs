//! Values, integrals and slices of a separated function.

use super::terms::Terms;
use super::{Grid, Scaled, Separated, gather, rows};
use crate::Result;
use crate::arena::Buffer;
use crate::error::{check_finite, check_length};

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
    /// The point has coordinates for all axes.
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
        Self::new(
            &Grid::of(grid.context(), axes.iter().map(|&axis| grid.axes()[axis].clone()))?,
            terms,
        )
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
