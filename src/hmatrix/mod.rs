//! Hierarchical matrices: dense blocks near the diagonal, and low-rank ones away from it.

mod apply;
mod blocks;
mod from_sparse;

pub(crate) use blocks::{Block, Blocks, Content, Kind};

use crate::arena::{Buffer, Slot};
use crate::cluster::Partition;
use crate::dense::lanes::WIDTH;
use crate::dense::{Reborrow, ReborrowMut, matrix_mut};
use crate::sparse::Sparse;
use crate::{Columns, ColumnsMut, Result, Scalar};

/// A square matrix stored by the blocks of a [`Partition`].
pub struct HMatrix<T: Scalar = f64> {
    partition: Partition,
    blocks: Blocks<T>,
    scratch: Slot<Buffer<T>>,
}

impl HMatrix {
    /// The exact hierarchical form of a sparse matrix. Blocks without entries store nothing.
    pub fn from_sparse(partition: &Partition, matrix: &Sparse) -> Result<Self> {
        ensure!(
            matrix.size() == partition.size(),
            InvalidInput,
            "the matrix has {} rows, but the partition has {} unknowns",
            matrix.size(),
            partition.size()
        );
        let blocks = from_sparse::assemble(partition, matrix)?;
        Ok(Self { partition: partition.clone(), blocks, scratch: Slot::new() })
    }
}

impl<T: Scalar> HMatrix<T> {
    /// The number of rows, and of columns.
    pub fn size(&self) -> usize {
        self.partition.size()
    }

    /// The bytes that the blocks take, without the partition.
    pub fn bytes(&self) -> usize {
        self.blocks.bytes()
    }

    /// `y = A·x`, for one vector or many. Only the first call allocates.
    pub fn apply<'a>(
        &self,
        x: impl Into<Columns<'a, T>>,
        y: impl Into<ColumnsMut<'a, T>>,
    ) -> Result<()> {
        self.apply_view(self.root(), x.into(), y.into())
    }

    /// `y = Aᵀ·x`, for one vector or many. Only the first call allocates.
    pub fn apply_transposed<'a>(
        &self,
        x: impl Into<Columns<'a, T>>,
        y: impl Into<ColumnsMut<'a, T>>,
    ) -> Result<()> {
        self.apply_view(self.root().transpose(), x.into(), y.into())
    }

    fn root(&self) -> Block<'_, T> {
        self.blocks.view(&self.partition.ordering().tree, 0)
    }

    fn apply_view(&self, root: Block<T>, x: Columns<T>, mut y: ColumnsMut<T>) -> Result<()> {
        let (n, index) = (self.size(), &self.partition.ordering().index);
        x.check("x", n, &y)?;
        let arena = self.partition.context().arena();
        let create = || Buffer::zeros(arena, WIDTH * (2 * n + self.blocks.max_rank()));
        self.scratch.with(create, |scratch| {
            let (input, rest) = scratch.split_at_mut(WIDTH * n);
            let (output, inner) = rest.split_at_mut(WIDTH * n);
            for first in (0..x.count()).step_by(WIDTH) {
                let count = WIDTH.min(x.count() - first);
                output[..count * n].fill(T::default());
                let mut input = matrix_mut(input, count, n).transpose_mut();
                let mut output = matrix_mut(output, count, n).transpose_mut();
                for lane in 0..count {
                    let column = x.column(first + lane);
                    (0..n).for_each(|at| input[(at, lane)] = column[index[at] as usize]);
                }
                root.apply(T::from(1.0), input.rb(), output.rb_mut(), inner);
                for lane in 0..count {
                    let column = y.column(first + lane);
                    (0..n).for_each(|at| column[index[at] as usize] = output[(at, lane)]);
                }
            }
            Ok(())
        })
    }
}
