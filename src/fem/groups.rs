//! The physical groups of a mesh file.

use super::mesh::Mesh;
use super::parts::{Group, Parts};
use crate::Result;
use crate::error::check_length;
use crate::sparse::Index;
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

    /// A copy with one more group, which is a set of nodes. Raising the order adds the nodes between
    /// them.
    pub fn with_group(&self, name: &str, nodes: &[usize]) -> Result<Self> {
        self.with_node_set(name, nodes, 0)
    }

    /// Nodes are counted from `first`.
    pub(crate) fn with_node_set(
        &self,
        name: &str,
        nodes: &[impl Index],
        first: usize,
    ) -> Result<Self> {
        let name = name.trim();
        let known = &self.parts().groups;
        ensure!(!name.is_empty(), InvalidInput, "a group needs a name");
        let is_new = known.iter().all(|group| group.name() != name);
        ensure!(is_new, InvalidInput, "the mesh has a group {name:?} already");
        let highest = known.iter().map(|group| group.number).max().unwrap_or(0);
        let mut group = Group::new(known.arena(), 0, highest.saturating_add(1));
        group.name.extend_from_slice(name.as_bytes())?;
        for node in nodes {
            let last = first + self.node_count() - 1;
            let outside =
                || error!(InvalidInput, "the node {node} is out of range {first} to {last}");
            group.nodes.push(node.within(first, self.node_count()).ok_or_else(outside)? as u32)?;
        }
        let mut parts = self.parts().copy()?;
        group.complete(&parts.cells)?;
        parts.groups.push(group)?;
        self.with_parts(parts)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum GroupKind {
    Boundary,
    Cells,
}

/// The groups of a name, whose case counts only if some group has it exactly. A number is unique only
/// within one dimension, so the highest dimension of the wanted kind takes it.
pub(super) fn select<'a>(
    mesh: &'a Parts,
    name: &'a str,
    wanted: GroupKind,
) -> Result<impl Iterator<Item = &'a Group> + Clone> {
    let is_exact = mesh.groups.iter().any(|group| group.name() == name);
    let spelt = move |group: &Group| match is_exact {
        true => !name.is_empty() && group.name() == name,
        false => !name.is_empty() && group.name().eq_ignore_ascii_case(name),
    };
    // Abaqus gives the name of a face's nodes also to the cells behind it.
    let has_set = mesh.groups.iter().any(|group| spelt(group) && group.is_node_set());
    let skips_cells = has_set && wanted == GroupKind::Boundary;
    let named = move |group: &Group| spelt(group) && (group.cells.is_empty() || !skips_cells);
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
