//! Matrix-free operators on boxes, their Moore-Penrose inverses, and a Poisson solver on top.
//!
//! A vector holds cell after cell, each with [`Cell::size`] coefficients of which the index along x
//! runs fastest. Eight cells are worked on at once, one in each SIMD lane.
//!
//! ```
//! use hierax::cell::{Cell, CellOptions};
//!
//! // The Laplacian of degree 4 on a 1×2 box. It is singular: it maps constants to zero.
//! let context = hierax::Context::new()?;
//! let cell = Cell::new(&context, 4, &[1.0, 2.0], 0.0, 1.0, &CellOptions::default())?;
//! let x: Vec<f64> = (0..25).map(f64::from).collect();
//! let (mut image, mut back) = ([0.0; 25], [0.0; 25]);
//! cell.apply(&x, &mut image)?;
//! cell.apply_pinv(&image, &mut back)?;
//! assert!((back[0] - (x[0] - 12.0)).abs() < 1e-12); // x less its mean
//! # Ok::<(), hierax::Error>(())
//! ```

mod basis;
mod batch;
mod blocks;
mod diagonalise;
mod hosvd;
mod inverse;
mod options;
mod poisson;
mod rounding;
mod sampling;
mod separable;
mod strong;

pub use crate::dense::quadrature::Quadrature;
pub use basis::Basis;
pub use options::{CellOptions, Form, Quantity, Route};
pub use poisson::{Poisson, PoissonOptions, PoissonReport};
#[cfg(feature = "capi")]
pub(crate) use {basis::check_degree, batch::Action, sampling::check_dim};

use crate::arena::{Buffer, Shared, Slot};
use crate::dense::lanes::Lanes;
use crate::error::{check_finite, check_length};
use crate::tensor::{Matrix, check_result, penrose_residuals};
use crate::{Context, ErrorKind, Result};
use blocks::Blocks;
use inverse::Pseudoinverse;
use sampling::Sampling;
use separable::{Axes, Separable};

/// A pseudoinverse with a larger relative error gets a notice.
const DOUBTFUL_PINV: f64 = 1e-8;
/// A smaller error is not worth measuring.
const PLAIN_ROUNDING: f64 = 1e-13;
/// With a larger one a singular value may have been taken for zero, which no residual shows.
const UNCERTAIN_RANK: f64 = 1e-3;

/// The operator `mass·M + laplace·K` on a box in one to three dimensions, with its pseudoinverse.
///
/// ```
/// use hierax::cell::Cell;
///
/// // The entries of the mass matrix of a 2×3 box add up to its area.
/// let mass = Cell::new(&hierax::Context::new()?, 3, &[2.0, 3.0], 1.0, 0.0, &Default::default())?;
/// let mut sums = [0.0; 16];
/// mass.apply(&[1.0; 16], &mut sums)?;
/// assert!((sums.iter().sum::<f64>() - 6.0).abs() < 1e-12);
/// # Ok::<(), hierax::Error>(())
/// ```
pub struct Cell {
    context: Context,
    operator: Separable,
    /// Absent if the caller gave the matrices.
    sampling: Option<Sampling>,
    form: Form,
    /// Empty until it is needed, if it takes a dense SVD that the caller did not ask for.
    inverse: Slot<Shared<Pseudoinverse>>,
    scratch: Slot<Buffer<Lanes>>,
}

pub(crate) fn check_axis_size(size: usize) -> Result<()> {
    ensure!(
        (1..=1024).contains(&size),
        InvalidInput,
        "the matrices of an axis must have 1 to 1024 rows, not {size}"
    );
    Ok(())
}

impl Cell {
    /// The operator of a `degree` from 1 to 15 on the box that reaches from the origin to `edges`,
    /// which has one length for each dimension. Either coefficient may be zero or negative.
    pub fn new(
        context: &Context,
        degree: usize,
        edges: &[f64],
        mass: f64,
        laplace: f64,
        options: &CellOptions,
    ) -> Result<Self> {
        let sampling = Sampling::new(context.arena(), degree, edges, options)?;
        let operator = Separable::new(sampling.matrices(options.form)?, mass, laplace)?;
        Self::with_operator(context, operator, Some(sampling), options)
    }

    /// The operator `mass·M₂⊗M₁⊗M₀ + laplace·(M₂⊗M₁⊗K₀ + M₂⊗K₁⊗M₀ + K₂⊗M₁⊗M₀)`, or the like in
    /// fewer dimensions, from the square column-major matrices `(M, K)` of each axis. Their sizes
    /// may differ by axis. Of the options, only `route` and `rank` count.
    pub fn from_matrices(
        context: &Context,
        axes: &[(&[f64], &[f64])],
        mass: f64,
        laplace: f64,
        options: &CellOptions,
    ) -> Result<Self> {
        sampling::check_dim(axes.len())?;
        let mut pairs = Axes::new();
        for (&(m, k), name) in axes.iter().zip("xyz".chars()) {
            let n = m.len().isqrt();
            ensure!(
                m.len() == n * n && k.len() == n * n,
                InvalidInput,
                "the matrices along {name} must be square and alike, but have {} and {} entries",
                m.len(),
                k.len()
            );
            check_axis_size(n)?;
            check_finite(format_args!("the mass matrix along {name}"), m)?;
            check_finite(format_args!("the stiffness matrix along {name}"), k)?;
            let vanishes = m.iter().all(|&entry| entry == 0.0);
            ensure!(!vanishes, InvalidInput, "the mass matrix along {name} is zero");
            let copy =
                |values| Matrix::copy_of(context.arena(), crate::dense::matrix(values, n, n));
            pairs.push([copy(m)?, copy(k)?]);
        }
        Self::with_operator(context, Separable::new(pairs, mass, laplace)?, None, options)
    }

    fn with_operator(
        context: &Context,
        operator: Separable,
        sampling: Option<Sampling>,
        &CellOptions { route, rank, form, .. }: &CellOptions,
    ) -> Result<Self> {
        let smallest = operator.sizes().min().unwrap_or(0);
        ensure!(
            rank <= smallest,
            InvalidInput,
            "the rank {rank} is above a mode's size {smallest}"
        );
        let inverse = match route {
            Route::Hosvd | Route::HosvdDiagonal => {
                hosvd::invert(context, &operator, rank, route == Route::HosvdDiagonal)
            }
            _ if rank > 0 => Err(error!(InvalidInput, "a rank needs one of the HOSVD routes")),
            _ => diagonalise::invert(context, &operator),
        };
        let cell = Self {
            context: context.clone(),
            operator,
            sampling,
            form,
            inverse: Slot::new(),
            scratch: Slot::new(),
        };
        match inverse {
            Ok(inverse) => cell.inverse.set(Some(cell.adopt(inverse)?)),
            Err(error)
                if route == Route::Automatic
                    && matches!(error.kind(), ErrorKind::NotSymmetric | ErrorKind::NotDefinite) => {
            }
            Err(error) => return Err(error),
        }
        cell.with_blocks(|_| Ok(()))?;
        Ok(cell)
    }

    /// The number of dimensions.
    pub fn dim(&self) -> usize {
        self.operator.axes.len()
    }

    /// The number of coefficients of one cell.
    pub fn size(&self) -> usize {
        self.operator.size()
    }

    /// The number of quadrature points of one cell, or 0 if it was made from matrices.
    pub fn point_count(&self) -> usize {
        self.sampling.as_ref().map_or(0, Sampling::count)
    }

    /// Writes the quadrature points, with one coordinate for each dimension, and their weights.
    pub fn quadrature(&self, points: &mut [f64], weights: &mut [f64]) -> Result<()> {
        let (sampling, dim) = (self.sampling()?, self.dim());
        check_length("points", points.len(), dim * sampling.count())?;
        check_length("weights", weights.len(), sampling.count())?;
        for (at, (point, weight)) in points.chunks_exact_mut(dim).zip(weights).enumerate() {
            let found = sampling.point(at);
            point.copy_from_slice(&found.0[..dim]);
            *weight = found.1;
        }
        Ok(())
    }

    /// An estimate of the relative error that rounding leaves in the pseudoinverse, from residuals in
    /// twice the precision. It is large for badly placed nodes, next to a resonance, and for the strong
    /// form by the HOSVD. What an approximate route leaves out on purpose shows in the
    /// [Penrose residuals](Self::penrose_residuals) instead.
    pub fn pinv_error(&self) -> Result<f64> {
        let inverse = self.inverse()?;
        self.doubtful_pinv_error()?.map_or_else(|| self.measured_error(&inverse), Ok)
    }

    /// The four [Penrose residuals](crate::tensor::Tensor::penrose_residuals) of what
    /// [`apply`](Self::apply) and [`apply_pinv`](Self::apply_pinv) compute. This forms both as
    /// dense matrices.
    pub fn penrose_residuals(&self) -> Result<[f64; 4]> {
        let (arena, n) = (self.context.arena(), self.size());
        let dense = |action| {
            let mut matrix = Matrix::from_fn(arena, n, n, |i, j| f64::from(u8::from(i == j)))?;
            self.run(action, None, None, &mut matrix.values).map(|()| matrix.values)
        };
        let (a, x) = (dense(batch::Action::Apply)?, dense(batch::Action::Pinv)?);
        let residuals = penrose_residuals(&self.context, &a, &x, n)?;
        check_result(&residuals).map(|()| residuals)
    }

    fn sampling(&self) -> Result<&Sampling> {
        let refusal = || error!(InvalidInput, "a cell made from matrices has no quadrature points");
        self.sampling.as_ref().ok_or_else(refusal)
    }

    fn inverse(&self) -> Result<Shared<Pseudoinverse>> {
        let build = || {
            let inverse = match &self.sampling {
                Some(sampling) if self.form == Form::Strong && sampling.count() >= self.size() => {
                    strong::invert(&self.context, &self.operator, sampling)
                }
                _ => hosvd::invert(&self.context, &self.operator, 0, false),
            }?;
            self.adopt(inverse)
        };
        self.inverse.with(build, |inverse| Ok(inverse.clone()))
    }

    /// Measures at once where that decides about a notice, since a product must not allocate.
    fn adopt(&self, mut inverse: Pseudoinverse) -> Result<Shared<Pseudoinverse>> {
        if inverse.error > DOUBTFUL_PINV {
            inverse.error = self.measured_error(&inverse)?;
        }
        Shared::new(self.context.arena(), inverse)
    }

    /// The estimate from the condition, or the measured error if that is less. The rounded matrices
    /// of the strong form do not determine its pseudoinverse, so they cannot measure it.
    fn measured_error(&self, inverse: &Pseudoinverse) -> Result<f64> {
        let is_sampled = self.sampling.is_some();
        if !(PLAIN_ROUNDING..UNCERTAIN_RANK).contains(&inverse.error)
            || is_sampled && self.form == Form::Strong
        {
            return Ok(inverse.error);
        }
        let arena = self.context.arena();
        Ok(inverse.error.min(rounding::measure(arena, &self.operator, inverse, is_sampled)?))
    }

    /// The error of the pseudoinverse, if it is worth a notice.
    pub(crate) fn doubtful_pinv_error(&self) -> Result<Option<f64>> {
        Ok(Some(self.inverse()?.error).filter(|&error| error > DOUBTFUL_PINV))
    }

    fn with_blocks<R>(&self, work: impl FnOnce(&mut Blocks) -> Result<R>) -> Result<R> {
        let rows = Blocks::COUNT * self.size().max(self.point_count());
        let create = || Buffer::zeros(self.context.arena(), rows);
        self.scratch.with(create, |scratch| work(&mut Blocks::new(scratch)))
    }
}
