//! Nested dissection: cut the graph in two, order both halves, and put the separator last.

use super::cut::{Cut, SEPARATOR};
use super::landmarks::{Distances, flatten};
use super::refine::refine;
use super::{Bounds, ClusterTree, Ordering, Role, bisect, multilevel};
use crate::arena::Buffer;
use crate::context::Meter;
use crate::sparse::{Graph, UNSEEN};
use crate::{Context, Result, Stage};

/// How finely to dissect, and what is known beside the graph.
#[derive(Clone, Copy)]
pub(crate) struct Dissection<'a> {
    pub(crate) points: Option<&'a [[f64; 3]]>,
    /// Subdomains up to this size stay whole.
    pub(crate) domain_size: usize,
    /// Separators are bisected down to this size.
    pub(crate) part_size: usize,
}

/// Below this many vertices, refining a cut costs more than it saves.
const REFINE_FROM: usize = 200;

pub(crate) fn dissect(context: &Context, graph: &Graph, settings: Dissection) -> Result<Ordering> {
    let (arena, n) = (context.arena(), graph.len());
    let mut dissector = Dissector {
        settings,
        tree: ClusterTree::new(arena, n, Role::Domain)?,
        index: Buffer::collect(arena, 0..n as u32)?,
        local: Buffer::filled(arena, n, UNSEEN)?,
        meter: context.meter(Stage::Ordering, n as f64),
    };
    if n > settings.domain_size {
        let hubs = Cut::around_hubs(graph)?;
        dissector.divide(graph, 0, hubs)?;
    }
    Ordering::new(dissector.tree, dissector.index)
}

struct Dissector<'a> {
    settings: Dissection<'a>,
    tree: ClusterTree,
    /// Within a cluster that is still a leaf, the caller's index of each vertex of its graph.
    index: Buffer<u32>,
    local: Buffer<u32>,
    meter: Meter<'a>,
}

impl Dissector<'_> {
    /// Dissects the leaf `cluster`, whose graph is `graph`.
    fn divide(&mut self, graph: &Graph, cluster: usize, given: Option<Cut>) -> Result<()> {
        let range = self.tree.range(cluster);
        let cut = given.map_or_else(|| self.choose_cut(graph, &self.index[range.clone()]), Ok)?;
        let [left, right, separator] = cut.weight;
        let (mut vertices, mut next) =
            (Buffer::zeros(graph.arena(), graph.len())?, [0, left, left + right]);
        for (vertex, &side) in (0..).zip(cut.side.iter()) {
            vertices[next[usize::from(side)]] = vertex;
            next[usize::from(side)] += 1;
        }
        drop(cut);
        let index = &mut self.index[range.clone()];
        let old = Buffer::from_slice(graph.arena(), index)?;
        index
            .iter_mut()
            .zip(vertices.iter())
            .for_each(|(new, &vertex)| *new = old[vertex as usize]);
        drop(old);

        let parts = [(left, Role::Domain), (right, Role::Domain), (separator, Role::Part)];
        for child in self.tree.split(cluster, &parts)? {
            let members =
                &vertices[self.tree.range(child).start - range.start..][..self.tree.size(child)];
            if self.tree.role(child) == Role::Part {
                self.bisect_separator(graph, child, members)?;
            } else if members.len() > self.settings.domain_size {
                let subgraph = graph.among(members, &mut self.local)?;
                self.divide(&subgraph, child, None)?;
                continue;
            }
            self.meter.advance(members.len() as f64)?;
        }
        Ok(())
    }

    fn choose_cut(&self, graph: &Graph, index: &[u32]) -> Result<Cut> {
        let Some(points) = self.settings.points else { return cut_by_distances(graph) };
        let point = |vertex: usize| points[index[vertex] as usize];
        let bounds = Bounds::around((0..graph.len()).map(point));
        let longest = bounds.longest_axis();
        let mut best = Cut::at_median(graph, |vertex| point(vertex)[longest])?;
        // In stretched cells the longest side is not the one with most vertices along it.
        let suspect = best.separator_weight().pow(2) > 2 * graph.len() && graph.len() >= 64;
        if suspect || deserves_effort(graph, &best) {
            for axis in (0..3).filter(|&axis| axis != longest && bounds.extent(axis) > 0.0) {
                best = best.or_better(Cut::at_median(graph, |vertex| point(vertex)[axis])?);
            }
        }
        if deserves_effort(graph, &best) {
            best = refine(graph, None, best)?.or_better(cut_by_distances(graph)?);
        }
        Ok(best)
    }

    /// Sorts a separator into compact parts, between which the factor has low rank.
    fn bisect_separator(&mut self, graph: &Graph, cluster: usize, vertices: &[u32]) -> Result<()> {
        let (index, part_size) =
            (&mut self.index[self.tree.range(cluster)], self.settings.part_size);
        if let Some(points) = self.settings.points {
            return bisect(&mut self.tree, cluster, index, points, part_size);
        }
        if index.len() > part_size {
            let places = flatten(graph, vertices, &mut self.local)?;
            let mut order = Buffer::collect(graph.arena(), 0..index.len() as u32)?;
            bisect(&mut self.tree, cluster, &mut order, &places, part_size)?;
            order.iter_mut().for_each(|at| *at = index[*at as usize]);
            index.copy_from_slice(&order);
        }
        Ok(())
    }
}

/// Whether factoring this separator would cost more than looking for a better one.
fn deserves_effort(graph: &Graph, cut: &Cut) -> bool {
    let size = cut.weight[usize::from(SEPARATOR)] as f64;
    size * size * size > 100.0 * (graph.adjacent.len() + graph.len()) as f64
}

/// Cuts across the longest path, as seen from either of its ends and from both.
fn cut_by_distances(graph: &Graph) -> Result<Cut> {
    let probe = Distances::from(graph, 0)?;
    if !probe.connected {
        return Cut::between_components(graph);
    }
    let west = Distances::from(graph, probe.farthest)?;
    let mut best = Cut::at_median(graph, |vertex| west.to(vertex))?;
    if graph.len() >= REFINE_FROM {
        let east = Distances::from(graph, west.farthest)?;
        best = best.or_better(Cut::at_median(graph, |vertex| east.to(vertex))?);
        best = best.or_better(Cut::at_median(graph, |vertex| west.to(vertex) - east.to(vertex))?);
        best = refine(graph, None, best)?;
    }
    if deserves_effort(graph, &best) {
        let other = multilevel::cut(graph)?;
        // A lopsided cut would let the recursion run deep.
        if 4 * other.weight[0].max(other.weight[1]) <= 3 * graph.len() {
            best = best.or_better(other);
        }
    }
    Ok(best)
}
