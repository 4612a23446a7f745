//! Operators that a caller puts together.

use super::equations::stationary;
use super::terms::Terms;
use super::tt_operator::{Replacement, TermList};
use super::{Data, Grid, Options, Scaled, Separated, Solution, rows};
use crate::Result;
use crate::arena::Buffer;
use crate::sparse::Sparse;

/// A sum of Kronecker products of sparse matrices, symmetric or not, with a row for each node.
///
/// Terms that agree on most axes share their work, so that a sweep over an operator like the
/// Laplacian costs in proportion to the number of axes.
pub struct Operator {
    grid: Grid,
    list: TermList,
}

impl core::fmt::Debug for Operator {
    fn fmt(&self, out: &mut core::fmt::Formatter) -> core::fmt::Result {
        out.debug_struct("Operator").field("grid", &self.grid).finish_non_exhaustive()
    }
}

impl Operator {
    /// An operator without terms.
    pub fn new(grid: &Grid) -> Result<Self> {
        grid.require_axes()?;
        Ok(Self { grid: grid.clone(), list: TermList::new(grid.arena()) })
    }

    /// The grid that it lives on.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    fn check_factor(&self, axis: usize, matrix: &Sparse) -> Result<()> {
        let (size, nodes) = (matrix.size(), self.grid.node_count(axis)?);
        ensure!(
            size == nodes,
            InvalidInput,
            "the matrix has size {size}, but its axis has {nodes} nodes"
        );
        Ok(())
    }

    /// Adds `coefficient` times a Kronecker product. `factors` lists axes with their matrices, and
    /// every other axis has its mass matrix.
    pub fn add_term(&mut self, coefficient: f64, factors: &[(usize, &Sparse)]) -> Result<()> {
        ensure!(coefficient.is_finite(), InvalidInput, "the coefficient is {coefficient}");
        for (at, &(axis, matrix)) in factors.iter().enumerate() {
            self.check_factor(axis, matrix)?;
            let repeated = factors[..at].iter().any(|other| other.0 == axis);
            ensure!(!repeated, InvalidInput, "the term names the axis at offset {axis} twice");
        }
        self.list.add(coefficient, factors)
    }

    /// Gives the newest term another matrix on one axis.
    pub fn set_factor(&mut self, axis: usize, matrix: &Sparse) -> Result<()> {
        self.require_terms()?;
        self.check_factor(axis, matrix)?;
        let term = self.list.coefficients.len() - 1;
        self.list.replacements.push(Replacement { term, axis, matrix: matrix.clone() })
    }

    fn require_terms(&self) -> Result<()> {
        ensure!(!self.list.coefficients.is_empty(), InvalidInput, "the operator has no terms");
        Ok(())
    }

    /// `A·u`, with a term for each pair of a term of A and a term of u. All rows take part, fixed
    /// or not.
    pub fn apply(&self, u: &Separated) -> Result<Separated> {
        u.grid().require_match("the function", self.grid.axes())?;
        let (arena, u, coefficients) = (self.grid.arena(), u.terms(), &self.list.coefficients);
        let weights =
            coefficients.iter().flat_map(|&c| u.weights.iter().map(move |&w| w * Scaled::from(c)));
        let mut image =
            Terms { weights: Buffer::collect(arena, weights)?, factors: Buffer::new(arena) };
        let mut choice = Buffer::zeros(arena, coefficients.len())?;
        for (at, (axis, factors)) in self.grid.axes().iter().zip(u.factors.iter()).enumerate() {
            let distinct = self.list.on_axis(at, axis, &mut choice)?;
            let matrices =
                Buffer::collect(arena, choice.iter().map(|&index| distinct[index].clone()))?;
            let mut images = Buffer::zeros(arena, matrices.len() * factors.len())?;
            if !images.is_empty() {
                rows::multiply_into(&matrices, factors, u.len(), &mut images);
            }
            image.factors.push(images)?;
        }
        Separated::new(&self.grid, image)
    }

    /// Solves `A·u = M·f` at the nodes that are not fixed, where M is the product of the mass
    /// matrices. On axes of indices that is `A·u = f`.
    ///
    /// The estimate is the residual relative to the right-hand side: in H⁻¹ if the grid has fixed
    /// nodes, and else in L². The error can exceed it by the operator's condition in that norm.
    pub fn solve(&self, data: &Data, options: &Options) -> Result<Solution> {
        self.require_terms()?;
        let axes = self.grid.axes();
        stationary(&self.grid, axes, &self.list, false, data, options)
    }
}
