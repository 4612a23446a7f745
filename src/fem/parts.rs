//! What a mesh consists of.

use super::axes::Axes;
use super::cells::{ABSENT, Cells, without_repeats};
use super::periodic::Periodicity;
use crate::Result;
use crate::arena::{Arena, Buffer, gather};
use crate::dense::point::Point;
use crate::sparse::Points;

pub(crate) struct Parts {
    pub(crate) dim: usize,
    pub(crate) points: Points,
    /// All of one order.
    pub(crate) cells: Cells,
    /// While `cells` has only their corners, the cells as they were given. Their orders may be
    /// mixed, and a node after the corners may be [`ABSENT`].
    pub(super) given: Option<Cells>,
    /// Whether its file had cells above order 2, of which even `given` has only the corners.
    pub(crate) above_second_order: bool,
    pub(crate) groups: Buffer<Group>,
    /// What its file declares, whether or not that is in force.
    pub(crate) periodicity: Option<Periodicity>,
    /// The numbers that its file gives to the nodes and to the cells.
    pub(crate) node_labels: Buffer<u64>,
    pub(crate) cell_labels: Buffer<u64>,
    /// An inverted cell, and a neighbour that it overlaps.
    pub(super) fold: Option<[usize; 2]>,
    /// The number of the first cell, if there are no labels.
    pub(super) first_index: usize,
    pub(crate) declared_plane: DeclaredPlane,
}

/// Which kinds of plane element a deck has.
#[derive(Clone, Copy, Default)]
pub(crate) struct DeclaredPlane {
    pub(crate) has_stress: bool,
    pub(crate) has_strain: bool,
}

impl Parts {
    /// Of first order, without groups, periodic pairs or labels.
    pub(crate) fn new(dim: usize, points: Points, cells: Cells) -> Result<Self> {
        let arena = cells.nodes.arena().clone();
        let (cells, given) =
            if cells.order() == 1 { (cells, None) } else { (cells.reduced()?, Some(cells)) };
        Ok(Self {
            dim,
            points,
            cells,
            given,
            above_second_order: false,
            groups: Buffer::new(&arena),
            periodicity: None,
            node_labels: Buffer::new(&arena),
            cell_labels: Buffer::new(&arena),
            fold: None,
            first_index: 0,
            declared_plane: DeclaredPlane::default(),
        })
    }

    pub(super) fn copy(&self) -> Result<Self> {
        let arena = self.arena();
        Ok(Self {
            points: Points(Buffer::from_slice(arena, &self.points)?),
            cells: self.cells.copy()?,
            given: self.given.as_ref().map(Cells::copy).transpose()?,
            groups: gather(arena, self.groups.iter().map(Group::copy))?,
            periodicity: self.periodicity.as_ref().map(Periodicity::copy).transpose()?,
            node_labels: Buffer::from_slice(arena, &self.node_labels)?,
            cell_labels: Buffer::from_slice(arena, &self.cell_labels)?,
            ..*self
        })
    }

    pub(super) fn arena(&self) -> &Arena {
        self.groups.arena()
    }

    /// A cell's number as its maker counts, for messages.
    pub(super) fn cell_label(&self, cell: usize) -> u64 {
        self.cell_labels.get(cell).copied().unwrap_or((self.first_index + cell) as u64)
    }

    /// The coordinates of a cell's first corner, for messages.
    pub(crate) fn cell_place(&self, cell: usize) -> &[f64] {
        &self.points[self.cells.get(cell)[0] as usize][..self.dim]
    }

    pub(super) fn centre_of(&self, nodes: &[u32]) -> Point {
        let sum = |axis| nodes.iter().map(|&node| self.points[node as usize][axis]).sum::<f64>();
        core::array::from_fn(|axis| sum(axis) / nodes.len() as f64)
    }

    /// For each node, whether it is the corner of a cell.
    pub(super) fn corner_nodes(&self) -> Result<Buffer<bool>> {
        let mut is_corner = Buffer::filled(self.arena(), self.points.len(), false)?;
        let corners = self.cells.iter().flat_map(|cell| self.cells.corners(cell));
        corners.for_each(|&node| is_corner[node as usize] = true);
        Ok(is_corner)
    }
}

/// What a group is in its deck. Each kind has its own names there.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum SetKind {
    Nodes,
    Elements,
    /// A surface of the sides of elements.
    Sides,
    NodeSurface,
    Material,
    Instance,
}

/// A midside node of which a node set did not tell whether it is meant.
#[derive(Clone, Copy)]
pub(super) struct Guess {
    pub(super) node: u32,
    pub(super) is_held: bool,
}

/// A named part of a mesh, such as a material or a piece of the boundary.
pub(crate) struct Group {
    pub(crate) number: i64,
    /// The dimension of its elements, and zero for a node set.
    pub(crate) dim: usize,
    /// UTF-8, and empty if there is none.
    pub(crate) name: Buffer<u8>,
    pub(crate) nodes: Buffer<u32>,
    /// Empty unless its elements are cells.
    pub(crate) cells: Buffer<u32>,
    /// The corners of each of its points, lines or faces, and then [`ABSENT`].
    pub(crate) elements: Buffer<[u32; 4]>,
    /// None unless it comes from a deck.
    pub(crate) kind: Option<SetKind>,
    /// What it holds as a support that names no directions.
    pub(crate) axes: Axes,
    pub(super) guess: Option<Guess>,
}

impl Group {
    pub(crate) fn new(arena: &Arena, dim: usize, number: i64) -> Self {
        Self {
            number,
            dim,
            name: Buffer::new(arena),
            nodes: Buffer::new(arena),
            cells: Buffer::new(arena),
            elements: Buffer::new(arena),
            kind: None,
            axes: Axes::ALL,
            guess: None,
        }
    }

    fn copy(&self) -> Result<Self> {
        let arena = self.nodes.arena();
        Ok(Self {
            name: Buffer::from_slice(arena, &self.name)?,
            nodes: Buffer::from_slice(arena, &self.nodes)?,
            cells: Buffer::from_slice(arena, &self.cells)?,
            elements: Buffer::from_slice(arena, &self.elements)?,
            ..*self
        })
    }

    /// Adds a point, a line or a face by its corners. Of one that is collapsed to a lower dimension,
    /// only the nodes count.
    pub(crate) fn add_element(&mut self, corners: &[u32]) -> Result<()> {
        self.nodes.extend_from_slice(corners)?;
        let corners = without_repeats(corners.iter().copied());
        if corners.len() <= self.dim {
            return Ok(());
        }
        self.elements.push(core::array::from_fn(|at| corners.get(at).copied().unwrap_or(ABSENT)))
    }

    pub(super) fn element_corners(&self) -> impl Iterator<Item = &[u32]> {
        self.elements.iter().map(|all| &all[..all.partition_point(|&node| node != ABSENT)])
    }

    /// Whether it lists nodes, and says nothing of what lies between them.
    pub(super) fn is_node_set(&self) -> bool {
        self.dim == 0 && self.elements.is_empty()
    }

    /// Adds the nodes of its cells, and sorts all lists.
    pub(crate) fn complete(&mut self, cells: &Cells) -> Result<()> {
        sort_distinct(&mut self.cells)?;
        for &cell in self.cells.iter() {
            self.nodes.extend_from_slice(cells.get(cell as usize))?;
        }
        sort_distinct(&mut self.nodes)?;
        sort_distinct(&mut self.elements)
    }
}

fn sort_distinct<T: Copy + Ord>(list: &mut Buffer<T>) -> Result<()> {
    let mut previous = None;
    list.sort_unstable();
    list.retain(|&item| previous.replace(item) != Some(item));
    list.shrink_to_fit()
}
