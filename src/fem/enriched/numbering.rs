//! The unknowns of the hierarchical functions. A *slot* holds those of all components of one function.

use super::basis::{Carrier, Hierarchy};
use crate::Result;
use crate::arena::Buffer;
use crate::fem::axes::Axes;
use crate::fem::pair_map::PairMap;
use crate::fem::periodic::runs_forward;
use crate::fem::reference::Reference;
use crate::fem::{ABSENT, Mesh};
use crate::sparse::check_size;
use arrayvec::ArrayVec;

pub(super) struct Numbering {
    /// Those of each cell's functions, cell after cell.
    pub(super) slots: Buffer<u32>,
    /// For each cell, a bit for each function whose edge runs backward.
    pub(super) flips: Buffer<u64>,
    /// For each slot.
    pub(super) free: Buffer<Axes>,
    /// The slot of each node that is its own master.
    pub(super) of_node: Buffer<u32>,
}

impl Numbering {
    /// `free` has the free axes of each node of the `mesh`, which is of order 2. Slots are numbered
    /// as the cells reach them, which keeps those of a cell together.
    pub(super) fn new<'h>(
        mesh: &Mesh,
        free: &[Axes],
        hierarchy: impl Fn(&[u32]) -> &'h Hierarchy,
    ) -> Result<Self> {
        let (arena, parts) = (mesh.context().arena(), mesh.parts());
        let master = mesh.master();
        let functions = parts.cells.iter().map(|cell| hierarchy(cell).len()).sum();
        let mut slots = Buffer::with_capacity(arena, functions)?;
        let mut flips = Buffer::with_capacity(arena, parts.cells.len())?;
        let mut of_node = Buffer::filled(arena, parts.points.len(), ABSENT)?;
        let mut of_edge = Buffer::filled(arena, parts.points.len(), ABSENT)?;
        let mut of_facet = PairMap::new(arena);
        let mut free_axes = Buffer::new(arena);
        for cell in parts.cells.iter() {
            let Hierarchy { own, surplus, .. } = hierarchy(cell);
            let reference = parts.cells.reference(cell);
            let carriers =
                (0..own.nodes).map(Carrier::Node).chain(surplus.iter().map(|own| own.carrier));
            // A face is held where all its edges are.
            let around = |middles: &[u32]| {
                Axes(middles.iter().fold(0, |all, &node| all | free[node as usize].0))
            };
            let mut flipped = 0;
            for (function, carrier) in carriers.enumerate() {
                let mut unshared = ABSENT;
                let (slot, axes) = match carrier {
                    Carrier::Node(at) => {
                        (&mut of_node[master(cell[at]) as usize], free[cell[at] as usize])
                    }
                    Carrier::Edge(at) => {
                        let ends = [0, 1].map(|end| cell[reference.parents(at)[end]]);
                        let places = ends.map(|node| parts.points[node as usize]);
                        flipped |= u64::from(!runs_forward(ends.map(master), places)) << function;
                        (&mut of_edge[master(cell[at]) as usize], free[cell[at] as usize])
                    }
                    Carrier::Facet(facet) => {
                        let mut middles = midside_nodes(reference, cell, facet);
                        let axes = around(&middles);
                        middles.iter_mut().for_each(|node| *node = master(*node));
                        middles.sort_unstable();
                        (of_facet.entry(middles[0], middles[1])?, axes)
                    }
                    Carrier::Interior => (&mut unshared, around(&cell[reference.corners()..])),
                };
                if *slot == ABSENT {
                    *slot = free_axes.len() as u32;
                    free_axes.push(axes)?;
                }
                slots.push(*slot)?;
            }
            flips.push(flipped)?;
            check_size("the number of unknowns of the next order", free_axes.len())?;
        }
        Ok(Self { slots, flips, free: free_axes, of_node })
    }
}

/// Those on the edges of a face.
pub(super) fn midside_nodes(reference: Reference, cell: &[u32], facet: usize) -> ArrayVec<u32, 4> {
    let corners = reference.shape.facets[facet];
    let edges = reference.corners()..reference.serendipity().nodes;
    let own = edges.filter(|&node| reference.parents(node).iter().all(|end| corners.contains(end)));
    own.map(|node| cell[node]).collect()
}
