//! Krylov methods, written against operators.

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
pub use operator::Operator;
pub(crate) use shifted::ShiftedSolver;
