//! Boundary values that are not zero.

use super::space::{FIXED, Space};
use crate::Result;
use crate::arena::Buffer;
use crate::error::{check_finite, check_length};
use crate::factor::{Factor, FactorOptions, SolveReport};
use crate::sparse::{Csr, Origin, Sparse};

impl Space {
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
        let mut used = Buffer::filled(context.arena(), mesh.points.len(), false)?;
        mesh.cells.nodes.iter().for_each(|&node| used[node as usize] = true);
        let own = self.unknown.iter().zip(used.iter()).filter(|(_, used)| **used);
        let own = Buffer::collect(context.arena(), own.map(|(&unknown, _)| unknown))?;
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
