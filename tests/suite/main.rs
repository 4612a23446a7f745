//! The library, tested through its public interface. One file for each folder of the source.

mod arena;
mod arithmetic;
mod arithmetic_errors;
mod cell;
mod completion;
mod decompositions;
mod eigen;
mod elements;
mod equations;
mod estimates;
mod evolve;
mod factor;
mod fem;
mod formats;
mod functions;
mod hmatrix;
mod imperfect;
mod io;
mod jobs;
mod kernel;
mod krylov;
mod pencils;
mod periodic;
mod pgd;
mod response;
mod rough;
mod saved;
mod second_order;
mod solids;
mod sparse;
mod spectrum;
mod support;
mod tensor;
#[cfg(feature = "parallel")]
mod threads;
mod vtu;
