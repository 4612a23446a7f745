//! From the nodes and elements of a file to a mesh.

use crate::arena::{Arena, Buffer};
use crate::cluster::Bounds;
use crate::fem::{Cells, DeclaredPlane, Group, MAX_CORNERS, Mesh, Parts, Periodicity};
use crate::io::text::FilePosition;
use crate::sparse::{Points, check_size};
use crate::{Context, Error, Result};

pub(super) struct MeshBuilder {
    /// Each node's number and place.
    pub(super) nodes: Buffer<(u64, [f64; 3])>,
    /// The numbers of periodic nodes.
    pub(super) pairs: Buffer<[u64; 2]>,
    /// The elements of the highest dimension so far, with their numbers and their places in the file.
    cells: Cells,
    labels: Buffer<u64>,
    places: Buffer<usize>,
    /// About the first element of that dimension whose shape is not supported.
    unsupported: Option<Error>,
    /// Whether some cells were added by their corners, because their order is too high.
    pub(super) above_second_order: bool,
    pub(super) declared_plane: DeclaredPlane,
    groups: Buffer<Group>,
    latest_group: usize,
}

impl MeshBuilder {
    pub(super) fn new(arena: &Arena) -> Self {
        Self {
            nodes: Buffer::new(arena),
            pairs: Buffer::new(arena),
            cells: Cells::new(arena, 0),
            labels: Buffer::new(arena),
            places: Buffer::new(arena),
            unsupported: None,
            above_second_order: false,
            declared_plane: DeclaredPlane::default(),
            groups: Buffer::new(arena),
            latest_group: 0,
        }
    }

    pub(super) fn group(&mut self, dim: usize, number: i64) -> Result<&mut Group> {
        let wanted = |group: &Group| (group.dim, group.number) == (dim, number);
        if !self.groups.get(self.latest_group).is_some_and(wanted) {
            self.latest_group = self.groups.iter().position(wanted).unwrap_or(self.groups.len());
        }
        if self.latest_group == self.groups.len() {
            self.groups.push(Group::new(self.nodes.arena(), dim, number))?;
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

    pub(super) fn find_node(&self, number: u64) -> Option<u32> {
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

    /// The highest dimension so far.
    pub(super) fn cell_dim(&self) -> usize {
        self.cells.dim
    }

    /// Elements of a lower dimension are no cells after all.
    pub(super) fn rise_to(&mut self, dim: usize) {
        if dim > self.cells.dim {
            self.cells = Cells::new(self.nodes.arena(), dim);
            self.unsupported = None;
            self.above_second_order = false;
            self.labels.clear();
            self.places.clear();
            self.groups.iter_mut().for_each(|group| group.cells.clear());
        }
    }

    /// Adds a cell with its nodes in Gmsh's order, and returns its index. A node after the corners
    /// may be [`ABSENT`](crate::fem::ABSENT).
    pub(super) fn add_cell(
        &mut self,
        dim: usize,
        nodes: &[u32],
        label: u64,
        place: FilePosition,
    ) -> Result<u32> {
        self.rise_to(dim);
        let is_whole =
            || self.cells.corners(nodes).iter().all(|&node| (node as usize) < self.nodes.len());
        if !(dim == self.cells.dim && Cells::is_shape(dim, nodes.len()) && is_whole()) {
            return Err(
                place.error(format_args!("the nodes of cell {label} fit no shape of the mesh"))
            );
        }
        self.cells.push(nodes)?;
        self.labels.push(label)?;
        self.places.push(place.number)?;
        Ok(self.places.len() as u32 - 1)
    }

    /// Notes an element that cannot be a cell. It is an error unless a higher dimension follows.
    pub(super) fn refuse(&mut self, error: Error) {
        self.unsupported.get_or_insert(error);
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
        let arena = context.arena();
        let points = Points(Buffer::collect(arena, self.nodes.iter().map(|node| node.1))?);
        let mut parts = Parts::new(3, points, cells)?;
        parts.periodicity = self.periodicity(&parts.cells)?;
        parts.above_second_order = self.above_second_order;
        parts.declared_plane = self.declared_plane;
        parts.node_labels = Buffer::collect(arena, self.nodes.iter().map(|node| node.0))?;
        parts.cell_labels = self.labels;
        parts.groups = self.groups;
        let bounds =
            Bounds::around(parts.cells.nodes.iter().map(|&node| parts.points[node as usize]));
        if parts.cells.dim == 2 && bounds.extent(2) <= 1e-14 * bounds.diameter() {
            parts.dim = 2;
            parts.points.0.iter_mut().for_each(|point| point[2] = 0.0);
        }
        for group in parts.groups.iter_mut() {
            if group.dim == parts.cells.dim {
                group.elements.clear();
            }
            group.complete(&parts.cells)?;
        }
        if let Some(cell) = parts.degenerate_cell()? {
            let place = FilePosition { number: self.places[cell], ..end };
            let label = parts.cell_labels[cell];
            return Err(place
                .error(format_args!("this cell has zero volume, or is twisted (cell {label})")));
        }
        Mesh::from_given_parts(context, parts)
    }

    /// Gmsh's version 2.2 lists a cell once for each of its groups. Keeps the first copies, in order, and
    /// renumbers what refers to cells.
    fn distinct_cells(&mut self) -> Result<Cells> {
        let key = |(cell, at): (&[u32], u32)| {
            let corners = self.cells.corners(cell);
            let mut nodes = [u32::MAX; MAX_CORNERS];
            nodes[..corners.len()].copy_from_slice(corners);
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
                self.labels[cells.len()] = self.labels[at];
                cells.push(cell)?;
                cells.len() as u32 - 1
            } else {
                number[number[at] as usize]
            };
        }
        self.labels.truncate(cells.len());
        let listed = self.groups.iter_mut().flat_map(|group| group.cells.iter_mut());
        listed.for_each(|cell| *cell = number[*cell as usize]);
        Ok(cells)
    }
}
