//! The higher-order singular value decomposition.

use super::mode_basis::singular_vectors;
use super::{Fibres, Matrix, Pace, Tensor, check_result};
use crate::Result;
use crate::arena::Buffer;
use crate::dense::{Target, norm, vector};
use crate::error::check_length;
use crate::hmatrix::{check_tolerance, relative};

/// How to truncate a [`Hosvd`]. The default truncates nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct HosvdOptions<'a> {
    /// The size of the core in each mode, from 1 to that of the tensor. Together with a tolerance,
    /// these are upper limits.
    pub ranks: Option<&'a [usize]>,
    /// The relative error allowed in the Frobenius norm, below 1. The default 0 sets no goal.
    pub tolerance: f64,
}

/// A tensor as a core that is multiplied in each mode by a factor with orthonormal columns: the
/// leading left singular vectors of the unfolding along that mode.
pub struct Hosvd {
    core: Tensor,
    factors: Buffer<Tensor>,
    singular_values: Buffer<Buffer<f64>>,
    error: f64,
    tolerance: f64,
}

impl Hosvd {
    /// Decomposes `tensor`. If the ranks leave no room for the tolerance, they win, and
    /// [`meets_tolerance`](Self::meets_tolerance) says so.
    pub fn new(tensor: &Tensor, options: &HosvdOptions) -> Result<Self> {
        let (context, arena, shape) = (tensor.context(), tensor.arena(), tensor.shape());
        check_tolerance(options.tolerance)?;
        if let Some(ranks) = options.ranks {
            check_length("ranks", ranks.len(), shape.len())?;
            for (rank, size) in ranks.iter().zip(shape) {
                ensure!(
                    (1..=*size).contains(rank),
                    InvalidInput,
                    "a rank must be from 1 to its mode's size, but one is {rank} of {size}"
                );
            }
        }
        let unit = vector::normaliser(vector::max_abs(tensor.values()));
        let (mut bases, mut spectra) = (Buffer::new(arena), Buffer::new(arena));
        let mut ranks = Buffer::new(arena);
        for mode in 0..shape.len() {
            let (fibres, given) = (Fibres::of(shape, mode)?, options.ranks.map(|all| all[mode]));
            let scaled = (tensor.values(), unit);
            let (basis, values) = singular_vectors(context, scaled, fibres, given.unwrap_or(1))?;
            ranks.push(given.unwrap_or(values.len()))?;
            bases.push(basis)?;
            spectra.push(values)?;
        }
        if options.tolerance > 0.0 {
            lower_ranks(&mut ranks, &spectra, options.tolerance);
        }
        for values in spectra.iter_mut() {
            vector::scale(values, 1.0 / unit);
            check_result(values)?;
        }
        let mut factors = Buffer::with_capacity(arena, shape.len())?;
        for (basis, &rank) in bases.iter().zip(ranks.iter()) {
            factors.push(Tensor::from_matrix(context, leading_columns(basis, rank)?)?)?;
        }
        drop(bases);
        let (core, error) = project(tensor, &factors)?;
        Ok(Self { core, factors, singular_values: spectra, error, tolerance: options.tolerance })
    }

    /// The core, whose shape is the ranks. Untruncated, its slices along any mode are orthogonal,
    /// and their norms are the singular values.
    pub fn core(&self) -> &Tensor {
        &self.core
    }

    /// The matrix of each mode. The largest entry of each column is positive.
    pub fn factors(&self) -> &[Tensor] {
        &self.factors
    }

    /// All singular values of the unfolding along `mode`, largest first, the dropped ones included.
    pub fn singular_values(&self, mode: usize) -> Result<&[f64]> {
        Fibres::of(self.core.shape(), mode)?;
        Ok(&self.singular_values[mode])
    }

    /// What truncation has lost, relative to the tensor, in the Frobenius norm. It is measured, and
    /// at most the root of the sum of squares of the dropped singular values over the tensor's
    /// norm.
    pub fn error(&self) -> f64 {
        self.error
    }

    /// Whether the error is within the tolerance, or none was given.
    pub fn meets_tolerance(&self) -> bool {
        self.tolerance == 0.0 || self.error <= self.tolerance
    }

    /// The core multiplied by all factors.
    pub fn reconstruct(&self) -> Result<Tensor> {
        let mut factors = self.factors.iter().enumerate();
        factors.try_fold(self.core.clone(), |sum, (mode, factor)| sum.mode_product(mode, factor))
    }
}

/// Drops the smallest singular value of any mode, as long as the bound on the error allows.
fn lower_ranks(ranks: &mut [usize], spectra: &[Buffer<f64>], tolerance: f64) {
    let mut budget = tolerance * tolerance * vector::dot(&spectra[0], &spectra[0]);
    for (rank, values) in ranks.iter_mut().zip(spectra) {
        *rank = values.len().min(*rank);
        budget -= vector::dot(&values[*rank..], &values[*rank..]);
    }
    loop {
        let open = (0..ranks.len()).filter(|&mode| ranks[mode] > 1);
        let last = open.map(|mode| (mode, spectra[mode][ranks[mode] - 1]));
        match last.min_by(|a, b| a.1.total_cmp(&b.1)) {
            Some((mode, value)) if value * value <= budget => {
                budget -= value * value;
                ranks[mode] -= 1;
            }
            _ => return,
        }
    }
}

/// The first columns, with the signs that make a result reproducible.
fn leading_columns(basis: &Matrix, rank: usize) -> Result<Matrix> {
    let mut factor = Matrix::copy_of(basis.values.arena(), basis.view().subcols(0, rank))?;
    for column in factor.values.chunks_exact_mut(basis.rows) {
        if !column.contains(&vector::max_abs(column)) {
            vector::scale(column, -1.0);
        }
    }
    Ok(factor)
}

/// The core and the relative error. The parts that the modes lose one after another are orthogonal,
/// so their norms add up without the cancellation of `‖tensor‖² − ‖core‖²`.
fn project(tensor: &Tensor, factors: &[Tensor]) -> Result<(Tensor, f64)> {
    let (mut core, mut lost) = (tensor.clone(), 0.0);
    for (mode, factor) in factors.iter().enumerate() {
        let (smaller, basis) = (core.mode_product_transposed(mode, factor)?, factor.as_matrix()?);
        if basis.ncols() < basis.nrows() {
            let mut gap = Buffer::from_slice(tensor.arena(), core.values())?;
            vector::scale(&mut gap, -1.0);
            let mut pace = Pace::new(tensor.context(), gap.len() as f64 * basis.ncols() as f64);
            let fibres = Fibres::of(smaller.shape(), mode)?;
            fibres.multiply(&mut gap, Target::Add, basis, smaller.values(), &mut pace)?;
            lost = libm::hypot(lost, norm(&gap));
        }
        core = smaller;
    }
    let whole = tensor.norm();
    check_result(&[whole])?;
    Ok((core, relative(lost, whole)))
}
