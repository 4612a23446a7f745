//! A block Lanczos decomposition `A·V = V·T + W·R·Eᵀ` in the M inner product.

use super::basis::{self, Block};
use super::operator::Operator;
use super::orthonormal::Orthonormaliser;
use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::dense::lanes::{Lanes, Square, WIDTH};
use crate::dense::{matrix, passes, symmetric_eigen, vector};
use crate::threads::ThreadPool;

pub(super) struct Krylov<'a> {
    pool: &'a ThreadPool,
    /// The blocks of `V`, then `W`, then spare ones.
    blocks: Buffer<Block>,
    /// The blocks in `V`.
    pub(super) depth: usize,
    /// For each vector of `V` and `W`, whether it is in use.
    alive: Buffer<bool>,
    /// The lower triangle of `T`, with `R·Eᵀ` below it.
    projected: Buffer<f64>,
    stride: usize,
    /// The first block that `W` is coupled to.
    first_coupled: usize,
}

/// The eigenpairs of `T`: the candidates and then the others, each by falling magnitude.
pub(super) struct Ritz {
    /// How many stand for wanted pairs.
    pub(super) candidates: usize,
    pub(super) values: Buffer<f64>,
    /// `‖A·x − θ·x‖` of each pair.
    pub(super) residuals: Buffer<f64>,
    /// For each pair its coefficients `s` in `V`, followed by `R·Eᵀ·s`.
    columns: Buffer<f64>,
    rows: usize,
}

impl Ritz {
    fn column(&self, pair: usize) -> &[f64] {
        &self.columns[pair * self.rows..][..self.rows]
    }
}

impl<'a> Krylov<'a> {
    /// Starts from an orthonormal block, with room for `max_depth` steps.
    pub(super) fn new(
        pool: &'a ThreadPool,
        start: Block,
        alive: [bool; WIDTH],
        max_depth: usize,
    ) -> Result<Self> {
        let (arena, stride) = (start.arena().clone(), (max_depth + 1) * WIDTH);
        let mut blocks = Buffer::with_capacity(&arena, max_depth + 1)?;
        blocks.push(start)?;
        let mut lanes = Buffer::with_capacity(&arena, stride)?;
        lanes.extend(alive)?;
        let projected = Buffer::zeros(&arena, stride.saturating_mul(stride))?;
        Ok(Self { pool, blocks, depth: 0, alive: lanes, projected, stride, first_coupled: 0 })
    }

    fn arena(&self) -> &Arena {
        self.blocks.arena()
    }

    /// Whether `V` spans an invariant subspace, so that no step is possible.
    pub(super) fn is_exhausted(&self) -> bool {
        !self.alive[self.depth * WIDTH..].contains(&true)
    }

    /// Takes `W` into `V`, and finds the next one. It is kept orthogonal to `locked` too.
    pub(super) fn step(
        &mut self,
        operator: &mut Operator,
        tools: &mut Orthonormaliser,
        locked: &[Block],
    ) -> Result<()> {
        let (newest, n) = (self.depth, self.blocks[0].len());
        if self.blocks.len() == newest + 1 {
            self.blocks.push(Buffer::zeros(self.arena(), n)?)?;
        }
        let coupling = |block: usize| -> Square {
            let corner = &self.projected[block * WIDTH * self.stride + newest * WIDTH..];
            core::array::from_fn(|i| Lanes::from_fn(|j| corner[i * self.stride + j]))
        };
        let mut known = Buffer::collect(self.arena(), (self.first_coupled..=newest).map(coupling))?;
        let (basis, next) = self.blocks.split_at_mut(newest + 1);
        let w = &mut next[0][..];
        operator.apply(&basis[newest], w);

        // What the recurrence predicts goes first, so that one pass over all of V is enough.
        let diagonal = passes::gram(self.pool, &operator.weighted, w);
        known[newest - self.first_coupled] = diagonal;
        basis::subtract(self.pool, w, basis[self.first_coupled..].iter().zip(known.iter()), None);
        let length = vector::max_abs(bytemuck::cast_slice(&known));
        let outcome = tools.run(w, [locked, basis], length)?;

        for j in 0..WIDTH {
            let column = &mut self.projected[(newest * WIDTH + j) * self.stride + newest * WIDTH..];
            let entry = |i: usize, j: usize| diagonal[i][j] + outcome.last_overlap[i][j];
            for i in 0..WIDTH {
                column[i] = 0.5 * (entry(i, j) + entry(j, i));
                column[WIDTH + i] = outcome.r[i][j];
            }
        }
        (self.first_coupled, self.depth) = (newest, newest + 1);
        self.alive.extend(outcome.alive)
    }

    /// The candidates are the `lower` most negative and the `upper` most positive pairs.
    pub(super) fn ritz(&self, [lower, upper]: [usize; 2]) -> Result<Ritz> {
        let (arena, size) = (self.arena(), self.depth * WIDTH);
        let living = Buffer::collect(arena, (0..size).filter(|&at| self.alive[at]))?;
        let (m, rows) = (living.len(), size + WIDTH);
        let mut t = Buffer::with_capacity(arena, m * m)?;
        for &j in living.iter() {
            t.extend(living.iter().map(|&i| self.projected[j * self.stride + i]))?;
        }
        let (ascending, vectors) = symmetric_eigen(arena, matrix(&t, m, m))?;
        drop(t);
        let is_candidate = |k: usize| if ascending[k] < 0.0 { k < lower } else { m - k <= upper };
        let mut order = Buffer::collect(arena, 0..m)?;
        order.sort_unstable_by(|&i, &j| {
            is_candidate(j)
                .cmp(&is_candidate(i))
                .then(ascending[j].abs().total_cmp(&ascending[i].abs()))
                .then(j.cmp(&i))
        });
        let values = Buffer::collect(arena, order.iter().map(|&k| ascending[k]))?;
        let (mut columns, mut residuals) =
            (Buffer::zeros(arena, m * rows)?, Buffer::with_capacity(arena, m)?);
        for (column, vector) in
            columns.chunks_exact_mut(rows).zip(order.iter().map(|&k| &vectors[k * m..][..m]))
        {
            living.iter().zip(vector).for_each(|(&at, &entry)| column[at] = entry);
            let (s, tail) = column.split_at_mut(size);
            for (j, &weight) in s.iter().enumerate().skip(size - WIDTH) {
                vector::add_scaled(
                    tail,
                    weight,
                    &self.projected[j * self.stride + size..][..WIDTH],
                );
            }
            residuals.push(tail.iter().copied().fold(0.0, libm::hypot))?;
        }
        Ok(Ritz {
            candidates: (0..m).filter(|&k| is_candidate(k)).count(),
            values,
            residuals,
            columns,
            rows,
        })
    }

    /// The largest entry of `R`, which scales the rounding error of the residuals.
    pub(super) fn coupling_size(&self) -> f64 {
        let size = self.depth * WIDTH;
        let below = |j: usize| vector::max_abs(&self.projected[j * self.stride + size..][..WIDTH]);
        (size - WIDTH..size).map(below).fold(0.0, f64::max)
    }

    /// Shrinks `V` to the first `keep` Ritz vectors.
    pub(super) fn restart(&mut self, ritz: &Ritz, keep: usize) -> Result<()> {
        let (old_size, depth) = (self.depth * WIDTH, keep.div_ceil(WIDTH));
        let s = matrix(&ritz.columns, ritz.rows, keep).subrows(0, old_size);
        basis::recombine(self.pool, &mut self.blocks, s)?;
        self.blocks.swap(depth, self.depth);
        self.alive.copy_within(old_size.., depth * WIDTH);
        self.alive.truncate((depth + 1) * WIDTH);
        (0..depth * WIDTH).for_each(|at| self.alive[at] = at < keep);
        self.projected.fill(0.0);
        for pair in 0..keep {
            let column = &mut self.projected[pair * self.stride..];
            column[pair] = ritz.values[pair];
            column[depth * WIDTH..][..WIDTH].copy_from_slice(&ritz.column(pair)[old_size..]);
        }
        (self.first_coupled, self.depth) = (0, depth);
        Ok(())
    }

    /// The first `count` Ritz vectors `x`, as `A·x/θ`. That costs nothing, and damps the errors
    /// which K would amplify and those which a singular M cannot see.
    pub(super) fn into_vectors(mut self, mut ritz: Ritz, count: usize) -> Result<Buffer<Block>> {
        for (column, value) in ritz.columns.chunks_exact_mut(ritz.rows).zip(&ritz.values[..count]) {
            vector::scale(&mut column[ritz.rows - WIDTH..], 1.0 / value);
        }
        if count > 0 {
            basis::recombine(self.pool, &mut self.blocks, matrix(&ritz.columns, ritz.rows, count))?;
        }
        self.blocks.truncate(count.div_ceil(WIDTH));
        Ok(self.blocks)
    }
}
