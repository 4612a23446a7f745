//! A basis at the quadrature points of a box.

use super::basis::Functions;
use super::blocks::indices;
use super::separable::Axes;
use super::{CellOptions, Form, Quantity};
use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::dense::quadrature::MAX_POINTS;
use crate::tensor::Matrix;

pub(super) struct Sampling {
    pub(super) edges: Axes<f64>,
    /// The rule on [0, 1], as pairs of point and weight.
    rule: Buffer<(f64, f64)>,
    pub(super) functions: Functions,
    tables: Axes<Tables>,
}

/// The matrices of one axis, first for values and then for derivatives.
struct Tables {
    evaluate: [Matrix; 2],
    integrate: [Matrix; 2],
    /// One row with the integral of each function.
    integral: Matrix,
}

pub(crate) fn check_dim(dim: usize) -> Result<()> {
    ensure!((1..=3).contains(&dim), InvalidInput, "the dimension must be 1, 2 or 3, but is {dim}");
    Ok(())
}

/// The limits keep volumes and eigenvalues within the range of `f64`.
pub(super) fn check_edges(edges: &[f64]) -> Result<()> {
    check_dim(edges.len())?;
    for (edge, name) in edges.iter().zip("xyz".chars()) {
        ensure!(
            (1e-50..=1e50).contains(edge),
            InvalidInput,
            "an edge must be from 1e-50 to 1e50, but the size along {name} is {edge:?}"
        );
    }
    Ok(())
}

impl Sampling {
    pub(super) fn new(
        arena: &Arena,
        degree: usize,
        edges: &[f64],
        options: &CellOptions,
    ) -> Result<Self> {
        check_edges(edges)?;
        let functions = Functions::new(options.basis, degree)?;
        let (n, count) =
            (degree + 1, if options.points == 0 { degree + 1 } else { options.points });
        options.quadrature.check_count(count)?;
        let (x, w) = (&mut [0.0; MAX_POINTS][..count], &mut [0.0; MAX_POINTS][..count]);
        options.quadrature.rule(x, w)?;

        let mut tables = Axes::new();
        for &edge in edges {
            let evaluate = |order: usize| {
                let unit = if order == 0 { 1.0 } else { 1.0 / edge };
                Matrix::from_fn(arena, count, n, |q, j| unit * functions.at(j, x[q])[order])
            };
            let integrate = |table: &Matrix| {
                Matrix::from_fn(arena, n, count, |i, q| edge * w[q] * table.at(q, i))
            };
            let evaluate = [evaluate(0)?, evaluate(1)?];
            let integrate = [integrate(&evaluate[0])?, integrate(&evaluate[1])?];
            let sum = |_, i| (0..count).map(|q| integrate[0].at(i, q)).sum();
            tables.push(Tables {
                integral: Matrix::from_fn(arena, 1, n, sum)?,
                evaluate,
                integrate,
            });
        }
        let rule = Buffer::collect(arena, x.iter().copied().zip(w.iter().copied()))?;
        Ok(Self { edges: edges.iter().copied().collect(), rule, functions, tables })
    }

    /// The mass and the stiffness matrix of each axis.
    pub(super) fn matrices(&self, form: Form) -> Result<Axes<[Matrix; 2]>> {
        let n = self.functions.count;
        let pairs = self.tables.iter().zip(&self.edges).map(|(tables, edge)| {
            let tested = |order: usize, trial: &dyn Fn(usize, usize) -> f64| {
                Matrix::from_fn(self.rule.arena(), n, n, |i, j| {
                    (0..self.rule.len())
                        .map(|q| tables.integrate[order].at(i, q) * trial(q, j))
                        .sum()
                })
            };
            let stiffness = match form {
                Form::Weak => tested(1, &|q, j| tables.evaluate[1].at(q, j)),
                Form::Strong => {
                    tested(0, &|q, j| -self.functions.at(j, self.rule[q].0)[2] / (edge * edge))
                }
            };
            Ok([tested(0, &|q, j| tables.evaluate[0].at(q, j))?, stiffness?])
        });
        pairs.collect()
    }

    /// The number of points in the box.
    pub(super) fn count(&self) -> usize {
        self.edges.iter().map(|_| self.rule.len()).product()
    }

    /// The coordinates and the weight of one of the points.
    pub(super) fn point(&self, at: usize) -> ([f64; 3], f64) {
        let (mut point, mut weight) = ([0.0; 3], 1.0);
        let indices = indices(at, [self.rule.len(); 3]);
        for ((place, edge), index) in point.iter_mut().zip(&self.edges).zip(indices) {
            *place = edge * self.rule[index].0;
            weight *= edge * self.rule[index].1;
        }
        (point, weight)
    }

    /// The factors that lead from coefficients to the points.
    pub(super) fn evaluation(&self, quantity: Quantity) -> Result<Axes<&Matrix>> {
        self.factors(quantity, |tables| &tables.evaluate)
    }

    /// The factors that test values at the points against the basis.
    pub(super) fn integration(&self, quantity: Quantity) -> Result<Axes<&Matrix>> {
        self.factors(quantity, |tables| &tables.integrate)
    }

    /// The factors that lead from coefficients to the integral.
    pub(super) fn integral(&self) -> Axes<&Matrix> {
        self.tables.iter().map(|tables| &tables.integral).collect()
    }

    fn factors(
        &self,
        quantity: Quantity,
        of: fn(&Tables) -> &[Matrix; 2],
    ) -> Result<Axes<&Matrix>> {
        let derived = [Quantity::Dx, Quantity::Dy, Quantity::Dz].map(|along| along == quantity);
        let dim = self.tables.len();
        ensure!(
            !derived[dim..].contains(&true),
            InvalidInput,
            "a cell of dimension {dim} has no derivative {quantity:?}"
        );
        Ok(self
            .tables
            .iter()
            .zip(derived)
            .map(|(all, slope)| &of(all)[usize::from(slope)])
            .collect())
    }
}
