//! Boundary values that are not zero.

use super::space::{FIXED, Space};
use crate::arena::Buffer;
use crate::error::{check_finite, check_length, finite_sample};
use crate::factor::{Factor, FactorOptions, SolveReport};
use crate::sparse::{Csr, Origin, Sparse};
use crate::{ErrorKind, Result};

type Function<'a> = &'a dyn Fn([f64; 3]) -> Result<f64>;

impl Space {
    /// Solves with the load of a `source`. With boundary values, the matrix and `u` belong to the space
    /// with a natural boundary that comes with them. It serves the command, and is not part of the
    /// interface.
    #[doc(hidden)]
    pub fn solve_poisson(
        &self,
        stiffness: &Sparse,
        source: Function,
        boundary_values: Option<(&Self, Function)>,
        u: &mut [f64],
    ) -> Result<SolveReport> {
        let outer = boundary_values.map_or(self, |(natural, _)| natural);
        let mut load = Buffer::zeros(stiffness.arena(), outer.size())?;
        outer.load(source, &mut load)?;
        let solved = if let Some((_, values)) = boundary_values {
            let nodes = outer.nodes().zip(outer.points.iter()).zip(u.iter_mut());
            for ((_, &point), value) in nodes.filter(|((node, _), _)| self.unknown[*node] == FIXED)
            {
                *value = finite_sample(values(point)?, &point[..self.mesh.dim()])?;
            }
            self.solve_with_boundary_values(stiffness, &load, u)
        } else {
            Factor::new(stiffness, &FactorOptions::default())?.solve(&load[..], u)
        };
        solved.map_err(|cause| match cause.kind() {
            ErrorKind::Singular => error!(
                Singular,
                "the problem is singular: each connected part of the mesh needs a Dirichlet boundary"
            ),
            _ => cause,
        })
    }

    /// Solves `K·u = load` with given values at this space's fixed nodes.
    ///
    /// The matrix, the load and `u` belong to the space of the same mesh with a
    /// [natural](super::Boundary::Natural) boundary, which has an unknown at every node. At the
    /// fixed nodes `u` holds the boundary values, and elsewhere it receives the solution.
    pub fn solve_with_boundary_values(
        &self,
        stiffness: &Sparse,
        load: &[f64],
        u: &mut [f64],
    ) -> Result<SolveReport> {
        let (context, mesh, n) = (self.mesh.context(), self.mesh.parts(), self.size());
        let is_used = mesh.cells.used_nodes(mesh.points.len())?;
        let master = self.mesh.master();
        let natural =
            (0..is_used.len()).filter(|&node| is_used[node] && master(node as u32) == node as u32);
        let own = Buffer::collect(context.arena(), natural.map(|node| self.unknown[node]))?;
        let (given, all) = (stiffness.size(), own.len());
        ensure!(
            given == all,
            InvalidInput,
            "the matrix has size {given}, but with a natural boundary the mesh has {all} unknowns"
        );
        check_length("load", load.len(), all)?;
        check_length("u", u.len(), all)?;
        check_finite("load", load)?;
        stiffness.require_symmetric("stiffness matrix")?;

        let free = || (0..all).filter(|&row| own[row] != FIXED);
        let lifted = |row: usize| {
            stiffness.row(row).filter(|&(j, _)| own[j] == FIXED).map(|(j, k)| k * u[j]).sum::<f64>()
        };
        let b = Buffer::collect(context.arena(), free().map(|row| load[row] - lifted(row)))?;
        let inner = stiffness.entries().filter(|&(i, j, _)| own[i] != FIXED && own[j] != FIXED);
        let csr = Csr::from_triplets(
            context.arena(),
            n,
            inner.map(|(i, j, k)| (own[i] as usize, own[j] as usize, k)),
            0,
        )?;
        let mut matrix = Sparse::new(context, csr, Origin::Caller { first_index: 0 })?;
        matrix.share_points(self.points.clone());
        let mut x = Buffer::zeros(context.arena(), n)?;
        let report = Factor::new(&matrix, &FactorOptions::default())?.solve(&b[..], &mut x[..])?;
        free().zip(x.iter()).for_each(|(row, &value)| u[row] = value);
        Ok(report)
    }
}
