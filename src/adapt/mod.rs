//! Estimates of the mesh's error, and meshes that are refined until it meets a tolerance.
//!
//! ```
//! use hierax::adapt::{AdaptOptions, Adapted, Problem, Wanted};
//! use hierax::fem::{Boundary, Mesh};
//!
//! let mesh = Mesh::square(&hierax::Context::new()?, 2)?.with_order(2)?;
//! let drum = Problem::laplace(Boundary::Dirichlet);
//! let found = Adapted::modes(&mesh, drum, Wanted::Lowest(1), &AdaptOptions::to(1e-5))?;
//! let value = found.eigenpairs().unwrap().values()[0];
//! assert!(found.is_within_tolerance());
//! assert!((value / (2.0 * std::f64::consts::PI.powi(2)) - 1.0).abs() < 1e-5);
//! # Ok::<(), hierax::Error>(())
//! ```

mod body;
mod clusters;
mod driver;
mod level;
mod marking;
mod modes;
mod poisson;
mod problem;
mod result;
mod singularities;

pub(crate) use body::Body;
pub use problem::{AdaptOptions, Poisson, Problem, Wanted};
pub use result::Adapted;
