//! Time integration in the space of a set of modes, and functions of `M⁻¹K`.

mod capture;
mod control;
mod correction;
mod decay;
mod duplication;
mod evolution;
mod function;
mod heat;
mod krylov;
mod low_rank;
mod oscillator;
mod projector;
mod schroedinger;
mod stepper;
mod wave;

pub use duplication::{Duplicated, duplicate};
pub use evolution::Evolution;
pub use function::Function;
pub use heat::{Heat, HeatEquation};
pub use krylov::{Krylov, KrylovOptions};
pub use low_rank::LowRankFunction;
pub use projector::Source;
pub use schroedinger::Schroedinger;
pub use wave::{Wave, WaveEquation};
