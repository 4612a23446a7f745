//! Square sparse matrices in compressed rows, and their graphs.

mod adjust;
mod build;
mod graph;
mod label;
mod points;
mod renumber;
mod saved;
mod supervariables;
mod symmetry;
mod twins;

pub(crate) use build::{Csr, Index, check_size};
pub(crate) use graph::{Graph, UNSEEN};
pub use label::Label;
pub(crate) use points::Points;
pub(crate) use supervariables::Supervariables;

use crate::arena::{Arena, Buffer, Shared};
use crate::dense::lanes::Lanes;
use crate::dense::sparse_product::{CompressedRows, Twins};
use crate::dense::vector;
use crate::{Columns, ColumnsMut, Context, Error, Result};
use symmetry::Asymmetry;

/// The most rows that a matrix can have.
pub(crate) const MAX_SIZE: usize = i32::MAX as usize;

/// A square sparse matrix. Its entries never change, so clones share them.
///
/// ```
/// use hierax::{Context, sparse::Sparse};
///
/// // The rows (2, −1) and (−1, 2).
/// let a = Sparse::from_csr(&Context::new()?, &[0, 2, 4], &[0, 1, 0, 1], &[2.0, -1.0, -1.0, 2.0])?;
/// let mut y = [0.0; 2];
/// a.apply(&[1.0, 3.0], &mut y)?;
/// assert!(a.is_symmetric() && y == [-1.0, 5.0]);
/// # Ok::<(), hierax::Error>(())
/// ```
#[derive(Clone)]
pub struct Sparse {
    content: Shared<SparseData>,
    points: Option<Shared<Points>>,
    labels: Option<Shared<Buffer<Label>>>,
}

struct SparseData {
    context: Context,
    csr: Csr,
    twins: Buffer<Twins>,
    asymmetry: Option<Asymmetry>,
    origin: Origin,
    norm: f64,
}

/// What the maker of a matrix knows about it.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Origin {
    /// Given by a caller who counts rows from `first_index`.
    Caller { first_index: usize },
    /// Symmetric and positive semidefinite by construction.
    Gram,
}

impl Sparse {
    /// Copies a matrix from compressed rows: row `i` has the entries
    /// `row_start[i]..row_start[i + 1]` of `column` and `value`.
    ///
    /// Both triangles are stored. Columns may come in any order, and repeated ones are summed. A
    /// matrix that is symmetric up to a relative 1e-12 is made exactly symmetric.
    pub fn from_csr(
        context: &Context,
        row_start: &[usize],
        column: &[usize],
        value: &[f64],
    ) -> Result<Self> {
        let csr = Csr::from_rows(context.arena(), row_start, column, value, 0)?;
        Self::new(context, csr, Origin::Caller { first_index: 0 })
    }

    /// Builds a matrix of `size` rows from `(row, column, value)`, with the rules of
    /// [`from_csr`](Self::from_csr).
    pub fn from_triplets(
        context: &Context,
        size: usize,
        entries: &[(usize, usize, f64)],
    ) -> Result<Self> {
        let csr = Csr::from_triplets(context.arena(), size, entries.iter().copied(), 0)?;
        Self::new(context, csr, Origin::Caller { first_index: 0 })
    }

    pub(crate) fn identity(context: &Context, size: usize) -> Result<Self> {
        let arena = context.arena();
        check_size("the number of rows", size)?;
        let (row_start, column) =
            (Buffer::collect(arena, 0..size + 1)?, Buffer::collect(arena, 0..size as u32)?);
        let csr = Csr { row_start, column, value: Buffer::filled(arena, size, 1.0)? };
        Self::new(context, csr, Origin::Gram)
    }

    pub(crate) fn new(context: &Context, mut csr: Csr, origin: Origin) -> Result<Self> {
        let asymmetry = match origin {
            Origin::Caller { .. } => symmetry::symmetrise(&mut csr)?,
            Origin::Gram => None,
        };
        let row_norm = |row| csr.row(row).map(|(_, value)| value.abs()).sum();
        let norm = (0..csr.size()).map(row_norm).fold(0.0, f64::max);
        let twins = csr.twins()?;
        let content = SparseData { context: context.clone(), csr, twins, asymmetry, origin, norm };
        Ok(Self { content: Shared::new(context.arena(), content)?, points: None, labels: None })
    }

    /// `α·A + β·B`, with the points of either.
    pub fn sum(alpha: f64, a: &Self, beta: f64, b: &Self) -> Result<Self> {
        let (m, n) = (a.size(), b.size());
        ensure!(m == n, InvalidInput, "the matrices have the sizes {m} and {n}");
        let terms = [(alpha, a), (beta, b)].into_iter().flat_map(|(weight, matrix)| {
            matrix.entries().map(move |(i, j, value)| (i, j, weight * value))
        });
        let sum = a.with_entries(terms)?;
        Ok(Self { points: a.points.clone().or(b.points.clone()), ..sum })
    }

    /// Tells where the unknowns lie: unknown `i` is at `coordinates[i·dim..][..dim]`, in one to
    /// three dimensions. A matrix with points is ordered faster, and usually better.
    pub fn set_points(&mut self, dim: usize, coordinates: &[f64]) -> Result<()> {
        let points = Points::new(self.arena(), dim, coordinates)?;
        crate::error::check_length("coordinates", coordinates.len(), self.size() * dim)?;
        self.share_points(Shared::new(self.arena(), points)?);
        Ok(())
    }

    pub(crate) fn share_points(&mut self, points: Shared<Points>) {
        self.points = Some(points);
    }

    /// The number of rows, and of columns.
    pub fn size(&self) -> usize {
        self.content.csr.size()
    }

    /// The number of stored entries.
    pub fn entry_count(&self) -> usize {
        self.content.csr.value.len()
    }

    /// Whether the matrix equals its transpose.
    pub fn is_symmetric(&self) -> bool {
        self.content.asymmetry.is_none()
    }

    /// The stored entries as `(row, column, value)`, row by row with ascending columns.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> + Clone {
        (0..self.size()).flat_map(|i| self.row(i).map(move |(j, value)| (i, j, value)))
    }

    /// `y = A·x`, for one vector or many.
    pub fn apply<'a>(&self, x: impl Into<Columns<'a>>, y: impl Into<ColumnsMut<'a>>) -> Result<()> {
        let (x, mut y) = (x.into(), y.into());
        x.check("x", self.size(), &y)?;
        (0..x.count()).for_each(|index| self.multiply(x.column(index), y.column(index)));
        Ok(())
    }

    /// The context that the matrix lives in.
    pub fn context(&self) -> &Context {
        &self.content.context
    }

    pub(crate) fn arena(&self) -> &Arena {
        self.context().arena()
    }

    pub(crate) fn points(&self) -> Option<&Points> {
        self.points.as_deref()
    }

    pub(crate) fn origin(&self) -> Origin {
        self.content.origin
    }

    /// A row's number as the maker of the matrix counts, for messages.
    pub(crate) fn caller_index(&self, row: usize) -> usize {
        match self.origin() {
            Origin::Caller { first_index } => row + first_index,
            Origin::Gram => row,
        }
    }

    #[inline]
    pub(crate) fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        self.content.csr.row(row)
    }

    #[cfg(feature = "capi")]
    pub(crate) fn row_starts(&self) -> &[usize] {
        &self.content.csr.row_start
    }

    pub(crate) fn diagonal(&self, row: usize) -> f64 {
        self.content.csr.entry(row, row)
    }

    pub(crate) fn diagonals(&self) -> Result<Buffer<f64>> {
        self.for_each_row(|row| self.diagonal(row))
    }

    /// One number for each row, computed by the context's threads.
    pub(crate) fn for_each_row(&self, value: impl Fn(usize) -> f64 + Sync) -> Result<Buffer<f64>> {
        self.context().pool().tabulate(self.arena(), self.size(), value)
    }

    pub(crate) fn row_norm(&self, row: usize) -> f64 {
        self.row(row).map(|(_, value)| value.abs()).sum()
    }

    /// The largest row sum of magnitudes.
    pub(crate) fn norm(&self) -> f64 {
        self.content.norm
    }

    pub(crate) fn multiply(&self, x: &[f64], y: &mut [f64]) {
        for (row, y) in y.iter_mut().enumerate() {
            *y = self.row(row).map(|(column, value)| value * x[column]).sum();
        }
    }

    /// `√(xᵀAx)` for a semidefinite matrix, without overflow.
    pub(crate) fn energy_norm(&self, x: &[f64]) -> f64 {
        let unit = vector::normaliser(vector::max_abs(x));
        let term = |i: usize| {
            unit * x[i] * self.row(i).map(|(j, value)| value * (unit * x[j])).sum::<f64>()
        };
        libm::sqrt((0..x.len()).map(term).sum::<f64>().max(0.0)) / unit
    }

    /// The rows `first..first + y.len()` of `A·X`.
    pub(crate) fn multiply_rows(&self, x: &[Lanes], first: usize, y: &mut [Lanes]) {
        let SparseData { csr, twins, .. } = &*self.content;
        let start = &csr.row_start[first..=first + y.len()];
        let twins = twins.get(first..).unwrap_or_default();
        CompressedRows { start, column: &csr.column, value: &csr.value, twins }.multiply(x, y);
    }

    pub(crate) fn multiply_block(&self, x: &[Lanes], y: &mut [Lanes]) {
        self.context().pool().each_stripe(y, |first, y| self.multiply_rows(x, first, y));
    }

    pub(crate) fn require_symmetric(&self, name: &str) -> Result<()> {
        self.content.asymmetry.map_or(Ok(()), |first| Err(self.not_symmetric(name, first)))
    }

    fn not_symmetric(
        &self,
        name: &str,
        Asymmetry { row, column, value, mirrored }: Asymmetry,
    ) -> Error {
        let (i, j) = (self.row_name(row), self.row_name(column));
        let hint = match self.entries_of_both_triangles() {
            None => "; it holds one triangle only, and must be mirrored",
            Some(_) => "",
        };
        error!(
            NotSymmetric,
            "the {name} is not symmetric: entry ({i}, {j}) is {value:?}, but ({j}, {i}) is \
             {mirrored:?}{hint}"
        )
    }
}
