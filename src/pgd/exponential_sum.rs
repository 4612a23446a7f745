//! Sums of exponentials that are close to a function on an interval of eigenvalues.
//!
//! The exponential of a Kronecker sum is a Kronecker product, so such a sum applies the function to
//! a product with one term for each exponential.

use super::rows::add_scaled;
use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::dense::vector::{dot, max_abs};
use core::f64::consts::PI;
use libm::{exp, log, sqrt};

/// Errors are measured at this many points for each factor of e, which is 16 or more in a period,
const DENSITY: f64 = 64.0;
/// so between them they are larger by less than this factor.
const BETWEEN_SAMPLES: f64 = 1.05;
/// The share of the accuracy for the step of the rule in ln t, whose error the short times double,
const STEP_SHARE: f64 = 0.4;
/// and for the first node that is left out at either end.
const TAIL_SHARE: f64 = 0.1;
/// Below this abscissa the weights of that rule are less than 1e-24.
const FIRST_ABSCISSA: f64 = -4.0;
/// A fit chooses among times whose logarithms are this far apart,
const SPACING: f64 = 0.1;
/// from this share of the shortest time scale,
const SHORTEST: f64 = 0.05;
/// to this multiple of the longest.
const LONGEST: f64 = 30.0;
/// It sees one in so many samples. The others check it.
const THINNING: usize = 3;
/// An exponential with less than this share outside the chosen ones would only add cancellation.
const INDEPENDENT: f64 = 1e-10;
/// Each term counts as an error of this share of the accuracy times its size. Without that, a tight
/// fit has large terms that cancel. A function that is no mean of exponentials may need those.
const RIDGES: [f64; 2] = [0.3, 0.0];

#[derive(Clone, Copy)]
pub(super) struct Exponential {
    pub(super) time: f64,
    pub(super) weight: f64,
}

/// `Σ weight·exp(−time·x)`, where x is an eigenvalue's excess over the lowest one.
pub(super) struct ExponentialSum {
    pub(super) terms: Buffer<Exponential>,
    /// A bound on the relative error, over the whole interval.
    pub(super) error: f64,
}

/// Points from 0 to `width`, evenly spaced in the logarithm of `scale + x`.
pub(super) fn samples(arena: &Arena, scale: f64, width: f64) -> Result<Buffer<f64>> {
    let range = libm::log1p(width / scale);
    let gaps = THINNING * (1 + (range * DENSITY) as usize / THINNING);
    Buffer::collect(
        arena,
        (0..=gaps).map(|at| scale * libm::expm1(range * at as f64 / gaps as f64)),
    )
}

fn value(terms: &[Exponential], x: f64) -> f64 {
    terms.iter().map(|term| term.weight * exp(-term.time * x)).sum()
}

/// The largest magnitude of a smooth function, from its samples.
fn supremum(errors: impl Iterator<Item = f64>) -> f64 {
    let larger =
        |most: f64, error: f64| if error.is_nan() { f64::MAX } else { most.max(error.abs()) };
    BETWEEN_SAMPLES * errors.fold(0.0, larger)
}

impl ExponentialSum {
    /// 1/λ = ∫exp(−tλ)dt from `lowest` to `highest`, by the trapezoidal rule in s, where
    /// t = exp(s − exp(−s))/highest. That is the rule in ln t of the dual norm, with its many short
    /// times drawn together. All weights are positive.
    pub(super) fn reciprocal(
        arena: &Arena,
        lowest: f64,
        highest: f64,
        accuracy: f64,
    ) -> Result<Self> {
        // The rule in ln t is off by 2·|Γ(1 + iy)|, where y = 2π/step.
        let improve =
            |y: f64, _| 2.0 / PI * log(2.0 * sqrt(2.0 * PI * y) / (STEP_SHARE * accuracy));
        let step = 2.0 * PI / (0..4).fold(4.0, improve);
        let mut terms = Buffer::new(arena);
        for node in (FIRST_ABSCISSA / step) as i32.. {
            let s = step * f64::from(node);
            let time = exp(s - exp(-s)) / highest;
            let weight = step * time * (1.0 + exp(-s)) * exp(-time * lowest);
            let most_affected = (1.0 / time).clamp(lowest, highest);
            let effect = most_affected * weight * exp(-time * (most_affected - lowest));
            if effect > TAIL_SHARE * accuracy {
                terms.push(Exponential { time, weight })?;
            } else if time * lowest > 1.0 {
                break;
            }
        }
        let points = samples(arena, lowest, highest - lowest)?;
        let error = supremum(points.iter().map(|&x| 1.0 - (lowest + x) * value(&terms, x)));
        Ok(Self { terms, error })
    }

    /// Fits `values` at the [`samples`] `points`, relative to their magnitudes plus `floor`, with
    /// times up to about `duration`. Each new exponential is the one that lowers the squared error
    /// most. There is no sum if `max_terms` do not reach the accuracy.
    pub(super) fn fit(
        points: &Buffer<f64>,
        values: &[f64],
        floor: f64,
        duration: f64,
        accuracy: f64,
        max_terms: usize,
    ) -> Result<Option<Self>> {
        let arena = points.arena();
        let shorter = log(duration * points[points.len() - 1] / SHORTEST).max(0.0) / SPACING;
        let powers = -(shorter as i32)..=(log(LONGEST) / SPACING) as i32;
        let times = powers.map(|power| duration * exp(SPACING * f64::from(power)));
        let times = Buffer::collect(arena, times.chain([0.0]))?;
        let sized = || points.iter().zip(values).map(|(&x, &y)| (x, y, y.abs() + floor));
        let seen = || sized().step_by(THINNING);
        let rows = seen().count();
        let entries = times.len() * (rows + times.len());
        if arena.check_room(entries * size_of::<f64>(), "a fit").is_err() {
            return Ok(None);
        }
        for ridge in RIDGES {
            let target = Buffer::collect(arena, seen().map(|(_, y, size)| y / size))?;
            let column = |at: usize, values: &mut [f64]| {
                for (value, (x, _, size)) in values.iter_mut().zip(seen()) {
                    *value = exp(-times[at] * x) / size;
                }
            };
            let mut pursuit = Pursuit::new(times.len(), &column, target, ridge * accuracy)?;
            while pursuit.chosen.len() < max_terms && pursuit.advance()? {
                if BETWEEN_SAMPLES * max_abs(&pursuit.residual[..rows]) > accuracy {
                    continue;
                }
                let weights = pursuit.weights()?;
                let term = |(&at, &weight): (&usize, &f64)| Exponential { time: times[at], weight };
                let terms =
                    Buffer::collect(arena, pursuit.chosen.iter().zip(weights.iter()).map(term))?;
                let error = supremum(sized().map(|(x, y, size)| (y - value(&terms, x)) / size));
                if error <= accuracy {
                    return Ok(Some(Self { terms, error }));
                }
            }
        }
        Ok(None)
    }
}

/// Orthogonal least squares: modified Gram-Schmidt, with the pivots that serve one right-hand side.
struct Pursuit {
    /// What the chosen columns leave of each column. They had norm one.
    columns: Buffer<f64>,
    /// The norms that they were given with.
    norms: Buffer<f64>,
    residual: Buffer<f64>,
    chosen: Buffer<usize>,
    /// For each chosen column, the row of R: an entry for each column, and one for the target.
    rows: Buffer<f64>,
}

impl Pursuit {
    /// `column` writes each of `count` columns. Below them stands `ridge` times the identity.
    fn new(
        count: usize,
        column: &dyn Fn(usize, &mut [f64]),
        mut target: Buffer<f64>,
        ridge: f64,
    ) -> Result<Self> {
        let arena = target.arena().clone();
        let given = target.len();
        target.extend(core::iter::repeat_n(0.0, count))?;
        let mut columns = Buffer::zeros(&arena, count * target.len())?;
        let fill = |(at, whole): (usize, &mut [f64])| {
            whole[given + at] = ridge;
            let values = &mut whole[..given];
            column(at, values);
            let largest = max_abs(values);
            values.iter_mut().for_each(|x| *x /= largest);
            let norm = sqrt(dot(values, values));
            values.iter_mut().for_each(|x| *x /= norm);
            largest * norm
        };
        let norms =
            Buffer::collect(&arena, columns.chunks_exact_mut(target.len()).enumerate().map(fill))?;
        let chosen = Buffer::new(&arena);
        Ok(Self { columns, norms, residual: target, chosen, rows: Buffer::new(&arena) })
    }

    /// Chooses one more column. Returns false if none helps.
    fn advance(&mut self) -> Result<bool> {
        let len = self.residual.len();
        let mut best = None;
        let mut best_gain = 0.0;
        for (at, column) in self.columns.chunks_exact(len).enumerate() {
            let norm = sqrt(dot(column, column));
            let gain = dot(column, &self.residual).abs() / norm;
            if norm > INDEPENDENT && gain > best_gain {
                best = Some((at, norm));
                best_gain = gain;
            }
        }
        let Some((at, norm)) = best else { return Ok(false) };
        let unit = self.columns[at * len..][..len].iter().map(|x| x / norm);
        let unit = Buffer::collect(self.rows.arena(), unit)?;
        for column in self.columns.chunks_exact_mut(len).chain([&mut self.residual[..]]) {
            let share = dot(&unit, column);
            add_scaled(column, -share, &unit);
            self.rows.push(share)?;
        }
        self.chosen.push(at).map(|()| true)
    }

    /// Those of the chosen columns, as they were given.
    fn weights(&self) -> Result<Buffer<f64>> {
        let count = self.norms.len();
        let mut weights = Buffer::<f64>::zeros(self.rows.arena(), self.chosen.len())?;
        for (step, row) in self.rows.chunks_exact(count + 1).enumerate().rev() {
            let later = (step + 1..weights.len()).map(|k| row[self.chosen[k]] * weights[k]);
            weights[step] = (row[count] - later.sum::<f64>()) / row[self.chosen[step]];
        }
        weights.iter_mut().zip(self.chosen.iter()).for_each(|(w, &at)| *w /= self.norms[at]);
        Ok(weights)
    }
}
