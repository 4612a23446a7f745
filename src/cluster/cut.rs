//! Vertex separators: three sets, of which no edge joins the left and the right one.

use crate::Result;
use crate::arena::Buffer;
use crate::sparse::{Graph, UNSEEN};

pub(super) const LEFT: u8 = 0;
pub(super) const RIGHT: u8 = 1;
pub(super) const SEPARATOR: u8 = 2;

pub(super) struct Cut {
    /// The set of each vertex.
    pub(super) side: Buffer<u8>,
    /// The weight of each set.
    pub(super) weight: [usize; 3],
}

/// The separator's weight for each pair of vertices that it parts. Lower is better.
pub(super) fn cost([left, right, separator]: [usize; 3]) -> f64 {
    separator as f64 / ((left + 1) as f64 * (right + 1) as f64)
}

impl Cut {
    /// Weighs the sets. Without `weights`, every vertex counts one.
    pub(super) fn new(side: Buffer<u8>, weights: Option<&[u32]>) -> Self {
        let mut weight = [0; 3];
        for (vertex, &set) in side.iter().enumerate() {
            weight[usize::from(set)] += weights.map_or(1, |weights| weights[vertex] as usize);
        }
        Self { side, weight }
    }

    pub(super) fn separator_weight(&self) -> usize {
        self.weight[usize::from(SEPARATOR)]
    }

    pub(super) fn or_better(self, other: Self) -> Self {
        if cost(other.weight) < cost(self.weight) { other } else { self }
    }

    /// Cuts at the median of a key. Neither side gets more than 70 % of the vertices.
    pub(super) fn at_median(graph: &Graph, key: impl Fn(usize) -> i32) -> Result<Self> {
        let n = graph.len();
        let mut both = Buffer::zeros(graph.arena(), 2 * n)?;
        let (keys, sorted) = both.split_at_mut(n);
        keys.iter_mut().enumerate().for_each(|(vertex, to)| *to = key(vertex));
        sorted.copy_from_slice(keys);
        let median = *sorted.select_nth_unstable(n / 2).1;
        let below = keys.iter().filter(|&&key| key < median).count();
        let up_to = keys.iter().filter(|&&key| key <= median).count();
        let clean = if n <= below + up_to { below } else { up_to };
        let balanced = 10 * clean.max(n - clean) <= 7 * n;
        let mut ties_to_left = if balanced { clean } else { n / 2 } - below;
        let mut side = Buffer::zeros(graph.arena(), n)?;
        for (side, &key) in side.iter_mut().zip(&*keys) {
            let tie_goes_left = (key == median) & (ties_to_left > 0);
            ties_to_left -= usize::from(tie_goes_left);
            *side = if (key < median) | tie_goes_left { LEFT } else { RIGHT };
        }
        drop(both);
        Self::from_halves(graph, side, None)
    }

    /// Turns two halves into a cut, by taking the better of their rims as the separator.
    pub(super) fn from_halves(
        graph: &Graph,
        side: Buffer<u8>,
        weights: Option<&[u32]>,
    ) -> Result<Self> {
        let mut cut = Self::new(side, weights);
        let (mut rims, mut rim_weight) = (Buffer::new(graph.arena()), [0; 2]);
        for (vertex, &own) in (0..).zip(cut.side.iter()) {
            let across = |differs, &other: &u32| differs | (cut.side[other as usize] ^ own);
            if graph.neighbours(vertex).iter().fold(0, across) != 0 {
                rims.push(vertex as usize)?;
                rim_weight[usize::from(own)] += weights.map_or(1, |w| w[vertex as usize] as usize);
            }
        }
        let [left, right, _] = cut.weight;
        let options = [
            (LEFT, [left - rim_weight[0], right, rim_weight[0]]),
            (RIGHT, [left, right - rim_weight[1], rim_weight[1]]),
        ];
        let (from, weight) = options[usize::from(cost(options[1].1) < cost(options[0].1))];
        for &vertex in rims.iter() {
            if cut.side[vertex] == from {
                cut.side[vertex] = SEPARATOR;
            }
        }
        cut.weight = weight;
        Ok(cut)
    }

    /// Deals the components of a graph to the two sides, with no separator.
    pub(super) fn between_components(graph: &Graph) -> Result<Self> {
        let (arena, n) = (graph.arena(), graph.len());
        let (mut distance, mut queue) =
            (Buffer::filled(arena, n, UNSEEN)?, Buffer::zeros(arena, n + 1)?);
        let (mut components, mut seen) = (Buffer::new(arena), 0);
        for source in 0..n {
            if distance[source] == UNSEEN {
                let size = graph.search(source as u32, 0, &mut distance, &mut queue[seen..]);
                components.push((size, seen))?;
                seen += size;
            }
        }
        components.sort_unstable();
        let mut cut = Self { side: Buffer::zeros(arena, n)?, weight: [0; 3] };
        for &(size, start) in components.iter().rev() {
            let lighter = if cut.weight[0] <= cut.weight[1] { LEFT } else { RIGHT };
            queue[start..start + size]
                .iter()
                .for_each(|&vertex| cut.side[vertex as usize] = lighter);
            cut.weight[usize::from(lighter)] += size;
        }
        Ok(cut)
    }

    /// Separates the vertices that have far more neighbours than a mesh would give them, such as
    /// the multiplier of a global constraint. They would make all distances short.
    pub(super) fn around_hubs(graph: &Graph) -> Result<Option<Self>> {
        let n = graph.len();
        let usual = graph.adjacent.len() as f64 / n as f64;
        let limit = (10.0 * usual).max(libm::sqrt(n as f64)) as usize;
        let side =
            (0..n as u32).map(|v| if graph.edges(v).len() > limit { SEPARATOR } else { LEFT });
        let cut = Self::new(Buffer::collect(graph.arena(), side)?, None);
        Ok((cut.separator_weight() > 0).then_some(cut))
    }
}
