//! Stand-ins for coordinates, from distances in a graph.

use crate::Result;
use crate::arena::Buffer;
use crate::sparse::{Graph, UNSEEN};

/// The distances from one vertex. Further components follow on, as if laid end to end.
pub(super) struct Distances {
    distance: Buffer<u32>,
    pub(super) farthest: u32,
    pub(super) connected: bool,
}

impl Distances {
    pub(super) fn from(graph: &Graph, source: u32) -> Result<Self> {
        let n = graph.len();
        let mut distance = Buffer::filled(graph.arena(), n, UNSEEN)?;
        let mut queue = Buffer::zeros(graph.arena(), n + 1)?;
        let mut seen = graph.search(source, 0, &mut distance, &mut queue);
        let connected = seen == n;
        for vertex in 0..if connected { 0 } else { n } {
            if distance[vertex] == UNSEEN {
                let offset = distance[queue[seen - 1] as usize] + 1;
                seen += graph.search(vertex as u32, offset, &mut distance, &mut queue[seen..]);
            }
        }
        Ok(Self { distance, farthest: queue[n - 1], connected })
    }

    pub(super) fn to(&self, vertex: usize) -> i32 {
        self.distance[vertex] as i32
    }
}

/// Places the vertices of a separator in a plane, so that near ones stay near. A separator need not
/// be connected in itself, so distances may lead through its neighbours.
///
/// `local` is scratch that holds [`UNSEEN`] before and after.
pub(super) fn flatten(
    graph: &Graph,
    separator: &[u32],
    local: &mut [u32],
) -> Result<Buffer<[f64; 3]>> {
    let mut members = Buffer::from_slice(graph.arena(), separator)?;
    separator.iter().for_each(|&vertex| local[vertex as usize] = 0);
    for &neighbour in separator.iter().flat_map(|&vertex| graph.neighbours(vertex)) {
        if core::mem::replace(&mut local[neighbour as usize], 0) == UNSEEN {
            members.push(neighbour)?;
        }
    }
    let slab = graph.among(&members, local)?;

    let west = Distances::from(&slab, Distances::from(&slab, 0)?.farthest)?;
    let east = Distances::from(&slab, west.farthest)?;
    let aside = |&vertex: &usize| west.distance[vertex].min(east.distance[vertex]);
    let south = Distances::from(&slab, (0..slab.len()).max_by_key(aside).unwrap_or(0) as u32)?;
    let north = Distances::from(&slab, south.farthest)?;
    let place = |vertex| {
        [west.to(vertex) - east.to(vertex), south.to(vertex) - north.to(vertex), 0].map(f64::from)
    };
    Buffer::collect(graph.arena(), (0..separator.len()).map(place))
}
