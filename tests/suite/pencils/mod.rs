//! Pencils as structural codes export them.

mod buckling;
mod bulky;
mod exports;
pub mod models;
mod precision;
pub mod reference;
mod sweep;

use crate::support::*;
use hierax::eigen::Modes;
use hierax::{Context, Result};
use models::Model;

fn lowest(model: &Model, count: usize) -> Result<Modes> {
    let (stiffness, mass) = model.sparse(&context());
    Modes::lowest(&stiffness, Some(&mass), count, &Default::default())
}

/// All unread notices, a line each.
fn notices(context: &Context) -> String {
    std::iter::from_fn(|| context.take_notice()).map(|notice| format!("{notice}\n")).collect()
}

fn notices_of(modes: &Modes) -> String {
    notices(modes.matrices().0.context())
}

/// Checks that the count is confirmed, and that each value is within `relative` and within its bound.
/// A zero is measured against `smallest`.
#[track_caller]
fn check(modes: &Modes, exact: &[f64], smallest: f64, relative: f64) {
    assert!(modes.count_confirmed() && modes.count() == exact.len());
    for ((value, bound), exact) in modes.values().iter().zip(modes.error_bounds()).zip(exact) {
        let error = (value - exact).abs();
        assert!(error <= relative * exact.abs().max(smallest), "{value:e} for {exact:e}");
        assert!(error <= *bound, "{value:e} ± {bound:e} for {exact:e}");
    }
}
