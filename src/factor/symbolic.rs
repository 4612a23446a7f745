//! The symbolic factorisation: which rows of L can be nonzero, supernode by supernode.

use super::Pencil;
use crate::arena::{Arena, Buffer};
use crate::cluster::{ClusterTree, Dissection, Ordering, Role, dissect};
use crate::dense::trapezoid::packed_len;
use crate::sparse::{Graph, Supervariables, UNSEEN};
use crate::{Context, Result};
use core::ops::Range;

/// In vertices. Smaller subdomains store fewer zeros, and larger ones have less overhead.
const DOMAIN_SIZE: usize = 12;
/// Separators are sorted more finely than blocks are cut, because a descendant sees only a piece.
const PART_SIZE: usize = 24;

/// A smallest subdomain or a separator, with the later unknowns that it is coupled to.
pub(super) struct Supernode {
    pivots: Range<u32>,
    border: Range<usize>,
    /// How many of the contribution blocks that wait on the stack belong to this supernode.
    pub(super) children: u32,
    first_descendant: u32,
    /// Zero for a root.
    pub(super) depth: u32,
    /// The time for all supernodes up to this one, in multiplications.
    pub(super) cost_so_far: f64,
}

impl Supernode {
    /// Its place in the elimination tree is filled in later.
    fn new(pivots: Range<usize>, border: Range<usize>, children: usize) -> Self {
        Self {
            pivots: pivots.start as u32..pivots.end as u32,
            border,
            children: children as u32,
            first_descendant: 0,
            depth: 0,
            cost_so_far: 0.0,
        }
    }

    /// Positions in the ordering.
    pub(super) fn pivots(&self) -> Range<usize> {
        self.pivots.start as usize..self.pivots.end as usize
    }

    /// A range of [`Symbolic::borders`].
    pub(super) fn border(&self) -> Range<usize> {
        self.border.clone()
    }

    /// The entries of its columns of L, as they are packed.
    pub(super) fn entries(&self) -> usize {
        packed_len(self.pivots.len() + self.border.len(), self.pivots.len())
    }

    /// The first supernode of its subtree, which ends with itself.
    pub(super) fn first_descendant(&self) -> usize {
        self.first_descendant as usize
    }

    /// The side of the stack on which its contribution block waits.
    pub(super) fn side(&self) -> usize {
        self.depth as usize % 2
    }
}

pub(super) struct Symbolic {
    pub(super) ordering: Ordering,
    /// The elimination tree, in postorder.
    pub(super) supernodes: Buffer<Supernode>,
    /// Ascending positions for each supernode.
    pub(super) borders: Buffer<u32>,
    /// Of a factorisation without delayed pivots.
    pub(super) multiplications: f64,
    /// Of L, without delayed pivots.
    pub(super) entries: usize,
    /// For each position, its place within its supervariable. It is empty without supervariables.
    pub(super) components: Buffer<u8>,
}

/// The work of eliminating `pivots` of `size` unknowns.
pub(super) fn multiplications(size: usize, pivots: usize) -> f64 {
    let height = size as f64 - 0.5 * pivots as f64;
    0.5 * pivots as f64 * (height * height + (pivots * pivots) as f64 / 12.0)
}

impl Symbolic {
    pub(super) fn new(pencil: &Pencil) -> Result<Self> {
        let Pencil { stiffness, mass } = pencil;
        let context = stiffness.context();
        let points = stiffness.points().or(mass.points()).map(|points| &points[..]);
        let Some(groups) = Supervariables::of(stiffness)? else {
            let graph = Graph::of_symmetric(&[stiffness, mass])?;
            let (ordering, tree) = order(context, graph, points, 1.0)?;
            return Ok(Self::of_tree(ordering, tree));
        };
        let first_rows = (0..groups.len() as u32).map(|group| groups.rows(group)[0] as usize);
        let points = points
            .map(|points| Buffer::collect(context.arena(), first_rows.map(|row| points[row])));
        let graph = groups.quotient(&[stiffness, mass])?;
        let (ordering, (mut supernodes, coarse_borders)) =
            order(context, graph, points.transpose()?.as_deref(), groups.mean_size())?;
        let (ordering, start) = ordering.expanded(&groups)?;
        let positions = |&group: &u32| start[group as usize]..start[group as usize + 1];
        let len = coarse_borders.iter().map(|group| positions(group).len()).sum();
        let mut borders = Buffer::with_capacity(context.arena(), len)?;
        for Supernode { pivots, border, .. } in supernodes.iter_mut() {
            let first = borders.len();
            borders.extend(coarse_borders[border.clone()].iter().flat_map(positions))?;
            *border = first..borders.len();
            *pivots = start[pivots.start as usize]..start[pivots.end as usize];
        }
        let places = start.windows(2).flat_map(|group| 0..group[1] - group[0]);
        let components =
            Buffer::collect(context.arena(), places.map(|place| place.min(255) as u8))?;
        Ok(Self { components, ..Self::of_tree(ordering, (supernodes, borders)) })
    }

    /// See [`Analysis::of_nested_blocks`](super::Analysis::of_nested_blocks).
    pub(super) fn of_nested_blocks(
        arena: &Arena,
        blocks: &[(Range<usize>, usize)],
    ) -> Result<Self> {
        let mut supernodes = Buffer::with_capacity(arena, blocks.len())?;
        let mut borders = Buffer::new(arena);
        let mut roots = Buffer::new(arena);
        for (at, (rows, first)) in blocks.iter().enumerate() {
            let start = borders.len();
            let ancestors = blocks[at + 1..].iter().filter(|(_, first)| *first <= rows.start);
            borders.extend(ancestors.flat_map(|(rows, _)| rows.start as u32..rows.end as u32))?;
            let children = roots.iter().rev().take_while(|&root| root >= first).count();
            roots.truncate(roots.len() - children);
            roots.push(rows.start)?;
            supernodes.push(Supernode::new(rows.clone(), start..borders.len(), children))?;
        }
        let size = blocks.last().map_or(0, |(rows, _)| rows.end);
        let tree = ClusterTree::new(arena, size, Role::Part)?;
        let ordering = Ordering::new(tree, Buffer::collect(arena, 0..size as u32)?)?;
        Ok(Self::of_tree(ordering, (supernodes, borders)))
    }

    pub(super) fn is_grouped(&self) -> bool {
        !self.components.is_empty()
    }

    fn of_tree(ordering: Ordering, (mut supernodes, borders): Subtree) -> Self {
        let multiplications = link_elimination_tree(&mut supernodes);
        let entries = supernodes.iter().map(Supernode::entries).sum();
        let components = Buffer::new(borders.arena());
        Self { ordering, supernodes, borders, multiplications, entries, components }
    }
}

/// Dissects a graph whose vertices stand for `vertex_size` unknowns each, and finds its supernodes.
fn order(
    context: &Context,
    graph: Graph,
    points: Option<&[[f64; 3]]>,
    vertex_size: f64,
) -> Result<(Ordering, Subtree)> {
    let settings = Dissection {
        points,
        diagonals: true,
        domain_size: DOMAIN_SIZE,
        part_size: libm::ceil(PART_SIZE as f64 / vertex_size) as usize,
        vertex_size,
    };
    let ordering = dissect(context, &graph, settings)?;

    let pool = context.pool().for_rows(graph.len());
    let mut parts = Buffer::new(context.arena());
    if pool.size() > 1 {
        let limit = graph.len() / (2 * pool.size());
        list_subdomains(&ordering, 0, limit, &mut |domain| parts.push((domain, None)))?;
    }
    pool.try_each(parts.iter_mut(), |(domain, part)| {
        *part = Some(SymbolicBuilder::run(&graph, &ordering, *domain, &mut [])?);
        Ok(())
    })?;
    let (mut supernodes, mut borders) = SymbolicBuilder::run(&graph, &ordering, 0, &mut parts)?;
    drop(graph);
    supernodes.shrink_to_fit()?;
    borders.shrink_to_fit()?;
    Ok((ordering, (supernodes, borders)))
}

/// Lists the largest subdomains of at most `limit` unknowns, unless they are tiny beside it.
fn list_subdomains(
    ordering: &Ordering,
    domain: usize,
    limit: usize,
    list: &mut dyn FnMut(usize) -> Result<()>,
) -> Result<()> {
    let tree = &ordering.tree;
    if tree.size(domain) <= limit {
        return if 8 * tree.size(domain) > limit { list(domain) } else { Ok(()) };
    }
    let mut inner = tree.children(domain).filter(|&part| tree.role(part) == Role::Domain);
    inner.try_for_each(|part| list_subdomains(ordering, part, limit, list))
}

/// Fills in each supernode's place in the elimination tree, and returns their multiplications.
fn link_elimination_tree(supernodes: &mut [Supernode]) -> f64 {
    let (mut total, mut cost) = (0.0, 0.0);
    for at in 0..supernodes.len() {
        let first =
            (0..supernodes[at].children).fold(at, |end, _| supernodes[end - 1].first_descendant());
        let supernode = &mut supernodes[at];
        let size = supernode.pivots.len() + supernode.border.len();
        let work = multiplications(size, supernode.pivots.len());
        // Summing and storing cost by the entry, and small supernodes are mostly overhead.
        (total, cost) = (total + work, cost + work + 15.0 * (size * size) as f64 + 3e4);
        (supernode.first_descendant, supernode.cost_so_far) = (first as u32, cost);
    }
    for at in (0..supernodes.len()).rev() {
        (0..supernodes[at].children).fold(at, |end, _| {
            supernodes[end - 1].depth = supernodes[at].depth + 1;
            supernodes[end - 1].first_descendant()
        });
    }
    total
}

/// The supernodes of one subdomain, and their borders.
type Subtree = (Buffer<Supernode>, Buffer<u32>);

struct SymbolicBuilder<'a> {
    graph: &'a Graph,
    ordering: &'a Ordering,
    /// Subdomains that are done already, in order.
    ready: &'a mut [(usize, Option<Subtree>)],
    supernodes: Buffer<Supernode>,
    borders: Buffer<u32>,
    /// The borders of the supernodes that have no parent yet.
    waiting: Buffer<Range<usize>>,
    last_seen_in: Buffer<u32>,
}

impl<'a> SymbolicBuilder<'a> {
    fn run(
        graph: &'a Graph,
        ordering: &'a Ordering,
        domain: usize,
        ready: &'a mut [(usize, Option<Subtree>)],
    ) -> Result<Subtree> {
        let (arena, size) = (graph.arena(), ordering.tree.size(domain));
        let mut builder = Self {
            graph,
            ordering,
            ready,
            supernodes: Buffer::with_capacity(arena, size / 4)?,
            borders: Buffer::with_capacity(arena, 4 * size)?,
            waiting: Buffer::new(arena),
            last_seen_in: Buffer::filled(arena, graph.len(), UNSEEN)?,
        };
        builder.visit(domain)?;
        Ok((builder.supernodes, builder.borders))
    }

    fn visit(&mut self, domain: usize) -> Result<()> {
        if self.ready.first().is_some_and(|(next, _)| *next == domain) {
            let part = self.ready.split_off_first_mut().and_then(|(_, part)| part.take());
            return part.map_or(Ok(()), |part| self.append(part));
        }
        let (tree, older) = (&self.ordering.tree, self.waiting.len());
        for part in tree.parts(domain) {
            if part != domain && tree.role(part) == Role::Domain {
                self.visit(part)?;
            } else {
                self.add_supernode(tree.range(part), self.waiting.len() - older)?;
            }
        }
        Ok(())
    }

    fn append(&mut self, (mut supernodes, mut borders): Subtree) -> Result<()> {
        for supernode in supernodes.iter_mut() {
            supernode.border = supernode.border.start + self.borders.len()
                ..supernode.border.end + self.borders.len();
            self.waiting.truncate(self.waiting.len() - supernode.children as usize);
            self.waiting.push(supernode.border())?;
        }
        self.supernodes.append(&mut supernodes)?;
        self.borders.append(&mut borders)
    }

    fn add_supernode(&mut self, pivots: Range<usize>, children: usize) -> Result<()> {
        let (Ordering { index, position, .. }, start) = (self.ordering, self.borders.len());
        let mut is_new = |row: u32| {
            let supernode = pivots.start as u32;
            row as usize >= pivots.end
                && core::mem::replace(&mut self.last_seen_in[row as usize], supernode) != supernode
        };
        let first_child = self.waiting.len() - children;
        for at in self.waiting[first_child..].iter().cloned().flatten() {
            let row = self.borders[at];
            if is_new(row) {
                self.borders.push(row)?;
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
        self.supernodes.push(Supernode::new(pivots, border, children))
    }
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;
    use crate::fem::{Boundary, Mesh, Space};
    use std::collections::BTreeSet;
    use std::vec::Vec;

    pub(in crate::factor) fn square(n: usize) -> Pencil {
        let mesh = Mesh::square(&crate::Context::new().unwrap(), n).unwrap();
        let space = Space::new(&mesh, Boundary::Dirichlet).unwrap();
        Pencil::new(&space.stiffness().unwrap(), Some(&space.mass().unwrap())).unwrap()
    }

    #[test]
    fn borders_are_the_fill_of_eliminating_one_unknown_after_the_other() {
        let pencil = square(23);
        let symbolic = Symbolic::new(&pencil).unwrap();
        let position = &symbolic.ordering.position;
        let mut below = std::vec![BTreeSet::new(); pencil.size()];
        for (i, j, _) in pencil.mass.entries().filter(|&(i, j, _)| position[i] > position[j]) {
            below[position[j] as usize].insert(position[i]);
        }
        for column in 0..below.len() {
            let mut rows = below[column].clone();
            rows.pop_first().into_iter().for_each(|parent| below[parent as usize].extend(&rows));
        }
        for supernode in symbolic.supernodes.iter() {
            let first = symbolic.supernodes[supernode.first_descendant()].pivots().start;
            let end = supernode.pivots().end;
            let fill: BTreeSet<_> =
                below[first..end].iter().flat_map(|rows| rows.range(end as u32..)).collect();
            assert!(symbolic.borders[supernode.border()].iter().eq(fill));
        }
        assert!(symbolic.entries >= below.iter().map(BTreeSet::len).sum());
    }

    #[test]
    fn the_elimination_tree_is_in_postorder() {
        let symbolic = Symbolic::new(&square(30)).unwrap();
        let mut waiting: Vec<&Supernode> = Vec::new();
        let mut next_pivot = 0;
        for (at, supernode) in symbolic.supernodes.iter().enumerate() {
            assert_eq!(
                core::mem::replace(&mut next_pivot, supernode.pivots().end),
                supernode.pivots().start
            );
            let children = waiting.split_off(waiting.len() - supernode.children as usize);
            assert!(children.iter().all(|child| child.depth == supernode.depth + 1));
            assert_eq!(
                supernode.first_descendant(),
                children.first().map_or(at, |child| child.first_descendant())
            );
            waiting.push(supernode);
        }
        assert!(next_pivot == 900 && waiting.len() == 1 && waiting[0].border().is_empty());
    }
}
