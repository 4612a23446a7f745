//! A few vectors in the order of a cluster tree.

use super::Block;
use crate::arena::{Arena, Buffer, Slot};
use crate::cluster::Partition;
use crate::dense::lanes::WIDTH;
use crate::dense::{MatMut, MatRef, Noise, Scalar, matrix, matrix_mut, norm};
use crate::threads::ThreadPool;
use crate::{Columns, ColumnsMut, Result};

/// Enough random vectors to estimate a Frobenius norm to a few tens of per cent.
const PROBES: usize = 16;

/// Stored row by row.
pub(crate) struct Vectors<T> {
    pub(crate) values: Buffer<T>,
    rows: usize,
    width: usize,
}

impl<T: Scalar> Vectors<T> {
    pub(crate) fn zeros(arena: &Arena, rows: usize, width: usize) -> Result<Self> {
        Ok(Self { values: Buffer::zeros(arena, rows * width)?, rows, width })
    }

    /// `Ω` with random signs, scaled so that `‖A·Ω‖` estimates `‖A‖` in the Frobenius norm.
    pub(crate) fn probes(partition: &Partition) -> Result<Self> {
        let (rows, mut noise) = (partition.size(), Noise::new(1));
        let entry = |_| T::from(libm::sqrt(1.0 / PROBES as f64).copysign(noise.sample()));
        Ok(Self {
            values: Buffer::collect(partition.context().arena(), (0..rows * PROBES).map(entry))?,
            rows,
            width: PROBES,
        })
    }

    pub(crate) fn width(&self) -> usize {
        self.width
    }

    pub(crate) fn view(&self) -> MatRef<'_, T> {
        matrix(&self.values, self.width, self.rows).transpose()
    }

    pub(crate) fn view_mut(&mut self) -> MatMut<'_, T> {
        matrix_mut(&mut self.values, self.width, self.rows).transpose_mut()
    }

    pub(crate) fn set_lane(&mut self, lane: usize, values: &[T]) {
        self.view_mut().col_mut(lane).iter_mut().zip(values).for_each(|(to, &from)| *to = from);
    }

    /// Becomes `width` zero vectors, no more than it was made for.
    pub(crate) fn fill_zero(&mut self, width: usize) {
        self.width = width;
        self.values[..self.rows * width].fill(T::default());
    }

    pub(crate) fn norm(&self) -> f64 {
        norm(&self.values[..self.rows * self.width])
    }

    /// `B·X`.
    pub(crate) fn times(&self, block: Block<T>) -> Result<Self> {
        let arena = self.values.arena();
        let mut image = Self::zeros(arena, self.rows, self.width)?;
        block.apply_growing(1.0.into(), self.view(), image.view_mut(), &mut Buffer::new(arena))?;
        Ok(image)
    }

    /// As [`times`](Self::times), with the block rows of B on threads of their own.
    pub(crate) fn times_on(&self, pool: &ThreadPool, block: Block<T>) -> Result<Self> {
        let arena = self.values.arena();
        let mut image = Self::zeros(arena, self.rows, self.width)?;
        let (height, width) = block.grid();
        let mut rest = &mut image.values[..];
        let parts = (0..height).filter_map(|i| {
            Some((i, rest.split_off_mut(..self.width * block.child(i, 0).rows().len())?))
        });
        pool.try_each(parts, |(i, part)| {
            let mut scratch = Buffer::new(arena);
            (0..width).map(|j| block.child(i, j)).try_for_each(|child| {
                let x = self.view().get(child.columns_in(block), ..);
                let y = matrix_mut(part, self.width, child.rows().len()).transpose_mut();
                child.apply_growing(1.0.into(), x, y, &mut scratch)
            })
        })?;
        Ok(image)
    }

    pub(crate) fn minus(mut self, other: &Self) -> Self {
        self.values.iter_mut().zip(other.values.iter()).for_each(|(own, &other)| *own += -other);
        self
    }
}

/// Carries a caller's vectors into the order of the tree and back, and keeps the scratch for that.
pub(crate) struct Reorder<T>(Slot<([Vectors<T>; 2], Buffer<T>)>);

impl<T: Scalar> Reorder<T> {
    pub(crate) fn new() -> Self {
        Self(Slot::new())
    }

    /// Lets `work` change `x`, or else `y`, a few columns at a time, and writes the result to `y`.
    /// `work` also gets spare vectors and scratch.
    pub(crate) fn run(
        &self,
        partition: &Partition,
        x: Option<Columns<T>>,
        y: &mut ColumnsMut<T>,
        mut work: impl FnMut(&mut Vectors<T>, &mut Vectors<T>, &mut Buffer<T>) -> Result<()>,
    ) -> Result<()> {
        let (arena, index, count) =
            (partition.context().arena(), &partition.ordering().index, y.as_columns().count());
        let block = || Vectors::zeros(arena, index.len(), WIDTH);
        self.0.with(
            || Ok(([block()?, block()?], Buffer::new(arena))),
            |([vectors, spare], scratch)| {
                for first in (0..count).step_by(WIDTH) {
                    let width = WIDTH.min(count - first);
                    vectors.width = width;
                    for lane in 0..width {
                        let column = x.unwrap_or(y.as_columns()).column(first + lane);
                        index.iter().enumerate().for_each(|(at, &i)| {
                            vectors.values[at * width + lane] = column[i as usize]
                        });
                    }
                    work(vectors, spare, scratch)?;
                    ensure!(vectors.norm().is_finite(), InvalidInput, "the result overflows");
                    for lane in 0..width {
                        let column = y.column(first + lane);
                        index.iter().enumerate().for_each(|(at, &i)| {
                            column[i as usize] = vectors.values[at * width + lane]
                        });
                    }
                }
                Ok(())
            },
        )
    }
}
