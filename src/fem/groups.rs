//! The physical groups of a mesh file.

use super::mesh::Mesh;
use super::parts::{Group, Parts};
use crate::Result;
use crate::error::check_length;
use core::fmt;

impl Group {
    pub(crate) fn name(&self) -> &str {
        core::str::from_utf8(&self.name).unwrap_or_default()
    }
}

impl Mesh {
    /// Of `values`, which has one for each cell, sets those in a physical group to `value`. The
    /// group is given by its name or its number.
    pub fn fill_group(&self, group: &str, value: f64, values: &mut [f64]) -> Result<()> {
        check_length("values", values.len(), self.cell_count())?;
        let chosen = select(self.parts(), group.trim(), GroupKind::Cells)?;
        let mut cells = chosen.flat_map(|group| group.cells.iter()).peekable();
        ensure!(
            cells.peek().is_some(),
            InvalidInput,
            "the group {group:?} has no cells, only elements of a lower dimension"
        );
        cells.for_each(|&cell| values[cell as usize] = value);
        Ok(())
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum GroupKind {
    Boundary,
    Cells,
}

/// The groups of a name. A number is unique only within one dimension, so the highest dimension of
/// the wanted kind takes it.
pub(super) fn select<'a>(
    mesh: &'a Parts,
    name: &'a str,
    wanted: GroupKind,
) -> Result<impl Iterator<Item = &'a Group>> {
    let named = move |group: &Group| !name.is_empty() && group.name() == name;
    let number = name.parse::<i64>().ok().filter(|_| !mesh.groups.iter().any(named));
    let numbered = mesh.groups.iter().filter(move |group| Some(group.number) == number);
    let fits = |group: &Group| (group.dim == mesh.cells.dim) == (wanted == GroupKind::Cells);
    let best = numbered.max_by_key(|group| (fits(group), group.dim));
    let chosen = mesh.groups.iter().filter(move |group| named(group)).chain(best);
    ensure!(
        chosen.clone().next().is_some(),
        InvalidInput,
        "the mesh has no group {name:?}; {}",
        Known(&mesh.groups)
    );
    ensure!(
        chosen.clone().any(|group| !group.nodes.is_empty()),
        InvalidInput,
        "the group {name:?} has no elements"
    );
    Ok(chosen)
}

struct Known<'a>(&'a [Group]);

impl fmt::Display for Known<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(if self.0.is_empty() { "it has no groups at all" } else { "it has" })?;
        for (at, group) in self.0.iter().enumerate() {
            write!(out, "{} {}", if at == 0 { "" } else { "," }, group.number)?;
            if !group.name.is_empty() {
                write!(out, " {:?}", group.name())?;
            }
        }
        Ok(())
    }
}
