//! One mesh of the loop.

use super::problem::Problem;
use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::fem::{Bisection, Boundary, Demand, Mesh};
use arrayvec::ArrayString;
use core::fmt::Write;

pub(super) struct Level {
    pub(super) mesh: Mesh,
    /// The same at order 2, which tells the edges and what holds them.
    pub(super) quadratic: Mesh,
    /// None if the mesh cannot or need not be refined.
    pub(super) bisection: Option<Bisection>,
    /// The name of the node set that stands for [`Boundary::Nodes`].
    pub(super) fixed_group: ArrayString<32>,
    /// The cells of the first mesh.
    roots: usize,
}

impl Level {
    pub(super) fn first(mesh: &Mesh, problem: Problem, will_refine: bool) -> Result<Self> {
        let mut mesh = mesh.clone();
        let mut fixed_group = ArrayString::new();
        if let Problem::Scalar { boundary: Boundary::Nodes(nodes), .. } = problem {
            // The number keeps it apart from that of an earlier call.
            let _ = write!(fixed_group, "fixed {}", mesh.parts().groups.len() + 1);
            mesh = mesh.with_group(&fixed_group, nodes)?;
        }
        let quadratic = mesh.with_order(2)?;
        let is_refined = will_refine && Bisection::is_possible(&quadratic);
        let bisection = is_refined.then(|| Bisection::new(&mesh, &quadratic)).transpose()?;
        Ok(Self { roots: mesh.cell_count(), mesh, quadratic, bisection, fixed_group })
    }

    pub(super) fn arena(&self) -> &Arena {
        self.mesh.context().arena()
    }

    /// None if the mesh cannot be refined, or would get too many cells.
    pub(super) fn refined(&self, demand: &Demand) -> Result<Option<Self>> {
        let refined = self.bisection.as_ref().map(|own| own.refined(demand)).transpose()?;
        let Some(bisection) = refined.flatten() else { return Ok(None) };
        let quadratic = bisection.mesh(2)?;
        let mesh = if self.mesh.order() == 1 { bisection.mesh(1)? } else { quadratic.clone() };
        Ok(Some(Self { mesh, quadratic, bisection: Some(bisection), ..*self }))
    }

    /// For each cell, that of the first mesh in which it lies.
    pub(super) fn origins(&self) -> Result<Buffer<u32>> {
        match &self.bisection {
            Some(bisection) => Buffer::collect(self.arena(), bisection.origins()),
            None => Buffer::collect(self.arena(), 0..self.roots as u32),
        }
    }

    /// Values for the cells of the first mesh, on this one. Any other list stays as it is, for the
    /// assembly to judge.
    pub(super) fn inherit<'r>(
        &self,
        values: &'r [f64],
        room: &'r mut Buffer<f64>,
    ) -> Result<&'r [f64]> {
        let Some(bisection) = self.bisection.as_ref().filter(|_| values.len() == self.roots) else {
            return Ok(values);
        };
        room.extend(bisection.origins().map(|root| values[root as usize]))?;
        Ok(room)
    }
}
