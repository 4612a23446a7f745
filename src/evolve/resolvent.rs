//! Rational functions of `M⁻¹K` outside a set of modes, as polynomials in `(K + σM)⁻¹M`.
//!
//! That operator maps an eigenvalue λ to `1/(λ + σ)`. So the spectrum beyond the modes lies in a
//! known interval, even if it has no upper end, and M is never inverted.

use super::chebyshev::{MAX_INPUTS, OUTPUTS, Outputs, Series};
use crate::arena::Buffer;
use crate::dense::lanes::{Lanes, WIDTH};
use crate::dense::vector;
use crate::eigen::Modes;
use crate::factor::{Analysis, Factor};
use crate::{Result, Stage};
use arrayvec::ArrayVec;

const _: () = assert!(2 * OUTPUTS == WIDTH);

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
        // Each multiplier adds a negative eigenvalue, whatever the shift.
        let massless = (0..modes.size()).filter(|&row| modes.mass().diagonal(row) == 0.0).count();
        ensure!(
            inertia.negative <= massless,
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
        // The latest two terms share a block, as the solves wait for memory.
        let mut terms = block()?;
        let mut image = block()?;
        let mut work = self.factor.workspace()?;
        let [scale, offset] = interval.affine_map();
        let growth = libm::acosh((scale / (self.modes.values()[0] + self.shift) + offset).max(1.0));
        let period = (libm::log(MAX_GROWTH) / growth).max(1.0) as usize;
        let mut meter = context.meter(Stage::Stepping, series.terms as f64);
        for (done, term) in (0..series.terms).rev().enumerate() {
            if done > 0 {
                self.modes.mass().multiply_block(&terms, &mut image);
                self.factor.solve_block(None, &mut image, &mut work);
            }
            let double = if term == 0 { 1.0 } else { 2.0 };
            let [scale, offset] = [double * scale, double * offset];
            let weighted: ArrayVec<(&[f64], Outputs), MAX_INPUTS> = (0..)
                .zip(inputs)
                .map(|(at, &input)| (input, series.coefficient(at, term)))
                .collect();
            context.pool().each_stripe(&mut terms, |first, rows| {
                for (at, (row, image)) in (first..).zip(rows.iter_mut().zip(&image[first..])) {
                    let [latest, older] = *bytemuck::cast_ref::<_, [Outputs; 2]>(&row.0);
                    let mut new: Outputs = core::array::from_fn(|lane| {
                        scale * image.0[lane] + offset * latest[lane] - older[lane]
                    });
                    for (input, coefficient) in &weighted {
                        let value = input[at];
                        new = core::array::from_fn(|lane| new[lane] + coefficient[lane] * value);
                    }
                    row.0 = bytemuck::cast([new, latest]);
                }
            });
            if term == 0 {
                (0..OUTPUTS).try_for_each(|lane| self.deflate(&mut terms, lane))?;
            } else if (done + 1) % period == 0 {
                (0..WIDTH).try_for_each(|lane| self.deflate(&mut terms, lane))?;
            }
            meter.advance(1.0)?;
        }
        Ok(terms)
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
        self.modes.remove_from(&mut field, &mut load, &mut coefficients);
        block.iter_mut().zip(field.iter()).for_each(|(row, &value)| row[lane] = value);
        Ok(())
    }
}
