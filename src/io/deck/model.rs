//! Nodes, elements and sets under the numbers and names of a deck, which may come in any order.

use super::frame::Frame;
use super::omissions::Word;
use super::shape::Shape;
use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::dense::point::Point;
use crate::fem::Axes;
pub(super) use crate::fem::SetKind;

/// A midside node that an element leaves out.
pub(super) const NO_NODE: u64 = u64::MAX;

#[derive(Clone, Copy)]
pub(super) struct ElementType {
    pub(super) name: Word,
    /// None if it is not known.
    pub(super) shape: Option<Shape>,
    /// Shells and bars are not: they only give their sets.
    pub(super) is_continuum: bool,
}

/// The place of a type in a list, which gets it if it is new.
pub(super) fn type_index(types: &mut Buffer<ElementType>, wanted: ElementType) -> Result<usize> {
    let key = |kind: &ElementType| (kind.name, kind.shape.map(Shape::nodes));
    match types.iter().position(|known| key(known) == key(&wanted)) {
        Some(at) => Ok(at),
        None => types.push(wanted).map(|()| types.len() - 1),
    }
}

#[derive(Clone, Copy)]
pub(super) struct Element {
    pub(super) label: u64,
    /// The place of its type.
    pub(super) kind: usize,
    /// Where its nodes begin.
    pub(super) start: usize,
    pub(super) line: usize,
}

/// The label of a node or an element, and a side from 1. Side 0 is all of an element, or in a
/// surface all its free sides.
pub(super) type Member = (u64, u8);

pub(super) struct Set {
    pub(super) kind: SetKind,
    /// UTF-8.
    pub(super) name: Buffer<u8>,
    /// The bytes of the name that tell its instance, with the dot.
    pub(super) prefix: usize,
    /// That of its group, if the deck gives one.
    pub(super) number: Option<i64>,
    pub(super) members: Buffer<Member>,
    /// The labels that the deck names one by one, which unlike those of a range should exist.
    pub(super) listed: Buffer<u64>,
    /// The directions in which the deck holds it.
    pub(super) axes: Axes,
}

impl Set {
    pub(super) fn has_nodes(&self) -> bool {
        matches!(self.kind, SetKind::Nodes | SetKind::NodeSurface)
    }

    pub(super) fn name(&self) -> &str {
        core::str::from_utf8(&self.name).unwrap_or_default()
    }

    pub(super) fn add_listed(&mut self, member: Member) -> Result<()> {
        self.listed.push(member.0)?;
        self.members.push(member)
    }
}

pub(super) struct Model {
    pub(super) nodes: Buffer<(u64, Point)>,
    pub(super) elements: Buffer<Element>,
    /// The nodes of the elements that have a shape, in the deck's order.
    pub(super) connectivity: Buffer<u64>,
    pub(super) sets: Buffer<Set>,
}

impl Model {
    pub(super) fn new(arena: &Arena) -> Self {
        Self {
            nodes: Buffer::new(arena),
            elements: Buffer::new(arena),
            connectivity: Buffer::new(arena),
            sets: Buffer::new(arena),
        }
    }

    pub(super) fn nodes_of(&self, element: &Element, types: &[ElementType]) -> &[u64] {
        &self.connectivity[element.start..][..types[element.kind].shape.map_or(0, Shape::nodes)]
    }

    /// The name is in parts, and its case does not count.
    pub(super) fn find_set(&self, kind: SetKind, name: &[&[u8]]) -> Option<usize> {
        let wanted = || name.iter().copied().flatten().map(u8::to_ascii_uppercase);
        let is_named = |set: &Set| set.name.iter().map(u8::to_ascii_uppercase).eq(wanted());
        self.sets.iter().rposition(|set| set.kind == kind && is_named(set))
    }

    /// The place of a set, which is made if it is new.
    pub(super) fn set(&mut self, kind: SetKind, name: &[&[u8]]) -> Result<usize> {
        self.find_set(kind, name).map_or_else(|| self.new_set(kind, name), Ok)
    }

    pub(super) fn new_set(&mut self, kind: SetKind, name: &[&[u8]]) -> Result<usize> {
        let arena = self.nodes.arena();
        let name = Buffer::collect(arena, name.iter().copied().flatten().copied())?;
        self.sets.push(Set {
            kind,
            name,
            prefix: 0,
            number: None,
            members: Buffer::new(arena),
            listed: Buffer::new(arena),
            axes: Axes::ALL,
        })?;
        Ok(self.sets.len() - 1)
    }

    /// A copy of a set's members, each once and in order.
    pub(super) fn members(&self, set: usize) -> Result<Buffer<Member>> {
        Ok(Buffer::from_slice(self.nodes.arena(), &self.sets[set].members)?.into_distinct())
    }

    /// Adds the nodes of `elements`, which are in order, to a set.
    pub(super) fn add_nodes_of(
        &mut self,
        elements: &[Member],
        types: &[ElementType],
        set: usize,
    ) -> Result<()> {
        let chosen = self
            .elements
            .iter()
            .filter(|element| elements.binary_search(&(element.label, 0)).is_ok());
        let nodes = chosen.flat_map(|element| self.nodes_of(element, types));
        let members = nodes.filter(|&&node| node != NO_NODE).map(|&node| (node, 0));
        let members = Buffer::collect(self.nodes.arena(), members)?.into_distinct();
        self.sets[set].members.extend_from_slice(&members)
    }

    /// Adds a copy of another model, which stands in `frame`. Its labels grow by `offset`, and the
    /// names of its sets begin with that of the instance, if there is one.
    pub(super) fn add(
        &mut self,
        other: &Self,
        frame: &Frame,
        offset: u64,
        instance: &[u8],
    ) -> Result<()> {
        let start = self.connectivity.len();
        let moved = |element: &Element| Element {
            label: element.label + offset,
            start: element.start + start,
            ..*element
        };
        self.nodes.extend(other.nodes.iter().map(|node| (node.0 + offset, frame.place(node.1))))?;
        self.elements.extend(other.elements.iter().map(moved))?;
        self.connectivity
            .extend(other.connectivity.iter().map(|node| node.saturating_add(offset)))?;
        let dot: &[u8] = if instance.is_empty() { b"" } else { b"." };
        for set in other.sets.iter() {
            let at = self.set(set.kind, &[instance, dot, &set.name])?;
            self.sets[at].listed.extend(set.listed.iter().map(|label| label + offset))?;
            self.sets[at].prefix = instance.len() + dot.len();
            self.sets[at]
                .members
                .extend(set.members.iter().map(|&(label, side)| (label + offset, side)))?;
        }
        Ok(())
    }
}
