//! Readers for Gmsh meshes and Matrix Market files.
//!
//! The `parse_` functions take bytes, and a name for their messages; the `read_` functions take a
//! path and need the feature `std`. Text may be UTF-8, UTF-16 or Latin-1, with any line ends. An
//! error names the file, the line and the cause.

#[cfg(feature = "std")]
mod file;
mod gmsh;
mod matrix_market;
mod points;
mod text;

#[cfg(feature = "std")]
pub use file::{read_array, read_matrix, read_mesh};
#[cfg(all(feature = "std", feature = "capi"))]
pub(crate) use file::{read_with, write_text};
pub use gmsh::parse_mesh;
pub use matrix_market::{Array, parse_array, parse_matrix};
#[cfg(feature = "std")]
pub use points::read_points;
pub use points::{PointList, parse_points};
