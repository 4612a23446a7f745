//! The continuous functions of first order on a mesh.

use super::assembly::{Form, Weights, assemble};
use super::boundary::{Boundary, fixed_nodes};
use super::incidence::Incidence;
use super::locate::Locator;
use super::{Mesh, projection};
use crate::Result;
use crate::arena::{Arena, Buffer, Shared, Slot};
use crate::error::{check_finite, check_length};
use crate::sparse::{Points, Sparse};

/// Stands for the unknown of a node that has none.
pub(super) const FIXED: u32 = u32::MAX;

/// First-order elements on a [`Mesh`]. A *field* is a function of this space, given by its values at the
/// unknowns: the nodes that have a cell and are not fixed, in the mesh's order.
pub struct Space {
    pub(super) mesh: Mesh,
    /// The unknown of each node.
    pub(super) unknown: Buffer<u32>,
    /// The node of each unknown.
    pub(super) node: Buffer<u32>,
    pub(super) points: Shared<Points>,
    mass: Slot<Sparse>,
    locator: Slot<Locator>,
    scratch: Slot<Buffer<f64>>,
}

impl Space {
    /// The functions on `mesh` that are zero where `boundary` says.
    pub fn new(mesh: &Mesh, boundary: Boundary) -> Result<Self> {
        let (arena, parts) = (mesh.context().arena(), mesh.parts());
        let incidence = Incidence::new(parts)?;
        let fixed = fixed_nodes(parts, &incidence, boundary)?;
        let free =
            (0..fixed.len()).filter(|&node| !fixed[node] && !incidence.around(node).is_empty());
        let mut node = Buffer::with_capacity(arena, free.clone().count())?;
        node.extend(free.map(|node| node as u32))?;
        ensure!(
            !node.is_empty(),
            InvalidInput,
            "there are no unknowns: every node of the mesh is fixed"
        );
        let mut unknown = Buffer::filled(arena, fixed.len(), FIXED)?;
        (0..).zip(node.iter()).for_each(|(index, &node)| unknown[node as usize] = index);
        let points = Buffer::collect(arena, node.iter().map(|&node| parts.points[node as usize]))?;
        Ok(Self {
            mesh: mesh.clone(),
            unknown,
            node,
            points: Shared::new(arena, Points(points))?,
            mass: Slot::new(),
            locator: Slot::new(),
            scratch: Slot::new(),
        })
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.node.len()
    }

    /// The mesh.
    pub fn mesh(&self) -> &Mesh {
        &self.mesh
    }

    /// The mesh node of each unknown.
    pub fn nodes(&self) -> impl ExactSizeIterator<Item = usize> {
        self.node.iter().map(|&node| node as usize)
    }

    /// Assembles `∫∇φᵢ·∇φⱼ`.
    pub fn stiffness(&self) -> Result<Sparse> {
        assemble(self, Form::Stiffness, Weights::One)
    }

    /// Assembles `∫a·∇φᵢ·∇φⱼ` for a coefficient `a` that is nowhere negative.
    pub fn weighted_stiffness(&self, mut a: impl FnMut([f64; 3]) -> Result<f64>) -> Result<Sparse> {
        assemble(self, Form::Stiffness, Weights::ByPoint(&mut a))
    }

    /// Assembles `∫w·φᵢφⱼ`: the mass matrix for a density, or the matrix of a potential.
    pub fn weighted_mass(&self, mut w: impl FnMut([f64; 3]) -> Result<f64>) -> Result<Sparse> {
        assemble(self, Form::Mass, Weights::ByPoint(&mut w))
    }

    /// As [`weighted_stiffness`](Self::weighted_stiffness), with one value for each cell, such as
    /// those from [`Mesh::fill_group`].
    pub fn stiffness_by_cell(&self, values: &[f64]) -> Result<Sparse> {
        assemble(self, Form::Stiffness, Weights::ByCell(values))
    }

    /// As [`weighted_mass`](Self::weighted_mass), with one value for each cell.
    pub fn mass_by_cell(&self, values: &[f64]) -> Result<Sparse> {
        assemble(self, Form::Mass, Weights::ByCell(values))
    }

    /// The matrix `∫φᵢφⱼ`. The space keeps it after the first call.
    pub fn mass(&self) -> Result<Sparse> {
        self.mass.with(|| assemble(self, Form::Mass, Weights::One), |mass| Ok(mass.clone()))
    }

    /// The load vector `∫f·φᵢ`, by a rule of degree 5. `f` takes x, y and z; z is zero in a plane.
    pub fn load(&self, mut f: impl FnMut([f64; 3]) -> Result<f64>, load: &mut [f64]) -> Result<()> {
        check_length("load", load.len(), self.size())?;
        self.with_vectors(1, |sums| {
            projection::integrate(self, &mut f, sums)?;
            deliver(sums, load)
        })
    }

    /// The field that is nearest to `f` in L².
    pub fn project(
        &self,
        mut f: impl FnMut([f64; 3]) -> Result<f64>,
        field: &mut [f64],
    ) -> Result<()> {
        check_length("field", field.len(), self.size())?;
        let mass = self.mass()?;
        self.with_vectors(5, |vectors| {
            let (x, work) = vectors.split_at_mut(self.size());
            projection::integrate(self, &mut f, x)?;
            projection::solve_mass(&mass, x, work);
            deliver(x, field)
        })
    }

    /// The field that equals `f` at the nodes.
    pub fn interpolate(
        &self,
        mut f: impl FnMut([f64; 3]) -> Result<f64>,
        field: &mut [f64],
    ) -> Result<()> {
        check_length("field", field.len(), self.size())?;
        self.with_vectors(1, |values| {
            for (value, &point) in values.iter_mut().zip(self.points.iter()) {
                *value = projection::sample(self.mesh.parts(), &mut f, point)?;
            }
            deliver(values, field)
        })
    }

    /// The L² norm of a field.
    pub fn l2_norm(&self, field: &[f64]) -> Result<f64> {
        check_length("field", field.len(), self.size())?;
        check_finite("field", field)?;
        Ok(self.mass()?.energy_norm(field))
    }

    /// The value of a field at a point, which has one coordinate for each dimension of the mesh.
    /// The first call builds a search tree.
    pub fn evaluate(&self, field: &[f64], point: &[f64]) -> Result<f64> {
        let mesh = self.mesh.parts();
        check_length("field", field.len(), self.size())?;
        ensure!(
            point.len() == mesh.dim,
            InvalidInput,
            "the point {point:?} has {} coordinates, but the mesh has {}",
            point.len(),
            mesh.dim
        );
        check_finite("point", point)?;
        let found = self
            .locator
            .with(|| Locator::new(mesh), |tree| Ok(tree.find(mesh, Points::padded(point))))?;
        let (cell, weights) = found
            .ok_or_else(|| error!(InvalidInput, "the point {point:?} lies outside the mesh"))?;
        let at_node =
            |&node: &u32| field.get(self.unknown[node as usize] as usize).copied().unwrap_or(0.0);
        let value: f64 = mesh
            .cells
            .get(cell as usize)
            .iter()
            .map(at_node)
            .zip(weights)
            .map(|(u, hat)| u * hat)
            .sum();
        ensure!(value.is_finite(), InvalidInput, "the field is {value} at {point:?}");
        Ok(value)
    }

    fn arena(&self) -> &Arena {
        self.mesh.context().arena()
    }

    fn with_vectors(
        &self,
        count: usize,
        work: impl FnOnce(&mut [f64]) -> Result<()>,
    ) -> Result<()> {
        self.scratch
            .with(|| Ok(Buffer::new(self.arena())), |all| work(all.scratch(count * self.size())?))
    }
}

/// Results reach the caller's array only once they are whole.
fn deliver(result: &[f64], output: &mut [f64]) -> Result<()> {
    ensure!(
        result.iter().all(|x| x.is_finite()),
        InvalidInput,
        "the function is too large to integrate"
    );
    output.copy_from_slice(result);
    Ok(())
}
