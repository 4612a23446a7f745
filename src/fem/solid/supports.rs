//! Which displacements are held at zero.

use crate::Result;
use crate::arena::Buffer;
use crate::fem::boundary::fixed_nodes;
use crate::fem::{Boundary, Mesh, Space};

/// A set of the axes x, y and z.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Axes(u8);

impl Axes {
    pub(super) const ALL: Self = Self(0b111);

    fn of(mesh: &Mesh) -> Self {
        Self((1 << mesh.dim()) - 1)
    }

    #[inline]
    pub(super) fn iter(self) -> impl Iterator<Item = usize> {
        (0..3).filter(move |&axis| self.has(axis))
    }

    #[inline]
    pub(super) fn has(self, axis: usize) -> bool {
        self.0 >> axis & 1 == 1
    }

    #[inline]
    pub(super) fn count(self) -> usize {
        self.0.count_ones() as usize
    }
}

/// For each unknown of a space without a boundary, the axes that no support holds.
pub(super) fn free_axes(space: &Space, supports: &[&str]) -> Result<Buffer<Axes>> {
    let mesh = space.mesh();
    let mut free = Buffer::filled(mesh.context().arena(), space.size(), Axes::of(mesh))?;
    for support in supports {
        let (group, held) = parse(mesh, support.trim())?;
        let group = [group];
        let boundary =
            if group == ["all"] { Boundary::Dirichlet } else { Boundary::Groups(&group) };
        let is_held = fixed_nodes(mesh, boundary)?;
        ensure!(
            space.nodes().any(|node| is_held[node]),
            InvalidInput,
            "the support {support:?} holds nothing: none of its nodes belongs to a cell"
        );
        for (axes, _) in free.iter_mut().zip(space.nodes()).filter(|(_, node)| is_held[*node]) {
            axes.0 &= !held.0;
        }
    }
    Ok(free)
}

/// `GROUP` or `GROUP:xz`. A group's own name may have a colon too.
fn parse<'a>(mesh: &Mesh, support: &'a str) -> Result<(&'a str, Axes)> {
    let is_name = mesh.parts().groups.iter().any(|group| group.name() == support);
    let Some((group, letters)) = support.rsplit_once(':').filter(|_| !is_name) else {
        return Ok((support, Axes::ALL));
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
        held & Axes::of(mesh).0 != 0,
        InvalidInput,
        "the support {support:?} names no direction in which this mesh can move"
    );
    Ok((group.trim(), Axes(held)))
}
