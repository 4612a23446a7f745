//! Many modes to a given accuracy.

mod motion;
mod pencils;
mod vectors;

use crate::support::*;
use hierax::Result;
use hierax::eigen::{Modes, ModesOptions};
use hierax::sparse::Sparse;

/// The fewest modes for which substructuring runs.
const COUNT: usize = 200;
/// A grid with just enough unknowns for them.
const SIDES: [usize; 2] = [80, 80];

fn within(accuracy: f64) -> ModesOptions {
    let mut options = ModesOptions::default();
    options.accuracy = accuracy;
    options.ignores_cost = true;
    options
}

fn multilevel(stiffness: &Sparse, mass: Option<&Sparse>, accuracy: f64) -> Modes {
    let modes = Modes::lowest(stiffness, mass, COUNT, &within(accuracy)).unwrap();
    assert!(modes.is_multilevel());
    modes
}

/// A few multilevel modes of a chain, which make a small file.
pub fn few_modes(context: &hierax::Context) -> Result<Modes> {
    let chain = Sparse::from_triplets(context, 6000, &stencil(&[6000]))?;
    Modes::lowest(&chain, None, COUNT, &within(1e-2))?.extended(3, &within(1e-2))
}

/// Each value lies within its bound of the exact one, give or take `slack`, and each bound within
/// the accuracy.
#[track_caller]
fn check(modes: &Modes, exact: &[f64], slack: &[f64], accuracy: f64) {
    assert!(modes.count_confirmed() && modes.count() == exact.len());
    assert!(modes.relative_error_bound() <= accuracy, "{:e}", modes.relative_error_bound());
    for (at, (value, bound)) in modes.values().iter().zip(modes.error_bounds()).enumerate() {
        let error = (value - exact[at]).abs() - slack.get(at).unwrap_or(&0.0);
        let is_within = error <= *bound && error <= accuracy * exact[at].abs();
        assert!(is_within, "{at}: {value:e} ± {bound:e} for {:e}", exact[at]);
    }
}
