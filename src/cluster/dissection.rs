//! Nested dissection: cut the graph in two, order both halves, and put the separator last.

use super::cut::Cut;
use super::directions::CutDirections;
use super::landmarks::flatten;
use super::{ClusterTree, Ordering, Role, bisect, separator};
use crate::arena::Buffer;
use crate::context::SharedMeter;
use crate::sparse::{Graph, UNSEEN};
use crate::{Context, Result, Stage};

/// How finely to dissect, and what is known beside the graph.
#[derive(Clone, Copy)]
pub(crate) struct Dissection<'a> {
    pub(crate) points: Option<&'a [[f64; 3]]>,
    /// Whether planes may be diagonal. That shrinks a factor, but makes bounding boxes overlap.
    pub(crate) diagonals: bool,
    /// Subdomains up to this size stay whole.
    pub(crate) domain_size: usize,
    /// Separators are bisected down to this size.
    pub(crate) part_size: usize,
    /// The unknowns that a vertex stands for. More make a good separator worth more effort.
    pub(crate) vertex_size: f64,
}

/// A smaller subdomain keeps the cut directions of its parent.
const SURVEY_FROM: usize = 2000;

/// With threads, the first levels are cut in waves, and each subdomain of the last is one task.
pub(crate) fn dissect(context: &Context, graph: &Graph, settings: Dissection) -> Result<Ordering> {
    let (arena, n) = (context.arena(), graph.len());
    let (pool, meter) =
        (context.pool().for_rows(n), context.meter(Stage::Ordering, n as f64).shared());
    let largest_task = if pool.size() > 1 { n / (3 * pool.size()) } else { n };
    let mut pieces =
        Buffer::collect(arena, [Piece::new(Buffer::collect(arena, 0..n as u32)?, None)?])?;
    let (mut done, mut locals) =
        (usize::from(n <= settings.domain_size), pool.per_thread(arena, || Buffer::new(arena))?);
    while done < pieces.len() {
        pool.try_each_with(&mut locals, pieces[done..].iter_mut(), |local, piece| {
            local.resize(n, UNSEEN)?;
            let (own, given) = match done {
                0 => (None, Cut::around_hubs(graph)?),
                _ => (Some(graph.among_in(&arena.nested()?, &piece.index, local)?), None),
            };
            let (graph, directions) = (own.as_ref().unwrap_or(graph), piece.directions.take());
            let defer = graph.len() > largest_task;
            Dissector { settings, piece, local, defer, unreported: 0, meter: &meter }
                .run(graph, given, directions)
        })?;
        let wave = core::mem::replace(&mut done, pieces.len())..done;
        for at in wave {
            let mut deferred = core::mem::replace(&mut pieces[at].deferred, Buffer::new(arena));
            pieces[at].first_inner = pieces.len();
            pieces.append(&mut deferred)?;
        }
    }
    if let [Piece { tree, index, .. }] = &mut pieces[..] {
        let tree = core::mem::replace(tree, ClusterTree::new(arena, n, Role::Domain)?);
        return Ordering::new(tree, core::mem::replace(index, Buffer::new(arena)));
    }
    let (mut tree, mut index) =
        (ClusterTree::new(arena, n, Role::Domain)?, Buffer::zeros(arena, n)?);
    join(&pieces, 0, (&mut tree, &mut index), 0)?;
    Ordering::new(tree, index)
}

/// Makes `leaf` the piece number `at`. The clusters get the numbers that one thread gives them.
fn join(
    pieces: &[Piece],
    at: usize,
    (tree, index): (&mut ClusterTree, &mut [u32]),
    leaf: usize,
) -> Result<()> {
    let (piece, mut inner) = (&pieces[at], pieces[at].first_inner);
    index[tree.range(leaf)].copy_from_slice(&piece.index);
    for (own, child) in tree.split_like(leaf, &piece.tree, 0)?.zip(piece.tree.children(0)) {
        if piece.deferred_clusters & (1 << child) != 0 {
            join(pieces, inner, (tree, index), own)?;
            inner += 1;
        } else {
            tree.graft(own, &piece.tree, child)?;
        }
    }
    Ok(())
}

/// A subdomain with a tree of its own.
struct Piece {
    directions: Option<CutDirections>,
    tree: ClusterTree,
    /// Within a cluster that is still a leaf, the caller's index of each vertex of its graph.
    index: Buffer<u32>,
    /// The root's children that are left to the next wave, and a bit for each of their clusters.
    deferred: Buffer<Piece>,
    deferred_clusters: u32,
    /// Where those are among all pieces.
    first_inner: usize,
}

impl Piece {
    fn new(index: Buffer<u32>, directions: Option<CutDirections>) -> Result<Self> {
        let (tree, deferred) = (
            ClusterTree::new(index.arena(), index.len(), Role::Domain)?,
            Buffer::new(index.arena()),
        );
        Ok(Self { directions, tree, index, deferred, deferred_clusters: 0, first_inner: 0 })
    }
}

struct Dissector<'a> {
    settings: Dissection<'a>,
    piece: &'a mut Piece,
    local: &'a mut [u32],
    /// Whether to stop after one cut.
    defer: bool,
    unreported: usize,
    meter: &'a SharedMeter<'a>,
}

impl Dissector<'_> {
    fn run(
        mut self,
        graph: &Graph,
        given: Option<Cut>,
        directions: Option<CutDirections>,
    ) -> Result<()> {
        self.divide(graph, 0, given, directions.as_ref())?;
        self.meter.advance(self.unreported as f64)
    }

    /// Dissects the leaf `cluster`, whose graph is `graph`.
    fn divide(
        &mut self,
        graph: &Graph,
        cluster: usize,
        given: Option<Cut>,
        directions: Option<&CutDirections>,
    ) -> Result<()> {
        let (arena, range) = (graph.arena(), self.piece.tree.range(cluster));
        let index = &mut self.piece.index[range.clone()];
        let point =
            self.settings.points.map(|points| |vertex: usize| points[index[vertex] as usize]);
        let is_due = given.is_none() && (directions.is_none() || graph.len() >= SURVEY_FROM);
        let surveyed = point
            .filter(|_| is_due)
            .map(|point| CutDirections::survey(graph, point, self.settings.diagonals));
        let directions = surveyed.as_ref().or(directions);
        let cut = match (given, point.zip(directions)) {
            (Some(cut), _) => cut,
            (_, Some((point, directions))) => {
                separator::by_points(graph, self.settings.vertex_size, directions, point)?
            }
            _ => separator::by_distances(graph, self.settings.vertex_size)?,
        };
        let [left, right, separator] = cut.weight;
        let (mut both, mut next) =
            (Buffer::zeros(arena, 2 * graph.len())?, [0, left, left + right]);
        let (vertices, sorted) = both.split_at_mut(graph.len());
        for ((vertex, &side), &index) in (0..).zip(cut.side.iter()).zip(&*index) {
            let place = &mut next[usize::from(side)];
            (vertices[*place], sorted[*place]) = (vertex, index);
            *place += 1;
        }
        index.copy_from_slice(sorted);
        drop(cut);

        let parts = [(left, Role::Domain), (right, Role::Domain), (separator, Role::Part)];
        for child in self.piece.tree.split(cluster, &parts)? {
            let own = self.piece.tree.range(child);
            let members = &vertices[own.start - range.start..][..own.len()];
            if self.piece.tree.role(child) == Role::Part {
                self.bisect_separator(graph, child, members)?;
            } else if members.len() > self.settings.domain_size {
                if self.defer {
                    let index =
                        Buffer::from_slice(self.piece.index.arena(), &self.piece.index[own])?;
                    self.piece.deferred.push(Piece::new(index, directions.cloned())?)?;
                    self.piece.deferred_clusters |= 1 << child;
                } else {
                    let subgraph = graph.among(members, self.local)?;
                    self.divide(&subgraph, child, None, directions)?;
                }
                continue;
            }
            self.unreported += members.len();
        }
        if self.unreported >= 256 {
            self.meter.advance(core::mem::take(&mut self.unreported) as f64)?;
        }
        Ok(())
    }

    /// Sorts a separator into compact parts, between which the factor has low rank.
    fn bisect_separator(&mut self, graph: &Graph, cluster: usize, vertices: &[u32]) -> Result<()> {
        let (Piece { tree, index, .. }, part_size) = (&mut *self.piece, self.settings.part_size);
        let index = &mut index[tree.range(cluster)];
        if let Some(points) = self.settings.points {
            return bisect(tree, cluster, index, points, part_size);
        }
        if index.len() > part_size {
            let places = flatten(graph, vertices, self.local)?;
            let mut order = Buffer::collect(graph.arena(), 0..index.len() as u32)?;
            bisect(tree, cluster, &mut order, &places, part_size)?;
            order.iter_mut().for_each(|at| *at = index[*at as usize]);
            index.copy_from_slice(&order);
        }
        Ok(())
    }
}
