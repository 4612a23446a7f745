//! From the nodes and elements of a file to a mesh.

use super::element::ElementType;
use crate::arena::{Arena, Buffer};
use crate::cluster::Bounds;
use crate::fem::{Group, Mesh, Parts};
use crate::io::text::{Line, Lines};
use crate::sparse::{Points, check_size};
use crate::{Context, Error, Result};

struct Cell {
    /// A triangle repeats its last corner.
    nodes: [u32; 4],
    line: usize,
}

pub(super) struct Builder {
    /// Each node's number and place.
    pub(super) nodes: Buffer<(u64, [f64; 3])>,
    /// The highest dimension so far, and the elements of it.
    dim: usize,
    cells: Buffer<Cell>,
    /// About the first element of that dimension which is no simplex.
    unsupported: Option<Error>,
    groups: Buffer<Group>,
    latest_group: usize,
}

impl Builder {
    pub(super) fn new(arena: &Arena) -> Self {
        let (nodes, cells, groups) = (Buffer::new(arena), Buffer::new(arena), Buffer::new(arena));
        Self { nodes, dim: 0, cells, unsupported: None, groups, latest_group: 0 }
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
            })?;
        }
        Ok(&mut self.groups[self.latest_group])
    }

    pub(super) fn sort_nodes(&mut self, lines: &Lines) -> Result<()> {
        if self.dim > 0 {
            return Err(lines.error("nodes follow after elements; is this more than one mesh?"));
        }
        check_size("the number of nodes", self.nodes.len()).map_err(|cause| lines.error(cause))?;
        self.nodes.sort_unstable_by_key(|node| node.0);
        match self.nodes.windows(2).find(|two| two[0].0 == two[1].0) {
            Some(two) => {
                Err(lines.error(format_args!("the node number {} is used twice", two[0].0)))
            }
            None => Ok(()),
        }
    }

    fn read_node(&self, line: &mut Line) -> Result<u32> {
        let number: u64 = line.integer("a node number")?;
        let guess = number.wrapping_sub(self.nodes.first().map_or(0, |node| node.0)) as usize;
        if self.nodes.get(guess).is_some_and(|node| node.0 == number) {
            return Ok(guess as u32);
        }
        let found = self.nodes.binary_search_by_key(&number, |node| node.0);
        found.map(|at| at as u32).map_err(|_| {
            line.error(format_args!("there is no node {number}: the index is out of range"))
        })
    }

    /// Reads the nodes of an element from the rest of its line.
    pub(super) fn read_element(
        &mut self,
        mut line: Line,
        kind: ElementType,
        groups: impl Iterator<Item = i64>,
    ) -> Result<()> {
        let mut corners = [0; 8];
        for at in 0..kind.nodes {
            let node = self.read_node(&mut line)?;
            corners[at.min(kind.corners)..kind.corners].fill(node);
        }
        line.finish()?;
        for number in groups {
            self.group(kind.dim, number)?.nodes.extend_from_slice(&corners[..kind.corners])?;
        }
        if kind.dim > self.dim {
            (self.dim, self.unsupported) = (kind.dim, None);
            self.cells.clear();
        }
        if kind.dim == self.dim && kind.corners == kind.dim + 1 {
            let nodes = core::array::from_fn(|at| corners[at.min(kind.dim)]);
            self.cells.push(Cell { nodes, line: line.number })?;
        } else if kind.dim == self.dim && self.unsupported.is_none() {
            let cause =
                format_args!("{} are not supported; mesh with triangles or tetrahedra", kind.name);
            self.unsupported = Some(line.error(cause));
        }
        Ok(())
    }

    pub(super) fn finish(mut self, context: &Context, lines: &Lines) -> Result<Mesh> {
        if let Some(error) = self.unsupported {
            return Err(error);
        }
        if self.dim < 2 {
            return Err(lines.error(
                "the file has no triangles or tetrahedra; with physical groups, Gmsh saves only the \
                 elements that are in one",
            ));
        }
        let (arena, corners) = (context.arena(), self.dim + 1);
        let distinct = self.distinct_cells()?;
        let mut cells = Buffer::with_capacity(arena, distinct.len() * corners)?;
        distinct
            .iter()
            .try_for_each(|&at| cells.extend_from_slice(&self.cells[at].nodes[..corners]))?;
        let mut points = Buffer::collect(arena, self.nodes.iter().map(|node| node.1))?;
        let bounds = Bounds::around(cells.iter().map(|&node| points[node as usize]));
        let flat = self.dim == 2 && bounds.extent(2) <= 1e-14 * bounds.diameter();
        if flat {
            points.iter_mut().for_each(|point| point[2] = 0.0);
        }
        for group in self.groups.iter_mut() {
            let mut previous = None;
            group.nodes.sort_unstable();
            group.nodes.retain(|&node| previous.replace(node) != Some(node));
            group.nodes.shrink_to_fit()?;
        }
        let parts = Parts {
            dim: if flat { 2 } else { 3 },
            points: Points(points),
            corners,
            cells,
            groups: self.groups,
        };
        if let Some(cell) = parts.degenerate_cell() {
            return Err(
                lines.error_at(self.cells[distinct[cell]].line, "this cell has zero volume")
            );
        }
        Mesh::from_parts(context, parts)
    }

    /// Version 2.2 lists a cell once for each of its groups. Keeps the first copies, in order.
    fn distinct_cells(&self) -> Result<Buffer<usize>> {
        let key = |(at, cell): (usize, &Cell)| {
            let mut nodes = [0; 4];
            nodes[..=self.dim].copy_from_slice(&cell.nodes[..=self.dim]);
            nodes.sort_unstable();
            (nodes, at)
        };
        let mut keys = Buffer::collect(self.cells.arena(), self.cells.iter().enumerate().map(key))?;
        keys.sort_unstable();
        let mut distinct = Buffer::collect(
            keys.arena(),
            keys.chunk_by(|a, b| a.0 == b.0).map(|copies| copies[0].1),
        )?;
        distinct.sort_unstable();
        Ok(distinct)
    }
}
