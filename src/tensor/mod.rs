//! Dense tensors, Kronecker products and the higher-order SVD.
//!
//! The first index of a tensor runs fastest, so a tensor of order two is a column-major matrix.
//! Modes count from zero.
//!
//! ```
//! use hierax::tensor::{Hosvd, HosvdOptions, Tensor};
//!
//! // i + j + k has rank two in every mode.
//! let entry = |at: u32| f64::from(at % 10 + at / 10 % 10 + at / 100);
//! let values: Vec<f64> = (0..1000).map(entry).collect();
//! let tensor = Tensor::new(&hierax::Context::new()?, &[10, 10, 10], &values)?;
//! let mut options = HosvdOptions::default();
//! options.tolerance = 1e-10;
//! let hosvd = Hosvd::new(&tensor, &options)?;
//! assert_eq!(hosvd.core().shape(), [2, 2, 2]);
//! assert!(hosvd.error() < 1e-14);
//! # Ok::<(), hierax::Error>(())
//! ```

mod fibres;
mod hosvd;
mod kronecker;
mod matrix;
mod mode_basis;
mod operator;
mod work;

pub use hosvd::{Hosvd, HosvdOptions};
pub use kronecker::Kronecker;
pub(crate) use matrix::Matrix;
pub(crate) use operator::penrose_residuals;
pub(crate) use work::{Pace, check_input, check_result, count_vectors};

use crate::arena::{Arena, Buffer, Shared};
use crate::dense::{self, MatRef, Target, norm};
use crate::error::check_length;
use crate::{Context, Result};
use fibres::Fibres;

/// A dense array of any order from one. Its entries never change, so clones share them.
///
/// ```
/// use hierax::{Context, tensor::Tensor};
///
/// // A row of ones sums along a mode. The first index runs fastest.
/// let context = Context::new()?;
/// let tensor = Tensor::new(&context, &[2, 3], &[1.0, 2.0, 3.0, 4.0, 5.0, 6.0])?;
/// let sums = tensor.mode_product(0, &Tensor::new(&context, &[1, 2], &[1.0, 1.0])?)?;
/// assert_eq!(sums.values(), [3.0, 7.0, 11.0]);
/// # Ok::<(), hierax::Error>(())
/// ```
#[derive(Clone)]
pub struct Tensor {
    content: Shared<TensorData>,
}

struct TensorData {
    context: Context,
    shape: Buffer<usize>,
    values: Buffer<f64>,
}

/// The number of entries of a tensor of this shape.
pub(crate) fn entry_count(shape: &[usize]) -> Result<usize> {
    ensure!(!shape.is_empty(), InvalidInput, "the order of a tensor must be at least 1");
    ensure!(!shape.contains(&0), InvalidInput, "the shape {shape:?} has a mode of size 0");
    let count = shape.iter().try_fold(1, |count: usize, &size| count.checked_mul(size));
    count.ok_or_else(|| error!(InvalidInput, "the shape {shape:?} has too many entries"))
}

impl Tensor {
    /// Copies `values`, in which the first index runs fastest.
    pub fn new(context: &Context, shape: &[usize], values: &[f64]) -> Result<Self> {
        check_length("the tensor", values.len(), entry_count(shape)?)?;
        check_input("the tensor", values)?;
        Self::adopt(context, shape.iter().copied(), Buffer::from_slice(context.arena(), values)?)
    }

    fn adopt(
        context: &Context,
        shape: impl IntoIterator<Item = usize>,
        values: Buffer<f64>,
    ) -> Result<Self> {
        check_result(&values)?;
        let shape = Buffer::collect(context.arena(), shape)?;
        let content = TensorData { context: context.clone(), shape, values };
        Ok(Self { content: Shared::new(context.arena(), content)? })
    }

    fn from_matrix(context: &Context, matrix: Matrix) -> Result<Self> {
        Self::adopt(context, [matrix.rows, matrix.columns], matrix.values)
    }

    /// The size of each mode. Its length is the order.
    pub fn shape(&self) -> &[usize] {
        &self.content.shape
    }

    /// All entries, with the first index running fastest.
    pub fn values(&self) -> &[f64] {
        &self.content.values
    }

    /// The Frobenius norm.
    pub fn norm(&self) -> f64 {
        norm(self.values())
    }

    /// The matrix whose columns are the fibres along `mode`, in the order of the other indices.
    pub fn unfold(&self, mode: usize) -> Result<Self> {
        let (fibres, values) = (Fibres::of(self.shape(), mode)?, self.values());
        let entry = |row, column| values[fibres.offset(row, column)];
        let matrix = Matrix::from_fn(self.arena(), fibres.size, fibres.count(), entry)?;
        Self::from_matrix(self.context(), matrix)
    }

    /// The tensor of `shape` whose unfolding along `mode` is this matrix.
    pub fn fold(&self, mode: usize, shape: &[usize]) -> Result<Self> {
        let (count, fibres) = (entry_count(shape)?, Fibres::of(shape, mode)?);
        let (own, needed) = (self.shape(), [fibres.size, fibres.count()]);
        ensure!(
            own == needed,
            InvalidInput,
            "folding into {shape:?} needs a matrix of shape {needed:?}, not {own:?}"
        );
        let mut values = Buffer::zeros(self.arena(), count)?;
        for (column, fibre) in self.values().chunks_exact(fibres.size).enumerate() {
            (0..).zip(fibre).for_each(|(row, &value)| values[fibres.offset(row, column)] = value);
        }
        Self::adopt(self.context(), shape.iter().copied(), values)
    }

    /// Multiplies every fibre along `mode` by `matrix`, a tensor of order two.
    pub fn mode_product(&self, mode: usize, matrix: &Self) -> Result<Self> {
        self.times(mode, matrix.as_matrix()?)
    }

    /// Multiplies every fibre along `mode` by the transpose of `matrix`.
    pub fn mode_product_transposed(&self, mode: usize, matrix: &Self) -> Result<Self> {
        self.times(mode, matrix.as_matrix()?.transpose())
    }

    fn times(&self, mode: usize, matrix: MatRef<f64>) -> Result<Self> {
        let (fibres, rows) = (Fibres::of(self.shape(), mode)?, matrix.nrows());
        ensure!(
            matrix.ncols() == fibres.size,
            InvalidInput,
            "a {rows}×{} matrix cannot multiply a mode of size {}",
            matrix.ncols(),
            fibres.size
        );
        let mut values = Buffer::zeros(self.arena(), rows.saturating_mul(fibres.count()))?;
        let mut pace = Pace::new(self.context(), self.values().len() as f64 * rows as f64);
        fibres.multiply(&mut values, Target::Replace, matrix, self.values(), &mut pace)?;
        let shape = (0..).zip(self.shape()).map(|(k, &size)| if k == mode { rows } else { size });
        Self::adopt(self.context(), shape, values)
    }

    fn as_matrix(&self) -> Result<MatRef<'_, f64>> {
        match *self.shape() {
            [rows, columns] => Ok(dense::matrix(self.values(), rows, columns)),
            ref shape => {
                Err(error!(InvalidInput, "a matrix has order 2, but the shape is {shape:?}"))
            }
        }
    }

    fn context(&self) -> &Context {
        &self.content.context
    }

    fn arena(&self) -> &Arena {
        self.context().arena()
    }
}
