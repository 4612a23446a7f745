//! Sums of products, and their algebra.

use super::axis::Axis;
use super::contraction::inner;
use super::norm::Norm;
use super::projection::project;
use super::quadrature::PIECES;
use super::terms::Terms;
use super::tt_operator::TtOperator;
use super::tt_sum::TtSum;
use super::{Grid, Scaled, gather, rows};
use crate::arena::{Buffer, Shared};
use crate::error::{check_finite, check_length};
use crate::{Result, Stage};

/// The quadratures of all factors together start from at most so many pieces, or from the cells.
const ALL_PIECES: usize = 1 << 17;

/// What a sum of products is known to miss of the function that it was made from.
#[derive(Clone, Copy)]
pub(super) struct Defect {
    /// The L² error of a separation.
    pub(super) inside: Scaled,
    /// The root mean square of the error of boundary data.
    pub(super) on_walls: Scaled,
    /// Whether its values at the fixed nodes may be far off.
    pub(super) misses_walls: bool,
    /// For a slice: the relative error of the interpolation between the nodes of parameters.
    pub(super) between_nodes: f64,
}

impl Defect {
    pub(super) const NONE: Self = Self {
        inside: Scaled::ZERO,
        on_walls: Scaled::ZERO,
        misses_walls: false,
        between_nodes: 0.0,
    };

    fn plus(self, scale: Scaled, other: Self) -> Self {
        Self {
            inside: self.inside + scale.abs() * other.inside,
            on_walls: self.on_walls + scale.abs() * other.on_walls,
            misses_walls: self.misses_walls || other.misses_walls,
            between_nodes: self.between_nodes.max(other.between_nodes),
        }
    }
}

/// A function `Σⱼ wⱼ ∏ₐ uⱼₐ(xₐ)` on a [`Grid`]. Each factor has L² norm one, and is given by its
/// values at all nodes of its axis. It never changes, so clones share it.
///
/// ```
/// use hierax::pgd::{Grid, Separated};
///
/// // 2¹⁰⁰ ones are a single product of a hundred short vectors.
/// let mut grid = Grid::new(&hierax::Context::new()?)?;
/// grid.add_indices(100, 2)?;
/// let ones = Separated::from_factors(&grid, 1, &[1.0; 200])?;
/// assert!((ones.norm()?.to_f64() / 2.0_f64.powi(50) - 1.0).abs() < 1e-12);
/// # Ok::<(), hierax::Error>(())
/// ```
#[derive(Clone)]
pub struct Separated {
    grid: Grid,
    terms: Shared<Terms>,
    defect: Defect,
}

impl Separated {
    pub(super) fn new(grid: &Grid, terms: Terms) -> Result<Self> {
        Self::of_normalised(grid, terms.normalised(grid.axes())?)
    }

    pub(super) fn of_normalised(grid: &Grid, terms: Terms) -> Result<Self> {
        Ok(Self {
            grid: grid.clone(),
            terms: Shared::new(grid.arena(), terms)?,
            defect: Defect::NONE,
        })
    }

    pub(super) fn defect(&self) -> Defect {
        self.defect
    }

    pub(super) fn with_defect(self, defect: Defect) -> Self {
        Self { defect, ..self }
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
        let starts = grid.starts(Axis::size)?;
        Self::build(grid, terms, |term, axis| {
            Buffer::from_slice(
                grid.arena(),
                &values[term * len + starts[axis]..][..grid.axes()[axis].size()],
            )
        })
    }

    /// The L² projection of a sum of `terms` products, whose factors are `factor(term, axis, x)`.
    /// x has one coordinate, or those of a mesh. On an interval the quadrature adapts to jumps and
    /// peaks, and finds very narrow ones at the [breakpoints](Grid::set_breakpoints). A factor that is
    /// zero at all its samples gives a notice.
    pub fn project(
        grid: &Grid,
        terms: usize,
        mut factor: impl FnMut(usize, usize, &[f64]) -> Result<f64>,
    ) -> Result<Self> {
        let pieces = PIECES.min(ALL_PIECES / terms.saturating_mul(grid.axis_count()).max(1));
        let mut misses_walls = false;
        let mut has_settled = true;
        let projected = Self::build(grid, terms, |term, axis| {
            let mut checked = |x: &[f64]| {
                let value = factor(term, axis, x)?;
                ensure!(value.is_finite(), InvalidInput, "a factor is {value} at {x:?}");
                Ok(value)
            };
            let projection = project(&grid.axes()[axis], &mut checked, pieces)?;
            misses_walls |= projection.misses_ends;
            has_settled &= projection.has_settled;
            Ok(projection.values)
        })?;
        if projected.term_count() < terms {
            grid.context().notify(
                "a factor is zero at all its samples, so its term is dropped; a feature between \
                 them is lost",
            );
        }
        if !has_settled {
            grid.context().notify(
                "a factor is too singular or too rough for its quadrature, whose error no estimate \
                 includes",
            );
        }
        Ok(projected.with_defect(Defect { misses_walls, ..Defect::NONE }))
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
        Self::of_normalised(&self.grid, none)?.add(scale, self)
    }

    /// `self + scale·other`, with the terms of both.
    pub fn add(&self, scale: impl Into<Scaled>, other: &Self) -> Result<Self> {
        other.grid.require_match("the other function", self.grid.axes())?;
        let scale = scale.into();
        ensure!(scale.is_finite(), InvalidInput, "the scale is {}", scale.to_f64());
        let sum = Self::new(&self.grid, self.terms.plus(scale, &other.terms)?)?;
        Ok(sum.with_defect(self.defect.plus(scale, other.defect)))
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
}
