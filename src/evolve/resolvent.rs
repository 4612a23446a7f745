//! Rational functions of `M⁻¹K` outside a set of modes, as polynomials in `(K + σM)⁻¹M`.
//!
//! That operator maps an eigenvalue λ to `1/(λ + σ)`. So the spectrum beyond the modes lies in a
//! known interval, even if it has no upper end, and M is never inverted.

use super::chebyshev::{OUTPUTS, Series};
use crate::arena::Buffer;
use crate::dense::lanes::Lanes;
use crate::dense::vector;
use crate::eigen::Modes;
use crate::factor::{Analysis, Factor};
use crate::{Result, Stage};

/// The recurrence amplifies what rounding leaves of the modes. They are removed at this growth.
const MAX_GROWTH: f64 = 1e6;

/// The eigenvalues from `low` to `high`, which may be infinite, as angles from 0 to π.
#[derive(Clone, Copy)]
pub(super) struct Interval {
    pub(super) low: f64,
    pub(super) high: f64,
    pub(super) shift: f64,
}

impl Interval {
    /// The length of the interval in `s = (low + σ)/(λ + σ)`, which starts at one.
    fn length(self) -> f64 {
        1.0 / (1.0 + (self.low + self.shift) / (self.high - self.low))
    }

    pub(super) fn eigenvalue(self, angle: f64) -> f64 {
        let descent = self.length() * libm::pow(libm::sin(0.5 * angle), 2.0);
        self.low + (self.low + self.shift) * descent / (1.0 - descent)
    }

    /// `[a, b]` with `cos θ = a/(λ + σ) + b`.
    fn affine_map(self) -> [f64; 2] {
        [2.0 * (self.low + self.shift) / self.length(), 1.0 - 2.0 / self.length()]
    }
}

/// A factor of `K + σM`, and the modes that it leaves out.
pub(super) struct Resolvent {
    modes: Modes,
    factor: Factor,
    pub(super) shift: f64,
}

impl Resolvent {
    pub(super) fn new(modes: &Modes, analysis: &Analysis, shift: f64) -> Result<Self> {
        let factor = analysis.factor(-shift, &<_>::default())?;
        let inertia = factor.inertia();
        ensure!(
            inertia.negative == 0,
            NotDefinite,
            "K + {shift:.3e}·M has {} negative eigenvalues, which the modes do not account for",
            inertia.negative
        );
        if inertia.zero > 0 {
            modes.context().notify(format_args!(
                "{} motions have neither stiffness nor mass; their share in the solution is \
                 arbitrary, and a load on them is ignored",
                inertia.zero
            ));
        }
        Ok(Self { modes: modes.clone(), factor, shift })
    }

    /// `(K + σM)⁻¹·load` without its part in the modes.
    pub(super) fn solve(&self, load: impl Iterator<Item = f64>) -> Result<Buffer<f64>> {
        let arena = self.modes.context().arena();
        let mut block = Buffer::collect(arena, load.map(|value| Lanes::from_fn(|_| value)))?;
        self.factor.solve_block(None, &mut block, &mut self.factor.workspace()?);
        self.deflate(&mut block, 0)?;
        Buffer::collect(arena, block.iter().map(|row| row[0]))
    }

    /// Sums the series, applied to the inputs, by Clenshaw's recurrence. Each term but the first
    /// takes one solve. Output j is lane j of the result.
    pub(super) fn apply(
        &self,
        interval: Interval,
        series: &Series,
        inputs: &[&[f64]],
    ) -> Result<Buffer<Lanes>> {
        let context = self.modes.context();
        let block = || Buffer::<Lanes>::zeros(context.arena(), self.modes.size());
        let [mut latest, mut older, mut image] = [block()?, block()?, block()?];
        let mut work = self.factor.workspace()?;
        let [scale, offset] = interval.affine_map();
        let growth = libm::acosh((scale / (self.modes.values()[0] + self.shift) + offset).max(1.0));
        let period = (libm::log(MAX_GROWTH) / growth).max(1.0) as usize;
        let mut meter = context.meter(Stage::Stepping, series.terms as f64);
        for (done, term) in (0..series.terms).rev().enumerate() {
            if done > 0 {
                self.modes.mass().multiply_block(&latest, &mut image);
                self.factor.solve_block(None, &mut image, &mut work);
            }
            let double = if term == 0 { 1.0 } else { 2.0 };
            let [scale, offset] = [double * scale, double * offset];
            context.pool().each_stripe(&mut older, |first, rows| {
                for ((new, latest), image) in
                    rows.iter_mut().zip(&latest[first..]).zip(&image[first..])
                {
                    for lane in 0..OUTPUTS {
                        new[lane] = scale * image[lane] + offset * latest[lane] - new[lane];
                    }
                }
                for (index, input) in inputs.iter().enumerate() {
                    let coefficient = series.coefficient(index, term);
                    for (new, value) in rows.iter_mut().zip(&input[first..]) {
                        (0..OUTPUTS).for_each(|lane| new[lane] += coefficient[lane] * value);
                    }
                }
            });
            core::mem::swap(&mut latest, &mut older);
            if term == 0 {
                (0..OUTPUTS).try_for_each(|lane| self.deflate(&mut latest, lane))?;
            } else if (done + 1) % period == 0 {
                for block in [&mut latest, &mut older] {
                    (0..OUTPUTS).try_for_each(|lane| self.deflate(block, lane))?;
                }
            }
            meter.advance(1.0)?;
        }
        Ok(latest)
    }

    /// Removes the modes from one lane.
    fn deflate(&self, block: &mut [Lanes], lane: usize) -> Result<()> {
        let arena = self.modes.context().arena();
        let mut field = Buffer::collect(arena, block.iter().map(|row| row[lane]))?;
        ensure!(field.iter().all(|x| x.is_finite()), InvalidInput, "the solution overflows");
        if vector::max_abs(&field) == 0.0 {
            return Ok(());
        }
        let mut load = Buffer::zeros(arena, field.len())?;
        let mut coefficients = Buffer::zeros(arena, self.modes.count())?;
        self.modes.mass().multiply(&field, &mut load);
        self.modes.analyse(&load, &mut coefficients);
        self.modes.synthesise(|mode| -coefficients[mode], &mut field);
        block.iter_mut().zip(field.iter()).for_each(|(row, &value)| row[lane] = value);
        Ok(())
    }
}
