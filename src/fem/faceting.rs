//! How far the cells are from a smooth shape that they may stand for.
//!
//! Facets of width h that meet at a small angle θ cut a segment of the mean depth `θ·h/12` off a smooth
//! boundary. If they are curved themselves, it is `θ·h/60`. A surface loses that depth times its
//! curvature as a share of its area.

use super::Mesh;
use super::element::hat_integrals;
use super::facets::{FacetNodes, Key, for_each_outer_facet, key_of};
use super::mapped::Mapped;
use super::reference::Reference;
use crate::Result;
use crate::arena::Buffer;
use crate::dense::point::{Point, combine, dot, length};

/// Facets that turn by more than this, in radians, meet in a corner that is meant. It is 65°, since
/// a coarse mesh makes a hexagon or a heptagon of a circle.
const CORNER: f64 = 1.134;
/// Those that turn by less are in one plane, and their coordinates have few digits.
const FLAT: f64 = 1e-5;

/// One facet at one of its ridges.
#[derive(Clone, Copy)]
struct Flank {
    ridge: Key,
    /// Of length one, along the facet and across the ridge.
    inward: Point,
    /// Of the ridge, and one for a point.
    length: f64,
    width: f64,
    /// The angle by which it bends in itself.
    bend: f64,
}

/// The share of the volume, or of a surface's area, by which a smooth shape through the same nodes
/// would differ. It is zero for a polygon or polyhedron with clear corners.
pub(crate) fn faceting(mesh: &Mesh) -> Result<f64> {
    let parts = mesh.parts();
    let cells = &parts.cells;
    let mut flanks = Buffer::new(parts.arena());
    let mut add = |dim: usize, nodes: &[u32]| flanks.extend(flanks_of(&parts.points, dim, nodes));
    let is_surface = cells.dim < parts.dim;
    match is_surface {
        true => cells.iter().try_for_each(|cell| add(2, cell))?,
        false => for_each_outer_facet(parts, |side| {
            let nodes: FacetNodes = side.nodes(cells);
            add(cells.dim - 1, &nodes)
        })?,
    }
    flanks.sort_unstable_by_key(|flank| flank.ridge);
    let mut missed = 0.0;
    for meeting in flanks.chunk_by(|a, b| a.ridge == b.ridge) {
        let [a, b] = meeting else { continue };
        let angle = 2.0 * libm::asin(0.5 * length(combine(&[1.0; 2], &[a.inward, b.inward])));
        if (FLAT..CORNER).contains(&angle) {
            let narrow = if a.width < b.width { a } else { b };
            let depth = angle * narrow.width / if narrow.bend > angle { 60.0 } else { 12.0 };
            let across = if is_surface { angle + narrow.bend } else { narrow.width };
            missed += narrow.length * across * depth;
        }
    }
    if missed == 0.0 {
        return Ok(0.0);
    }
    let corners = cells.iter().map(|cell| cells.corners(cell));
    let volumes = corners.map(|cell| Mapped::new(&parts.points, cells.dim, cell)).map(|mapped| {
        let reference = mapped.reference;
        let share = match (reference.is_simplex(), cells.dim) {
            (true, 3) => 1.0 / 6.0,
            _ if reference.has_triangular_base() => 0.5,
            _ => 1.0,
        };
        share * mapped.jacobian(&reference.basis(reference.centre()).slopes).measure()
    });
    Ok(missed / volumes.sum::<f64>())
}

fn flanks_of(points: &[Point], dim: usize, nodes: &[u32]) -> impl Iterator<Item = Flank> {
    let reference = Reference::of(dim, nodes.len());
    let mapped = Mapped::new(points, dim, nodes);
    let measure: f64 = hat_integrals(points, dim, nodes).iter().sum();
    let bend = 8.0 * mapped.bulge() / mapped.size();
    reference.shape.facets.iter().map(move |ridge| {
        let middle = reference.mean(ridge);
        let slopes = reference.basis(middle).slopes;
        let tangent = |towards: Point| {
            let step = combine(&[1.0, -1.0], &[towards, middle]);
            let rates: [f64; 9] = core::array::from_fn(|node| dot(slopes[node], step));
            mapped.offset(&rates)
        };
        let mut inward = tangent(reference.centre());
        let mut span = 1.0;
        if dim == 2 {
            let along = tangent(reference.place(ridge[0]));
            inward = combine(&[1.0, -dot(inward, along) / dot(along, along)], &[inward, along]);
            span = 2.0 * length(along);
        }
        let width = measure / span * if reference.has_triangular_base() { 2.0 } else { 1.0 };
        Flank {
            ridge: key_of(nodes, ridge),
            inward: inward.map(|x| x / length(inward)),
            length: span,
            width,
            bend,
        }
    })
}
