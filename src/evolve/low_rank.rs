//! A function of `M⁻¹K` as a matrix of rank J, after Lintner.

use super::function::sample;
use super::projector::share;
use crate::arena::{Buffer, Slot};
use crate::dense::vector;
use crate::eigen::Modes;
use crate::error::{check_finite, check_length};
use crate::{Columns, ColumnsMut, Result};

/// `Σ f(λⱼ)·λⱼ⁻ᵠ·xⱼ·(M·xⱼ)ᵀ` over a set of modes, which approximates `f(C)·C⁻ᵠ` for `C = M⁻¹K`. The
/// weight q makes the terms decay, so that an oscillating f has a small error too.
pub struct LowRankFunction {
    modes: Modes,
    weights: Buffer<f64>,
    error_estimate: f64,
    scratch: Slot<[Buffer<f64>; 2]>,
}

impl LowRankFunction {
    /// The error estimate needs a guess at the eigenvalues beyond the modes. `spectrum` gives all n
    /// in ascending order, such as the [shifts of the square](crate::eigen::square_shift). Without
    /// it, a power law continues the modes' values, and a notice says so.
    pub fn new(
        modes: &Modes,
        mut f: impl FnMut(f64) -> Result<f64>,
        q: u32,
        spectrum: Option<&[f64]>,
    ) -> Result<Self> {
        let (values, first, n) = (modes.values(), modes.first_index(), modes.size());
        ensure!(!values.is_empty(), InvalidInput, "there are no modes");
        ensure!(
            first == 0 || spectrum.is_some(),
            InvalidInput,
            "modes that are not the lowest need a spectrum for the error estimate"
        );
        if let Some(spectrum) = spectrum {
            check_length("spectrum", spectrum.len(), n)?;
            check_finite("spectrum", spectrum)?;
        }
        let mut weighted =
            |value: f64| sample(&mut |value| Ok(f(value)? / libm::pow(value, q.into())), value);
        let mut weights = Buffer::with_capacity(modes.context().arena(), values.len())?;
        values.iter().try_for_each(|&value| weights.push(weighted(value)?))?;
        let (law, mut omitted) = (power_law(values), 0.0);
        for index in (0..first).chain(first + values.len()..n) {
            omitted = libm::hypot(
                omitted,
                weighted(spectrum.map_or_else(|| law(index), |all| all[index]))?,
            );
        }
        let error_estimate = share(omitted, libm::hypot(omitted, crate::dense::norm(&weights)));
        if spectrum.is_none() && values.len() < n {
            modes.context().notify(format_args!(
                "the error estimate of a low-rank function assumes that a power law continues the {} \
                 eigenvalues; gaps or clusters beyond them make it wrong, so pass a spectrum if you have one",
                values.len()
            ));
        }
        Ok(Self { modes: modes.clone(), weights, error_estimate, scratch: Slot::new() })
    }

    /// An estimate of the relative error in the Frobenius norm of `M½·A·M⁻½`, which does
    /// not depend on the units of the unknowns.
    pub fn error_estimate(&self) -> f64 {
        self.error_estimate
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.modes.size()
    }

    /// The rank J.
    pub fn rank(&self) -> usize {
        self.weights.len()
    }

    /// Multiplies one vector or many. Only the first call allocates.
    pub fn apply<'a>(&self, x: impl Into<Columns<'a>>, y: impl Into<ColumnsMut<'a>>) -> Result<()> {
        let (x, mut y, arena) = (x.into(), y.into(), self.modes.context().arena());
        x.check("x", self.size(), &y)?;
        let create =
            || Ok([Buffer::zeros(arena, self.size())?, Buffer::zeros(arena, self.rank())?]);
        self.scratch.with(create, |[load, coefficients]| {
            for index in 0..x.count() {
                self.modes.mass().multiply(x.column(index), load);
                self.modes.analyse(load, coefficients);
                y.column(index).fill(0.0);
                self.modes
                    .synthesise(|mode| self.weights[mode] * coefficients[mode], y.column(index));
            }
            Ok(())
        })
    }

    /// Writes the matrix as `U·Vᵀ`, with J columns each.
    pub fn factors<'a>(
        &self,
        u: impl Into<ColumnsMut<'a>>,
        v: impl Into<ColumnsMut<'a>>,
    ) -> Result<()> {
        let (mut u, mut v) = (u.into(), v.into());
        [&u, &v].into_iter().try_for_each(|factor| factor.check_shape(self.size(), self.rank()))?;
        for (mode, &weight) in self.weights.iter().enumerate() {
            self.modes.copy_vector(mode, u.column(mode))?;
            self.modes.mass().multiply(u.column(mode), v.column(mode));
            vector::scale(u.column(mode), weight);
        }
        Ok(())
    }
}

/// Weyl's law `λⱼ ∝ jᵖ` through the last value, with p from the one halfway there.
fn power_law(values: &[f64]) -> impl Fn(usize) -> f64 {
    let (count, half) = (values.len(), values.len().div_ceil(2));
    let (last, origin) = (values[count - 1], values[0].min(0.0));
    let fitted = libm::log((last - origin) / (values[half - 1] - origin))
        / libm::log(count as f64 / half as f64);
    let power = if fitted.is_finite() { fitted.clamp(0.5, 4.0) } else { 1.0 };
    move |index| origin + (last - origin) * libm::pow((index + 1) as f64 / count as f64, power)
}
