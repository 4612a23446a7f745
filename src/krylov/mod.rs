//! Krylov methods, written against operators.

pub(crate) mod cg;
mod gmres;
mod iteration;
mod operator;

pub use cg::conjugate_gradients;
pub use gmres::gmres;
pub use iteration::{Convergence, IterationOptions};
pub use operator::Operator;
