//! The physical groups of a mesh file.

use super::mesh::Mesh;
use super::parts::{Group, Guess, SetKind};
use crate::Result;
use crate::arena::Buffer;
use crate::error::check_length;
use crate::sparse::Index;
use core::fmt;

impl Group {
    pub(crate) fn name(&self) -> &str {
        core::str::from_utf8(&self.name).unwrap_or_default()
    }

    fn kind_name(&self) -> &'static str {
        match self.kind {
            None => "group",
            Some(SetKind::Nodes) => "node set",
            Some(SetKind::Elements) => "element set",
            Some(SetKind::Sides | SetKind::NodeSurface) => "surface",
            Some(SetKind::Material) => "material",
            Some(SetKind::Instance) => "instance",
        }
    }
}

impl Mesh {
    /// Of `values`, which has one for each cell, sets those in a physical group to `value`. The
    /// group is given by its name or its number.
    pub fn fill_group(&self, group: &str, value: f64, values: &mut [f64]) -> Result<()> {
        check_length("values", values.len(), self.cell_count())?;
        let chosen = select(self, group.trim(), Purpose::Material)?;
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

/// What a group is asked for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    Support,
    Force,
    Material,
}

impl Purpose {
    /// Among the sets of one name, the lowest rank counts, as for the deck's own keywords.
    fn rank(self, group: &Group) -> (bool, Option<usize>) {
        use SetKind::{Elements, Instance, Material, NodeSurface, Nodes, Sides};
        let order = match self {
            Self::Support => [Nodes, Sides, NodeSurface, Elements, Material, Instance],
            Self::Force => [Sides, NodeSurface, Elements, Nodes, Material, Instance],
            Self::Material => [Material, Elements, Instance, Sides, NodeSurface, Nodes],
        };
        let Some(kind) = group.kind else { return (false, None) };
        let is_unfit = group.cells.is_empty() == (self == Self::Material);
        (is_unfit, order.iter().position(|&own| own == kind))
    }
}

/// The groups of a name. Its case counts only if some group that is of no deck has it exactly. A number
/// is unique only within one dimension, so the highest dimension that fits the purpose takes it.
pub(super) fn select<'a>(
    mesh: &'a Mesh,
    name: &'a str,
    purpose: Purpose,
) -> Result<impl Iterator<Item = &'a Group> + Clone> {
    let groups = &mesh.parts().groups;
    let is_exact = groups.iter().any(|group| group.kind.is_none() && group.name() == name);
    let named = groups.iter().filter(move |group| match is_exact {
        true => !name.is_empty() && group.name() == name,
        false => !name.is_empty() && group.name().eq_ignore_ascii_case(name),
    });
    let first_rank = named.clone().map(|group| purpose.rank(group)).min();
    let is_first = move |group: &&Group| Some(purpose.rank(group)) == first_rank;
    let number = name.parse::<i64>().ok().filter(|_| first_rank.is_none());
    let numbered = groups.iter().filter(move |group| Some(group.number) == number);
    let fits = |group: &Group| (group.dim == mesh.cell_dim()) == (purpose == Purpose::Material);
    let best = numbered.max_by_key(|group| (fits(group), group.dim));
    let chosen = named.clone().filter(is_first).chain(best);
    ensure!(
        chosen.clone().next().is_some(),
        InvalidInput,
        "the mesh has no group {name:?}; {}",
        Known(groups)
    );
    ensure!(
        chosen.clone().any(|group| !group.nodes.is_empty()),
        InvalidInput,
        "the group {name:?} has no elements"
    );
    notify_of_rivals(mesh, purpose, chosen.clone(), named.filter(|group| !is_first(group)))?;
    let guess = chosen.clone().find_map(|group| group.guess);
    if let Some(Guess { node, is_held }) = guess.filter(|_| mesh.order() == 2) {
        mesh.context().notify(format_args!(
            "the node set {name:?} does not tell whether the new midside node at {:?} belongs to \
             it, and that is {}; to be sure, give the group as lines or faces, or a mesh of second \
             order",
            &mesh.parts().points[node as usize][..mesh.dim()],
            if is_held { "taken in" } else { "left out, as cutting across" }
        ));
    }
    Ok(chosen)
}

/// Gives a notice if sets of the same name are passed over that would have meant something else.
fn notify_of_rivals<'a>(
    mesh: &Mesh,
    purpose: Purpose,
    chosen: impl Iterator<Item = &'a Group> + Clone,
    rivals: impl Iterator<Item = &'a Group> + Clone,
) -> Result<()> {
    let parts = mesh.parts();
    let rivals = rivals.filter(|rival| purpose != Purpose::Material || !rival.cells.is_empty());
    let (Some(first), Some(_)) = (chosen.clone().next(), rivals.clone().next()) else {
        return Ok(());
    };
    let is_corner = parts.corner_nodes()?;
    let members = |groups: &mut dyn Iterator<Item = &'a Group>| {
        let mut members = Buffer::new(parts.arena());
        for group in groups {
            match purpose {
                Purpose::Material => members.extend_from_slice(&group.cells)?,
                _ => members
                    .extend(group.nodes.iter().copied().filter(|&at| is_corner[at as usize]))?,
            }
        }
        Result::Ok(members.into_distinct())
    };
    let own = members(&mut chosen.clone())?;
    // Abaqus gives the name of a face's nodes also to the cells behind it.
    let touches = |&cell: &u32| {
        parts.cells.get(cell as usize).iter().any(|node| own.binary_search(node).is_ok())
    };
    for rival in rivals.clone() {
        let is_behind =
            first.cells.is_empty() && !rival.cells.is_empty() && rival.cells.iter().all(touches);
        let mut alike = rivals.clone().filter(|other| purpose.rank(other) == purpose.rank(rival));
        if !is_behind && members(&mut alike)?[..] != own[..] {
            let [taken, passed] = [first, rival].map(Group::kind_name);
            mesh.context().notify(format_args!(
                "the {taken} and the {passed} {:?} differ, and here the name means the {taken}; \
                 rename one to use the other",
                first.name()
            ));
            break;
        }
    }
    Ok(())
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
