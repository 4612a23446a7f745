//! Meshes and matrices in, VTU files and reduced models out, and objects saved and loaded.
//!
//! The `parse_` functions take bytes, and a name for their messages; the `read_` functions take a
//! path and need the feature `std`. Text may be UTF-8, UTF-16 or Latin-1, with any line ends. An
//! error names the file, the line and the cause.

mod builder;
mod bulk;
mod deck;
#[cfg(feature = "std")]
mod file;
mod gmsh;
pub(crate) mod matrix;
pub(crate) mod mesh;
mod points;
#[cfg(feature = "std")]
mod replace;
mod saved;
mod source;
mod text;
mod vtu;

pub use crate::sparse::Label;
#[cfg(all(feature = "std", feature = "capi"))]
pub(crate) use file::read_with;
#[cfg(feature = "std")]
pub use file::{
    load, read_array, read_matrix, read_mesh, read_pencil, read_symmetric, read_vectors, save,
    save_to,
};
#[cfg(feature = "std")]
pub use matrix::write::{MatrixFormat, ReducedMatrix, write_reduced};
pub use matrix::{Array, parse_array, parse_matrix, parse_pencil, parse_symmetric, parse_vectors};
pub use mesh::parse_mesh;
pub use points::{PointList, parse_point_columns, parse_points, parse_points_with_data};
#[cfg(feature = "std")]
pub use points::{read_point_columns, read_points, read_points_with_data};
#[cfg(feature = "std")]
pub use replace::{replace_file, replace_files};
#[cfg(feature = "capi")]
pub(crate) use saved::fill_bytes;
pub use saved::{Saved, from_bytes, saved_len, to_bytes};
#[cfg(feature = "capi")]
pub(crate) use source::Input;
pub use vtu::{adapted_vtu, solid_vtu, vtu};
