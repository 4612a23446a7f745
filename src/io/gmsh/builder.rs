//! From the nodes and elements of a file to a mesh.

use super::Records;
use super::element::ElementType;
use crate::arena::{Arena, Buffer};
use crate::cluster::Bounds;
use crate::fem::{Cells, Group, MAX_CORNERS, Mesh, Parts, Periodicity};
use crate::io::text::FilePosition;
use crate::sparse::{Points, check_size};
use crate::{Context, Error, Result};

pub(super) struct MeshBuilder {
    /// Each node's number and place.
    pub(super) nodes: Buffer<(u64, [f64; 3])>,
    /// The numbers of periodic nodes.
    pub(super) pairs: Buffer<[u64; 2]>,
    /// The elements of the highest dimension so far, and where each stands in the file.
    cells: Cells,
    places: Buffer<usize>,
    /// About the first element of that dimension whose shape is not supported.
    unsupported: Option<Error>,
    reduced: bool,
    groups: Buffer<Group>,
    latest_group: usize,
}

impl MeshBuilder {
    pub(super) fn new(arena: &Arena) -> Self {
        let (nodes, places, groups) = (Buffer::new(arena), Buffer::new(arena), Buffer::new(arena));
        let cells = Cells::new(arena, 0);
        Self {
            nodes,
            pairs: Buffer::new(arena),
            cells,
            places,
            unsupported: None,
            reduced: false,
            groups,
            latest_group: 0,
        }
    }

    pub(super) fn group(&mut self, dim: usize, number: i64) -> Result<&mut Group> {
        let wanted = |group: &Group| (group.dim, group.number) == (dim, number);
        if !self.groups.get(self.latest_group).is_some_and(wanted) {
            self.latest_group = self.groups.iter().position(wanted).unwrap_or(self.groups.len());
        }
        if self.latest_group == self.groups.len() {
            let arena = self.nodes.arena();
            self.groups.push(Group {
                number,
                dim,
                name: Buffer::new(arena),
                nodes: Buffer::new(arena),
                cells: Buffer::new(arena),
            })?;
        }
        Ok(&mut self.groups[self.latest_group])
    }

    pub(super) fn sort_nodes(&mut self, place: FilePosition) -> Result<()> {
        if self.cells.dim > 0 {
            return Err(place.error("nodes follow after elements; is this more than one mesh?"));
        }
        check_size("the number of nodes", self.nodes.len()).map_err(|cause| place.error(cause))?;
        self.nodes.sort_unstable_by_key(|node| node.0);
        match self.nodes.windows(2).find(|two| two[0].0 == two[1].0) {
            Some(two) => {
                Err(place.error(format_args!("the node number {} is used twice", two[0].0)))
            }
            None => Ok(()),
        }
    }

    fn read_node<'a>(&self, file: &mut impl Records<'a>) -> Result<u32> {
        let number = file.size("a node number")?;
        self.find_node(number).ok_or_else(|| {
            file.error(format_args!("there is no node {number}: the index is out of range"))
        })
    }

    fn find_node(&self, number: u64) -> Option<u32> {
        let guess = number.wrapping_sub(self.nodes.first().map_or(0, |node| node.0)) as usize;
        if self.nodes.get(guess).is_some_and(|node| node.0 == number) {
            return Some(guess as u32);
        }
        self.nodes.binary_search_by_key(&number, |node| node.0).ok().map(|at| at as u32)
    }

    /// Gmsh also lists the pairs of entities whose nodes it has not saved.
    fn periodicity(&self, cells: &Cells) -> Result<Option<Periodicity>> {
        let known =
            self.pairs.iter().filter_map(|&[a, b]| Some([self.find_node(a)?, self.find_node(b)?]));
        Periodicity::new(cells, self.nodes.len(), &Buffer::collect(self.nodes.arena(), known)?)
    }

    /// Reads the nodes of an element from the rest of its record.
    pub(super) fn read_element<'a>(
        &mut self,
        file: &mut impl Records<'a>,
        kind: ElementType,
        groups: impl Iterator<Item = i64>,
    ) -> Result<()> {
        let corners = &mut [0; MAX_CORNERS][..kind.corners];
        for at in 0..kind.nodes {
            corners[at.min(kind.corners)..].fill(self.read_node(file)?);
        }
        file.finish()?;
        if kind.dim > self.cells.dim {
            (self.cells, self.unsupported) = (Cells::new(self.nodes.arena(), kind.dim), None);
            self.places.clear();
            self.groups.iter_mut().for_each(|group| group.cells.clear());
        }
        let mut cell = None;
        if kind.dim == self.cells.dim && Cells::is_shape(kind.dim, kind.corners) {
            cell = Some(self.places.len() as u32);
            self.cells.push(corners)?;
            self.places.push(file.place().number)?;
            self.reduced |= kind.nodes > kind.corners;
        } else if kind.dim == self.cells.dim && self.unsupported.is_none() {
            self.unsupported = Some(file.error(format_args!("{} are not supported", kind.name)));
        }
        for number in groups {
            let group = self.group(kind.dim, number)?;
            group.nodes.extend_from_slice(corners)?;
            group.cells.extend(cell)?;
        }
        Ok(())
    }

    pub(super) fn finish(mut self, context: &Context, end: FilePosition) -> Result<Mesh> {
        if self.cells.dim < 2 {
            return Err(end.error(
                "the file has no surface or volume elements; with physical groups, Gmsh saves only \
                 the elements that are in one",
            ));
        }
        if let Some(error) = self.unsupported {
            return Err(error);
        }
        let cells = self.distinct_cells()?;
        let periodicity = self.periodicity(&cells)?;
        let mut points = Buffer::collect(context.arena(), self.nodes.iter().map(|node| node.1))?;
        let bounds = Bounds::around(cells.nodes.iter().map(|&node| points[node as usize]));
        let flat = cells.dim == 2 && bounds.extent(2) <= 1e-14 * bounds.diameter();
        if flat {
            points.iter_mut().for_each(|point| point[2] = 0.0);
        }
        for list in self.groups.iter_mut().flat_map(|group| [&mut group.nodes, &mut group.cells]) {
            let mut previous = None;
            list.sort_unstable();
            list.retain(|&index| previous.replace(index) != Some(index));
            list.shrink_to_fit()?;
        }
        let (dim, points) = (if flat { 2 } else { 3 }, Points(points));
        let parts =
            Parts { dim, points, cells, groups: self.groups, reduced: self.reduced, periodicity };
        if let Some(cell) = parts.degenerate_cell() {
            let place = FilePosition { number: self.places[cell], ..end };
            return Err(place.error("this cell has zero volume, or is twisted"));
        }
        Mesh::from_given_parts(context, parts)
    }

    /// Version 2.2 lists a cell once for each of its groups. Keeps the first copies, in order, and
    /// renumbers what refers to cells.
    fn distinct_cells(&mut self) -> Result<Cells> {
        let key = |(cell, at): (&[u32], u32)| {
            let mut nodes = [u32::MAX; MAX_CORNERS];
            nodes[..cell.len()].copy_from_slice(cell);
            nodes.sort_unstable();
            (nodes, at)
        };
        let arena = self.nodes.arena();
        let mut keys = Buffer::collect(arena, self.cells.iter().zip(0..).map(key))?;
        keys.sort_unstable();
        // First the number of each cell's first copy, and then the new number of that.
        let mut number = Buffer::<u32>::zeros(arena, keys.len())?;
        for copies in keys.chunk_by(|a, b| a.0 == b.0) {
            copies.iter().for_each(|copy| number[copy.1 as usize] = copies[0].1);
        }
        drop(keys);
        let mut cells = Cells::new(arena, self.cells.dim);
        for (at, cell) in self.cells.iter().enumerate() {
            number[at] = if number[at] as usize == at {
                self.places[cells.len()] = self.places[at];
                cells.push(cell)?;
                cells.len() as u32 - 1
            } else {
                number[number[at] as usize]
            };
        }
        let listed = self.groups.iter_mut().flat_map(|group| group.cells.iter_mut());
        listed.for_each(|cell| *cell = number[*cell as usize]);
        Ok(cells)
    }
}
