//! The symbolic factorisation: which rows of L can be nonzero, front by front.

use super::Pencil;
use crate::Result;
use crate::arena::Buffer;
use crate::cluster::{Dissection, Ordering, Role, dissect};
use crate::dense::trapezoid::packed_len;
use crate::sparse::{Graph, UNSEEN};
use core::ops::Range;

/// Smaller subdomains store fewer zeros, and larger ones have less overhead.
const DOMAIN_SIZE: usize = 12;
/// Separators are sorted more finely than blocks are cut, because a descendant sees only a piece.
const PART_SIZE: usize = 24;

/// A smallest subdomain or a separator, with the later unknowns that it is coupled to.
pub(super) struct PlannedFront {
    /// Positions in the ordering.
    pub(super) pivots: Range<usize>,
    /// A range of [`Plan::borders`].
    pub(super) border: Range<usize>,
    /// How many of the Schur complements that wait on the stack belong to this front.
    pub(super) children: usize,
}

pub(super) struct Plan {
    pub(super) ordering: Ordering,
    /// Children before their parent.
    pub(super) fronts: Buffer<PlannedFront>,
    /// Ascending positions for each front.
    pub(super) borders: Buffer<u32>,
    pub(super) totals: Totals,
}

/// What a factorisation without delayed pivots needs.
#[derive(Clone, Copy, Default)]
pub(super) struct Totals {
    pub(super) entries: usize,
    pub(super) multiplications: f64,
    pub(super) largest_front: usize,
    pub(super) stack: usize,
}

/// The entries of a lower triangle.
pub(super) fn triangle(size: usize) -> usize {
    size * (size + 1) / 2
}

/// The work of eliminating `pivots` of `size` unknowns.
pub(super) fn multiplications(size: usize, pivots: usize) -> f64 {
    let height = size as f64 - 0.5 * pivots as f64;
    0.5 * pivots as f64 * (height * height + (pivots * pivots) as f64 / 12.0)
}

impl Plan {
    pub(super) fn new(pencil: &Pencil) -> Result<Self> {
        let Pencil { stiffness, mass } = pencil;
        let (arena, graph) = (stiffness.arena(), Graph::of_symmetric(&[stiffness, mass])?);
        let points = stiffness.points().or(mass.points()).map(|points| &points[..]);
        let settings = Dissection { points, domain_size: DOMAIN_SIZE, part_size: PART_SIZE };
        let ordering = dissect(stiffness.context(), &graph, settings)?;
        let mut planner = Planner {
            graph: &graph,
            ordering: &ordering,
            fronts: Buffer::new(arena),
            borders: Buffer::new(arena),
            waiting: Buffer::new(arena),
            last_seen_in: Buffer::filled(arena, graph.len(), UNSEEN)?,
            stack: 0,
            totals: Totals::default(),
        };
        planner.visit(0)?;
        let Planner { mut fronts, mut borders, totals, .. } = planner;
        fronts.shrink_to_fit()?;
        borders.shrink_to_fit()?;
        Ok(Self { ordering, fronts, borders, totals })
    }
}

struct Planner<'a> {
    graph: &'a Graph,
    ordering: &'a Ordering,
    fronts: Buffer<PlannedFront>,
    borders: Buffer<u32>,
    /// The borders of the fronts that have no parent yet.
    waiting: Buffer<Range<usize>>,
    last_seen_in: Buffer<u32>,
    stack: usize,
    totals: Totals,
}

impl Planner<'_> {
    fn visit(&mut self, domain: usize) -> Result<()> {
        let (tree, older) = (&self.ordering.tree, self.waiting.len());
        for part in tree.parts(domain) {
            if part != domain && tree.role(part) == Role::Domain {
                self.visit(part)?;
            } else {
                self.add_front(tree.range(part), self.waiting.len() - older)?;
            }
        }
        Ok(())
    }

    fn add_front(&mut self, pivots: Range<usize>, children: usize) -> Result<()> {
        let (Ordering { index, position, .. }, front) = (self.ordering, self.fronts.len() as u32);
        let start = self.borders.len();
        let mut is_new = |row: u32| {
            row as usize >= pivots.end
                && core::mem::replace(&mut self.last_seen_in[row as usize], front) != front
        };
        let first_child = self.waiting.len() - children;
        for border in &self.waiting[first_child..] {
            self.stack -= triangle(border.len());
            for at in border.clone() {
                let row = self.borders[at];
                if is_new(row) {
                    self.borders.push(row)?;
                }
            }
        }
        for &own in &index[pivots.clone()] {
            let coupled = self.graph.neighbours(own).iter().map(|&other| position[other as usize]);
            self.borders.extend(coupled.filter(|&row| is_new(row)))?;
        }
        self.borders[start..].sort_unstable();
        let border = start..self.borders.len();
        self.waiting.truncate(first_child);
        self.waiting.push(border.clone())?;

        let (size, totals) = (pivots.len() + border.len(), &mut self.totals);
        self.stack += triangle(border.len());
        totals.stack = totals.stack.max(self.stack);
        totals.entries += packed_len(size, pivots.len());
        totals.multiplications += multiplications(size, pivots.len());
        totals.largest_front = totals.largest_front.max(size);
        self.fronts.push(PlannedFront { pivots, border, children })
    }
}
