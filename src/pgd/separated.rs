//! Sums of products, and their algebra.

use super::axis::Shape;
use super::contraction::inner;
use super::norm::Norm;
use super::sampling::Samples;
use super::terms::Terms;
use super::tt_operator::TtOperator;
use super::tt_sum::TtSum;
use super::{Grid, Options, Round, Scaled, Solution, Source, approximate, gather, hats, rows};
use crate::arena::{Buffer, Shared};
use crate::error::{check_finite, check_length};
use crate::{Result, Stage};

/// A function `Σⱼ wⱼ ∏ₐ uⱼₐ(xₐ)` on a [`Grid`]. Each factor has L² norm one, and is given by its
/// values at all nodes of its axis. It never changes, so clones share it.
#[derive(Clone)]
pub struct Separated {
    grid: Grid,
    terms: Shared<Terms>,
}

impl Separated {
    pub(super) fn new(grid: &Grid, terms: Terms) -> Result<Self> {
        Self::of_normalised(grid, terms.normalised(grid.axes())?)
    }

    pub(super) fn of_normalised(grid: &Grid, terms: Terms) -> Result<Self> {
        Ok(Self { grid: grid.clone(), terms: Shared::new(grid.arena(), terms)? })
    }

    /// Each term has weight one, and the factors that `fill(term, axis)` returns.
    fn build(
        grid: &Grid,
        terms: usize,
        mut fill: impl FnMut(usize, usize) -> Result<Buffer<f64>>,
    ) -> Result<Self> {
        grid.require_axes()?;
        let (arena, mut meter) =
            (grid.arena(), grid.context().meter(Stage::Assembly, grid.axis_count() as f64));
        let on_axis = |axis: usize| {
            let mut all = Buffer::zeros(arena, terms.saturating_mul(grid.axes()[axis].size()))?;
            for term in 0..terms {
                rows::set_vector(&mut all, terms, term, &fill(term, axis)?);
            }
            meter.advance(1.0).map(|()| all)
        };
        let factors = gather(arena, (0..grid.axis_count()).map(on_axis))?;
        Self::new(grid, Terms { weights: Buffer::filled(arena, terms, Scaled::ONE)?, factors })
    }

    /// A sum of `terms` products. `values` holds term after term, and in each the values at the
    /// nodes of one axis after the other. Terms that are zero are dropped.
    pub fn from_factors(grid: &Grid, terms: usize, values: &[f64]) -> Result<Self> {
        let len = grid.total_nodes();
        check_length("values", values.len(), terms.saturating_mul(len))?;
        check_finite("values", values)?;
        let starts = grid
            .axes()
            .iter()
            .scan(0, |next, axis| Some(core::mem::replace(next, *next + axis.size())));
        let starts = Buffer::collect(grid.arena(), starts)?;
        Self::build(grid, terms, |term, axis| {
            Buffer::from_slice(
                grid.arena(),
                &values[term * len + starts[axis]..][..grid.axes()[axis].size()],
            )
        })
    }

    /// The L² projection of a sum of `terms` products, whose factors are `factor(term, axis, x)`.
    /// x has one coordinate, or those of a mesh.
    pub fn project(
        grid: &Grid,
        terms: usize,
        mut factor: impl FnMut(usize, usize, &[f64]) -> Result<f64>,
    ) -> Result<Self> {
        Self::build(grid, terms, |term, at| {
            let mut checked = |x: &[f64]| {
                let value = factor(term, at, x)?;
                ensure!(value.is_finite(), InvalidInput, "a factor is {value} at {x:?}");
                Ok(value)
            };
            let axis = &grid.axes()[at];
            if let Shape::Mesh(space) = &*axis.shape {
                let mut field = Buffer::zeros(grid.arena(), axis.size())?;
                space.project(|point| checked(&point[..axis.dim()]), &mut field)?;
                return Ok(field);
            }
            let samples = Samples::new(axis, hats::GAUSS_3)?;
            samples.project(gather(
                grid.arena(),
                (0..samples.len()).map(|i| checked(samples.point(i))),
            )?)
        })
    }

    /// The grid that it lives on.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    pub(super) fn terms(&self) -> &Terms {
        &self.terms
    }

    /// The number of terms.
    pub fn term_count(&self) -> usize {
        self.terms.len()
    }

    /// The weight of a term.
    pub fn weight(&self, term: usize) -> Result<Scaled> {
        let count = self.term_count();
        let weight = self.terms.weights.get(term).copied();
        weight.ok_or_else(|| {
            error!(InvalidInput, "there is no term at offset {term}: there are {count}")
        })
    }

    /// Writes a factor's values at the nodes of its axis.
    pub fn factor(&self, term: usize, axis: usize, values: &mut [f64]) -> Result<()> {
        self.weight(term)?;
        check_length("values", values.len(), self.grid.node_count(axis)?)?;
        let own = rows::vector(&self.terms.factors[axis], self.term_count(), term);
        values.iter_mut().zip(own).for_each(|(to, from)| *to = from);
        Ok(())
    }

    /// `scale·self`.
    pub fn scale(&self, scale: impl Into<Scaled>) -> Result<Self> {
        let none = Terms::none(self.grid.arena(), self.grid.axis_count())?;
        self.joined(&none, scale.into(), &self.terms)
    }

    /// `self + scale·other`, with the terms of both.
    pub fn add(&self, scale: impl Into<Scaled>, other: &Self) -> Result<Self> {
        other.grid.require_match("the other function", self.grid.axes())?;
        self.joined(&self.terms, scale.into(), &other.terms)
    }

    fn joined(&self, first: &Terms, scale: Scaled, second: &Terms) -> Result<Self> {
        ensure!(scale.is_finite(), InvalidInput, "the scale is {}", scale.to_f64());
        Self::new(&self.grid, first.plus(scale, second)?)
    }

    /// The L² inner product.
    pub fn dot(&self, other: &Self) -> Result<Scaled> {
        other.grid.require_match("the other function", self.grid.axes())?;
        let mass = TtOperator::mass(self.grid.axes())?;
        inner(&TtSum::of(&self.terms)?, &TtSum::image(1.0, &mass, &other.terms)?)
    }

    /// The L² norm. Terms that cancel, as in a difference, are orthogonalised to keep their digits.
    /// For more than about a hundred terms that costs too much, and the norm is exact only to about
    /// 1e-7 of theirs.
    pub fn norm(&self) -> Result<Scaled> {
        let (norm, train) = (Norm::of_functions(self.grid.axes())?, TtSum::of(&self.terms)?);
        Ok(norm.root(&[&train], norm.squared(&[&train], 0)?, Scaled::ZERO)?.value)
    }

    /// The same function with fewer terms, to a relative tolerance in L². If no shorter sum is
    /// found, and the term limit allows, the result is the function itself.
    pub fn compress(&self, options: &Options) -> Result<Solution> {
        options.check()?;
        let count = self.term_count();
        let shorter = Options { max_terms: options.max_terms.min(count.max(2) - 1), ..*options };
        let mut solution = approximate(&Source::new(self)?, &shorter)?;
        if !solution.converged() && count <= options.max_terms {
            solution.history.push(Round { terms: count, residual: 0.0, output_error: None })?;
            (solution.field, solution.error_estimate) = (self.clone(), 0.0);
        }
        Ok(solution)
    }
}
