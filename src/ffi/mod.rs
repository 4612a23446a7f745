//! The C interface: one file for each handle, and no numerics.
//!
//! The doc comments here become those of `include/hierax.h`, from which the Fortran and C++
//! bindings are generated. Their lines `Optional:` and `Single values:` steer that generator.
//!
//! All exports share one safety contract: a pointer is NULL or valid for what the header says.
#![allow(unsafe_code, non_camel_case_types, clippy::missing_safety_doc)]
#![allow(unsafe_op_in_unsafe_fn, reason = "the contract above covers every use of an argument")]

/// Ties an opaque C type to its value. The type is declared apart, since cbindgen expands no macros.
macro_rules! stands_for {
    ($handle:ty, $value:ty) => {
        impl $crate::ffi::handle::Handle for $handle {
            type Value = $value;
        }
    };
}

mod adapted;
mod analysis;
mod arguments;
mod arrays;
mod buckling;
mod cell;
mod completion;
mod context;
mod evolution;
mod factor;
#[cfg(all(feature = "freestanding", not(feature = "std")))]
mod freestanding;
mod handle;
mod heat;
mod hfactor;
mod hmatrix;
mod iterate;
mod kernel;
mod krylov;
mod matfun;
mod mesh;
mod modes;
mod partition;
mod pgd;
mod points;
mod reduced;
mod response;
mod saved;
mod schroedinger;
mod solid;
mod space;
mod sparse;
mod status;
mod tensor;
mod triplets;
mod truncation;
mod version;
mod wave;
