//! A guess at where the low eigenvalues lie, without a factorisation.
//!
//! A few steps of a [`Probe`] on K and a lumped M give a Gauss rule for the heat trace
//! `H(t) = Σ exp(−tλ)`. If `N(λ) ∝ λᵃ` eigenvalues lie below λ, as by Weyl's law, then
//! `H(t) = Γ(1 + a)·N(1/t)` and `a = −t·H′/H`. The law is read off at the longest time that the rule
//! resolves, and extrapolated. A bad guess costs time and nothing else.

use super::probe::{Coefficients, Probe};
use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::dense::lanes::WIDTH;
use crate::dense::{matrix, symmetric_eigen};
use crate::factor::Pencil;

const STEPS: usize = 16;
/// A rule of this many steps must agree.
const CHECKING_STEPS: usize = 13;

/// A value with about `count` eigenvalues below it, if they follow a power law.
pub(super) fn value_above(pencil: &Pencil, count: f64) -> Result<Option<f64>> {
    let (Pencil { stiffness, mass }, arena, n) = (pencil, pencil.stiffness.arena(), pencil.size());
    let mut weights = mass.diagonals()?;
    let lumping =
        mass.entries().map(|(.., value)| value).sum::<f64>() / weights.iter().sum::<f64>();
    weights.iter_mut().for_each(|weight| *weight *= lumping);
    let Some(mut probe) = Probe::new(stiffness, &weights)? else { return Ok(None) };
    let mut steps = Buffer::with_capacity(arena, STEPS)?;
    for _ in 0..STEPS {
        let Some(step) = probe.step()?.filter(|step| step.beta.iter().all(|beta| beta.is_normal()))
        else {
            return Ok(None);
        };
        steps.push(step)?;
    }
    let (rule, check) = (gauss_rule(arena, &steps)?, gauss_rule(arena, &steps[..CHECKING_STEPS])?);
    let moments = |rule: &[[f64; 2]], time: f64| {
        let terms = rule
            .iter()
            .map(|&[value, weight]| (value, n as f64 * weight * libm::exp(-time * value)));
        terms.fold([0.0; 2], |[trace, slope], (value, term)| [trace + term, slope + value * term])
    };
    let largest = rule.iter().map(|&[value, _]| value).fold(0.0, f64::max);
    let times = core::iter::successors(Some(1.0 / largest), |time| Some(1.1 * time)).take(400);
    let resolved =
        times.map(|time| (time, moments(&rule, time))).take_while(|&(time, [trace, _])| {
            trace > count && (moments(&check, time)[0] / trace - 1.0).abs() < 0.01
        });
    Ok(resolved.last().and_then(|(time, [trace, slope])| {
        let power = time * slope / trace;
        let value = libm::pow(count * libm::tgamma(1.0 + power) / trace, 1.0 / power) / time;
        ((0.2..3.0).contains(&power) && value.is_normal()).then_some(value)
    }))
}

/// The nodes and weights from the Lanczos matrices of all lanes. The weights sum to one.
fn gauss_rule(arena: &Arena, steps: &[Coefficients]) -> Result<Buffer<[f64; 2]>> {
    let m = steps.len();
    let (mut rule, mut tridiagonal) = (Buffer::new(arena), Buffer::zeros(arena, m * m + 1)?);
    for lane in 0..WIDTH {
        let mut carried = 0.0;
        for (j, Coefficients { alpha, beta }) in steps.iter().enumerate() {
            tridiagonal[j * (m + 1)] = 1.0 / alpha[lane] + carried;
            tridiagonal[j * (m + 1) + 1] = libm::sqrt(beta[lane]) / alpha[lane];
            carried = beta[lane] / alpha[lane];
        }
        let (values, vectors) = symmetric_eigen(arena, matrix(&tridiagonal, m, m))?;
        let weights = vectors.iter().step_by(m).map(|first| first * first / WIDTH as f64);
        rule.extend(values.iter().zip(weights).map(|(&value, weight)| [value, weight]))?;
    }
    Ok(rule)
}
