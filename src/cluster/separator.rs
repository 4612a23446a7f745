//! The choice of one separator: a cheap one, and a better one where factoring it would cost more.

use super::cut::Cut;
use super::directions::{self, CutDirections};
use super::landmarks::Distances;
use super::multilevel;
use super::refine::refine;
use crate::Result;
use crate::sparse::Graph;

/// Below this many vertices, refining a cut costs more than it saves.
const REFINE_FROM: usize = 200;

/// Cuts by a plane.
pub(super) fn by_points(
    graph: &Graph,
    directions: &CutDirections,
    point: impl Fn(usize) -> [f64; 3] + Copy,
) -> Result<Cut> {
    let origin = point(0);
    let mut ranked = directions.ranked(graph.len(), point);
    let across = |direction| {
        Cut::at_median(graph, |vertex| directions::key(direction, origin, point(vertex)))
    };
    let Some(widest) = ranked.next() else { return by_distances(graph) };
    let mut best = across(widest)?;
    if deserves_effort(graph, &best, 100.0) {
        for direction in ranked.take(2) {
            best = best.or_better(across(direction)?);
        }
        best = refine(graph, None, best)?;
    }
    if deserves_effort(graph, &best, 1000.0) {
        best = best.or_better(by_distances(graph)?);
    }
    Ok(best)
}

/// Whether factoring this separator costs more than `price` for each vertex and edge.
fn deserves_effort(graph: &Graph, cut: &Cut, price: f64) -> bool {
    let size = cut.separator_weight() as f64;
    size * size * size > price * (graph.adjacent.len() + graph.len()) as f64
}

/// Cuts across the longest path, as seen from either of its ends and from both.
pub(super) fn by_distances(graph: &Graph) -> Result<Cut> {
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
    if deserves_effort(graph, &best, 250.0) {
        let other = multilevel::cut(graph)?;
        // A lopsided cut would let the recursion run deep.
        if 4 * other.weight[0].max(other.weight[1]) <= 3 * graph.len() {
            best = best.or_better(other);
        }
    }
    Ok(best)
}
