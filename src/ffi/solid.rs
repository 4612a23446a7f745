//! Elastic solids, and the masses that modes move.

use super::arguments::{self, array, array_mut, count, put_all, text};
use super::handle::{self, count_of, create, guard, home, number_of, read};
use super::mesh::hierax_mesh;
use super::modes::hierax_modes;
use super::sparse::hierax_sparse;
use super::status::{Outcome, hierax_status};
use crate::arena::Buffer;
use crate::eigen::Participation;
use crate::fem::{Material, Plane, Solid};
use crate::sparse::Points;
use core::ffi::c_char;

/// An isotropic, linearly elastic body. A field is an array of the displacements along x, y and z of
/// node after node, without those that are held. A plane mesh has no z, and a thickness of one.
pub struct hierax_solid;
stands_for!(hierax_solid, Solid);

/// A plane mesh is a thin sheet. Also for a mesh in space, where it means nothing.
pub const HIERAX_PLANE_STRESS: i32 = 0;
/// A plane mesh is a slice of a long body.
pub const HIERAX_PLANE_STRAIN: i32 = 1;

pub(super) unsafe fn material<'a>(
    materials: i64,
    young: *const f64,
    poisson: *const f64,
    density: *const f64,
) -> Outcome<Material<'a>> {
    let len = count(materials, "materials")?;
    Ok(Material {
        young: array(young, len, "young")?,
        poisson: array(poisson, len, "poisson")?,
        density: array(density, len, "density")?,
    })
}

pub(super) fn plane_of(plane: i32) -> Outcome<Plane> {
    let planes = [(HIERAX_PLANE_STRESS, Plane::Stress), (HIERAX_PLANE_STRAIN, Plane::Strain)];
    Ok(arguments::choice(plane, "plane", &planes)?)
}

/// A solid with elements of the mesh's order. The three arrays have `materials` values each: one, or
/// one for each cell. `supports` lists groups with commas between them, such as "clamp,side:xz", and
/// is empty for a free body. `plane` is a HIERAX_PLANE value.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_solid_new(
    mesh: *const hierax_mesh,
    materials: i64,
    young: *const f64,
    poisson: *const f64,
    density: *const f64,
    supports: *const c_char,
    plane: i32,
    out: *mut *mut hierax_solid,
) -> hierax_status {
    create(home(mesh), out, |context| {
        let material = material(materials, young, poisson, density)?;
        let supports = text(supports, "supports")?.trim().split_terminator(',');
        let supports = Buffer::collect(context.arena(), supports)?;
        let plane = plane_of(plane)?;
        Ok(Solid::new(&*read(mesh, "mesh")?, material, &supports, plane)?)
    })
}

/// The number of unknowns.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_solid_size(solid: *const hierax_solid) -> i64 {
    count_of(solid, Solid::size)
}

/// The integral of the density.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_solid_total_mass(solid: *const hierax_solid) -> f64 {
    number_of(solid, Solid::total_mass)
}

/// Writes for each mesh node its three unknowns along x, y and z, or index_base − 1 where it has none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_solid_unknowns(
    solid: *const hierax_solid,
    unknowns: *mut i64,
    index_base: i32,
) -> hierax_status {
    guard(home(solid), |_| {
        let solid = read(solid, "solid")?;
        let first = arguments::index_base(index_base)? as i64;
        let indices = solid.unknowns().flatten().map(|own| first + own.map_or(-1, |at| at as i64));
        put_all(unknowns, 3 * solid.mesh().node_count(), "unknowns", indices)
    })
}

/// Writes the number of the unknowns of some groups to `found`, and then these in ascending order, if
/// `capacity` values hold them. With a capacity of 0 it only counts. `groups` is as the supports are.
///
/// Optional: unknowns.
/// Single values: found.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_solid_group_unknowns(
    solid: *const hierax_solid,
    groups: *const c_char,
    unknowns: *mut i64,
    capacity: i64,
    found: *mut i64,
    index_base: i32,
) -> hierax_status {
    guard(home(solid), |home| {
        let arena = home.context.arena();
        let groups = Buffer::collect(arena, text(groups, "groups")?.trim().split_terminator(','))?;
        let rows = Buffer::collect(arena, read(solid, "solid")?.group_unknowns(&groups)?)?;
        arguments::put(found, "found", rows.len() as i64)?;
        if capacity == 0 {
            return Ok(());
        }
        arguments::check_capacity(capacity, rows.len())?;
        arguments::put_indices(unknowns, rows.len(), "unknowns", index_base, rows.iter().copied())
    })
}

/// The stiffness matrix.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_solid_stiffness(
    solid: *const hierax_solid,
    out: *mut *mut hierax_sparse,
) -> hierax_status {
    create(home(solid), out, |_| Ok(read(solid, "solid")?.stiffness()?))
}

/// The consistent mass matrix.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_solid_mass(
    solid: *const hierax_solid,
    out: *mut *mut hierax_sparse,
) -> hierax_status {
    create(home(solid), out, |_| Ok(read(solid, "solid")?.mass()?))
}

/// Writes six fields, one after the other: the unit motions along x, y and z, and about these axes
/// through the origin.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_solid_rigid_vectors(
    solid: *const hierax_solid,
    vectors: *mut f64,
) -> hierax_status {
    guard(home(solid), |_| {
        let solid = read(solid, "solid")?;
        Ok(solid.rigid_vectors(array_mut(vectors, 6 * solid.size(), "vectors")?)?)
    })
}

/// Writes the load vector of a total force that is spread evenly over a group. The force has one
/// component for each dimension of the mesh.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_solid_force(
    solid: *const hierax_solid,
    group: *const c_char,
    force: *const f64,
    load: *mut f64,
) -> hierax_status {
    guard(home(solid), |_| {
        let solid = read(solid, "solid")?;
        let force = Points::padded(array(force, solid.mesh().dim(), "force")?);
        Ok(solid.force(text(group, "group")?, force, array_mut(load, solid.size(), "load")?)?)
    })
}

/// Writes the displacement of a field at a point. Both have one value for each dimension of the mesh.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_solid_displacement(
    solid: *const hierax_solid,
    field: *const f64,
    point: *const f64,
    displacement: *mut f64,
) -> hierax_status {
    guard(home(solid), |_| {
        let solid = read(solid, "solid")?;
        let dim = solid.mesh().dim();
        let field = array(field, solid.size(), "field")?;
        let found = solid.displacement(field, array(point, dim, "point")?)?;
        put_all(displacement, dim, "displacement", found.into_iter().take(dim))
    })
}

/// Writes the vector whose product with a field is its displacement at a point along an axis, which
/// is index_base for x. That is also the load of a unit force there.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_solid_probe(
    solid: *const hierax_solid,
    point: *const f64,
    axis: i64,
    weights: *mut f64,
    index_base: i32,
) -> hierax_status {
    guard(home(solid), |_| {
        let solid = read(solid, "solid")?;
        let point = Points::padded(array(point, solid.mesh().dim(), "point")?);
        let axis = arguments::index(axis, "axis", index_base, 3)?;
        let weights = array_mut(weights, solid.size(), "weights")?;
        Ok(solid.probe(&point[..solid.mesh().dim()], axis, weights)?)
    })
}

/// Writes a VTU file with the mesh and some displacements: one column of x for each of the `names`,
/// which have commas between them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_solid_write_vtu(
    solid: *const hierax_solid,
    names: *const c_char,
    x: *const f64,
    ldx: i64,
    path: *const c_char,
) -> hierax_status {
    guard(home(solid), |home| {
        let solid = read(solid, "solid")?;
        let names =
            Buffer::collect(home.context.arena(), text(names, "names")?.split_terminator(','))?;
        let fields = arguments::columns((solid.size(), names.len()), (x, ldx, "x"))?;
        arguments::write_file(path, crate::io::solid_vtu(&solid, &names, fields)?)
    })
}

/// Frees a solid.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_solid_free(solid: *mut hierax_solid) {
    handle::free(solid);
}

/// For `motions` rigid-body vectors r, the columns of `rigid`, writes the free masses rᵀM·r, and three
/// tables with `motions` values for each mode x: the participation factors xᵀM·r, their squares, and
/// the running sums of those over the free mass.
///
/// Optional: free_masses, factors, effective_masses, running_shares.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_modes_participation(
    modes: *const hierax_modes,
    motions: i64,
    rigid: *const f64,
    ldrigid: i64,
    free_masses: *mut f64,
    factors: *mut f64,
    effective_masses: *mut f64,
    running_shares: *mut f64,
) -> hierax_status {
    guard(home(modes), |_| {
        let modes = read(modes, "modes")?;
        let shape = (modes.size(), count(motions, "motions")?);
        let found =
            Participation::new(&modes, arguments::columns(shape, (rigid, ldrigid, "rigid"))?)?;
        let outputs = [
            (free_masses, "free_masses", found.free_masses()),
            (factors, "factors", found.factors()),
            (effective_masses, "effective_masses", found.effective_masses()),
            (running_shares, "running_shares", found.running_shares()),
        ];
        let mut wanted = outputs.into_iter().filter(|output| !output.0.is_null());
        wanted.try_for_each(|(to, name, all)| put_all(to, all.len(), name, all.iter().copied()))
    })
}
