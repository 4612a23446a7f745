//! Krylov methods, written against operators.
//!
//! ```
//! use hierax::krylov::{Identity, conjugate_gradients};
//!
//! // Three springs in a row, without a matrix.
//! let springs = |x: &[f64], y: &mut [f64]| {
//!     y.copy_from_slice(&[2.0 * x[0] - x[1], 2.0 * x[1] - x[0]]);
//!     Ok(())
//! };
//! let (context, mut x) = (hierax::Context::new()?, [0.0; 2]);
//! conjugate_gradients(&context, springs, Identity, &[3.0, 0.0], &mut x, &Default::default())?;
//! assert!((x[0] - 2.0).abs() < 1e-9 && (x[1] - 1.0).abs() < 1e-9);
//! # Ok::<(), hierax::Error>(())
//! ```

pub(crate) mod block;
pub(crate) mod cg;
mod gmres;
mod iteration;
mod lanczos;
mod operator;
pub(crate) mod orthonormal;
mod shifted;

pub use cg::conjugate_gradients;
pub use gmres::gmres;
pub use iteration::{Convergence, IterationOptions};
pub(crate) use lanczos::{BlockOperator, Lanczos, Ritz};
pub use operator::{Identity, Operator};
pub(crate) use shifted::ShiftedSolver;
