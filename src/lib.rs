//! Finite element problems, solved through their low-rank structure.
#![no_std]
#![deny(unsafe_code)]

extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

#[macro_use]
mod error;
mod context;
mod counters;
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
