//! Finite element problems, solved through their low-rank structure.
//!
//! Hierax finds the modes of structures, and from them waves, heat flow and harmonic responses. It
//! takes a mesh or your own matrices. Each approximate result says how good it is.
//!
//! # From matrices to modes
//!
//! Everything is made in a [`Context`], which holds the memory and the threads. Here, a hundred unit
//! masses hang in a row between two walls.
//!
//! ```
//! use hierax::{Context, eigen::Modes, sparse::Sparse};
//!
//! let context = Context::new()?;
//! let mut springs: Vec<_> = (0..100).map(|i| (i, i, 2.0)).collect();
//! springs.extend((1..100).flat_map(|i| [(i, i - 1, -1.0), (i - 1, i, -1.0)]));
//! let stiffness = Sparse::from_triplets(&context, 100, &springs)?;
//!
//! // K·x = λ·M·x. Without a mass matrix, M is the identity.
//! let modes = Modes::lowest(&stiffness, None, 5, &Default::default())?;
//! assert!(modes.count_confirmed()); // none was missed
//! let exact = 4.0 * (std::f64::consts::PI / 202.0).sin().powi(2);
//! assert!((modes.values()[0] - exact).abs() <= modes.error_bounds()[0]);
//! # Ok::<(), hierax::Error>(())
//! ```
//!
//! # From a mesh to a response
//!
//! A [`Mesh`](fem::Mesh) comes from [a file](io), from arrays, or is built in. With a material it is a
//! [`Solid`](fem::Solid), which gives the matrices. This steel cube stands on its floor, and is pushed
//! sideways at its top.
//!
//! ```
//! use hierax::evolve::{Response, ResponseOptions};
//! use hierax::fem::{Material, Mesh, Plane, Solid};
//!
//! let cube = Mesh::cube(&hierax::Context::new()?, 2)?;
//! let floor: Vec<usize> = (0..).zip(cube.nodes()).filter(|(_, at)| at[2] == 0.0).map(|(node, _)| node).collect();
//! let steel = Material { young: &[210e9], poisson: &[0.3], density: &[7850.0] };
//! let solid = Solid::new(&cube.with_group("floor", &floor)?, steel, &["floor"], Plane::Stress)?;
//!
//! // One vector is both a unit force along x, and the gauge of the displacement there.
//! let mut top = vec![0.0; solid.size()];
//! solid.probe(&[0.5, 0.5, 1.0], 0, &mut top)?;
//!
//! let mut options = ResponseOptions::default();
//! options.damping_ratio = 0.02;
//! let hertz = [0.0, 400.0];
//! let response = Response::new(&solid.stiffness()?, Some(&solid.mass()?), &top, &top, &hertz, &options)?;
//! assert!(response.error_estimate() <= options.tolerance);
//! assert!(response.values()[1].re > response.values()[0].re); // a resonance is near
//! # Ok::<(), hierax::Error>(())
//! ```
//!
//! # What holds for every call
//!
//! - **Vectors** are slices. Many at once are [`Columns`], and results go to arrays that you provide.
//! - **Options** are structs that may grow: start from `default()`, and set fields.
//! - **A failure** is an [`Error`] that names its cause, and leaves the operands as they were. That
//!   includes running out of memory, for which an [`Arena`] sets a limit.
//! - **A doubt** is a [`Notice`]: what a call has assumed, dropped or could not check. Read
//!   [`Context::take_notice`] after your calls.
//! - **Threads** start with [`Context::set_threads`]. Results do not depend on their number.
//!
//! # Where to find what
//!
//! | to | see |
//! | --- | --- |
//! | build or read matrices and meshes | [`sparse`], [`fem`], [`io`] |
//! | solve A·x = b | [`factor`]; [`krylov`] without a matrix |
//! | find modes or buckling loads | [`eigen`]; [`adapt`] refines the mesh for them |
//! | reduce a part to a superelement | [`reduce`] |
//! | follow waves and heat in time, or sweep frequencies | [`evolve`] |
//! | compress dense matrices, and predict from scattered data | [`kernel`], on [`hmatrix`] and [`cluster`] |
//! | solve in many dimensions, or for ranges of parameters | [`pgd`] |
//! | work with elements of high order, and with tensors | [`cell`], [`tensor`] |
//!
//! # Features
//!
//! | feature | adds |
//! | --- | --- |
//! | `std`, by default | files, and the choice of SIMD at run time; without it, the crate needs `alloc` only |
//! | `parallel` | threads |
//! | `faer-0-24` | `from_faer`, `as_faer` and `to_faer` on [`Columns`], [`Sparse`](sparse::Sparse) and [`Modes`](eigen::Modes) |
//! | `capi`, `freestanding` | the C interface, and that without an operating system |
//! | `cli` | the command `hierax` |
#![no_std]
#![deny(unsafe_code)]

extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

#[macro_use]
mod error;
mod context;
mod counters;
mod debug;
#[cfg(feature = "faer-0-24")]
mod faer_types;
mod float_mode;
mod notice;
mod threads;

pub mod adapt;
mod archive;
mod arena;
pub mod cell;
pub mod cluster;
mod dense;
pub mod eigen;
pub mod evolve;
pub mod factor;
pub mod fem;
#[cfg(feature = "capi")]
mod ffi;
pub mod hmatrix;
pub mod io;
pub mod kernel;
pub mod krylov;
pub mod pgd;
pub mod reduce;
pub mod sparse;
pub mod tensor;

pub use arena::Arena;
pub use context::{Context, Precision, Progress, Stage};
pub use counters::Counters;
pub use dense::{Columns, ColumnsMut, Complex, Scalar};
pub use error::{Error, ErrorKind, Result};
pub use notice::Notice;
