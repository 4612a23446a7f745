//! Time integration in the space of the lowest modes.

mod oscillator;
mod projector;
mod wave;

pub use projector::Source;
pub use wave::Wave;
