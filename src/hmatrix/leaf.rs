//! One block's values: borrowed from a matrix, or owned on their way into one.

use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::dense::{
    Goal, MatMut, MatRef, Matrix, Scalar, Truncator, copy, matrix, matrix_mut, set_product,
};
use core::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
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
        let mut leaf = match content {
            BlockValues::Dense(a) => Self::dense(arena, a.nrows(), a.ncols())?,
            BlockValues::LowRank { u, v } => {
                Self::low_rank(arena, u.nrows(), v.nrows(), u.ncols())?
            }
            BlockValues::Zero | BlockValues::Split => Self::zero(arena),
        };
        content.write(&mut leaf.data);
        Ok(leaf)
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
        ensure!(crate::dense::norm(&self.data).is_finite(), InvalidInput, "the result overflows");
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
