//! From the corrections of single modes to the errors of eigenvalues, and to one indicator.
//!
//! A correction of energy η takes λ to about `λ/(1 + η/λ)`. That is `λ − η` for a small one, and exact
//! if the error has the shape of the mode, as in a part that locks.
//!
//! The modes of a cluster may be any rotation of each other, so only the sum of their indicators means
//! something. It is weighted by the cluster's largest error.

use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::dense::vector;

/// A mode may lie this many times its estimate lower.
const DOUBT: f64 = 2.0;
/// Eigenvalues within this share of each other are one cluster, however small their errors.
const CLOSE: f64 = 0.01;

/// An eigenvalue, and what its correction makes of it.
#[derive(Clone, Copy)]
pub(super) struct Estimate {
    pub(super) value: f64,
    /// Over the corrected value.
    pub(super) relative_error: f64,
}

impl Estimate {
    pub(super) fn corrected(self) -> f64 {
        self.value / (1.0 + self.relative_error)
    }

    /// The least that the true eigenvalue is believed to be.
    pub(super) fn lowest(self) -> f64 {
        self.value / (1.0 + DOUBT * self.relative_error)
    }
}

/// Takes the modes in ascending order: the wanted ones, and then some *guards*, which a finer mesh may
/// bring down among them.
pub(super) struct Clusters {
    pub(super) estimates: Buffer<Estimate>,
    wanted: usize,
    /// A mode that may lie below this is refined for.
    bar: f64,
    /// The modes up to the last such one.
    pub(super) tracked: usize,
    indicator: Buffer<f64>,
    /// The sum for the last cluster, and its largest error.
    open: Buffer<f64>,
    open_error: f64,
}

impl Clusters {
    pub(super) fn new(arena: &Arena, cells: usize, wanted: usize, bar: f64) -> Result<Self> {
        Ok(Self {
            estimates: Buffer::new(arena),
            wanted,
            bar,
            tracked: wanted,
            indicator: Buffer::zeros(arena, cells)?,
            open: Buffer::zeros(arena, cells)?,
            open_error: 0.0,
        })
    }

    /// `errors` has a part of η for each cell. A rigid mode has none, and the value zero.
    pub(super) fn add(
        &mut self,
        value: f64,
        errors: impl Iterator<Item = f64> + Clone,
    ) -> Result<()> {
        let scale = if value > 0.0 { 1.0 / value } else { 0.0 };
        let estimate = Estimate { value, relative_error: scale * errors.clone().sum::<f64>() };
        let joins = |last: &Estimate| estimate.lowest() <= (1.0 + CLOSE) * last.value;
        if !self.estimates.last().is_some_and(joins) {
            self.close_cluster();
        }
        self.estimates.push(estimate)?;
        if self.estimates.len() <= self.wanted || estimate.lowest() < (1.0 + CLOSE) * self.bar {
            self.tracked = self.tracked.max(self.estimates.len());
            self.open.iter_mut().zip(errors).for_each(|(sum, error)| *sum += scale * error);
            self.open_error = self.open_error.max(estimate.relative_error);
        }
        Ok(())
    }

    fn close_cluster(&mut self) {
        vector::add_scaled(&mut self.indicator, core::mem::take(&mut self.open_error), &self.open);
        self.open.fill(0.0);
    }

    /// Whether the next mode would stay above the bar, if it erred as much as any of these.
    pub(super) fn is_guarded(&self) -> bool {
        let relative_error =
            self.estimates.iter().map(|own| own.relative_error).fold(0.0, f64::max);
        let is_clear = |last: &Estimate| Estimate { relative_error, ..*last }.lowest() >= self.bar;
        self.estimates.len() > self.tracked && self.estimates.last().is_some_and(is_clear)
    }

    /// The corrected eigenvalues in their own order, in which modes may have changed places.
    pub(super) fn corrected(&self) -> Result<Buffer<f64>> {
        let mut values =
            Buffer::collect(self.open.arena(), self.estimates.iter().map(|own| own.corrected()))?;
        values.sort_unstable_by(f64::total_cmp);
        Ok(values)
    }

    /// How far below the bar a guard may lie, relative to it, and by no more than its own error.
    pub(super) fn intrusion(&self) -> f64 {
        let depth = |own: &Estimate| (1.0 - own.lowest() / self.bar).min(own.relative_error);
        self.estimates[self.wanted..]
            .iter()
            .filter(|_| self.bar > 0.0)
            .map(depth)
            .fold(0.0, f64::max)
    }

    /// The guards that may lie below the bar.
    pub(super) fn intruders(&self) -> impl Iterator<Item = &Estimate> + Clone {
        self.estimates[self.wanted..]
            .iter()
            .filter(|own| own.value > 0.0 && own.lowest() < self.bar)
    }

    /// The indicator, scaled to the given sum.
    pub(super) fn into_indicator(mut self, sum: f64) -> Buffer<f64> {
        self.close_cluster();
        let own: f64 = self.indicator.iter().sum();
        vector::scale(&mut self.indicator, if own > 0.0 { sum / own } else { 0.0 });
        self.indicator
    }
}
