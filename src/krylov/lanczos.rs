//! The Lanczos recurrence with full reorthogonalisation, on single vectors or on blocks of eight.
//!
//! ```text
//! A·V = V·T + W·R·Eᵀ
//! ```
//! The columns of V and W are orthonormal in an inner product in which A is self-adjoint. A restart
//! is thick (Wu and Simon, SIAM J. Matrix Anal. Appl. 22, 2000): it keeps the best Ritz vectors.

use super::block::{self, Block};
use super::orthonormal::Coefficients;
use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::dense::lanes::{Lanes, Square, WIDTH};
use crate::dense::{Target, matrix, matrix_mut, norm, product, symmetric_eigen_of, vector};
use crate::threads::ThreadPool;
use bytemuck::Pod;

/// An unwanted pair so many times larger than a wanted one would magnify that one's error in every
/// application of A. It has converged long before, so it is cheap to find and to deflate.
const DWARFING: f64 = 8.0;

/// A self-adjoint operator with its inner product. Single vectors use one entry of a [`Square`].
pub(crate) trait BlockOperator {
    /// One row of a block: `f64` or [`Lanes`].
    type Row: Pod;

    /// `W = A·V`. Returns the inner products of V and W.
    fn apply(&mut self, v: &[Self::Row], w: &mut [Self::Row]) -> Result<Square>;

    /// `W −= Σ Vᵢ·Hᵢ`.
    fn subtract(&self, w: &mut [Self::Row], v: &[Buffer<Self::Row>], h: &[Square]);

    /// Makes W orthonormal, and orthogonal to V. `length` is its size before the subtraction.
    fn orthonormalise(
        &mut self,
        w: &mut [Self::Row],
        v: &[Buffer<Self::Row>],
        length: f64,
    ) -> Result<Coefficients>;
}

pub(crate) struct Lanczos<Row> {
    /// The blocks of `V`, then `W`, then spare ones.
    blocks: Buffer<Buffer<Row>>,
    /// The blocks in `V`.
    pub(crate) depth: usize,
    /// For each vector of `V` and `W`, whether it is in use.
    alive: Buffer<bool>,
    /// The lower triangle of `T` with `R·Eᵀ` below it, row by row.
    projected: Buffer<f64>,
    /// The first block that `W` is coupled to.
    first_coupled: usize,
}

/// The eigenpairs of `T`: the candidates and then the others, each by falling magnitude.
pub(crate) struct Ritz {
    pub(crate) candidates: usize,
    /// How many of those are not wanted for themselves.
    pub(crate) neighbours: usize,
    pub(crate) values: Buffer<f64>,
    /// `‖A·x − θ·x‖` of each pair.
    pub(crate) residuals: Buffer<f64>,
    columns: Buffer<f64>,
    rows: usize,
}

impl Ritz {
    /// The coefficients `s` of a pair in `V`, followed by `R·Eᵀ·s`.
    pub(crate) fn column(&self, pair: usize) -> &[f64] {
        &self.columns[pair * self.rows..][..self.rows]
    }
}

/// The place of an entry in a packed lower triangle, or that of its mirror image.
fn packed(i: usize, j: usize) -> usize {
    i.max(j) * (i.max(j) + 1) / 2 + i.min(j)
}

impl<Row: Pod> Lanczos<Row> {
    const WIDTH: usize = size_of::<Row>() / size_of::<f64>();

    /// Starts from an orthonormal block.
    pub(crate) fn new(start: Buffer<Row>, alive: &[bool]) -> Result<Self> {
        let arena = &start.arena().clone();
        Ok(Self {
            blocks: Buffer::collect(arena, [start])?,
            depth: 0,
            alive: Buffer::from_slice(arena, alive)?,
            projected: Buffer::new(arena),
            first_coupled: 0,
        })
    }

    fn arena(&self) -> &Arena {
        self.blocks.arena()
    }

    /// Makes room for so many steps, since growing would leave gaps in a caller's buffer.
    pub(crate) fn reserve(&mut self, steps: usize) -> Result<()> {
        let size = (steps + 1) * Self::WIDTH;
        self.blocks.reserve(steps)?;
        self.alive.reserve(size)?;
        self.projected.reserve(size.saturating_mul(size + 1) / 2)
    }

    /// The blocks of `V`.
    pub(crate) fn basis(&self) -> &[Buffer<Row>] {
        &self.blocks[..self.depth]
    }

    /// Whether `V` spans an invariant subspace, so that no step is possible.
    pub(crate) fn is_exhausted(&self) -> bool {
        !self.alive[self.depth * Self::WIDTH..].contains(&true)
    }

    /// Takes `W` into `V`, and finds the next one.
    pub(crate) fn step(&mut self, operator: &mut impl BlockOperator<Row = Row>) -> Result<()> {
        let (newest, width) = (self.depth, Self::WIDTH);
        if self.blocks.len() == newest + 1 {
            self.blocks.push(Buffer::zeros(self.arena(), self.blocks[0].len())?)?;
        }
        self.projected.resize(packed((newest + 2) * width, 0), 0.0)?;
        let entries = || (0..width).flat_map(|i| (0..width).map(move |j| (i, j)));
        let mut known = Buffer::<Square>::zeros(self.arena(), newest + 1 - self.first_coupled)?;
        for (block, coupling) in (self.first_coupled..).zip(known.iter_mut()) {
            for (i, j) in entries() {
                coupling[i][j] = self.projected[packed(block * width + i, newest * width + j)];
            }
        }
        let (basis, next) = self.blocks.split_at_mut(newest + 1);
        let alpha = operator.apply(&basis[newest], &mut next[0])?;

        // What the recurrence predicts goes first, so that one pass over all of V is enough.
        known[newest - self.first_coupled] = alpha;
        operator.subtract(&mut next[0], &basis[self.first_coupled..], &known);
        let length = vector::max_abs(bytemuck::cast_slice(&known));
        let Coefficients { r: beta, last_overlap, alive } =
            operator.orthonormalise(&mut next[0], basis, length)?;

        let corrected = |i: usize, j: usize| alpha[i][j] + last_overlap[i][j];
        for (i, j) in entries() {
            let (row, column) = (newest * width + i, newest * width + j);
            self.projected[packed(row, column)] = 0.5 * (corrected(i, j) + corrected(j, i));
            self.projected[packed(row + width, column)] = beta[i][j];
        }
        self.first_coupled = newest;
        self.depth += 1;
        self.alive.extend_from_slice(&alive[..width])
    }

    /// The candidates are the `lower` most negative and the `upper` most positive pairs, and a few
    /// neighbours that dwarf the least of those.
    pub(crate) fn ritz(&self, [lower, upper]: [usize; 2]) -> Result<Ritz> {
        let arena = self.arena();
        let size = self.depth * Self::WIDTH;
        let living = Buffer::collect(arena, (0..size).filter(|&at| self.alive[at]))?;
        let (m, rows) = (living.len(), size + Self::WIDTH);
        let entry = |i: usize, j: usize| self.projected[packed(living[i], living[j])];
        let (ascending, vectors) = symmetric_eigen_of(arena, m, entry)?;
        let is_wanted = |k: usize| if ascending[k] < 0.0 { k < lower } else { m - k <= upper };
        let sizes = (0..m).filter(|&k| is_wanted(k)).map(|k| ascending[k].abs());
        let dwarfing = DWARFING * sizes.fold(f64::INFINITY, f64::min);
        let is_candidate = |k: usize| {
            let is_near = k < lower + WIDTH / 2 || m - k <= upper + WIDTH / 2;
            is_wanted(k) || (is_near && ascending[k].abs() >= dwarfing)
        };
        let mut order = Buffer::collect(arena, 0..m)?;
        order.sort_unstable_by(|&i, &j| {
            let by_size = ascending[j].abs().total_cmp(&ascending[i].abs());
            is_candidate(j).cmp(&is_candidate(i)).then(by_size).then(j.cmp(&i))
        });
        let mut columns = Buffer::zeros(arena, m * rows)?;
        let mut residuals = Buffer::with_capacity(arena, m)?;
        for (column, &k) in columns.chunks_exact_mut(rows).zip(order.iter()) {
            living.iter().zip(&vectors[k * m..]).for_each(|(&at, &entry)| column[at] = entry);
            for row in size..rows {
                column[row] = vector::dot(self.coupling(row), &column[size - Self::WIDTH..size]);
            }
            residuals.push(column[size..].iter().copied().fold(0.0, libm::hypot))?;
        }
        let values = Buffer::collect(arena, order.iter().map(|&k| ascending[k]))?;
        let candidates = (0..m).filter(|&k| is_candidate(k)).count();
        let neighbours = candidates - (0..m).filter(|&k| is_wanted(k)).count();
        Ok(Ritz { candidates, neighbours, values, residuals, columns, rows })
    }

    /// A row of `R`.
    fn coupling(&self, row: usize) -> &[f64] {
        &self.projected[packed(row, (self.depth - 1) * Self::WIDTH)..][..Self::WIDTH]
    }
}

impl Lanczos<Lanes> {
    /// The largest entry of `R`, which scales the rounding error of the residuals.
    pub(crate) fn coupling_size(&self) -> f64 {
        let rows = self.depth * WIDTH..(self.depth + 1) * WIDTH;
        rows.map(|row| vector::max_abs(self.coupling(row))).fold(0.0, f64::max)
    }

    /// The block `W`.
    pub(crate) fn newest(&self) -> &[Lanes] {
        &self.blocks[self.depth]
    }

    /// Replaces `[V W]` by a basis of `A·V`, which is free of the null space of A and a block shorter.
    /// This is an implicit QR step with a zero shift (Meerbergen and Spence, Math. Comp. 66, 1997).
    /// A step must come before it and after it.
    pub(crate) fn purge(&mut self, pool: &ThreadPool) -> Result<()> {
        let arena = &self.arena().clone();
        let size = self.depth * WIDTH;
        let rows = size + WIDTH;
        let entries = (0..rows * size).map(|at| self.projected[packed(at % rows, at / rows)]);
        let t = Buffer::collect(arena, entries)?;
        let mut q = Buffer::from_slice(arena, &t)?;
        for column in 0..size {
            let (earlier, own) = q[..(column + 1) * rows].split_at_mut(column * rows);
            for other in earlier.chunks(rows).chain(earlier.chunks(rows)) {
                vector::add_scaled(own, -vector::dot(other, own), other);
            }
            let length = norm(own);
            self.alive[column] &= length.is_normal();
            vector::scale(own, if self.alive[column] { 1.0 / length } else { 0.0 });
        }
        // All but the last block of Q lie within V, where A is known.
        let (t, q) = (matrix(&t, rows, size), matrix(&q, rows, size));
        let mut image = Buffer::zeros(arena, rows)?;
        let mut column = Buffer::zeros(arena, size)?;
        self.projected.fill(0.0);
        for j in 0..size - WIDTH {
            product(
                matrix_mut(&mut image, rows, 1),
                Target::Replace,
                1.0,
                t,
                q.submatrix(0, j, size, 1),
            );
            product(
                matrix_mut(&mut column, size, 1),
                Target::Replace,
                1.0,
                q.transpose(),
                matrix(&image, rows, 1),
            );
            (j..size).for_each(|i| self.projected[packed(i, j)] = column[i]);
        }
        self.alive.truncate(size);
        self.first_coupled = 0;
        self.depth -= 1;
        block::recombine(pool, &mut self.blocks, q)
    }

    /// Shrinks `V` to the first `keep` Ritz vectors.
    pub(crate) fn restart(&mut self, pool: &ThreadPool, ritz: &Ritz, keep: usize) -> Result<()> {
        let old_size = self.depth * WIDTH;
        let depth = keep.div_ceil(WIDTH);
        let s = matrix(&ritz.columns, ritz.rows, keep).subrows(0, old_size);
        block::recombine(pool, &mut self.blocks, s)?;
        self.blocks.swap(depth, self.depth);
        self.alive.copy_within(old_size.., depth * WIDTH);
        self.alive.truncate((depth + 1) * WIDTH);
        (0..depth * WIDTH).for_each(|at| self.alive[at] = at < keep);
        self.projected.fill(0.0);
        for pair in 0..keep {
            self.projected[packed(pair, pair)] = ritz.values[pair];
            for (row, &coupling) in (depth * WIDTH..).zip(&ritz.column(pair)[old_size..]) {
                self.projected[packed(row, pair)] = coupling;
            }
        }
        self.first_coupled = 0;
        self.depth = depth;
        Ok(())
    }

    /// The first `count` Ritz vectors `x`, as `A·x/θ`. That costs nothing, and damps the errors
    /// which K would amplify.
    pub(crate) fn into_vectors(
        mut self,
        pool: &ThreadPool,
        mut ritz: Ritz,
        count: usize,
    ) -> Result<Buffer<Block>> {
        for (column, value) in ritz.columns.chunks_exact_mut(ritz.rows).zip(&ritz.values[..count]) {
            vector::scale(&mut column[ritz.rows - WIDTH..], 1.0 / value);
        }
        if count > 0 {
            block::recombine(pool, &mut self.blocks, matrix(&ritz.columns, ritz.rows, count))?;
        }
        self.blocks.truncate(count.div_ceil(WIDTH));
        Ok(self.blocks)
    }
}
