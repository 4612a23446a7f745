//! How much error each θ may have.
//!
//! The filter gives the low modes more weight, so they come out far more accurate than the last one.
//! Their allowances claim most of that, which keeps their bounds useful.

use super::filter::Filter;
use crate::Result;
use crate::arena::Buffer;
use crate::eigen::locked::Pair;

/// The rest of the accuracy is left for rounding and for the reduced problem.
const USABLE: f64 = 0.95;
/// Errors fall with the square of the filter's gain. Allowances fall with this power.
const POWER: f64 = 1.5;
/// No allowance is smaller, since θ is about one and has been rounded.
const LEAST: f64 = 1e-12;

pub(super) struct Allowances {
    pub(super) values: Buffer<f64>,
    /// So many modes lie too near to zero for a relative accuracy, as rigid ones do.
    pub(super) soft: usize,
}

/// The allowance that a relative accuracy of λ gives to θ.
pub(super) fn for_accuracy(accuracy: f64, theta: f64) -> f64 {
    USABLE * accuracy / (1.0 + accuracy) * theta * (1.0 - theta)
}

impl Allowances {
    /// For the pairs of the reduced problem, whose values are `1 − θ`.
    pub(super) fn new(pairs: &Buffer<Pair>, filter: &Filter, accuracy: f64) -> Result<Self> {
        let value = |index: usize| pairs[index].quality.value;
        let last = 1.0 - value(pairs.len() - 1);
        let mut own = Self { values: Buffer::with_capacity(pairs.arena(), pairs.len())?, soft: 0 };
        for index in 0..pairs.len() {
            let theta = 1.0 - value(index);
            let gain = (filter.gain(theta) / filter.gain(last)).max(1.0);
            let at_last = for_accuracy(accuracy, last) * theta / last;
            let attainable = (at_last / (gain * gain)).max(LEAST);
            let needed = for_accuracy(accuracy, theta);
            if needed < 0.5 * attainable {
                own.soft = index + 1;
            }
            let claimed = at_last / libm::pow(gain, POWER);
            own.values.push(if own.soft > index {
                claimed.max(LEAST)
            } else {
                claimed.max(LEAST).min(needed)
            })?;
        }
        Ok(own)
    }
}
