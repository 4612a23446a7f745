//! The size of the next step.
//!
//! Cells are bisected until their predicted indicators are below one threshold, which spreads the error
//! evenly. The threshold is chosen so that the meshes grow geometrically and the last one lands just
//! within the tolerance. All solves before the last then cost a third of it.

use crate::Result;
use crate::arena::{Arena, Buffer};

/// The last step aims at this share of the tolerance, since a miss costs one more solve.
const AIM: f64 = 0.7;
/// The factor by which a step multiplies the cells,
const GROWTH: f64 = 4.0;
/// and that of a mesh with few, which is cheap and whose indicators are rough.
const EARLY_GROWTH: f64 = 2.0;
const FEW_CELLS: usize = 500;
/// A step that would grow less is joined with the next.
const LEAST_GROWTH: f64 = 1.4;
/// Thresholds are tried at so many places for each factor of two,
const BINS_PER_OCTAVE: usize = 16;
/// down to 2⁻⁶⁴ of the largest indicator.
const BINS: usize = 64 * BINS_PER_OCTAVE;
/// The range in which the last step may correct the exponent of a prediction.
const ERROR_EXPONENTS: [f64; 2] = [0.6, 1.1];
const GROWTH_EXPONENTS: [f64; 2] = [1.0, 2.0];

/// What a threshold does to the number of cells and to the error, as factors.
#[derive(Clone, Copy)]
pub(super) struct Effect {
    pub(super) growth: f64,
    pub(super) reduction: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Step {
    pub(super) threshold: f64,
    /// The expected factor of the cells.
    pub(super) growth: f64,
    /// Whether it is expected to meet the tolerance.
    pub(super) is_last: bool,
    /// For smooth solutions, and without the bisections that conformity adds.
    modelled: Effect,
}

#[derive(Clone, Copy, Default)]
struct Bin {
    cells: f64,
    error: f64,
}

/// The indicators of a mesh, from the largest down.
pub(super) struct Histogram {
    bins: Buffer<Bin>,
    largest: f64,
    all: Bin,
    gain: f64,
}

impl Histogram {
    pub(super) fn new(arena: &Arena, indicator: &[f64], smooth_gain: f32) -> Result<Self> {
        let largest = indicator.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let mut bins = Buffer::filled(arena, BINS, Bin::default())?;
        for &own in indicator {
            let place = BINS_PER_OCTAVE as f64 * libm::log2(largest / own);
            let bin = &mut bins[(place as usize).min(BINS - 1)];
            bin.cells += 1.0;
            bin.error += own;
        }
        let all = Bin { cells: indicator.len() as f64, error: indicator.iter().sum() };
        Ok(Self { bins, largest, all, gain: smooth_gain.into() })
    }

    /// Of the threshold below so many bins.
    fn effect(&self, marked: usize) -> Effect {
        let mut sum = Bin::default();
        for (at, bin) in self.bins.iter().enumerate().filter(|(_, bin)| bin.cells > 0.0) {
            let excess = (marked as f64 - at as f64 - 0.5).max(0.0) / BINS_PER_OCTAVE as f64;
            let bisections = libm::ceil(excess / self.gain);
            sum.cells += bin.cells * libm::exp2(bisections);
            sum.error += bin.error * libm::exp2(bisections * (1.0 - self.gain));
        }
        Effect { growth: sum.cells / self.all.cells, reduction: sum.error / self.all.error }
    }

    /// The fewest bins, at least one, whose effect is enough.
    fn fewest(&self, is_enough: impl Fn(Effect) -> bool) -> usize {
        let [mut low, mut high] = [0, BINS - 1];
        while high - low > 1 {
            let middle = (low + high) / 2;
            *if is_enough(self.effect(middle)) { &mut high } else { &mut low } = middle;
        }
        high
    }
}

/// Plans steps, and learns from each how its model errs.
pub(super) struct Planner {
    /// The true effect is about the modelled one to these powers.
    exponents: Effect,
}

impl Planner {
    pub(super) fn new() -> Self {
        Self { exponents: Effect { growth: 1.0, reduction: 1.0 } }
    }

    /// The next step towards an error of `goal`.
    pub(super) fn plan(&self, histogram: &Histogram, goal: f64, most_growth: f64) -> Step {
        let growth_of = |effect: Effect| libm::pow(effect.growth, self.exponents.growth);
        let reduction = libm::pow(AIM * goal / histogram.all.error, 1.0 / self.exponents.reduction);
        let to_goal = histogram.fewest(|effect| effect.reduction <= reduction);
        let needed = growth_of(histogram.effect(to_goal));
        let later_steps =
            libm::floor(libm::log(needed / LEAST_GROWTH) / libm::log(GROWTH)).max(0.0);
        let mut growth = (needed / libm::pow(GROWTH, later_steps)).min(most_growth);
        if histogram.all.cells < FEW_CELLS as f64 {
            growth = growth.min(EARLY_GROWTH);
        }
        let is_last = growth >= needed;
        let marked =
            if is_last { to_goal } else { histogram.fewest(|effect| growth_of(effect) >= growth) };
        let modelled = histogram.effect(marked);
        let threshold = histogram.largest * libm::exp2(-(marked as f64) / BINS_PER_OCTAVE as f64);
        Step { threshold, growth: growth_of(modelled), is_last, modelled }
    }

    pub(super) fn learn(&mut self, step: Step, actual: Effect) {
        let exponent = |actual: f64, modelled: f64, [low, high]: [f64; 2]| {
            let ratio = libm::log(actual) / libm::log(modelled);
            if ratio.is_finite() { ratio.clamp(low, high) } else { 1.0 }
        };
        self.exponents = Effect {
            growth: exponent(actual.growth, step.modelled.growth, GROWTH_EXPONENTS),
            reduction: exponent(actual.reduction, step.modelled.reduction, ERROR_EXPONENTS),
        };
    }
}
