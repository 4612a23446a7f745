//! Time integration in a set of modes and outside them, the harmonic response, and functions of `M⁻¹K`.

mod band;
mod capture;
mod chebyshev;
mod completion;
mod control;
mod correction;
mod decay;
mod duplication;
mod dynamics;
mod evolution;
mod function;
mod heat;
mod history;
mod krylov;
mod low_rank;
mod options;
mod oscillator;
mod passage;
mod projector;
mod remainder;
mod resolvent;
mod response;
mod schroedinger;
mod stepper;
mod wave;

pub use duplication::{Duplicated, duplicate};
pub use evolution::Evolution;
pub use function::Function;
pub use heat::{Heat, HeatEquation};
pub use krylov::{Krylov, KrylovOptions};
pub use low_rank::LowRankFunction;
pub use options::{CompletionOptions, ErrorEstimate};
pub use projector::Source;
pub use response::{Response, ResponseOptions};
pub use schroedinger::Schroedinger;
pub use wave::{Wave, WaveEquation};
