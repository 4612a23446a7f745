//! Places where stiff materials touch each other only at a point, or along a line in space.

use super::incidence::Incidence;
use super::{Coefficient, Mesh};
use crate::Result;
use crate::arena::Buffer;

/// For each node, the contrast of the materials that meet crosswise there, and else one. They do if
/// the stiff cells around it are not joined by facets.
pub(crate) fn crossings(mesh: &Mesh, coefficient: Coefficient) -> Result<Buffer<f64>> {
    let parts = mesh.parts();
    let cells = &parts.cells;
    let mut contrasts = Buffer::filled(parts.arena(), parts.points.len(), 1.0)?;
    // The assembly refuses a list of the wrong length.
    if matches!(coefficient, Coefficient::One)
        || matches!(coefficient, Coefficient::ByCell(values) if values.len() != cells.len())
    {
        return Ok(contrasts);
    }
    let corners = |cell: u32| cells.corners(cells.get(cell as usize));
    let mut values = Buffer::with_capacity(parts.arena(), cells.len())?;
    for cell in 0..cells.len() {
        values.push(coefficient.at(cell, || parts.centre_of(corners(cell as u32)))?)?;
    }
    let value = |cell: &u32| values[*cell as usize];
    let share_facet = |a: u32, b: u32| {
        corners(a).iter().filter(|node| corners(b).contains(node)).count() >= cells.dim
    };
    let incidence = Incidence::new(parts, |node| node)?;
    let mut stiff = Buffer::new(parts.arena());
    for (node, contrast) in contrasts.iter_mut().enumerate() {
        let around = incidence.around(node);
        let low = around.iter().map(value).fold(f64::INFINITY, f64::min);
        let high = around.iter().map(value).fold(0.0, f64::max);
        if low >= high {
            continue;
        }
        let divide = libm::sqrt(low) * libm::sqrt(high);
        stiff.clear();
        stiff.extend(around.iter().copied().filter(|cell| value(cell) > divide))?;
        // Those that are joined to the first one move to the front.
        let mut joined = 1;
        while let Some(next) = (joined..stiff.len())
            .find(|&at| stiff[..joined].iter().any(|&cell| share_facet(cell, stiff[at])))
        {
            stiff.swap(joined, next);
            joined += 1;
        }
        if joined < stiff.len() {
            let soft = around.iter().map(value).filter(|&own| own <= divide).fold(0.0, f64::max);
            *contrast = stiff.iter().map(value).fold(f64::INFINITY, f64::min) / soft;
        }
    }
    Ok(contrasts)
}
