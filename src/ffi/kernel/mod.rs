//! Matrices from points and a kernel.

mod complex;
mod complex_factor;
mod entries;
mod process;
mod rectangular;
mod sites;
mod square;

pub(super) use complex::hierax_zmatrix;
pub(super) use complex_factor::hierax_zfactor;
