//! The choice of one separator: a cheap one, and a better one where factoring it would cost more.

use super::cut::Cut;
use super::directions::{self, CutDirections};
use super::landmarks::Distances;
use super::multilevel;
use super::refine::refine;
use crate::Result;
use crate::sparse::Graph;

/// Below this many unknowns, refining a cut costs more than it saves.
const REFINE_FROM: f64 = 200.0;

/// Another multilevel search saves a few percent of the work, and each further one less.
const RETRIAL_PRICE: f64 = 2000.0;
const MAX_TRIALS: usize = 8;

/// Cuts by a plane.
pub(super) fn by_points(
    graph: &Graph,
    vertex_size: f64,
    directions: &CutDirections,
    point: impl Fn(usize) -> [f64; 3] + Copy,
) -> Result<Cut> {
    let origin = point(0);
    let mut ranked = directions.ranked(graph.len(), point);
    let across = |direction| {
        Cut::at_median(graph, |vertex| directions::key(direction, origin, point(vertex)))
    };
    let Some(widest) = ranked.next() else { return by_distances(graph, vertex_size) };
    let mut best = across(widest)?;
    if deserves_effort(graph, vertex_size, &best, 100.0) {
        for direction in ranked.take(2) {
            best = best.or_better(across(direction)?);
        }
        best = refine(graph, None, best)?;
    }
    if deserves_effort(graph, vertex_size, &best, 1000.0) {
        best = best.or_better(by_distances(graph, vertex_size)?);
    }
    Ok(best)
}

/// Whether factoring this separator costs more than `price` for each vertex and edge.
fn deserves_effort(graph: &Graph, vertex_size: f64, cut: &Cut, price: f64) -> bool {
    let size = vertex_size * cut.separator_weight() as f64;
    size * size * size > price * (graph.adjacent.len() + graph.len()) as f64
}

/// Cuts across the longest path, as seen from either of its ends and from both.
pub(super) fn by_distances(graph: &Graph, vertex_size: f64) -> Result<Cut> {
    let probe = Distances::from(graph, 0)?;
    if !probe.connected {
        return Cut::between_components(graph);
    }
    let west = Distances::from(graph, probe.farthest)?;
    let mut best = Cut::at_median(graph, |vertex| west.to(vertex))?;
    if vertex_size * graph.len() as f64 >= REFINE_FROM {
        let east = Distances::from(graph, west.farthest)?;
        best = best.or_better(Cut::at_median(graph, |vertex| east.to(vertex))?);
        best = best.or_better(Cut::at_median(graph, |vertex| west.to(vertex) - east.to(vertex))?);
        best = refine(graph, None, best)?;
    }
    for trial in 0..MAX_TRIALS {
        let price = if trial == 0 { 250.0 } else { RETRIAL_PRICE * (trial * trial) as f64 };
        if !deserves_effort(graph, vertex_size, &best, price) {
            break;
        }
        let other = multilevel::cut(graph, trial)?;
        // A lopsided cut would let the recursion run deep.
        if 4 * other.weight[0].max(other.weight[1]) <= 3 * graph.len() {
            best = best.or_better(other);
        }
    }
    Ok(best)
}

#[cfg(test)]
mod tests {
    use super::super::cut::{LEFT, RIGHT, SEPARATOR};
    use super::*;
    use crate::arena::{Arena, Buffer};

    const SIDE: usize = 40;

    /// The five-point graph of several squares that do not touch.
    fn squares(count: usize) -> Graph {
        let n = count * SIDE * SIDE;
        let graph = Graph::from_rows(
            &Arena::new().unwrap(),
            crate::threads::SERIAL,
            (n, 4 * n),
            |vertex, found| {
                for stride in [1, SIDE] {
                    let place = vertex / stride % SIDE;
                    if place > 0 {
                        found.add((vertex - stride) as u32)?;
                    }
                    if place + 1 < SIDE {
                        found.add((vertex + stride) as u32)?;
                    }
                }
                Ok(())
            },
        );
        graph.unwrap()
    }

    /// The cells are a thousand times as high as they are wide.
    fn point(vertex: usize) -> [f64; 3] {
        [(vertex % SIDE) as f64, 1e3 * (vertex / SIDE) as f64, 0.0]
    }

    #[track_caller]
    fn assert_separates(graph: &Graph, cut: &Cut, most: usize) {
        for vertex in (0..graph.len()).filter(|&vertex| cut.side[vertex] == LEFT) {
            assert!(
                graph
                    .neighbours(vertex as u32)
                    .iter()
                    .all(|&other| cut.side[other as usize] != RIGHT)
            );
        }
        let sizes = [LEFT, RIGHT, SEPARATOR]
            .map(|set| cut.side.iter().filter(|&&side| side == set).count());
        assert_eq!(sizes, cut.weight);
        assert!(sizes[2] <= most && 4 * sizes[0].min(sizes[1]) >= graph.len(), "{sizes:?}");
    }

    #[test]
    fn every_method_cuts_a_square_by_about_one_line() {
        let graph = squares(1);
        let directions = CutDirections::survey(&graph, point, true);
        assert_separates(&graph, &by_points(&graph, 1.0, &directions, point).unwrap(), SIDE);
        assert_separates(&graph, &by_distances(&graph, 1.0).unwrap(), SIDE);
        assert_separates(&graph, &multilevel::cut(&graph, 0).unwrap(), SIDE * 5 / 4);
    }

    #[test]
    fn components_need_no_separator() {
        assert_separates(&squares(3), &by_distances(&squares(3), 1.0).unwrap(), 0);
    }

    #[test]
    fn a_five_point_grid_has_the_most_layers_along_a_diagonal() {
        let directions = CutDirections::survey(&squares(1), point, true);
        let widest = directions.ranked(SIDE * SIDE, point).next().unwrap();
        let layers =
            [1, SIDE].map(|neighbour| directions::key(widest, point(0), point(neighbour)).abs());
        assert!(layers[0] > 0 && layers[0] == layers[1]);
    }

    #[test]
    fn refinement_thins_a_ragged_cut() {
        let graph = squares(1);
        let half = |vertex: usize| {
            if vertex % SIDE < 17 + 6 * (vertex / SIDE / 3 % 2) { LEFT } else { RIGHT }
        };
        let sides = Buffer::collect(graph.arena(), (0..graph.len()).map(half)).unwrap();
        let ragged = Cut::from_halves(&graph, sides, None).unwrap();
        let before = ragged.separator_weight();
        let cut = refine(&graph, None, ragged).unwrap();
        assert_separates(&graph, &cut, before * 3 / 4);
    }
}
