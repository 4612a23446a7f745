//! The library, tested through its public interface. One file for each folder of the source.

mod arena;
mod cell;
mod eigen;
mod evolve;
mod factor;
mod fem;
mod hmatrix;
mod io;
mod jobs;
mod sparse;
mod support;
mod tensor;
