//! Local improvement of a separator, after Fiduccia and Mattheyses.
//!
//! A pass moves separator vertices to one side, the most profitable first. Each drags its
//! neighbours on the other side into the separator. The pass goes on through losses for a while,
//! and then returns to the best cut that it saw.

use super::cut::{Cut, LEFT, RIGHT, SEPARATOR, cost};
use crate::Result;
use crate::arena::Buffer;
use crate::sparse::Graph;

const MAX_PASSES: usize = 16;

pub(super) fn refine(graph: &Graph, weights: Option<&[u32]>, mut cut: Cut) -> Result<Cut> {
    let arena = graph.arena();
    let members = (0..).zip(cut.side.iter()).filter(|(_, side)| **side == SEPARATOR);
    let mut pass = Pass {
        graph,
        weights,
        separator: Buffer::collect(arena, members.map(|(vertex, _)| vertex))?,
        gain: Buffer::zeros(arena, graph.len())?,
        queue: GainQueue { heap: Buffer::new(arena), stamp: 0 },
        changes: Buffer::new(arena),
    };
    let mut to = if cut.weight[0] <= cut.weight[1] { LEFT } else { RIGHT };
    let mut idle = 0;
    for _ in 0..MAX_PASSES {
        idle = if pass.run(&mut cut, to)? { 0 } else { idle + 1 };
        if idle == 2 {
            break;
        }
        to ^= 1;
    }
    Ok(cut)
}

struct Pass<'a> {
    graph: &'a Graph,
    weights: Option<&'a [u32]>,
    separator: Buffer<u32>,
    /// By how much the separator shrinks if a vertex leaves it.
    gain: Buffer<i32>,
    queue: GainQueue,
    /// Each vertex that changed its set, with the set that it left.
    changes: Buffer<(u32, u8)>,
}

impl Pass<'_> {
    fn weight(&self, vertex: u32) -> usize {
        self.weights.map_or(1, |weights| weights[vertex as usize] as usize)
    }

    /// Tells whether the cut got better.
    fn run(&mut self, cut: &mut Cut, to: u8) -> Result<bool> {
        let (graph, from) = (self.graph, to ^ 1);
        let heaviest = 7 * cut.weight.iter().sum::<usize>() / 10;
        let patience = self.separator.len().clamp(10, 300);
        self.queue.heap.clear();
        self.changes.clear();
        for at in 0..self.separator.len() {
            self.enqueue(cut, self.separator[at], from)?;
        }
        let (mut best, mut best_changes, mut losses) = (cut.weight, 0, 0);
        while let Some(vertex) = self.queue.pop() {
            // Gains only rise within a pass, so an outdated entry comes after its vertex has left.
            if cut.side[vertex as usize] != SEPARATOR {
                continue;
            }
            if losses > patience || cut.weight[usize::from(to)] + self.weight(vertex) > heaviest {
                break;
            }
            self.shift(cut, vertex, to)?;
            for &neighbour in graph.neighbours(vertex) {
                if cut.side[neighbour as usize] == from {
                    self.drag(cut, neighbour, from)?;
                }
            }
            losses += 1;
            if cost(cut.weight) < cost(best) {
                (best, best_changes, losses) = (cut.weight, self.changes.len(), 0);
            }
        }
        for &(vertex, old) in self.changes[best_changes..].iter().rev() {
            cut.side[vertex as usize] = old;
        }
        cut.weight = best;
        let dragged = self.changes[..best_changes].iter().filter(|(_, old)| *old == from);
        self.separator.extend(dragged.map(|&(vertex, _)| vertex))?;
        self.separator.retain(|&vertex| cut.side[vertex as usize] == SEPARATOR);
        Ok(best_changes > 0)
    }

    fn shift(&mut self, cut: &mut Cut, vertex: u32, to: u8) -> Result<()> {
        let old = core::mem::replace(&mut cut.side[vertex as usize], to);
        cut.weight[usize::from(old)] -= self.weight(vertex);
        cut.weight[usize::from(to)] += self.weight(vertex);
        self.changes.push((vertex, old))
    }

    fn enqueue(&mut self, cut: &Cut, vertex: u32, from: u8) -> Result<()> {
        let dragged =
            |&other: &u32| usize::from(cut.side[other as usize] == from) * self.weight(other);
        let loss: usize = self.graph.neighbours(vertex).iter().map(dragged).sum();
        self.gain[vertex as usize] = self.weight(vertex) as i32 - loss as i32;
        self.queue.push(self.gain[vertex as usize], vertex)
    }

    fn drag(&mut self, cut: &mut Cut, vertex: u32, from: u8) -> Result<()> {
        self.shift(cut, vertex, SEPARATOR)?;
        for &other in self.graph.neighbours(vertex) {
            if cut.side[other as usize] == SEPARATOR {
                self.gain[other as usize] += self.weight(vertex) as i32;
                self.queue.push(self.gain[other as usize], other)?;
            }
        }
        self.enqueue(cut, vertex, from)
    }
}

/// A binary heap in the arena. Among equal gains the newest entry wins, which keeps a run of moves
/// in one place.
struct GainQueue {
    heap: Buffer<(i64, u32)>,
    stamp: u32,
}

impl GainQueue {
    fn push(&mut self, gain: i32, vertex: u32) -> Result<()> {
        self.stamp = self.stamp.wrapping_add(1);
        let mut at = self.heap.len();
        self.heap.push((i64::from(gain) << 32 | i64::from(self.stamp), vertex))?;
        while at > 0 && self.heap[(at - 1) / 2].0 < self.heap[at].0 {
            self.heap.swap(at, (at - 1) / 2);
            at = (at - 1) / 2;
        }
        Ok(())
    }

    fn pop(&mut self) -> Option<u32> {
        let last = self.heap.pop()?;
        let Some(&(_, top)) = self.heap.first() else { return Some(last.1) };
        let (heap, mut at) = (&mut self.heap[..], 0);
        while 2 * at + 1 < heap.len() {
            let left = 2 * at + 1;
            let child =
                left + usize::from(heap.get(left + 1).is_some_and(|right| right.0 > heap[left].0));
            if heap[child].0 <= last.0 {
                break;
            }
            heap[at] = heap[child];
            at = child;
        }
        heap[at] = last;
        Some(top)
    }
}
