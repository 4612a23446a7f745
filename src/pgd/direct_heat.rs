//! The last state of the θ-scheme by exponential sums.
//!
//! In the eigenvectors of the axes, all steps together multiply each product of the data by a
//! function of the eigenvalue. A sum of exponentials is fitted to that function, so no state before
//! the last is ever separated.

use super::direct::{Diagonalised, Turn, has_room};
use super::eigenbasis::{Eigenbasis, Product};
use super::exponential_sum::{ExponentialSum, samples};
use super::heat_data::{HeatData, around};
use super::terms::Terms;
use super::tt_operator::{TermList, TtOperator};
use super::tt_sum::TtSum;
use super::{Grid, Options, Round, Scaled, Separated, Solution};
use crate::arena::Buffer;
use crate::dense::vector::max_abs;
use crate::{Result, Stage};

/// The samples are evenly spaced below this many times the reciprocal of the duration.
const EVEN_BELOW: f64 = 0.1;
/// The share of the tolerance for a fit. Its error counts with the state, and with the floor.
const FIT_SHARE: f64 = 0.3;
/// Fits with ever lower floors, for a state that has decayed by more than its slowest part.
const ATTEMPTS: usize = 6;
/// A floor below this leaves no room for the range of a fit.
const LOWEST_FLOOR: f64 = 1e-200;
/// Terms that are larger than their sum by this factor would cost later work its digits.
const MOST_CANCELLATION: f64 = 1e3;

/// What the steps make of one product of the data.
struct Part {
    terms: Terms,
    error: Scaled,
}

struct Scheme<'a> {
    heat: &'a HeatData<'a>,
    space: &'a Grid,
    levels: &'a [f64],
    basis: &'a Eigenbasis,
    /// The excesses over the lowest eigenvalue at which functions are known.
    points: Buffer<f64>,
    options: &'a Options,
}

impl Scheme<'_> {
    /// The last state at each sample, from `initial` and a source with `amplitude` at the nodes.
    fn response(&self, initial: f64, amplitude: impl Fn(usize) -> f64) -> Result<Buffer<f64>> {
        let theta = self.heat.theta;
        let mut states = Buffer::filled(self.space.arena(), self.points.len(), initial)?;
        for ends in self.levels.windows(2) {
            self.space.context().report(Stage::Stepping, 0.0)?;
            let length = self.heat.time(ends[1]) - self.heat.time(ends[0]);
            let blend = [around(ends[0], 1.0 - theta), around(ends[1], theta)];
            let source: f64 =
                blend.as_flattened().iter().map(|&(node, share)| share * amplitude(node)).sum();
            for (state, x) in states.iter_mut().zip(self.points.iter()) {
                let rate = length * (self.basis.lowest + x);
                let explicit = *state * (1.0 - (1.0 - theta) * rate) + length * source;
                *state = explicit / (1.0 + theta * rate);
            }
        }
        Ok(states)
    }

    /// With |g − s| ≤ ε·(|g| + floor), the error is at most ε·(‖s·f‖ + floor·‖f‖)/(1 − ε). So the
    /// floor is lowered until it is below the share of f that is left.
    fn apply(&self, response: &[f64], f: &Product, max_terms: usize) -> Result<Option<Part>> {
        let accuracy = FIT_SHARE * self.options.tolerance;
        let duration = self.heat.duration();
        let mut floor = 0.5 * max_abs(response);
        for _ in 0..ATTEMPTS {
            if floor < LOWEST_FLOOR || f.weight.is_zero() {
                break;
            }
            let fit =
                ExponentialSum::fit(&self.points, response, floor, duration, accuracy, max_terms)?;
            let fits = |sum: &ExponentialSum| {
                let entries = 4 * sum.terms.len() * self.space.total_nodes();
                has_room(&self.heat.start, entries)
            };
            let Some(sum) = fit.filter(fits) else { break };
            let (terms, rounding) = self.basis.apply(&sum.terms, f)?;
            let gross = terms.weights.iter().fold(Scaled::ZERO, |sum, weight| sum + weight.abs());
            let norm = Separated::of_normalised(self.space, terms.copy()?)?.norm()?;
            let left = (norm / f.weight.abs()).to_f64();
            if floor > left {
                floor = 0.5 * left.max(floor * accuracy);
                continue;
            }
            let share = sum.error + 4.0 * f64::EPSILON * self.levels.len() as f64;
            let error = (norm + f.weight.abs() * floor) * (share / (1.0 - share)) + rounding;
            return Ok((gross <= norm * MOST_CANCELLATION).then_some(Part { terms, error }));
        }
        Ok(None)
    }
}

/// The loads of the initial state and then of the source, with time as their last axis.
fn loads(heat: &HeatData, space: &Grid, max_terms: usize) -> Result<Option<Terms>> {
    let arena = space.arena();
    let axes = heat.space.len() + 1;
    let mut all = heat.start.copy()?.extended(heat.times.len(), |_| 0.0)?;
    for train in heat.source {
        let trains = core::slice::from_ref(train);
        let Some(mut own) = TtSum::products(arena, train.cores.len(), trains, max_terms)? else {
            return Ok(None);
        };
        if own.factors.len() < axes {
            own = own.extended(heat.times.len(), |_| 1.0)?;
        }
        all = all.plus(Scaled::ONE, &own)?;
    }
    let mass = TtOperator::mass(heat.space)?;
    for (factors, matrices) in all.factors.iter_mut().zip(mass.matrices.iter()) {
        *factors = super::rows::multiply(&matrices[0], factors)?;
    }
    Ok(Some(all))
}

/// The state after the steps through `levels`, and the most that they leave of an initial error.
/// There is none where the data or the sizes call for enrichment.
pub(super) fn solve(
    heat: &HeatData,
    space: &Grid,
    levels: &[f64],
    options: &Options,
    turn: Turn,
) -> Result<Option<(Solution, Scaled)>> {
    let arena = space.arena();
    if !options.allows_sums() || heat.boundary.len() > 0 || !heat.sampled_start.is_empty() {
        return Ok(None);
    }
    let Some(loads) = loads(heat, space, options.max_terms)? else { return Ok(None) };
    let operator = TermList::helmholtz(heat.space, 0.0, heat.diffusion)?;
    let found = Diagonalised::new(heat.space, &operator, &loads, options, turn, Stage::Stepping)?;
    let Some(Diagonalised { basis, products, .. }) = &found else { return Ok(None) };
    let width = basis.highest - basis.lowest;
    if width * heat.duration() * f64::EPSILON > options.tolerance {
        return Ok(None);
    }
    let points = samples(arena, EVEN_BELOW / heat.duration(), width)?;
    let scheme = Scheme { heat, space, levels, basis, points, options };
    let decay = scheme.response(1.0, |_| 0.0)?;
    let mut terms = Terms::none(arena, heat.space.len())?;
    let mut error = heat.start_error + heat.source_error * libm::sqrt(heat.duration());
    for (term, f) in products.iter().enumerate() {
        let amplitude = |node: usize| loads.factors[heat.space.len()][node * loads.len() + term];
        let driven = (term >= heat.start.len()).then(|| scheme.response(0.0, amplitude));
        let driven = driven.transpose()?;
        let part =
            scheme.apply(driven.as_ref().unwrap_or(&decay), f, options.max_terms - terms.len())?;
        let Some(part) = part else { return Ok(None) };
        terms = terms.plus(Scaled::ONE, &part.terms)?;
        error = error + part.error;
    }
    let field = Separated::new(space, terms)?;
    let error_estimate = (error / field.norm()?).to_f64();
    let round = Round { terms: field.term_count(), residual: error_estimate, output_error: None };
    let history = Buffer::filled(arena, levels.len() - 1, round)?;
    space.context().report(Stage::Stepping, 1.0)?;
    let solution = Solution::new(field, error_estimate, options.tolerance, history);
    Ok(Some((solution, max_abs(&decay).into())))
}
