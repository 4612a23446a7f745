//! The supernodal multifrontal factorisation of sparse symmetric matrices.
//!
//! Unknowns are ordered by nested dissection. Small supernodes are stored as dense panels of their
//! nonzero rows, and large ones as hierarchical blocks, truncated to a tolerance. Solves refine
//! against the sparse matrix, so the tolerance trades memory against steps, and not accuracy.
//!
//! ```
//! use hierax::factor::{Factor, FactorOptions};
//! use hierax::{Context, sparse::Sparse};
//!
//! let context = Context::new()?;
//! let a = Sparse::from_triplets(&context, 2, &[(0, 1, 2.0), (1, 0, 2.0), (1, 1, 1.0)])?;
//! let factor = Factor::new(&a, &FactorOptions::default())?;
//! let mut x = [0.0; 2];
//! factor.solve(&[4.0, 4.0], &mut x)?;
//! assert_eq!(x, [1.0, 2.0]);
//! assert_eq!(factor.inertia().negative, 1);
//! # Ok::<(), hierax::Error>(())
//! ```

mod analysis;
mod compress;
mod forest;
mod front;
mod hierarchical;
mod multifrontal;
mod numeric;
mod pencil;
mod remainder;
mod saved;
mod segments;
mod shifted;
mod solve;
mod split;
mod stack;
mod store;
mod subtrees;
mod sweeps;
mod symbolic;
mod verify;

pub use crate::dense::inertia::Inertia;
pub use crate::hmatrix::{HFactor, Inverse, Polar, Qr, QrMethod, QrOptions, Side, Solver};
pub use analysis::Analysis;
pub(crate) use forest::{Branching, Forest};
pub(crate) use pencil::Pencil;
pub use solve::{SolveOptions, SolveReport};
pub(crate) use split::SplitFactor;

use crate::Result;
use crate::arena::{Buffer, Slot};
use crate::dense::lanes::Lanes;
use crate::dense::ldlt::Pivoting;
use crate::hmatrix::check_tolerance;
use crate::sparse::Sparse;

/// The kind of factorisation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// LDLᵀ with 1×1 and 2×2 pivots, for any symmetric matrix.
    #[default]
    Ldlt,
    /// Cholesky in its root-free form. It fails unless the matrix is positive definite.
    Cholesky,
}

impl Method {
    fn pivoting(self) -> Pivoting {
        match self {
            Self::Ldlt => Pivoting::STABLE,
            Self::Cholesky => Pivoting::Definite,
        }
    }
}

/// Settings for a [`Factor`].
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct FactorOptions {
    /// The default is [`Method::Ldlt`].
    pub method: Method,
    /// The error allowed in each low-rank block, relative to the diagonal, and below 1.
    /// The default 0 truncates nothing.
    pub tolerance: f64,
}

/// A factorisation of a sparse symmetric matrix. A singular matrix has one too, which tells its
/// inertia but refuses to solve.
///
/// ```
/// use hierax::{Columns, ColumnsMut, Context, factor::Factor, sparse::Sparse};
///
/// let a = Sparse::from_triplets(&Context::new()?, 2, &[(0, 0, 2.0), (1, 1, 4.0)])?;
/// let factor = Factor::new(&a, &Default::default())?;
/// // Several right-hand sides at once are faster than one after the other.
/// let (b, mut x) = ([2.0, 4.0, 1.0, 1.0], [0.0; 4]);
/// factor.solve(Columns::new(&b, 2, 2, 2)?, ColumnsMut::new(&mut x, 2, 2, 2)?)?;
/// assert_eq!(x, [1.0, 1.0, 0.5, 0.25]);
/// # Ok::<(), hierax::Error>(())
/// ```
pub struct Factor {
    analysis: Analysis,
    shift: f64,
    tolerance: f64,
    sweeps: sweeps::Sweeps,
    inertia: Inertia,
    scratch: Slot<[Buffer<Lanes>; 4]>,
}

impl Factor {
    /// Analyses and factors a matrix. For several shifts, keep an [`Analysis`].
    pub fn new(matrix: &Sparse, options: &FactorOptions) -> Result<Self> {
        check_tolerance(options.tolerance)?;
        Analysis::new(matrix, None)?.factor(0.0, options)
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.analysis.size()
    }

    /// The signs of the matrix's eigenvalues.
    pub fn inertia(&self) -> Inertia {
        self.inertia
    }

    /// `ln |det A|`, as exact as the precision leaves it. Minus infinity if A is singular.
    pub fn log_abs_determinant(&self) -> f64 {
        self.sweeps.log_abs_determinant()
    }

    /// The bytes of L and D with their indices, without the analysis and the matrices.
    pub fn bytes(&self) -> usize {
        self.sweeps.bytes()
    }

    /// The number of blocks that are stored with low rank.
    pub fn low_rank_blocks(&self) -> usize {
        self.sweeps.store.low_rank_blocks()
    }

    /// The truncation tolerance in force: the one asked for, or a tighter one.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }
}
