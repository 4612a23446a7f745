//! The additive two-level Schwarz preconditioner.

use super::grid::{Grid, add_over_cells};
use crate::arena::Buffer;
use crate::cell::batch::Action;
use crate::cell::blocks::indices;
use crate::cell::separable::{Axes, Separable};
use crate::cell::{Cell, CellOptions};
use crate::dense::lanes::Lanes;
use crate::factor::{Factor, FactorOptions, Method};
use crate::sparse::{Csr, Origin, Sparse};
use crate::tensor::Matrix;
use crate::{Context, Result};

pub(super) struct Schwarz {
    local: Cell,
    /// The grid of degree 1, with the factor of its Laplacian.
    coarse: Grid,
    factor: Factor,
    /// Linear interpolation along an axis, halved at the two ends, which neighbours share.
    prolong: Matrix,
    restrict: Matrix,
}

/// Scratch for the coarse level.
pub(super) struct CoarseScratch {
    field: Buffer<f64>,
    block: Buffer<Lanes>,
    solver: Buffer<Lanes>,
}

impl Schwarz {
    pub(super) fn new(cell: &Cell, grid: &Grid) -> Result<Self> {
        let (context, sampling, n) = (&cell.context, cell.sampling()?, grid.degree + 1);
        let (arena, nodes) = (context.arena(), &sampling.functions.nodes);
        let sharers = |i: usize| if i == 0 || i == n - 1 { 2.0 } else { 1.0 };

        // The local problem is the assembled operator on the nodes of one cell, so the neighbours
        // double the diagonal at both ends. With the bare cell, whose faces are free, degree 8
        // would take six times the iterations. Scaling by the roots of the multiplicities keeps the
        // sum over the cells from counting shared nodes more than once.
        let overlapping = |own: &Matrix| {
            Matrix::from_fn(arena, n, n, |i, j| {
                let assembled = own.at(i, j) * if i == j { sharers(i) } else { 1.0 };
                assembled * libm::sqrt(sharers(i) * sharers(j))
            })
        };
        let pairs = cell.operator.axes.iter();
        let pairs = pairs.map(|axis| Ok([overlapping(&axis.mass)?, overlapping(&axis.stiffness)?]));
        let operator = Separable::new(pairs.collect::<Result<Axes<_>>>()?, 0.0, 1.0)?;
        let local = Cell::with_operator(context, operator, None, &CellOptions::default())?;

        let hat = |i: usize, end: usize| [1.0 - nodes[i], nodes[i]][end] / sharers(i);
        let prolong = Matrix::from_fn(arena, n, 2, hat)?;
        let coarse = Grid::new(arena, 1, &grid.cells[..grid.dim])?;
        let options = FactorOptions { method: Method::Cholesky, ..FactorOptions::default() };
        let factor = Factor::new(&coarse_matrix(context, &coarse, &sampling.edges)?, &options)?;
        Ok(Self { local, coarse, factor, restrict: prolong.transposed()?, prolong })
    }

    pub(super) fn work(&self) -> Result<CoarseScratch> {
        let (arena, size) = (self.local.context.arena(), self.coarse.size());
        let (field, block) = (Buffer::zeros(arena, size)?, Buffer::zeros(arena, size)?);
        Ok(CoarseScratch { field, block, solver: self.factor.workspace()? })
    }

    /// Approximates `z = A⁻¹r` for a residual that is zero on the boundary.
    pub(super) fn apply(
        &self,
        grid: &Grid,
        r: &[f64],
        z: &mut [f64],
        work: &mut CoarseScratch,
    ) -> Result<()> {
        let (CoarseScratch { field, block, solver }, coarse) = (work, &self.coarse);
        let along_all_axes = |matrix| core::iter::repeat_n(matrix, grid.dim);
        self.local.with_kernel(Action::Pinv, |blocks, pinv, _| {
            field.fill(0.0);
            add_over_cells((coarse, field), (grid, r), blocks, &|blocks| {
                blocks.kronecker(along_all_axes(&self.restrict));
            });
            coarse.clear_boundary(field);
            block.iter_mut().zip(field.iter()).for_each(|(row, &value)| row[0] = value);
            self.factor.solve_block(None, block, solver);
            field.iter_mut().zip(block.iter()).for_each(|(value, row)| *value = row[0]);

            z.fill(0.0);
            add_over_cells((grid, z), (coarse, field), blocks, &|blocks| {
                blocks.kronecker(along_all_axes(&self.prolong));
            });
            // At degree 1 the coarse level is the whole problem.
            if grid.degree > 1 {
                add_over_cells((grid, z), (grid, r), blocks, pinv);
            }
            grid.clear_boundary(z);
            Ok(())
        })
    }
}

/// The Laplacian of multilinear elements, with rows of the identity for the boundary.
fn coarse_matrix(context: &Context, grid: &Grid, edges: &[f64]) -> Result<Sparse> {
    let (arena, dim, [nx, ny, _]) = (context.arena(), grid.dim, grid.nodes);
    let stencil = (0..3usize.pow(dim as u32)).map(|at| {
        let (mut masses, mut sum, mut shift) = (1.0, 0.0, 0);
        for ((edge, index), stride) in edges.iter().zip(indices(at, [3; 3])).zip([1, nx, nx * ny]) {
            let (mass, stiffness) = if index == 1 { (2.0 / 3.0, 2.0) } else { (1.0 / 6.0, -1.0) };
            (masses, sum) = (masses * mass * edge, sum * mass * edge + masses * stiffness / edge);
            shift += (index as isize - 1) * stride as isize;
        }
        (shift, sum)
    });
    let stencil = Buffer::collect(arena, stencil)?;
    let mut csr = Csr {
        row_start: Buffer::filled(arena, 1, 0)?,
        column: Buffer::with_capacity(arena, grid.size().saturating_mul(stencil.len()))?,
        value: Buffer::with_capacity(arena, grid.size().saturating_mul(stencil.len()))?,
    };
    for node in 0..grid.size() {
        let fixed = grid.is_on_boundary(node);
        for &(shift, value) in if fixed { &[(0, 1.0)] } else { &stencil[..] } {
            let other = node.wrapping_add_signed(shift);
            if fixed || !grid.is_on_boundary(other) {
                csr.column.push(other as u32)?;
                csr.value.push(value)?;
            }
        }
        csr.row_start.push(csr.column.len())?;
    }
    let mut matrix = Sparse::new(context, csr, Origin::Gram)?;
    let places = (0..grid.size()).flat_map(|node| indices(node, grid.nodes));
    matrix.set_points(3, &Buffer::collect(arena, places.map(|index| index as f64))?)?;
    Ok(matrix)
}
