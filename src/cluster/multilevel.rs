//! Separators found on a much coarser graph, and refined on the way back.

use super::cut::{Cut, LEFT, RIGHT};
use super::refine::refine;
use crate::Result;
use crate::arena::Buffer;
use crate::dense::Noise;
use crate::sparse::{Graph, UNSEEN};

const COARSEST: usize = 120;
const TRIALS: usize = 6;

/// A graph with weights. `None` stands for all ones.
#[derive(Clone, Copy)]
struct Level<'a> {
    graph: &'a Graph,
    vertex_weight: Option<&'a [u32]>,
    edge_weight: Option<&'a [u32]>,
}

/// Cuts a connected graph. Each `trial` coarsens it in another way.
pub(super) fn cut(graph: &Graph, trial: usize) -> Result<Cut> {
    let heaviest = (2 * graph.len() / COARSEST).max(2) as u32;
    let finest = Level { graph, vertex_weight: None, edge_weight: None };
    finest.cut(heaviest, &mut Noise::new((graph.len() + trial) as u64))
}

impl Level<'_> {
    fn weight(&self, vertex: usize) -> u32 {
        self.vertex_weight.map_or(1, |weights| weights[vertex])
    }

    fn strength(&self, edge: usize) -> u32 {
        self.edge_weight.map_or(1, |weights| weights[edge])
    }

    fn cut(self, heaviest: u32, noise: &mut Noise) -> Result<Cut> {
        let n = self.graph.len();
        let (merged_into, pairs) = self.match_vertices(heaviest, noise)?;
        if n <= COARSEST || 10 * pairs.len() > 9 * n {
            let first = self.grow_cut(0)?;
            return (1..TRIALS).try_fold(first, |best, trial| {
                Ok(best.or_better(self.grow_cut((trial * n / TRIALS) as u32)?))
            });
        }
        let (graph, vertex_weight, edge_weight) = self.contract(&merged_into, &pairs)?;
        let coarse = Level {
            graph: &graph,
            vertex_weight: Some(&vertex_weight),
            edge_weight: Some(&edge_weight),
        };
        let Cut { side, weight } = coarse.cut(heaviest, noise)?;
        let side = Buffer::collect(graph.arena(), merged_into.iter().map(|&at| side[at as usize]))?;
        refine(self.graph, self.vertex_weight, Cut { side, weight })
    }

    /// Pairs vertices along heavy edges. Returns the pair of each vertex, and the pairs, in which a
    /// vertex without partner stands twice.
    fn match_vertices(
        &self,
        heaviest: u32,
        noise: &mut Noise,
    ) -> Result<(Buffer<u32>, Buffer<[u32; 2]>)> {
        let graph = self.graph;
        let mut merged_into = Buffer::filled(graph.arena(), graph.len(), UNSEEN)?;
        let mut pairs = Buffer::with_capacity(graph.arena(), graph.len())?;
        for vertex in 0..graph.len() {
            if merged_into[vertex] != UNSEEN {
                continue;
            }
            // Ties are broken at random: always merging in one direction would distort a grid.
            let salt = (noise.sample() * 2e9) as i32 as u32 | 1;
            let mut best = (0, vertex);
            for edge in graph.edges(vertex as u32) {
                let other = graph.adjacent[edge] as usize;
                let free = merged_into[other] == UNSEEN;
                let fits = free && self.weight(vertex) + self.weight(other) <= heaviest;
                let rank = u64::from(self.strength(edge)) << 32
                    | u64::from(salt.wrapping_mul(other as u32));
                best = best.max((rank * u64::from(fits), if fits { other } else { vertex }));
            }
            merged_into[vertex] = pairs.len() as u32;
            merged_into[best.1] = pairs.len() as u32;
            pairs.push([vertex as u32, best.1 as u32])?;
        }
        Ok((merged_into, pairs))
    }

    /// The graph of the pairs, with its vertex and edge weights.
    fn contract(
        &self,
        merged_into: &[u32],
        pairs: &[[u32; 2]],
    ) -> Result<(Graph, Buffer<u32>, Buffer<u32>)> {
        let (fine, arena) = (self.graph, self.graph.arena());
        let mut graph = Graph::with_capacity(arena, pairs.len(), fine.adjacent.len())?;
        let mut edge_weight = Buffer::<u32>::with_capacity(arena, fine.adjacent.len())?;
        let mut vertex_weight = Buffer::<u32>::zeros(arena, pairs.len())?;
        // One past the newest edge that leads to each pair.
        let mut edge_to = Buffer::<usize>::zeros(arena, pairs.len())?;
        for (pair, members) in pairs.iter().enumerate() {
            let first_edge = graph.adjacent.len();
            for &member in &members[usize::from(members[0] == members[1])..] {
                vertex_weight[pair] += self.weight(member as usize);
                for edge in fine.edges(member) {
                    let other = merged_into[fine.adjacent[edge] as usize] as usize;
                    if edge_to[other] > first_edge {
                        let weight = &mut edge_weight[edge_to[other] - 1];
                        *weight = weight.saturating_add(self.strength(edge));
                    } else if other != pair {
                        graph.adjacent.push(other as u32)?;
                        edge_weight.push(self.strength(edge))?;
                        edge_to[other] = edge_weight.len();
                    }
                }
            }
            graph.start.push(graph.adjacent.len())?;
        }
        Ok((graph, vertex_weight, edge_weight))
    }

    /// Grows the left side around `seed` to half the weight, and refines the result.
    fn grow_cut(&self, seed: u32) -> Result<Cut> {
        let (graph, n) = (self.graph, self.graph.len());
        let mut distance = Buffer::filled(graph.arena(), n, UNSEEN)?;
        let mut queue = Buffer::zeros(graph.arena(), n + 1)?;
        let reached = graph.search(seed, 0, &mut distance, &mut queue);
        let mut side = Buffer::filled(graph.arena(), n, RIGHT)?;
        let mut missing = (0..n).map(|vertex| self.weight(vertex)).sum::<u32>() / 2;
        for &vertex in &queue[..reached] {
            if missing > 0 {
                side[vertex as usize] = LEFT;
                missing = missing.saturating_sub(self.weight(vertex as usize));
            }
        }
        refine(graph, self.vertex_weight, Cut::from_halves(graph, side, self.vertex_weight)?)
    }
}
