//! From a formula to a function on the grid. The formula is split into its sums and products first,
//! so that only what does not separate has to be sampled.

use super::function::{Factors, Function, MAX_FACTORS, TIGHTEST, or_whole};
use super::projection::Projection;
use crate::formula::Formula;
use crate::report::notify;
use hierax::Result;
use hierax::pgd::{Scaled, Separated, Source, SourceOptions};
use std::collections::BTreeMap;

/// A formula is sampled whole if more terms than this have to be sampled one by one.
const MAX_SAMPLED_TERMS: usize = 32;
/// The share of `--tol` for the samples of a source. The bound magnifies their error.
const SOURCE_SHARE: f64 = 1e-4;
/// The tightest tolerance at which the rounding in a formula does not yet raise the ranks.
const ABOVE_NOISE: f64 = 1e-13;

/// A function as the sum of what separates and what had to be sampled.
pub(super) struct Parts {
    pub separated: Separated,
    pub sampled: Option<Source>,
    /// The squared L² norm of what the grid misses of the separated part.
    pub missed: Scaled,
}

impl Parts {
    fn new(flag: &str, projection: Projection, sampled: Option<Source>) -> Result<Self> {
        Ok(Self { missed: projection.missed(flag)?, separated: projection.separated, sampled })
    }

    pub fn into_source(self) -> Result<Source> {
        match self.sampled {
            Some(sampled) if self.separated.term_count() == 0 => Ok(sampled),
            Some(sampled) => Source::new(&self.separated)?.add(&sampled),
            None => Source::new(&self.separated),
        }
    }
}

impl Function<'_> {
    /// Whether the library samples all points of so many axes.
    fn is_affordable(&self, axes: &[usize]) -> Result<bool> {
        let grid = self.domain.grid_of(axes, self.time)?;
        let samples = |axis| Ok(2.0 * (grid.node_count(axis)? - 1) as f64);
        let count = (0..axes.len()).map(samples).product::<Result<f64>>()?;
        Ok(count <= SourceOptions::default().max_samples as f64)
    }

    /// Samples the sum of some formulas, each times a constant, on `axes`.
    fn sample(&self, sum: &[(f64, &Formula)], axes: &[usize], decays: bool) -> Result<Source> {
        let mut options = SourceOptions::default();
        options.tolerance = TIGHTEST.max(SOURCE_SHARE * self.domain.options.tolerance);
        if decays && self.is_affordable(axes)? {
            options.tolerance = options.tolerance.min(ABOVE_NOISE);
        }
        let mut is_zero = vec![true; sum.len()];
        let value = |point: &[f64]| {
            sum.iter().zip(&mut is_zero).try_fold(0.0, |total, ((constant, part), is_zero)| {
                let value = self.value(part, axes, point)?;
                *is_zero &= value == 0.0;
                Ok(total + constant * value)
            })
        };
        let source =
            Source::from_function(&self.domain.grid_of(axes, self.time)?, value, &options)?;
        // The library says so if all are.
        if is_zero.contains(&true) && is_zero.contains(&false) {
            notify(format_args!(
                "a term of {} is zero at all its samples; take more cells",
                self.flag
            ));
        }
        Ok(source)
    }

    /// A source or an initial state. If the solution `decays`, a small part of the function may be
    /// all that is left of it, so it is sampled to full precision where that is cheap.
    pub fn parts(&self, decays: bool) -> Result<Parts> {
        if self.is_factor {
            return Parts::new(self.flag, self.power()?, None);
        }
        or_whole(self.split(decays), || {
            let sampled = Some(self.sample(&[(1.0, &self.formula)], &self.axes(), decays)?);
            Parts::new(self.flag, self.project(&[], &self.axes())?, sampled)
        })
    }

    fn split(&self, decays: bool) -> Result<Option<Parts>> {
        let all = self.axes();
        let (coupled, plain): (Vec<_>, Vec<_>) =
            self.weighted_terms()?.into_iter().partition(|(_, term)| term.coupled.is_some());
        if plain.len() > 1 && plain.len() * all.len() > MAX_FACTORS {
            return Ok(None);
        }
        // Terms that share a pass over all samples cannot hide each other.
        let mut passes = BTreeMap::<(&[usize], Option<usize>), Vec<(f64, &Formula)>>::new();
        for (at, (constant, term)) in coupled.iter().enumerate() {
            let Some((axes, part)) = &term.coupled else { continue };
            let is_alone = !term.single.is_empty() || !self.is_affordable(axes)?;
            passes.entry((axes, is_alone.then_some(at))).or_default().push((*constant, part));
        }
        if passes.len() > MAX_SAMPLED_TERMS {
            return Ok(None);
        }
        let plain: Vec<_> =
            plain.iter().map(|(constant, term)| (*constant, &term.single)).collect();
        let projection = self.project(&plain, &all)?;
        let mut sampled: Option<Source> = None;
        for ((axes, alone), sum) in passes {
            let mut source = self.sample(&sum, axes, decays)?;
            let others: Vec<_> = all.iter().copied().filter(|axis| !axes.contains(axis)).collect();
            if !others.is_empty() {
                let none = Factors::new();
                let factors = alone.map_or(&none, |term| &coupled[term].1.single);
                let rest = self.project(&[(1.0, factors)], &others)?.separated;
                source = source.product(axes, &Source::new(&rest)?)?;
            }
            sampled = Some(match sampled {
                Some(earlier) => earlier.add(&source)?,
                None => source,
            });
        }
        Parts::new(self.flag, projection, sampled).map(Some)
    }
}
