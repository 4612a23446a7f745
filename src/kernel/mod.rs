//! Matrices from points and a kernel: boundary elements, Gaussian processes, radial basis functions.
//!
//! [`Sites`] say where the unknowns are, and [`Entries`] come from a built-in [`Kernel`] or from a
//! callback. Only a small part of the entries is ever computed.
//!
//! ```
//! use hierax::hmatrix::Truncation;
//! use hierax::kernel::{self, Family, Kernel, Sites};
//!
//! let context = hierax::Context::new()?;
//! let x: Vec<f64> = (0..1000).map(|i| f64::from(i) / 1000.0).collect();
//! let sites = Sites::points(&context, 1, &x, None)?;
//! let kernel = Kernel::new(Family::Exponential { length: 0.1 });
//! let factor = kernel::cholesky(&sites, kernel.into(), Truncation::Tolerance(1e-10))?.factor;
//! let exact = 999.0 * (1.0 - (-0.02_f64).exp()).ln();
//! assert!((factor.log_abs_determinant() - exact).abs() < 1e-6);
//! # Ok::<(), hierax::Error>(())
//! ```

mod aca;
mod assembly;
mod audit;
mod cholesky;
mod columns;
mod determinant;
mod entries;
mod family;
mod iterate;
mod process;
mod rectangular;
mod residual;
mod sites;
mod small_lines;

pub use crate::krylov::{Convergence, IterationOptions};
pub use assembly::assemble;
pub use cholesky::{Cholesky, cholesky};
pub use determinant::log_det_error;
pub use entries::Entries;
pub use family::{Family, Kernel};
pub use iterate::{conjugate_gradients, gmres};
pub use process::{Accuracy, Fit, Model, Process};
pub use rectangular::Rectangular;
pub use residual::residual;
pub use sites::Sites;
