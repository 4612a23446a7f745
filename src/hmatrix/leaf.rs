//! One block's values: borrowed from a matrix, or owned on their way into one.

use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::dense::{
    Goal, MatMut, MatRef, Matrix, ReborrowMut, Scalar, Target, Truncator, copy, matrix, matrix_mut,
    norm, set_product,
};
use core::ops::Range;

/// What a block stores.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
#[non_exhaustive]
pub enum Kind {
    /// Stores nothing, and neither do its descendants.
    Zero,
    /// `m·n` values, column-major.
    Dense,
    /// `U·Vᵀ`, as `m·k` values of `U` and then `n·k` of `V`, both column-major.
    LowRank,
    /// Has children, of which not all are zero.
    Split,
}

#[derive(Clone, Copy)]
pub(crate) enum BlockValues<'a, T> {
    Zero,
    Dense(MatRef<'a, T>),
    /// The block is `U·Vᵀ`.
    LowRank {
        u: MatRef<'a, T>,
        v: MatRef<'a, T>,
    },
    Split,
}

impl<'a, T> BlockValues<'a, T> {
    pub(super) fn of(kind: Kind, (m, n): (usize, usize), rank: usize, data: &'a [T]) -> Self {
        match kind {
            Kind::Zero => Self::Zero,
            Kind::Split => Self::Split,
            Kind::Dense => Self::Dense(matrix(data, m, n)),
            Kind::LowRank => {
                Self::LowRank { u: matrix(data, m, rank), v: matrix(&data[m * rank..], n, rank) }
            }
        }
    }

    /// Writes the values as a leaf stores them.
    pub(super) fn write(self, data: &mut [T])
    where
        T: Copy,
    {
        match self {
            Self::Dense(a) => copy(matrix_mut(data, a.nrows(), a.ncols()), a),
            Self::LowRank { u, v } => {
                Self::Dense(u).write(data);
                Self::Dense(v).write(&mut data[u.nrows() * u.ncols()..]);
            }
            Self::Zero | Self::Split => {}
        }
    }

    /// Some rows and columns of a leaf.
    pub(super) fn part(self, rows: Range<usize>, columns: Range<usize>) -> Self {
        match self {
            Self::Dense(a) => Self::Dense(a.get(rows, columns)),
            Self::LowRank { u, v } => Self::LowRank { u: u.get(rows, ..), v: v.get(columns, ..) },
            other => other,
        }
    }

    pub(crate) fn transpose(self) -> Self {
        match self {
            Self::Dense(a) => Self::Dense(a.transpose()),
            Self::LowRank { u, v } => Self::LowRank { u: v, v: u },
            other => other,
        }
    }
}

impl<T: Scalar> BlockValues<'_, T> {
    /// `Y += α·B` for a leaf.
    pub(crate) fn add_to(self, alpha: T, mut y: MatMut<T>) {
        match self {
            Self::Dense(a) => {
                for j in 0..a.ncols() {
                    let (mut y, a) = (y.rb_mut().col_mut(j), a.col(j));
                    match (y.rb_mut().try_as_col_major_mut(), a.try_as_col_major()) {
                        (Some(y), Some(a)) => T::add_scaled(y.as_slice_mut(), alpha, a.as_slice()),
                        _ => y.iter_mut().zip(a.iter()).for_each(|(y, &a)| *y += alpha * a),
                    }
                }
            }
            Self::LowRank { u, v } => T::product(y, Target::Add, alpha, u, v.transpose()),
            Self::Zero | Self::Split => {}
        }
    }

    /// The Frobenius norm of a leaf.
    ///
    /// `‖U·Vᵀ‖ = ‖V·Rᵀ‖` for `U = Q·R`. Gram matrices would lose half the digits where terms cancel.
    pub(crate) fn norm(self, scratch: &mut Buffer<T>) -> Result<f64> {
        let (u, v) = match self {
            Self::LowRank { u, v } => (u, v),
            Self::Dense(a) => {
                let a = if a.row_stride() == 1 { a } else { a.transpose() };
                let entries = scratch.scratch(a.nrows() * a.ncols())?;
                Self::Dense(a).write(entries);
                return Ok(norm(entries));
            }
            Self::Zero | Self::Split => return Ok(0.0),
        };
        let ((m, rank), n) = (u.shape(), v.nrows());
        let mut squares = Buffer::filled(scratch.arena(), rank, 1.0)?;
        let (q, rest) = scratch.scratch(m * rank + rank + n)?.split_at_mut(m * rank);
        let (row, image) = rest.split_at_mut(rank);
        copy(matrix_mut(q, m, rank), u);
        let mut total = 0.0;
        for k in 0..rank {
            let (own, later) = q[k * m..].split_at_mut(m);
            let length = norm(own);
            if length.is_normal() {
                T::scale(own, (1.0 / length).into());
                row[k] = length.into();
                squares.fill(1.0);
                T::deflate(later, own, &mut row[k + 1..], &mut squares[k + 1..]);
                let weights = matrix(&row[k..], rank - k, 1);
                set_product(image, v.subcols(k, rank - k), weights);
                total = libm::hypot(total, norm(image));
            }
        }
        Ok(total)
    }

    /// The Frobenius norm of a weighted sum of leaves of one shape.
    pub(super) fn norm_of_sum(
        terms: &[(T, Self)],
        (m, n): (usize, usize),
        arena: &Arena,
    ) -> Result<f64> {
        let rank_of = |(_, term): &(T, Self)| match term {
            Self::Dense(_) => m.max(n),
            Self::LowRank { u, .. } => u.ncols(),
            Self::Zero | Self::Split => 0,
        };
        let rank: usize = terms.iter().map(rank_of).sum();
        if rank * (m + n) >= m * n {
            let mut sum = Leaf::dense(arena, m, n)?;
            terms.iter().for_each(|&(weight, term)| term.add_to(weight, sum.left_factor()));
            return Ok(norm(&sum.data));
        }
        let mut sum = Leaf::low_rank(arena, m, n, rank)?;
        let (us, vs) = sum.data.split_at_mut(m * rank);
        let mut done = 0;
        for &(weight, term) in terms {
            let Self::LowRank { u, v } = term else { continue };
            Self::Dense(u).write(&mut us[m * done..]);
            Self::Dense(v).write(&mut vs[n * done..]);
            T::scale(&mut vs[n * done..][..n * v.ncols()], weight);
            done += u.ncols();
        }
        sum.content().norm(&mut Buffer::new(arena))
    }
}

/// Appends a matrix column by column.
pub(super) fn append<T: Scalar>(to: &mut Buffer<T>, a: MatRef<T>) -> Result<()> {
    let Some(a) = a.try_as_col_major() else {
        let start = to.len();
        to.resize(start + a.nrows() * a.ncols(), T::default())?;
        BlockValues::Dense(a).write(&mut to[start..]);
        return Ok(());
    };
    a.col_iter().try_for_each(|column| to.extend_from_slice(column.as_slice()))
}

pub(crate) struct Leaf<T> {
    pub(super) kind: Kind,
    pub(super) rank: usize,
    shape: (usize, usize),
    pub(crate) data: Buffer<T>,
}

impl<T: Scalar> Leaf<T> {
    pub(crate) fn zero(arena: &Arena) -> Self {
        Self { kind: Kind::Zero, rank: 0, shape: (0, 0), data: Buffer::new(arena) }
    }

    /// A dense block of zeros.
    pub(crate) fn dense(arena: &Arena, m: usize, n: usize) -> Result<Self> {
        Ok(Self {
            kind: Kind::Dense,
            rank: 0,
            shape: (m, n),
            data: Buffer::zeros(arena, m.saturating_mul(n))?,
        })
    }

    /// Two factors of zeros.
    pub(crate) fn low_rank(arena: &Arena, m: usize, n: usize, rank: usize) -> Result<Self> {
        Ok(Self::from_factors((m, n), rank, Buffer::zeros(arena, (m + n) * rank)?))
    }

    fn from_factors(shape: (usize, usize), rank: usize, data: Buffer<T>) -> Self {
        Self { kind: if rank == 0 { Kind::Zero } else { Kind::LowRank }, rank, shape, data }
    }

    /// An exact copy of a leaf's content.
    pub(crate) fn copy_of(arena: &Arena, content: BlockValues<T>) -> Result<Self> {
        let (kind, rank, shape, parts) = match content {
            BlockValues::Dense(a) => (Kind::Dense, 0, a.shape(), [Some(a), None]),
            BlockValues::LowRank { u, v } if u.ncols() > 0 => {
                (Kind::LowRank, u.ncols(), (u.nrows(), v.nrows()), [Some(u), Some(v)])
            }
            _ => return Ok(Self::zero(arena)),
        };
        let len = parts.iter().flatten().map(|part| part.nrows() * part.ncols()).sum();
        let mut data = Buffer::with_capacity(arena, len)?;
        parts.into_iter().flatten().try_for_each(|part| append(&mut data, part))?;
        Ok(Self { kind, rank, shape, data })
    }

    /// A block truncated to `goal`, and its error. Without a limit on the rank, it is dense where
    /// that is smaller.
    pub(crate) fn truncated(
        truncator: &mut Truncator<T>,
        content: BlockValues<T>,
        goal: Goal,
    ) -> Result<(Self, f64)> {
        let (a, (m, n)) = match content {
            BlockValues::Dense(a) => (Matrix::Dense(a), a.shape()),
            BlockValues::LowRank { u, v } => (Matrix::Factored(u, v), (u.nrows(), v.nrows())),
            _ => return Ok((Self::zero(truncator.arena()), 0.0)),
        };
        let found = truncator.truncate(a, goal)?;
        if goal.max_rank < usize::MAX || found.rank * (m + n) < m * n {
            return Ok((Self::from_factors((m, n), found.rank, found.factors), found.error));
        }
        let mut leaf = Self::dense(found.factors.arena(), m, n)?;
        match a {
            Matrix::Dense(a) => copy(leaf.left_factor(), a),
            Matrix::Factored(u, v) => set_product(&mut leaf.data, u, v.transpose()),
        }
        Ok((leaf, 0.0))
    }

    pub(crate) fn content(&self) -> BlockValues<'_, T> {
        BlockValues::of(self.kind, self.shape, self.rank, &self.data)
    }

    /// The dense matrix, or `U`: what a product from the left acts on.
    pub(crate) fn left_factor(&mut self) -> MatMut<'_, T> {
        matrix_mut(
            &mut self.data,
            self.shape.0,
            if self.kind == Kind::Dense { self.shape.1 } else { self.rank },
        )
    }

    pub(super) fn require_finite(&self) -> Result<()> {
        ensure!(norm(&self.data).is_finite(), InvalidInput, "the result overflows");
        Ok(())
    }

    /// Itself, or nothing if all its values are zero.
    pub(crate) fn unless_zero(self) -> Self {
        if self.data.iter().all(|&value| value == T::default()) {
            Self::zero(self.data.arena())
        } else {
            self
        }
    }
}
