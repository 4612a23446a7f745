//! Hierarchical matrices: dense blocks near the diagonal, and low-rank ones away from it.
//!
//! Every result that is truncated comes with its error. [`HFactor`] factors such a matrix, and
//! serves its inverse, QR and polar decomposition.
//!
//! ```
//! use hierax::cluster::Partition;
//! use hierax::fem::{Boundary, Mesh, Space};
//! use hierax::hmatrix::{HMatrix, Truncation};
//!
//! let context = hierax::Context::new()?;
//! let stiffness = Space::new(&Mesh::square(&context, 24)?, Boundary::Dirichlet)?.stiffness()?;
//! let a = HMatrix::from_sparse(&Partition::square(&context, 24, 2)?, &stiffness)?;
//! let inverse = a.invert(Truncation::Tolerance(1e-6))?;
//! let mut residual = HMatrix::product(&a, &inverse.matrix, Truncation::default())?.matrix;
//! residual.add_identity(-1.0)?;
//! assert!(inverse.error < 1e-5 && residual.frobenius_norm()? < 1e-3);
//! # Ok::<(), hierax::Error>(())
//! ```

mod apply;
mod arithmetic;
mod arrays;
mod balance;
mod blocks;
mod convert;
mod engine;
mod equation;
mod factor;
mod finish;
mod from_sparse;
mod leaf;
mod norms;
mod pages;
mod records;
mod rounding;
mod saved;
mod storage;
mod stored;
mod sum;
mod tasks;
mod triangle;
mod truncation;
mod units;
mod vector_product;
mod vector_solve;
mod vectors;
mod view;
mod worker;

pub use arithmetic::{Approximation, Operand};
pub use arrays::Arrays;
pub(crate) use balance::Balance;
pub(crate) use blocks::Blocks;
pub(crate) use engine::{Engine, Place, Supply};
pub(crate) use factor::{Finish, read_pivots, require_whole_blocks, write_pivots};
pub use factor::{HFactor, Inverse, Polar, Qr, QrMethod, QrOptions, Side, Solver};
pub use leaf::Kind as BlockKind;
pub(crate) use leaf::{BlockValues, Kind, Leaf};
pub(crate) use norms::{relative, spectral_norm};
pub(crate) use pages::{PAGES, RoundingError};
pub(crate) use rounding::Rounding;
pub use storage::Storage;
pub(crate) use triangle::Triangle;
pub use truncation::Truncation;
pub(crate) use truncation::{Rule, check_tolerance};
pub(crate) use units::Units;
use vector_product::VectorProduct;
pub(crate) use vectors::{Reorder, Vectors};
pub(crate) use view::Block;

use crate::arena::Arena;
use crate::cluster::Partition;
use crate::dense::lanes::WIDTH;
use crate::sparse::Sparse;
use crate::{Columns, ColumnsMut, Result, Scalar};

/// A square matrix stored by the blocks of a [`Partition`].
///
/// ```
/// use hierax::hmatrix::{HMatrix, Truncation};
/// use hierax::{Columns, Context, cluster::Partition};
///
/// // A smooth kernel takes far less room than its entries.
/// let n = 512;
/// let x: Vec<f64> = (0..n).map(|i| i as f64).collect();
/// let entries: Vec<f64> = (0..n * n).map(|at| 1.0 / (1.0 + (x[at % n] - x[at / n]).abs())).collect();
/// let partition = Partition::from_points(&Context::new()?, 1, &x, &Default::default())?;
/// let dense = Columns::new(&entries, n, n, n)?;
/// let a = HMatrix::from_dense(&partition, dense, Truncation::Tolerance(1e-6))?.matrix;
/// assert!(a.bytes() < 8 * n * n / 2);
/// # Ok::<(), hierax::Error>(())
/// ```
pub struct HMatrix<T: Scalar = f64> {
    partition: Partition,
    pub(crate) blocks: Blocks<T>,
    /// Only a packed matrix has one.
    vector_product: Option<VectorProduct>,
    reorder: Reorder<T>,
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
        Self::exact(partition, from_sparse::assemble(partition, matrix)?)
    }
}

impl<T: Scalar> HMatrix<T> {
    /// A loose matrix. One that a caller gets is [`packed`](Self::packed) first.
    pub(crate) fn new(partition: &Partition, blocks: Blocks<T>) -> Self {
        Self { partition: partition.clone(), blocks, vector_product: None, reorder: Reorder::new() }
    }

    /// The zero matrix.
    pub fn zero(partition: &Partition) -> Result<Self> {
        Self::exact(partition, Blocks::zero(partition)?)
    }

    /// The number of rows, and of columns.
    pub fn size(&self) -> usize {
        self.partition.size()
    }

    /// The partition.
    pub fn partition(&self) -> &Partition {
        &self.partition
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

    fn apply_view(&self, root: Block<T>, x: Columns<T>, mut y: ColumnsMut<T>) -> Result<()> {
        x.check("x", self.size(), &y)?;
        let (n, pool) = (self.size(), self.partition.context().pool());
        self.reorder.run(&self.partition, Some(x), &mut y, |vectors, spare, scratch| {
            spare.fill_zero(vectors.width());
            // Enough for either way, so that only the first call allocates.
            let sums = self.vector_product.as_ref().map_or(0, VectorProduct::sums) * n;
            let scratch = scratch.scratch(sums.max(WIDTH * self.blocks.max_rank()))?;
            match self.vector_product.as_ref().filter(|_| vectors.width() == 1) {
                Some(product) => {
                    product.run(
                        pool,
                        root,
                        (&vectors.values[..n], &mut spare.values[..n]),
                        scratch,
                    );
                }
                None => root.apply(1.0.into(), vectors.view(), spare.view_mut(), scratch),
            }
            core::mem::swap(vectors, spare);
            Ok(())
        })
    }

    pub(crate) fn root(&self) -> Block<'_, T> {
        self.blocks.view(self.partition.tree(), 0)
    }

    pub(crate) fn arena(&self) -> &Arena {
        self.partition.context().arena()
    }
}
