//! The graph of a matrix: which unknowns are coupled.

use super::{Csr, Origin, Sparse};
use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::threads::ThreadPool;

/// Marks a vertex that a search has not reached, or that a subgraph does not hold.
pub(crate) const UNSEEN: u32 = u32::MAX;

/// An undirected graph without loops.
pub(crate) struct Graph {
    pub(crate) start: Buffer<usize>,
    pub(crate) adjacent: Buffer<u32>,
}

/// Collects the neighbours of a graph's newest vertex.
pub(crate) struct Neighbours<'a> {
    graph: &'a mut Graph,
    /// Counted from one.
    last_seen_in: Buffer<u32>,
}

impl Neighbours<'_> {
    /// Adds a vertex, unless it is there already.
    #[inline]
    pub(crate) fn add(&mut self, vertex: u32) -> Result<()> {
        let own = self.graph.start.len() as u32;
        let is_new = core::mem::replace(&mut self.last_seen_in[vertex as usize], own) != own;
        if is_new { self.graph.adjacent.push(vertex) } else { Ok(()) }
    }

    pub(crate) fn sort(&mut self) {
        let first = self.graph.start[self.graph.len()];
        self.graph.adjacent[first..].sort_unstable();
    }
}

impl Graph {
    pub(crate) fn with_capacity(arena: &Arena, vertices: usize, edges: usize) -> Result<Self> {
        let mut start = Buffer::with_capacity(arena, vertices + 1)?;
        start.push(0)?;
        Ok(Self { start, adjacent: Buffer::with_capacity(arena, edges)? })
    }

    /// The joint pattern of symmetric matrices of one size.
    pub(crate) fn of_symmetric(matrices: &[&Sparse]) -> Result<Self> {
        let (arena, size) = (matrices[0].arena(), matrices[0].size());
        let edges = matrices.iter().map(|matrix| matrix.entry_count()).max().unwrap_or(0);
        Self::from_rows(arena, matrices[0].context().pool(), (size, edges), |row, found| {
            let mut columns = matrices.iter().flat_map(|matrix| matrix.row(row));
            columns.try_for_each(
                |(column, _)| if column == row { Ok(()) } else { found.add(column as u32) },
            )
        })
    }

    /// The graph whose neighbours `list` adds for each vertex. `edges` is a guess.
    pub(crate) fn from_rows(
        arena: &Arena,
        pool: &ThreadPool,
        (size, edges): (usize, usize),
        list: impl Fn(usize, &mut Neighbours) -> Result<()> + Sync,
    ) -> Result<Self> {
        let (pool, mut whole) = (pool.for_rows(size), Self::with_capacity(arena, size, edges)?);
        let (shares, mut others) = (pool.shares(size), Buffer::new(arena));
        for rows in shares.clone().skip(1) {
            others.push(Self::with_capacity(arena, rows.len(), edges / pool.size())?)?;
        }
        let parts = core::iter::once(&mut whole).chain(others.iter_mut());
        pool.try_each(parts.zip(shares), |(graph, rows)| {
            let mut found = Neighbours { graph, last_seen_in: Buffer::zeros(arena, size)? };
            rows.into_iter().try_for_each(|row| {
                list(row, &mut found)?;
                found.graph.start.push(found.graph.adjacent.len())
            })
        })?;
        for part in others.iter_mut() {
            whole.start.extend(part.start[1..].iter().map(|end| end + whole.adjacent.len()))?;
            whole.adjacent.append(&mut part.adjacent)?;
        }
        Ok(whole)
    }

    /// The pattern of `A + Aᵀ`.
    pub(crate) fn of(matrix: &Sparse) -> Result<Self> {
        if matrix.is_symmetric() {
            return Self::of_symmetric(&[matrix]);
        }
        let both = matrix.entries().flat_map(|(i, j, _)| [(i, j, 0.0), (j, i, 0.0)]);
        let pattern = Csr::from_triplets(matrix.arena(), matrix.size(), both, 0)?;
        Self::of_symmetric(&[&Sparse::new(matrix.context(), pattern, Origin::Gram)?])
    }

    pub(crate) fn arena(&self) -> &Arena {
        self.start.arena()
    }

    pub(crate) fn len(&self) -> usize {
        self.start.len() - 1
    }

    #[inline]
    pub(crate) fn edges(&self, vertex: u32) -> core::ops::Range<usize> {
        self.start[vertex as usize]..self.start[vertex as usize + 1]
    }

    #[inline]
    pub(crate) fn neighbours(&self, vertex: u32) -> &[u32] {
        &self.adjacent[self.edges(vertex)]
    }

    /// The graph among `vertices`, numbered in their order. `local` is scratch that holds
    /// [`UNSEEN`] before and after.
    pub(crate) fn among(&self, vertices: &[u32], local: &mut [u32]) -> Result<Self> {
        self.among_in(self.arena(), vertices, local)
    }

    pub(crate) fn among_in(
        &self,
        arena: &Arena,
        vertices: &[u32],
        local: &mut [u32],
    ) -> Result<Self> {
        let edges = vertices.iter().map(|&vertex| self.edges(vertex).len()).sum::<usize>();
        let mut start = Buffer::zeros(arena, vertices.len() + 1)?;
        let mut adjacent = Buffer::zeros(arena, edges)?;
        (0..).zip(vertices).for_each(|(new, &old)| local[old as usize] = new);
        let (mut count, kept) = (0, &mut adjacent[..]);
        for (end, &vertex) in start[1..].iter_mut().zip(vertices) {
            for &neighbour in self.neighbours(vertex) {
                // Written first and kept or not after: the branch would be unpredictable.
                let new = local[neighbour as usize];
                kept[count] = new;
                count += usize::from(new != UNSEEN);
            }
            *end = count;
        }
        vertices.iter().for_each(|&old| local[old as usize] = UNSEEN);
        adjacent.truncate(count);
        Ok(Self { start, adjacent })
    }

    /// Searches breadth first from `source` through the vertices whose `distance` is [`UNSEEN`],
    /// counting from `offset`. Lists them in `queue`, which needs one spare place, nearest first,
    /// and returns their number.
    pub(crate) fn search(
        &self,
        source: u32,
        offset: u32,
        distance: &mut [u32],
        queue: &mut [u32],
    ) -> usize {
        (distance[source as usize], queue[0]) = (offset, source);
        let (mut head, mut tail) = (0, 1);
        while head < tail {
            let vertex = queue[head];
            let next = distance[vertex as usize] + 1;
            for &neighbour in self.neighbours(vertex) {
                let known = &mut distance[neighbour as usize];
                queue[tail] = neighbour;
                tail += usize::from(*known == UNSEEN);
                *known = next.min(*known);
            }
            head += 1;
        }
        tail
    }
}
