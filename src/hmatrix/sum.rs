//! The exact sum of the updates of one block: a list of rank-one terms, or dense once that is less.

use super::leaf::append;
use super::view::grid;
use super::{Block, BlockValues, Kind, Leaf};
use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::dense::ldlt::{InversePivot, PivotBlock, blocks};
use crate::dense::{
    Goal, MatMut, MatRef, Reborrow, ReborrowMut, Scalar, Target, Truncator, copy, matrix,
    matrix_mut,
};
use core::ops::Range;

/// Up to this many entries, a dense sum is faster than terms that must be truncated again and again.
const SMALL: usize = 128 * 128;
/// A small sum becomes dense once it has a term for so many of its rows or columns.
const SMALL_SIDE_PER_TERM: usize = 8;
/// Room for at least so many more terms spares most sums a move.
const USUAL_TERMS: usize = 48;

pub(super) struct Sum<T> {
    pub(super) shape: (usize, usize),
    /// If this is there, there are no terms.
    dense: Option<Leaf<T>>,
    u: Buffer<T>,
    v: Buffer<T>,
}

/// Scratch for products of blocks.
pub(super) struct Multiplier<T> {
    applied: Buffer<T>,
    inner: Buffer<T>,
    /// For the one factor that is read as doubles, if it is narrow.
    widened: Buffer<T>,
    middle: Middle<T>,
}

/// The D of products `A·D·B`.
struct Middle<T> {
    /// D⁻¹ from the position `first` on. Without any, D is the identity.
    pivots: Buffer<InversePivot>,
    first: usize,
    scaled: Buffer<T>,
}

impl<T: Scalar> Middle<T> {
    fn apply(&self, rows: Range<usize>, x: MatMut<T>) {
        if !self.pivots.is_empty() {
            let pivots = &self.pivots[rows.start - self.first..][..rows.len()];
            scale_rows(x, blocks(pivots).map(|(k, block)| (k, block.inverse())));
        }
    }

    /// `D·X` for an X with these rows.
    fn times<'a>(&'a mut self, rows: Range<usize>, x: MatRef<'a, T>) -> Result<MatRef<'a, T>> {
        if self.pivots.is_empty() {
            return Ok(x);
        }
        let mut scaled = core::mem::replace(&mut self.scaled, Buffer::new(self.pivots.arena()));
        let mut product = matrix_mut(scaled.scratch(x.nrows() * x.ncols())?, x.nrows(), x.ncols());
        copy(product.rb_mut(), x);
        self.apply(rows, product);
        self.scaled = scaled;
        Ok(matrix(&self.scaled, x.nrows(), x.ncols()))
    }
}

/// `X = P·X` for a block diagonal P.
pub(crate) fn scale_rows<T: Scalar>(
    mut x: MatMut<T>,
    p: impl Iterator<Item = (usize, PivotBlock)>,
) {
    for (k, block) in p {
        for j in 0..x.ncols() {
            match block {
                PivotBlock::Single(d) => x[(k, j)] = x[(k, j)] * d.into(),
                PivotBlock::Pair([a, b, c]) => {
                    let (first, second) = (x[(k, j)], x[(k + 1, j)]);
                    (x[(k, j)], x[(k + 1, j)]) = (first * a.into(), first * b.into());
                    x[(k, j)] += second * b.into();
                    x[(k + 1, j)] += second * c.into();
                }
            }
        }
    }
}

impl<T: Scalar> Multiplier<T> {
    pub(super) fn new(arena: &Arena) -> Self {
        let middle = Middle { pivots: Buffer::new(arena), first: 0, scaled: Buffer::new(arena) };
        Self {
            applied: Buffer::new(arena),
            inner: Buffer::new(arena),
            widened: Buffer::new(arena),
            middle,
        }
    }

    /// Makes the next product `A·D·B`, where D⁻¹ is this part of `all`. Returns a copy of the part.
    pub(super) fn set_pivots(
        &mut self,
        all: &[InversePivot],
        part: Range<usize>,
    ) -> Result<&[InversePivot]> {
        self.middle.first = part.start;
        self.middle.pivots.clear();
        self.middle.pivots.extend_from_slice(&all[part])?;
        Ok(&self.middle.pivots)
    }

    /// `C += α·A·B`, exactly.
    fn add_to_dense(&mut self, mut c: MatMut<T>, alpha: T, a: Block<T>, b: Block<T>) -> Result<()> {
        let one = T::from(1.0);
        let inner = a.columns();
        if a.kind() == Kind::Zero || b.kind() == Kind::Zero {
            return Ok(());
        }
        match leading_factor(a, b, &mut self.widened)? {
            (BlockValues::LowRank { u, v }, _) => {
                let mut applied = zeros(&mut self.applied, c.ncols(), v.ncols())?;
                let v = self.middle.times(inner, v)?;
                b.transpose().apply_growing(one, v, applied.rb_mut(), &mut self.inner)?;
                T::product(c, Target::Add, alpha, u, applied.rb().transpose());
            }
            (_, BlockValues::LowRank { u, v }) => {
                let mut applied = zeros(&mut self.applied, c.nrows(), u.ncols())?;
                let u = self.middle.times(inner, u)?;
                a.apply_growing(one, u, applied.rb_mut(), &mut self.inner)?;
                T::product(c, Target::Add, alpha, applied.rb(), v.transpose());
            }
            (_, BlockValues::Dense(b)) => {
                a.apply_growing(alpha, self.middle.times(inner, b)?, c, &mut self.inner)?;
            }
            (BlockValues::Dense(a), _) => {
                let a = self.middle.times(inner, a.transpose())?;
                b.transpose().apply_growing(alpha, a, c.transpose_mut(), &mut self.inner)?;
            }
            _ => {
                for (i, j) in grid((a.grid().0, b.grid().1)) {
                    for k in 0..a.grid().1 {
                        let (left, right) = (a.child(i, k), b.child(k, j));
                        let c = c.rb_mut().get_mut(left.rows_in(a), right.columns_in(b));
                        self.add_to_dense(c, alpha, left, right)?;
                    }
                }
            }
        }
        Ok(())
    }
}

/// The values of the factor that the other is applied to: the one of lowest rank, or else a dense one.
/// The other counts as divided.
fn leading_factor<'a, T: Scalar>(
    a: Block<'a, T>,
    b: Block<'a, T>,
    scratch: &'a mut Buffer<T>,
) -> Result<(BlockValues<'a, T>, BlockValues<'a, T>)> {
    let is_left = match (a.rank(), b.rank()) {
        (Some(left), right) => right.is_none_or(|right| right >= left),
        (None, _) => b.kind() == Kind::Split,
    };
    Ok(match is_left {
        true => (a.values(scratch)?, BlockValues::Split),
        false => (BlockValues::Split, b.values(scratch)?),
    })
}

fn zeros<T: Scalar>(scratch: &mut Buffer<T>, rows: usize, columns: usize) -> Result<MatMut<'_, T>> {
    let values = scratch.scratch(rows * columns)?;
    values.fill(T::default());
    Ok(matrix_mut(values, rows, columns))
}

impl<T: Scalar> Sum<T> {
    pub(super) fn new(arena: &Arena, shape: (usize, usize)) -> Self {
        Self { shape, dense: None, u: Buffer::new(arena), v: Buffer::new(arena) }
    }

    pub(super) fn terms(&self) -> usize {
        self.u.len() / self.shape.0
    }

    pub(super) fn is_empty(&self) -> bool {
        self.dense.is_none() && self.u.is_empty()
    }

    pub(super) fn is_dense(&self) -> bool {
        self.dense.is_some()
    }

    pub(super) fn is_small(&self) -> bool {
        self.shape.0 * self.shape.1 <= SMALL
    }

    pub(super) fn content(&self) -> BlockValues<'_, T> {
        let ((m, n), terms) = (self.shape, self.terms());
        match &self.dense {
            Some(dense) => dense.content(),
            None if terms == 0 => BlockValues::Zero,
            None => {
                BlockValues::LowRank { u: matrix(&self.u, m, terms), v: matrix(&self.v, n, terms) }
            }
        }
    }

    /// Whether `more` terms should go into a dense sum.
    fn prefers_dense(&self, more: usize) -> bool {
        let ((m, n), terms) = (self.shape, self.terms() + more);
        self.dense.is_some()
            || if self.is_small() {
                SMALL_SIDE_PER_TERM * terms > m.min(n)
            } else {
                terms * (m + n) > m * n
            }
    }

    fn as_dense(&mut self) -> Result<MatMut<'_, T>> {
        let dense = match self.dense.take() {
            Some(dense) => dense,
            None => {
                let mut dense = Leaf::dense(self.u.arena(), self.shape.0, self.shape.1)?;
                self.content().add_to(1.0.into(), dense.left_factor());
                *self = Self::new(self.u.arena(), self.shape);
                dense
            }
        };
        Ok(self.dense.insert(dense).left_factor())
    }

    /// Makes room for more terms, and for those that usually follow.
    fn reserve(&mut self, count: usize) -> Result<()> {
        let (m, n) = self.shape;
        if self.u.spare() < m * count || self.v.spare() < n * count {
            let room = count + (self.terms() + count).max(USUAL_TERMS).min(m.min(n) / 2);
            self.u.reserve(m * room)?;
            self.v.reserve(n * room)?;
        }
        Ok(())
    }

    /// Adds a leaf of the sum's shape, and keeps its memory if that spares a copy.
    pub(super) fn absorb(&mut self, mut leaf: Leaf<T>) -> Result<()> {
        if self.dense.is_some() || !matches!(leaf.content(), BlockValues::Dense(_)) {
            return self.add_leaf(1.0.into(), leaf.content(), (0, 0));
        }
        self.content().add_to(1.0.into(), leaf.left_factor());
        *self = Self { dense: Some(leaf), ..Self::new(self.u.arena(), self.shape) };
        Ok(())
    }

    /// Adds `count` terms of zeros, and returns their `U` and `V`.
    fn new_terms(&mut self, count: usize) -> Result<[MatMut<'_, T>; 2]> {
        let ((m, n), old) = (self.shape, self.terms());
        self.reserve(count)?;
        self.u.resize(m * (old + count), T::default())?;
        self.v.resize(n * (old + count), T::default())?;
        Ok([
            matrix_mut(&mut self.u[m * old..], m, count),
            matrix_mut(&mut self.v[n * old..], n, count),
        ])
    }

    /// Adds `α` times a leaf whose first entry is at `(row, column)`.
    pub(super) fn add_leaf(
        &mut self,
        alpha: T,
        leaf: BlockValues<T>,
        (row, column): (usize, usize),
    ) -> Result<()> {
        let (m, n, rank) = match leaf {
            BlockValues::Dense(a) => (a.nrows(), a.ncols(), a.nrows().min(a.ncols())),
            BlockValues::LowRank { u, v } => (u.nrows(), v.nrows(), u.ncols()),
            BlockValues::Zero | BlockValues::Split => return Ok(()),
        };
        if self.prefers_dense(rank) {
            leaf.add_to(alpha, self.as_dense()?.submatrix_mut(row, column, m, n));
            return Ok(());
        }
        if let BlockValues::LowRank { u, v } = leaf
            && (m, n) == self.shape
            && alpha == T::from(1.0)
        {
            self.reserve(rank)?;
            return append(&mut self.u, u).and_then(|()| append(&mut self.v, v));
        }
        let [new_u, new_v] = self.new_terms(rank)?;
        let (mut new_u, mut new_v) = (new_u.subrows_mut(row, m), new_v.subrows_mut(column, n));
        let one = T::from(1.0);
        match leaf {
            BlockValues::LowRank { u, v } => {
                [(new_u.rb_mut(), u), (new_v, v)].into_iter().for_each(|(to, from)| copy(to, from))
            }
            BlockValues::Dense(a) if n <= m => {
                copy(new_u.rb_mut(), a);
                (0..n).for_each(|j| new_v[(j, j)] = one);
            }
            BlockValues::Dense(a) => {
                copy(new_v, a.transpose());
                (0..m).for_each(|i| new_u[(i, i)] = one);
            }
            BlockValues::Zero | BlockValues::Split => {}
        }
        let start = self.u.len() - rank * self.shape.0;
        if alpha != one {
            T::scale(&mut self.u[start..], alpha);
        }
        Ok(())
    }

    /// Adds `α·A·B`. If both are divided, the sum becomes dense.
    pub(super) fn add_product(
        &mut self,
        tools: &mut Multiplier<T>,
        alpha: T,
        a: Block<T>,
        b: Block<T>,
    ) -> Result<()> {
        let rank = a.rank().into_iter().chain(b.rank()).min().unwrap_or(a.columns().len());
        if self.prefers_dense(rank) || !(a.is_leaf() || b.is_leaf()) {
            return tools.add_to_dense(self.as_dense()?, alpha, a, b);
        }
        self.reserve(rank)?;
        match leading_factor(a, b, &mut tools.widened)? {
            (BlockValues::LowRank { u, v }, _) => {
                append(&mut self.u, u)?;
                let v = tools.middle.times(a.columns(), v)?;
                b.transpose().append_product(alpha, v, &mut self.v, &mut tools.inner)
            }
            (_, BlockValues::LowRank { u, v }) => {
                append(&mut self.v, v)?;
                let u = tools.middle.times(a.columns(), u)?;
                a.append_product(alpha, u, &mut self.u, &mut tools.inner)
            }
            _ => {
                let [new_u, mut new_v] = self.new_terms(rank)?;
                a.add_to(alpha, new_u);
                b.transpose().add_to(1.0.into(), new_v.rb_mut());
                tools.middle.apply(a.columns(), new_v.transpose_mut());
                Ok(())
            }
        }
    }

    /// A copy of a part.
    pub(super) fn part(&self, rows: Range<usize>, columns: Range<usize>) -> Result<Self> {
        Self::of(self.u.arena(), (rows.len(), columns.len()), self.content().part(rows, columns))
    }

    pub(super) fn transpose(&self) -> Result<Self> {
        Self::of(self.u.arena(), (self.shape.1, self.shape.0), self.content().transpose())
    }

    fn of(arena: &Arena, shape: (usize, usize), content: BlockValues<T>) -> Result<Self> {
        let mut sum = Self::new(arena, shape);
        match content {
            BlockValues::Dense(_) => sum.dense = Some(Leaf::copy_of(arena, content)?),
            _ => sum.add_leaf(1.0.into(), content, (0, 0))?,
        }
        Ok(sum)
    }

    /// Truncates the terms in place, and returns the error.
    pub(super) fn reduce(&mut self, truncator: &mut Truncator<T>, goal: Goal) -> Result<f64> {
        let (leaf, error) = Leaf::truncated(truncator, self.content(), goal)?;
        *self = Self::of(self.u.arena(), self.shape, leaf.content())?;
        Ok(error)
    }

    /// The sum as it is, and dense if it must be.
    pub(super) fn into_leaf(mut self, dense: bool) -> Result<Leaf<T>> {
        if dense {
            self.as_dense()?;
        }
        self.dense.take().map_or_else(|| Leaf::copy_of(self.u.arena(), self.content()), Ok)
    }
}
