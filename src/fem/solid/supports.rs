//! Which displacements are held at zero.

use crate::Result;
use crate::arena::Buffer;
use crate::fem::axes::Axes;
use crate::fem::boundary::fixed_nodes;
use crate::fem::groups::{Purpose, select};
use crate::fem::{Boundary, Mesh, Space};

/// For each unknown of a space without a boundary, the axes that no support holds.
pub(super) fn free_axes(space: &Space, supports: &[&str]) -> Result<Buffer<Axes>> {
    let mesh = space.mesh();
    let mut free = Buffer::filled(mesh.context().arena(), space.size(), Axes::first(mesh.dim()))?;
    for support in supports {
        let (name, named_axes) = parse(mesh, support.trim())?;
        let mut held = Buffer::filled(free.arena(), mesh.node_count(), Axes(0))?;
        if name == "all" {
            let is_outer = fixed_nodes(mesh, Boundary::Dirichlet)?;
            let outer = held.iter_mut().zip(is_outer.iter()).filter(|(_, is_outer)| **is_outer);
            outer.for_each(|(axes, _)| *axes = named_axes.unwrap_or(Axes::ALL));
        } else {
            for group in select(mesh, name, Purpose::Support)? {
                let axes = named_axes.unwrap_or(group.axes);
                group.nodes.iter().for_each(|&node| held[node as usize].0 |= axes.0);
            }
        }
        ensure!(
            space.nodes().any(|node| held[node].0 != 0),
            InvalidInput,
            "the support {support:?} holds nothing: none of its nodes belongs to a cell"
        );
        free.iter_mut().zip(space.nodes()).for_each(|(axes, node)| axes.0 &= !held[node].0);
    }
    Ok(free)
}

/// `GROUP` or `GROUP:xz`. A group's own name may have a colon too.
fn parse<'a>(mesh: &Mesh, support: &'a str) -> Result<(&'a str, Option<Axes>)> {
    let is_name = mesh.parts().groups.iter().any(|group| group.name() == support);
    let Some((group, letters)) = support.rsplit_once(':').filter(|_| !is_name) else {
        return Ok((support, None));
    };
    let mut held = 0;
    for letter in letters.trim().chars() {
        let axis = "xyz".find(letter.to_ascii_lowercase()).ok_or_else(|| {
            error!(
                InvalidInput,
                "the support {support:?} has {letter:?} where x, y or z must stand"
            )
        })?;
        held |= 1 << axis;
    }
    ensure!(
        held & Axes::first(mesh.dim()).0 != 0,
        InvalidInput,
        "the support {support:?} names no direction in which this mesh can move"
    );
    Ok((group.trim(), Some(Axes(held))))
}
