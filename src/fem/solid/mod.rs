//! Isotropic linear elasticity.

mod assembly;
mod forces;
mod material;
mod supports;

pub use material::{Material, Plane};

use super::axes::Axes;
use super::element::Elements;
use super::{Boundary, Mesh, NO_UNKNOWNS, Space};
use crate::Result;
use crate::arena::{Buffer, Shared};
use crate::dense::point::cross;
use crate::error::check_length;
use crate::sparse::{Points, check_size};
pub(super) use material::Lame;

/// An elastic body on a [`Mesh`], with elements of its [order](Mesh::with_order). A *field* lists the
/// displacements along x, y and z of node after node, without those that are held. A plane mesh has
/// no z, and a thickness of one.
///
/// ```
/// use hierax::eigen::Modes;
/// use hierax::fem::{Material, Mesh, Plane, Solid};
///
/// let mesh = Mesh::cube(&hierax::Context::new()?, 1)?.with_order(2)?;
/// let steel = Material { young: &[210e9], poisson: &[0.3], density: &[7850.0] };
/// let free = Solid::new(&mesh, steel, &[], Plane::Stress)?;
/// let modes = Modes::lowest(&free.stiffness()?, Some(&free.mass()?), 7, &Default::default())?;
/// assert!(modes.values()[5] == 0.0 && modes.values()[6] > 0.0);
/// # Ok::<(), hierax::Error>(())
/// ```
pub struct Solid {
    /// One component without supports. Its unknowns are called *joints* here.
    space: Space,
    /// For each joint, the axes along which it is free.
    free: Buffer<Axes>,
    /// The first unknown of each joint, and at last the number of unknowns.
    first: Buffer<u32>,
    /// The place of each unknown.
    points: Shared<Points>,
    /// For each cell.
    pub(super) moduli: Buffer<Lame>,
    pub(crate) density: Buffer<f64>,
    total_mass: f64,
}

impl Solid {
    /// Each of the `supports` holds a group at zero: `"clamp"` in all directions, and `"side:xz"`
    /// along x and z. The name `all` stands for the whole boundary. Without any, the body is free.
    /// `plane` counts only for a plane mesh.
    pub fn new(mesh: &Mesh, material: Material, supports: &[&str], plane: Plane) -> Result<Self> {
        let arena = mesh.context().arena();
        ensure!(
            mesh.cell_dim() == mesh.dim(),
            InvalidInput,
            "a solid needs volume cells, or a mesh in the xy-plane, but this is a surface in space; \
             there are no shell elements"
        );
        ensure!(mesh.periodicity().is_none(), InvalidInput, "a solid cannot be periodic");
        let moduli = material.moduli(mesh, plane)?;
        let density = material.densities(mesh)?;
        mesh.parts().fold_error().map_or(Ok(()), Err)?;
        if mesh.order() == 1 && mesh.is_reduced() {
            mesh.context().notify(
                "the solid has elements of order 1, though its mesh has midside nodes, and is too \
                 stiff; --order 2, Mesh::with_order or hierax_mesh_with_order uses them",
            );
        }
        notify_of_other_plane(mesh, plane);
        let space = Space::new(mesh, Boundary::Natural)?;
        let free = supports::free_axes(&space, supports)?;
        let size = free.iter().map(|axes| axes.count()).sum();
        ensure!(size > 0, InvalidInput, "{NO_UNKNOWNS}: every node of the mesh is held");
        check_size("the number of unknowns", size)?;
        let mut first = Buffer::with_capacity(arena, free.len() + 1)?;
        let mut points = Buffer::with_capacity(arena, size)?;
        for (axes, &point) in free.iter().zip(space.points.iter()) {
            first.push(points.len() as u32)?;
            points.extend(axes.iter().map(|_| point))?;
        }
        first.push(size as u32)?;
        let points = Shared::new(arena, Points(points))?;
        let total_mass = integral(mesh, &density)?;
        Ok(Self { space, free, first, points, moduli, density, total_mass })
    }

    #[cfg(feature = "capi")]
    pub(crate) fn copy(&self) -> Result<Self> {
        let arena = self.free.arena();
        Ok(Self {
            space: self.space.copy()?,
            free: Buffer::from_slice(arena, &self.free)?,
            first: Buffer::from_slice(arena, &self.first)?,
            points: self.points.clone(),
            moduli: Buffer::from_slice(arena, &self.moduli)?,
            density: Buffer::from_slice(arena, &self.density)?,
            total_mass: self.total_mass,
        })
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.points.len()
    }

    /// The mesh.
    pub fn mesh(&self) -> &Mesh {
        self.space.mesh()
    }

    /// The integral of the density, which includes what the supports hold.
    pub fn total_mass(&self) -> f64 {
        self.total_mass
    }

    /// For each mesh node its unknowns along x, y and z, as far as it has them.
    pub fn unknowns(&self) -> impl ExactSizeIterator<Item = [Option<usize>; 3]> {
        self.space.unknowns().map(|joint| {
            let mut all = [None; 3];
            let own = joint.into_iter().flat_map(|joint| self.of_joint(joint));
            own.for_each(|(axis, unknown)| all[axis] = Some(unknown));
            all
        })
    }

    /// The unknowns of these groups, ascending. They are named as supports are, such as `"bore"` or
    /// `"side:xz"`.
    pub fn group_unknowns(&self, groups: &[&str]) -> Result<impl Iterator<Item = usize> + use<>> {
        let others = supports::free_axes(&self.space, groups)?;
        let mut rows = Buffer::new(others.arena());
        for (joint, others) in others.iter().enumerate() {
            let named = self.of_joint(joint).filter(|(axis, _)| others.0 & 1 << axis == 0);
            rows.extend(named.map(|(_, unknown)| unknown))?;
        }
        ensure!(
            !rows.is_empty() || groups.is_empty(),
            InvalidInput,
            "the supports hold all of {groups:?}, so there are no unknowns"
        );
        Ok((0..rows.len()).map(move |at| rows[at]))
    }

    /// Each free axis of a joint, with its unknown.
    #[inline]
    fn of_joint(&self, joint: usize) -> impl Iterator<Item = (usize, usize)> {
        self.free[joint].iter().zip(self.first[joint] as usize..)
    }

    /// The same for a node of a cell.
    fn of_node(&self, node: u32) -> impl Iterator<Item = (usize, usize)> {
        self.of_joint(self.space.unknown[node as usize] as usize)
    }

    /// Writes six fields, one after the other: the unit motions along x, y and z, and about these
    /// axes through the origin. In a plane, the third to the fifth are zero.
    pub fn rigid_vectors(&self, vectors: &mut [f64]) -> Result<()> {
        check_length("vectors", vectors.len(), 6 * self.size())?;
        for (motion, vector) in vectors.chunks_mut(self.size()).enumerate() {
            let unit = core::array::from_fn(|axis| f64::from(axis == motion % 3));
            for (joint, &point) in self.space.points.iter().enumerate() {
                let shift = if motion < 3 { unit } else { cross(unit, point) };
                self.of_joint(joint).for_each(|(axis, unknown)| vector[unknown] = shift[axis]);
            }
        }
        Ok(())
    }

    /// The displacement at a point, which has one coordinate for each dimension of the mesh.
    pub fn displacement(&self, field: &[f64], point: &[f64]) -> Result<[f64; 3]> {
        check_length("field", field.len(), self.size())?;
        let (nodes, hats) = self.space.hats_at(point)?;
        let mut sum = [0.0; 3];
        for (&node, hat) in nodes.iter().zip(hats) {
            self.of_node(node).for_each(|(axis, unknown)| sum[axis] += hat * field[unknown]);
        }
        ensure!(
            sum.iter().all(|x| x.is_finite()),
            InvalidInput,
            "the field is {sum:?} at {point:?}"
        );
        Ok(sum)
    }

    /// Writes the vector whose product with a field is its displacement at a point along an axis,
    /// from 0 for x. That is also the load of a unit force there.
    pub fn probe(&self, point: &[f64], axis: usize, weights: &mut [f64]) -> Result<()> {
        check_length("weights", weights.len(), self.size())?;
        ensure!(axis < 3, InvalidInput, "the axis must be 0, 1 or 2, but is {axis}");
        let (nodes, hats) = self.space.hats_at(point)?;
        weights.fill(0.0);
        for (&node, hat) in nodes.iter().zip(hats) {
            let along = self.of_node(node).filter(|own| own.0 == axis);
            along.for_each(|(_, unknown)| weights[unknown] += hat);
        }
        Ok(())
    }
}

/// Mesh generators write elements in plane stress for any use, so those alone say nothing.
fn notify_of_other_plane(mesh: &Mesh, plane: Plane) {
    let declared = mesh.parts().declared_plane;
    match plane {
        Plane::Stress if declared.has_strain => mesh.context().notify(
            "the deck has elements in plane strain, but the whole solid is in plane stress; \
             --plane strain, Plane::Strain or HIERAX_PLANE_STRAIN changes that",
        ),
        Plane::Strain if declared.has_strain && declared.has_stress => mesh.context().notify(
            "the deck also has elements in plane stress, but the whole solid is in plane strain",
        ),
        _ => {}
    }
}

/// Of a function with one value for each cell.
fn integral(mesh: &Mesh, values: &[f64]) -> Result<f64> {
    let elements = Elements::new(mesh.parts())?;
    let mut sum = 0.0;
    for (cell, value) in mesh.parts().cells.iter().zip(values) {
        let mut measure = 0.0;
        elements.sample(cell, |_, weight, _| {
            measure += weight;
            Ok(())
        })?;
        sum += value * measure;
    }
    Ok(sum)
}
