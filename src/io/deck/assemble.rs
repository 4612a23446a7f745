//! From the model of a deck to a mesh with its groups.

use super::model::{Element, ElementType, Model, NO_NODE, Set, SetKind};
use super::omissions::{List, word};
use super::shape::{MOST_NODES, Shape};
use crate::arena::Buffer;
use crate::error::message;
use crate::fem::{ABSENT, DeclaredPlane, Key, Mesh, key_of};
use crate::io::builder::MeshBuilder;
use crate::io::text::FilePosition;
use crate::{Context, Result};
use arrayvec::ArrayVec;

/// How the reading of a deck has ended.
pub(super) struct Ending<'a> {
    pub(super) place: FilePosition<'a>,
    /// Then a line number does not tell where an element stands.
    pub(super) has_includes: bool,
    /// Nothing follows the last element that would show the file to be whole.
    pub(super) is_within_elements: bool,
}

struct Assembly<'a> {
    context: &'a Context,
    model: &'a Model,
    types: &'a [ElementType],
    ending: &'a Ending<'a>,
    dim: usize,
    mesh: MeshBuilder,
    /// The elements in the order of their labels, each with its cell or [`ABSENT`].
    index: Buffer<(&'a Element, u32)>,
    /// All sides of all cells, in order, if a surface asks for the free ones.
    sides: Buffer<Key>,
}

pub(super) fn assemble(
    context: &Context,
    mut model: Model,
    types: &[ElementType],
    ending: &Ending,
) -> Result<Mesh> {
    let arena = context.arena();
    let end = ending.place;
    let mut counts = Buffer::<usize>::zeros(arena, types.len())?;
    model.elements.iter().for_each(|element| counts[element.kind] += 1);
    let used = types.iter().zip(counts.iter()).filter(|(_, count)| **count > 0);
    let cell_dim =
        |kind: &ElementType| kind.shape.filter(|_| kind.is_continuum).map(|shape| shape.dim);
    let dim = used.clone().filter_map(|(kind, _)| cell_dim(kind)).max();
    let has_plane = |families: [&str; 2]| {
        let is_among = |kind: &ElementType| families.iter().any(|own| kind.name.starts_with(own));
        dim == Some(2) && used.clone().any(|(kind, _)| is_among(kind))
    };
    let declared_plane = DeclaredPlane {
        has_stress: has_plane(["CPS", "CPLSTS"]),
        has_strain: has_plane(["CPE", "CPLSTN"]),
    };
    let others = used.filter(|(kind, _)| dim.is_none() || cell_dim(kind) != dim);
    let others = List(others.map(|(kind, count)| word(format_args!("{count} {}", kind.name))));
    let has_others = others.0.clone().next().is_some();
    let Some(dim) = dim else {
        return Err(match has_others {
            true => {
                end.error(format_args!("the file has no solid or plane elements, only {others}"))
            }
            false => end.error("the file ends without any solid or plane element"),
        });
    };

    let mut mesh = MeshBuilder::new(arena);
    mesh.declared_plane = declared_plane;
    // Files that are included side by side may repeat the nodes between them.
    let mut previous = None;
    model.nodes.sort_unstable_by_key(|node| node.0);
    model.nodes.retain(|&node| previous.replace(node) != Some(node));
    if let Some(node) = model.nodes.iter().find(|node| !node.1.iter().all(|x| x.is_finite())) {
        return Err(end.error(format_args!("the place of node {} is not finite", node.0)));
    }
    core::mem::swap(&mut mesh.nodes, &mut model.nodes);
    mesh.sort_nodes(end)?;
    let index = Buffer::with_capacity(arena, model.elements.len())?;
    let sides = Buffer::new(arena);
    let mut assembly = Assembly { context, model: &model, types, ending, dim, mesh, index, sides };
    assembly.add_cells()?;
    assembly.list_sides()?;
    assembly.add_groups()?;
    assembly.note_missing_members();
    if has_others {
        context.notify(format_args!(
            "{}: these elements are left out, with their stiffness and mass: {others}",
            end.name
        ));
    }
    if ending.is_within_elements {
        assembly.note_unused_nodes()?;
    }
    let unit = assembly.place(&model.elements[0]).unit;
    assembly.mesh.finish(context, FilePosition { unit, ..end })
}

fn key(corners: &[u32]) -> Key {
    key_of(corners, &[0, 1, 2, 3][..corners.len()])
}

impl<'a> Assembly<'a> {
    fn place(&self, element: &Element) -> FilePosition<'a> {
        match self.ending.has_includes {
            true => FilePosition {
                unit: "element",
                number: element.label as usize,
                ..self.ending.place
            },
            false => FilePosition { number: element.line, ..self.ending.place },
        }
    }

    /// In Gmsh's order.
    fn nodes(&self, element: &Element, shape: Shape) -> Result<ArrayVec<u32, MOST_NODES>> {
        let labels = self.model.nodes_of(element, self.types);
        let find = |&at: &u8| match labels[usize::from(at)] {
            NO_NODE => Ok(ABSENT),
            label => self
                .mesh
                .find_node(label)
                .ok_or_else(|| self.place(element).error(format_args!("there is no node {label}"))),
        };
        shape.order.iter().map(find).collect()
    }

    fn add_cells(&mut self) -> Result<()> {
        for element in self.model.elements.iter() {
            let kind = &self.types[element.kind];
            let cell = match kind.shape.filter(|shape| kind.is_continuum && shape.dim == self.dim) {
                None => ABSENT,
                Some(shape) => {
                    let nodes = self.nodes(element, shape)?;
                    self.mesh.add_cell(self.dim, &nodes, element.label, self.place(element))?
                }
            };
            self.index.push((element, cell))?;
        }
        self.index.sort_unstable_by_key(|(element, _)| (element.label, element.line));
        match self.index.windows(2).find(|two| two[0].0.label == two[1].0.label) {
            Some(&[_, (element, _)]) => {
                let cause = format_args!("the element number {} is used twice", element.label);
                Err(self.place(element).error(cause))
            }
            _ => Ok(()),
        }
    }

    fn find_element(&self, label: u64) -> Option<(&'a Element, u32)> {
        let found = self.index.binary_search_by_key(&label, |(element, _)| element.label);
        found.ok().map(|at| self.index[at])
    }

    /// The corners of each side of a cell.
    fn sides_of(&self, element: &Element) -> Result<ArrayVec<ArrayVec<u32, 4>, 6>> {
        let Some(shape) = self.types[element.kind].shape else { return Ok(ArrayVec::new()) };
        let nodes = self.nodes(element, shape)?;
        let corners = |side: &&[u8]| side.iter().map(|&at| nodes[usize::from(at)]).collect();
        Ok(shape.sides().iter().map(corners).collect())
    }

    fn list_sides(&mut self) -> Result<()> {
        let mut surfaces = self.model.sets.iter().filter(|set| set.kind == SetKind::Sides);
        if surfaces.any(|set| set.members.iter().any(|member| member.1 == 0)) {
            for &(element, _) in self.index.iter().filter(|(_, cell)| *cell != ABSENT) {
                let sides = self.sides_of(element)?;
                self.sides.extend(sides.iter().map(|corners| key(corners)))?;
            }
            self.sides.sort_unstable();
        }
        Ok(())
    }

    fn is_free(&self, corners: &[u32]) -> bool {
        let key = key(corners);
        self.sides.get(self.sides.partition_point(|own| *own < key) + 1) != Some(&key)
    }

    /// A set of an instance also goes by its short name, unless the assembly has such a set too.
    fn add_groups(&mut self) -> Result<()> {
        let model = self.model;
        let sets = model.sets.iter();
        let short = sets.clone().map(|set| (set, &set.name[set.prefix..]));
        let short = short
            .filter(|(set, name)| set.prefix == 0 || model.find_set(set.kind, &[name]).is_none());
        let long = sets.clone().filter(|set| set.prefix > 0).map(|set| (set, &set.name[..]));
        let mut last = sets.clone().filter_map(|set| set.number).max().unwrap_or(0);
        for (set, name) in short.chain(long) {
            last += i64::from(set.number.is_none());
            self.add_group(set, name, set.number.unwrap_or(last))?;
        }
        Ok(())
    }

    /// Members that do not exist are passed over, as the gaps of a range must be.
    fn add_group(&mut self, set: &Set, name: &[u8], number: i64) -> Result<()> {
        let mut dims = [false; 4];
        for &(label, side) in set.members.iter() {
            if set.has_nodes() {
                if let Some(node) = self.mesh.find_node(label) {
                    dims[0] = true;
                    self.mesh.group(0, number)?.nodes.push(node)?;
                }
                continue;
            }
            let Some((element, cell)) = self.find_element(label) else { continue };
            let Some(shape) = self.types[element.kind].shape else { continue };
            if cell != ABSENT && set.kind != SetKind::Sides {
                dims[self.dim] = true;
                self.mesh.group(self.dim, number)?.cells.push(cell)?;
            } else if cell != ABSENT {
                let sides = self.sides_of(element)?;
                if usize::from(side) > sides.len() {
                    return Err(self.place(element).error(format_args!(
                        "the surface {:?} names a side that this element lacks; it has S1 to S{}",
                        set.name(),
                        sides.len()
                    )));
                }
                for (own, corners) in (1..).zip(&sides) {
                    if own == side || (side == 0 && self.is_free(corners)) {
                        dims[self.dim - 1] = true;
                        self.mesh.group(self.dim - 1, number)?.add_element(corners)?;
                    }
                }
            } else if shape.dim < self.dim {
                let nodes = self.nodes(element, shape)?;
                dims[shape.dim] = true;
                self.mesh.group(shape.dim, number)?.add_element(&nodes[..shape.corners])?;
            }
        }
        let mut used = (0..dims.len()).filter(|&dim| dims[dim]);
        used.try_for_each(|dim| {
            let group = self.mesh.group(dim, number)?;
            group.kind = Some(set.kind);
            group.axes = set.axes;
            group.name.extend_from_slice(name)
        })
    }

    fn note_missing_members(&self) {
        let faults = self.model.sets.iter().filter_map(|set| {
            let mut missing = set.listed.iter().filter(|&&label| match set.has_nodes() {
                true => self.mesh.find_node(label).is_none(),
                false => self.find_element(label).is_none(),
            });
            let first = missing.next()?;
            let what = if set.has_nodes() { "node" } else { "element" };
            Some(match missing.count() {
                0 => message(format_args!("{what} {first} of {:?}", set.name())),
                more => message(format_args!("{what} {first} and {more} more of {:?}", set.name())),
            })
        });
        if faults.clone().next().is_some() {
            self.context.notify(format_args!(
                "{}: these members of sets are not in the mesh, and are left out: {}",
                self.ending.place.name,
                List(faults)
            ));
        }
    }

    fn note_unused_nodes(&self) -> Result<()> {
        let mut is_used = Buffer::<bool>::zeros(self.context.arena(), self.mesh.nodes.len())?;
        let cells = self.index.iter().filter(|(_, cell)| *cell != ABSENT);
        let labels = cells.flat_map(|(element, _)| self.model.nodes_of(element, self.types));
        let nodes = labels.filter_map(|&label| self.mesh.find_node(label));
        nodes.for_each(|node| is_used[node as usize] = true);
        let count = is_used.iter().filter(|&&is_used| !is_used).count();
        if count > 0 {
            self.context.notify(self.ending.place.error(format_args!(
                "the file ends among its elements, and {count} nodes are in no cell; is it cut off?"
            )));
        }
        Ok(())
    }
}
