//! A matrix-free Poisson solver of high order on a Cartesian grid.

mod fields;
mod grid;
mod schwarz;
mod solve;

pub use solve::{PoissonOptions, PoissonReport};

use super::basis::check_degree;
use super::batch::Action;
use super::sampling::check_edges;
use super::separable::Axes;
use super::{Cell, CellOptions};
use crate::arena::Slot;
use crate::error::check_length;
use crate::tensor::{check_input, check_result};
use crate::{Context, Result};
use grid::{Grid, add_over_cells};
use schwarz::Schwarz;

/// The problem `−Δu = f` on a box, with u given on its boundary, for continuous elements of high
/// order on equal cells.
///
/// A *field* holds the values at the Gauss-Lobatto nodes of all cells, the boundary included:
/// `cells·degree + 1` along each axis, with x running fastest. Conjugate gradients solve it, with
/// cell pseudoinverses and a factorisation of the problem of degree 1 as an additive Schwarz
/// preconditioner.
///
/// ```
/// let poisson = hierax::cell::Poisson::new(&hierax::Context::new()?, 6, &[8, 8], &[1.0, 1.0])?;
/// let (mut load, mut u) = (vec![0.0; poisson.size()], vec![0.0; poisson.size()]);
/// poisson.load(|_| Ok(1.0), &mut load)?;
/// poisson.solve(&load, &mut u)?;
/// assert!((poisson.evaluate(&u, &[0.5, 0.5])? - 0.0736713533).abs() < 1e-9);
/// # Ok::<(), hierax::Error>(())
/// ```
pub struct Poisson {
    grid: Grid,
    cell: Cell,
    schwarz: Schwarz,
    scratch: Slot<solve::SolveScratch>,
}

impl Poisson {
    /// Cuts the box that reaches from the origin to `edges` into `cells` along each of one to three
    /// axes, with elements of a `degree` from 1 to 15.
    pub fn new(context: &Context, degree: usize, cells: &[usize], edges: &[f64]) -> Result<Self> {
        check_edges(edges)?;
        check_degree(degree)?;
        check_length("cells", cells.len(), edges.len())?;
        ensure!(
            !cells.contains(&0),
            InvalidInput,
            "each axis needs a cell, but there are {cells:?}"
        );
        let grid = Grid::new(context.arena(), degree, cells)?;
        let edges: Axes<_> = edges.iter().zip(cells).map(|(edge, &n)| edge / n as f64).collect();
        // The error nearly vanishes at `degree + 1` Gauss points, which would understate its norm.
        let options = CellOptions { points: degree + 2, ..CellOptions::default() };
        let cell = Cell::new(context, degree, &edges, 0.0, 1.0, &options)?;
        Ok(Self { schwarz: Schwarz::new(&cell, &grid)?, grid, cell, scratch: Slot::new() })
    }

    /// The number of dimensions.
    pub fn dim(&self) -> usize {
        self.grid.dim
    }

    /// The number of nodes, which is the length of a field.
    pub fn size(&self) -> usize {
        self.grid.size()
    }

    /// `y[i] = ∫∇x·∇φᵢ` for a field `x`, at all nodes and without a boundary condition.
    pub fn apply(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.check_field("x", x)?;
        check_length("y", y.len(), self.size())?;
        self.multiply(x, y)?;
        check_result(y)
    }

    fn multiply(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.cell.with_kernel(Action::Apply, |blocks, apply, _| {
            y.fill(0.0);
            add_over_cells((&self.grid, y), (&self.grid, x), blocks, apply);
            Ok(())
        })
    }

    fn check_field(&self, name: &str, field: &[f64]) -> Result<()> {
        check_length(name, field.len(), self.size())?;
        check_input(name, field)
    }
}
